"""A bound for a relaxation that is too large for one LP, from windows of its steps.

Any duals give a bound. These come from one backward pass: each window starts from a known solution's state, and its
duals price the state that the window before it leaves. It also sees a few earlier steps, which steadies those prices.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.bounds.outer import OuterApproximation, add_rows
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Options, Program

Steps = NDArray[np.intp]  # by column

_COLUMNS = 4000  # in a window. The simplex method's time grows with about their square
_LEAST_STEPS, _MOST_EARLIER = 24, 24
_USUAL_ROUNDS, _MOST_ROUNDS = 3, 6


def windows_of(steps: Steps) -> list[range]:
    count = int(steps.max()) + 1
    pieces = max(min(len(steps) // _COLUMNS, count // _LEAST_STEPS), 1)
    edges = np.linspace(0, count, pieces + 1).round().astype(int).tolist()
    return list(map(range, edges[:-1], edges[1:]))


def bound_by_windows(
    outer: OuterApproximation, steps: Steps, known: Floats, first: Deadline, deadline: Deadline, loose: float
) -> float:
    """Each window's first LP may take until `first`. Planes are added while there is time before `deadline`.

    A window that promises more than its share of `loose` above the known solution goes on until `first`.
    """
    backwards, windows = _BackwardPass(outer, steps, known, loose / (steps.max() + 1)), windows_of(steps)
    while windows:
        usual, longer = (each.share(1 / len(windows)) for each in (deadline, first))
        if not backwards.price(windows.pop(), _Deadlines(first, usual, longer)):
            return np.inf
    return outer.priced(outer.linear.gain, outer.linear.offset, backwards.duals)[0]


class _Deadlines(NamedTuple):
    first: Deadline
    usual: Deadline
    longer: Deadline


class _BackwardPass:
    def __init__(self, outer: OuterApproximation, steps: Steps, known: Floats, loose_per_step: float) -> None:
        self._outer, self._steps, self._known, self._loose_per_step = outer, steps, known, loose_per_step
        self._gain = outer.linear.gain.copy()  # with what the later windows pay for each column
        self.duals, self._row_steps = np.zeros(0), np.zeros(0, np.intp)

    def price(self, window: range, deadlines: _Deadlines) -> bool:
        seen = range(window.start - min(len(window) // 4, _MOST_EARLIER), window.stop)
        if not (solves := list(self._solves(seen, deadlines))):
            return False
        rows, duals = solves[-1]
        self.duals[rows] += (duals := duals * (self._row_steps[rows] >= window.start))
        self._gain -= self._outer.matrix[rows].T @ duals
        return True

    def _rows_in(self, seen: range, first_row: int) -> NDArray[np.intp]:
        """A row belongs to the step of its last column."""
        if (new := self._outer.matrix[len(self.duals) :]).shape[0]:
            last_steps = (new != 0).multiply(self._steps).max(axis=1).toarray()
            self._row_steps = np.append(self._row_steps, last_steps)
            self.duals = np.pad(self.duals, (0, new.shape[0]))
        row_steps = self._row_steps[first_row:]
        return first_row + np.flatnonzero((row_steps >= seen.start) & (row_steps < seen.stop))

    def _solves(self, seen: range, deadlines: _Deadlines) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """The window's rows and their duals, after each round of planes."""
        outer, is_seen = self._outer, (self._steps >= seen.start) & (self._steps < seen.stop)
        columns, x, held = np.flatnonzero(is_seen), self._known.copy(), np.where(is_seen, 0.0, self._known)
        model, rows, offered = _model(self._gain[columns], outer.lower[columns], outer.upper[columns]), columns[:0], 0
        deadline = deadlines.first
        for rounds in range(1, _MOST_ROUNDS + 1):
            new, offered = self._rows_in(seen, offered), outer.matrix.shape[0]
            matrix, rows = outer.matrix[new], np.append(rows, new)
            settled, room = matrix @ held, 1e-6 * (abs(matrix) @ (held != 0))  # the solution has its own tolerance
            add_rows(model, matrix[:, columns], outer.low[new] - settled - room, outer.high[new] - settled + room)
            if model.attempt(deadline) != Status.kOptimal:
                return
            found = model.highs.getSolution()
            yield rows, np.array(found.row_dual)
            x[columns] = found.col_value
            is_loose = self._gain[columns] @ (x - self._known)[columns] > self._loose_per_step * len(seen)
            deadline = deadlines.longer if is_loose else deadlines.usual
            if deadline.passed or rounds >= (_MOST_ROUNDS if is_loose else _USUAL_ROUNDS) or not outer.separate(x):
                return


def _model(gain: Floats, lower: Floats, upper: Floats) -> HighsModel:
    """With no rows yet."""
    none, starts, is_whole = np.zeros(0), np.zeros(1, np.int32), np.zeros(len(gain), bool)
    return HighsModel(Program(gain, 0.0, lower, upper, is_whole, starts, starts[:0], none, none, none), Options())
