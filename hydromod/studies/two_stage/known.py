"""Which version of each series a two-stage study may use."""

from dataclasses import replace
from typing import Any, cast

from hydromod.components import Market
from hydromod.core import Case
from hydromod.data.gates import after_midnight
from hydromod.data.values import Forecast
from hydromod.errors import Fault, InputError, Place
from hydromod.model.actuals import SPREADS, ordering_markets, reserve_markets
from hydromod.rules import Chance, ReserveMarket
from hydromod.studies.forecasting.sampling import series_of

_DRAWN = ("available_mw", "speed_ms", "capacity_factor", "price")  # the series that the spreads belong to


def at_the_gate(case: Case) -> Case:
    """Without the forecasts that come out after the first of its orders is due."""
    gate = min(_gates(case), key=after_midnight, default=None)

    def known(series: Any, place: Place) -> Any:
        if gate is None or not isinstance(series, Forecast):
            return series
        is_a_price = isinstance(case.parts[str(place[0])], Market | ReserveMarket)
        if series.expected is series.actual and not is_a_price:  # the study takes prices as given, and says so
            cause = "has only its actual values, which are not published by the gate. Give a forecast, or use `orders`"
            raise InputError([Fault((case.parts[str(place[0])].section, *place), cause)])
        if not series.updates:
            return series
        updates = {at: each for at, each in series.updates.items() if after_midnight(at) <= after_midnight(gate)}
        if not updates and series.forecast is None:
            first = next(iter(series.updates))
            cause = f"has no forecast that is published by the gate, {gate}. Its first update is {first}"
            raise InputError([Fault((case.parts[str(place[0])].section, *place), cause)])
        return replace(series, updates=updates or None)

    return case.map_series(known)


def _gates(case: Case) -> list[str]:
    """Of the orders that are chosen."""
    gates = []
    for market in ordering_markets(case):
        chosen = [auction.gate for auction in market.auctions.values() if isinstance(auction.trade_mw, str)]
        gates += [market.bid_gate] if isinstance(market.bid_mw, str) else [gate or market.bid_gate for gate in chosen]
    for rule in reserve_markets(case):
        if any(isinstance(rule.order(side), str) for side in rule.sides):
            gates.append(rule.gate or cast(Market, case.parts[rule.delivered_to(case)]).bid_gate)
    return gates


def for_sizing(case: Case, asks_for_draws: bool) -> Case:
    """Where a series has both an actual and forecast errors, the actual counts, unless draws are asked for."""
    planned = {rule.component for rule in case.rules.values() if isinstance(rule, Chance)}
    for (name, *keys), series in series_of(case).items():
        part = case.parts[str(name)]
        spreads = [field for field in SPREADS if getattr(part, field, None) is not None]
        if not (spreads and keys[0] in _DRAWN and isinstance(series, Forecast) and series.actual is not None):
            continue
        if asks_for_draws:
            case = case.with_fields(part.name, **{str(keys[0]): series.expected})
        elif name not in planned:
            case = case.with_fields(part.name, **dict.fromkeys(spreads))
    return case
