from collections.abc import Iterable
from functools import partial
from typing import ClassVar

import numpy as np

from hydromod.components.water.curves.curve import is_number
from hydromod.components.water.curves.tailwater_curve import NO_FALL_M, SeriesOrTailwaterCurve, TailwaterCurve
from hydromod.components.water.flow_ranges import flow_range_m3s, volumes_in_reach_m3
from hydromod.components.water.levels import Conduit, HeightReader, LevelTerms, Range, Rise, Surface
from hydromod.components.water.relaxation import energy_flows
from hydromod.components.water.reservoir import Reservoir
from hydromod.core import Block, Case, Check, Component, Expression, Quantity, Site, Solved, Step
from hydromod.core.kinds import is_shipped
from hydromod.core.power_bounds import big_m, require_finite
from hydromod.errors import Fault, a
from hydromod.solvers.bounds.enclosure import Function
from hydromod.solvers.bounds.terms import CurveOfSum
from hydromod.spec import Array


class Tailrace(Surface, Component):
    """The channel below a plant. It stores nothing and has one edge out. With q all that passes it, spill included:

        level = level_m(q)
        level = max(level_m(q), the level where its edge ends), with `backwater`

    Columns: `flow_m3s`, `level_m`.
    """

    takes = gives = ("water",)
    stores_nothing: ClassVar[bool] = True

    level_m: SeriesOrTailwaterCurve
    """A series, or `{polynomial}` or `{points}` of the flow through it."""
    backwater: bool = False
    """Whether the reservoir or river below can raise its level, as at an outlet that may be drowned."""

    @property
    def height_moves(self) -> bool:
        return isinstance(self.level_m, TailwaterCurve) and not self.level_m.is_flat

    def height_at(self, driver: Quantity) -> Quantity:
        return self.level_m.at(driver) if isinstance(self.level_m, TailwaterCurve) else self.level_m

    def height_between(self, low: float, high: float) -> Range:
        if not self.height_moves:
            return super().height_between(0.0, 0.0)
        levels_m = self.level_m.turning_points(low, high)[1]
        return levels_m.min(), levels_m.max() if np.isfinite(high) else np.inf

    def driver_range(self, case: Case) -> tuple[float, float]:
        low, high = flow_range_m3s(self, case)
        return max(low, 0.0), max(high, 0.0)

    def exact_height(self, site: Site, t: Step) -> Expression:
        if not self.height_moves:
            return float(self.level_m.at(0.0)) if isinstance(self.level_m, TailwaterCurve) else self.level_m[t]
        return self._level_when(self.driver(site, t), site.case)

    def _level_when(self, flow_m3s: Quantity, case: Case) -> Quantity:
        span_m3s = min(max(self.driver_range(case)[1], 1.0), 1e5)
        return self.level_m.expression(flow_m3s / span_m3s, 0.0, span_m3s)

    def rise_at(self, driver: Quantity, case: Case) -> Quantity:
        return (self.height_at(driver) if is_number(driver) else self._level_when(driver, case)) - self.datum_m

    def _backing_up(self, case: Case) -> Surface | None:
        ends = (case.components[edge.target] for edge in case.out_of(self, "water") if self.backwater)
        return next(
            (end for end in ends if isinstance(end, Surface) and not end.stores_nothing and end.has_level(case)), None
        )

    def level_from(self, case: Case, height_m: HeightReader, side: int = 1) -> Quantity:
        below = self._backing_up(case)
        return height_m(self, side) if below is None else np.maximum(height_m(self, side), height_m(below, side))

    def level(self, site: Site, t: Step) -> Expression:
        if hasattr(block := site.block(self), "backed_up_m"):
            return self.height(site, t) + block.backed_up_m[t]
        if (below := self._backing_up(site.case)) is None or self.height_moves or below.height_moves:
            return self.height(site, t)
        return np.maximum(self.height(site, t), below.height(site, t))

    def level_terms(self, site: Site) -> LevelTerms:
        given_m, rises = self.height_terms(site)
        if hasattr(site.block(self), "backed_up_m"):
            return given_m, [*rises, (site.by_step(1.0), Rise(self, "backed_up_m"))]
        if (below := self._backing_up(site.case)) is None or self.height_moves or below.height_moves:
            return given_m, rises
        return np.maximum(given_m, below.height_terms(site)[0]), []

    def _rise_range_m(self, case: Case) -> tuple[Array, Array] | None:
        """How far the level below may stand above its own, by step. None where that needs no variable."""
        edges = case.into(self, "water") + case.out_of(self, "water")
        ends = [case.components[name] for edge in edges for name in (edge.source, edge.target)]
        if (below := self._backing_up(case)) is None or not any(it.has_power or isinstance(it, Conduit) for it in ends):
            return None
        (own_low, own_high), (low_m, high_m) = self.height_range_m(case), below.height_range_m(case)
        if isinstance(below, Reservoir) and below.height_moves and below.name not in case.approximations:
            low_m, high_m = map(below.height_at, volumes_in_reach_m3(below, case))
        least_m, most_m = (np.broadcast_to(rise_m, case.time.steps) for rise_m in (low_m - own_high, high_m - own_low))
        moves = self.height_moves or below.height_moves
        return (least_m, most_m) if moves and (most_m > 0).any() and case.formulation != "fixed" else None

    def declare(self, block: Block, site: Site) -> None:
        block.flow_m3s = site.variable()
        if site.builder.is_relaxed and is_shipped(type(self)):
            block.regular_m3s, block.spilled_m3s = site.variable(low=-np.inf), site.variable()
        if self.has_rise(site):
            block.none_m3s = site.variable(high=0.0)
            self.declare_rise(site)
        if (rise_m := self._rise_range_m(site.case)) is not None:
            block.backed_up_m = site.variable(high=np.where(rise_m[1] > 0, np.inf, 0.0))

    def curve_of_driver(self, name: str, function: Function, site: Site) -> Expression:
        block = site.block(self)
        parts = block.regular_m3s, block.spilled_m3s, block.none_m3s
        return site.define(name, CurveOfSum(function), block.flow_m3s, *parts)

    def build(self, block: Block, site: Site) -> None:
        site.constrain("arriving", lambda t: block.flow_m3s[t] == site.water_in(t))
        site.constrain("leaving", lambda t: block.flow_m3s[t] == site.water_out(t))
        if (rise_m := self._rise_range_m(site.case)) is not None:
            self._back_up(block, site, *rise_m)

    def valid_constraints(self, block: Block, site: Site) -> None:
        if is_shipped(type(self)):
            parts = partial(energy_flows.regular_and_spilled, self, site, is_arriving=True)
            site.constrain("regular", lambda t: block.regular_m3s[t] == parts(t)[0])
            site.constrain("spilled", lambda t: block.spilled_m3s[t] == parts(t)[1])
        if self.has_rise(site):
            passing = energy_flows.flow_times(self, Rise(self), site)
            arriving = energy_flows.arriving_times(self, Rise(self), site)
            site.constrain("energy", lambda t: passing[t] == arriving(t))

    def _back_up(self, block: Block, site: Site, least_m: Array, most_m: Array) -> None:
        """backed_up = max(rise, 0), with a binary only in the steps in which the rise can have either sign."""
        below = self._backing_up(site.case)
        assert below is not None

        def slack_m(t: Step) -> Expression:
            return block.backed_up_m[t] - below.height(site, t) + self.height(site, t)

        may_switch = (least_m < 0) & (most_m > 0)
        require_finite(
            self, least_m[may_switch], "has backwater, and so needs a limit on its flow. Give its edge a max_m3s"
        )
        site.constrain("drowned", lambda t: slack_m(t) == 0, site.steps_where(~may_switch & (most_m > 0)))
        steps, least_m, most_m = site.steps_where(may_switch), -big_m(-least_m), big_m(most_m)
        block.is_drowned = site.binary(steps)
        site.constrain("backed_up", lambda t: slack_m(t) >= 0, steps)
        site.constrain("if_drowned", lambda t: slack_m(t) <= -least_m[t] * (1 - block.is_drowned[t]), steps)
        site.constrain("if_free", lambda t: block.backed_up_m[t] <= most_m[t] * block.is_drowned[t], steps)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {"flow_m3s": solved["flow_m3s"], "level_m": self.true_level_m(solved.view())}

    def audit(self, check: Check) -> None:
        flow_m3s = check["flow_m3s"]
        check.at_least("flow_m3s", flow_m3s, 0)
        check.equal("the water arriving", check.water_in, flow_m3s)
        check.equal("the water leaving", check.water_out, flow_m3s)
        check.equal("level_m", check["level_m"], self.true_level_m(check))
        if self.height_moves and (dip_m := self.level_m.dip_m(flow_m3s.min(), flow_m3s.max())) > NO_FALL_M:
            check.warn(f"level_m dips by {dip_m:.2g} m within the flows that pass it. Check its coefficients")
        if points := getattr(self.level_m, "points", None):
            first_m3s, last_m3s = points[0][0] * (1 - 1e-6), points[-1][0] * (1 + 1e-6)
            beyond = (flow_m3s > last_m3s) | ((flow_m3s > 1e-4) & (flow_m3s < first_m3s))
            if beyond.any():
                found = f"{flow_m3s[beyond][0]:.6g} m³/s at {check.when(beyond)}"
                check.warn(f"its flow of {found} lies beyond the points of level_m, which is taken to go on straight")

    def faults(self, case: Case) -> Iterable[Fault]:
        ins, outs = case.into(self, "water"), case.out_of(self, "water")
        if not ins or len(outs) != 1:
            yield Fault((), f"should have water edges in and just one out, and has {len(ins)} in and {len(outs)} out")
        elif self.backwater and self._backing_up(case) is None:
            below = case.components[outs[0].target]
            cause = (
                "has no level_m" if isinstance(below, Surface) and not below.stores_nothing else f"is {a(below.kind)}"
            )
            yield Fault(("backwater",), f"needs the level of a reservoir or river below, and {below.name} {cause}")
        elif self.height_moves and (peak_m3s := self.level_m.falls_from_m3s(*self.driver_range(case))) is not None:
            most_m3s = self.driver_range(case)[1]
            reach = f"up to {most_m3s:.6g} m³/s" if np.isfinite(most_m3s) else "any flow"
            advice = f"Mend the curve, or give {outs[0].name} a max_m3s"
            yield Fault(("level_m",), f"falls from {peak_m3s:.6g} m³/s on, and {reach} can reach it. {advice}")
