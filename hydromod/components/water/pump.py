from collections.abc import Iterable
from datetime import timedelta

from hydromod.components import commitment, forbidden_zones, units
from hydromod.components.forbidden_zones import Zones
from hydromod.components.water import conversion, hydraulics
from hydromod.components.water.curves.efficiency_curve import NumberOrCurve
from hydromod.components.water.curves.generator import GeneratorEfficiency
from hydromod.components.water.hydraulics import MW_PER_M3S_PER_M, Hydraulic
from hydromod.components.water.relaxation import relaxed_conversion
from hydromod.core import Block, Case, Check, Quantity, Site
from hydromod.core.sizing import SeriesOrSize
from hydromod.data.values import NonNegativeNumberOrSeries, NonNegativeSeries, NumberOrSeries
from hydromod.errors import Fault
from hydromod.spec import Count, Duration, NonNegative, Positive, PositiveCount


class Pump(Hydraulic):
    """Units that lift water. With n[t] units on, q the flow of all of them, and h the upper level less the lower:

        n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]
        n[t]·min_m3s ≤ q[t] ≤ n[t]·max_m3s
        H = h + k1·q + k2·q² + k3·(q/n)²
        P = 0.00981/(η·η_g)·q·H
        it pays  Δ·(cost_per_mwh·P[t] + no_load_cost_per_hour·n[t])

    η is a number, or depends on one unit's flow q/n and on H. An energy reservoir gains η·η_g·P instead.
    `min_mw = max_mw` is a fixed-speed pump.

    Columns: `power_mw`, `units_on`, and at a `reservoir` `flow_m3s` and `head_m`.
    """

    takes, gives = ("power", "water"), ("water",)
    lifts = True

    max_mw: SeriesOrSize
    """One unit's most electrical power taken. 0 in a step is an outage. It may be a `size`."""
    min_mw: NonNegative = 0.0
    """One unit's least power while it runs."""
    count: PositiveCount = 1
    """How many identical units there are."""
    available: NonNegativeSeries | None = None
    """The most units that may run in a step. Absent: `count`."""
    forbidden_mw: Zones = ()
    """Ranges `[[low, high], ...]` of one unit's power inside which it may not run. The units share the load equally."""
    cost_per_mwh: NumberOrSeries = 0.0
    """The cost of each electrical MWh that it takes."""
    no_load_cost_per_hour: NonNegative = 0.0
    """The cost of each unit that is on, whatever its load."""
    start_cost: NonNegativeNumberOrSeries = 0.0
    """The cost of starting one unit."""
    stop_cost: NonNegativeNumberOrSeries = 0.0
    """The cost of stopping one unit."""
    min_up: Duration = timedelta(0)
    """How long a unit runs once it has started, rounded up to whole steps."""
    min_down: Duration = timedelta(0)
    """How long a unit rests once it has stopped."""
    initially_on: Count | tuple[Count, ...] = 0
    """The units on before the first step, free to change; or a list for the last steps before it, oldest first."""
    efficiency: NumberOrCurve | None = None
    """η, from wire to water. At a `reservoir` it may be a curve of one unit's flow, or a hill chart."""
    generator_efficiency: GeneratorEfficiency = 1.0
    """η_g, which multiplies η. At a `reservoir` it may be `{points}` of one unit's electrical power."""
    max_m3s: Positive | None = None
    """One unit's most flow."""
    min_m3s: NonNegative = 0.0
    """One unit's least flow while it runs."""
    tailwater_rise_m_per_m3s: NonNegative = 0.0
    """k1: the head lost for each m³/s of all units together."""
    friction_m_per_m3s2: NonNegative = 0.0
    """k2: the head lost for each (m³/s)² of all units together."""
    unit_friction_m_per_m3s2: NonNegative = 0.0
    """k3: the head lost in each unit's own pipe, for each (m³/s)² of that unit."""
    mw_per_m3s_per_m: Positive | None = None
    """The power for each m³/s and metre of head, in place of `efficiency`."""

    def net_head_m(self, flow_m3s: Quantity, head_m: Quantity, units_on: Quantity = 1) -> Quantity:
        return head_m + hydraulics.lost_head_m(self, flow_m3s, units_on)

    def shaft_mw(self, flow_m3s: Quantity, net_head_m: Quantity, efficiency: Quantity) -> Quantity:
        return (self.mw_per_m3s_per_m or MW_PER_M3S_PER_M / efficiency) * flow_m3s * net_head_m

    def power_at(self, flow_m3s: Quantity, head_m: Quantity, units_on: Quantity = 1) -> Quantity:
        """The electrical power of all units together."""
        net_head_m = self.net_head_m(flow_m3s, head_m, units_on)
        efficiency = conversion.efficiency_at(self, flow_m3s, units_on, net_head_m)
        return conversion.at_the_wire_mw(self, self.shaft_mw(flow_m3s, net_head_m, efficiency), units_on)

    def stored_mw(self, power_mw: Quantity) -> Quantity:
        """What an energy reservoir gains."""
        return self.efficiency * self.generator_efficiency * power_mw

    def build(self, block: Block, site: Site) -> None:
        units.limit_power(self, block, site)
        forbidden_zones.keep_out(self, block, site)
        commitment.count_starts_and_stops(self, block, site)
        units.pay_running_cost(self, block, site)
        if not self.on_energy(site.case):
            conversion.build(self, block, site)
            hydraulics.limit_flow(self, block, site)

    def build_power(self, block: Block, site: Site) -> None:
        """Tie `block.power_mw` to `block.flow_m3s`. A subclass may do that by another law, and keep all the limits."""
        conversion.tie_power_to_flow(self, block, site)

    def audit_power(self, check: Check) -> None:
        """Check the law of `build_power`."""
        conversion.audit_law(self, check)

    def valid_constraints(self, block: Block, site: Site) -> None:
        relaxed_conversion.restate(self, block, site)

    def audit(self, check: Check) -> None:
        units.audit_power(self, check)
        forbidden_zones.audit(self, check)
        commitment.audit(self, check)
        units.count_running_cost(self, check)
        if not self.on_energy(check.case):
            hydraulics.audit(self, check)
            conversion.audit(self, check)

    def faults(self, case: Case) -> Iterable[Fault]:
        return [*super().faults(case), *(list(hydraulics.faults(self, case)) or conversion.faults(self, case))]
