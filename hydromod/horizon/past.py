"""The plant that goes on from what has happened. Windows, backtests and `plant.after` all take this way."""

import re
from collections.abc import Iterator, KeysView
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod.core import Case, Columns, Part, ScheduleView
from hydromod.core.check import tolerance
from hydromod.core.kinds import is_shipped
from hydromod.core.sizing import sizes_in
from hydromod.errors import Fault, InputError
from hydromod.model.problem import problem_of
from hydromod.spec import Array, brief

_STEPS_SEARCHED = 48  # for a constraint of a user's that links steps


class ScheduleSoFar:
    """A schedule that grows as its steps happen."""

    def __init__(self, steps: int) -> None:
        self.steps, self.done = steps, 0
        self._columns: dict[str, Array] = {}
        self.uncarried: set[str] = set()  # the parts of which a real past says too little, so they start as they are

    def write(self, columns: Columns, steps: int, without: str | tuple[str, ...] = ()) -> None:
        """Add the first steps of a window's schedule, but for the columns whose names end as in `without`."""
        if not self._columns:
            self._columns = {name: np.full(self.steps, np.nan) for name in columns if not name.endswith(without)}
        for name, column in self._columns.items():
            column[self.done : self.done + steps] = columns[name][:steps]
        self.done += steps

    def copy(self, steps: int) -> "ScheduleSoFar":
        """As it stood after its first steps."""
        other = ScheduleSoFar(self.steps)
        other.write(self._columns, steps)
        return other

    def last(self, name: str) -> float:
        return float(self._columns[name][self.done - 1])

    @property
    def names(self) -> KeysView[str]:
        return self._columns.keys()

    @property
    def columns(self) -> dict[str, Array]:
        return {name: column[: self.done] for name, column in self._columns.items()}


def window_after(case: Case, so_far: ScheduleSoFar, first: int, stop: int) -> Case:
    """Some steps of a case, starting from the state that the steps so far have left."""
    window = case.window(first, stop)
    if not so_far.done:
        return window
    done, past = case.window(0, so_far.done), so_far.columns
    stateful = (part for part in window.parts.values() if part.has_state(case) and part.name not in so_far.uncarried)
    carried = {part.name: part.carry(ScheduleView(done, past, done.parts[part.name])) for part in stateful}
    return replace(window, parts={**window.parts, **carried}, is_continued=True)


class _Table(dict[str, Array]):
    """Only the columns that a part asks for must be whole, since a meter's export has others."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def __contains__(self, name: object) -> bool:
        return name in self._frame

    def __missing__(self, name: str) -> Array:
        import pandas as pd

        values = pd.to_numeric(self._frame[name], errors="coerce").to_numpy(float)
        if not np.isfinite(values).all():
            raise InputError(f"the past's {name} is no number at {self._frame.index[np.isfinite(values).argmin()]}")
        return values


def stamps_of(past: Any) -> Any:
    """From its index or a column, as `pd.read_csv` leaves them too. None if it has none."""
    import pandas as pd

    for values in (past.index, *(past[name] for name in past)):
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            return pd.DatetimeIndex(values)
        first = str(np.asarray(values, object)[0])
        if re.search(r"\d:\d\d|\d+[-./]\d+[-./]\d+", first):
            has_offset = bool(re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", first))
            try:
                return pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601", utc=has_offset))
            except ValueError:
                raise InputError(f"cannot read the time '{first}'. Give the table a DatetimeIndex") from None
    return None


def columns_of_past(case: Case, past: Any) -> tuple[Columns, int]:
    """And how many steps they have. Rows with stamps must be the plant's first steps."""
    import pandas as pd

    if not isinstance(past, pd.DataFrame) or not past.columns.is_unique:
        raise InputError(f"the past should be a DataFrame with a schedule's columns, each once, not {brief(past)}")
    if not 0 < len(past) < case.time.steps:
        raise InputError(f"the past has {len(past)} rows, and should have from 1 to {case.time.steps - 1}")
    stamps, expected = stamps_of(past), case.time.index[: len(past)]
    if stamps is None or not isinstance(expected, pd.DatetimeIndex):
        stamps = past.index
        is_wrong = stamps != np.arange(len(past)) if stamps.dtype.kind == "i" else np.zeros(1, bool)
    else:
        is_wrong = stamps != (expected.tz_localize(None) if stamps.tz is None else expected)
    if is_wrong.any():
        row = int(is_wrong.argmax())
        cause = f"row {row + 1} of the past is for {stamps[row]}, and should be for {case.time.label(row)}"
        raise InputError(f"{cause}. It needs a row for each step from the plant's first")
    return _Table(past), len(past)


def case_after(case: Case, past: Columns, steps: int) -> Case:
    """The rest of a case, with its forecasts and scenarios, after a schedule of its first steps."""
    require_windows_fit(case, "`after`")
    rest, done = case.window(steps, case.time.steps), case.realised().scenario(0).window(0, steps)
    for state in (state for state in done.states.values() if state.key in past):
        level = past[state.key][-1]
        least, most = min(state.least.min(), 0), np.max(case.realised().scenario(0).states[state.name].most)
        if not least - tolerance(0.0, state.scale, 0.0) <= level <= most + tolerance(most, state.scale, 0.0):
            cause = f"the past's {state.key} is {level:.10g} in its last row"
            raise InputError(f"{cause}, and should be from {least:.10g} to {most:.10g}")
    for part in rest.parts.values():
        if part.follows_the_clock and case.time.start is None:
            cause = f"{part.name} counts in days or products, so the rest of the plant needs time.start"
            raise InputError([Fault(("time", "start"), cause)])
        try:
            carried = part.carry(ScheduleView(done, past, done.parts[part.name]))
        except KeyError as column:
            raise InputError(f"the past has no column {column}, which {part.name} needs to go on") from None
        rest = rest.with_parts(carried)
    return rest


def open_ended(case: Case) -> Case:
    """Without its final levels."""
    return case.with_parts(*(case.parts[state.part].open_ended() for state in case.states.values()))


def as_one_schedule(case: Case, columns: Columns) -> dict[str, Array]:
    """Each window may have chosen for itself what the whole has only one of, such as a band's α."""
    whole = dict(columns)
    for rule in case.rules.values():
        whole |= rule.columns_of_whole(ScheduleView(case, columns, rule))
    return whole


def require_windows_fit(case: Case, study: str) -> None:
    """Refuse what cannot be decided one window at a time."""
    cause = f"{study} cannot choose a size. Solve for it first, and give the number"
    sized = [Fault((part.section, part.name, field), cause) for part in case.parts.values() for field in sizes_in(part)]
    if faults := sized or list(_forgetful_parts(case, study)):
        raise InputError(faults)


def _forgetful_parts(case: Case, study: str) -> Iterator[Fault]:
    """A user's part would start afresh in every window if it links steps in a way that names no field."""
    suspects = [part for part in case.parts.values() if type(part).carry is Part.carry and not is_shipped(type(part))]
    names, remedy = {part.name for part in suspects}, "Give site.earlier a field as the start, or write {}.carry(past)"
    for part in suspects:
        for link in (link for link in case.links.get(part.name, ()) if not link.field):
            cause = f"no field holds the start of {link.column or 'a value'}, so {study} cannot move it on"
            yield Fault((part.section, part.name), f"{cause}. {remedy.format(type(part).__name__)}")
    if any(not is_shipped(type(part)) for part in case.parts.values()):
        for part, constraint, steps, has_incoming in _users_constraints(case):
            place, cls = (part.section, part.name), type(part).__name__
            if part.name in names and max(map(len, steps)) > 1 and not (part.name in case.links and has_incoming):
                cause = f"its constraint {constraint} links steps, so {study} needs {cls}.carry(past)"
                yield Fault(place, f"{cause} to take its state from one window to the next")
            elif type(part).open_ended is Part.open_ended and steps == [{-1}] and case.time.steps > 2:
                cause = f"its constraint {constraint} is for the last step, and would hold at each window's end"
                yield Fault(place, f"{cause}. Write {cls}.open_ended(), which gives a copy without it")


def _users_constraints(case: Case) -> Iterator[tuple[Part, str, list[set[int]], bool]]:
    """Each with the steps of each row, counted from the end, and whether an incoming value enters it."""
    count = min(case.time.steps, _STEPS_SEARCHED)
    # The daily job's series end early, and only the model's shape matters here.
    first = case.scenario(0).window(0, count).map_series(lambda values, _: np.nan_to_num(values))
    problem = problem_of(replace(first, has_open_start=True))
    program, owners = problem.program, problem.assembly.owners()
    step_of, is_incoming = np.zeros(len(program.gain), int), np.zeros(len(program.gain), bool)
    for variable in program.column_groups:
        is_incoming[variable.columns] = variable.name.startswith("incoming_")
        if variable.index is not None and all(isinstance(step, int | np.integer) for step in variable.index):
            step_of[variable.columns] = np.array(variable.index) - count
    for group in program.row_groups:
        part, _ = owners.get(id(group.block), (None, 0))
        if part and not is_shipped(type(part)):
            starts = program.row_start[group.rows.start : group.rows.stop + 1]
            columns = program.entry_column[starts[0] : starts[-1]]
            rows = np.split(step_of[columns], starts[1:-1] - starts[0])
            yield part, group.name, [set(steps.tolist()) - {0} for steps in rows], bool(is_incoming[columns].any())
