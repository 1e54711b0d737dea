"""Where in its file each fault lies."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from hydromod.core.carriers import FILE_KEYS, is_carrier
from hydromod.core.edges import ARROW
from hydromod.errors import Fault, InputError, Place
from hydromod.plant.graph import ends_in


def key_lines(data: Any, line_of: Callable[[Place], int | None]) -> dict[Place, int | None]:
    """The line of every key, and of each edge under its name."""
    lines: dict[Place, int | None] = {}

    def visit(value: Any, place: Place, alias: Place) -> None:
        lines.setdefault(alias, line_of(place))
        items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
        for key, item in items:
            if not (isinstance(key, int) and isinstance(item, int | float) and item == item):
                visit(item, (*place, key), (*alias, key))

    visit(data, (), ())
    for carrier in filter(is_carrier, data if isinstance(data, dict) else ()):
        links = data[carrier]
        for number, link in reversed(list(enumerate(links if isinstance(links, list) else []))):
            for pair in ends_in(link):
                visit(link, (carrier, number), (carrier, ARROW.join(pair)))
    return lines


@dataclass
class Locator:
    """Gives a fault its file and line."""

    path: str = ""
    lines: dict[Place, int | None] = field(default_factory=dict)
    changed: list[Place] = field(default_factory=list)

    def __call__(self, fault: Fault) -> Fault:
        top_keys = chain(FILE_KEYS, (place[0] for place in self.lines if place))
        if fault.source or not fault.place or fault.place[0] not in top_keys:
            return fault
        if any(fault.place[: len(place)] == place for place in self.changed):
            return fault._replace(source="as overridden")
        keys = tuple(f"{key:g}" if isinstance(key, float) else key for key in fault.place)
        line = next((self.lines[keys[:end]] for end in range(len(keys), 0, -1) if keys[:end] in self.lines), None)
        return fault._replace(source=f"{self.path}, line {line}" if line else self.path)

    def error(self, faults: list[Fault]) -> InputError:
        """In the order of their lines."""
        return InputError(sorted(map(self, faults), key=lambda fault: (len(fault.source), fault.source)))
