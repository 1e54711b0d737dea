"""Water climbs only through a pump or a tunnel. Any other way up would be energy from nothing."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Conduit, Surface, WaterBody
from hydromod.components.water.reservoir import Reservoir
from hydromod.components.water.river import River
from hydromod.components.water.tunnel_network import network
from hydromod.core import Block, Case, Check, Quantity, Site
from hydromod.core.edges import ARROW, Edge
from hydromod.data.track import Mask
from hydromod.errors import Fault, FaultInEveryFuture

NOTICEABLE_M = 1e-3
MOST_FLOW_M3S = 1e6
TAILRACE_MISFIT_M = 5.0  # its curve is fitted to the plant above it, and may lie a little below the next lake


def _ends(edge: Edge, case: Case) -> tuple[Any, Any] | None:
    """The levels that an open waterway joins. A river's water, which has no end, is followed until it has a level."""
    source, target = case.components[edge.source], cast(Any, case.components[edge.target])
    if not (isinstance(source, WaterBody) and source.has_level(case)):
        return None
    passed: set[str] = set()
    while isinstance(source, River) and isinstance(target, WaterBody) and not target.has_level(case):
        onward = case.out_of(target, "water")
        if len(onward) != 1 or target.name in passed:
            return None
        passed.add(target.name)
        target = case.components[onward[0].target]
    return (source, target) if isinstance(target, WaterBody) and target.has_level(case) else None


def _is_tailrace(body: Any) -> bool:
    return isinstance(body, Surface) and body.stores_nothing


def _pumped_to_m(body: Any, case: Case) -> Quantity | None:
    """How high the pumps' power could lift the water of a pond that holds none. It stands for a pump's fixed duty."""
    pumps: list[Any] = [case.components[edge.source] for edge in case.into(body, "water")]
    if not (isinstance(body, Reservoir) and body.range_m3[1] == 0 and body.inflow_m3s is None and pumps):
        return None
    if not all(getattr(pump, "lifts", False) and hydraulics.has_head(pump, case) for pump in pumps):
        return None
    heights_m = []
    for pump in pumps:
        flow_m3s, head_m = pump.max_m3s or 1.0, hydraulics.head_range_m(pump, case)[0]
        lift_m = pump.power_at(flow_m3s, head_m) / flow_m3s / hydraulics.MW_PER_M3S_PER_M
        heights_m.append(np.broadcast_to(body.level_range_m(case)[1] + lift_m - head_m, case.time.steps))
    return np.min(heights_m, axis=0)


def _must_climb(edge: Edge, case: Case) -> Mask:
    """The steps in which it can only climb, whatever the lakes hold."""
    ends = _ends(edge, case)
    if ends is None:
        return np.zeros(case.time.steps, bool)
    pumped_m = _pumped_to_m(ends[0], case)
    top_m = ends[0].level_range_m(case)[1] if pumped_m is None else pumped_m
    top_m = top_m + (TAILRACE_MISFIT_M if _is_tailrace(ends[0]) else 0.0)
    low_m, high_m = ends[1].level_range_m(case)
    return np.broadcast_to((low_m >= top_m - NOTICEABLE_M) & (high_m > top_m + NOTICEABLE_M), case.time.steps)


def faults(edge: Edge, case: Case) -> Iterator[Fault]:
    ends, loop = _ends(edge, case), case.derived(_loop_with_no_pump)
    if ends and _must_climb(edge, case).all() and not (loop and _is_tailrace(ends[0])):
        start_m, end_m = np.max(ends[0].level_range_m(case)[1]), np.min(ends[1].level_range_m(case)[0])
        cause = (
            f"would climb from {ends[0].name} at {start_m:g} m to {ends[1].name} at {end_m:g} m or more, with no pump"
        )
        fix = "A spillway is written from the top down, and a supply as inflow_m3s"
        yield FaultInEveryFuture((), f"{cause}. {fix}")
    elif loop and edge.name == loop[0]:
        cause = f"closes the loop {loop[1]}, in which a turbine would run for ever with no pump"
        yield Fault((), f"{cause}. Add a pump, or remove an edge")


def _loop_with_no_pump(case: Case) -> tuple[str, str] | None:
    """The edge that most likely closes a loop through a turbine by mistake, and the way round."""
    import networkx as nx

    parts = case.components
    # A tunnel may carry water either way, unless it has a gate or obeys the levels at both its ends.
    left_out = {name for name, steps in network(case).loops.items() if steps.any()}
    left_out |= {name for name, part in parts.items() if isinstance(part, Conduit) and not np.all(part.open)}
    left_out |= {name for name, part in parts.items() if "power" in part.takes}
    graph = nx.DiGraph()
    for edge in case.edges.values():
        if edge.section == "water" and not left_out & {edge.source, edge.target}:
            graph.add_edge(edge.source, edge.target, name=edge.name)
            if any(isinstance(parts[end], Conduit) for end in (edge.source, edge.target)):
                graph.add_edge(edge.target, edge.source, name=edge.name)
    for turbine in sorted(name for name in graph if "power" in parts[name].gives):
        for outlet in (name for name in graph.successors(turbine) if nx.has_path(graph, name, turbine)):
            way = [turbine, *nx.shortest_path(graph, outlet, turbine)]
            links = list(nx.utils.pairwise(way))
            open_links = [link for link in links if all(isinstance(parts[end], WaterBody) for end in link)]
            return graph.edges[(open_links or links)[-1]]["name"], ARROW.join(way)
    return None


def close_while_uphill(edge: Edge, block: Block, site: Site) -> None:
    """As an outlet is at high tide."""
    if (is_uphill := _must_climb(edge, site.case)).any():
        site.constrain("uphill", lambda t: block.flow[t] <= 0, site.steps_where(is_uphill))


def _comes_from(edge: Any, lake: Reservoir, case: Case) -> bool:
    """At once, and directly or through a turbine."""
    source: Any = case.components[edge.source]
    is_its_turbine = getattr(source, "lifts", None) is False and hydraulics.ends(source, case)[0] is lake
    return not edge.delay and (source is lake or is_its_turbine)


def keep_tailrace_below_lake(edge: Edge, site: Site) -> None:
    """A spillway's flow cannot raise its own tailrace above the lake. The limit is straight in the lake's volume."""
    case = site.case
    lake, tailrace = case.components[edge.source], cast(Any, case.components[edge.target])
    if not (isinstance(lake, Reservoir) and lake.has_level(case) and _is_tailrace(tailrace) and tailrace.height_moves):
        return
    if site.builder.is_twin or not all(_comes_from(it, lake, case) for it in case.into(tailrace, "water")):
        return
    top_m3s, volumes_m3 = tailrace.driver_range(case)[1], np.linspace(*lake.range_m3, 50)
    flows_m3s = np.append(0.0, np.geomspace(0.01, np.clip(top_m3s, 1, MOST_FLOW_M3S), 3000))
    tails_m = np.maximum.accumulate(tailrace.height_at(flows_m3s))
    levels_m = lake.height_at(volumes_m3) if lake.height_moves else np.full(50, np.min(lake.height_range_m(case)[0]))
    if not tails_m[0] < levels_m.min() < tails_m[-1]:
        return
    most_m3s = flows_m3s[np.searchsorted(tails_m, levels_m, "right") - 1]
    stored = lake.scaled(volumes_m3)
    slope = (most_m3s[-1] - most_m3s[0]) / (stored[-1] - stored[0]) if lake.height_moves else 0.0
    at_origin_m3s = float((most_m3s - slope * stored).min())
    site.constrain("below_its_lake", lambda t: tailrace.driver(site, t) <= at_origin_m3s + slope * lake.driver(site, t))


def audit(edge: Edge, check: Check) -> None:
    """Where the ranges of two levels overlap, the model leaves most waterways open, and only this finds a climb."""
    ends = _ends(edge, check.case)
    if ends is None:
        return
    start_m, end_m = (body.true_level_m(check.of(body.name)) for body in ends)
    is_nominal = _is_tailrace(ends[0]) or _pumped_to_m(ends[0], check.case) is not None
    is_uphill = _must_climb(edge, check.case) if is_nominal else end_m > start_m + NOTICEABLE_M
    climbs = is_uphill & (check["flow_m3s"] > 1e-4)
    if climbs.any():
        check.fail(f"water runs uphill with no pump at {check.when(climbs)}. A tunnel would follow the two levels")
