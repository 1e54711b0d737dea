"""A smooth function of one variable, which can be evaluated on numbers and written into a model."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, Self, cast

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import model_validator

from hydromod.core import Expression, Quantity
from hydromod.errors import Fault, InputError
from hydromod.solvers.bounds.enclosure import Enclosure, Spline
from hydromod.solvers.compile.array_expressions import Vector
from hydromod.spec import Array, NonNegative, Number, Spec

Points = tuple[tuple[float, float], ...]


class Curve(Spec):
    """A polynomial, or the smooth curve through some points that adds no peak of its own (PCHIP)."""

    polynomial: tuple[Number, ...] | None = None
    points: tuple[tuple[NonNegative, Number], ...] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if bool(self.polynomial) == bool(self.points):
            raise ValueError("give either polynomial or points")
        if self.points:
            require_rising(self.points, "points")
        return self

    @classmethod
    def read(cls, value: Any) -> Self | None:
        """None unless the value is written as a curve."""
        if isinstance(value, Mapping) and value.keys() & cls.model_fields:
            return cls(**value)
        return value if isinstance(value, cls) else None

    @property
    def is_flat(self) -> bool:
        return len({y for _, y in self.points}) == 1 if self.points else not any((self.polynomial or ())[1:])

    @property
    def is_straight(self) -> bool:
        return len(self.points) == 2 if self.points else not any((self.polynomial or ())[2:])

    def covers(self, low: float, high: float) -> bool:
        return not self.points or (self.points[0][0] <= low and high <= self.points[-1][0])

    def function(self) -> Spline:
        return Polynomial(self.polynomial) if self.polynomial else pchip(self.points)

    def at(self, x: Quantity) -> Array:
        return cast(Array, self.function()(x))

    def expression(self, share: Expression, origin: float, span: float) -> Expression:
        """The value at `origin + span·share`. With `share` near 1, no coefficient is huge or tiny."""
        if self.polynomial:
            return horner(_substituted(self.polynomial, origin, span), share)
        return spline_expression(self.function(), share, origin, span)


_NEGLIGIBLE = 1e-12  # rounding, which must not make a straight line nonlinear


def require_rising(points: Points, *place: str) -> None:
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise InputError([Fault(place, "should be two or more points [x, y], with x rising")])


@lru_cache(maxsize=1024)
def pchip(points: Points) -> Spline:
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(*np.array(points).T)


def spline_expression(spline: Spline, share: Expression, origin: float, span: float) -> Expression:
    """A spline with no kink, at `origin + span·share`."""
    if isinstance(share, Enclosure):
        return (origin + span * share).along(spline)
    first_piece = (spline.c[::-1, 0] * float(span) ** np.arange(4)).tolist()
    value = horner(_substituted(first_piece, (origin - spline.x[0]) / span, 1.0), share)
    knots, squares, cubes = _truncated_powers(spline, span)
    knots = (knots - origin) / span
    if isinstance(share, Vector) and len(knots):
        return value + share.beyond_knots(knots, squares, cubes)
    for knot, square, cube in zip(knots.tolist(), squares.tolist(), cubes.tolist(), strict=True):
        beyond = at_least(share - knot, 0)
        value = value + beyond**2 * (square + cube * beyond)
    return value


def spline_at(spline: Spline, x: Quantity) -> Quantity:
    """For numbers or in a model."""
    if is_number(x):
        return spline(x)
    origin, span = float(spline.x[0]), float(np.ptp(spline.x))
    return spline_expression(spline, (x - origin) / span, origin, span)


def _substituted(coefficients: Sequence[float], origin: float, span: float) -> list[float]:
    """The coefficients in `share`, where x is `origin + span·share`. numpy's own way would slow every window."""
    found = [float(coefficients[-1])]
    for coefficient in coefficients[-2::-1]:
        found = [float(origin * same + span * lower) for same, lower in zip([*found, 0], [0, *found], strict=True)]
        found[0] += coefficient
    while len(found) > 1 and abs(found[-1]) <= _NEGLIGIBLE:
        found.pop()
    return found


def _truncated_powers(spline: Spline, span: float) -> tuple[Array, Array, Array]:
    """The slope is continuous, so a knot adds only a square and a cube of the way beyond it, as a share of `span`."""
    cubic, quadratic = spline.c[:2]  # each piece from its own knot
    squares = (np.diff(quadratic) - 3 * cubic[:-1] * np.diff(spline.x)[:-1]) * span**2
    cubes = np.diff(cubic) * span**3
    bends = (abs(squares) > _NEGLIGIBLE) | (abs(cubes) > _NEGLIGIBLE)
    return spline.x[1:-1][bends], squares[bends], cubes[bends]


def is_number(value: Quantity) -> bool:
    """Or an array of them, as against an expression of a model."""
    return isinstance(value, int | float | np.ndarray)


def at_least(value: Quantity, floor: float) -> Quantity:
    """`max(value, floor)`, in a form that arrays and every nonlinear solver take."""
    return (value + floor) / 2 + _half_distance(value, floor)


def clamped(value: Quantity, low: float, high: float = np.inf) -> Quantity:
    if is_number(value):
        return np.clip(value, low, high)
    if high == np.inf:
        return at_least(value, low)
    return (low + high) / 2 + _half_distance(value, low) - _half_distance(value, high)


def _half_distance(value: Quantity, other: float) -> Quantity:
    """Halved first, since Pyomo's Gurobi interface fails on `abs` of a bare variable plus a number."""
    return abs(0.5 * value - 0.5 * other)


def horner(coefficients: Sequence[Quantity], x: Quantity) -> Quantity:
    """`coefficients[0] + coefficients[1]·x + ...`"""
    value, *lower = coefficients[::-1]
    for coefficient in lower:
        value = value * x + coefficient
    return value
