"""A pandas Series as a track: by its stamps if it has any, else by position."""

from datetime import date, timedelta, timezone

import numpy as np
import pandas as pd

from hydromod.data.clocks import NO_OFFSET
from hydromod.data.intervals import Stamps, intervals_of, merged
from hydromod.data.track import DAY, NO_STAMPS, SECOND, RowError, Ticks, Track, length_text, moment, ticks
from hydromod.errors import InputError
from hydromod.spec import Array, brief


def _values(series: "pd.Series") -> Array:
    try:
        if series.dtype.kind in "bmMc":
            raise TypeError
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise InputError(f"the pandas Series should hold numbers, not {series.dtype}") from None
    if not len(values) or np.isinf(values).any():
        raise InputError("the pandas Series is empty" if not len(values) else "the pandas Series holds infinity")
    return values


def pandas_track(series: "pd.Series", zone: str, lone_step: int) -> Track:
    values, stamps = _values(series), _stamps(series.index)
    if stamps is None:
        return Track(values, NO_STAMPS, NO_STAMPS, "the pandas Series")
    how = [f"stamps in {zone}"] if (stamps.offset == NO_OFFSET).any() else []
    try:
        found = merged(intervals_of(stamps, values, zone, None, lone_step, how), zone, how)
    except RowError as error:
        cause = str(error).split(". ")[0]  # the keys that the rest offers are a file's
        fix = "Give its index a zone with tz_localize, and even steps"
        raise InputError(f"the pandas Series, at position {error.rows[0]}: {cause}. {fix}") from None
    return Track(found.values, found.starts, found.ends, "the pandas Series", zone=zone, how=tuple(how))


def pandas_document(series: "pd.Series") -> list[float | None] | dict[str, object]:
    """The whole Series as the keys of an `InlineSeries`, or as a list if it has no stamps."""
    values = [None if value != value else value for value in _values(series).tolist()]
    stamps = _stamps(series.index)
    if stamps is None:
        return values
    wall, offset = stamps.wall, stamps.offset
    if stamps.end_wall is not None and stamps.end_offset is not None:
        sides = {"stamps": (wall, offset), "ends": (stamps.end_wall, stamps.end_offset)}
        if offset[0] != NO_OFFSET:
            sides = {key: (local - ahead, 0 * ahead) for key, (local, ahead) in sides.items()}
        return {**{key: list(map(_stamp_text, *side)) for key, side in sides.items()}, "values": values}
    steps = np.unique(np.diff(wall - offset))
    is_even = len(steps) == 1 and steps[0] > 0 and steps[0] % SECOND == 0
    if is_even and (steps[0] < DAY or (offset == offset[0]).all()):
        return {"start": _stamp_text(wall[0], offset[0]), "step": length_text(steps[0]), "values": values}
    return {"stamps": list(map(_stamp_text, wall, offset)), "values": values}


def _stamp_text(wall: int, offset: int) -> str:
    stamp = moment(wall).replace(tzinfo=None if offset == NO_OFFSET else timezone(timedelta(microseconds=int(offset))))
    return stamp.isoformat(" ", "auto" if stamp.second or stamp.microsecond else "minutes")


def _wall(index: pd.DatetimeIndex) -> tuple[Ticks, Ticks]:
    if index.hasnans or index.min().year < 1700 or index.max().year > 2250:
        raise InputError("the pandas Series has a stamp that is missing, or outside the years 1700 to 2250")
    index = index.as_unit("us")
    wall = index.tz_localize(None).asi8
    return wall, wall - index.asi8 if index.tz else np.full(len(wall), NO_OFFSET)


def _stamps(index: pd.Index) -> Stamps | None:
    if isinstance(index, pd.PeriodIndex):
        index = pd.IntervalIndex.from_arrays(index.to_timestamp(), (index + 1).to_timestamp())
    if isinstance(index, pd.IntervalIndex) and isinstance(index.left, pd.DatetimeIndex):
        return Stamps(*_wall(index.left), *_wall(index.right))
    if isinstance(index, pd.DatetimeIndex):
        return Stamps(*_wall(index))
    if isinstance(index, pd.MultiIndex):
        raise InputError("the pandas Series has an index of several levels. Keep only its stamps")
    if not (isinstance(index[0], date) or (isinstance(index[0], str) and sum(map(index[0].count, "-/.:")) >= 2)):
        return None
    try:
        has_offset = pd.to_datetime(index[0], format="ISO8601").tzinfo is not None
        wall, offset = _wall(pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=has_offset)))
        if has_offset:  # local midnights are days, although their offsets differ
            offset = np.array([ticks(pd.Timestamp(stamp).utcoffset() or timedelta(0)) for stamp in index])
        return Stamps(wall + offset if has_offset else wall, offset)
    except (TypeError, ValueError):
        message = f"the pandas Series has stamps such as {brief(index[0])}. Convert them with pandas.to_datetime"
        raise InputError(message) from None
