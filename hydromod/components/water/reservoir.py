from collections.abc import Iterable
from functools import lru_cache, partial
from typing import ClassVar, Literal, Self

import numpy as np

from hydromod.components.storage import content as storage
from hydromod.components.storage.final_value import FinalValue
from hydromod.components.water import closed_loop, downstream, flow_ranges
from hydromod.components.water.curves.curve import spline_at
from hydromod.components.water.curves.level_curve import LevelCurve, SeriesOrCurve
from hydromod.components.water.levels import Lake, Range
from hydromod.components.water.relaxation import energy_flows, potential_energy
from hydromod.core import Block, Case, Check, Expression, Quantity, ScheduleView, Site, Solved, Step
from hydromod.core.sizing import SeriesOrSize, largest
from hydromod.data.values import NonNegativeSeries, Series, at_step
from hydromod.errors import Fault
from hydromod.solvers.bounds.enclosure import Spline
from hydromod.solvers.bounds.terms import CurveOf
from hydromod.spec import Array, NonNegative

SHARE_OF_END = {"start": 0.0, "mid": 0.5, "end": 1.0}


@lru_cache(maxsize=1024)
def _level_range_m(curve: LevelCurve, low_m3: float, high_m3: float) -> Range:
    """Every window of a backtest asks many times."""
    levels_m = curve.sampled(low_m3, high_m3)[1]
    return levels_m.min(), levels_m.max()


class Reservoir(Lake):
    """A lake or pond, counted in m³. It spills only by its edges.

        V[t] = V[t−1] + 3600·Δ·(arriving[t] − leaving[t] + inflow_m3s[t])
        min_m3[t] ≤ V[t] ≤ max_m3[t]
        V[−1] = initial_m3, or V[end] if it is cyclic
        V[end] = final_m3
        V[end] ≥ final_min_m3
        it earns  final_value_per_m3·V[end], once
        level[t] = level_m(the volume that head_at names)

    Columns: `volume_m3` at the step's end, `level_m` at the volume that `head_at` names, and `water_value`: what one
    more m³ would add. Where a closed loop's basin is sized, its lowest one gets `filled_m3` of water in the first step.
    """

    unit, content, scale = "m3", "volume_m3", 3600.0
    variable, inflow_field = "stored", "inflow_m3s"
    follows: ClassVar[str] = "volume_m3"

    cyclic: bool = False
    """Whether the optimiser chooses one content for both the start and the end."""
    max_m3: SeriesOrSize
    """The most that it holds, which may be 0. It may be a `size`."""
    min_m3: NonNegativeSeries | None = None
    """The least that it holds. Absent: 0."""
    initial_m3: NonNegative | None = None
    """What it holds before the first step. Give this or `cyclic`."""
    final_m3: NonNegative | None = None
    """What it must hold after the last step."""
    final_min_m3: NonNegative | None = None
    """The least that it holds after the last step."""
    final_value_per_m3: FinalValue = 0.0
    """The value of what is left: a number, or `{up_to}` for one that falls as it fills. It is not profit."""
    inflow_m3s: Series | None = None
    """The natural inflow, less evaporation and withdrawals."""
    level_m: SeriesOrCurve | None = None
    """The water's level: a series for a fixed head, or `{polynomial}` or `{points}` of the volume."""
    head_at: Literal["start", "mid", "end"] = "mid"
    """Which volume of a step gives its level. `mid` is the mean of the other two."""

    @property
    def range_m3(self) -> tuple[float, float]:
        """Every volume that it may hold. A window of a longer plan can start outside its own limits."""
        start = [] if self.initial_m3 is None else [self.initial_m3]
        least, most = 0.0 if self.min_m3 is None else self.min_m3.min(), np.max(largest(self.max_m3))
        return float(min([least, *start])), float(max([most, *start]))

    @property
    def origin(self) -> float:
        return sum(self.range_m3) / 2 if self.cyclic else self.initial

    @property
    def height_moves(self) -> bool:
        return isinstance(self.level_m, LevelCurve) and not self.level_m.is_flat and self.range_m3[0] < self.range_m3[1]

    def height_at(self, driver: Quantity) -> Quantity:
        return self.level_m.at(driver) if isinstance(self.level_m, LevelCurve) else self.level_m

    def driver_range(self, case: Case) -> tuple[float, float]:
        return self.range_m3

    def height_range_m(self, case: Case) -> Range:
        if not isinstance(self.level_m, LevelCurve):
            return self.level_m, self.level_m
        return _level_range_m(self.level_m, *self.range_m3)

    def faults(self, case: Case) -> Iterable[Fault]:
        if self.initial_m3 is None and not self.cyclic and self.range_m3[1]:
            yield Fault(("initial_m3",), "is required, unless the reservoir is cyclic")
        elif faults := [*super().faults(case), *storage.faults(self, case)]:
            yield from faults
        elif isinstance(self.level_m, LevelCurve):
            yield from (fault.under("level_m") for fault in self.level_m.faults(*self.range_m3))

    def mwh_per_unit(self, case: Case, onward: bool = True) -> float:
        return downstream.mwh_per_m3(case, self, onward)

    def discharge_mw(self, case: Case) -> float:
        return sum(turbine.count * turbine.max_mw.max() for turbine in downstream.turbines_below(case, self))

    def most_changes(self, case: Case) -> tuple[Array, Array]:
        return flow_ranges.most_changes_m3(self, case)

    def for_long_steps(self) -> Self:
        """A long step leaves its start far behind."""
        return self.with_fields(head_at="mid") if self.head_at == "start" else self

    def net_inflow(self, schedule: ScheduleView) -> Array:
        inflow_m3s = 0.0 if self.inflow_m3s is None else self.inflow_m3s
        filled_m3 = schedule["filled_m3"] if closed_loop.is_filled(schedule.case, self) else 0.0
        return 3600 * schedule.hours * (schedule.water_in - schedule.water_out + inflow_m3s) + filled_m3

    def declare(self, block: Block, site: Site) -> None:
        storage.declare_size(self, block, site)
        block.stored = site.variable(low=self.scaled(0.0), guess=0.0)
        site.express("volume_m3", lambda t: self.origin + self.scale * block.stored[t])
        if self.has_rise(site):
            self.declare_rise(site)

    @property
    def datum_m(self) -> float:
        return float(self.height_at(self.origin))

    def rise_spline(self) -> Spline:
        """Of what is stored."""
        assert isinstance(self.level_m, LevelCurve)
        return self.level_m.rise(self.origin, self.scale, *self.range_m3)

    def declare_rise(self, site: Site) -> None:
        driver = site.block(self).stored if self.head_at == "end" else site.name("at_head", partial(self.driver, site))
        site.define("rise_m", CurveOf(partial(spline_at, self.rise_spline())), driver)

    def driver(self, site: Site, t: Step) -> Expression:
        """What is stored at the moment that `head_at` names."""
        share = SHARE_OF_END[self.head_at]
        ends = [(share, site.block(self).stored[t]), (1 - share, self.stored_before(site, t))]
        return sum(weight * stored for weight, stored in ends if weight)

    def exact_height(self, site: Site, t: Step) -> Expression:
        if not isinstance(self.level_m, LevelCurve):
            return at_step(self.level_m, t)
        if not self.height_moves:
            return float(self.level_m.at(self.origin))
        return self.level_when(self.driver(site, t))

    def level_when(self, stored: Expression) -> Expression:
        assert isinstance(self.level_m, LevelCurve)
        span_m3 = self.range_m3[1] - self.range_m3[0] or 1.0
        return self.level_m.expression(stored * (self.scale / span_m3), self.origin, span_m3)

    def build(self, block: Block, site: Site) -> None:
        storage.limit_content(self, block, site)
        storage.earn_final_value(self, block, site)
        if is_filled := closed_loop.is_filled(site.case, self):
            block.filled = site.variable(high=np.where(np.arange(len(site.steps)) == 0, np.inf, 0.0))

        @block.Constraint(site.steps)
        def balance(block: Block, t: Step) -> Expression:
            net_m3s = site.water_in(t) - site.water_out(t) + (0.0 if self.inflow_m3s is None else self.inflow_m3s[t])
            stored = self.stored_before(site, t) + site.hours * net_m3s
            return block.stored[t] == (stored + block.filled[t] if is_filled else stored)

    def build_called(self, block: Block, site: Site) -> None:
        state = self.state(len(site.steps))
        site.constrain("max_m3", lambda t: block.stored[t] <= state.ceiling(block, t))
        site.constrain("min_m3", lambda t: block.stored[t] >= state.floor(t))

    def audit_called(self, check: Check) -> None:
        check.within("volume_m3", check["volume_m3"], *self.limits(check), self.scale, self.start(check))

    def valid_constraints(self, block: Block, site: Site) -> None:
        if self.has_rise(site) and energy_flows.gives_head(self, site.case):
            potential_energy.balance(self, block, site, SHARE_OF_END[self.head_at])

    def true_driver(self, schedule: ScheduleView) -> Array:
        share = SHARE_OF_END[self.head_at]
        return share * schedule["volume_m3"] + (1 - share) * self.content_before(schedule)

    def true_height_m(self, schedule: ScheduleView) -> Quantity:
        return self.height_at(self.true_driver(schedule)) if isinstance(self.level_m, LevelCurve) else self.level_m

    def schedule(self, solved: Solved) -> dict[str, Array]:
        columns = storage.columns(self, solved)
        if closed_loop.is_filled(solved.case, self):
            columns["filled_m3"] = self.scale * solved["filled"]
        if self.level_m is not None:
            columns["level_m"] = self.true_level_m(solved.view())
        return columns

    def audit(self, check: Check) -> None:
        storage.audit(self, check)
        if closed_loop.is_filled(check.case, self):
            check.within(
                "filled_m3", check["filled_m3"], 0, np.where(np.arange(check.steps) == 0, np.inf, 0), self.scale
            )
        elif check.case.is_sized and any(it.is_sized_at(self) for it in check.case.derived(closed_loop.closed_loops)):
            cause = "gets no water for a larger basin: sizing adds water to a closed loop only if every head is fixed"
            check.warn(f"{cause}. Raise its initial_m3, or use `appraise`")
        change_m3 = check["volume_m3"] - self.content_before(check)
        check.equal("the change of volume_m3", change_m3, self.net_inflow(check), self.scale)
        if self.level_m is not None:
            check.equal("level_m", check["level_m"], self.true_level_m(check))
        if isinstance(self.level_m, LevelCurve) and (dip_m := self.level_m.dip_m(*self.range_m3)) > 1e-6:
            check.warn(f"level_m falls by {dip_m:.3g} m where the volume rises. Check its coefficients")
