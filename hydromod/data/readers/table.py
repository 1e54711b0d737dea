"""A file's cells as text under their headers: the one form that every format is brought to."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydromod.data.track import Mask, Ticks
from hydromod.errors import InputError, suggest
from hydromod.spec import brief

Cells = Any  # a pyarrow array of strings, without nulls

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
NOT_READ = "This layout is not read. The manual's page on data files has a recipe: see 'Tidy a file with pandas'"


class NoData(InputError):
    """A file has nothing for a series. That is a gap, and no fault, if other files of the series have."""


def check_size(rows: int, columns: int = 1) -> None:
    sizes = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (rows * columns, MAX_CELLS)}
    for name, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(f"has more {name} than the limit of {limit:,}")


def cells_of(texts: Iterable[str | bytes]) -> Cells:
    return pa.array(texts, pa.string())


def matches(cells: Cells, pattern: str) -> Mask:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def raw(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The cells' bytes end to end, and where each cell begins and the last one ends."""
    _, bounds, content = cells.buffers()
    bounds = np.frombuffer(bounds, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    return np.frombuffer(content or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def squeezed(text: str) -> str:
    """Text with case and spacing ignored."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _unhyphenated(text: str) -> str:
    return squeezed(re.sub(r"(?<=[^\W\d]{2})-(?=[^\W\d]{2})", "", text))


def words_of(header: str) -> str:
    """A header as plain lower-case words: `HourUTC` gives `hour utc`, and `Début` gives `debut`."""
    plain = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    parted = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", plain)
    return " ".join(re.findall("[a-z]+", parted.lower()))


def listed(names: Iterable[str], most: int = 30) -> str:
    quoted = [brief(name) if len(name) > 120 else repr(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


@dataclass(frozen=True)
class Table:
    headers: list[str]
    columns: list[Cells]
    lines: Ticks  # each row's number in the file
    line_word: str = "line"
    header_rows: Sequence[Sequence[str]] = ()  # the rows that the headers were joined from
    titles: Sequence[Sequence[str]] = ()  # the rows above them
    how: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    decimal: str | None = None  # the mark to assume where no number shows it
    # A format that defines its own time and units gives them here, and nothing is guessed.
    intervals: tuple[Ticks, Ticks] | None = None
    zone: str = "UTC"
    units: dict[str, str] = field(default_factory=dict)  # by header, for every column of values
    product_keys: tuple[str, ...] = ()  # the headers in which all rows of one series must agree
    by_calendar: bool = False  # each interval is a local day, week or month

    def cells(self, column: int) -> Cells:
        return pc.utf8_trim_whitespace(self.columns[column])

    def all_begin_with_digits(self, column: int) -> bool:
        content, bounds = raw(self.columns[column])
        return bool(np.diff(bounds).all() and (content[bounds[:-1]] - ord("0") < 10).all())

    def sample(self, column: int, count: int = 100) -> list[str]:
        """The first cells that are not empty."""
        found = [text for cell in self.columns[column][:count].to_pylist() if (text := cell.strip())]
        if found or len(self.lines) <= count:
            return found
        cells = self.cells(column)
        return cells.filter(pc.not_equal(cells, ""))[:count].to_pylist()

    def row(self, row: int) -> list[str]:
        return [column[int(row)].as_py().strip() for column in self.columns]

    def keep(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        intervals = self.intervals and (self.intervals[0][rows], self.intervals[1][rows])
        columns = [column.filter(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], intervals=intervals)

    def place(self, rows: Sequence[int]) -> str:
        lines = list(dict.fromkeys(str(self.lines[row]) for row in sorted(rows)))
        return f"{self.line_word}{'s' * (len(lines) > 1)} {' and '.join(lines)}"

    def find(self, name: str, among: Iterable[int] | None = None) -> int:
        """The column with this header, or with a header of which only it has this part. `#3` is the third."""
        choices = list(range(len(self.headers)) if among is None else among)
        wanted = squeezed(name)
        for found in (
            [column for column in choices if self.headers[column] == name],
            [column for column in choices if squeezed(self.headers[column]) == wanted],
            [column for column in choices if any(squeezed(row[column]) == wanted for row in self.header_rows)],
            [column for column in choices if wanted == f"#{column + 1}"],
            [column for column in choices if wanted and wanted in squeezed(self.headers[column])],
            [column for column in choices if _unhyphenated(name) in _unhyphenated(self.headers[column]) and wanted],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                names = listed(self.headers[column] for column in found)
                fix = f"Give more of the header, or its place, as in '#{found[0] + 1}'"
                raise InputError(f"{brief(name)} fits {len(found)} columns: {names}. {fix}")
        headers = [self.headers[column] for column in choices]
        hint = suggest(name, headers)
        hint = f"{hint} " if hint.endswith("?") else ""
        known = f"Its columns are {listed(headers) or 'only of times'}"
        if not "".join(headers).isascii() and any(note.startswith("cp1252") for note in self.how):
            known += ". If these are garbled, name the `encoding`, such as cp1250 or cp932"
        refusal = NoData if self.product_keys and among is None else InputError
        raise refusal(f"has no column {brief(name)}. {hint}{known}")

    def rows_with(self, column: int, wanted: str) -> Mask:
        """Where a column holds some text, ignoring case and spacing."""
        encoded = self.cells(column).dictionary_encode()
        fits = np.array([squeezed(text) == squeezed(wanted) for text in encoded.dictionary.to_pylist()], bool)
        return fits[encoded.indices.to_numpy()]
