"""Power lines and waterways."""

from collections.abc import Iterable
from datetime import timedelta
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from hydromod.core.part import Block, Component, Expression, Part, Step
from hydromod.data.time import Time
from hydromod.data.values import NonNegativeSeries
from hydromod.errors import Fault
from hydromod.spec import Array, Duration, Efficiency, NonNegative

if TYPE_CHECKING:
    from hydromod.core.case import Case
    from hydromod.core.check import Check
    from hydromod.core.schedule_view import ScheduleView
    from hydromod.core.site import Site
    from hydromod.core.solved import Solved

ARROW = " -> "


class Edge(Part, abstract=True):
    """A flow that goes one way. Its name is `a -> b`, and its section is what it carries."""

    column: ClassVar[str]
    name: str

    @property
    def source(self) -> str:
        return self.name.partition(ARROW)[0]

    @property
    def target(self) -> str:
        return self.name.partition(ARROW)[2]

    def end_faults(self, source: type[Component], target: type[Component]) -> Iterable[Fault]:
        if self.section not in source.gives:
            yield Fault((), f"no {self.section} can leave {self.source}, whose type is {source.kind}")
        if self.section not in target.takes:
            yield Fault((), f"no {self.section} can enter {self.target}, whose type is {target.kind}")


class PowerEdge(Edge, abstract=True):
    """A line.

    0 ≤ flow[t] ≤ max_mw[t], and efficiency·flow[t] arrives
    """

    section = "power"
    column = "flow_mw"

    max_mw: NonNegativeSeries | None = None
    """The limit on what enters the line."""
    efficiency: Efficiency = 1.0
    """The share that arrives."""

    def declare(self, block: Block, site: "Site") -> None:
        block.flow_mw = site.variable()

    def build(self, block: Block, site: "Site") -> None:
        if self.max_mw is not None:
            site.constrain("max_mw", lambda t: block.flow_mw[t] <= self.max_mw[t])  # type: ignore[index]

    def schedule(self, solved: "Solved") -> dict[str, Array]:
        flow_mw, back = solved["flow_mw"], solved.case.opposite(self)
        if back and self.efficiency == back.efficiency == 1:  # power that goes round a lossless pair means nothing
            flow_mw = np.maximum(flow_mw - solved.of(back)["flow_mw"], 0)
        return {"flow_mw": flow_mw}

    def audit(self, check: "Check") -> None:
        check.within("flow_mw", check["flow_mw"], 0, self.max_mw)
        if back := check.case.opposite(self):
            check.at_most("flow both ways", np.minimum(check["flow_mw"], check.of(back)["flow_mw"]), 0)


class WaterEdge(Edge, abstract=True):
    """A waterway. With a delay of k + f steps, where k is whole:

    min_m3s[t] ≤ flow[t] ≤ max_m3s[t]
    arriving[t] = (1 − f)·flow[t − k] + f·flow[t − k − 1]
    """

    section = "water"
    column = "flow_m3s"

    min_m3s: NonNegativeSeries | None = None
    """The least that enters."""
    max_m3s: NonNegativeSeries | None = None
    """The most that enters."""
    delay: Duration = timedelta(0)
    """The travel time to a reservoir or river."""
    in_transit_m3s: NonNegative | tuple[NonNegative, ...] = 0.0
    """The flow before the first step, or a list of the flows in the last steps before it, oldest first."""

    def carries_energy(self, case: "Case") -> bool:
        """Whether it belongs to an energy reservoir's chain, where the flow is in MW and has no column."""
        return any(
            getattr(case.components[end], "on_energy", lambda _: False)(case) for end in (self.source, self.target)
        )

    def lags(self, time: Time) -> list[tuple[int, float]]:
        """How many steps late the water arrives, and which share of it."""
        whole, rest = divmod(self.delay, time.step)
        return [(whole, 1 - rest / time.step), (whole + 1, rest / time.step)] if rest else [(whole, 1.0)]

    def faults(self, case: "Case") -> Iterable[Fault]:
        source, target = case.components[self.source], case.components[self.target]
        if self.carries_energy(case):
            if not (source.has_power or target.has_power):
                yield Fault((), "an energy_reservoir joins pumps and turbines only. It spills its own inflow")
            for field in (field for field, value in self if field != "name" and (np.ndim(value) or value)):
                yield Fault((field,), "needs real water, and this edge belongs to an energy_reservoir")
        elif self.delay and target.has_power:
            yield Fault(("delay",), f"is the travel time to a reservoir or river, and {target.name} is a {target.kind}")
        elif np.any(self.in_transit_m3s) and not self.delay:
            yield Fault(("in_transit_m3s",), "needs a delay")
        if self.in_transit_m3s == ():
            yield Fault(("in_transit_m3s",), "should not be empty")
        yield from case.crossing(self, "min_m3s", "max_m3s")

    def declare(self, block: Block, site: "Site") -> None:
        if not hasattr(block, "flow"):  # a machine at either end has made its own flow the edge's
            block.flow_m3s = site.variable()
            site.express("flow", lambda t: block.flow_m3s[t])

    def arriving(self, site: "Site", t: Step) -> Expression:
        flow = site.block(self).flow
        if not self.delay:
            return flow[t]
        return sum(share * site.earlier(flow, t, self.in_transit_m3s, lag) for lag, share in self.lags(site.case.time))

    def build(self, block: Block, site: "Site") -> None:
        least, most = self.min_m3s, self.max_m3s
        if least is not None:
            site.constrain("min_m3s", lambda t: block.flow[t] >= least[t])
        if most is not None:
            site.constrain("max_m3s", lambda t: block.flow[t] <= most[t])

    def schedule(self, solved: "Solved") -> dict[str, Array]:
        return {} if self.carries_energy(solved.case) else {"flow_m3s": solved["flow"]}

    def _with_history(self, schedule: "ScheduleView") -> Array:
        """The flow, after that of enough earlier steps to cover the delay."""
        history, length = np.atleast_1d(self.in_transit_m3s), self.delay // schedule.case.time.step + 1
        return np.concatenate([np.full(length, history[0]), history, schedule["flow_m3s"]])[-length - schedule.steps :]

    def arrived_m3s(self, schedule: "ScheduleView") -> Any:
        if not self.delay:
            return schedule["flow_m3s"]
        flow = self._with_history(schedule)
        return sum(
            share * flow[len(flow) - schedule.steps - lag :][: schedule.steps]
            for lag, share in self.lags(schedule.case.time)
        )

    def audit(self, check: "Check") -> None:
        if self.carries_energy(check.case):
            return
        check.within("flow_m3s", check["flow_m3s"], 0 if self.min_m3s is None else self.min_m3s, self.max_m3s)
        self._warn_of_climb(check)
        if self.delay:
            flow = self._with_history(check)
            travelling = sum(share * flow[len(flow) - lag :].sum() for lag, share in self.lags(check.case.time))
            check.note("in_transit_m3", 3600 * check.hours * travelling)

    def _warn_of_climb(self, check: "Check") -> None:
        """Water that rises with no pump is free energy. It may be meant, or a level a mere default: so only warn."""
        ends: list[Any] = [check.case.components[name] for name in (self.source, self.target)]
        if all(getattr(end, "level_m", None) is not None for end in ends):
            start_m, end_m = (end.true_level_m(check.of(end)) for end in ends)
            if (climbs := (end_m > start_m + 1e-3) & (check["flow_m3s"] > 1e-4)).any():
                check.warn(f"water runs uphill with no pump at {check.when(climbs)}. Check the levels of both ends")

    def carry(self, past: "ScheduleView") -> Self:
        if not self.delay:
            return self
        return self.with_fields(in_transit_m3s=tuple(np.maximum(self._with_history(past)[past.steps :], 0).tolist()))
