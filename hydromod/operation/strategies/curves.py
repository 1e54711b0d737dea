"""A bid curve from a gate's plan, and from the plans for ever higher and ever lower prices.

Each of those may only sell more than the last, or only less, and each is a schedule that the plant can run. So a
store's level lies between two such schedules however the products clear. A step's price is its cost in water and cash.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.markets.bid_curve import BidCurve
from hydromod.components.markets.imbalance import PENALTY_TERM
from hydromod.core import Case, Component, ScheduleView
from hydromod.core.products import levelled
from hydromod.core.state import State
from hydromod.errors import InfeasibleError, SolverError
from hydromod.horizon.targets import dearest_mwh
from hydromod.model.audit import audit_schedule
from hydromod.model.storage import planned_ahead
from hydromod.operation.balance import DELIBERATE, between
from hydromod.operation.day_plan import Change, GatePlan
from hydromod.operation.limit_orders import ROUNDING_MW, Curve, Points, on_ticks, whole_lots
from hydromod.operation.strategies.open_order import FIRM, NOISE_MW, OpenOrder
from hydromod.solvers.deadline import OutOfTime
from hydromod.spec import Array

SHIFTS = (0.4, 0.9, 1.6, 3.0)  # in standard deviations of the price's error
LASTING, FADING_HOURS = 0.5, 24.0  # a day's shift goes on after it, and fades to that share
SHORT_HOURS = 6.0  # stores that empty sooner gain nothing from slopes, as tomorrow's price moves with tonight's
BEFORE_CURTAILING = 1.0  # a price at which all else that can give way has done so
FLOOR, CAP = -600.0, 4000.0  # where the market gives none
SCENARIOS = 4  # each with its mirror image
NO_TIME = "the time limit left a curve flat, or with fewer steps"
_FOR_ENERGY = ("energy", "price slope", "surplus", "deficit", "imbalance slope", PENALTY_TERM)


class Rise(NamedTuple):
    """By step: how much more is sold from a price on."""

    price: Array
    mw: Array


def bid_curve(order: OpenOrder, order_mw: Array, plan: GatePlan) -> Curve:
    """Through the plan's own order at the expected price. It is flat where slopes could not be delivered or lose."""
    view, terms = order.view, order.terms
    floor = FLOOR if terms.price_floor is None else terms.price_floor
    cap = CAP if terms.price_cap is None else terms.price_cap
    place = (*order.place[:-1], "price")
    expected = levelled(np.nan_to_num(view.forecasts.expected(place, view.bidding)), order.starts)
    expected = on_ticks(expected, terms.price_tick).clip(floor, cap)
    errors = levelled(view.forecasts.price_errors(place, view.bidding), order.starts)
    spread = max(float(np.sqrt(np.mean(errors**2))), 1.0)
    first_price = terms.bid_curve.prices[0] if isinstance(terms.bid_curve, BidCurve) else floor
    flat = Curve([first_price], order_mw[:, None])
    if view.part(order.gate.part).speculate:
        return flat
    order = replace(order, best=partial(_after_the_same_wait, order, plan))
    higher = [*(expected + spread * shift for shift in SHIFTS), cap + 0 * expected]
    lower = [expected - spread * shift for shift in SHIFTS]
    lower += [np.minimum(lower[-1], BEFORE_CURTAILING), floor + 0 * expected]
    up = list(_rises(order, order_mw, plan, 1, [expected, *(it.clip(max=cap) for it in higher)]))
    down = list(_rises(order, order_mw, plan, -1, [expected, *(it.clip(min=floor) for it in lower)]))
    if not (up or down):
        return flat
    curve = _joined(order_mw - sum(rise.mw for rise in down), up + down, floor, terms)
    scenarios = expected + np.vstack((errors[:SCENARIOS], -errors[:SCENARIOS]))
    if isinstance(terms.bid_curve, BidCurve):
        curve = _at_given_points(curve, terms.bid_curve, scenarios)
    points = Points.of(curve, len(expected), terms)
    try:
        is_sound = _is_deliverable(order, plan, points) and _pays(order, plan, points, expected, scenarios)
    except OutOfTime:
        view.warn(NO_TIME)
        return flat
    return curve if is_sound else flat


def _after_the_same_wait(order: OpenOrder, plan: GatePlan, change: Change) -> GatePlan:
    """Until delivery the stores run as in the plan, so every way of clearing starts from the same levels."""

    def held(case: Case) -> Case:
        case = change(case)
        is_before, cost = np.arange(case.time.steps) < order.day.start, FIRM * dearest_mwh(case)
        for part in _machines(case, plan):
            power_mw = np.resize(plan.columns[f"{part.name}.power_mw"], case.time.steps)
            limits_mw = np.where(is_before, power_mw, [[-np.inf], [np.inf]])
            case = between(case, part.name, "power_mw", limits_mw[0], limits_mw[1], cost)
        return case

    return order.best(held)


def _machines(case: Case, plan: GatePlan) -> list[Component]:
    return [part for part in planned_ahead(case) if f"{part.name}.power_mw" in plan.columns]


def _rises(order: OpenOrder, order_mw: Array, plan: GatePlan, way: int, prices: list[Array]) -> Iterator[Rise]:
    """From each of the prices to the next. The first is the plan's own."""
    case, tick = plan.case, order.terms.price_tick
    for number, price in enumerate(prices[1:]):
        lasting = float(np.mean(prices[min(number + 1, len(SHIFTS))] - prices[0]))
        change = partial(_beyond, order, plan, way, price - prices[0], lasting)
        try:
            free = order.plan_within(order_mw if way > 0 else -np.inf, np.inf if way > 0 else order_mw, change)
            if abs(whole_lots(order.mw(free) - order_mw, order.terms.lot_mw)).max() <= NOISE_MW:
                continue
            next_mw, next_plan = order.in_lots(free, order_mw, change)
        except (InfeasibleError, SolverError) as error:
            if isinstance(error, OutOfTime):
                order.view.warn(NO_TIME)
            return
        rise_mw = way * (next_mw - order_mw)
        if rise_mw.min() < -NOISE_MW or (abs(order.missed_mw(next_plan)) > abs(order.missed_mw(plan)) + NOISE_MW).any():
            continue
        if (rise_mw > NOISE_MW).any():
            low, high = np.minimum(prices[number], price), np.maximum(prices[number], price)
            cost = way * _cost_per_hour(order, case, plan, next_plan) / np.maximum(rise_mw, NOISE_MW)
            cost = np.where(np.isnan(cost), (low + high) / 2, cost)
            yield Rise(np.minimum(np.maximum(cost, low + tick), high), np.where(rise_mw > NOISE_MW, rise_mw, 0.0))
            order_mw, plan = next_mw, next_plan


def _beyond(order: OpenOrder, last: GatePlan, way: int, shift: Array, lasting: float, case: Case) -> Case:
    """At shifted prices. No store's machine may move against the way, or one's steps would rest on another's."""
    shifts = order.padded(shift, 0.0, case)
    hours_after = case.time.hours * np.arange(case.time.steps - order.day.stop)
    shifts[order.day.stop :] = lasting * (LASTING + (1 - LASTING) * np.exp(-hours_after / FADING_HOURS))
    market: Any = case.parts[order.gate.part]
    later = slice(order.day.stop, None)  # where prices below 0 would only make the plan a MILP
    shifts[later] = np.maximum(shifts[later], -market.price[later].clip(min=0))
    if order.gate.kind == "auction":
        market = market.with_auctions({order.gate.name: {"price": order.gate.terms(case).price + shifts}})
    fields = ("surplus_price", "deficit_price", *(["price"] if order.gate.kind == "bid" else []))
    moved = {field: getattr(market, field) + shifts for field in fields if getattr(market, field) is not None}
    case = case.with_parts(market.with_fields(**moved))
    cost = DELIBERATE * dearest_mwh(case)
    for part in _machines(case, last):
        power_mw = last.columns[f"{part.name}.power_mw"][order.day]
        is_short = all(_empties_soon(case, state) for state in part.states(case) or case.states.values())
        may_fall = (way > 0) == ("power" in part.takes)
        lowest_mw = -np.inf if may_fall and not is_short else order.padded(power_mw, -np.inf, case)
        highest_mw = order.padded(power_mw, np.inf, case) if may_fall or is_short else np.inf
        case = between(case, part.name, "power_mw", lowest_mw, highest_mw, cost)
    return case


def _empties_soon(case: Case, state: State) -> bool:
    if state.storing is None:
        return False
    held_mwh = (np.max(state.most) - np.min(state.least)) * state.storing.mwh_per_unit(case, onward=False)
    return bool(held_mwh <= SHORT_HOURS * state.storing.discharge_mw(case))


def _cost_per_hour(order: OpenOrder, case: Case, before: GatePlan, after: GatePlan) -> Array:
    """What going from one plan to the other costs in each product. NaN if a store has no water value."""
    cost = _running_cost(order, case, after) - _running_cost(order, case, before)
    step = min(order.day.stop, case.time.steps - 1)  # the other products cannot adapt, so the day's end bears it
    for state in case.states.values():
        values = [plan.columns.get(f"{state.part}.water_value") for plan in (before, after)]
        used = _gain(case, before, state) - _gain(case, after, state)
        value = np.mean([np.nan if it is None else it[step] for it in values])
        cost = cost + np.where(abs(used) > ROUNDING_MW * state.scale, value * used, 0.0)
    return levelled(cost[order.day], order.starts) / case.time.hours


def _running_cost(order: OpenOrder, case: Case, plan: GatePlan) -> Array:
    """By step: all cash but what the energy itself earns in this market."""
    for_energy = {*_FOR_ENERGY, f"{order.gate.name} trades"}
    terms = (term for term in audit_schedule(case, plan.columns).scenarios[0].terms if term.cash)
    others = (term for term in terms if not (term.part == order.gate.part and term.name in for_energy))
    return -sum((term.amounts for term in others), np.zeros(case.time.steps))


def _gain(case: Case, plan: GatePlan, state: State) -> Array:
    """By step. Water counts as it sets out for a lake."""
    gain = np.diff(plan.columns[state.key], prepend=state.initial)
    for edge in case.delayed_edges(case.parts[state.part]) if state.unit == "m3" else ():
        its = ScheduleView(case, plan.columns, edge)
        gain = gain + 3600 * case.time.hours * (its["flow_m3s"] - edge.arrived_m3s(its))
    return gain


def _joined(least_mw: Array, rises: list[Rise], floor: float, terms: Any) -> Curve:
    """All products share their points, as in an exchange's sheet. Where those are too many, they get coarser."""
    for coarseness in count():
        tick = terms.price_tick * 2**coarseness
        steps = [Rise(on_ticks(price, tick).clip(floor + terms.price_tick, terms.price_cap), mw) for price, mw in rises]
        prices = np.unique(np.concatenate([[floor], *(price[mw > 0] for price, mw in steps)]))
        if 2 * len(prices) <= terms.max_curve_points:
            break
    return Curve(prices, least_mw[:, None] + sum(mw[:, None] * (prices >= price[:, None]) for price, mw in steps))


def _at_given_points(curve: Curve, given: BidCurve, scenarios: Array) -> Curve:
    """A step offers what the free curve does at the scenarios' mean price within it."""
    points, mw = np.array(given.prices), np.asarray(curve.mw)
    prices = np.tile(points, (len(mw), 1))
    if given.shape == "steps":
        lows, highs = np.append(-np.inf, points[1:]), np.append(points[1:], np.inf)
        prices = scenarios[:, :, None].clip(lows, highs - 1e-6).mean(axis=0)
    numbers = np.maximum(np.searchsorted(np.asarray(curve.prices), prices + 1e-9, "right") - 1, 0)
    return Curve(points, np.take_along_axis(mw, numbers, axis=1), given.shape)


def _is_deliverable(order: OpenOrder, plan: GatePlan, points: Points) -> bool:
    """Ramps, units and small ponds tie products together. These patterns of its two ends put that to the test."""
    products = np.cumsum(order.starts)
    for is_high in (products % 2 == 0, products % 6 < 3, products > products[-1] / 2):
        for pattern in (is_high, ~is_high):
            cleared_mw = np.where(pattern, points.mw[-1], points.mw[0])
            missed_mw = order.missed_mw(order.plan_within(cleared_mw, cleared_mw))
            if (abs(missed_mw) - abs(order.missed_mw(plan))).sum() > NOISE_MW * len(missed_mw):
                return False
    return True


def _pays(order: OpenOrder, plan: GatePlan, points: Points, expected: Array, scenarios: Array) -> bool:
    """Whether it earns at least what the plan's own order does, when the plant adapts to what clears."""
    gain = 0.0
    for price in scenarios:
        cleared_mw = points.cleared_mw(price)
        if abs(moved_mw := cleared_mw - order.mw(plan)).max() > NOISE_MW:
            gain += order.plan_within(cleared_mw, cleared_mw).objective - plan.objective
            gain += order.view.hours * (price - expected) @ moved_mw
    return gain >= 0
