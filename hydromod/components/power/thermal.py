from collections.abc import Iterable
from datetime import timedelta
from typing import Self

from hydromod.components import commitment, forbidden_zones, units
from hydromod.components.forbidden_zones import Zones
from hydromod.components.machine import Machine
from hydromod.core import Block, Case, Check, ScheduleView, Site, Solved
from hydromod.core.sizing import SeriesOrSize
from hydromod.data.values import NonNegativeNumberOrSeries, NonNegativeSeries, NumberOrSeries
from hydromod.errors import Fault
from hydromod.spec import Array, Count, Duration, NonNegative, PositiveCount


class Thermal(Machine):
    """Fuel-burning units, of which n[t] run.

        n[t]·min_mw ≤ P[t] ≤ n[t]·max_mw[t]
        it pays  Δ·(cost_per_mwh·P[t] + no_load_cost_per_hour·n[t])

    Columns: `power_mw`, `units_on`.
    """

    gives = ("power",)

    max_mw: SeriesOrSize
    """One unit's most electrical power given. 0 in a step is an outage. It may be a `size`."""
    min_mw: NonNegative = 0.0
    """One unit's least power while it runs."""
    count: PositiveCount = 1
    """How many identical units there are."""
    available: NonNegativeSeries | None = None
    """The most units that may run in a step. Absent: `count`."""
    forbidden_mw: Zones = ()
    """Ranges `[[low, high], ...]` of one unit's power inside which it may not run. The units share the load equally."""
    cost_per_mwh: NumberOrSeries = 0.0
    """The cost of fuel and wear for each electrical MWh."""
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

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        units.declare(self, block, site)

    def build(self, block: Block, site: Site) -> None:
        units.limit_power(self, block, site)
        forbidden_zones.keep_out(self, block, site)
        commitment.count_starts_and_stops(self, block, site)
        units.pay_running_cost(self, block, site)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return units.columns(self, solved)

    def audit(self, check: Check) -> None:
        units.audit_power(self, check)
        forbidden_zones.audit(self, check)
        commitment.audit(self, check)
        units.count_running_cost(self, check)

    def carry(self, past: ScheduleView) -> Self:
        return commitment.carried(self, past)

    def faults(self, case: Case) -> Iterable[Fault]:
        return [*super().faults(case), *units.faults(self), *forbidden_zones.faults(self)]
