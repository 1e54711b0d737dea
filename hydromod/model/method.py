"""The one place that chooses how a problem is solved. `solvers.solve` then picks a solver for its class."""

from functools import partial

from hydromod import solvers
from hydromod.model.head import piecewise_search
from hydromod.model.problem import Problem
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.gap import above_baseline
from hydromod.solvers.program import Options, Solution


def solution_of(problem: Problem, options: Options, session: solvers.Session | None) -> Solution:
    if isinstance(session, WindowSession) and (solution := session.by_successive_lps(problem, options)):
        return solution
    if piecewise_search.applies(problem.assembly, options):
        return above_baseline(problem.program, partial(piecewise_search.search, problem.assembly, options=options))
    if _uses_dynamic_programme(problem, options, session):
        from hydromod.model.head import one_lake  # which loads CasADi

        return one_lake.solve(problem, options, partial(solvers.solve, problem.program, model=problem.pyomo))
    return solvers.solve(problem.program, options, session, problem.pyomo)


def _uses_dynamic_programme(problem: Problem, options: Options, session: solvers.Session | None) -> bool:
    """Beside the search. A session marks one solve of many, such as a stage or a sample, which must be quick."""
    is_alone = session is None and not problem.assembly.case.is_continued
    uses_alternation = options.solver is None or str(options.solver).lower() == "highs+ipopt"
    program = problem.program
    return is_alone and uses_alternation and program.problem_class == "MINLP" and not program.is_quadratic
