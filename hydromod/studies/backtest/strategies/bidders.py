"""Bids from the wind forecast, and from a day-ahead plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from hydromod.components import Load
from hydromod.components.water.store import Store
from hydromod.core import Case, Columns
from hydromod.errors import InfeasibleError, InputError
from hydromod.model.solve import solve_case
from hydromod.model.warm_start import WindowSession
from hydromod.model.windows import stores
from hydromod.spec import Array, brief
from hydromod.studies.backtest.planning import best_plan, horizon
from hydromod.studies.backtest.simple_plant import routes_from
from hydromod.studies.backtest.strategies.base import Bid, Bidder, require_hours
from hydromod.studies.backtest.view import View

NO_PLAN = "no plan met every limit on the forecast, so the wind forecast was bid"


def wind_bids(view: View, level: float | None = None) -> dict[str, Array]:
    """What the farms can deliver on their forecast, less any load, within the market's limits.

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
        for load in (load for load in case.components.values() if isinstance(load, Load) and not number):
            efficiency = prod(line.efficiency for line in routes.get(load.name, ()))
            bids[name] -= view.expected(load.name, "demand_mw", day) / efficiency
    return {name: within_market_limits(view, name, bid_mw) for name, bid_mw in bids.items()}


def within_market_limits(view: View, name: str, bid_mw: Array) -> Array:
    market = view.plant.parts[name]
    most_bought_mw = _limit(view, market, "max_buy_mw") if view.plant.out_of(market, "power") else 0.0
    return np.clip(bid_mw, 0.0 - most_bought_mw, _limit(view, market, "max_sell_mw"))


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


class Given(Bidder):
    """The bids that the plant's markets have in `bid_mw`. The engine makes them, since it alone holds them."""

    def bid(self, view: View) -> Bid:
        raise InputError("it needs a bid_mw series in each market that has imbalance prices")


@dataclass
class Plan(Bidder):
    """Bid the sales of the best schedule on the forecast. A `chance` rule lowers the wind that it counts on."""

    lookahead_hours: float = 24.0
    """How far the plan looks beyond the day."""
    day_ends_at: Mapping[str, float] | None = None
    """Plan each day alone, from where the last plan ended to these levels (Castronuovo and others 2014)."""
    _ends: dict[str, float] = field(default_factory=dict, init=False, repr=False)
    _session: WindowSession = field(default_factory=WindowSession, init=False, repr=False)
    example = "plan, or plan:48 to look 48 hours beyond the day"

    def __post_init__(self) -> None:
        require_hours("the lookahead", self.lookahead_hours)

    def bid(self, view: View) -> Bid:
        if view.forecasts.lacks_history():
            return Bid(wind_bids(view))
        try:
            plan = self._day_alone(view) if self.day_ends_at is not None else self.behind(view, {})
        except InfeasibleError:
            view.warn(NO_PLAN)
            return Bid(wind_bids(view))
        return Bid({name: plan[f"{name}.power_mw"] for name in view.feeds.bids}, plan)

    def behind(self, view: View, bids: Mapping[str, Array]) -> Columns:
        """The best schedule for the day, where these markets' bids are already chosen."""
        day, now = view.bidding, view.now

        def adapt(case: Case) -> Case:
            for name, bid_mw in bids.items():
                market: Any = case.parts[name]
                surplus, deficit = view.expected_plant(day).parts[name].imbalance_prices()  # type: ignore[attr-defined]
                fields = {"bid_mw": bid_mw, "surplus_price": surplus, "deficit_price": deficit}
                case = case.with_fields(
                    name, **{key: _spliced(getattr(market, key), day.start - now, new) for key, new in fields.items()}
                )
            return with_day_ahead_wind(view, case, now)

        (plan,) = best_plan(view, horizon(view, day.stop, self.lookahead_hours), self._session, day.stop, adapt=adapt)
        return day_of_plan(view, plan, now, {store.name: view.level(store.name) for store in stores(view.plant)})

    def _day_alone(self, view: View) -> Columns:
        case, day = view.case(view.bidding), view.bidding
        starts = {store.name: self._ends.get(store.name, view.level(store.name)) for store in stores(case)}
        for name, content in starts.items():
            case = case.with_fields(name, **{f"initial_{view.part(name).unit}": content})
        for name, content in (self.day_ends_at or {}).items():
            case = case.with_fields(name, **{f"final_{view.part(name, Store).unit}": content})
        plan = solve_case(with_day_ahead_wind(view, case, day.start), view.options, self._session).columns
        self._ends = {store.name: float(plan[f"{store.name}.{store.content}"][-1]) for store in stores(case)}
        return day_of_plan(view, plan, day.start, starts)


def with_day_ahead_wind(view: View, case: Case, first: int) -> Case:
    """The day that is bid for has the forecast as it was issued, or the quantile that a `chance` rule allows."""
    day, levels = view.bidding, {rule.component: 1 - rule.confidence for rule in view.chances}
    for name in view.farms:
        farm: Any = case.parts[name]
        wind_mw = view.wind_forecast_mw(day, levels.get(name), name)
        case = case.with_parts(farm.with_availability(_spliced(farm.availability_mw(), day.start - first, wind_mw)))
    return case


def _spliced(series: Array, first: int, values: Array) -> Array:
    return np.concatenate((series[:first], values, series[first + len(values) :]))


def day_of_plan(view: View, plan: Columns, first: int, starts: Mapping[str, float]) -> dict[str, Array]:
    """The steps that are bid for, from a plan that begins at `first`."""
    columns = dict(plan)
    for store in stores(view.plant):
        columns[f"{store.name}.before"] = np.append(starts[store.name], plan[f"{store.name}.{store.content}"])
    return {name: values[view.bidding.start - first : view.bidding.stop - first] for name, values in columns.items()}
