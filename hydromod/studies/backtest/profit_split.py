"""A backtest's profit in parts that add up to it: by what earned it, and by the market that paid it."""

from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.markets.called import callers
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case, Columns
from hydromod.model.actuals import reserve_markets
from hydromod.model.audit import Audit
from hydromod.model.storage import storage
from hydromod.spec import Array

WIND, CURTAILMENT, STORAGE, IMBALANCE = "wind at spot", "curtailment", "storage", "imbalance"
AUCTIONS, RESERVES, OTHER = "auctions", "reserves", "other"
_IMBALANCE_TERMS = ("surplus", "deficit", "imbalance slope")


def markets_of(case: Case) -> list[Market]:
    return [part for part in case.components.values() if isinstance(part, Market)]


def imbalance_mwh(case: Case, columns: Columns) -> float:
    """Surpluses and deficits together."""
    sides = (columns[f"{market.name}.{side}_mw"] for market in markets_of(case) for side in ("surplus", "deficit"))
    return case.time.hours * float(sum(mw.sum() for mw in sides))


def imbalance_cost_by_step(case: Case, columns: Columns) -> Array:
    """Against the spot price."""
    cost = np.zeros(case.time.steps)
    for market in markets_of(case):
        surplus_price, deficit_price = market.imbalance_prices()
        surplus_mw, deficit_mw = columns[f"{market.name}.surplus_mw"], columns[f"{market.name}.deficit_mw"]
        cost += (market.price - surplus_price) * surplus_mw + (deficit_price - market.price) * deficit_mw
        cost += market.imbalance_slope_per_mw * (surplus_mw - deficit_mw) ** 2
    return case.time.hours * cost


def by_source(case: Case, columns: Columns, audit: Audit) -> dict[str, float]:
    """As in Castronuovo and others (2014), equation 34. Empty unless there is one market."""
    if len(markets := markets_of(case)) != 1:
        return {}
    market, paid = markets[0], by_market(case, audit)

    def at_spot(parts: list[Any], column: str = "power_mw") -> float:
        return case.time.hours * float(sum(columns[f"{part.name}.{column}"] @ market.price for part in parts))

    farms, stores = [part for part in case.components.values() if isinstance(part, Renewable)], storage(case)
    curtailed = at_spot(farms, "curtailed_mw")
    taken = at_spot([part for part in stores if "power" in part.takes])
    given = at_spot([part for part in stores if "power" not in part.takes])
    parts = {WIND: at_spot(farms) + curtailed, CURTAILMENT: -curtailed} if farms else {}
    parts[STORAGE] = given - taken
    if market.auctions:
        parts[AUCTIONS] = sum(
            paid[f"{market.name}: {it}"] - at_spot([market], f"{it}.trade_mw") for it in market.auctions
        )
    if rules := reserve_markets(case):
        parts[RESERVES] = sum(paid[rule.name] for rule in rules) - at_spot(callers(case, market), "called_mw")
    parts[IMBALANCE] = -float(imbalance_cost_by_step(case, columns).sum())
    return parts | {OTHER: round(audit.profit - sum(parts.values()), 6)}


def by_market(case: Case, audit: Audit) -> dict[str, float]:
    """The cash of each market's bid, auctions and imbalance, of each reserve market, and all the rest."""
    payers: dict[tuple[str, str], str] = {}
    for market in markets_of(case):
        payers[market.name, ""] = market.name
        for name in market.auctions:
            payers |= {(market.name, f"{name} {term}"): f"{market.name}: {name}" for term in ("trades", "fee")}
        if market.bid_mw is not None:
            payers |= {(market.name, term): f"{market.name}: imbalances" for term in _IMBALANCE_TERMS}
    payers |= {(rule.name, ""): rule.name for rule in reserve_markets(case)}
    rest = "costs and other income"
    paid = dict.fromkeys([*payers.values(), rest], 0.0)
    for term in (term for term in audit.scenarios[0].terms if term.cash):
        paid[payers.get((term.part, term.name)) or payers.get((term.part, ""), rest)] += float(term.amounts.sum())
    return paid
