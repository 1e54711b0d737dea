"""Which columns and rows of two assemblies of one case are the same."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hydromod.model.assemble import assemble
from hydromod.model.optimise import ELSEWHERE
from hydromod.model.problem import Problem, compiled
from hydromod.solvers.compile.derivatives import scattered
from hydromod.solvers.compile.linearisation import matrix_of
from hydromod.solvers.program import ColumnGroup, Floats, Program, RowGroup

Group = TypeVar("Group", ColumnGroup, RowGroup)


def by_name(problem: Problem, groups: Iterable[Group]) -> dict[tuple[str, int, str], Group]:
    """Those of the parts, by part, scenario and name."""
    owners = problem.assembly.owners()
    owned = ((owners[id(group.block)], group) for group in groups if id(group.block) in owners)
    return {(part.name, scenario, group.name): group for (part, scenario), group in owned}


def same_columns(one: Problem, other: Problem) -> NDArray[np.intp]:
    """For each column of one, that of the other, or −1."""
    theirs, columns = by_name(other, other.program.column_groups), np.full(len(one.program.gain), -1)
    for key, group in by_name(one, one.program.column_groups).items():
        if key in theirs and len(np.r_[group.columns]) == len(np.r_[theirs[key].columns]):
            columns[group.columns] = np.r_[theirs[key].columns]
    return columns


def steps_of_columns(problem: Problem) -> NDArray[np.intp]:
    """0 for a column of no step."""
    steps, known = np.zeros(len(problem.program.gain), np.intp), set(range(problem.assembly.case.time.steps))
    for group in problem.program.column_groups:
        if group.index is not None and known.issuperset(group.index):
            steps[group.columns] = group.index
    return steps


def plants_own_rows(problem: Problem) -> NDArray[np.bool_] | None:
    """Which rows the plant's parts made. None if the user has changed or loosened any of that in Pyomo."""
    program, theirs = problem.program, by_name(problem, problem.program.row_groups)
    is_own = np.zeros(len(program.row_lower), bool)
    if not problem.assembly.is_the_users:
        for group in theirs.values():
            is_own[group.rows] = not group.name.endswith(ELSEWHERE)
        return is_own
    fresh = compiled(assemble(problem.assembly.case, in_pyomo=True))
    columns, x = same_columns(fresh, problem), scattered(program.lower, program.upper, seed=0)
    lower, upper = program.lower[columns], program.upper[columns]
    is_whole = program.integer[columns] | ((lower == upper) & (lower == lower.round()))
    is_looser = (lower < fresh.program.lower) | (upper > fresh.program.upper) | (fresh.program.integer & ~is_whole)
    groups = by_name(fresh, fresh.program.column_groups).values()
    if any((is_looser | (columns < 0))[group.columns].any() for group in groups):
        return None
    slack, fresh_slack = _slack(program, x), _slack(fresh.program, x[columns])
    for key, group in by_name(fresh, fresh.program.row_groups).items():
        if key not in theirs or theirs[key].index != group.index:
            return None
        if not np.allclose(slack[:, theirs[key].rows], fresh_slack[:, group.rows], rtol=1e-11, atol=1e-9):
            return None
        is_own[theirs[key].rows] = True
    return is_own


def _slack(program: Program, x: Floats) -> Floats:
    activity = matrix_of(program) @ x
    for rows, evaluate in program.nonlinear_rows:
        activity[rows] += evaluate(x)
    return np.array([activity - program.row_lower, program.row_upper - activity])
