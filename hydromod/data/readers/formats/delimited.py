"""CSV and other text tables."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hydromod.data.readers.layout import HEAD_ROWS, Layout, find_layout, table_from_rows, table_of
from hydromod.data.readers.numbers import is_number
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.table import MAX_ROWS, Table, cells_of, check_size, matches
from hydromod.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NONE = "\x1f"  # for a single column


def read_delimited(text: str, encoding: str) -> Table:
    if len(text) > MAX_ROWS:
        check_size(text.count("\n"))
    head = [line[0].removesuffix("\n") for line in islice(re.finditer(r".*\n|.+|^", text), HEAD_ROWS)]
    declared = re.match(r'"?sep=(.)"?\W*$', head[0], re.IGNORECASE)
    separator = declared[1] if declared and declared[1] in _SEPARATORS else _separator(head)
    if declared:
        text, head[0] = text[len(head[0]) :], ""
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
        head = [line.strip() for line in head]
        plain = [line for line in head if line and line[0] != "#"]
        if len({len(re.split("  +", line)) for line in plain}) == 1 and re.match(r"\D.*  ", plain[0]):
            text, head = re.sub("  +", "\t", text), [re.sub("  +", "\t", line) for line in head]
            separator = "\t"  # single spaces then stand within cells
    details: dict[str, Any] = {
        "how": (f"{encoding} text{f' with {_SEPARATORS[separator]}' if separator != _NONE else ''}",),
        "decimal": None if separator in "\t;|" else ".",
    }
    rows, lines = _rows("\n".join(head), separator, whole=False)
    layout = find_layout([[cell.strip() for cell in row] for row in rows])
    table = _read_regular(text, separator, layout, lines[layout.first], len(rows[layout.first]), details)
    if table is None:
        rows, lines = _rows(text, separator, whole=True)
        table = table_from_rows(rows, np.array(lines), layout, **details)
    _refuse_cut_short(text, separator, table)
    return _within_header(table, separator)


def _separator(head: list[str]) -> str:
    """The sign that cuts the rows into the cleanest numbers and times. Commas also stand within those."""
    lines = [line for line in head if line.strip() and not line.startswith("#")]
    sample = [line[:5000] for line in lines if re.search(r"\d", line)][-12:]

    def merit(separator: str) -> float:
        try:
            rows = [next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)) for line in sample]
        except csv.Error:
            return 0
        if separator != _NONE:
            rows = [row for row in rows if len(row) > 1]
        return sum(any(is_number(cell.strip()) or kind_of(cell.strip()) for cell in row) for row in rows)

    merits = {separator: merit(separator) for separator in "\t;|," if any(separator in line for line in sample)}
    best = max(merits.values(), default=0)
    for separator, found in merits.items():
        if found and found >= 0.6 * best:
            # Under a header of one word, 12,5 is one number.
            is_decimal = separator == "," and "," not in lines[0] and not is_number(lines[0].strip())
            if not (is_decimal and all(is_number(line.strip()) for line in lines[1:])):
                return separator
    return " " if merit(" ") > 2 * merit(_NONE) else _NONE


def _rows(text: str, separator: str, whole: bool) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each begins."""
    # A quote in a comment opens no cell.
    text = re.sub(r'(?m)^#.*"', lambda match: match[0].replace('"', "'") if match[0].count('"') % 2 else match[0], text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in islice(reader, None if whole else HEAD_ROWS):
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(
            f"line {lines[-1]} opens a quote that is never closed, or has a cell that is too long"
        ) from None
    if whole and rows and lines[-1] - lines[-2] > 1 and text.count('"') % 2:
        raise InputError(f"line {lines[-2]} opens a quote that is never closed")
    return rows, lines[:-1]


def _read_regular(
    text: str, separator: str, layout: Layout, first_line: int, width: int, details: dict[str, Any]
) -> Table | None:
    """The quick way, for a body in which few lines have fewer cells than the first, and none has more."""
    if separator == " " or ('"' in text and f'{separator} "' in text):
        return None
    content = text.encode()
    begin = sum(map(len, islice(io.BytesIO(content), first_line - 1)))
    body = np.frombuffer(content, np.uint8)[begin:]
    count = int(np.count_nonzero(body[:-1] == ord("\n"))) + 1
    check_size(count, width)
    short: dict[int, str] = {}

    def set_aside(row: "pyarrow.csv.InvalidRow") -> str:
        short[row.number - 1] = row.text
        return "skip" if row.actual_columns < width and len(short) < 10_000 else "error"

    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows + len(short) != count:  # a quoted cell spans lines
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if short:
        rows = [[*next(iter(_rows(line, separator, whole=False)[0]), []), *[""] * width] for line in short.values()]
        order = np.argsort(np.append(np.delete(np.arange(count), list(short)), list(short)), kind="stable")
        rest = [cells_of(row[column] for row in rows) for column in range(width)]
        columns = [pa.concat_arrays(parts).take(order) for parts in zip(columns, rest, strict=True)]
    return table_of(layout, columns, first_line + np.arange(count), **details)


def _refuse_cut_short(text: str, separator: str, table: Table) -> None:
    """A last row with too few cells and no line end may also have lost some digits."""
    if text.endswith("\n") or len(table.lines) < 2:
        return
    ends = _rows("\n".join(text[-100_000:].rsplit("\n", 2)[-2:]), separator, whole=False)[0]
    before, last = (table.row(len(table.lines) - back) for back in (2, 1))
    if len(ends[-1]) < len(ends[0]) and kind_of(last[0]) and before[-1] and not last[-1]:
        raise InputError(f"line {table.lines[-1]} is cut short, as by a download that broke off")


def _within_header(table: Table, separator: str) -> Table:
    """A row with more cells than the header has lost its order, most often to a comma within a number."""
    if not table.header_rows:
        return table
    named = max(place for row in table.header_rows for place, cell in enumerate(row, 1) if cell or place == 1)
    for column in range(named, min(len(table.columns), max(map(len, table.header_rows)))):
        if any(map(kind_of, table.sample(column, 3))):  # times often go without a header
            named = column + 1
    extra = np.zeros(len(table.lines), bool)
    for column in table.columns[named:]:
        extra |= matches(column, r"\S")
    for row in np.flatnonzero(extra)[:HEAD_ROWS]:
        cells = table.row(row)
        if any(is_number(cell) for cell in cells[named:]) and (
            is_number(cells[named - 1]) or kind_of(cells[named - 1])
        ):
            cause = ". A number with a comma in it needs quotes" if separator == "," else ""
            raise InputError(f"{table.place([row])} has more cells than the header's {named}{cause}")
    header_rows = [row[:named] for row in table.header_rows]
    return replace(table, headers=table.headers[:named], columns=table.columns[:named], header_rows=header_rows)
