import numpy as np
import pandas as pd
import pytest
from browser import check_page
from jurasz_loop import plain_loop

import hydromod as hm
from hydromod.formulations.jurasz2018 import from_plant, synthetic_wind
from hydromod.studies.backtest import backtest


@pytest.fixture
def wind_file(tmp_path):
    """Five days in kW, with a forecast and a speed."""
    wind = synthetic_wind(5, seed=2)
    columns = {"measured_kw": 1000 * wind.actual_mw.ravel(), "expected_kw": 1000 * wind.forecast_mw.ravel(), "speed": 4}
    frame = pd.DataFrame(columns, pd.date_range("2024-03-01", periods=120, freq="h", name="time"))
    frame.to_csv(tmp_path / "wind.csv")
    frame.head(100).to_csv(tmp_path / "ragged.csv")
    return wind


def test_the_shipped_plant_is_the_papers_on_synthetic_wind():
    wind, station, size = from_plant(hm.load("jurasz2018"))
    assert (size, station.turbine_mw, station.pump_efficiency, station.initial_share) == (54, 2, 0.9, 0.5)
    np.testing.assert_allclose(wind.forecast_mw, synthetic_wind(28, forecast_mape=27).forecast_mw, atol=5e-4)
    assert not wind.warnings


def test_a_stores_minimum_is_not_counted_as_room():
    wind, station, size = from_plant(hm.load("jurasz2018", {"upper.min_mwh": 14}))
    assert (size, station.initial_share, wind.warnings) == (40, (27 - 14) / 40, ())


def test_what_the_equations_cannot_hold_is_named():
    wind, *_ = from_plant(hm.load("jurasz2018", {"upper.loss_per_hour": 0.01, "pump.min_mw": 1}))
    assert wind.warnings == ("The firm schedule's equations leave out pump.min_mw, upper.loss_per_hour.",)
    with pytest.raises(hm.InputError, match=r"upper\.max_mwh: the paper's study needs a given size"):
        from_plant(hm.load("jurasz2018", {"upper.max_mwh": {"size": {"max": 60, "cost_per_year": 1}}}))


def steady_plant(actual_mw=1.0):
    changes = {"time.steps": 72, "farm.available_mw": {"forecast": 0.5, "actual": actual_mw}, "spot.price": 50}
    return hm.load("jurasz2018", changes)


@pytest.mark.parametrize(("gate", "tonight_mwh"), [("00:00", 27 + 24 * 0.45), ("12:00", 27 + 12 * 0.9 + 12 * 0.45)])
def test_the_firm_bid_worked_by_hand(gate, tonight_mwh):
    run = backtest(steady_plant(), bid="firm:0.2,0.5", operate="filter", gate=gate, baselines=False)
    bids = run.schedule["spot.bid_mw"].to_numpy().reshape(3, 24)
    assert run.audit.passed
    assert not bids[0].any()
    assert bids[1] == pytest.approx(0.5 * tonight_mwh * 0.9 / 24 + 0.2 * 0.5 * 0.9)


def test_the_firm_bid_takes_todays_promise_off_tonights_level():
    run = backtest(steady_plant(), bid="firm:0,1", operate="none", gate="00:00", baselines=False)
    # The store rests at 27 MWh. Day 2 is promised all of 37.8 MWh, so its forecast is to end empty.
    assert run.schedule["spot.bid_mw"].to_numpy()[::24] == pytest.approx([0, 37.8 * 0.9 / 24, 0])


def test_the_firm_bid_does_not_see_past_its_gate():
    later_calm = steady_plant([1] * 12 + [0] * 60)
    runs = [
        backtest(plant, bid="firm:0.2,0.5", operate="filter", baselines=False) for plant in (steady_plant(), later_calm)
    ]
    first, second = (run.schedule["spot.bid_mw"].to_numpy() for run in runs)
    assert (first[:48] == second[:48]).all()
    assert first[48] > second[48]


def test_a_users_wind_and_forecast_give_the_plain_loops_scores(cli, wind_file):
    own = ("--wind", "wind.csv", "--column", "measured", "--forecast-column", "expected")
    run = cli("reproduce", "jurasz2018", *own, "--size", 20, "--max-rejected", 30, "--json")
    (best,) = run.json["best"]
    scores, _ = plain_loop(wind_file.actual_mw.ravel(), wind_file.forecast_mw.ravel(), best["alpha"], best["beta"], 20)
    assert {key: best[key] for key in scores} == pytest.approx(scores)
    assert "converted from kW" in run.json["warnings"][0]
    assert "synthetic" not in run.json["notes"][0]


def test_speeds_are_scaled_and_go_through_the_turbine(cli, wind_file):
    run = cli("reproduce", "jurasz2018", "--wind", "wind.csv", "--column", "speed", "--speed", "--scale", 2, "--json")
    figures = {figure["name"]: figure["computed"] for figure in run.json["figures"]}
    assert figures["Wind: mean"] == pytest.approx(1)  # 8 m/s is half way up the curve


@pytest.mark.slow
def test_the_comparison_from_the_command_line(cli, tmp_path):
    run = cli("reproduce", "jurasz2018", "--compare", "--plant", "jurasz2018", "--days", 3, "--out", "out", "--json")
    assert (run.code, run.json["agrees"], run.json["size_mwh"]) == (0, True, 54)
    assert [row["method"] for row in run.json["runs"]] == ["simulator", "minlp, fixed", "grid", "finer search", "minlp"]
    assert "simulator agree" in check_page((tmp_path / "out/report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reproduce jurasz2018 --wind ragged.csv --column measured", "has 100 steps: 4 days and 4 steps"),
        ("reproduce jurasz2018 --wind wind.csv", "several columns"),
        ("reproduce jurasz2018 --wind wind.csv --column speed", "Add --speed"),
        ("reproduce jurasz2018 --wind wind.csv --column measured --days 6", "from 2 to the 5"),
        ("reproduce jurasz2018 --compare --alpha 1.5", "alpha should be from 0 to 1"),
        ("reproduce jurasz2018 --alpha 0.5", "--alpha needs --compare"),
        ("reproduce jurasz2018 --days 3 --max-rejected 101", "from 0 to 100%"),
        ("reproduce jurasz2018 --days 3 --size -1", "above 0"),
        ("backtest jurasz2018 --bid firm:0,2", "beta should be from 0 to 1"),
    ],
)
def test_bad_input_ends_with_its_cause(cli, wind_file, arguments, message):
    run = cli(*arguments.split())
    assert run.code == 2
    assert message in run.err
