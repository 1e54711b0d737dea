"""A plant's relaxation, from the same blocks as its model and with each part's valid constraints."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydromod.model.assemble import assemble
from hydromod.model.problem import Problem, compiled
from hydromod.solvers.bounds.factorise import CannotRelax, factorised
from hydromod.solvers.bounds.relaxation import Relaxation
from hydromod.solvers.bounds.terms import Term
from hydromod.solvers.program import ColumnGroup, Program, RowGroup


class NoBound(Exception):
    """Its message says why, as the end of a sentence."""


def relaxed_problem(problem: Problem) -> Problem:
    return compiled(assemble(problem.assembly.case, is_relaxed=True))


def relaxation_of(problem: Problem, relaxed: Problem) -> Relaxation:
    try:
        linear, others = factorised(_without_restated(relaxed))
    except CannotRelax as error:
        raise NoBound(f"{_owner(relaxed, error.row)} uses '{error.operation}', which cannot be relaxed") from None
    return Relaxation(linear, terms_of(relaxed) + others, _same_columns(problem, relaxed))


def terms_of(relaxed: Problem) -> list[Term]:
    places = {id(variable): column for column, variable in enumerate(relaxed.pyomo.variables)} if relaxed.pyomo else {}

    def columns(variable: Any) -> NDArray[np.intp]:
        if places:
            return np.array([places[id(each)] for each in variable.values()])
        return np.asarray(variable.first_column + np.arange(len(variable.index)))

    return [
        Term(law, np.stack([columns(variable) for variable in variables], axis=1))
        for builder in relaxed.assembly.builders
        for law, variables in builder.definitions
    ]


def _without_restated(relaxed: Problem) -> Program:
    program, builders = relaxed.program, relaxed.assembly.builders
    restated = {(id(builder.blocks[part]), name) for builder in builders for part, name in builder.restated}
    is_dropped, is_nonlinear = np.zeros((2, len(program.row_lower)), bool)
    for group in program.row_groups:
        is_dropped[group.rows] = (id(group.block), group.name) in restated
    kept = [term for term in program.nonlinear_rows if not is_dropped[term.rows].all()]
    for term in program.nonlinear_rows:
        is_nonlinear[term.rows] = True
    is_dropped &= is_nonlinear
    low, high = np.where(is_dropped, -np.inf, program.row_lower), np.where(is_dropped, np.inf, program.row_upper)
    return replace(program, row_lower=low, row_upper=high, nonlinear_rows=kept)


def by_name(problem: Problem, groups: list[Any]) -> dict[tuple[Any, ...], ColumnGroup | RowGroup]:
    """Groups of columns or rows, by keys that are the same in every assembly of the case."""
    owners = {block: (part.name, scenario) for block, (part, scenario) in problem.assembly.owners().items()}
    return {(owners.get(id(group.block)), group.name): group for group in groups}


def _same_columns(problem: Problem, relaxed: Problem) -> NDArray[np.intp]:
    theirs: Any = by_name(relaxed, relaxed.program.column_groups)
    columns = np.full(len(problem.program.gain), -1)
    for key, group in by_name(problem, problem.program.column_groups).items():
        if key in theirs:
            columns[group.columns] = np.r_[theirs[key].columns]  # type: ignore[union-attr]
    return columns


def _owner(problem: Problem, row: int | None) -> str:
    for (owner, name), group in by_name(problem, problem.program.row_groups).items():
        if row is not None and group.rows.start <= row < group.rows.stop:  # type: ignore[union-attr]
            return f"the constraint {owner[0]}.{name}" if owner else f"your constraint {name}"
    return "the objective"
