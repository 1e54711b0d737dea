"""Optimised orders that sell in one auction and buy in another, for a profit that only known prices give."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.core import Case, Check, Columns
from hydromod.core.check import Findings


def cancelling_trade_warnings(case: Case, schedules: Sequence[Columns]) -> Iterator[str]:
    for name, market in case.components.items():
        if not (isinstance(market, Market) and market.auctions and market.bid_mw is not None):
            continue
        found = [_cancelled(name, future, columns) for future, columns in zip(case.futures, schedules, strict=True)]
        cancelled_mw, profits = zip(*found, strict=True)
        profit = case.time.hours * np.average(profits, 0, case.risk.weights)
        if (pays := profit > 0.005).any():
            when = Check(case, schedules[0], market, Findings()).when(pays)
            most_mw = np.max(cancelled_mw, 0)[pays].max()
            yield (
                f"{name}: sales and purchases in its auctions cancel each other at {when}, by up to {most_mw:,.6g} MW. "
                f"That earns {profit[pays].sum():,.2f} {case.currency}, only because their prices are known in "
                "advance. Limit the auctions with max_mw, or run a backtest"
            )


def _cancelled(name: str, case: Case, columns: Columns) -> tuple[Any, Any]:
    """By step: the MW that are both sold and bought, and what they earn in an hour at each side's mean price."""
    market: Any = case.parts[name]
    legs = [(columns[f"{name}.bid_mw"], market.price, 0.0)] if isinstance(market.bid_mw, str) else []
    for its_name, auction in market.auctions.items():
        if isinstance(auction.trade_mw, str):
            legs.append((columns[f"{name}.{its_name}.trade_mw"], np.nan_to_num(auction.price), auction.fee_per_mwh))
    none, volumes_mw, mean_prices = np.zeros(case.time.steps), [], []
    for sign in (1, -1):
        volumes_mw.append(sum((np.maximum(sign * mw, 0) for mw, _, _ in legs), none))
        money = sum((np.maximum(sign * mw, 0) * (price - sign * fee) for mw, price, fee in legs), none)
        mean_prices.append(money / np.maximum(volumes_mw[-1], 1e-9))
    cancelled_mw = np.minimum(*volumes_mw)
    return cancelled_mw, cancelled_mw * (mean_prices[0] - mean_prices[1])
