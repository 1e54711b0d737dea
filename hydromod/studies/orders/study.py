"""One gate of a backtest, run today: the same strategy, on the data so far."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from hydromod.data.files.reads import note_read
from hydromod.data.gates import RESULTS_AFTER_GATE, gate_time
from hydromod.data.time import Time
from hydromod.errors import Fault, InputError, suggest
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.strategies.base import Bidder, makes_orders
from hydromod.operation.strategies.by_name import chosen
from hydromod.operation.timetable import Closing, Gate, Timetable, Timing
from hydromod.plant import Plant
from hydromod.report.output.destination import writing_to
from hydromod.report.progress import progress
from hydromod.solvers.deadline import OutOfTime, time_shared
from hydromod.spec import brief
from hydromod.studies.backtest.study import DEFAULT_BID
from hydromod.studies.orders import checks
from hydromod.studies.orders.earlier_orders import EarlierOrders
from hydromod.studies.orders.expected import Expected
from hydromod.studies.orders.impossible import refuse_impossible
from hydromod.studies.orders.live import Live, moment_of, options_and_deadline, under
from hydromod.studies.orders.position import position_files, read_position
from hydromod.studies.orders.result import Orders, position_table

_RELATIVE_DAYS = ("today", "tomorrow")
ORDERS_SHARE = 0.75  # of the time limit. The rest is for the plan that checks them
NOT_CHECKED = "the time ran out before the plan that checks these orders was made. Raise the time limit"
MOST_RATINGS = 3.0  # a position may be beyond a plant that has lost units, but hardly by more


def orders(
    plant: Plant | str | os.PathLike[str],
    levels: Mapping[str, float | str] | None = None,
    position: Any = None,
    *,
    past: Any = None,
    day: str | date | None = None,
    market: str | None = None,
    at: str | datetime | None = None,
    none: str | Collection[str] = (),
    bid: str | Bidder | None = None,
    changes: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, str | Forecaster] | None = None,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    nord_pool: bool = False,
    out: str | os.PathLike[str] | None = None,
    table_format: str = "csv",
) -> Orders:
    """The orders for a `day`, by default the plant's last, in a `market`, auction or reserve market.

    The plant starts as the table `past` ends, and `levels` set or correct what its stores hold: a number, or a gauge's
    `"612.4m"`. They are for a local time `at`, by default the past's end or the gate. `position` is what is sold from
    then on: a series, earlier orders or their file, a number of MW until the day of delivery, or a list of those.
    `none` names the earlier gates at which nothing was traded. The actual series may end early, so pass an instance
    file's path, with any `changes`, and not what `hm.load` makes of it. With `out`, they are saved in that folder, and
    its earlier orders are set aside even if this call fails. `nord_pool` adds a grid for that exchange's sheet.
    `time_limit` is for the whole call, and is 300 s unless it is given.
    """
    with writing_to(out, "orders") as destination, progress("Planning"):
        note_read(*position_files(position), *position_files(past))
        options, deadline = options_and_deadline(solver, gap, time_limit)
        label, bidder = chosen(DEFAULT_BID if bid is None else bid, Bidder)
        live = Live(plant, changes or {}, past)
        delivery_day = _date(day, live.own_time)
        live.reach(delivery_day, bidder)
        gate = live.gate_named(_only_market(live.timetable) if market is None else market)
        closing, closed = _closing(live.timetable, delivery_day, gate)
        destination.market, destination.day = gate.name, delivery_day.isoformat()
        if day in (None, *_RELATIVE_DAYS):  # a date may well be one of the past
            checks.require_open_gate(gate, delivery_day, live.own_time.zone)
        if nord_pool:
            checks.require_price_limits(gate, live.case)
        now = _step_at(live, at, closing, delivery_day)
        delivery = max(closing.day.start, int(closing.moment))
        run_state = live.start(now, delivery, levels or {}, forecasters or {}, options)
        view, book = run_state.at_gate(closing, now), run_state.book
        published = live.steps_out(closing.moment, lambda it: Timing(it.local, RESULTS_AFTER_GATE))
        none_in, as_written = live.gates_named(none), live.history.case.realised()
        with under("position"):
            sold = read_position(position, view.plant, list(book.orders))
            refuse_impossible(sold, live.case, now, MOST_RATINGS)
            earlier = EarlierOrders(sold, as_written, book, now, closed, published, none_in, closing.day.start)
            earlier.to_trade = view.bidding if gate.kind == "auction" else range(0)
            warnings = list(earlier.enter())
        destination.begin(table_format)
        view = run_state.at_gate(closing, now)
        if not view.bidding:
            raise InputError(f"{gate.name} delivers in none of the plant's steps on {delivery_day}. Check --day")
        if is_active := makes_orders(bidder, gate.kind):
            checks.require_auction_price(view, delivery_day)
        warnings += checks.stale_series(run_state.overdue(), view)
        held_before = position_table(view)
        with time_shared(ORDERS_SHARE * deadline.left_s):
            placed = run_state.place_orders(closing, view)
        plan_gap = next(iter(view.session.gaps), None)
        if not (is_active or any(mw.any() for mw in placed.orders_mw.values())):
            warnings.append(f"the strategy {label} makes the day-ahead bid alone, and no orders in {gate.name}")
        book.count_on(placed, view.bidding)
        expected = None
        if placed.plan or not view.forecasts.lacks_history():
            with suppress(OutOfTime), time_shared(2 * deadline.left_s):  # the last plan may take all
                expected = Expected.of(view, book.priced_offers, live.lookahead_hours)
            warnings += expected.warnings() if expected else [NOT_CHECKED]
        else:
            warnings.append(checks.without_history(view, placed))
        warnings += [*(what.rstrip(",") for what in run_state.setbacks), *live.reading_warnings()]
        facts = live.facts | {"bid": label, "gap": plan_gap, "warnings": list(dict.fromkeys(warnings))}
        with time_shared(deadline.left_s):
            made = Orders.of(placed, view, held_before, expected, facts, nord_pool, destination.read)
        if out is not None:
            made.save(out, table_format)
    return made


def _date(day: object, time: Time) -> date:
    first, last = time.stamp(0), time.stamp(time.steps - 1)
    if not (first and last):
        raise InputError([Fault(("time", "start"), "is required, because orders are for local times")])
    if day in _RELATIVE_DAYS:
        found = datetime.now(ZoneInfo(time.zone)).date() + timedelta(days=day == "tomorrow")
    else:
        try:
            found = last.date() if day is None else datetime.fromisoformat(str(day).strip()).date()
        except ValueError:
            cause = f"should be such as 2025-03-04, or tomorrow, not {brief(day)}"
            raise InputError([Fault(("day",), cause)]) from None
    if found < first.date():
        raise InputError([Fault(("day",), f"{found} is before the plant's start, {time.label(0)}")])
    return found


def _only_market(timetable: Timetable) -> str:
    bids, names = [it.name for it in timetable.gates if it.kind == "bid"], [it.full_name for it in timetable.gates]
    if len(bids) != 1:
        raise InputError(
            f"name the market with --market. {suggest('', names)}" if names else "the plant has no market to bid in"
        )
    return bids[0]


def _closing(timetable: Timetable, day: date, gate: Gate) -> tuple[Closing, dict[Gate, int]]:
    """That gate's alone, and for each gate the end of the last day that it has closed for by then."""
    steps, closed = timetable.calendar.days[timetable.calendar.dates.index(day)], dict.fromkeys(timetable.gates, 0)
    for closing in timetable.closings():
        if closing.day == steps and gate in closing.gates:
            break
        closed |= dict.fromkeys(closing.gates, closing.day.stop)
    return closing._replace(gates=(gate,)), closed


def _step_at(live: Live, at: str | datetime | None, closing: Closing, day: date) -> int:
    time, gate, latest = live.own_time, closing.gates[0].local, max(closing.moment, 0)
    if at is None:
        return live.past.last_whole_step(int(latest)) if live.past and latest >= 1 else int(latest)
    if not 0 <= (moment := moment_of(at, time, gate_time(gate, day).date())) <= latest:
        cause = f"should be from the plant's start, {time.label(0)}, to the gate, {gate}, not {brief(at)}"
        raise InputError([Fault(("at",), cause)])
    return int(moment)
