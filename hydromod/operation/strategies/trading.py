"""Orders in markets, auctions and reserve markets, read off the best plan on what is expected."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hydromod.operation.day_plan import (
    LOOKAHEAD_HOURS,
    Change,
    GatePlan,
    day_of_plan,
    day_plan,
    gate_plan,
    plan_or_none,
    planned_bid_mw,
)
from hydromod.operation.strategies.base import Bid, Bidder
from hydromod.operation.strategies.curves import bid_curve
from hydromod.operation.strategies.offers import best_offers
from hydromod.operation.strategies.open_order import OpenOrder
from hydromod.operation.timetable import Gate
from hydromod.operation.view import View

NO_ORDER = "no plan met every limit on the forecast, so no order was made"


@dataclass
class Trader(Bidder):
    """Each order takes the position to what the plant then means to deliver. No later auction is counted on."""

    def auction_order(self, view: View) -> Bid | None:
        assert view.gate
        hours, gates = getattr(self, "lookahead_hours", LOOKAHEAD_HOURS), [view.gate]
        made = plan_or_none(view, lambda: _best_orders(view, gates, partial(gate_plan, view, hours, None)), NO_ORDER)
        return made and Bid(made[0][view.gate.part], made[1])

    def reserve_offer(self, view: View) -> Bid | None:
        hours = getattr(self, "lookahead_hours", LOOKAHEAD_HOURS)
        return plan_or_none(view, lambda: best_offers(view, partial(gate_plan, view, hours, None)), NO_ORDER)


def best_bids(view: View, lookahead_hours: float, wind: Change | None = None) -> Bid:
    """The plan's sales in each market."""
    if not any(view.part(name).lot_mw or view.part(name).bid_curve for name in view.feeds.bids):
        plan = day_plan(view, lookahead_hours, wind)
        return Bid({name: planned_bid_mw(view, plan, name) for name in view.feeds.bids}, plan)
    view = replace(view, position_markets=list(view.feeds.bids))  # so that each plan has its bids as variables
    gates = [Gate("bid", name, name, "") for name, feed in view.feeds.bids.items() if feed.count < view.bidding.stop]
    bids, plan = _best_orders(view, gates, partial(gate_plan, view, lookahead_hours, wind))
    return Bid({name: plan[f"{name}.bid_mw"] for name in view.feeds.bids} | bids, plan)


def _best_orders(view: View, gates: list[Gate], best: Callable[[Change], GatePlan]) -> tuple[dict[str, Any], Any]:
    """By market, with the plan behind them. Each holds while the next is chosen, and a curve comes last."""
    plan, orders = best(lambda case: case), dict[str, Any]()
    for gate in sorted(gates, key=lambda gate: gate.has_limit_prices(view.plant)):
        order = OpenOrder(view, gate, best)
        order_mw, plan = order.in_lots(plan, np.zeros(len(view.bidding)))
        orders[gate.part] = order_mw + order.forward_mw
        if gate.has_limit_prices(view.plant):
            curve = bid_curve(order, order_mw, plan)
            orders[gate.part] = curve._replace(mw=np.add(curve.mw, order.forward_mw[:, None]))
        best = partial(order.plan_within, order_mw, order_mw)
    return orders, day_of_plan(view, plan.columns)
