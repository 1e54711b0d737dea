"""A plan leaves its position only as far as the weather, or a product's level shape, has made it.

A penalty alone would let it run off its position whenever a price moves by more than that.
"""

from typing import Any

import numpy as np

from hydromod.components.markets.called import callers
from hydromod.components.markets.position import has_open_order
from hydromod.core import Block, Case, Columns, Rule, Site, Solved
from hydromod.core.products import levelled, product_starts
from hydromod.horizon.targets import dearest_mwh
from hydromod.operation.open_orders import LEAST_PENALTY
from hydromod.operation.view import View
from hydromod.spec import Array

DELIBERATE = 4.0  # in multiples of the dearest MWh: more than it can gain, and less than a set point weighs


class Between(Rule, abstract=True):
    """Each MWh by which a variable of a part's block lies outside two limits is paid for."""

    holds_when_called = False

    part: str
    variable: str
    lowest_mw: Any
    highest_mw: Any
    penalty_per_mwh: float  # not `cost_per_mwh`, which would count towards the dearest MWh

    def build(self, block: Block, site: Site) -> None:
        mw, block.beyond_mw = getattr(site.block(self.part), self.variable), site.variable()
        has_floor, has_ceiling = (site.steps_where(np.isfinite(it)) for it in (self.lowest_mw, self.highest_mw))
        site.constrain("long", lambda t: mw[t] - block.beyond_mw[t] <= self.highest_mw[t], has_ceiling)
        site.constrain("short", lambda t: mw[t] + block.beyond_mw[t] >= self.lowest_mw[t], has_floor)
        site.pay(site.hours * self.penalty_per_mwh, lambda t: block.beyond_mw[t])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


def between(case: Case, part: str, variable: str, lowest_mw: Any, highest_mw: Any, penalty_per_mwh: float) -> Case:
    none = np.zeros(case.time.steps)
    limits = {"lowest_mw": none + lowest_mw, "highest_mw": none + highest_mw, "penalty_per_mwh": penalty_per_mwh}
    name = f"{part} {variable} {len(case.parts)} "
    return case.with_parts(Between.model_construct(name=name, part=part, variable=variable, **limits))


def kept_in_balance(case: Case, view: View) -> Case:
    """The case begins at the view's `now`."""
    for name in (*view.feeds.bids, *view.contracts):
        market: Any = case.parts[name]
        if market.speculate:
            if name in view.position_markets and not market.imbalance_slope_per_mw:
                case = between(case, name, "imbalance_mw", 0, 0, LEAST_PENALTY)  # it makes no bet for nothing
        elif (allowed_mw := _allowed_mw(case, view, market)) is not None:
            case = between(case, name, "imbalance_mw", *allowed_mw, DELIBERATE * dearest_mwh(case.futures[0]))
    return case


def _allowed_mw(case: Case, view: View, market: Any) -> tuple[Any, Any] | None:
    """The least and the most imbalance. At a gate, what is sold is delivered first: it cannot be sold again."""
    if market.name in view.contracts:
        return 0, 0
    if market.name not in view.position_markets:
        is_open = np.isnan(view.feeds.bids[market.name].values[view.now : view.now + case.time.steps])
        return (np.where(is_open, -np.inf, 0), np.inf) if view.bidding else None
    none, weather_mw = np.zeros(case.time.steps), _weather_mw(case)
    ordered_mw = market.bid_mw + sum(np.nan_to_num(auction.trade_mw) for auction in market.auctions.values())
    if view.bidding:
        error_mw = np.nan_to_num(weather_mw - ordered_mw)
        spare_mw = np.maximum(weather_mw - np.fmax(ordered_mw, 0), 0)
        if view.gate:  # orders count on no surplus, but for what whole lots leave of the wind
            spare_mw = np.minimum(spare_mw, view.gate.terms(case).lot_mw * has_open_order(market, case))
        allowed_mw = [none, spare_mw]
    else:
        error_mw = np.nan_to_num(weather_mw + _steered_mw(case, view, market) - ordered_mw)
        allowed_mw = [none, error_mw]
    orders = [(market.bid_mw, market.product), *((it.trade_mw, it.product) for it in market.auctions.values())]
    for number, (order_mw, product) in enumerate(orders):
        if product is not None:
            uneven_mw = error_mw if number else weather_mw
            uneven_mw = uneven_mw - levelled(uneven_mw, product_starts(case, product))
            allowed_mw.append(np.where(np.isnan(order_mw), uneven_mw, 0))
    return np.min(allowed_mw, axis=0), np.max(allowed_mw, axis=0)


def _weather_mw(case: Case) -> Array:
    parts: list[Any] = list(case.components.values())
    farms_mw = sum((part.availability_mw() for part in parts if part.is_farm), np.zeros(case.time.steps))
    return farms_mw - sum(part.demand_mw for part in parts if part.is_load)


def missed_mw(case: Case, plan: Columns, market: str) -> Array:
    """A plan's imbalance, but for what the weather varies within a product, and a surplus that could be curtailed."""
    weather_mw = _weather_mw(case)
    uneven_mw = weather_mw - levelled(weather_mw, product_starts(case, vars(case.parts[market])["product"]))
    farms_mw = sum(plan[f"{name}.power_mw"] for name, part in case.components.items() if part.is_farm)
    imbalance_mw = plan[f"{market}.surplus_mw"] - plan[f"{market}.deficit_mw"]
    return imbalance_mw - imbalance_mw.clip(uneven_mw.clip(max=0), np.maximum(uneven_mw, farms_mw).clip(min=0))


def _steered_mw(case: Case, view: View, market: Any) -> Array:
    """What the stores were to add to the weather, by the plans behind the orders. With no plan, they were to rest."""
    steps, none = slice(view.now, view.now + case.time.steps), np.zeros(case.time.steps)

    def planned(parts: list[Any], *columns: str) -> Array:
        names = (f"{part.name}.{column}" for part in parts for column in columns)
        return sum((view.plans[name][steps] if name in view.plans else none + np.nan for name in names), none)

    loads = [part for part in case.components.values() if part.is_load]
    weather_mw = planned([*view.farms.values()], "power_mw", "curtailed_mw") - planned(loads, "power_mw", "unserved_mw")
    return np.nan_to_num(planned([market], "power_mw") - planned(callers(case, market), "called_mw") - weather_mw)
