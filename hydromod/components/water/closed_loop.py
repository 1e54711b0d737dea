"""Basins that only pass their own water back and forth. A larger one is of no use without more of it."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from hydromod.components.water import downstream
from hydromod.core import Case
from hydromod.core.sizing import Size


class ClosedLoop(NamedTuple):
    lowest: Any  # where water is worth nothing until it is pumped
    others: list[Any]

    def is_sized_at(self, basin: Any) -> bool:
        """Whether it has a size, and that basin is its lowest."""
        return self.lowest.name == basin.name and any(isinstance(it.max_m3, Size) for it in (self.lowest, *self.others))


def closed_loops(case: Case) -> list[ClosedLoop]:
    """Those whose lowest basin may be given more water: it has no final level and no value."""
    graph = nx.Graph((edge.source, edge.target) for edge in case.edges.values() if edge.section == "water")
    loops = []
    for names in nx.connected_components(graph):
        parts: list[Any] = [part for name, part in case.components.items() if name in names]
        basins = [part for part in parts if "max_m3" in vars(part)]
        lowest = [basin for basin in basins if not downstream.turbines_below(case, basin)]
        is_open = any(part.kind == "river" or np.any(vars(part).get("inflow_m3s")) for part in parts)
        if len(basins) > 1 and len(lowest) == 1 and not is_open:
            (basin,) = lowest
            if not (basin.cyclic or basin.final_m3 is not None or basin.name in case.valued_states):
                loops.append(ClosedLoop(basin, [other for other in basins if other is not basin]))
    return loops


def is_filled(case: Case, basin: Any) -> bool:
    """Whether a solve chooses how much water it gets. Under a moving head, the proof of a bound could not count it."""
    if not case.is_sized or any(getattr(part, "height_moves", False) for part in case.components.values()):
        return False
    return any(loop.is_sized_at(basin) for loop in case.derived(closed_loops))
