"""Fields that take a number, or else a map such as a curve."""

from collections.abc import Callable, Mapping
from functools import cache, reduce
from operator import or_
from typing import Any

from pydantic import ConfigDict, PlainValidator, TypeAdapter

from hydromod.spec import Spec


@cache
def _adapter(number: Any) -> TypeAdapter[float]:
    """Not within `number_or`, since a user's subclass goes to workers with its validators, and no cache can go."""
    return TypeAdapter(number, config=ConfigDict(allow_inf_nan=False))


def number_or(
    number: Any, *specs: type[Spec], choose: Callable[[Mapping[str, Any]], type[Spec]] | None = None
) -> PlainValidator:
    """Unlike a union, it reports the faults of the one form that was meant. `choose` says which of several that is."""

    def read(value: Any) -> Any:
        if isinstance(value, Mapping):
            return (choose(value) if choose else specs[0])(**{str(key): each for key, each in value.items()})
        return value if isinstance(value, specs) else _adapter(number).validate_python(value)

    return PlainValidator(read, json_schema_input_type=reduce(or_, specs, number))
