"""A plant as it really ran: what a backtest replays, and what its schedule is audited against."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from hydromod.components import Market
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case, Part
from hydromod.core.case import CERTAIN
from hydromod.data.values import Forecast
from hydromod.errors import Place
from hydromod.rules import Chance

IMBALANCE_PRICES = ("surplus_price", "deficit_price")


def role_of(part: Part, field: object) -> Literal["physical", "price", "imbalance"]:
    if isinstance(part, Market) and field in ("price", *IMBALANCE_PRICES):
        return "price" if field == "price" else "imbalance"
    return "physical"


def prices_imbalance(market: Market) -> bool:
    fields = (*IMBALANCE_PRICES, "surplus_factor", "deficit_factor", "bid_mw")
    return any(getattr(market, field) is not None for field in fields)


def bidding_markets(case: Case) -> list[str]:
    """Where a backtest bids. Any other market trades at its spot price, with no promise."""
    markets = [part for part in case.components.values() if isinstance(part, Market)]
    return [market.name for market in markets if prices_imbalance(market) or len(markets) == 1]


def interpolated_steps(case: Case, place: Place) -> Any:
    """Whether `fill: linear` made each step of a series. None if it has no such fill."""
    return next((each.filled for each in case.origins if each.place == place and each.fill == "linear"), None)


def actual_place(series: Forecast, place: Place) -> Place:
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
            or role_of(case.parts[str(place[0])], place[1]) != "physical"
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
