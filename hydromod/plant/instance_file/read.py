"""From the plain data of an instance file to a plant's parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx

from hydromod.core import Component, Part, Rule
from hydromod.core.carriers import FILE_KEYS, SHIPPED, is_carrier
from hydromod.core.document import FORMAT, Contents
from hydromod.core.edges import ARROW, Edge
from hydromod.core.investment import Investment
from hydromod.core.risk import Risk
from hydromod.data.time import Time
from hydromod.errors import Fault, InputError, suggest
from hydromod.plant.case_builder import CaseBuilder
from hydromod.plant.graph import add_edge, add_part, edge_class, edge_faults, edges_of, parts_of
from hydromod.plant.instance_file.lines import Locator
from hydromod.plant.instance_file.types import class_of
from hydromod.spec import brief, section_of


class Reader:
    """Makes as much of a plant as it can, so that all the faults come at once."""

    def __init__(self, locate: Locator) -> None:
        self.locate = locate
        self.graph, self.rules = nx.DiGraph(), dict[str, Rule]()
        self.faults: list[Fault] = []
        self.broken: dict[str, type[Part] | None] = {}

    @contextmanager
    def collecting(self, *keys: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += [fault.under(*keys) for fault in error.faults]

    def contents(self, data: Any) -> Contents:
        self._check_version(data)
        name, currency, time, risk = self._text(data, "name") or "", self._text(data, "currency"), None, None
        with self.collecting():
            time = section_of(Time, "time", data.get("time", {}))
        with self.collecting():
            risk = None if data.get("scenarios") is None else section_of(Risk, "scenarios", data["scenarios"])
        investment = None
        with self.collecting():
            if data.get("investment") is not None:
                investment = section_of(Investment, "investment", data["investment"])
        for section in ("components", "rules"):
            for key, fields in self._section(data, section, dict).items():
                self._add(section, key, fields)
        loose = [edge for carrier in self._carriers(data) for edge in self._join(edge_class(carrier), data)]
        parts = list(parts_of(self.graph, self.rules).values())
        if time is not None and not self.faults:
            return Contents(time, parts, name, currency, risk, investment)
        if time is not None:
            with self.collecting():
                CaseBuilder(time, [*parts, *loose], self.broken).case(risk, name, currency)
        raise self.locate.error(self.faults)

    def _carriers(self, data: dict[str, Any]) -> list[str]:
        """Ours and those of the file's components. Any other key is unknown."""
        classes = [*(type(part) for _, part in self.graph.nodes(data="component")), *self.broken.values()]
        own = [it for cls in classes if cls and issubclass(cls, Component) for it in cls.own_carriers()]
        for key in (key for key in data if key not in (*FILE_KEYS, *own, "$schema", "$comment")):
            may_be_of_unknown_type = None in classes and is_carrier(key) and isinstance(data[key], list)
            if not may_be_of_unknown_type:
                known = [*SHIPPED, *own] if own and isinstance(data[key], list) else [*FILE_KEYS, *own]
                self.faults.append(Fault((key,), f"unknown key. {suggest(key, dict.fromkeys(known))}"))
        return [*SHIPPED, *dict.fromkeys(own)]

    def _check_version(self, data: Any) -> None:
        if not isinstance(data, dict):
            cause = "is not an instance: it should be a map that begins `hydromod: 1`"
            raise InputError([Fault((), cause, self.locate.path)])
        if (version := data.get("hydromod")) is None:
            self.faults.append(Fault(("hydromod",), f"is required. Begin the file with `hydromod: {FORMAT}`"))
        elif isinstance(version, bool) or version not in (FORMAT, str(FORMAT)):
            message = f"the file is in format {brief(version)}, and this release reads format {FORMAT}"
            raise InputError([self.locate(Fault(("hydromod",), message))])

    def _text(self, data: dict[str, Any], key: str) -> str | None:
        if isinstance(value := data.get(key), dict | list):
            self.faults.append(Fault((key,), f"should be text, not {brief(value)}"))
        return None if value is None else str(value)

    def _section(self, data: dict[str, Any], key: str, kind: type) -> Any:
        if isinstance(value := data.get(key), kind):
            return value
        if value is not None:
            self.faults.append(Fault((key,), f"should be a {'list' if kind is list else 'map'}, not {brief(value)}"))
        return kind()

    def _add(self, section: str, name: str, fields: Any) -> None:
        cls, is_taken = None, name in self.graph or name in self.broken
        with self.collecting(section, name):
            if not isinstance(fields, dict):
                raise InputError(f"should be a map with a type, not {brief(fields)}")
            if "type" not in fields and (glued := [key for key in fields if str(key).startswith("type:")]):
                raise InputError(f"needs a space after the colon in '{glued[0]}'")
            with self.collecting(section, name, "type"):
                cls = class_of(section, fields.get("type"))
        if cls is not None:
            with self.collecting():
                own = {key: value for key, value in fields.items() if key != "type"}
                add_part(self.graph, self.rules, cls.from_fields(name, own))
                return
        if not is_taken:
            self.broken[name] = cls

    def _join(self, cls: type[Edge], data: dict[str, Any]) -> list[Edge]:
        """Add the edges. Gives back those that touch a broken component, and so cannot be added."""
        loose = []
        for number, link in enumerate(self._section(data, cls.section, list)):
            try:
                edges = edges_of(cls, link, {})
            except InputError as error:
                for fault in error.faults:
                    self.faults.append(fault if len(fault.place) > 1 else fault._replace(place=(cls.section, number)))
                self.broken[ARROW.join(["", *(name for name in self.graph if name in str(link))])] = cls
                continue
            for edge in edges:
                faults = edge_faults(self.graph, edge, also=self.broken)
                self.faults += faults
                if faults:
                    self.broken[edge.name] = cls
                elif edge.source in self.broken or edge.target in self.broken:
                    loose.append(edge)
                else:
                    add_edge(self.graph, edge)
        return loose
