"""A plant as it really ran: what a backtest replays, and what its schedule is audited against."""

from dataclasses import replace
from typing import Any, Literal, cast

import numpy as np

from hydromod.components import Market
from hydromod.components.markets import imbalance
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case, Columns, Part
from hydromod.core.case import CERTAIN
from hydromod.data.gates import DAY
from hydromod.data.values import Forecast
from hydromod.errors import Place
from hydromod.rules import Chance, ReserveMarket
from hydromod.spec import Array

Role = Literal["physical", "price", "imbalance"]
"""When a series comes out: as its step begins, with an auction's results, or after its step."""

IMBALANCE_PRICES = ("surplus_price", "deficit_price", "imbalance_price")
SPREADS = ("sd_mw", "quantiles_mw", "sd_price")  # they come out with a forecast
RESERVE_PRICES = ("up_price_per_mw_hour", "down_price_per_mw_hour")


def offer_price(side: str) -> str:
    """The key and the column of a reserve offer's own price."""
    return f"{side}_offer_price_per_mw_hour"


def role_of(part: Part, keys: Place) -> Role:
    field = part.holder_of(keys)[1][0]
    if isinstance(part, Market) and field in ("price", *IMBALANCE_PRICES):
        return "price" if field == "price" else "imbalance"
    return "price" if isinstance(part, ReserveMarket) and field in RESERVE_PRICES else "physical"


def _settles_imbalance(market: Market, case: Case) -> bool:
    return imbalance.is_priced(market) or market.bid_mw is not None or market.has_position(case)


def reserve_markets(case: Case) -> list[ReserveMarket]:
    return [rule for rule in case.rules.values() if isinstance(rule, ReserveMarket)]


def _promising_markets(case: Case) -> list[Market]:
    """Any other market trades at its spot price, with no promise."""
    markets = [part for part in case.components.values() if isinstance(part, Market)]
    is_the_one = len(markets) == 1 and case.time.step <= DAY
    return [market for market in markets if _settles_imbalance(market, case) or is_the_one]


def contracts(case: Case) -> list[str]:
    """The markets whose given bid stands while a backtest bids in another."""
    markets, with_reserve = _promising_markets(case), {rule.delivered_to(case) for rule in reserve_markets(case)}
    given = [market for market in markets if not isinstance(market.bid_mw, str | None)]
    if len(given) == len(markets):
        return []
    return [market.name for market in given if not (market.auctions or market.name in with_reserve)]


def bidding_markets(case: Case) -> list[str]:
    """Where a backtest bids."""
    return [market.name for market in _promising_markets(case) if market.name not in contracts(case)]


def position_markets(case: Case) -> list[str]:
    """Those of them with more to trade than one bid for each step, settled at a surplus and a deficit price."""
    with_reserve = {rule.delivered_to(case) for rule in reserve_markets(case)}
    markets = (cast(Market, case.parts[name]) for name in bidding_markets(case))
    return [market.name for market in markets if market.has_position(case) or market.name in with_reserve]


def ordering_markets(case: Case) -> list[Market]:
    """Those in which a solve chooses a bid or a trade."""
    markets = (part for part in case.components.values() if isinstance(part, Market) and part.bid_mw is not None)
    return [market for market in markets if market.common_columns()]


def interpolated_steps(case: Case, place: Place) -> Any:
    """Whether `fill: linear` made each step of a series. None if it has no such fill."""
    return next((each.filled for each in case.origins if each.place == place and each.fill == "linear"), None)


def actual_place(series: Forecast, place: Place) -> Place:
    if series.actual is None and series.updates:
        return (*place, "updates", next(reversed(series.updates)))
    return (*place, "forecast" if series.actual is None else "actual")


def as_it_happened(case: Case) -> Case:
    """With the actual series, and without the forecasts' spreads and chance rules. The bids stay as they are."""

    def actual(series: Any, place: Place) -> Any:
        if not isinstance(series, Forecast):
            return series
        values, filled = series.realised, interpolated_steps(case, actual_place(series, place))
        if (
            filled is None
            or not isinstance(values, np.ndarray)
            or role_of(case.parts[str(place[0])], place[1:]) != "physical"
        ):
            return values
        return values[np.maximum.accumulate(np.arange(len(values)) * ~filled)]  # a line would show the future

    chances = (name for name, rule in case.rules.items() if isinstance(rule, Chance))
    truth = replace(case.map_series(actual).scenario(0).without(*chances), risk=CERTAIN, origins=())
    for part in truth.components.values():
        if isinstance(part, Renewable):
            truth = truth.with_fields(part.name, sd_mw=None, quantiles_mw=None)
        elif isinstance(part, Market):
            truth = truth.with_fields(part.name, sd_price=None)
    return truth


def with_orders_of(case: Case, columns: Columns, markets: list[str]) -> Case:
    """With the bids, trades and reserve offers that a backtest's schedule shows."""
    for name in (name for name in markets if f"{name}.bid_mw" in columns):
        market = cast(Market, case.parts[name]).with_fields(bid_mw=columns[f"{name}.bid_mw"])
        traded = (auction for auction in market.auctions if f"{name}.{auction}.trade_mw" in columns)
        case = case.with_parts(
            market.with_auctions({it: {"trade_mw": columns[f"{name}.{it}.trade_mw"]} for it in traded})
        )
    for rule in reserve_markets(case):
        offers = {f"{side}_mw": columns.get(f"{rule.name}.{side}_mw") for side in rule.sides}
        if f"{rule.name}.{rule.sides[0]}_shortfall_mw" in columns and all(it is not None for it in offers.values()):
            cost = rule.shortfall_cost_per_mw_hour or 0.0
            case = case.with_fields(rule.name, **offers, shortfall_cost_per_mw_hour=cost)
        if rule.pricing == "as_bid":
            case = case.with_fields(rule.name, **_own_prices(rule, columns))
    return case


def _own_prices(rule: ReserveMarket, columns: Columns) -> dict[str, Array]:
    """A symmetric offer's one price is for both its sides."""
    prices = {f"{side}_price_per_mw_hour": columns.get(f"{rule.name}.{offer_price(side)}") for side in rule.free_sides}
    found = {field: price for field, price in prices.items() if price is not None}
    if rule.symmetric and found:
        found["down_price_per_mw_hour"] = 0 * found["up_price_per_mw_hour"]
    return found
