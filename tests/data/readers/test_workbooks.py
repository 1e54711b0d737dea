import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from hydromod.data.readers import table
from hydromod.data.readers.formats import workbook

EXPECTED = ("2025-03-04T00:00Z", 60, [1.234, 2])
STAMPED = [["time", "x"], [datetime(2025, 3, 4), 1.234], [datetime(2025, 3, 4, 1), 2]]


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        made = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = made.create_sheet(name)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book


@pytest.mark.parametrize(
    "rows",
    [
        STAMPED,
        [["Prices"], [], *([None, *row] for row in STAMPED), [None, "Total", 3.234]],
        [["date", "time", "x"], [date(2025, 3, 4), time(0), 1.234], [date(2025, 3, 4), time(1), "2,0"]],
        [["date", "hour", "x"], [date(2025, 3, 4), 1, 1.234], [None, 2, 2]],
        [["time", "x"], [45720, 1.234], [45720 + 1 / 24, 2]],
    ],
)
def test_typed_cells(read, book, rows):
    assert read(book(Data=rows)) == EXPECTED


def test_hour_24_and_headers_that_are_numbers(read, book):
    rows = [
        ["date", "hour", 0.1, 0.15],
        [date(2025, 3, 3), time(23), 5, 0],
        [date(2025, 3, 3), datetime(1900, 1, 1), 6, 0],
    ]
    assert read(book(Data=rows), 0.1) == ("2025-03-03T22:00Z", 60, [5, 6])


def test_sheets(read, refusal, book):
    assert read(book(Notes=[["Made in 2025"]], Data=STAMPED)) == EXPECTED
    path = book(Old=[*STAMPED, [datetime(2025, 3, 4, 2), 3]], New=STAMPED)
    assert "sheet: Old" in refusal(path)
    assert read(path, sheet="new") == read(path, sheet=3) == EXPECTED
    assert "'Old', 'New'" in refusal(path, sheet="Other")


def test_a_damaged_workbook(refusal, book):
    assert "cannot be read as a workbook" in refusal(book(Data=STAMPED).read_bytes()[:-40])


@pytest.mark.parametrize("start", ["2025-03-04 00:00", "2025-03-04 01:00+01:00"])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_parquet(read, start, dtype, tmp_path):
    frame = pd.DataFrame({"x": [1.234, 2]}, pd.date_range(start, periods=2, freq="h"), dtype=dtype)
    assert read(frame.to_parquet()) == read(frame.reset_index().to_parquet()) == EXPECTED


def test_limits(refusal, book, monkeypatch, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501 * 10**6)
    assert "limit of 500 MB" in refusal(tmp_path / "huge.csv")
    assert "limit of 5,000,000" in refusal(b"1\n" * 5_000_001)
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    assert "more rows than the limit" in refusal(book(Data=STAMPED))
    assert "more rows than the limit" in refusal(pd.DataFrame({"x": [1, 2, 3]}).to_parquet())
    monkeypatch.setattr(workbook, "MAX_UNPACKED_MB", 0)
    assert "unpacks to more" in refusal(book(Data=STAMPED))


@pytest.mark.parametrize("stated", ["A1:A6000000", "A1:A2", None])
def test_a_small_workbook_of_too_many_rows_is_refused_unparsed(refusal, tmp_path, monkeypatch, stated):
    with zipfile.ZipFile(path := tmp_path / "tall.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        dimension = f'<dimension ref="{stated}"/>' if stated else ""
        rows = "<row><c/></row>" * (2 if stated == "A1:A6000000" else 6_000_000)
        archive.writestr("xl/worksheets/sheet1.xml", f"<worksheet>{dimension}<sheetData>{rows}</sheetData></worksheet>")
    monkeypatch.delattr("openpyxl.load_workbook")
    assert "more rows than the limit of 5,000,000" in refusal(path)
