"""Excel workbooks, and the HTML tables that some publishers pass off as such."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from html.parser import HTMLParser
from typing import Any

from hydromod.data.readers.layout import table_from_rows
from hydromod.data.readers.table import MAX_CELLS, Table, check_size, listed, squeezed
from hydromod.errors import InputError
from hydromod.spec import brief

_Sheet = Any  # openpyxl's read-only worksheet, which carries no types

MAX_UNPACKED_MB = 1000


def cell_text(value: object) -> str:
    """A typed value as text that can be read only one way."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # The exponent marks the point as a decimal one, whatever the cells of text beside it use.
        return f"{value!r}e0" if repr(value)[-1].isdigit() and "e" not in repr(value) else repr(value)
    if isinstance(value, datetime) and value.year <= 1900:  # how a time of day from 24:00 comes back
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def read_workbook(content: bytes, sheet: str | None) -> Table:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = archive.infolist()
        if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
            raise InputError("is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV")
        if sum(part.file_size for part in parts) > MAX_UNPACKED_MB * 10**6:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_MB} MB")
        for part in (part for part in parts if re.fullmatch(r"xl/worksheets/.*\.xml", part.filename)):
            _check_sheet_size(archive, part)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            chosen = _choose(book.worksheets, sheet)
            rows = _rows(chosen)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in any of openpyxl's layers
        raise InputError(f"cannot be read as a workbook: {brief(str(error.__cause__ or error))}") from None
    return table_from_rows(rows, f"Excel sheet {brief(chosen.title)}")


def _check_sheet_size(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    """Counts the tags of rows and cells, which is hundreds of times quicker than parsing them."""
    rows = cells = 0
    with archive.open(part) as sheet:
        chunk = sheet.read(1 << 20)
        first = re.search(rb"<(\w+:|)sheetData", chunk)
        prefix = first[1] if first else b""
        if stated := re.search(rb'dimension ref="[A-Z\d]+:[A-Z]+(\d{1,12})"', chunk):
            check_size(int(stated[1]))
        may_have_too_many_cells = part.file_size > len(b"<c/>") * MAX_CELLS
        while chunk:
            rows += chunk.count(b"<%brow" % prefix)
            cells += chunk.count(b"<%bc" % prefix) if may_have_too_many_cells else 0
            check_size(rows, cells // max(rows, 1))
            chunk = sheet.read(1 << 20)


def _rows(sheet: _Sheet, most: int | None = None) -> list[list[str]]:
    sheet.reset_dimensions()  # other programs state them wrongly
    rows, width = [], 1
    for row in sheet.iter_rows(values_only=True, max_row=most):
        cells = [cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width = max(width, len(row))
        check_size(len(rows), width)
    return rows


def _choose(sheets: list[_Sheet], name: str | None) -> _Sheet:
    titles = listed(sheet.title for sheet in sheets)
    if name is not None:
        found = [sheet for sheet in sheets if squeezed(sheet.title) == squeezed(name)]
        found = found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]
        if not found:
            raise InputError(f"has no sheet {brief(name)}. Its sheets are {titles}")
        return found[0]
    if len(sheets) > 1:
        # A cover or a sheet of notes has few rows with a figure beside another cell.
        heads = (_rows(sheet, 100) for sheet in sheets)
        sizes = [sum(len(row) > 1 and any(cell[-1:].isdigit() for cell in row) for row in head) for head in heads]
        sheets = [sheet for sheet, size in zip(sheets, sizes, strict=True) if size >= min(2, max(sizes))]
    if len(sheets) != 1:
        raise InputError(f"has the sheets {titles}. Name one, as in `sheet: {sheets[0].title}`")
    return sheets[0]


class _HtmlRows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.span = 0  # of the open cell

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self.span = 0
        elif tag in ("td", "th") and self.rows:
            span = dict(attrs).get("colspan") or ""
            self.span = int(span) if span.isdecimal() and len(span) < 4 else 1
            self.rows[-1] += [""] * self.span
            check_size(len(self.rows), len(self.rows[-1]))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self.span = 0

    def handle_data(self, data: str) -> None:
        if self.span:
            self.rows[-1][-self.span] += data


def read_html(text: str) -> Table:
    parser = _HtmlRows()
    parser.feed(text)
    if not parser.rows:
        raise InputError("is a web page with no table. The download may have failed")
    return table_from_rows(parser.rows, "HTML table")
