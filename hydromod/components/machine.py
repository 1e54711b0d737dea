"""Pumps, turbines and thermal plants are machines: `count` identical units, of which n[t] run.

n is a variable only where a least output or a start cost makes it matter. Elsewhere it is the fewest units that can
carry the power. The equations that machines share are the functions of `units` and `commitment`.
"""

from datetime import timedelta
from typing import TYPE_CHECKING

from hydromod.core import Block, Case, Component, Expression, ScheduleView, Step
from hydromod.core.sizing import SeriesOrSize, Size, largest, limit_at
from hydromod.spec import Array


class Machine(Component, abstract=True):
    """What may be asked of any machine. Each kind declares its own fields, and builds its own block."""

    if TYPE_CHECKING:
        max_mw: SeriesOrSize
        min_mw: float = 0.0
        count: int = 1
        cost_per_mwh: float = 0.0
        start_cost: float = 0.0
        min_up: timedelta = timedelta(0)
        min_down: timedelta = timedelta(0)
        initially_on: int | tuple[int, ...] = 0

    @property
    def is_committed(self) -> bool:
        """Whether the number of units on is a variable."""
        return bool(self.min_mw or self.start_cost)

    def units(self, block: Block, t: Step) -> Expression:
        return block.units_on[t] if self.is_committed else self.count

    def full_power_mw(self, block: Block, t: Step) -> Expression:
        return self.count * limit_at(self.max_mw, block, t)

    def rating_mw(self, schedule: ScheduleView) -> Array:
        return schedule["max_mw"] if isinstance(self.max_mw, Size) else self.max_mw

    def most_given_mw(self, case: Case) -> Array | float:
        return self.count * largest(self.max_mw) if "power" in self.gives else 0.0

    def most_taken_mw(self, case: Case) -> Array | float:
        return self.count * largest(self.max_mw) if "power" in self.takes else 0.0
