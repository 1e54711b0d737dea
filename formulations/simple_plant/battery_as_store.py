"""A battery written as a pump, a store and a turbine, for the rules that know only those."""

from hydromod.components import Battery, EnergyReservoir, Pump, Turbine
from hydromod.components.water.edge import WaterEdge
from hydromod.core import Case
from hydromod.core.edges import ARROW
from hydromod.rules import Exclusive


def as_pumped_store(case: Case, battery: Battery) -> Case:
    """The store keeps the battery's name. A limit on its cycles is left to the caller."""
    name, most_mw = battery.name, battery.max_mw
    pump = Pump.model_construct(name=f"{name} (charge)", max_mw=most_mw, efficiency=battery.charge_efficiency)
    turbine = Turbine.model_construct(
        name=f"{name} (discharge)",
        max_mw=most_mw,
        efficiency=battery.discharge_efficiency,
        cost_per_mwh=battery.wear_cost_per_mwh,
    )
    store = EnergyReservoir.model_construct(**{key: it for key, it in battery if key in EnergyReservoir.model_fields})
    arriving, leaving = case.into(battery, "power"), case.out_of(battery, "power")
    return case.without(*(line.name for line in (*arriving, *leaving))).with_parts(
        *(pump, store, turbine),
        *(line.with_fields(name=line.source + ARROW + pump.name) for line in arriving),
        *(line.with_fields(name=turbine.name + ARROW + line.target) for line in leaving),
        *(WaterEdge.model_construct(name=ARROW.join(ends)) for ends in ((pump.name, name), (name, turbine.name))),
        Exclusive.model_construct(name=f"{name} (one way)", components=(pump.name, turbine.name)),
    )
