"""A price slope in everything that is built on a solve."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from plants import seller, shifting

import hydromod as hm
from hydromod.horizon.long_plan import FutureValue


def emptying(price=(60, 52), **turbine):
    """10 MWh in store. At 60 and 52 it sells 7 and 3, which earn 518."""
    fields = {"upper": {"initial_mwh": 10}, "turbine": {"efficiency": 1, **turbine}, "spot": {"price_slope_per_mw": 1}}
    return shifting(wind=[0] * len(price), price=price, **fields)


def lake(**turbine):
    """Water is free and plentiful, so whatever the head it sells 50 / (2·2) MW, and earns 312.5 an hour."""
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Reservoir("lake", max_m3=400_000, initial_m3=200_000, level_m={"points": [[0, 90], [400_000, 110]]}),
        hm.Turbine("turbine", max_mw=40, efficiency=0.9, **turbine),
        hm.River("river"),
        hm.Market("spot", price=50, price_slope_per_mw=2),
    )
    return plant.water("lake -> turbine -> river").power("turbine -> spot")


@pytest.mark.parametrize(("turbine", "objective"), [({}, 625), ({"min_mw": 15}, 600), ({"min_mw": 26}, 0)])
def test_the_bound_of_a_moving_head_counts_the_slope(turbine, objective):
    result = lake(**turbine).solve(prove=1e-3, time_limit=60)
    assert result.audit.passed
    assert result.objective == pytest.approx(objective, abs=1e-4)
    assert objective - 1e-4 <= result.bound <= 1.001 * objective + 1e-3


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_an_approximate_head_keeps_the_slope(formulation):
    result = lake().solve(formulation=formulation)
    assert (result.solver, result.audit.passed) == ("highs", True)
    assert result.objective == pytest.approx(625, rel=1e-4)


def test_pontryagin_refuses_a_slope_by_name():
    with pytest.raises(hm.InputError, match="price_slope_per_mw"):
        hm.compare(lake(), formulations="exact", solvers="pontryagin")


def test_compare_runs_highs_beside_the_nonlinear_solvers():
    comparison = hm.compare(emptying())
    assert [run.solver for run in comparison.runs] == ["highs", "ipopt", "scip"]
    assert [run.result.objective for run in comparison.runs] == pytest.approx([518] * 3, rel=1e-6)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_linear_file_is_refused(suffix, tmp_path):
    with pytest.raises(hm.InputError, match=r"a slope makes the model nonlinear.*\.nl"):
        emptying().export(tmp_path / f"plant.{suffix}")


def test_a_users_linear_constraint_stays_with_highs():
    model = (plant := emptying()).to_pyomo()
    model.cap = pyo.Constraint(expr=model.spot.power_mw[0] <= 6)
    result = plant.solve(model=model)
    assert (result.solver, result.objective) == ("highs", pytest.approx(516))


def test_a_users_objective_that_gains_from_the_squares_is_not_taken_for_convex():
    model = (plant := emptying()).to_pyomo()
    model.objective.sense = pyo.minimize
    with pytest.raises(hm.InputError, match="solver 'highs' cannot solve"):
        plant.solve(model=model, solver="highs")


def test_rolling_windows_that_see_to_the_end_spread_the_sales_alike():
    result = emptying(price=(60, 52, 58, 40)).solve(window="1h", lookahead="3h")
    assert result.columns["spot.power_mw"] == pytest.approx([5, 1, 4, 0], abs=1e-8)


def test_a_cut_has_the_margin_at_its_own_start():
    """A content of E sells (E + 4) / 2 and then (E − 4) / 2, at a margin of 56 − E."""
    value = FutureValue(emptying().case())
    assert not value.is_linearised
    for content, earns in ((10.0, 518), (6.0, 326)):
        cut = value.cut_at(np.array([content]))
        assert cut.slopes == {"upper": pytest.approx(56 - content)}
        assert cut.constant + (56 - content) * content == pytest.approx(earns)


def test_a_cut_of_a_moving_head_keeps_the_slope_away_from_its_start():
    """With twice the water it would earn twice as much at a fixed price, and here nothing more."""
    cut = FutureValue(lake().case()).cut_at(np.array([400_000.0]))
    assert cut.constant + 400_000 * cut.slopes["lake"] == pytest.approx(625, rel=1e-3)


def test_each_sample_sells_its_wind_up_to_the_best_amount():
    plant = seller(wind=[10, 10], farm={"sd_mw": 4, "capacity_mw": 30}, price=[20, 24], price_slope_per_mw=1)
    study = hm.montecarlo(plant, 6, keep=["spot.power_mw", "farm.curtailed_mw"])
    sold, curtailed = (study.kept[name].to_numpy().reshape(6, 2) for name in ("spot.power_mw", "farm.curtailed_mw"))
    assert curtailed.max() > 0.1
    assert sold == pytest.approx(np.minimum(sold + curtailed, [10, 12]), abs=1e-8)


def test_a_slope_does_not_load_casadi():
    program = """
import sys
from plants import shifting
from hydromod.horizon.stage import Stage
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.program import Options
for turbine in ({}, {"min_mw": 2}):
    plant = shifting(spot={"price_slope_per_mw": 1}, turbine=turbine)
    plant.solve().limits
    Stage(plant.case(), 0).solve(Options(), WindowSession(), exact_steps=1)
sys.exit("casadi" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[1], check=True, timeout=120)
