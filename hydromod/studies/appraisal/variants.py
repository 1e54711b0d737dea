"""The plant with other values in the fields that are to be built."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hydromod.components.machine import Machine
from hydromod.components.water.closed_loop import ClosedLoop, closed_loops
from hydromod.core import Case
from hydromod.core.investment import Investment
from hydromod.core.sizing import Size, largest
from hydromod.errors import InputError
from hydromod.plant import Plant
from hydromod.rules import SizeRatio

Sizes = Mapping[str, float]  # by field, such as `cell.max_mw`


@dataclass
class Variants:
    plant: Plant
    investment: Investment

    @cached_property
    def case(self) -> Case:
        """With the cost of each size."""
        return self.plant.case()

    def field(self, path: str) -> Any:
        name, _, field = path.rpartition(".")
        value = vars(self.case.parts[name])[field]
        return value if isinstance(value, Size) else vars(self.plant[name])[field]

    @property
    def existing(self) -> dict[str, float]:
        return {path: build.existing for path, build in self.investment.build.items()}

    @property
    def given(self) -> dict[str, float]:
        """Those that the plant has as numbers."""
        return {path: it for path in self.investment.build if not isinstance(it := self.field(path), Size)}

    @property
    def ratios(self) -> list[SizeRatio]:
        return [rule for rule in self.case.rules.values() if isinstance(rule, SizeRatio)]

    def in_their_ratios(self, sizes: Sizes) -> dict[str, float]:
        """Those that a rule ties to another."""
        tied = ((rule.ratio, *rule.paths) for rule in self.ratios)
        return {path: ratio * sizes[other] for ratio, path, other in tied if path in sizes and other in sizes}

    def units(self, sizes: Sizes) -> dict[str, float]:
        """How much is built of each field."""
        units = {}
        for path, existing in self.existing.items():
            name, _, field = path.rpartition(".")
            part = self.case.parts[name]
            count = part.count if isinstance(part, Machine) and field != "count" else 1
            units[path] = (sizes[path] - existing) * count
        return units

    def at(self, sizes: Sizes) -> Plant:
        """What cannot be larger than a field shrinks with it. A closed loop gets the water for its new basins."""
        plant, changes = self.plant.copy(), dict[str, Any]()
        plant.investment = None
        plant.remove(*(rule.name for rule in self.ratios if sizes.keys() & set(rule.paths)))
        for path, size in sizes.items():
            name, _, field = path.rpartition(".")
            changes[path] = round(size) if type(self.field(path)) is int else size
            changes |= {f"{name}.{key}": value for key, value in self._shrunk(name, field, size).items()}
        for loop in closed_loops(self.case.realised().scenario(0)):
            changes |= self._water_for(loop, changes)
        try:
            return plant.replace(changes)
        except InputError as error:
            values = ", ".join(f"{path} = {size:.10g}" for path, size in sizes.items())
            raise InputError(fault._replace(source=f"with {values}") for fault in error.faults) from None

    def _shrunk(self, name: str, field: str, size: float) -> dict[str, Any]:
        """Other fields of the part, by name."""
        part, plain = self.plant[name], self.case.realised().scenario(0)
        fields = vars(plain.parts[name])
        if getattr(part, "is_farm", False) and field in ("count", "capacity_mw") and part.capacity_factor is None:
            return _smaller_farm(part, field, size)
        if isinstance(part, Machine) and field == "count" and size < part.count:
            available = part.count if fields["available"] is None else fields["available"]
            return {"count": part.count, "available": np.minimum(available, size).tolist()}
        stems = ("min", "initial", "final", "final_min") if field.startswith("max_") else ()
        smaller = [field.replace("max", stem, 1) for stem in stems]
        smaller += [it.field for it in plain.states.values() if (it.part, it.limit_fields[1]) == (name, field)]
        numbers = {key: fields[key] for key in smaller if isinstance(fields.get(key), int | float | np.ndarray)}
        return {key: np.minimum(value, size).tolist() for key, value in numbers.items() if np.max(value) > size}

    def _water_for(self, loop: ClosedLoop, changes: Mapping[str, Any]) -> dict[str, float]:
        """Enough for the fullest swing, but no more than the new volume."""

        def value(basin: Any, field: str) -> float:
            given = changes.get(f"{basin.name}.{field}", getattr(basin, field))
            return 0.0 if given is None else float(np.max(largest(given)))

        basins = [loop.lowest, *loop.others]
        built = (basin for basin in basins if f"{basin.name}.max_m3" in self.existing)
        new_m3 = sum(value(basin, "max_m3") - self.existing[f"{basin.name}.max_m3"] for basin in built)
        swing_m3 = min(value(loop.lowest, "max_m3"), sum(value(basin, "max_m3") for basin in loop.others))
        added_m3 = min(swing_m3 - sum(value(basin, "initial_m3") for basin in basins), new_m3)
        return {f"{loop.lowest.name}.initial_m3": value(loop.lowest, "initial_m3") + added_m3} if added_m3 > 0 else {}

    def water_notes(self, sizes: Sizes) -> Iterator[str]:
        if not any(path.endswith(".max_m3") for path in self.existing):
            return
        built = self.at(sizes).case().realised().scenario(0)
        for loop in closed_loops(built):
            own: Any = self.case.parts[loop.lowest.name]
            if (added_m3 := loop.lowest.initial - own.initial) > 0:
                yield f"{own.name} gets {added_m3:,.0f} m³ more water to start with, since its closed loop is larger"
            rooms_m3 = loop.lowest.max_m3.max(), sum(basin.max_m3.max() for basin in loop.others)
            larger, smaller = (
                ([loop.lowest], loop.others) if rooms_m3[0] > rooms_m3[1] else (loop.others, [loop.lowest])
            )
            if rooms_m3[0] != rooms_m3[1] and any(f"{basin.name}.max_m3" in self.existing for basin in larger):
                names = [" and ".join(basin.name for basin in basins) for basins in (larger, smaller)]
                yield f"only {min(rooms_m3):,.0f} m³ of {names[0]} can be used, as that is all that {names[1]} holds"


def _smaller_farm(farm: Any, field: str, size: float) -> dict[str, Any]:
    """Its power is given for the whole farm, so a part of it is the whole with more losses."""
    if size == getattr(farm, field) or (field == "count" and size):
        return {}
    if size:
        return {"losses": 1 - (1 - farm.losses) * size / farm.capacity_mw}
    return {"losses": 1.0, "sd_mw": None, "quantiles_mw": None} | ({"count": farm.count} if field == "count" else {})
