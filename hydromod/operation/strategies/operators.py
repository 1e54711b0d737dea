"""Two ways to run any plant: leave the stores alone, or plan again."""

from dataclasses import dataclass, field
from typing import Any

from hydromod.core import Columns
from hydromod.model.actuals import reserve_markets
from hydromod.model.storage import planned_ahead
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.planning import best_plan, horizon
from hydromod.operation.strategies.base import Operator, require_hours
from hydromod.operation.view import View
from hydromod.spec import Array


class SolvedPlan(dict[str, Array]):
    """Every column from this step on, which met every limit in a solve. The engine takes it in place of set points."""


class Idle(Operator):
    """The farms give all they can, and the pumps and turbines rest."""

    label = "none"

    def operate(self, view: View) -> dict[str, float]:
        return {}


@dataclass
class Replan(Operator):
    """Solve the hours ahead on what is now expected, and run the first step. It works for any plant."""

    every_hours: float | None = None
    """How often. Absent: each step, or hourly with auctions and the like. In between, the stores keep to the plan."""
    lookahead_hours: float = 48.0
    """How far each plan looks."""
    _plan: Columns = field(default_factory=dict, init=False, repr=False)
    _steps: range = field(default=range(0), init=False, repr=False)  # those that the plan is to serve
    _orders: list[int] = field(default_factory=list, init=False, repr=False)  # how far each kind was made then
    _session: WindowSession = field(default_factory=WindowSession, init=False, repr=False)
    example = "replan, or replan:6,48 for a plan every 6 hours that looks 48 ahead"

    def __post_init__(self) -> None:
        require_hours("the lookahead", self.lookahead_hours)
        if self.every_hours is not None:
            require_hours("the time between plans", self.every_hours)

    def operate(self, view: View) -> dict[str, Any]:
        now, is_certain = view.now, not view.feeds.actual
        orders = [feed.count for feed in (*view.feeds.bids.values(), *view.feeds.orders.values())]
        has_new_orders = (
            orders != self._orders if view.position_markets else is_certain and now in view.calendar.bid_steps
        )
        if now not in self._steps or has_new_orders:
            # With nothing to learn, a plan stays good until new bids are made or its end comes into sight.
            hours = self.every_hours or (self.lookahead_hours / 3 if is_certain else _default_hours(view))
            stop = horizon(view, now, max(self.lookahead_hours, hours))
            served = max(round(hours / view.hours), 1)
            self._plan = best_plan(view, stop, self._session, now + 1, used_steps=served)[0]
            planned = len(next(iter(self._plan.values())))
            self._steps, self._orders = range(now, now + min(served, planned)), orders
        offset = now - self._steps.start
        if is_certain or not offset:
            return SolvedPlan({name: values[offset:] for name, values in self._plan.items()})
        machines = [part.name for part in planned_ahead(view.plant)]
        curtailed = [
            name for name in view.farms if view.position_markets and self._plan[f"{name}.curtailed_mw"][offset] > 1e-6
        ]
        return {name: self._plan[f"{name}.power_mw"][offset] for name in (*machines, *curtailed)}


def _default_hours(view: View) -> float:
    """Within an hour, a position has only the forecast's error to answer, unless reserve may be called."""
    is_called = any(rule.called_offers for rule in reserve_markets(view.plant))
    return max(view.hours, 1.0) if view.position_markets and not is_called else view.hours
