"""Functions A and C: each of the paper's simulations is one backtest."""

from statistics import NormalDist
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from hydromod.components.markets.market import Market
from hydromod.components.markets.premium import Premium
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case
from hydromod.data.values import Forecast
from hydromod.errors import InputError, SolverError
from hydromod.formulations.own_plant import forecast_error_mw, in_mwh, penalty_per_hour
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.operation.strategies.bidders import Plan, Quantile, WindForecast
from hydromod.plant import Plant
from hydromod.rules import Chance
from hydromod.spec import Array
from hydromod.studies.backtest import Bidder, backtest

GATE = "10:00"
PREMIUM = Premium(per_mwh=30.98, floor=75.40, cap=89.86)  # Spain's, in 2010

Method = Literal["none", "ratio", "filter", "strategic"]


class Run(NamedTuple):
    """One simulation. `ratio` is function A, and `filter` and `strategic` are function C."""

    method: Method
    wind_is_known: bool = False
    prices_are_known: bool = False
    premium: bool = False
    swapped: bool = False
    """Whether a surplus and a deficit trade their penalties."""
    confidence: float | None = None
    """The bid counts on the wind's 1 − confidence quantile. Absent: on the point forecast."""
    size: float = 1.0
    """The store's capacity over the plant's own."""


class Earned(NamedTuple):
    revenue: float
    imbalance_cost: float
    storage_cost: float
    surplus_mwh: float
    deficit_mwh: float
    water_left: float
    """The gain in the store since the start, as generated at the mean spot price. It is no part of the revenue."""
    warnings: list[str]
    costs_by_step: tuple[Array, Array]
    """The storage cost and the imbalance cost of equation 34."""


def five_cases(method: Method, premium: bool = False) -> dict[int, Run]:
    """The rows of the paper's tables I, II, IV and V."""
    known = Run(method, wind_is_known=True, prices_are_known=True, premium=premium)
    uncertain = known._replace(wind_is_known=False)
    return {
        1: known._replace(method="none"),
        2: known,
        3: uncertain._replace(method="none"),
        4: uncertain,
        5: uncertain._replace(prices_are_known=False),
    }


def papers_case(plant: Plant) -> tuple[Case, list[str]]:
    """The plant in MWh with plain, actual prices, and warnings of what had to be assumed.

    It has no bid, chance rule or final level: each run sets its own.
    """
    case, warnings = in_mwh(plant)
    layout = SimplePlant(case)
    store, market = layout.store, cast(Market, case.realised().futures[0].parts[layout.market.name])
    if store.cyclic:
        raise InputError(
            f"the paper's model needs a given initial level, and {store.name} is cyclic. Give it one in place of cyclic"
        )
    for farm in layout.farms:
        complete, assumed = _with_forecast(case, farm)
        case, warnings = case.with_parts(complete), warnings + assumed
    surplus, deficit = market.imbalance_prices()
    plain = {"surplus_price": surplus, "deficit_price": deficit, "surplus_factor": None, "deficit_factor": None}
    case = case.without(*(name for name, rule in case.rules.items() if isinstance(rule, Chance)))
    return case.with_parts(market.with_fields(bid_mw=None, **plain), store.open_ended()), warnings


def _with_forecast(case: Case, farm: Renewable) -> tuple[Renewable, list[str]]:
    """With a forecast, and its spread from the level 0.05 to 0.95. What is missing is assumed, and warned of."""
    expected, warnings = cast(Renewable, case.scenario(0).parts[farm.name]), []
    winds = (farm.available_mw, getattr(farm, "speed_ms", None))
    if not any(isinstance(it, Forecast) and it.forecast is not None and it.actual is not None for it in winds):
        farm = farm.with_availability(Forecast(forecast=expected.availability_mw(), actual=expected.availability_mw()))
        warnings.append(f"{farm.name} does not have both a forecast and an actual series, so its wind counts as known.")
    levels, error_mw = expected.quantiles_mw, forecast_error_mw(case, farm.name)
    if farm.sd_mw is not None or (levels and min(levels) <= 0.05 and max(levels) >= 0.95):
        return farm, warnings
    normal = f"are taken as normal, with its forecast's error over the whole history, {error_mw:.3g} MW."
    if not levels:
        warnings = warnings or [f"{farm.name} has no sd_mw or quantiles_mw. Its errors {normal}"]
        return farm.with_fields(sd_mw=np.full(case.time.steps, error_mw)), warnings
    score, ends = NormalDist().inv_cdf, ((min(levels), min(*levels, 0.05)), (max(levels), max(*levels, 0.95)))
    outer = {level: (levels[last] + (score(level) - score(last)) * error_mw).clip(min=0) for last, level in ends}
    warnings.append(f"{farm.name}'s quantiles cover only {min(levels):g} to {max(levels):g}. The tails {normal}")
    return farm.with_fields(quantiles_mw=dict(sorted((outer | levels).items()))), warnings


def simulate(case: Case, run: Run) -> Earned:
    """Bid at 10:00 on yesterday's prices, operate, and settle. `case` is from `papers_case`."""
    case = _resized(case.realised() if run.wind_is_known else case, run.size)
    layout = SimplePlant(case)
    case = case.with_fields(layout.market.name, **_market_fields(layout.market, run))
    bidder: Bidder = WindForecast() if run.confidence is None else Quantile(round(1 - run.confidence, 9))
    if run.method == "ratio":
        bidder = Plan(day_ends_at={layout.store.name: layout.store.initial})
        if run.confidence is not None:
            for farm in layout.farms:
                chance = Chance(name=f"(chance) {farm.name}", component=farm.name, confidence=run.confidence)
                case = case.with_parts(chance)
    forecasters = {} if run.prices_are_known else {"price": "yesterday"}
    test = backtest(case, bidder, run.method, gate=GATE, forecasters=forecasters, baselines=False)
    if not test.audit.passed:
        raise SolverError(f"the audit of the {test.label} run failed: {test.audit.failures[0]}")
    long_mwh = case.time.hours * float(test.columns[f"{layout.market.name}.surplus_mw"].sum())
    short_mwh = case.time.hours * float(test.columns[f"{layout.market.name}.deficit_mw"].sum())
    # The engine remarks on a run in which nothing is uncertain, as cases 1 and 2 are meant to be.
    warnings = [] if run.wind_is_known else test.notes
    gained_mwh = test.columns[f"{layout.store.name}.energy_mwh"][-1] - layout.store.initial
    water_left = float(gained_mwh / layout.turbine.stored_mw(1.0) * layout.market.price.mean())
    money = [round(amount, 2) + 0.0 for amount in (test.profit, test.imbalance_cost, test.storage_cost or 0.0)]
    pumped_mw = test.columns[f"{layout.pump.name}.power_mw"] - test.columns[f"{layout.turbine.name}.power_mw"]
    settled = cast(Market, case.realised().parts[layout.market.name])
    by_step = case.time.hours * settled.price * pumped_mw, case.time.hours * penalty_per_hour(settled, test.columns)
    return Earned(money[0], money[1], money[2], long_mwh, short_mwh, water_left, warnings, by_step)


def _resized(case: Case, size: float) -> Case:
    store = SimplePlant(case).store
    least = None if store.min_mwh is None else size * store.min_mwh
    initial = np.clip(store.initial, 0 if least is None else least[0], size * store.max_mwh[0])
    return case.with_fields(store.name, max_mwh=size * store.max_mwh, min_mwh=least, initial_mwh=float(initial))


def _market_fields(market: Market, run: Run) -> dict[str, Any]:
    prices = {field: getattr(market, field) for field in ("price", "surplus_price", "deficit_price")}
    if run.swapped:
        twice = 2 * market.price
        prices |= {"surplus_price": twice - market.deficit_price, "deficit_price": twice - market.surplus_price}
    if not run.prices_are_known:
        prices = {field: Forecast(actual=values) for field, values in prices.items()}
    return prices | {"premium": (market.premium or PREMIUM) if run.premium else None}
