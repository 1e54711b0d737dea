"""Fields that take a number, or else a map such as a curve."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import ConfigDict, PlainValidator, TypeAdapter

from hydromod.spec import Spec


def number_or(number: Any, spec: type[Spec]) -> PlainValidator:
    """Unlike a union, it reports the faults of the one form that was meant."""

    @cache
    def adapter() -> TypeAdapter[float]:
        return TypeAdapter(number, config=ConfigDict(allow_inf_nan=False))

    def read(value: Any) -> Any:
        if isinstance(value, Mapping):
            return spec(**{str(key): each for key, each in value.items()})
        return value if isinstance(value, spec) else adapter().validate_python(value)

    return PlainValidator(read, json_schema_input_type=number | spec)
