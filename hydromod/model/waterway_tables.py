"""The tables from which a page draws hill charts, and where each machine's head is lost."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hydromod.components import HydroMachine, Tailrace, Tunnel
from hydromod.components.water import conversion, hydraulics
from hydromod.components.water.curves.hill_chart import HillChart
from hydromod.components.water.levels import Height
from hydromod.core import Case, Columns, Quantity, ScheduleView
from hydromod.spec import Array

if TYPE_CHECKING:
    import pandas as pd

OWN_LOSSES = "its own pipes"


def waterway_tables(case: Case, schedules: Sequence[Columns]) -> dict[str, "pd.DataFrame"]:
    """Only those that have rows. A scenario's steps count by its probability, and are all among the points."""
    import pandas as pd

    found: dict[str, list[pd.DataFrame]] = {"operating_points": [], "hill_charts": [], "head_losses": []}
    for name, machine in case.futures[0].components.items():
        if not isinstance(machine, HydroMachine) or machine.on_energy(case):
            continue
        views = [
            ScheduleView(future, columns, future.parts[name])
            for future, columns in zip(case.futures, schedules, strict=True)
        ]
        if isinstance(machine.efficiency, HillChart):
            points = pd.concat([pd.DataFrame(_operating_points(machine, view)) for view in views])
            found["operating_points"].append(points)
            found["hill_charts"].append(
                pd.DataFrame(_chart(machine, machine.efficiency, points["net_head_m"].to_numpy()))
            )
        if any(isinstance(part, Tunnel | Tailrace) for part in hydraulics.heights(machine, case.futures[0])):
            found["head_losses"].append(pd.DataFrame(_mean_losses(machine, views, case.risk.weights)))
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in found.items() if frames}
    return {name: table for name, table in tables.items() if len(table)}


def _at(machine: HydroMachine, unit_m3s: Array, net_head_m: Array) -> dict[str, Quantity]:
    efficiency = conversion.efficiency_at(machine, unit_m3s, 1, net_head_m)
    return {"machine": machine.name, "unit_flow_m3s": unit_m3s, "net_head_m": net_head_m, "efficiency": efficiency}


def _operating_points(machine: HydroMachine, schedule: ScheduleView) -> dict[str, Quantity]:
    steps = np.flatnonzero(schedule["flow_m3s"] > 1e-6)
    flow_m3s, units_on, head_m = (schedule[column][steps] for column in ("flow_m3s", "units_on", "head_m"))
    unit_m3s = hydraulics.per_unit(machine, flow_m3s, units_on)
    return _at(machine, unit_m3s, machine.net_head_m(flow_m3s, head_m, units_on)) | {"step": steps}


def _chart(machine: HydroMachine, chart: HillChart, used_m: Array) -> dict[str, Quantity]:
    """On a grid over the unit's flows, and the heads that were given or used."""
    heads_m = np.concatenate((list(chart.by_head or ()), used_m))
    low_m, high_m = (heads_m.min(), heads_m.max()) if len(heads_m) else (0.0, 0.0)
    margin_m = 0.05 * (high_m - low_m) if len(chart.by_head or ()) > 1 else 0.05 * high_m
    flows = np.linspace(machine.min_m3s, machine.max_m3s or 0.0, 31 if len(heads_m) else 0)
    return _at(
        machine, *(grid.ravel() for grid in np.meshgrid(flows, np.linspace(low_m - margin_m, high_m + margin_m, 15)))
    )


def _losses_m(machine: HydroMachine, schedule: ScheduleView) -> Iterator[tuple[str, str, Quantity]]:
    """What each tunnel and tailrace costs, against its height with no flow."""
    case, head_m, sign = schedule.case, schedule["head_m"], -1 if machine.lifts else 1

    def without_m(still: Height) -> Quantity:
        def height_m(part: Height, _: int) -> Quantity:
            return part.height_at(0.0) if part is still else part.true_height_m(schedule.of(part.name))

        return hydraulics.head_from(machine, case, height_m)

    for part in {part.name: part for part in hydraulics.heights(machine, case)}.values():
        if isinstance(part, Tunnel | Tailrace) and part.height_moves:
            yield part.name, part.kind, sign * (without_m(part) - head_m)
    yield OWN_LOSSES, machine.kind, hydraulics.lost_head_m(machine, schedule["flow_m3s"], schedule["units_on"])


def _mean_losses(machine: HydroMachine, views: list[ScheduleView], weights: Sequence[float]) -> list[dict[str, object]]:
    """Weighted by the machine's flow. One that never runs has none."""
    if (volume := sum(weight * view["flow_m3s"].sum() for weight, view in zip(weights, views, strict=True))) < 1e-6:
        return []
    losses_m, net_head_m = dict[tuple[str, str], float](), 0.0
    for weight, view in zip(weights, views, strict=True):
        shares = weight * view["flow_m3s"] / volume
        net_head_m += float(shares @ machine.net_head_m(view["flow_m3s"], view["head_m"], view["units_on"]))
        for place, kind, loss_m in _losses_m(machine, view):
            losses_m[place, kind] = losses_m.get((place, kind), 0.0) + float(np.sum(shares * loss_m))
    return [
        {"machine": machine.name, "place": place, "type": kind, "loss_m": loss_m, "net_head_m": net_head_m}
        for (place, kind), loss_m in losses_m.items()
        if abs(loss_m) > 1e-9
    ]
