"""A backtest's run, caught up to a real moment: the plant's state, what has come out, and what is sold."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from hydromod.data.time import Time
from hydromod.errors import Fault, InputError, suggest
from hydromod.operation.day_plan import LOOKAHEAD_HOURS
from hydromod.operation.forecasts import chosen_forecasters
from hydromod.operation.forecasts.regression import MEMORY_DAYS
from hydromod.operation.history import History
from hydromod.operation.run_state import RunState
from hydromod.operation.strategies.base import Bidder
from hydromod.operation.timetable import Gate, Timetable, Timing
from hydromod.plant import Plant, load
from hydromod.plant.case_builder import unfinished_series
from hydromod.plant.outside import before_the_start
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options
from hydromod.spec import brief
from hydromod.studies.orders.continued import continued
from hydromod.studies.orders.past import Past
from hydromod.studies.orders.state import so_far_of, with_cycles, with_levels
from hydromod.studies.study import plant_facts

TIME_LIMIT_S = 300.0  # of the whole call
MOST_DAYS_LATER = 3660  # after the plant's own end


def options_and_deadline(solver: str | None, gap: float, time_limit: float | None) -> tuple[Options, Deadline]:
    check_options(Options(solver, gap, time_limit))
    return Options(solver, gap), Deadline(time_limit or TIME_LIMIT_S)


class Live:
    """It is set up in turn: `reach` a day, and then `start` from a moment of the days so far."""

    def __init__(self, plant: Any, changes: Mapping[str, Any], past: Any) -> None:
        if not isinstance(plant, Plant | str | os.PathLike):
            raise InputError(f"give a Plant or the path of an instance file, not {brief(plant)}")
        # A plant that starts at midnight would refuse the cycles that are given for now.
        self._cycles = {path: value for path, value in changes.items() if path.endswith(".initial_cycles")}
        others = {**changes, **dict.fromkeys(self._cycles, 0)}
        with unfinished_series():
            self._plant = plant.replace(others) if isinstance(plant, Plant) else load(plant, others)
            self.case = self._plant.case()
        self.own_time, self._changed = self.case.time, list(changes)
        self.past = None if past is None else Past(past, self.case)

    def reach(self, day: date | None, bidder: Bidder) -> None:
        """Lengthen the plant to a day's end, so that its file need not change, and continue it beyond."""
        time = self.own_time
        if day and time.start and (end := time.stamp(time.steps)):
            if (day - end.date()).days > MOST_DAYS_LATER:
                cause = f"{day} is more than {MOST_DAYS_LATER:,} days after the plant's end, {time.label(time.steps)}"
                raise InputError([Fault(("day",), cause)])
            midnight = datetime.combine(day + timedelta(days=1), datetime.min.time(), ZoneInfo(time.zone))
            if end < midnight:
                with unfinished_series():
                    self._plant = self._plant.replace({"time.steps": -((time.start - midnight) // time.step)})
                    self.case = self._plant.case()
        self.facts, self._earlier = plant_facts(self.case), before_the_start(self._plant.parts.values(), self.case)
        self.bidder, self.lookahead_hours = bidder, getattr(bidder, "lookahead_hours", LOOKAHEAD_HOURS)
        self.case = continued(self._plant, self.case, self.lookahead_hours)
        self.timetable = Timetable(self.case)

    def reading_warnings(self) -> list[str]:
        """But for the days on which an auction was not held, which are no news."""
        origins = (it for it in self.case.origins if it.place[1:2] != ("auctions",) or it.fill is not None)
        return replace(self.case, origins=tuple(origins)).reading_warnings

    def gate_named(self, name: str) -> Gate:
        gates = self.timetable.gates
        names = [gate.name for gate in gates]
        by_name = {gate.full_name: gate for gate in gates} | {it.name: it for it in gates if names.count(it.name) == 1}
        if name not in by_name:
            raise InputError(f"there is no market, auction or reserve market '{name}'. {suggest(name, by_name)}")
        return by_name[name]

    def start(
        self, now: int, delivery: int, levels: Mapping[str, Any], forecasters: Mapping[str, Any], options: Options
    ) -> RunState:
        past = self.past.until(now) if self.past and now else {}
        case = with_cycles(with_levels(self.case, levels, past, now), self._cycles)
        so_far = so_far_of(case, past, delivery, now, self._changed)
        self.history = history = History(case, self._earlier, self.own_time.steps)
        chosen = chosen_forecasters(forecasters, history)
        run_state = RunState(history, self.timetable, self.bidder, chosen, options, real_past=so_far)
        first = now - (MEMORY_DAYS + 2) * self.timetable.calendar.steps_per_day
        for closing in self.timetable.closings():  # whose forecasts show how far the wind errs
            if first <= closing.moment < now and not any(gate.kind != "bid" for gate in closing.gates):
                run_state.at_gate(closing)
        return run_state

    def steps_out(self, moment: float, timing: Callable[[Gate], Timing]) -> dict[Gate, int]:
        return {gate: self.timetable.count(timing(gate), moment) for gate in self.timetable.gates}

    def gates_named(self, names: str | Collection[str]) -> list[Gate]:
        return [self.gate_named(name) for name in ([names] if isinstance(names, str) else names)]


def moment_of(at: str | datetime, time: Time, day: date | None = None) -> float:
    """In steps from the start. A time of day alone is on `day`, or else today."""
    now = datetime.now(ZoneInfo(time.zone)).replace(second=0, microsecond=0)
    if at == "now":
        at = now
    elif isinstance(at, str) and re.fullmatch(r"\d\d?:\d\d", at.strip()):
        at = f"{day or now.date()} {at.strip():0>5}"
    with under("at"):
        if time.start is None:
            raise InputError("is a local time, so it needs time.start")
        try:
            start: Any = Time(steps=1, start=at, zone=time.zone).start
        except InputError as error:
            raise InputError(fault._replace(place=()) for fault in error.faults) from None
    return (start - time.start) / time.step


@contextmanager
def under(argument: str) -> Iterator[None]:
    """Faults in the block are those of an argument."""
    try:
        yield
    except InputError as error:
        raise InputError(fault.under(argument) for fault in error.faults) from None
