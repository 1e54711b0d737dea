"""What a user's plant has and a paper's equations have no place for."""

from collections.abc import Mapping, Sequence

import numpy as np

from hydromod.core import Case
from hydromod.core.edges import PowerEdge
from hydromod.formulations.own_plant import wind_mw
from hydromod.formulations.simple_plant.plant import SimplePlant

COMMITMENT = ("min_mw", "min_up", "min_down", "forbidden_mw")


def left_out_warnings(equations: str, names: Sequence[str]) -> list[str]:
    return [f"{equations} leave out {', '.join(names)}."] if names else []


def _idle_limits(case: Case) -> list[str]:
    """A limit on sales that the farms and the turbines cannot reach together changes nothing."""
    layout = SimplePlant(case)
    most_mw = wind_mw(case) + [layout.turbine_mw(step) for step in range(case.time.steps)]
    limit_mw = layout.market.max_sell_mw
    return [f"{layout.market.name}.max_sell_mw"] if limit_mw is not None and np.all(most_mw <= limit_mw) else []


def left_out(case: Case, fields: Mapping[str, Sequence[str]]) -> list[str]:
    """The rules, those of `fields` by type that are in use, and the lines with a limit, a loss or a cost."""
    names = list(case.rules)
    for part in case.parts.values():
        for field in fields.get(part.kind, ()):
            value = getattr(part, field)
            if np.any(value) or (field.startswith("max_") and value is not None):  # a limit of 0 is one too
                names.append(f"the inflow of {part.name}" if field == "inflow_mw" else f"{part.name}.{field}")
    idle = _idle_limits(case)
    names = [name for name in names if name not in idle]
    lines = (edge for edge in case.edges.values() if isinstance(edge, PowerEdge))
    return names + [
        line.name for line in lines if line.max_mw is not None or line.efficiency < 1 or np.any(line.cost_per_mwh)
    ]
