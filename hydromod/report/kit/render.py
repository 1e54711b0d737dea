"""A `Page` as HTML."""

import base64
import json
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hydromod import __version__
from hydromod.report.kit.plots import Chart
from hydromod.report.kit.sections import Section, Table
from hydromod.report.text import fixed, number, visible


class Grid(NamedTuple):
    """A table's cells as text."""

    headers: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    left_out: int


def render(page: object, sections: Sequence[Section], template: str) -> str:
    parts = [part for section in sections for part in section.parts]
    charts = [part for part in parts if isinstance(part, Chart)]
    return _templates().get_template(template).render(page=page, charts=charts, version=__version__)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("hydromod.report.kit", ""),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else visible(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(cell=_cell, grid=_grid, plot_data=_plot_data, kind=lambda part: type(part).__name__)
    templates.globals.update(plotly_script=_plotly_script)
    return templates


def _plotly_script() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs())


def _cell(value: object, digits: int = 4, decimals: int | None = None) -> str:
    import pandas as pd

    if value is None or value is pd.NaT or value is pd.NA:
        return number(None)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        whole = isinstance(value, Integral)
        return number(float(value), digits) if decimals is None or whole else fixed(float(value), decimals)
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)


def _grid(table: Table) -> Grid:
    frame = table.frame.head(table.max_rows)
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    columns = [column for _, column in frame.items()]
    cells = [[_cell(value, table.digits, table.decimals) for value in column] for column in columns]
    return Grid(
        headers=[str(header) for header in frame.columns],
        numeric=[column.infer_objects().dtype.kind in "iuf" for column in columns],
        rows=list(zip(*cells, strict=True)),
        left_out=len(table.frame) - len(frame),
    )


def _plot_data(charts: list[Chart]) -> Markup:
    """Every plot as JSON. An array is stored once and in binary, however many traces use it."""
    arrays: dict[bytes, int] = {}

    def stored(value: object) -> object:
        if isinstance(value, np.ndarray):
            return {"array": arrays.setdefault(value.astype("<f8").tobytes(), len(arrays))}
        if isinstance(value, dict):
            return {key: stored(item) for key, item in value.items()}
        if isinstance(value, list):
            return [stored(item) for item in value]
        return None if isinstance(value, float) and not np.isfinite(value) else value

    plots = [
        stored({"traces": plot.traces, "layout": plot.layout, "clock": plot.clock, "last": plot is chart.plots[-1]})
        for chart in charts
        for plot in chart.plots
    ]
    data = json.dumps({"plots": plots, "arrays": [base64.b64encode(array).decode() for array in arrays]})
    return Markup(data.replace("<", "\\u003c"))
