"""The prices of OMIE, the Iberian market: `marginalpdbc` files and the wide daily report.

Both number the periods of a day from midnight in Madrid, straight through a clock change. So a day has 23, 24 or 25
hours, or 92, 96 or 100 quarters.
"""

import csv
import re
from dataclasses import replace
from decimal import Decimal
from itertools import dropwhile

import numpy as np

from hydromod.data.clocks import readings
from hydromod.data.readers.numbers import is_gap
from hydromod.data.readers.stamps.dates import INVALID, day_numbers
from hydromod.data.readers.stamps.periods import LABEL
from hydromod.data.readers.table import Table, cells_of, check_size, words_of
from hydromod.data.track import DAY, HOUR, Ticks, stamp_text
from hydromod.data.units import parse_unit, unit_in_header
from hydromod.errors import InputError
from hydromod.spec import brief

_FIRST_QUARTERS = np.datetime64("2025-10-01", "us").astype(np.int64)
_Rows = list[tuple[int, list[str]]]  # each with its line


def read_omie(text: str, zone: str | None) -> Table | None:
    """The file's table, or None if it is in neither format."""
    start = re.search(r'(?im)^[ "]*(?:(MARGINALP[DI]BC\w*)"? *(?:[;,\t]|$)|OM(?:IE|EL) - Mercado)', text[:2000])
    if not start:
        return None
    check_size(text.count("\n"))
    separator, zone = next((sign for sign in ";\t" if sign in text), ","), zone or "Europe/Madrid"
    split = csv.reader(text[start.start() :].split("\n"), delimiter=separator, skipinitialspace=True)
    stripped = ([cell.strip() for cell in row] for row in split)
    rows = [(line, row) for line, row in enumerate(stripped, text.count("\n", 0, start.start()) + 1) if any(row)]
    name, table = ("marginal prices", _marginal(rows, zone)) if start[1] else ("daily report", _report(rows, zone))
    return replace(table, how=(f"OMIE {name}", f"periods counted from midnight in {zone}"), decimal=".", zone=zone)


def _midnights(dates: _Rows) -> Ticks:
    """Of rows that begin with a year, a month and a day."""
    numbers = [[int(cell) if re.fullmatch("[0-9]{1,4}", cell) else 0 for cell in row[:3]] for _, row in dates]
    days = day_numbers(*np.array(numbers).T)
    if (days == INVALID).any():
        line, row = dates[days.argmin()]
        raise InputError(f"line {line}: {brief('-'.join(row[:3]))} is not a date")
    return days * DAY


def _hours_in(days: Ticks, zone: str) -> Ticks:
    return (readings(days + DAY, zone)[0] - readings(days, zone)[0]) // HOUR


def _intervals(days: Ticks, periods: Ticks, zone: str, says_quarters: bool = False) -> tuple[Ticks, Ticks]:
    """Unless the labels say so, a day is in quarters if it has more than 25 periods."""
    starts, hours, lengths = readings(days, zone)[0], _hours_in(days, zone), np.empty_like(days)
    for day in np.unique(days):
        rows = days == day
        least, most, day_hours = periods[rows].min(), periods[rows].max(), hours[rows][0]
        per_hour = 4 if says_quarters or most > 25 else 1
        if most != day_hours * per_hour or least < 1:
            raise InputError(
                f"{stamp_text(day)[:10]} has {day_hours} hours in {zone}, so its periods should run from 1 to "
                f"{day_hours} or {4 * day_hours}, not from {least} to {most}. The file may be cut short"
            )
        lengths[rows] = HOUR // per_hour
    return starts + (periods - 1) * lengths, starts + periods * lengths


def _marginal(rows: _Rows, zone: str) -> Table:
    """Year, month, day, period, the Portuguese price and the Spanish one, in EUR/MWh. A star ends the file."""
    is_closed = rows[-1][1][0] == "*"
    rows = [(line, [cell.removesuffix(".0") for cell in row]) for line, row in rows if row[0][:1].isdigit()]
    if not rows:
        raise InputError("is an OMIE file with no prices")
    for line, row in rows:
        if len(row) < 6 or any(row[6:]) or not re.fullmatch("[0-9]{1,3}", row[3]):
            raise InputError(f"line {line} should hold a year, month, day, period and two prices")
    days, periods = _midnights(rows), np.array([int(row[3]) for _, row in rows])
    lacks_quarters = days[-1] >= _FIRST_QUARTERS and periods[-1] <= 25
    if not is_closed and (lacks_quarters or len(rows[-1][1]) < len(rows[0][1])):
        raise InputError(f"is cut short after line {rows[-1][0]}: OMIE ends this file with a star")
    columns = [cells_of(row[place] for _, row in rows) for place in (5, 4)]
    lines, units = np.array([line for line, _ in rows]), {"ES": "EUR/MWh", "PT": "EUR/MWh"}
    return Table(list(units), columns, lines, intervals=_intervals(days, periods, zone), units=units)


def _report(rows: _Rows, zone: str) -> Table:
    """A title with the day, a row of periods, and a row for each quantity, with decimal commas."""
    (line, title), *rows = rows
    rows = list(dropwhile(lambda row: not all(LABEL.fullmatch(cell) for cell in [*row[1], "", ""][1:3]), rows))
    dates = [(line, cell.split("/")[::-1]) for cell in title if re.fullmatch(r"\d\d?/\d\d?/\d{4}", cell)]
    labels = [label for cell in rows[0][1][1:] if (label := LABEL.fullmatch(cell))] if rows else []
    if len(dates) != 1 or not labels or len(labels) < sum(map(bool, rows[0][1][1:])):
        raise InputError("is an OMIE report, but not one day's prices with a column for each period")
    periods = np.array([(int(label[1]) - 1) * 4 + int(label[2]) if label[2] else int(label[1]) for label in labels])
    days = np.repeat(_midnights(dates), len(periods))
    hours = _hours_in(days, zone)[0]
    if periods[0] == 1 and hours != 24 and len(periods) in (hours, 4 * hours):  # whatever the changed hour is called
        periods = np.arange(1, len(periods) + 1)
    if (turns := np.flatnonzero(np.diff(periods) < 0)).size:  # an intraday session may begin on the eve
        days[: turns[0] + 1] -= DAY
    intervals = _intervals(days, periods, zone, says_quarters=bool(labels[0][2]))
    columns, units = [], {}
    for line, (name, *cells) in rows[1:]:
        if name.upper().startswith(("OMIE -", "OMEL -")):
            raise InputError(f"line {line} begins a second report. Keep each day in a file of its own")
        if any(cells) and (len(cells) < len(periods) or any(cells[len(periods) :])):
            raise InputError(f"line {line} should have a value for each of the {len(periods)} periods")
        unit, factor = unit_in_header(name), 1
        if words_of(name).startswith("precio marginal"):  # before Portugal joined in July 2007, only Spain's
            stated = unit or unit_in_header(" ".join(title))
            unit, factor = parse_unit("EUR/MWh"), round(stated.factor) if stated else 1
            name = "PT" if "portugu" in name.lower() else "ES"
        if any(cells) and name not in units:
            columns.append(cells_of([_number(cell, factor, line) for cell in cells[: len(periods)]]))
            units[name] = unit.name if unit else ""
    if not columns:
        raise InputError("is an OMIE report with no values")
    return Table(list(units), columns, periods, "period", intervals=intervals, units=units)


def _number(cell: str, factor: int, line: int) -> str:
    if is_gap(cell):
        return ""
    if re.fullmatch(r"-?(?:[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+)(?:,[0-9]+)?", cell):
        cell = cell.replace(".", "").replace(",", ".")
    elif not re.fullmatch(r"-?[0-9]+\.[0-9]{1,2}", cell):  # as a spreadsheet may have saved it
        raise InputError(f"line {line}: {brief(cell)} is not a number")
    return f"{Decimal(cell) * factor:f}"
