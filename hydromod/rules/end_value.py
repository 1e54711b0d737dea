from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from statistics import median
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from hydromod.components.storage import content as storage
from hydromod.components.storage.store import Store
from hydromod.core import Block, Case, Check, Expression, Name, Part, Quantity, Rule, Site, Solved
from hydromod.core.state import State
from hydromod.data.values import path_in_instance
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, Number, Spec


class Cut(Spec):
    """A plane that lies above the value of what is left."""

    constant: Number = 0.0
    """Its value with every store empty."""
    per_m3: dict[Name, Number] = Field(default_factory=dict)
    """The value of each m³, by reservoir."""
    per_mwh: dict[Name, Number] = Field(default_factory=dict)
    """The value of each MWh, by energy reservoir or battery."""
    per_unit: dict[Name, Number] = Field(default_factory=dict)
    """The value of each unit of a level of your own part that is in neither of those."""

    @classmethod
    def of(cls, constant: float, slopes: Iterable[tuple[State, float]]) -> "Cut":
        by_unit: dict[str, Any] = {}
        for state, slope in slopes:
            by_unit.setdefault(f"per_{state.unit}", {})[state.name] = float(slope)
        return cls(constant=float(constant), **dict(sorted(by_unit.items())))

    @property
    def slopes(self) -> dict[str, float]:
        return self.per_m3 | self.per_mwh | self.per_unit

    def at(self, contents: Mapping[str, Quantity]) -> Quantity:
        return self.constant + sum(slope * contents[name] for name, slope in self.slopes.items())


def _from_file(value: object) -> object:
    """The cuts are read at once, so a saved plant holds them and needs the file no more."""
    path = value["file"] if isinstance(value, Mapping) and value.keys() == {"file"} else value
    if not isinstance(path, str | PathLike):
        return value
    from hydromod.data.files.document import read_document

    try:
        data = read_document(path_in_instance(Path(path))).data
    except InputError as error:
        raise ValueError(str(error)) from None
    cuts = data.get("cuts") if isinstance(data, dict) else data
    if not isinstance(cuts, list):
        raise ValueError(f"{path} should be YAML or JSON with a list of cuts, alone or under the key cuts")
    return cuts


_File = Annotated[str, Field(description="A YAML or JSON file of cuts.")]
Cuts = Annotated[
    tuple[Cut, ...],
    Field(min_length=1),
    BeforeValidator(_from_file, json_schema_input_type=list[Cut] | _File | dict[str, str]),
]


_VALUED = {"m3": "a reservoir", "mwh": "an energy_reservoir or a battery", "unit": "a part with a level of its own"}


class EndValue(Rule):
    """What the stores' contents are worth together after the last step: the least of some cuts.

        value ≤ constant + Σ per_m3·V[end] + Σ per_mwh·E[end], for each cut

    It is added to the objective, and is not profit. It takes the place of the own final value of each store it names.
    """

    holds_when_called, needs_states = False, True

    cuts: Cuts
    """A list of `{constant, per_m3, per_mwh}`, or a YAML or JSON file of them, such as `hydromod cuts` writes."""

    @property
    def valued_names(self) -> list[str]:
        return list(dict.fromkeys(name for cut in self.cuts for name in cut.slopes))

    def adjusted(self, case: Case) -> Iterable[Part]:
        valued = map(case.components.get, self.valued_names)  # a store of ours has one level, of its own name
        stores = (part for part in valued if isinstance(part, Store) and part.field("final_value_per"))
        return [store.with_fields(**{f"final_value_per_{store.unit}": 0.0}) for store in stores]

    def at(self, contents: Mapping[str, float]) -> float:
        return float(min(cut.at(contents) for cut in self.cuts))

    def faults(self, case: Case) -> Iterable[Fault]:
        first: dict[tuple[str, str], int] = {}
        for number, cut in enumerate(self.cuts):
            for unit in _VALUED:
                first |= {(unit, name): number for name in getattr(cut, f"per_{unit}") if (unit, name) not in first}
        for (unit, name), number in first.items():
            if name not in case.states or case.states[name].unit != unit:
                yield from self.unknown(
                    case, ("cuts", number, f"per_{unit}", name), name, _VALUED[unit], lambda _: False
                )
        for other in (rule for rule in case.rules.values() if isinstance(rule, EndValue) and rule.name < self.name):
            if twice := [name for name in self.valued_names if name in other.valued_names]:
                yield Fault(("cuts",), f"{other.name} values {twice[0]} too, so it would count twice. Keep one of them")

    def build(self, block: Block, site: Site) -> None:
        stores = {name: site.case.states[name] for name in self.valued_names}
        origins = {name: store.origin for name, store in stores.items()}
        left = {name: storage.left(store, site) for name, store in stores.items()}
        # The solver sees the change from the value at the stores' origins, and each row with factors of about 1.
        slopes = [{name: slope * stores[name].scale for name, slope in cut.slopes.items()} for cut in self.cuts]
        steepest = [max(map(abs, each.values()), default=0) or 1.0 for each in slopes]
        at_origins = [float(cut.at(origins)) for cut in self.cuts]
        unit, least = median(steepest), min(at_origins)
        block.change = site.scalar(low=-np.inf)
        site.earn_once(least + unit * block.change)
        for name in (name for name, store in stores.items() if store.own_final_value):
            site.earn_once(-stores[name].own_final_value * left[name])

        def add(number: int) -> None:
            size = max(steepest[number], unit)
            excess: Expression = unit / size * block.change
            for name, slope in slopes[number].items():
                excess = excess + -slope / size * left[name]
            site.constrain(f"cut_{number}", lambda _: excess <= (at_origins[number] - least) / size, site.steps[-1:])

        for number in range(len(self.cuts)):
            add(number)

    def schedule(self, solved: Solved) -> dict[str, Array]:
        return {}

    def audit(self, check: Check) -> None:
        states = [check.case.states[name] for name in self.valued_names]
        check.earn("end value", self.at({it.name: storage.content_left(it, check) for it in states}), cash=False)
        for state in states:
            if state.own_final_value:
                replaced = -state.own_final_value * float(check.columns[state.key][-1])
                check.earn(f"in place of {state.name}'s final value", replaced, cash=False)
            storage.warn_of_lost_transit(check.case.parts[state.part], check)
