"""Pumps, turbines and thermal plants are machines: `count` identical units, of which n[t] run.

n is a variable only where it matters, as with a least output or a start cost. Elsewhere it is the fewest units that
can carry the power. The equations that machines share are the functions of `units`, `commitment` and `forbidden_zones`.
"""

from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from hydromod.core import Block, Case, Component, Expression, Quantity, ScheduleView, Step
from hydromod.core.sizing import SeriesOrSize, Size, largest, limit_at
from hydromod.core.state import Memory
from hydromod.data.values import NumberOrSeries, Series, at_step, is_in_use
from hydromod.spec import Array


class Machine(Component, abstract=True):
    """What may be asked of any machine. Each kind declares its own fields, and builds its own block."""

    if TYPE_CHECKING:
        max_mw: SeriesOrSize
        min_mw: float = 0.0
        count: int = 1
        available: Series = None
        forbidden_mw: tuple[tuple[float, float], ...] = ()
        cost_per_mwh: NumberOrSeries = 0.0
        no_load_cost_per_hour: float = 0.0
        start_cost: NumberOrSeries = 0.0
        stop_cost: NumberOrSeries = 0.0
        min_up: timedelta = timedelta(0)
        min_down: timedelta = timedelta(0)
        initially_on: int | tuple[int, ...] = 0

    @property
    def can_hold_reserve(self) -> bool:
        return True

    @property
    def is_committed(self) -> bool:
        """Whether the number of units on is a variable."""
        return bool(self.min_mw or self.forbidden_mw or self.no_load_cost_per_hour) or self.pays_to_switch

    @property
    def pays_to_switch(self) -> bool:
        return is_in_use(self.start_cost) or is_in_use(self.stop_cost)

    @property
    def most_units(self) -> Quantity:
        """How many may run: a number, or a series."""
        return self.count if self.available is None else self.available

    @property
    def is_out(self) -> Quantity:
        """Whether no unit can run, by step."""
        return np.equal(self.most_units * largest(self.max_mw), 0)

    def memories(self, case: Case) -> list[Memory]:
        hours = max(self.min_up, self.min_down) / timedelta(hours=1)
        own = [Memory("initially_on", f"{self.name}.units_on", hours)] if self.is_committed else []
        return own + super().memories(case)

    def units(self, block: Block, t: Step) -> Expression:
        return block.units_on[t] if self.is_committed else at_step(self.most_units, t)

    def full_power_mw(self, block: Block, t: Step) -> Expression:
        return at_step(self.most_units, t) * limit_at(self.max_mw, block, t)

    def rating_mw(self, schedule: ScheduleView) -> Array:
        return schedule["max_mw"] if isinstance(self.max_mw, Size) else self.max_mw

    def most_given_mw(self, case: Case) -> Array | float:
        return self.most_units * largest(self.max_mw) if "power" in self.gives else 0.0

    def most_taken_mw(self, case: Case) -> Array | float:
        return self.most_units * largest(self.max_mw) if "power" in self.takes else 0.0
