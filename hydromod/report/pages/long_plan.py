"""The plan that gave a run its end values, and the page of a long plan's water values."""

from collections.abc import Iterator

import pandas as pd

from hydromod.report import Page, Panel, Section, Table, timeline
from hydromod.report.kit.plots import Chart
from hydromod.report.pages import Summary, Tables
from hydromod.report.text import counted, number, split_unit

_MOST_LINES = 8


def long_plan_sections(tables: Tables, currency: str) -> Iterator[Section]:
    if "long_plan" not in tables:
        return
    plan, panels = tables["long_plan"], dict[tuple[str, str], dict[str, pd.Series]]()
    columns = [str(key).rpartition(".") for key in plan.columns[1:]]
    unit = ""
    for key, (name, _, column) in zip(plan.columns[1:], columns, strict=True):
        if column == "water_value":  # which follows its level
            panel = "Water value", f"{currency}/{unit or 'unit'}"
        else:
            unit = split_unit(column, currency)[1]
            panel = ("Mean power" if column == "power_mw" else "Stored"), unit
        if len(panels.setdefault(panel, {})) < _MOST_LINES:
            panels[panel][name] = plan[key]
    drawn = [Panel(*key, lines=lines, at="end" if key[0] == "Stored" else "step") for key, lines in panels.items()]
    chart = timeline("", plan.index, *drawn, step=pd.Timedelta(hours=plan["hours"].iloc[-1]))
    hours = number(plan["hours"].iloc[0], 3)
    text = f"It values what is left in the stores. Its starts and stops are relaxed. Its rows are of {hours} h."
    yield Section("The plan of the rest", text, chart)


def water_value_charts(summary: Summary, table: pd.DataFrame) -> Iterator[Chart]:
    for name, rows in table.groupby("store", sort=False):
        per_mwh = rows["per_mwh"].notna().any()
        values = rows.pivot(columns="share", values="per_mwh" if per_mwh else "per_unit")
        lines = {f"{share:.0%} full": values[share] for share in values}
        unit = f"{summary['currency']}/{'MWh' if per_mwh else rows['unit'].iloc[0] or 'unit'}"
        yield timeline(str(name), values.index, Panel("Water value", unit, lines=lines, height=320))


def cuts_page(summary: Summary, tables: Tables) -> Page:
    table, currency = tables["water_values"], summary["currency"]
    text = "What one more unit would add, by date and level. Any other stores are on the plan's own path."
    headers = {"per_unit": f"{currency} per unit", "per_mwh": f"{currency} per MWh", "share": "share of range"}
    sections = [
        Section("Water values", text, *water_value_charts(summary, table)),
        *long_plan_sections(tables, currency),
        Section("By date and level", Table(table.rename(columns=headers), scrolls=True)),
    ]
    answer = f"{counted(len(summary['cuts']), 'cut')} value what is left in {', '.join(summary['expected'])}."
    return Page(
        summary["name"] or "Plant", answer, sections=sections, kind="Water values", warnings=summary["warnings"]
    )
