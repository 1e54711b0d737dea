"""Where an imbalance counts at an order's own price, many orders earn the same. This takes the nearest to the sales."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.markets import position
from hydromod.components.markets.order import is_decided, is_open
from hydromod.core import Case, Columns
from hydromod.core.products import by_product, product_starts
from hydromod.model.actuals import ordering_markets
from hydromod.model.audit import audit_schedule
from hydromod.model.result import Result
from hydromod.spec import Array

NOISE_MW, NOISE_PRICE = 1e-7, 1e-9


def with_nearest_orders(result: Result) -> Result:
    """No scenario's objective changes. The profit may, since the given imbalance prices settle it."""
    case = result.case
    markets = [market for market in ordering_markets(case) if not market.imbalance_slope_per_mw]
    if not markets or not result.audit.passed or is_decided(case):
        return result
    schedules, decisions = [dict(columns) for columns in result.scenario_columns], dict(result.decisions)
    has_moved = False
    for market in markets:
        book = _Book(case, market.name, schedules)
        if book.move_to_the_sales():
            has_moved = True
            decisions |= {key: values for key, values in book.write(schedules).items() if key in decisions}
    if not has_moved:
        return result
    audit = replace(audit_schedule(case, schedules), baseline=result.audit.baseline)
    audit.confirm(result.audit.objective)
    # A user's rule may have a say in the orders.
    return replace(result, scenario_columns=schedules, audit=audit, decisions=decisions) if audit.passed else result


class _Book:
    """One market's orders and imbalances. Arrays are by scenario and step."""

    def __init__(self, case: Case, name: str, schedules: Sequence[Columns]) -> None:
        def column(key: str) -> Array:
            return np.array([columns[f"{name}.{key}"] for columns in schedules])

        self.case, self.weights = case, np.array(case.risk.weights)[:, None]
        self.versions: list[Any] = [future.parts[name] for future in case.futures]
        self.market: Market = self.versions[0]
        self.orders_mw = [column("bid_mw"), *(column(f"{auction}.trade_mw") for auction in self.market.auctions)]
        self.points_mw = np.array([column(key)[0] for key in self.market.curve.columns] if self.market.curve else [])
        self.imbalance_mw = column("surplus_mw") - column("deficit_mw")
        planned = [market.planned_imbalance_prices(it) for market, it in zip(self.versions, case.futures, strict=True)]
        self.surplus_price, self.deficit_price = np.array(planned).transpose(1, 0, 2)
        self.limits_mw = np.array(list(map(position.limits_mw, self.versions, case.futures))).transpose(1, 0, 2)
        self.rated = position.rated_positions(name, case.futures)

    def move_to_the_sales(self) -> bool:
        """The latest order first. Gives whether any moved."""
        before_mw, market = self.imbalance_mw, self.market
        for number, (name, auction) in reversed(list(enumerate(market.auctions.items(), 1))):
            if not auction.fee_per_mwh:
                versions = [each.auctions[name] for each in self.versions]
                most_mw = np.inf if auction.max_mw is None else np.array([it.max_mw for it in versions])
                room_mw = -most_mw - self.orders_mw[number], most_mw - self.orders_mw[number]
                is_chosen = np.isnan(position.trades_mw(market, self.case.futures)[number - 1])
                self._move(number, [it.price for it in versions], is_chosen.astype(float), auction.product, room_mw)
        prices = [each.price for each in self.versions]
        if market.curve and not market.price_slope_per_mw:
            self._move_curve(prices, np.array([market.curve.shares(price) for price in prices]).transpose(1, 0, 2))
        elif not market.price_slope_per_mw:
            self._move(0, prices, is_open(market.bid_mw, self.case).astype(float), market.product, (-np.inf, np.inf))
        return bool(abs(self.imbalance_mw - before_mw).max() > NOISE_MW)

    def _move_curve(self, prices: list[Array], shares: Array) -> None:
        """Each point moves between its neighbours, until none does. One that no price reaches follows the others."""
        product, points_mw = self.market.product, self.points_mw
        is_reached = by_product(np.logical_or, shares.sum(axis=1) > 0, product_starts(self.case, product))
        points_mw[~is_reached] = np.nan
        lowest_mw = np.maximum(self.limits_mw[0], self.rated[0].lowest_mw)
        highest_mw = np.minimum(self.limits_mw[1], self.rated[0].highest_mw)
        for _ in range(10 * len(points_mw)):
            before_mw = self.imbalance_mw
            for number, point_mw in enumerate(points_mw):
                below_mw = np.fmax(np.fmax.reduce(points_mw[:number], initial=-np.inf), lowest_mw)
                above_mw = np.fmin(np.fmin.reduce(points_mw[number + 1 :], initial=np.inf), highest_mw)
                room_mw = np.nan_to_num(below_mw - point_mw), np.nan_to_num(above_mw - point_mw)
                point_mw += self._move(0, prices, shares[number], product, room_mw)
            if abs(self.imbalance_mw - before_mw).max() <= NOISE_MW:
                break
        self.points_mw = np.fmax(np.fmax.accumulate(points_mw), np.fmin.reduce(points_mw))

    def _move(self, number: int, prices: list[Array], share: Array, product: timedelta | None, room_mw: Any) -> Array:
        """Move an order by the same in each step of a product, of which `share` reaches the position."""
        starts, share = product_starts(self.case, product), np.broadcast_to(share, self.imbalance_mw.shape)
        spread = np.maximum(by_product(np.add, (self.weights * share**2).sum(axis=0), starts), 1e-12)
        wanted_mw = by_product(np.add, (self.weights * share * self.imbalance_mw).sum(axis=0), starts) / spread
        way = np.where(wanted_mw > 0, 1.0, -1.0)

        # It is free until an imbalance whose two prices differ is used up, or a position meets its limit.
        closing_mw = way * self.imbalance_mw
        is_closing = closing_mw > NOISE_MW
        imbalance_price = np.where(is_closing == (way > 0), self.surplus_price, self.deficit_price)
        gain = by_product(np.add, share * np.nan_to_num(np.array(prices) - imbalance_price), starts)
        free_mw = np.where(is_closing & (self.surplus_price != self.deficit_price), closing_mw, np.inf)
        for later, position_mw in list(enumerate(np.cumsum(self.orders_mw, axis=0)))[number:]:
            lowest_mw = np.maximum(self.limits_mw[0], self.rated[later].lowest_mw)
            highest_mw = np.minimum(self.limits_mw[1], self.rated[later].highest_mw)
            free_mw = np.minimum(free_mw, np.where(way > 0, highest_mw - position_mw, position_mw - lowest_mw))
        most_mw = np.divide(free_mw, share, out=np.full(share.shape, np.inf), where=share > 0)
        most_mw = np.minimum(most_mw, np.where(way > 0, room_mw[1], -room_mw[0]))
        most_mw = by_product(np.minimum, np.where(abs(gain) > NOISE_PRICE, 0.0, most_mw).min(axis=0), starts)

        move_mw = way * np.minimum(abs(wanted_mw), most_mw.clip(min=0))
        self.orders_mw[number] = self.orders_mw[number] + share * move_mw
        self.imbalance_mw = self.imbalance_mw - share * move_mw
        return move_mw

    def write(self, schedules: list[dict[str, Array]]) -> dict[tuple[str, str], Array]:
        """Put the orders into the schedules. Gives them by the variables that the scenarios share."""
        market, name = self.market, self.market.name
        points_mw = dict(zip(market.curve.columns if market.curve else (), self.points_mw, strict=True))
        for scenario, columns in enumerate(schedules):
            bid_mw, *trades_mw = (order_mw[scenario] for order_mw in self.orders_mw)
            sale_mw = columns[f"{name}.power_mw"]
            called_mw = sale_mw - self.imbalance_mw[scenario] - bid_mw - sum(trades_mw)
            moved = self.versions[scenario].columns(sale_mw, bid_mw, trades_mw, called_mw) | points_mw
            columns |= {f"{name}.{key}": values for key, values in moved.items() if f"{name}.{key}" in columns}
        variables = {f"point_{number}": point_mw for number, point_mw in enumerate(self.points_mw)}
        variables |= {position.trade_variable(number): mw[0] for number, mw in enumerate(self.orders_mw[1:])}
        return {(name, key): values for key, values in (variables | {"bid_mw": self.orders_mw[0][0]}).items()}
