"""The plant beyond a plan's steps, as it is expected: what a strategy's end value rests on."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.markets.imbalance import TWO_PRICES
from hydromod.core import Case
from hydromod.core.risk import Risk
from hydromod.data.values import Scenarios
from hydromod.horizon.past import ScheduleSoFar, window_after
from hydromod.model.actuals import reserve_markets
from hydromod.operation.forecasts import Forecasts
from hydromod.spec import Array

DRY_SHARE, DRY_PROBABILITY = 0.5, 0.05  # of the mean, before a final level
DRY_HOURS = 26 * 168  # a shorter time can be drier than that
UNKNOWN_SEASON = 0.25, 8.0  # the range of the inflow to come, as multiples of the last weeks', until a year is known
UNSEEN_DROUGHT = 0.5  # how far below one known year the next may fall. More years leave less room


def at_spot(case: Case) -> Case:
    """With no reserve, and no orders but contracts. Over a long time, those change little in what water is worth."""
    unordered: dict[str, Any] = dict.fromkeys((*TWO_PRICES, "imbalance_price", "imbalance_penalty_per_mwh", "bid_mw"))
    markets = (part for part in case.components.values() if isinstance(part, Market) and part.bid_mw is None)
    case = case.with_parts(*(market.with_fields(**unordered, auctions={}, product=None) for market in markets))
    return case.without(*(rule.name for rule in reserve_markets(case)))


def outlook(
    plant: Case, forecasts: Forecasts, so_far: ScheduleSoFar, steps: range, is_long: bool, has_final_level: bool
) -> Case:
    """A long one has a scenario for each earlier year, and a dry one if a final level or a load must be met."""
    case = at_spot(window_after(plant, so_far, steps.start, steps.stop))
    hidden = (place for place in forecasts.feeds.actual if place[0] in case.parts and len(place) == 2)
    futures = {
        it: forecasts.futures(it, steps) for it in hidden if case.parts[str(it[0])].series_at(it[1:]) is not None
    }
    count = max(map(len, futures.values()), default=1) if is_long else 1
    if count == 1:
        futures = {place: rows.mean(axis=0)[None] for place, rows in futures.items()}
    futures = {place: rows[np.arange(count) % len(rows)] for place, rows in futures.items()}
    for place in futures:
        if count > 1 and str(place[1]).startswith("inflow") and not forecasts.years(place):
            futures[place] = futures[place] * np.geomspace(*UNKNOWN_SEASON, count)[:, None]
    weights = np.full(count, 1 / count)
    supplies = [place for place in futures if str(place[1]).startswith(("inflow", "available_mw", "capacity_factor"))]
    if is_long and supplies and (has_final_level or any(part.is_load for part in case.components.values())):
        probability = DRY_PROBABILITY if has_final_level else 1 / (count + 1)
        weights = np.append(weights * (1 - probability), probability)
        for place, rows in futures.items():
            dry = rows.mean(axis=0)
            if place in supplies:
                dry = _dry_year(rows, forecasts.years(place), len(steps) * plant.time.hours, has_final_level)
            futures[place] = np.vstack((rows, dry))
    for (name, field), rows in futures.items():
        case = case.with_fields(str(name), **{str(field): _as_series(rows)})
    return replace(case, risk=Risk.model_construct(probabilities=tuple(weights))) if len(weights) > 1 else case


def _dry_year(rows: Array, years: int, hours: float, has_final_level: bool) -> Array:
    if not has_final_level:
        return (1 - UNSEEN_DROUGHT / sqrt(max(years, 1))) * rows[rows.sum(axis=1).argmin()]
    # With no year known, the last weeks may have been its wettest.
    return rows.mean(axis=0) * (DRY_SHARE * sqrt(min(hours / DRY_HOURS, 1)) if years else 0)


def _as_series(rows: Array) -> Any:
    return rows[0] if len(rows) == 1 else Scenarios(tuple(rows))
