"""Nonlinear programs without integers: Ipopt, from one start after another."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import solve_linear
from hydromod.solvers.backends.ipopt import STAY_NEAR, as_solution, run_ipopt
from hydromod.solvers.compile.derivatives import Derivatives, scattered
from hydromod.solvers.compile.linearisation import tangent_program
from hydromod.solvers.compile.nonlinear_presolve import Presolved
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.methods.fixed_head import FixedHeadLinearisation
from hydromod.solvers.program import (
    Floats,
    Infeasible,
    Options,
    Program,
    Solution,
    Unbounded,
    linear_part,
    with_integers_fixed,
)

SMALL = 2000  # variables, up to which a second opinion costs little
_CAUTIOUS = {"mu_strategy": "monotone"}


class LocalFailure(SolverError):
    """A local search found nothing, which proves nothing."""


def solve_continuous(program: Program, derivatives: Derivatives, options: Options, deadline: Deadline) -> Solution:
    presolved = Presolved(program, derivatives)
    best: Solution | None = None
    for tries, (start, settings) in enumerate(_starts(presolved, deadline), 1):
        run = run_ipopt(presolved, start, deadline, options.verbose, settings)
        found = as_solution(run, presolved)
        if found is not None and found.status == "locally_optimal":
            return _or_from_samples(found, presolved, options, deadline)
        if deadline.passed:
            if best := best or found:
                return best
            raise OutOfTime
        if run.ending == "diverged" or tries == 2:
            refute_boundedness(program, derivatives, start, deadline)
        if run.ending == "diverged":
            raise LocalFailure("Ipopt's iterates grow without limit. A limit may be missing, but that is not proved.")
        if found is not None and (best is None or found.objective > best.objective):
            best = found
            best.notes.append(f"Ipopt stopped short of a local optimum: {run.message}.")
        failure = f"Ipopt found no solution from {tries} starting points ({run.message})."
    if best is None:
        raise LocalFailure(f"{failure} It is a local solver, so this does not prove that there is none.")
    return best


def _or_from_samples(found: Solution, presolved: Presolved, options: Options, deadline: Deadline) -> Solution:
    """Where efficiency is poor at low flow, standing still is a local optimum. An LP over the whole curve sees more."""
    if len(presolved.columns) > SMALL or not presolved.program.nonlinear_rows:
        return found
    held = FixedHeadLinearisation(
        presolved.program, presolved.derivatives, presolved.lower, presolved.upper, found.values
    )
    if held.is_curved:
        with suppress(Infeasible, Unbounded, SolverError):
            start = solve_linear(held.sampled(found.values, found.duals), Options(), deadline).values
            return or_nearer(found, presolved, start[: len(found.values)], options, deadline) or found
    return found


def or_nearer(
    found: Solution | None, presolved: Presolved, start: Floats, options: Options, deadline: Deadline
) -> Solution | None:
    """`found`, or the local optimum beside `start` if that is clearly better."""
    other = as_solution(run_ipopt(presolved, start, deadline, options.verbose, STAY_NEAR), presolved)
    if other is None or other.status != "locally_optimal":
        return found
    is_better = found is None or other.objective > found.objective + 1e-6 * max(abs(found.objective), 1)
    return other if is_better else found


def first_guess(program: Program, lower: Floats, upper: Floats) -> Floats:
    guess = np.zeros(len(lower)) if program.guess is None else np.nan_to_num(program.guess)
    return np.clip(guess, lower, upper)


def refute_boundedness(program: Program, derivatives: Derivatives, x: Floats, deadline: Deadline) -> None:
    """Raise `Unbounded` if the objective has no limit with the nonlinear variables held, at a feasible point."""
    held, lower, upper = derivatives.nonlinear_columns, program.lower.copy(), program.upper.copy()
    with suppress(Infeasible, SolverError):
        aimless = replace(with_integers_fixed(program, x), gain=np.zeros(len(x)))
        x = run_ipopt(Presolved(aimless, derivatives), x, deadline, False, {"max_iter": 200}).values
        if derivatives.is_feasible(program, x):
            lower[held] = upper[held] = x[held]
            solve_linear(
                replace(tangent_program(program, derivatives, x), lower=lower, upper=upper), Options(), deadline
            )


def _starts(presolved: Presolved, deadline: Deadline) -> Iterator[tuple[Floats, dict[str, Any]]]:
    guess = first_guess(presolved.program, presolved.lower, presolved.upper)
    yield guess, {}
    # This raises Infeasible, with a proof, when the linear rows alone conflict.
    yield solve_linear(linear_part(presolved.program), Options(), deadline).values, _CAUTIOUS
    yield scattered(presolved.lower, presolved.upper, seed=0), _CAUTIOUS
    yield scattered(presolved.lower, presolved.upper, seed=1), {}
