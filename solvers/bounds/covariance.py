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


@dataclass
class LossyCovariance(Covariance):
    """The same for a flow through a tunnel, with the further argument loss·flow³. A spread of the flow raises its mean.

    A covariance is at most t/2 times one variance and 1/(2t) times the other, for any t. Each plane takes its slopes
    from that rule, and its side from the worst flow in each cell of a grid of x.
    """

    loss: float

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        result, flow, level, x, potential, lost = point.T
        least, most = np.where(lower[:, 1] < 0, np.nan, lower[:, 1]), upper[:, 1]
        xs = np.linspace(lower[:, 3].min(), upper[:, 3].max(), _CELLS + 1)
        levels, shifted = spline_range(self.level, xs[:-1], xs[1:]), self.integral(xs) - level[:, None] * xs
        lowest = np.minimum(shifted[:, :-1], shifted[:, 1:]) - levels.width * (xs[1] - xs[0]) / 4
        lowest[(xs[1:] < lower[:, 3:4]) | (xs[:-1] > upper[:, 3:4])] = np.inf
        covariance = result - flow * level
        way, bend = np.where(covariance > 0, 1.0, -1.0), 6 * self.loss * np.maximum(flow, most / 10)
        rise = derivative(self.level)(np.interp(level, np.maximum.accumulate(self.level(xs)), xs))

        def plane_for(by_loss: Floats, by_potential: Floats) -> Plane:
            cubic = (by_loss * self.loss)[:, None]
            by_flow = way * level - 3 * cubic[:, 0] * flow**2
            worst = np.full(lowest.shape, -np.inf)
            for edge in (levels.low, levels.high):  # the worst flow's excess is convex in the level
                pull = way[:, None] * edge - by_flow[:, None]
                q = np.clip(np.sqrt(pull.clip(min=0) / (3 * cubic)), least[:, None], most[:, None])
                worst = np.maximum(worst, pull * q - cubic * q**3 - (way * flow)[:, None] * edge)
            side = (worst - by_potential[:, None] * lowest).max(axis=1)
            return plane(side, way, -by_flow, -way * flow, by_potential * level, -by_potential, -by_loss)

        usual = (upper[:, 2] - lower[:, 2]) / (most - least)  # of a level for each flow
        of_flow = 2 * (lost - self.loss * flow**3).clip(min=0) / bend + abs(covariance) / usual / 10
        of_level = 2 * rise * (potential - level * x - shifted.min(axis=1)).clip(min=0) + abs(covariance) * usual / 10
        ratios = [factor * np.sqrt(of_level / of_flow) for factor in (0.5, 1, 2)]
        tried = [plane_for(margin * t / bend, margin * abs(rise) / t) for t in ratios for margin in (1, 1.5)]
        coefficients, sides = (np.array(each) for each in zip(*tried, strict=True))
        best = np.nan_to_num((coefficients * point).sum(axis=2) - sides, nan=-np.inf).argmax(axis=0)
        members = np.arange(len(point))
        return [(coefficients[best, members], sides[best, members])]
