"""A finished schedule, as one part reads it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core.part import Part
from hydromod.spec import Array

if TYPE_CHECKING:
    from hydromod.core.case import Case

Columns = Mapping[str, Array]  # such as "upper.energy_mwh", with one value for each step


class ScheduleView:
    """`schedule["power_mw"]` is a column of the part's own, and `schedule.of("pump")["power_mw"]` another's."""

    def __init__(self, case: "Case", columns: Columns, part: Part) -> None:
        self.case, self.columns, self.part = case, columns, part
        self.steps = case.time.steps

    @property
    def hours(self) -> float:
        return self.case.time.hours

    def __getitem__(self, column: str) -> Array:
        return self.columns[f"{self.part.name}.{column}"]

    def of(self, part: Part | str) -> "ScheduleView":
        return ScheduleView(self.case, self.columns, self.case.parts[part] if isinstance(part, str) else part)

    def earlier(self, values: Array, before: float) -> Array:
        """The values one step earlier."""
        return np.concatenate(([before], values[:-1]))

    def _sum(self, flows: list[Any]) -> Array:
        return sum(flows[1:], flows[0]) if flows else np.zeros(self.steps)

    @property
    def power_in(self) -> Array:
        """What arrives by the power edges, in MW."""
        lines = self.case.into(self.part, "power")
        return self._sum([line.efficiency * self.columns[f"{line.name}.flow_mw"] for line in lines])

    @property
    def power_out(self) -> Array:
        return self._sum([self.columns[f"{line.name}.flow_mw"] for line in self.case.out_of(self.part, "power")])

    @property
    def water_in(self) -> Array:
        """What arrives by the water edges, after their delays, in m³/s."""
        return self._sum([edge.arrived_m3s(self.of(edge)) for edge in self.case.into(self.part, "water")])

    @property
    def water_out(self) -> Array:
        return self._sum([self.of(edge)["flow_m3s"] for edge in self.case.out_of(self.part, "water")])

    def flow_in(self, carrier: str) -> Array:
        """What arrives by the edges of a carrier of your own, such as "hydrogen"."""
        edges = self.case.carrying(self.part, carrier, "takes")
        return self._sum([edge.efficiency * self.of(edge)["flow"] for edge in edges])

    def flow_out(self, carrier: str) -> Array:
        return self._sum([self.of(edge)["flow"] for edge in self.case.carrying(self.part, carrier, "gives")])
