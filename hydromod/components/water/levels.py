"""What a head is made of.

A machine stands between two water bodies. A body's level is a sum of heights: a free surface's own level, less the
losses of the tunnels that lead from it. Each formulation, and the audit, reads those heights in its own way.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from hydromod.components.storage.store import Store
from hydromod.core import Case, Expression, Quantity, ScheduleView, Site, Step
from hydromod.core.kinds import is_shipped
from hydromod.solvers.bounds.enclosure import Function
from hydromod.solvers.bounds.terms import CurveOf
from hydromod.spec import Array

Range = tuple[Quantity, Quantity]


class Rise(NamedTuple):
    """A variable of the relaxation that adds to a level."""

    part: Any
    variable: str = "rise_m"

    def of(self, site: Site) -> Expression:
        return getattr(site.block(self.part), self.variable)


LevelTerms = tuple[Array, list[tuple[Array, Rise]]]  # what is given, and each rise with its weight, all by step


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
        if self.has_rise(site):
            return self.datum_m + Rise(self).of(site)[t]
        return self.exact_height(site, t)

    def has_rise(self, site: Site) -> bool:
        """In a relaxation, a height that moves is `datum_m` and a variable `rise_m`."""
        return site.builder.is_relaxed and self.height_moves and is_shipped(type(self))

    @property
    def datum_m(self) -> float:
        return float(self.height_at(0.0))

    def rise_at(self, driver: Quantity, case: Case) -> Quantity:
        """Of the driver as the solver sees it."""
        raise NotImplementedError

    def curve_of_driver(self, name: str, function: Function, site: Site) -> Expression:
        return site.define(name, CurveOf(function), site.block(self.name).flow_m3s)

    def declare_rise(self, site: Site) -> None:
        self.curve_of_driver("rise_m", lambda driver: self.rise_at(driver, site.case), site)

    def height_terms(self, site: Site) -> LevelTerms:
        if self.has_rise(site):
            return site.by_step(self.datum_m), [(site.by_step(1.0), Rise(self))]
        return site.by_step(self.height_range_m(site.case)[0]), []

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

    def level_terms(self, site: Site) -> LevelTerms:
        """`level`, taken apart so that a relaxation can multiply it by a flow."""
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

    def level_terms(self, site: Site) -> LevelTerms:
        return self.height_terms(site)

    def surfaces(self, case: Case) -> list["Surface"]:
        return [self]


class Lake(Store, Surface, abstract=True):
    """What may be asked of a reservoir by the parts around it."""

    if TYPE_CHECKING:
        inflow_m3s: Any = None

        @property
        def range_m3(self) -> tuple[float, float]: ...


class Conduit(Height):
    """A pipe under pressure. Its height is the level before it less the level after it."""

    if TYPE_CHECKING:
        loss_m_per_m3s2: float
        max_m3s: Array | None
        open: Array | float
