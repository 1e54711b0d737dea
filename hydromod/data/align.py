"""Puts a file's column or a pandas Series on a plant's steps, in the unit of its field."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from hydromod.data.conversion import converted
from hydromod.data.gaps import filled, gaps_of
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.data.track import HOUR, Mask, Ticks, Track, clock_of, length_text, moment, stamp_text, ticks
from hydromod.errors import InputError
from hydromod.spec import Array, brief

if TYPE_CHECKING:
    import pandas as pd

    from hydromod.data.readers.files import FileReader

Gaps = Literal["refused", "kept", "partial"]
_EXPLAINS_GAPS = re.compile("`zone|cancelled|no data")


@dataclass(frozen=True)
class Aligned:
    values: Array
    notes: list[str]  # what the user should be told: conversions, filled steps and doubts
    description: str
    filled: Mask | None = None  # the steps that `fill` had a part in
    fill: str | float | None = None  # `linear` has looked at later values
    currency: str = ""  # that the file states
    finer: tuple[Track, Ticks] | None = None  # where a step has several rows: those, and the steps' edges

    def mean_of(self, function: Callable[[Array], Array]) -> Array:
        """Each step's mean of a function of the rows, such as a power curve of their wind speeds."""
        if self.finer is None:
            return function(self.values)
        track, edges = self.finer
        return replace(track, values=function(track.values)).means(edges)


class Aligner:
    """Aligns the series of one plant, and reads each of their files once."""

    @cached_property
    def _files(self) -> "FileReader":
        from hydromod.data.readers.files import FileReader

        return FileReader()

    def _track(self, source: "FileSeries | pd.Series", zone: str, step: int) -> Track:
        if isinstance(source, FileSeries):
            from hydromod.data.readers.stamps.timing import Defaults

            return self._files.track(source, Defaults(zone, step))
        from hydromod.data.from_pandas import pandas_track

        return pandas_track(source, zone, step)

    def start_of(self, source: "FileSeries | pd.Series", zone: str) -> datetime | None:
        """When a series begins, or None if it has no stamps or is of another year. `zone` is the plant's."""
        track = self._track(source, zone, HOUR)
        return moment(track.starts[0]) if track.stamped and not _year_of(source) else None

    def columns_of(self, source: FileSeries, time: Time) -> tuple[str, ...]:
        """The headers of a file's columns of values."""
        from hydromod.data.readers.stamps.timing import Defaults

        return self._files.track(source, Defaults(time.zone, ticks(time.step)), survey=True).columns

    def steps_so_far(self, source: "FileSeries | pd.Series", time: Time) -> int:
        """How many of the plant's steps pass before a series has no more values."""
        track = self._track(source, time.zone, ticks(time.step))
        if not (track.stamped and time.start) or _year_of(source):
            return time.steps
        ends = track.ends[~np.isnan(track.values)]
        return int(np.clip((ends[-1] - ticks(time.start)) // ticks(time.step), 0, time.steps)) if len(ends) else 0

    def align(
        self,
        source: "FileSeries | pd.Series",
        time: Time,
        unit: str | None,
        gaps: Gaps = "refused",
        used: Mask | None = None,
    ) -> Aligned:
        """Gaps that are `kept` stay NaN unless the series has a `fill`, and are reported only in the `used` steps.

        A `partial` series may also cover any span.
        """
        step = ticks(time.step)
        track = self._track(source, time.zone, step)
        name = f"{track.name}, column {brief(track.column)}" if track.column else track.name
        notes = [f"{name}: {warning}" for warning in track.warnings]
        facts = [_extent(track, time.zone), *track.how]
        if (year := _year_of(source)) and (moved := _moved_from(year, time, track, name)) != time:
            time = moved  # so that every message below names the file's own dates
            facts.append(f"read from {time.label(0)}")
            notes.append(f"{name}: {facts[-1]}, so it does not move with the series of the plant's own year")
        if track.stamped:
            time = time if time.start else time.starting(moment(track.starts[0]))
            assert time.start
            edges = ticks(time.start) + step * np.arange(time.steps + 1)
            if gaps != "partial":
                _check_cover(track, edges, name, time.zone, source)
            facts += _resampling(track, edges)
        else:
            if len(track.values) != time.steps:
                raise InputError(f"{name} has {len(track.values):,} values and no stamps, for {time.steps:,} steps")
            edges = (ticks(time.start) if time.start else 0) + step * np.arange(time.steps + 1)
            track = replace(track, starts=edges[:-1], ends=edges[1:])
        fill = None
        if isinstance(source, FileSeries):
            track, conversion, unit_doubts = converted(track, source, unit, name)
            notes += [f"{name}: {note}" for note in (conversion, *unit_doubts) if note]
            facts += [conversion or f"in {track.unit}"] if conversion or track.unit else []
            facts += [f"scaled by {source.scale:g}"] if source.scale != 1 else []
            if source.floor is not None and (raised := _raised(track, edges, source.floor)):
                track = replace(track, values=np.maximum(track.values, source.floor))
                facts.append(raised)
                notes.append(f"{name}: {raised}")
            fill = source.fill
        values = track.means(edges)
        missing = np.isnan(values) if used is None else np.isnan(values) & used
        is_filled = fill is not None and gaps != "partial" and bool(missing.any())
        if missing.any() and gaps != "partial":
            count = f"{missing.sum():,} of {time.steps:,} steps"
            first = _first_gap(track, edges, missing, time)
            if _in_repeated_hour(track, edges):
                notes.append(
                    f"{name}: the hour that the clocks of {track.zone} repeat has a gap. "
                    "If the stamps follow another clock, name it, as in `zone: UTC`"
                )
            if fill is not None:
                track = _filled_in(track, edges, fill, name, time)
                values[missing] = track.means(edges)[missing]
                method = {"previous": "the previous value", "linear": "a straight line"}.get(str(fill)) or f"{fill:g}"
                facts.append(f"{count} filled with {method}, the first at {first}")
            elif gaps == "kept":
                facts.append(f"{count} have no value, the first at {first}")
            else:
                fix = (
                    "Add `fill: previous`, `fill: linear` or a number"
                    if isinstance(source, FileSeries)
                    else "Fill them"
                )
                doubts = "".join(
                    f". Note: {note.removeprefix(f'{name}: ')}" for note in notes if _EXPLAINS_GAPS.search(note)
                )
                raise InputError(f"{name} has no value at {first}, and gaps in {count}. {fix}{doubts}")
            notes.append(f"{name}: {facts[-1]}")
        inner = track.starts[(track.starts > edges[0]) & (track.starts < edges[-1])]
        finer = (track, edges) if ((inner - edges[0]) % step).any() else None
        description, currency = f"{name}: {'; '.join(facts)}", track.stated.currency
        if is_filled:
            return Aligned(values, notes, description, missing, fill, currency, finer)
        return Aligned(values, notes, description, currency=currency, finer=finer)


def _year_of(source: "FileSeries | pd.Series") -> int | None:
    return source.year if isinstance(source, FileSeries) else None


def _moved_from(year: int, time: Time, track: Track, name: str) -> Time:
    """Moved by whole days of 24 hours, which keeps the sun's time of day whatever the clocks do."""
    if not track.stamped:
        raise InputError(f"{name} has no stamps, so `year` cannot choose among its rows")
    if time.start is None:
        raise InputError(f"{name} has a `year`, which needs time.start")
    day = time.start.astimezone(clock_of(time.zone)).date()
    same_day = date(year, day.month, 1) + timedelta(days=day.day - 1)  # 29 February may become 1 March
    start = moment(ticks(time.start) + ticks(same_day - day))
    return time if same_day == day else time.model_copy(update={"start": start, "end": None})


def _span(start: int, end: int, zone: str) -> str:
    return f"{stamp_text(start, zone)} to {stamp_text(end, zone)}"


def _extent(track: Track, zone: str) -> str:
    if not track.stamped:
        return f"{len(track.values):,} values"
    gaps = len(gaps_of(track)[0])
    span = _span(track.starts[0], track.ends[-1], zone)
    return f"{span} in steps of {length_text(track.step)}, {gaps or 'no'} {'gap' if gaps == 1 else 'gaps'}"


def _check_cover(track: Track, edges: Ticks, name: str, zone: str, source: "FileSeries | pd.Series") -> None:
    """`fill` mends gaps within a series. It never stretches one over a time that it was not meant for."""
    if track.starts[0] > edges[0] or track.ends[-1] < edges[-1]:
        clock = (
            f" Its stamps were read in {track.zone}." if track.zone != zone and "carry" not in str(track.how) else ""
        )
        year = moment((track.starts[0] + track.ends[-1]) // 2).year
        is_apart = track.starts[0] >= edges[-1] or track.ends[-1] <= edges[0]
        if is_apart and isinstance(source, FileSeries) and year not in (source.year, moment(edges[0]).year):
            clock = f" To use the same days of that year, add `year: {year}`."
        moved = f", moved to {source.year}," if _year_of(source) else ""
        raise InputError(
            f"{name} covers {_span(track.starts[0], track.ends[-1], zone)}, but the plant's time{moved} is "
            f"{_span(edges[0], edges[-1], zone)} ({zone}).{clock}"
        )


def _resampling(track: Track, edges: Ticks) -> list[str]:
    step = int(edges[1] - edges[0])
    if track.step == step:
        return ["averaged, since its stamps lie between the plant's"] if (track.starts[0] - edges[0]) % step else []
    return [f"{'averaged' if track.step < step else 'repeated'} to steps of {length_text(step)}"]


def _raised(track: Track, edges: Ticks, floor: float) -> str:
    """A few words on the values that `floor` raises in the plant's time."""
    low = track.values[(track.values < floor) & (track.ends > edges[0]) & (track.starts < edges[-1])]
    if not len(low):
        return ""
    return f"{len(low):,} {'value' if len(low) == 1 else 'values'} raised to {floor:g}, from as low as {low.min():g}"


def _first_gap(track: Track, edges: Ticks, missing: Mask, time: Time) -> str:
    """The first stamp with no value, which may lie within a step."""
    if time.start is None:
        return time.label(int(missing.argmax()))
    starts, ends = gaps_of(track)
    since = edges[missing.argmax()]
    return stamp_text(max(starts[ends > since][0], since), time.zone)


def _in_repeated_hour(track: Track, edges: Ticks) -> bool:
    """Stamps in UTC, taken for local ones, lack just that hour."""
    starts, ends = gaps_of(track)
    hours = starts[(ends - starts == HOUR) & (starts >= edges[0]) & (starts < edges[-1])]
    return any(moment(start).astimezone(clock_of(track.zone)).fold for start in hours)


def _filled_in(track: Track, edges: Ticks, fill: str | float, name: str, time: Time) -> Track:
    within = (track.ends > edges[0]) & (track.starts < edges[-1])
    if isinstance(fill, str) and np.isnan(track.values[within]).all():
        raise InputError(
            f"{name} has no value at all in the plant's time, from {time.label(0)}, so `fill` cannot mend it"
        )
    whole = filled(track, edges, fill)
    values = whole.means(edges)
    if np.isnan(values).any():
        side = "before it" if fill == "previous" else "on both sides"
        first = _first_gap(whole, edges, np.isnan(values), time)
        raise InputError(f"{name} has no value at {first}, and `fill: {fill}` needs one {side}. Fill with a number")
    return whole
