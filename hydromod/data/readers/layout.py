"""Where the table lies among a file's rows: under titles and comments, with one header row, several or none."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import numpy as np

from hydromod.data.readers.numbers import is_gap, is_number
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.table import NOT_READ, Cells, Table, cells_of, check_size, matches
from hydromod.data.track import Ticks
from hydromod.data.units import parse_unit
from hydromod.errors import InputError

HEAD_ROWS = 300  # the table must begin within these
_ENOUGH = 40  # records in a row, to be sure that they are the table
Row = Sequence[str]


class Layout(NamedTuple):
    titles: list[Row]
    header_rows: list[Row]
    first: int  # the first row of data


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith(("#", "//", "```")) and not is_gap(row[0])


def _pattern(row: Row) -> str:
    """A letter for each cell: t for a time, n for a number, w for words, and a space for a gap."""
    if is_comment(row):
        return ""
    letters = (" " if is_gap(cell) else "n" if is_number(cell) else "t" if kind_of(cell) else "w" for cell in row)
    return "".join(letters).rstrip()


def find_layout(rows: Sequence[Row]) -> Layout:
    patterns: list[str] = []
    for row in rows[:HEAD_ROWS]:
        patterns.append(_pattern(row))
        if len(patterns) > _ENOUGH and len(set(patterns[-_ENOUGH:])) == 1 and re.search("[tn]", patterns[-1]):
            break
    # A title may hold a small table of its own, under labels such as `valid from:` and `height:`.
    labels = [sum(cell.endswith(":") for cell in row) > 1 for row in rows[: len(patterns)]]
    first = _first_record(patterns, {row + 1 for row, is_labels in enumerate(labels) if is_labels})
    above = [row for row in range(first) if any(rows[row])]
    width, filled = len(patterns[first]), len(patterns[first].replace(" ", ""))
    while above and not patterns[above[-1]] and not is_comment(rows[above[-1]]):  # a row of gaps is no header
        first = above.pop()
    plain = [row for row in above if not is_comment(rows[row])]
    has_plain_header = bool(plain) and (width < 3 or len(rows[plain[-1]]) >= width - 1)
    if above and is_comment(last := rows[above[-1]]) and not has_plain_header and len(last) >= max(width, 2):
        commented = [row for row in above[-2:] if len(rows[row]) == len(last) and (row == above[-1] or len(last) > 2)]
        names: list[Row] = [[rows[row][0].lstrip("#/ "), *rows[row][1:]] for row in commented]
        return Layout([rows[row] for row in above if row not in commented], names, first)
    header = plain[-1:]
    if header and len(patterns[header[0]]) == 1 < filled:
        # One cell is a title over rows with no header, or else the time's own line in a row of units.
        is_under_names = header[0] - 1 in plain and _length(rows[header[0] - 1]) >= width
        header = [header[0] - 1, *header] if is_under_names else []
    while header and len(header) < 4 and header[0] - 1 in plain and _heads_too(rows[header[0] - 1], rows[header[0]]):
        header.insert(0, header[0] - 1)
    return Layout([rows[row] for row in above if row not in header], [rows[row] for row in header], first)


def _first_record(patterns: list[str], labelled: set[int]) -> int:
    """Rows of data have a time in one column, or else numbers. Titles may have those too, but not for long."""
    filled = [row for row, pattern in enumerate(patterns) if pattern]
    times = Counter(place for pattern in patterns for place, letter in enumerate(pattern) if letter == "t")
    records = {row for row in filled if "n" in patterns[row]}
    if times:
        place = max(times, key=lambda place: (times[place], -place))
        timed = {row for row in filled if patterns[row][place : place + 1] == "t"}
        if len(timed) > len({row for row in records - timed if row > min(timed)}) or not records - timed:
            records = timed
        elif len(timed) == 1 and timed <= records and min(timed) > filled[0]:
            records = {row for row in records if row >= min(timed)}
    runs = [list(run) for is_record, run in groupby(filled, records.__contains__) if is_record]
    if not runs:
        raise InputError(f"has no rows of numbers. {NOT_READ}" if any(patterns) else "is empty")
    longest = max(reversed(runs), key=len)
    runs = [run for run in runs if run is longest or run[0] not in labelled]
    usual = {patterns[row] for row in longest[1:] or longest}
    run = next(run for run in runs if usual.intersection(patterns[row] for row in run))
    first = run[0]
    is_under_titles = all(2 * len(patterns[row]) < len(patterns[first]) for row in filled if row < first)
    if len(run) > 1 and "t" not in patterns[first] and is_under_titles:
        pairs = zip_longest(patterns[first], patterns[run[1]], fillvalue=" ")
        return run[1] if any(above == "w" and below in "nt" for above, below in pairs) else first
    # Rows just under the header that are broken or empty are still data, and must not pass for the header.
    for row in reversed([row for row in filled[1:] if row < first]):
        pairs = zip_longest(patterns[row], patterns[run[0]], fillvalue=" ")
        under_header = set(patterns[filled[filled.index(row) - 1]]) <= {"w", " "}
        is_data = all(above in (below, " ") for above, below in pairs if below == "n") and "n" in patterns[row]
        if not (is_data and under_header and len(patterns[filled[filled.index(row) - 1]]) >= len(patterns[row])):
            break
        first = row
    return first


def _heads_too(row: Row, below: Row) -> bool:
    """Whether a row names columns or groups of them, rather than being a title or a `key: value` line."""
    if not any(row[1:]) or row[0].endswith(":") or any(map(kind_of, row)):
        return False
    if any(map(is_number, row)) and not any(map(parse_unit, below)):
        return False
    return not row[0] or _length(row) >= _length(below) or len(row) == len(below) > 2


def _length(row: Row) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell), default=0)


def _headers(header_rows: list[Row], width: int) -> tuple[list[str], list[Row]]:
    # A workbook's numbers carry an exponent, which is no part of a name such as 0.05.
    rows = [[re.sub(r"^([\d.]+)e0$", r"\1", " ".join(cell.split())) for cell in row[:width]] for row in header_rows]
    rows = [row + [""] * (width - len(row)) for row in rows]

    def joined(column: int) -> str:
        parts = list(dict.fromkeys(row[column] for row in rows if row[column]))
        return " ".join(f"[{p}]" if n and parse_unit(p) and p[0] not in "[(" else p for n, p in enumerate(parts))

    names = [name for name in rows[-1] if name and not parse_unit(name)] if rows else []
    if len(set(names)) < len(names):  # a group's name stands once, over its first column
        for row in rows[:-1]:
            for column in range(1, width):
                row[column] = row[column] or row[column - 1]
    return [joined(column) or f"#{column + 1}" for column in range(width)], list(rows)


def table_of(layout: Layout, columns: list[Cells], lines: Ticks, **details: Any) -> Table:
    """The table for the columns under a layout's header, without empty rows, comments and repeated headers."""
    filled, named = len(columns), max(map(_length, layout.header_rows), default=len(columns))
    columns = columns + [cells_of([""] * len(lines)) for _ in range(named - len(columns))]
    headers, header_rows = _headers(layout.header_rows, len(columns))
    # Notes may follow the last column's name, as in `Date;Flow;Station: 12;Missing: -777`.
    notes = [[header] for header in headers[filled:]] if any(": " in header for header in headers[filled:]) else []
    table = Table(headers, columns, lines, header_rows=header_rows, titles=[*layout.titles, *notes], **details)
    if table.all_begin_with_digits(0):
        return table
    marks = "|".join(re.sub(r"(\W)", r"\\\1", row[0]) for row in header_rows if row[0].isascii())
    keep = np.ones(len(lines), bool)
    suspect = matches(columns[0], rf"^\s*(?:#|//|```|\x{{feff}}|(?:{marks})\s*$|$)")
    if suspect.any():
        part = table.keep(suspect)
        first = part.cells(0)
        drop = matches(first, "^(#|//|```)") & ~matches(first, "^#[A-Z/0]+[!?]?$")
        for row in [[""] * len(columns), *header_rows]:
            same = [part.rows_with(column, text) for column, text in enumerate(row) if column or not text]
            drop |= np.logical_and.reduce(same) if same else part.rows_with(0, row[0])
        keep[suspect] = ~drop
    return table.keep(keep)


def table_from_rows(rows: Sequence[Row], how: str) -> Table:
    """The table among a sheet's rows, which may differ in length."""
    layout = find_layout([[cell.strip() for cell in row] for row in rows[:HEAD_ROWS]])
    body = rows[layout.first :]
    check_size(len(body), max(map(len, body)))
    columns = [cells_of(column) for column in zip_longest(*body, fillvalue="")]
    return table_of(layout, columns, np.arange(layout.first, len(rows)) + 1, line_word="row", how=(how,))
