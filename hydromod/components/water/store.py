"""What the two kinds of reservoir have in common: limits, a beginning and an end."""

from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np

from hydromod.components.water.final_value import FallingValue
from hydromod.core import Block, Case, Check, Component, Expression, ScheduleView, Site, Solved, Step
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.core.sizing import Size, largest
from hydromod.errors import Fault
from hydromod.spec import Array


class Store(Component, abstract=True):
    """Its fields end in `unit`. The solver sees `stored[t] = (content[t] − origin) / scale`, which stays near 1."""

    takes = gives = ("water",)
    unit: ClassVar[str]
    content: ClassVar[str]  # the name of its column
    scale: ClassVar[float] = 1.0

    cyclic: bool = False
    """Whether the optimiser chooses one content for both the start and the end."""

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

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        unit = self.unit
        if self.cyclic and self.field("initial") is not None:
            yield Fault(("cyclic",), f"give this or initial_{unit}, not both")
        lows = np.zeros(case.time.steps) if self.field("min") is None else self.field("min")
        highs = np.broadcast_to(largest(self.field("max")), case.time.steps)
        if (above := lows > highs).any():
            step = int(above.argmax())
            yield Fault(
                (f"min_{unit}",), f"{lows[step]:g} is above max_{unit} {highs[step]:g} at {case.time.label(step)}"
            )
            return
        if isinstance(value := self.field("final_value_per"), FallingValue) and value.up_to[-1][0] < highs.max():
            yield Fault((f"final_value_per_{unit}", "up_to"), f"should reach max_{unit} {highs.max():.10g}")
        final_low = max(lows[-1], self.field("final_min") or 0)
        for stem, value, low, high in (
            ("initial", None if self.cyclic else self.initial, lows.min(), highs.max()),
            ("final", self.field("final"), final_low, highs[-1]),
            ("final_min", self.field("final_min"), 0, highs[-1]),
        ):
            if value is not None and value > high:
                yield Fault((f"{stem}_{unit}",), f"{value:.10g} is above max_{unit} {high:.10g}")
            if value is not None and value < low:
                least = "final_min" if stem == "final" and low > lows[-1] else "min"
                yield Fault((f"{stem}_{unit}",), f"{value:.10g} is below {least}_{unit} {low:.10g}")

    def declare(self, block: Block, site: Site) -> None:
        if isinstance(size := self.field("max"), Size):
            size.declare(block, site, unit=self.scale, least=self.initial)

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

    def build(self, block: Block, site: Site) -> None:
        stored, unit, last = self.stored(block), self.unit, site.steps[-1:]
        site.constrain(f"max_{unit}", lambda t: stored[t] <= self.ceiling(block, t))
        if self.field("min") is not None:
            site.constrain(f"min_{unit}", lambda t: stored[t] >= self.floor(t))
        if self.field("final") is not None:
            site.constrain(f"final_{unit}", lambda t: stored[t] == self.scaled(self.field("final")), last)
        if self.field("final_min") is not None:
            site.constrain(f"final_min_{unit}", lambda t: stored[t] >= self.scaled(self.field("final_min")), last)
        if isinstance(value := self.field("final_value_per"), FallingValue):
            value.build(block, site, stored[last[0]], self.origin, self.scale)
        elif value:
            site.earn_once(value * getattr(block, self.content)[last[0]])

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = {self.content: solved[self.content], "water_value": solved.dual("balance") / self.scale}
        if isinstance(self.field("max"), Size):
            columns[f"max_{self.unit}"] = self.scale * solved["size"]
        return columns

    def start(self, schedule: ScheduleView) -> float:
        """What it holds before the first step."""
        return schedule[self.content][-1] if self.cyclic else self.initial

    def content_before(self, schedule: ScheduleView) -> Array:
        return schedule.earlier(schedule[self.content], self.start(schedule))

    def limits(self, schedule: ScheduleView) -> tuple[Any, Array]:
        least, most = self.field("min"), self.field("max")
        return 0.0 if least is None else least, schedule[f"max_{self.unit}"] if isinstance(most, Size) else most

    def audit(self, check: Check) -> None:
        content, unit, start = check[self.content], self.unit, self.start(check)
        check.within(self.content, content, *self.limits(check), self.scale, start)
        if self.field("final") is not None:
            check.equal(f"the final {self.content}", content[-1], self.field("final"), self.scale, start)
        if self.field("final_min") is not None:
            check.at_least(f"the final {self.content}", content[-1], self.field("final_min"), self.scale, start)
        if isinstance(size := self.field("max"), Size):
            size.audit(check, f"max_{unit}", unit=self.scale)
            check.at_least(f"max_{unit}", check[f"max_{unit}"], self.initial, self.scale, start)
        if self.field("final_value_per"):
            check.earn("final value", self.final_value(content[-1]), cash=False)
        self._warn_of_short_circuit(check)

    def _warn_of_short_circuit(self, check: Check) -> None:
        case = check.case
        pumps = [edge.source for edge in case.into(self, "water") if "power" in case.components[edge.source].takes]
        turbines = [edge.target for edge in case.out_of(self, "water") if "power" in case.components[edge.target].gives]
        for pump in pumps:
            for turbine in turbines:
                both = np.minimum(check.of(pump)["power_mw"], check.of(turbine)["power_mw"]) > 10 * ABSOLUTE_TOLERANCE
                if both.any():
                    advice = "If they share a shaft or a waterway, add an exclusive rule"
                    check.warn(f"{pump} and {turbine} run together at {check.when(both)}. {advice}")

    def carry(self, past: ScheduleView) -> Self:
        content = past[self.content]
        carried = {f"initial_{self.unit}": max(float(content[-1]), 0.0)}
        return self.with_fields(**carried)

    def open_ended(self) -> Self:
        return self.with_fields(**{f"final_{self.unit}": None, f"final_min_{self.unit}": None})
