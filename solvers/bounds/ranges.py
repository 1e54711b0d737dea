"""The ranges that the rows and the terms leave each variable. The narrower they are, the closer the planes lie."""

import numpy as np
from scipy import sparse

from hydromod.solvers.bounds.terms import Term
from hydromod.solvers.compile.linearisation import matrix_of
from hydromod.solvers.program import Floats, Program

_MOST_PASSES = 200  # a store's range spreads by one step in each
_ROUNDS = 3


def padded(limit: Floats, way: int) -> Floats:
    """Outwards by more than rounding can have moved it."""
    return np.where(abs(limit) < 1e-12, 0.0, limit + way * (1e-8 + 1e-10 * abs(limit)))


class Propagation:
    def __init__(self, linear: Program, terms: list[Term]) -> None:
        matrix, side = matrix_of(linear), np.append(linear.row_upper, -linear.row_lower)
        self._rows = sparse.vstack([matrix, -matrix], format="csr")[np.isfinite(side)]  # each as "at most"
        self._rows.eliminate_zeros()
        self._side, self._rows_by_column = side[np.isfinite(side)], self._rows.T.tocsr()
        self._integer, self._terms = linear.integer, terms

    def narrowed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = lower.copy(), upper.copy()
        seen, open_count = np.full((2, len(lower)), np.nan), np.inf
        for _ in range(_ROUNDS):
            rows = np.arange(len(self._side))
            for _ in range(_MOST_PASSES):
                if not len(rows := self._by_rows(rows, lower, upper)):
                    break
            is_new = (seen != (lower, upper)).any(axis=0)
            seen = np.array([lower, upper])
            for law, columns in self._terms:
                if len(columns := columns[is_new[columns[:, 1:]].any(axis=1)]):
                    low, high = law.result_range(lower[columns], upper[columns])
                    self._narrow(columns[:, 0], padded(low, -1), padded(high, 1), lower, upper)
                    is_new[columns[:, 0]] = True
            if open_count == (open_count := np.isinf(upper - lower).sum()):  # no more ranges became finite
                break
        return lower, upper

    def _by_rows(self, rows: np.typing.NDArray[np.intp], lower: Floats, upper: Floats) -> np.typing.NDArray[np.intp]:
        """One pass. It gives the rows that are worth another."""
        entries = self._rows[rows].tocoo()
        row, column, value = entries.row, entries.col, entries.data
        least = value * np.where(value > 0, lower[column], upper[column])
        is_open = np.isinf(least)
        least[is_open] = 0
        rounding = 1e-13 * np.bincount(row, abs(least), len(rows))
        room = (self._side[rows] - np.bincount(row, least, len(rows)) + rounding)[row] + least
        limit = np.where(np.bincount(row, is_open, len(rows))[row] > is_open, np.inf, room) / value
        low, high = np.where(value < 0, padded(limit, -1), -np.inf), np.where(value > 0, padded(limit, 1), np.inf)
        helps = (low > lower[column]) | (high < upper[column])
        columns = np.unique(column[helps])
        before = np.array([lower[columns], upper[columns]])
        self._narrow(column[helps], low[helps], high[helps], lower, upper)
        moved = np.nan_to_num(abs(before - (lower[columns], upper[columns]))).max(axis=0)
        worth = moved > 1e-3 * np.nan_to_num(upper[columns] - lower[columns], posinf=0.0) + 1e-6
        return np.unique(self._rows_by_column[columns[worth]].indices)

    def _narrow(
        self, columns: np.typing.NDArray[np.integer], low: Floats, high: Floats, lower: Floats, upper: Floats
    ) -> None:
        """Ranges that miss each other, by rounding, close up and do not cross."""
        is_whole = self._integer[columns]
        low, high = np.where(is_whole, np.ceil(low - 1e-5), low), np.where(is_whole, np.floor(high + 1e-5), high)
        np.fmax.at(lower, columns, np.minimum(low, upper[columns]))
        np.fmin.at(upper, columns, np.maximum(high, lower[columns]))
