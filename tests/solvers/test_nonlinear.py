import math
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from hydromod.errors import InputError, SolverError
from hydromod.solvers import solve
from hydromod.solvers.backends.scip import run_scip
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.from_pyomo import compile_model
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Infeasible, Options, Unbounded


@pytest.fixture(params=["cyipopt", "casadi"])
def route(request, monkeypatch):
    if request.param == "casadi":
        monkeypatch.setattr("hydromod.solvers.backends.ipopt.cyipopt", None)
    else:
        pytest.importorskip("cyipopt")
    return request.param


def run(model, solver=None, **options):
    compiled = compile_model(model)
    return solve(compiled.program, Options(solver, **{"time_limit_s": 60} | options), model=compiled)


def maximise(model, expression):
    model.objective = pyo.Objective(expr=expression, sense=pyo.maximize)
    return model


def disc():
    """At (3, 4) the gain (2, 1) is 1/8 of the disc's gradient (6, 8), plus 5/4 of (1, 0)."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 25)
    model.limit = pyo.Constraint(expr=-2 * model.x >= -6)
    return maximise(model, 2 * model.x + model.y + 1)


def test_ipopt_gives_the_point_and_duals_in_silence(route, capfd):
    found = run(disc())
    assert (found.status, found.solver, found.route, found.bound) == ("locally_optimal", "ipopt", route, None)
    assert found.objective == pytest.approx(11)
    assert found.duals == pytest.approx([1 / 8, -5 / 8])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", ["scip", "scip_direct"])
def test_scip_proves_it_with_the_same_duals(solver, capfd):
    found = run(disc(), solver)
    assert (found.status, found.objective) == ("optimal", pytest.approx(11))
    assert 11 - 1e-6 <= found.bound <= 11.0012
    assert found.duals == pytest.approx([1 / 8, -5 / 8], rel=1e-5)
    assert capfd.readouterr() == ("", "")


def test_hock_schittkowski_71(route):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    model.objective = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    assert run(model).objective == pytest.approx(-17.0140173)


def test_scip_leaves_the_local_optimum():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, None), initialize=-0.99)
    model.limit = pyo.Constraint(expr=model.x <= 2)
    maximise(model, pyo.exp(-20 * (model.x + 0.9) ** 2) + 3 * pyo.exp(-20 * (model.x - 1.5) ** 2))
    assert run(model).objective < 1.01
    found = run(model, "scip")
    assert (found.status, found.objective) == ("optimal", pytest.approx(3))


def test_a_repeated_equation_does_not_hide_the_objective(route):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    model.once = pyo.Constraint(expr=model.x + model.y == 4)
    model.twice = pyo.Constraint(expr=2 * model.x + 2 * model.y == 8)
    assert run(maximise(model, model.x * model.y + 2 * model.x)).objective == pytest.approx(9)


def test_duals_pass_back_through_a_chain_of_fixed_variables(route):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.first = pyo.Constraint(expr=model.x == 2)
    model.second = pyo.Constraint(expr=model.y - 3 * model.x == 0)
    found = run(maximise(model, model.y**2))
    assert (found.objective, found.duals.tolist()) == (36, [36, 12])


def test_another_start_is_tried_where_the_first_has_no_value(route):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0)
    model.root = pyo.Constraint(expr=model.x**2 == 4)  # flat at zero
    assert run(maximise(model, -1 / model.x**2), "ipopt").objective == pytest.approx(-0.25)


def test_a_local_failure_is_not_called_infeasible(route):
    model = disc()
    model.x.setlb(-10), model.y.setlb(-10), model.y.setub(10)
    model.far = pyo.Constraint(expr=model.x + model.y >= 8)
    with pytest.raises(SolverError, match="does not prove"):
        run(model, "ipopt")
    for solver in (None, "scip"):
        with pytest.raises(Infeasible):
            run(model, solver)
    model.near = pyo.Constraint(expr=model.x + model.y <= 7)  # now the linear rows conflict
    with pytest.raises(Infeasible):
        run(model, "ipopt")


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_linear_ray_proves_it_unbounded(route, domain):
    model = disc()
    model.x.domain = domain
    model.sale = pyo.Var(bounds=(0, None))
    model.objective.expr += model.sale
    with pytest.raises(Unbounded):
        run(model)


def turbine(prices, water, start_cost=0):
    """Power is q·(10 − q/4), with q zero or from 4 to 8."""
    model = pyo.ConcreteModel()
    steps = range(len(prices))
    model.on = pyo.Var(steps, within=pyo.Binary)
    model.flow, model.power = pyo.Var(steps, bounds=(0, None)), pyo.Var(steps, bounds=(0, None))
    model.water = pyo.Constraint(expr=sum(model.flow.values()) <= water)
    model.most = pyo.Constraint(steps, rule=lambda m, t: m.flow[t] <= 8 * m.on[t])
    model.least = pyo.Constraint(steps, rule=lambda m, t: m.flow[t] >= 4 * m.on[t])
    model.law = pyo.Constraint(steps, rule=lambda m, t: m.power[t] == m.flow[t] * (10 - m.flow[t] / 4))
    return maximise(model, sum(prices[t] * model.power[t] - start_cost * model.on[t] for t in steps))


def test_highs_and_ipopt_in_turn(route, capfd):
    found = run(turbine([2, 1, 2], water=12))
    assert (found.status, found.solver, found.route) == ("locally_optimal", "highs+ipopt", f"highspy+{route}")
    assert found.values[:6] == pytest.approx([1, 0, 1, 6, 0, 6])
    assert found.objective == pytest.approx(2 * 2 * 6 * 8.5)
    assert found.duals[0] == pytest.approx(2 * (10 - 6 / 2))
    assert capfd.readouterr() == ("", "")


def test_water_is_spread_when_losses_outweigh_the_price():
    # Two steps at 8 earn 2·64 = 128. A third at a lower price allows 6, 6 and 4: 2·51 + 0.875·36.
    assert run(turbine([1, 0.875, 1], water=16)).objective == pytest.approx(133.5)


def test_a_stand_in_that_is_infeasible_is_mended():
    model = turbine([1], water=4)
    model.need = pyo.Constraint(expr=model.power[0] >= 35.9)  # only the least flow is efficient enough
    assert run(model, "highs+ipopt").objective == pytest.approx(36)


def test_integers_that_ipopt_cannot_use_are_ruled_out():
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(range(3), within=pyo.Binary)
    model.x = pyo.Var(bounds=(-9, 9))
    model.one = pyo.Constraint(expr=sum(model.pick.values()) == 1)
    model.place = pyo.Constraint(expr=model.x == 3 * model.pick[0] + 2 * model.pick[1] + model.pick[2])
    model.curve = pyo.Constraint(expr=pyo.cos(math.pi * model.x) + model.x <= 1.5)
    assert run(maximise(model, model.x), "highs+ipopt").objective == pytest.approx(1)


def test_an_integer_inside_a_term():
    model = disc()
    model.x.domain = pyo.Integers
    model.limit.deactivate()
    assert run(model).objective == pytest.approx(2 * 4 + 3 + 1)


def test_an_infeasible_choice_of_integers_is_proved_only_by_scip():
    model = turbine([1], water=8)
    model.need = pyo.Constraint(expr=(10, model.power[0], 20))  # between standing still and the least flow
    with pytest.raises(SolverError, match="does not prove"):
        run(model, "highs+ipopt")
    with pytest.raises(Infeasible):
        run(model)


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_a_linear_solver_is_refused(solver):
    with pytest.raises(InputError, match="class NLP"):
        run(disc(), solver)


@pytest.mark.parametrize("solver", [None, "scip"])
def test_the_log_goes_to_standard_error(route, solver, capfd):
    run(turbine([2, 1], water=6), solver, verbose=True)
    out, log = capfd.readouterr()
    assert out == ""
    assert all(word in log for word in ("HiGHS", "Ipopt", "SCIP Status" if solver else ""))


FUNCTIONS = {
    "power": (lambda x, y: x**y + 2**x + (-y) ** 3, 0.5**2 + 2**0.5 - 8),
    "logs": (lambda x, y: pyo.log(x) * pyo.log10(y) + pyo.exp(x) / y, -math.log(2) * math.log10(2) + math.e**0.5 / 2),
    "kink": (lambda x, y: abs(x - y) + pyo.sqrt(x * y), 2.5),
    "waves": (lambda x, y: pyo.sin(x) ** 2 + pyo.cos(x) ** 2 + pyo.tanh(y), 1 + math.tanh(2)),
}


@pytest.mark.parametrize("solver", ["ipopt", "scip"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_mean_the_same_everywhere(name, solver):
    function, expected = FUNCTIONS[name]
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0.5, 0.5)), pyo.Var(bounds=(2, 2))
    compiled = compile_model(maximise(model, function(model.x, model.y)))
    assert compiled.program.nonlinear_gain(np.array([0.5, 2])) == pytest.approx(expected)
    found = run(model, solver)
    assert found.objective == pytest.approx(expected)
    assert solver == "ipopt" or found.bound == pytest.approx(expected)


def test_scip_can_be_called_more_than_64_times():
    """Its differentiation library crashes in the 65th thread that uses it."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    model.curve = pyo.Constraint(expr=model.x**4 + model.x * model.y + model.y**4 <= 3)
    program = compile_model(maximise(model, model.x + model.y)).program
    derivatives = Derivatives(program)
    for _ in range(66):
        found = run_scip(program, derivatives, Options(gap=0.5), Deadline(60), start=None)
        assert found.objective == pytest.approx(2)


def test_the_number_of_units_follows_their_efficiency():
    """Efficiency peaks at 4 for each unit, so a flow of 8 is best shared by two of the three."""
    model = pyo.ConcreteModel()
    model.units = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(0, 3))
    model.flow, model.power = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, None))
    model.most = pyo.Constraint(expr=model.flow <= 8 * model.units)
    unit_flow = 2 * model.flow / (model.units + 1 + abs(model.units - 1))
    model.law = pyo.Constraint(expr=model.power == model.flow * (0.9 - 0.01 * (unit_flow - 4) ** 2))
    found = run(maximise(model, model.power), "highs+ipopt")
    assert found.values == pytest.approx([2, 8, 7.2])


def test_standing_still_is_not_taken_for_the_optimum():
    """Small flows lose money, and a flow of 10 earns 10·(0.1 + 0.9) − 8."""
    model = pyo.ConcreteModel()
    model.flow, model.power = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, None))
    model.law = pyo.Constraint(expr=model.power == model.flow * (0.1 + 0.009 * model.flow**2))
    assert run(maximise(model, model.power - 0.8 * model.flow)).objective == pytest.approx(2)


@pytest.mark.parametrize("error", ["ImportError('libipopt.so.1')", "ValueError('numpy.dtype size changed')"])
def test_a_broken_cyipopt_falls_back_to_casadi(error, tmp_path):
    (tmp_path / "cyipopt.py").write_text(f"raise {error}")
    script = "import hydromod as hm; result = hm.load('bayon2016').solve(); print(result.route, result.audit.passed)"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert run.stdout == "casadi True\n"
