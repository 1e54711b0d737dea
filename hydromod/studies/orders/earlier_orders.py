"""Puts the orders of the gates that have closed in the book, as if a backtest had made them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hydromod.core import Case
from hydromod.core.products import levelled, product_starts
from hydromod.data.track import Mask, Ticks
from hydromod.errors import InputError, Place
from hydromod.model.actuals import offer_price
from hydromod.operation.limit_orders import DECIMALS, ROUNDING_MW, ROUNDING_PRICE, offers_taken_up_to
from hydromod.operation.order_book import OrderBook, column_of, places_of
from hydromod.operation.timetable import Gate
from hydromod.spec import Array
from hydromod.studies.orders.position import FORWARD, NET, Position


@dataclass
class EarlierOrders:
    position: Position
    as_written: Case
    """Whose own orders stand where the position has none."""
    book: OrderBook
    now: int
    closed: Mapping[Gate, int]
    """For each gate, the end of the last day that it has closed for."""
    published: Mapping[Gate, int]
    """The same for its results."""
    none_in: Collection[Gate]
    number_until: int
    """Beyond that step, a number would hide orders that were forgotten."""
    to_trade: range = range(0)
    """The steps in which an auction is about to trade."""

    def enter(self) -> Iterator[str]:
        """Yields a warning for each order that is taken to be none, and for each that is left out."""
        is_net: dict[str, Mask] = {}
        for gate, stop in self.closed.items():
            for place in places_of(gate, self._case):
                self._refuse_uncleared(gate, place)
                given_mw = self.position.of(place)
                if (is_early := (self._steps >= stop) & (abs(given_mw) > ROUNDING_MW)).any():
                    span = self._span(is_early)
                    yield f"the position's {column_of(place)} {span} is left out, because that gate is still open"
                if gate.kind == "bid":
                    given_mw, is_net[gate.part] = self._with_forwards(gate, given_mw)
                elif gate.kind == "auction":
                    given_mw = np.where(np.isnan(given_mw) & is_net[gate.part], 0.0, given_mw)
                else:
                    given_mw = self._taken(gate, str(place[1]).removesuffix("_mw"), given_mw)
                own = self.as_written.parts[gate.part].series_at(place[1:])
                order_mw = np.where(np.isnan(given_mw), own if isinstance(own, np.ndarray) else np.nan, given_mw)
                if (lacking := self._matters(gate) & np.isnan(order_mw)).any() and gate not in self.none_in:
                    yield self._taken_as_none(gate, lacking)
                self.book.enter(place, range(stop), np.nan_to_num(order_mw[:stop]))

    @property
    def _case(self) -> Case:
        return self.position.case

    @property
    def _steps(self) -> Ticks:
        return np.arange(self._case.time.steps)

    def _matters(self, gate: Gate) -> Mask:
        is_ahead = (self.now <= self._steps) & (self._steps < self.closed[gate])
        return is_ahead & gate.terms(self._case).whole_products(self._case) if gate.kind == "auction" else is_ahead

    def _with_forwards(self, gate: Gate, bid_mw: Array) -> tuple[Array, Mask]:
        """The bid and any forward together, or else the net position, and the steps in which it is that.

        Before its gate, a net position is a forward. The bid's orders then record it, so it counts once.
        """
        net_mw, forward_mw = self.position.of((gate.part, NET)), self.position.of((gate.part, FORWARD))
        is_open = self._steps >= self.closed[gate]
        self.book.forwards_mw[gate.part][:] = is_open * np.nan_to_num(np.where(np.isnan(net_mw), forward_mw, net_mw))
        level_mw = levelled(net_mw, product_starts(self._case, gate.terms(self._case).product))
        is_forward = ~np.isnan(bid_mw) & (abs(level_mw - np.nan_to_num(forward_mw)) <= 0.1**DECIMALS)
        sold_mw = bid_mw + np.where(is_forward, net_mw, np.nan_to_num(forward_mw))
        net_mw = np.where(is_forward, np.nan, net_mw)
        if (differs := self._matters(gate) & (abs(net_mw - sold_mw) > ROUNDING_MW)).any():
            cause = f"has two values for {gate.part}.bid_mw at {self._case.time.label(int(differs.argmax()))}"
            raise InputError(f"{cause}. If one is a forward sale, name its column {gate.part}.{FORWARD}")
        if self.position.number_mw is not None:
            is_free = np.isnan(net_mw) & np.isnan(sold_mw) & (self._steps < self.number_until)
            net_mw = np.where(is_free, self.position.number_mw, net_mw)
        return np.where(np.isnan(sold_mw), net_mw, sold_mw), ~np.isnan(net_mw)

    def _taken(self, gate: Gate, side: str, offer_mw: Array) -> Array:
        """An offer whose results are not due may still be taken, and so is held."""
        rule = gate.terms(self._case)
        column = offer_price("up" if rule.symmetric else side)
        price, highest = self.position.of((rule.name, column)), offers_taken_up_to(rule, side, self._case)
        if not rule.pricing:
            return offer_mw
        is_due = self._matters(gate) & (self._steps < self.published[gate])
        if (unpriced := is_due & (offer_mw > 0) & ~np.isnan(price) & np.isnan(highest)).any():
            raise self._no_price("has priced offers", gate, unpriced, "give what was taken, with no price")
        self.book.priced_offers[f"{rule.name}.{column}"] = price
        return np.where(price > highest + ROUNDING_PRICE, 0.0, offer_mw)

    def _refuse_uncleared(self, gate: Gate, place: Place) -> None:
        """Such an order would lapse, and the next auction would make it a second time."""
        is_ahead = (self.now <= self._steps) & (self._steps < self.closed[gate])
        curves = (entry.is_uncleared for entry in self.position.entries if entry.place == place)
        if (unpriced := is_ahead & np.any([is_ahead & it for it in curves], axis=0)).any():
            raise self._no_price("has curves", gate, unpriced, "give the MW that cleared")
        if gate.kind == "auction":
            is_held = gate.terms(self.as_written).is_held(self.as_written)
            if (unpriced := is_ahead & (abs(self.position.of(place)) > ROUNDING_MW) & ~is_held).any():
                other_way = f"give --none {gate.name} in their place if it was not held"
                raise self._no_price("trades", gate, unpriced, other_way)

    def _no_price(self, what: str, gate: Gate, steps: Mask, other_way: str) -> InputError:
        cause = f"{what} in {gate.name} {self._span(steps)}, where it has no price"
        return InputError(f"{cause}. Add the cleared prices to the data, or {other_way}")

    def _taken_as_none(self, gate: Gate, lacking: Mask) -> str:
        if gate.kind == "bid":
            raise InputError(f"give what is sold in {gate.part} {self._span(lacking)}, by --position")
        if gate.kind == "auction" and (again := lacking & np.isin(self._steps, self.to_trade)).any():
            cause = f"has no trades in {gate.name} {self._span(again)}, and they would be made again"
            raise InputError(f"{cause}. Give its orders, or --none {gate.name} if there were none")
        what, so = ("trade", "counted") if gate.kind == "auction" else ("offer", "held")
        cause = f"the position has no {what} in {gate.name} {self._span(lacking)}, so none is {so}"
        return f"{cause}. --none {gate.name} confirms that"

    def _span(self, where: Mask) -> str:
        steps = np.flatnonzero(where)
        return f"from {self._case.time.label(steps[0])} to {self._case.time.label(steps[-1] + 1)}"
