"""What is to be built, what it costs, and how its money is discounted."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from hydromod.core.edges import edge_name
from hydromod.core.part import Part
from hydromod.core.sizing import Size, sizes_in
from hydromod.errors import Fault, InputError, suggest
from hydromod.spec import Array, NonNegative, Number, PositiveCount, Spec, brief

MOST_YEARS = 200


def _not_per_cent(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if (is_number and abs(value) >= 1) or (isinstance(value, str) and "%" in value):
        example = f"{value / 100:g} for {value:g}" if is_number else "0.06 for 6"
        raise ValueError(f"is a fraction, so write {example} per cent, and not {brief(value)}")
    return value


Rate = Annotated[Number, BeforeValidator(_not_per_cent)]


class Build(Spec):
    """What each unit of a field costs, for each of a machine's `count`."""

    capex: NonNegative
    """Paid in year 0, and again after each life that ends before the last year."""
    fixed_per_year: NonNegative = 0.0
    """Paid in each year from 1."""
    life_years: PositiveCount | None = None
    """After which it is built again. Absent: it lasts."""
    existing: NonNegative = 0.0
    """What the plant has already, and does not pay for."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_opex(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping) and "opex" in fields:
            raise InputError([Fault(("opex",), "unknown field. Give fixed_per_year here, or cost_per_mwh in the part")])
        return fields


class Investment(Spec):
    """All its money is real, before tax, and nothing is salvaged."""

    discount_rate: Rate
    """Such as 0.06."""
    years: Annotated[PositiveCount, Field(le=MOST_YEARS)]
    """How long the gain lasts."""
    gain_change_per_year: Rate = 0.0
    """By which share each year's gain exceeds that of the year before."""
    build: Annotated[dict[str, Build], Field(min_length=1)]
    """By field, such as `cell.max_mwh` or `grid -> spot.max_mw`."""

    @field_validator("build")
    @classmethod
    def _with_tidy_edges(cls, build: dict[str, Build]) -> dict[str, Build]:
        return {edge_name(path): each for path, each in build.items()}

    @property
    def discounts(self) -> Array:
        """By year, from 0."""
        return (1 + self.discount_rate) ** -np.arange(self.years + 1.0)

    @property
    def gain_shares(self) -> Array:
        """Each year's gain over the first's."""
        return np.append(0, (1 + self.gain_change_per_year) ** np.arange(self.years))

    def capex_by_year(self, path: str) -> Array:
        """Of one unit."""
        build, paid = self.build[path], np.zeros(self.years + 1)
        paid[: self.years : build.life_years or self.years] = build.capex
        return paid

    def fixed_by_year(self, path: str) -> Array:
        return np.append(0, np.full(self.years, self.build[path].fixed_per_year))

    def cost_per_year(self, path: str) -> float:
        """The first year's gain at which one unit's net present value is 0."""
        costs = self.capex_by_year(path) + self.fixed_by_year(path)
        return float(costs @ self.discounts / (self.gain_shares @ self.discounts))

    def faults(self, parts: Mapping[str, Part]) -> Iterator[Fault]:
        for path, build in self.build.items():
            name, _, field = path.rpartition(".")
            place, fields = ("investment", "build", path), vars(parts[name]) if name in parts else {}
            value = fields.get(field)
            if name not in parts:
                hint = suggest(name, parts) if name else "Write the part, a dot and the field"
                yield Fault(place, f"there is no part '{name or path}'. {hint}")
            elif field not in fields:
                yield Fault(place, f"{name} has no field '{field}'. {suggest(field, fields.keys() - {'name'})}")
            elif isinstance(value, bool) or not isinstance(value, int | float | Size):
                yield Fault(place, f"should be one number or a size in {name}, which has {brief(value)}")
            elif build.existing > (most := value.max if isinstance(value, Size) else value):
                yield Fault((*place, "existing"), f"{build.existing:.10g} is above the {most:.10g} that {name} has")


def with_size_costs(parts: Iterable[Part], investment: Investment | None) -> list[Part]:
    """A size with no cost of its own gets that at which the best objective is the best net present value."""
    priced = {part.name: part for part in parts}
    if faults := list(investment.faults(priced)) if investment else []:
        raise InputError(faults)
    for part in list(priced.values()):
        for field, size in sizes_in(part).items():
            path, changes = f"{part.name}.{field}", {}
            if investment and path in investment.build:
                changes["min"] = max(size.min, investment.build[path].existing)
                changes |= {"cost_per_year": investment.cost_per_year(path)} if size.cost_per_year is None else {}
                priced[part.name] = priced[part.name].with_fields(**{field: size.model_copy(update=changes)})
            elif size.cost_per_year is None:
                place = (part.section, part.name, field, "size", "cost_per_year")
                faults.append(Fault(place, f"is required, unless {path} is under investment.build"))
    if faults:
        raise InputError(faults)
    return list(priced.values())
