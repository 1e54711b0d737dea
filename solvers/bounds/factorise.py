"""Any other nonlinear row or objective, as linear rows over products and curves of one variable."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from hydromod.solvers.bounds.enclosure import Enclosure, Function
from hydromod.solvers.bounds.terms import CurveOf, Law, Product, Square, Term
from hydromod.solvers.compile.linearisation import matrix_of, with_columns, with_matrix, with_rows
from hydromod.solvers.compile.replay import UnknownOperation, replay
from hydromod.solvers.program import Program, VectorFunction

Form = dict[int, float]  # the factor of each column. The constant's key is ONE
ONE = -1

_SLOPES: dict[int, tuple[Function, Function]] = {
    casadi.OP_FABS: (np.abs, np.sign),
    casadi.OP_EXP: (np.exp, np.exp),
    casadi.OP_LOG: (np.log, np.reciprocal),
    casadi.OP_TANH: (np.tanh, lambda x: np.cosh(x) ** -2.0),
    casadi.OP_SINH: (np.sinh, np.cosh),
    casadi.OP_COSH: (np.cosh, np.sinh),
    casadi.OP_ATAN: (np.arctan, lambda x: 1 / (1 + x * x)),
}


class CannotRelax(Exception):
    def __init__(self, operation: str, row: int | None) -> None:
        """The row is None for the objective."""
        self.operation, self.row = operation, row


def factorised(program: Program) -> tuple[Program, list[Term]]:
    """A linear program with more columns, which is the program itself if every term holds."""
    if program.is_linear:
        return program, []
    tracer, count = _Tracer(len(program.gain)), len(program.row_lower)
    forms: list[Form] = [{} for _ in range(count)]
    for rows, evaluate in program.nonlinear_rows:
        for row, form in zip(rows, tracer.trace(evaluate, int(rows[0])), strict=True):
            forms[row] = form
    gain = tracer.trace(program.nonlinear_gain, None)[0] if program.nonlinear_gain else {}

    linear = with_columns(program, tracer.column_count - len(program.gain), lower=-np.inf)
    linear.lower[tracer.never_negative] = np.maximum(linear.lower[tracer.never_negative], 0)
    (added, constants), (gains, offset) = tracer.as_rows(forms), tracer.as_rows([gain])
    linear = replace(
        with_matrix(linear, matrix_of(linear) + added),
        row_lower=linear.row_lower - constants,
        row_upper=linear.row_upper - constants,
        gain=linear.gain + gains.toarray()[0],
        offset=linear.offset + offset[0],
        nonlinear_rows=[],
        nonlinear_gain=None,
    )
    zeros, constants = tracer.as_rows(tracer.zeros)
    return with_rows(linear, zeros, -constants, -constants), tracer.terms()


class _Tracer:
    """Does a function's arithmetic on linear forms. What is not linear gets a column, once."""

    def __init__(self, column_count: int) -> None:
        self.column_count, self._variables = column_count, column_count
        self.zeros: list[Form] = []  # forms that are zero
        self.never_negative: list[int] = []
        self._columns: dict[Any, int] = {}
        self._members: dict[Any, list[tuple[int, ...]]] = defaultdict(list)  # by the kind of term

    def trace(self, evaluate: VectorFunction, row: int | None) -> list[Form]:
        x = casadi.MX.sym("x", self._variables)
        function = casadi.Function("f", [x], [casadi.densify(casadi.vec(casadi.MX(evaluate(x))))])
        try:
            return [_form(each) for each in replay(function, lambda column: {column: 1.0}, self._operations())]
        except UnknownOperation as unknown:
            raise CannotRelax(unknown.name, row) from None

    def _operations(self) -> dict[int, Callable[..., Any]]:
        def distance(a: Any, b: Any) -> Form:
            return self._term(casadi.OP_FABS, _sum((1, a), (-1, b)))

        return {code: lambda a, code=code: self._term(code, a) for code in _SLOPES} | {
            casadi.OP_ASSIGN: _form,
            casadi.OP_ADD: lambda a, b: _sum((1, a), (1, b)),
            casadi.OP_SUB: lambda a, b: _sum((1, a), (-1, b)),
            casadi.OP_NEG: lambda a: _sum((-1, a)),
            casadi.OP_TWICE: lambda a: _sum((2, a)),
            casadi.OP_MUL: self._product,
            casadi.OP_DIV: lambda a, b: self._product(a, 1 / b if isinstance(b, float) else self._power(b, -1.0)),
            casadi.OP_SQ: lambda a: self._power(a, 2.0),
            casadi.OP_INV: lambda a: self._power(a, -1.0),
            casadi.OP_SQRT: lambda a: self._power(a, 0.5),
            casadi.OP_CONSTPOW: self._power,
            casadi.OP_POW: self._power,
            casadi.OP_FMAX: lambda a, b: _sum((0.5, a), (0.5, b), (0.5, distance(a, b))),
            casadi.OP_FMIN: lambda a, b: _sum((0.5, a), (0.5, b), (-0.5, distance(a, b))),
        }

    def _product(self, a: Any, b: Any) -> Form:
        if isinstance(a, float) or isinstance(b, float):
            return _sum((a, b) if isinstance(a, float) else (b, a))
        return self._power(a, 2.0) if a == b else self._term("product", a, b)

    def _power(self, base: Any, exponent: Any) -> Form:
        if not isinstance(exponent, float):
            if not (isinstance(base, float) and base > 0):
                raise UnknownOperation("a variable to the power of another")
            return self._term(casadi.OP_EXP, _sum((np.log(base), exponent)))
        if exponent % 1:
            self.never_negative.append(self._column(base))
        return self._term(("power", exponent), base)

    def _term(self, kind: Any, *arguments: Any) -> Form:
        columns = tuple(map(self._column, arguments))
        if kind == casadi.OP_LOG:
            self.never_negative += columns
        if (kind, columns) not in self._columns:
            self._members[kind].append((self._new_column((kind, columns)), *columns))
        return {self._columns[kind, columns]: 1.0}

    def _column(self, value: Any) -> int:
        match sorted(_form(value).items()):
            case [(column, 1.0)] if column != ONE:
                return column
            case entries if (key := tuple(entries)) not in self._columns:
                self.zeros.append(_form(value) | {self._new_column(key): -1.0})
        return self._columns[key]

    def _new_column(self, key: Any) -> int:
        self._columns[key], self.column_count = self.column_count, self.column_count + 1
        return self._columns[key]

    def as_rows(self, forms: list[Form]) -> tuple[sparse.csr_array, Any]:
        entries = [(row, *entry) for row, form in enumerate(forms) for entry in form.items() if entry[0] != ONE]
        rows, columns, values = np.array(entries, float).reshape(-1, 3).T
        matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (len(forms), self.column_count))
        return matrix, np.array([form.get(ONE, 0.0) for form in forms])

    def terms(self) -> list[Term]:
        return [Term(_law(kind), np.array(members)) for kind, members in self._members.items()]


def _law(kind: Any) -> Law:
    if kind == "product":
        return Product()
    return Square() if kind == ("power", 2.0) else CurveOf(_function(kind))


def _function(kind: Any) -> Function:
    if kind not in _SLOPES:
        return lambda x: x ** kind[1]
    return lambda x: x.through(*_SLOPES[kind]) if isinstance(x, Enclosure) else _SLOPES[kind][0](x)


def _form(value: Form | float) -> Form:
    return {ONE: value} if isinstance(value, float) else value


def _sum(*weighted: tuple[float, Form | float]) -> Form:
    total: Form = defaultdict(float)
    for weight, value in weighted:
        for column, factor in _form(value).items():
            total[column] += weight * factor
    return {column: factor for column, factor in total.items() if factor}
