"""How a unit's efficiency follows its flow."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np

from hydromod.components.number_or import number_or
from hydromod.components.water.curves.curve import Curve, at_least, is_number
from hydromod.components.water.curves.hill_chart import HillChart
from hydromod.core import Quantity
from hydromod.errors import Fault
from hydromod.spec import Efficiency, Fraction, NonNegative, Number


class EfficiencyCurve(Curve):
    """An efficiency that depends on one unit's flow. Give one of the two fields."""

    polynomial: tuple[Number, ...] | None = None
    """`[a0, a1, ...]`: the efficiency is `a0 + a1·u + ...`, with u in m³/s."""
    points: tuple[tuple[NonNegative, Fraction], ...] | None = None
    """`[[m³/s, efficiency], ...]`: a smooth curve through every point (PCHIP), straight for two."""

    def faults(self, low_m3s: float, high_m3s: float, may_start_at_zero: bool) -> Iterable[Fault]:
        if not self.covers(low_m3s, high_m3s):
            yield Fault(("points",), f"should cover every flow from min_m3s {low_m3s:g} to max_m3s {high_m3s:g}")
            return
        flows = np.linspace(low_m3s, high_m3s, 1001)
        values = self.at(flows)
        wrong = (values <= 0) | (values > 1 + 1e-12)
        wrong[0] &= not (may_start_at_zero and values[0] == 0)
        if wrong.any():
            found = f"is {values[wrong][0]:.4g} at {flows[wrong][0]:.6g} m³/s"
            yield Fault((), f"{found}, and should be above 0 and at most 1 from min_m3s to max_m3s")

    def within(self, flow_m3s: Quantity, low_m3s: float, high_m3s: float) -> Quantity:
        """The efficiency of a unit with these limits, for numbers or in a model."""
        if low_m3s:  # a fit can do anything below its range, which a stopped unit must not feel
            flow_m3s = at_least(flow_m3s, 0.999 * low_m3s)
        if is_number(flow_m3s):
            return self.at(flow_m3s)
        middle, half = (high_m3s + low_m3s) / 2, high_m3s / 2
        return self.expression((flow_m3s - middle) / half, middle, half)


def _form(fields: Mapping[str, object]) -> type[EfficiencyCurve | HillChart]:
    rows = fields.get("polynomial")
    is_nested = isinstance(rows, list | tuple | np.ndarray) and any(np.ndim(row) for row in rows)
    return HillChart if is_nested or "by_head" in fields else EfficiencyCurve


NumberOrCurve = Annotated[Any, number_or(Efficiency, EfficiencyCurve, HillChart, choose=_form)]
