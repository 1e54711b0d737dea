"""The `piecewise` formulation: levels and losses as straight pieces, and power as cells over flow and head.

Power is linear in the head, so a cell needs only two heads: the least and the most that can be reached. Each step
is a mix of the four corners of one cell, and a binary for each inner knot says on which side of it the cell lies.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydromod.components import HydroMachine
from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Height
from hydromod.core import Block, Case, Check, Expression, Quantity, ScheduleView, Site, Step
from hydromod.spec import Array


@dataclass(frozen=True, eq=False)
class _Corner:
    units: int
    knot: int
    is_high: bool  # at the most head
    flow_m3s: float
    power_mw: Array
    weight: Any


@dataclass(frozen=True, eq=False)
class StraightPieces:
    """A lake's or a tailrace's level, or a tunnel's loss, as straight pieces of its volume or flow."""

    knots: Array

    def build(self, part: Height, block: Block, site: Site) -> None:
        weights, heights_m = [site.variable(high=1.0) for _ in self.knots], part.height_at(self.knots)
        for knot, weight in enumerate(weights):
            setattr(block, f"knot_{knot}", weight)

        def mix(values: Array, t: Step) -> Expression:
            return sum(value * weight[t] for value, weight in zip(values.tolist(), weights, strict=True))

        site.constrain("knots", lambda t: sum(weight[t] for weight in weights) == 1)
        site.constrain("mixed", lambda t: part.driver(site, t) == mix(part.scaled(self.knots), t))
        site.express("piecewise_m", lambda t: float(heights_m[0]) + mix(heights_m - heights_m[0], t))
        _choose_piece(block, site, len(weights), lambda t, knot: weights[knot][t])

    def pieces_of(self, part: Height, schedule: ScheduleView) -> Iterator[tuple[str, Quantity]]:
        """The binaries that put a schedule on its pieces, by column name."""
        for number, knot in enumerate(self.knots[1:-1], 1):
            yield f"{part.name}.beyond_{number}", part.true_driver(schedule) > knot


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Its flow, head and power are one mix, with weights w, of the corners c of one cell of flow and head:

    Σ w[c, t] = 1, q[t] = Σ w[c, t]·q[c], h[t] = Σ w[c, t]·h[c], P[t] = Σ w[c, t]·P(q[c], h[c])
    """

    flows_m3s: Sequence[Array]  # the knots with 1, 2, ... units on; or one set, where their number changes nothing
    knots: Mapping[str, Array]  # of the heights in its head that move

    def heads_m(self, machine: HydroMachine, case: Case) -> list[Array]:
        """The least and the most in each step, or the only one."""

        def extreme_m(part: Height, side: int) -> Quantity:
            if part.name not in self.knots:
                return part.height_range_m(case)[side > 0]
            return (max if side > 0 else min)(part.height_at(self.knots[part.name]))

        heads_m = (hydraulics.head_from(machine, case, extreme_m, side) for side in (-1, 1)[: 2 if self.knots else 1])
        return [np.broadcast_to(head_m, case.time.steps) for head_m in heads_m]

    def build(self, machine: HydroMachine, block: Block, site: Site) -> None:
        heads_m = self.heads_m(machine, site.case)
        corners = [
            _Corner(units, knot, bool(side), flow, machine.power_at(flow, head_m, units), site.variable(high=1.0))
            for units, flows in enumerate(self.flows_m3s, 1)
            for knot, flow in enumerate(flows.tolist())
            for side, head_m in enumerate(heads_m)
        ]
        for corner in corners:
            setattr(block, f"corner_{corner.units}_{corner.knot}_{corner.is_high:d}", corner.weight)

        def weight(t: Step, chosen: Callable[[_Corner], bool]) -> Expression:
            return sum(corner.weight[t] for corner in corners if chosen(corner))

        site.constrain("corners", lambda t: weight(t, lambda _: True) == 1)
        site.constrain("mixed_flow", lambda t: block.flow_m3s[t] == sum(c.flow_m3s * c.weight[t] for c in corners))
        site.constrain("conversion", lambda t: block.power_mw[t] == sum(c.power_mw[t] * c.weight[t] for c in corners))
        _choose_piece(block, site, len(self.flows_m3s[0]), lambda t, knot: weight(t, lambda c: c.knot == knot))
        if machine.is_committed:  # it only tightens the relaxation
            site.constrain("running", lambda t: weight(t, lambda c: c.knot > 0) <= block.units_on[t])
        if len(self.flows_m3s) > 1:
            _choose_units(block, site, machine.count, lambda t, units: weight(t, lambda c: c.units == units))
        if self.knots:
            (upper, lower), (low_m, high_m) = hydraulics.ends(machine, site.case), heads_m

            @block.Constraint(site.steps)
            def mixed_head(block: Block, t: Step) -> Expression:
                mixed_m = low_m[t] + (high_m[t] - low_m[t]) * weight(t, lambda c: c.is_high)
                return upper.level(site, t) - lower.level(site, t) == mixed_m

    def pieces_of(self, machine: HydroMachine, schedule: ScheduleView) -> Iterator[tuple[str, Any]]:
        """The binaries that put a schedule into its cells, by column name."""
        knots = np.array(self.flows_m3s)[self._sheet(schedule)]
        for knot in range(1, knots.shape[1] - 1):
            is_running = schedule["flow_m3s"] > 1e-6  # at its least flow, a unit belongs in the cell above
            yield f"{machine.name}.beyond_{knot}", is_running & (schedule["flow_m3s"] > knots[:, knot] * (1 - 1e-6))

    def _sheet(self, schedule: ScheduleView) -> Any:
        return np.clip(schedule["units_on"].round().astype(int), 1, len(self.flows_m3s)) - 1

    def audit(self, machine: HydroMachine, check: Check) -> None:
        head_m = hydraulics.head_from(machine, check.case, lambda part, _: self._height_m(part, check.of(part.name)))
        heads_m, flow_m3s = self.heads_m(machine, check.case), check["flow_m3s"]
        ranges_mw = [
            power_range_mw(machine, units, knots, (heads_m[0], heads_m[-1]), flow_m3s, head_m)
            for units, knots in enumerate(self.flows_m3s, 1)
        ]
        least_mw, most_mw = np.array(ranges_mw)[self._sheet(check), :, np.arange(check.steps)].T
        # The weights are right only to the solver's tolerance, which the corners multiply.
        check.within("power_mw in its cell", check["power_mw"], least_mw, most_mw, max(0.1 * most_mw.max(), 1.0))

    def _height_m(self, part: Height, schedule: ScheduleView) -> Quantity:
        if (knots := self.knots.get(part.name)) is None:
            return part.true_height_m(schedule)
        return np.interp(part.true_driver(schedule), knots, part.height_at(knots))


def power_range_mw(
    machine: HydroMachine, units: int, knots_m3s: Array, heads_m: tuple[Any, Any], flow_m3s: Array, head_m: Array
) -> tuple[Array, Array]:
    """The least and the most power that a mix of corners can give: the cell cut along either diagonal."""
    piece, (low_m, high_m) = np.clip(np.searchsorted(knots_m3s, flow_m3s) - 1, 0, len(knots_m3s) - 2), heads_m
    left, right = knots_m3s[piece], knots_m3s[piece + 1]
    x, y = (flow_m3s - left) / (right - left), (head_m - low_m) / np.where(high_m > low_m, high_m - low_m, np.inf)
    p00, p01, p10, p11 = (machine.power_at(flow, head, units) for flow in (left, right) for head in heads_m)
    plane, twist = p00 + x * (p10 - p00) + y * (p01 - p00), p11 - p10 - p01 + p00
    one, other = plane + twist * np.maximum(x + y - 1, 0), plane + twist * np.minimum(x, y)
    return np.minimum(one, other), np.maximum(one, other)


def _choose_piece(block: Block, site: Site, knots: int, weight: Callable[[Step, int], Expression]) -> None:
    """No weight lies on both sides of an inner knot, so only two neighbours have any."""

    def divide_at(knot: int) -> None:
        setattr(block, f"beyond_{knot}", beyond := site.binary())
        site.constrain(f"above_{knot}", lambda t: sum(weight(t, k) for k in range(knot + 1, knots)) <= beyond[t])
        site.constrain(f"below_{knot}", lambda t: sum(weight(t, k) for k in range(knot)) <= 1 - beyond[t])

    for knot in range(1, knots - 1):
        divide_at(knot)


def _choose_units(block: Block, site: Site, count: int, weight: Callable[[Step, int], Expression]) -> None:
    """Only the corners for the number of units on have weight. With none on, those for one do."""

    def switch(units: int) -> Any:
        setattr(block, f"has_{units}_on", is_on := site.binary())
        site.constrain(f"corners_of_{units}", lambda t: weight(t, units) == is_on[t])
        return is_on

    switches = {units: switch(units) for units in range(2, count + 1)}
    site.constrain("least_on", lambda t: block.units_on[t] >= sum(n * on[t] for n, on in switches.items()))
    site.constrain("most_on", lambda t: block.units_on[t] <= 1 + sum((n - 1) * on[t] for n, on in switches.items()))
