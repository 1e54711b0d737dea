"""A plant's true history, and which of its series are unknown until they come out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hydromod.components import Market
from hydromod.components.markets import imbalance
from hydromod.core import Case
from hydromod.data.values import Forecast, Scenarios
from hydromod.errors import Fault, InputError, Place
from hydromod.horizon.end_value import Ending
from hydromod.horizon.past import open_ended, require_windows_fit
from hydromod.model.actuals import (
    SPREADS,
    Role,
    actual_place,
    as_it_happened,
    bidding_markets,
    contracts,
    interpolated_steps,
    reserve_markets,
    role_of,
)
from hydromod.rules import Chance
from hydromod.spec import Array


class Source(NamedTuple):
    """The whole of a series, which the engine alone holds."""

    values: Array
    interpolated: Any = None  # the steps that `fill: linear` made


class History:
    """A case made ready for replay. `truth` is what happened, with plain series and no bids but contracts'."""

    def __init__(self, case: Case, earlier: Mapping[Place, Array] | None = None, end: int | None = None) -> None:
        """`earlier` has the actual series before the start. The final levels are for step `end`, or else the last."""
        require_windows_fit(case, "a backtest")
        if faults := list(_unreplayable(case)):
            raise InputError(faults)
        self.case, self.weights = case, case.risk.weights
        self.warnings, self.earlier = case.reading_warnings, earlier or {}
        self.roles: dict[Place, Role] = {}
        self.actual: dict[Place, Source] = {}
        self.forecast: dict[Place, Source] = {}
        self.scenarios: dict[Place, list[Source]] = {}
        self.updates: dict[Place, dict[str, Source]] = {}  # by gate
        self.chances = [rule for rule in case.rules.values() if isinstance(rule, Chance)]
        markets = [part for part in case.components.values() if isinstance(part, Market)]
        self.markets, self.contracts, truth = bidding_markets(case), contracts(case), as_it_happened(case)
        case.map_series(partial(self._split, truth))
        bids = {name: getattr(truth.parts[name], "bid_mw") for name in self.markets}  # noqa: B009
        self.given_bids = {name: bid for name, bid in bids.items() if isinstance(bid, np.ndarray)}
        truth = truth.with_parts(*(truth.parts[name].with_fields(bid_mw=None) for name in self.markets))
        cycles = dict(self._cyclic_levels(truth))
        self.truth = truth.starting_at(cycles)
        self.ending = Ending(case.time.steps if end is None else end, self.truth.states)
        if end is not None:
            self.truth = open_ended(self.truth)
        self.foreseen = truth.starting_at({name: it for name, it in cycles.items() if name in truth.valued_states})
        """What perfect foresight solves. A cyclic store chooses its level there, unless a higher one is worth more."""
        if not self.actual:
            self.warnings.append("no series has an actual, so all is known in advance. Give {forecast, actual} series")
        for market in (market for market in markets if market.name in self.markets):
            self.warnings += (f"{market.name}: {doubt}" for doubt in _doubts(market, len(markets) == 1))

    def without_later_markets(self) -> "History":
        """With the bid alone: no auctions and no reserve markets."""
        case, rules = self.case, [rule.name for rule in reserve_markets(self.case)]
        traded = [part for part in case.components.values() if isinstance(part, Market) and part.auctions]
        if not (rules or traded):
            return self
        markets = (market.with_fields(auctions={}) for market in traded)
        return History(case.without(*rules).with_parts(*markets), self.earlier)

    def _split(self, truth: Case, series: Any, place: Place) -> Any:
        """Take note of what is unknown about a series."""
        part, field = self.case.parts[str(place[0])], place[1]
        if field in SPREADS and (isinstance(part, Market) or getattr(part, "is_farm", False)):
            spread = replace(series, updates=None).expected if isinstance(series, Forecast) else series
            self._add_forecast(spread, place, (*place, "forecast") if spread is not series else place)
        elif isinstance(series, Forecast | Scenarios):
            if isinstance(series, Scenarios) or isinstance(series.realised, Scenarios):
                cause = "has scenarios but no actual. A backtest needs {forecast: {scenarios: [...]}, actual: ...}"
                raise InputError([Fault((part.section, *place), cause)])
            role, filled = role_of(part, place[1:]), interpolated_steps(self.case, actual_place(series, place))
            if role == "physical" and filled is not None and filled.any():
                held = "a linear fill would show the future, so the backtest holds the last value through each gap"
                self.warnings.append(str(Fault(place, held)))
            values = truth.parts[part.name].series_at(place[1:])
            self.roles[place], self.actual[place] = role, Source(values, None if role == "physical" else filled)
            for gate, update in (series.updates or {}).items():
                filled = interpolated_steps(self.case, (*place, "updates", gate))
                self.updates.setdefault(place, {})[gate] = Source(update, filled)
            if series.forecast is not None:
                self._add_forecast(series.forecast, place, (*place, "forecast"))
        return series

    def _add_forecast(self, forecast: Any, place: Place, origin: Place) -> None:
        filled = interpolated_steps(self.case, origin)
        if isinstance(forecast, Scenarios):
            gaps = [
                interpolated_steps(self.case, (*origin, "scenarios", number))
                for number in range(len(forecast.scenarios))
            ]
            self.scenarios[place] = [Source(*each) for each in zip(forecast.scenarios, gaps, strict=True)]
            filled = np.any(some, axis=0) if (some := [gap for gap in gaps if gap is not None]) else None
            forecast = np.array(self.weights) @ np.array(forecast.scenarios)
        self.forecast[place] = Source(forecast, filled)

    def _cyclic_levels(self, truth: Case) -> Iterator[tuple[str, float]]:
        """To choose a cyclic store's level well would take foresight."""
        for state in (state for state in truth.states.values() if state.is_cyclic):
            middle = float(state.least[0] + state.most[0]) / 2
            level = max(middle, state.final_min or 0.0) if state.final is None else state.final
            self.warnings.append(f"{state.name}: is cyclic, so it starts and ends at {state.column} {level:.10g}")
            yield state.name, level


def _doubts(market: Market, is_alone: bool) -> Iterator[str]:
    if imbalance.is_priced(market):
        if market.speculate and not market.imbalance_slope_per_mw:
            yield "speculates with no imbalance_slope_per_mw, so it bets all that its limits allow, and moves no price"
    elif market.imbalance_penalty_per_mwh is not None or market.auctions:
        yield "has no imbalance prices, so the profit settles each imbalance at its day-ahead price"
    elif is_alone and market.bid_mw is None and not market.imbalance_slope_per_mw:
        yield "has no imbalance prices, so missing a bid costs nothing. Give it surplus_price and deficit_price"


def _unreplayable(case: Case) -> Iterator[Fault]:
    limits: dict[Place, object] = {}  # what an order is checked against at its gate
    with_curves: list[str] = []
    for rule in reserve_markets(case):
        limits |= {
            ("rules", rule.name, key): getattr(rule, key) for key in ("up_mw", "down_mw", "max_up_mw", "max_down_mw")
        }
    for market in (part for part in case.components.values() if isinstance(part, Market)):
        if market.bid_curve is not None and with_curves:
            cause = f"{with_curves[0]} has one too, and the two could clear for more than the plant has. Keep one"
            yield Fault(("components", market.name, "bid_curve"), cause)
        with_curves += [market.name] if market.bid_curve is not None else []
        fields: list[Place] = [("max_sell_mw",), ("max_buy_mw",)] if market.auctions else []
        fields += [("auctions", name, key) for name in market.auctions for key in ("max_mw", "trade_mw")]
        limits |= {("components", market.name, *keys): market.series_at(keys) for keys in fields}
    for place, series in limits.items():
        if isinstance(series, Forecast):
            yield Fault(place, "a backtest needs it when orders are made, so give a plain series, with no actual")
