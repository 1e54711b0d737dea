"""Bids from the wind forecast, and from a day-ahead plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import Any

import numpy as np

from hydromod.components.markets.exchange import AUTO
from hydromod.core import Case, Columns
from hydromod.core.products import by_product, levelled, product_starts
from hydromod.errors import InputError, Place
from hydromod.model.solve import solve_case
from hydromod.model.storage import storage
from hydromod.operation.day_plan import (
    LOOKAHEAD_HOURS,
    day_of_plan,
    day_plan,
    plan_or_none,
    planned_bid_mw,
    spliced,
    with_day_ahead_wind,
)
from hydromod.operation.power_routes import routes_from
from hydromod.operation.strategies.base import Bid, Bidder, require_hours
from hydromod.operation.strategies.trading import Trader, best_bids
from hydromod.operation.view import View
from hydromod.spec import Array, brief

NO_PLAN = "no plan met every limit on the forecast, so the wind forecast was bid"


def wind_bids(view: View, level: float | None = None, within_limits: bool = True) -> dict[str, Array]:
    """What the farms can deliver on their forecast, less any load and contract, within the market's limits.

    With several markets, a farm bids in the first that it reaches.
    """
    case, day = view.plant, view.bidding
    bids = {name: np.zeros(len(day)) for name in view.feeds.bids}

    for farm in view.farms:
        routes = routes_from(case, farm)
        if market := next((name for name in bids if name in routes), None):
            power_mw = view.wind_forecast_mw(day, level, farm)
            for line in routes[market]:
                power_mw = line.efficiency * np.minimum(power_mw, _limit(view, line, "max_mw"))
            bids[market] += power_mw
    for number, name in enumerate(bids):
        routes = routes_from(case, name)
        for load in (load for load in case.components.values() if load.is_load and not number):
            efficiency = prod(line.efficiency for line in routes.get(load.name, ()))
            bids[name] -= view.expected(load.name, "demand_mw", day) / efficiency
        for contract in view.contracts if not number else ():
            bids[name] -= view.expected(contract, "bid_mw", day)
    return {name: within_market_limits(view, name, mw) if within_limits else mw for name, mw in bids.items()}


def bid_or_wind(view: View, make_bid: Callable[[], Bid]) -> Bid:
    """A plan's sales, or the wind forecast where there can be no plan."""
    return plan_or_none(view, make_bid, NO_PLAN, _needless_prices(view)) or Bid(wind_bids(view))


def _needless_prices(view: View) -> list[Place]:
    """A plant that only sells, and knows what its water is worth, can bid a curve with no forecast of the price."""
    case = view.plant
    if len(case.valued_states) < len(case.states) or any("power" in part.takes for part in storage(case)):
        return []
    return [(name, "price") for name in view.feeds.bids if view.part(name).bid_curve == AUTO]


def within_market_limits(view: View, name: str, bid_mw: Array) -> Array:
    """And level over each product."""
    market = view.plant.parts[name]
    most_bought_mw = _limit(view, market, "max_buy_mw") if view.plant.out_of(market, "power") else 0.0
    starts = product_starts(view.plant.window(view.bidding.start, view.bidding.stop), view.part(name).product)
    limits_mw = (np.broadcast_to(it, len(starts)) for it in (most_bought_mw, _limit(view, market, "max_sell_mw")))
    most_bought_mw, most_sold_mw = (by_product(np.minimum, limit_mw, starts) for limit_mw in limits_mw)
    return np.clip(levelled(bid_mw, starts), 0.0 - most_bought_mw, most_sold_mw)


def _limit(view: View, part: Any, field: str) -> Any:
    return np.inf if getattr(part, field) is None else view.expected(part.name, field, view.bidding)


class WindForecast(Bidder):
    """Bid the point forecast. The store plays no part."""

    label = "wind"

    def bid(self, view: View) -> dict[str, Array]:
        return wind_bids(view)


@dataclass
class Quantile(Bidder):
    """Bid a quantile of the forecast: the wind falls short of it with probability `level`."""

    level: float
    example = "quantile:0.4"

    def __post_init__(self) -> None:
        if not isinstance(self.level, int | float) or not 0 < self.level < 1:
            raise InputError(f"a quantile's level lies between 0 and 1, as in {self.example}, not {brief(self.level)}")

    @property
    def label(self) -> str:
        return f"quantile:{self.level:g}"

    def bid(self, view: View) -> dict[str, Array]:
        return wind_bids(view, self.level)


@dataclass
class Plan(Trader):
    """Bid the sales of the best schedule on the forecast. A `chance` rule lowers the wind that it counts on."""

    lookahead_hours: float = LOOKAHEAD_HOURS
    """How far the plan looks beyond the day."""
    day_ends_at: Mapping[str, float] | None = None
    """Plan each day alone, from where the last plan ended to these levels (Castronuovo and others 2014)."""
    _ends: dict[str, float] = field(default_factory=dict, init=False, repr=False)
    example = "plan, or plan:48 to look 48 hours beyond the day"

    def __post_init__(self) -> None:
        require_hours("the lookahead", self.lookahead_hours)

    def bid(self, view: View) -> Bid:
        if self.day_ends_at is not None:
            return bid_or_wind(view, lambda: self._day_alone(view))
        wind = partial(with_day_ahead_wind, view, first=view.now)
        return bid_or_wind(view, lambda: best_bids(view, self.lookahead_hours, wind))

    def behind(self, view: View, bids: Mapping[str, Array]) -> Columns:
        """The best schedule for the day, where these markets' bids are already chosen."""
        day, now = view.bidding, view.now

        def adapt(case: Case) -> Case:
            for name, bid_mw in bids.items():
                market: Any = case.parts[name]
                surplus, deficit = view.expected_plant(day).parts[name].imbalance_prices()  # type: ignore[attr-defined]
                fields = {"bid_mw": bid_mw, "surplus_price": surplus, "deficit_price": deficit}
                case = case.with_fields(
                    name, **{key: spliced(getattr(market, key), day.start - now, new) for key, new in fields.items()}
                )
            return with_day_ahead_wind(view, case, now)

        return day_plan(view, self.lookahead_hours, adapt)

    def _day_alone(self, view: View) -> Bid:
        case, day = view.case(view.bidding), view.bidding
        starts = {name: self._ends.get(name, view.level(name)) for name in case.states}
        case = case.starting_at(starts)
        for name, level in (self.day_ends_at or {}).items():
            view.level(name)  # which refuses an unknown name
            case = case.with_fields(name, **{f"final_{case.states[name].unit}": level})
        plan = solve_case(with_day_ahead_wind(view, case, day.start), view.options, view.session).columns
        self._ends = {name: float(plan[state.key][-1]) for name, state in case.states.items()}
        plan = day_of_plan(view, plan, day.start, starts)
        return Bid({name: planned_bid_mw(view, plan, name) for name in view.feeds.bids}, plan)
