"""One linear program, solved again and again with other sides on a few rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Options, Program


class Optima(NamedTuple):
    """By solve. One that did not end at an optimum has the objective NaN, and is left to `solve` to explain."""

    objectives: Floats
    values: Floats
    duals: Floats  # NaN for a row that became a bound


def solve_for_sides(program: Program, rows: NDArray[np.intp], low: Floats, high: Floats, options: Options) -> Optima:
    """`low` and `high` are the sides of `rows`, by solve and row. Each solve starts from the basis of the one before.

    Raises `Infeasible` if the other rows alone leave a variable no value.
    """
    free = replace(program, row_lower=program.row_lower.copy(), row_upper=program.row_upper.copy())
    free.row_lower[rows], free.row_upper[rows] = -np.inf, np.inf
    model = HighsModel(free, options)
    highs, kept, count = model.highs, model.matrix.kept, len(low)
    is_kept, is_bound = np.isin(rows, kept), np.isin(rows, model.matrix.row_bounds.rows)
    places = np.searchsorted(kept, rows[is_kept]).astype(np.int32)
    row_low, row_high = np.ascontiguousarray(low[:, is_kept]), np.ascontiguousarray(high[:, is_kept])
    columns, floors, ceilings = _bounds(model, free, rows[is_bound], low[:, is_bound], high[:, is_bound])
    is_empty = ~(is_kept | is_bound)
    possible = (floors <= ceilings).all(axis=1) & ((low[:, is_empty] <= 0) & (high[:, is_empty] >= 0)).all(axis=1)

    objectives, values = np.full(count, np.nan), np.zeros((count, len(free.gain)))
    kept_duals, duals = np.zeros((count, len(kept))), np.full((count, len(free.row_lower)), np.nan)
    for number in np.flatnonzero(possible).tolist():
        if len(columns):
            highs.changeColsBounds(len(columns), columns, floors[number], ceilings[number])
        if len(places):
            highs.changeRowsBounds(len(places), places, row_low[number], row_high[number])
        if model.attempt(Deadline(options.time_limit_s)) == Status.kOptimal:
            found, objectives[number] = highs.getSolution(), highs.getObjectiveValue()
            values[number], kept_duals[number] = found.col_value, found.row_dual
    duals[:, kept] = kept_duals
    return Optima(objectives, values, duals)


def _bounds(
    model: HighsModel, free: Program, rows: NDArray[np.intp], low: Floats, high: Floats
) -> tuple[NDArray[np.int32], Floats, Floats]:
    """The variables that rows of one entry bound, and their bounds in each solve."""
    entries = free.row_start[rows]
    columns, places = np.unique(free.entry_column[entries], return_inverse=True)
    floors, ceilings = (np.tile(bound[columns], (len(low), 1)) for bound in model.matrix.bounds(free))
    ends = low / free.entry_value[entries], high / free.entry_value[entries]
    is_negative = free.entry_value[entries] < 0
    np.maximum.at(floors.T, places, np.where(is_negative, ends[1], ends[0]).T)
    np.minimum.at(ceilings.T, places, np.where(is_negative, ends[0], ends[1]).T)
    return columns.astype(np.int32), floors, ceilings
