"""The one place that chooses how a problem is solved. `solvers.solve` then picks a solver for its class."""

from functools import partial
from time import perf_counter

from hydromod import solvers
from hydromod.model.head import piecewise_search
from hydromod.model.problem import Problem
from hydromod.model.successive_windows import WindowSession
from hydromod.model.ties import with_ties_settled
from hydromod.solvers.gap import above_baseline
from hydromod.solvers.program import Options, Solution


def solution_of(problem: Problem, options: Options, session: solvers.Session | None) -> Solution:
    """A session marks one solve of many, such as a backtest's stage or a sample, which must be quick."""
    began, is_plan = perf_counter(), isinstance(session, WindowSession) and session.exact_steps is not None
    if isinstance(session, WindowSession) and (solution := session.quick_plan(problem, options)):
        return solution
    is_alone = session is None and not problem.assembly.case.is_continued
    if session is None and problem.program.problem_class == "LP":
        session = solvers.Session()  # so that ties are settled from the optimum's basis
    solution = _searched(problem, options, session, is_alone)
    warm = session if problem.program.problem_class == "LP" else None
    return with_ties_settled(
        problem, problem.program, solution, options.after(began), warm, spares_machines=not is_plan
    )


def _searched(problem: Problem, options: Options, session: solvers.Session | None, is_alone: bool) -> Solution:
    if piecewise_search.applies(problem.assembly, options):
        return above_baseline(problem.program, partial(piecewise_search.search, problem.assembly, options=options))
    if is_alone and _uses_dynamic_programme(problem, options):
        from hydromod.model.head import one_lake  # which loads CasADi

        return one_lake.solve(problem, options, partial(solvers.solve, problem.program, model=problem.pyomo))
    return solvers.solve(problem.program, options, session, problem.pyomo)


def _uses_dynamic_programme(problem: Problem, options: Options) -> bool:
    """Beside the search."""
    uses_alternation = options.solver is None or str(options.solver).lower() == "highs+ipopt"
    program = problem.program
    return uses_alternation and program.problem_class == "MINLP" and not program.is_quadratic
