"""The JSON Schema of instance files, made from the fields."""

from typing import Any

from pydantic.json_schema import models_json_schema

from hydromod.components.water.edge import WaterEdge
from hydromod.core.document import FORMAT
from hydromod.core.edges import CarrierEdge, PowerEdge
from hydromod.core.investment import Investment
from hydromod.core.risk import Risk
from hydromod.data.inline import InlineSeries
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.plant.instance_file.types import kinds, load_plugins
from hydromod.spec.help import FIELDS_HEADING

Schema = dict[str, Any]


def json_schema() -> Schema:
    """It covers the components and rules of installed plugins too."""
    load_plugins()
    sections = {section: kinds(section) for section in ("components", "rules")}
    carriers = sorted({it for cls in sections["components"].values() for it in cls.own_carriers()})
    classes: list[Any] = [Time, Risk, Investment, FileSeries, InlineSeries, PowerEdge, WaterEdge]
    classes += [CarrierEdge] if carriers else []
    classes += [cls for each in sections.values() for cls in each.values()]
    refs, top = models_json_schema([(cls, "validation") for cls in classes])
    ref = {cls: refs[cls, "validation"] for cls in classes}
    definitions = top["$defs"]
    for definition in definitions.values():  # a schema describes each field in its own place
        definition["description"] = definition.get("description", "").partition(FIELDS_HEADING)[0].strip()

    def own_keys(cls: Any, **keys: Schema) -> Schema:
        """A part's name is its key in the file, and no field."""
        schema = definitions[ref[cls]["$ref"].rpartition("/")[2]]
        schema["properties"] = keys | {key: value for key, value in schema["properties"].items() if key != "name"}
        schema["required"] = [*keys, *(key for key in schema["required"] if key != "name")]
        return ref[cls]

    properties: Schema = {
        "$schema": {"type": "string"},
        "$comment": {"type": "string"},
        "hydromod": {"const": FORMAT, "description": "The format's version."},
        "name": {"type": ["string", "number"]},
        "currency": {"type": "string", "description": "Of all prices and costs. Absent: the price files', else EUR."},
        "time": ref[Time],
        "scenarios": ref[Risk],
        "investment": ref[Investment],
    }
    for section, classes_by_kind in sections.items():
        by_type = []
        for kind, cls in classes_by_kind.items():
            has_type = {"properties": {"type": {"const": kind}}, "required": ["type"]}
            by_type.append({"if": has_type, "then": own_keys(cls, type={"const": kind})})
        part = _map({"type": {"enum": list(classes_by_kind)}}, ["type"])
        part |= {"additionalProperties": True, "allOf": by_type}
        properties[section] = {"type": "object", "additionalProperties": part}
    ends = {end: {"type": ["string", "number"]} for end in ("from", "to")}
    for edge, keys in ((PowerEdge, ["power"]), (WaterEdge, ["water"]), (CarrierEdge, carriers)):
        if keys:
            links = _list({"anyOf": [{"type": "string", "pattern": "->"}, own_keys(edge, **ends)]})
            properties |= dict.fromkeys(keys, links)
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "hydromod instance"}
    schema |= _map(properties, ["hydromod", "time", "components"])
    for kind in ("", "WithGaps"):
        definitions |= _series(ref[FileSeries], ref[InlineSeries], kind)
    return _linked(schema | {"$defs": definitions})


def _series(file: Schema, inline: Schema, kind: str) -> Schema:
    plain, number = {"$ref": f"#/$defs/PlainSeries{kind}"}, {"type": "number"}
    scenarios = _map({"scenarios": _list(plain)}, ["scenarios"])
    updates = {"type": "object", "additionalProperties": plain}
    values = _list({"type": ["number", "null"]} if kind else number)
    sides = {"forecast": {"anyOf": [plain, scenarios]}, "actual": plain, "updates": updates}
    return {
        f"PlainSeries{kind}": {"anyOf": [number, values, file, inline]},
        f"Series{kind}": {"anyOf": [plain, _map(sides, []) | {"minProperties": 1}, scenarios]},
    }


def _map(properties: Schema, required: list[str]) -> Schema:
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _linked(value: Any) -> Any:
    """With a reference in place of each series' mark."""
    if isinstance(value, dict):
        rest = {key: _linked(item) for key, item in value.items() if key != "x-series"}
        return rest | {"$ref": f"#/$defs/Series{value['x-series']}"} if "x-series" in value else rest
    return [_linked(item) for item in value] if isinstance(value, list) else value
