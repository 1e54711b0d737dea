"""A solve with a bound: the schedule first, and then the proof of how good it is."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from time import perf_counter

import numpy as np

from hydromod.core.power_loops import burns_power
from hydromod.errors import SolverError
from hydromod.model.bound.matching import steps_of_columns
from hydromod.model.bound.relax import NoBound, relaxation_of
from hydromod.model.optimise import NoOptimum, Optimum, optimise
from hydromod.model.problem import Problem
from hydromod.report.progress import say
from hydromod.report.text import gap_percent
from hydromod.solvers.bounds.proof import Improve, Proof, Report
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.deadline import Deadline, OutOfTime, log_to_stderr
from hydromod.solvers.gap import above_baseline, within_gap
from hydromod.solvers.methods.polish import polish
from hydromod.solvers.program import Floats, Options, Program, Solution, Unbounded
from hydromod.solvers.selection import chosen_solver

_SEARCH_SHARE = 0.6
_LEAST_S = 0.15  # for a default bound, however quick the schedule was


def optimise_and_prove(problem: Problem, options: Options) -> Optimum:
    began, deadline = perf_counter(), Deadline(options.time_limit_s)
    uses_scip = chosen_solver(problem.program, options) == "scip"
    is_default = options.prove is None and not uses_scip
    if is_default:
        optimum = optimise(problem, replace(options, search_share=_SEARCH_SHARE))
    else:
        optimum = _leaving_time(problem, options, uses_scip)
    if optimum.solution.status == "optimal" and _is_within(optimum, optimum.solution.bound, options.prove or 1.0):
        return optimum
    allowed_s = max(perf_counter() - began, _LEAST_S)
    if deadline.passed or (is_default and deadline.left_s < min(allowed_s / 2, 1.0)):
        # Only to write the relaxation down would overrun the limit.
        notes = ["No bound is proved, because the time ran out. Raise the time limit."]
        return _concluded(optimum, optimum.solution, notes, options)
    first = later = deadline.share(0.5 if uses_scip else 1.0)
    if options.prove is None:
        first, later = first.share(1.0, 3 * allowed_s + 1), first.share(1.0, (3 if uses_scip else 0.8) * allowed_s)
    say("Proving")
    with np.errstate(all="ignore"):
        try:
            proof = _proof(optimum, options, lambda gap: say(f"Proving: the gap is {gap_percent(gap)}"))
            if options.prove is None:
                proof.try_as_start(_improver(optimum, options), deadline.share(0.5 if uses_scip else 1.0))
            # Windows are counted in hours at least. One of a few hours prices its start wildly.
            hours = steps_of_columns(optimum.problem) // max(int(1 / problem.assembly.case.time.hours), 1)
            proof.run(first, later, hours, is_quick=options.prove is None)
            notes = [f"No bound is proved, because {proof.obstacle}."]
        except NoBound as cause:
            proof, notes = None, [f"No bound is proved, because {cause}."]
    solution = optimum.solution
    if proof is not None and np.isfinite(proof.bound):
        solution = replace(proof.best, bound=min(proof.bound, np.inf if solution.bound is None else solution.bound))
    if uses_scip:
        solution = _by_scip(optimum, solution, proof, options, deadline)
    return _concluded(optimum, solution, notes, options)


def _leaving_time(problem: Problem, options: Options, uses_scip: bool) -> Optimum:
    """A schedule from half of the time, or else from all of it. For SCIP, the first half is the local search's."""
    began, half = perf_counter(), replace(options, time_limit_s=options.time_limit_s and options.time_limit_s / 2)
    try:
        return optimise(problem, replace(half, solver="highs+ipopt") if uses_scip else half)
    except (SolverError, NoOptimum) as failure:
        if not (uses_scip or isinstance(failure, OutOfTime)):
            raise
    return optimise(problem, options.after(began))


def _is_within(optimum: Optimum, bound: float | None, gap: float) -> bool:
    return within_gap(optimum.solution.objective, bound, gap, optimum.baseline)


def _proof(optimum: Optimum, options: Options, report: Report) -> Proof:
    gap, improve = (options.gap, None) if options.prove is None else (options.prove, _improver(optimum, options))
    return Proof(relaxation_of(optimum.problem), optimum.solution, optimum.baseline, gap, improve, report)


def _improver(optimum: Optimum, options: Options) -> Improve:
    """The relaxation's integers are starts for a better schedule."""
    problem, program = optimum.problem, optimum.problem.program
    derivatives = cache(lambda: Derivatives(program))

    def improve(x: Floats, deadline: Deadline) -> Solution | None:
        with suppress(SolverError, Unbounded), log_to_stderr(options.verbose):
            found = polish(program, derivatives(), x[: len(program.gain)], np.inf, options, deadline)[1]
            if found and found.status != "feasible" and not _burns_power(problem, found):
                return replace(found, solver=optimum.solution.solver, route=optimum.solution.route)
        return None

    return improve


def _burns_power(problem: Problem, solution: Solution) -> bool:
    return any(map(burns_power, problem.assembly.case.futures, problem.schedules(solution)))


def _by_scip(optimum: Optimum, start: Solution, proof: Proof | None, options: Options, deadline: Deadline) -> Solution:
    """SCIP goes on from the best schedule, with the relaxation's rows and ranges beside the model's own."""
    from hydromod.solvers.backends.scip import run_scip

    def solve(shifted: Program) -> Solution:
        shift = shifted.offset - optimum.problem.program.offset
        begun = replace(start, objective=start.objective + shift, bound=None)
        stronger = proof.strengthened(shifted) if proof and start.bound is not None and not deadline.passed else None
        gap = options.gap if options.prove is None else min(options.prove, 1.0)
        return run_scip(shifted, Derivatives(shifted), replace(options, gap=gap), deadline, begun, stronger)

    with log_to_stderr(options.verbose), np.errstate(all="ignore"):
        found = above_baseline(replace(optimum.problem.program, baseline=optimum.baseline), solve)
    bounds = [it for it in (found.bound, start.bound) if it is not None and it >= found.objective - 1e-6]
    found = replace(start, solver=found.solver, route=found.route) if _burns_power(optimum.problem, found) else found
    is_proved = found.status == "optimal" and options.prove is None
    return replace(found, status="optimal" if is_proved else "feasible", bound=min(bounds, default=None))


def _concluded(optimum: Optimum, solution: Solution, notes: list[str], options: Options) -> Optimum:
    """`notes` are for the case that there is no bound."""
    bound = None if solution.bound is None else max(solution.bound, solution.objective)
    notes = [*dict.fromkeys([*optimum.solution.notes, *solution.notes, *(notes if bound is None else [])])]
    optimum = optimum._replace(solution=solution, schedules=optimum.problem.schedules(solution))
    if bound is not None and options.prove is not None and not _is_within(optimum, bound, options.prove):
        cause = f"The proof stopped before it reached the gap of {100 * options.prove:g}% that was asked for"
        notes.append(f"{cause}. If the time ran out, raise the time limit.")
    status = "optimal" if _is_within(optimum, bound, options.gap) else solution.status
    return optimum._replace(solution=replace(solution, status=status, bound=bound, notes=notes))
