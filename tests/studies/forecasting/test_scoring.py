import json

import numpy as np
import pandas as pd
import pytest
from browser import ODD_NAME, check_page

from hydromod.errors import InputError
from hydromod.operation.forecasts.forecasters import Blend, Forecaster
from hydromod.studies.forecasting.scoring import errors, score_forecasters


def stamped(values, step="1h", zone="UTC", start="2021-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=zone), dtype=float, name="wind")


class Spy(Forecaster):
    def __init__(self, stop_after=None):
        self.calls, self.stop_after = [], stop_after

    def predict(self, history, steps, steps_per_day):
        if len(self.calls) == self.stop_after:
            raise KeyboardInterrupt
        self.calls.append((history.copy(), steps, steps_per_day))
        return np.zeros(steps)


def test_the_measures_by_hand():
    found = errors(np.array([3.0, 1, 1, 9]), np.array([2.0, 4, 0, np.nan]))
    expected = {"mae": 5 / 3, "rmse": (11 / 3) ** 0.5, "bias": -1 / 3, "mape_percent": 62.5, "zeros": 1}
    assert found == pytest.approx(expected)


def test_mape_gives_the_figure_of_bayon_s_table_2():
    forecast, actual = [5.1, 4.9, 5.1, 4.3, 4, 3.7, 3.7, 7.4], [6.5, 9.2, 2.5, 2.1, 3, 3.6, 6.7, 6.5]
    assert errors(np.array(forecast), np.array(actual))["mape_percent"] == pytest.approx(46.47, abs=0.005)


def test_on_a_ramp_persistence_lags_by_the_horizon_and_yesterday_by_a_day():
    scores = score_forecasters(stamped(np.arange(300), "30min"), ["persistence", "yesterday"], horizon="2h")
    table = scores.by_horizon.set_index(["forecaster", "hours_ahead"])
    assert table.loc["persistence", "bias"].to_dict() == {0.5: -1, 1: -2, 1.5: -3, 2: -4}
    assert table.loc["yesterday", "rmse"].tolist() == [48] * 4
    assert scores.overall["cases"].tolist() == [300 - 48 - 3] * 2
    assert "persistence has the least mean absolute error: 2.5" in scores.answer


def test_cases_fall_at_every_time_of_day():
    spy = Spy()
    score_forecasters(stamped(np.ones(24 * 201)), spy, horizon="1h", cases=200)
    assert len({len(history) % 24 for history, *_ in spy.calls}) == 24


def test_gaps_are_neither_scored_nor_filled_from_the_future():
    series, spy = stamped(np.arange(40)), Spy()
    scores = score_forecasters(series.drop(series.index[30:33]), ["persistence", spy], horizon="1h")
    assert scores.overall["mae"][0] == 1
    assert max(spy.calls, key=lambda call: len(call[0]))[0][29:34].tolist() == [29, 29, 29, 29, 33]
    assert scores.warnings == ["Steps with no value: 3 of 40. They are not scored."]


def test_bayon_s_tests_see_what_the_paper_says():
    spy = Spy()
    hours = np.arange(24 * 365)
    score_forecasters(stamped(hours), spy, horizon="2h", cases=1, bayon=True)
    first, second, third = spy.calls[1:51], spy.calls[51:59], spy.calls[59:]
    assert {(history[0] % 24, len(history), steps) for history, steps, _ in first} == {(0, 23, 1)}
    assert second[0][0] == pytest.approx(11.5 + 24 * np.arange(31))  # January's daily means
    assert [(len(history), steps, per_day) for history, steps, per_day in second[-1:]] == [(30, 1, 1)]  # November's
    assert [(history[0] % 24, len(history), steps) for history, steps, _ in third] == [(0, 24, 24)] * 30


def test_bayon_s_tests_by_hand_on_local_days_of_finer_data():
    day = np.repeat([8.0] * 23 + [10.0], 6)
    series = stamped(np.tile(day, 45), "10min", "Asia/Kolkata")
    table = score_forecasters(series, "persistence", horizon="10min", cases=1, bayon=True).bayon
    assert table["cases"].tolist() == [45, 1, 30]
    assert table["mape_percent"].tolist() == pytest.approx([20, 0, 25 * 23 / 24])


def test_days_of_23_hours_and_months_that_are_not_whole_are_no_cases():
    series = stamped(np.ones(24 * 10 - 1), zone="Europe/Madrid", start="2021-03-25")
    scores = score_forecasters(series, "persistence", cases=1, bayon=True)
    assert scores.bayon["cases"].tolist() == [9, 0, 7]
    assert scores.warnings == ["The series holds no case for test II."]
    assert scores.summary()["bayon"][1]["mape_percent"] is None


def test_ctrl_c_keeps_the_finished_cases():
    scores = score_forecasters(stamped(np.arange(200)), ["persistence", Spy(stop_after=5)], bayon=True)
    assert scores.interrupted
    assert scores.overall["cases"].tolist() == [5, 5]


def test_scores_are_saved_under_the_names_given(tmp_path):
    models = {"<short>": Blend(days=1), "long": Blend(days=9)}
    score_forecasters(stamped(np.arange(100)), models, bayon=True).save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["overall"][0]["mae"] == 24
    assert set(pd.read_csv(tmp_path / "by_horizon.csv")["forecaster"]) == set(models)
    assert "<short>" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        (np.ones(99), {}, "time stamps"),
        (stamped(np.ones(30)), {}, "too short"),
        (stamped(np.full(99, np.nan)), {}, "too short"),
        (stamped([1] * 24 + [np.nan] * 30), {}, "too many gaps"),
        (stamped(np.ones(99))[::-1], {}, "in order"),
        (stamped(np.ones(99), "7h"), {}, "divide a day"),
        (stamped([np.inf] * 99), {}, "finite"),
        (stamped(np.ones(99)), {"horizon": "90min"}, "whole steps of 1h"),
        (stamped(np.ones(99)), {"horizon": "24"}, "with its unit"),
        (stamped(np.ones(99)), {"cases": 0}, "at least 1"),
        (stamped(np.ones(99)), {"forecasters": []}, "at least one"),
        (stamped(np.ones(99)), {"forecasters": [Blend(), Blend(days=2)]}, "one name"),
        (stamped(np.ones(99), "3h"), {"bayon": True}, "hourly values or finer"),
    ],
)
def test_bad_input_is_explained(series, options, words):
    with pytest.raises(InputError, match=words):
        score_forecasters(series, **options)


def test_the_command_scores_a_column_of_a_file(cli):
    stamped(np.arange(1, 100)).to_frame().assign(price=5).to_csv("data.csv", index_label="time")
    found = cli("forecast", "data.csv", "--column", "wind", "--horizon", "2h", "--bayon", "--json").json
    assert [row["mae"] for row in found["by_horizon"] if row["forecaster"] == "persistence"] == [1, 2]
    assert [row["cases"] for row in found["bayon"]][::3] == [4, 0, 3]
    text = cli("forecast", "data.csv", "--column", "wind", "--forecaster", "yesterday", "--bayon", "--out", "out").out
    assert "yesterday has this mean absolute error: 24" in text
    assert cli("forecast", "data.csv").code == 2


@pytest.mark.slow
def test_the_page_draws_and_keeps_a_name_as_text():
    text = check_page(score_forecasters(stamped(np.arange(100)).rename(ODD_NAME), bayon=True).page().html())
    assert ODD_NAME in text
    assert "Error by horizon" in text


@pytest.mark.parametrize("name", ["regression", "weather"])
def test_a_backtests_own_models_can_be_scored(name):
    """The same day, again and again: both learn it, where the last value is off by the day's swing."""
    series = stamped(50 + 20 * np.sin(2 * np.pi * np.arange(24 * 60) / 24))
    table = score_forecasters(series, ["persistence", name], horizon="24h", cases=10).by_horizon
    error = table.groupby("forecaster")["mae"].mean()
    assert error[name] < 0.1 * error["persistence"]
