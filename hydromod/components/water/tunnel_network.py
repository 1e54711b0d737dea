"""How the open tunnels tie junctions to free surfaces, in each step.

Each junction takes its level by the least lossy way from a surface. A tunnel on no such way closes a loop, and needs an
equation of its own. A plant with no loops needs none, and its levels need no variables.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hydromod.components.water.levels import Conduit, Surface, WaterBody
from hydromod.core import Case

if TYPE_CHECKING:
    import networkx as nx

Steps = NDArray[np.bool_]


@dataclass
class Network:
    sources: dict[str, dict[str, Steps]]  # by junction: the surfaces that its level is reckoned from, and when
    losses: dict[str, dict[tuple[str, int], Steps]]  # by junction: the tunnels on the way, each with its sign
    cut_off: dict[str, Steps]  # by junction
    loops: dict[str, Steps]  # by tunnel
    surfaces: dict[str, list[str]]  # by junction: all that it can reach


def tunnel_ends(tunnel: Conduit, case: Case) -> tuple[Any, Any] | None:
    """The bodies before and after it. None where it has not just one of each."""
    before = [case.components[edge.source] for edge in case.into(tunnel, "water")]
    after = [case.components[edge.target] for edge in case.out_of(tunnel, "water")]
    is_whole = len(before) == len(after) == 1 and all(isinstance(end, WaterBody) for end in before + after)
    return (before[0], after[0]) if is_whole else None


def is_open(tunnel: Conduit, case: Case) -> Steps:
    return np.broadcast_to(~np.less(tunnel.open, 0.5), case.time.steps)


def network(case: Case) -> Network:
    return case.derived(_network)


def _network(case: Case) -> Network:
    import networkx as nx

    parts = case.components.values()
    tunnels = [it for it in parts if isinstance(it, Conduit) and tunnel_ends(it, case)]
    surfaces = [it.name for it in parts if isinstance(it, Surface)]
    junctions = [it.name for it in parts if isinstance(it, WaterBody) and not isinstance(it, Surface)]
    graph = nx.Graph()
    graph.add_nodes_from([*surfaces, *junctions])
    for tunnel in tunnels:
        for end, sign in zip(tunnel_ends(tunnel, case) or (), (1, -1), strict=True):
            graph.add_edge(tunnel.name, end.name, weight=tunnel.loss_m_per_m3s2 + 1e-12, sign=sign)

    def never() -> Steps:
        return np.zeros(case.time.steps, bool)

    found = Network({}, {}, {name: never() for name in junctions}, {it.name: never() for it in tunnels}, {})
    inner, usual = graph.subgraph(graph.nodes - set(surfaces)), _ways(graph, surfaces, junctions)
    for name in junctions:
        reached = {end for node in nx.node_connected_component(inner, name) for end in graph[node]}
        found.surfaces[name] = [surface for surface in surfaces if surface in reached]
        found.sources[name], found.losses[name] = {}, {}
    states = np.array([np.ones(case.time.steps, bool), *(is_open(it, case) for it in tunnels)])
    for state in np.unique(states, axis=1).T:
        steps = (states == state[:, None]).all(axis=0)
        closed = {it.name for it, is_in_use in zip(tunnels, state[1:], strict=True) if not is_in_use}
        ways = _ways(nx.restricted_view(graph, closed, []), surfaces, junctions)
        for name in junctions:
            root = ways[name][0]
            if root not in surfaces:  # its water stands still, at the level of the surface behind the gate
                found.cut_off[name] |= steps
                root = usual[root][0]
            if root in surfaces:
                found.sources[name][root] = found.sources[name].get(root, False) | steps
            for tunnel_name, end in list(pairwise(ways[name]))[1::2]:
                loss = tunnel_name, graph.edges[tunnel_name, end]["sign"]
                found.losses[name][loss] = found.losses[name].get(loss, False) | steps
        for name in found.loops.keys() - closed - {node for junction in junctions for node in ways[junction]}:
            found.loops[name] |= steps
    return found


def _ways(graph: "nx.Graph", surfaces: list[str], junctions: list[str]) -> dict[str, list[str]]:
    """To each junction from a surface. Where none is in reach, from the first junction of its group."""
    import networkx as nx

    ways: dict[str, list[str]] = nx.multi_source_dijkstra_path(graph, surfaces) if surfaces else {}
    for name in junctions:
        if name not in ways:
            ways |= nx.single_source_dijkstra_path(graph, name)
    return ways
