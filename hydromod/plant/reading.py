"""Instance files to plants."""

import glob
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from hydromod.core import Part
from hydromod.core.edges import ARROW, Edge, PowerEdge, WaterEdge
from hydromod.core.risk import Risk
from hydromod.errors import Fault, InputError, Place, suggest
from hydromod.instances import shipped
from hydromod.plant.kinds import class_of
from hydromod.plant.plant import Plant, edges_of
from hydromod.plant.resolve import Resolver
from hydromod.series.time import Time
from hydromod.series.values import paths_relative_to
from hydromod.spec import brief, section_of

FORMAT = 1
KEYS = ("hydromod", "name", "currency", "time", "components", "power", "water", "rules", "scenarios")


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Plant:
    """Open an instance file, or a shipped instance by its name, and check it whole.

    `changes` overrides fields first, as in `{"upper.max_mwh": 40}`.
    """
    from hydromod.files.document import read_document

    if not Path(path).suffix and not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a long name)
        if str(path) not in shipped():
            raise InputError(f"there is no file or shipped instance '{path}'. {suggest(path, shipped())}")
        path = shipped()[str(path)]
    elif not os.path.exists(path) and os.path.isdir(folder := Path(path).parent):  # noqa: PTH110, PTH112
        hint = suggest(Path(path).name, glob.glob("*", root_dir=folder))  # noqa: PTH207
        raise InputError(f"there is no file {path}{'. ' + hint if hint.endswith('?') else ''}")
    document = read_document(path)
    data, changed_places = document.data, list[Place]()
    if changes and isinstance(data, dict):
        from hydromod.plant.changes import apply_changes

        data, changed_places = apply_changes(data, changes)
    with paths_relative_to(Path(path).absolute().parent):
        return Reader(Locator(str(path), _lines(document.data, document.line_of), changed_places)).plant(data)


def ends_in(link: Any) -> Iterator[tuple[str, str]]:
    """The source and target of each edge that a link seems to name, before it is checked."""
    text = f"{link.get('from')}->{link.get('to')}" if isinstance(link, dict) else str(link)
    return pairwise(name.strip() for name in text.split("->"))


def _lines(data: Any, line_of: Any) -> dict[Place, int]:
    """The line of every key, and of each edge under its name."""
    lines: dict[Place, int] = {}

    def visit(value: Any, place: Place, alias: Place) -> None:
        lines.setdefault(alias, line_of(place))
        items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
        for key, item in items:
            if not (isinstance(key, int) and isinstance(item, int | float) and item == item):
                visit(item, (*place, key), (*alias, key))

    visit(data, (), ())
    for cls in (PowerEdge, WaterEdge):
        links = data.get(cls.section) if isinstance(data, dict) else None
        for number, link in reversed(list(enumerate(links if isinstance(links, list) else []))):
            for pair in ends_in(link):
                visit(link, (cls.section, number), (cls.section, ARROW.join(pair)))
    return lines


@dataclass
class Locator:
    """Gives a fault its file and line."""

    path: str = ""
    lines: dict[Place, int] = field(default_factory=dict)
    changed: list[Place] = field(default_factory=list)

    def __call__(self, fault: Fault) -> Fault:
        if (
            fault.source
            or not fault.place
            or fault.place[0] not in (*KEYS, *(place[0] for place in self.lines if place))
        ):
            return fault
        if any(fault.place[: len(place)] == place for place in self.changed):
            return fault._replace(source="as overridden")
        keys = tuple(f"{key:g}" if isinstance(key, float) else key for key in fault.place)
        line = next((self.lines[keys[:end]] for end in range(len(keys), 0, -1) if keys[:end] in self.lines), None)
        return fault._replace(source=f"{self.path}, line {line}" if line else self.path)


class Reader:
    """Makes as much of a plant as it can, so that all the faults come at once."""

    def __init__(self, locate: Locator) -> None:
        self.locate = locate
        self.faults: list[Fault] = []
        self.broken: dict[str, type[Part] | None] = {}

    @contextmanager
    def collecting(self, *keys: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += [fault.under(*keys) for fault in error.faults]

    def plant(self, data: Any) -> Plant:
        self._check_version(data)
        self.faults += [
            Fault((key,), f"unknown key. {suggest(key, KEYS)}") for key in data if key not in (*KEYS, "$schema")
        ]
        plant, has_time = Plant(Time(steps=1), self._text(data, "name") or "", self._text(data, "currency")), False
        with self.collecting():
            plant.time, has_time = section_of(Time, "time", data.get("time", {})), True
        with self.collecting():
            plant.scenarios = (
                None if data.get("scenarios") is None else section_of(Risk, "scenarios", data["scenarios"])
            )
        for section in ("components", "rules"):
            for name, fields in self._section(data, section, dict).items():
                self._add(plant, section, name, fields)
        loose = [
            edge
            for cls in (PowerEdge, WaterEdge)
            for edge in self._join(plant, cls, self._section(data, cls.section, list))
        ]
        if has_time:
            with self.collecting():
                if self.faults:
                    resolver = Resolver(plant.time, [*plant.parts.values(), *loose], self.broken)
                    resolver.case(plant._risk(), "", plant.given_currency)
                else:
                    plant.case()
        if self.faults:
            raise InputError(sorted(map(self.locate, self.faults), key=lambda fault: (len(fault.source), fault.source)))
        plant._locate = self.locate
        return plant

    def _check_version(self, data: Any) -> None:
        if not isinstance(data, dict):
            raise InputError(
                [Fault((), "is not an instance: it should be a map that begins `hydromod: 1`", self.locate.path)]
            )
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

    def _add(self, plant: Plant, section: str, name: str, fields: Any) -> None:
        cls, is_taken = None, name in plant.graph or name in self.broken
        with self.collecting(section, name):
            if not isinstance(fields, dict):
                raise InputError(f"should be a map with a type, not {brief(fields)}")
            if "type" not in fields and (glued := [key for key in fields if str(key).startswith("type:")]):
                raise InputError(f"needs a space after the colon in '{glued[0]}'")
            with self.collecting(section, name, "type"):
                cls = class_of(section, fields.get("type"))
        if cls is not None:
            with self.collecting():
                plant.add(cls.from_fields(name, {key: value for key, value in fields.items() if key != "type"}))  # type: ignore[arg-type]
                return
        if not is_taken:
            self.broken[name] = cls

    def _join(self, plant: Plant, cls: type[Edge], links: list[Any]) -> list[Edge]:
        """Add the edges. Gives back those that touch a broken component, and so cannot be added."""
        loose = []
        for number, link in enumerate(links):
            try:
                edges = edges_of(cls, link, {})
            except InputError as error:
                self.faults += [
                    f if len(f.place) > 1 else f._replace(place=(cls.section, number)) for f in error.faults
                ]
                self.broken[ARROW.join(["", *(name for name in plant.graph if name in str(link))])] = cls
                continue
            for edge in edges:
                faults = plant._edge_faults(edge, also=self.broken)
                self.faults += faults
                if faults:
                    self.broken[edge.name] = cls
                elif edge.source in self.broken or edge.target in self.broken:
                    loose.append(edge)
                else:
                    plant._link(edge)
        return loose
