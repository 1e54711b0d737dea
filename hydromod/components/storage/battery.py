from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from hydromod.components.storage import content as storage
from hydromod.components.storage import two_way_calls
from hydromod.components.storage.final_value import FinalValue
from hydromod.components.storage.store import Store
from hydromod.core import Block, Case, Check, Expression, ScheduleView, Site, Solved, Step
from hydromod.core.check import ABSOLUTE_TOLERANCE
from hydromod.core.power_bounds import power_range_mw
from hydromod.core.power_loops import TwoWay
from hydromod.core.products import local_clock
from hydromod.core.sizing import SeriesOrSize, Size, largest
from hydromod.core.state import Memory
from hydromod.data.track import DAY, HOUR, Mask
from hydromod.data.values import NonNegativeNumberOrSeries, NonNegativeSeries, each_series
from hydromod.errors import Fault
from hydromod.spec import Array, Efficiency, Fraction, NonNegative, Positive


class Battery(Store, TwoWay):
    """A store on the power lines. What arrives charges it, and what leaves discharges it, never both in one step.

        E[t] = (1 − loss_per_hour)^Δ·E[t−1] + Δ·(charge_efficiency·charge[t] − discharge[t]/discharge_efficiency)
        min_mwh[t] ≤ E[t] ≤ max_mwh[t]
        charge[t] + discharge[t] ≤ max_mw[t], and one of the two is 0
        Σ Δ·discharge[t]/(discharge_efficiency·cycle_mwh) ≤ max_cycles_per_day, over each local day
        it pays  Δ·wear_cost_per_mwh·discharge[t]
        E[−1] = initial_mwh, or E[end] if it is cyclic
        E[end] = final_mwh
        E[end] ≥ final_min_mwh
        it earns  final_value_per_mwh·E[end], once

    Reserve that is called both ways in a step also leaves the store and comes back. That is `cycled_mw`, which has
    the losses and the wear of any discharge, and counts towards the cycles.

    A step gets a binary where the price is so low that burning power in the losses would pay. Should a solution do both
    at once in another step, the plant is solved again with a binary in every step.

    Columns: `power_mw` (charge less discharge), `charge_mw`, `discharge_mw`, `energy_mwh` at the step's end,
    `water_value`: what one more MWh would add, and with a limit on them the day's `cycles` so far.
    """

    takes = gives = ("power",)
    unit, content = "mwh", "energy_mwh"
    rests_unless_run = True

    max_mw: SeriesOrSize
    """The most power that it takes or gives, at its lines. It may be a `size`."""
    max_mwh: SeriesOrSize
    """The most that it holds. It may be a `size`."""
    charge_efficiency: Efficiency
    """The share of what arrives that is stored."""
    discharge_efficiency: Efficiency
    """The share of what is drawn from the store that leaves."""
    min_mwh: NonNegativeSeries | None = None
    """The least that it holds. Absent: 0."""
    initial_mwh: NonNegative | None = None
    """What it holds before the first step. Absent: 0."""
    cyclic: bool = False
    """Whether the optimiser chooses one content for both the start and the end."""
    final_mwh: NonNegative | None = None
    """What it must hold after the last step."""
    final_min_mwh: NonNegative | None = None
    """The least that it holds after the last step."""
    final_value_per_mwh: FinalValue = 0.0
    """The value of what is left: a number, or `{up_to}` for one that falls as it fills. It is not profit."""
    loss_per_hour: Fraction = 0.0
    """The share of the content that is lost each hour."""
    wear_cost_per_mwh: NonNegativeNumberOrSeries = 0.0
    """Paid for each MWh that leaves."""
    max_cycles_per_day: NonNegative | None = None
    """How many times `cycle_mwh` may be drawn from the store in a local day, however long or incomplete that day is."""
    cycle_mwh: Positive | None = None
    """What one cycle draws from the store. Absent: the highest `max_mwh`."""
    initial_cycles: NonNegative = 0.0
    """The cycles that the first day has had before the first step."""

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from (*super().faults(case), *storage.faults(self, case))
        if self.cycle_mwh and isinstance(self.max_mwh, Size):
            yield Fault(("cycle_mwh",), "follows the size of max_mwh, so leave it out")
        if not self.initial_cycles:
            return
        if self.max_cycles_per_day is None:
            yield Fault(("initial_cycles",), "needs max_cycles_per_day")
        elif self.initial_cycles > self.max_cycles_per_day:
            limit = f"max_cycles_per_day {self.max_cycles_per_day:g}"
            yield Fault(("initial_cycles",), f"{self.initial_cycles:g} is above {limit}")
        elif _day_starts(case)[0]:
            yield Fault(("initial_cycles",), "should be 0, because the first step begins a day")

    def settled(self) -> Self:
        battery = super().settled()
        if self.max_cycles_per_day is None or self.cycle_mwh or isinstance(self.max_mwh, Size):
            return battery
        series: list[Array] = []
        each_series(self.max_mwh, lambda values, _: series.append(values))
        least_mwh, most_mwh = np.nanmin(series), float(np.nanmax(series))
        return battery.with_fields(cycle_mwh=most_mwh) if least_mwh < most_mwh else battery

    @property
    def can_hold_reserve(self) -> bool:
        return True

    @property
    def follows_the_clock(self) -> bool:
        return self.max_cycles_per_day is not None

    def mwh_per_unit(self, case: Case, onward: bool = True) -> float:
        return self.discharge_efficiency

    def moved_per_mwh(self, fills: bool) -> float:
        return self.charge_efficiency if fills else 1 / self.discharge_efficiency

    def discharge_mw(self, case: Case) -> float:
        return float(self.max_mw.max())

    def most_changes(self, case: Case) -> tuple[Array, Array]:
        least_mwh, most_mwh = (case.time.hours * mw for mw in power_range_mw(case, self))
        return self.charge_efficiency * most_mwh, -least_mwh / self.discharge_efficiency

    def _both_ways_mw(self, schedule: ScheduleView) -> tuple[Array, Array]:
        """What it takes and gives, with what calls both ways cycle."""
        cycled_mw = schedule["cycled_mw"] if two_way_calls.is_called_both_ways(self, schedule.case) else 0.0
        return schedule["charge_mw"] + cycled_mw, schedule["discharge_mw"] + cycled_mw

    def net_inflow(self, schedule: ScheduleView) -> Array:
        charge_mw, discharge_mw = self._both_ways_mw(schedule)
        return schedule.hours * (self.charge_efficiency * charge_mw - discharge_mw / self.discharge_efficiency)

    def full_power_mw(self, block: Block, t: Step) -> Expression:
        return block.power_size if isinstance(self.max_mw, Size) else self.max_mw[t]

    def rating_mw(self, schedule: ScheduleView) -> Array:
        return schedule["max_mw"] if isinstance(self.max_mw, Size) else self.max_mw

    def most_given_mw(self, case: Case) -> Array | float:
        return largest(self.max_mw)

    def most_taken_mw(self, case: Case) -> Array | float:
        return largest(self.max_mw)

    def gain_from_burning(self, price: Array) -> Array:
        return price * (1 - 1 / (self.charge_efficiency * self.discharge_efficiency)) - self.wear_cost_per_mwh

    def declare(self, block: Block, site: Site) -> None:
        super().declare(block, site)
        storage.declare_size(self, block, site)
        if isinstance(self.max_mw, Size):
            self.max_mw.declare(block, site, name="power_size")
        block.energy_mwh = site.variable()
        site.express("charge_mw", site.power_in)
        site.express("discharge_mw", site.power_out)

    def build(self, block: Block, site: Site) -> None:
        storage.limit_content(self, block, site)
        storage.earn_final_value(self, block, site)
        if two_way_calls.is_called_both_ways(self, site.case):
            two_way_calls.build(self, block, site)
            site.express("drawn_mw", lambda t: block.discharge_mw[t] + block.cycled_mw[t])
        drawn_mw = getattr(block, "drawn_mw", block.discharge_mw)
        site.pay(site.hours * self.wear_cost_per_mwh, lambda t: drawn_mw[t])
        retained = (1 - self.loss_per_hour) ** site.hours

        @block.Constraint(site.steps)
        def max_mw(block: Block, t: Step) -> Expression:
            return block.charge_mw[t] + block.discharge_mw[t] <= self.full_power_mw(block, t)

        @block.Constraint(site.steps)
        def balance(block: Block, t: Step) -> Expression:
            net_mw = self.charge_efficiency * block.charge_mw[t] - block.discharge_mw[t] / self.discharge_efficiency
            if hasattr(block, "cycled_mw"):
                net_mw = net_mw - (1 / self.discharge_efficiency - self.charge_efficiency) * block.cycled_mw[t]
            return block.energy_mwh[t] == retained * self.stored_before(site, t) + site.hours * net_mw

        self.limit_cycles(block, site, drawn_mw)

    def build_called(self, block: Block, site: Site) -> None:
        site.constrain("max_mw", lambda t: block.power_mw[t] <= self.full_power_mw(block, t))
        site.constrain("max_mw_given", lambda t: -block.power_mw[t] <= self.full_power_mw(block, t))
        site.price_as("max_mw_given", self, "max_mw")

    def audit_called(self, check: Check) -> None:
        check.within("power_mw", check["power_mw"], -self.rating_mw(check), self.rating_mw(check))

    def limit_cycles(self, block: Block, site: Site, discharge_mw: Any) -> None:
        """They add up from each midnight. Of a size they count in cycles of the largest, which keeps them linear."""
        if (most := self.max_cycles_per_day) is None:
            return
        per_mw = self._cycles_per_mw(site.hours, largest(self.max_mwh))
        same_day, size = 1.0 - _day_starts(site.case), self.max_mwh
        built = block.size / (size.max or 1) if isinstance(size, Size) else 1.0
        block.cycles = site.variable()

        @block.Constraint(site.steps)
        def cycle_count(block: Block, t: Step) -> Expression:
            before = site.earlier(block.cycles, t, self.initial_cycles * built)
            return block.cycles[t] == same_day[t] * before + per_mw * discharge_mw[t]

        # With a size, the row's dual is not that of the field.
        name = "max_cycles_per_day_of_size" if isinstance(size, Size) else "max_cycles_per_day"
        site.constrain(name, lambda t: block.cycles[t] <= most * built)

    def _cycles_per_mw(self, hours: float, max_mwh: Array | float) -> float:
        """A step longer than a day counts its mean day."""
        cycle_mwh = self.cycle_mwh or float(np.max(max_mwh))
        return min(hours, 24) / self.discharge_efficiency / cycle_mwh if cycle_mwh > ABSOLUTE_TOLERANCE else 0.0

    def _cycles_so_far(self, case: Case, discharge_mw: Array, max_mwh: Array) -> Array:
        total = np.cumsum(discharge_mw * self._cycles_per_mw(case.time.hours, max_mwh))
        starts = _day_starts(case)
        at_midnights = np.append(0.0, total[:-1])[starts]
        return total - np.append(-self.initial_cycles, at_midnights)[np.cumsum(starts)]

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = {name: solved[name] for name in ("power_mw", "charge_mw", "discharge_mw")}
        if two_way_calls.is_called_both_ways(self, solved.case):
            columns["cycled_mw"] = solved["cycled_mw"]
        columns |= storage.columns(self, solved)
        if isinstance(self.max_mw, Size):
            columns["max_mw"] = solved["power_size"]
        if self.max_cycles_per_day is not None:
            max_mwh = columns["max_mwh"] if isinstance(self.max_mwh, Size) else self.max_mwh
            drawn_mw = columns["discharge_mw"] + columns.get("cycled_mw", 0.0)
            columns["cycles"] = self._cycles_so_far(solved.case, drawn_mw, max_mwh)
        return columns

    def audit(self, check: Check) -> None:
        storage.audit(self, check)
        charge_mw, discharge_mw = check["charge_mw"], check["discharge_mw"]
        check.equal("charge_mw", charge_mw, check.power_in)
        check.equal("discharge_mw", discharge_mw, check.power_out)
        check.at_most("the lesser of charge_mw and discharge_mw", np.minimum(charge_mw, discharge_mw), 0)
        check.within("power_mw", check["power_mw"], -self.rating_mw(check), self.rating_mw(check))
        if isinstance(self.max_mw, Size):
            self.max_mw.audit(check, "max_mw", term="power size" if isinstance(self.max_mwh, Size) else "size")
        if two_way_calls.is_called_both_ways(self, check.case):
            two_way_calls.audit(self, check)
        check.equal("energy_mwh", check["energy_mwh"], self.balanced(check), origin=self.start(check))
        discharge_mw = self._both_ways_mw(check)[1]
        check.pay("wear", check.hours * self.wear_cost_per_mwh, discharge_mw)
        if self.max_cycles_per_day is not None:
            cycles = self._cycles_so_far(check.case, discharge_mw, self.limits(check)[1])
            check.equal("cycles", check["cycles"], cycles)
            check.at_most("the day's count of cycles", cycles, self.max_cycles_per_day)

    def memories(self, case: Case) -> list[Memory]:
        hours = (DAY - int(local_clock(case).after_midnight[0])) % DAY / HOUR  # until they count afresh
        has_cycles = self.max_cycles_per_day is not None and hours > 0
        own = [Memory("initial_cycles", f"{self.name}.cycles", hours)] if has_cycles else []
        return own + super().memories(case)

    def carry(self, past: ScheduleView) -> Self:
        if self.max_cycles_per_day is None:
            return super().carry(past)
        next_step = replace(past.case, parts={}, time=past.case.time.model_copy(update={"steps": past.steps + 1}))
        starts = _day_starts(next_step)
        if starts[-1]:
            cycles = 0.0
        elif f"{self.name}.cycles" in past.columns or f"{self.name}.power_mw" not in past.columns:
            cycles = past["cycles"][-1]
        else:  # a meter has the power alone
            today = np.flatnonzero(starts).max(initial=0)
            cycles = np.maximum(-past["power_mw"][today:], 0).sum() * self._cycles_per_mw(past.hours, self.max_mwh)
            cycles += 0.0 if starts.any() else self.initial_cycles
        return super().carry(past).with_fields(initial_cycles=float(np.clip(cycles, 0, self.max_cycles_per_day)))


def _day_starts(case: Case) -> Mask:
    """Whether each step is the first to begin in its local day."""
    from_the_step_before = replace(case, parts={}).window(-1, case.time.steps)
    return (np.diff(local_clock(from_the_step_before).day) != 0) | (case.time.hours >= 24)
