import numpy as np
import pyomo.environ as pyo
import pytest
from jurasz_loop import plain_loop

from hydromod.data.time import Time
from hydromod.formulations.jurasz2018 import comparison, search
from hydromod.formulations.jurasz2018.inputs import Station, WindDays
from hydromod.formulations.jurasz2018.minlp import solve_fixed, solve_minlp
from hydromod.formulations.jurasz2018.model import build_model
from hydromod.formulations.jurasz2018.simulator import simulate, trajectories
from hydromod.formulations.jurasz2018.sources import synthetic_wind


def random_case(seed, days=4, hours=4):
    rng, steps = np.random.default_rng(seed), days * 24 // hours
    weather = np.repeat(rng.uniform(0.8, 2.2, days) * (-1) ** np.arange(days), steps // days)  # windy, calm, windy
    actual = (weather + rng.uniform(-0.5, 1.5, steps)).clip(0)
    forecast = (actual + rng.normal(0, 0.6, steps)).clip(0)
    up, down, initial, turbine = rng.uniform([0.7, 0.7, 0, 0.6], [1, 1, 1, 1.5])
    station = Station(pump_efficiency=up, turbine_efficiency=down, initial_share=initial, turbine_mw=turbine)
    return WindDays.of(actual, forecast, Time(steps=steps, step=f"{hours}h")), rng.uniform(8, 25), station


@pytest.mark.parametrize("seed", range(8))
def test_with_alpha_and_beta_fixed_the_model_gives_the_simulators_trajectory(seed):
    wind, size, station = random_case(seed, hours=4 if seed else 1)
    alpha, beta = np.random.default_rng(seed).uniform(0.2, 1, 2)
    steps, mape, rejected = solve_fixed(wind, alpha, beta, size, station)
    np.testing.assert_allclose(steps, trajectories(wind, alpha, beta, size, station)[0][steps.columns], atol=1e-5)
    expected = simulate(wind, alpha, beta, size, station).loc[0, ["mape_percent", "rejected_percent"]]
    assert [mape, rejected] == pytest.approx(expected.tolist(), abs=1e-4)


@pytest.mark.parametrize(("seed", "days"), [(0, 3), (1, 3), (2, 3), (70, 3), (3, 4), (4, 4), (7, 4)])
def test_the_optimum_beats_a_dense_grid_and_replays(seed, days):
    wind, size, station = random_case(seed, days)
    scores = search.grid(wind, size, station)
    limit = scores["rejected_percent"].min() + 1
    best = solve_minlp(wind, size, station, max_rejected_percent=limit, time_limit=60)
    assert (best.status, best.found_by) == ("optimal", "scip")
    replay = simulate(wind, best.alpha, best.beta, size, station).iloc[0]
    assert replay["mape_percent"] == pytest.approx(best.model_mape_percent, abs=1e-3)
    assert replay["rejected_percent"] <= limit + 1e-9
    fine = np.linspace(0, 1, 101)
    dense = simulate(wind, fine[:, None], fine, size, station).query("rejected_percent <= @limit")
    assert best.bound_percent <= best.mape_percent <= dense["mape_percent"].min() + 1e-3


def test_an_optimum_between_the_grids_points_worked_by_hand():
    # With no losses, day 1 fills a store of 24 MWh and was forecast as calm, so day 2 is promised β · 12/24 MW.
    # 1 MW blows through day 2. Of 36 MWh of wind, 24 − 12β are rejected: 35% at β = 0.95.
    wind = WindDays.of([0.5] * 24 + [1] * 24, [0] * 48)
    station = Station(pump_efficiency=1, turbine_efficiency=1)
    best = solve_minlp(wind, 24, station, max_rejected_percent=35)
    assert (best.status, best.mape_percent) == ("optimal", 0)
    assert best.beta >= 0.95 - 1e-9
    nearest = solve_minlp(wind, 24, station, max_rejected_percent=33)
    assert (nearest.status, nearest.beta, nearest.bound_percent) == ("infeasible", 1, None)
    assert nearest.rejected_percent == pytest.approx(100 / 3)


def test_the_model_starts_at_a_point_that_meets_the_rules_constraints():
    wind, size, station = random_case(1)
    firm = build_model(wind, size, station, 100, start=(0.9, 0.8)).firm
    assert max(-min(row.lslack(), row.uslack()) for row in firm.exactly.values()) < 1e-9
    assert pyo.value(firm.mape_percent) == pytest.approx(simulate(wind, 0.9, 0.8, size, station).at[0, "mape_percent"])
    assert pyo.value(firm.mape_percent) > 1


@pytest.mark.parametrize("days", [8, 60])
def test_without_time_for_a_proof_the_best_point_comes_with_an_honest_bound(days):
    wind = synthetic_wind(days, seed=3)
    scores = search.grid(wind, 15)
    limit = scores["rejected_percent"].min() + 2
    best = solve_minlp(wind, 15, max_rejected_percent=limit, time_limit=0.05)
    assert best.status == "feasible"
    assert 0 <= best.bound_percent < best.mape_percent <= search.best(scores, limit).at[0, "mape_percent"]
    replay, _ = plain_loop(wind.actual_mw.ravel(), wind.forecast_mw.ravel(), best.alpha, best.beta, 15)
    assert replay["mape_percent"] == pytest.approx(best.mape_percent)


def test_the_comparison_notices_a_simulator_that_differs(monkeypatch):
    wind, size, station = random_case(2, days=3)
    assert comparison.compare(wind, size, station, max_rejected_percent=50).agrees
    monkeypatch.setattr(comparison, "trajectories", lambda wind, a, b, *rest: trajectories(wind, a, 0.99 * b, *rest))
    found = comparison.compare(wind, size, station, max_rejected_percent=50)
    assert "With α and β fixed, the model's promise_mw is not the simulator's." in found.disagreements
    assert found.page().failed
