"""A plant from a networkx graph whose attributes are the fields of an instance file."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import networkx as nx

from hydromod.core import Component, Part
from hydromod.core.carriers import SHIPPED, is_carrier
from hydromod.core.document import FORMAT, Contents, outline
from hydromod.core.edges import ARROW
from hydromod.data.time import Time
from hydromod.errors import Fault, InputError, Place, suggest
from hydromod.model.to_networkx import FLOW_KEYS, RESULT_KEYS, is_encoded, name_of
from hydromod.plant.instance_file.lines import Locator
from hydromod.plant.instance_file.read import Reader
from hydromod.plant.instance_file.types import class_of
from hydromod.spec import brief

_GRAPH_KEYS = ("hydromod", "name", "currency", "time", "rules", "scenarios", "investment")
_GRAPHML_KEYS = ("node_default", "edge_default", "mode")  # the last is GEXF's
# What networkx and graph editors add to draw a graph. These say nothing of the plant.
_DRAWING_KEYS = frozenset(("pos", "x", "y", "label", "color", "layer", "subset", "shape_type", "id"))


def contents_of_graph(graph: nx.DiGraph, time: Time | None) -> Contents:
    """The graph is read as the instance file that it stands for, so both have the same checks and messages."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"should be a networkx DiGraph, not {brief(graph)}. For a file, call nx.read_graphml first")
    if not graph.is_directed():
        raise InputError("the graph is undirected, and power and water flow one way. Use a networkx DiGraph")
    if any(isinstance(part, Part) for _, part in graph.nodes(data="component")):
        raise InputError("the nodes hold components, as those of plant.graph do. Start from plant.to_networkx()")
    faults: list[Fault] = []
    data = _settings(graph, time, faults)
    data["components"] = _components(graph, faults)
    data |= _edges(graph, data["components"], faults)
    if faults:
        raise InputError(faults)
    return Reader(Locator()).contents(data)


def _settings(graph: nx.DiGraph, time: Time | None, faults: list[Fault]) -> dict[str, Any]:
    given = {key: value for key, value in graph.graph.items() if key not in (*_GRAPHML_KEYS, *RESULT_KEYS)}
    for key in (key for key in given if key not in _GRAPH_KEYS):
        faults.append(Fault((key,), f"unknown attribute of the graph. {suggest(key, _GRAPH_KEYS)}"))
    data = {"hydromod": FORMAT} | _decoded(given, (), faults) | ({} if time is None else {"time": time})
    if "time" not in data:
        faults.append(Fault(("time",), "is required. Pass it with the graph, as in time=hm.Time(steps=24)"))
    elif isinstance(data["time"], Time):
        data["time"] = outline(Contents(data["time"], []), type)["time"]
    return data


def _components(graph: nx.DiGraph, faults: list[Fault]) -> dict[str, Any]:
    components: dict[str, Any] = {}
    for node, given in graph.nodes(data=True):
        name = name_of(node)
        place, attributes = ("components", name), graph.graph.get("node_default", {}) | given
        if name in components:
            faults.append(Fault(place, "is the name of two nodes"))
        elif not attributes:
            hint = suggest(node, (str(other) for other, its in graph.nodes(data=True) if its))
            faults.append(Fault(place, f"has no type. If only an edge names it, check its spelling. {hint}"))
        cls = _class(attributes)
        drawing = _DRAWING_KEYS.difference(cls.model_fields if cls else ())
        fields = {key: value for key, value in attributes.items() if key not in drawing}
        components[name] = _decoded(fields, place, faults)
    return components


def _edges(graph: nx.DiGraph, components: Mapping[str, Any], faults: list[Fault]) -> dict[str, list[Any]]:
    edges: dict[str, list[Any]] = {}
    skipped = _DRAWING_KEYS.union(FLOW_KEYS if graph.graph.keys() >= set(RESULT_KEYS) else ())
    for *nodes, given in graph.edges(data=True):
        source, target = map(name_of, nodes)
        place, attributes = (source + ARROW + target,), graph.graph.get("edge_default", {}) | given
        fields = _decoded({key: value for key, value in attributes.items() if key not in skipped}, place, faults)
        for end in sorted(fields.keys() & {"from", "to"}):
            faults.append(Fault((*place, end), "unknown field. An edge's ends are its nodes"))
        try:
            carrier = _carrier(fields.pop("carries", None), components[source], components[target])
            edges.setdefault(carrier, []).append({"from": source, "to": target, **fields})
        except ValueError as error:
            faults.append(Fault((*place, "carries"), str(error)))
    return edges


def _carrier(given: object, source: Mapping[str, Any], target: Mapping[str, Any]) -> str:
    giver, taker = _class(source), _class(target)
    known = [*SHIPPED, *(carrier for cls in (giver, taker) if cls for carrier in cls.own_carriers())]
    if given is not None:
        word = str(given).strip().lower()
        if word not in known and ((giver and taker) or not is_carrier(word)):
            raise ValueError(f"should be {' or '.join(dict.fromkeys(known))}, not {brief(given)}")
        return word
    gives, takes = giver.gives if giver else known, taker.takes if taker else known
    possible = [carrier for carrier in gives if carrier in takes]
    if len(possible) > 1 and giver and taker:
        raise ValueError(f"is required, because both {' and '.join(possible)} can pass between these two")
    if not possible and giver and taker and (back := [it for it in taker.gives if it in giver.takes]):
        raise ValueError(f"nothing can pass this way, but {back[0]} can the other way. Is the edge reversed?")
    return (*possible, *gives, *known)[0]  # where nothing can pass, the reader says why


def _class(attributes: Mapping[str, Any]) -> type[Component] | None:
    with suppress(InputError):  # which the reader reports
        cls = class_of("components", attributes.get("type"))
        return cls if issubclass(cls, Component) else None
    return None


def _decoded(attributes: Mapping[Any, Any], place: Place, faults: list[Fault]) -> dict[str, Any]:
    fields = {str(key): value for key, value in attributes.items()}
    for key, value in fields.items():
        if is_encoded(value):
            try:
                fields[key] = json.loads(value, object_pairs_hook=_once_each)
            except (ValueError, RecursionError) as error:
                faults.append(Fault((*place, key), f"should be JSON, not {brief(value)}: {error}"))
    return fields


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return fields
