"""A convex program with squares and integers, by outer approximation (Duran and Grossmann, 1986)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.gap import within_gap
from hydromod.solvers.methods.diving import dive
from hydromod.solvers.methods.quadratic import solve_quadratic
from hydromod.solvers.methods.tangents import Quadratic, Tangents, grid
from hydromod.solvers.program import (
    Floats,
    Infeasible,
    Options,
    Program,
    Solution,
    Unbounded,
    with_integers_fixed,
    without_integers,
)

MOST_MILPS = 30


def solve_mixed(
    program: Program, options: Options, deadline: Deadline, session: Session | None, start: Floats | None
) -> Solution:
    """A MILP on tangents chooses the integers and gives the bound. With those fixed, the rest is solved exactly."""
    quadratic, quiet = Quadratic(program), replace(options, verbose=False)
    try:
        relaxed = solve_quadratic(without_integers(program), quiet, deadline, session)
    except Unbounded:
        aimless = replace(program, gain=0 * program.gain, nonlinear_gain=None, nonlinear_rows=[])
        solve_linear(aimless, quiet, deadline)  # which raises if no whole numbers fit
        raise
    y = relaxed.values[quadratic.columns]
    tangents = Tangents(quadratic, y)
    tangents.add(*grid(y))
    best: Solution | None = None
    bound = np.inf if relaxed.bound is None else relaxed.bound
    if start is None:  # rounding often reaches the relaxation's bound, and else starts the search well
        with suppress(Infeasible, Unbounded, SolverError):
            best = _completed(tangents, dive(tangents.program(), quiet, deadline.share(0.4), Session()), deadline)
    for _ in range(MOST_MILPS):
        if best is not None and within_gap(best.objective, bound, options.gap):
            break
        linear, count = tangents.program(), len(tangents.points)
        if (begun := start if best is None else best.values) is not None:
            begun = np.append(begun, np.zeros(len(linear.gain) - len(begun)))
        try:
            chosen = solve_linear(linear, replace(options, gap=options.gap / 2), deadline, start=begun)
        except OutOfTime:
            break
        if chosen.bound is not None:
            bound = min(bound, chosen.bound)
        found = _completed(tangents, chosen, deadline)
        if found is not None and (best is None or found.objective > best.objective):
            best = found
        if deadline.passed or len(tangents.points) == count:
            break
    if best is None:
        raise OutOfTime if deadline.passed else SolverError("HiGHS found no whole numbers that fit. Try 'scip'.")
    proved = max(bound, best.objective) if np.isfinite(bound) else None
    is_optimal = within_gap(best.objective, proved, options.gap)
    return replace(best, status="optimal" if is_optimal else "feasible", bound=proved)


def _completed(tangents: Tangents, chosen: Solution, deadline: Deadline) -> Solution | None:
    """The best point with the integers that a MILP chose. Both get tangents, so that it is not misled again."""
    quadratic, x = tangents.quadratic, tangents.gathered(chosen.values)
    tangents.add_new(x[quadratic.columns])
    try:
        found = solve_quadratic(with_integers_fixed(quadratic.program, x), Options(), deadline.with_grace())
    except (Infeasible, OutOfTime):
        x = quadratic.mended(x)
        if not quadratic.meets_rows(x):
            return None
        return replace(chosen, objective=quadratic.objective(x), values=x, duals=None)
    tangents.add_new(found.values[quadratic.columns])
    return found
