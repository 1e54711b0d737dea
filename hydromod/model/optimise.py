"""The one way from a problem to its schedules, for a whole horizon, a window, a sample and a user's Pyomo model."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from hydromod import solvers
from hydromod.core import Columns
from hydromod.core.power_loops import burning_pays, burns_power, keep_one_way
from hydromod.errors import SolverError
from hydromod.model.assemble import Assembly, assemble
from hydromod.model.baseline import expected_initial_value, initial_value
from hydromod.model.method import solution_of
from hydromod.model.problem import Problem, compiled
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import Infeasible, Options, Solution, Unbounded

ELSEWHERE = "_elsewhere"  # ends the names of the one-way binaries that a second solve adds


class Optimum(NamedTuple):
    """The best that was found, before it is audited."""

    problem: Problem
    solution: Solution
    schedules: list[Columns]  # one for each scenario
    baseline: float  # what its gap is measured from
    relaxed_class: str = ""  # of the problem that was asked for, where an easier one had the same optimum

    @property
    def gap(self) -> float | None:
        objective, bound = self.solution.objective, self.solution.bound
        return None if bound is None else max(bound - objective, 0.0) / max(abs(objective - self.baseline), 1.0)

    @property
    def problem_class(self) -> str:
        return max(self.relaxed_class, self.problem.program.problem_class, key=len)


class NoOptimum(Exception):
    """The problem is proved infeasible or unbounded. `explained` in `model.solve` says why, at some cost."""

    def __init__(self, problem: Problem, is_unbounded: bool) -> None:
        self.problem, self.is_unbounded = problem, is_unbounded


def optimise(problem: Problem, options: Options, session: solvers.Session | None = None) -> Optimum:
    """Pass the same `session` to problems that differ only in data, and HiGHS warm starts."""
    began, case = perf_counter(), problem.assembly.case
    optimum = _within_its_gap(problem, options, session)
    if not any(map(burns_power, case.futures, optimum.schedules)):
        return optimum
    with _one_way_everywhere(problem.assembly, options) as assembly:
        return _within_its_gap(compiled(assembly), options.after(began), session)


def _within_its_gap(problem: Problem, options: Options, session: solvers.Session | None) -> Optimum:
    """A baseline is only a guess until there is a schedule. If it was too generous, the search goes on."""
    began, optimum = perf_counter(), _solve(problem, options, session)
    solution = optimum.solution
    is_proved = within_gap(solution.objective, solution.bound, options.gap + 1e-6, optimum.baseline)
    if solution.status != "optimal" or is_proved:
        return optimum
    stricter = replace(problem, program=replace(problem.program, baseline=optimum.baseline))
    with suppress(SolverError):
        if (again := _solve(stricter, options.after(began), session)).solution.objective >= solution.objective - 1e-6:
            return again._replace(baseline=optimum.baseline)
    problem.load(solution.values)
    return optimum._replace(solution=replace(solution, status="feasible"))


def _solve(problem: Problem, options: Options, session: solvers.Session | None) -> Optimum:
    try:
        solution = solution_of(problem, options, session)
    except (Infeasible, Unbounded) as error:
        raise NoOptimum(problem, isinstance(error, Unbounded)) from None
    schedules = problem.schedules(solution)
    return Optimum(problem, solution, schedules, _strictest_baseline(problem, solution, schedules))


def _strictest_baseline(problem: Problem, solution: Solution, schedules: list[Columns]) -> float:
    """Only now is a cyclic store's content known, and whether a user's constant is offset by the rest of its term."""
    case, program = problem.assembly.case, problem.program
    stored = expected_initial_value(case)
    constant = program.baseline - stored
    if any(state.is_cyclic for state in case.valued_states.values()):
        stored = initial_value(case, schedules)
    candidates = [stored + constant, stored]
    if problem.assembly.has_other_objective:  # which may not value the stores at all
        candidates += [program.offset, 0.0]
    return min(candidates, key=lambda baseline: abs(solution.objective - baseline))


@contextmanager
def _one_way_everywhere(assembly: Assembly, options: Options) -> Iterator[Assembly]:
    """With the binaries that break each lossy loop in every step. A user's model is left as it was."""
    if not assembly.is_the_users:
        assembly = assemble(assembly.case, solvers.needs_pyomo(options.solver))
    try:
        for builder in assembly.builders:
            keep_one_way(builder, ~burning_pays(builder.case), ELSEWHERE)
        yield assembly
    finally:
        for builder in assembly.builders if assembly.is_the_users else ():
            for block in builder.blocks.values():
                for name in [name for name in block.component_map() if name.endswith(ELSEWHERE)]:
                    block.del_component(name)
