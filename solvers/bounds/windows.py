"""A bound for a relaxation that is too large for one LP, from windows of its steps.

Any duals give a bound. These come from one backward pass: each window starts from a known solution's state, and its
duals price the state that the window before it leaves. It also sees a few earlier steps, which steadies those prices.
"""

from collections.abc import Iterator

import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.bounds.outer import OuterApproximation, add_rows
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Options, Program

Steps = NDArray[np.intp]  # by column

_COLUMNS = 16_000  # in a window. The simplex method's time grows with about their square
_LEAST_STEPS = 12
_MOST_ROUNDS = 3


def windows_of(steps: Steps) -> list[range]:
    count = int(steps.max()) + 1
    pieces = max(min(len(steps) // _COLUMNS, count // _LEAST_STEPS), 1)
    edges = np.linspace(0, count, pieces + 1).round().astype(int).tolist()
    return list(map(range, edges[:-1], edges[1:]))


def bound_by_windows(
    outer: OuterApproximation, steps: Steps, known: Floats, first: Deadline, deadline: Deadline
) -> float:
    """Each window's first LP may take until `first`. Planes are added while there is time before `deadline`."""
    duals, windows = np.zeros(0), windows_of(steps)
    while windows:
        window, its_deadline = windows.pop(), deadline.share(1 / (len(windows) + 1))
        gain = outer.linear.gain - outer.matrix[: len(duals)].T @ duals
        seen = range(window.start - min(len(window) // 4, 24), window.stop)
        found = list(_solves(outer, gain, steps, seen, known, first, its_deadline))
        if not found:
            return np.inf
        rows, its_duals = found[-1]
        duals = np.pad(duals, (0, outer.matrix.shape[0] - len(duals)))
        duals[rows] += its_duals * (_latest(outer, steps, rows) >= window.start)
    return outer.priced(outer.linear.gain, outer.linear.offset, duals)[0]


def _latest(outer: OuterApproximation, steps: Steps, rows: NDArray[np.intp]) -> Steps:
    """A row belongs to the step of its last column."""
    return np.asarray((outer.matrix[rows] != 0).multiply(steps).max(axis=1).toarray()).ravel()


def _solves(
    outer: OuterApproximation,
    gain: Floats,
    steps: Steps,
    seen: range,
    known: Floats,
    first: Deadline,
    deadline: Deadline,
) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """The window's rows and their duals, after each round of planes."""
    columns, x = np.flatnonzero((steps >= seen.start) & (steps < seen.stop)), known.copy()
    held = known.copy()
    held[columns] = 0
    none, is_whole = np.zeros(0), np.zeros(len(columns), bool)
    lower, upper, starts = outer.lower[columns], outer.upper[columns], np.zeros(1, np.int32)
    model = HighsModel(
        Program(gain[columns], 0.0, lower, upper, is_whole, starts, starts[:0], none, none, none), Options()
    )
    rows, offered = np.zeros(0, np.intp), 0
    for number in range(_MOST_ROUNDS):
        new = np.arange(offered, offered := outer.matrix.shape[0])
        new = new[np.isin(_latest(outer, steps, new), seen)]
        settled, room = outer.matrix[new] @ held, 1e-6 * (abs(outer.matrix[new]) @ (held != 0))  # for its tolerance
        add_rows(
            model, outer.matrix[new][:, columns], outer.low[new] - settled - room, outer.high[new] - settled + room
        )
        rows = np.append(rows, new)
        if model.attempt(deadline if number else first) != Status.kOptimal:
            return
        found = model.highs.getSolution()
        yield rows, np.array(found.row_dual)
        x[columns] = found.col_value
        if deadline.passed or number + 1 == _MOST_ROUNDS or not outer.separate(x):
            return
