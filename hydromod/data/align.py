"""Puts a file's column or a pandas Series on a plant's steps, in the unit of its field."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from hydromod.data.conversion import converted
from hydromod.data.from_pandas import pandas_track
from hydromod.data.gaps import filled, gaps_of
from hydromod.data.readers.files import FileReader
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.data.track import HOUR, Mask, Ticks, Track, clock_of, length_text, moment, span_text, stamp_text, ticks
from hydromod.errors import InputError
from hydromod.spec import Array, brief

Source: TypeAlias = FileSeries | pd.Series
_FILL = "Add `fill: previous`, `fill: linear` or a number"
Gaps = Literal["refused", "kept", "partial"]


@dataclass(frozen=True)
class Aligned:
    values: Array
    notes: list[str]  # what the user should be told: conversions and filled steps
    description: str
    filled: Mask | None = None  # the steps that `fill` had a part in
    fill: str | float | None = None  # `linear` has looked at later values
    currency: str = ""  # that the file states
    finer: tuple[Track, Ticks] | None = None  # where a step has several rows: those, and the steps' edges
    readings: tuple[Track, Ticks] | None = None  # the same wherever its step is not the plant's

    def at_ends(self) -> Array:
        """A level at each step's end. Rows in the plant's steps are a schedule's. Others are readings at a stamp."""
        if self.readings is None:
            return self.values
        track, edges = self.readings
        is_read = np.append(True, ~np.isnan(track.values))
        stamps, values = (
            np.append(edges[0], track.starts.clip(min=edges[0]))[is_read],
            np.append(np.nan, track.values)[is_read],
        )
        last = np.searchsorted(stamps, edges[1:], "right") - 1
        return np.where(stamps[last] > edges[:-1], values[last], np.nan)

    def mean_of(self, function: Callable[[Array], Array]) -> Array:
        """Each step's mean of a function of the rows, such as a power curve of their wind speeds."""
        if self.finer is None:
            return function(self.values)
        track, edges = self.finer
        return replace(track, values=function(track.values)).means(edges)


class Aligner:
    """Aligns the series of one plant, and reads each of their files once."""

    def __init__(self, time: Time | None = None) -> None:
        self._files = FileReader(ticks(time.step) if time and time.steps == 1 else 0)  # one row does for one step

    def _track(self, source: Source, zone: str, step: int) -> Track:
        return self._files.track(source, zone) if isinstance(source, FileSeries) else pandas_track(source, zone, step)

    def start_of(self, source: Source, zone: str) -> datetime | None:
        """When a series begins, or None if it has no stamps or is of another year. `zone` is the plant's."""
        track = self._track(source, zone, HOUR)
        return moment(track.starts[0]) if track.stamped and not _year_of(source) else None

    def columns_of(self, source: FileSeries, time: Time) -> tuple[str, ...]:
        """The headers of a file's columns of values."""
        return self._files.track(source, time.zone, survey=True).columns

    def steps_so_far(self, source: Source, time: Time) -> int:
        """How many of the plant's steps pass before a series has no more values."""
        track = self._track(source, time.zone, ticks(time.step))
        if not track.stamped:
            return min(len(track.values), time.steps)
        if not time.start or _year_of(source):
            return time.steps
        ends = track.ends[~np.isnan(track.values)]
        return int(np.clip((ends[-1] - ticks(time.start)) // ticks(time.step), 0, time.steps)) if len(ends) else 0

    def align(
        self, source: Source, time: Time, unit: str | None, gaps: Gaps = "refused", used: Mask | None = None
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
        if track.stamped and not time.start:
            time = time.starting(moment(track.starts[0]))
        edges = (ticks(time.start) if time.start else 0) + step * np.arange(time.steps + 1)
        if track.stamped:
            if gaps != "partial":
                _check_cover(track, edges, name, time.zone, source)
            facts += _resampling(track, edges)
        elif len(track.values) == time.steps or (gaps == "partial" and len(track.values) < time.steps):
            track = replace(track, starts=edges[: len(track.values)], ends=edges[1 : len(track.values) + 1])
        else:
            cause = f"{name} has {len(track.values):,} values and no stamps, for {time.steps:,} steps"
            raise InputError(f"{cause}. Give one value for each step, or add their times")
        fill, within = None, (track.ends > edges[0]) & (track.starts < edges[-1])
        if isinstance(source, FileSeries):
            track, conversion = converted(track, source, unit, name)
            notes += [f"{name}: {conversion}"] if conversion else []
            facts += [conversion or f"in {track.unit}"] if conversion or track.unit else []
            facts += [f"scaled by {source.scale:g}"] if source.scale != 1 else []
            if source.floor is not None and (low := track.values[within & (track.values < source.floor)]).size:
                track = replace(track, values=np.maximum(track.values, source.floor))
                count = "1 value" if len(low) == 1 else f"{len(low):,} values"
                facts.append(f"{count} raised to {source.floor:g}, from as low as {low.min():g}")
                notes.append(f"{name}: {facts[-1]}")
            fill = source.fill
        values = track.means(edges)
        missing = np.isnan(values) if used is None else np.isnan(values) & used
        is_lacking = missing.any() and gaps != "partial"
        if is_lacking:
            count = f"{missing.sum():,} of {time.steps:,} steps"
            first = _first_gap(track, edges, missing, time)
            if isinstance(fill, str) and np.isnan(track.values[within]).all():
                cause = f"{name} has no value at all in the plant's time, so `fill` cannot mend it"
                raise InputError(f"{cause}. Check its dates against time.start")
            if fill is not None:
                track = _filled_in(track, edges, fill, name, time)
                values[missing] = track.means(edges)[missing]
                method = {"previous": "the previous value", "linear": "a straight line"}.get(str(fill)) or f"{fill:g}"
                facts.append(f"{count} filled with {method}, the first at {first}")
            elif gaps == "kept":
                facts.append(f"{count} have no value, the first at {first}")
            else:
                fix = "Fill them" if isinstance(source, pd.Series) else _FILL
                causes = "".join(f". Note: {warning}" for warning in track.warnings)
                raise InputError(f"{name} has no value at {first}, and gaps in {count}. {fix}{causes}")
            notes.append(f"{name}: {facts[-1]}")
        inner = track.starts[(track.starts > edges[0]) & (track.starts < edges[-1])]
        finer = (track, edges) if ((inner - edges[0]) % step).any() else None
        read = Aligned(values, notes, f"{name}: {'; '.join(facts)}", currency=track.stated.currency, finer=finer)
        read = replace(read, readings=(track, edges)) if track.stamped and track.step != step else read
        return replace(read, filled=missing, fill=fill) if fill is not None and is_lacking else read


def _year_of(source: Source) -> int | None:
    return source.year if isinstance(source, FileSeries) else None


def _moved_from(year: int, time: Time, track: Track, name: str) -> Time:
    """Moved by whole days of 24 hours, which keeps the sun's time of day whatever the clocks do."""
    if not track.stamped:
        raise InputError(f"{name} has no stamps, so `year` cannot choose among its rows. Leave `year` out")
    if time.start is None:
        raise InputError(f"{name} has a `year`, which needs time.start")
    day = time.start.astimezone(clock_of(time.zone)).date()
    same_day = date(year, day.month, 1) + timedelta(days=day.day - 1)  # 29 February may become 1 March
    start = moment(ticks(time.start) + ticks(same_day - day))
    return time if same_day == day else time.model_copy(update={"start": start, "end": None})


def _extent(track: Track, zone: str) -> str:
    if not track.stamped:
        return f"{len(track.values):,} values"
    gaps = len(gaps_of(track)[0])
    span = span_text(track.starts[0], track.ends[-1], zone)
    return f"{span} in steps of {length_text(track.step)}, {gaps or 'no'} {'gap' if gaps == 1 else 'gaps'}"


def _check_cover(track: Track, edges: Ticks, name: str, zone: str, source: Source) -> None:
    """`fill` mends gaps within a series. It never stretches one over a time that it was not meant for."""
    if track.starts[0] > edges[0] or track.ends[-1] < edges[-1]:
        is_other_clock = track.zone != zone and "carry" not in str(track.how)
        clock = f" Its stamps were read in {track.zone}." if is_other_clock else ""
        year = moment((track.starts[0] + track.ends[-1]) // 2).year
        is_apart = track.starts[0] >= edges[-1] or track.ends[-1] <= edges[0]
        if is_apart and isinstance(source, FileSeries) and year not in (source.year, moment(edges[0]).year):
            clock = f" To use the same days of that year, add `year: {year}`."
        moved = f", moved to {source.year}," if _year_of(source) else ""
        raise InputError(
            f"{name} covers {span_text(track.starts[0], track.ends[-1], zone)}, but the plant's time{moved} is "
            f"{span_text(edges[0], edges[-1], zone)} ({zone}).{clock}"
        )


def _resampling(track: Track, edges: Ticks) -> list[str]:
    step = int(edges[1] - edges[0])
    if track.step == step:
        return ["averaged, since its stamps lie between the plant's"] if (track.starts[0] - edges[0]) % step else []
    return [f"{'averaged' if track.step < step else 'repeated'} to steps of {length_text(step)}"]


def _first_gap(track: Track, edges: Ticks, missing: Mask, time: Time) -> str:
    """The first stamp with no value, which may lie within a step."""
    if time.start is None:
        return time.label(int(missing.argmax()))
    starts, ends = gaps_of(track)
    since = edges[missing.argmax()]
    return stamp_text(max(starts[ends > since][0], since), time.zone)


def _filled_in(track: Track, edges: Ticks, fill: str | float, name: str, time: Time) -> Track:
    whole = filled(track, edges, fill)
    values = whole.means(edges)
    if np.isnan(values).any():
        side = "before it" if fill == "previous" else "on both sides"
        first = _first_gap(whole, edges, np.isnan(values), time)
        raise InputError(f"{name} has no value at {first}, and `fill: {fill}` needs one {side}. Fill with a number")
    return whole
