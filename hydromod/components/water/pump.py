from collections.abc import Iterable
from datetime import timedelta
from typing import ClassVar, Self

from pydantic import model_validator

from hydromod.components import commitment, units
from hydromod.components.machine import Machine
from hydromod.components.water import hydraulics
from hydromod.components.water.efficiency_curve import NumberOrCurve
from hydromod.components.water.hydraulics import MW_PER_M3S_PER_M
from hydromod.core import Block, Case, Check, Quantity, ScheduleView, Site, Solved
from hydromod.core.sizing import SeriesOrSize
from hydromod.errors import Fault
from hydromod.spec import Array, Count, Duration, NonNegative, Number, Positive, PositiveCount


class Pump(Machine):
    """Units that lift water. With n[t] units on, q the flow of all of them, and h the upper level less the lower:

        n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]
        n[t]·min_m3s ≤ q[t] ≤ n[t]·max_m3s
        P = 0.00981/η·q·(h + k1·q + k2·q²)

    η is a number, or a curve of one unit's flow q/n. An energy reservoir gains η·P instead.
    `min_mw = max_mw` is a fixed-speed pump.

    Columns: `power_mw`, `units_on`, and at a `reservoir` `flow_m3s` and `head_m`.
    """

    takes, gives = ("power", "water"), ("water",)
    lifts: ClassVar[bool] = True  # whether the water leaves at the upper end

    max_mw: SeriesOrSize
    """One unit's most electrical power taken. 0 in a step is an outage. It may be a `size`."""
    min_mw: NonNegative = 0.0
    """One unit's least power while it runs."""
    count: PositiveCount = 1
    """How many identical units there are."""
    cost_per_mwh: Number = 0.0
    """The cost of each electrical MWh that it takes."""
    start_cost: NonNegative = 0.0
    """The cost of starting one unit."""
    min_up: Duration = timedelta(0)
    """How long a unit runs once it has started, rounded up to whole steps."""
    min_down: Duration = timedelta(0)
    """How long a unit rests once it has stopped."""
    initially_on: Count | tuple[Count, ...] = 0
    """The units on before the first step, free to change; or a list for the last steps before it, oldest first."""
    efficiency: NumberOrCurve | None = None
    """η, from wire to water. At a `reservoir` it may be `{points}` or `{polynomial}` of one unit's flow."""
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

    def power_at(self, flow_m3s: Quantity, head_m: Quantity, units_on: Quantity = 1) -> Quantity:
        """The electrical power of all units together."""
        factor = self.mw_per_m3s_per_m or MW_PER_M3S_PER_M / hydraulics.efficiency_at(self, flow_m3s, units_on)
        return factor * flow_m3s * (head_m + hydraulics.lost_head_m(self, flow_m3s))

    def stored_mw(self, power_mw: Quantity) -> Quantity:
        """What an energy reservoir gains."""
        return self.efficiency * power_mw

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        units.declare(self, block, site)
        hydraulics.declare_flow(self, block, site)

    def build(self, block: Block, site: Site) -> None:
        units.limit_power(self, block, site)
        commitment.count_starts_and_stops(self, block, site)
        units.pay_running_cost(self, block, site)
        if not self.on_energy(site.case):
            hydraulics.tie_power_to_flow(self, block, site)
            hydraulics.limit_flow(self, block, site)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return hydraulics.with_flow_and_head(self, solved, units.columns(self, solved))

    def audit(self, check: Check) -> None:
        units.audit_power(self, check)
        commitment.audit(self, check)
        units.count_running_cost(self, check)
        if not self.on_energy(check.case):
            hydraulics.audit(self, check)

    def carry(self, past: ScheduleView) -> Self:
        return commitment.carried(self, past)

    @property
    def is_committed(self) -> bool:
        return super().is_committed or hydraulics.needs_commitment(self)

    def on_energy(self, case: Case) -> bool:
        return hydraulics.is_at_energy_reservoir(self, case)

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        hydraulics.check_fields(self)
        return self

    def faults(self, case: Case) -> Iterable[Fault]:
        return [*super().faults(case), *units.faults(self), *hydraulics.faults(self, case)]
