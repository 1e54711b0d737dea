"""Interval arithmetic with slopes. It bounds what a function does between the points at which it was sampled."""

from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from hydromod.solvers.program import Floats

Function = Callable[[Any], Any]  # plain arithmetic, which takes arrays, enclosures and a model's expressions alike
Spline = Any  # a numpy polynomial, or a spline of scipy with no kink. Those carry no types


class Interval(NamedTuple):
    low: Any
    high: Any

    def plus(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def times(self, other: "Interval") -> "Interval":
        return _spanning(*(one * two for one in self for two in other))

    @property
    def width(self) -> Any:
        return self.high - self.low


def _spanning(*values: Any) -> Interval:
    """NaN spreads, and means that nothing is known."""
    return Interval(reduce(np.minimum, values), reduce(np.maximum, values))


class Enclosure:
    """The range of a function over each of many cells, and the range of its slope in each of its variables."""

    __array_ufunc__ = None  # numpy then leaves `number * enclosure` to us

    def __init__(self, value: Interval, slopes: dict[int, Interval]) -> None:
        self.value, self.slopes = value, slopes

    @classmethod
    def variable(cls, low: Floats, high: Floats, number: int = 0) -> "Enclosure":
        return cls(Interval(low, high), {number: Interval(1.0, 1.0)})

    def slope(self, number: int = 0) -> Interval:
        return self.slopes.get(number, Interval(0.0, 0.0))

    def _chained(self, value: Interval, slope: Interval) -> "Enclosure":
        return Enclosure(value, {number: inner.times(slope) for number, inner in self.slopes.items()})

    def __add__(self, other: Any) -> "Enclosure":
        if not isinstance(other, Enclosure):
            return Enclosure(self.value.plus(Interval(other, other)), self.slopes)
        numbers = self.slopes.keys() | other.slopes.keys()
        return Enclosure(self.value.plus(other.value), {it: self.slope(it).plus(other.slope(it)) for it in numbers})

    def __mul__(self, other: Any) -> "Enclosure":
        if not isinstance(other, Enclosure):
            return self._chained(_spanning(self.value.low * other, self.value.high * other), Interval(other, other))
        value = self.value.times(other.value)
        return Enclosure(value, (self._chained(value, other.value) + other._chained(value, self.value)).slopes)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Enclosure":
        return self * -1.0

    def __sub__(self, other: Any) -> "Enclosure":
        return self + -other

    def __rsub__(self, other: Any) -> "Enclosure":
        return -self + other

    def __truediv__(self, other: Any) -> "Enclosure":
        return self * (other**-1 if isinstance(other, Enclosure) else 1 / other)

    def __rtruediv__(self, other: Any) -> "Enclosure":
        return self**-1 * other

    def __pow__(self, exponent: float) -> "Enclosure":
        if exponent == 1:
            return self
        return self.through(lambda x: np.power(x, float(exponent)), lambda x: exponent * np.power(x, exponent - 1.0))

    def __abs__(self) -> "Enclosure":
        return self.through(np.abs, np.sign)

    def through(self, function: Function, slope: Function) -> "Enclosure":
        """A function that, like its slope, only rises or only falls on each side of zero."""
        low, high = self.value
        places = low, high, np.clip(0.0, low, high)
        has_pole = (low < 0) & (high >= 0) & np.isinf(function(0.0))
        spoiled = np.where(has_pole, np.nan, 0.0)
        return self._chained(*(_spanning(*(each(x) + spoiled for x in places)) for each in (function, slope)))

    def along(self, spline: Spline) -> "Enclosure":
        return self._chained(spline_range(spline, *self.value), spline_range(derivative(spline), *self.value))


@lru_cache(maxsize=4096)
def derivative(spline: Spline) -> Spline:
    return spline.derivative()


@lru_cache(maxsize=4096)
def _turning_points(spline: Spline) -> tuple[Floats, Floats]:
    """Where it may have an extreme, and its values there. At a knot, those from both sides."""
    roots = derivative(spline).roots(discontinuity=False)
    places = np.concatenate((spline.x, np.nextafter(spline.x, -np.inf), roots[np.isfinite(roots)]))
    return places, spline(places)


def spline_range(spline: Spline, low: Any, high: Any) -> Interval:
    places, values = _turning_points(spline)
    is_near = (places >= np.min(low)) & (places <= np.max(high))
    places, values, ends = places[is_near], values[is_near], _spanning(spline(low), spline(high))
    if not len(places):
        return ends
    is_inside = (np.asarray(low)[..., None] <= places) & (places <= np.asarray(high)[..., None])
    least, most = np.where(is_inside, values, np.inf).min(axis=-1), np.where(is_inside, values, -np.inf).max(axis=-1)
    return Interval(np.minimum(ends.low, least), np.maximum(ends.high, most))
