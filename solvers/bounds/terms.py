"""A variable that is a nonlinear function of others, and the planes that enclose it within their ranges.

A law works on many members at once, as on one variable in every step. Each array has a row for each member, and a
column for the result and then for each argument.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.bounds.enclosure import Enclosure, Function, Interval
from hydromod.solvers.program import Floats

Plane = tuple[Floats, Floats]  # `coefficients·x ≤ side`, by member. One that is not finite says nothing


class Law:
    """result = f(arguments)"""

    is_polyhedral: ClassVar[bool] = False  # whether its planes are the same at every point
    is_extra: ClassVar[bool] = False  # whether it only adds planes for a result that another term gives
    narrows: ClassVar[tuple[int, ...]]  # the columns whose ranges its planes depend on
    splits: ClassVar[tuple[int, ...]]  # of those, the ones that are enough to close its planes in

    def of(self, *arguments: Any) -> Any:
        raise NotImplementedError

    def result_range(self, lower: Floats, upper: Floats) -> Interval:
        raise NotImplementedError

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        """From above and from below. Each holds over the whole ranges, and is as tight as can be at `point`."""
        raise NotImplementedError

    def sample(self, share: float, lower: Floats, upper: Floats) -> Floats:
        """A point some way through the ranges."""
        return lower + share * (upper - lower)


class Term(NamedTuple):
    law: Law
    columns: NDArray[np.intp]

    def error(self, x: Floats) -> Floats:
        """How far each member's result is from what its arguments make it."""
        result, *arguments = x[self.columns].T
        return np.asarray(result - self.law.of(*arguments))


def plane(side: Any, *coefficients: Any) -> Plane:
    side, *coefficients = np.broadcast_arrays(side, *coefficients)  # type: ignore[assignment]
    return np.stack(coefficients, axis=1).astype(float), side


class Product(Law):
    """result = factor·level, by McCormick's (1976) four planes."""

    is_polyhedral: ClassVar[bool] = True
    narrows, splits = (1, 2), (2,)

    def of(self, *arguments: Any) -> Any:
        return arguments[0] * arguments[1]

    def result_range(self, lower: Floats, upper: Floats) -> Interval:
        corners = np.array([one[:, 1] * other[:, 2] for one in (lower, upper) for other in (lower, upper)])
        corners[np.isnan(corners)] = 0  # zero times no limit
        return Interval(corners.min(axis=0), corners.max(axis=0))

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        return [
            plane(way * factor * level, -way, way * level, way * factor)
            for factor, factor_way in ((lower[:, 1], 1), (upper[:, 1], -1))
            for level, level_way in ((lower[:, 2], 1), (upper[:, 2], -1))
            for way in [factor_way * level_way]
        ]


@dataclass
class SwitchedProduct(Product):
    """A product whose factor is between `least` and `most` for each unit that is on.

    Its further arguments are the units, and their own product with the level.
    """

    least: float
    most: float

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        most = np.minimum(self.most, upper[:, 1])
        return [
            plane(0 * level, -way, way * level, 0, -way * level * per_unit, way * per_unit)
            for per_unit, factor_way in ((self.least, 1), (most, -1))
            for level, level_way in ((lower[:, 2], 1), (upper[:, 2], -1))
            for way in [factor_way * level_way]
        ]


_SHARES = np.linspace(0, 1, 13)
_CROWDED = _SHARES**3 / (_SHARES**3 + (1 - _SHARES) ** 3)  # at both ends, where a plane touches


@dataclass
class CurveOf(Law):
    """result = function(argument)

    In each cell of a grid, the curve lies between the lines of least and of greatest slope through the cell's ends.
    A plane clears every corner of those lines, and so the curve between its samples too.
    """

    function: Function
    narrows: ClassVar[tuple[int, ...]] = (1,)
    splits = (1,)

    def of(self, *arguments: Any) -> Any:
        return self.function(arguments[0]) + 0 * arguments[0]  # a flat curve too has a value for each

    def result_range(self, lower: Floats, upper: Floats) -> Interval:
        below, above = self._outlines(lower[:, 1:2] + _SHARES * (upper - lower)[:, 1:2])
        return Interval(below[1].min(axis=1), above[1].max(axis=1))

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        low, high = lower[:, 1:2], upper[:, 1:2]
        inset = 1e-6 * (high - low)  # at an end, any steep enough line would do
        at = np.clip(point[:, 1:2], low + inset, high - inset)
        below, above = self._outlines(np.hstack([low + _CROWDED[:-1] * (at - low), at + _CROWDED * (high - at)]))
        found = []
        for way, (xs, ys) in ((-1, below), (1, above)):
            slope = _slope_over(xs - at, way * ys)
            found.append(plane((way * ys - slope[:, None] * xs).max(axis=1), way, -slope))
        return found

    def _outlines(self, grid: Floats) -> list[tuple[Floats, Floats]]:
        """The corners of a line below the curve, and of one above it."""
        ys, left, right = self.of(grid), grid[:, :-1], grid[:, 1:]
        cells, width, rise = self.of(Enclosure.variable(left, right)), right - left, np.diff(ys)
        least, most = cells.slope()
        is_steep, outlines = ~np.isfinite(most - least + rise), []
        for first, second, extreme in ((least, most, cells.value.low), (most, least, cells.value.high)):
            reach = np.clip(np.nan_to_num((second * width - rise) / (second - first)), 0, width)
            corner_x, corner_y = left + reach, ys[:, :-1] + first * reach
            xs, heights = [grid, corner_x], [ys, corner_y]
            if is_steep.any():  # as a root is at zero. Its range alone then bounds the cell
                xs = [grid, np.where(is_steep, left, corner_x), np.where(is_steep, right, corner_x)]
                heights = [ys, *[np.where(is_steep, extreme, corner_y)] * 2]
            outlines.append((np.hstack(xs), np.hstack(heights)))
        return outlines


class Square(CurveOf):
    """Its tangents hold everywhere, so a cost such as a price slope is bounded even where its argument is not."""

    def __init__(self) -> None:
        super().__init__(lambda x: x**2)

    def result_range(self, lower: Floats, upper: Floats) -> Interval:
        low, high = lower[:, 1], upper[:, 1]
        return Interval(np.clip(0.0, low, high) ** 2, np.maximum(low**2, high**2))

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        low, high = lower[:, 1], upper[:, 1]
        at = np.clip(point[:, 1], low, high)
        return [plane(at**2, -1, 2 * at), plane(-low * high, 1, -(low + high))]


class CurveOfSum(CurveOf):
    """A curve of a sum: a regular part, plus one part and less another that are never negative and seldom large.

    The arguments are the sum and the three parts. A spillway makes the range of a flow vast, and planes over all of it
    are far off even while nothing spills. So further planes enclose the curve over the regular part's range alone, and
    charge the other two parts for what the curve can do beyond it.
    """

    narrows = (1, 3, 4)

    def planes(self, point: Floats, lower: Floats, upper: Floats) -> list[Plane]:
        found = [plane(side, *of.T, 0, 0, 0) for of, side in super().planes(point, lower, upper)]
        if not (upper[:, 3:] > 1e-6).any():
            return found
        inner = super().planes(point[:, :2], lower[:, [0, 2]], upper[:, [0, 2]])
        charges: list[list[Floats]] = [[], []]
        for way, end, limit in ((1, upper[:, 2:3], upper[:, 1:2]), (-1, lower[:, 2:3], lower[:, 1:2])):
            outlines = self._outlines(end + way * (_SHARES**2)[::way] * np.maximum(way * (limit - end), 0))
            for (of, side), (xs, ys), charged in zip(inner, outlines, charges, strict=True):
                excess, beyond = of[:, :1] * ys + of[:, 1:] * xs - side[:, None], way * (xs - end)
                charged.append(np.maximum(np.where(beyond <= 1e-9, 0, excess / beyond).max(axis=1), 0))
        lifted = zip(inner, charges, strict=True)
        return found + [plane(side, *of.T, 0, -added, -taken) for (of, side), (added, taken) in lifted]


def _slope_over(xs: Floats, ys: Floats) -> Floats:
    """Of the lowest line at x = 0 that lies over all points. It rests on a point on each side, found in turn."""
    members, is_left = np.arange(len(xs)), xs <= 0
    rest = np.where(is_left, xs, -np.inf).argmax(axis=1)
    for way in (1, -1) * 4:
        slopes = (ys - ys[members, rest, None]) / (xs - xs[members, rest, None])
        rest = np.where((is_left == (way < 0)) & np.isfinite(slopes), way * slopes, -np.inf).argmax(axis=1)
    return np.nan_to_num(slopes[members, rest], posinf=0.0, neginf=0.0)
