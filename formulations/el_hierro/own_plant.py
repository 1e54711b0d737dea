"""Any plant of farms, one store and a market, in the shape of the study's."""

from typing import Any

import numpy as np

from hydromod.components import Bus, Market, Pump, Reservoir, River, Turbine, Wind
from hydromod.core import Case
from hydromod.formulations.one_store import OneStore
from hydromod.formulations.own_plant import COMMITMENT, day_steps, in_mwh, left_out, left_out_warnings, wind_mw
from hydromod.formulations.simple_plant.plant import SimplePlant, efficiency_of
from hydromod.plant import Plant
from hydromod.spec import Array
from hydromod.studies.forecasting.scenarios import case_of

_MACHINE = (*COMMITMENT, "start_cost", "stop_cost")
_NO_PLACE = {
    "energy_reservoir": ("inflow_mw", "loss_per_hour", "cyclic", "final_mwh", "final_min_mwh", "final_value_per_mwh"),
    "pump": _MACHINE,
    "turbine": _MACHINE,
    "market": ("max_sell_mw", "auctions", "price_slope_per_mw", "imbalance_slope_per_mw"),
}


def in_studys_shape(plant: Plant) -> tuple[Plant, list[str]]:
    """One farm, a bus, and a store at a fixed head above a river; and warnings of what that changes."""
    case, warnings = in_mwh(plant)
    real = case.realised().scenario(0)
    layout, names = SimplePlant(real), left_out(real, _NO_PLACE)
    pump, store, turbine, market = layout.pump, layout.store, layout.turbine, layout.market
    farm, costs = layout.farms[0].name, {farm.cost_per_mwh for farm in layout.farms}
    if len(costs) > 1:
        names.append("the farms' unequal costs")
    warnings += left_out_warnings("The rules and their optimum", names)
    plan_mw, assumed = _plan_mw(case, market)
    if all(np.array_equal(price, market.price) for price in market.imbalance_prices()):
        warnings.append(f"{market.name} settles imbalance at the spot price, so following the plan saves no penalty.")

    own = OneStore(case_of(plant))
    head_m, m3_per_mwh = own.head_m, own.m3_per_mwh
    least_mwh = np.zeros(case.time.steps) if store.min_mwh is None else store.min_mwh
    initial_mwh = least_mwh[0] if store.cyclic else store.initial
    contents = {"max_m3": store.max_mwh, "min_m3": least_mwh, "initial_m3": initial_mwh}
    prices: dict[str, Any] = {"price": _level(market.price), "premium": market.premium}
    for side, price in zip(("surplus", "deficit"), market.imbalance_prices(), strict=True):
        if market.imbalance_price is not None or getattr(market, f"{side}_price") is not None:
            prices[f"{side}_price"] = _level(price)
        else:
            prices[f"{side}_factor"] = getattr(market, f"{side}_factor")
    station = Plant(case.time, case.name, case.currency).add(
        Wind(
            name=farm,
            available_mw=wind_mw(real),
            curtailable=all(it.curtailable for it in layout.farms),
            cost_per_mwh=costs.pop() if len(costs) == 1 else 0,
        ),
        Bus(name="(bus)"),
        *(
            kind(
                name=it.name,
                max_mw=_level(it.most_units * it.max_mw),
                efficiency=efficiency_of(it),
                cost_per_mwh=_level(it.cost_per_mwh),
            )
            for kind, it in ((Pump, pump), (Turbine, turbine))
        ),
        Reservoir(name=store.name, level_m=head_m, **{key: _level(m3_per_mwh * it) for key, it in contents.items()}),
        River(name="(river)", level_m=0),
        Market(name=market.name, bid_mw=plan_mw, **prices),
    )
    station.power(f"{farm} -> (bus) -> {market.name}", f"{turbine.name} -> (bus) -> {pump.name}")
    station.water(f"(river) -> {pump.name} -> {store.name} -> {turbine.name} -> (river)")
    return station, case.reading_warnings + assumed + warnings


def _plan_mw(case: Case, market: Market) -> tuple[Array, list[str]]:
    if isinstance(market.bid_mw, np.ndarray):
        return market.bid_mw, []
    forecast_mw, lack = wind_mw(case), f"{market.name} has no series bid_mw, so the plan is"
    if not np.array_equal(forecast_mw, wind_mw(case.realised())):
        return forecast_mw, [f"{lack} the farms' forecast."]
    days = np.split(forecast_mw, range(day_steps(case), case.time.steps, day_steps(case)))
    return np.concatenate([np.full(len(day), day.mean()) for day in days]), [f"{lack} each day's mean wind."]


def _level(series: Any) -> Any:
    """A constant as one number, so that it also holds over other data's steps."""
    return series if np.ptp(series) else float(np.ravel(series)[0])
