"""A digest of a study's inputs that is the same in every process, which a pickle's is not."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType

import numpy as np
from pydantic import BaseModel

from hydromod.core.kinds import is_ours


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
        yield from _parts([_given(dict(thing), defaults), _own_code(type(thing))])
    elif _extends_ours(type(thing)):  # such as a strategy
        yield from _parts([vars(thing), _own_code(type(thing))])
    elif dataclasses.is_dataclass(thing):
        defaults = {field.name: _default(field) for field in dataclasses.fields(thing)}
        yield from _parts(_given({name: getattr(thing, name) for name in defaults}, defaults))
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


def _extends_ours(kind: type) -> bool:
    return not is_ours(kind) and any(map(is_ours, kind.__mro__))


def _default(field: dataclasses.Field[object]) -> object:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()


def _given(fields: dict[str, object], defaults: dict[str, object]) -> dict[str, object]:
    """Those that differ from their defaults, so that a study still resumes once a release has added a field."""
    return {name: value for name, value in fields.items() if repr(value) != repr(defaults[name])}


def _own_code(kind: type) -> list[CodeType]:
    """The methods of a user's class, since an edit to them changes the results too."""
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] not in ("hydromod", "pydantic", "abc")]
    members = [getattr(member, "fget", member) for base in own for member in vars(base).values()]
    return [member.__code__ for member in members if isinstance(member, FunctionType)]
