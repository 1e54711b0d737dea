"""The least and the most that can flow in each waterway, over all steps.

The ranges follow from the limits and the balances, and are wide enough for any schedule. They say which way a tunnel
runs and how high a tailrace can stand. A series that is not known yet (NaN) limits nothing.
"""

from collections.abc import Iterator, Mapping, Set
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.machine import Machine
from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Conduit, Height, Lake, Surface
from hydromod.components.water.tunnel_network import network, tunnel_ends
from hydromod.core import Case, Component, Quantity
from hydromod.spec import Array

Ranges = dict[str, tuple[float, float]]  # by edge
ANY_FLOW = (-np.inf, np.inf)
_MOST_PASSES = 40


class _Balance(NamedTuple):
    """Σ arriving − Σ leaving + something between `low` and `high` = 0"""

    edges: list[tuple[Any, int]]  # each with its sign
    low: float
    high: float


def flow_range_m3s(part: Height, case: Case) -> tuple[float, float]:
    """Of what passes a tunnel or a tailrace."""
    return _passing(part, case, case.derived(flow_ranges))


def most_changes_m3(lake: Lake, case: Case, ranges: Ranges | None = None) -> tuple[Array, Array]:
    """How far its volume can rise, and fall, in each step. A tunnel can carry water against its edges."""
    ranges = case.derived(flow_ranges) if ranges is None else ranges
    inward = [_inward(edge, 1, ranges) for edge in case.into(lake, "water")]
    inward += [_inward(edge, -1, ranges) for edge in case.out_of(lake, "water")]
    inflow_m3s = np.zeros(case.time.steps) if lake.inflow_m3s is None else lake.inflow_m3s
    net_m3s = np.array(
        [inflow_m3s + sum(max(high, 0) for _, high in inward), sum(max(-low, 0) for low, _ in inward) - inflow_m3s]
    )
    rises_m3, falls_m3 = 3600 * case.time.hours * np.where(np.isnan(net_m3s), np.inf, net_m3s)
    return rises_m3, falls_m3


def volumes_in_reach_m3(lake: Lake, case: Case, ranges: Ranges | None = None) -> tuple[Array, Array]:
    """The least and the most that it can hold at any time within each step."""
    least_m3, most_m3 = _span(*lake.range_m3)
    if lake.cyclic or case.has_open_start:
        return np.full(case.time.steps, least_m3), np.full(case.time.steps, most_m3)
    rises_m3, falls_m3 = (np.cumsum(each.clip(min=0)) for each in most_changes_m3(lake, case, ranges))
    return np.maximum(lake.initial - falls_m3, least_m3), np.minimum(lake.initial + rises_m3, most_m3)


def flow_ranges(case: Case) -> Ranges:
    """A machine with no `max_m3s` takes most at its least head, which its own flow lowers. That is iterated."""
    machines: list[Any] = [it for it in case.components.values() if isinstance(it, Machine) and "water" in it.takes]
    most_m3s = {it.name: it.count * it.max_m3s for it in machines if getattr(it, "max_m3s", None)}
    unlimited = [
        it for it in machines if it.name not in most_m3s and hasattr(it, "lifts") and hydraulics.has_head(it, case)
    ]
    most_m3s |= {it.name: 0.0 for it in unlimited}
    for _ in range(_MOST_PASSES):
        ranges = _propagated(case, most_m3s)
        extreme_m = partial(_extreme_m, case, ranges)
        heads_m = {it.name: [hydraulics.head_from(it, case, extreme_m, side) for side in (-1, 1)] for it in unlimited}
        needed = {it.name: 1.01 * hydraulics.most_flow_m3s(it, *_span(*heads_m[it.name])) for it in unlimited}
        if not (short := [name for name, flow_m3s in needed.items() if flow_m3s > most_m3s[name]]):
            return ranges
        most_m3s |= {name: 1.01 * needed[name] for name in short}
    return _propagated(case, most_m3s | dict.fromkeys(short, np.inf))


def _span(least: Quantity, most: Quantity) -> tuple[float, float]:
    low, high = float(np.min(least)), float(np.max(most))
    return -np.inf if np.isnan(low) else low, np.inf if np.isnan(high) else high


def _passing(part: Height, case: Case, ranges: Ranges) -> tuple[float, float]:
    return next((ranges[edge.name] for edge in case.out_of(part, "water")), (0.0, 0.0))


def _extreme_m(case: Case, ranges: Ranges, part: Height, side: int) -> Quantity:
    if part.follows == "flow_m3s" and part.height_moves:
        return part.height_between(*_passing(part, case, ranges))[side > 0]
    return part.height_range_m(case)[side > 0]


def _propagated(case: Case, most_m3s: Mapping[str, float]) -> Ranges:
    edges = [edge for edge in case.edges.values() if edge.section == "water"]
    ranges, balances = {edge.name: _limits(edge, case, most_m3s) for edge in edges}, list(_balances(case))
    tunnels = [it for it in case.components.values() if isinstance(it, Conduit) and tunnel_ends(it, case)]
    for _ in range(_MOST_PASSES):
        before = dict(ranges)
        for balance in balances:
            _narrow(ranges, balance)
        for edge in (edge for edge in edges if getattr(edge, "overflow", None)):
            _intersect(ranges, edge.name, 0.0, _most_overflow_m3s(edge, case, ranges))
        for tunnel in tunnels:
            _intersect(ranges, case.out_of(tunnel, "water")[0].name, *_driven_m3s(tunnel, case, ranges))
        if ranges == before:
            break
        balances.reverse()  # so that a long river is crossed in one pass, whichever way it is listed
    return ranges


def _limits(edge: Any, case: Case, most_m3s: Mapping[str, float]) -> tuple[float, float]:
    low, high = _span(
        -np.inf if edge.min_m3s is None else edge.min_m3s, np.inf if edge.max_m3s is None else edge.max_m3s
    )
    high = min(high, most_m3s.get(edge.source, np.inf), most_m3s.get(edge.target, np.inf))
    tunnels = [end for name in (edge.source, edge.target) if isinstance(end := case.components[name], Conduit)]
    for tunnel in tunnels:
        most = _span(0.0, np.inf if tunnel.max_m3s is None else tunnel.max_m3s)[1]
        low, high = max(low, -most), min(high, most)
    return low if tunnels else max(low, 0.0), high


def _most_overflow_m3s(edge: Any, case: Case, ranges: Ranges) -> float:
    levels_m, flows_m3s = np.array(edge.overflow).T
    if not isinstance(lake := case.components[edge.source], Lake) or not lake.has_level(case):
        return float(flows_m3s[-1])
    highest_m = _span(0.0, lake.height_at(volumes_in_reach_m3(lake, case, ranges)[1][-1]))[1]
    return float(np.interp(highest_m + 1e-6, levels_m, flows_m3s, left=0.0))


def _own_supply_m3s(part: Component, case: Case) -> tuple[float, float] | None:
    """What a part can add to the water that passes it. None where that is not known, as at a river."""
    if hasattr(part, "lifts") and case.into(part, "water") and case.out_of(part, "water"):
        return 0.0, 0.0
    if not (isinstance(part, Lake | Conduit) or getattr(part, "stores_nothing", False)):
        return None
    inflow_m3s = getattr(part, "inflow_m3s", None)
    low, high = (0.0, 0.0) if inflow_m3s is None else _span(inflow_m3s, inflow_m3s)
    least_m3, most_m3 = _span(*part.range_m3) if isinstance(part, Lake) else (0.0, 0.0)
    stored_m3s = (most_m3 - least_m3) / (3600 * case.time.hours)
    return low - stored_m3s, high + stored_m3s


def _balances(case: Case) -> Iterator[_Balance]:
    """Of each part. And of each tailrace with all above it up to the lakes, whose water takes one way or the other."""
    supplies = {name: it for name, part in case.components.items() if (it := _own_supply_m3s(part, case))}

    def of(names: list[str]) -> _Balance:
        parts = [case.components[name] for name in names]
        ins = [edge for part in parts for edge in case.into(part, "water") if edge.source not in names or edge.delay]
        outs = [edge for part in parts for edge in case.out_of(part, "water") if edge.target not in names or edge.delay]
        low, high = (sum(supplies[name][side] for name in names) for side in (0, 1))
        return _Balance([(edge, 1) for edge in ins] + [(edge, -1) for edge in outs], low, high)

    for name in supplies:
        yield of(above := [name])
        if isinstance(case.parts[name], Surface) and not isinstance(case.parts[name], Lake):
            for part in (case.parts[it] for it in above if not isinstance(case.parts[it], Lake)):
                above += [
                    edge.source
                    for edge in case.into(part, "water")
                    if edge.source in supplies and edge.source not in above
                ]
            yield of(above)


def _narrow(ranges: Ranges, balance: _Balance) -> None:
    """Each edge carries what the others leave for it. One with a delay does not, since its last flows never arrive."""
    terms = [_inward(edge, sign, ranges) for edge, sign in balance.edges]
    for number, (edge, sign) in enumerate(balance.edges):
        others = terms[:number] + terms[number + 1 :]
        low, high = balance.low + sum(each[0] for each in others), balance.high + sum(each[1] for each in others)
        if sign < 0:
            _intersect(ranges, edge.name, low, high)
        elif not edge.delay:
            _intersect(ranges, edge.name, -high, -low)


def _inward(edge: Any, sign: int, ranges: Ranges) -> tuple[float, float]:
    """What an edge brings to its target, or with a sign of −1 to its source."""
    low, high = ranges[edge.name]
    if sign < 0:
        return -high, -low
    earlier = np.atleast_1d(edge.in_transit_m3s).tolist() if edge.delay else []
    return min([low, *earlier]), max([high, *earlier])


def _intersect(ranges: Ranges, name: str, low: float, high: float) -> None:
    """Ranges that miss each other mean a plant with no schedule. The solver finds that out, and says why."""
    old_low, old_high = ranges[name]
    ranges[name] = min(max(old_low, low), old_high), max(min(old_high, high), old_low)


def _driven_m3s(tunnel: Conduit, case: Case, ranges: Ranges) -> tuple[float, float]:
    """Water runs between surfaces only as fast as their levels drive it. All other flow is put in or taken out."""
    if (ends := tunnel_ends(tunnel, case)) is None:
        return ANY_FLOW
    before, after = ends
    surfaces = [surface for end in ends for surface in end.surfaces(case)]
    if not tunnel.loss_m_per_m3s2 or not surfaces or not all(surface.has_level(case) for surface in surfaces):
        return ANY_FLOW
    extreme_m, forced_back_m3s, forced_on_m3s = partial(_extreme_m, case, ranges), 0.0, 0.0
    levels_m = {
        it.name: _span(it.level_from(case, extreme_m, -1), it.level_from(case, extreme_m, 1)) for it in surfaces
    }
    if isinstance(before, Surface) and isinstance(after, Surface):
        (first_low, first_high), (second_low, second_high) = levels_m[before.name], levels_m[after.name]
        drops_m = np.array([min(first_low - second_high, 0.0), max(first_high - second_low, 0.0)])
    else:
        lows, highs = zip(*levels_m.values(), strict=True)
        drops_m = np.array([-1.0, 1.0]) * (max(highs) - min(lows) if len(levels_m) > 1 else 0.0)
        brought_m3s, taken_m3s = _forced_m3s(case, ranges, levels_m.keys())
        if isinstance(before, Surface):  # what leaves a surface is taken out, and what reaches one was put in
            forced_back_m3s, forced_on_m3s = brought_m3s, taken_m3s
        elif isinstance(after, Surface):
            forced_back_m3s, forced_on_m3s = taken_m3s, brought_m3s
        else:
            forced_back_m3s = forced_on_m3s = brought_m3s + taken_m3s
    low, high = np.sqrt(abs(drops_m) / tunnel.loss_m_per_m3s2).tolist()
    return -max(low, forced_back_m3s), max(high, forced_on_m3s)


def _forced_m3s(case: Case, ranges: Ranges, surfaces: Set[str]) -> tuple[float, float]:
    """All that machines, creeks and open waterways can bring to, and take from, the junctions behind some surfaces."""
    flows_m3s = []
    for name, reached in network(case).surfaces.items():
        if surfaces & set(reached):
            junction: Any = case.components[name]
            flows_m3s.append(_span(junction.inflow_m3s, junction.inflow_m3s))
            for edge in case.into(junction, "water") + case.out_of(junction, "water"):
                if not any(isinstance(case.components[end], Conduit) for end in (edge.source, edge.target)):
                    flows_m3s.append(_inward(edge, 1 if edge.target == name else -1, ranges))
    return sum(max(high, 0.0) for _, high in flows_m3s), sum(max(-low, 0.0) for low, _ in flows_m3s)
