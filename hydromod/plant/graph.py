"""A plant's parts in a networkx graph, and the links that users write for its edges."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any

import networkx as nx

from hydromod.components.water.edge import WaterEdge
from hydromod.core import Component, Part, Rule
from hydromod.core.carriers import NAMING, is_carrier
from hydromod.core.edges import ARROW, Edge, PowerEdge, carrier_edge
from hydromod.errors import Fault, InputError, suggest
from hydromod.plant.graph_edits import edit_faults
from hydromod.spec import brief

Link = str | Mapping[str, Any]


def edge_class(carrier: str) -> type[Edge]:
    if not is_carrier(carrier):
        raise InputError(f"{brief(carrier)} is no carrier: {NAMING}")
    return {"power": PowerEdge, "water": WaterEdge}.get(carrier) or carrier_edge(carrier)


def parts_of(graph: nx.DiGraph, rules: Mapping[str, Rule]) -> dict[str, Part]:
    if faults := list(edit_faults(graph, rules)):
        raise InputError(faults)
    edges = {edge.name: edge for _, _, edge in graph.edges(data="edge")}
    return {**dict(graph.nodes(data="component")), **edges, **rules}


def add_part(graph: nx.DiGraph, rules: dict[str, Rule], part: object) -> None:
    if not isinstance(part, Component | Rule):
        raise InputError(f"only a component or a rule can be added, not {brief(part)}")
    if part.name in graph or part.name in rules:
        raise InputError([Fault((part.section, part.name), "another component or rule has this name")])
    if isinstance(part, Rule):
        rules[part.name] = part
    else:
        graph.add_node(part.name, component=part)


def add_edge(graph: nx.DiGraph, edge: Edge) -> None:
    if faults := edge_faults(graph, edge):
        raise InputError(faults)
    graph.add_edge(edge.source, edge.target, edge=edge, carries=edge.section)


def edge_faults(graph: nx.DiGraph, edge: Edge, also: Collection[str] = ()) -> list[Fault]:
    """`also` names components that are not in the graph, and may be ends all the same."""
    ends = edge.source, edge.target
    unknown = [end for end in ends if end not in graph and end not in also]
    messages = [f"there is no component '{end}'. {suggest(end, [*graph, *also])}" for end in unknown]
    if edge.source == edge.target:
        messages.append("an edge joins two components, not one to itself")
    # Chains share their links, so a plain edge may come twice. With fields, that could mean one edge or two.
    earlier = graph.edges[ends]["edge"] if graph.has_edge(*ends) else None
    if earlier and earlier.section != edge.section:
        messages.append(f"already carries {earlier.section}, and an edge has one carrier. Put a component between them")
    elif earlier and not (earlier == edge and edge.model_fields_set == {"name"}):
        messages.append("is given twice. Write it once, with all its fields")
    return [Fault((edge.section, edge.name), message) for message in messages]


def edges_of(cls: type[Edge], link: Link, fields: Mapping[str, Any]) -> list[Edge]:
    """The edges that a text or a map stands for."""
    if isinstance(link, Mapping) and {"from", "to"} <= link.keys():
        fields = {**{key: value for key, value in link.items() if key not in ("from", "to")}, **fields}
        link = f"{link['from']}->{link['to']}" if "->" not in f"{link['from']} {link['to']}" else ""
    names = [name.strip() for name in link.split("->")] if isinstance(link, str) else []
    if len(names) < 2 or not all(names):
        raise InputError([Fault((cls.section,), f"an edge is 'a -> b' or a map with from and to, not {brief(link)}")])
    if fields and len(names) > 2:
        raise InputError([Fault((cls.section,), f"fields go with one edge, not with the chain {brief(link)}")])
    return [cls.from_fields(ARROW.join(pair), fields) for pair in pairwise(names)]


def ends_in(link: object) -> Iterator[tuple[str, str]]:
    """The source and target of each edge that a link seems to name, before it is checked."""
    text = f"{link.get('from')}->{link.get('to')}" if isinstance(link, dict) else str(link)
    return pairwise(name.strip() for name in text.split("->"))
