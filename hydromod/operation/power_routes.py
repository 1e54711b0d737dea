from collections.abc import Mapping
from typing import Any

from hydromod.core import Case


def routes_from(case: Case, source: str) -> Mapping[str, list[Any]]:
    """The fewest lines that lead from a component to each other one, by way of buses and markets."""
    routes: dict[str, list[Any]] = {source: []}
    for here in (queue := [source]):
        for line in case.out_of(case.components[here], "power"):
            if line.target not in routes:
                routes[line.target] = [*routes[here], line]
                if case.components[line.target].passes_power:
                    queue.append(line.target)
    return routes
