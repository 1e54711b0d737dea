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


def mended(starts: Ticks, lengths: Ticks, rows: Ticks, zone: str, warnings: list[str]) -> Ticks:
    """A few rows whose ends cannot be right get the length of the rows beside them, if their starts fit those."""
    if lengths.min() == lengths.max() > 0:
        return lengths
    order = np.argsort(starts, kind="stable")
    start, length = starts[order], lengths[order]
    sound = np.flatnonzero(length > 0)
    fix = "To read the rows by their starts alone, name just those with `time_column`, or give `step`"
    refusal = RowError(f"the interval does not end after it starts. {fix}", rows[(lengths <= 0).argmax()])
    if not len(sound):
        raise refusal
    before = np.searchsorted(start[sound], start) - 1
    after = np.searchsorted(start[sound], start, side="right").clip(max=len(sound) - 1)
    beside = sound[np.where(before >= 0, before, after)]
    usual = length[beside]
    following = np.searchsorted(start, start, side="right")
    room = np.append(start, start[-1] + usual[-1])[following] - start
    is_alone = following - np.searchsorted(start, start) == 1  # two rows with one start are two products
    has_wrong_date = (usual <= HOUR) & (length % DAY == usual)
    overruns = (length > room) & (room == usual) & (has_wrong_date | (following < len(start)))
    odd = (length <= 0) | (overruns & is_alone & (len(start) > 2))
    # A start that is off the grid of its neighbours may be the misprint itself.
    is_in_line = (np.abs(start - start[beside]) == usual) | (room == usual) & (following < len(start))
    if odd.sum() > max(1, _MOST_ODD * len(odd)) or not is_in_line[odd].all():
        if (length <= 0).any():
            raise refusal
        return lengths
    if odd.any():
        more = f". So {'is' if odd.sum() == 2 else 'are'} {odd.sum() - 1:,} more" if odd.sum() > 1 else ""
        warnings.append(
            f"the row of {stamp_text(start[odd][0], zone)} has an end that cannot be right, "
            f"so it is read by its start{more}"
        )
    lengths = lengths.copy()
    lengths[order[odd]] = np.minimum(usual, room)[odd]
    return lengths
