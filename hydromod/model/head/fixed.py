"""The `fixed` formulation: each level stays where it starts, and power is proportional to flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydromod.components import HydroMachine, Reservoir, River
from hydromod.components.water import hydraulics
from hydromod.components.water.edge import waterways
from hydromod.components.water.levels import Height, WaterBody
from hydromod.core import Block, Case, Check, Quantity, Site
from hydromod.core.power_bounds import require_finite
from hydromod.spec import Array


@dataclass(frozen=True)
class FixedHead:
    """Its power is proportional to its flow, as at the flow q0 of all units at full load:

        P[t] = q[t]·P(q0, h0)/q0

    h0 is the head with each lake as it starts, and with tunnels and tailraces as all machines at full load leave them.
    """

    full_flow_m3s: float
    heights_m: Mapping[str, float]  # of those that move

    @classmethod
    def of(cls, case: Case, name: str) -> "FixedHead":
        future = case.futures[0]
        machine: Any = future.components[name]
        heights_m, loaded = {}, future.derived(_without_spills)

        def hold(part: Height, side: int) -> float:
            if part.height_moves:
                range_m = part.height_range_m(loaded)
                heights_m[part.name] = float(
                    part.height_at(part.origin) if isinstance(part, Reservoir) else range_m[side > 0]
                )
            return 0.0

        hydraulics.head_from(machine, future, hold, 1 if machine.lifts else -1)
        require_finite(
            machine, list(heights_m.values()), "needs max_m3s to have a fixed head, as do the machines beside it"
        )
        if np.max(_head_m(machine, future, heights_m)) <= 0:  # it starts with no head, and would never get one
            for end, share_of_top in zip(hydraulics.ends(machine, future), (0.5, 0.0), strict=True):
                lakes = (part for part in end.heights(future) if isinstance(part, Reservoir) and part.height_moves)
                heights_m |= {
                    it.name: float(np.interp(share_of_top, (0, 1), it.height_range_m(future))) for it in lakes
                }
        head_m = float(np.mean(_head_m(machine, future, heights_m)))
        machines: list[Any] = [each.parts[name] for each in case.futures]
        flow_m3s = max(hydraulics.most_flow_m3s(each, head_m, head_m) for each in machines)
        # Past its greatest power, a turbine's max_m3s says nothing about how it runs.
        flows = np.linspace(0, flow_m3s if np.isfinite(flow_m3s) else 1.0, 1001)[1:]
        return cls(float(flows[machine.power_at(flows, head_m, machine.count).argmax()]), heights_m)

    def mw_per_m3s(self, machine: HydroMachine, case: Case) -> Array:
        head_m = np.broadcast_to(_head_m(machine, case, self.heights_m), case.time.steps)
        return machine.power_at(self.full_flow_m3s, head_m, machine.count) / self.full_flow_m3s

    def build(self, machine: HydroMachine, block: Block, site: Site) -> None:
        mw_per_m3s = self.mw_per_m3s(machine, site.case)
        site.constrain("conversion", lambda t: block.power_mw[t] == mw_per_m3s[t] * block.flow_m3s[t])

    def audit(self, machine: HydroMachine, check: Check) -> None:
        power_mw = self.mw_per_m3s(machine, check.case) * check["flow_m3s"]
        check.equal("power_mw at a fixed head", check["power_mw"], power_mw)


def _head_m(machine: HydroMachine, case: Case, heights_m: Mapping[str, float]) -> Quantity:
    def height_m(part: Height, _: int) -> Quantity:
        return heights_m[part.name] if part.name in heights_m else part.height_range_m(case)[0]

    return hydraulics.head_from(machine, case, height_m)


def _without_spills(case: Case) -> Case:
    """With no more in a bypass or spillway than must pass it."""
    edges: list[Any] = [case.edges[name] for name in waterways(case)]
    spills = [
        it
        for it in edges
        if isinstance(case.parts[it.source], Reservoir | River) and isinstance(case.parts[it.target], WaterBody)
    ]
    none = np.zeros(case.time.steps)
    return case.with_parts(*(it.with_fields(max_m3s=none if it.min_m3s is None else it.min_m3s) for it in spills))
