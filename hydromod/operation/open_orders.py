"""The orders in a plan's window. Those that are made hold, and each step is open in the next auction for it alone.

So a plan cannot sell in one auction in order to buy back in another.
"""

from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.markets.imbalance import TWO_PRICES
from hydromod.components.markets.order import made_mw
from hydromod.core import Case
from hydromod.horizon.targets import dearest_mwh
from hydromod.model.actuals import RESERVE_PRICES, reserve_markets
from hydromod.operation.forecasts import Forecasts
from hydromod.operation.timetable import Gate
from hydromod.spec import Array

LEAST_PENALTY = 1e-3  # settles ties: no order is made to be missed, and no reserve is offered for nothing
SHORTFALL = 1000.0  # in multiples of the dearest MWh, and above what a set point weighs


def _bound_by(market: Any, bid_mw: Array) -> Market:
    """With one bid for each step, an open bid is the same as a sale at the spot price, which is a smaller model."""
    is_open = np.isnan(bid_mw)
    surplus, deficit = (np.where(is_open, market.price, prices) for prices in market.imbalance_prices())
    return market.with_fields(
        bid_mw=np.where(is_open, 0.0, bid_mw),
        surplus_price=surplus,
        deficit_price=deficit,
        surplus_factor=None,
        deficit_factor=None,
    )


def with_orders(case: Case, forecasts: Forecasts, steps: range, gate: Gate | None, position_markets: list[str]) -> Case:
    for name, bids in forecasts.feeds.bids.items():
        if name in position_markets:
            case = case.with_parts(_with_position(case, name, forecasts, steps, gate))
        else:
            case = case.with_parts(_bound_by(case.parts[name], bids.values[steps.start : steps.stop]))
    for rule in reserve_markets(case):
        fields: dict[str, Any] = {"shortfall_cost_per_mw_hour": SHORTFALL * dearest_mwh(case)}
        for side in rule.sides:
            offered_mw = forecasts.feeds.orders[rule.name, f"{side}_mw"].values[steps.start : steps.stop]
            fields[f"{side}_mw"] = np.where(np.isnan(offered_mw), made_mw(rule.order(side), case), offered_mw)
        fields |= {key: price - LEAST_PENALTY for key in RESERVE_PRICES if (price := getattr(rule, key)) is not None}
        case = case.with_fields(rule.name, **fields)
    return case


def _with_position(case: Case, name: str, forecasts: Forecasts, steps: range, gate: Gate | None) -> Market:
    market: Any = case.parts[name]
    bid_mw = forecasts.feeds.bids[name].values[steps.start : steps.stop].copy()
    is_open, auctions = np.isnan(bid_mw), {}
    for key, auction in market.auctions.items():
        cleared_mw = forecasts.feeds.orders[name, "auctions", key, "trade_mw"].values[steps.start : steps.stop]
        is_out, standing_mw = ~np.isnan(cleared_mw), made_mw(auction.trade_mw, case)
        is_closing = gate is not None and (gate.kind, gate.part, gate.name) == ("auction", name, key)
        is_likely = is_closing or forecasts.is_usually_held((name, "auctions", key, "price"), steps)
        is_to_come = ~is_out & auction.whole_products(case) & ~np.isnan(auction.price)
        is_next = is_to_come & np.isnan(standing_mw) & is_likely & ~is_open
        is_open, is_counted = is_open | is_next, is_next | (is_to_come & (np.nan_to_num(standing_mw) != 0))
        auctions[key] = {
            "trade_mw": np.where(is_out, cleared_mw, np.where(is_counted, standing_mw, 0.0)),
            "price": np.where((is_out & auction.delivers(case)) | is_counted, auction.price, np.nan),
        }
    market = market.with_auctions(auctions).with_fields(bid_mw=bid_mw)
    if market.speculate:
        return market
    unpriced = dict.fromkeys((*TWO_PRICES, "imbalance_price"))
    if market.imbalance_penalty_per_mwh is not None:
        penalty = max(market.imbalance_penalty_per_mwh, LEAST_PENALTY)
        return market.with_fields(**unpriced, imbalance_penalty_per_mwh=penalty)
    (surplus, deficit), price = market.imbalance_prices(), market.latest_price(case)
    surplus = np.where(is_open, np.minimum(surplus, price - LEAST_PENALTY), surplus)
    deficit = np.where(is_open, np.maximum(deficit, price + LEAST_PENALTY), deficit)
    return market.with_fields(**unpriced | {"surplus_price": surplus, "deficit_price": deficit})
