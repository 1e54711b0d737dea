from collections.abc import Iterable
from typing import Any

import numpy as np

from hydromod.components.storage import content as storage
from hydromod.components.storage.final_value import FinalValue
from hydromod.components.storage.store import Store
from hydromod.core import Block, Case, Check, Expression, ScheduleView, Site, Solved, Step
from hydromod.core.power_bounds import power_range_mw
from hydromod.core.sizing import SeriesOrSize
from hydromod.data.values import NonNegativeSeries
from hydromod.errors import Fault
from hydromod.spec import Array, Fraction, NonNegative


class EnergyReservoir(Store):
    """A reservoir counted in MWh, which spills only its inflow. It needs no lower end: `pump -> upper -> turbine`.

        E[t] = (1 − loss_per_hour)^Δ·E[t−1] + Δ·(η·pump[t] − turbine[t]/η + inflow_mw[t] − spill[t])
        min_mwh[t] ≤ E[t] ≤ max_mwh[t]
        0 ≤ spill[t] ≤ inflow_mw[t]
        E[−1] = initial_mwh, or E[end] if it is cyclic
        E[end] = final_mwh
        E[end] ≥ final_min_mwh
        it earns  final_value_per_mwh·E[end], once

    Columns: `energy_mwh` at the step's end, `spill_mw`, and `water_value`: what one more MWh would add.
    """

    unit, content = "mwh", "energy_mwh"

    cyclic: bool = False
    """Whether the optimiser chooses one content for both the start and the end."""
    max_mwh: SeriesOrSize
    """The most that it holds. It may be a `size`."""
    min_mwh: NonNegativeSeries | None = None
    """The least that it holds. Absent: 0."""
    initial_mwh: NonNegative | None = None
    """What it holds before the first step. Absent: 0."""
    final_mwh: NonNegative | None = None
    """What it must hold after the last step."""
    final_min_mwh: NonNegative | None = None
    """The least that it holds after the last step."""
    final_value_per_mwh: FinalValue = 0.0
    """The value of what is left: a number, or `{up_to}` for one that falls as it fills. It is not profit."""
    inflow_mw: NonNegativeSeries | None = None
    """The natural inflow."""
    loss_per_hour: Fraction = 0.0
    """The share of the content that is lost each hour."""

    def faults(self, case: Case) -> Iterable[Fault]:
        return [*super().faults(case), *storage.faults(self, case)]

    def on_energy(self, case: Case) -> bool:
        return True

    def mwh_per_unit(self, case: Case, onward: bool = True) -> float:
        return max((1 / turbine.stored_mw(1.0) for turbine in self._machines(case)[1]), default=0.0)

    def discharge_mw(self, case: Case) -> float:
        return sum(turbine.count * turbine.max_mw.max() for turbine in self._machines(case)[1])

    def _machines(self, case: Case) -> tuple[list[Any], list[Any]]:
        """Its pumps, and its turbines."""
        pumps = [case.components[edge.source] for edge in case.into(self, "water")]
        return pumps, [case.components[edge.target] for edge in case.out_of(self, "water")]

    def most_changes(self, case: Case) -> tuple[Array, Array]:
        """All its inflow may be spilled."""

        def most_mw(machine: Any) -> Any:
            return machine.stored_mw(power_range_mw(case, machine)[1]) if hasattr(machine, "stored_mw") else np.inf

        none, (pumps, turbines) = np.zeros(case.time.steps), self._machines(case)
        arriving_mw = sum(map(most_mw, pumps), none if self.inflow_mw is None else self.inflow_mw)
        return case.time.hours * arriving_mw, case.time.hours * sum(map(most_mw, turbines), none)

    def net_inflow(self, schedule: ScheduleView) -> Array:
        pumped_mw, drawn_mw = (
            sum(machine.stored_mw(schedule.of(machine)["power_mw"]) for machine in machines)
            for machines in self._machines(schedule.case)
        )
        inflow_mw = 0.0 if self.inflow_mw is None else self.inflow_mw
        return schedule.hours * (inflow_mw - schedule["spill_mw"] + pumped_mw - drawn_mw)

    def declare(self, block: Block, site: Site) -> None:
        storage.declare_size(self, block, site)
        block.energy_mwh = site.variable()
        if self.inflow_mw is not None:
            block.spill_mw = site.variable(high=self.inflow_mw)

    def build(self, block: Block, site: Site) -> None:
        storage.limit_content(self, block, site)
        storage.earn_final_value(self, block, site)
        retained = (1 - self.loss_per_hour) ** site.hours

        @block.Constraint(site.steps)
        def balance(block: Block, t: Step) -> Expression:
            net_mw = site.water_in(t) - site.water_out(t)
            if self.inflow_mw is not None:
                net_mw = net_mw + self.inflow_mw[t] - block.spill_mw[t]
            return block.energy_mwh[t] == retained * self.stored_before(site, t) + site.hours * net_mw

    def schedule(self, solved: Solved) -> dict[str, Array]:
        spill_mw = np.zeros(solved.case.time.steps) if self.inflow_mw is None else solved["spill_mw"]
        return storage.columns(self, solved) | {"spill_mw": spill_mw}

    def audit(self, check: Check) -> None:
        storage.audit(self, check)
        check.within("spill_mw", check["spill_mw"], 0, 0.0 if self.inflow_mw is None else self.inflow_mw)
        check.equal("energy_mwh", check["energy_mwh"], self.balanced(check), origin=self.start(check))
