"""What may be asked of a reservoir or a battery. The equations that they share are the functions of `storage`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from hydromod.components.storage.final_value import FallingValue
from hydromod.core import Block, Case, Component, Expression, Part, ScheduleView, Site, Step
from hydromod.core.check import tolerance
from hydromod.core.sizing import Size, largest
from hydromod.core.state import State
from hydromod.spec import Array


class Store(Component, abstract=True):
    """Its fields end in `unit`. The solver sees `stored[t] = (content[t] − origin) / scale`, which stays near 1."""

    takes = gives = ("water",)
    unit: ClassVar[str]
    content: ClassVar[str]  # the name of its column
    scale: ClassVar[float] = 1.0
    variable: ClassVar[str] = "energy_mwh"  # the scaled one
    inflow_field: ClassVar[str] = "inflow_mw"

    if TYPE_CHECKING:
        cyclic: bool = False

    def field(self, stem: str) -> Any:
        """`field("max")` is `max_mwh` or `max_m3`."""
        return self.__dict__[f"{stem}_{self.unit}"]

    @property
    def initial(self) -> float:
        return self.field("initial") or 0.0

    @property
    def origin(self) -> float:
        return 0.0

    @property
    def retained_per_hour(self) -> float:
        return 1 - vars(self).get("loss_per_hour", 0.0)

    def scaled(self, content: Any) -> Any:
        return content if self.scale == 1 else (content - self.origin) / self.scale

    def final_value(self, content: float) -> float:
        """What a content is worth after the last step."""
        value = self.field("final_value_per")
        return value.of(content) if isinstance(value, FallingValue) else value * content

    def dearest_mwh(self, case: Case) -> float:
        """What is left may be worth more than any price, and is still to be delivered where it is sold."""
        value = self.final_value(1.0) if self.field("final_value_per") else 0.0
        mwh = self.mwh_per_unit(case) if value else 0.0
        return max(super().dearest_mwh(case), value / mwh if mwh else 0.0)

    def row_scale(self, limit: str) -> float:
        return self.scale if limit.endswith(self.unit) else 1.0

    def stored(self, block: Block) -> Any:
        return getattr(block, self.variable)

    def stored_before(self, site: Site, t: Step) -> Expression:
        """What is stored when a step begins."""
        stored = self.stored(site.block(self))
        if self.cyclic:
            return stored[(t - 1) % len(site.steps)]
        return site.earlier(stored, t, self.scaled(self.initial))

    def state(self, steps: int) -> State:
        least, most = self.field("min"), self.field("max")
        is_sized = isinstance(most, Size)
        return State(
            self.name,
            self.name,
            self.content,
            self.variable,
            f"initial_{self.unit}",
            self.initial,
            np.zeros(steps) if least is None else least,
            np.full(steps, most.max) if is_sized else most,
            self,
            ("size", f"max_{self.unit}") if is_sized else None,
            self.origin,
            self.scale,
            self.cyclic,
            self.field("final"),
            self.field("final_min"),
            bool(self.field("final_value_per")),
            self.retained_per_hour,
            vars(self).get(self.inflow_field),
            limit_fields=(f"min_{self.unit}", f"max_{self.unit}"),
        )

    def states(self, case: Case) -> list[State]:
        return [self.state(case.time.steps)]

    def starting_at(self, state: State, level: float) -> Self:
        """A cyclic one then ends there too."""
        ends = {f"final_{self.unit}": level} if self.cyclic else {}
        return self.with_fields(cyclic=False, **{state.field: level}, **ends)

    def mwh_per_unit(self, case: Case, onward: bool = True) -> float:
        raise NotImplementedError

    def discharge_mw(self, case: Case) -> float:
        raise NotImplementedError

    def most_changes(self, case: Case) -> tuple[Array, Array]:
        raise NotImplementedError

    def net_inflow(self, schedule: ScheduleView) -> Array:
        """What it gains in each step, but for its losses."""
        raise NotImplementedError

    def start(self, schedule: ScheduleView) -> float:
        """What it holds before the first step."""
        return schedule[self.content][-1] if self.cyclic else self.initial

    def content_before(self, schedule: ScheduleView) -> Array:
        return schedule.earlier(schedule[self.content], self.start(schedule))

    def limits(self, schedule: ScheduleView) -> tuple[Array, Array]:
        return self.state(schedule.steps).limits(schedule.columns)

    def balanced(self, schedule: ScheduleView) -> Array:
        """The content that each step's start and flows make."""
        return self.retained_per_hour**schedule.hours * self.content_before(schedule) + self.net_inflow(schedule)

    def settled(self) -> Self:
        """A content that is above the most by no more than the audit would pass is the most."""
        most = largest(self.field("max"))
        if not isinstance(most, np.ndarray | float):  # a forecast or scenarios
            return self
        store, last = self, float(np.atleast_1d(most)[-1])
        for stem, limit in (("initial", float(np.max(most))), ("final", last), ("final_min", last)):
            content = self.field(stem)
            if content is not None and 0 < content - limit <= tolerance(limit, self.scale, 0.0):
                store = store.with_fields(**{f"{stem}_{self.unit}": limit})
        return store

    def adjusted(self, case: Case) -> Iterable[Part]:
        has_level = self.cyclic or self.field("final") is not None or self.field("final_min") is not None
        if has_level or not self.initial or not case.keeps_levels or self.name in case.valued_states:
            return ()
        last_most = float(np.atleast_1d(largest(self.field("max")))[-1])
        return [self.with_fields(**{f"final_min_{self.unit}": min(self.initial, last_most)})]

    def carry(self, past: ScheduleView) -> Self:
        store = self
        if self.cyclic:  # it is to end where the past began
            then: Any = past.part
            first = past[self.content][0] - then.net_inflow(past)[0]
            began = first / max(self.retained_per_hour**past.hours, 1e-9)
            store = self.with_fields(cyclic=False, **{f"final_{self.unit}": max(float(began), 0.0)})
        return store.with_fields(**{f"initial_{self.unit}": max(float(past[self.content][-1]), 0.0)})

    def open_ended(self) -> Self:
        return self.with_fields(**{f"final_{self.unit}": None, f"final_min_{self.unit}": None})
