"""A bid whose quantity depends on the price that the market clears at."""

from datetime import timedelta
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from hydromod.components.markets.order import OPTIMISE, audit_order, is_decided, keep_level
from hydromod.core import Block, Check, Site, Solved
from hydromod.core.products import by_product, product_starts
from hydromod.spec import Array, Number, Spec


class BidCurve(Spec):
    """For each step, a quantity q at each price point. All scenarios read their bids off this one curve.

        q[k−1, t] ≤ q[k, t]
        bid[t] = Σ share[k, t]·q[k, t], where the shares follow from the scenario's price

    It is flat beyond its ends. A point that no scenario's price reaches repeats the one below it, or else the first
    that is reached: the scenarios give no reason to offer more there.
    """

    prices: tuple[Number, ...]
    """The price points, rising."""
    shape: Literal["steps", "linear"] = "steps"
    """`steps`: a quantity holds from its price up to the next. `linear`: the market interpolates between points."""

    @field_validator("prices")
    @classmethod
    def _rise(cls, prices: tuple[float, ...]) -> tuple[float, ...]:
        if not prices or any(round(high - low, 6) <= 0 for low, high in pairwise(prices)):
            raise ValueError("should be one or more prices, each above the one before")
        return prices

    @property
    def columns(self) -> list[str]:
        return [f"bid_at_{price:.15g}_mw" for price in self.prices]

    def shares(self, price: Array) -> Array:
        """What each point adds to the bid, by point and step."""
        points = np.eye(len(self.prices))
        if self.shape == "linear":
            return np.array([np.interp(price, self.prices, point) for point in points])
        return points[:, np.maximum(np.searchsorted(self.prices, price, "right") - 1, 0)]

    def _points(self, block: Block) -> list[Any]:
        return [getattr(block, f"point_{number}") for number in range(len(self.prices))]

    def declare(self, block: Block, site: Site, price: Array, product: timedelta | None) -> None:
        for number in range(len(self.prices)):
            site.share(f"point_{number}", lambda: site.variable(low=-np.inf))
        terms = list(zip(self.shares(price), self._points(block), strict=True))
        site.express("bid_mw", lambda t: sum(share[t] * point[t] for share, point in terms))
        futures: Any = site.builder.futures
        if site.case is futures[0] and not is_decided(site.case):
            reached: Any = sum(self.shares(future.parts[site.part.name].price) for future in futures) > 0
            reached = by_product(np.logical_or, reached, product_starts(site.case, product))
            for number in range(1, len(self.prices)):
                self._join(site, number, reached)

    def _join(self, site: Site, number: int, reached: Any) -> None:
        below, point = self._points(site.block(site.part))[number - 1 : number + 1]
        may_rise = reached[number] & reached[:number].any(axis=0)
        site.constrain(f"rising_{number}", lambda t: point[t] >= below[t], site.steps_where(may_rise))
        site.constrain(f"flat_{number}", lambda t: point[t] == below[t], site.steps_where(~may_rise))

    def keep_level(self, site: Site, product: timedelta | None) -> None:
        for number in range(len(self.prices)):
            keep_level(site, f"point_{number}", OPTIMISE, product)

    def ends(self, block: Block) -> tuple[Any, Any]:
        """The least and the most that it offers."""
        points = self._points(block)
        return points[0], points[-1]

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {column: solved[f"point_{number}"] for number, column in enumerate(self.columns)}

    def audit(self, check: Check, price: Array, lowest_mw: Any, highest_mw: Any, product: timedelta | None) -> None:
        for column in self.columns:
            audit_order(check, column, OPTIMISE, product)
            check.within(column, check[column], lowest_mw, highest_mw)
        for below, column in pairwise(self.columns):
            check.at_least(column, check[column], check[below])
        offered_mw = np.array([check[column] for column in self.columns])
        check.equal("bid_mw", check["bid_mw"], (self.shares(price) * offered_mw).sum(axis=0))
        if (beneath := price < self.prices[0]).any():
            cause = f"the price is below bid_curve's first point at {check.when(beneath)}"
            check.warn(f"{cause}. That point's MW are bid there. Add a lower price to the curve")
