"""Series over time, in panels above one axis of local time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from hydromod.report.kit.plots import Chart, Json, Key, Pen, Plot, axis, floats, layout, pens
from hydromod.report.text import labelled
from hydromod.spec import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Panel:
    """Series that share a unit. Each is one value for each step, or one number for all of them.

    `bands` are envelopes, (low, high); a band and a line of one name share a colour. `areas` are stacked, upwards
    where positive and downwards where negative. With `at="end"`, values are states at each step's end, such as a
    level or a running total, and are joined by straight lines; otherwise they hold through the step. States may
    have one value more, which is the one before the first step.
    """

    quantity: str
    unit: str
    lines: Mapping[str, ArrayLike] = field(default_factory=dict)
    bands: Mapping[str, tuple[ArrayLike, ArrayLike]] = field(default_factory=dict)
    areas: Mapping[str, ArrayLike] = field(default_factory=dict)
    at: Literal["step", "end"] = "step"
    height: int = 220


def timeline(
    title: str,
    index: "pd.Index",
    *panels: Panel,
    note: str = "",
    step: timedelta | None = None,
    pen: Mapping[str, Pen] | None = None,
) -> Chart:
    """Panels over `index`: each step's beginning, as stamps or numbers. A name has one colour in all panels.

    The last step is as long as the one before it, unless `step` is given.
    """
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex):
        edges, remark = _wall_clock(index, step)
        clock = f"Local time ({index.tz})" if index.tz else "Time"
        x_axis = axis(clock, type="date", hoverformat="%a %Y-%m-%d %H:%M")
    else:
        starts = floats(index)
        edges, remark = np.append(starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[-1] + 1), ""
        clock = str(index.name or "step").capitalize()
        x_axis = axis(clock, type="linear", zeroline=False)
    x_axis["range"] = [edges[0], edges[-1]]
    names = [name for panel in panels for name in (*panel.areas, *panel.lines, *panel.bands)]
    pen = pens(names) | dict(pen or {})
    plots = []
    for panel in panels:
        axes = layout(x_axis, axis(labelled(panel.quantity, panel.unit), fixedrange=True), hovermode="x unified")
        plots.append(Plot(axes, panel.height, clock=f"{clock} {edges[0]} {edges[-1]}"))
        _draw(plots[-1], panel, edges, pen)
    return Chart(title, plots, f"{note} {remark}".strip())


def _draw(plot: Plot, panel: Panel, edges: Array, pen: Mapping[str, Pen]) -> None:
    steps, held = len(edges) - 1, panel.at == "step"

    def trace(values: ArrayLike, line: Json, **settings: object) -> Json:
        y = np.broadcast_to(floats(values), steps + (not held and np.size(values) == steps + 1))
        return {
            "type": "scatter",
            "mode": "lines" if held or len(y) > 1 else "markers",
            "x": edges if held else edges[-len(y) :],
            "y": np.append(y, y[-1]) if held else y,
            "line": line | {"shape": "hv" if held else "linear"},
            **settings,
        }

    for name, (low, high) in panel.bands.items():
        tint, edge = pen[name].tint(0.22), {"width": 0, "color": pen[name].colour}
        lower = trace(low, edge, showlegend=False, meta="least")
        upper = trace(high, edge, fill="tonexty", fillcolor=tint, meta="most")
        plot.add(Key(f"{name} (range)" if name in panel.lines else name, tint, "area"), lower, upper)
    for name, values in panel.areas.items():
        tint, y = pen[name].tint(0.75 if pen[name].dash == "solid" else 0.4), floats(values)
        sides = {"up": np.maximum(y, 0), "down": np.minimum(y, 0)}
        used = [side for side, part in sides.items() if np.any(part)] or ["up"]
        edge = {"width": 0, "color": pen[name].colour}
        parts = [trace(sides[side], edge, stackgroup=side, fillcolor=tint, showlegend=side == used[0]) for side in used]
        plot.add(Key(name, tint, "area"), *parts)
    for name, values in panel.lines.items():
        plot.add(Key(name, *pen[name]), trace(values, pen[name].line))


def _wall_clock(index: "pd.DatetimeIndex", step: timedelta | None) -> tuple[Array, str]:
    """The steps' edges in milliseconds of local time, for Plotly knows no zones, and a remark on a repeated hour."""
    step = step or (index[-1] - index[-2] if len(index) > 1 else timedelta(hours=1))
    stamps = index.insert(len(index), index[-1] + step)
    real = stamps.as_unit("ms").asi8.astype(float)
    wall = stamps.tz_localize(None).as_unit("ms").asi8.astype(float)
    days = []
    for last in np.flatnonzero((np.diff(wall) <= 0) & (np.diff(real) > 0)):
        # Both passes through the hour are drawn at half width, so that time never runs backwards.
        begins, length = wall[last + 1], (wall - real)[last] - (wall - real)[last + 1]
        twice = (wall >= begins) & (wall < begins + length)
        wall[twice] = begins + (real[twice] - real[last + 1] + length) / 2
        days.append(f"{stamps[last]:%Y-%m-%d}")
    remark = f"The clocks go back on {', '.join(days)}: both passes through the repeated hour share its width."
    return wall, remark if days else ""
