"""A plant's gates in their order, and when each of its series comes out."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from math import floor
from typing import Any, Literal, NamedTuple

from hydromod.components import Market
from hydromod.components.markets.market import DEFAULT_GATE
from hydromod.core import Case
from hydromod.data.gates import DAY, RESULTS_AFTER_GATE, after_midnight, read_gate
from hydromod.errors import Fault, InputError, Place
from hydromod.model.actuals import bidding_markets, reserve_markets
from hydromod.operation.calendar import Calendar
from hydromod.spec import brief, format_duration

LAST_GATE = timedelta(hours=-1)  # from midnight


class Gate(NamedTuple):
    """When one kind of order closes."""

    kind: Literal["reserve", "bid", "auction"]
    part: str
    """The market or the reserve market."""
    name: str
    """The auction's name, or else the part's."""
    local: str
    """Such as `D-1 15:00`."""

    @property
    def full_name(self) -> str:
        """Such as `spot.ida1`."""
        return f"{self.part}.{self.name}" if self.kind == "auction" else self.name

    def terms(self, case: Case) -> Any:
        """The market, auction or reserve market."""
        part: Any = case.parts[self.part]
        return part.auctions[self.name] if self.kind == "auction" else part

    def has_limit_prices(self, case: Case) -> bool:
        return bool(self.terms(case).pricing if self.kind == "reserve" else self.terms(case).bid_curve)


class Closing(NamedTuple):
    """The gates that close together for one day. Only several markets' bids do."""

    moment: float
    day: range
    gates: tuple[Gate, ...]


class Timing(NamedTuple):
    """A day's values come out `delay` after its gate. With no gate, a step's come out `delay` after its end."""

    gate: str | None = None
    delay: timedelta = timedelta(0)


def _chosen_gate(gate: object) -> str:
    clock = re.fullmatch(r"(\d\d?)(?::([0-5]\d))?", text := str(gate).strip())
    try:
        local = read_gate(f"D-1 {clock[1]}:{clock[2] or '00'}" if clock else text)
    except ValueError:
        local = "D 00:00"
    if after_midnight(local) > LAST_GATE:
        raise InputError([Fault(("gate",), f"should be a local time from 00:00 to 23:00, not {brief(gate)}")])
    return local


class Timetable:
    """`gate` takes the place of every market's own."""

    def __init__(self, case: Case, gate: str | None = None) -> None:
        self._chosen = chosen = None if gate is None else _chosen_gate(gate)
        self._markets = {name: part for name, part in case.components.items() if isinstance(part, Market)}
        self._bid_gates = {name: chosen or market.bid_gate for name, market in self._markets.items()}
        bidding = bidding_markets(case)
        if case.time.step > DAY and (bidding or reserve_markets(case)):
            cause = f"orders are made day by day, and a step of {format_duration(case.time.step)} is longer"
            raise InputError(f"{cause}. Shorten it, or leave out the imbalance prices, auctions and reserve markets")
        self.first_bid_gate = min(
            map(self._bid_gates.__getitem__, bidding), key=after_midnight, default=chosen or DEFAULT_GATE
        )
        self.calendar = Calendar(case.time, self.first_bid_gate)
        faults = [fault for name in bidding for fault in self._auction_faults(name)] + list(_product_faults(case))
        if faults:
            raise InputError(faults)
        gates = [
            Gate("reserve", rule.name, rule.name, rule.gate or self._bid_gates[rule.delivered_to(case)])
            for rule in reserve_markets(case)
        ]
        gates += [Gate("bid", name, name, self._bid_gates[name]) for name in bidding]
        for name in bidding:
            gates += [Gate("auction", name, key, str(it.gate)) for key, it in self._markets[name].auctions.items()]
        self.gates = sorted(gates, key=lambda each: after_midnight(each.local))
        self._moments: dict[Timing, list[float]] = {}

    def of(self, other: Case) -> "Timetable":
        return Timetable(other, self._chosen)

    def _auction_faults(self, name: str) -> Iterator[Fault]:
        gates = {key: auction.gate for key, auction in self._markets[name].auctions.items()}
        if lacking := [key for key, gate in gates.items() if gate is None]:
            for key in lacking:
                yield Fault(("components", name, "auctions", key, "gate"), "a backtest needs it, such as D-1 15:00")
            return
        for (earlier, its_gate), (key, gate) in pairwise([("the bid", self._bid_gates[name]), *gates.items()]):
            if after_midnight(str(gate)) < after_midnight(str(its_gate)) + RESULTS_AFTER_GATE:
                cause = f"{gate} is before the results of {earlier}, which come out 20 minutes after {its_gate}"
                yield Fault(("components", name, "auctions", key, "gate"), cause)

    def closings(self) -> list[Closing]:
        """All of them, in the order of time. A plant with no market still gets its forecasts at a gate."""
        together: dict[object, list[Gate]] = {}
        for gate in self.gates:
            together.setdefault(gate.local if gate.kind == "bid" else gate, []).append(gate)
        groups = [(gates[0].local, tuple(gates)) for gates in together.values()]
        if self.first_bid_gate not in together:
            groups.append((self.first_bid_gate, ()))
        closings = (
            Closing(moment, day, gates)
            for local, gates in groups
            for moment, day in zip(self.calendar.moments(local), self.calendar.days, strict=True)
        )
        return sorted(closings, key=lambda closing: closing.moment)

    def gate_of(self, place: Place) -> str:
        """That of the auction which a price or an order belongs to."""
        name = place[2] if place[1] == "auctions" else place[0]
        own = (it for it in self.gates if (it.part, it.name, it.kind == "auction") == (place[0], name, len(place) > 2))
        return next((gate.local for gate in own), None) or self._bid_gates[str(place[0])]

    def of_price(self, place: Place) -> Timing:
        return Timing(self.gate_of(place), RESULTS_AFTER_GATE)

    def of_imbalance_price(self, place: Place) -> Timing:
        return Timing(None, self._markets[str(place[0])].imbalance_known_after)

    def of_forecast(self, place: Place, is_price: bool) -> Timing:
        """At the first bid's gate, or sooner for the price of a reserve that closes before it."""
        gates = [self.first_bid_gate, *([self.gate_of(place)] if is_price else [])]
        return Timing(min(gates, key=after_midnight))

    def count(self, timing: Timing, moment: float) -> int:
        """How many steps of a series are out at a moment."""
        if timing.gate is None:
            return max(floor(moment - timing.delay / self.calendar.step + 1e-9), 0)
        if timing not in self._moments:
            self._moments[timing] = self.calendar.moments(timing.gate, timing.delay)
        days = bisect_right(self._moments[timing], moment)
        return self.calendar.days[days - 1].stop if days else 0


def _product_faults(case: Case) -> Iterator[Fault]:
    products: dict[Place, timedelta | None] = {("rules", rule.name): rule.product for rule in reserve_markets(case)}
    for market in (part for part in case.components.values() if isinstance(part, Market)):
        products["components", market.name] = market.product
        products |= {("components", market.name, "auctions", key): it.product for key, it in market.auctions.items()}
    for place, product in products.items():
        if product and case.time.start is None and DAY % product:
            cause = (
                f"a backtest trades day by day, and {format_duration(product)} does not divide a day. Give time.start"
            )
            yield Fault((*place, "product"), cause)
