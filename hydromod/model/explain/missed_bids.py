"""Optimised bids that pay to be missed: a later auction that is too small to mend them has priced the imbalance."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.core import Case, Check, Columns
from hydromod.core.check import Findings
from hydromod.core.products import by_product, product_starts


def missed_bid_warnings(case: Case, schedules: Sequence[Columns]) -> Iterator[str]:
    for market in case.components.values():
        if isinstance(market, Market) and market.auctions and isinstance(market.bid_mw, str) and not market.speculate:
            yield from _warnings(case, market.name, schedules)


def _warnings(case: Case, name: str, schedules: Sequence[Columns]) -> Iterator[str]:
    markets: list[Any] = [future.parts[name] for future in case.futures]
    surplus_mw = np.min([columns[f"{name}.surplus_mw"] for columns in schedules], 0)
    deficit_mw = np.min([columns[f"{name}.deficit_mw"] for columns in schedules], 0)
    gains = []
    for market, future in zip(markets, case.futures, strict=True):
        surplus, deficit = market.planned_imbalance_prices(future)
        gains.append(surplus_mw * (surplus - market.price) + deficit_mw * (market.price - deficit))
    gain = case.time.hours * np.average(gains, 0, case.risk.weights)
    pays = by_product(np.add, gain, product_starts(case, markets[0].product)) > 0.005
    if pays.any():
        when = Check(case, schedules[0], markets[0], Findings()).when(pays)
        yield (
            f"{name}: the bid is missed in every scenario at {when}. That earns {gain[pays].sum():,.2f} "
            f"{case.currency} of the objective, only because the auctions' prices are known in advance. Run a backtest"
        )
