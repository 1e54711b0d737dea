"""The exact optimum on the face that an LP's basis names, and the test of whether it is the program's optimum."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hydromod.solvers.backends.highs import BASIC, Basis
from hydromod.solvers.methods.tangents import Quadratic
from hydromod.solvers.program import Floats

PRICE_TOLERANCE = 1e-8
_ROOM = 1e-7  # HiGHS's own tolerance for feasibility
_NEWTON_STEPS = 4  # where rows hold squares. Otherwise the first is exact


class Point(NamedTuple):
    values: Floats
    duals: Floats  # zero for the rows that became bounds


def stationary_point(quadratic: Quadratic, basis: Basis, duals: Floats) -> Point | None:
    """With the nonbasic rows and columns held, but for the squared columns. It may break other rows and bounds.

    The system is regular: the basis gives its rows full rank, and every direction that they leave moves a square.
    """
    program, columns, x = quadratic.program, quadratic.columns, basis.values.copy()
    is_free, is_held = basis.columns == BASIC, basis.rows != BASIC
    is_free[columns[quadratic.curvature(duals) > 0]] = True
    activity = quadratic.activity(x)
    is_lower = abs(activity - program.row_lower) < abs(activity - program.row_upper)
    sides = np.where(is_lower, program.row_lower, program.row_upper)
    sides = np.where(np.isfinite(sides), sides, activity)
    free_count = int(is_free.sum())
    size = free_count + int(is_held.sum())
    column_place, row_place = is_free.cumsum() - 1, free_count + is_held.cumsum() - 1
    linear = program.entry_row, program.entry_column, program.entry_value
    for _ in range(1 if quadratic.in_rows is None else _NEWTON_STEPS):
        row, column, value = linear
        if quadratic.in_rows is not None:
            squared = quadratic.in_rows.tocoo()
            more = squared.row, columns[squared.col], 2 * squared.data * x[columns[squared.col]]
            row, column, value = np.append(row, more[0]), np.append(column, more[1]), np.append(value, more[2])
        used, moves = is_held[row] & is_free[column], is_free[columns]
        row, column, value = row_place[row[used]], column_place[column[used]], value[used]
        diagonal, curvature = column_place[columns[moves]], 2 * quadratic.curvature(duals)[moves]
        places = np.concatenate((row, column, diagonal)), np.concatenate((column, row, diagonal))
        system = sparse.csc_array((np.concatenate((value, value, curvature)), places), (size, size))
        gradient = program.gain.copy()
        gradient[columns] -= 2 * quadratic.cost * x[columns]
        wanted = np.append(gradient[is_free], (sides - quadratic.activity(x))[is_held])
        try:
            factors = splu(system, relax=1, panel_size=1)
        except RuntimeError:  # singular after all, by rounding or by a square that costs nothing
            return None
        step = factors.solve(wanted)
        step += factors.solve(wanted - system @ step)
        if not np.isfinite(step).all():
            return None
        x[is_free] += step[:free_count]
        duals = np.zeros(len(duals))
        duals[is_held] = step[free_count:]
    return Point(x, duals)


def reduced_gains(quadratic: Quadratic, point: Point) -> Floats:
    reduced: Floats = quadratic.program.gain - point.duals @ quadratic.matrix
    reduced[quadratic.columns] -= 2 * quadratic.curvature(point.duals) * point.values[quadratic.columns]
    return reduced


def is_optimum(quadratic: Quadratic, point: Point, lower: Floats, upper: Floats) -> bool:
    """The Karush-Kuhn-Tucker conditions, which prove the optimum of a convex program however the point was found."""
    program, (x, duals) = quadratic.program, point
    if not (_is_priced(x, lower, upper, reduced_gains(quadratic, point), program.gain) and quadratic.meets_rows(x)):
        return False
    return _is_priced(quadratic.activity(x), program.row_lower, program.row_upper, duals, 0.0)


def _is_priced(values: Floats, low: Floats, high: Floats, prices: Floats, gains: Floats | float) -> bool:
    """Within their limits, and at the one on which a price presses."""
    room, noise = _ROOM + 1e-13 * abs(values), PRICE_TOLERANCE + 1e-12 * np.abs(gains)
    is_outside = (values < low - room) | (values > high + room)
    could_gain = ((prices > noise) & (values < high - room)) | ((prices < -noise) & (values > low + room))
    return not (is_outside | could_gain).any()
