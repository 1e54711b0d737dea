"""What pumps, turbines and thermal units have in common: a rating, running costs, and units that start and stop."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any, Self

import numpy as np

from hydromod.components.power import commitment
from hydromod.core import Block, Case, Check, Component, Expression, ScheduleView, Site, Solved, Step
from hydromod.core.sizing import SeriesOrSize, Size, largest, limit_at
from hydromod.errors import Fault
from hydromod.spec import Array, Count, Duration, NonNegative, Number, PositiveCount


class Machine(Component, abstract=True):
    """`count` identical units, of which n[t] run.

        n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]

    n is a variable only where a least output or a start cost makes it matter. Elsewhere it is the fewest units that
    can carry the power.
    """

    max_mw: SeriesOrSize
    """One unit's most electrical power. 0 in a step is an outage. It may be a `size`."""
    min_mw: NonNegative = 0.0
    """One unit's least power while it runs."""
    count: PositiveCount = 1
    """How many identical units there are."""
    cost_per_mwh: Number = 0.0
    """The cost of each electrical MWh."""
    start_cost: NonNegative = 0.0
    """The cost of starting one unit."""
    min_up: Duration = timedelta(0)
    """How long a unit runs once it has started, rounded up to whole steps."""
    min_down: Duration = timedelta(0)
    """How long a unit rests once it has stopped."""
    initially_on: Count | tuple[Count, ...] = 0
    """The units on before the first step, free to change; or a list for the last steps before it, oldest first."""

    @property
    def is_committed(self) -> bool:
        return bool(self.min_mw or self.start_cost)

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        if 0 < (rating_mw := np.max(largest(self.max_mw))) < self.min_mw:
            yield Fault(("min_mw",), f"{self.min_mw:g} is above max_mw {rating_mw:g}")
        if self.initially_on == () or np.max(self.initially_on) > self.count:
            yield Fault(("initially_on",), f"should be a number of units, of at most count {self.count}")

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        if isinstance(self.max_mw, Size):
            self.max_mw.declare(block, site, self.count)
        if self.is_committed:
            block.units_on = site.variable(high=self.count * (largest(self.max_mw) > 0), integer=True)

    def units(self, block: Block, t: Step) -> Expression:
        return block.units_on[t] if self.is_committed else self.count

    def full_power_mw(self, block: Block, t: Step) -> Expression:
        return self.count * limit_at(self.max_mw, block, t)

    def build(self, block: Block, site: Site) -> None:
        if self.is_committed:
            commitment.build(self, block, site)
        else:
            site.constrain("max_mw", lambda t: block.power_mw[t] <= self.full_power_mw(block, t))
        if self.cost_per_mwh:
            site.earn(lambda t: -site.hours * self.cost_per_mwh * block.power_mw[t])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = {"power_mw": solved["power_mw"]}
        if isinstance(self.max_mw, Size):
            columns["max_mw"] = solved["size"]
        if self.is_committed:
            columns["units_on"] = solved["units_on"].round()
        else:
            columns["units_on"] = fewest_units(columns["power_mw"], columns.get("max_mw", self.max_mw), self.count)
        return columns

    def rating_mw(self, schedule: ScheduleView) -> Array:
        return schedule["max_mw"] if isinstance(self.max_mw, Size) else self.max_mw

    def audit(self, check: Check) -> None:
        power_mw, units_on = check["power_mw"], check["units_on"]
        check.at_most("units_on", units_on, self.count)
        check.at_most("power_mw", power_mw, units_on * self.rating_mw(check))
        if isinstance(self.max_mw, Size):
            self.max_mw.audit(check, "max_mw", self.count)
        if self.is_committed:
            commitment.audit(self, check)
        elif self.min_up or self.min_down:
            check.warn("min_up and min_down have no effect, because a unit with no min_mw can run at zero power")
        if self.cost_per_mwh:
            check.earn("running cost", -check.hours * self.cost_per_mwh * power_mw)

    def carry(self, past: ScheduleView) -> Self:
        return self.with_fields(initially_on=commitment.recent_units(self, past)) if self.is_committed else self

    def most_given_mw(self, case: Case) -> Array | float:
        return self.count * largest(self.max_mw) if "power" in self.gives else 0.0

    def most_taken_mw(self, case: Case) -> Array | float:
        return self.count * largest(self.max_mw) if "power" in self.takes else 0.0


def fewest_units(amount: Array, most_per_unit: Any, count: int) -> Array:
    beyond_noise = amount - 5e-6
    if count == 1:
        return (beyond_noise > 0).astype(float)
    return np.clip(np.ceil(beyond_noise / np.maximum(most_per_unit, 1e-12) - 5e-7), 0, count) + 0.0
