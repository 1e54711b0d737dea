"""Nonlinear programs: a local search, with SCIP to rescue it or to prove its answer."""

from contextlib import suppress
from dataclasses import replace

from hydromod.errors import InputError, SolverError
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.methods.alternation import solve_in_turn
from hydromod.solvers.methods.multistart import LocalFailure, solve_continuous
from hydromod.solvers.program import Options, Program, Solution

RESCUE_S, DOUBT_S = 20.0, 2.0


def search_locally(program: Program, derivatives: Derivatives, options: Options, deadline: Deadline) -> Solution:
    def doubt() -> None:
        """Each choice that fails makes the next dearer, and SCIP often proves at once that all of them will."""
        if options.solver is None or options.solver.lower().startswith("scip"):
            from hydromod.solvers.backends.scip import run_scip

            with suppress(SolverError, InputError):
                aimless = replace(program, gain=0 * program.gain)
                run_scip(aimless, derivatives, options, deadline.share(0.3, DOUBT_S), start=None)

    if program.integer.any():
        return solve_in_turn(program, derivatives, options, deadline, doubt)
    return solve_continuous(program, derivatives, options, deadline)


def solve_locally(program: Program, options: Options, deadline: Deadline) -> Solution:
    """Unless the user named the solver, SCIP gets a short time to find what was missed, or to prove there is none."""
    derivatives = Derivatives(program)
    try:
        return search_locally(program, derivatives, options, deadline)
    except LocalFailure as failure:
        hint = LocalFailure(f"{failure} The solver 'scip' searches everywhere, given a long enough time limit.")
        if options.solver is not None:
            raise hint from None
    from hydromod.solvers.backends.scip import run_scip

    try:
        found = run_scip(program, derivatives, options, deadline.share(1.0, RESCUE_S), start=None)
    except (OutOfTime, InputError):
        raise hint from None
    return replace(found, notes=[*found.notes, "The local search found no solution, so SCIP was used."])


def solve_globally(program: Program, options: Options, deadline: Deadline) -> Solution:
    """SCIP, started from the local solution."""
    from hydromod.solvers.backends.scip import run_scip

    derivatives = Derivatives(program)
    start = None
    if not program.is_linear:
        with suppress(SolverError):
            start = search_locally(program, derivatives, options, deadline.share(0.5))
    return run_scip(program, derivatives, options, deadline, start)
