"""Time limits and Ctrl-C, on problems that would otherwise run for hours."""

import _thread
import shutil
import signal
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

from hydromod.errors import SolverError
from hydromod.solvers import solve
from hydromod.solvers.compile.from_pyomo import compile_model
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Options


def market_split(curved=False):
    """Cornuéjols and Dawande's problem: easy to satisfy, and very hard to prove."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60)).tolist()
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(60), within=pyo.Binary)
    model.short = pyo.Var(range(7), bounds=(0, 5000))
    model.half = pyo.Constraint(
        range(7), rule=lambda m, i: sum(weights[i][j] * m.take[j] for j in m.take) + m.short[i] == sum(weights[i]) // 2
    )
    model.cost = pyo.Objective(expr=sum(model.short.values()) + (1e-6 * model.short[0] ** 2 if curved else 0))
    return compile_model(model)


@pytest.mark.parametrize("solver", ["highs", "scip", "appsi_highs", "scip_direct"])
def test_a_time_limit_gives_the_best_point_with_its_bound_and_duals(solver):
    compiled = market_split()
    found = solve(compiled.program, Options(solver, time_limit_s=1), model=compiled)
    assert found.status == "feasible"
    assert found.objective < found.bound <= 1e-6
    assert found.duals[found.values[60:] > 0.5] == pytest.approx(-1)
    assert set(found.values[:60]) <= {0, 1}


@pytest.mark.parametrize(("solver", "seconds"), [("highs+ipopt", 1e-9), ("scip", 1e-9), ("scip", 2)])
def test_a_nonlinear_search_that_is_cut_short_claims_no_optimum(solver, seconds):
    assert solve(market_split(curved=True).program, Options(solver, time_limit_s=seconds)).status == "feasible"


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_no_time_at_all_is_not_called_infeasible(solver):
    with pytest.raises(SolverError, match="time limit"):
        solve(market_split().program, Options(solver, time_limit_s=1e-9))


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C soon. A shell starts background jobs with SIGINT ignored, so the handler is put in first."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.7, _thread.interrupt_main)
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_ctrl_c_ends_a_search(solver, capfd, ctrl_c):
    program = market_split().program
    with pytest.raises(KeyboardInterrupt):
        ctrl_c()
        solve(program, Options(solver))
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("route", ["cyipopt", "casadi"])
def test_ipopt_stops_at_the_deadline_with_a_feasible_point(route, monkeypatch):
    if route == "casadi":
        monkeypatch.setattr("hydromod.solvers.backends.ipopt.cyipopt", None)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9), initialize=5)
    model.cost = pyo.Objective(expr=(model.x - 1) ** 4)
    monkeypatch.setattr(Deadline, "passed", True)
    found = solve(compile_model(model).program, Options())
    assert (found.status, found.objective, found.duals) == ("feasible", -256, None)


@pytest.mark.parametrize(("solver", "program"), [("GLPK", "glpsol"), ("CBC", "cbc")])
def test_a_program_with_no_whole_solution_at_its_limit_blames_the_limit(solver, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    model = market_split().model
    model.no_slack = pyo.Constraint(expr=sum(model.short.values()) == 0)
    compiled = compile_model(model)
    with pytest.raises(SolverError, match="within the time limit"):
        solve(compiled.program, Options(solver, time_limit_s=0.5), model=compiled)


@pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")
def test_cbc_cut_short_on_a_profit_gives_a_true_bound_and_claims_no_optimum():
    model = market_split().model
    model.cost.expr, model.cost.sense = 1000 - model.cost.expr, pyo.maximize
    compiled = compile_model(model)
    found = solve(compiled.program, Options("cbc", time_limit_s=2), model=compiled)
    assert (found.status, found.bound) == ("feasible", pytest.approx(1000))  # the relaxation needs no slack
