from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from hydromod.components.water.levels import HeightReader, LevelTerms, Surface, WaterBody
from hydromod.components.water.relaxation import energy_flows
from hydromod.components.water.tunnel_network import Steps, network
from hydromod.core import Block, Case, Check, Component, Expression, Quantity, Site, Solved, Step
from hydromod.data.values import NumberOrSeries, at_step
from hydromod.errors import Fault
from hydromod.spec import Array


class Junction(WaterBody, Component):
    """Where waterways meet. It stores nothing.

        arriving[t] + inflow_m3s[t] = leaving[t]

    Its level is the pressure head that its tunnels give it, and a machine takes its head from there. While closed
    tunnels cut it off, its machines stand still. With no tunnel it only joins streams, and has no level.

    Columns: `flow_m3s`, the sum over the edges that leave it, and `level_m` where it has one.
    """

    takes = gives = ("water",)
    stores_nothing: ClassVar[bool] = True

    inflow_m3s: NumberOrSeries = 0.0
    """What enters here from outside, such as a creek."""

    def surfaces(self, case: Case) -> list[Surface]:
        parts: Any = case.components
        return [parts[name] for name in network(case).surfaces[self.name]]

    def has_level(self, case: Case) -> bool:
        return bool(surfaces := self.surfaces(case)) and all(surface.has_level(case) for surface in surfaces)

    def is_cut_off(self, case: Case) -> Quantity:
        return network(case).cut_off[self.name]

    def _way(self, case: Case) -> tuple[list[tuple[Any, Steps]], list[tuple[Any, int, Steps]]]:
        """The surfaces and the tunnels that its level is reckoned by, each with the steps in which it is."""
        found, parts = network(case), case.components
        sources = [(parts[name], steps) for name, steps in found.sources[self.name].items()]
        return sources, [(parts[name], sign, steps) for (name, sign), steps in found.losses[self.name].items()]

    def level_from(self, case: Case, height_m: HeightReader, side: int = 1) -> Quantity:
        sources, losses = self._way(case)
        terms = [(surface.level_from(case, height_m, side), steps) for surface, steps in sources]
        terms += [(sign * height_m(tunnel, sign * side), steps) for tunnel, sign, steps in losses]
        return sum(np.where(steps, amount_m, 0.0) for amount_m, steps in terms)

    def level(self, site: Site, t: Step) -> Expression:
        sources, losses = self._way(site.case)
        terms = [(surface.level(site, t), steps) for surface, steps in sources]
        terms += [(sign * tunnel.height(site, t), steps) for tunnel, sign, steps in losses]
        return sum(amount_m if steps.all() else (1.0 * steps[t]) * amount_m for amount_m, steps in terms)

    def level_terms(self, site: Site) -> LevelTerms:
        sources, losses = self._way(site.case)
        parts = [(surface.level_terms(site), 1.0 * steps) for surface, steps in sources]
        parts += [(tunnel.height_terms(site), 1.0 * sign * steps) for tunnel, sign, steps in losses]
        given_m = site.by_step(sum(share * given_m for (given_m, _), share in parts))
        return given_m, [(share * weight, rise) for (_, rises), share in parts for weight, rise in rises]

    def build(self, block: Block, site: Site) -> None:
        site.express("flow_m3s", site.water_out)
        site.constrain("balance", lambda t: site.water_out(t) - site.water_in(t) == at_step(self.inflow_m3s, t))

    def valid_constraints(self, block: Block, site: Site) -> None:
        if self.has_level(site.case) and energy_flows.are_known(site.case, self):
            for number, (_, rise) in enumerate(self.level_terms(site)[1]):
                net = energy_flows.net_inflow_times(self, rise, site)
                site.constrain(f"energy_{number}", lambda t, net=net: net(t) == 0)  # type: ignore[misc]

    def schedule(self, solved: Solved) -> dict[str, Array]:
        level = {"level_m": self.true_level_m(solved.view())} if self.has_level(solved.case) else {}
        return {"flow_m3s": solved["flow_m3s"], **level}

    def audit(self, check: Check) -> None:
        check.equal("flow_m3s", check["flow_m3s"], check.water_out)
        check.equal("the water leaving", check.water_out, check.water_in + self.inflow_m3s)
        if self.has_level(check.case):
            check.equal("level_m", check["level_m"], self.true_level_m(check))

    def faults(self, case: Case) -> Iterable[Fault]:
        yield from super().faults(case)
        ends = [edge.source for edge in case.into(self, "water")] + [edge.target for edge in case.out_of(self, "water")]
        if (machines := [name for name in ends if hasattr(case.components[name], "lifts")]) and not self.surfaces(case):
            advice = "Join it by a tunnel to a reservoir, river or tailrace, or make it a reservoir with max_m3 0"
            yield Fault((), f"has no level, and {machines[0]} takes its head from there. {advice}")
