import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from hydromod.errors import InputError
from hydromod.formulations.reproduction import Figure, Reproduction
from hydromod.report import Page, Panel, Section, Table, number, plain, save_study, timeline
from hydromod.report.kit import charts


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (0.0123456, "0.01235"), (-2.5, "−2.5"), (1000, "1,000"), (-0.0, "0"), (np.nan, "–")],
)
def test_numbers_keep_every_digit_before_the_point(value, text):
    assert number(value) == text


def hours_of(trace):
    return ((trace["x"] - trace["x"][0]) / 3_600_000).tolist()


def test_a_power_holds_through_its_step_and_a_level_stands_at_its_end():
    index = pd.date_range("2025-06-01", periods=2, freq="h", tz="Europe/Madrid")
    chart = timeline("", index, Panel("P", "MW", {"a": [1, 2]}), Panel("E", "MWh", {"a": [1, 2]}, at="end"))
    power, level = (plot.traces[0] for plot in chart.plots)
    stamps = [f"{stamp:%H:%M}" for stamp in pd.to_datetime([*power["x"], *level["x"]], unit="ms")]
    assert stamps == ["00:00", "01:00", "02:00", "01:00", "02:00"]
    assert power["y"].tolist() == [1, 2, 2]
    assert [len(chart.figure().data), chart.figure().layout.yaxis2.title.text] == [2, "E (MWh)"]


def test_local_time_never_runs_backwards_when_the_clocks_do():
    index = pd.date_range("2025-10-26", periods=5, freq="h", tz="Europe/Madrid")
    chart = timeline("", index, Panel("P", "MW", {"a": 1}))
    assert hours_of(chart.plots[0].traces[0]) == [0, 1, 2, 2.5, 3, 4]
    assert "2025-10-26" in chart.note


def test_a_single_step_is_as_long_as_it_is_said_to_be():
    index = pd.DatetimeIndex(["2025-01-01"], tz="UTC")
    chart = timeline("", index, Panel("P", "MW", {"a": 1}), step=timedelta(minutes=15))
    assert hours_of(chart.plots[0].traces[0]) == [0, 0.25]


def test_a_histogram_counts_every_value_and_owns_up_to_missing_ones():
    chart = charts.histogram("", [7, 7, 7, np.nan], "Profit (EUR)")
    assert chart.plots[0].traces[0]["y"].sum() == 3
    assert "1 missing" in chart.note


def test_a_long_table_says_what_it_leaves_out():
    html = Page("t", "a", sections=[Section("s", Table(pd.DataFrame({"x": range(12)}), max_rows=5))]).html()
    assert html.count("<td") == 5
    assert "7 more rows" in html


def test_a_failed_audit_stands_before_the_answer():
    html = Page("t", "It earns 5.", audit="The balance is off.", failed=True).html()
    assert html.index("The balance is off.") < html.index("It earns 5.")


def test_plain_values_are_strict_json():
    given = {1: np.array([1.5, np.inf]), "t": np.datetime64("2025-01-01T00:00", "ns"), "d": timedelta(minutes=15)}
    assert plain(given) == {"1": [1.5, None], "t": "2025-01-01T00:00:00", "d": "15min"}


def test_a_study_is_saved_whole_or_not_at_all(tmp_path):
    page, tables = Page("t", "a"), {"runs": pd.DataFrame({"x": [1]})}
    save_study(tmp_path, {"profit": 1}, page, tables)
    with pytest.raises(InputError, match="Did you mean 'xlsx'"):
        save_study(tmp_path, {"profit": 2}, page, tables, "xls")
    assert json.loads((tmp_path / "summary.json").read_text()) == {"format": 2, "profit": 1}
    assert {file.name for file in tmp_path.iterdir()} == {"summary.json", "tables.json", "report.html", "runs.csv"}


def test_only_comparable_figures_are_compared(tmp_path):
    found = Reproduction("A and B (2000)", [Figure("profit", 200, 203, True), Figure("error", 1, 9, False)])
    assert found.summary()["answer"].endswith("1 of 2 figures. The largest difference among them is 1.5%, in profit.")
    table = pd.read_csv(found.save(tmp_path) / "figures.csv")
    assert table["difference_percent"].tolist() == pytest.approx([1.5, np.nan], nan_ok=True)
