"""Each square replaced by the highest of some tangents, which gives a linear relaxation."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.compile.linearisation import matrix_of, picking, with_columns, with_matrix, with_rows
from hydromod.solvers.program import Floats, Program
from hydromod.solvers.squares import Squares

Places = NDArray[np.intp]

_FARTHEST = 1e6  # of the first outer tangents. Wider segments cost the LP its precision
_GRID = 8


def grid(y: Floats) -> tuple[Places, Floats]:
    """The same points for every square, over the range of them all. Steps are alike, so one may go where any has."""
    points = np.unique(np.append(np.linspace(y.min(), y.max(), _GRID), 0.0))
    return np.tile(np.arange(len(y)), len(points)), points.repeat(len(y))


def around(y: Floats) -> tuple[Places, Floats]:
    """Close on both sides of a point that is likely to stay."""
    offsets = np.array([-0.2, -0.002, 0.002, 0.2]) * max(abs(y).max(), 1e-3)
    return np.tile(np.arange(len(y)), len(offsets)), (y + offsets[:, None]).ravel()


class Quadratic:
    """A program's squares as arrays: it gains `−cost·y²`, and its rows hold `in_rows·y²`, for `y = x[columns]`."""

    def __init__(self, program: Program) -> None:
        self.program = program
        terms = program.squares
        self.columns = np.unique(np.concatenate([squares.columns for squares in terms.values()]))
        count, row_count = len(self.columns), len(program.row_lower)
        gained = terms.pop(None, Squares(self.columns, np.zeros(count)))
        places = np.searchsorted(self.columns, gained.columns)
        self.cost: Floats = -np.bincount(places, gained.weights, count).astype(float)
        self.in_rows: sparse.csc_array | None = None
        self.has_squares = np.zeros(row_count, bool)
        if terms:
            rows = np.concatenate([np.full(len(squares.columns), row) for row, squares in terms.items()])
            places = np.searchsorted(self.columns, np.concatenate([squares.columns for squares in terms.values()]))
            weights = np.concatenate([squares.weights for squares in terms.values()])
            self.in_rows = sparse.csc_array((weights, (rows, places)), (row_count, count))
            self.has_squares[rows] = True
        self.matrix = matrix_of(program)

    def objective(self, x: Floats) -> float:
        return float(self.program.gain @ x + self.program.offset - self.cost @ x[self.columns] ** 2)

    def activity(self, x: Floats) -> Floats:
        activity: Floats = self.matrix @ x
        return activity if self.in_rows is None else activity + self.in_rows @ x[self.columns] ** 2

    def curvature(self, duals: Floats) -> Floats:
        """What each square costs in the Lagrangian."""
        return self.cost if self.in_rows is None else np.maximum(self.cost + duals @ self.in_rows, 0.0)

    def tangent_at(self, y: Floats) -> Program:
        """Each square replaced by one tangent."""
        program, gain = self.program, self.program.gain.copy()
        gain[self.columns] -= 2 * self.cost * y
        offset = program.offset + float(self.cost @ y**2)
        linear = replace(program, gain=gain, offset=offset, nonlinear_rows=[], nonlinear_gain=None)
        if self.in_rows is None:
            return linear
        slopes = sparse.csr_array((2 * y, (np.arange(len(y)), self.columns)), (len(y), len(gain)))
        shift, linear = self.in_rows @ y**2, with_matrix(linear, sparse.csr_array(self.matrix + self.in_rows @ slopes))
        return replace(linear, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift)

    def meets_rows(self, x: Floats) -> bool:
        return not self.breaches(x).any()

    def mended(self, x: Floats) -> Floats:
        """Each broken row with squares is met by a variable that only it holds, such as a scenario's shortfall."""
        program, x = self.program, x.copy()
        if self.in_rows is None:
            return x
        is_own = np.bincount(program.entry_column, minlength=len(x)) == 1
        is_own[self.columns] = False
        activity = self.activity(x)
        lacking = np.clip(activity, program.row_lower, program.row_upper) - activity
        for row in (self.has_squares & (lacking != 0)).nonzero()[0]:
            entries = slice(program.row_start[row], program.row_start[row + 1])
            columns, values = program.entry_column[entries], program.entry_value[entries]
            can_rise = is_own[columns] & (values * lacking[row] > 0) & (program.upper[columns] == np.inf)
            if can_rise.any():
                x[columns[can_rise.argmax()]] += lacking[row] / values[can_rise.argmax()]
        return x

    def breaches(self, x: Floats) -> Floats:
        """By how much each row is broken, where that is more than rounding."""
        activity, program = self.activity(x), self.program
        slack = 1e-7 + 1e-13 * abs(activity)
        if self.in_rows is not None:  # such a row is a sum of money over all steps
            slack += 1e-11 * self.has_squares * (abs(self.matrix) @ abs(x) + abs(self.in_rows) @ x[self.columns] ** 2)
        breaches = np.maximum(program.row_lower - activity, activity - program.row_upper)
        return np.where(breaches <= slack, 0.0, breaches)


class Tangents:
    """Each tangent is a column, bounded to the stretch on which it is the highest, so the LP gains no rows.

    A squared variable's own column is its first tangent, and the variable is the sum of all its tangents' columns.
    """

    def __init__(self, quadratic: Quadratic, centres: Floats) -> None:
        self.quadratic, self._count = quadratic, len(centres)
        self.owners, self.points = np.arange(self._count), centres
        self._entries = quadratic.matrix.tocsc()[:, quadratic.columns]
        weights = quadratic.cost + (0 if quadratic.in_rows is None else abs(quadratic.in_rows).sum(axis=0))
        # So steep that nothing in the program is likely to pay for going further.
        steepest = 2 * max(abs(quadratic.program.gain).max(), 1.0)
        self.reach = steepest / np.maximum(weights, steepest / _FARTHEST)
        self.add(*self.outermost())

    def outermost(self) -> tuple[Places, Floats]:
        centres = self.points[: self._count]
        return np.tile(np.arange(self._count), 2), np.append(centres - self.reach, centres + self.reach)

    def add(self, owners: Places, points: Floats) -> None:
        self.owners, self.points = np.append(self.owners, owners), np.append(self.points, points)

    def add_new(self, points: Floats) -> None:
        """One for each square that has none there yet."""
        owners = (self.distances(points) > 1e-9 * (1 + abs(points))).nonzero()[0]
        self.add(owners, points[owners])

    def distances(self, points: Floats) -> Floats:
        """From a point for each square to its nearest tangent's."""
        distances = np.full(self._count, np.inf)
        np.minimum.at(distances, self.owners, abs(self.points - points[self.owners]))
        return distances

    @property
    def columns(self) -> NDArray[np.int32]:
        added = len(self.quadratic.program.gain) + np.arange(len(self.points) - self._count)
        return np.append(self.quadratic.columns, added).astype(np.int32)

    def bounds(self) -> tuple[Floats, Floats]:
        """By tangent. Two neighbours cross halfway between their points."""
        order = np.lexsort((self.points, self.owners))
        owners, points = self.owners[order], self.points[order]
        crossings, is_shared = (points[1:] + points[:-1]) / 2, owners[1:] == owners[:-1]
        left, right, rank = np.empty(len(order)), np.empty(len(order)), np.empty(len(order), np.intp)
        left[order] = np.append(-np.inf, np.where(is_shared, crossings, -np.inf))
        right[order] = np.append(np.where(is_shared, crossings, np.inf), np.inf)
        rank[order] = np.arange(len(order))
        side, width = rank - rank[self.owners], right - left
        lower, upper = np.where(side < 0, -width, 0.0), np.where(side > 0, width, 0.0)
        lower[: self._count], upper[: self._count] = left[: self._count], right[: self._count]
        return lower, upper

    def entries(self, owners: Places, points: Floats) -> tuple[Floats, sparse.csc_array]:
        """The gains and the columns of some tangents."""
        quadratic, entries = self.quadratic, self._entries[:, owners]
        if quadratic.in_rows is not None:
            entries = sparse.csc_array(entries + quadratic.in_rows[:, owners] * (2 * points))
        return quadratic.program.gain[quadratic.columns[owners]] - 2 * quadratic.cost[owners] * points, entries

    def program(self) -> Program:
        quadratic, count = self.quadratic, self._count
        gains, entries = self.entries(self.owners[count:], self.points[count:])
        program = with_columns(quadratic.tangent_at(self.points[:count]), entries.tocsr(), gains)
        program.lower[self.columns], program.upper[self.columns] = self.bounds()
        return program

    def gathered(self, values: Floats) -> Floats:
        """The program's own variables, from those of the LP."""
        x = values[: len(self.quadratic.program.gain)].copy()
        x[self.quadratic.columns] += np.bincount(self.owners[self._count :], values[len(x) :], self._count)
        return x


def with_more_tangents(linear: Program, program: Program, x: Floats) -> Program:
    """For a linearisation of `program` at `x`, whose one tangent would let it sell any amount at the same price.

    Each square of the objective gets a column for what it costs beyond that tangent. Columns and rows come last.
    """
    if not isinstance(program.nonlinear_gain, Squares) or (program.nonlinear_gain.weights > 0).any():
        return linear
    quadratic = Quadratic(replace(program, nonlinear_rows=[]))
    y = x[quadratic.columns]
    tangents = Tangents(quadratic, y)
    tangents.add(*grid(y))
    tangents.add(*around(y))
    owners, points = tangents.owners[len(y) :], tangents.points[len(y) :]
    cost, centres, count = quadratic.cost[owners], y[owners], len(linear.gain) + len(y)
    slopes = sparse.diags_array(2 * cost * (points - centres)) @ picking(quadratic.columns[owners], count)
    rows = picking(len(linear.gain) + owners, count) - slopes
    linear = with_columns(linear, len(y), gain=-1.0)
    return with_rows(linear, rows, cost * (centres**2 - points**2), np.inf)
