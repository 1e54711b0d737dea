import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from hydromod.errors import InputError, SolverError
from hydromod.solvers import Session, needs_pyomo, solve
from hydromod.solvers.compile.from_pyomo import compile_model
from hydromod.solvers.program import Infeasible, Options, Program, Unbounded

MIXED_SOLVERS = ["highs", "scip", "appsi_highs", "scip_direct", "scip_persistent"]


def run(model, solver=None, **options):
    compiled = compile_model(model)
    return solve(compiled.program, Options(solver, **options), model=compiled)


def workshop(domain=pyo.NonNegativeReals, sense=pyo.maximize):
    model = pyo.ConcreteModel()
    model.x, model.z = pyo.Var(), pyo.Var()
    model.y = pyo.Var(within=domain)
    model.x_limit = pyo.Constraint(expr=-2 * model.x >= -4)
    model.slack_limit = pyo.Constraint(expr=model.x <= 3)
    model.z_floor = pyo.Constraint(expr=4 * model.z >= 1)
    model.total = pyo.Constraint(expr=model.x + model.y + model.z <= 5.75)
    income = 3 * model.x + 2 * model.y + model.z + 1
    model.objective = pyo.Objective(expr=income if sense == pyo.maximize else -income, sense=sense)
    return model


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("solver", [*MIXED_SOLVERS, "ipopt"])
def test_every_solver_gives_the_same_point_and_duals(solver, sense, capfd):
    found = run(workshop(sense=sense), solver)
    assert found.objective == pytest.approx(6 + 7 + 0.25 + 1)
    assert found.values == pytest.approx([2, 0.25, 3.5])
    # Raising -4 by one takes half an x, worth 3 - 2. Raising 1 by one forces a quarter z, worth 1 - 2.
    assert found.duals == pytest.approx([-0.5, 0, -0.25, 2], abs=1e-6)
    assert (found.solver, found.status) == (solver, "locally_optimal" if solver == "ipopt" else "optimal")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("solver", MIXED_SOLVERS)
def test_duals_are_those_with_the_integers_fixed(solver, sense):
    found = run(workshop(pyo.NonNegativeIntegers, sense), solver, gap=0)
    assert (found.status, found.objective, found.bound) == ("optimal", pytest.approx(13.75), pytest.approx(13.75))
    # Two optima: y = 3 with z taking the rest, or y = 4 with x giving way.
    expected = {3: [-1, 0, 0, 1], 4: [0, 0, -0.5, 3]}
    assert found.duals == pytest.approx(expected[found.values[2]])


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("solver", MIXED_SOLVERS)
def test_infeasible_is_told_from_unbounded(solver, domain):
    model = workshop(domain)
    model.total.deactivate()
    with pytest.raises(Unbounded):
        run(model, solver)
    model.a, model.b = pyo.Var(), pyo.Var()
    model.above = pyo.Constraint(expr=model.a - model.b >= 1)
    model.below = pyo.Constraint(expr=model.b - model.a >= 1)
    with pytest.raises(Infeasible):
        run(model, solver)


def test_limits_conflict_only_beyond_rounding():
    model = workshop()
    model.touching = pyo.Constraint(expr=0.1 * model.x >= 0.1 + 0.1 + 1e-16)
    assert run(model).values[0] == pytest.approx(2)
    model.crossing = pyo.Constraint(expr=model.x >= 2.00001)
    with pytest.raises(Infeasible):
        run(model)


def test_no_whole_number_between_the_limits():
    model = workshop(pyo.NonNegativeIntegers)
    model.between = pyo.Constraint(expr=(1.2, model.y, 1.8))
    with pytest.raises(Infeasible):
        run(model)


def test_a_binary_does_not_leak_through_a_large_limit():
    model = pyo.ConcreteModel()
    model.flow, model.other = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.on = pyo.Var(within=pyo.Binary)
    model.switch = pyo.Constraint(expr=model.flow <= 1e8 * model.on)
    model.need = pyo.Constraint(expr=model.flow + model.other == 5)
    model.cost = pyo.Objective(expr=100 * model.on + 30 * model.other)
    assert run(model).values.tolist() == [5, 0, 1]


def random_program(structure_seed, data_seed, vary_matrix=True):
    """Rows of none to three entries, some of them zero, around a feasible point."""
    structure, data = np.random.default_rng(structure_seed), np.random.default_rng(data_seed)
    lengths = structure.integers(0, 4, 20)
    columns = np.concatenate([structure.choice(8, length, replace=False) for length in lengths])
    values = (data if vary_matrix else structure).integers(-3, 4, len(columns)).astype(float)
    matrix = np.zeros((20, 8))
    matrix[np.repeat(np.arange(20), lengths), columns] = values
    activity = matrix @ data.uniform(-1, 1, 8)
    program = Program(
        gain=data.normal(size=8),
        offset=data.normal(),
        lower=np.full(8, -2.0),
        upper=np.full(8, 2.0),
        integer=np.zeros(8, bool),
        row_start=np.append(0, lengths.cumsum()).astype(np.int32),
        entry_column=columns.astype(np.int32),
        entry_value=values,
        row_lower=activity - data.uniform(0, 2, 20),
        row_upper=activity + data.uniform(0, 2, 20),
    )
    return program, matrix


@pytest.mark.parametrize("vary_matrix", [False, True])
def test_warm_solves_match_the_unfolded_program_in_scipy(vary_matrix):
    session = Session()
    for seed in range(40):
        program, matrix = random_program(seed // 10, seed + 100, vary_matrix)
        sides = np.concatenate([program.row_upper, -program.row_lower])
        reference = linprog(-program.gain, np.vstack([matrix, -matrix]), sides, bounds=(-2, 2))
        marginals = reference.ineqlin.marginals
        for found in solve(program, Options(), session), solve(program, Options()):
            assert found.objective == pytest.approx(program.offset - reference.fun)
            assert found.duals == pytest.approx(marginals[20:] - marginals[:20], abs=1e-7)
    assert session.warm_solves == 36


def test_a_session_notices_changes_in_place_and_outlives_an_error():
    program, session = compile_model(workshop()).program, Session()
    solve(program, Options(), session)
    program.entry_value[0] = -4  # x ≤ 1
    assert solve(program, Options(), session).objective == pytest.approx(13.25)
    with pytest.raises(Infeasible):
        solve(replace(program, lower=np.full(3, 3.0)), Options(), session)
    assert solve(program, Options(), session).objective == pytest.approx(13.25)
    assert solve(program, Options(), pickle.loads(pickle.dumps(session))).objective == pytest.approx(13.25)


def test_a_model_with_no_variables():
    model = pyo.ConcreteModel()
    model.objective = pyo.Objective(expr=7, sense=pyo.maximize)
    assert run(model).objective == 7


@pytest.mark.parametrize("field", ["gain", "entry_value", "row_upper"])
def test_nan_never_reaches_a_solver(field):
    program = compile_model(workshop()).program
    getattr(program, field)[0] = np.nan
    with pytest.raises(SolverError, match="NaN"):
        solve(program, Options())


@pytest.mark.parametrize("value", [1e20, -1e20, -np.inf])
@pytest.mark.parametrize("field", ["gain", "entry_value"])
def test_a_coefficient_that_highs_would_read_as_infinite_is_refused(field, value):
    program = compile_model(workshop()).program
    getattr(program, field)[0] = value
    with pytest.raises(SolverError, match="above 1e20"):
        solve(program, Options())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "higs"}, "Did you mean 'highs'"),
        ({"solver": "ls"}, "unknown solver"),
        ({"solver": "asl:absent-solver"}, "not installed"),
        ({"solver": "ipopt"}, "class MILP. Use highs"),
        ({"solver": 3}, "must be a name"),
        ({"gap": -0.1}, "gap"),
        ({"gap": float("nan")}, "gap"),
        ({"time_limit_s": 0}, "time_limit"),
        ({"time_limit_s": "5"}, "time_limit"),
    ],
)
def test_bad_options_are_refused(options, message, capfd):
    with pytest.raises(InputError, match=message):
        run(workshop(pyo.NonNegativeIntegers), **options)
    assert capfd.readouterr().out == ""


def test_only_other_solvers_need_pyomo():
    names = [None, "highs", "HiGHS", "ipopt", "highs+ipopt", "scip", "appsi_highs"]
    assert [name for name in names if needs_pyomo(name)] == ["appsi_highs"]
    heavy = "{'pyomo', 'scipy', 'casadi', 'pandas'}"
    code = f"import sys, hydromod.solvers; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False, timeout=300).returncode == 0
