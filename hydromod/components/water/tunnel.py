from collections.abc import Iterable

import numpy as np

from hydromod.components.water.flow_ranges import flow_range_m3s
from hydromod.components.water.levels import Conduit, Rise, Surface, WaterBody
from hydromod.components.water.relaxation import energy_flows
from hydromod.components.water.tunnel_network import is_open, network, tunnel_ends
from hydromod.core import Block, Case, Check, Component, Expression, Quantity, Site, Solved, Step
from hydromod.data.values import NonNegativeNumberOrSeries, NonNegativeSeries
from hydromod.errors import Fault, a
from hydromod.spec import Array, NonNegative


class Tunnel(Conduit, Component):
    """Any pipe under pressure, a penstock too. It has one edge in and one out, and its flow q may be negative.

        level before − level after = k·q·|q|, while it is open
        −max_m3s[t] ≤ q[t] ≤ max_m3s[t]

    Closed, it carries nothing and ties no levels.

    Columns: `flow_m3s`, and `loss_m`, which is k·q·|q|.
    """

    takes = gives = ("water",)

    loss_m_per_m3s2: NonNegative
    """k: the head lost for each (m³/s)²."""
    max_m3s: NonNegativeSeries | None = None
    """The most that it carries, either way."""
    open: NonNegativeNumberOrSeries = 1.0
    """1 in the steps in which it is open, and 0 in those in which it is closed."""

    @property
    def height_moves(self) -> bool:
        return self.loss_m_per_m3s2 > 0

    def height_at(self, driver: Quantity) -> Quantity:
        return self.loss_m_per_m3s2 * driver * abs(driver)

    def rise_at(self, driver: Quantity, case: Case) -> Quantity:
        return self.height_at(driver)

    def driver_range(self, case: Case) -> tuple[float, float]:
        return flow_range_m3s(self, case)

    def exact_height(self, site: Site, t: Step) -> Expression:
        if not self.height_moves:
            return 0.0
        (low, high), flow_m3s = self.driver_range(site.case), self.driver(site, t)
        if low < 0 < high:
            return self.height_at(flow_m3s)
        return (self.loss_m_per_m3s2 if low >= 0 else -self.loss_m_per_m3s2) * flow_m3s**2

    def declare(self, block: Block, site: Site) -> None:
        # The bounds give the direction. Beyond that they are loose, so that a limit's price goes to the limit.
        low, high = self.driver_range(site.case)
        block.flow_m3s = site.variable(
            low=0.0 if low >= 0 else 10 * low - 1, high=0.0 if low < 0 and high <= 0 else 10 * high + 1
        )
        for edge in site.case.into(self, "water") + site.case.out_of(self, "water"):
            site.express("flow", lambda t: block.flow_m3s[t], on=edge)
        if self.has_rise(site):
            self.declare_rise(site)

    def build(self, block: Block, site: Site) -> None:
        case = site.case
        if (most_m3s := self.max_m3s) is not None:
            site.constrain("max_m3s", lambda t: block.flow_m3s[t] <= most_m3s[t])
            site.constrain("max_m3s_backwards", lambda t: block.flow_m3s[t] >= -most_m3s[t])
            site.price_as("max_m3s_backwards", self, "max_m3s")
        if (is_closed := ~is_open(self, case)).any():
            site.constrain("open", lambda t: block.flow_m3s[t] == 0, site.steps_where(is_closed))
        if not (in_loop := network(case).loops[self.name]).any():
            return
        (before, after), steps = self._ends(case), site.steps_where(in_loop)
        if self._joins_given_levels(case):
            drop_m = np.broadcast_to(before.level_range_m(case)[0] - after.level_range_m(case)[0], len(site.steps))
            driven_m3s = np.sign(drop_m) * np.sqrt(abs(drop_m) / self.loss_m_per_m3s2)
            site.constrain("levels", lambda t: block.flow_m3s[t] == driven_m3s[t], steps)
        else:
            site.constrain(
                "levels", lambda t: before.level(site, t) - after.level(site, t) == self.height(site, t), steps
            )

    def valid_constraints(self, block: Block, site: Site) -> None:
        """The true range of its flow, and the equation of its levels times that flow."""
        case, ends = site.case, self._ends(site.case)
        low_m3s, high_m3s = self.driver_range(case)
        if energy_flows.are_known(case, self, *ends) and np.isfinite([low_m3s, high_m3s]).all():
            site.constrain("least_flow", lambda t: block.flow_m3s[t] >= low_m3s - 1e-6)
            site.constrain("most_flow", lambda t: block.flow_m3s[t] <= high_m3s + 1e-6)
        if self.closes_a_loop(case) and energy_flows.are_known(case, self, *ends):
            before, after = (energy_flows.flow_times_level(self, end, site) for end in ends)
            lost = energy_flows.flow_times(self, Rise(self), site) if self.height_moves else site.by_step(0.0)
            steps = site.steps_where(network(case).loops[self.name])
            site.constrain("energy", lambda t: before(t) - after(t) == lost[t], steps)

    def _ends(self, case: Case) -> tuple[WaterBody, WaterBody]:
        ends = tunnel_ends(self, case)
        assert ends is not None
        return ends

    def _joins_given_levels(self, case: Case) -> bool:
        return not any(part.height_moves for end in self._ends(case) for part in end.heights(case))

    def closes_a_loop(self, case: Case) -> bool:
        """Whether levels that move decide its flow, as between two lakes. No linear formulation can follow that."""
        return bool(network(case).loops[self.name].any()) and not self._joins_given_levels(case)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {"flow_m3s": solved["flow_m3s"], "loss_m": self.height_at(solved["flow_m3s"])}

    def audit(self, check: Check) -> None:
        flow_m3s, is_in_use = check["flow_m3s"], is_open(self, check.case)
        check.equal("the water arriving", check.water_in, flow_m3s)
        check.equal("the water leaving", check.water_out, flow_m3s)
        check.within("flow_m3s, either way,", abs(flow_m3s), None, self.max_m3s)
        check.equal("flow_m3s while it is closed", flow_m3s * ~is_in_use, 0)
        check.equal("loss_m", check["loss_m"], self.height_at(flow_m3s))
        before_m, after_m = (end.true_level_m(check.of(end.name)) for end in self._ends(check.case))
        check.equal("the level before it less that after it", (before_m - after_m) * is_in_use, check["loss_m"])

    def faults(self, case: Case) -> Iterable[Fault]:
        ins, outs = case.into(self, "water"), case.out_of(self, "water")
        ends = [case.components[name] for name in [*(edge.source for edge in ins), *(edge.target for edge in outs)]]
        if not np.isin(self.open, (0, 1)).all():
            yield Fault(("open",), f"should be 0 or 1, not {np.setdiff1d(self.open, (0, 1))[0]:g}")
        if not len(ins) == len(outs) == 1:
            yield Fault((), f"should have one water edge in and one out, and has {len(ins)} in and {len(outs)} out")
        elif odd := [end for end in ends if not isinstance(end, WaterBody)]:
            needed = "needs a reservoir, river, junction or tailrace at each end"
            yield Fault((), f"{needed}, and {odd[0].name} is {a(odd[0].kind)}. Put a junction between them")
        elif bare := [end for end in ends if isinstance(end, Surface) and not end.has_level(case)]:
            yield Fault((), f"needs a level at each end, and {bare[0].name} has no level_m")
        elif not self.height_moves and network(case).loops[self.name].any() and self._joins_given_levels(case):
            yield Fault(
                ("loss_m_per_m3s2",),
                "should be above 0: the levels at its ends are given, so only its loss can decide its flow",
            )
