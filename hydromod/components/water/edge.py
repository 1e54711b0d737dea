from collections.abc import Iterable
from datetime import timedelta
from typing import Any, Self

import numpy as np

from hydromod.components.water import climbs, overflow
from hydromod.components.water.levels import Conduit
from hydromod.components.water.overflow import OverflowCurve
from hydromod.core import Block, Case, Check, Expression, ScheduleView, Site, Solved, Step
from hydromod.core.edges import Edge
from hydromod.core.state import Memory
from hydromod.data.time import Time
from hydromod.data.values import NonNegativeSeries, NumberOrSeries, is_in_use
from hydromod.errors import Fault
from hydromod.spec import Array, Duration, NonNegative

MAX_DELAY_STEPS = 100_000


class WaterEdge(Edge, abstract=True):
    """A waterway. With a delay of k + f steps, where k is whole:

    min_m3s[t] ≤ flow[t] ≤ max_m3s[t]
    arriving[t] = (1 − f)·flow[t − k] + f·flow[t − k − 1]
    it pays  3600·Δ·cost_per_m3·flow[t]

    At a tunnel it carries the tunnel's flow, which may be negative.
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
    counts_at_end: bool = True
    """Whether water still travelling at the end counts as arrived for final values and cuts, but not for limits."""
    overflow: OverflowCurve | None = None
    """Points `[m, m³/s]`: its flow by the level of the reservoir it leaves. Straight between, 0 below the first."""
    gated: bool = False
    """Whether a gate can hold the flow below the `overflow` curve."""
    cost_per_m3: NumberOrSeries = 0.0
    """A cost on what enters, such as on spill."""

    def _tunnel(self, case: Case) -> Conduit | None:
        ends = (case.components[name] for name in (self.source, self.target))
        return next((end for end in ends if isinstance(end, Conduit)), None)

    def carries_energy(self, case: Case) -> bool:
        """Whether it belongs to an energy reservoir's chain, where the flow is in MW and has no column."""
        return any(
            getattr(case.components[end], "on_energy", lambda _: False)(case) for end in (self.source, self.target)
        )

    def lags(self, time: Time) -> list[tuple[int, float]]:
        """How many steps late the water arrives, and which share of it."""
        whole, rest = divmod(self.delay, time.step)
        return [(whole, 1 - rest / time.step), (whole + 1, rest / time.step)] if rest else [(whole, 1.0)]

    def faults(self, case: Case) -> Iterable[Fault]:
        source, target = case.components[self.source], case.components[self.target]
        if self.carries_energy(case):
            if not (source.has_power or target.has_power):
                cause = "an energy_reservoir joins pumps and turbines only"
                yield Fault((), f"{cause}. It spills its own inflow, so remove this edge")
            given = (field for field, value in self if np.ndim(value) or value)
            for field in (field for field in given if field not in ("name", "counts_at_end")):
                yield Fault((field,), "needs real water, and this edge belongs to an energy_reservoir. Leave it out")
        elif tunnel := self._tunnel(case):
            yield from self._tunnel_faults(tunnel, case)
        elif self.delay and target.has_power:
            cause = f"is the travel time to a reservoir or river, and {target.name} is a {target.kind}"
            yield Fault(("delay",), f"{cause}. Move it to an edge that ends in a reservoir or river")
        elif np.any(self.in_transit_m3s) and not self.delay:
            yield Fault(("in_transit_m3s",), "needs a delay")
        if self.delay > MAX_DELAY_STEPS * case.time.step:
            yield Fault(("delay",), f"is longer than the limit of {MAX_DELAY_STEPS:,} steps")
        if self.in_transit_m3s == ():
            yield Fault(("in_transit_m3s",), "should not be empty")
        yield from case.crossing(self, "min_m3s", "max_m3s")
        if not self.carries_energy(case):
            yield from overflow.faults(self, case)
        yield from climbs.faults(self, case)

    def _tunnel_faults(self, tunnel: Conduit, case: Case) -> Iterable[Fault]:
        for field in (field for field in ("delay", "in_transit_m3s") if np.any(getattr(self, field))):
            yield Fault((field,), f"has no place at {tunnel.name}: a tunnel is full, so what enters it leaves at once")
        if is_in_use(self.cost_per_m3) and tunnel.driver_range(case)[0] < 0:
            yield Fault(("cost_per_m3",), f"needs a flow that goes one way, and {tunnel.name} may run backwards")

    def declare(self, block: Block, site: Site) -> None:
        if not hasattr(block, "flow"):  # a machine or tunnel at either end has made its own flow the edge's
            block.flow_m3s = site.variable()
            site.express("flow", lambda t: block.flow_m3s[t])

    def arriving(self, site: Site, t: Step) -> Expression:
        return self.delayed(site.block(self).flow, site, t, self.in_transit_m3s)

    def delayed(self, flow: Expression, site: Site, t: Step, before_m3s: float | tuple[float, ...]) -> Expression:
        if not self.delay:
            return flow[t]
        history = tuple(np.atleast_1d(before_m3s))
        return sum(share * site.earlier(flow, t, history, lag) for lag, share in self.lags(site.case.time))

    def build(self, block: Block, site: Site) -> None:
        least, most = self.min_m3s, self.max_m3s
        if least is not None:
            site.constrain("min_m3s", lambda t: block.flow[t] >= least[t])
        if most is not None:
            site.constrain("max_m3s", lambda t: block.flow[t] <= most[t])
        climbs.close_while_uphill(self, block, site)
        climbs.keep_tailrace_below_lake(self, site)
        if self.overflow:
            overflow.follow_level(self, block, site)
        site.pay(3600 * site.hours * self.cost_per_m3, lambda t: block.flow[t])

    def travelling(self, site: Site) -> Expression:
        """What is on its way after the last step, in units of 3,600 m³."""
        flow, end, history = site.block(self).flow, len(site.steps), tuple(np.atleast_1d(self.in_transit_m3s))
        late = [(share, by) for lag, share in self.lags(site.case.time) for by in range(1, lag + 1)]
        return sum(site.hours * share * site.earlier(flow, end, history, by) for share, by in late)

    def travelling_m3(self, schedule: ScheduleView) -> float:
        flow = self._with_history(schedule)
        flows_m3s = sum(share * flow[len(flow) - lag :].sum() for lag, share in self.lags(schedule.case.time))
        return float(3600 * schedule.hours * flows_m3s)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {} if self.carries_energy(solved.case) else {"flow_m3s": solved["flow"]}

    def _with_history(self, schedule: ScheduleView) -> Array:
        """The flow, after that of enough earlier steps to cover the delay."""
        history, length = np.atleast_1d(self.in_transit_m3s), self.delay // schedule.case.time.step + 1
        return np.concatenate([np.full(length, history[0]), history, schedule["flow_m3s"]])[-length - schedule.steps :]

    def arrived_m3s(self, schedule: ScheduleView) -> Any:
        if not self.delay:
            return schedule["flow_m3s"]
        flow = self._with_history(schedule)
        return sum(
            share * flow[len(flow) - schedule.steps - lag :][: schedule.steps]
            for lag, share in self.lags(schedule.case.time)
        )

    def audit(self, check: Check) -> None:
        if self.carries_energy(check.case):
            return
        is_open_channel = self._tunnel(check.case) is None
        least_m3s = 0 if self.min_m3s is None and is_open_channel else self.min_m3s
        check.within("flow_m3s", check["flow_m3s"], least_m3s, self.max_m3s)
        check.pay("cost", 3600 * check.hours * self.cost_per_m3, check["flow_m3s"])
        climbs.audit(self, check)
        if self.overflow:
            overflow.audit(self, check)
        if self.delay:
            check.note("in_transit_m3", self.travelling_m3(check))

    def memories(self, case: Case) -> list[Memory]:
        return [Memory("in_transit_m3s", f"{self.name}.flow_m3s")] if self.delay else []

    def carry(self, past: ScheduleView) -> Self:
        if not self.delay:
            return self
        longest_lag, _ = self.lags(past.case.time)[-1]
        return self.with_fields(in_transit_m3s=tuple(np.maximum(self._with_history(past)[-longest_lag:], 0).tolist()))


def waterways(case: Case) -> list[str]:
    """The edges whose flow is in m³/s."""
    return [name for name, edge in case.edges.items() if isinstance(edge, WaterEdge) and not edge.carries_energy(case)]
