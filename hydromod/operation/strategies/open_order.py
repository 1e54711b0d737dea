"""A bid or a trade while a gate's plans choose it, and its way to whole lots."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hydromod.components.markets.position import trade_variable
from hydromod.core import Case
from hydromod.core.products import levelled, product_starts
from hydromod.data.track import Mask
from hydromod.errors import Place
from hydromod.horizon.targets import dearest_mwh
from hydromod.operation.balance import DELIBERATE, between, missed_mw
from hydromod.operation.day_plan import Change, GatePlan
from hydromod.operation.limit_orders import ROUNDING_MW, whole_lots
from hydromod.operation.order_book import column_of, places_of
from hydromod.operation.timetable import Gate
from hydromod.operation.view import View
from hydromod.spec import Array

FIRM = 3 * DELIBERATE  # a plan would rather miss its order than move it
MOST_ROUNDS = 12
NOISE_MW = 1e-3  # of an imbalance


@dataclass
class OpenOrder:
    """Its arrays are for the steps of `view.bidding`."""

    view: View
    gate: Gate
    best: Callable[[Change], GatePlan]

    @property
    def terms(self) -> Any:
        return self.gate.terms(self.view.plant)

    @property
    def place(self) -> Place:
        return places_of(self.gate, self.view.plant)[0]

    @property
    def day(self) -> slice:
        """Among a plan's steps."""
        return slice(self.view.bidding.start - self.view.now, self.view.bidding.stop - self.view.now)

    @cached_property
    def starts(self) -> Mask:
        steps = self.view.bidding
        return product_starts(self.view.plant.window(steps.start, steps.stop), self.terms.product)

    @cached_property
    def forward_mw(self) -> Array:
        steps = self.view.bidding
        sold_mw = self.view.forwards_mw[self.gate.part][steps.start : steps.stop]
        return levelled(sold_mw if self.gate.kind == "bid" else 0 * sold_mw, self.starts)

    def mw(self, plan: GatePlan) -> Array:
        """What goes to the exchange."""
        return plan.columns[column_of(self.place)][self.day] - self.forward_mw

    def missed_mw(self, plan: GatePlan) -> Array:
        return levelled(missed_mw(plan.case, plan.columns, self.gate.part)[self.day], self.starts)

    def padded(self, values: Any, elsewhere: float, case: Case) -> Array:
        whole = np.full(case.time.steps, elsewhere)
        whole[self.day] = values
        return whole

    def within(self, case: Case, lowest_mw: Any, highest_mw: Any) -> Case:
        variable = "bid_mw"
        if self.gate.kind == "auction":
            variable = trade_variable(list(self.view.part(self.gate.part).auctions).index(self.gate.name))
        lowest_mw = self.padded(lowest_mw + self.forward_mw, -np.inf, case)
        highest_mw = self.padded(highest_mw + self.forward_mw, np.inf, case)
        return between(case, self.gate.part, variable, lowest_mw, highest_mw, FIRM * dearest_mwh(case))

    def plan_within(self, lowest_mw: Any, highest_mw: Any, change: Change = lambda case: case) -> GatePlan:
        return self.best(lambda case: self.within(change(case), lowest_mw, highest_mw))

    def in_lots(self, plan: GatePlan, from_mw: Array, change: Change = lambda case: case) -> tuple[Array, GatePlan]:
        """The plan's order, cut to whole lots beyond `from_mw`, and a plan that delivers it.

        A smaller purchase may leave too little for a later sale, so the plan is made again until all is whole. A
        product that cannot be cut, as at a unit's least power, gets a lot more.
        """
        lot_mw, unavoidable_mw = self.terms.lot_mw, abs(self.missed_mw(plan))
        is_fixed = np.zeros(len(from_mw), bool)
        for _ in range(MOST_ROUNDS if lot_mw else 0):
            order_mw, missed = from_mw + whole_lots(self.mw(plan) - from_mw, lot_mw), self.missed_mw(plan)
            is_missed = (abs(missed) > unavoidable_mw + NOISE_MW) & ~is_fixed
            if not is_missed.any() and abs(order_mw - self.mw(plan)).max() <= ROUNDING_MW:
                break
            order_mw, is_fixed = order_mw + is_missed * np.sign(missed) * lot_mw, is_fixed | is_missed
            other_end_mw = np.where(is_fixed, order_mw, from_mw)
            plan = self.plan_within(np.minimum(other_end_mw, order_mw), np.maximum(other_end_mw, order_mw), change)
        return from_mw + whole_lots(self.mw(plan) - from_mw, lot_mw), plan
