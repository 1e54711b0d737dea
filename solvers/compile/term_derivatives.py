"""The derivatives of one nonlinear term, as entries that `Derivatives` puts in their places.

Most terms apply one formula to a few variables in each row. One sweep then gives the slopes of all rows. CasADi's own
search for the pattern, among all the program's variables, takes many times longer.
"""

from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.program import NonlinearRows

Symbol = Any  # a CasADi expression, which carries no types


class Entries(NamedTuple):
    """Those in the same place add up."""

    rows: NDArray[np.integer]
    columns: NDArray[np.integer]
    values: Symbol


def entries_of(matrix: Symbol) -> Entries:
    rows, columns = (np.array(part, np.intp) for part in matrix.sparsity().get_triplet())
    return Entries(rows, columns, casadi.sparsity_cast(matrix, casadi.Sparsity.dense(len(rows), 1)))


class AnyTerm:
    def __init__(self, values: Symbol, x: Symbol) -> None:
        self.values, self._x = casadi.densify(casadi.vec(casadi.MX(values))), x

    def slopes(self) -> Entries:
        return entries_of(casadi.jacobian(self.values, self._x))

    def curvatures(self, multipliers: Symbol) -> Entries:
        """The upper triangle."""
        return entries_of(casadi.triu(casadi.hessian(casadi.dot(multipliers, self.values), self._x)[0]))


class _Inputs:
    """Stands for all variables, and gives a symbol for each set of columns that a term reads."""

    def __init__(self, all_columns: NDArray[np.intp], count: int) -> None:
        self._all_columns, self._count = all_columns, count
        self.found: dict[bytes, tuple[NDArray[np.intp], Symbol]] = {}

    def __getitem__(self, key: Any) -> Symbol:
        columns = np.broadcast_to(self._all_columns[key], self._count)
        return self.found.setdefault(columns.tobytes(), (columns, casadi.MX.sym("input", self._count)))[1]


class RowwiseTerm:
    """Raises `ValueError` unless each row reads only its own element of each input."""

    def __init__(self, term: NonlinearRows, x: Symbol, all_columns: NDArray[np.intp]) -> None:
        count = len(term.rows)
        self._formula = casadi.densify(casadi.vec(casadi.MX(term.evaluate(inputs := _Inputs(all_columns, count)))))
        columns, self._inputs = zip(*inputs.found.values(), strict=True)
        self._columns = np.array(columns)
        pattern = casadi.jacobian_sparsity(self._formula, casadi.vertcat(*self._inputs))
        rows, places = np.array(pattern.get_triplet(), np.intp)
        if self._formula.numel() != count or (rows != places % count).any():
            raise ValueError("a row reads another's input")
        self._arguments = [x[each.tolist()] for each in columns]
        self.values = self._called([self._formula])

    def slopes(self) -> Entries:
        inputs, count = self._columns.shape
        slopes = self._called(self._gradient(casadi.MX.ones(count)))
        return Entries(np.tile(np.arange(count), inputs), self._columns.ravel(), slopes)

    def curvatures(self, multipliers: Symbol) -> Entries:
        inputs, count = self._columns.shape
        gradient = self._gradient(weights := casadi.MX.sym("weights", count))
        pairs, values = [], []
        for first, symbol in enumerate(self._inputs):
            others = [other for other in range(first, inputs) if casadi.depends_on(gradient[other], symbol)]
            if others:
                pairs += [(first, other) for other in others]
                values += casadi.forward([gradient[other] for other in others], [symbol], [[casadi.MX.ones(count)]])[0]
        if not pairs:
            return entries_of(casadi.MX(0, 0))
        one, other = self._columns[np.transpose(pairs)]
        # Where two inputs read the same column, both halves of their mixed derivative fall on the diagonal.
        halves = 1.0 + ((one == other) & (np.diff(pairs) != 0))
        found = self._called(values, (weights, multipliers)) * halves.ravel()
        return Entries(np.minimum(one, other).ravel(), np.maximum(one, other).ravel(), found)

    def _gradient(self, weights: Symbol) -> list[Symbol]:
        return list(casadi.reverse([self._formula], list(self._inputs), [[weights]])[0])

    def _called(self, outputs: list[Symbol], *more: tuple[Symbol, Symbol]) -> Symbol:
        """Expressions of the inputs as one column, in the program's variables. `more` are symbols and their values."""
        column = casadi.densify(casadi.vertcat(*outputs))
        function = casadi.Function("term", [*self._inputs, *(symbol for symbol, _ in more)], [column])
        return function(*self._arguments, *(value for _, value in more))


def differentiable(term: NonlinearRows, x: Symbol, all_columns: NDArray[np.intp]) -> RowwiseTerm | AnyTerm:
    try:
        return RowwiseTerm(term, x, all_columns)
    except (ValueError, TypeError, AttributeError, RuntimeError):  # it uses the variables in some other way
        return AnyTerm(term.evaluate(x), x)


def sparse_matrix(parts: list[Entries], shape: tuple[int, int]) -> Symbol:
    places = np.concatenate([np.zeros(0, np.int64), *(it.columns * np.int64(shape[0]) + it.rows for it in parts)])
    if not len(places):
        return casadi.MX(*shape)
    places, target = np.unique(places, return_inverse=True)
    adding = casadi.Sparsity(len(places), len(target), list(range(len(target) + 1)), target.tolist())
    column_start = np.searchsorted(places, np.arange(shape[1] + 1) * shape[0])
    pattern = casadi.Sparsity(*shape, column_start.tolist(), (places % shape[0]).tolist())
    return casadi.sparsity_cast(casadi.DM(adding, 1.0) @ casadi.vertcat(*(it.values for it in parts)), pattern)
