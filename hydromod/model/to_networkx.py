"""A plant, or a result with its flows, as a networkx graph whose attributes are plain enough for GraphML."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import networkx as nx

from hydromod.components.water.edge import WaterEdge
from hydromod.core import Case, Columns
from hydromod.core.carriers import is_carrier
from hydromod.core.document import case_document
from hydromod.core.edges import ARROW, Edge
from hydromod.spec import Array

_TOTALS = {"flow_mw": ("total_mwh", 1), "flow_m3s": ("total_m3", 3600), "flow": ("total", 1)}
FLOW_KEYS = (*_TOTALS, *(total for total, _ in _TOTALS.values()))
RESULT_KEYS = ("status", "objective", "profit")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def document_graph(document: Mapping[str, Any]) -> nx.DiGraph:
    """Components are nodes, and all that is neither a component nor an edge belongs to the graph."""
    settings, graph = dict(document), nx.DiGraph()
    graph.add_nodes_from((node_of(name), _encoded(fields)) for name, fields in settings.pop("components", {}).items())
    for carrier in filter(is_carrier, document):
        for link in settings.pop(carrier):
            fields = dict(zip(("from", "to"), link.split(ARROW), strict=True) if isinstance(link, str) else link)
            graph.add_edge(node_of(fields.pop("from")), node_of(fields.pop("to")), carries=carrier, **_encoded(fields))
    graph.graph.update(_encoded(settings))
    return graph


def flow_graph(case: Case, columns: Columns, outcome: Mapping[str, Any]) -> nx.DiGraph:
    graph = document_graph(case_document(case))
    graph.graph.update(_encoded(outcome))
    for edge in case.edges.values():
        column, flow = _flow(edge, case, columns)
        total, per_hour = _TOTALS[column]
        flows = {column: (flow + 0.0).tolist(), total: per_hour * (case.time.hours * float(flow.sum()))}
        graph.edges[node_of(edge.source), node_of(edge.target)].update(_encoded(flows))
    return graph


def _flow(edge: Edge, case: Case, columns: Columns) -> tuple[str, Array]:
    """The edge of an energy reservoir has no column: it carries what its machine stores or draws."""
    if isinstance(edge, WaterEdge) and edge.carries_energy(case):
        machine: Any = next(end for name in (edge.source, edge.target) if (end := case.components[name]).has_power)
        return "flow_mw", machine.stored_mw(columns[f"{machine.name}.power_mw"])
    return edge.column, columns[f"{edge.name}.{edge.column}"]


def node_of(name: str) -> str:
    """A component's node is its name, unless XML cannot hold that. Then it is the name as JSON text."""
    return _json(name) if _NOT_XML.search(name) or name_of(name) != name else name


def name_of(node: object) -> str:
    """The reverse of `node_of`."""
    text = str(node)
    if text.startswith('"'):
        with suppress(ValueError):
            if node_of(name := json.loads(text)) == text:
                return name
    return text


def is_encoded(value: object) -> bool:
    """Whether an attribute is JSON text, and not the value itself."""
    return isinstance(value, str) and (value.lstrip().startswith(("[", "{", '"')) or value == "null")


def _encoded(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value if _is_plain(value) else _json(value) for key, value in fields.items()}


def _is_plain(value: object) -> bool:
    """Text is not, if XML would change it or if it would be read back as JSON."""
    if isinstance(value, str):
        return bool(value) and value.isprintable() and not is_encoded(value)
    return isinstance(value, int | float)


def _json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return "".join(it if it.isprintable() or it > "\uffff" else f"\\u{ord(it):04x}" for it in text)
