"""How a unit's efficiency follows both its flow and its net head."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import field_validator, model_validator

from hydromod.components.water.curves.curve import (
    Points,
    clamped,
    horner,
    pchip,
    require_rising,
    spline_at,
)
from hydromod.core import Check, Quantity
from hydromod.errors import Fault
from hydromod.solvers.bounds.enclosure import Spline
from hydromod.spec import Array, Fraction, NonNegative, Number, Positive, Spec

ONE_HEAD_HOLDS_WITHIN = 0.1  # as a share of that head


class HillChart(Spec):
    """An efficiency that depends on one unit's flow u and its net head H. Give one of the two fields."""

    by_head: dict[Positive, tuple[tuple[NonNegative, Fraction], ...]] | None = None
    """`{m: [[m³/s, efficiency], ...], ...}`: smooth through every point, and flat beyond the outermost ones."""
    polynomial: tuple[tuple[Number, ...], ...] | None = None
    """`[[c00, c01, ...], [c10, ...], ...]`: the sum of `c[i][j]·u^i·H^j`."""

    @field_validator("by_head")
    @classmethod
    def _in_order(cls, curves: dict[float, Points] | None) -> dict[float, Points] | None:
        for head_m, points in (curves or {}).items():
            require_rising(points, f"{head_m:g}")
        return curves and dict(sorted(curves.items()))

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if bool(self.by_head) == bool(self.polynomial and all(self.polynomial)):
            raise ValueError("give either by_head, or polynomial with a coefficient in every row")
        return self

    def within(self, flow_m3s: Quantity, head_m: Quantity, low_m3s: float, high_m3s: float) -> Quantity:
        """The efficiency of a unit with these limits, for numbers or in a model."""
        floor_m3s = 0.999 * low_m3s  # a stopped unit must not feel what a fit does below its range
        if not self.by_head:
            flow_m3s = clamped(flow_m3s, floor_m3s) if low_m3s else flow_m3s
            return horner([horner(np.trim_zeros(row, "b") or [0.0], head_m) for row in self.polynomial or ()], flow_m3s)
        values = [_along(points, flow_m3s, floor_m3s, low_m3s, high_m3s) for points in self.by_head.values()]
        heads_m = tuple(self.by_head)
        if len(heads_m) == 1:
            return values[0]
        head_m = clamped(head_m, heads_m[0], heads_m[-1])
        shares = (spline_at(weight, head_m) for weight in _weights(heads_m)[1:])
        # As differences from the first curve, which are small, so that interval arithmetic stays tight.
        return sum((share * (value - values[0]) for share, value in zip(shares, values[1:], strict=True)), values[0])

    def faults(self, low_m3s: float, high_m3s: float, heads_m: Array, may_start_at_zero: bool) -> Iterable[Fault]:
        """`heads_m` are net heads at which the unit may run."""
        if self.by_head:
            first = min(points[0][0] for points in self.by_head.values())
            last = max(points[-1][0] for points in self.by_head.values())
            if first > low_m3s or last < high_m3s:
                needed = f"every flow from min_m3s {low_m3s:g} to max_m3s {high_m3s:g}"
                yield Fault(("by_head",), f"covers {first:g} to {last:g} m³/s, and should cover {needed}")
                return
            heads_m = np.linspace(min(self.by_head), max(self.by_head), 41)
        flows, heads = np.meshgrid(np.linspace(low_m3s, high_m3s, 101), heads_m)
        values = np.broadcast_to(self.within(flows, heads, low_m3s, high_m3s), flows.shape)
        is_nil = values <= 0
        is_nil[:, 0] &= not may_start_at_zero
        wrong = (values > 1 + 1e-9) | (is_nil if self.by_head else is_nil.all(axis=0))
        if wrong.any():
            found = f"is {values[wrong][0]:.4g} at {flows[wrong][0]:.6g} m³/s and {heads[wrong][0]:.6g} m"
            yield Fault((), f"{found}, and should be above 0 and at most 1")

    def warn_beyond(self, check: Check, flow_m3s: Array, head_m: Array) -> None:
        """Where one unit's flow and net head lie outside the points that were given."""
        if not self.by_head:
            return
        heads_m, curves, is_running = list(self.by_head), self.by_head.values(), flow_m3s > 1e-6
        margin = ONE_HEAD_HOLDS_WITHIN if len(heads_m) == 1 else 1e-6
        least_m3s, most_m3s = (np.interp(head_m, heads_m, [each[end][0] for each in curves]) for end in (0, -1))
        beyond = (head_m < heads_m[0] * (1 - margin)) | (head_m > heads_m[-1] * (1 + margin))
        beyond |= (flow_m3s < least_m3s - 1e-4) | (flow_m3s > most_m3s + 1e-4)
        if (beyond := beyond & is_running).any():
            where = f"{flow_m3s[beyond][0]:.4g} m³/s and {head_m[beyond][0]:.4g} m"
            check.warn(
                f"runs beyond its hill chart, with {where} at {check.when(beyond)}. The chart is taken as flat there"
            )


def _along(points: Points, flow_m3s: Quantity, floor_m3s: float, low_m3s: float, high_m3s: float) -> Quantity:
    """One head's curve. It is flat beyond its ends, which costs a kink only where the unit can get there."""
    first, last = points[0][0], points[-1][0]
    if first > 0 or last < high_m3s:
        flow_m3s = clamped(
            flow_m3s, first if first > low_m3s else min(floor_m3s, last), last if last < high_m3s else np.inf
        )
    return spline_at(pchip(points), flow_m3s)


@lru_cache(maxsize=1024)
def _weights(heads_m: tuple[float, ...]) -> list[Spline]:
    """Each head's share of the efficiency between the heads. They add up to 1, and are straight for two heads."""
    from scipy.interpolate import CubicHermiteSpline

    weights, places = [], np.arange(len(heads_m))
    for place, own in enumerate(np.eye(len(heads_m))):
        knots = (abs(places - place) <= 2) | (places == 0) | (places == places[-1])  # further off, it is zero
        weights.append(CubicHermiteSpline(np.array(heads_m)[knots], own[knots], np.gradient(own, heads_m)[knots]))
    return weights
