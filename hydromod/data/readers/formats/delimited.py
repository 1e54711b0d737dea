"""CSV and other text tables."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hydromod.data.readers.layout import HEAD_ROWS, find_layout, table_of
from hydromod.data.readers.numbers import is_number
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.table import MAX_ROWS, Cells, Table, cells_of, check_size, matches
from hydromod.data.track import Ticks
from hydromod.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NONE = "\x1f"  # for a single column


def read_delimited(text: str, encoding: str) -> Table:
    if len(text) > MAX_ROWS:
        check_size(text.count("\n"))
    if "#" in text and '"' in text:  # a quote in a comment opens no cell
        text = re.sub(r'(?m)^#.*"', lambda line: line[0].replace('"', "'") if line[0].count('"') % 2 else line[0], text)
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
    rows, lines = _rows("\n".join(head), separator)
    layout = find_layout([[cell.strip() for cell in row] for row in rows])
    columns, numbers = _body(text, separator, lines[layout.first], len(rows[layout.first]))
    how = f"{encoding} text{f' with {_SEPARATORS[separator]}' if separator != _NONE else ''}"
    table = table_of(layout, columns, numbers, how=(how,), decimal=None if separator in "\t;|" else ".")
    _refuse_cut_short(text, separator, table)
    return _within_header(table, separator)


def _separator(head: list[str]) -> str:
    """The sign that cuts the rows into the cleanest numbers and times. Commas also stand within those."""
    lines = [line for line in head if line.strip() and not line.startswith("#")]
    sample = [line[:5000] for line in lines if re.search(r"\d", line)][-12:]

    def merit(separator: str) -> float:
        rows = [_rows(line.strip(" "), separator)[0][0] for line in sample]
        rows = [row for row in rows if len(row) > 1 or separator == _NONE]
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


def _rows(text: str, separator: str) -> tuple[list[list[str]], list[int]]:
    """A few rows of any length, and the line on which each begins."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = [(row, reader.line_num + 1) for row in reader]
    return [row for row, _ in rows], [1, *(line for _, line in rows)]


def _body(text: str, separator: str, first_line: int, width: int) -> tuple[list[Cells], Ticks]:
    """The columns from a line on, and each row's line. Rows of another width, such as notes, are padded."""
    if separator == " ":
        text = re.sub("  +", " ", text)
    elif '"' in text and f"{separator} " in text:
        text = re.sub(rf'(?m)(^|{re.escape(separator)}) +"', r'\1"', text)
    content = text.encode()
    body = pa.py_buffer(content)[sum(map(len, islice(io.BytesIO(content), first_line - 1))) :]
    odd: dict[int, str] = {}

    def set_aside(row: "pyarrow.csv.InvalidRow") -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(column) for column in range(width)]
    table = pyarrow.csv.read_csv(
        body,
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(body) + 1),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    columns, count = [column.combine_chunks() for column in table.columns], table.num_rows + len(odd)
    rows = [next(iter(_rows(line[:100_000], separator)[0]), []) for line in odd.values()]
    check_size(count, widest := max(map(len, [names, *rows])))
    if odd:
        columns += [pa.repeat("", table.num_rows)] * (widest - width)
        order = np.argsort(np.append(np.delete(np.arange(count), list(odd)), list(odd)), kind="stable")
        rest = [cells_of("".join(row[column : column + 1]) for row in rows) for column in range(widest)]
        columns = [pa.concat_arrays(parts).take(order) for parts in zip(columns, rest, strict=True)]
    lines = first_line + np.arange(count)
    if '"' in text:  # a quoted cell may span lines
        breaks = np.sum([pc.count_substring(column, "\n").to_numpy() for column in columns], axis=0)
        lines += np.cumsum(breaks) - breaks
        if breaks[-1] and text.count('"') % 2:
            raise InputError(f"line {lines[-1]} opens a quote that is never closed")
    return columns, lines


def _refuse_cut_short(text: str, separator: str, table: Table) -> None:
    """A last row with too few cells and no line end may also have lost some digits."""
    if text.endswith("\n") or len(table.lines) < 2:
        return
    ends = _rows("\n".join(text[-100_000:].rsplit("\n", 2)[-2:]), separator)[0]
    before, last = (table.row(len(table.lines) - back) for back in (2, 1))
    if len(ends[-1]) < len(ends[0]) and kind_of(last[0]) and before[-1] and not last[-1]:
        raise InputError(f"line {table.lines[-1]} is cut short, as by a download that broke off. Download it again")


def _within_header(table: Table, separator: str) -> Table:
    """A row with more cells than the header has lost its order, most often to a comma within a number."""
    if not table.header_rows:
        return table
    named = max(place for row in table.header_rows for place, cell in enumerate(row, 1) if cell or place == 1)
    for column in range(named, min(len(table.columns), max(map(len, table.header_rows)))):
        if any(map(kind_of, table.sample(column, 3))):  # times often go without a header
            named = column + 1
    extra = np.any([matches(column, r"\S") for column in table.columns[named:]], axis=0)
    for row in np.flatnonzero(extra)[:HEAD_ROWS]:
        last, *more = table.row(row)[named - 1 :]
        if any(map(is_number, more)) and (is_number(last) or kind_of(last)):
            cause = ". A number with a comma in it needs quotes" if separator == "," else ""
            raise InputError(f"{table.place([row])} has more cells than the header's {named}{cause}")
    header_rows = [row[:named] for row in table.header_rows]
    return replace(table, headers=table.headers[:named], columns=table.columns[:named], header_rows=header_rows)
