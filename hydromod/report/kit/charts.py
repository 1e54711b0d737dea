"""Charts without a time axis. An axis's label includes its unit: "Profit (EUR)"."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hydromod.report.kit.plots import BLUE, INK, VERMILION, Chart, Key, Plot, axis, floats, layout, pens
from hydromod.report.text import number, plot_text

Points = Mapping[str, tuple[ArrayLike, ArrayLike]]
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "star", "cross")


def bars(
    title: str,
    names: Sequence[str],
    values: ArrayLike | Mapping[str, ArrayLike],
    label: str,
    note: str = "",
    stacked: bool = False,
) -> Chart:
    """A horizontal bar for each name, or a group or stack of them if `values` maps several series to their values."""
    series = values if isinstance(values, Mapping) else {"": values}
    wrapped = [textwrap.wrap(str(name), 24, max_lines=3, placeholder="…") for name in names]
    places = list(range(len(names)))
    ticks = ["<br>".join(map(plot_text, rows)) for rows in wrapped]
    y_axis = axis("", tickvals=places, ticktext=ticks, autorange="reversed", showgrid=False, zeroline=False)
    row_height = max(16 * (1 if stacked else len(series)) + 14, 15 * max(map(len, wrapped), default=1) + 6)
    plot = Plot(layout(axis(label), y_axis | {"ticklabelstandoff": 6}, bargap=0.3), 70 + row_height * len(names))
    plot.layout |= {"barmode": "relative"} if stacked else {}
    for name, pen in pens(series).items():
        x = floats(series[name])
        colour = pen.colour if len(series) > 1 or stacked else [VERMILION if value < 0 else BLUE for value in x]
        hover = [plot_text(f"{row}: {number(value, 6)}") for row, value in zip(names, x, strict=True)]
        bar = {"type": "bar", "orientation": "h", "x": x, "y": places, "marker": {"color": colour}}
        plot.add(Key(name, pen.colour, "area"), bar | {"hovertext": hover, "hoverinfo": "text+name"})
    return Chart(title, [plot], note)


def histogram(
    title: str,
    values: ArrayLike | Mapping[str, ArrayLike],
    label: str,
    count_label: str = "Count",
    marks: Mapping[str, float] | None = None,
    note: str = "",
) -> Chart:
    """How often values occur. Several series share their bins, and `marks` are named vertical lines."""
    given = values if isinstance(values, Mapping) else {"": values}
    series = {name: floats(sample).ravel() for name, sample in given.items()}
    pooled = np.concatenate(list(series.values()))
    missing, pooled = int(np.isnan(pooled).sum()), pooled[~np.isnan(pooled)]
    bins = int(np.clip(np.sqrt(len(pooled) / len(series)), 5, 60))
    low, high = (pooled.min(), pooled.max()) if len(pooled) else (0.0, 0.0)
    margin = 0.5 + 1e-6 * abs(high) if high - low <= 1e-9 * abs(high) else 0  # all alike, but for rounding
    edges = np.linspace(low - margin, high + margin, bins + 1)
    plot = Plot(layout(axis(label), axis(count_label), barmode="overlay", bargap=0.05))
    pen, tallest = pens([*series, *(marks or {})]), 1
    for name, sample in series.items():
        counts = np.histogram(sample[~np.isnan(sample)], edges)[0]
        tint, tallest = pen[name].tint(0.55 if len(series) > 1 else 0.8), max(tallest, int(counts.max()))
        bar = {"type": "bar", "x": (edges[:-1] + edges[1:]) / 2, "y": floats(counts), "marker": {"color": tint}}
        plot.add(Key(name, tint, "area"), bar)
    for name, place in (marks or {}).items():
        line = {"type": "scatter", "mode": "lines", "x": [float(place)] * 2, "y": [0, 1.05 * tallest]}
        plot.add(Key(name, pen[name].colour, "dash"), line | {"line": pen[name].line | {"dash": "dash", "width": 2}})
    return Chart(title, [plot], f"{note} {missing:,} missing values are not shown.".strip() if missing else note)


def xy(
    title: str, x_label: str, y_label: str, lines: Points | None = None, points: Points | None = None, note: str = ""
) -> Chart:
    """Named (x, y) series, joined as `lines` or scattered as `points`."""
    lines, points = lines or {}, points or {}
    plot = Plot(layout(axis(x_label), axis(y_label), hovermode="closest"), 340)
    pen = pens([*lines, *points])
    for name, (x, y) in lines.items():
        mode = "lines+markers" if np.size(x) <= 40 else "lines"
        trace = {"type": "scatter", "mode": mode, "x": floats(x), "y": floats(y), "line": pen[name].line}
        plot.add(Key(name, *pen[name]), trace)
    for place, (name, (x, y)) in enumerate(points.items()):
        few = np.size(x) <= 100
        marker = {"color": pen[name].tint(1 if few else 0.55), "size": 9 if few else 5}
        trace = {"type": "scatter", "mode": "markers", "x": floats(x), "y": floats(y)}
        symbol = _SYMBOLS[place % len(_SYMBOLS)]
        plot.add(Key(name, pen[name].colour, "point"), trace | {"marker": marker | {"symbol": symbol}})
    return Chart(title, [plot], note)


def heatmap(
    title: str,
    x: Sequence[object],
    y: Sequence[object],
    values: ArrayLike,
    x_label: str,
    y_label: str,
    label: str,
    note: str = "",
) -> Chart:
    """`values[row][column]` as colours, with a row for each of `y` and a column for each of `x`."""
    cells = {
        "type": "heatmap",
        "x": _categories(x),
        "y": _categories(y),
        "z": floats(values).reshape(len(y), len(x)).tolist(),
        "colorscale": "Cividis",
        "colorbar": {"title": {"text": plot_text(label), "side": "right"}, "thickness": 12, "outlinecolor": INK},
        "hovertemplate": f"{plot_text(x_label)}: %{{x}}<br>{plot_text(y_label)}: %{{y}}<br>%{{z:,.6~r}}<extra></extra>",
        "hoverongaps": False,
    }
    x_axis, y_axis = (axis(text, type="category", showgrid=False) for text in (x_label, y_label))
    return Chart(title, [Plot(layout(x_axis, y_axis), 360, [cells])], note)


def contours(
    title: str,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    points: tuple[ArrayLike, ArrayLike],
    x_label: str,
    y_label: str,
    label: str,
    note: str = "",
) -> Chart:
    """Labelled lines of equal `values[row][column]`, with points on them."""
    surface = {
        "type": "contour",
        "x": floats(x),
        "y": floats(y),
        "z": floats(values).tolist(),
        "colorscale": [[0, "#ffffff"], [1, "#8fc3e6"]],
        "contours": {"showlabels": True},
        "line": {"color": BLUE},
        "colorbar": {"title": {"text": plot_text(label), "side": "right"}, "thickness": 12, "outlinecolor": INK},
        "hoverinfo": "x+y+z",
    }
    marks = {"type": "scatter", "mode": "markers", "x": floats(points[0]), "y": floats(points[1]), "hoverinfo": "x+y"}
    marks |= {"marker": {"color": VERMILION, "size": 7, "opacity": 0.7}}
    return Chart(title, [Plot(layout(axis(x_label), axis(y_label), hovermode="closest"), 340, [surface, marks])], note)


def _categories(values: Sequence[object]) -> list[str]:
    return [plot_text(number(value, 10) if isinstance(value, float) else value) for value in values]
