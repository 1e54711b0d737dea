"""How a reservoir's level follows its volume."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import model_validator

from hydromod.components.water.curves.curve import Curve
from hydromod.data.values import VariesByStep
from hydromod.errors import Fault, InputError
from hydromod.solvers.bounds.enclosure import Spline
from hydromod.spec import Array, NonNegative, Number


class LevelCurve(Curve):
    """A level that rises with the volume. Give one of the two fields."""

    polynomial: tuple[Number, ...] | None = None
    """`[a0, a1, ...]`: the level in m is `a0 + a1·V + ...`, with V in m³."""
    points: tuple[tuple[NonNegative, Number], ...] | None = None
    """`[[m³, m], ...]`: a smooth rising curve through every point (PCHIP), straight for two."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if any(a[1] > b[1] for a, b in pairwise(self.points or ())):
            raise InputError([Fault(("points",), "should be points [m³, m], with both rising")])
        return self

    def sampled(self, low_m3: float, high_m3: float) -> tuple[Array, Array]:
        volumes_m3 = np.linspace(low_m3, high_m3, 1001)
        return volumes_m3, self.at(volumes_m3)

    def rise(self, origin_m3: float, unit_m3: float, low_m3: float, high_m3: float) -> Spline:
        """The level at `origin + unit·x`, less that at the origin, as a spline of x over a range of volumes."""
        from scipy.interpolate import PPoly

        if self.points:
            knots_m3, powers = self.function().x, self.function().c
        else:
            knots_m3, powers = np.array([low_m3, high_m3]), self.function()(Polynomial([low_m3, 1])).coef[::-1, None]
        powers = powers * unit_m3 ** np.arange(len(powers))[::-1, None]
        powers[-1] -= self.at(origin_m3)
        return PPoly(powers, (knots_m3 - origin_m3) / unit_m3)

    def faults(self, low_m3: float, high_m3: float) -> Iterable[Fault]:
        span = f"between {low_m3:.10g} and {high_m3:.10g} m³"
        if not self.covers(low_m3, high_m3):
            yield Fault(("points",), f"should cover every volume {span}")
        elif self.at(high_m3) < self.at(low_m3) - 1e-9:
            yield Fault(("polynomial",), f"falls as the volume rises {span}")

    def dip_m(self, low_m3: float, high_m3: float) -> float:
        """How far it falls anywhere, as a published fit with rounded coefficients may."""
        levels_m = self.sampled(low_m3, high_m3)[1]
        return float((np.maximum.accumulate(levels_m) - levels_m).max())

    def volume_m3(self, level_m: Array, low_m3: float, high_m3: float) -> Array:
        """The least volume between two at which each level is reached, by bisection."""
        volumes_m3, levels_m = self.sampled(low_m3, high_m3)
        above = np.searchsorted(np.maximum.accumulate(levels_m), level_m).clip(1, len(levels_m) - 1)
        low, high = volumes_m3[above - 1], volumes_m3[above]
        for _ in range(45):
            middle = (low + high) / 2
            reached = self.at(middle) >= level_m
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high


SeriesOrCurve = Annotated[Any, VariesByStep(other=LevelCurve.read, other_schema=LevelCurve.model_json_schema)]
