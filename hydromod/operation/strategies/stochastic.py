"""One bid for many futures of the wind and of the imbalance prices."""

from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.core import Case
from hydromod.core.risk import Risk
from hydromod.data.values import Scenarios
from hydromod.errors import InfeasibleError, InputError
from hydromod.model.problem import problem_class
from hydromod.model.relaxed_first import without_exclusive_rules
from hydromod.operation.day_plan import planned_bid_mw
from hydromod.operation.forecasts import copula
from hydromod.operation.forecasts.imbalance_model import IMBALANCE_PERSISTENCE, SIGNS
from hydromod.operation.forecasts.regression import trust
from hydromod.operation.forecasts.weather_model import WIND_PERSISTENCE
from hydromod.operation.open_orders import LEAST_PENALTY
from hydromod.operation.planning import best_plan, horizon
from hydromod.operation.strategies.base import Bid
from hydromod.operation.strategies.bidders import Plan, bid_or_wind, within_market_limits
from hydromod.operation.strategies.trading import Trader, best_bids
from hydromod.operation.view import View
from hydromod.spec import Array, brief

BETWEEN_FARMS = 0.7
LOOKAHEAD_HOURS = 12


@dataclass
class Stochastic(Trader):
    """Bid what earns most on average, when the plant then adapts to each scenario.

    The wind comes from the forecast's quantiles, corrected by where the past month's wind fell among them, or else
    from that month's errors. Imbalance penalties are drawn from their own past. A forecast's own scenarios are used as
    they are. A plant with integers or a variable head would take too long: it bids its plan, moved to the wind's best
    quantile. With a `chance` rule, or nothing to draw, the bid is the plan. So it is under a penalty or a single
    price, and with auctions: neither side of an error is then the dearer one. With a `bid_curve`, it bids the plan's.
    """

    scenarios: int = 32
    _plan: Plan = field(default_factory=Plan, init=False, repr=False)
    example = "stochastic, or stochastic:16 for 16 scenarios"

    def __post_init__(self) -> None:
        if not isinstance(self.scenarios, int | float) or self.scenarios not in range(2, 1001):
            raise InputError(f"the scenarios should be a whole number from 2 to 1000, not {brief(self.scenarios)}")
        self.scenarios = int(self.scenarios)

    def bid(self, view: View) -> Bid:
        if view.forecasts.lacks_history() or view.chances or not view.feeds.actual:
            return self._plan.bid(view)
        markets = list(map(view.part, view.feeds.bids))
        if any(market.bid_curve for market in markets) or not all(map(_has_two_prices, markets)):
            return bid_or_wind(view, lambda: best_bids(view, self._plan.lookahead_hours))
        if view.position_markets:
            return self._hedged_plan(view)
        steps = range(view.now, horizon(view, view.bidding.stop, LOOKAHEAD_HOURS))
        expected, is_given = view.case(steps), bool(view.feeds.scenarios)
        if not is_given and problem_class(without_exclusive_rules(expected)) != "LP":
            return self._hedged_plan(view)
        futures = _given(view) if is_given else _drawn(view, self.scenarios)
        if not futures:
            return self._plan.bid(view)
        weights = view.probabilities if is_given else (1 / self.scenarios,) * self.scenarios

        def adapt(case: Case) -> Case:
            return _with_futures(view, case if is_given else without_exclusive_rules(case), futures, weights)

        try:
            plans = best_plan(view, steps.stop, view.session, view.bidding.stop, adapt=adapt)
            bids = {name: plans[0][f"{name}.bid_mw"][_day(view)] for name in view.feeds.bids}
            return Bid(bids, self._plan.behind(view, bids))
        except InfeasibleError:  # in some scenario
            return self._plan.bid(view)

    def _hedged_plan(self, view: View) -> Bid:
        """The newsvendor's quantile: the wind falls short with probability surplus/(surplus + deficit penalty)."""
        bid = self._plan.bid(view)
        if bid.plan is None or len(view.feeds.bids) != 1 or not view.farms:
            return bid
        market: Any = view.expected_plant(view.bidding).parts[view.market]
        long, short = (penalty.mean() for penalty in _penalties(market))
        bid_mw = planned_bid_mw(view, bid.plan, market.name)
        levels = np.full((1, len(view.bidding)), long / (long + short))
        for name in view.farms:
            if (wind_mw := _wind_at(view, name, levels.clip(0.1, 0.9))) is not None:
                is_used = bid.plan[f"{name}.curtailed_mw"] < 1e-6
                bid_mw = bid_mw + is_used * (wind_mw[0] - bid.plan[f"{name}.power_mw"])
        return Bid(within_market_limits(view, market.name, bid_mw), bid.plan)


Futures = dict[tuple[str, str], Array]  # by part and field: the day that is bid for, with a row for each scenario


def _has_two_prices(market: Market) -> bool:
    """Whether the bid is the last word on a step, and its errors cost a surplus and a deficit price."""
    is_single = market.imbalance_price is not None or market.imbalance_penalty_per_mwh is not None
    return not (is_single or market.auctions or market.imbalance_slope_per_mw)


def _day(view: View) -> slice:
    return slice(view.bidding.start - view.now, view.bidding.stop - view.now)


def _penalties(market: Any) -> list[Array]:
    """Of a surplus and of a deficit."""
    sides = zip(SIGNS.values(), market.imbalance_prices(), strict=True)
    return [np.maximum(sign * (prices - market.price), LEAST_PENALTY) for sign, prices in sides]


def _given(view: View) -> Futures:
    day = view.bidding
    return {
        (str(place[0]), str(place[1])): np.array([feed.values[day.start : day.stop] for feed in feeds])
        for place, feeds in view.feeds.scenarios.items()
        if place in view.feeds.actual
    }


def _drawn(view: View, count: int) -> Futures:
    futures: Futures = {}
    farms = list(view.farms)
    between = np.full((len(farms), len(farms)), BETWEEN_FARMS) + (1 - BETWEEN_FARMS) * np.eye(len(farms))
    ranks = _ranks(view, 0, count, WIND_PERSISTENCE, between) if farms else []
    for name, rank in zip(farms, ranks, strict=True):
        if (wind_mw := _wind_at(view, name, (rank + 0.5) / count)) is not None:
            futures[name, "available_mw"] = wind_mw
    for number, name in enumerate(view.feeds.bids, 1):
        if not all((name, side) in view.feeds.actual for side in SIGNS):
            continue
        known = view.feeds.actual[name, "surplus_price"].count
        market: Any = view.expected_plant(view.bidding).parts[name]
        past = np.maximum([view.forecasts.penalties((name, side), known) for side in SIGNS], 0) + LEAST_PENALTY
        if past.shape[1] >= count:  # from the system being long to its being short, in equally likely slices
            slices = np.array_split(past[:, np.argsort(past[1] - past[0], kind="stable")], count, axis=1)
            shares = np.array([each.mean(axis=1) for each in slices]).T
            (rank,) = _ranks(view, number, count, IMBALANCE_PERSISTENCE)
            for (side, sign), share, penalty in zip(SIGNS.items(), shares, _penalties(market), strict=True):
                futures[name, side] = market.price + sign * penalty * share[rank] / share.mean()
    return futures


def _ranks(view: View, stream: int, count: int, persistence: float, between: Array | None = None) -> Any:
    """By series, scenario and step. Each step has each rank once, so a few scenarios cover its whole range."""
    seed, steps = (view.bidding.start, stream), len(view.bidding)
    scores = copula.normal_scores(seed, range(-(-count // 2)), steps, persistence**view.hours, between)
    mirrored = np.concatenate((scores, -scores))[:count]
    return mirrored.argsort(axis=0).argsort(axis=0).transpose(1, 0, 2)


def _wind_at(view: View, name: str, levels: Array) -> Array | None:
    """A farm's power at probability levels by scenario and step. None if it is certain, or nothing says how not."""
    forecasts, day = view.forecasts, view.bidding
    if not any(place[0] == name for place in view.feeds.actual):
        return None
    first = view.calendar.days[0].stop * forecasts.is_homemade(name)  # the first day had nothing to forecast from
    past = range(max(view.now - forecasts.memory, min(first, view.now)), view.now)
    farm, before = (view.with_spread(view.farm(name, steps, forecasts.day_ahead), steps) for steps in (day, past))
    actual_mw = view.farm(name, past, forecasts.expected).availability_mw()
    if (grid := _quantile_grid(farm)) is None:
        if not past:
            return None
        errors_mw = np.quantile(actual_mw - before.availability_mw(), levels)
        most_mw = farm.capacity_mw or max(actual_mw.max(), farm.availability_mw().max())
        is_dark = farm.follows_the_sun & (farm.availability_mw() == 0)
        return np.where(is_dark, 0.0, np.clip(farm.availability_mw() + errors_mw, 0, most_mw))
    if past:
        levels = levels + trust(len(past), view.hours) * (
            np.quantile(_levels_reached(before, actual_mw), levels) - levels
        )
    return np.array([np.interp(levels[:, step], grid[0], grid[1][:, step]) for step in range(len(day))]).T


def _quantile_grid(farm: Any) -> tuple[Array, Array] | None:
    """Levels, and the power at each of them by step."""
    if farm.sd_mw is not None:
        levels = np.linspace(0.025, 0.975, 21)
        scores = np.array([NormalDist().inv_cdf(level) for level in levels])
        return levels, copula.from_normal(scores[:, None], farm.availability_mw(), farm.sd_mw, farm.capacity_mw)
    if farm.quantiles_mw is None or len(farm.quantiles_mw) < 2:
        return None
    return np.array(list(farm.quantiles_mw)), np.clip(list(farm.quantiles_mw.values()), 0, farm.capacity_mw)


def _levels_reached(farm: Any, actual_mw: Array) -> Array:
    """The level of the forecast's quantile at which each actual value lay. Ties, as at night, are left out."""
    levels, powers = _quantile_grid(farm)  # type: ignore[misc]
    steps, above = np.arange(len(actual_mw)), (powers < actual_mw).sum(axis=0)
    low = np.clip(above - 1, 0, len(levels) - 2)
    share = (actual_mw - powers[low, steps]) / np.maximum(powers[low + 1, steps] - powers[low, steps], 1e-9)
    reached = np.clip(levels[low] + share * np.diff(levels)[low], levels[0] / 2, (1 + levels[-1]) / 2)
    telling = (powers == actual_mw).sum(axis=0) < 2
    return reached[telling] if telling.any() else levels


def _with_futures(view: View, case: Case, futures: Futures, weights: tuple[float, ...]) -> Case:
    day = _day(view)
    parts: dict[str, Any] = dict(case.parts)

    def spread(series: Array, rows: Array) -> Array:
        whole = np.tile(series, (len(weights), 1))
        whole[:, day] = rows
        return whole

    for (name, key), rows in futures.items():
        if name in view.farms and key == "available_mw":
            parts[name] = parts[name].with_availability(Scenarios(tuple(spread(parts[name].availability_mw(), rows))))
        elif name not in view.feeds.bids or key not in ("price", *SIGNS):
            parts[name] = parts[name].with_fields(**{key: Scenarios(tuple(spread(getattr(parts[name], key), rows)))})
    for name in view.feeds.bids:
        market: Any = case.parts[name]
        price = futures.get((name, "price"), market.price[day])
        fields = {"price": Scenarios(tuple(spread(market.price, price)))}
        penalties = _penalties(view.expected_plant(view.bidding).parts[name])
        for (side, sign), penalty in zip(SIGNS.items(), penalties, strict=True):
            if (name, side) in futures:
                penalty = np.maximum(sign * (futures[name, side] - price), LEAST_PENALTY)
            fields[side] = Scenarios(tuple(spread(getattr(market, side), price + sign * penalty)))
        bid_mw = market.bid_mw.copy()
        bid_mw[day] = np.nan  # those before the day are made, and those after it have no penalty to answer to
        parts[name] = parts[name].with_fields(bid_mw=bid_mw, **fields)
    return replace(case, parts=parts, risk=Risk.model_construct(probabilities=weights))
