from datetime import timedelta

import numpy as np
import pytest
from jurasz_loop import plain_loop

from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.formulations.jurasz2018.forecasts import mape_percent, noisy_forecast
from hydromod.formulations.jurasz2018.inputs import Station, WindDays
from hydromod.formulations.jurasz2018.pages import BALANCE
from hydromod.formulations.jurasz2018.simulator import simulate, trajectories
from hydromod.formulations.jurasz2018.sources import synthetic_wind


def test_two_days_worked_by_hand():
    # Efficiencies of 0.8, a 2 MW pump, and a store of 12 MWh that starts at 6.
    # Day 1 promises nothing. Its forecast of 1 MW fills the store, so day 2 is promised
    # 0.5 · 12/24 · 0.8 + 0.75 · 1 · 0.8 = 0.8 MW, which draws 1 MWh an hour.
    # In fact 3 MW blow for five hours: 5 MWh pass the pump by, and of the 8 lifted 2 overflow, which is 2.5 of wind.
    # Day 2 begins with 12 MWh, and 0.625 MW lift 0.5 in its first hour. After twelve hours 0.5 MWh are left, so the
    # thirteenth delivers 0.4 MW and the other eleven nothing. The last hour lifts 0.8 MWh, and its draw takes them.
    actual = [3] * 5 + [0] * 19 + [0.625] + [0] * 22 + [1]
    wind, station = WindDays.of(actual, [1] * 48), Station(pump_efficiency=0.8, turbine_efficiency=0.8)
    second_day_sd = np.sqrt((12 * 0.64 + 0.16) / 24 - (10 / 24) ** 2)
    expected = {
        "mape_percent": 100 * 11.5 / 48,
        "rejected_percent": 100 * 7.5 / 16.625,
        "hourly_cv_percent": 100 * np.sqrt((12 * 0.64 + 0.16) / 48 - (10 / 48) ** 2) / (10 / 48),
        "intraday_cv_percent": 100 * second_day_sd / (10 / 24) / 2,
        "delivered_mwh": 10,
        "rejected_mwh": 7.5,
        "pump_loss_mwh": 0.2 * 9.125,
        "turbine_loss_mwh": 2.5,
        "vanished_mwh": 0.8,
        "level_change_mwh": -6,
    }
    assert simulate(wind, 0.75, 0.5, 12, station).loc[0, list(expected)].to_dict() == pytest.approx(expected)
    (run,) = trajectories(wind, 0.75, 0.5, 12, station)
    assert run["promise_mw"].tolist() == pytest.approx([0] * 24 + [0.8] * 24)
    assert run["delivered_mw"].tolist() == pytest.approx([0] * 24 + [0.8] * 12 + [0.4] + [0] * 11)
    assert run["rejected_mw"].tolist() == pytest.approx([1, 1, 1, 1.5, 3] + [0] * 43)
    assert run["vanished_mw"].tolist() == pytest.approx([0] * 47 + [0.8])


@pytest.mark.parametrize(("seed", "hours"), [(0, 1), (1, 1), (2, 0.25), (3, 3)])
def test_a_plain_loop_agrees_and_the_energy_balances(seed, hours):
    rng, steps = np.random.default_rng(seed), round(20 * 24 / hours)
    actual = np.repeat(rng.uniform(-1.5, 3, 40), steps // 40).clip(0) * rng.uniform(0.5, 1, steps)
    forecast = (actual + rng.normal(0, 0.5, steps)).clip(0)
    pump, turbine, up, down, initial = rng.uniform([1, 0.5, 0.7, 0.7, 0], [2.5, 1.2, 1, 1, 1])
    station = Station(
        pump_mw=pump, turbine_mw=turbine, pump_efficiency=up, turbine_efficiency=down, initial_share=initial
    )
    wind = WindDays.of(actual, forecast, Time(steps=steps, step=timedelta(hours=hours)))
    points = np.array([*rng.uniform([0, 0, 2], [1, 1, 80], (20, 3)), (0, 0, 10), (0, 1, 10), (1, 1, 500)])
    table, runs = simulate(wind, *points.T, station), trajectories(wind, *points.T, station)
    for place, point in enumerate(points):
        scores, columns = plain_loop(actual, forecast, *point, pump, turbine, up, down, hours, initial)
        assert table.loc[place, list(scores)].to_dict() == pytest.approx(scores, abs=1e-7)
        for name, values in columns.items():
            np.testing.assert_allclose(runs[place][name], values, atol=1e-9)
    np.testing.assert_allclose(table[list(BALANCE)].sum(axis=1), hours * actual.sum())
    assert table["vanished_mwh"].max() > 1


def test_rounding_in_an_emptied_store_is_no_broken_promise():
    calm = WindDays.of([1e-3] + [0] * 239, [1e-3] + [0] * 239)
    assert simulate(calm, 0, 1, np.linspace(1, 50, 500))["mape_percent"].max() < 1e-9


def test_many_configurations_score_as_each_does_alone():
    wind, alpha = synthetic_wind(4), np.linspace(0, 1, 5000)
    assert simulate(wind, alpha, 0.9, 8).iloc[-1].tolist() == pytest.approx(simulate(wind, 1, 0.9, 8).iloc[0].tolist())


@pytest.mark.parametrize("target", [0, 5, 27, 60])
def test_forecasts_reach_their_mape(target):
    actual = synthetic_wind(60).actual_mw.ravel()
    forecast = noisy_forecast(actual, target, seed=1)
    assert 100 * np.mean([abs(f - a) / a for a, f in zip(actual, forecast, strict=True) if a]) == pytest.approx(target)
    assert 0 <= forecast.min() <= forecast.max() <= 2


def test_forecast_errors_are_seeded_normal_and_grow_with_the_horizon():
    actual = np.ones(24 * 4000)
    forecast = noisy_forecast(actual, 10, seed=1, max_mw=5)
    errors = (forecast - 1).reshape(-1, 24)
    # The mean of |z| is √(2/π), and the mean horizon is 12.5 hours.
    assert errors.std(axis=0) == pytest.approx(0.1 * np.sqrt(np.pi / 2) * np.arange(1, 25) / 12.5, rel=0.05)
    assert mape_percent(actual, forecast) == pytest.approx(10)
    assert (forecast == noisy_forecast(actual, 10, seed=1, max_mw=5)).all()
    assert (forecast != noisy_forecast(actual, 10, seed=2, max_mw=5)).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WindDays.of([1] * 50, [1] * 50), "whole days of 24 steps of 1h, but has 50 steps: 2 days and 2"),
        (lambda: WindDays.of([1] * 24, [1] * 24), "two or more whole days"),
        (lambda: WindDays.of([1] * 48, [1] * 47), "48 values and its forecast 47"),
        (lambda: WindDays.of([1] * 48, [1] * 48, Time(steps=48, step="7h")), "not a whole number of 7h"),
        (lambda: WindDays.of([1, np.nan] * 24, [1] * 48), "is nan in step 1"),
        (lambda: WindDays.of([1] * 48, [-1] * 48), "the forecast should be finite and 0 or more"),
        (lambda: WindDays.of([0] * 48, [1] * 48), "zero in every step"),
        (lambda: simulate(synthetic_wind(2), 1.1, 0, 5), "alpha should be from 0 to 1, not 1.1"),
        (lambda: simulate(synthetic_wind(2), 0, np.nan, 5), "beta should be from 0 to 1, not nan"),
        (lambda: simulate(synthetic_wind(2), 0, 0, [5, 0]), "size_mwh should be a number above 0"),
        (lambda: simulate(synthetic_wind(2), [0, 1], [0, 1, 1], 5), "do not fit together"),
        (lambda: Station(pump_efficiency=90), "write 0.9"),
        (lambda: synthetic_wind(2, forecast_mape=1e5), "MAPE should be from 0 to"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
