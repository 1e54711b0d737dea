"""Reserve offers from a gate's plan: in whole lots, and priced at what they cost the plant or more."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.core.products import product_starts
from hydromod.data.track import Mask
from hydromod.model.actuals import offer_price
from hydromod.operation.day_plan import Change, GatePlan, day_of_plan
from hydromod.operation.limit_orders import ROUNDING_MW, whole_offer
from hydromod.operation.strategies.base import Bid
from hydromod.operation.view import View
from hydromod.spec import Array

CENT = 0.01


def best_offers(view: View, best: Callable[[Change], GatePlan]) -> Bid:
    assert view.gate
    rule, plan = view.part(view.gate.part), best(lambda case: case)
    day = slice(view.bidding.start - view.now, view.bidding.stop - view.now)
    offers = {side: whole_offer(plan.columns[f"{rule.name}.{side}_mw"][day], rule) for side in rule.sides}
    answer = {f"{side}_mw": offer_mw for side, offer_mw in offers.items()}
    if rule.pricing:
        plan = best(partial(_unpaid, rule.name, day, offers))
        for side in rule.free_sides:
            answer[offer_price(side)] = price = np.zeros(len(view.bidding))
            products = np.cumsum(product_starts(view.plant.window(view.bidding.start, view.bidding.stop), rule.product))
            for number in np.unique(products[offers[side] > ROUNDING_MW]):
                steps = products == number
                fewer = {it: np.where(steps & (rule.symmetric or it == side), 0.0, mw) for it, mw in offers.items()}
                lost = best(partial(_unpaid, rule.name, day, fewer)).objective - plan.objective
                cost = max(lost / (view.hours * offers[side][steps].sum()), 0.0)
                price[steps] = _asked(view, rule, side, steps, float(np.ceil(cost / CENT - 1e-6) * CENT))
    return Bid(answer, day_of_plan(view, plan.columns))


def _unpaid(name: str, day: slice, offers: Mapping[str, Array], case: Case) -> Case:
    """With the day's offers made for nothing, so that the objective shows their cost alone."""
    rule: Any = case.parts[name]
    fields = {}
    for side, offer_mw in offers.items():
        for field, values in ((f"{side}_mw", offer_mw), (f"{side}_price_per_mw_hour", 0.0)):
            if getattr(rule, field) is not None:
                fields[field] = getattr(rule, field).copy()
                fields[field][day] = values
    return case.with_fields(name, **fields)


def _asked(view: View, rule: Any, side: str, steps: Mask, cost: float) -> float:
    """Where it is paid as bid, the price with the best margin times its chance of being taken."""
    if rule.pricing == "cleared":
        return round(cost, 2)
    sides = (it for it in (rule.sides if rule.symmetric else [side]) if rule.capacity_price(it) is not None)
    places = [(rule.name, f"{it}_price_per_mw_hour") for it in sides]
    expected = sum(view.forecasts.expected(place, view.bidding)[steps].mean() for place in places)
    errors = sum(view.forecasts.price_errors(place, view.bidding)[:, steps].mean(axis=1) for place in places)
    prices = np.floor(np.sort(expected + np.append(errors, -errors))[::-1] / CENT + 1e-6) * CENT
    margins = (prices - cost) * np.arange(1, len(prices) + 1)
    return round(max(float(prices[margins.argmax()]), cost), 2)
