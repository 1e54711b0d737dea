"""Linearisations of a nonlinear program, from which HiGHS chooses integers."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from hydromod.solvers.program import Floats, Program

if TYPE_CHECKING:  # it loads CasADi
    from hydromod.solvers.compile.derivatives import Derivatives


def tangent_program(program: Program, derivatives: "Derivatives", x: Floats) -> Program:
    """Every nonlinear term replaced by its tangent at `x`."""
    slopes = finite(derivatives.jacobian(x))
    return with_lines(program, derivatives, x, slopes, intercepts_at(derivatives, x, slopes))


def elastic(linear: Program, rows: NDArray[np.integer]) -> Program:
    """The program with `rows` free to be broken, at a price far above any gain."""
    return with_slacks(linear, rows, rows, -100 * max(abs(linear.gain).max(), 1))


def with_slacks(
    program: Program, lows: NDArray[np.integer], highs: NDArray[np.integer], gain: Floats | float
) -> Program:
    """A column by which each of the rows `lows` may break its lower side, and then each of `highs` its upper."""
    count = len(program.row_lower)
    slacks = sparse.vstack([picking(lows, count), -picking(highs, count)]).T.tocsr()
    return with_columns(program, slacks, gain)


def with_columns(
    linear: Program,
    columns: sparse.sparray | int,
    gain: Floats | float = 0.0,
    lower: Floats | float = 0.0,
    upper: Floats | float = np.inf,
    integer: NDArray[np.bool_] | bool = False,
) -> Program:
    """More variables, which come last. `columns` are their entries, or their number if they have none yet."""
    entries = sparse.csr_array((len(linear.row_lower), columns)) if isinstance(columns, int) else columns
    count = entries.shape[1]
    return replace(
        with_matrix(linear, sparse.hstack([matrix_of(linear), entries], format="csr")),
        gain=np.append(linear.gain, np.full(count, gain)),
        lower=np.append(linear.lower, np.full(count, lower)),
        upper=np.append(linear.upper, np.full(count, upper)),
        integer=np.append(linear.integer, np.full(count, integer)),
        guess=None if linear.guess is None else np.append(linear.guess, np.zeros(count)),
    )


def with_rows(linear: Program, rows: sparse.sparray, low: Floats | float, high: Floats | float) -> Program:
    return replace(
        with_matrix(linear, sparse.vstack([matrix_of(linear), rows], format="csr")),
        row_lower=np.append(linear.row_lower, np.broadcast_to(low, rows.shape[0])),
        row_upper=np.append(linear.row_upper, np.broadcast_to(high, rows.shape[0])),
    )


def excluding(linear: Program, points: list[Floats], lower: Floats, upper: Floats) -> Program:
    """The program in which some integer that is at a bound in each of `points` must leave that bound."""
    if not points:
        return linear
    cuts, sides = sparse.lil_array((len(points), len(linear.gain))), np.zeros(len(points))
    for row, x in enumerate(points):
        cut = linear.integer[: len(x)] * ((x <= lower).astype(float) - (x >= upper))
        cuts[row, cut.nonzero()[0]] = cut[cut != 0]
        sides[row] = cut @ x + cut.any()
    return with_rows(linear, cuts.tocsr(), sides, np.inf)


def implied_upper(linear: Program) -> Floats:
    """Upper bounds that follow from the rows, such as a flow's from `flow ≤ limit·on`."""
    matrix = matrix_of(linear)
    entries = sparse.vstack([matrix, -matrix], format="coo")  # every row as "at most"
    entries.eliminate_zeros()
    row, column, value = entries.row, entries.col, entries.data
    side, upper = np.append(linear.row_upper, -linear.row_lower), linear.upper.copy()
    for _ in range(4):
        least = value * np.where(value > 0, linear.lower[column], upper[column])
        room = (side - np.bincount(row, least, len(side)))[row]
        binds = (value > 0) & np.isfinite(room)
        np.minimum.at(upper, column[binds], linear.lower[column[binds]] + room[binds] / value[binds])
    return upper


def intercepts_at(derivatives: "Derivatives", x: Floats, slopes: Floats) -> Floats:
    jacobian = derivatives.jacobian
    return finite(derivatives.terms(x)) - np.bincount(
        jacobian.rows, slopes * x[jacobian.columns], len(derivatives.rows)
    )


def with_lines(program: Program, derivatives: "Derivatives", x: Floats, slopes: Floats, intercepts: Floats) -> Program:
    places = derivatives.rows[derivatives.jacobian.rows], derivatives.jacobian.columns
    shift = np.zeros(len(program.row_lower))
    shift[derivatives.rows] = intercepts
    gradient = finite(derivatives.gradient(x))
    return replace(
        with_matrix(program, derivatives.matrix + sparse.csr_array((slopes, places), derivatives.matrix.shape)),
        gain=program.gain + gradient,
        offset=float(program.offset + finite(derivatives.gain(x))[0] - gradient @ x),
        row_lower=program.row_lower - shift,
        row_upper=program.row_upper - shift,
        nonlinear_rows=[],
        nonlinear_gain=None,
    )


def matrix_of(program: Program) -> sparse.csr_array:
    shape = len(program.row_lower), len(program.gain)
    return sparse.csr_array((program.entry_value, program.entry_column, program.row_start), shape)


def with_matrix(program: Program, matrix: sparse.csr_array) -> Program:
    start, column = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    return replace(program, row_start=start, entry_column=column, entry_value=matrix.data)


def finite(values: Floats) -> Floats:
    """A root or a logarithm has no tangent at zero."""
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)


def picking(positions: ArrayLike, length: int) -> sparse.csr_array:
    """The matrix that picks these positions from a vector."""
    count = np.size(positions)
    return sparse.csr_array((np.ones(count), (np.arange(count), positions)), (count, length))
