"""A plant of farms and a pumped store, as the paper's hydro plant and the wind that pumps for it."""

from typing import NamedTuple

import numpy as np

from hydromod.components import Market, Pump, Reservoir, River, Turbine
from hydromod.components.power.renewable import Renewable
from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.formulations.one_store import OneStore
from hydromod.formulations.own_plant import COMMITMENT, day_steps, in_mwh, left_out, left_out_warnings, wind_mw
from hydromod.formulations.simple_plant.plant import SimplePlant, efficiency_of
from hydromod.plant import Plant
from hydromod.rules import Exclusive
from hydromod.spec import Array
from hydromod.studies.forecasting.scenarios import case_of

_MACHINE = (*COMMITMENT, "cost_per_mwh", "start_cost", "stop_cost")
_NO_PLACE = {
    "energy_reservoir": ("loss_per_hour",),
    "pump": _MACHINE,
    "turbine": _MACHINE,
    "market": ("max_sell_mw", "premium", "price_slope_per_mw", "imbalance_slope_per_mw"),
}


class PumpedStore(NamedTuple):
    hydro: Plant
    """The lake, the turbine and the market for one day. The lake starts with the store's usable capacity."""
    pump_factor: float
    time: Time
    wind_mw: Array
    market: Market
    pump_mw: Array
    turbine_mw: Array
    usable_m3: Array
    runs_both_ways: bool
    warnings: list[str]


def pumped_store(plant: Plant) -> PumpedStore | None:
    """None for a plant with no farm and no pump, which is taken as the paper's hydro plant alone."""
    if not any(isinstance(part, Renewable | Pump) for part in case_of(plant).components.values()):
        return None
    case, warnings = in_mwh(plant)
    real = case.realised().scenario(0)
    layout, wind = SimplePlant(real), wind_mw(real)
    pump, store, turbine, market = layout.pump, layout.store, layout.turbine, layout.market
    every_step = range(case.time.steps)
    limits = {
        f"{pump.name}.max_mw": np.array([layout.pump_mw(step) for step in every_step]),
        f"{turbine.name}.max_mw": np.array([layout.turbine_mw(step) for step in every_step]),
        f"{store.name}.max_mwh": np.array([layout.max_mwh(step) - layout.min_mwh(step) for step in every_step]),
    }
    if empty := [name for name, limit in limits.items() if not limit.max() > 0]:
        raise InputError(f"{empty[0]} leaves no room to pump or generate, so there is no configuration (b)")
    pump_mw, turbine_mw, usable_mwh = limits.values()
    own = OneStore(case_of(plant))
    runs_both_ways = layout.runs_both_ways and not own.battery
    machines = {pump.name, turbine.name}
    kept = [name for name, rule in real.rules.items() if isinstance(rule, Exclusive) and {*rule.components} == machines]
    warnings += left_out_warnings("The paper's equations", left_out(real.without(*kept), _NO_PLACE))

    steps, usable_m3 = day_steps(case), usable_mwh * own.m3_per_mwh
    hydro = Plant(Time(steps=steps, step=case.time.step), case.name, case.currency).add(
        Reservoir(name=store.name, max_m3=usable_m3.max(), initial_m3=usable_m3.max(), level_m=own.head_m),
        Turbine(name=turbine.name, max_mw=turbine_mw.max(), efficiency=efficiency_of(turbine)),
        River(name="(river)", level_m=0),
        Market(name=market.name, price=market.price[:steps]),
    )
    hydro.power(f"{turbine.name} -> {market.name}").water(f"{store.name} -> {turbine.name} -> (river)")
    factor, warnings = 1 / (efficiency_of(pump) * efficiency_of(turbine)), case.reading_warnings + warnings
    return PumpedStore(hydro, factor, case.time, wind, market, pump_mw, turbine_mw, usable_m3, runs_both_ways, warnings)
