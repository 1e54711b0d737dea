"""The `fixed` formulation: each level stays where it starts, and power is proportional to flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydromod.components import HydroMachine
from hydromod.components.water import hydraulics
from hydromod.core import Block, Case, Check, Site
from hydromod.spec import Array


@dataclass(frozen=True)
class FixedHead:
    """P = q·P(q*, h*)/q*, where q* is the flow of all units at full load, and h* the head before the first step."""

    full_flow_m3s: float
    levels_m: Mapping[str, float]  # of the ends whose level moves

    @classmethod
    def of(cls, case: Case, name: str) -> "FixedHead":
        future = case.futures[0]
        machine: Any = future.components[name]
        upper, lower = ends = hydraulics.ends(machine, future)
        moving = [end for end in ends if end.level_moves]
        levels_m = {end.name: float(end.level_m.at(end.origin)) for end in moving}
        if np.max(_head_m(ends, levels_m)) <= 0:  # it starts with no head, and would never get one
            share_of_top = {upper.name: 0.5, lower.name: 0.0}
            levels_m = {
                end.name: float(np.interp(share_of_top[end.name], (0, 1), end.level_range_m())) for end in moving
            }
        head_m = np.mean(_head_m(ends, levels_m))
        machines: list[Any] = [each.parts[name] for each in case.futures]
        flow_m3s = max(hydraulics.most_flow_m3s(each, head_m, head_m) for each in machines)
        # Past its greatest power, a turbine's max_m3s says nothing about how it runs.
        flows = np.linspace(0, flow_m3s if np.isfinite(flow_m3s) else 1.0, 1001)[1:]
        return cls(float(flows[machine.power_at(flows, head_m, machine.count).argmax()]), levels_m)

    def mw_per_m3s(self, machine: HydroMachine, case: Case) -> Array:
        head_m = np.broadcast_to(_head_m(hydraulics.ends(machine, case), self.levels_m), case.time.steps)
        return machine.power_at(self.full_flow_m3s, head_m, machine.count) / self.full_flow_m3s

    def build(self, machine: HydroMachine, block: Block, site: Site) -> None:
        mw_per_m3s = self.mw_per_m3s(machine, site.case)
        site.constrain("conversion", lambda t: block.power_mw[t] == mw_per_m3s[t] * block.flow_m3s[t])

    def audit(self, machine: HydroMachine, check: Check) -> None:
        power_mw = self.mw_per_m3s(machine, check.case) * check["flow_m3s"]
        check.equal("power_mw at a fixed head", check["power_mw"], power_mw)


def _head_m(ends: tuple[Any, Any], levels_m: Mapping[str, float]) -> Any:
    upper_m, lower_m = (levels_m.get(end.name, end.level_range_m()[0]) for end in ends)
    return upper_m - lower_m
