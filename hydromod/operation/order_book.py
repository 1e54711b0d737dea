"""Takes a strategy's orders at each gate, checks them, and clears them at the true prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.markets.position import limits_mw
from hydromod.core import Case, Columns
from hydromod.core.products import by_product, levelled, product_starts
from hydromod.data.gates import RESULTS_AFTER_GATE
from hydromod.data.track import Mask
from hydromod.errors import InputError, Place
from hydromod.model.actuals import offer_price
from hydromod.operation.limit_orders import (
    ROUNDING_MW,
    ROUNDING_PRICE,
    Curve,
    MadeCurve,
    Points,
    offers_taken_up_to,
    on_ticks,
    whole_lots,
    whole_offer,
)
from hydromod.operation.publisher import Feed, Publisher
from hydromod.operation.strategies.base import Bid
from hydromod.operation.timetable import Gate, Timetable, Timing
from hydromod.operation.view import View
from hydromod.spec import Array, brief


@dataclass
class Orders:
    """Those of one kind as they cleared, from step 0."""

    mw: Array
    made_steps: int = 0

    def write(self, steps: range, mw: Array | float) -> None:
        self.mw[self.made_steps : steps.start] = 0.0
        self.mw[steps.start : steps.stop], self.made_steps = mw, steps.stop


def places_of(gate: Gate, case: Case) -> list[Place]:
    """The fields that its orders fill."""
    if gate.kind == "reserve":
        return [(gate.part, f"{side}_mw") for side in gate.terms(case).sides]
    return [(gate.part, "bid_mw") if gate.kind == "bid" else (gate.part, "auctions", gate.name, "trade_mw")]


def column_of(place: Place) -> str:
    """The schedule's column for one of those fields."""
    return ".".join(map(str, (place[0], *place[2:]) if place[1] == "auctions" else place))


@dataclass
class Placed:
    """One gate's orders as they were made, and any schedule behind them."""

    plan: Columns = field(default_factory=dict)
    orders_mw: dict[Place, Array] = field(default_factory=dict)  # a curve's at the expected price
    offer_prices: dict[str, Array] = field(default_factory=dict)  # by column
    curve: MadeCurve | None = None
    expected_price: Array | None = None


class _Uncleared(NamedTuple):
    place: Place
    steps: range
    is_held: Mask
    plan: Columns


class OrderBook:
    """The engine alone holds it. A strategy sees what an order came to only once the results are out."""

    def __init__(self, truth: Case, timetable: Timetable, publisher: Publisher) -> None:
        self._truth = truth
        self.orders: dict[Place, Orders] = {}
        self.plans: dict[str, Array] = {}
        self.forwards_mw: dict[str, Array] = {}  # by market: what was sold before its gate
        self.curves: list[MadeCurve] = []
        self.priced_offers: dict[str, Array] = {}  # by column
        self.lapsed: dict[str, list[int]] = {}  # by auction
        self._feeds: dict[Place, Feed] = {}
        self._uncleared: list[_Uncleared] = []
        for gate in timetable.gates:
            waits = gate.kind == "auction" or gate.has_limit_prices(truth)
            timing = Timing(gate.local, RESULTS_AFTER_GATE if waits else timedelta(0))
            for place in places_of(gate, truth):
                self.orders[place] = orders = Orders(np.full(truth.time.steps, np.nan))
                feed = publisher.link_orders(orders.mw, timing, lambda it=orders: it.made_steps)  # type: ignore[misc]
                self._feeds[place] = feed
                if gate.kind == "bid":
                    publisher.feeds.bids[gate.part] = feed
                    self.forwards_mw[gate.part] = np.zeros(truth.time.steps)
                else:
                    publisher.feeds.orders[place] = feed

    def enter(self, place: Place, steps: range, mw: Array) -> None:
        """Orders that plans count on at once, whether or not their results are out."""
        self.orders[place].write(steps, mw)
        self._feeds[place].values[steps.start : steps.stop] = mw

    def count_on(self, placed: Placed, steps: range) -> None:
        """Let plans take orders as they were made, in place of what they will clear at."""
        for place, order_mw in placed.orders_mw.items():
            forward_mw = self.forwards_mw[str(place[0])][steps.start : steps.stop] if place[1] == "bid_mw" else 0
            self.enter(place, steps, order_mw + forward_mw)
        for column, price in placed.offer_prices.items():
            self.priced_offers[column][steps.start : steps.stop] = price

    def take_bids(self, answer: object, view: View, gates: tuple[Gate, ...], is_given: bool = False) -> Placed:
        """Of the bids for all markets, those whose gate it is."""
        day, (bids, plan) = view.bidding, answer if isinstance(answer, Bid) else (answer, None)
        bids = bids if isinstance(bids, Mapping) else {view.market: bids}
        if not view.feeds.bids.keys() <= bids.keys() <= {*view.feeds.bids, *view.contracts}:
            names = ", ".join(view.feeds.bids)
            raise InputError(f"should give bids for {names}, and gave them for {brief(list(bids))}")
        placed = Placed(_checked_plan(plan, day))
        for gate in gates:
            forward_mw = self.forwards_mw[gate.part][day.start : day.stop]
            self._take(bids[gate.part], view, gate, placed, is_given, forward_mw)
        return placed

    def take_trade(self, answer: object, view: View, gate: Gate, is_given: bool = False) -> Placed:
        order, plan = answer if isinstance(answer, Bid) else (answer, None)
        placed = Placed(_checked_plan(plan, view.bidding))
        self._take(0.0 if order is None else order, view, gate, placed, is_given, np.zeros(len(view.bidding)))
        return placed

    def _take(self, order: object, view: View, gate: Gate, placed: Placed, is_given: bool, forward_mw: Array) -> None:
        """An order for any price is a curve of one point."""
        steps, case = view.bidding, self._truth.window(view.bidding.start, view.bidding.stop)
        terms, (place,), noun = gate.terms(case), places_of(gate, case), "a bid" if gate.kind == "bid" else "an order"
        what = f"{gate.part}: {noun}" if gate.kind == "bid" else f"{gate.part}: {noun} in {gate.name}"
        starts = product_starts(case, None if is_given else terms.product)
        if not isinstance(order, Curve):
            points = Points(np.zeros(1), _for_each_step(noun, order, steps)[None])
        elif terms.bid_curve is None:
            raise InputError(f"{what} is a curve, so {gate.name} needs bid_curve: auto")
        else:
            points = Points.of(order, len(steps), terms)
        mw = _level(what, points.mw, view, starts) - levelled(forward_mw, starts)
        if gate.kind == "auction":
            mw = np.array([_within_trade_limits(each, view, case, gate) for each in mw])
        points = points._replace(mw=mw if is_given else whole_lots(mw, terms.lot_mw))
        placed.orders_mw[place] = cleared_mw = points.mw[0]
        if isinstance(order, Curve):
            placed.curve = MadeCurve(gate.full_name, steps, starts, points)
            self.curves.append(placed.curve)
            expected = view.forecasts.expected((*place[:-1], "price"), steps)
            placed.expected_price = on_ticks(levelled(expected, starts), terms.price_tick)
            placed.orders_mw[place] = np.nan_to_num(points.cleared_mw(placed.expected_price))
            cleared_mw = points.cleared_mw(levelled(terms.price, starts))
        is_held = np.ones(len(steps), bool)
        if gate.kind == "auction":
            is_held = by_product(np.logical_and, ~np.isnan(terms.price), starts)
        if len(lapsed := np.flatnonzero(~is_held & (placed.orders_mw[place] != 0))):
            self.lapsed.setdefault(what, []).extend((steps.start + lapsed).tolist())
        self.orders[place].write(steps, np.where(is_held, cleared_mw, 0.0) + forward_mw)
        plan = dict(placed.plan)
        if (sale := f"{gate.part}.power_mw") in plan:  # what a curve clears is to be delivered, and is no error
            plan[sale] = plan[sale] + cleared_mw - placed.orders_mw[place]
        self._uncleared.append(_Uncleared(place, steps, is_held, plan))

    def take_offers(self, answer: object, standing: Mapping[str, Array], view: View, gate: Gate) -> Placed:
        """`standing` are those that the plant gives. No operator sees the plan, as the bid has its own."""
        day, case = view.bidding, self._truth.window(view.bidding.start, view.bidding.stop)
        rule, (answers, plan) = gate.terms(case), answer if isinstance(answer, Bid) else (answer, None)
        offers = _checked_offers({} if answers is None else answers, standing, rule, day)
        placed = Placed(_checked_plan(plan, day))
        for side in rule.sides:
            key = f"{side}_mw"
            starts = product_starts(case, None if key in standing else rule.product)
            offer_mw = _level(f"{rule.name}: an offer", offers.get(key, np.zeros(len(day))), view, starts)
            most_mw = np.inf if getattr(rule, f"max_{key}") is None else getattr(rule, f"max_{key}")
            offer_mw = _within(f"an offer's {key}", offer_mw, 0.0, most_mw, f"0 and max_{key}", view)
            placed.orders_mw[rule.name, key] = offer_mw = offer_mw if key in standing else whole_offer(offer_mw, rule)
            self.enter((rule.name, key), day, offer_mw)  # it may be taken, so it is held until the results
            if not rule.pricing:
                continue
            column, highest = offer_price("up" if rule.symmetric else side), offers_taken_up_to(rule, side, case)
            price = highest
            if column in offers and key not in standing:
                placed.offer_prices[f"{rule.name}.{column}"] = price = levelled(offers[column], starts)
            elif rule.pricing == "as_bid" and key not in standing and offer_mw.any():
                raise InputError(f"{rule.name} pays as bid, so an offer needs its {column}")
            self.orders[rule.name, key].write(day, np.where(price > highest + ROUNDING_PRICE, 0.0, offer_mw))
            for name, values in ((f"{side}_offered_mw", offer_mw), (column, price)):
                kept = self.priced_offers.setdefault(f"{rule.name}.{name}", np.zeros(self._truth.time.steps))
                kept[day.start : day.stop] = values
        return placed

    def clear(self) -> None:
        """An order's plan takes the place of the last one, once its results are out and where its auction was held."""
        waiting, self._uncleared = self._uncleared, []
        for order in waiting:
            if self._feeds[order.place].count < order.steps.stop:
                self._uncleared.append(order)
                continue
            for column, values in order.plan.items():
                if column not in self.plans:
                    self.plans[column] = np.full(self._truth.time.steps, np.nan)
                np.copyto(self.plans[column][order.steps.start : order.steps.stop], values, where=order.is_held)


def _level(what: str, order_mw: Array, view: View, starts: Mask) -> Array:
    if starts.all():
        return order_mw
    level_mw = levelled(order_mw, starts)
    if (abs(level_mw - order_mw) > ROUNDING_MW).any():
        view.warn(f"{what} varied within its product, so its mean was taken,")
    return level_mw


def _within_trade_limits(order_mw: Array, view: View, case: Case, gate: Gate) -> Array:
    if (most_mw := gate.terms(case).max_mw) is not None:
        order_mw = _within("an order", order_mw, -most_mw, most_mw, "its max_mw", view)
    limits, held_mw = limits_mw(case.parts[gate.part], case), view.position_in(gate.part, view.bidding)
    low_mw, high_mw = (np.where(abs(order_mw) > ROUNDING_MW, limit - held_mw, 0.0) for limit in limits)
    return _within("an order", order_mw, low_mw, high_mw, "what max_buy_mw and max_sell_mw leave it", view)


def _checked_offers(offers: object, standing: Mapping[str, Array], rule: Any, day: range) -> dict[str, Array]:
    amounts, prices = [f"{side}_mw" for side in rule.sides], [offer_price(side) for side in rule.free_sides]
    if not isinstance(offers, Mapping) or not set(offers) <= {*amounts, *prices}:
        keys = " and ".join([*amounts, *prices] if rule.pricing else amounts)
        raise InputError(f"should give a dict with {keys}, not {brief(offers)}")
    if not rule.pricing and offers.keys() & prices:
        raise InputError(f"an offer has a price, so {rule.name} needs pricing: cleared or as_bid")
    checked = {key: _for_each_step(f"an offer's {key}", it, day) for key, it in {**offers, **standing}.items()}
    if rule.symmetric and (sides_mw := [checked[key] for key in amounts if key in checked]):
        if np.ptp(sides_mw, axis=0).max() > ROUNDING_MW:
            raise InputError(f"{rule.name} is symmetric, so up_mw and down_mw should be equal")
        checked |= dict.fromkeys(amounts, sides_mw[0])
    return checked


def _checked_plan(plan: Columns | None, steps: range) -> Columns:
    """A water value that is not known is left out, since 0 would pass for one."""
    columns = {
        name: it for name, it in (plan or {}).items() if not (name.endswith(".water_value") and np.isnan(it).any())
    }
    return {name: _for_each_step(f"the plan's {name}", np.nan_to_num(it), steps) for name, it in columns.items()}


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
