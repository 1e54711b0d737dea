"""Limits that the optimiser chooses."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import WithJsonSchema, WrapValidator, model_validator

from hydromod.data.values import VariesByStep
from hydromod.errors import Fault, InputError, Place
from hydromod.spec import NonNegative, Spec, section_of

if TYPE_CHECKING:
    from hydromod.core.check import Check
    from hydromod.core.part import Block, Expression, Step
    from hydromod.core.site import Site

HOURS_PER_YEAR = 8760


class Size(Spec):
    """A limit to be chosen, the same in every step and scenario. A file writes it as `{size: {...}}`."""

    min: NonNegative = 0.0
    """The smallest size, in the unit of the field that it stands for."""
    max: NonNegative
    """The largest size."""
    cost_per_year: NonNegative | None = None
    """The cost of each unit of size. The share that falls on the hours modelled is charged. Absent: it follows from
    the plant's `investment`."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min > self.max:
            raise InputError([Fault(("min",), f"{self.min:g} is above max {self.max:g}")])
        return self

    @classmethod
    def read(cls, value: Any, place: Place = ()) -> "Size | None":
        """None unless the value is written as a size."""
        if not isinstance(value, Mapping) or "size" not in value:
            return value if isinstance(value, cls) else None
        if len(value) > 1:
            cause = "should be {size: {max: ..., cost_per_year: ...}}, with nothing beside size"
            raise InputError([Fault(place, cause)])
        try:
            return section_of(cls, "size", value["size"])
        except InputError as error:
            raise InputError(fault.under(*place) for fault in error.faults) from None

    def declare(
        self, block: "Block", site: "Site", count: int = 1, unit: float = 1.0, least: float = 0.0, name: str = "size"
    ) -> None:
        """Give the block a variable `name`, in multiples of `unit`, and pay for `count` of them."""
        low, high = max(self.min, least) / unit, self.max / unit
        site.share(name, lambda: site.scalar(low, high, guess=high), by_step=False)
        cost = (self.cost_per_year or 0.0) * count * unit * len(site.steps) * site.hours / HOURS_PER_YEAR
        site.earn_once(-cost * getattr(block, name))

    def audit(self, check: "Check", field: str, count: int = 1, unit: float = 1.0, term: str = "size") -> None:
        size = check[field]
        check.within(field, size, self.min, self.max, unit)
        check.equal(field, size, size[0], unit)
        check.earn(term, -(self.cost_per_year or 0.0) * count * size * check.hours / HOURS_PER_YEAR)
        others = check.findings.notes.get("sizes", {}).get(check.part.name, {})
        check.note("sizes", others | {field: float(size[0])})


def limit_at(limit: Any, block: "Block", t: "Step") -> "Expression":
    return block.size if isinstance(limit, Size) else limit[t]


def largest(limit: Any) -> Any:
    return limit.max if isinstance(limit, Size) else limit


def _schema() -> dict[str, Any]:
    properties = {"size": Size.model_json_schema()}
    return {"type": "object", "properties": properties, "required": ["size"], "additionalProperties": False}


SeriesOrSize = Annotated[Any, VariesByStep(0, Size.read, _schema)]


def _number_or_size(value: Any, validate: Callable[[Any], float]) -> Any:
    if isinstance(value, Mapping) and "size" not in value:
        raise ValueError("should be a number, or such as {size: {max: 100}}")
    return Size.read(value) or validate(value)


NumberOrSize = Annotated[
    NonNegative,
    WrapValidator(_number_or_size),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, _schema()]}),
]


def sizes_in(part: Any) -> dict[str, Size]:
    return {field: value for field, value in vars(part).items() if type(value) is Size}
