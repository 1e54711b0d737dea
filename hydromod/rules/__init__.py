"""Conditions on a plant's components. Each file has one rule's fields, equations, Pyomo block and audit."""

from hydromod.components.markets.reserve.reserve_market import ReserveMarket
from hydromod.rules.chance import Chance
from hydromod.rules.end_value import EndValue
from hydromod.rules.exclusive import Exclusive
from hydromod.rules.output_band import OutputBand
from hydromod.rules.ramp import Ramp
from hydromod.rules.reserve import Reserve
from hydromod.rules.size_ratio import SizeRatio
from hydromod.rules.soft_flow import SoftFlow
from hydromod.rules.soft_level import SoftLevel
from hydromod.rules.stored_water_only import StoredWaterOnly

__all__ = [
    "Chance",
    "EndValue",
    "Exclusive",
    "OutputBand",
    "Ramp",
    "Reserve",
    "ReserveMarket",
    "SizeRatio",
    "SoftFlow",
    "SoftLevel",
    "StoredWaterOnly",
]
