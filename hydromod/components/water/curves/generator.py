"""Between a unit's shaft and its wire. A turbine gives η·S of its shaft power S, and a pump takes S/η."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from hydromod.components.number_or import number_or
from hydromod.components.water.curves.curve import clamped, is_number, pchip, require_rising, spline_expression
from hydromod.core import Check, Quantity
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, Efficiency, NonNegative, Spec


class GeneratorCurve(Spec):
    """A generator's or motor's efficiency, by one unit's electrical power."""

    points: tuple[tuple[NonNegative, Efficiency], ...]
    """`[[MW, efficiency], ...]`: a smooth curve through every point (PCHIP), flat beyond the first and the last."""

    @model_validator(mode="after")
    def _gives_one_power(self) -> Self:
        require_rising(self.points, "points")
        power_mw = np.linspace(self.points[0][0], self.points[-1][0], 1001)
        if any((np.diff(power_mw * self.at(power_mw) ** exponent) <= 0).any() for exponent in (-1, 1)):
            cause = "changes so fast that more power at the wire means less at the shaft. Check each efficiency"
            raise InputError([Fault(("points",), cause)])
        return self

    def at(self, unit_mw: Quantity, rating_mw: float = np.inf) -> Quantity:
        """A kink at the last point is left out where the unit's rating keeps it from going further."""
        first, last = self.points[0][0], self.points[-1][0]
        if is_number(unit_mw):
            return pchip(self.points)(np.clip(unit_mw, first, last))
        if first > 0 or last < rating_mw:
            unit_mw = clamped(unit_mw, first, last if last < rating_mw else np.inf)
        return spline_expression(pchip(self.points), unit_mw / last, 0.0, last)

    def electrical_mw(self, shaft_mw: Array, exponent: int) -> Array:
        """Solves P = S·η(P)^exponent for one unit, by bisection."""
        low, high = np.sort([shaft_mw * bound([eta for _, eta in self.points]) ** exponent for bound in (min, max)], 0)
        for _ in range(45):
            middle = (low + high) / 2
            is_short = middle < shaft_mw * self.at(middle) ** exponent
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return np.asarray(high)

    def warn_beyond(self, check: Check, unit_mw: Array) -> None:
        first, last = self.points[0][0], self.points[-1][0]
        if (beyond := (unit_mw > 1e-4) & ((unit_mw < first - 1e-4) | (unit_mw > last + 1e-4))).any():
            where = f"{unit_mw[beyond][0]:.4g} MW at {check.when(beyond)}"
            check.warn(f"runs beyond its generator_efficiency, with {where}. The curve is taken as flat there")


GeneratorEfficiency = Annotated[Any, number_or(Efficiency, GeneratorCurve)]
