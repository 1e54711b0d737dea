"""One gate of a backtest, run today: the same strategy, on the data so far."""

import os
import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from hydromod.core import Case
from hydromod.core.check import tolerance
from hydromod.data.files.reads import note_read
from hydromod.data.gates import gate_time
from hydromod.data.time import Time
from hydromod.errors import Fault, InputError, suggest
from hydromod.operation.day_plan import LOOKAHEAD_HOURS
from hydromod.operation.forecasts import chosen_forecasters
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.history import History
from hydromod.operation.run_state import RunState
from hydromod.operation.strategies.base import Bidder, makes_orders
from hydromod.operation.strategies.by_name import chosen
from hydromod.operation.timetable import Closing, Timetable
from hydromod.plant import Plant, load
from hydromod.plant.case_builder import unfinished_series
from hydromod.plant.outside import before_the_start
from hydromod.report.output.destination import writing_to
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options
from hydromod.spec import brief
from hydromod.studies.backtest.study import DEFAULT_BID
from hydromod.studies.orders import checks
from hydromod.studies.orders.continued import continued
from hydromod.studies.orders.earlier_orders import enter_position
from hydromod.studies.orders.position import position_files
from hydromod.studies.orders.result import Orders
from hydromod.studies.study import plant_facts

_RELATIVE_DAYS = ("today", "tomorrow")


def orders(
    plant: Plant | str | os.PathLike[str],
    levels: Mapping[str, float] | None = None,
    position: Any = None,
    *,
    day: str | date | None = None,
    market: str | None = None,
    at: str | datetime | None = None,
    bid: str | Bidder | None = None,
    changes: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, str | Forecaster] | None = None,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    table_format: str = "csv",
) -> Orders:
    """The orders for a `day`, by default the plant's last, in a `market`, auction or reserve market.

    `levels` are what the stores hold `at` a local time, by default the gate. `position` is what is sold from then on:
    a series, earlier orders or their file, a number of MW until the day of delivery, or a list of those. The actual
    series may end early, so pass an instance file's path, with any `changes`, and not what `hm.load` makes of it.
    With `out`, they are saved in that folder, and its earlier orders are set aside even if this call fails.
    """
    with writing_to(out, "orders") as destination:
        note_read(*position_files(position))
        check_options(options := Options(solver, gap, time_limit))
        is_live = day in (None, *_RELATIVE_DAYS)  # a date may well be one of the past
        plant, case, day, end = _case_until(plant, changes or {}, day)
        label, bidder = chosen(DEFAULT_BID if bid is None else bid, Bidder)
        facts, earlier = plant_facts(case), before_the_start(plant.parts.values(), case)
        case = continued(plant, case, getattr(bidder, "lookahead_hours", LOOKAHEAD_HOURS))
        timetable = Timetable(case)
        closing = _closing(timetable, day, market)
        (gate,) = closing.gates
        destination.market, destination.day = gate.name, day.isoformat()
        now = _step_at(case.time, at, closing, day)
        history = History(_with_levels(case, levels or {}, now), earlier, end)
        run_state = RunState(history, timetable, bidder, chosen_forecasters(forecasters or {}, history), options)
        warnings = list(checks.closed_gate(gate, day, case.time.zone)) if is_live else []
        warnings += enter_position(run_state, history, timetable, closing, position, now)
        destination.begin(table_format)
        view = run_state.at_gate(closing, now=now)
        if not view.bidding:
            raise InputError(f"{gate.name} delivers in none of the plant's steps on {day}")
        if is_active := makes_orders(bidder, gate.kind):
            checks.require_auction_price(view, day)
        warnings += [*checks.stale_series(run_state.overdue(), view), *checks.before_delivery(view)]
        placed = run_state.place_orders(closing, view)
        if not (is_active or any(mw.any() for mw in placed.orders_mw.values())):
            warnings.append(f"the strategy {label} makes the day-ahead bid alone, and no orders in {gate.name}")
        if view.forecasts.lacks_history():
            warnings.append("a price or the wind has neither a past nor a forecast, so the orders rest on no plan")
        warnings += [what.rstrip(",") for what in run_state.setbacks]
        warnings += [*checks.unheld_reserve(placed.plan, view, view.bidding.start), *case.reading_warnings]
        made = Orders.of(placed, view, facts | {"bid": label}, list(dict.fromkeys(warnings)), destination.read)
        if out is not None:
            made.save(out, table_format)
    return made


def _case_until(plant: Any, changes: Mapping[str, Any], day: str | date | None) -> tuple[Plant, Case, date, int]:
    """Lengthened to the day's end, so that its file need not change. The last is its own number of steps."""
    with unfinished_series():
        if not isinstance(plant, Plant | str | os.PathLike):
            raise InputError(f"orders need a Plant or the path of an instance file, not {brief(plant)}")
        plant = plant.replace(changes) if isinstance(plant, Plant) else load(plant, changes)
        time = plant.case().time
        first, last, end = time.stamp(0), time.stamp(time.steps - 1), time.stamp(time.steps)
        if not (first and last and end):
            raise InputError([Fault(("time", "start"), "orders are for local times, so they need it")])
        day = _date(day, time.zone) or last.date()
        if day < first.date():
            raise InputError([Fault(("day",), f"{day} is before the plant's start, {time.label(0)}")])
        midnight = datetime.combine(day + timedelta(days=1), datetime.min.time(), ZoneInfo(time.zone))
        if end < midnight:
            plant = plant.replace({"time.steps": -((time.start - midnight) // time.step)})
        return plant, plant.case(), day, time.steps


def _date(day: object, zone: str) -> date | None:
    if day in _RELATIVE_DAYS:
        return datetime.now(ZoneInfo(zone)).date() + timedelta(days=day == "tomorrow")
    try:
        return None if day is None else datetime.fromisoformat(str(day).strip()).date()
    except ValueError:
        raise InputError([Fault(("day",), f"should be such as 2025-03-04, or tomorrow, not {brief(day)}")]) from None


def _closing(timetable: Timetable, day: date, market: str | None) -> Closing:
    by_name = {f"{gate.part}.{gate.name}" if gate.kind == "auction" else gate.name: gate for gate in timetable.gates}
    names = [gate.name for gate in timetable.gates]
    by_name |= {gate.name: gate for gate in timetable.gates if names.count(gate.name) == 1}
    bids = [gate.name for gate in timetable.gates if gate.kind == "bid"]
    if market is None and len(bids) != 1:
        raise InputError(f"name the market. {suggest('', by_name)}" if by_name else "the plant has no market to bid in")
    if (name := bids[0] if market is None else market) not in by_name:
        raise InputError(f"there is no market, auction or reserve market '{name}'. {suggest(name, by_name)}")
    steps = timetable.calendar.days[timetable.calendar.dates.index(day)]
    closing = next(it for it in timetable.closings() if it.day == steps and by_name[name] in it.gates)
    return closing._replace(gates=(by_name[name],))


def _step_at(time: Time, at: str | datetime | None, closing: Closing, day: date) -> int:
    if at is None:
        return max(int(closing.moment), 0)
    if at == "now":
        at = datetime.now(ZoneInfo(time.zone)).replace(second=0, microsecond=0)
    elif isinstance(at, str) and re.fullmatch(r"\d\d?:\d\d", at.strip()):
        at = f"{gate_time(closing.gates[0].local, day).date()} {at.strip():0>5}"
    try:
        start: Any = Time(steps=1, start=at, zone=time.zone).start
    except InputError as error:
        raise InputError(fault._replace(place=("at",)) for fault in error.faults) from None
    if not 0 <= (moment := (start - time.start) / time.step) <= max(closing.moment, 0):
        cause = f"should be from the plant's start, {time.label(0)}, to the gate, {closing.gates[0].local}"
        raise InputError([Fault(("at",), f"{cause}, not {brief(at)}")])
    return int(moment)


def _with_levels(case: Case, levels: Mapping[str, float], now: int) -> Case:
    states, faults = case.realised().scenario(0).states, []
    if not isinstance(levels, Mapping):
        raise InputError([Fault(("levels",), f"should be such as {{'upper': 120}}, not {brief(levels)}")])
    for name in levels.keys() - states.keys():
        faults.append(Fault(("levels",), f"there is no store '{name}'. {suggest(name, states)}"))
    for name, state in states.items():
        level, least, most = levels.get(name), float(np.nanmin(state.least, initial=0)), float(np.nanmax(state.most))
        is_number = isinstance(level, Real) and not isinstance(level, bool) and np.isfinite(level)
        if level is None and (now or state.is_cyclic):
            faults.append(
                Fault(("levels",), f"give {state.part}'s {state.column} at {case.time.label(now)}, by --level")
            )
        elif is_number and least <= float(levels[name]) <= most + tolerance(most, state.scale, 0.0):
            acyclic = {"cyclic": False} if state.is_cyclic else {}
            case = case.with_fields(state.part, **{state.field: min(float(levels[name]), most)}, **acyclic)
        elif level is not None:
            cause = f"should be a number from {least:.10g} to {most:.10g}, not {brief(level)}"
            faults.append(Fault(("levels", name), cause))
    if faults:
        raise InputError(faults)
    return case
