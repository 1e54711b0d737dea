"""How a tailrace's level follows the flow through it."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from hydromod.components.water.curves.curve import Curve, Points, pchip
from hydromod.data.values import VariesByStep
from hydromod.solvers.bounds.enclosure import Spline
from hydromod.spec import Array, NonNegative, Number

NO_FALL_M = 0.01
MOST_DIP_M = 0.25  # published fits dip by some centimetres at low flows, before they rise
_BEYOND_ANY_RIVER_M3S = 1e7


class TailwaterCurve(Curve):
    """A level that rises with the flow. Give one of the two fields."""

    polynomial: tuple[Number, ...] | None = None
    """`[a0, a1, ...]`: the level in m is `a0 + a1·q + ...`, with q in m³/s."""
    points: tuple[tuple[NonNegative, Number], ...] | None = None
    """`[[m³/s, m], ...]`: a smooth curve through every point (PCHIP), which goes on straight beyond its ends."""

    def function(self) -> Spline:
        return _going_on_straight(self.points) if self.points else super().function()

    def turning_points(self, low_m3s: float, high_m3s: float) -> tuple[Array, Array]:
        """The flows between which it only rises or only falls, and their levels."""
        inner = np.array(self.points)[:, 0] if self.points else self.function().trim().deriv().roots().real
        low_m3s, high_m3s = np.clip([low_m3s, high_m3s], 0, _BEYOND_ANY_RIVER_M3S)
        flows_m3s = np.sort([low_m3s, *inner[(low_m3s < inner) & (inner < high_m3s)], high_m3s])
        return flows_m3s, self.at(flows_m3s)

    def dip_m(self, low_m3s: float, high_m3s: float) -> float:
        levels_m = self.turning_points(low_m3s, high_m3s)[1]
        return float((np.maximum.accumulate(levels_m) - levels_m).max())

    def falls_from_m3s(self, low_m3s: float, high_m3s: float) -> float | None:
        """Where a fall begins. A dip from which it rises again is none, if it is small or below these flows."""
        (flows_m3s, levels_m), (later_m3s, later_m) = (self.turning_points(0.0, it) for it in (high_m3s, np.inf))
        peaks_m = np.maximum.accumulate(levels_m)
        for place in np.flatnonzero(peaks_m - levels_m > NO_FALL_M):
            recovers = (later_m[later_m3s > flows_m3s[place]] > peaks_m[place]).any()
            if not recovers or (peaks_m[place] - levels_m[place] > MOST_DIP_M and flows_m3s[place] >= low_m3s):
                return float(flows_m3s[levels_m[:place].argmax()])
        return None


@lru_cache(maxsize=1024)
def _going_on_straight(points: Points) -> Spline:
    from scipy.interpolate import CubicHermiteSpline

    flows, levels = np.array(points).T
    slopes, reach = pchip(points).derivative()(flows), np.ptp(flows)
    knots = [(flows[0] - reach, levels[0] - reach * slopes[0], slopes[0]), *zip(flows, levels, slopes, strict=True)]
    spline = CubicHermiteSpline(*np.array([*knots, (flows[-1] + reach, levels[-1] + reach * slopes[-1], slopes[-1])]).T)
    spline.c[:2, [0, -1]] = 0  # what rounding left would grow with the cube of the flow
    return spline


SeriesOrTailwaterCurve = Annotated[
    Any, VariesByStep(other=TailwaterCurve.read, other_schema=TailwaterCurve.model_json_schema)
]
