"""`SolverFactory("hydromod")`, on models that hold no plant."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pytest import approx

import hydromod as hm

Ending = pyo.TerminationCondition


def diet(domain=pyo.NonNegativeReals):
    """x is the cheaper, and y makes up the rest."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.unused = pyo.Var(bounds=(0, 1.5), domain=domain), pyo.Var(domain=domain), pyo.Var()
    model.need = pyo.Constraint(expr=model.x + model.y >= 4)
    model.cost = pyo.Objective(expr=2 * model.x + 3 * model.y + 1)
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("solver", ["highs", "ipopt", "scip"])
def test_an_lp_has_its_values_duals_and_reduced_costs(solver):
    model = diet()
    results = pyo.SolverFactory("hydromod").solve(model, options={"solver": solver})
    assert pyo.check_optimal_termination(results)
    assert (model.x(), model.y(), model.dual[model.need], model.rc[model.x]) == approx((1.5, 2.5, 3, -1), abs=1e-5)
    assert (results.problem.upper_bound, model.unused.value, model.x.stale) == (approx(11.5), None, False)


def test_a_milp_has_both_bounds():
    results = pyo.SolverFactory("hydromod").solve(diet(pyo.NonNegativeIntegers))
    assert (results.problem.lower_bound, results.problem.upper_bound) == approx((12, 12))
    assert (results.solver.status, results.solver.termination_condition) == (pyo.SolverStatus.ok, Ending.optimal)


@pytest.mark.parametrize(
    ("name", "ending", "x"), [("hydromod", Ending.locallyOptimal, -1), ("hydromod:scip", Ending.optimal, 2)]
)
def test_only_a_global_optimum_is_called_optimal(name, ending, x):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 3), initialize=-1.2)
    model.height = pyo.Objective(expr=3 * model.x**4 - 4 * model.x**3 - 12 * model.x**2)  # least at −1 and at 2
    results = pyo.SolverFactory(name).solve(model)
    assert results.solver.termination_condition == ending
    assert model.x() == approx(x, abs=1e-2)


def test_a_minlp():
    model = pyo.ConcreteModel()
    model.n, model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    model.circle = pyo.Constraint(expr=model.n**2 + model.x**2 <= 10)
    model.gain = pyo.Objective(expr=model.n + model.x, sense=pyo.maximize)
    pyo.assert_optimal_termination(pyo.SolverFactory("hydromod").solve(model))
    assert model.gain() == approx(2 + 6**0.5)


def test_the_solution_may_be_loaded_later():
    model = diet()
    with pyo.SolverFactory("hydromod") as solver:
        results = solver.solve(model, load_solutions=False, timelimit=60)
    assert model.x.value is None
    model.solutions.load_from(results)
    assert (model.cost(), model.dual[model.need]) == approx((11.5, 3))


def test_a_block_is_solved_alone():
    model = pyo.ConcreteModel()
    model.part = pyo.Block(rule=lambda _: diet())
    pyo.SolverFactory("hydromod").solve(model.part)
    assert model.part.cost() == approx(11.5)


def test_the_results_say_why_there_is_no_solution():
    infeasible, unbounded = diet(), diet()
    infeasible.y.setub(1)
    unbounded.cost.sense = pyo.maximize
    endings = [pyo.SolverFactory("hydromod").solve(it).solver.termination_condition for it in (infeasible, unbounded)]
    assert (endings, infeasible.x.value) == ([Ending.infeasible, Ending.unbounded], None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"mip_gap": 0.1}, "Did you mean 'gap'"), ({"solver": "cbc"}, "no solver"), ({"gap": 2}, "fraction")],
)
def test_a_wrong_option_is_refused(options, cause):
    solver = pyo.SolverFactory("hydromod")
    solver.options.update(options)
    with pytest.raises(hm.InputError, match=cause):
        solver.solve(diet())


@pytest.mark.parametrize("imports", ["hydromod, pyomo.opt", "pyomo.opt, hydromod"])
def test_it_is_there_whichever_is_imported_first(imports):
    code = f"import {imports}; assert pyomo.opt.SolverFactory('hydromod').name == 'hydromod'"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
