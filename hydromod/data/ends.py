"""How long rows hold whose ends are stated."""

import numpy as np

from hydromod.data.clocks import NO_OFFSET, readings
from hydromod.data.track import DAY, HOUR, MINUTE, SECOND, RowError, Ticks, stamp_text

_MOST_ODD = 0.02  # the share of ends that may be misprints


def stated_lengths(wall: Ticks, utc: Ticks, end_wall: Ticks, end_offset: Ticks, zone: str) -> Ticks:
    """Around a clock change, publishers write an interval's end on either clock. The shortest reading is meant."""
    in_zone = np.logical_or(*(reading == utc for reading in readings(wall, zone)))
    on_wall = end_wall - wall
    first, second = (np.where(in_zone, reading - utc, on_wall) for reading in readings(end_wall, zone))
    options = np.stack([np.where(on_wall > 2 * HOUR, first, on_wall), first, np.maximum(first, second)])
    lengths = np.where(options > 0, options, options.max(axis=0)).min(axis=0)
    lengths = np.where(end_offset == NO_OFFSET, lengths, end_wall - end_offset - utc)
    for last in (SECOND, MINUTE):  # 00:00 to 00:59 is an hour
        lengths = np.where((lengths > 0) & ((lengths + last) % (5 * MINUTE) == 0), lengths + last, lengths)
    return lengths


def mended(starts: Ticks, lengths: Ticks, rows: Ticks, zone: str, how: list[str]) -> Ticks:
    """A few rows whose ends cannot be right get the length of the rows beside them, if their starts fit those."""
    if lengths.min() == lengths.max() > 0:
        return lengths
    distinct, place, copies = np.unique(starts, return_inverse=True, return_counts=True)
    sound = np.argsort(np.where(lengths > 0, starts, np.iinfo(np.int64).max))[: max((lengths > 0).sum(), 1)]
    beside = sound[(np.searchsorted(starts[sound], starts) - 1).clip(0)]
    beside = np.where(starts[beside] == starts, sound[min(1, len(sound) - 1)], beside)
    usual, has_next = lengths[beside], place < len(distinct) - 1
    room = np.where(has_next, np.diff(distinct, append=0)[place], usual)
    overruns = (lengths > room) & (room == usual) & (has_next | (usual <= HOUR) & (lengths % DAY == usual))
    odd = (lengths <= 0) | (overruns & (copies[place] == 1) & (len(starts) > 2))  # rows with one start are products
    # A start that is off the grid of its neighbours may be the misprint itself.
    is_in_line = (usual > 0) & ((np.abs(starts - starts[beside]) == usual) | (room == usual) & has_next)
    if odd.any() and odd.sum() <= max(1, _MOST_ODD * len(odd)) and is_in_line[odd].all():
        more = f" and {odd.sum() - 1:,} more" if odd.sum() > 1 else ""
        how.append(f"the row of {stamp_text(starts[odd][0], zone)}{more} read by its start, as its end is misprinted")
        return np.where(odd, np.minimum(usual, room), lengths)
    if (lengths <= 0).any():
        fix = "To read the rows by their starts alone, name just those with `time_column`, or give `step`"
        raise RowError(f"the interval does not end after it starts. {fix}", rows[(lengths <= 0).argmax()])
    return lengths
