"""Orders with a price: curves of energy, and offers of reserve."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydromod.components.markets.exchange import Exchange
from hydromod.core import Case
from hydromod.core.products import levelled, product_starts
from hydromod.errors import InputError
from hydromod.spec import Array, brief

if TYPE_CHECKING:
    import pandas as pd

ROUNDING_MW = 1e-5
ROUNDING_PRICE = 1e-9
DECIMALS = 3  # of a MW, in a file of orders


class Curve(NamedTuple):
    """An order whose net sale rises with the price. A bidder may give one where the market has a `bid_curve`."""

    prices: ArrayLike
    """Its points, rising. It is flat beyond the first and the last."""
    mw: ArrayLike
    """The net sale at each point, or a row of those for each step of `view.bidding`."""
    shape: Literal["steps", "linear"] = "steps"
    """`steps`: a quantity holds from its price up to the next. `linear`: it is straight between the points."""


class Points(NamedTuple):
    """A curve as an exchange takes it: straight between points, from its floor to its cap."""

    prices: Array
    mw: Array  # by point and step

    @classmethod
    def of(cls, curve: Curve, steps: int, exchange: Exchange) -> "Points":
        prices, mw = _checked(curve, steps, exchange)
        if curve.shape == "steps":
            before = (prices[1:] - exchange.price_tick).round(9)
            prices, mw = np.append(prices, before), np.vstack((mw, mw[:-1]))
        limits = [price for price in (exchange.price_floor, exchange.price_cap) if price is not None]
        prices, rows = np.unique(prices, return_index=True)
        with_limits = np.union1d(prices, limits)
        points = cls(with_limits, mw[rows][np.searchsorted(prices, with_limits).clip(max=len(prices) - 1)])
        if (count := points.needed().sum(axis=0).max()) > exchange.max_curve_points:
            raise InputError(
                f"a curve has {count} points, and max_curve_points is {exchange.max_curve_points}. Use fewer prices"
            )
        return points

    def needed(self) -> Any:
        """By point and step: all but those inside a flat stretch."""
        rises = np.diff(self.mw, axis=0) > 0
        ends = np.ones((1, self.mw.shape[1]), bool)
        return np.vstack((ends, rises[:-1] | rises[1:], ends))[: len(self.prices)]

    def cleared_mw(self, price: Array) -> Array:
        return np.array([np.interp(each, self.prices, mw) for each, mw in zip(price, self.mw.T, strict=True)])


def _checked(curve: Curve, steps: int, exchange: Exchange) -> tuple[Array, Array]:
    """Its prices on the exchange's ticks, and its MW by point and step."""
    try:
        prices = on_ticks(np.array(curve.prices, float).ravel(), exchange.price_tick)
        mw = np.broadcast_to(np.array(curve.mw, float), (steps, len(prices))).T
    except (TypeError, ValueError):
        cause = f"a number for each of its prices, or a row of those for each of the {steps} steps"
        raise InputError(f"a curve's mw should have {cause}, not {brief(curve.mw)}") from None
    if curve.shape not in ("steps", "linear"):
        raise InputError(f"a curve's shape should be steps or linear, not {brief(curve.shape)}")
    if not (len(prices) and np.isfinite(prices).all() and (np.diff(prices) > 0).all()):
        raise InputError(f"a curve's prices should rise, each by a price_tick or more, not {brief(curve.prices)}")
    if cause := exchange.beyond_the_limits(prices):
        raise InputError(f"a curve's price of {cause}")
    if not np.isfinite(mw).all() or (np.diff(mw, axis=0) < -ROUNDING_MW).any():
        raise InputError(f"a curve's net sale should be finite, and never fall as the price rises: {brief(curve.mw)}")
    return prices, np.maximum.accumulate(mw)


def on_ticks(prices: Array, tick: float) -> Array:
    return ((prices / tick).round() * tick).round(9) + 0.0


def whole_lots(mw: Array, lot_mw: float) -> Array:
    """Rounded towards 0, but for a solver's noise."""
    if not lot_mw:
        return mw
    return (np.trunc((mw + np.sign(mw) * ROUNDING_MW) / lot_mw) * lot_mw).round(9) + 0.0


def whole_offer(mw: Array, rule: Any) -> Array:
    """In whole lots, and none where that is less than the least offer."""
    mw = whole_lots(mw, rule.lot_mw)
    return np.where(mw < rule.min_offer_mw - ROUNDING_MW, 0.0, mw)


def offers_taken_up_to(rule: Any, side: str, case: Case) -> Array:
    """The capacity price of each product. A symmetric offer earns that of both sides."""
    prices = (rule.capacity_price(each) for each in (rule.sides if rule.symmetric else [side]))
    return levelled(
        np.sum([price for price in prices if price is not None], axis=0), product_starts(case, rule.product)
    )


class MadeCurve(NamedTuple):
    market: str  # as `--market` names it in full
    steps: range
    product_starts: Any
    points: Points


def curves_table(curves: Sequence[MadeCurve], case: Case) -> "pd.DataFrame":
    """A row for each product and point."""
    import pandas as pd

    edges, tables = case.time.window(0, max(curve.steps.stop for curve in curves) + 1).index, []
    for market, steps, starts, points in curves:
        firsts = np.flatnonzero(starts)
        bounds = steps.start + np.append(firsts, len(steps))
        products, numbers = np.nonzero(points.needed()[:, firsts].T)
        columns = {"end": edges[bounds[products + 1]], "market": market, "price": points.prices[numbers]}
        columns["net_sale_mw"] = points.mw[numbers, firsts[products]] + 0.0
        tables.append(pd.DataFrame(columns, edges[bounds[products]].rename("start")))
    return pd.concat(tables)
