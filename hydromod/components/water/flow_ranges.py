"""The least and the most that can flow in each waterway, over all steps.

The ranges follow from the limits and the balances, and are wide enough for any schedule. They say which way a tunnel
runs and how high a tailrace can stand. A series that is not known yet (NaN) limits nothing.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hydromod.components.machine import Machine
from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Conduit, Height, Surface
from hydromod.components.water.reservoir import Reservoir
from hydromod.components.water.tunnel_network import is_open, network, tunnel_ends
from hydromod.core import Case, Quantity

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
    high = min(
        high,
        edge.overflow[-1][1] if edge.overflow else np.inf,
        *(most_m3s.get(end, np.inf) for end in (edge.source, edge.target)),
    )
    tunnels = [end for name in (edge.source, edge.target) if isinstance(end := case.components[name], Conduit)]
    for tunnel in tunnels:
        most = (
            _span(0.0, np.inf if tunnel.max_m3s is None else tunnel.max_m3s)[1] if is_open(tunnel, case).any() else 0.0
        )
        low, high = max(low, -most), min(high, most)
    return low if tunnels else max(low, 0.0), high


def _balances(case: Case) -> Iterator[_Balance]:
    for part in case.components.values():
        inflow_m3s = getattr(part, "inflow_m3s", None)
        low, high = (0.0, 0.0) if inflow_m3s is None else _span(inflow_m3s, inflow_m3s)
        if isinstance(part, Reservoir):
            least_m3, most_m3 = _span(*part.range_m3)
            stored_m3s = (most_m3 - least_m3) / (3600 * case.time.hours)
            low, high = low - stored_m3s, high + stored_m3s
        elif not (isinstance(part, Conduit) or getattr(part, "stores_nothing", False)):
            if not (hasattr(part, "lifts") and case.into(part, "water") and case.out_of(part, "water")):
                continue
            low = high = 0.0
        yield _Balance(
            [(edge, 1) for edge in case.into(part, "water")] + [(edge, -1) for edge in case.out_of(part, "water")],
            low,
            high,
        )


def _narrow(ranges: Ranges, balance: _Balance) -> None:
    """Each edge carries what the others leave for it. One with a delay does not, since its last flows never arrive."""
    terms = [
        arriving_range(edge, ranges) if sign > 0 else (-ranges[edge.name][1], -ranges[edge.name][0])
        for edge, sign in balance.edges
    ]
    for number, (edge, sign) in enumerate(balance.edges):
        others = terms[:number] + terms[number + 1 :]
        low, high = balance.low + sum(each[0] for each in others), balance.high + sum(each[1] for each in others)
        if sign < 0:
            _intersect(ranges, edge.name, low, high)
        elif not edge.delay:
            _intersect(ranges, edge.name, -high, -low)


def arriving_range(edge: Any, ranges: Ranges) -> tuple[float, float]:
    low, high = ranges[edge.name]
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
    extreme_m, forced_m3s = partial(_extreme_m, case, ranges), 0.0
    levels_m = {
        it.name: _span(it.level_from(case, extreme_m, -1), it.level_from(case, extreme_m, 1)) for it in surfaces
    }
    if isinstance(before, Surface) and isinstance(after, Surface):
        (first_low, first_high), (second_low, second_high) = levels_m[before.name], levels_m[after.name]
        drops_m = np.array([min(first_low - second_high, 0.0), max(first_high - second_low, 0.0)])
    else:
        lows, highs = zip(*levels_m.values(), strict=True)
        drops_m = np.array([-1.0, 1.0]) * (max(highs) - min(lows) if len(levels_m) > 1 else 0.0)
        forced_m3s = _forced_m3s(case, ranges, levels_m.keys())
    low, high = np.sqrt(abs(drops_m) / tunnel.loss_m_per_m3s2).tolist()
    return -max(low, forced_m3s), max(high, forced_m3s)


def _forced_m3s(case: Case, ranges: Ranges, surfaces: Any) -> float:
    """All that machines, creeks and open waterways can bring to, or take from, the junctions behind some surfaces."""
    total = 0.0
    for name, reached in network(case).surfaces.items():
        if surfaces & set(reached):
            junction: Any = case.components[name]
            total += max(map(abs, _span(junction.inflow_m3s, junction.inflow_m3s)))
            for edge in case.into(junction, "water") + case.out_of(junction, "water"):
                if not any(isinstance(case.components[end], Conduit) for end in (edge.source, edge.target)):
                    total += arriving_range(edge, ranges)[1]
    return total
