"""Finds the parts of a simple plant, and refuses any other plant with the cause."""

from typing import TypeVar

from hydromod.components import (
    Battery,
    Bus,
    EnergyReservoir,
    Junction,
    Load,
    Market,
    Pump,
    Reservoir,
    River,
    Tailrace,
    Thermal,
    Tunnel,
    Turbine,
)
from hydromod.components.power.renewable import Renewable
from hydromod.components.water import hydraulics
from hydromod.core import Case, Component
from hydromod.errors import InputError, a

SHAPE = "farms, one reservoir with its pumps and turbines or one battery, and one market"
Lake = EnergyReservoir | Reservoir
Kind = TypeVar("Kind")
_FITTING = Renewable | Pump | Turbine | Lake | River | Tunnel | Junction | Tailrace | Market | Bus


def refusal(cause: str) -> InputError:
    return InputError(f"it is made for a plant of {SHAPE}, and {cause}")


def require_fitting_parts(case: Case, is_island: bool) -> None:
    for part in case.components.values():
        if not isinstance(part, _FITTING | Load | Thermal if is_island else _FITTING):
            raise refusal(f"{part.name} is {a(part.kind)}")


def some(case: Case, kind: type[Kind], name: str) -> tuple[Kind, ...]:
    if not (found := tuple(part for part in case.components.values() if isinstance(part, kind))):
        raise refusal(f"this one has no {name}")
    return found


def only_battery(case: Case) -> Battery | None:
    stores = [part for part in case.components.values() if isinstance(part, Lake | Battery)]
    batteries = [store for store in stores if isinstance(store, Battery)]
    if batteries and len(stores) > 1:
        raise refusal(f"{batteries[-1].name} is a second store")
    return batteries[0] if batteries else None


def upper_and_lower(case: Case) -> tuple[Lake, Lake | None]:
    """The store above every machine, and any that is below them all."""
    lakes = {name: part for name, part in case.components.items() if isinstance(part, Lake)}
    machines = [part for part in case.components.values() if isinstance(part, Pump | Turbine)]
    if not lakes:
        raise refusal("this one has no reservoir")
    ends = [[_surfaces(case, end) for end in hydraulics.ends(machine, case)] for machine in machines]
    above = [name for name in lakes if all(upper == {name} for upper, _ in ends)]
    below = [name for name in lakes if all(lower == {name} for _, lower in ends)]
    for name, lake in lakes.items():
        if name not in above[:1] + below[:1]:
            raise refusal(f"{name} is {a(lake.kind)} that is neither above every machine nor below them all")
    if not above:
        raise refusal(f"{below[0]} is {a(lakes[below[0]].kind)} below the machines, with none above them")
    return lakes[above[0]], lakes[below[0]] if below else None


def _surfaces(case: Case, end: Component | None) -> set[str]:
    """The lakes and rivers that a machine's end opens into, by way of tunnels and tailraces."""
    if isinstance(end, Junction) and (surfaces := end.surfaces(case)):
        return {name for surface in surfaces for name in _surfaces(case, case.components[surface.name])}
    if isinstance(end, Junction | Tailrace):
        return {name for edge in case.out_of(end, "water") for name in _surfaces(case, case.components[edge.target])}
    return set() if end is None else {end.name}
