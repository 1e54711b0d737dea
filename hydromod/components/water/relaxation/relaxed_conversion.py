"""A machine's power as the relaxation has it. With h the head less the losses that its units share:

E = q·h, as a sum of the products of `energy_flows`
P = 0.00981·η·E at a fixed efficiency, and otherwise n times one unit's power at q/n and h
"""

import numpy as np

from hydromod.components.water import conversion, hydraulics
from hydromod.components.water.curves.generator import GeneratorCurve
from hydromod.components.water.hydraulics import Hydraulic
from hydromod.components.water.relaxation.energy_flows import are_known, flow_times_level
from hydromod.core import Block, Expression, Quantity, Site
from hydromod.core.sizing import largest
from hydromod.solvers.bounds.terms import CurveOf
from hydromod.solvers.bounds.unit_law import UnitLaw
from hydromod.spec import Spec


def restate(machine: Hydraulic, block: Block, site: Site) -> None:
    if machine.on_energy(site.case) or not are_known(site.case, machine, *hydraulics.ends(machine, site.case)):
        return
    site.restate("conversion", "chart_head", "generator_loss")
    generator, rating_mw = machine.generator_efficiency, float(np.max(largest(machine.max_mw)))
    power_mw = min(machine.min_mw, rating_mw), rating_mw
    if not isinstance(generator, GeneratorCurve):
        per_shaft_mw = conversion.at_the_wire_mw(machine, 1.0, 1)
        shaft_mw = _shaft_mw(machine, block, site, (power_mw[0] / per_shaft_mw, power_mw[1] / per_shaft_mw))
        site.constrain("relaxed_conversion", lambda t: block.power_mw[t] == per_shaft_mw * shaft_mw(t))
        return

    def at_the_shaft_mw(wire_mw: Quantity, _: Quantity) -> Quantity:
        return wire_mw * generator.at(wire_mw, rating_mw) ** (1 if machine.lifts else -1)

    worst = min(efficiency for _, efficiency in generator.points)
    limits_mw = power_mw[0] * worst, power_mw[1] / worst
    shaft_mw, one = _shaft_mw(machine, block, site, limits_mw), site.name("one", lambda _: 1.0)
    law = UnitLaw(at_the_shaft_mw, power_mw, limits_mw)
    needed_mw = site.define("needed_mw", law, block.wire_mw, block.units_on, one, block.wire_mw)
    site.constrain("relaxed_conversion", lambda t: block.shaft_mw[t] == shaft_mw(t))
    site.constrain("relaxed_generator", lambda t: block.shaft_mw[t] == needed_mw[t])


def _shaft_mw(machine: Hydraulic, block: Block, site: Site, limits_mw: tuple[float, float]) -> Expression:
    """A rule of the step. The limits are those of one running unit."""
    (upper, lower), way = hydraulics.ends(machine, site.case), 1 if machine.lifts else -1
    own_k3 = machine.unit_friction_m_per_m3s2 * (machine.count > 1)  # with one unit, every loss is shared

    def shared_m(flow_m3s: Quantity) -> Quantity:
        return way * hydraulics.lost_head_m(machine, flow_m3s, 1, in_own_pipes=not own_k3)

    def unit_mw(flow_m3s: Quantity, head_m: Quantity) -> Quantity:
        net_m = head_m + way * own_k3 * flow_m3s**2
        return machine.shaft_mw(flow_m3s, net_m, conversion.efficiency_at(machine, flow_m3s, 1, net_m))

    def with_losses(name: str, loss: CurveOf) -> Expression:
        return site.define(name, loss, block.flow_m3s) if shared_m(1.0) else site.by_step(0.0)

    above, below = (flow_times_level(machine, end, site) for end in (upper, lower))
    lost = with_losses("lost_energy", CurveOf(lambda q: q * shared_m(q)))
    if not (own_k3 or isinstance(machine.efficiency, Spec)):
        return lambda t: unit_mw(1.0, 1.0) * (above(t) - below(t) + lost[t])
    lost_m = with_losses("lost_m", CurveOf(shared_m))
    head_m = site.name("head_m", lambda t: upper.level(site, t) - lower.level(site, t) + lost_m[t])
    energy = site.name("energy", lambda t: above(t) - below(t) + lost[t])
    law = UnitLaw(unit_mw, (machine.min_m3s, machine.max_m3s or np.inf), limits_mw)
    given_mw = site.define("given_mw", law, block.flow_m3s, block.units_on, head_m, energy)
    return lambda t: given_mw[t]
