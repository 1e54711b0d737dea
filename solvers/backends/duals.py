"""Duals for a point from a solver that gives none, or gives them in its own convention."""

from contextlib import suppress
from dataclasses import replace

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import solve_linear
from hydromod.solvers.backends.ipopt import STAY_NEAR, as_solution, run_ipopt
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.nonlinear_presolve import Presolved
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Infeasible, Options, Program, Solution, with_integers_fixed


def with_duals(found: Solution, program: Program, derivatives: Derivatives, deadline: Deadline) -> Solution:
    """`found` with duals, from HiGHS or Ipopt with its integers fixed. Their point is taken where it is needed."""
    fixed = with_integers_fixed(program, found.values)
    again = None
    with suppress(Infeasible, SolverError):
        if program.is_linear:
            again = solve_linear(fixed, Options(), deadline.with_grace(), start=found.values)
        else:
            presolved = Presolved(fixed, derivatives)
            again = as_solution(run_ipopt(presolved, found.values, deadline.with_grace(), False, STAY_NEAR), presolved)
    is_feasible = derivatives.is_feasible(program, found.values)
    slack = 1e-6 * max(abs(found.objective), 1)
    leaning = slack + 1e-6 * abs(program.gain).sum()  # what a solver gains from its feasibility tolerance
    if again is None or again.duals is None or (is_feasible and again.objective < found.objective - leaning):
        if not is_feasible:
            raise SolverError(f"the solution from '{found.solver}' breaks a constraint, and could not be mended.")
        return replace(found, notes=[*found.notes, f"No duals could be found for the solution from '{found.solver}'."])
    # Every optimum of an LP shares its duals, so the solver's own point can stand.
    if program.is_linear and is_feasible and again.objective <= found.objective + slack:
        return replace(found, duals=again.duals)
    bound = None if found.bound is None else max(found.bound, again.objective)
    return replace(found, objective=again.objective, bound=bound, values=again.values, duals=again.duals)
