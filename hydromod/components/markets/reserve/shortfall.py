"""The part of an offer that was sold and is not held: what it loses, and how it is reported."""

import numpy as np

from hydromod.components.markets.order import made_mw
from hydromod.components.markets.reserve.offer import SellsReserve
from hydromod.core import Block, Case, Check, Site
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.spec import Array

LEAST_LOSS = 1e-3  # per MW and hour. Where a shortfall is free, this makes the optimiser hold what it can


def _sold_mw(rule: SellsReserve, side: str, case: Case) -> Array:
    return np.fmax(made_mw(rule.order(side), case), 0)


def _forgone_price(rule: SellsReserve, side: str) -> Array:
    """A negative price is still owed, or breaking an offer would pay."""
    prices = [rule.capacity_price(each) for each in (rule.sides if rule.symmetric else [side])]
    return np.maximum(sum(price for price in prices if price is not None), 0)


def declare(rule: SellsReserve, block: Block, site: Site) -> None:
    for side in rule.free_sides:
        setattr(block, rule.shortfall(side), site.variable(high=_sold_mw(rule, side, site.case)))


def build(rule: SellsReserve, side: str, site: Site) -> None:
    shortfall_mw = getattr(site.block(rule), rule.shortfall(side))
    loss = np.maximum(_forgone_price(rule, side) + (rule.shortfall_cost_per_mw_hour or 0), LEAST_LOSS)
    site.pay(site.hours * loss, lambda t: shortfall_mw[t])


def audit(rule: SellsReserve, check: Check) -> None:
    if rule.symmetric:
        check.equal("down_shortfall_mw", check["down_shortfall_mw"], check["up_shortfall_mw"])
    check.note("reserve_shortfall_mwh", sum(_audit_side(rule, side, check) for side in rule.free_sides))


def _audit_side(rule: SellsReserve, side: str, check: Check) -> float:
    """Gives the MW·h that were not held."""
    shortfall_mw, what = check[f"{side}_shortfall_mw"], "reserve" if rule.symmetric else f"{side} reserve"
    check.within(f"{side}_shortfall_mw", shortfall_mw, 0, _sold_mw(rule, side, check.case))
    price, cost = _forgone_price(rule, side), rule.shortfall_cost_per_mw_hour or 0
    check.earn(f"{what} not held", -check.hours * price * shortfall_mw)
    check.pay("shortfall cost", check.hours * cost, shortfall_mw)
    if not (is_short := shortfall_mw > ABSOLUTE_TOLERANCE).any():
        return 0.0
    if (tie_break := np.maximum(LEAST_LOSS - price - cost, 0) * shortfall_mw).any():
        check.earn("preference for holding", -check.hours * tie_break, cash=False)
    steps, total = int(is_short.sum()), float(check.hours * shortfall_mw[is_short].sum())
    first = check.case.time.label(int(is_short.argmax()))
    check.warn(
        f"{total:.6g} MW·h of the {what} sold was not held, in {steps} step{'s' * (steps > 1)}, first at {first}"
    )
    return total
