"""One column of one table, as values with their intervals."""

import re
from dataclasses import dataclass, field

import numpy as np

from hydromod.data.intervals import Intervals
from hydromod.data.readers.numbers import is_gap, is_number, read_numbers, refuse_marks_for_gaps
from hydromod.data.readers.stamps.reshaping import reshaped
from hydromod.data.readers.stamps.spelling import Fields, spell
from hydromod.data.readers.stamps.time_columns import TimeColumns, find_time
from hydromod.data.readers.stamps.timing import Timing
from hydromod.data.readers.table import NOT_READ, NoData, Table, listed, matches, squeezed
from hydromod.data.readers.titles import gap_marks_in
from hydromod.data.readers.units.of_column import ColumnUnit
from hydromod.data.source import FileSeries
from hydromod.data.track import NO_STAMPS, Mask, RowError
from hydromod.data.units import Stated
from hydromod.errors import InputError
from hydromod.spec import Array, brief

_SUMMARY = (
    r"(?i)(^|\s)((sub|grand )?totals?|totale|sum|summe|suma|somme|gesamt|min(imum)?|max(imum)?|average|avg|mean"
    r"|median|media|moyenne|mittelwert|count|(off-?)?peak|base(load)?)\b"
)


@dataclass
class Column:
    """`read` fills it in. `table` loses the rows that hold no data, and a `RowError` counts those that are left."""

    name: str  # of its file
    table: Table
    source: FileSeries
    zone: str  # the plant's, until the file or a key gives another
    survey: bool = False  # with no column named, take the first instead of refusing
    found: Intervals = field(init=False)
    header: str = ""
    choices: list[str] = field(default_factory=list)
    stated: Stated = field(default_factory=Stated)
    is_a_guess: bool = False
    proved: dict[str, str | None] = field(default_factory=dict)  # keys that the cells settled, for other files
    how: list[str] = field(default_factory=list)

    def read(self, lone_step: int) -> None:
        source = self.source
        if not len(self.table.lines):
            raise InputError("has no rows of data")
        if self.table.intervals is None and source.time_column is None:
            self.table = reshaped(self.table, source.column)
        self.how = list(self.table.how)
        self._keep_wanted_rows()
        time = TimeColumns() if self.table.intervals else find_time(self.table, source.time_column)
        column = self._choose(time)
        fields = self._keep_data_rows(time, column)
        declared = gap_marks_in(self.table.titles)
        self.how += [f"{mark} is a gap, as the file says" for mark in declared]
        try:
            decimal = None if self.table.intervals else source.decimal
            numbers = read_numbers(self.table, column, decimal, (*source.gap_marks, *declared))
            if not (self.is_a_guess or self.table.intervals):
                is_speed = re.search(r"(?i)speed|wspd|m/s|^ws\d*\b", self.header) is not None
                refuse_marks_for_gaps(numbers.values, source.real_values, is_speed)
        except RowError as error:
            error.args = (f"in column {brief(self.header)}, {error}",)
            raise
        self.proved["decimal"] = numbers.decimal
        if numbers.decimal == ",":
            self.how.append("decimal commas")
        if not self.is_a_guess:
            self.stated = ColumnUnit(self.table, column, numbers).stated(source.unit)
        values, rows = numbers.values, np.arange(len(numbers.values))
        if self.table.intervals:
            self.found, self.zone = Intervals(*self.table.intervals, values, rows), self.table.zone
        elif fields is None:
            self._refuse_row_of_heights(values)
            self.how.append("no stamps, so one row for each step")
            self.found, self.zone = Intervals(NO_STAMPS, NO_STAMPS, values, rows), "UTC"
        else:
            timing = Timing(self.table, time, source, self.zone, self.how)
            self.found = timing.intervals(*fields, values, lone_step)
            self.zone, self.proved["date_order"] = timing.zone, timing.date_order

    def _keep_wanted_rows(self) -> None:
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
                raise InputError(f"has no column of values. {NOT_READ}")
            column, self.is_a_guess = numeric[0], len(numeric) > 1
            if self.is_a_guess and time.across:
                column = time.across[0]
            elif self.is_a_guess and not self.survey:
                names = listed(table.headers[column] for column in numeric)
                raise InputError(f"has several columns of numbers. Name one with `column`: {names}")
        self.header = table.headers[column]
        if column in time.across:
            raise InputError(f"its times run across, as in column {brief(self.header)}. {NOT_READ}")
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
        self._refuse_broken(time, column, dated)
        self._leave_out(~dated)
        time.text = time.text.filter(dated)
        return spell(time.text)

    def _refuse_broken(self, time: TimeColumns, column: int, dated: Mask) -> None:
        assert time.text is not None
        last = len(dated) - 1 - dated[::-1].argmax()
        cells = self.table.cells(column)
        texts = [time.text, *(self.table.columns[each] for each in (0, *time.used))]
        is_summary = np.logical_or.reduce([matches(text, _SUMMARY) for text in texts])
        inside = np.arange(len(dated)) < last
        looks_dated = matches(time.text, r"^\d+[-/.:]\d")
        for row in np.flatnonzero(~dated & ~is_summary & (inside | looks_dated)):
            stamp, cell = time.text[int(row)].as_py(), cells[int(row)].as_py()
            if is_number(cell):
                cause = f"{brief(stamp)} is not a date or time that can be read" if stamp else "has a value but no time"
                raise RowError(cause, row)
            if stamp and inside[row] and not is_gap(cell) and squeezed(cell) not in squeezed(self.header):
                raise RowError(f"begins another table, with {brief(cell)} in this column. {NOT_READ}", row)

    def _footer_without_time(self, column: int) -> Mask:
        footer = np.zeros(len(self.table.lines), bool)
        for row in range(len(footer) - 1, 0, -1):
            cells = self.table.row(row)
            is_note = not is_gap(cells[0]) and not any(cells[1:]) and not re.match(r"\W*\d", cells[0])
            if not ((is_note and (column or " " in cells[0])) or any(re.match(_SUMMARY, cell) for cell in cells)):
                break
            footer[row] = True
        return footer

    def _leave_out(self, rows: Mask) -> None:
        if count := rows.sum():
            more = f" and {count - 1:,} more" if count > 1 else ""
            self.how.append(f"{self.table.place([int(rows.argmax())])}{more} left out as notes or totals")
            self.table = self.table.keep(~rows)

    def _refuse_row_of_heights(self, values: Array) -> None:
        """With no stamps, only its whole numbers above columns of decimals tell a last row of the header from data."""
        first, below = self.table.row(0), self.table.sample(self.table.headers.index(self.header))[1:]
        is_whole = len(first) > 1 and all(re.fullmatch(r"[1-9]\d*", cell) for cell in first if cell)
        is_alone = len(below) > 2 and all(re.search(r"[.,]\d", cell) for cell in below)
        is_apart = is_whole and is_alone and (len(set(first)) == 1 or values[0] > 2 * np.nanmax(values[1:]))
        if is_apart and self.table.header_rows and self.source.time_column is None:
            raise RowError("seems to hold heights or codes, and no values. Remove that row", 0)
