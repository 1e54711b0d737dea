"""A plant as the plain data of an instance file. A result saves its plant this way too."""

import math
from collections.abc import Callable, Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from hydromod.core.case import Case
from hydromod.core.edges import Edge
from hydromod.core.investment import Investment
from hydromod.core.kinds import KINDS, OURS, is_ours
from hydromod.core.part import Part
from hydromod.core.risk import Risk
from hydromod.core.sizing import Size
from hydromod.data.source import FileSeries
from hydromod.data.time import Time
from hydromod.data.values import Forecast, Scenarios, each_series, given_keys
from hydromod.errors import Fault, InputError
from hydromod.spec import format_duration

FORMAT = 1


class Contents(NamedTuple):
    """All that an instance file holds."""

    time: Time
    parts: Iterable[Part]
    name: str = ""
    currency: str | None = None
    scenarios: Risk | None = None
    investment: Investment | None = None


def to_document(contents: Contents, folder: Path | None = None) -> dict[str, Any]:
    """Plain data, with paths relative to `folder`."""
    return _plain(outline(contents, _kind), folder)


def contents_of(case: Case) -> Contents:
    """A plant that needs no data files."""
    return Contents(
        case.time, case.parts.values(), case.name, case.currency, case.risk if case.risk.model_fields_set else None
    )


def with_numbers(case: Case) -> Case:
    """With a number for each series that does not vary, as a user would have given it."""
    return case.map_series(lambda form, _: each_series(form, lambda row, _: row[0] if (row == row[0]).all() else row))


def case_document(case: Case) -> dict[str, Any]:
    """The plant with all its data written out."""
    return to_document(contents_of(with_numbers(case)))


def outline(contents: Contents, kind: Callable[[Part], object]) -> dict[str, Any]:
    """The keys of an instance file, with the parts' values as they are."""
    time, parts, name, currency, risk, investment = contents
    data: dict[str, Any] = {"hydromod": FORMAT, "name": name, "currency": currency, "time": _time(time)}
    data |= {"components": {}, "power": [], "water": [], "rules": {}, "scenarios": risk and given_fields(risk)}
    data["investment"] = investment and given_fields(investment)
    for part in parts:
        fields = {key: value for key, value in given_fields(part).items() if key != "name"}
        if isinstance(part, Edge):
            link = {"from": part.source, "to": part.target, **fields} if fields else part.name
            data.setdefault(part.section, []).append(link)
        else:
            data[part.section][part.name] = {"type": kind(part), **fields}
    return {key: value for key, value in data.items() if value}


def given_fields(spec: BaseModel) -> dict[str, Any]:
    defaults = {name: field.default for name, field in type(spec).model_fields.items()}
    given = ((name, value) for name, value in spec if name in spec.model_fields_set)
    fields = {name: value for name, value in given if not (value is None and defaults[name] is None)}
    return {"size": fields} if isinstance(spec, Size) else fields


def _time(time: Time) -> dict[str, Any]:
    def clock(step: int, of: Time = time) -> str:
        stamp = of.stamp(step)
        return stamp.isoformat(" ") if stamp and (stamp.second or stamp.microsecond) else of.label(step)

    fields: dict[str, Any] = {"start": clock(0)} if time.start else {}
    if time.end:
        fields["end"] = clock(0, time.model_copy(update={"start": time.end}))
    else:
        by_end = time.start and "end" in time.model_fields_set and "steps" not in time.model_fields_set
        fields |= {"end": clock(time.steps)} if by_end else {"steps": time.steps}
    return fields | {"step": time.step} | ({} if time.zone == "UTC" else {"zone": time.zone})


def _kind(part: Part) -> str:
    for kind in (part.kind, OURS + part.kind):
        known = KINDS.get(kind)
        if known and (known.__module__, known.__qualname__) == (type(part).__module__, type(part).__qualname__):
            return kind
    if is_ours(type(part)):  # the mark of `hm.fixed`
        raise InputError("a plant in a formulation cannot be written out. Use the plant that it was made from")
    message = f"cannot be saved, because the type '{part.kind}' means another class. Give yours its own `kind`"
    raise InputError([Fault((part.section, part.name), message)])


def _plain(value: Any, folder: Path | None) -> Any:
    if isinstance(value, FileSeries) and folder:
        value = value.relative_to(folder)
    if isinstance(value, BaseModel):
        value = given_fields(value)
    elif isinstance(value, Forecast | Scenarios):
        value = given_keys(value)
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif hasattr(value, "to_numpy"):
        from hydromod.data.from_pandas import pandas_document

        value = pandas_document(value)
    if isinstance(value, float):
        if math.isnan(value):  # a gap
            return None
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, dict):
        return {key: _plain(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, folder) for item in value]
    return format_duration(value) if isinstance(value, timedelta) else to_jsonable_python(value)
