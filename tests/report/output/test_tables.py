import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from hydromod.errors import InputError
from hydromod.report.output.tables import FORMATS, from_bytes, to_bytes

FORMULAS = ["=1+1", "+1", "-a", "@SUM(A1)", " =1", "\t=1"]
LOOKALIKES = ["12", "True", "'quoted", "2025-01-01T00:00:00", "2025-13-45T00:00:00", "_x0041_", "a\x1b[31m", "#N/A"]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_schedule_comes_back_with_every_digit_and_both_autumn_hours(kind):
    index = pd.date_range("2025-10-26 01:00", periods=4, freq="h", tz="Europe/Madrid", name="time")
    frame = pd.DataFrame({"Alto Río.power_mw": [0.1 + 0.2, -1e-300, np.nan, np.inf], "on": [0, 1, 2, 3]}, index)
    read = from_bytes(to_bytes(frame, kind), kind, zone="Europe/Madrid").set_index("time")
    pd.testing.assert_frame_equal(read, frame, check_exact=True, check_freq=False, check_index_type=False)


@pytest.mark.parametrize("kind", FORMATS)
def test_names_come_back_as_they_were(kind):
    names = FORMULAS + LOOKALIKES
    read = from_bytes(to_bytes(pd.DataFrame([names], columns=names), kind), kind)
    assert list(read.columns) == read.iloc[0].tolist() == names


@pytest.mark.parametrize("kind", FORMATS)
@given(name=st.text(min_size=1))
def test_any_text_comes_back(kind, name):
    assert from_bytes(to_bytes(pd.DataFrame({name: [name]}), kind), kind).to_dict("list") == {name: [name]}


def test_a_spreadsheet_sees_no_formula_but_does_see_negative_numbers():
    frame = pd.DataFrame([FORMULAS, [-1.5] * len(FORMULAS)], columns=FORMULAS)
    header, texts, numbers = csv.reader(io.StringIO(to_bytes(frame).decode()))
    assert header == texts == [f"'{formula}" for formula in FORMULAS]
    assert set(numbers) == {"-1.5"}
    sheet = load_workbook(io.BytesIO(to_bytes(frame, "xlsx"))).active
    assert [{cell.data_type for cell in row} for row in sheet.rows] == [{"s"}, {"s"}, {"n"}]
    assert sheet["A1"].value == "=1+1"


@pytest.mark.parametrize("kind", FORMATS)
def test_another_file_is_refused(kind):
    with pytest.raises(InputError, match=f"not a {kind} table"):
        from_bytes(b"\xff\xfe not a table", kind)
