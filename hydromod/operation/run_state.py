"""One run's state between its steps: what has come out, the orders that are made, and the views on them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.core import Case
from hydromod.errors import Place
from hydromod.horizon.end_value import EndValue, ExpectedFuture, KnownFuture, NoEndValue
from hydromod.horizon.past import ScheduleSoFar, open_ended
from hydromod.horizon.reach import Reach
from hydromod.model.actuals import position_markets, reserve_markets
from hydromod.operation.forecasts import Forecasts
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.history import History
from hydromod.operation.order_book import OrderBook, Placed, places_of
from hydromod.operation.outlook import at_spot, outlook
from hydromod.operation.publisher import Publisher
from hydromod.operation.strategies.base import Bidder, makes_orders
from hydromod.operation.strategies.given import Given
from hydromod.operation.timetable import Closing, Gate, Timetable
from hydromod.operation.view import View
from hydromod.solvers.program import Options


class RunState:
    def __init__(
        self,
        history: History,
        timetable: Timetable,
        bidder: Bidder,
        forecasters: Mapping[Place, Forecaster],
        options: Options,
        is_baseline: bool = False,
        real_past: ScheduleSoFar | None = None,
    ) -> None:
        self._history, self._timetable, self._bidder = history, timetable, bidder
        self._publisher = publisher = Publisher(history, timetable)
        self.book = OrderBook(history.truth, timetable, publisher)
        case = without_unused_gates(open_ended(publisher.case) if is_baseline else publisher.case, bidder)
        self.so_far, self.setbacks = real_past or ScheduleSoFar(case.time.steps), dict[str, list[int]]()
        setbacks = self.setbacks
        self._forecasts = Forecasts(case, publisher.feeds, timetable.calendar, forecasters, history.earlier)
        self.end_value: EndValue = NoEndValue()
        if not is_baseline and (history.actual or history.ending.stop < case.time.steps):
            self.end_value = ExpectedFuture(case, history.ending, partial(outlook, case, self._forecasts, self.so_far))
        elif not is_baseline:
            self.end_value = KnownFuture(at_spot(case), is_the_plant=False)
        self.end_value.time_limit_s = options.time_limit_s
        self._fields: dict[str, Any] = {
            "plant": case,
            "calendar": timetable.calendar,
            "forecasts": self._forecasts,
            "chances": history.chances,
            "probabilities": history.weights,
            "options": options,
            "so_far": self.so_far,
            "plans": self.book.plans,
            "position_markets": position_markets(history.case),
            "contracts": history.contracts,
            "forwards_mw": self.book.forwards_mw,
            "is_live": real_past is not None,
            "reach": Reach(case),
            "end_value": self.end_value,
            "ending": history.ending,
            "on_setback": lambda what, step: setbacks.setdefault(what, []).append(step),
        }
        self.view = View(**self._fields)
        """The last one that was handed out."""

    def at_step(self, now: int) -> View:
        self._publisher.release(now, now + 1)
        return self._show(now=now)

    def at_gate(self, closing: Closing, now: int | None = None) -> View:
        """A gate within a step knows nothing of that step. An earlier `now` is where the plant's state is known."""
        now = max(int(closing.moment), 0) if now is None else now
        gate, steps = next(iter(closing.gates), None), closing.day
        self._publisher.release(closing.moment, now)
        if gate is None or (gate.kind == "bid" and gate.local == self._timetable.first_bid_gate):
            self._forecasts.at_gate(steps)
        elif gate.kind == "auction":
            steps = _delivered(self._history.truth, gate, steps)
        self.end_value.forget()
        return self._show(now=now, bidding=steps, gate=gate)

    def overdue(self) -> dict[tuple[Place, str], range]:
        return self._publisher.overdue

    def _show(self, **fields: Any) -> View:
        self.view = View(**self._fields, **fields)
        self.book.clear()
        return self.view

    def place_orders(self, closing: Closing, view: View) -> Placed:
        """Those that the plant's file gives, or else the bidder's."""
        gate, steps, book = view.gate, slice(view.bidding.start, view.bidding.stop), self.book
        if gate is None:
            return Placed()
        if gate.kind == "bid":
            given = self._history.given_bids
            is_given = isinstance(self._bidder, Given) and len(given) == len(self._history.markets)
            bids = {name: bid_mw[steps] for name, bid_mw in given.items()} if is_given else self._bidder.bid(view)
            return book.take_bids(bids, view, closing.gates, is_given)
        places, part = places_of(gate, view.plant), view.plant.parts[gate.part]
        standing = {str(at[-1]): mw[steps] for at in places if isinstance(mw := part.series_at(at[1:]), np.ndarray)}
        if gate.kind == "reserve":
            if len(standing) == 1 and view.part(gate.part).symmetric:  # one side stands for both
                standing = dict.fromkeys((str(at[-1]) for at in places), *standing.values())
            is_given = len(standing) == len(places)
            return book.take_offers(None if is_given else self._bidder.reserve_offer(view), standing, view, gate)
        if not view.bidding:
            book.orders[places[0]].write(closing.day, 0.0)
            return Placed()
        order = standing["trade_mw"] if standing else self._bidder.auction_order(view)
        return book.take_trade(order, view, gate, bool(standing))


def _delivered(truth: Case, gate: Gate, day: range) -> range:
    """The steps of a day that an auction is for."""
    case = truth.window(day.start, day.stop)
    return day[len(day) - int(gate.terms(case).whole_products(case).sum()) :]


def without_unused_gates(case: Case, bidder: Bidder) -> Case:
    """No plan may count on an auction or a reserve market where the bidder makes no orders."""

    def none(order: Any) -> Any:
        return np.zeros(case.time.steps) if isinstance(order, str) else order

    if not makes_orders(bidder, "auction"):
        for market in (part for part in case.components.values() if isinstance(part, Market) and part.auctions):
            closed = {name: {"trade_mw": none(auction.trade_mw)} for name, auction in market.auctions.items()}
            case = case.with_parts(market.with_auctions(closed))
    if not makes_orders(bidder, "reserve"):
        for rule in reserve_markets(case):
            case = case.with_fields(rule.name, **{f"{side}_mw": none(rule.order(side)) for side in rule.sides})
    return case
