"""From what a wall clock showed to UTC, across the hour that spring skips and the one that autumn repeats."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from hydromod.data.track import DAY, HOUR, SECOND, Mask, RowError, Ticks, clock_of, moment, stamp_text, ticks
from hydromod.spec import Array

NO_OFFSET = np.iinfo(np.int32).min * SECOND


def offset_at(tick: int, zone: str) -> int:
    return ticks(moment(tick).astimezone(clock_of(zone)).utcoffset() or timedelta(0))


@lru_cache(maxsize=4096)
def _changes(zone: str, year: int) -> list[tuple[int, int, int]]:
    """When the zone's clocks change in a year, with the offsets before and after."""
    first, last = (ticks(datetime(number, 1, 1, tzinfo=UTC)) for number in (year, year + 1))
    changes = []
    for low in range(first, last, 7 * DAY):
        high = min(low + 7 * DAY, last)
        before, after = offset_at(low, zone), offset_at(high, zone)
        if before != after:
            while high - low > SECOND:
                middle = (low + high) // (2 * SECOND) * SECOND
                low, high = (middle, high) if offset_at(middle, zone) == before else (low, middle)
            changes.append((high, before, after))
    return changes


def readings(wall: Ticks, zone: str) -> tuple[Ticks, Ticks]:
    """Each wall time in UTC, by the offsets before and after any change at that time.

    The two are equal as a rule. The first is earlier in a repeated hour, and later in a skipped one.
    """
    if zone == "UTC" or not len(wall):
        return wall, wall
    low, high = int(wall.min()) - 2 * DAY, int(wall.max()) + 2 * DAY
    changes = [change for year in range(moment(low).year, moment(high).year + 1) for change in _changes(zone, year)]
    if not changes:
        return (wall - offset_at(low, zone),) * 2
    when, before, after = np.array(changes).T
    offsets = np.append(before[0], after)
    first = offsets[np.searchsorted(when + np.maximum(before, after), wall, side="right")]
    second = offsets[np.searchsorted(when + np.minimum(before, after), wall, side="right")]
    return wall - first, wall - second


def skipped_elsewhere(wall: Ticks, zone: str) -> int | None:
    """A missing hour that the clocks of Europe or America skip and those of `zone` do not: a sign of a wrong zone."""
    spacing = np.diff(wall)
    if (spacing == spacing[:1]).all():
        return None
    wall = np.sort(wall, kind="stable")
    spacing = np.diff(wall)
    if not (spacing > 0).any():
        return None
    step = spacing[spacing > 0].min()
    holes = wall[:-1][spacing == step + HOUR] + step
    holes = holes[np.equal(*readings(holes, zone))]
    for other in ("WET", "CET", "EET", "America/New_York"):
        if (skipped := np.greater(*readings(holes, other))).any():
            return int(holes[skipped][0])
    return None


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
        raise RowError(
            f"has a value for {stamp_text(wall[wrong][0])}, which the clocks of {zone} skip. If the stamps follow "
            "another clock, name it, as in `zone: UTC`, or `zone: Etc/GMT-1` for Central European winter time all year",
            wrong.argmax(),
        )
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
            raise RowError(
                f"{stamp_text(stamp)} comes twice as the clocks go back, and the rows are in no order that tells "
                "which is the earlier. Sort them, or give the stamps offsets",
                same[0],
                same[differs][0],
            )
        if differs.any():
            later.extend(same[differs])
        elif len(same) > copies:
            later.append(same[-1])
        elif same[0] in after_turn:
            later.extend(same)
    return later
