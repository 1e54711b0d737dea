from collections.abc import Iterable
from typing import Any

import numpy as np

from hydromod.components import Reservoir
from hydromod.core import Case, Check, Expression, Name, Site, Step
from hydromod.data.values import NonNegativeSeries, Series
from hydromod.errors import Fault
from hydromod.rules.soft_limit import Side, SoftLimit
from hydromod.spec import Array, Positive

_LIMITS = ("min_m3", "max_m3", "min_m", "max_m")


class SoftLevel(SoftLimit):
    """Limits on a reservoir that may be breached at a price, such as a summer level or room for a flood.

        min_m3[t] − breach[t] ≤ V[t] ≤ max_m3[t] + breach[t]
        it costs Δ·cost_per_m3_hour·breach[t]

    A limit in metres stands for the volume at that level. The result lists the breaches.
    """

    unit, scale = "m³", Reservoir.scale

    reservoir: Name
    """A `reservoir`, which counts m³."""
    min_m3: NonNegativeSeries | None = None
    """The least volume at a step's end."""
    max_m3: NonNegativeSeries | None = None
    """The most volume at a step's end."""
    min_m: Series | None = None
    """The lowest level, in place of `min_m3`."""
    max_m: Series | None = None
    """The highest level, in place of `max_m3`."""
    cost_per_m3_hour: Positive
    """The cost of being one m³ beyond a limit for an hour."""

    @property
    def subject(self) -> str:
        return self.reservoir

    @property
    def cost_per_unit_hour(self) -> float:
        return self.cost_per_m3_hour

    def _given(self) -> dict[str, Array]:
        return {field: getattr(self, field) for field in _LIMITS if getattr(self, field) is not None}

    def faults(self, case: Case) -> Iterable[Fault]:
        given = self._given()
        faults = self.unknown(case, ("reservoir",), self.reservoir, "a reservoir", lambda it: isinstance(it, Reservoir))
        if not given:
            faults.append(Fault((), f"needs one of {', '.join(_LIMITS)}"))
        lake: Any = case.components.get(self.reservoir)
        for field in () if faults else (field for field in ("min_m", "max_m") if field in given):
            if f"{field}3" in given:
                faults.append(Fault((field,), f"give this or {field}3, not both"))
            elif not lake.height_moves:
                cause = f"needs a level that follows the volume, and {lake.name} has none"
                faults.append(Fault((field,), f"{cause}. Give it a level_m curve, or use {field}3"))
            else:
                low_m, high_m = lake.level_range_m(case)
                if not low_m - 1e-9 <= given[field].min() <= given[field].max() <= high_m + 1e-9:
                    faults.append(Fault((field,), f"should lie within {lake.name}'s levels, {low_m:g} to {high_m:g} m"))
        if not faults and len(sides := sorted(self.sides(case), key=lambda side: side.sign)) == 2:
            low, high = sides
            if (above := low.limit > high.limit).any():
                faults.append(Fault((low.field,), f"is above {high.field} at {case.time.label(int(above.argmax()))}"))
        return faults

    def sides(self, case: Case) -> list[Side]:
        lake: Any = case.components[self.reservoir]
        return [
            Side(field, limit) if field.endswith("m3") else _as_volume(field, limit, lake)
            for field, limit in self._given().items()
        ]

    def amount(self, site: Site, t: Step) -> Expression:
        return site.block(self.reservoir).volume_m3[t]

    def true_amount(self, check: Check) -> Array:
        return check.of(self.reservoir)["volume_m3"]


def _as_volume(field: str, level_m: Array, lake: Any) -> Side:
    volume_m3, step_m3 = lake.level_m.volume_m3(level_m, *lake.range_m3), 1e-6 * np.ptp(lake.range_m3)
    rise_m = lake.level_m.at(volume_m3 + step_m3) - lake.level_m.at(volume_m3 - step_m3)
    return Side(field, volume_m3, 2 * step_m3 / np.maximum(rise_m, 1e-12))
