"""From water to power in a pump or turbine: its efficiencies, and the equation that ties its power to its flow."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from hydromod.components.water import hydraulics
from hydromod.components.water.curves.efficiency_curve import EfficiencyCurve
from hydromod.components.water.curves.generator import GeneratorCurve
from hydromod.components.water.curves.hill_chart import HillChart
from hydromod.components.water.hydraulics import MW_PER_M3S_PER_M, Hydraulic, per_unit
from hydromod.core import Block, Case, Check, Expression, Quantity, Site, Step
from hydromod.core.kinds import is_ours
from hydromod.core.sizing import largest
from hydromod.errors import Fault


def efficiency_at(machine: Hydraulic, flow_m3s: Quantity, units_on: Quantity, net_head_m: Quantity) -> Quantity:
    curve, limits_m3s = machine.efficiency, (machine.min_m3s, machine.max_m3s or np.inf)
    if isinstance(curve, HillChart):
        return curve.within(per_unit(machine, flow_m3s, units_on), net_head_m, *limits_m3s)
    if isinstance(curve, EfficiencyCurve):
        return curve.within(per_unit(machine, flow_m3s, units_on), *limits_m3s)
    return curve


def at_the_wire_mw(machine: Hydraulic, shaft_mw: Quantity, units_on: Quantity) -> Quantity:
    generator, exponent = machine.generator_efficiency, -1 if machine.lifts else 1
    if isinstance(generator, GeneratorCurve):
        return np.maximum(units_on, 1) * generator.electrical_mw(per_unit(machine, shaft_mw, units_on), exponent)
    return shaft_mw if generator == 1 else shaft_mw * generator**exponent


def faults(machine: Hydraulic, case: Case) -> Iterable[Fault]:
    if machine.mw_per_m3s_per_m:
        yield from _coefficient_faults(machine, machine.mw_per_m3s_per_m, case)
    if isinstance(machine.efficiency, HillChart) and machine.max_m3s and hydraulics.has_head(machine, case):
        yield from (fault.under("efficiency") for fault in _chart_faults(machine, machine.efficiency, case))


def _chart_faults(machine: Hydraulic, chart: HillChart, case: Case) -> list[Fault]:
    """At the heads between open water, since the range of a tunnel's loss is far wider than any schedule makes it.

    Behind several lakes the head lies somewhere between theirs, so a chart that suits any of them stands.
    """
    found: list[Fault] = []
    for upper, lower in product(*(end.surfaces(case) for end in hydraulics.ends(machine, case))):
        (upper_low, upper_high), (lower_low, lower_high) = upper.level_range_m(case), lower.level_range_m(case)
        least_m, most_m = np.min(upper_low - lower_high), np.max(upper_high - lower_low)
        if not np.isfinite(most_m):
            return []
        # A fit may be wild at heads that only an empty lake would give.
        heads_m = machine.net_head_m(machine.min_m3s, np.linspace(max(least_m, most_m / 2), most_m, 21))
        if not (found := list(chart.faults(machine.min_m3s, machine.max_m3s or 0.0, heads_m, not machine.lifts))):
            break
    return found


def _coefficient_faults(machine: Hydraulic, factor: float, case: Case) -> Iterable[Fault]:
    share = MW_PER_M3S_PER_M / factor if machine.lifts else factor / MW_PER_M3S_PER_M
    if not 0.1 <= share <= 1.5:  # published coefficients do reach 115%
        cause = f"{factor:g} means an efficiency of {100 * share:,.6g}%. It is in MW, and 100% is {MW_PER_M3S_PER_M}"
        yield Fault(("mw_per_m3s_per_m",), cause)
    elif share > 1 and hydraulics.has_head(machine, case):
        head_m = min(float(np.max(hydraulics.head_range_m(machine, case)[1])), 2000.0)
        for other in _working_against(machine, case):
            pump, turbine = (machine, other) if machine.lifts else (other, machine)
            round_trip = _best_mw_per_m3s(turbine, head_m) / _best_mw_per_m3s(pump, head_m)
            if round_trip > 1 + 1e-9:
                cause = f"{turbine.name} would give {round_trip:.1%} of what {pump.name} takes to lift the same water"
                yield Fault(("mw_per_m3s_per_m",), f"{factor:g} is too good: {cause}")


def _working_against(machine: Hydraulic, case: Case) -> Iterable[Hydraulic]:
    """The pumps that refill a turbine's lake, or the turbines that draw on a pump's."""

    def lakes(it: Hydraulic) -> set[str]:
        return {surface.name for surface in hydraulics.ends(it, case)[0].surfaces(case)}

    parts: Any = case.components.values()
    others = (it for it in parts if getattr(it, "lifts", machine.lifts) != machine.lifts)
    return [it for it in others if hydraulics.has_head(it, case) and lakes(it) & lakes(machine)]


def _best_mw_per_m3s(machine: Hydraulic, head_m: float) -> float:
    """The most that a turbine gives, or the least that a pump takes, at any flow."""
    flows_m3s = np.linspace(max(machine.min_m3s, 1e-6), machine.max_m3s or machine.min_m3s + 1, 50)
    mw_per_m3s = machine.power_at(flows_m3s, head_m) / flows_m3s
    return float(mw_per_m3s.min() if machine.lifts else mw_per_m3s.max())


def has_own_law(machine: Hydraulic) -> bool:
    """Whether a user's subclass ties its power to its flow in another way."""
    return not is_ours(type(machine).build_power)


def build(machine: Hydraulic, block: Block, site: Site) -> None:
    """Its own law, or the approximation that the formulation puts in its place."""
    if approximation := site.case.approximations.get(machine.name):
        approximation.build(machine, block, site)
    else:
        machine.build_power(block, site)


def tie_power_to_flow(machine: Hydraulic, block: Block, site: Site) -> None:
    """P[t] = `power_at` its flow and head."""
    upper, lower = hydraulics.ends(machine, site.case)
    chart, generator = machine.efficiency, machine.generator_efficiency

    def net_head_m(t: Step) -> Expression:
        return machine.net_head_m(
            block.flow_m3s[t], upper.level(site, t) - lower.level(site, t), machine.units(block, t)
        )

    # A spline repeats its argument at every knot, so a long expression for the head gets a variable there.
    chart_heads_m = list(chart.by_head or ()) if isinstance(chart, HillChart) else []
    if has_own_head := len(chart_heads_m) > 1:
        block.chart_head_m = site.variable(low=-np.inf, guess=float(np.mean(chart_heads_m)))
        site.constrain("chart_head", lambda t: block.chart_head_m[t] == net_head_m(t))

    def shaft_mw(t: Step) -> Expression:
        flow_m3s, head_m = block.flow_m3s[t], net_head_m(t)
        chart_head_m = block.chart_head_m[t] if has_own_head else head_m
        return machine.shaft_mw(
            flow_m3s, head_m, efficiency_at(machine, flow_m3s, machine.units(block, t), chart_head_m)
        )

    if not isinstance(generator, GeneratorCurve):
        site.constrain("conversion", lambda t: block.power_mw[t] == at_the_wire_mw(machine, shaft_mw(t), 1))
        return
    block.shaft_mw, block.wire_mw, rating_mw = site.variable(), site.variable(), float(np.max(largest(machine.max_mw)))
    site.constrain("conversion", lambda t: block.shaft_mw[t] == shaft_mw(t))
    most_per_mw = 2 / min(efficiency for _, efficiency in generator.points)
    site.constrain("idle_shaft", lambda t: block.shaft_mw[t] <= most_per_mw * block.wire_mw[t])  # lets presolve drop it
    site.constrain("wire", lambda t: block.wire_mw[t] == block.power_mw[t])

    @block.Constraint(site.steps)
    def generator_loss(block: Block, t: Step) -> Expression:
        efficiency = generator.at(per_unit(machine, block.wire_mw[t], machine.units(block, t)), rating_mw)
        return block.shaft_mw[t] == (block.wire_mw[t] * efficiency if machine.lifts else block.wire_mw[t] / efficiency)


def audit_law(machine: Hydraulic, check: Check) -> None:
    if has_own_law(machine):
        check.warn(f"its power was not checked against its flow. Write {type(machine).__name__}.audit_power(check)")
    else:
        power_mw = machine.power_at(check["flow_m3s"], hydraulics.true_head_m(machine, check), check["units_on"])
        check.equal("power_mw", check["power_mw"], power_mw)


def audit(machine: Hydraulic, check: Check) -> None:
    flow_m3s, units_on, head_m = check["flow_m3s"], check["units_on"], hydraulics.true_head_m(machine, check)
    check.equal("head_m", check["head_m"], head_m)
    if approximation := check.case.approximations.get(machine.name):
        approximation.audit(machine, check)
    else:
        machine.audit_power(check)
    if isinstance(machine.efficiency, HillChart):
        net_head_m = machine.net_head_m(flow_m3s, head_m, units_on)
        efficiency = np.where(flow_m3s > 1e-6, efficiency_at(machine, flow_m3s, units_on, net_head_m), 1.0)
        check.within("the hill chart's efficiency", efficiency, 0, 1)
        machine.efficiency.warn_beyond(check, per_unit(machine, flow_m3s, units_on), net_head_m)
    if isinstance(machine.generator_efficiency, GeneratorCurve):
        machine.generator_efficiency.warn_beyond(check, per_unit(machine, check["power_mw"], units_on))
