"""A continuous program without its fixed variables, and without the rows that only bound one variable.

Ipopt needs room inside its inequalities. A stopped machine, `0 ≤ flow ≤ limit·0`, has none until it is taken out.
"""

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.compile.derivatives import Derivatives, scattered
from hydromod.solvers.compile.presolve import RowBounds, require_zero_fits, uncrossed
from hydromod.solvers.program import Floats, Program


class Presolved:
    """`columns` and `rows` are what is left; `lower` and `upper` cover all columns. Raises `Infeasible` on a proof."""

    def __init__(self, program: Program, derivatives: Derivatives) -> None:
        self.program, self.derivatives = program, derivatives
        self.lower, self.upper = uncrossed(program.lower, program.upper), program.upper
        self._passes: list[RowBounds] = []
        self._is_open = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        self._is_linear = np.ones_like(self._is_open)
        self._is_linear[derivatives.rows] = False
        while self._presolve_once():
            pass
        self._drop_settled_rows()
        self.columns = self._is_free().nonzero()[0]
        self.rows = self._is_open.nonzero()[0]

    def point(self, free_values: Floats) -> Floats:
        x = self.lower.copy()
        x[self.columns] = free_values
        return x

    def duals(self, x: Floats, row_duals: Floats, bound_duals: Floats) -> Floats:
        """The duals of all rows, from those of the rows and columns that were left."""
        derivatives = self.derivatives
        duals = np.zeros(len(self._is_open))
        duals[self.rows] = row_duals
        reduced_gain = self.program.gain + derivatives.gradient(x) - derivatives.slopes(x).T @ duals
        reduced_gain[self.columns] = bound_duals
        for row_bounds in reversed(self._passes):
            duals[row_bounds.rows] = row_bounds.duals(reduced_gain)
            reduced_gain -= derivatives.matrix[row_bounds.rows].T @ duals[row_bounds.rows]
        return duals

    def _is_free(self) -> NDArray[np.bool_]:
        return self.upper - self.lower > 1e-11

    def _presolve_once(self) -> bool:
        """One pass. It may fix variables, and so leave more rows for the next."""
        is_free = self._is_free()
        rows = (self._is_open & self._is_linear).nonzero()[0]
        matrix = self.derivatives.matrix[rows]
        settled = matrix @ np.where(is_free, 0.0, self.lower)
        low, high = self.program.row_lower[rows] - settled, self.program.row_upper[rows] - settled
        matrix.data *= is_free[matrix.indices]
        matrix.eliminate_zeros()
        lengths = np.diff(matrix.indptr)
        require_zero_fits(low[lengths == 0], high[lengths == 0])
        self._is_open[rows[lengths <= 1]] = False
        single = (lengths == 1).nonzero()[0]
        entries = matrix.indptr[single]
        row_bounds = RowBounds(rows[single], matrix.indices[entries], matrix.data[entries])
        self.lower, self.upper = row_bounds.tighten(self.lower, self.upper, low[single], high[single])
        self._passes.append(row_bounds)
        # A long chain, of which each pass settles one link, is left to Ipopt.
        return bool((is_free != self._is_free()).any()) and len(self._passes) < 50

    def _drop_settled_rows(self) -> None:
        """`power = flow·head` with no power and no flow says nothing, and would make the Jacobian singular.

        Such rows are found by trial. That is safe, since every solution is checked against all rows.
        """
        program, is_free = self.program, self._is_free()
        is_settled = ~self._is_linear
        for seed in range(2):
            x = scattered(self.lower, self.upper, seed)
            activity = self.derivatives.activity(x)
            is_settled &= abs(self.derivatives.slopes(x)) @ is_free.astype(float) == 0
            is_settled &= (activity >= program.row_lower - 1e-9) & (activity <= program.row_upper + 1e-9)
        # A kink is flat on one side only, so a term that merely looks flat stays unless a factor of it is zero.
        jacobian = self.derivatives.jacobian
        has_fixed = np.zeros_like(is_settled)
        has_fixed[self.derivatives.rows[jacobian.rows[~is_free[jacobian.columns]]]] = True
        self._is_open &= ~(is_settled & has_fixed)
