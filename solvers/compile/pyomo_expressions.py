"""Nonlinear Pyomo expressions as vector functions, or as sums of squares.

A constraint has the same form in every step, with other variables and numbers in it. Expressions of one form are
evaluated together, so that a year costs CasADi no more nodes than an hour.
"""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
from pyomo.core import expr as pyomo
from pyomo.core.expr.numvalue import is_potentially_variable, value

from hydromod.errors import InputError
from hydromod.solvers.squares import Squares

Form = tuple[Any, ...]  # an operation's name, then its arguments
_Node = Any  # of a Pyomo expression: a number, a variable or an operation. Pyomo's carry no types
_Vector = Any  # of numpy, or a CasADi column
_Number = float | tuple[float, ...]  # or one for each term of a series

_LEAST_SERIES = 4  # terms
_SQUARED = "hydromod_is_squared"

_OPERATORS: dict[str, Callable[..., _Vector]] = {
    "sum": lambda *terms: reduce(operator.add, terms),
    "product": operator.mul,
    "quotient": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "less": operator.lt,
    "at_most": operator.le,
    "equal": operator.eq,
}
_NODES = (
    (pyomo.SumExpression, "sum"),
    (pyomo.ProductExpression, "product"),
    (pyomo.DivisionExpression, "quotient"),
    (pyomo.PowExpression, "power"),
    (pyomo.NegationExpression, "negative"),
    (pyomo.AbsExpression, "fabs"),
    (pyomo.EqualityExpression, "equal"),
    (pyomo.Expr_ifExpression, "if_else"),
    (pyomo.numeric_expr.MaxExpression, "fmax"),
    (pyomo.numeric_expr.MinExpression, "fmin"),
)
# numpy and CasADi both have these names.
_FUNCTIONS = {
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh",
    "asin", "acos", "atan", "asinh", "acosh", "atanh",
}  # fmt: skip


class Batch:
    """Expressions of one form. Called with all variables, it gives the value of each."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self.rows: list[int] = []
        self.columns: list[list[int]] = []
        self.numbers: list[list[_Number]] = []

    def __call__(self, x: _Vector) -> _Vector:
        if isinstance(x, np.ndarray):
            library, constant, column = np, np.array, np.ravel
        else:
            import casadi

            library, constant, column = casadi, casadi.DM, casadi.vec  # indexing a single variable gives a row
        variables = (column(x[list(columns)]) for columns in zip(*self.columns, strict=True))
        numbers = (constant(list(numbers)) for numbers in zip(*self.numbers, strict=True))
        return _evaluate(self.form, variables, numbers, library)


class Batches:
    """Sorts expressions by their form."""

    def __init__(self, column_of: Callable[[_Node], int]) -> None:
        self._column_of = column_of
        self.by_form: dict[Form, Batch] = {}

    def add(self, expression: _Node, row: int = 0) -> None:
        columns: list[int] = []
        numbers: list[_Number] = []
        form = self._form(expression, columns, numbers)
        if form not in self.by_form:
            self.by_form[form] = Batch(form)
        batch = self.by_form[form]
        batch.rows.append(row)
        batch.columns.append(columns)
        batch.numbers.append(numbers)

    def add_terms(self, expression: _Node, factor: float) -> None:
        """Add each term of a sum by itself."""
        for term, weight in weighted_terms(expression, factor):
            self.add(pyomo.ProductExpression((weight, term)))

    def total(self, x: _Vector) -> _Vector:
        if isinstance(x, np.ndarray):
            return sum(batch(x).sum() for batch in self.by_form.values())
        import casadi

        return sum(casadi.sum1(batch(x)) for batch in self.by_form.values())

    def _form(self, node: _Node, columns: list[int], numbers: list[_Number]) -> Form:
        if _is_number(node):
            numbers.append(float(value(node)))
            return ("number",)
        if node.is_variable_type():
            columns.append(self._column_of(node))
            return ("variable",)
        if node.is_named_expression_type():
            return self._form(node.expr, columns, numbers)
        if isinstance(node, pyomo.PowExpression) and _is_number(node.arg(1)):
            # A known exponent keeps x² differentiable at and below zero.
            return ("power", self._form(node.arg(0), columns, numbers), ("literal", float(value(node.arg(1)))))
        if isinstance(node, pyomo.SumExpression) and node.nargs() >= _LEAST_SERIES:
            return ("sum", *self._terms(node.args, columns, numbers))
        return (_operation(node), *(self._form(argument, columns, numbers) for argument in node.args))

    def _terms(self, terms: list[_Node], columns: list[int], numbers: list[_Number]) -> Iterator[Form]:
        """Terms that differ only in their numbers, as those of a spline's knots do, become one series."""
        alike: dict[tuple[Form, tuple[int, ...]], list[list[Any]]] = {}
        for term in terms:
            its_columns: list[int] = []
            its_numbers: list[_Number] = []
            form = self._form(term, its_columns, its_numbers)
            alike.setdefault((form, tuple(its_columns)), []).append(its_numbers)
        for (form, read), rows in alike.items():
            if len(rows) > 1 and read and rows[0] and all(isinstance(number, float) for number in rows[0]):
                columns += read
                numbers += zip(*rows, strict=True)
                yield ("series", form, len(rows))
                continue
            for row in rows:
                columns += read
                numbers += row
                yield form


def weighted_terms(expression: _Node, factor: float) -> Iterator[tuple[_Node, float]]:
    """The terms of a sum, however it is nested and scaled, each with its factor."""
    waiting = [(expression, factor)]
    while waiting:
        node, weight = waiting.pop()
        if not _is_number(node) and node.is_named_expression_type():
            waiting.append((node.expr, weight))
        elif isinstance(node, pyomo.NegationExpression):
            waiting.append((node.arg(0), -weight))
        elif isinstance(node, pyomo.ProductExpression) and sum(map(_is_number, node.args)) == 1:
            term, number = sorted(node.args, key=_is_number)
            waiting.append((term, weight * value(number)))
        elif isinstance(node, pyomo.SumExpression) and not any(map(_is_number, node.args)):
            waiting += [(term, weight) for term in reversed(node.args)]
        else:
            yield node, weight


def mark_as_squared(variable: _Node) -> None:
    """Only these count. A square that a user writes goes to the solver that it always went to."""
    setattr(variable, _SQUARED, True)


def as_squares(expression: _Node, column_of: Callable[[_Node], int], factor: float = 1.0) -> Squares | None:
    """None if the expression holds anything else."""
    columns, weights = [], []
    for term, weight in weighted_terms(expression, factor):
        if not (isinstance(term, pyomo.PowExpression) and _is_marked_square(*term.args)):
            return None
        columns.append(column_of(term.arg(0)))
        weights.append(weight)
    return Squares(np.array(columns, np.intp), np.array(weights, float))


def _is_marked_square(base: _Node, exponent: _Node) -> bool:
    is_variable = is_potentially_variable(base) and base.is_variable_type()
    return bool(is_variable and type(exponent) is int and exponent == 2 and hasattr(base.parent_component(), _SQUARED))


def _is_number(node: _Node) -> bool:
    """Pyomo's own `is_fixed` also holds for `0*x`, which it then cannot evaluate."""
    return not is_potentially_variable(node) or (node.is_variable_type() and node.fixed)


def _operation(node: _Node) -> str:
    for kind, name in _NODES:
        if isinstance(node, kind):
            return name
    if isinstance(node, pyomo.InequalityExpression):
        return "less" if node.strict else "at_most"
    if isinstance(node, pyomo.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return node.getname()
    raise InputError(f"'{node.getname()}' of a variable cannot be differentiated")


def _evaluate(form: Form, variables: Iterator[_Vector], numbers: Iterator[_Vector], library: ModuleType) -> _Vector:
    name, *parts = form
    if name == "literal":
        return parts[0]
    if name == "series":  # with a column for each term
        term, count = parts
        if library is np:
            return _evaluate(term, (each[:, None] for each in variables), numbers, np).sum(axis=1)
        spread = (library.repmat(each, 1, count) for each in variables)
        return library.sum2(_evaluate(term, spread, numbers, library))
    if not parts:
        return next(variables if name == "variable" else numbers)
    arguments = [_evaluate(part, variables, numbers, library) for part in parts]
    if name in _OPERATORS:
        return _OPERATORS[name](*arguments)
    if name in ("fmax", "fmin"):
        return reduce(getattr(library, name), arguments)
    return np.where(*arguments) if name == "if_else" and library is np else getattr(library, name)(*arguments)
