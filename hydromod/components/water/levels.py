"""What a head is made of.

A machine stands between two water bodies. A body's level is a sum of heights: a free surface's own level, less the
losses of the tunnels that lead from it. Each formulation, and the audit, reads those heights in its own way.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

from hydromod.core import Case, Expression, Quantity, ScheduleView, Site, Step
from hydromod.spec import Array

Range = tuple[Quantity, Quantity]


class Height:
    """A part with a height in m: a surface's level, or a tunnel's loss. One that moves follows a volume or a flow."""

    follows: ClassVar[str] = "flow_m3s"

    if TYPE_CHECKING:
        name: str
        section: ClassVar[str]

    @property
    def height_moves(self) -> bool:
        return False

    def height_at(self, driver: Quantity) -> Quantity:
        """At a volume or flow. A height that is given ignores it."""
        raise NotImplementedError

    def height_between(self, low: float, high: float) -> Range:
        """The least and the most while the volume or flow stays within a range."""
        return self.height_at(low), self.height_at(high)

    def driver_range(self, case: Case) -> tuple[float, float]:
        """Every volume or flow that it may have."""
        return 0.0, 0.0

    def scaled(self, driver: Quantity) -> Quantity:
        """As the solver sees it."""
        return driver

    def driver(self, site: Site, t: Step) -> Expression:
        return site.block(self.name).flow_m3s[t]

    def true_driver(self, schedule: ScheduleView) -> Array:
        return schedule[self.follows]

    def height_range_m(self, case: Case) -> Range:
        return self.height_between(*(self.driver_range(case) if self.height_moves else (0.0, 0.0)))

    def exact_height(self, site: Site, t: Step) -> Expression:
        raise NotImplementedError

    def height(self, site: Site, t: Step) -> Expression:
        if self.name in site.case.approximations:
            return site.block(self.name).piecewise_m[t]
        return self.exact_height(site, t)

    def true_height_m(self, schedule: ScheduleView) -> Quantity:
        return self.height_at(self.true_driver(schedule))


HeightReader = Callable[[Height, int], Quantity]
"""Gives a part's height. Where it has a range, 1 asks for the most and −1 for the least."""


class WaterBody:
    """A part that a machine or a tunnel can stand at."""

    stores_nothing: ClassVar[bool] = False

    if TYPE_CHECKING:
        name: str
        section: ClassVar[str]

    def has_level(self, case: Case) -> bool:
        raise NotImplementedError

    def level_from(self, case: Case, height_m: HeightReader, side: int = 1) -> Quantity:
        """Its level in numbers, from those of its heights."""
        raise NotImplementedError

    def level(self, site: Site, t: Step) -> Expression:
        """The level that gives a step its head."""
        raise NotImplementedError

    def is_cut_off(self, case: Case) -> Quantity:
        """Whether closed tunnels part it from every surface, by step."""
        return False

    def surfaces(self, case: Case) -> list["Surface"]:
        """Those that it can draw on through tunnels."""
        raise NotImplementedError

    def heights(self, case: Case) -> list[Height]:
        found: dict[str, Height] = {}

        def collect(part: Height, _: int) -> float:
            found[part.name] = part
            return 0.0

        self.level_from(case, collect)
        return list(found.values())

    def level_range_m(self, case: Case) -> Range:
        def extreme_m(part: Height, side: int) -> Quantity:
            return part.height_range_m(case)[side > 0]

        return self.level_from(case, extreme_m, -1), self.level_from(case, extreme_m, 1)

    def true_level_m(self, schedule: ScheduleView) -> Quantity:
        return self.level_from(schedule.case, lambda part, _: part.true_height_m(schedule.of(part.name)))


class Surface(Height, WaterBody):
    """Open water, whose level is its own height."""

    def has_level(self, case: Case) -> bool:
        return vars(self)["level_m"] is not None

    def level_from(self, case: Case, height_m: HeightReader, side: int = 1) -> Quantity:
        return height_m(self, side)

    def level(self, site: Site, t: Step) -> Expression:
        return self.height(site, t)

    def surfaces(self, case: Case) -> list["Surface"]:
        return [self]


class Conduit(Height):
    """A pipe under pressure. Its height is the level before it less the level after it."""

    if TYPE_CHECKING:
        loss_m_per_m3s2: float
        max_m3s: Array | None
        open: Array | float
