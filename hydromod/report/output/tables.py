"""Tables as CSV, Excel or Parquet, and back, with every digit of every number.

A spreadsheet never takes text for a formula. Excel cells are typed as text. In CSV, text that would be read as
anything else gets an apostrophe in front, which reading takes off again.

Stamps keep their offset in CSV and Excel (2025-10-26T02:00:00+01:00), and their zone's name too in Parquet.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

from hydromod.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

_Cell = str | float | date | None

FORMATS = ("csv", "xlsx", "parquet")

_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|['\x00-\x1f\ufeff]")
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?([+-]\d\d:\d\d(:\d\d)?)?")
_NUMBER = re.compile(r"-?(\d+\.?\d*(e[+-]?\d+)?|inf)", re.ASCII)
# XML cannot hold these, so a workbook spells them as _x001B_, and guards text that looks like such a spelling.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def to_bytes(frame: "pd.DataFrame", kind: str = "csv") -> bytes:
    """The table as a file's content. Its index becomes the first columns, unless it only counts the rows."""
    _check(kind)
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"the table has two columns named '{frame.columns[frame.columns.duplicated()][0]}'")
    if kind == "parquet":
        return _to_parquet(frame)
    columns = [
        [name, *map(_scalar, column.astype(object).where(column.notna(), None))] for name, column in frame.items()
    ]
    if kind == "csv":
        return _to_csv(zip(*columns, strict=True))
    if len(frame) >= _EXCEL_ROWS or len(columns) > _EXCEL_COLUMNS:
        raise InputError(
            f"{len(frame):,} rows of {len(columns):,} columns do not fit an Excel sheet. Use csv or parquet"
        )
    return _to_excel(zip(*columns, strict=True))


def from_bytes(content: bytes, kind: str = "csv", zone: str | None = None) -> "pd.DataFrame":
    """Read what `to_bytes` wrote. Stamps with an offset come back in `zone`: by default Parquet's own, else UTC."""
    import pandas as pd

    _check(kind)
    try:
        if kind == "parquet":
            frame = pd.read_parquet(io.BytesIO(content))
        else:
            header, *rows = _from_csv(content) if kind == "csv" else _from_excel(content)
            columns = zip(*rows, strict=True) if rows else [()] * len(header)
            frame = pd.DataFrame({name: _column(cells) for name, cells in zip(header, columns, strict=True)})
    except (ValueError, OSError, KeyError, BadZipFile, csv.Error) as error:
        raise InputError(f"this is not a {kind} table that hydromod wrote: {error}") from None
    for name, column in frame.items():
        if zone and isinstance(column.dtype, pd.DatetimeTZDtype):
            frame[name] = column.dt.tz_convert(zone)
    return frame


def _check(kind: str) -> None:
    if kind not in FORMATS:
        raise InputError(f"unknown table format '{kind}'. {suggest(kind, FORMATS)}")


def _scalar(value: Any) -> _Cell:
    value = value.item() if hasattr(value, "dtype") and not value.shape else value
    return value if value is None or isinstance(value, int | float | date) else str(value)


def _column(cells: Sequence[Any]) -> "pd.Series":
    import pandas as pd

    given = [cell for cell in cells if cell is not None]
    if given and all(isinstance(cell, datetime) for cell in given):
        return pd.Series(pd.to_datetime(list(cells), utc=given[0].tzinfo is not None))
    return pd.Series(cells, dtype=None if given else float)


def _spell(value: _Cell) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) or not isinstance(_parse(value), str) else value
    return "" if value is None else value.isoformat() if isinstance(value, date) else repr(value)


def _parse(text: str) -> _Cell:
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("-").isdigit() else float(text)
    if _STAMP.fullmatch(text):
        with suppress(ValueError):  # a thirteenth month is text
            return datetime.fromisoformat(text)
    return {"": None, "True": True, "False": False}.get(text, text.removeprefix("'"))


def _to_csv(rows: Iterable[Sequence[_Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_spell, row) for row in rows)
    return text.getvalue().encode()


def _from_csv(content: bytes) -> Iterator[list[_Cell]]:
    return ([_parse(cell) for cell in row] for row in csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def _to_excel(rows: Iterable[Sequence[_Cell]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "B2"
    sheet.column_dimensions["A"].width = 26

    def cell(value: _Cell) -> object:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, int | float) and math.isfinite(value):
            text, kind = repr(value), "n"  # openpyxl itself would keep only 16 digits
        else:
            text = value if isinstance(value, str) and _parse(value) == value else _spell(value)
            text, kind = _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text), "s"
            if len(text) > _EXCEL_CHARACTERS:
                raise InputError(f"a text of {len(text):,} characters does not fit an Excel cell. Use csv or parquet")
        typed = WriteOnlyCell(sheet, text)
        typed.data_type = kind
        return typed

    content = io.BytesIO()
    try:
        for row in rows:
            sheet.append([cell(value) for value in row])
    finally:
        book.save(content)  # also removes the sheet's temporary file
    return content.getvalue()


def _from_excel(content: bytes) -> Iterator[list[_Cell]]:
    from openpyxl import load_workbook
    from openpyxl.utils.escape import unescape

    for row in load_workbook(io.BytesIO(content)).active.values:
        yield [_parse(unescape(cell)) if isinstance(cell, str) else cell for cell in row]


def _to_parquet(frame: "pd.DataFrame") -> bytes:
    from pandas.api.types import infer_dtype

    # A Parquet column has one type, so one that mixes text and numbers is stored as text.
    mixed = [name for name, column in frame.items() if infer_dtype(column) in ("mixed", "mixed-integer")]
    return frame.assign(**{name: frame[name].map(str, na_action="ignore") for name in mixed}).to_parquet(index=False)
