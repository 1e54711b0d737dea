"""Planes that tie a product's error to the spread of its level, as a covariance is tied to a variance.

A relaxation is a mix of schedules. Its flow·level can exceed the product of the means only if the level is high in
the schedules in which the flow is. That spread raises the mean of the level's integral, which is potential energy that
the mix must then find. Unlike McCormick's planes, these stay close however wide the level's range is.
"""

from dataclasses import dataclass

import numpy as np

from hydromod.solvers.bounds.enclosure import Spline, derivative, spline_range
from hydromod.solvers.bounds.terms import Plane, Product, plane
from hydromod.solvers.program import Floats

_CELLS = 400


@dataclass
class Covariance(Product):
    """result = flow·level(x), with the further arguments x and anything that is at least integral(x).

    For any k, take two lines in the level that lie under integral(x) − k·x. Weigh one by how far the flow is through
    its range, and the other by the rest. The sum lies under it too, and is linear in the flow, level and result.
    """

    level: Spline
    integral: Spline
    is_polyhedral, is_extra = False, True

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        result, flow, level = point[:, :3].T
        least, most = lower[:, 1], upper[:, 1]
        xs = np.linspace(lower[:, 3].min(), upper[:, 3].max(), _CELLS + 1)
        levels, width = self.level(xs), xs[1] - xs[0]
        rises, slopes = (spline_range(it, xs[:-1], xs[1:]).width for it in (self.level, derivative(self.level)))
        is_reached = (xs[1:] >= lower[:, 3:4]) & (xs[:-1] <= upper[:, 3:4])
        shifted = self.integral(xs) - level[:, None] * xs

        def line_at(touching: Floats) -> tuple[Floats, Floats]:
            touching = np.clip(np.where(np.isfinite(touching), touching, level), lower[:, 2], upper[:, 2])
            at = np.interp(touching, np.maximum.accumulate(levels), xs)
            slope = np.nan_to_num((touching - level) / derivative(self.level)(at), posinf=0.0, neginf=0.0)[:, None]
            rest = shifted - slope * levels
            lowest = np.minimum(rest[:, :-1], rest[:, 1:]) - (rises + abs(slope) * slopes) * width / 4
            return np.where(is_reached, lowest, np.inf).min(axis=1), slope[:, 0]

        high, high_slope = line_at((result - least * level) / (flow - least))
        low, low_slope = line_at((most * level - result) / (most - flow))
        span = np.where(most - least > 1e-6, most - least, np.nan)
        by_flow, by_result = (high - low) / span, (high_slope - low_slope) / span
        return [plane(least * by_flow - low, by_result, by_flow, low_slope - least * by_result, level, -1)]
