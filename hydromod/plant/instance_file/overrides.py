"""Overrides such as `upper.max_mwh=40`, applied to an instance's data before it is checked."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from hydromod.core.carriers import is_carrier
from hydromod.core.document import Contents, given_fields, outline
from hydromod.core.edges import ARROW
from hydromod.data.values import Forecast, Scenarios, given_keys
from hydromod.errors import InputError, Place, suggest
from hydromod.plant.graph import ends_in
from hydromod.plant.instance_file.lines import Locator
from hydromod.plant.instance_file.read import Reader

_ALTERNATIVES = {("time", "steps"): "end", ("time", "end"): "steps"}


def changed(contents: Contents, changes: Mapping[str, Any]) -> Contents:
    return Reader(Locator()).contents(apply_changes(outline(contents, type), changes)[0])


def apply_changes(data: dict[str, Any], changes: Mapping[str, Any]) -> tuple[dict[str, Any], list[Place]]:
    """A changed copy, and the places that changed."""
    places: list[Place] = []
    for path, value in changes.items():
        if path in ("currency", "investment"):
            data = data | {path: value}
            places.append((path,))
            continue
        owner, keys = _split(data, path)
        places.append((*owner, *keys))
        section = str(owner[0])
        if is_carrier(section):
            data = data | {section: _with_edge_field(data[section], str(owner[1]), keys, value)}
            continue
        data = _with(data, (*owner, *keys), value)
        if (other := _ALTERNATIVES.get((section, keys[0]))) and other in data["time"] and value is not None:
            data = _with(data, ("time", other), None)
    return data, places


def _links(links: Any) -> dict[str, Any]:
    """Each edge by name, as a map."""
    edges = {}
    for link in links if isinstance(links, list) else []:
        for source, target in ends_in(link):
            edges[source + ARROW + target] = link if isinstance(link, dict) else {"from": source, "to": target}
    return edges


def _split(data: dict[str, Any], path: str) -> tuple[Place, tuple[str, ...]]:
    """Names may hold dots, so the longest one that fits is taken."""
    owners: dict[str, Place] = {"time": ("time",), "scenarios": ("scenarios",), "investment": ("investment",)}
    build = data["investment"].get("build") if isinstance(data.get("investment"), dict) else None
    owners |= (
        {f"investment.build.{key}": ("investment", "build", key) for key in build} if isinstance(build, dict) else {}
    )
    for section in (*filter(is_carrier, data), "rules", "components"):
        names = _links(data.get(section)) if is_carrier(section) else data.get(section)
        owners |= {name: (section, name) for name in names} if isinstance(names, dict) else {}
    path = ARROW.join(piece.strip() for piece in path.split("->"))
    for name in sorted(owners, key=len, reverse=True):
        if path.startswith(f"{name}."):
            return owners[name], tuple(path[len(name) + 1 :].split("."))
    name = path.rpartition(".")[0]
    hint = f"There is no '{name}'. {suggest(name, owners)}" if name else "Write the part, a dot and the field"
    raise InputError(f"cannot set '{path}'. {hint}")


def _with(value: Any, keys: Place, new: Any) -> Any:
    if not keys:
        return new
    if isinstance(value, BaseModel):
        value = given_fields(value)
    elif isinstance(value, Forecast | Scenarios):
        value = given_keys(value)
    fields = dict(value) if isinstance(value, Mapping) else {}
    is_removal = new is None and len(keys) == 1 and keys[0] in fields
    fields[keys[0]] = _with(fields.get(keys[0]), keys[1:], new)
    if is_removal:
        del fields[keys[0]]
    return fields


def _with_edge_field(links: list[Any], name: str, keys: Place, value: Any) -> list[Any]:
    kept = []
    for link in links:
        edges = _links([link])
        kept += [each for other, each in edges.items() if other != name] if name in edges else [link]
    return [*kept, _with(_links(links)[name], keys, value)]
