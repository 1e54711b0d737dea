"""Rows with one entry become bounds, and get their duals back afterwards."""

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.program import Floats, Infeasible, Program, linear_part

TOLERANCE = 1e-7  # HiGHS's own, for feasibility


class RowBounds:
    """Rows `low ≤ value·x[column] ≤ high`, as bounds on x."""

    def __init__(self, rows: NDArray[np.intp], columns: NDArray[np.integer], values: Floats) -> None:
        self.rows, self.columns, self.values = rows, columns.astype(np.intp), values
        self._has_negative = bool((values < 0).any())

    def tighten(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The bounds that these rows leave, given their sides."""
        floors, ceilings = low / self.values, high / self.values
        if self._has_negative:
            negative = self.values < 0
            floors, ceilings = np.where(negative, ceilings, floors), np.where(negative, floors, ceilings)
        lower, upper = lower.copy(), upper.copy()
        np.maximum.at(lower, self.columns, floors)
        np.minimum.at(upper, self.columns, ceilings)
        self._floors, self._ceilings, self._lower, self._upper = floors, ceilings, lower, upper
        return uncrossed(lower, upper), upper

    def duals(self, reduced_gain: Floats) -> Floats:
        """Each column's reduced gain, handed to one row that sets the bound it presses on."""
        pressure = reduced_gain[self.columns]
        at_ceiling = (pressure > 0) & (self._ceilings == self._upper[self.columns])
        at_floor = (pressure < 0) & (self._floors == self._lower[self.columns])
        binding = (at_ceiling | at_floor).nonzero()[0]
        taker = np.empty(len(reduced_gain), np.intp)
        taker[self.columns[binding]] = binding
        binding = taker[self.columns[binding]]
        duals = np.zeros(len(self.rows))
        duals[binding] = pressure[binding] / self.values[binding]
        return duals


def uncrossed(lower: Floats, upper: Floats) -> Floats:
    """`lower`, brought down where rounding alone put it above `upper`."""
    crossed = lower > upper
    if not crossed.any():
        return lower
    low, high = lower[crossed], upper[crossed]
    if not (low - high <= TOLERANCE + 1e-12 * np.minimum(abs(low), abs(high))).all():
        raise Infeasible
    return np.minimum(lower, upper)


def require_zero_fits(low: Floats, high: Floats) -> None:
    """For rows in which no variable is left."""
    if (low > TOLERANCE).any() or (high < -TOLERANCE).any():
        raise Infeasible


class PresolvedMatrix:
    """A program's matrix without its rows of one entry or none. It serves every program with the same matrix."""

    def __init__(self, program: Program) -> None:
        self._source = _matrix_bytes(program)
        start, column, value = program.row_start, program.entry_column, program.entry_value
        lengths = start[1:] - start[:-1]
        is_kept = lengths > 1
        self.kept = is_kept.nonzero()[0]
        entry_is_kept = is_kept.repeat(lengths)
        self.entry_column, self.entry_value = column[entry_is_kept], value[entry_is_kept]
        self.row_start = np.zeros(len(self.kept) + 1, np.int32)
        lengths[self.kept].cumsum(out=self.row_start[1:])

        single = (lengths == 1).nonzero()[0]
        single = single[value[start[single]] != 0]
        self.row_bounds = RowBounds(single, column[start[single]], value[start[single]])
        is_kept[single] = True
        self._empty = (~is_kept).nonzero()[0]

    def serves(self, program: Program) -> bool:
        return self._source == _matrix_bytes(program)

    def bounds(self, program: Program) -> tuple[Floats, Floats]:
        if len(self._empty):
            require_zero_fits(program.row_lower[self._empty], program.row_upper[self._empty])
        rows = self.row_bounds.rows
        return self.row_bounds.tighten(program.lower, program.upper, program.row_lower[rows], program.row_upper[rows])

    def duals(self, kept_duals: Floats, reduced_gain: Floats) -> Floats:
        duals = np.zeros(len(self.kept) + len(self.row_bounds.rows) + len(self._empty))
        duals[self.kept] = kept_duals
        duals[self.row_bounds.rows] = self.row_bounds.duals(reduced_gain)
        return duals


def _matrix_bytes(program: Program) -> tuple[bytes, ...]:
    """Copies, so that a caller who changes its arrays in place is noticed."""
    return program.row_start.tobytes(), program.entry_column.tobytes(), program.entry_value.tobytes()


def linear_bounds(program: Program) -> tuple[Floats, Floats]:
    """The variables' bounds, with those that linear rows of one entry give."""
    relaxed = linear_part(program)
    return PresolvedMatrix(relaxed).bounds(relaxed)
