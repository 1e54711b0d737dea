"""Orders in auctions and reserve markets, read off the best plan on what is expected."""

from dataclasses import dataclass, field

from hydromod.core import Columns
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.day_plan import LOOKAHEAD_HOURS, day_plan, plan_or_none
from hydromod.operation.strategies.base import Bid, Bidder
from hydromod.operation.view import View

NO_ORDER = "no plan met every limit on the forecast, so no order was made"


@dataclass
class Trader(Bidder):
    """Each order takes the position to what the plant then means to deliver. No later auction is counted on."""

    _session: WindowSession = field(default_factory=WindowSession, init=False, repr=False, compare=False)

    def auction_order(self, view: View) -> Bid | None:
        assert view.gate
        plan = self._plan_or_none(view)
        return None if plan is None else Bid(plan[f"{view.gate.part}.{view.gate.name}.trade_mw"], plan)

    def reserve_offer(self, view: View) -> Bid | None:
        assert view.gate
        plan, rule = self._plan_or_none(view), view.part(view.gate.part)
        if plan is None:
            return None
        return Bid({f"{side}_mw": plan[f"{rule.name}.{side}_mw"] for side in rule.sides}, plan)

    def _plan_or_none(self, view: View) -> Columns | None:
        hours = getattr(self, "lookahead_hours", LOOKAHEAD_HOURS)
        return plan_or_none(view, lambda: day_plan(view, self._session, hours), NO_ORDER)
