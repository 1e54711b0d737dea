"""The page of a sweep."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.errors import InputError, suggest
from hydromod.report import Chart, KeyFigure, Page, Section, Table
from hydromod.report.kit import charts
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.uncertainty import amount, audit_sentence, sampling_sentence, unsolved_sentence
from hydromod.report.text import counted

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 12


def _setting(fields: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{path} = {value:g}" if type(value) is float else f"{path} = {value}" for path, value in fields.items()
    )


def sweep_answer(summary: Summary) -> str:
    points, best = counted(summary["points"], "point"), summary["best"]
    if best is None:
        return f"Of {points}, none has a schedule that passed the audit.{unsolved_sentence(summary)}"
    found = f"the highest objective is {amount(best['objective'], summary)}, at {_setting(best['fields'])}"
    return (
        f"Of {points}{', each backtested' if summary.get('is_backtest') else ''}, {found}.{unsolved_sentence(summary)}"
    )


def sweep_lines(summary: Summary, table: "pd.DataFrame", column: str) -> Chart:
    numbers = list(table.select_dtypes("number"))
    if column not in numbers:
        raise InputError(f"the table has no column of numbers '{column}'. {suggest(column, numbers)}")
    first, *others = summary["fields"]
    is_money = column in ("objective", "profit", "cvar") or ": " in column
    label = f"{column} ({summary['currency']})" if is_money else column
    label = label.capitalize()[0] + label[1:] if column.isalpha() else label
    groups = [((), table)] if not others else list(table.groupby(others, sort=False))
    note = f"The first {_MOST_LINES} of {len(groups):,} combinations are drawn." if len(groups) > _MOST_LINES else ""
    named = {_setting(dict(zip(others, key, strict=True))) or column: rows for key, rows in groups[:_MOST_LINES]}
    title = f"{label.partition(' (')[0]} by {first}"
    if first not in numbers:
        names = [str(value) for value in next(iter(named.values()))[first]]
        bars = {name: rows[column].iloc[: len(names)] for name, rows in named.items() if len(rows) >= len(names)}
        return charts.bars(title, names, bars, label, note)
    ordered = {name: rows.sort_values(first) for name, rows in named.items()}
    lines = {name: (rows[first], rows[column]) for name, rows in ordered.items()}
    return charts.xy(title, first, label, lines, note=note)


def sweep_page(summary: Summary, tables: Tables) -> Page:
    table = tables["sweep"]
    fields, best, drawn = summary["fields"], summary["best"], list[Chart]()
    if summary["solved"]:
        drawn.append(sweep_lines(summary, table, "objective"))
        if not np.allclose(table["objective"], table["profit"], equal_nan=True):
            drawn.append(sweep_lines(summary, table, "profit"))
        if "cvar" in table:
            drawn.append(sweep_lines(summary, table, "cvar"))
    if summary["solved"] and len(fields) == 2 and not table.duplicated(fields).any():
        x, y = (list(dict.fromkeys(table[field])) for field in fields)
        cells = table["objective"].to_numpy().reshape(len(x), len(y)).T
        drawn.append(charts.heatmap("Objective over the grid", x, y, cells, fields[0], fields[1], summary["currency"]))
    figures = [KeyFigure("Highest objective", best and best["objective"], summary["currency"])]
    for path, value in best["fields"].items() if best else ():
        figures.append(KeyFigure(path, value if type(value) in (int, float) else str(value), "", "at that point"))
    varying = [name for name in table if name in fields or name == "status" or table[name].nunique() > 1]
    listed = Table(table[[name for name in varying if name != "note"]], note="Columns that never change are left out.")
    return Page(
        summary["name"] or "Sweep",
        sweep_answer(summary),
        figures[:4],
        [*([Section("Results", *drawn)] if drawn else []), Section("Every point", listed)],
        kind="Sweep",
        status=sampling_sentence(summary) if "sampling" in summary else "",
        audit=audit_sentence(summary),
        failed=not summary["audit"]["passed"],
        warnings=summary["warnings"],
    )
