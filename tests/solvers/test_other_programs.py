"""Exported files as other solvers read them, and solvers chosen by name. CBC and GLPK are tried where installed."""

import re
import shutil
import subprocess
import warnings
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest

import hydromod as hm
from hydromod.model.export import export
from hydromod.solvers.backends import by_name


def require(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


def run(*command):
    require(command[0])
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)


def in_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def in_highs_without_objsense(path):
    """As CBC reads an MPS file."""
    path.write_text(re.sub(r"OBJSENSE\s+\w+\n", "", path.read_text()))
    return in_highs(path)


def in_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal()


def in_cbc(path):
    run("cbc", path, "solve", "solution", answer := path.with_suffix(".txt"))
    return float(re.match(r"Optimal - objective value (\S+)", answer.read_text())[1])


def in_glpk(path):
    run("glpsol", "--freemps" if path.suffix == ".mps" else "--lp", path, "-o", answer := path.with_suffix(".txt"))
    return float(re.search(r"OPTIMAL\nObjective: +\S+ = (\S+)", answer.read_text())[1])


def plant_and_profit(problem_class, has_constant):
    """Up to 7 MW sell at 50 and cost 20. Units of exactly 3 MW can give only 6."""
    units = {"count": 3, "min_mw": 3, "max_mw": 3} if problem_class == "MILP" else {"max_mw": 9}
    # Against a bid of 10 MW, each missing MW costs 50 + 10: a constant of −100, and 10 more for each MW.
    bid = {"bid_mw": 10, "deficit_price": 60, "surplus_price": 60} if has_constant else {}
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", cost_per_mwh=20, **units))
    plant.add(hm.Market("spot", price=50, max_sell_mw=10, **bid)).power("gas -> spot", max_mw=7)
    power_mw = 6 if problem_class == "MILP" else 7
    return plant, 40 * power_mw - 100 if has_constant else 30 * power_mw


@pytest.mark.parametrize("read", [in_highs, in_highs_without_objsense, in_scip, in_cbc, in_glpk])
@pytest.mark.parametrize(("name", "minimise"), [("a.mps", None), ("a.lp", True), ("a.lp", None)])
@pytest.mark.parametrize("problem_class", ["LP", "MILP"])
@pytest.mark.parametrize("has_constant", [False, True])
def test_every_reader_finds_the_optimum(read, name, minimise, problem_class, has_constant, tmp_path):
    plant, profit = plant_and_profit(problem_class, has_constant)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        path = plant.export(tmp_path / name, minimise=True) if minimise else plant.export(tmp_path / name)
    assert ("ONE_VAR_CONSTANT" in path.read_text()) == has_constant
    assert read(path) == pytest.approx(-profit if minimise or name == "a.mps" else profit)


def test_an_nl_file_is_negated_too(tmp_path):
    plant, profit = plant_and_profit("MILP", has_constant=True)
    assert in_scip(plant.export(tmp_path / "a.nl", minimise=True)) == pytest.approx(-profit)


def test_an_mps_file_that_is_asked_to_maximise_warns(tmp_path):
    plant, profit = plant_and_profit("MILP", has_constant=False)
    with pytest.warns(UserWarning, match="CBC ignores .* GLPK refuses .* --no-minimise"):
        path = plant.export(tmp_path / "a.MPS", minimise=False).rename(tmp_path / "b.mps")
    assert (in_highs(path), in_scip(path), in_highs_without_objsense(path)) == pytest.approx((profit, profit, 0))


@pytest.mark.parametrize(("sense", "written", "own"), [(pyo.maximize, -8, 8), (pyo.minimize, 6, 6)])
def test_minimise_leaves_the_model_as_it_was(sense, written, own, tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3))
    model.least = pyo.Constraint(expr=model.x >= 1)
    model.goal = pyo.Objective(expr=model.x + 5, sense=sense)
    assert in_highs(export(model, tmp_path / "a.mps")) == pytest.approx(written)
    assert in_highs(export(model, tmp_path / "b.mps", minimise=False)) == pytest.approx(own)


def test_the_command_says_which_way_the_file_runs(cli):
    assert "Warning: this MPS file maximises" in cli("export", "wind_and_store", "a.mps", "--no-minimise").out
    assert "OBJSENSE" in Path("a.mps").read_text()
    assert "change the sign" in cli("export", "wind_and_store", "a.lp", "--minimise").out
    assert "change the sign" in cli("export", "wind_and_store", "a.mps").out
    said = cli("export", "wind_and_store", "a.mps", "--json").json
    assert said == {"file": "a.mps", "sense": "minimise", "warnings": []}
    assert "OBJSENSE" not in Path("a.mps").read_text()
    assert in_highs(Path("a.mps")) == pytest.approx(-hm.load("wind_and_store").solve(gap=0).objective, rel=1e-4)


@pytest.mark.parametrize(("solver", "program"), [("GLPK", "glpsol"), ("glpk", "glpsol"), ("CBC", "cbc")])
@pytest.mark.parametrize("problem_class", ["LP", "MILP"])
def test_a_program_takes_a_time_limit_however_its_name_is_spelt(solver, program, problem_class):
    require(program)
    plant, profit = plant_and_profit(problem_class, has_constant=True)
    assert plant.solve(solver, time_limit=60.5).objective == pytest.approx(profit)


def test_glpk_in_capitals_is_given_whole_seconds(monkeypatch):
    """HiGHS stands in for GLPK, so that this runs everywhere."""
    highs, limits = pyo.SolverFactory("appsi_highs"), []
    real = highs.solve
    monkeypatch.setattr(highs, "solve", lambda model, **how: limits.append(how["timelimit"]) or real(model, **how))
    monkeypatch.setattr(by_name, "_available", lambda *_: highs)
    plant, profit = plant_and_profit("LP", has_constant=False)
    assert plant.solve("GLPK", time_limit=60.5).objective == pytest.approx(profit)
    assert [type(limit) for limit in limits] == [int]


@pytest.mark.parametrize(("solver", "time_limit"), [("cyipopt", None), ("cyipopt", 60), ("CyIpopt", 60)])
def test_cyipopt_finds_bayon_s_table_8(solver, time_limit):
    assert hm.load("bayon2016").solve(solver, time_limit=time_limit).objective == pytest.approx(39566, abs=1.5)


def curved_lake():
    """1 m³/s for an hour from the middle point of a level curve: 0.00981 · 0.9 · 100 m · 1000 a MWh."""
    level_m = {"points": [[0, 70], [1e5, 100], [4e5, 110]]}
    plant = hm.Plant(hm.Time(steps=1)).add(hm.River("river"), hm.Market("spot", price=1000))
    plant.add(hm.Reservoir("lake", max_m3=4e5, initial_m3=101_800, level_m=level_m))
    plant.add(hm.Turbine("unit", max_mw=30, max_m3s=1, efficiency={"points": [[0, 0.5], [0.5, 0.8], [1, 0.9]]}))
    return plant.water("lake -> unit -> river").power("unit -> spot"), 882.9


@pytest.mark.parametrize(
    ("solver", "library"),
    [
        ("scip_direct", "pyscipopt"),
        ("scip_persistent", "pyscipopt"),
        ("gurobi", "gurobipy"),
        ("gurobi_direct", "gurobipy"),
    ],
)
def test_a_global_solver_proves_a_plant_with_curves(solver, library):
    pytest.importorskip(library)
    plant, profit = curved_lake()
    result = plant.solve(solver, time_limit=60)
    assert (result.status, result.objective, result.audit.passed) == ("optimal", pytest.approx(profit), True)


def test_cplex_is_found_as_a_library_and_refuses_curves():
    pytest.importorskip("cplex")
    plant, profit = plant_and_profit("MILP", has_constant=True)
    assert plant.solve("cplex", time_limit=60).objective == pytest.approx(profit)
    with pytest.raises(hm.InputError, match="only linear and quadratic terms"):
        curved_lake()[0].solve("cplex")


def test_a_plain_name_falls_back_on_the_library(monkeypatch):
    """HiGHS stands in for CPLEX's library, so that this runs everywhere."""
    real = by_name.SolverFactory

    class Factory(list):
        def __call__(self, name):
            return real({"cplex": "path", "cplex_direct": "appsi_highs"}[name])

    monkeypatch.setattr(by_name, "SolverFactory", Factory(real))
    plant, profit = plant_and_profit("LP", has_constant=False)
    assert plant.solve("cplex").objective == pytest.approx(profit)
