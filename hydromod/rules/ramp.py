from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from hydromod.components import HydroMachine
from hydromod.components.machine import Machine
from hydromod.components.water import hydraulics
from hydromod.core import Block, Case, Check, Expression, Name, Rule, ScheduleView, Site, Step
from hydromod.errors import Fault
from hydromod.spec import NonNegative, Number

_UNITS = {"mw": "MW", "m3s": "m³/s"}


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
        if unit == "mw" and least["m3s"] and amount < machine.power_at(least["m3s"], np.min(low_m)) - 1e-9:
            return f"min_m3s of {least['m3s']:g}"
        flows_m3s = np.linspace(least["m3s"], min(amount, machine.max_m3s or np.inf), 50)
        if unit == "m3s" and machine.power_at(flows_m3s, np.max(high_m)).max() < least["mw"] - 1e-9:
            return f"min_mw of {least['mw']:g}"
    return ""


class Ramp(Rule):
    """A limit on how fast a component's power, or a machine's flow, changes.

        −Δ·down ≤ x[t] − x[t−1] ≤ Δ·up

    The first step is free without an initial value.
    """

    component: Name
    """A component with power."""
    up_mw_per_hour: NonNegative | None = None
    """The fastest rise of its power."""
    down_mw_per_hour: NonNegative | None = None
    """The fastest fall of its power."""
    initial_mw: Number | None = None
    """Its power before the first step."""
    up_m3s_per_hour: NonNegative | None = None
    """The fastest rise of a machine's flow."""
    down_m3s_per_hour: NonNegative | None = None
    """The fastest fall of a machine's flow."""
    initial_m3s: NonNegative | None = None
    """Its flow before the first step."""

    def _limits(self) -> Iterator[_Limits]:
        for limits in (
            _Limits("mw", "power_mw", self.up_mw_per_hour, self.down_mw_per_hour, self.initial_mw),
            _Limits("m3s", "flow_m3s", self.up_m3s_per_hour, self.down_m3s_per_hour, self.initial_m3s),
        ):
            if limits[2:] != (None, None, None):
                yield limits

    def faults(self, case: Case) -> Iterable[Fault]:
        def has_flow(it: object) -> bool:
            return isinstance(it, HydroMachine) and not it.on_energy(case)

        if not list(self._limits()):
            yield Fault((), "needs a rate, such as up_mw_per_hour")
        for unit, _, up, down, _ in self._limits():
            what, fits = (
                ("one with power", lambda it: it.has_power) if unit == "mw" else ("a machine on real water", has_flow)
            )
            yield from self.unknown(case, ("component",), self.component, what, fits)
            if up is None and down is None:
                yield Fault((f"initial_{unit}",), f"needs up_{unit}_per_hour or down_{unit}_per_hour")

    def build(self, block: Block, site: Site) -> None:
        for limits in self._limits():
            self._limit(site, limits)

    def _limit(self, site: Site, limits: _Limits) -> None:
        unit, column, up, down, initial = limits
        values = getattr(site.block(self.component), column)
        steps = site.steps[1:] if initial is None else site.steps

        def rise_per_hour(t: Step) -> Expression:
            return (values[t] - site.earlier(values, t, initial or 0.0)) / site.hours

        if up is not None:
            site.constrain(f"up_{unit}_per_hour", lambda t: rise_per_hour(t) <= up, steps)
        if down is not None:
            site.constrain(f"down_{unit}_per_hour", lambda t: -rise_per_hour(t) <= down, steps)

    def audit(self, check: Check) -> None:
        for _, column, up, down, initial in self._limits():
            values = check.of(self.component)[column]
            rise = np.diff(values, prepend=values[0] if initial is None else initial)
            least, most = None if down is None else -down * check.hours, None if up is None else up * check.hours
            check.within(f"the change of {self.component}.{column}", rise, least, most)
        if isinstance(machine := check.case.components[self.component], Machine):
            self._warn_of_minimum(check, machine)

    def _warn_of_minimum(self, check: Check, machine: Machine) -> None:
        """A unit starts and stops within one step, so its ramp must span its minimum."""
        for unit, _, up, down, initial in self._limits():
            for way, rate, switch in (("up", up, "start"), ("down", down, "stop")):
                if rate is not None and (minimum := _out_of_reach(check.case, machine, unit, rate * check.hours)):
                    step = f"{way}_{unit}_per_hour allows {rate * check.hours:g} {_UNITS[unit]} in a step"
                    unless = " after the first step" * (initial is None)
                    check.warn(
                        f"{step}, which is short of {machine.name}'s {minimum}, so it can never {switch}{unless}"
                    )

    def carry(self, past: ScheduleView) -> Self:
        last = {f"initial_{each.unit}": float(past.of(self.component)[each.column][-1]) for each in self._limits()}
        return self.with_fields(**last)
