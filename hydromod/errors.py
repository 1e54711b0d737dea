"""Everything hydromod raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

Place = tuple[str | int | float, ...]


class Fault(NamedTuple):
    """One thing wrong with the input. `place` is its path of keys, such as ("components", "pump", "efficiency")."""

    place: Place
    message: str
    source: str = ""  # "plant.yaml, line 7", where known

    def under(self, *keys: str | int | float) -> "Fault":
        return self._replace(place=(*keys, *self.place))

    def __str__(self) -> str:
        keys = self.place
        if len(keys) > 1 and keys[0] in ("components", "rules"):
            keys = keys[1:]
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
        return ": ".join(part for part in (self.source, path, self.message) if part)


class FaultInEveryFuture(Fault):
    """What is a fault only if every scenario has it."""


class HydromodError(Exception):
    """The base of hydromod's errors."""

    exit_code = 4


class InputError(HydromodError, ValueError):
    """The input is wrong. `faults` lists every cause that was found."""

    exit_code = 2

    def __init__(self, faults: str | Iterable[Fault]) -> None:
        self.faults = [Fault((), faults)] if isinstance(faults, str) else list(dict.fromkeys(faults))
        super().__init__("\n".join(map(str, self.faults)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults,)


class InfeasibleError(HydromodError):
    """It is proved that no schedule meets every limit."""

    exit_code = 3


class SolverError(HydromodError):
    """The solver gave neither a schedule nor a proof that there is none."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if near := get_close_matches(str(word).casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[near[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def a(noun: str) -> str:
    return f"{'an' if noun.startswith(tuple('aeiou')) else 'a'} {noun}"
