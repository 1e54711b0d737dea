"""What pumps and turbines have in common: their place in a waterway, and their hydraulics."""

from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from hydromod.components.power.machine import Machine, fewest_units
from hydromod.components.water.curve import at_least
from hydromod.components.water.efficiency_curve import EfficiencyCurve, NumberOrCurve
from hydromod.components.water.energy_reservoir import EnergyReservoir
from hydromod.components.water.reservoir import Reservoir
from hydromod.components.water.river import River
from hydromod.core import Block, Case, Check, Expression, ScheduleView, Site, Solved, Step
from hydromod.core.power_bounds import require_finite
from hydromod.core.sizing import largest
from hydromod.errors import Fault
from hydromod.spec import Array, NonNegative, Positive

MW_PER_M3S_PER_M = 0.00981  # the weight of water
HYDRAULIC_FIELDS = ("max_m3s", "min_m3s", "tailwater_rise_m_per_m3s", "friction_m_per_m3s2", "mw_per_m3s_per_m")


class HydroMachine(Machine, abstract=True):
    """A machine with one water edge in and one out, on real water or at an energy reservoir."""

    lifts: ClassVar[bool]  # whether the water leaves at the upper end

    efficiency: NumberOrCurve | None = None
    """η, between water and publisher. On real water it may be `{points}` or `{polynomial}` of one unit's flow."""
    max_m3s: Positive | None = None
    """One unit's most flow."""
    min_m3s: NonNegative = 0.0
    """One unit's least flow while it runs."""
    tailwater_rise_m_per_m3s: NonNegative = 0.0
    """k1: the head lost for each m³/s of all units together."""
    friction_m_per_m3s2: NonNegative = 0.0
    """k2: the head lost for each (m³/s)² of all units together."""
    mw_per_m3s_per_m: Positive | None = None
    """The power for each m³/s and metre of head, in place of `efficiency`."""

    @model_validator(mode="after")
    def _has_one_efficiency(self) -> Self:
        if (self.efficiency is None) == (self.mw_per_m3s_per_m is None):
            raise ValueError("give either efficiency or, on real water, mw_per_m3s_per_m")
        if self.max_m3s is not None and self.min_m3s > self.max_m3s:
            raise ValueError(f"min_m3s {self.min_m3s:g} is above max_m3s {self.max_m3s:g}")
        if self.has_curve and self.max_m3s is None:
            raise ValueError("a curve of efficiency needs max_m3s")
        return self

    def stored_mw(self, power_mw: Any) -> Any:
        """What an electrical power moves into or out of an energy reservoir."""
        raise NotImplementedError

    def power_at(self, flow_m3s: Any, head_m: Any, units_on: Any = 1) -> Any:
        """The electrical power of all units together, on real water."""
        raise NotImplementedError

    @property
    def has_curve(self) -> bool:
        return isinstance(self.efficiency, EfficiencyCurve)

    @property
    def is_committed(self) -> bool:
        """A curve makes part load a choice between few units and many, or none, which a local solver would miss."""
        return bool(self.min_m3s) or self.has_curve or super().is_committed

    def efficiency_at(self, flow_m3s: Any, units_on: Any = 1) -> Any:
        """The units that are on share the flow equally."""
        curve: Any = self.efficiency
        if not self.has_curve:
            return curve
        unit_m3s = flow_m3s / (1.0 if self.count == 1 else at_least(units_on, 1))
        return curve.within(unit_m3s, self.min_m3s, self.max_m3s)

    def lost_head_m(self, flow_m3s: Any) -> Any:
        terms = ((self.tailwater_rise_m_per_m3s, 1), (self.friction_m_per_m3s2, 2))
        return sum(factor * flow_m3s**power for factor, power in terms if factor)

    def ends(self, case: Case) -> tuple[Any, Any]:
        """The upper and the lower component. One that is missing is None."""
        intake = next((case.components[edge.source] for edge in case.into(self, "water")), None)
        outlet = next((case.components[edge.target] for edge in case.out_of(self, "water")), None)
        return (outlet, intake) if self.lifts else (intake, outlet)

    def on_energy(self, case: Case) -> bool:
        return type(self.ends(case)[0]) is not Reservoir and isinstance(self.ends(case)[0], EnergyReservoir)

    def head_range_m(self, case: Case) -> tuple[Any, Any]:
        (upper_low, upper_high), (lower_low, lower_high) = (end.level_range_m() for end in self.ends(case))
        return upper_low - lower_high, upper_high - lower_low

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        if isinstance(self.efficiency, EfficiencyCurve) and self.max_m3s:
            faults = self.efficiency.faults(self.min_m3s, self.max_m3s, may_start_at_zero=not self.lifts)
            yield from (fault.under("efficiency") for fault in faults)
        ins, outs, (upper, lower) = case.into(self, "water"), case.out_of(self, "water"), self.ends(case)
        if not ins + outs:
            return
        if len(ins) > 1 or len(outs) > 1 or upper is None or (lower is None and not self.on_energy(case)):
            yield Fault((), f"should have one water edge in and one out, and has {len(ins)} in and {len(outs)} out")
        elif self.on_energy(case):
            if not isinstance(lower, EnergyReservoir | River | None):
                yield Fault((), f"cannot join {upper.name}, which counts MWh, to {lower.name}, which is a {lower.kind}")
            for field in [field for field in HYDRAULIC_FIELDS if getattr(self, field)] + [
                "efficiency"
            ] * self.has_curve:
                yield Fault((field,), f"needs real water, and {upper.name} is an energy_reservoir")
        elif odd := [end for end in (upper, lower) if not isinstance(end, Reservoir | River)]:
            advice = "Between two machines, put a reservoir with max_m3 0"
            yield Fault((), f"needs a reservoir or river at each end, and {odd[0].name} is a {odd[0].kind}. {advice}")
        elif bare := [end for end in (upper, lower) if end.level_m is None]:
            yield Fault((), f"has no head, because {bare[0].name} has no level_m")
        elif np.max(self.head_range_m(case)[1]) <= 0:
            yield Fault((), f"has no head: {upper.name} should lie above {lower.name}, and never does")

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        case = site.case
        if self.on_energy(case):
            site.express("flow", lambda t: self.stored_mw(block.power_mw[t]))
        else:
            block.flow_m3s = site.variable(high=self._flow_bound_m3s(case))
            site.express("flow", lambda t: block.flow_m3s[t])
        for edge in case.into(self, "water") + case.out_of(self, "water"):
            site.express("flow", lambda t: block.flow[t], on=edge)

    def _flow_bound_m3s(self, case: Case) -> float:
        """In place of `max_m3s`. It has room to spare, so that a limit's price goes to the limit."""
        return np.inf if self.max_m3s else 1.01 * self.most_flow_m3s(*self.head_range_m(case))

    def most_flow_m3s(self, least_head_m: Any, most_head_m: Any, units: int | None = None) -> float:
        """The flow at full power, or at `max_m3s`. With neither in reach, a turbine's flow of greatest power."""
        units = units or self.count
        rated_mw, most_m3s = units * np.max(largest(self.max_mw)), units * (self.max_m3s or np.inf)
        flows = np.geomspace(1e-6, min(most_m3s, 1e6), 4000)
        powers_mw = self.power_at(flows, np.min(least_head_m), units)
        if first := (powers_mw >= rated_mw).argmax():
            return float(np.interp(rated_mw, powers_mw[first - 1 : first + 1], flows[first - 1 : first + 1]))
        if self.max_m3s or not rated_mw or not self.lost_head_m(1.0):
            return most_m3s if rated_mw else 1e-6
        return float(flows[self.power_at(flows, np.max(most_head_m), units).argmax()])

    def build(self, block: Block, site: Site) -> None:
        super().build(block, site)
        case = site.case
        if self.on_energy(case):
            return
        upper, lower = self.ends(case)

        def conversion(t: Step) -> Expression:
            head_m = upper.level(site, t) - lower.level(site, t)
            return block.power_mw[t] == self.power_at(block.flow_m3s[t], head_m, self.units(block, t))

        if approximation := case.approximations.get(self.name):
            approximation.build(self, block, site)
        else:
            site.constrain("conversion", conversion)
        if self.max_m3s is not None:
            site.constrain("max_m3s", lambda t: block.flow_m3s[t] <= self.max_m3s * self.units(block, t))
        elif self.is_committed:
            most_m3s = self._flow_bound_m3s(case)
            require_finite(self, most_m3s, "needs max_m3s, because its head can fall to zero")
            site.constrain("idle", lambda t: block.flow_m3s[t] <= most_m3s * block.units_on[t])
        # With no net head, no power no longer means no flow.
        may_lack_head = (self.head_range_m(case)[0] <= 0) | bool(self.lost_head_m(1.0) and not self.lifts)
        leaks = np.broadcast_to((largest(self.max_mw) == 0) & may_lack_head, len(site.steps))
        if leaks.any() and not self.is_committed:
            site.constrain("outage", lambda t: block.flow_m3s[t] <= 0, site.steps_where(leaks))
        if self.min_m3s:
            site.constrain("min_m3s", lambda t: block.flow_m3s[t] >= self.min_m3s * block.units_on[t])

    def true_head_m(self, schedule: ScheduleView) -> Array:
        upper, lower = self.ends(schedule.case)
        return upper.true_level_m(schedule.of(upper)) - lower.true_level_m(schedule.of(lower))

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns, case = super().schedule(solved), solved.case
        if self.on_energy(case):
            return columns
        lakes = [end for end in self.ends(case) if isinstance(end, Reservoir)]
        volumes = {f"{lake.name}.volume_m3": solved.of(lake)["volume_m3"] for lake in lakes}
        columns |= {"flow_m3s": solved["flow_m3s"], "head_m": self.true_head_m(ScheduleView(case, volumes, self))}
        if not self.is_committed:
            for_flow = fewest_units(columns["flow_m3s"], self.max_m3s or np.inf, self.count)
            columns["units_on"] = np.maximum(columns["units_on"], for_flow)
        return columns

    def audit(self, check: Check) -> None:
        super().audit(check)
        if self.on_energy(check.case):
            return
        flow_m3s, units_on, head_m = check["flow_m3s"], check["units_on"], self.true_head_m(check)
        check.equal("the water arriving", check.water_in, flow_m3s)
        check.equal("the water leaving", check.water_out, flow_m3s)
        check.within("flow_m3s", flow_m3s, self.min_m3s * units_on, self.max_m3s and self.max_m3s * units_on)
        if self.is_committed:
            check.at_most("flow_m3s with no unit on", flow_m3s * (units_on == 0), 0)
        elif np.any(is_out := largest(self.max_mw) == 0):
            check.at_most("flow_m3s in an outage", flow_m3s * is_out, 0)
        if factor := self.mw_per_m3s_per_m:
            share = MW_PER_M3S_PER_M / factor if self.lifts else factor / MW_PER_M3S_PER_M
            if not 0.1 <= share <= 1.5:  # published coefficients do reach 115%
                check.warn(f"mw_per_m3s_per_m {factor:g} means an efficiency of {100 * share:.6g}%. Check its unit")
        check.equal("head_m", check["head_m"], head_m)
        if approximation := check.case.approximations.get(self.name):
            approximation.audit(self, check)
        else:
            check.equal("power_mw", check["power_mw"], self.power_at(flow_m3s, head_m, units_on))
