"""Places the nodes of a directed graph in layers, after Sugiyama, Tagawa and Toda (1981)."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

_SWEEPS = 12
_LANE = 26.0  # the room that a passing link takes


class Link(NamedTuple):
    """`first` should lie in an earlier layer than `second`. Links of one `kind` to one node share their way."""

    first: str
    second: str
    kind: str


class Layout(NamedTuple):
    layer: dict[Hashable, int]
    across: dict[Hashable, float]
    """Each node's and waypoint's centre, along its layer."""
    ways: list[list[Hashable]]
    """For each link, its ends and the waypoints between them, from the earlier layer to the later."""


def arrange(room: Mapping[str, float], links: Sequence[Link]) -> Layout:
    """`room` is what each node takes along its layer. Where links form a cycle, the last of them is turned round."""
    order = nx.DiGraph()
    order.add_nodes_from(room)
    turned = []
    for first, second, _ in links:
        turned.append(nx.has_path(order, second, first))
        order.add_edge(*((second, first) if turned[-1] else (first, second)))
    layer = {node: place for place, nodes in enumerate(nx.topological_generations(order)) for node in nodes}
    for node in reversed(list(nx.topological_sort(order))):
        if order.out_degree(node) > order.in_degree(node):  # shortens more links than it stretches
            layer[node] = min(layer[later] for later in order[node]) - 1

    ways: list[list[Hashable]] = []
    for (first, second, kind), back in zip(links, turned, strict=True):
        first, second = (second, first) if back else (first, second)
        waypoints = {(second, kind, back, place): place for place in range(layer[first] + 1, layer[second])}
        layer |= waypoints
        ways.append([first, *waypoints, second])
    graph = nx.Graph(pair for way in ways for pair in pairwise(way))
    graph.add_nodes_from(room)
    taken = {node: room[node] if isinstance(node, str) else _LANE for node in layer}
    return Layout(layer, _spread(graph, layer, taken), ways)


def _spread(graph: nx.Graph, layer: Mapping[Hashable, int], room: Mapping[Hashable, float]) -> dict[Hashable, float]:
    """Sweep to and fro, moving each node towards its neighbours, and keep the sweep with the fewest crossings."""
    rows: dict[int, list[Hashable]] = {place: [] for place in sorted(set(layer.values()))}
    for node in nx.dfs_preorder_nodes(graph):
        rows[layer[node]].append(node)
    across: dict[Hashable, float] = {}
    for row in rows.values():
        across |= _packed(dict.fromkeys(row, 0.0), room)
    tried = []
    for sweep in range(_SWEEPS):
        side = 1 if sweep % 2 else -1
        for place in list(rows)[::-side]:
            wanted = {}
            for node in sorted(rows[place], key=across.__getitem__):
                near = [other for other in graph[node] if layer[other] == place + side or sweep >= _SWEEPS / 2]
                # A long link keeps straight, and lets its ends bend to it.
                pulls = [1 if isinstance(node, str) == isinstance(other, str) else 0.3 for other in near]
                wanted[node] = fmean([across[other] for other in near], pulls) if near else across[node]
            across |= _packed(wanted, room)
        tried.append((_crossings(graph, layer, across), -sweep, dict(across)))
    return min(tried)[2]


def _packed(wanted: Mapping[Hashable, float], room: Mapping[Hashable, float]) -> dict[Hashable, float]:
    """The nearest places to the wanted ones that do not overlap."""
    from scipy.optimize import isotonic_regression

    nodes = sorted(wanted, key=wanted.__getitem__)
    sizes = np.array([room[node] for node in nodes])
    tight = np.cumsum(sizes) - sizes / 2
    places = tight + isotonic_regression(np.array([wanted[node] for node in nodes]) - tight).x
    return dict(zip(nodes, places.tolist(), strict=True))


def _crossings(graph: nx.Graph, layer: Mapping[Hashable, int], across: Mapping[Hashable, float]) -> int:
    spans: dict[int, list[tuple[float, float]]] = {}
    for pair in graph.edges:
        first, second = sorted(pair, key=layer.__getitem__)
        spans.setdefault(layer[first], []).append((across[first], across[second]))
    ends = (np.array(span).T for span in spans.values())
    return sum(int(((starts[:, None] < starts) & (stops[:, None] > stops)).sum()) for starts, stops in ends)
