from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from hydromod.core import Block, Case, Check, Name, Rule, ScheduleView, Site
from hydromod.data.values import Series
from hydromod.errors import Fault
from hydromod.spec import Array, NonNegative


class OutputBand(Rule):
    """A band on a component's power, whose floor may be softened (Castronuovo and Peças Lopes 2004).

        α·min_mw[t] ≤ P[t] ≤ max_mw[t]

    With a reward, one α in [0, max_alpha] is chosen, and earns reward_per_hour·α every hour. Without, α = 1.

    Column: `alpha`, with a reward.
    """

    component: Name
    """A component with power. A market's is its net sale."""
    min_mw: Series | None = None
    """The floor."""
    max_mw: Series | None = None
    """The ceiling."""
    reward_per_hour: NonNegative | None = None
    """What α = 1 earns each hour. It counts in the objective and not in the profit."""
    max_alpha: NonNegative = 1.0
    """The largest α."""

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from self.unknown(case, ("component",), self.component, "a component with power", lambda it: it.has_power)
        if self.min_mw is None and (self.max_mw is None or self.reward_per_hour is not None):
            yield Fault(
                ("min_mw",), "is required" + (", or else max_mw" if self.reward_per_hour is None else " with a reward")
            )
        if self.reward_per_hour is None and self.max_alpha != 1:
            yield Fault(("max_alpha",), "needs a reward_per_hour")
        yield from case.crossing(self, "min_mw", "max_mw")

    def build(self, block: Block, site: Site) -> None:
        power_mw, floor_mw, ceiling_mw, alpha = site.block(self.component).power_mw, self.min_mw, self.max_mw, 1.0
        if self.reward_per_hour is not None:
            block.alpha = alpha = site.scalar()
            site.constrain("max_alpha", lambda _: alpha <= self.max_alpha, site.steps[:1])
            site.earn_once(self.reward_per_hour * site.hours * len(site.steps) * alpha)
        if floor_mw is not None:
            site.constrain("min_mw", lambda t: power_mw[t] >= alpha * floor_mw[t])
        if ceiling_mw is not None:
            site.constrain("max_mw", lambda t: power_mw[t] <= ceiling_mw[t])

    def audit(self, check: Check) -> None:
        floor_mw = self.min_mw
        if self.reward_per_hour is not None:
            alpha = check["alpha"]
            check.within("alpha", alpha, 0, self.max_alpha)
            check.equal("alpha", alpha, alpha[0])
            check.earn("reward", self.reward_per_hour * check.hours * alpha, cash=False)
            floor_mw = alpha * self.min_mw  # type: ignore[operator]
        check.within(f"{self.component}.power_mw", check.of(self.component)["power_mw"], floor_mw, self.max_mw)

    def alpha_reached(self, schedule: ScheduleView) -> float:
        """The largest α whose floor a schedule keeps in every step."""
        floor_mw: Any = self.min_mw
        shares = schedule.of(self.component)["power_mw"][floor_mw > 0] / floor_mw[floor_mw > 0]
        return max(float(np.min(shares, initial=self.max_alpha)), 0.0)

    def columns_of_whole(self, schedule: ScheduleView) -> dict[str, Array]:
        """The largest α that all its steps reach."""
        if self.reward_per_hour is None:
            return {}
        return {f"{self.name}.alpha": np.full(schedule.steps, self.alpha_reached(schedule))}

    def carry(self, past: ScheduleView) -> Self:
        """α cannot rise above what the past reached, and lowering it loses the past hours' reward too."""
        if self.reward_per_hour is None:
            return self
        reached, steps = past.part.alpha_reached(past), len(self.min_mw)  # type: ignore[attr-defined, arg-type]
        return self.with_fields(max_alpha=reached, reward_per_hour=self.reward_per_hour * (past.steps + steps) / steps)
