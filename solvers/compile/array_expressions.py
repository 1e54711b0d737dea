"""Expressions that stand for one Pyomo expression in every step at once.

A block's rule is called once, with `t` an array of steps. Its arithmetic then lands here, and gives whole columns of
the matrix in a few numpy operations.
"""

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.program import Floats, VectorFunction
from hydromod.solvers.squares import Squares

# Columns and their coefficients. Each is one number or an array by step; a second, leading axis is summed over.
Term = tuple[Any, Any]


@lru_cache(maxsize=64)
def every(steps: int) -> NDArray[np.int64]:
    """All the steps, as the same object each time, so that indexing by it costs nothing."""
    index = np.arange(steps)
    index.flags.writeable = False
    return index


def _pick(values: Any, t: Any) -> Any:
    return values[t] if type(values) is np.ndarray else values


class Relation(NamedTuple):
    """`lower ≤ body ≤ upper`, where the body's constant has moved to the sides."""

    body: "Vector"
    lower: Any
    upper: Any


class Vector:
    """`Σ coefficient·x[column] + constant + curve(x)`, for each step."""

    __slots__ = ("constant", "curve", "terms")
    __array_ufunc__ = None  # numpy then leaves `array * vector` to us

    def __init__(self, terms: list[Term], constant: Any = 0.0, curve: VectorFunction | None = None) -> None:
        self.terms, self.constant, self.curve = terms, constant, curve

    def at(self, x: Any) -> Any:
        """The value at a point, which is a numpy array or a CasADi column."""
        parts = [x[columns] * coefficients for columns, coefficients in self.terms]
        if self.curve:
            parts.append(self.curve(x))
        return sum(parts[1:], parts[0]) + self.constant if parts else self.constant

    def total(self, steps: int) -> "Vector":
        """The sum over the steps."""
        if self.curve:
            raise TypeError("a vectorised block cannot sum a nonlinear term: give it a variable of its own")
        terms = [(_stack(columns, steps), _stack(coefficients, steps)) for columns, coefficients in self.terms]
        return Vector(terms, self.constant.sum() if type(self.constant) is np.ndarray else self.constant * steps)

    def __getitem__(self, t: Any) -> "Vector":
        if type(t) is np.ndarray and t is every(len(t)):
            return self
        terms = [(_pick(columns, t), _pick(coefficients, t)) for columns, coefficients in self.terms]
        curve = self.curve
        return Vector(terms, _pick(self.constant, t), None if curve is None else lambda x: curve(x)[t])

    def __add__(self, other: Any) -> "Vector":
        if not isinstance(other, Vector):
            return Vector(self.terms, self.constant + other, self.curve)
        return Vector(self.terms + other.terms, self.constant + other.constant, _added(self.curve, other.curve))

    def __mul__(self, other: Any) -> "Vector":
        if isinstance(other, Vector):
            return self._combine(operator.mul, other)
        terms = [(columns, coefficients * other) for columns, coefficients in self.terms]
        curve, constant = self.curve, self.constant
        if type(constant) is np.ndarray or constant:
            constant = constant * other
        if isinstance(curve, Squares) and np.ndim(other) == 0:
            return Vector(terms, constant, curve * other)
        return Vector(terms, constant, None if curve is None else lambda x: curve(x) * other)

    def _combine(self, operation: Callable[[Any, Any], Any], other: "Vector") -> "Vector":
        if not (other.terms or other.curve):
            return operation(self, other.constant)
        if not (self.terms or self.curve):
            return operation(self.constant, other)
        return Vector([], 0.0, _once(lambda x: operation(self.at(x), other.at(x))))

    def _apply(self, function: VectorFunction) -> "Vector":
        if not (self.terms or self.curve):
            return Vector([], function(self.constant))
        return Vector([], 0.0, _once(lambda x: function(self.at(x))))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Vector":
        return self * -1.0

    def __sub__(self, other: Any) -> "Vector":
        return self + -other

    def __rsub__(self, other: Any) -> "Vector":
        return -self + other

    def __truediv__(self, other: Any) -> "Vector":
        return self._combine(operator.truediv, other) if isinstance(other, Vector) else self * (1 / other)

    def __rtruediv__(self, other: Any) -> "Vector":
        return self**-1 * other

    def __pow__(self, exponent: float) -> "Vector":
        return self if exponent == 1 else self._apply(lambda value: value**exponent)

    def __abs__(self) -> "Vector":
        return self._apply(lambda value: value.fabs() if hasattr(value, "fabs") else abs(value))

    def beyond_knots(self, knots: Floats, squares: Floats, cubes: Floats) -> "Vector":
        """`Σ square·b² + cube·b³`, where b is `max(self − knot, 0)`. It takes a few operations, however many knots."""

        def total(value: Any) -> Any:
            if isinstance(value, np.ndarray | float):
                beyond = np.maximum(np.asarray(value)[..., None] - knots, 0)
                return beyond**2 @ squares + beyond**3 @ cubes
            import casadi

            column = casadi.vec(value)
            beyond = casadi.repmat(column, 1, len(knots)) - casadi.repmat(casadi.DM(knots).T, column.numel(), 1)
            beyond = casadi.fmax(beyond, 0)
            squared = beyond**2
            return squared @ casadi.DM(squares) + (squared * beyond) @ casadi.DM(cubes)

        return self._apply(total)

    def _against(self, other: Any) -> tuple["Vector", Any]:
        if isinstance(other, Vector):
            body = self - other
            return body, -body.constant
        return self, other - self.constant

    def __le__(self, other: Any) -> Relation:
        body, side = self._against(other)
        return Relation(body, -np.inf, side)

    def __ge__(self, other: Any) -> Relation:
        body, side = self._against(other)
        return Relation(body, side, np.inf)

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        body, side = self._against(other)
        return Relation(body, side, side)


def _added(first: VectorFunction | None, second: VectorFunction | None) -> VectorFunction | None:
    if isinstance(first, Squares) and isinstance(second, Squares):
        return first + second
    return (lambda x: first(x) + second(x)) if first and second else first or second


def _once(curve: VectorFunction) -> VectorFunction:
    """An expression that is used many times, as in a spline, is then one node of CasADi's graph."""
    last: list[object] = [None, None]

    def remembering(x: object) -> object:
        if isinstance(x, np.ndarray):  # which may have been changed in place
            return curve(x)
        if last[0] is not x:
            last[:] = x, curve(x)
        return last[1]

    return remembering


def _stack(values: Any, steps: int) -> Any:
    return values[:, None] if type(values) is np.ndarray else np.full((steps, 1), values)
