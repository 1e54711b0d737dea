"""How far a machine's flow moves with its power in a call of reserve.

At a given head with no losses that is exact. Otherwise each MW is counted at the most flow that it can need, at any
load and any head that the lakes can reach by that step, which keeps a call linear and errs on the safe side.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from hydromod.components import HydroMachine, Reservoir, Tunnel
from hydromod.components.storage.store import Store
from hydromod.components.water import hydraulics
from hydromod.components.water.flow_ranges import volumes_in_reach_m3
from hydromod.components.water.levels import Height
from hydromod.components.water.tunnel_network import network, tunnel_ends
from hydromod.core import Block, Case, Quantity, ScheduleView, Site
from hydromod.core.sizing import largest
from hydromod.spec import Array

_RUNG = 1.01  # the ratio between two heads at which the flow is worked out


def has_head(case: Case, machine: Any) -> bool:
    return isinstance(machine, HydroMachine) and not machine.on_energy(case)


def m3s_per_mw(case: Case, machine: Any) -> Array:
    """By step."""
    slopes = case.derived(_slopes)
    if machine.name not in slopes:
        slope = _exact_m3s_per_mw if _is_proportional(case, machine) else _most_m3s_per_mw
        slopes[machine.name] = np.broadcast_to(slope(case, machine), case.time.steps)
    return slopes[machine.name]


def _slopes(case: Case) -> dict[str, Array]:
    return {}


def _is_proportional(case: Case, machine: Any) -> bool:
    has_moving_head = any(part.height_moves for part in hydraulics.heights(machine, case))
    return not (has_moving_head or hydraulics.curves(machine) or hydraulics.lost_head_m(machine, 1.0))


def _exact_m3s_per_mw(case: Case, machine: Any) -> Array:
    mw_per_m3s = np.broadcast_to(machine.power_at(1.0, hydraulics.head_range_m(machine, case)[0]), case.time.steps)
    return np.divide(1.0, mw_per_m3s, out=np.full(case.time.steps, np.inf), where=~(mw_per_m3s <= 0))


def _most_m3s_per_mw(case: Case, machine: Any) -> Array:
    least_m, high_m = hydraulics.head_range_m(machine, case)
    low_m = np.broadcast_to(hydraulics.head_from(machine, case, partial(_in_reach_m, case), -1), case.time.steps)
    if np.min(least_m) <= 0:
        return np.array(_most_between(case, machine, np.min(low_m), high_m))
    # Rounded down to a fixed ladder, so that a later window, which reaches less far, never counts more.
    rungs, rung_of_step = np.unique(np.floor(np.log(low_m) / np.log(_RUNG)), return_inverse=True)
    heads_m = np.maximum(_RUNG**rungs, np.min(least_m))
    return np.array([_most_between(case, machine, head_m, high_m) for head_m in heads_m])[rung_of_step]


def _in_reach_m(case: Case, part: Height, side: int) -> Quantity:
    if isinstance(part, Reservoir) and part.height_moves:
        return np.clip(part.height_at(volumes_in_reach_m3(part, case)[side > 0]), *part.height_range_m(case))
    return part.height_range_m(case)[side > 0]


def _most_between(case: Case, machine: Any, low_m: Any, high_m: Any) -> float:
    rating_mw, most = np.max(largest(machine.max_mw)), 0.0
    if not machine.lifts:  # its extra flow also costs every unit that shares a tunnel or a tailrace with it some head
        low_m = low_m - sum(_marginal_loss_m(case, part) for part in hydraulics.heights(machine, case))
        if np.min(low_m) <= 0:
            return np.inf
    some_counts = {*range(1, min(machine.count, 32)), *np.geomspace(1, machine.count, 32).round().astype(int).tolist()}
    for units in some_counts if machine.is_committed else [machine.count]:
        if not np.isfinite(top_m3s := hydraulics.most_flow_m3s(machine, low_m, high_m, units)):
            return np.inf
        if machine.max_m3s is None and machine.power_at(top_m3s, np.min(low_m), units) < 0.999 * units * rating_mw:
            return np.inf  # its power peaks below its rating
        if (flows := np.linspace(units * machine.min_m3s, top_m3s, 200))[0] >= top_m3s:
            continue
        for head_m in (np.min(low_m), np.max(high_m)):
            power_mw = machine.power_at(flows, head_m, units)
            slopes = (np.diff(power_mw) / np.diff(flows))[power_mw[:-1] < units * rating_mw]
            most = max(most, 1 / slopes.min(initial=np.inf)) if (slopes > 0).all() else np.inf
    return float(most)


def _marginal_loss_m(case: Case, part: Height) -> float:
    """The most of q·dh/dq."""
    if isinstance(part, Store) or not part.height_moves:
        return 0.0
    if not np.isfinite(range_m3s := part.driver_range(case)).all():
        return np.inf
    flows = np.linspace(*range_m3s, 200)
    return float(abs(part.height_at(1.0001 * flows) - part.height_at(flows)).max() / 0.0001)


def faults(case: Case, machine: Any) -> Iterator[str]:
    if not has_head(case, machine) or any(machine.faults(case)) or not hydraulics.has_head(machine, case):
        return
    ends = hydraulics.ends(machine, case)
    tunnels = [part for part in hydraulics.heights(machine, case) if isinstance(part, Tunnel)]
    passed = {end.name for tunnel in tunnels for end in tunnel_ends(tunnel, case) or () if end.stores_nothing}
    looped: Any = (case.components[name] for name, steps in network(case).loops.items() if steps.any())
    tunnels += [it for it in looped if passed & {end.name for end in tunnel_ends(it, case) or ()}]
    if limited := [it.name for it in tunnels if it.max_m3s is not None or np.any(it.open == 0)]:
        limit = f"the max_m3s or the closing of {limited[0]}, which {machine.name}'s water passes"
        yield f"a call cannot be checked against {limit}. Remove that limit, or leave {machine.name} out of machines"
    elif any(len(end.surfaces(case)) > 1 for end in ends):
        cause = f"{machine.name}'s tunnels reach several lakes, and which of them a call would draw on is not known"
        yield f"{cause}. Leave it out of machines"
    elif np.isinf(m3s_per_mw(case, machine)).any():
        yield f"more water does not always give {machine.name} more power. Lower its max_m3s, or keep its head above 0"


def needed_flow_m3s(schedule: ScheduleView, change_mw: Array | float) -> Array:
    """The least change of flow that moves a machine's power so far, by its own law at the scheduled head and units.

    Being the true physics, it is the same in a window as over the whole horizon.
    """
    case, machine = schedule.case, schedule.part
    assert isinstance(machine, HydroMachine)
    most_m3s = m3s_per_mw(case, machine) * change_mw
    if _is_proportional(case, machine):
        return most_m3s
    flow_m3s, head_m = schedule["flow_m3s"], schedule["head_m"]
    units = schedule["units_on"] if machine.is_committed else machine.most_units
    scheduled_mw = machine.power_at(flow_m3s, head_m, units)
    # Backwards from the most, since a turbine's power falls again beyond its peak. Then just short of the last enough.
    shares, needed_m3s = np.geomspace(1, 1e-3, 100), np.zeros(schedule.steps)
    needed_m3s += shares[1] * np.maximum(most_m3s, -flow_m3s)
    for share, next_share in pairwise(shares):
        moved_mw = machine.power_at(np.maximum(flow_m3s + share * most_m3s, 0), head_m, units) - scheduled_mw
        is_enough = np.sign(change_mw) * moved_mw >= abs(change_mw)
        needed_m3s = np.where(is_enough, np.maximum(next_share * most_m3s, -flow_m3s), needed_m3s)
    return needed_m3s


class FlowFollowsPower:
    """Takes the place of a machine's law in a call, where its flow is worked out from its power."""

    def build(self, machine: HydroMachine, block: Block, site: Site) -> None:
        pass

    def audit(self, machine: HydroMachine, check: Any) -> None:
        scheduled = check.scheduled
        change_mw = check["power_mw"] - scheduled["power_mw"]
        moved_m3s = np.sign(change_mw) * (check["flow_m3s"] - scheduled["flow_m3s"])
        check.at_least("the change of flow_m3s", moved_m3s, abs(needed_flow_m3s(scheduled, change_mw)))
