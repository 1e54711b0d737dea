from collections.abc import Iterable, Iterator
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator

from hydromod.components import HydroMachine, Junction, Reservoir, Tailrace, Tunnel
from hydromod.components.machine import Machine
from hydromod.components.water import hydraulics
from hydromod.components.water.edge import waterways
from hydromod.core import Block, Case, Check, Expression, Rule, ScheduleView, Site, Step
from hydromod.core.edges import ARROW, edge_name
from hydromod.core.state import Memory
from hydromod.data.source import Label
from hydromod.errors import Fault, suggest
from hydromod.solvers.bounds.terms import CurveOf
from hydromod.spec import NonNegative, Number

_UNITS = {"mw": "MW", "m3s": "m³/s"}
ComponentOrEdge = Annotated[Label, AfterValidator(edge_name)]


class _Limits(NamedTuple):
    unit: str
    column: str
    up: float | None
    down: float | None
    initial: float | None


def _out_of_reach(case: Case, machine: Any, unit: str, amount: float) -> str:
    """The minimum that one unit misses, at any head, with this much power or flow."""
    least = {"mw": machine.min_mw, "m3s": getattr(machine, "min_m3s", 0.0)}
    if amount < least[unit] - 1e-9:
        return f"min_{unit} of {least[unit]:g}"
    if isinstance(machine, HydroMachine) and not machine.on_energy(case):
        low_m, high_m = hydraulics.head_range_m(machine, case)
        if (
            unit == "mw"
            and least["m3s"]
            and np.min(low_m) > 0
            and amount < machine.power_at(least["m3s"], np.min(low_m)) - 1e-9
        ):
            return f"min_m3s of {least['m3s']:g}"
        flows_m3s = np.linspace(least["m3s"], min(amount, machine.max_m3s or np.inf), 50)
        if unit == "m3s" and machine.power_at(flows_m3s, np.max(high_m)).max() < least["mw"] - 1e-9:
            return f"min_mw of {least['mw']:g}"
    return ""


class Ramp(Rule):
    """A limit on how fast a power, a flow or a reservoir's level changes.

        −Δ·down ≤ x[t] − x[t−1] ≤ Δ·up

    A power or a flow is free in the first step, unless it has an initial value. A level is that at each step's end,
    and starts at the initial level.
    """

    component: ComponentOrEdge
    """A component, or a water edge named `a -> b`."""
    up_mw_per_hour: NonNegative | None = None
    """The fastest rise of its power."""
    down_mw_per_hour: NonNegative | None = None
    """The fastest fall of its power."""
    initial_mw: Number | None = None
    """Its power before the first step."""
    up_m3s_per_hour: NonNegative | None = None
    """The fastest rise of the flow in a machine, tailrace, junction, tunnel or edge."""
    down_m3s_per_hour: NonNegative | None = None
    """The fastest fall of that flow."""
    initial_m3s: Number | None = None
    """That flow before the first step."""
    up_m_per_hour: NonNegative | None = None
    """The fastest rise of a reservoir's level."""
    down_m_per_hour: NonNegative | None = None
    """The fastest fall of its level."""

    def _limits(self) -> Iterator[_Limits]:
        for limits in (
            _Limits("mw", "power_mw", self.up_mw_per_hour, self.down_mw_per_hour, self.initial_mw),
            _Limits("m3s", "flow_m3s", self.up_m3s_per_hour, self.down_m3s_per_hour, self.initial_m3s),
            _Limits("m", "level_m", self.up_m_per_hour, self.down_m_per_hour, None),
        ):
            if limits[2:] != (None, None, None):
                yield limits

    def curved_lake(self, case: Case) -> Reservoir | None:
        """The reservoir whose level it limits, if that is not straight in the volume."""
        lake = case.parts[self.component]
        return lake if isinstance(lake, Reservoir) and lake.level_m and not lake.level_m.is_straight else None

    def faults(self, case: Case) -> Iterable[Fault]:
        if not list(self._limits()):
            yield Fault((), "needs a rate, such as up_mw_per_hour")
        for unit, _, up, down, _ in self._limits():
            yield from self._subject_faults(case, unit)
            if up is None and down is None:
                yield Fault((f"initial_{unit}",), f"needs up_{unit}_per_hour or down_{unit}_per_hour")
        names = self.component.split(ARROW)
        if (self.initial_m3s or 0) < 0 and not any(isinstance(case.parts.get(it), Tunnel | Junction) for it in names):
            yield Fault(
                ("initial_m3s",), f"should be at least 0, not {self.initial_m3s:g}. Only a tunnel runs backwards"
            )

    def _subject_faults(self, case: Case, unit: str) -> Iterable[Fault]:
        def has_flow(it: object) -> bool:
            return isinstance(it, Tailrace | Junction | Tunnel) or (
                isinstance(it, HydroMachine) and not it.on_energy(case)
            )

        if ARROW in self.component:
            known = waterways(case)
            if unit != "m3s":
                cause = f"is an edge, whose ramp is in m3s, not in {unit}"
                yield Fault(("component",), f"{cause}. Use up_m3s_per_hour or down_m3s_per_hour")
            elif self.component not in known:
                yield Fault(
                    ("component",),
                    f"there is no edge with a flow in m³/s '{self.component}'. {suggest(self.component, known)}",
                )
            return
        what, fits = {
            "mw": ("a component with power", lambda it: it.has_power),
            "m3s": ("a machine with a flow in m³/s, a tailrace, a junction, a tunnel or an edge", has_flow),
            "m": (
                "a reservoir whose level follows its volume",
                lambda it: isinstance(it, Reservoir) and it.height_moves,
            ),
        }[unit]
        yield from self.unknown(case, ("component",), self.component, what, fits)

    def build(self, block: Block, site: Site) -> None:
        if site.builder.is_relaxed and (lake := self.curved_lake(site.case)) and lake.has_rise(site):
            site.define("level_m", CurveOf(lake.level_when), site.block(lake).stored)
        for limits in self._limits():
            self._limit(site, limits)

    def _limit(self, site: Site, limits: _Limits) -> None:
        unit, column, up, down, initial = limits
        steps = site.steps[1:] if initial is None and unit != "m" else site.steps

        def rise_per_hour(t: Step) -> Expression:
            if unit == "m":
                return self._level_rise_m(site, t) / site.hours
            values = getattr(site.block(self.component), "flow" if ARROW in self.component else column)
            return (values[t] - site.earlier(values, t, initial or 0.0)) / site.hours

        if up is not None:
            site.constrain(f"up_{unit}_per_hour", lambda t: rise_per_hour(t) <= up, steps)
        if down is not None:
            site.constrain(f"down_{unit}_per_hour", lambda t: -rise_per_hour(t) <= down, steps)

    def _level_rise_m(self, site: Site, t: Step) -> Expression:
        """The linear formulations take the curve's steepest slope, so that the true level keeps the limit too."""
        lake: Any = site.case.components[self.component]
        before, after = lake.stored_before(site, t), site.block(lake).stored[t]
        if m_per_m3 := site.case.approximations.get(self.name):
            return m_per_m3 * lake.scale * (after - before)
        if hasattr(block := site.block(self), "level_m"):
            earlier_m = site.earlier(block.level_m, t, lake.datum_m)
            return block.level_m[t] - (block.level_m[(t - 1) % len(site.steps)] if lake.cyclic else earlier_m)
        return lake.level_when(after) - lake.level_when(before)

    def audit(self, check: Check) -> None:
        subject: Any = check.case.parts[self.component]
        for unit, column, up, down, initial in self._limits():
            if unit == "m":
                values = subject.height_at(check.of(subject)["volume_m3"])
                initial = subject.height_at(subject.start(check.of(subject)))
            else:
                values = check.of(subject)[column]
            rise = np.diff(values, prepend=values[0] if initial is None else initial)
            least, most = None if down is None else -down * check.hours, None if up is None else up * check.hours
            check.within(f"the change of {self.component}.{column}", rise, least, most)
        if isinstance(subject, Machine):
            self._warn_of_minimum(check, subject)

    def _warn_of_minimum(self, check: Check, machine: Machine) -> None:
        """A unit starts and stops within one step, so its ramp must span its minimum."""
        for unit, _, up, down, initial in self._limits():
            for way, rate, switch in (("up", up, "start"), ("down", down, "stop")):
                if rate is not None and (minimum := _out_of_reach(check.case, machine, unit, rate * check.hours)):
                    step = f"{way}_{unit}_per_hour allows {rate * check.hours:g} {_UNITS[unit]} in a step"
                    unless = " after the first step" if initial is None else ""
                    cause = f"{step}, which is short of {machine.name}'s {minimum}"
                    check.warn(f"{cause}, so it can never {switch}{unless}. Raise that rate")

    def memories(self, case: Case) -> list[Memory]:
        limits = (each for each in self._limits() if each.unit != "m")
        return [Memory(f"initial_{it.unit}", f"{self.component}.{it.column}", 0.0) for it in limits]

    def carry(self, past: ScheduleView) -> Self:
        limits = (each for each in self._limits() if each.unit != "m")  # a level is carried by its reservoir
        return self.with_fields(
            **{f"initial_{it.unit}": float(past.of(self.component)[it.column][-1]) for it in limits}
        )
