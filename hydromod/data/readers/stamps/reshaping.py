"""Tables that keep a part of the time in their headers or in a name, brought to a row for each step."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydromod.data.readers.stamps.periods import LABEL
from hydromod.data.readers.stamps.spelling import CERTAIN, full_year, kind_of, month_of, spell
from hydromod.data.readers.table import Cells, Table, cells_of, check_size, matches, squeezed, words_of
from hydromod.errors import InputError
from hydromod.spec import brief

_Groups = dict[str, list[int]]  # each quantity's columns, in the order of time
_HOUR = r"([01]?\d|2[0-4])(?::?00|h)?"
_BLOCK = rf"^(?:(.*[A-Za-z])[-_ ])?{_HOUR}[-_]{_HOUR}(?:[-_ ]([A-Za-z].*))?$"
_QUARTER = r"^(.*[A-Za-z])_(0\d\d|100)$"


def reshaped(table: Table, wanted: str | None) -> Table:
    """With a row for each step, unless the `wanted` column is one of the others, such as a day's mean."""
    dates = [column for column in range(len(table.headers)) if any(map(_is_date, table.sample(column, 3)))]
    if (hours := _hours_across(table, dates)) and _is_wanted(table, {"value": hours}, wanted):
        labels = (table.header_rows or [table.headers])[-1]
        times = cells_of([labels[column] for column in hours] * len(table.lines))
        return _unfolded(table, {"value": hours}, "hour", times, [], "a row for each day")
    if (days := _days_across(table)) and (found := _months(table, dates)) and _is_wanted(table, days, wanted):
        months, used = found
        numbers = range(1, len(next(iter(days.values()))) + 1)
        times = cells_of(month and f"{month}-{day:02}" for month in months for day in numbers)
        table = _unfolded(table, days, "date", times, used, "a row for each month")
        exists = pd.to_datetime(times.to_pylist(), format="%Y-%m-%d", errors="coerce").notna()
        # 30 February may be padded, but a true value there is refused like any other wrong date.
        return table.keep(exists | matches(table.columns[-len(days)], r"^\s*[\d.,]*[1-8]"))
    return _with_hours_of_products(table) if dates else table


def _is_date(cell: str) -> bool:
    return kind_of(cell) == "date" and re.search(r"^[^:]*$|[T ]0?0:00(?::00)?(?!:)", cell) is not None


def _is_wanted(table: Table, groups: _Groups, wanted: str | None) -> bool:
    named = wanted is None or any(squeezed(wanted) in squeezed(name) for name in groups)
    for name, columns in groups.items():
        if wanted and not named and table.find(wanted) in columns:
            raise InputError(
                f"{brief(wanted)} holds only a part of each row's time. Read all of it with `column: {brief(name)}`. "
                "If the numbers in the headers are no hours or days, name the `time_column`"
            )
    return named


def _hours_across(table: Table, dates: list[int]) -> list[int]:
    labels = (table.header_rows or [table.headers])[-1]
    hours = [n for n, label in enumerate(labels) if LABEL.fullmatch(label) or kind_of(label) in ("clock", "range")]
    # With hourly rows, numbered columns are scenarios or turbines.
    days = table.sample(dates[0], 3) if dates else []
    is_daily = days and all(map(_is_date, days)) and len(set(days)) == len(days)
    return hours if is_daily and any(23 * per_hour <= len(hours) <= 25 * per_hour for per_hour in (1, 2, 4)) else []


def _days_across(table: Table) -> _Groups:
    """Columns that differ only in a number from 1 to 31, as from `Flow01` to `Flow31`."""
    groups: dict[str, dict[int, int]] = {}
    for column, header in enumerate(table.headers):
        if parts := re.fullmatch(r"(?i)(?:d|day|d[ií]a|tag|jour|(\D*?))[ _]?(\d\d?)(?:st|nd|rd|th)?(\D.*)?", header):
            groups.setdefault(f"{parts[1] or 'value'}{parts[3] or ''}", {})[int(parts[2])] = column
    days = list(range(1, max(map(len, [*groups.values(), range(30)])) + 1))
    found = {name: [group[day] for day in days] for name, group in groups.items() if sorted(group) == days}
    return found if len(days) <= 31 else {}


def _months(table: Table, dates: list[int]) -> tuple[list[str], list[int]] | None:
    """Each row's month as 2025-03, and the columns that tell it. None unless the rows are months."""
    if dates:
        found = spell(table.cells(dates[0]))[0]
        dated = found.style != 0
        year = np.where(found.style < 0, full_year(found.year), found.year)
        for month, day in ((found.month, found.day), (found.day, found.month)):
            is_monthly = (day[dated] == 1).all() or (day[dated] >= 28).all()
            if is_monthly and (day is found.day or (found.style != CERTAIN).all()):
                return [f"{y}-{m:02}" if m else "" for y, m in zip(year, month, strict=True)], dates[:1]
        return None
    others = [column for column, header in enumerate(table.headers) if not re.search(r"\d", header)]
    for used in [*([column] for column in others), *map(list, pairwise(others))]:
        cells = ([cell.removesuffix(".0") for cell in table.cells(column).to_pylist()] for column in used)
        texts = list(map("-".join, zip(*cells, strict=True)))
        if all(map(_month, texts[:2])):
            return [_month(text) or text for text in texts], used
    return None


def _month(text: str) -> str:
    """From `202503`, `03/2025` or `2025-Mar`."""
    year = re.match(r"((?:19|20)\d\d)-?(\w+)$", text) or re.match(r"(\w+)[ /.-]((?:19|20)\d\d)$", text)
    month = next((part for part in year.groups() if len(part) != 4 or part.isalpha()), "") if year else ""
    number = int(month) if month.isdecimal() else month_of(words_of(month))
    return f"{re.findall('[0-9]{4}', text)[0]}-{number:02}" if 1 <= number <= 12 else ""


def _unfolded(table: Table, groups: _Groups, name: str, times: Cells, dropped: list[int], how: str) -> Table:
    folded = {*dropped, *(column for columns in groups.values() for column in columns)}
    others = [column for column in range(len(table.headers)) if column not in folded]
    check_size(len(times), len(others) + len(groups) + 1)
    row, part = np.divmod(np.arange(len(times)), len(times) // len(table.lines))
    columns = [*(table.columns[column].take(row) for column in others), times]
    for group in groups.values():
        columns.append(pa.concat_arrays([table.columns[n] for n in group]).take(part * len(table.lines) + row))
    headers, lines = [*(table.headers[column] for column in others), name, *groups], table.lines[row]
    return replace(table, headers=headers, columns=columns, lines=lines, header_rows=(), how=(*table.how, how))


def _with_hours_of_products(table: Table) -> Table:
    """`POS_00_04` becomes the product `POS` from 00:00 to 04:00, and `POS_001` its first period."""
    samples = [table.sample(column, 5) for column in range(len(table.headers))]
    if any(kind_of(cell) and ":" in cell and not _is_date(cell) for sample in samples for cell in sample):
        return table
    for column, sample in enumerate(samples):
        is_product = re.search("produ[ck]t|blo[ck]", table.headers[column].lower())
        layouts = [("hours", _BLOCK, r"\1\4", r"\2:00 - \3:00")]
        if is_product and matches(table.cells(column), "_092$").any():  # a part of a day might be hours as well
            layouts.append(("period", _QUARTER, r"\1", r"\2"))
        for name, pattern, *parts in layouts:
            is_named = all(re.match(pattern, cell) and not kind_of(cell) for cell in sample)
            if sample and is_named and (is_product or "_00_" in sample[0]):
                product, times = (pc.replace_substring_regex(table.cells(column), pattern, to) for to in parts)
                columns = [*table.columns[:column], product, *table.columns[column + 1 :], times]
                header_rows = [[*row, name] for row in table.header_rows]
                return replace(table, headers=[*table.headers, name], columns=columns, header_rows=header_rows)
    return table
