"""What a lake's water can generate on its way down."""

from typing import Any

import numpy as np

from hydromod.components.water import hydraulics
from hydromod.components.water.levels import Conduit, Lake
from hydromod.core import Case, Component


def _outlets(case: Case, start: Component) -> list[Component]:
    """The machines and lakes that water reaches next, by way of any tunnels, junctions and tailraces."""
    found, passed = {}, [start]
    for here in passed:
        for below in (case.components[edge.target] for edge in case.out_of(here, "water")):
            if not (isinstance(below, Conduit) or getattr(below, "stores_nothing", False)):
                found[below.name] = below
            elif all(below is not each for each in passed):
                passed.append(below)
    return list(found.values())


def _is_turbine(part: Component) -> bool:
    return hasattr(part, "power_at") and "power" in part.gives


def turbines_below(case: Case, lake: Component) -> list[Any]:
    return [part for part in _outlets(case, lake) if _is_turbine(part)]


def mwh_per_m3(case: Case, start: Component, onward: bool, seen: tuple[str, ...] = ()) -> float:
    """On its best way down, or at the first turbines alone."""
    best = 0.0
    below: Any
    for below in _outlets(case, start):
        mwh = 0.0
        if _is_turbine(below):
            head_m = float(np.mean([np.mean(np.maximum(head, 0)) for head in hydraulics.head_range_m(below, case)]))
            mwh = float(below.power_at(1e-3, head_m)) / 3.6
        if onward and (_is_turbine(below) or isinstance(below, Lake)) and below.name not in seen:
            mwh += mwh_per_m3(case, below, onward, (*seen, start.name))
        best = max(best, mwh)
    return best
