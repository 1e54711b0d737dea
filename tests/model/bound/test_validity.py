"""No audited schedule lies outside a plant's relaxation, or above its bound."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from random_rivers import random_river
from seeds import seeds

import hydromod as hm
from hydromod.errors import SolverError
from hydromod.model.audit import audit_schedule
from hydromod.model.bound.relax import relaxation_of
from hydromod.model.problem import problem_of
from hydromod.model.solve import solve_case
from hydromod.solvers.bounds.outer import OuterApproximation
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import matrix_of
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.polish import polish
from hydromod.solvers.program import Options, with_integers_fixed

PLANTS_EACH = 10


def audited_points(problem, near, rng):
    """The best schedule beside the relaxation's optimum, and one that a random objective drives far from it."""
    program, derivatives = problem.program, Derivatives(problem.program)
    start = near[: len(program.gain)]
    aimless = replace(program, gain=rng.normal(size=len(start)) * np.isfinite(program.upper - program.lower))
    aimless.gain += program.gain * rng.uniform(-1, 1, len(start))
    for aim, rounded in ((program, np.round(start)), (aimless, np.ceil(start - 1e-6))):
        with suppress(SolverError):
            chosen = np.where(program.integer, rounded, start)
            found = polish(with_integers_fixed(aim, chosen), derivatives, chosen, -np.inf, Options(), Deadline(1))[1]
            if found and (audit := audit_schedule(problem.assembly.case, problem.schedules(found))).passed:
                yield found.values, audit.objective


@pytest.mark.parametrize("first", seeds(range(0, 200, PLANTS_EACH), quick=3))
def test_schedules_of_random_rivers_meet_every_plane(first):
    checked = 0
    for seed in range(first, first + PLANTS_EACH):
        problem = problem_of(random_river(seed).case())
        with np.errstate(all="ignore"):
            relaxation = relaxation_of(problem)
            start = relaxation.lifted(np.zeros(relaxation.own_count))
            outer = OuterApproximation(relaxation.linear, relaxation.terms, start)
            for _ in range(3):
                outer.separate((vertex := outer.solve(Deadline(None))).values)
            program = outer.program()
            for values, objective in audited_points(problem, vertex.values, np.random.default_rng(seed)):
                x = relaxation.lifted(values)
                activity, size = matrix_of(program) @ x, 1 + abs(matrix_of(program)) @ abs(x)
                assert (np.maximum(activity - program.row_upper, program.row_lower - activity) / size).max() < 1e-5, (
                    seed
                )
                assert (np.maximum(x - program.upper, program.lower - x) / (1 + abs(x))).max() < 1e-5, seed
                assert objective <= vertex.bound + 1e-3, seed
                checked += 1
    assert checked >= PLANTS_EACH / 2


@pytest.mark.parametrize("seed", seeds(range(200, 208), quick=2))
def test_a_refined_bound_is_above_what_scip_finds_without_the_relaxation(seed):
    plant = random_river(seed, steps=2)
    proved, alone = plant.solve(prove=1e-4, time_limit=4), solve_case(plant.case(), Options("scip", time_limit_s=1.5))
    assert proved.audit.passed and alone.audit.passed
    assert proved.bound >= alone.objective - 1e-5 * abs(alone.gain) - 1e-4


class NothingMore(hm.Rule):
    """A part of the user's makes Pyomo build the whole plant."""

    def audit(self, check):
        pass


def first_bound(plant):
    with np.errstate(all="ignore"):
        relaxation = relaxation_of(problem_of(plant.case()))
        start = relaxation.lifted(np.zeros(relaxation.own_count))
        return OuterApproximation(relaxation.linear, relaxation.terms, start).solve(Deadline(None)).bound


@pytest.mark.slow
def test_pyomo_builds_the_same_relaxation():
    for seed in range(12):
        in_pyomo = random_river(seed).add(NothingMore("own"))
        assert first_bound(in_pyomo) == pytest.approx(first_bound(random_river(seed)), rel=1e-4), seed
