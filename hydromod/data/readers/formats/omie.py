"""The prices of OMIE, the Iberian market: `marginalpdbc` files and the wide daily report.

Both number the periods of a day from midnight in Madrid, straight through a clock change. So a day has 23, 24 or 25
hours, or 92, 96 or 100 quarters.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import dropwhile

import numpy as np

from hydromod.data.clocks import readings
from hydromod.data.readers.numbers import is_gap
from hydromod.data.readers.stamps.periods import LABEL
from hydromod.data.readers.table import Table, cells_of, check_size, words_of
from hydromod.data.track import DAY, HOUR, Ticks, stamp_text, ticks
from hydromod.data.units import parse_unit, unit_in_header
from hydromod.errors import InputError
from hydromod.spec import brief

ZONE = "Europe/Madrid"
_FIRST_QUARTERS = ticks(datetime(2025, 10, 1, tzinfo=UTC))
_Rows = list[tuple[int, list[str]]]  # each with its line


def read_omie(text: str, zone: str | None) -> Table | None:
    """The file's table, or None if it is in neither format."""
    start = re.search(r'(?im)^[ "]*(?:(MARGINALP[DI]BC\w*)"? *(?:[;,\t]|$)|OM(?:IE|EL) - Mercado)', text[:2000])
    if not start:
        return None
    check_size(text.count("\n"))
    separator = next((sign for sign in ";\t" if sign in text), ",")
    lines = enumerate(text[start.start() :].split("\n"), text.count("\n", 0, start.start()) + 1)
    split = (
        (line, re.split(f'{separator}(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in row else separator, row))
        for line, row in lines
    )
    rows = [(line, cells) for line, row in split if any(cells := [cell.strip().strip('"').strip() for cell in row])]
    return _marginal(rows, zone or ZONE) if start[1] else _report(rows, zone or ZONE)


def _midnight(year: str, month: str, day: str, line: int) -> int:
    try:
        if not 1990 <= int(year) <= 2250:
            raise ValueError
        return ticks(datetime(int(year), int(month), int(day), tzinfo=UTC))
    except (ValueError, OverflowError):
        raise InputError(f"line {line}: {brief(f'{year}-{month}-{day}')} is not a date") from None


def _intervals(days: Ticks, periods: Ticks, zone: str, in_quarters: bool | None) -> tuple[Ticks, Ticks]:
    """Unless the labels say so, a day is in quarters if it has more than 25 periods."""
    starts = readings(days, zone)[0]
    hours = (readings(days + DAY, zone)[0] - starts) // HOUR
    lengths = np.empty_like(days)
    for day in np.unique(days):
        rows = days == day
        most, day_hours = periods[rows].max(), hours[rows][0]
        is_quarterly = most > 25 if in_quarters is None else in_quarters
        expected = day_hours * (4 if is_quarterly else 1)
        if most != expected or periods[rows].min() < 1:
            raise InputError(
                f"{stamp_text(day)[:10]} has {day_hours} hours in {zone}, so its periods should run from 1 to "
                f"{day_hours} or {4 * day_hours}, not from {periods[rows].min()} to {most}. The file may be cut short"
            )
        lengths[rows] = HOUR // 4 if is_quarterly else HOUR
    return starts + (periods - 1) * lengths, starts + periods * lengths


def _table(
    name: str,
    columns: dict[str, list[str]],
    units: dict[str, str | None],
    lines: Sequence[int],
    intervals: tuple[Ticks, Ticks],
    zone: str,
    line_word: str,
) -> Table:
    return Table(
        list(columns),
        [cells_of(cells) for cells in columns.values()],
        np.array(lines),
        line_word,
        how=(f"OMIE {name}", f"periods counted from midnight in {zone}"),
        warnings=() if zone == ZONE else (f"OMIE's own clock is {ZONE}, but it is read in {zone}, as `zone` says",),
        decimal=".",
        intervals=intervals,
        zone=zone,
        units=units,
    )


def _marginal(rows: _Rows, zone: str) -> Table:
    """Year, month, day, period, the Portuguese price and the Spanish one, in EUR/MWh. A star ends the file."""
    is_closed = rows[-1][1][0] == "*"
    rows = [
        (line, [cell.removesuffix(".0") for cell in row[:4]] + row[4:]) for line, row in rows if row[0][:1].isdigit()
    ]
    if not rows:
        raise InputError("is an OMIE file with no prices")
    for line, row in rows:
        if len(row) < 6 or any(row[6:]) or not re.fullmatch("[0-9]{1,3}", row[3]):
            raise InputError(f"line {line} should hold a year, month, day, period and two prices")
    days = np.array([_midnight(row[0], row[1], row[2], line) for line, row in rows])
    periods = np.array([int(row[3]) for _, row in rows])
    lacks_quarters = days[-1] >= _FIRST_QUARTERS and periods[-1] <= 25
    if not is_closed and (lacks_quarters or len(rows[-1][1]) < len(rows[0][1])):
        raise InputError(f"is cut short after line {rows[-1][0]}: OMIE ends this file with a star")
    intervals = _intervals(days, periods, zone, None)
    columns = {"ES": [row[5] for _, row in rows], "PT": [row[4] for _, row in rows]}
    lines = [line for line, _ in rows]
    return _table("marginal prices", columns, dict.fromkeys(columns, "EUR/MWh"), lines, intervals, zone, "line")


def _report(rows: _Rows, zone: str) -> Table:
    """A title with the day, a row of periods, and a row for each quantity, with decimal commas."""
    (line, title), *rows = rows
    rows = list(dropwhile(lambda row: not all(LABEL.fullmatch(cell) for cell in [*row[1], "", ""][1:3]), rows))
    dates = [date for cell in title if (date := re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", cell))]
    labels = [LABEL.fullmatch(cell) for cell in rows[0][1][1:] if cell] if rows else []
    if len(dates) != 1 or not labels or not all(labels):
        raise InputError("is an OMIE report, but not one day's prices with a column for each period")
    periods = np.array(
        [(int(label[1]) - 1) * 4 + int(label[2]) if label[2] else int(label[1]) for label in labels if label]
    )
    days = np.full(len(periods), _midnight(dates[0][3], dates[0][2], dates[0][1], line))
    hours = (readings(days + DAY, zone)[0] - readings(days, zone)[0])[0] // HOUR
    if periods[0] == 1 and hours != 24 and len(periods) in (hours, 4 * hours):  # whatever the changed hour is called
        periods = np.arange(1, len(periods) + 1)
    if (turns := np.flatnonzero(np.diff(periods) < 0)).size:  # an intraday session may begin on the eve
        days[: turns[0] + 1] -= DAY
    intervals = _intervals(days, periods, zone, True if labels[0] and labels[0][2] else None)
    columns: dict[str, list[str]] = {}
    units: dict[str, str | None] = {}
    for line, (name, *cells) in rows[1:]:
        if name.upper().startswith(("OMIE -", "OMEL -")):
            raise InputError(f"line {line} begins a second report. Keep each day in a file of its own")
        if not any(cells):
            continue
        if len(cells) < len(periods) or any(cells[len(periods) :]):
            raise InputError(f"line {line} should have a value for each of the {len(periods)} periods")
        unit = unit_in_header(name)
        is_price = words_of(name).startswith("precio marginal")
        if is_price:
            unit = unit or unit_in_header(" ".join(title)) or parse_unit("EUR/MWh")
        factor = round(unit.factor) if unit and is_price else 1
        # Before Portugal joined in July 2007 there was one price, Spain's.
        column = name if not is_price else "PT" if "portugu" in name.lower() else "ES"
        columns.setdefault(column, [_number(cell, factor, line) for cell in cells[: len(periods)]])
        units.setdefault(column, "EUR/MWh" if is_price else unit and unit.name)
    if not columns:
        raise InputError("is an OMIE report with no values")
    return _table("daily report", columns, units, periods.tolist(), intervals, zone, "period")


def _number(cell: str, factor: int, line: int) -> str:
    if is_gap(cell):
        return ""
    if re.fullmatch(r"-?(?:[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+)(?:,[0-9]+)?", cell):
        cell = cell.replace(".", "").replace(",", ".")
    elif not re.fullmatch(r"-?[0-9]+\.[0-9]{1,2}", cell):  # as a spreadsheet may have saved it
        raise InputError(f"line {line}: {brief(cell)} is not a number")
    return f"{Decimal(cell) * factor:f}"
