"""A plan leaves its position only as far as the forecast's error, or a product's level shape, has made it.

A penalty alone would let it run off its position whenever a price moves by more than that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydromod.components.markets.called import callers
from hydromod.core import Block, Case, Rule, Site, Solved
from hydromod.core.products import levelled, product_starts
from hydromod.horizon.targets import dearest_mwh
from hydromod.operation.open_orders import LEAST_PENALTY
from hydromod.spec import Array

DELIBERATE = 4.0  # in multiples of the dearest MWh: more than it can gain, and less than a set point weighs


class Balance(Rule, abstract=True):
    holds_when_called = False

    market: str
    lowest_mw: Any
    highest_mw: Any
    cost_per_mwh: float

    def build(self, block: Block, site: Site) -> None:
        imbalance_mw, block.beyond_mw = site.block(self.market).imbalance_mw, site.variable()
        site.constrain("long", lambda t: imbalance_mw[t] - block.beyond_mw[t] <= self.highest_mw[t])
        site.constrain("short", lambda t: imbalance_mw[t] + block.beyond_mw[t] >= self.lowest_mw[t])
        site.pay(site.hours * self.cost_per_mwh, lambda t: block.beyond_mw[t])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def kept_in_balance(case: Case, markets: list[str], plans: Mapping[str, Array], first: int) -> Case:
    """`plans` are the schedules behind the orders, from step 0, and the case begins at `first`."""
    if not markets:
        return case
    steps, none = slice(first, first + case.time.steps), np.zeros(case.time.steps)
    farms: list[Any] = [part for part in case.components.values() if part.is_farm]
    loads: list[Any] = [part for part in case.components.values() if part.is_load]

    def planned(parts: list[Any], *columns: str) -> Array:
        names = (f"{part.name}.{column}" for part in parts for column in columns)
        return sum((plans[name][steps] if name in plans else none + np.nan for name in names), none)

    weather_mw = sum((farm.availability_mw() for farm in farms), none) - sum(load.demand_mw for load in loads)
    planned_weather_mw = planned(farms, "power_mw", "curtailed_mw") - planned(loads, "power_mw", "unserved_mw")
    for name in markets:
        market: Any = case.parts[name]
        if market.speculate:
            if not market.imbalance_slope_per_mw:  # where it expects nothing of a bet, it makes none
                case = _with_balance(case, name, [none], LEAST_PENALTY)
            continue
        # With no plan behind an order, the stores are taken to rest.
        steered_mw = planned([market], "power_mw") - planned(callers(case, market), "called_mw") - planned_weather_mw
        ordered_mw = market.bid_mw + sum(np.nan_to_num(auction.trade_mw) for auction in market.auctions.values())
        error_mw = np.nan_to_num(weather_mw + np.nan_to_num(steered_mw) - ordered_mw)
        allowed_mw = [none, error_mw]
        orders = [(market.bid_mw, market.product), *((it.trade_mw, it.product) for it in market.auctions.values())]
        for number, (order_mw, product) in enumerate(orders):
            if product is not None:
                uneven_mw = error_mw if number else weather_mw
                allowed_mw.append(np.isnan(order_mw) * (uneven_mw - levelled(uneven_mw, product_starts(case, product))))
        case = _with_balance(case, name, allowed_mw, DELIBERATE * dearest_mwh(case))
    return case


def _with_balance(case: Case, market: str, allowed_mw: list[Array], cost_per_mwh: float) -> Case:
    limits = {"lowest_mw": np.min(allowed_mw, axis=0), "highest_mw": np.max(allowed_mw, axis=0)}
    return case.with_parts(
        Balance.model_construct(name=f"{market} balance ", market=market, cost_per_mwh=cost_per_mwh, **limits)
    )
