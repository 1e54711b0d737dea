"""Which number is the day and which the month, judged from all the dates of a column together."""

from itertools import product

import numpy as np

from hydromod.data.readers.numbers import Ambiguous
from hydromod.data.readers.stamps.spelling import CERTAIN, full_year
from hydromod.data.track import Mask, RowError, Ticks, moment

INVALID = np.iinfo(np.int64).min
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def day_numbers(year: Ticks, month: Ticks, day: Ticks) -> Ticks:
    """Days since 1970, or `INVALID`."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = np.array([months, months + np.timedelta64(1, "M")], "datetime64[D]").astype(np.int64)
    valid = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(valid, first + day - 1, INVALID)


def read_dates(dates: np.ndarray, order: str | None, usual: str | None, within_days: bool) -> tuple[Ticks, str | None]:
    """The day number for each column of `dates`, whose rows are style, year, month and day, and the order found.

    `order` is the user's. The publisher's `usual` one counts only where the dates leave it open.
    """
    changes = np.append(True, (dates[:, 1:] != dates[:, :-1]).any(axis=0))
    firsts = np.flatnonzero(changes)
    try:
        days, order = _read_runs(dates[:, firsts].astype(np.int64), order, within_days)
    except RowError as error:
        if usual and isinstance(error, Ambiguous):
            return read_dates(dates, usual, None, within_days)
        error.rows = firsts[error.rows].tolist()
        raise
    return np.repeat(days, np.diff(np.append(firsts, len(changes)))), order


def _read_runs(dates: Ticks, order: str | None, within_days: bool) -> tuple[Ticks, str | None]:
    styles = [int(style) for style in np.unique(dates[0])]
    options = [_possible(dates, style, order) for style in styles]
    readings = {orders: np.zeros(dates.shape[1], np.int64) for orders in product(*options)}
    for orders, days in readings.items():
        for style, option, name in zip(styles, options, orders, strict=True):
            days[dates[0] == style] = option[name]
    orders, days = next(iter(readings.items()))
    if any(not np.array_equal(days, other) for other in readings.values()):
        orders = _likeliest(readings, within_days or len(styles) > 1)
        days = readings[orders]
    elif len(readings) > 1:
        return days, None
    if CERTAIN in styles and len(styles) > 1:
        _refuse_swapped(dates, days)
    named = set(orders) - {""}
    return days, named.pop() if len(named) == 1 else None


def _possible(dates: Ticks, style: int, order: str | None) -> dict[str, Ticks]:
    """The day numbers by each order under which all dates of one style exist."""
    rows = np.flatnonzero(dates[0] == style)
    _, third, second, first = dates[:, rows]
    year = full_year(third) if style < 0 else third
    days = {"" if style == CERTAIN else "dmy": day_numbers(year, second, first)}
    if style != CERTAIN:
        days["mdy"] = day_numbers(year, first, second)
        days["ymd"] = day_numbers(full_year(first), second, third)  # a year of four digits is no valid day
        days = {order: days[order]} if order else days
    valid = {name: numbers for name, numbers in days.items() if (numbers != INVALID).all()}
    if not valid:
        name = min(days, key=lambda name: (days[name] == INVALID).sum())
        why = "as `date_order` says" if order else "which fits most rows"
        cause = f"is not a date with the {ORDER_NAMES[name]}, {why}" if name else "is not a date"
        raise RowError(cause, rows[days[name].argmin()])
    # Nobody who writes dates with full stops puts the month first.
    return {"dmy": valid["dmy"]} if abs(style) == ord(".") and "dmy" in valid else valid


def _jumps(days: Ticks) -> int:
    return int((np.abs(np.diff(days)) > 1).sum())


def _likeliest(readings: dict[tuple[str, ...], Ticks], may_judge: bool) -> tuple[str, ...]:
    """The one order under which each day follows the last, where every other would jump by months."""
    distinct: dict[bytes, tuple[str, ...]] = {}
    for orders in sorted(readings, key=lambda orders: len(set(orders))):
        distinct.setdefault(readings[orders].tobytes(), orders)
    best, second = sorted(distinct.values(), key=lambda orders: _jumps(readings[orders]))[:2]
    days, other = readings[best], readings[second]
    if may_judge and _jumps(days) < _jumps(other) and _jumps(days) <= len(days) // 4:
        return best
    row = (days != other).argmax()
    one, two = (f"{date.day} {date:%B %Y}" for date in (moment(each[row] * 86400 * 10**6) for each in (days, other)))
    keys = next(pair for pair in zip(best, second, strict=True) if pair[0] != pair[1])
    fix = f"Add `date_order: {keys[0]}` or `date_order: {keys[1]}`"
    raise Ambiguous(f"could be {one} or {two}, and no other date tells. {fix}", row)


def _refuse_swapped(dates: Ticks, days: Ticks) -> None:
    """A spreadsheet set to the other order converts the dates that it can, wrongly, and leaves the rest as text."""
    converted: Mask = dates[0] == CERTAIN
    swapped = np.where(converted, day_numbers(dates[1], dates[3], dates[2]), days)
    if (swapped != INVALID).all() and _jumps(swapped) < _jumps(days):
        cause = "seems to have its day and month swapped, as by a spreadsheet that converted only some of the dates"
        raise RowError(f"{cause}. Use the file as it was downloaded", (swapped != days).argmax())
