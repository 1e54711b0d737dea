"""Takes a strategy's orders at each gate, checks them, and clears them at the true prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.markets.position import limits_mw
from hydromod.core import Case, Columns
from hydromod.core.products import by_product, levelled, product_starts
from hydromod.data.gates import RESULTS_AFTER_GATE
from hydromod.data.track import Mask
from hydromod.errors import InputError, Place
from hydromod.operation.publisher import Publisher
from hydromod.operation.strategies.base import Bid
from hydromod.operation.timetable import Gate, Timetable, Timing
from hydromod.operation.view import View
from hydromod.spec import Array, brief

ROUNDING_MW = 1e-5


@dataclass
class Orders:
    """Those of one kind, from step 0."""

    mw: Array
    made_steps: int = 0

    def write(self, steps: range, mw: Array | float) -> None:
        self.mw[self.made_steps : steps.start] = 0.0
        self.mw[steps.start : steps.stop], self.made_steps = mw, steps.stop


def places_of(gate: Gate, case: Case) -> list[Place]:
    """The fields that its orders fill."""
    if gate.kind == "reserve":
        return [(gate.part, f"{side}_mw") for side in case.parts[gate.part].sides]  # type: ignore[attr-defined]
    return [(gate.part, "bid_mw") if gate.kind == "bid" else (gate.part, "auctions", gate.name, "trade_mw")]


def column_of(place: Place) -> str:
    """The schedule's column for one of those fields."""
    return ".".join(map(str, (place[0], *place[2:]) if place[1] == "auctions" else place))


class Placed(NamedTuple):
    """One gate's orders as they were made, and any schedule behind them."""

    orders_mw: dict[Place, Array]
    plan: Columns


class OrderBook:
    """The engine alone holds it. A strategy sees a bid or an offer once it is made, and a trade once it has cleared."""

    def __init__(self, truth: Case, timetable: Timetable, publisher: Publisher) -> None:
        self._truth, self._timetable = truth, timetable
        self.orders: dict[Place, Orders] = {}
        self.plans: dict[str, Array] = {}
        self.lapsed: dict[str, list[int]] = {}  # by auction
        self._uncleared: list[tuple[Gate, range, Mask, Columns]] = []  # auctions' plans
        for gate in timetable.gates:
            timing = Timing(gate.local, RESULTS_AFTER_GATE if gate.kind == "auction" else timedelta(0))
            for place in places_of(gate, truth):
                self.orders[place] = orders = Orders(np.full(truth.time.steps, np.nan))
                feed = publisher.link_orders(orders.mw, timing, lambda it=orders: it.made_steps)  # type: ignore[misc]
                if gate.kind == "bid":
                    publisher.feeds.bids[gate.part] = feed
                else:
                    publisher.feeds.orders[place] = feed

    def take_bids(self, answer: object, view: View, markets: list[str], is_given: bool = False) -> Placed:
        """Of the bids for all markets, those whose gate it is."""
        day, (bids, plan) = view.bidding, answer if isinstance(answer, Bid) else (answer, None)
        bids = bids if isinstance(bids, Mapping) else {view.market: bids}
        if bids.keys() != view.feeds.bids.keys():
            names = ", ".join(view.feeds.bids)
            raise InputError(f"should give bids for {names}, and gave them for {brief(list(bids))}")
        placed = Placed({}, _checked_plan(plan, day))
        for name in markets:
            bid_mw, product = _for_each_step("a bid", bids[name], day), None if is_given else view.part(name).product
            placed.orders_mw[name, "bid_mw"] = self._level(f"{name}: a bid", bid_mw, view, product)
        self._keep_plan(placed.plan, day, np.ones(len(day), bool))
        return self._written(placed, day)

    def take_trade(self, answer: object, view: View, gate: Gate, is_given: bool = False) -> Placed:
        steps, (order, plan) = view.bidding, answer if isinstance(answer, Bid) else (answer, None)
        case = self._truth.window(steps.start, steps.stop)
        market: Any = case.parts[gate.part]
        auction, what = market.auctions[gate.name], f"{gate.part}: an order in {gate.name}"
        product = None if is_given else auction.product
        order_mw = self._level(what, _for_each_step("an order", 0.0 if order is None else order, steps), view, product)
        if auction.max_mw is not None:
            order_mw = _within("an order", order_mw, -auction.max_mw, auction.max_mw, "its max_mw", view)
        (lowest, highest), held_mw = limits_mw(market, case), view.position_in(gate.part, steps)
        low_mw, high_mw = (np.where(abs(order_mw) > ROUNDING_MW, limit - held_mw, 0.0) for limit in (lowest, highest))
        order_mw = _within("an order", order_mw, low_mw, high_mw, "what max_buy_mw and max_sell_mw leave it", view)
        clears = by_product(np.logical_and, ~np.isnan(auction.price), product_starts(case, product))
        if len(lapsed := np.flatnonzero(~clears & (order_mw != 0))):
            self.lapsed.setdefault(what, []).extend((steps.start + lapsed).tolist())
        placed = Placed({places_of(gate, case)[0]: order_mw}, _checked_plan(plan, steps))
        self._uncleared.append((gate, steps, clears, placed.plan))
        return self._written(placed, steps, clears)

    def take_offers(self, answer: object, standing: Mapping[str, Array], view: View, gate: Gate) -> Placed:
        """`standing` are those that the plant gives. No operator sees the plan, as the bid has its own."""
        day, rule = view.bidding, view.part(gate.part)
        offers, plan = answer if isinstance(answer, Bid) else ({} if answer is None else answer, None)
        fields = [f"{side}_mw" for side in rule.sides]
        if not isinstance(offers, Mapping) or not set(offers) <= set(fields):
            raise InputError(f"should give a dict with {' and '.join(fields)}, not {brief(answer)}")
        offers = {field: _for_each_step(f"an offer's {field}", mw, day) for field, mw in {**offers, **standing}.items()}
        if rule.symmetric and offers:
            if np.ptp(list(offers.values()), axis=0).max() > ROUNDING_MW:
                raise InputError(f"{rule.name} is symmetric, so up_mw and down_mw should be equal")
            offers = dict.fromkeys(fields, next(iter(offers.values())))
        placed = Placed({}, _checked_plan(plan, day))
        for field in fields:
            most_mw, product = getattr(rule, f"max_{field}"), None if field in standing else rule.product
            offer_mw = self._level(f"{rule.name}: an offer", offers.get(field, np.zeros(len(day))), view, product)
            most_mw = np.inf if most_mw is None else most_mw[day.start : day.stop]
            offer_mw = _within(f"an offer's {field}", offer_mw, 0.0, most_mw, f"0 and max_{field}", view)
            placed.orders_mw[rule.name, field] = offer_mw
        return self._written(placed, day)

    def _written(self, placed: Placed, steps: range, clears: Mask | bool = True) -> Placed:
        for place, order_mw in placed.orders_mw.items():
            self.orders[place].write(steps, np.where(clears, order_mw, 0.0))
        return placed

    def clear(self, view: View) -> None:
        """An auction's plan takes the place of the last one, once its results are out and where it was held."""
        for waiting in list(self._uncleared):
            gate, steps, clears, plan = waiting
            if view.feeds.orders[places_of(gate, self._truth)[0]].count >= steps.stop:
                self._keep_plan(plan, steps, clears)
                self._uncleared = [each for each in self._uncleared if each is not waiting]

    def _keep_plan(self, plan: Columns, steps: range, where: Mask) -> None:
        for column, values in plan.items():
            if column not in self.plans:
                self.plans[column] = np.full(self._truth.time.steps, np.nan)
            np.copyto(self.plans[column][steps.start : steps.stop], values, where=where)

    def _level(self, what: str, order_mw: Array, view: View, product: timedelta | None) -> Array:
        if product is None:
            return order_mw
        level_mw = levelled(
            order_mw, product_starts(self._truth.window(view.bidding.start, view.bidding.stop), product)
        )
        if (abs(level_mw - order_mw) > ROUNDING_MW).any():
            view.warn(f"{what} varied within its product, so its mean was taken,")
        return level_mw


def _checked_plan(plan: Columns | None, steps: range) -> Columns:
    columns = (plan or {}).items()
    return {name: _for_each_step(f"the plan's {name}", np.nan_to_num(values), steps) for name, values in columns}


def _for_each_step(what: str, values: Any, day: range) -> Array:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not (abs(numbers) < 1e15).all():
        raise InputError(f"{what} should be finite numbers, not {brief(values)}")
    if numbers.shape not in ((), (len(day),)):
        raise InputError(f"{what} should have a value for each of the day's {len(day)} steps, and has {numbers.size}")
    return np.broadcast_to(numbers, len(day))


def _within(what: str, order_mw: Array, lowest: Any, highest: Any, limit: str, view: View) -> Array:
    """Without a solver's rounding beyond the limits. More than that is refused."""
    within_mw = np.clip(order_mw, lowest, highest)
    if (beyond := abs(within_mw - order_mw) > ROUNDING_MW).any():
        step = int(beyond.argmax())
        when = view.time.label(view.bidding.start + step)
        raise InputError(f"{what} of {order_mw[step]:g} MW for {when} is beyond {limit}, {within_mw[step]:g} MW")
    return within_mw + 0.0
