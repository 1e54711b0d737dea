"""A solved block, as its part reads it to make the schedule's columns."""

from collections.abc import Mapping

import numpy as np

from hydromod.core.part import Part
from hydromod.core.schedule_view import ScheduleView
from hydromod.core.site import Builder
from hydromod.spec import Array

Duals = Mapping[tuple[int, str], Array]  # by a block's id and a constraint's name


class Solved:
    """`solved["power_mw"]` is the value of the block's variable or expression in each step."""

    def __init__(self, builder: Builder, part: Part, duals: Duals, probability: float) -> None:
        self.case, self._part = builder.case, part
        self._builder, self._block = builder, builder.blocks[part.name]
        self._duals, self._probability = duals, probability

    def __getitem__(self, name: str) -> Array:
        return self._builder.model.value(self._block, name)

    def names(self) -> list[str]:
        return self._builder.model.names(self._block)

    def of(self, part: Part) -> "Solved":
        return Solved(self._builder, part, self._duals, self._probability)

    def view(self) -> ScheduleView:
        """The blocks' variables and expressions as a schedule, from which further columns can be worked out."""
        return ScheduleView(self.case, _BlockColumns(self), self._part)

    def dual(self, constraint: str) -> Array:
        """What one more on the right of an equation adds, in each step, given this scenario. NaN where unknown."""
        duals = self._duals.get((id(self._block), constraint))
        if duals is None or len(duals) != self.case.time.steps or not self._probability:
            return np.full(self.case.time.steps, np.nan)
        return duals / self._probability


class _BlockColumns(dict[str, Array]):
    def __init__(self, solved: Solved) -> None:
        self._solved = solved

    def __missing__(self, column: str) -> Array:
        part, _, name = column.rpartition(".")
        return self._solved.of(self._solved.case.parts[part])[name]
