"""From what a wall clock showed to UTC, across the hour that spring skips and the one that autumn repeats."""

import numpy as np
import pandas as pd

from hydromod.data.track import DAY, SECOND, Mask, RowError, Ticks, clock_of, stamp_text
from hydromod.spec import Array

NO_OFFSET = np.iinfo(np.int32).min * SECOND
_CHANGING = ("WET", "CET", "EET", "America/New_York", "Australia/Sydney")


def offsets_at(utc: Ticks, zone: str) -> Ticks:
    """How far the zone's clocks are ahead of UTC."""
    moments = pd.DatetimeIndex(utc.astype("datetime64[us]"), tz="UTC")
    return moments.tz_convert(clock_of(zone)).tz_localize(None).asi8 - utc


def readings(wall: Ticks, zone: str) -> tuple[Ticks, Ticks]:
    """Each wall time in UTC, by the offsets before and after any change at that time.

    The two are equal as a rule. The first is earlier in a repeated hour, and later in a skipped one.
    """
    if zone == "UTC" or not len(wall):
        return wall, wall
    # Only the days around a change are localised row by row, which is slow before pandas 3.
    day_of_row, days = pd.factorize(wall // DAY * DAY)
    before, after = (offsets_at(days + shift, zone)[day_of_row] for shift in (-DAY, 2 * DAY))
    if (near := np.flatnonzero(before != after)).size:
        local = pd.DatetimeIndex(wall[near].astype("datetime64[us]"))
        moments = local.tz_localize(clock_of(zone), ambiguous="NaT", nonexistent="NaT")
        rows = near[moments.notna()]
        before[rows] = after[rows] = wall[rows] - moments.dropna().asi8
    return wall - before, wall - after


def is_at_a_change(utc: Ticks, zone: str) -> Mask:
    """Whether the zone's clock shows an hour that it, or the clocks of Europe or America, skip or repeat."""
    wall = utc + offsets_at(utc, zone)
    return np.logical_or.reduce([np.not_equal(*readings(wall, other)) for other in (zone, *_CHANGING)])


def to_utc(wall: Ticks, offset: Ticks, values: Array, zone: str) -> tuple[Ticks, Mask]:
    """Each row's moment, and whether it exists: publishers leave an empty row for the skipped hour."""
    local = offset == NO_OFFSET
    if not local.any():
        return wall - offset, ~local
    if zone == "UTC" and local.all():
        return wall, local
    first, second = readings(wall, zone)
    utc = np.where(local, first, wall - offset)
    skipped = local & (first > second)
    if (wrong := skipped & ~np.isnan(values)).any():
        cause = f"has a value for {stamp_text(wall[wrong][0])}, which the clocks of {zone} skip"
        keys = "`zone: UTC`, or `zone: Etc/GMT-1` for Central European winter time all year"
        raise RowError(f"{cause}. If the stamps follow another clock, name it, as in {keys}", wrong.argmax())
    repeated = local & (first < second)
    days = wall // DAY
    for day in np.unique(days[repeated]):
        rows = np.flatnonzero(days == day)
        later = _second_pass(rows, wall, repeated, values)
        utc[later] = second[later]
    return utc, ~skipped


def ends_to_utc(wall: Ticks, offset: Ticks, values: Array, zone: str) -> tuple[Ticks, Mask]:
    """The same for stamps that close their step.

    At the very moment of a change, a logger writes the new time, but an "hour ending" label keeps the old one.
    """
    first, second = readings(wall, zone)
    just_first, just_second = readings(wall - 1, zone)
    opens, closes = (first < second) & (just_first == just_second), (first == second) & (just_first < just_second)
    on_old_clock = closes.sum() > opens.sum() or ((first > second) & ~np.isnan(values)).any()
    utc, exists = to_utc(wall - int(on_old_clock), offset, values, zone)
    return utc + int(on_old_clock), exists


def _second_pass(day: Ticks, wall: Ticks, repeated: Mask, values: Array) -> list[int]:
    """Which of a day's rows belong to the second pass through the repeated hour. Only their order can tell."""
    moves = np.sign(np.diff(wall[day]))[~(repeated[day][1:] & repeated[day][:-1])]
    forward, backward = int((moves > 0).sum()), int((moves < 0).sum())
    in_order = min(forward, backward) <= 0.1 * (forward + backward)
    if backward > forward or (not forward and wall[0] > wall[-1]):
        day = day[::-1]
    rows, others = day[repeated[day]], day[~repeated[day]]
    copies = int(np.unique(wall[others], return_counts=True)[1].min()) if len(others) else 1
    turns = np.flatnonzero(np.diff(wall[rows]) < 0)
    if len(turns):
        after_turn = set(rows[turns[0] + 1 :])
    else:  # a file may begin in the second pass
        begins_here = wall[rows].min() == wall.min() and len(others) and len(set(wall[rows])) * copies == len(rows)
        after_turn = set(rows) if begins_here else set()
    later: list[int] = []
    for stamp in np.unique(wall[rows]):
        same = rows[wall[rows] == stamp]
        differs = ~np.isclose(values[same], values[same[0]], rtol=1e-12, atol=0, equal_nan=True)
        if differs.any() and not in_order:
            cause = f"{stamp_text(stamp)} comes twice as the clocks go back, and no order of the rows tells the earlier"
            raise RowError(f"{cause}. Sort them, or give the stamps offsets", same[0], same[differs][0])
        if differs.any():
            later.extend(same[differs])
        elif len(same) > copies:
            later.append(same[-1])
        elif same[0] in after_turn:
            later.extend(same)
    return later
