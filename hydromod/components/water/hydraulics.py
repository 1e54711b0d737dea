"""A pump or turbine in a waterway: its two ends, its head and losses, and the limits of its flow."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from hydromod.components import commitment, forbidden_zones, units
from hydromod.components.machine import Machine
from hydromod.components.storage.energy_reservoir import EnergyReservoir
from hydromod.components.water.curves.curve import at_least
from hydromod.components.water.curves.efficiency_curve import EfficiencyCurve, NumberOrCurve
from hydromod.components.water.curves.generator import GeneratorEfficiency
from hydromod.components.water.curves.hill_chart import HillChart
from hydromod.components.water.levels import Conduit, Height, HeightReader, Surface, WaterBody
from hydromod.components.water.river import River
from hydromod.core import Block, Case, Check, Quantity, ScheduleView, Site, Solved
from hydromod.core.power_bounds import require_finite
from hydromod.core.sizing import largest
from hydromod.errors import Fault, a
from hydromod.spec import Array, Spec

MW_PER_M3S_PER_M = 0.00981  # the weight of water
HYDRAULIC_FIELDS = (
    "max_m3s",
    "min_m3s",
    "tailwater_rise_m_per_m3s",
    "friction_m_per_m3s2",
    "mw_per_m3s_per_m",
    "unit_friction_m_per_m3s2",
)


class Hydraulic(Machine, abstract=True):
    """What a `Pump` and a `Turbine` have in common. Each declares its own fields, and builds its own block."""

    rests_unless_run = True
    lifts: ClassVar[bool]  # whether the water leaves at the upper end

    if TYPE_CHECKING:
        efficiency: NumberOrCurve = None
        generator_efficiency: GeneratorEfficiency = 1.0
        max_m3s: float | None = None
        min_m3s: float = 0.0
        tailwater_rise_m_per_m3s: float = 0.0
        friction_m_per_m3s2: float = 0.0
        unit_friction_m_per_m3s2: float = 0.0
        mw_per_m3s_per_m: float | None = None

        def net_head_m(self, flow_m3s: Quantity, head_m: Quantity, units_on: Quantity = 1) -> Quantity: ...
        def shaft_mw(self, flow_m3s: Quantity, net_head_m: Quantity, efficiency: Quantity) -> Quantity: ...
        def power_at(self, flow_m3s: Quantity, head_m: Quantity, units_on: Quantity = 1) -> Quantity: ...
        def stored_mw(self, power_mw: Quantity) -> Quantity: ...
        def build_power(self, block: Block, site: Site) -> None: ...
        def audit_power(self, check: Check) -> None: ...

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if (self.efficiency is None) == (self.mw_per_m3s_per_m is None):
            raise ValueError("give either efficiency or, at a reservoir with volume and head, mw_per_m3s_per_m")
        if self.max_m3s is not None and self.min_m3s > self.max_m3s:
            raise ValueError(f"min_m3s {self.min_m3s:g} is above max_m3s {self.max_m3s:g}")
        if isinstance(self.efficiency, EfficiencyCurve | HillChart) and self.max_m3s is None:
            raise ValueError("a curve of efficiency needs max_m3s")
        return self

    @property
    def is_committed(self) -> bool:
        """A curve makes part load a choice between few units and many, or none, which a local solver would miss."""
        return super().is_committed or bool(self.min_m3s) or shares_load(self)

    def on_energy(self, case: Case) -> bool:
        upper = ends(self, case)[0]
        return getattr(type(upper), "unit", None) == "mwh"  # `isinstance` is slow on pydantic's classes

    def head_range_m(self, case: Case) -> tuple[float, float]:
        """The least and the most head that the limits of its lakes allow, before its own losses."""
        least_m, most_m = head_range_m(self, case)
        return float(np.min(least_m)), float(np.max(most_m))

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        units.declare(self, block, site)
        case = site.case
        if self.on_energy(case):
            site.express("flow", lambda t: self.stored_mw(block.power_mw[t]))
        else:
            block.flow_m3s = site.variable(high=_flow_bound_m3s(self, case))
            site.express("flow", lambda t: block.flow_m3s[t])
        for edge in case.into(self, "water") + case.out_of(self, "water"):
            site.express("flow", lambda t: block.flow[t], on=edge)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = units.columns(self, solved)
        if self.on_energy(solved.case):
            return columns
        columns |= {"flow_m3s": solved["flow_m3s"], "head_m": true_head_m(self, solved.view())}
        if not self.is_committed:
            for_flow = units.fewest_units(columns["flow_m3s"], self.max_m3s or np.inf, self.most_units)
            columns["units_on"] = np.maximum(columns["units_on"], for_flow)
        return columns

    def carry(self, past: ScheduleView) -> Self:
        return commitment.carried(self, past)

    def faults(self, case: Case) -> Iterable[Fault]:
        return [*super().faults(case), *units.faults(self), *forbidden_zones.faults(self)]


def curves(machine: Hydraulic) -> list[str]:
    """Its efficiencies that are not numbers."""
    values = {field: getattr(machine, field) for field in ("efficiency", "generator_efficiency")}
    return [field for field, value in values.items() if type(value) is not float and isinstance(value, Spec)]


def shares_load(machine: Hydraulic) -> bool:
    """Whether its power depends on how many units carry the flow."""
    return bool(curves(machine) or (machine.unit_friction_m_per_m3s2 and machine.count > 1))


def per_unit(machine: Hydraulic, amount: Quantity, units_on: Quantity) -> Quantity:
    """The units that are on share the load equally."""
    return amount / (1.0 if machine.count == 1 else at_least(units_on, 1))


def lost_head_m(machine: Hydraulic, flow_m3s: Quantity, units_on: Quantity = 1, in_own_pipes: bool = True) -> Quantity:
    terms = ((machine.tailwater_rise_m_per_m3s, 1), (machine.friction_m_per_m3s2, 2))
    lost_m = sum(factor * flow_m3s**power for factor, power in terms if factor)
    if machine.unit_friction_m_per_m3s2 and in_own_pipes:
        return lost_m + machine.unit_friction_m_per_m3s2 * per_unit(machine, flow_m3s, units_on) ** 2
    return lost_m


def ends(machine: Hydraulic, case: Case) -> tuple[Any, Any]:
    """The upper and the lower component. One that is missing is None."""
    intake = next((case.components[edge.source] for edge in case.into(machine, "water")), None)
    outlet = next((case.components[edge.target] for edge in case.out_of(machine, "water")), None)
    return (outlet, intake) if machine.lifts else (intake, outlet)


def has_head(machine: Hydraulic, case: Case) -> bool:
    return all(isinstance(end, WaterBody) and end.has_level(case) for end in ends(machine, case))


def heights(machine: Hydraulic, case: Case) -> list[Height]:
    """All that its head is made of."""
    return [part for end in ends(machine, case) for part in end.heights(case)]


def head_from(machine: Hydraulic, case: Case, height_m: HeightReader, side: int = 1) -> Quantity:
    """The head, given each height. `side` is passed on for what adds to the head, and its opposite for the rest."""
    upper, lower = ends(machine, case)
    return upper.level_from(case, height_m, side) - lower.level_from(case, height_m, -side)


def is_cut_off(machine: Hydraulic, case: Case) -> Quantity:
    """Whether closed tunnels leave it with no head, by step."""
    upper, lower = ends(machine, case)
    return upper.is_cut_off(case) | lower.is_cut_off(case)


def head_range_m(machine: Hydraulic, case: Case) -> tuple[Array | float, Array | float]:
    (upper_low, upper_high), (lower_low, lower_high) = (end.level_range_m(case) for end in ends(machine, case))
    return upper_low - lower_high, upper_high - lower_low


def faults(machine: Hydraulic, case: Case) -> Iterable[Fault]:
    if isinstance(machine.efficiency, EfficiencyCurve) and machine.max_m3s:
        faults = machine.efficiency.faults(machine.min_m3s, machine.max_m3s, may_start_at_zero=not machine.lifts)
        yield from (fault.under("efficiency") for fault in faults)
    ins, outs, (upper, lower) = case.into(machine, "water"), case.out_of(machine, "water"), ends(machine, case)
    if not ins + outs:
        return
    if len(ins) > 1 or len(outs) > 1 or upper is None or (lower is None and not machine.on_energy(case)):
        yield Fault((), f"should have one water edge in and one out, and has {len(ins)} in and {len(outs)} out")
    elif machine.on_energy(case):
        if not isinstance(lower, EnergyReservoir | River | None):
            yield Fault((), f"cannot join {upper.name}, which counts MWh, to {lower.name}, which is a {lower.kind}")
        given = [field for field in HYDRAULIC_FIELDS if getattr(machine, field)]
        for field in given + curves(machine):
            yield Fault((field,), f"needs real water, and {upper.name} is an energy_reservoir. Leave it out")
    elif odd := [end for end in (upper, lower) if not isinstance(end, WaterBody)]:
        advice = "Between two machines, put a reservoir with max_m3 0"
        advice = "Put a junction between them" if isinstance(odd[0], Conduit) else advice
        needed = "needs a reservoir or river at each end, or a junction or tailrace"
        yield Fault((), f"{needed}, and {odd[0].name} is {a(odd[0].kind)}. {advice}")
    elif bare := [end for end in (upper, lower) if isinstance(end, Surface) and not end.has_level(case)]:
        yield Fault((), f"has no head, because {bare[0].name} has no level_m")
    elif has_head(machine, case) and np.max(head_range_m(machine, case)[1]) <= 0:
        yield Fault((), f"has no head: {upper.name} should lie above {lower.name}, and never does")


def _flow_bound_m3s(machine: Hydraulic, case: Case) -> float:
    """In place of `max_m3s`. It has room to spare, so that a limit's price goes to the limit."""
    return np.inf if machine.max_m3s else 1.01 * most_flow_m3s(machine, *head_range_m(machine, case))


def most_flow_m3s(
    machine: Hydraulic, least_head_m: Array | float, most_head_m: Array | float, units_on: int | None = None
) -> float:
    """The flow at full power, or at `max_m3s`. With neither in reach, a turbine's flow of greatest power."""
    units_on = units_on or machine.count
    rated_mw, most_m3s = units_on * np.max(largest(machine.max_mw)), units_on * (machine.max_m3s or np.inf)
    flows, least_head_m = np.geomspace(1e-6, min(most_m3s, 1e6), 4000), max(np.min(least_head_m), -1e6)
    powers_mw = machine.power_at(flows, least_head_m, units_on)
    if (machine.lifts or least_head_m > 0) and (first := (powers_mw >= rated_mw).argmax()):
        return float(np.interp(rated_mw, powers_mw[first - 1 : first + 1], flows[first - 1 : first + 1]))
    if machine.max_m3s or not rated_mw or not lost_head_m(machine, 1.0):
        return most_m3s if rated_mw else 1e-6
    return float(flows[machine.power_at(flows, min(np.max(most_head_m), 1e6), units_on).argmax()])


def limit_flow(machine: Hydraulic, block: Block, site: Site) -> None:
    """n[t]·min_m3s ≤ q[t] ≤ n[t]·max_m3s"""
    case = site.case
    if (max_m3s := machine.max_m3s) is not None:
        site.constrain("max_m3s", lambda t: block.flow_m3s[t] <= max_m3s * machine.units(block, t))
    elif machine.is_committed:
        most_m3s = _flow_bound_m3s(machine, case)
        require_finite(machine, most_m3s, "needs max_m3s, because its head can fall to zero")
        site.constrain("idle", lambda t: block.flow_m3s[t] <= most_m3s * block.units_on[t])
    # With no net head, no power no longer means no flow.
    may_lack_head = (head_range_m(machine, case)[0] <= 0) | bool(lost_head_m(machine, 1.0) and not machine.lifts)
    leaks = np.broadcast_to(machine.is_out & may_lack_head, len(site.steps))
    if leaks.any() and not machine.is_committed:
        site.constrain("outage", lambda t: block.flow_m3s[t] <= 0, site.steps_where(leaks))
    has_no_water = is_cut_off(machine, case)
    if np.any(has_no_water):
        site.constrain("cut_off", lambda t: block.flow_m3s[t] <= 0, site.steps_where(has_no_water))
    if machine.min_m3s:
        site.constrain("min_m3s", lambda t: block.flow_m3s[t] >= machine.min_m3s * block.units_on[t])


def true_head_m(machine: Hydraulic, schedule: ScheduleView) -> Quantity:
    upper, lower = ends(machine, schedule.case)
    return upper.true_level_m(schedule.of(upper)) - lower.true_level_m(schedule.of(lower))


def audit(machine: Hydraulic, check: Check) -> None:
    flow_m3s, units_on = check["flow_m3s"], check["units_on"]
    check.equal("the water arriving", check.water_in, flow_m3s)
    check.equal("the water leaving", check.water_out, flow_m3s)
    check.within("flow_m3s", flow_m3s, machine.min_m3s * units_on, machine.max_m3s and machine.max_m3s * units_on)
    if machine.is_committed:
        check.at_most("flow_m3s with no unit on", flow_m3s * (units_on == 0), 0)
    elif np.any(machine.is_out):
        check.at_most("flow_m3s in an outage", flow_m3s * machine.is_out, 0)
    has_no_water = is_cut_off(machine, check.case)
    if np.any(has_no_water):
        check.at_most("flow_m3s behind a closed tunnel", flow_m3s * has_no_water, 0)
