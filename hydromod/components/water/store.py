"""What may be asked of a reservoir or a battery. The equations that they share are the functions of `storage`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from hydromod.components.water.final_value import FallingValue
from hydromod.core import Block, Case, Component, Expression, Part, ScheduleView, Site, Step
from hydromod.core.check import tolerance
from hydromod.core.sizing import Size, largest
from hydromod.spec import Array


class Store(Component, abstract=True):
    """Its fields end in `unit`. The solver sees `stored[t] = (content[t] − origin) / scale`, which stays near 1."""

    takes = gives = ("water",)
    unit: ClassVar[str]
    content: ClassVar[str]  # the name of its column
    scale: ClassVar[float] = 1.0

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

    def scaled(self, content: Any) -> Any:
        return content if self.scale == 1 else (content - self.origin) / self.scale

    def final_value(self, content: float) -> float:
        """What a content is worth after the last step."""
        value = self.field("final_value_per")
        return value.of(content) if isinstance(value, FallingValue) else value * content

    def row_scale(self, limit: str) -> float:
        return self.scale if limit.endswith(self.unit) else 1.0

    def stored(self, block: Block) -> Any:
        """The scaled variable."""
        raise NotImplementedError

    def stored_before(self, site: Site, t: Step) -> Expression:
        """What is stored when a step begins."""
        stored = self.stored(site.block(self))
        if self.cyclic:
            return stored[(t - 1) % len(site.steps)]
        return site.earlier(stored, t, self.scaled(self.initial))

    def ceiling(self, block: Block, t: Step) -> Expression:
        most = self.field("max")
        return block.size + self.scaled(0.0) if isinstance(most, Size) else self.scaled(most[t])

    def floor(self, t: Step) -> Any:
        return self.scaled(0.0 if self.field("min") is None else self.field("min")[t])

    def start(self, schedule: ScheduleView) -> float:
        """What it holds before the first step."""
        return schedule[self.content][-1] if self.cyclic else self.initial

    def content_before(self, schedule: ScheduleView) -> Array:
        return schedule.earlier(schedule[self.content], self.start(schedule))

    def limits(self, schedule: ScheduleView) -> tuple[Any, Array]:
        least, most = self.field("min"), self.field("max")
        return 0.0 if least is None else least, schedule[f"max_{self.unit}"] if isinstance(most, Size) else most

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
        """Sizes are paid for year after year, and what a store starts with can be sold only once."""
        has_level = self.cyclic or self.field("final") is not None or self.field("final_min") is not None
        if has_level or self.field("final_value_per") or not self.initial or not case.is_sized:
            return ()
        if any(self.name in rule.valued_names for rule in case.rules.values() if hasattr(rule, "valued_names")):
            return ()
        last_most = float(np.atleast_1d(largest(self.field("max")))[-1])
        return [self.with_fields(**{f"final_min_{self.unit}": min(self.initial, last_most)})]

    def carry(self, past: ScheduleView) -> Self:
        content = past[self.content]
        carried = {f"initial_{self.unit}": max(float(content[-1]), 0.0)}
        return self.with_fields(**carried)

    def open_ended(self) -> Self:
        return self.with_fields(**{f"final_{self.unit}": None, f"final_min_{self.unit}": None})
