"""The parts of the successive LPs, against CasADi and HiGHS."""

from dataclasses import replace

import numpy as np
import pytest

from hydromod.solvers.backends.highs import RoutineModel, solve_linear
from hydromod.solvers.backends.moving_session import STEP_BITS, MovingSession, shifted
from hydromod.solvers.compile.array_model import ArrayModel
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.differences import Differences, NotElementwise
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.branching import Branching
from hydromod.solvers.program import Infeasible, Options

STEPS = 6


def program_of(rule):
    model = ArrayModel(STEPS)
    flow, stored = (model.variable(range(STEPS), 0.0, 9.0, False, None) for _ in range(2))
    model.add_rows(model.block("part"), "row", np.arange(STEPS), rule(flow, stored) == 0)
    return model.program()


def test_differences_agree_with_casadi():
    before = np.maximum(np.arange(STEPS) - 1, 0)
    program = program_of(lambda flow, stored: flow * (abs(stored - 4) ** 3 + stored[before] - 0.1 * flow**2))
    x, exact = np.random.default_rng(0).uniform(0, 9, 2 * STEPS), Derivatives(program)
    differences = Differences(program.nonlinear_rows[0])
    values, slopes = differences.tangents(x)
    jacobian = np.zeros((STEPS, len(x)))
    np.add.at(jacobian, (np.arange(STEPS), differences.columns), slopes)
    assert values == pytest.approx(exact.terms(x))
    assert jacobian == pytest.approx(exact.slopes(x).toarray(), rel=1e-4, abs=1e-4)


def test_a_term_that_reorders_its_rows_is_refused():
    program = program_of(lambda flow, stored: (flow * stored)[np.arange(STEPS)[::-1]])
    with pytest.raises(NotElementwise):
        Differences(program.nonlinear_rows[0])


def test_values_follow_their_steps_and_the_last_is_repeated():
    one, two, three = (number << STEP_BITS for number in (1, 2, 3))
    old, new = np.array([three + 4, three + 5, one + 4, one + 5]), np.array([one + 5, one + 6, two + 5, three + 5])
    assert shifted(np.array([10, 20, 30, 40]), old, new, -1).tolist() == [40, 40, -1, 20]


@pytest.mark.parametrize("seed", range(12))
def test_branching_finds_the_optimum_that_highs_does(seed):
    rng, model, steps = np.random.default_rng(seed), ArrayModel(STEPS), np.arange(STEPS)
    flow, on = model.variable(steps, 0.0, np.inf, False, None), model.variable(steps, 0.0, 2.0, True, None)
    block, water = model.block("part"), rng.uniform(0, 15)
    model.add_rows(block, "most", steps, flow <= 4 * on)
    model.add_rows(block, "least", steps, flow >= 3 * on)
    model.add_rows(block, "water", None, flow.total(STEPS) == water)
    model.maximise((flow * rng.uniform(1, 2, STEPS) - on * rng.uniform(0, 1, STEPS)).total(STEPS))
    program, options, deadline, session = model.program(), Options(gap=0), Deadline(None), MovingSession(RoutineModel)
    branching = Branching(replace(program, integer=np.zeros_like(program.integer)), options, deadline, session)
    integers = program.integer.nonzero()[0]
    if water < 3 or 4 < water < 6 or 8 < water < 9:  # between what whole units can pass
        with pytest.raises(Infeasible):
            branching.solve(integers, integers[:0])
        return
    best = solve_linear(program, options, deadline).objective
    assert branching.solve(integers, integers[:0]).objective == pytest.approx(best)
    dived = branching.solve(integers[:1], integers[1:])
    assert dived.values[integers] == pytest.approx(dived.values[integers].round())
    assert dived.objective <= best + 1e-7
