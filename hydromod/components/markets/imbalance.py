"""What a market pays and charges for the net sale less the position."""

from collections.abc import Iterator
from typing import Any

from hydromod.components.markets.called import callers
from hydromod.components.markets.position import Market, total
from hydromod.components.markets.positive_part import earn_on_positive_part
from hydromod.core import Block, Check, Site
from hydromod.core.power_bounds import power_range_mw
from hydromod.errors import Fault
from hydromod.spec import Array

TWO_PRICES = ("surplus_price", "surplus_factor", "deficit_price", "deficit_factor")
PENALTY_TERM = "imbalance penalty"


def _given(market: Market, fields: tuple[str, ...]) -> list[str]:
    return [field for field in fields if getattr(market, field) is not None]


def is_priced(market: Market) -> bool:
    return bool(_given(market, (*TWO_PRICES, "imbalance_price")))


def faults(market: Market) -> Iterator[Fault]:
    for side in ("surplus", "deficit"):
        if len(_given(market, (f"{side}_price", f"{side}_factor"))) > 1:
            yield Fault((f"{side}_factor",), f"give this or {side}_price, not both")
    has_penalty = market.imbalance_penalty_per_mwh is not None
    if has_penalty and market.speculate:
        yield Fault(("speculate",), "give this or imbalance_penalty_per_mwh, not both")
    if market.imbalance_price is None:
        return
    if older := _given(market, TWO_PRICES):
        yield Fault(("imbalance_price",), f"is one price for both sides, so give this or {older[0]}, not both")
    if not (has_penalty or market.speculate):
        choice = "Give imbalance_penalty_per_mwh to stay balanced, or speculate: true where the rules allow that bet"
        yield Fault(("imbalance_price",), f"one price for both sides invites a bet on it. {choice}")


def build(market: Market, block: Block, site: Site, position: list[Any], lowest: Array, highest: Array) -> None:
    """All of it earns the surplus price, and a deficit pays the difference on top."""
    case, hours, (surplus, deficit) = site.case, site.hours, market.planned_imbalance_prices(site.case)

    site.express("imbalance_mw", lambda t: block.power_mw[t] - total(position, t))

    def span() -> tuple[Array, Array]:
        least_mw, most_mw = power_range_mw(case, market)
        called_mw = sum(rule.most_called_mw(case, most_mw - least_mw) for rule in callers(case, market))
        return lowest - called_mw - most_mw, highest + called_mw - least_mw

    site.earn(lambda t: hours * surplus[t] * block.imbalance_mw[t])
    missing = "needs max_sell_mw and max_buy_mw, because a surplus earns more than a deficit costs in some steps"
    earn_on_positive_part(
        site, "deficit_mw", lambda t: -block.imbalance_mw[t], hours * (surplus - deficit), span, missing
    )
    if market.imbalance_slope_per_mw:
        site.pay_square("imbalance_move", hours * market.imbalance_slope_per_mw, lambda t: block.imbalance_mw[t])


def audit(market: Market, check: Check, imbalance_mw: Array) -> None:
    hours, surplus_mw, deficit_mw = check.hours, imbalance_mw.clip(min=0), (-imbalance_mw).clip(min=0)
    check.equal("surplus_mw", check["surplus_mw"], surplus_mw)
    check.equal("deficit_mw", check["deficit_mw"], deficit_mw)
    if market.bid_mw is None:
        if is_priced(market):
            check.warn("has imbalance prices but no bid_mw, so it settles no imbalance. Give bid_mw, or leave them out")
        return
    surplus, deficit = market.imbalance_prices()
    check.earn("surplus", hours * surplus * surplus_mw)
    check.earn("deficit", -hours * deficit * deficit_mw)
    check.pay("imbalance slope", hours * market.imbalance_slope_per_mw, imbalance_mw**2)
    planned_surplus, planned_deficit = market.planned_imbalance_prices(check.case)
    is_capped = (planned_surplus != surplus) | (planned_deficit != deficit)
    if market.imbalance_penalty_per_mwh is not None or is_capped.any():
        beyond_cash = (planned_surplus - surplus) * surplus_mw - (planned_deficit - deficit) * deficit_mw
        check.earn(PENALTY_TERM, hours * beyond_cash, cash=False)
    elif _is_one_price(market):
        check.warn(
            "surplus_price and deficit_price are equal in most steps, so it can pay to leave the given bid. "
            "Give them as imbalance_price, with imbalance_penalty_per_mwh to stay balanced or with speculate: true"
        )


def _is_one_price(market: Market) -> bool:
    """Two prices also meet at the spot price, in each step that needs no regulation. That is no single price."""
    if market.speculate or isinstance(market.bid_mw, str) or len(_given(market, TWO_PRICES)) < 2:
        return False
    surplus, deficit = market.imbalance_prices()
    is_equal = surplus == deficit
    return bool(is_equal.mean() > 0.5 and (is_equal.all() or (surplus != market.price)[is_equal].any()))
