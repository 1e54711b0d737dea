from collections.abc import Iterable

from hydromod.components.water.levels import Surface
from hydromod.core import Case, Check, Component, Expression, Quantity, ScheduleView, Site, Step
from hydromod.data.values import Series
from hydromod.errors import Fault


class River(Surface, Component):
    """An unlimited source and sink of water at a given level, such as a large river or the sea."""

    takes = gives = ("water",)

    level_m: Series = 0.0
    """The water's level."""

    def faults(self, case: Case) -> Iterable[Fault]:
        return ()

    def height_at(self, driver: Quantity) -> Quantity:
        return self.level_m

    def exact_height(self, site: Site, t: Step) -> Expression:
        return self.level_m[t]

    def true_height_m(self, schedule: ScheduleView) -> Quantity:
        return self.level_m

    def audit(self, check: Check) -> None:
        """It has no limits."""
