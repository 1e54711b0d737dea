"""From stamped rows, in any order and with repeats, to intervals that are in order and apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydromod.data.clocks import NO_OFFSET, ends_to_utc, readings, to_utc
from hydromod.data.ends import mended, stated_lengths
from hydromod.data.track import DAY, HOUR, MINUTE, Mask, RowError, Ticks, length_text, stamp_text
from hydromod.spec import Array

MARKET_STEPS = [minutes * MINUTE for minutes in (5, 10, 15, 30, 60)]


@dataclass
class Stamps:
    """What rows say of their time. Offsets are `NO_OFFSET` where the clock is the zone's."""

    wall: Ticks
    offset: Ticks
    end_wall: Ticks | None = None
    end_offset: Ticks | None = None
    lengths: Ticks | None = None
    at_end: bool = False  # the stamp closes its step


class Intervals(NamedTuple):
    starts: Ticks
    ends: Ticks
    values: Array
    rows: Ticks  # where each came from

    def take(self, which: Ticks | Mask) -> "Intervals":
        return Intervals(self.starts[which], self.ends[which], self.values[which], self.rows[which])


def joined(pieces: list[Intervals]) -> Intervals:
    return Intervals._make(np.concatenate(arrays) for arrays in zip(*pieces, strict=True))


class Clash(RowError):
    """Two rows claim the same time."""


def intervals_of(stamps: Stamps, values: Array, zone: str, step: int | None, lone: int, how: list[str]) -> Intervals:
    """`step` is the length of a row if the user gave it, and `lone` that of a single stamp, or 0 to refuse one."""
    wall, offset, rows = stamps.wall, stamps.offset, np.arange(len(values))
    if stamps.end_wall is None and stamps.lengths is None and not step:
        if not stamps.at_end and (by_calendar := _calendar(stamps, zone)):
            return Intervals(*by_calendar, values, rows)
        wall = _steadied(wall, how)
    utc, exists = (ends_to_utc if stamps.at_end else to_utc)(wall, offset, values, zone)
    if not exists.any():
        raise RowError(f"holds only times that the clocks of {zone} skip. Check its `zone`", 0)
    if stamps.end_wall is not None and stamps.end_offset is not None:
        lengths = stated_lengths(wall, utc, stamps.end_wall, stamps.end_offset, zone)
        if step:
            lengths = np.where(lengths > 0, lengths, step if (lengths <= 0).mean() > 0.5 else 0)
        lengths[exists] = mended(utc[exists], lengths[exists], rows[exists], zone, how)
        if step:  # an hour's value may stand in its first quarter, above three empty rows
            held = np.minimum(_cut_short(utc, ~np.isnan(values), step), (utc + lengths)[exists].max() - utc)
            lengths = np.where(np.isnan(values), lengths, np.maximum(lengths, held))
    elif stamps.lengths is not None:
        lengths = stamps.lengths
    else:
        lengths, real = np.zeros_like(utc), slice(None) if exists.all() else exists
        # Seen backwards, a stamp that closes its step opens it.
        seen = (-utc if stamps.at_end else utc)[real]
        lengths[real] = _cut_short(seen, ~np.isnan(values[real]), step) if step else _spacing(seen, rows[real], lone)
    starts = utc - lengths if stamps.at_end else utc
    found = Intervals(starts, starts + lengths, values, rows)
    return found if exists.all() else found.take(exists)


def _calendar(stamps: Stamps, zone: str) -> tuple[Ticks, Ticks] | None:
    """Days and months, which differ in length."""
    if (stamps.wall[:100] % DAY).any() or (stamps.wall % DAY).any() or len(np.unique(stamps.wall)) < 2:
        return None
    dates = stamps.wall.astype("datetime64[us]")
    by_month = np.array_equal(dates.astype("datetime64[M]"), dates)
    dates = dates.astype("datetime64[M]" if by_month else "datetime64[D]")
    distinct, first_row = np.unique(dates, return_index=True)
    step = np.timedelta64(int(np.gcd.reduce(np.diff(distinct).astype(np.int64))), "M" if by_month else "D")
    end_wall = (dates + step).astype("datetime64[us]").astype(np.int64)
    local = stamps.offset == NO_OFFSET
    starts = np.where(local, readings(stamps.wall, zone)[0], stamps.wall - stamps.offset)
    ends = np.where(local, readings(end_wall, zone)[0], end_wall - stamps.offset)
    following = first_row[np.minimum(np.searchsorted(distinct, dates + step), len(distinct) - 1)]
    return starts, np.where(stamps.wall[following] == end_wall, starts[following], ends)


def _steadied(wall: Ticks, how: list[str]) -> Ticks:
    """Loggers and spreadsheets miss the minute by a second or two."""
    if len(wall) < 2 or np.array_equal(wall // MINUTE * MINUTE, wall):
        return wall
    rounded = (wall + MINUTE // 2) // MINUTE * MINUTE
    step = np.gcd.reduce(np.diff(rounded))
    if step < 5 * MINUTE or np.abs(rounded - wall).max() > step / 50:
        return wall
    how.append("stamps rounded to the minute")
    return rounded


def _cut_short(starts: Ticks, valued: Mask, step: int) -> Ticks:
    """Each row holds for `step`, or until the next value."""
    following = np.append(np.unique(starts[valued]), starts.max() + step)
    return np.minimum(following[np.searchsorted(following, starts, side="right")] - starts, step)


def _spacing(starts: Ticks, rows: Ticks, lone: int) -> Ticks:
    """How long each row holds, judged by the stamps alone."""
    spacing = np.diff(starts)
    if len(spacing) and spacing[0] and (spacing == spacing[0]).all():
        return np.full_like(starts, abs(spacing[0]))
    ordered = bool((spacing > 0).all())
    distinct = starts if ordered else np.unique(starts)
    if len(distinct) == 1:
        if not lone:
            raise RowError("has a single stamp, which does not show how long it holds. Add `step`, such as 15min", 0)
        return np.full_like(starts, lone)
    lengths, spacing = _lengths(distinct), np.diff(distinct)
    uneven, closest = spacing % np.minimum(lengths[:-1], lengths[1:]) != 0, spacing.argmin()
    if uneven.any():
        apart = f"these are {length_text(spacing[closest])} apart, and others {length_text(spacing[uneven.argmax()])}"
        cause = f"the stamps are not evenly spaced: {apart}. Say how long a row holds at most, as in `step: 1h`"
        raise RowError(cause, *(rows[starts == stamp][0] for stamp in distinct[closest : closest + 2]))
    return lengths if ordered else lengths[np.searchsorted(distinct, starts)]


def _lengths(starts: Ticks) -> Ticks:
    """The finest spacing, so that a missing row is a gap, except where the resolution itself is coarser.

    That takes a steady market step, on its own grid, either at one end of the series or for a whole day.
    """
    spacing = np.diff(starts)
    lengths = np.full_like(starts, spacing.min())
    wide = np.concatenate([[False], spacing > spacing.min(), [False]])
    stretches = np.flatnonzero(wide[1:] != wide[:-1]).reshape(-1, 2)
    for first, last in stretches[np.diff(stretches)[:, 0] >= 2]:
        inner, step = spacing[first:last], int(spacing[first:last].min())
        steady = (inner == step).sum()
        at_edge = first == 0 or last == len(spacing)
        is_market_step = step in MARKET_STEPS and not (starts[first:last] % min(step, 15 * MINUTE)).any()
        is_no_accident = steady >= 2 and steady * (step // spacing.min() - 1) >= 4  # as missing rows would be
        if is_market_step and is_no_accident and (at_edge or steady * step >= 22 * HOUR):
            stop = last + (last == len(spacing))
            lengths[first:stop] = _lengths(starts[first : last + 1])[: stop - first]
    return lengths


def merged(found: Intervals, zone: str, how: list[str]) -> Intervals:
    """In order, with each repeated row once. Rows that disagree or overlap raise `Clash`."""
    if (found.starts[1:] >= found.ends[:-1]).all():
        return found
    if found.starts[0] > found.starts[-1]:
        how.append("newest first")
    found = found.take(np.lexsort((found.ends, found.starts)))
    full, empty = found.take(~np.isnan(found.values)), found.take(np.isnan(found.values))
    again = (full.starts[1:] == full.starts[:-1]) & (full.ends[1:] == full.ends[:-1])
    overlap = ~again & (full.starts[1:] < full.ends[:-1])
    differs = again & ~np.isclose(full.values[1:], full.values[:-1], rtol=1e-12, atol=0)
    for wrong in (overlap, differs):
        if wrong.any():
            pair = full.take(wrong.argmax() + np.arange(2))
            if wrong is overlap:
                claim = "lies in two intervals, of {} and {}".format(*map(length_text, pair.ends - pair.starts))
            else:
                claim = "has two values, {:.12g} and {:.12g}".format(*pair.values)
            raise Clash(f"{stamp_text(pair.starts[1], zone)} {claim}", *pair.rows)
    if again.any():
        how.append(f"{again.sum():,} repeated {'row' if again.sum() == 1 else 'rows'} counted once")
        full = full.take(np.append(True, ~again))
    # An empty row stays only where nothing else covers its time: it still shows how far the file reaches.
    following = np.append(full.starts, np.iinfo(np.int64).max)[np.searchsorted(full.ends, empty.starts, side="right")]
    empty = empty.take(following >= empty.ends)
    if len(empty.rows):
        empty = empty.take(np.append(True, empty.starts[1:] >= np.maximum.accumulate(empty.ends)[:-1]))
    both = joined([full, empty])
    return both.take(np.argsort(both.starts, kind="stable"))
