"""The baseline with no storage: farms give all they can, and inflow runs through the turbines as it comes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydromod.core import Block, Case, Rule, Site, Solved
from hydromod.horizon.targets import Target, dearest_mwh, miss_cost
from hydromod.model.storage import storage
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.day_plan import plan_or_none
from hydromod.operation.planning import best_plan
from hydromod.operation.strategies.base import Bidder, Operator
from hydromod.operation.strategies.bidders import NO_PLAN, wind_bids, within_market_limits
from hydromod.operation.strategies.operators import SolvedPlan
from hydromod.operation.view import View
from hydromod.spec import Array

CURTAILED, MOVED, RUN = 10.0, 20.0, 200.0  # in multiples of the dearest MWh


def has_inflow(case: Case) -> bool:
    """Whether water arrives with no pump."""
    for part in (part for part in case.components.values() if "water" in part.gives and not part.has_power):
        if any(np.any(vars(part).get(field)) for field in ("inflow_mw", "inflow_m3s")):
            return True
        below = (case.components[edge.target] for edge in case.out_of(part, "water"))
        is_river = not part.states(case) and hasattr(part, "level_m") and not getattr(part, "stores_nothing", False)
        if is_river and any("power" not in each.takes for each in below):
            return True
    return False


def has_own_carriers(case: Case) -> bool:
    return any(part.own_carriers() for part in case.components.values())


class _NoStorage(Rule, abstract=True):
    """Pumps and batteries rest, and each lake or tank stays at its level. Where a limit forbids that, it pays."""

    holds_when_called = False

    levels: Mapping[str, float]

    def build(self, block: Block, site: Site) -> None:
        case = site.case
        for number, (name, level) in enumerate(self.levels.items()):
            state = case.states[name]
            cost = state.scale * miss_cost(case, state, MOVED)
            self._hold(site, f"level_{number}", state.stored(site.block(state.part)), state.scaled(level), cost)
        for number, part in enumerate(part for part in storage(case) if "power" in part.takes):
            self._hold(site, f"rest_{number}", site.block(part).power_mw, 0.0, RUN * dearest_mwh(case) * site.hours)

    def _hold(self, site: Site, name: str, values: Any, target: float, cost: float) -> None:
        miss = site.variable()
        setattr(site.block(self), name, miss)
        site.constrain(f"{name}_above", lambda t: values[t] - miss[t] <= target)
        site.constrain(f"{name}_below", lambda t: values[t] + miss[t] >= target)
        site.pay(cost, lambda t: miss[t])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}


class RunOfRiver(Bidder, Operator):
    label = "no storage"

    def __init__(self) -> None:
        self._session = WindowSession()

    def _without_storage(self, view: View, case: Case) -> Case:
        held = [name for name, it in case.components.items() if "water" in it.gives or it.own_carriers()]
        levels = {state.name: state.initial for state in view.plant.states.values() if state.part in held}
        return case.with_parts(_NoStorage.model_construct(name="(no storage) ", levels=levels))

    def bid(self, view: View) -> dict[str, Array]:
        """The wind's, and in the first market what the turbines are expected to give, and other carriers to take."""
        day, bids = view.bidding, wind_bids(view)

        def make_plan() -> Any:
            return best_plan(view, day.stop, self._session, day.stop, adapt=lambda it: self._without_storage(view, it))[
                0
            ]

        plan, market = plan_or_none(view, make_plan, NO_PLAN), next(iter(bids))
        if plan is not None:
            turbines = [part for part in storage(view.plant) if "power" not in part.takes]
            converters = [it for it in view.plant.components.values() if it.has_power and it.own_carriers()]
            river_mw = sum(
                (-1 if "power" in part.takes else 1) * plan[f"{part.name}.power_mw"][day.start - view.now :]
                for part in {it.name: it for it in (*turbines, *converters)}.values()
            )
            bids[market] = within_market_limits(view, market, wind_bids(view, within_limits=False)[market] + river_mw)
        return bids

    def operate(self, view: View) -> SolvedPlan:
        now = view.now
        cost = CURTAILED * dearest_mwh(view.case(range(now, now + 1))) * view.hours
        farms = [Target(name, "power_mw", 0, power_mw, below=cost) for name, power_mw in view.wind_mw.items()]
        (plan,) = best_plan(view, now + 1, self._session, now + 1, farms, lambda it: self._without_storage(view, it))
        return SolvedPlan(plan)
