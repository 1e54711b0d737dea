"""One column of one table, as values with their intervals."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hydromod.data.intervals import Intervals
from hydromod.data.readers.numbers import Numbers, is_gap, is_number, read_numbers
from hydromod.data.readers.stamps.day_rows import unfolded
from hydromod.data.readers.stamps.spelling import Fields, kind_of, spell
from hydromod.data.readers.stamps.time_columns import TimeColumns, find_time
from hydromod.data.readers.stamps.timing import Defaults, Timing
from hydromod.data.readers.table import NoData, Table, listed, matches, squeezed
from hydromod.data.readers.titles import gap_marks_in
from hydromod.data.readers.units.of_column import ColumnUnit
from hydromod.data.source import FileSeries
from hydromod.data.track import NO_STAMPS, Mask, RowError
from hydromod.data.units import Stated
from hydromod.errors import InputError
from hydromod.spec import brief

_SUMMARY = (
    r"(?i)(^|\s)((sub|grand )?totals?|totale|sum|summe|suma|somme|gesamt|min(imum)?|max(imum)?|average|avg|mean"
    r"|median|media|moyenne|mittelwert|count|(off-?)?peak|base(load)?)\b"
)
_COMMON_GAP_MARKS = (-777, -999, -999.9, -999.99, -9999, -99999, -999999)


@dataclass
class Column:
    """`read` fills it in. `table` loses the rows that hold no data, and a `RowError` counts those that are left."""

    table: Table
    source: FileSeries
    defaults: Defaults
    survey: bool = False  # with no column named, take the first instead of refusing
    header: str = ""
    choices: list[str] = field(default_factory=list)
    stated: Stated = field(default_factory=Stated)
    zone: str = "UTC"
    is_a_guess: bool = False
    proved: dict[str, str] = field(default_factory=dict)  # keys that the cells settled, which other files may need
    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read(self) -> Intervals:
        source, self.zone = self.source, self.table.zone
        if (
            self.table.intervals is None
            and source.time_column is None
            and squeezed(source.column or "value") == "value"
        ):
            self.table = unfolded(self.table)
        self.how, self.warnings = list(self.table.how), list(self.table.warnings)
        self._keep_wanted_rows()
        time = TimeColumns() if self.table.intervals else find_time(self.table, source.time_column)
        column = self._choose(time)
        fields = self._keep_data_rows(time, column)
        declared = gap_marks_in(self.table.titles)
        self.how += [f"{mark} is a gap, as the file says" for mark in declared]
        try:
            decimal = None if self.table.intervals else source.decimal
            numbers = read_numbers(self.table, column, decimal, (*source.gap_marks, *declared))
        except RowError as error:
            error.args = (f"in column {brief(self.header)}, {error}",)
            raise
        self._note(numbers, column)
        values, rows = numbers.values, np.arange(len(numbers.values))
        if self.table.intervals:
            return Intervals(*self.table.intervals, values, rows)
        if fields is None:
            self.how.append("no stamps, so one row for each step")
            return Intervals(NO_STAMPS, NO_STAMPS, values, rows)
        timing = Timing(self.table, time, source, self.defaults, how=self.how, warnings=self.warnings)
        found = timing.intervals(*fields, values)
        self.zone = timing.zone
        if timing.date_order:
            self.proved["date_order"] = timing.date_order
        return found

    def _keep_wanted_rows(self) -> None:
        if not len(self.table.lines):
            raise InputError("has no rows of data")
        for name, wanted in (self.source.where or {}).items():
            column = self.table.find(name)
            header, rows = self.table.headers[column], self.table.rows_with(column, wanted)
            if not rows.any():
                known = listed(self.table.cells(column).unique()[:1000].to_pylist())
                raise NoData(f"has no row with {brief(wanted)} in column {brief(header)}, only {known}")
            self.table = self.table.keep(rows)
            self.how.append(f"rows where {brief(header)} is {brief(wanted)}")

    def _choose(self, time: TimeColumns) -> int:
        table = self.table
        choices = [column for column in range(len(table.headers)) if column not in (*time.used, *time.others)]
        if table.intervals:
            choices = [column for column in choices if table.headers[column] in table.units]
        samples = {column: table.sample(column) for column in choices}
        choices = [column for column in choices if samples[column] or table.headers[column] != f"#{column + 1}"]
        self.choices = [table.headers[column] for column in choices]
        if self.source.column is not None:
            column = table.find(self.source.column, choices)
        else:
            numeric = [column for column in choices if any(map(is_number, samples[column]))]
            numeric = numeric or [column for column in choices if all(map(is_gap, samples[column]))] or choices[:1]
            if not numeric:
                raise InputError("has no column of values")
            column, self.is_a_guess = numeric[0], len(numeric) > 1
            if self.is_a_guess and not self.survey:
                names = listed(table.headers[column] for column in numeric)
                raise InputError(f"has several columns of numbers. Name one with `column`: {names}")
        self.header = table.headers[column]
        return column

    def _keep_data_rows(self, time: TimeColumns, column: int) -> tuple[Fields, Fields] | None:
        """Leaves out totals, notes and footers. A value with a broken stamp is none of these, and is refused."""
        if self.table.intervals:
            return None
        if time.text is None:
            self._leave_out(self._footer_without_time(column))
            return None
        fields = spell(time.text)
        dated = fields[0].style != 0
        if time.number is not None:
            dated &= ~matches(self.table.cells(time.number), _SUMMARY)
        if dated.all():
            return fields
        if not dated.any():
            raise RowError(f"{brief(time.text[0].as_py())} is not a date or time that can be read", 0)
        self._leave_out(~dated, self._broken(time, column, dated))
        time.text = time.text.filter(pa.array(dated))
        return spell(time.text)

    def _broken(self, time: TimeColumns, column: int, dated: Mask) -> RowError | None:
        assert time.text is not None
        last = len(dated) - 1 - dated[::-1].argmax()
        cells = self.table.cells(column)
        is_summary = np.logical_or.reduce([matches(text, _SUMMARY) for text in (time.text, self.table.columns[0])])
        is_summary |= np.logical_or.reduce([matches(self.table.columns[used], _SUMMARY) for used in time.used])
        inside = np.arange(len(dated)) < last
        looks_dated = matches(time.text, r"^\d+[-/.:]\d")
        for row in np.flatnonzero(~dated & ~is_summary & (inside | looks_dated)):
            stamp, cell = time.text[int(row)].as_py(), cells[int(row)].as_py()
            if is_number(cell):
                cause = f"{brief(stamp)} is not a date or time that can be read" if stamp else "has a value but no time"
                return RowError(cause, row)
            if stamp and inside[row] and not is_gap(cell) and squeezed(cell) not in squeezed(self.header):
                return RowError(f"begins another table, with {brief(cell)} in this column. Keep one in a file", row)
        return None

    def _footer_without_time(self, column: int) -> Mask:
        footer = np.zeros(len(self.table.lines), bool)
        for row in range(len(footer) - 1, 0, -1):
            cells = self.table.row(row)
            is_note = not is_gap(cells[0]) and not any(cells[1:]) and not re.match(r"\W*\d", cells[0])
            if not ((is_note and (column or " " in cells[0])) or any(re.match(_SUMMARY, cell) for cell in cells)):
                break
            footer[row] = True
        return footer

    def _leave_out(self, rows: Mask, fault: RowError | None = None) -> None:
        if fault:
            raise fault
        if count := rows.sum():
            more = f" and {count - 1:,} more" if count > 1 else ""
            self.how.append(f"{self.table.place([int(rows.argmax())])}{more} left out as notes or totals")
            self.table = self.table.keep(~rows)

    def _note(self, numbers: Numbers, column: int) -> None:
        if numbers.decimal:
            self.proved["decimal"] = numbers.decimal
        if numbers.decimal == ",":
            self.how.append("decimal commas")
        for mark in _COMMON_GAP_MARKS:
            if (numbers.values == mark).any():
                self.warnings.append(f"{mark} is read as a value. If it stands for none, add `gap_marks: [{mark}]`")
        if not self.is_a_guess:
            self.stated = ColumnUnit(self.table, column, numbers, self.warnings).stated(self.source.unit)

    def tell_apart(self, first: int, second: int) -> str | None:
        """A `where` that would keep one of two rows, if a label tells them apart."""
        labels = [
            (is_number(one), header, min(one, other or one) if "sequence" in header.lower() else one)
            for header, one, other in zip(
                self.table.headers, self.table.row(first), self.table.row(second), strict=True
            )
            if one != other
            and header != self.header
            and one
            and not kind_of(one)
            and (not is_number(one) or one.isdigit())
        ]
        if not labels:
            return None
        _, header, label = min(labels, key=lambda label: label[0])
        return f"`where: {(self.source.where or {}) | {header: label}!r}`"
