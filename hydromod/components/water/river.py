from collections.abc import Iterable
from typing import Any

from hydromod.core import Case, Check, Component, ScheduleView, Site, Step
from hydromod.data.values import Series
from hydromod.errors import Fault
from hydromod.spec import Array


class River(Component):
    """An unlimited source and sink of water at a given level, such as a large river or the sea."""

    takes = gives = ("water",)

    level_m: Series = 0.0
    """The water's level."""

    @property
    def level_moves(self) -> bool:
        return False

    def faults(self, case: Case) -> Iterable[Fault]:
        return ()

    def level_range_m(self) -> tuple[Array, Array]:
        return self.level_m, self.level_m

    def level(self, site: Site, t: Step) -> Any:
        return self.level_m[t]

    def true_level_m(self, schedule: ScheduleView) -> Array:
        return self.level_m

    def audit(self, check: Check) -> None:
        """It has no limits."""
