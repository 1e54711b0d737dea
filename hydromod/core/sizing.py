"""Limits that the optimiser chooses."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from hydromod.core.check import Check
from hydromod.core.part import Block, Chosen, Expression, Step
from hydromod.core.site import Site
from hydromod.data.values import VariesByStep
from hydromod.errors import Fault, InputError
from hydromod.spec import NonNegative, section_of

HOURS_PER_YEAR = 8760


class Size(Chosen):
    """A limit to be chosen, the same in every step and scenario. A file writes it as `{size: {...}}`."""

    min: NonNegative = 0.0
    """The smallest size, in the unit of the field that it stands for."""
    max: NonNegative
    """The largest size."""
    cost_per_year: NonNegative
    """The cost of each unit of size. The share that falls on the hours modelled is charged."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min > self.max:
            raise InputError([Fault(("min",), f"{self.min:g} is above max {self.max:g}")])
        return self

    def declare(
        self, block: Block, site: Site, count: int = 1, unit: float = 1.0, least: float = 0.0, name: str = "size"
    ) -> None:
        """Give the block a variable `name`, in multiples of `unit`, and pay for `count` of them."""
        low, high = max(self.min, least) / unit, self.max / unit
        site.share(name, lambda: site.scalar(low, high, guess=high), by_step=False)
        cost = self.cost_per_year * count * unit * len(site.steps) * site.hours / HOURS_PER_YEAR
        site.earn_once(-cost * getattr(block, name))

    def audit(self, check: Check, field: str, count: int = 1, unit: float = 1.0, term: str = "size") -> None:
        size = check[field]
        check.within(field, size, self.min, self.max, unit)
        check.equal(field, size, size[0], unit)
        check.earn(term, -self.cost_per_year * count * size * check.hours / HOURS_PER_YEAR)
        others = check.findings.notes.get("sizes", {}).get(check.part.name, {})
        check.note("sizes", others | {field: float(size[0])})


def limit_at(limit: Any, block: Block, t: Step) -> Expression:
    return block.size if isinstance(limit, Size) else limit[t]


def largest(limit: Any) -> Any:
    return limit.max if isinstance(limit, Size) else limit


def _size(value: Any) -> Size | None:
    if not isinstance(value, Mapping) or "size" not in value:
        return value if isinstance(value, Size) else None
    if len(value) > 1:
        raise ValueError("should be {size: {max: ..., cost_per_year: ...}}, with nothing beside size")
    return section_of(Size, "size", value["size"])


def _schema() -> dict[str, Any]:
    properties = {"size": Size.model_json_schema()}
    return {"type": "object", "properties": properties, "required": ["size"], "additionalProperties": False}


SeriesOrSize = Annotated[Any, VariesByStep(0, _size, _schema)]
