"""What identical units give together when they share a flow equally."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hydromod.solvers.bounds.enclosure import Enclosure, Interval
from hydromod.solvers.bounds.terms import Law, Plane
from hydromod.solvers.program import Floats

_FLOW_CELLS, _HEAD_CELLS = 128, 12
_Box = tuple[float, ...]  # the ranges of one unit's flow and of the head


@dataclass
class UnitLaw(Law):
    """result = n·function(q/n, h), of the arguments q, n, h and q·h. With no unit on, all but h are zero.

    A plane `function(u, h) ≤ a + b·u + c·u·h` for one unit is `result ≤ a·n + b·q + c·q·h` for any number of them.
    Its slopes come from the convex hull of a grid, and `a` clears the grid by the most that the function can stray
    from it within a cell.
    """

    function: Callable[[Any, Any], Any]
    flows: tuple[float, float]  # what one running unit may take
    results: tuple[float, float] = (-np.inf, np.inf)  # and give
    _facets: dict[_Box, list[Floats]] = field(default_factory=dict, repr=False)
    narrows, splits = (3,), (1, 2, 3)

    def of(self, *arguments: Any) -> Any:
        flow, units, head, energy = arguments
        head = np.where(flow > 1e-3, energy / np.maximum(flow, 1e-3), head)  # the same, but for the product's own error
        return units * self.function(np.clip(flow / np.maximum(units, 1e-9), *self.flows), head)

    def result_range(self, lower: Floats, upper: Floats) -> Interval:
        least, most = (np.where(upper[:, 2] > 0, upper[:, 2] * limit, 0.0) for limit in self.results)
        return Interval(np.minimum(least, 0), np.maximum(most, 0))

    def sample(self, share: float, lower: Floats, upper: Floats) -> Floats:
        least, most = self._flow_range(lower, upper)
        flow, head = least + share * (most - least), (lower[:, 3] + upper[:, 3]) / 2
        return np.stack([0 * flow, flow, np.ones_like(flow), head, flow * head], axis=1)

    def _flow_range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = lower[:, 1] / np.maximum(upper[:, 2], 1), upper[:, 1] / np.maximum(lower[:, 2], 1)
        return np.clip(least, *self.flows), np.clip(most, *self.flows)

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        least, most = _snapped(*self._flow_range(lower, upper))
        heads = _snapped(lower[:, 3], upper[:, 3])
        boxes = np.stack([np.maximum(least, self.flows[0]), np.minimum(most, self.flows[1]), *heads], axis=1)
        at = np.where(point[:, 2:3] > 1e-6, point, self.sample(0.7, lower, upper))[:, [2, 1, 4]]
        found = [(np.full(point.shape, np.nan), np.zeros(len(point))) for _ in range(2)]
        for box in map(tuple, np.unique(boxes[np.isfinite(boxes).all(axis=1)], axis=0)):
            members = (boxes == box).all(axis=1)
            if box not in self._facets:
                self._facets[box] = self._enclose(box)
            for way, facets, (coefficients, _) in zip((-1, 1), self._facets[box], found, strict=True):
                if len(facets):
                    a, b, c = facets[(at[members] @ facets.T).argmin(axis=1)].T
                    coefficients[members] = np.stack([np.full_like(a, way), -b, -a, 0 * a, -c], axis=1)
        return found

    def _enclose(self, box: _Box) -> list[Floats]:
        """Rows (a, b, c) of the planes over the negated function, and of those over the function."""
        flows = np.linspace(box[0], box[1], _FLOW_CELLS + 1)[:, None]
        heads = np.linspace(box[2], box[3], _HEAD_CELLS + 1)[None, :]
        cells = self.function(
            Enclosure.variable(flows[:-1], flows[1:], 0), Enclosure.variable(heads[:, :-1], heads[:, 1:], 1)
        )
        widths = np.diff(flows, axis=0), np.diff(heads, axis=1)
        stray = sum(cells.slope(number).width * width / 4 for number, width in enumerate(widths))
        flows, heads, values = np.broadcast_arrays(flows, heads, self.function(flows, heads))
        corners = np.array([values[1:, 1:], values[1:, :-1], values[:-1, 1:], values[:-1, :-1]])
        is_barred = corners.max(axis=0) + stray < self.results[0] - 1e-5
        is_barred |= corners.min(axis=0) - stray > self.results[1] + 1e-5
        padded = np.pad(np.where(is_barred, -np.inf, stray), 1, constant_values=-np.inf)
        stray = np.max([padded[1:, 1:], padded[1:, :-1], padded[:-1, 1:], padded[:-1, :-1]], axis=0)  # by grid point
        is_kept = stray != -np.inf
        flows, heads, values, stray = flows[is_kept], heads[is_kept], values[is_kept], stray[is_kept]
        if not len(flows):  # no unit can run here
            return [np.zeros((1, 3))] * 2
        if not np.isfinite(values + stray).all():
            return [np.zeros((0, 3))] * 2
        return [_planes_over(flows, heads, way * values + stray) for way in (-1, 1)]


def _snapped(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A little wider, so that similar ranges share their planes."""
    step = 2.0 ** np.floor(np.log2(np.maximum(high - low, 1e-4 * abs(high) + 1e-4) / 6))
    low = np.floor(low / step) * step
    return low, np.maximum(np.ceil(high / step) * step, low + step)


def _planes_over(flows: Floats, heads: Floats, values: Floats) -> Floats:
    from scipy.spatial import ConvexHull, QhullError

    head = float(heads.mean())
    points = np.stack([flows, flows * (heads - head), values], axis=1)
    spans = np.ptp(points, axis=0) + 1e-9
    try:
        normals = ConvexHull((points - points.mean(axis=0)) / spans, qhull_options="QJ").equations[:, :3]
    except QhullError:
        normals = np.array([[0.0, 0.0, 1.0]])
    normals = normals[normals[:, 2] > 0.02]
    slopes = np.unique((-normals[:, :2] / normals[:, 2:]).round(4), axis=0) * spans[2] / spans[:2]
    slopes[:, np.ptp(points[:, :2], axis=0) == 0] = 0
    is_sane = abs(slopes[:, 1]) * abs(flows * heads).max() <= 10 * abs(values).max()  # and no side of a thin hull
    slopes = np.vstack([slopes[is_sane], (0.0, 0.0)])
    intercepts = (values[:, None] - points[:, :2] @ slopes.T).max(axis=0)
    return np.stack([intercepts, slopes[:, 0] - head * slopes[:, 1], slopes[:, 1]], axis=1)
