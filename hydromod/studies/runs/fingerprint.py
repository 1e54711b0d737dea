"""A digest of a study's inputs that is the same in every process, which a pickle's is not."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType

import numpy as np
from pydantic import BaseModel

from hydromod.core.part import is_shipped

_OF_MACHINES = ("available", "forbidden_mw", "stop_cost")
_OF_HYDRO_MACHINES = (*_OF_MACHINES, "generator_efficiency", "unit_friction_m_per_m3s2")
_ADDED = {
    "Thermal": _OF_MACHINES,
    "Pump": _OF_HYDRO_MACHINES,
    "Turbine": _OF_HYDRO_MACHINES,
    "PowerEdge": ("cost_per_mwh",),
    "WaterEdge": ("counts_at_end", "overflow", "gated", "cost_per_m3"),
    "Battery": ("cycle_mwh",),
    "Ramp": ("up_m_per_hour", "down_m_per_hour"),
    "Options": ("prove",),
    "Case": ("first_step",),
    "Forecast": ("updates",),
    "Market": (
        *("product", "gate", "auctions", "price_slope_per_mw", "speculate", "imbalance_price"),
        *("imbalance_penalty_per_mwh", "imbalance_known_after", "imbalance_slope_per_mw"),
    ),
    "ReserveMarket": (
        *("product", "gate", "up_mw", "down_mw", "shortfall_cost_per_mw_hour"),
        *("up_called", "down_called", "up_price_per_mwh", "down_price_per_mwh"),
    ),
}


def fingerprint(thing: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(thing):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(thing: object) -> Iterator[bytes]:
    yield type(thing).__name__.encode()
    if isinstance(thing, np.ndarray):
        yield repr(thing.shape).encode()
        yield np.ascontiguousarray(thing, dtype="<f8").tobytes()
    elif isinstance(thing, BaseModel):
        defaults = {name: field.default for name, field in type(thing).model_fields.items()}
        yield from _parts([_without_unused(thing, dict(thing), defaults), _own_code(type(thing))])
    elif dataclasses.is_dataclass(thing):
        defaults = {field.name: field.default for field in dataclasses.fields(thing)}
        yield from _parts(_without_unused(thing, {name: getattr(thing, name) for name in defaults}, defaults))
    elif isinstance(thing, Mapping):
        yield from _parts(list(thing.items()))
    elif isinstance(thing, set | frozenset):
        yield from _parts(sorted(map(fingerprint, thing)))
    elif isinstance(thing, list | tuple):
        yield str(len(thing)).encode()
        for item in thing:
            yield from _parts(item)
    elif isinstance(thing, CodeType):
        yield from _parts([thing.co_code, thing.co_names, thing.co_consts])
    else:
        yield repr(thing).encode()


def _without_unused(thing: object, fields: dict[str, object], defaults: dict[str, object]) -> dict[str, object]:
    """Without the fields that the first release lacked, while they are unused, so that its studies still resume."""
    added = {field for base in type(thing).__mro__ if is_shipped(base) for field in _ADDED.get(base.__name__, ())}
    if "counts_at_end" in getattr(thing, "model_fields_set", ()):  # whose default was once the other
        added.discard("counts_at_end")
    return {name: value for name, value in fields.items() if name not in added or repr(value) != repr(defaults[name])}


def _own_code(kind: type) -> list[CodeType]:
    """The methods of a user's component or rule, since an edit to them changes the results too."""
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] not in ("hydromod", "pydantic", "abc")]
    members = [getattr(member, "fget", member) for base in own for member in vars(base).values()]
    return [member.__code__ for member in members if isinstance(member, FunctionType)]
