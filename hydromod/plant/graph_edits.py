"""The edits to a plant's own graph that would otherwise be ignored. Other attributes are the user's own notes."""

from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import networkx as nx
import numpy as np

from hydromod.core import Component, Part
from hydromod.core.edges import ARROW, Edge
from hydromod.core.kinds import KINDS
from hydromod.errors import Fault

_SETTINGS = ("time", "currency", "rules", "scenarios", "investment")
_IGNORED = (
    "was set in plant.graph, where it has no effect. "
    "Use plant.replace, or edit plant.to_networkx() and pass that to hm.Plant.from_networkx"
)


def edit_faults(graph: nx.DiGraph, rules: Collection[str]) -> Iterator[Fault]:
    yield from (Fault((key,), _IGNORED) for key in _SETTINGS if key in graph.graph)
    for name, attributes in graph.nodes(data=True):
        if not isinstance(part := attributes.get("component"), Component):
            yield Fault((str(name),), "is a bare node of plant.graph. Add components with plant.add")
        elif part.name != name:
            yield Fault((str(name),), f"is a node of plant.graph, and holds a component named '{part.name}'")
        elif name in rules:
            yield Fault((name,), "another component or rule has this name")
        elif len(attributes) > 1:
            if (kind := attributes.get("type")) and isinstance(kind, str) and kind != part.kind and kind in KINDS:
                yield Fault((name, "type"), _IGNORED)
            yield from _changed_fields(part, attributes)
    for source, target, attributes in graph.edges(data=True):
        name = f"{source}{ARROW}{target}"
        if not isinstance(edge := attributes.get("edge"), Edge):
            yield Fault((name,), "is a bare edge of plant.graph. Add edges with plant.power and plant.water")
        elif edge.name != name:
            yield Fault((name,), f"is an edge of plant.graph, and holds the edge '{edge.name}'")
        elif attributes.get("carries", edge.section) != edge.section:
            yield Fault((name, "carries"), f"was changed in plant.graph, but this is a {edge.section} edge")
        elif len(attributes) > 2:
            yield from _changed_fields(edge, attributes)


def _changed_fields(part: Part, attributes: Mapping[Any, Any]) -> Iterator[Fault]:
    """Attributes named like a field, or nearly so. One that only repeats the field's value changes nothing."""
    fields = {key: value for key, value in part if key != "name"}
    for key, value in attributes.items():
        if near := get_close_matches(str(key).lower(), fields, n=1, cutoff=0.9):
            given = fields[near[0]]
            if value is not given and not np.array_equal(np.asarray(value, object), np.asarray(given, object)):
                yield Fault((part.name, str(key)), _IGNORED)
