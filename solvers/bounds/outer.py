"""The linear relaxation, kept inside HiGHS while planes are added to it and its ranges narrow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.bounds.cuts import Cuts, as_rows, cuts_all_round, cuts_at
from hydromod.solvers.bounds.ranges import Propagation, padded
from hydromod.solvers.bounds.terms import Square, Term
from hydromod.solvers.compile.linearisation import matrix_of, with_matrix, with_rows
from hydromod.solvers.compile.presolve import PresolvedMatrix
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Options, Program, without_integers

_DUAL, _PRIMAL = 1, 4  # HiGHS's kinds of simplex method
_SAMPLES = 7
_NO_TOP = np.array([np.inf])


class Vertex(NamedTuple):
    bound: float
    values: Floats
    duals: Floats
    reduced_gain: Floats
    status: Status


class OuterApproximation:
    """It holds every feasible point that earns at least the `floor` by which its ranges were narrowed."""

    def __init__(self, linear: Program, terms: list[Term], start: Floats) -> None:
        """`start` is a feasible point, at which the first planes are drawn."""
        self.linear, self._every_term, self.terms = linear, terms, [it for it in terms if not it.law.is_extra]
        self._propagation = Propagation(linear, self.terms)
        matrix = matrix_of(linear).copy()
        matrix.eliminate_zeros()
        presolved = PresolvedMatrix(with_matrix(linear, matrix))
        kept = presolved.kept[(np.isfinite(linear.row_lower) | np.isfinite(linear.row_upper))[presolved.kept]]
        self.lower, self.upper = self._propagation.narrowed(*presolved.bounds(linear))
        self.matrix, self._fixed_rows = matrix[kept], len(kept)
        self.low, self.high = linear.row_lower[kept], linear.row_upper[kept]
        self._model = HighsModel(without_integers(self.program()), Options())
        self._model.highs.setOptionValue("presolve", "off")  # it is no faster, and leaves no duals if it is stopped
        self._every_column = np.arange(len(linear.gain), dtype=np.int32)
        self.add_planes([start])
        self._hem_in_squares(start)

    def _hem_in_squares(self, start: Floats) -> None:
        """Where only its square limits a variable, a steeper tangent on each side keeps the LP from running off."""
        found = []
        for law, columns in (term for term in self.terms if isinstance(term.law, Square)):
            if len(columns := columns[np.isinf(self.upper - self.lower)[columns[:, 1]]]):
                points = [start[columns] + way * (1 + abs(start[columns])) for way in (-1, 1)]
                found.append((Term(law, columns), cuts_at(law, points, self.lower[columns], self.upper[columns])))
        if found:
            self._add(found)

    def program(self) -> Program:
        """As it stands, with its integers."""
        sides = {"row_lower": self.low, "row_upper": self.high, "lower": self.lower, "upper": self.upper}
        return replace(with_matrix(self.linear, self.matrix), **sides)  # type: ignore[arg-type]

    def enclosing_program(self, points: list[Floats]) -> Program:
        """With planes all round each term too, for a search that cannot ask for more."""
        found = []
        for term in self.terms:
            near, lower, upper = [x[term.columns] for x in points], self.lower[term.columns], self.upper[term.columns]
            found.append((term, cuts_all_round(term.law, near, lower, upper, _SAMPLES)))
        rows, sides = as_rows(found, len(self.lower))
        return with_rows(self.program(), rows, -np.inf, sides)

    def solve(self, deadline: Deadline) -> Vertex:
        vertex = self._maximise(self.linear.gain, self.linear.offset, deadline)
        if vertex.status in (Status.kOptimal, Status.kTimeLimit):
            return vertex
        self._model.highs.clearSolver()  # an old basis does not have the last word
        return self._maximise(self.linear.gain, self.linear.offset, deadline)

    def _maximise(self, gain: Floats, offset: float, deadline: Deadline) -> Vertex:
        status, found = self._model.attempt(deadline), self._model.highs.getSolution()
        if not found.dual_valid or status not in (Status.kOptimal, Status.kTimeLimit):
            return Vertex(np.inf, self.lower, np.zeros(len(self.low)), 0 * gain, status)
        duals = np.array(found.row_dual)
        bound, reduced_gain = self.priced(gain, offset, duals)
        return Vertex(bound, np.array(found.col_value), duals, reduced_gain, status)

    def priced(self, gain: Floats, offset: float, duals: Floats) -> tuple[float, Floats]:
        """The bound that some duals give, and the reduced gains (Neumaier and Shcherbina 2004).

        It holds whatever the solver's tolerances, and also if it stopped early.
        """
        sides = np.where(duals > 0, self.high, self.low)
        duals = np.where(np.isinf(sides), 0.0, duals)
        reduced = gain - self.matrix.T @ duals
        limits = np.where(reduced > 0, self.upper, self.lower)
        reduced[np.isinf(limits) & (abs(reduced) < 1e-7)] = 0
        bound = offset + duals[duals != 0] @ sides[duals != 0] + reduced[reduced != 0] @ limits[reduced != 0]
        return float(bound), reduced

    def add_planes(self, points: list[Floats]) -> None:
        """The closest from above and from below, at each point."""
        found = []
        for term in self.terms:
            for point in (x[term.columns] for x in points):
                cuts = cuts_at(term.law, [point], self.lower[term.columns], self.upper[term.columns])
                side = 2 * cuts.members + (cuts.coefficients[:, 0] > 0)
                order = np.lexsort((-cuts.excess(point), side))
                found.append((term, cuts.where(order[np.unique(side[order], return_index=True)[1]])))
        self._add(found)

    def separate(self, x: Floats) -> int:
        """Add the planes that cut a point off, and say how many."""
        found = []
        for term in self._every_term:
            noise = 1e-6 * (1 + abs(x[term.columns[:, 0]]))
            if (is_off := term.law.is_polyhedral | (abs(term.error(x)) > noise)).any():
                columns = term.columns[is_off]
                cuts = cuts_at(term.law, [x[columns]], self.lower[columns], self.upper[columns])
                found.append(
                    (Term(term.law, columns), cuts.where(cuts.excess(x[columns]) > noise[is_off][cuts.members]))
                )
        return self._add(found)

    def _add(self, found: list[tuple[Term, Cuts]]) -> int:
        rows, sides = as_rows(found, len(self.lower))
        self._add_rows(rows, np.full(len(sides), -np.inf), sides)
        return len(sides)

    def _add_rows(self, rows: sparse.csr_array, low: Floats, high: Floats) -> None:
        add_rows(self._model, rows, low, high)
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.low, self.high = np.append(self.low, low), np.append(self.high, high)

    def _keep_rows(self, is_kept: NDArray[np.bool_]) -> None:
        dropped = np.flatnonzero(~is_kept).astype(np.int32)
        self._model.highs.deleteRows(len(dropped), dropped)
        self.matrix, self.low, self.high = self.matrix[is_kept], self.low[is_kept], self.high[is_kept]

    def drop_outdated_planes(self, vertex: Vertex) -> None:
        """Those that are far from binding. They come back when they are needed."""
        reach = abs(self.matrix) @ np.minimum(self.upper - self.lower, 1e9)
        is_kept = self.high - self.matrix @ vertex.values < 1e-4 + 0.05 * reach
        is_kept[: self._fixed_rows] = True
        self._keep_rows(is_kept)

    def costs(self, vertex: Vertex, elsewhere: Floats | None = None) -> list[Floats]:
        """What each member of each term adds to the bound by being off its law, at a vertex or at another point."""
        planes, costs = slice(self._fixed_rows, len(vertex.duals)), []
        prices = abs(self.matrix[planes].T @ vertex.duals[planes])
        for term in self.terms:
            price = prices[term.columns[:, 0]]
            if elsewhere is not None:  # where other planes bind
                price = np.maximum(price, price.mean() + 1e-6 * prices.max())
            costs.append(np.nan_to_num(price * abs(term.error(vertex.values if elsewhere is None else elsewhere))))
        return costs

    def narrow_by_prices(self, vertex: Vertex, floor: float) -> None:
        """No variable can move further from its bound than the gap pays for."""
        reach = (vertex.bound - floor) / abs(vertex.reduced_gain)
        is_whole = self.linear.integer
        reach = np.where(is_whole, np.floor(reach + 1e-5), padded(reach, 1))
        lower = np.where(vertex.reduced_gain > 0, np.fmax(self.lower, self.upper - reach), self.lower)
        self.upper = np.where(vertex.reduced_gain < 0, np.fmin(self.upper, self.lower + reach), self.upper)
        self.lower = lower

    def narrow_by_solving(self, columns: NDArray[np.intp], floor: float, deadline: Deadline) -> None:
        """Find the least and the most of each column, among the points that earn at least `floor`."""
        highs, gain = self._model.highs, self.linear.gain
        scale = 1 / abs(gain).max()
        self._add_rows(sparse.csr_array(scale * gain[None]), np.array([scale * (floor - self.linear.offset)]), _NO_TOP)
        highs.setOptionValue("simplex_strategy", _PRIMAL)
        highs.setOptionValue("simplex_iteration_limit", 2 * len(self.low))  # it can stall for good
        least, most = np.full(len(gain), np.inf), np.full(len(gain), -np.inf)  # among the points seen
        for way, column in ((way, int(column)) for way in (1, -1) for column in columns):
            limit, seen = (self.upper, most) if way > 0 else (self.lower, least)
            width = self.upper[column] - self.lower[column]
            if deadline.passed:
                break
            if width < 1e-6 or way * (limit[column] - seen[column]) < 0.05 * width:
                continue
            aim = way * (self._every_column == column).astype(float)
            highs.changeColsCost(len(aim), self._every_column, aim)
            if (vertex := self._maximise(aim, 0.0, deadline)).status == Status.kOptimal:
                np.minimum(least, vertex.values, out=least)
                np.maximum(most, vertex.values, out=most)
                reach = np.floor(vertex.bound + 1e-5) if self.linear.integer[column] else vertex.bound + 1e-6
                limit[column] = np.clip(way * reach, self.lower[column], self.upper[column])
                highs.changeColBounds(column, self.lower[column], self.upper[column])
        highs.changeColsCost(len(gain), self._every_column, gain)
        highs.setOptionValue("simplex_strategy", _DUAL)
        highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        self._keep_rows(np.arange(len(self.low)) < len(self.low) - 1)

    def propagate(self) -> None:
        self.lower, self.upper = self._propagation.narrowed(self.lower, self.upper)
        self._model.highs.changeColsBounds(len(self.lower), self._every_column, self.lower, self.upper)


def add_rows(model: HighsModel, rows: sparse.csr_array, low: Floats, high: Floats) -> None:
    places = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    model.highs.addRows(len(low), low, high, rows.nnz, *places, rows.data)
