"""What `help` and the reference say of a class of fields."""

import inspect
import textwrap
from datetime import timedelta
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic_core import PydanticUndefined

from hydromod.spec.durations import format_duration

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

FIELDS_HEADING = "Fields:\n"


class WithHelp(ModelMetaclass):
    """Makes `help` show a class's fields in place of pydantic's methods. All is worked out on demand."""

    @property
    def __doc__(cls) -> str:
        fields = "\n".join(map(str, described_fields(cls)))
        return "\n\n".join(filter(None, [written_doc(cls), fields and FIELDS_HEADING + fields]))

    @__doc__.setter
    def __doc__(cls, text: str) -> None:
        vars(type)["__doc__"].__set__(cls, text)

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        parameters = [
            inspect.Parameter(
                name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD if field.kw_only is False else inspect.Parameter.KEYWORD_ONLY,
                default=inspect.Parameter.empty if field.is_required() else field.default,
            )
            for name, field in cls.model_fields.items()
        ]
        return inspect.Signature(parameters)

    @__signature__.setter
    def __signature__(cls, _: object) -> None:
        """Pydantic's own has every validator in it."""

    def __dir__(cls) -> list[str]:
        """The documented methods that are written in the class's own file."""
        members = [each for base in cls.__mro__ if base.__module__ == cls.__module__ for each in vars(base).items()]
        methods = {name: each for name, each in reversed(members) if inspect.isfunction(getattr(each, "fget", each))}
        return [name for name, method in methods.items() if method.__doc__ and not name.startswith("_")]


class FieldHelp(NamedTuple):
    """What `help` and the reference say of a field."""

    name: str
    is_series: bool
    unit: str
    default: str
    meaning: str

    def __str__(self) -> str:
        default = self.default if self.default in ("", "required") else f"default {self.default}"
        facts = ", ".join(filter(None, [self.unit, "series" if self.is_series else "", default or "optional"]))
        line = f"{self.name} ({facts}): {self.meaning}".removesuffix(": ")
        return textwrap.fill(line, 110, initial_indent="  ", subsequent_indent=" " * 6)


def written_doc(cls: type) -> str:
    """A class's docstring, without the fields that `help` adds."""
    return inspect.cleandoc(vars(cls).get("__doc__") or "")


class Paragraph(NamedTuple):
    lines: tuple[str, ...]
    is_equations: bool


def paragraphs(docstring: str) -> list[Paragraph]:
    """Equations are indented, or have a relation sign and no full stop. LaTeX of a user's own is left as text."""
    found = []
    for text in filter(str.strip, docstring.split("\n\n")):
        has_relation = any(sign in text for sign in "=≤≥") and text[-1] not in ".:"
        is_equations = (text.startswith("    ") or has_relation) and "$" not in text
        found.append(Paragraph(tuple(line.strip() for line in text.strip().splitlines()), is_equations))
    return found


def described_fields(cls: Any) -> list[FieldHelp]:
    return [
        FieldHelp(
            name,
            name in cls._series_names(),
            "duration" if timedelta in _types_in(field.annotation) else _unit(name),
            "required" if field.is_required() else _default(field.get_default()),
            " ".join((field.description or "").split()),
        )
        for name, field in cls.model_fields.items()
        if name != "name"
    ]


def _types_in(annotation: Any) -> list[Any]:
    return [annotation, *(each for inner in get_args(annotation) for each in _types_in(inner))]


_UNITS = {"mw": "MW", "mwh": "MWh", "kw": "kW", "kwh": "kWh", "m": "m", "m3": "m³", "m3s": "m³/s", "ms": "m/s"}
_UNITS |= {"m3s2": "(m³/s)²", "mw_hour": "MW and hour", "kg": "kg", "t": "t", "bar": "bar", "nm3": "Nm³"}
_UNITS |= {"percent": "%", "h": "h", "hours": "h"}
_MONEY = {"cost", "value", "fee", "reward", "penalty", "price"}


def _unit(field: str) -> str:
    """The unit that a field's name ends in: `gas_kg_per_mwh` is in kg per MWh."""
    head, *divisors = f"_{field}".split("_per_")
    last = head.rpartition("_")[2]
    if last == "slope" or (last == "price" and not divisors):
        unit = "money per MWh"
    else:
        unit = "money" if last in _MONEY or not head else _UNITS.get(last, "")
    return " per ".join([unit, *(_UNITS.get(each, each) for each in divisors)]).strip()


def _default(value: object) -> str:
    if isinstance(value, timedelta):
        return format_duration(value) if value else "0"
    if value is None or value is PydanticUndefined or (isinstance(value, str | tuple | dict) and not value):
        return ""
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)
