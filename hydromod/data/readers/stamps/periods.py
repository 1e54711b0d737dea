"""Hours and periods that are numbered within their day: 1 to 24, 0 to 23, 1 to 50, H3Q2."""

import re

import numpy as np
import pyarrow.compute as pc

from hydromod.data.clocks import NO_OFFSET, readings
from hydromod.data.intervals import Stamps
from hydromod.data.readers.table import Cells
from hydromod.data.track import DAY, HOUR, MINUTE, Mask, RowError, Ticks, stamp_text
from hydromod.spec import brief

LABEL = re.compile(r"(?:h|he|p|sp|hour|hora|stunde)? ?(\d{1,3})(?:\.0)? ?[abhx*]?(?: ?q([1-4]))?", re.IGNORECASE)


def read_labels(cells: Cells) -> tuple[Ticks, Ticks]:
    """Each cell's number, and the quarter within it or 0."""
    encoded = cells.dictionary_encode()
    numbers = []
    for text in encoded.dictionary.to_pylist():
        if not (label := LABEL.fullmatch(text)):
            raise RowError(f"{brief(text)} is not the number of an hour or period", pc.index(cells, text).as_py())
        numbers.append((int(label[1]), int(label[2] or 0)))
    number, quarter = np.array(numbers, np.int64)[encoded.indices.to_numpy()].T
    return number, quarter


def first_number(number: Ticks, stamped_at: str | None) -> int:
    """Whether the count begins at 0 or at 1."""
    if stamped_at:
        return int(stamped_at == "end")
    if number.min() <= 1 or number.max() in (24, 25, 48, 96):
        return min(int(number.min()), 1)
    fix = "Add `stamped_at: start` if hour 1 begins at 01:00, or `stamped_at: end` if it ends then"
    raise RowError(f"the hours run from {number.min()} to {number.max()}, so may be counted from 0 or 1. {fix}", 0)


def period_lengths(days: Ticks, count: Ticks) -> Ticks:
    """A period's length by row, from how many a day has. A market may change to shorter periods, never back."""
    distinct, day_of_row = np.unique(days, return_inverse=True)
    most = np.zeros(len(distinct), np.int64)
    np.maximum.at(most, day_of_row, count + 1)
    most = np.maximum.accumulate(most)
    lengths = np.zeros_like(most)
    for per_hour in (1, 2, 4, 6, 12):
        lengths[np.isin(most, [23 * per_hour, 24 * per_hour, 25 * per_hour])] = HOUR // per_hour
    if not lengths[-1]:
        message = f"no day is complete, so the length of period {most[-1]} is unknown. Give it, as in `step: 30min`"
        raise RowError(message, count.argmax())
    known = np.flatnonzero(lengths)
    return lengths[known[np.searchsorted(known, np.arange(len(most)))]][day_of_row]


def numbered_stamps(days: Ticks, since: Ticks, valued: Mask, zone: str, counted: bool) -> tuple[Stamps, Ticks]:
    """Stamps for rows that begin `since` after midnight by their number, for those rows that the day has room for.

    When the clocks change, some publishers count on to 23 or 25, while others follow the clock and so leave out or
    repeat a number. `counted` says which to expect where the numbers fit both.
    """
    midnight = readings(days, zone)[0]
    day_length = readings(days + DAY, zone)[0] - midnight
    since, offset, room = since.copy(), np.full(len(days), NO_OFFSET), np.full(len(days), DAY)
    for day in np.unique(days[day_length != DAY]):
        rows = np.flatnonzero(days == day)
        length = day_length[rows[0]]
        if length > DAY:
            _place_extra_hour(rows, day, since, zone)
        if _counts_on(day + since[rows], since[rows], valued[rows], length, zone, counted):
            offset[rows], room[rows] = day - midnight[rows], length
    if (wrong := valued & (since >= room)).any():
        row = wrong.argmax()
        day_text = f"the {day_length[row] / HOUR:g} hours that {stamp_text(days[row])[:10]} has in {zone}"
        fix = "If the file follows another clock, name it, as in `zone: Europe/Madrid`"
        raise RowError(f"its hour or period lies beyond {day_text}. {fix}", row)
    if not (rows := np.flatnonzero(since < room)).size:
        raise RowError("no hour or period lies within its day", 0)
    return Stamps((days + since)[rows], offset[rows]), rows


def _counts_on(wall: Ticks, since: Ticks, valued: Mask, length: int, zone: str, counted: bool) -> bool:
    first, second = readings(wall, zone)
    beyond = since >= min(length, DAY)
    if length > DAY:
        _, copies = np.unique(since, return_counts=True)
        repeats = copies.max() > copies.min()
        return bool((beyond & valued).any() or (not repeats and (counted or beyond.any())))
    skipped = first > second
    if beyond.any():
        return bool((skipped & valued).any() and not (beyond & valued).any())
    return bool(counted or skipped.any())


def _place_extra_hour(rows: Ticks, day: int, since: Ticks, zone: str) -> None:
    """An hour 25 that stands between hours 2 and 3 is the repeated hour, not the last."""
    extra = since[rows] >= DAY
    moves = np.diff(since[rows][~extra])
    if extra.any() and not (extra[0] or extra[-1]) and ((moves > 0).all() or (moves < 0).all()):
        minutes = np.arange(0, DAY, 15 * MINUTE)
        since[rows[extra]] += minutes[np.less(*readings(day + minutes, zone)).argmax()] - DAY
