"""The pages of one gate's orders, and of a plan from now."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from hydromod.data.gates import gate_time
from hydromod.report import KeyFigure, Page, Panel, Section, Table, timeline
from hydromod.report.kit.charts import xy
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.long_plan import long_plan_sections
from hydromod.report.pages.schedule import ScheduleCharts
from hydromod.report.pages.schedule_table import schedule_section
from hydromod.report.text import counted, gap_percent, money
from hydromod.spec import parse_duration

_MOST_CURVES = 6
_UNDELIVERED = {"deficit_mw": "MWh short", "surplus_mw": "MWh too much"}

ALL_DELIVERED = "On the forecast, all can be delivered."
NOTICEABLE_GAP = 2e-4


def orders_answer(summary: Summary) -> str:
    orders = pd.DataFrame(summary["orders"])
    hours = (
        pd.to_datetime(orders.pop("end"), utc=True) - pd.to_datetime(orders.pop("start"), utc=True)
    ).dt.total_seconds() / 3600
    due = f"{gate_time(summary['gate'], date.fromisoformat(summary['day'])):%Y-%m-%d %H:%M}"
    answer = f"{counted(len(orders), 'product')} in {summary['market']} for {summary['day']}, due by {due}"
    if summary["kind"] == "reserve":
        offers = (
            f"up to {mw.max():,.1f} MW {str(name).rpartition('.')[2].removesuffix('_mw')}"
            for name, mw in orders.items()
            if str(name).endswith("_mw")
        )
        return f"{answer}: offer {' and '.join(offers)}."
    mwh = orders.iloc[:, 0] * hours
    amounts = f"sell {mwh.clip(lower=0).sum():,.1f} MWh and buy {0.0 - mwh.clip(upper=0).sum():,.1f} MWh"
    return f"{answer}: {amounts}{' at the expected prices' if 'expected_price' in orders else ''}."


def outcome_sentence(summary: Summary) -> str:
    income = summary["expected_income"]
    earned = "" if income is None else f"They are expected to bring {money(income)} {summary['currency']}. "
    return earned + _undelivered_sentence(summary)


def _undelivered_sentence(summary: Summary) -> str:
    if summary["undelivered_mwh"] is None:
        return "Whether the plant can deliver them was not checked."
    amounts = []
    for column, mwh in summary["undelivered_mwh"].items():
        name, _, kind = column.rpartition(".")
        unit = _UNDELIVERED.get(kind) or f"MW·h of {kind.partition('_')[0]} reserve not held"
        amounts.append(f"{mwh:,.2f} {unit} in {name}")
    sentence = f"The plant cannot deliver all: {', '.join(amounts)}." if amounts else ALL_DELIVERED
    if (summary.get("gap") or 0) > NOTICEABLE_GAP:
        sentence += f" The plan is at most {gap_percent(summary['gap'])} below the best possible."
    return sentence


def by_clock(summary: Summary) -> pd.DataFrame:
    """The orders by time of day, with its offset from UTC on a day when the clocks change."""
    orders, sides = pd.DataFrame(summary["orders"]), ("start", "end")
    has_two_offsets = len({stamp[19:] for side in sides for stamp in orders[side]}) > 1
    return orders.assign(**{side: [it[11:16] + it[19:] * has_two_offsets for it in orders[side]] for side in sides})


def orders_page(summary: Summary, tables: Tables) -> Page:
    step, currency = parse_duration(summary["time"]["step"]), summary["currency"]
    income = KeyFigure("Expected income", summary["expected_income"], currency, "of these orders, if all are taken")
    sections = [_orders(summary, tables["position"].index, step), *_undelivered(tables, step)]
    sections += [*_curves(summary, tables), *_marginal_costs(tables, currency)]
    sections += _plan(summary, tables, "plan", "The plan behind them") if "plan" in tables else ()
    sections += [_given(summary, tables["position"], step), *long_plan_sections(tables, currency)]
    status = f"Made by {summary['bid']}, from the state and the position at {summary['at']}."
    answer = f"{orders_answer(summary)} {outcome_sentence(summary)}"
    return _page(summary, "Orders", answer, income, sections, status)


def replan_page(summary: Summary, tables: Tables) -> Page:
    step, schedule = parse_duration(summary["time"]["step"]), tables["schedule"]
    hours = len(schedule) * step / timedelta(hours=1)
    earned = f"{money(summary['profit'])} {summary['currency']}"
    answer = f"The {hours:g} hours from {summary['at']} are expected to earn {earned}."
    profit = KeyFigure("Expected profit", summary["profit"], summary["currency"], "with what is sold already")
    sections = [*_undelivered(tables, step), *_plan(summary, tables, "schedule", "The schedule")]
    sections.append(schedule_section(ScheduleCharts(summary, tables)))
    status = " ".join([*_levels(summary), "What is sold is delivered first, and no later auction is counted on."])
    return _page(summary, "Replan", f"{answer} {_undelivered_sentence(summary)}", profit, sections, status)


def _page(summary: Summary, kind: str, answer: str, income: KeyFigure, sections: list[Section], status: str) -> Page:
    figures = [income] if income.value is not None else []
    if (undelivered := summary["undelivered_mwh"]) is not None:
        note = "on the forecast" if undelivered else ""
        figures.append(KeyFigure("Cannot be delivered", sum(undelivered.values()), "MWh", note, bool(undelivered)))
    failed = not summary.get("audit", {"passed": True})["passed"]
    title = summary["name"] or "Plant"
    return Page(title, answer, figures, sections, kind, status, failed=failed, warnings=summary["warnings"])


def _orders(summary: Summary, steps: pd.Index, step: timedelta) -> Section:
    orders = pd.DataFrame(summary["orders"]).drop(columns="end")
    starts = pd.DatetimeIndex(pd.to_datetime(orders.pop("start"), utc=True))
    by_step = orders.set_axis(starts).reindex(steps[steps >= starts[0]], method="ffill")
    panels = [Panel("Orders", "MW", lines=_lines(by_step, "_mw"))]
    if prices := _lines(by_step, "_per_mw_hour"):
        panels.append(Panel("Asked", f"{summary['currency']}/MW/h", lines=prices))
    text = "A sale is positive." if summary["kind"] != "reserve" else "An offer is positive, up or down."
    text += " These are the MW that the curves clear at the expected price." if "expected_price" in orders else ""
    table = Table(by_clock(summary), decimals=3, scrolls=len(orders) > 25)
    return Section("Orders", text, timeline("", by_step.index, *panels, step=step), table)


def _undelivered(tables: Tables, step: timedelta) -> Iterator[Section]:
    if (table := tables.get("undelivered")) is not None:
        chart = timeline("", table.index, Panel("Not delivered", "MW", lines=_lines(table, "_mw")), step=step)
        yield Section("What cannot be delivered", "On the forecast, and unless a later auction mends it.", chart)


def _curves(summary: Summary, tables: Tables) -> Iterator[Section]:
    if (table := tables.get("curves")) is None:
        return
    sloped = [(start, rows) for start, rows in table.groupby(level=0) if rows["net_sale_mw"].nunique() > 1]
    if not sloped:
        yield Section(
            "Curves", "All are flat: slopes would not pay, or could clear in a way that the plant cannot run."
        )
        return
    shown = sloped[:: -(-len(sloped) // _MOST_CURVES)]
    inner = pd.concat([rows["price"].iloc[1:-1] for _, rows in shown]).tolist() or table["price"].tolist()
    low, high = min(inner) - 20, max(inner) + 20  # the floor and the cap would flatten the rest
    lines = {f"{start:%H:%M}": (rows["price"].clip(low, high), rows["net_sale_mw"]) for start, rows in shown}
    text = f"{len(sloped)} of the {len(summary['orders'])} products follow the price, and {len(shown)} are drawn."
    chart = xy("", f"Price ({summary['currency']}/MWh)", "Net sale (MW)", lines)
    yield Section("Curves", text, chart, Table(table.drop(columns="market"), decimals=2, max_rows=2000, scrolls=True))


def _marginal_costs(tables: Tables, currency: str) -> Iterator[Section]:
    if (table := tables.get("marginal_costs")) is not None:
        machines = [
            (str(name), (it["power_mw"], it["cost_per_mwh"])) for name, it in table.groupby(level=0, sort=False)
        ]
        groups = (dict(machines[first : first + _MOST_CURVES]) for first in range(0, len(machines), _MOST_CURVES))
        text = (
            "What one more MWh costs, at the day's mean water values and heads. Below 0 MW, the most that it can pay."
        )
        charts = (xy("", "Load (MW)", f"Marginal cost ({currency}/MWh)", lines) for lines in groups)
        yield Section("Marginal costs", text, *charts)


def _plan(summary: Summary, tables: Tables, name: str, title: str) -> list[Section]:
    drawn = ScheduleCharts(summary, {**tables, "schedule": tables[name]})
    chart = drawn.chart("", [*drawn.dispatch(), *drawn.shares(drawn.stores)])
    return [Section(title, "On what is expected. Power that is used is stacked downwards.", chart)]


def _levels(summary: Summary) -> list[str]:
    levels = [f"{name} holds {level:,.10g} {summary['level_units'][name]}" for name, level in summary["levels"].items()]
    return [f"At {summary['at']}, {' and '.join(levels)}."] if levels else []


def _given(summary: Summary, position: pd.DataFrame, step: timedelta) -> Section:
    panels = [
        Panel("Sold", "MW", lines=_lines(position, ".position_mw", ".forward_mw")),
        Panel("Reserve offered", "MW", lines=_lines(position, ".up_mw", ".down_mw")),
    ]
    shown = [panel for panel in panels if panel.lines]
    charts = [timeline("", position.index, *shown, step=step)] if shown else ["Nothing is sold yet."]
    return Section("What they start from", *_levels(summary), *charts)


def _lines(table: pd.DataFrame, *suffixes: str) -> dict[str, pd.Series]:
    """`spot.bid_mw` is shown as `spot: bid`."""
    names = (str(name) for name in table if str(name).endswith(suffixes) and table[name].notna().any())
    return {re.sub(r"_(mwh?|m3)$", "", name).replace(".", ": "): table[name] for name in names}
