"""A plant's relaxation, from the same blocks as its model and with each part's valid constraints."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydromod.model.assemble import assemble
from hydromod.model.bound.matching import plants_own_rows, same_columns
from hydromod.model.problem import Problem, compiled
from hydromod.solvers.bounds.factorise import CannotRelax, factorised
from hydromod.solvers.bounds.relaxation import Relaxation, joined
from hydromod.solvers.bounds.terms import Term
from hydromod.solvers.program import Program


class NoBound(Exception):
    """Its message says why, as the end of a sentence."""


def relaxation_of(problem: Problem) -> Relaxation:
    """Its first columns are the problem's."""
    program, is_own = problem.program, plants_own_rows(problem)
    if is_own is None:  # the user has changed the plant's equations, from which the valid constraints follow
        return _factorised(problem, program)
    relaxed = compiled(assemble(problem.assembly.case, is_relaxed=True))
    plant = _factorised(relaxed, replace(_without(relaxed.program, _restated(relaxed)), nonlinear_gain=None))
    plant.terms[:0] = _terms_of(relaxed)
    return joined(_factorised(problem, _without(program, is_own)), plant, same_columns(relaxed, problem))


def _factorised(problem: Problem, program: Program) -> Relaxation:
    try:
        return Relaxation(*factorised(program), len(program.gain))
    except CannotRelax as error:
        raise NoBound(f"{_owner(problem, error.row)} uses '{error.operation}', which cannot be relaxed") from None


def _terms_of(relaxed: Problem) -> list[Term]:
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


def _restated(relaxed: Problem) -> NDArray[np.bool_]:
    """The nonlinear rows that valid constraints stand in for."""
    program, builders = relaxed.program, relaxed.assembly.builders
    names = {(id(builder.blocks[part]), name) for builder in builders for part, name in builder.restated}
    is_named, is_nonlinear = np.zeros((2, len(program.row_lower)), bool)
    for group in program.row_groups:
        is_named[group.rows] = (id(group.block), group.name) in names
    for term in program.nonlinear_rows:
        is_nonlinear[term.rows] = True
    return np.asarray(is_named & is_nonlinear)


def _without(program: Program, is_dropped: NDArray[np.bool_]) -> Program:
    kept = [term for term in program.nonlinear_rows if not is_dropped[term.rows].all()]
    low, high = np.where(is_dropped, -np.inf, program.row_lower), np.where(is_dropped, np.inf, program.row_upper)
    return replace(program, row_lower=low, row_upper=high, nonlinear_rows=kept)


def _owner(problem: Problem, row: int | None) -> str:
    owners = problem.assembly.owners()
    for group in problem.program.row_groups:
        if row is not None and group.rows.start <= row < group.rows.stop:
            part = owners.get(id(group.block))
            return f"the constraint {part[0].name}.{group.name}" if part else f"your constraint {group.name}"
    return "the objective"
