"""The nodes of a plant. Each file has one component's fields, equations, Pyomo block and audit."""

from hydromod.components.markets.market import Market
from hydromod.components.power.bus import Bus
from hydromod.components.power.load import Load
from hydromod.components.power.solar import Solar
from hydromod.components.power.thermal import Thermal
from hydromod.components.power.wind import Wind
from hydromod.components.storage.battery import Battery
from hydromod.components.storage.energy_reservoir import EnergyReservoir
from hydromod.components.water.junction import Junction
from hydromod.components.water.pump import Pump
from hydromod.components.water.reservoir import Reservoir
from hydromod.components.water.river import River
from hydromod.components.water.tailrace import Tailrace
from hydromod.components.water.tunnel import Tunnel
from hydromod.components.water.turbine import Turbine

HydroMachine = Pump | Turbine

__all__ = [
    "Battery",
    "Bus",
    "EnergyReservoir",
    "Junction",
    "Load",
    "Market",
    "Pump",
    "Reservoir",
    "River",
    "Solar",
    "Tailrace",
    "Thermal",
    "Tunnel",
    "Turbine",
    "Wind",
]
