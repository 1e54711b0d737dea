"""What one more MWh costs at each machine, by its load: the water that it takes, and its own cost."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.components import Battery, HydroMachine, Thermal
from hydromod.components.markets.reserve.stored_energy import states_at
from hydromod.components.water import hydraulics
from hydromod.core import Case, Columns
from hydromod.spec import Array

if TYPE_CHECKING:
    import pandas as pd

LOADS = 24


def marginal_costs(case: Case, plan: Columns) -> "pd.DataFrame | None":
    """At the plan's mean heads and water values. Where a machine takes power, that is negative, and its cost is the
    most that it can pay."""
    import pandas as pd

    rows = [
        (name, float(mw), float(cost))
        for name, part in case.components.items()
        for mw, cost in _by_load(part, case, plan)
        if np.isfinite(cost)
    ]
    return pd.DataFrame(rows, columns=["machine", "power_mw", "cost_per_mwh"]).set_index("machine") if rows else None


def _by_load(part: Any, case: Case, plan: Columns) -> Iterator[tuple[float, float]]:
    if isinstance(part, Battery):
        value, most_mw = _water_value(plan, part.name), part.max_mw.max()
        yield from ((mw, value * part.charge_efficiency) for mw in (-most_mw, 0))
        yield from ((mw, value / part.discharge_efficiency + np.mean(part.wear_cost_per_mwh)) for mw in (0, most_mw))
    if not isinstance(part, Thermal | HydroMachine) or np.all(part.is_out):
        return
    sign, units = -1 if "power" in part.takes else 1, int(np.max(part.most_units))
    power_mw, cost = np.array([part.min_mw, units * part.max_mw.max()]), np.zeros(2)
    if isinstance(part, HydroMachine):
        upper, lower = (
            [_water_value(plan, it.part) for it in states_at(case, end)] for end in hydraulics.ends(part, case)
        )
        value = float(np.mean(upper or 0.0) - np.mean(lower or 0.0))
        if hydraulics.has_head(part, case):
            power_mw, m3_per_mwh = _water_by_load(part, units, float(np.mean(plan[f"{part.name}.head_m"])))
            cost = value * m3_per_mwh
        else:
            cost = cost + value * part.stored_mw(1.0)
    yield from zip(sign * power_mw, cost + sign * np.mean(part.cost_per_mwh), strict=True)


def _water_value(plan: Columns, store: str) -> float:
    return float(np.mean(plan.get(f"{store}.water_value", np.nan)))


def _water_by_load(machine: Any, units: int, head_m: float) -> tuple[Array, Array]:
    """Loads, and the water that one more MWh takes at each, with as many units on as use it best."""
    most_m3s = hydraulics.most_flow_m3s(machine, head_m, head_m, units)
    flows_m3s = np.linspace(max(machine.min_m3s, most_m3s / LOADS), most_m3s, LOADS)
    found = []
    for flow_m3s in flows_m3s:
        choices = []
        for count in range(1, units + 1):
            power_mw, less_mw = machine.power_at(np.array([flow_m3s, 0.999 * flow_m3s]), head_m, count)
            fits = machine.min_m3s * 0.999 <= flow_m3s / count <= (machine.max_m3s or np.inf) * 1.001
            if (
                fits
                and machine.min_mw * 0.999 <= power_mw / count <= machine.max_mw.max() * 1.001
                and power_mw > less_mw
            ):
                choices.append((power_mw, 3.6 * flow_m3s / (power_mw - less_mw)))
        if choices:
            found.append(min(choices) if machine.lifts else max(choices))
    power_mw, m3_per_mwh = np.reshape(found, (-1, 2)).T
    return power_mw, m3_per_mwh
