"""Where each machine's head is lost, and where its units ran on their hill charts."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hydromod.report.kit.charts import bars, contours
from hydromod.report.kit.plots import Chart
from hydromod.report.kit.sections import Section
from hydromod.report.pages import Tables
from hydromod.report.text import counted, number

if TYPE_CHECKING:
    import pandas as pd

_MOST_MACHINES, _MOST_PLACES = 16, 7


def waterway_sections(tables: Tables) -> Iterator[Section]:
    if "head_losses" in tables:
        yield Section("Head", _losses(tables["head_losses"]))
    if "hill_charts" in tables:
        grids = list(tables["hill_charts"].groupby("machine", sort=False))
        charts = (_hill_chart(name, grid, tables.get("operating_points")) for name, grid in grids[:_MOST_MACHINES])
        yield Section("Hill charts", *charts, *_left_out(len(grids), "hill_charts"))


def _losses(losses: "pd.DataFrame") -> Chart:
    places = losses["place"]
    if places.nunique() > _MOST_PLACES:  # more than have a colour of their own
        places = places.mask(losses["type"].isin(["tunnel", "tailrace"]), losses["type"] + "s")
    by_place = losses.assign(place=places).pivot_table("loss_m", "machine", "place", "sum", 0.0, sort=False)
    shown = by_place.loc[by_place.sum(axis=1).nlargest(_MOST_MACHINES).index]
    net_head_m = losses.groupby("machine")["net_head_m"].first()
    names = [
        f"{name} " + f"(net head {number(net_head_m[name], 4)} m)".replace(" ", "\N{NO-BREAK SPACE}")
        for name in shown.index
    ]
    note = [
        "Means while each machine runs, weighted by its flow. A pump's losses add to its head.",
        *_left_out(len(by_place), "head_losses"),
    ]
    return bars(
        "Where the head is lost",
        names,
        {str(it): shown[it] for it in shown},
        "Head lost (m)",
        " ".join(note),
        stacked=True,
    )


def _hill_chart(name: object, grid: "pd.DataFrame", points: "pd.DataFrame | None") -> Chart:
    percent = 100 * grid.pivot_table("efficiency", "net_head_m", "unit_flow_m3s")
    own = grid[:0] if points is None else points[points["machine"] == name]
    note = f"A point is one unit in one step. It ran in {counted(len(own), 'step')}."
    labels = "One unit's flow (m³/s)", "Net head (m)", "Efficiency (%)"
    return contours(
        str(name), percent.columns, percent.index, percent, (own["unit_flow_m3s"], own["net_head_m"]), *labels, note
    )


def _left_out(machines: int, table: str) -> list[str]:
    return [f"The table {table} has {counted(machines - _MOST_MACHINES, 'more machine')}."] * (
        machines > _MOST_MACHINES
    )
