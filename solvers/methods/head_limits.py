"""What a fixed-head linearisation misses where the head can move so far that a unit cannot keep its limits on power.

A limit `weight·term + per_unit·n ≥ 0`, such as P ≥ min_mw·n, has a margin: what one unit leaves of it at the most
favourable flow. That depends on the head alone. So a unit may run only where the margin's tangent is not below zero:

    margin(y₀) + slope·(y − y₀) ≥ −M·(1 − running)

This does not cover a unit whose generator's efficiency is a curve.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import picking, with_columns, with_rows
from hydromod.solvers.program import Floats, Program


class Limits(NamedTuple):
    term: NDArray[np.integer]  # as a place among the rows that were asked for
    switch: NDArray[np.integer]  # the column of n
    weight: Floats
    per_unit: Floats


def limits_of(
    program: Program, derivatives: Derivatives, rows: NDArray[np.integer], switches: NDArray[np.integer]
) -> list[Limits]:
    """The least and the most for each row `power + term = 0`: linear rows that hold only its power and its switch."""
    matrix = derivatives.matrix
    is_linear = np.ones(matrix.shape[0], bool)
    is_linear[derivatives.rows] = False
    is_plain = (switches >= 0) & (program.row_lower[rows] == 0) & (program.row_upper[rows] == 0)
    own, lengths = matrix[rows], np.diff(matrix.indptr)
    shared = (own.sign().power(2) @ matrix.sign().power(2).T).tocoo()
    term, row = shared.row, shared.col
    fits = is_plain[term] & is_linear[row] & (shared.data == lengths[rows][term]) & (lengths[row] == shared.data + 1)
    term, row = term[fits], row[fits]
    side = (program.row_lower[row] == 0).astype(float) - (program.row_upper[row] == 0)
    per_unit = side * matrix[row].multiply(picking(switches[term], matrix.shape[1])).sum(axis=1)
    weight = -side * matrix[row].multiply(own[term]).sum(axis=1) / own[term].power(2).sum(axis=1)
    found = []
    for is_of_kind in (per_unit < 0, per_unit > 0):
        kept = np.flatnonzero(is_of_kind)[np.unique(term[is_of_kind], return_index=True)[1]]
        found.append(Limits(term[kept], switches[term[kept]], weight[kept], per_unit[kept]))
    return found


def with_head_limits(
    linear: Program, limits: Limits, x: Floats, margins: Floats, slopes: sparse.csr_array, lower: Floats, upper: Floats
) -> Program:
    """`margins` and their `slopes` are those at `x`, with a row for each limit."""
    entries = slopes.tocoo()
    entries.eliminate_zeros()
    falls = entries.data * (np.where(entries.data > 0, lower[entries.col], upper[entries.col]) - x[entries.col])
    # Where a head has no bound, it is taken not to cost a unit all its power.
    big_m = np.minimum(-margins - np.bincount(entries.row, falls, len(margins)), 2 * abs(limits.per_unit))
    kept = np.flatnonzero(big_m > 0)
    if not len(kept):
        return linear
    running, slopes, big_m = limits.switch[kept], slopes[kept], big_m[kept]
    if (has_many := upper[running] > 1).any():
        counts, first = running[has_many], len(linear.gain)
        running[has_many] = binaries = first + np.arange(len(counts))
        linear = with_columns(linear, len(counts), upper=1.0, integer=True)
        width = len(linear.gain)
        rows = picking(counts, width) - sparse.diags_array(upper[counts]) @ picking(binaries, width)
        linear = with_rows(linear, rows, -np.inf, 0.0)
    sides = slopes @ x - margins[kept] - big_m
    slopes.resize((len(kept), len(linear.gain)))
    return with_rows(linear, slopes - sparse.diags_array(big_m) @ picking(running, len(linear.gain)), sides, np.inf)
