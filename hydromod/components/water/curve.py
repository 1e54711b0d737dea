"""A smooth function of one variable, which can be evaluated on numbers and written into a model."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import model_validator

from hydromod.core import Expression
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, NonNegative, Number, Spec


class Curve(Spec):
    """A polynomial, or the smooth curve through some points that adds no peak of its own (PCHIP)."""

    polynomial: tuple[Number, ...] | None = None
    points: tuple[tuple[NonNegative, Number], ...] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if bool(self.polynomial) == bool(self.points):
            raise ValueError("give either polynomial or points")
        if self.points and (len(self.points) < 2 or any(a[0] >= b[0] for a, b in pairwise(self.points))):
            raise InputError([Fault(("points",), "should be two or more points [x, y], with x rising")])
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

    def covers(self, low: float, high: float) -> bool:
        return not self.points or (self.points[0][0] <= low and high <= self.points[-1][0])

    def function(self) -> Any:
        """A numpy `Polynomial`, or a scipy spline."""
        if self.polynomial:
            return Polynomial(self.polynomial)
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(*np.array(self.points).T)

    def at(self, x: Any) -> Array:
        return self.function()(x)

    def expression(self, share: Expression, origin: float, span: float) -> Expression:
        """The value at `origin + span·share`. With `share` near 1, no coefficient is huge or tiny."""
        if self.polynomial:
            return _horner(self.function()(Polynomial([origin, span])), share)
        spline = self.function()
        knots = (spline.x - origin) / span
        cubics = [Polynomial(piece[::-1])(Polynomial([0, span])) for piece in spline.c.T]  # each from its own knot
        value = _horner(cubics[0](Polynomial([-knots[0], 1])), share)
        # The slope is continuous, so each knot adds only a square and a cube of the distance beyond it.
        for (before, after), (start, knot) in zip(pairwise(cubics), pairwise(knots), strict=False):
            square, cube = np.pad((after - before(Polynomial([knot - start, 1]))).coef, (0, 4))[2:4].tolist()
            if max(abs(square), abs(cube)) > _NEGLIGIBLE:
                beyond = at_least(share - float(knot), 0)
                value = value + beyond**2 * (square + cube * beyond)
        return value


_NEGLIGIBLE = 1e-12  # rounding, which must not make a straight line nonlinear


def at_least(value: Expression, floor: float) -> Expression:
    """`max(value, floor)`, in a form that arrays and every nonlinear solver take."""
    return (value + floor + abs(value - floor)) / 2


def _horner(polynomial: Any, x: Expression) -> Expression:
    value, *lower = polynomial.trim(_NEGLIGIBLE).coef[::-1].tolist()
    for coefficient in lower:
        value = value * x + coefficient
    return value
