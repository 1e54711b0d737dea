"""The page of one gate's orders."""

import re
from datetime import date, timedelta

import pandas as pd

from hydromod.data.gates import gate_time
from hydromod.report import Page, Panel, Section, Table, timeline
from hydromod.report.pages import Summary, Tables
from hydromod.report.pages.long_plan import long_plan_sections
from hydromod.report.text import counted
from hydromod.spec import parse_duration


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
        )
        return f"{answer}: offer {' and '.join(offers)}."
    mwh = orders.iloc[:, 0] * hours
    return f"{answer}: sell {mwh.clip(lower=0).sum():,.1f} MWh and buy {0.0 - mwh.clip(upper=0).sum():,.1f} MWh."


def by_clock(summary: Summary) -> pd.DataFrame:
    """The orders by time of day, with its offset from UTC on a day when the clocks change."""
    orders, sides = pd.DataFrame(summary["orders"]), ("start", "end")
    has_two_offsets = len({stamp[19:] for side in sides for stamp in orders[side]}) > 1
    return orders.assign(**{side: [it[11:16] + it[19:] * has_two_offsets for it in orders[side]] for side in sides})


def orders_page(summary: Summary, tables: Tables) -> Page:
    step = parse_duration(summary["time"]["step"])
    sections = [_orders(summary, tables["position"].index, step), _given(summary, tables["position"], step)]
    if (plan := tables.get("plan")) is not None:
        sections.append(_plan(plan, summary["currency"], step))
    sections += long_plan_sections(tables, summary["currency"])
    sections.append(Section("By product", Table(by_clock(summary), decimals=3)))
    status = f"Made by {summary['bid']}, from the levels and the position at {summary['at']}."
    title, answer = summary["name"] or "Plant", orders_answer(summary)
    return Page(title, answer, sections=sections, kind="Orders", status=status, warnings=summary["warnings"])


def _orders(summary: Summary, steps: pd.Index, step: timedelta) -> Section:
    orders = pd.DataFrame(summary["orders"]).drop(columns="end")
    starts = pd.DatetimeIndex(pd.to_datetime(orders.pop("start"), utc=True))
    by_step = orders.set_axis(starts).reindex(steps[steps >= starts[0]], method="ffill")
    panel = Panel("Orders", "MW", lines=_lines(by_step, "_mw"))
    return Section("Orders", "A sale is positive.", timeline("", by_step.index, panel, step=step))


def _given(summary: Summary, position: pd.DataFrame, step: timedelta) -> Section:
    levels = [f"{name} holds {level:,.10g} {summary['level_units'][name]}" for name, level in summary["levels"].items()]
    text = [f"At {summary['at']}, {' and '.join(levels)}."] * bool(levels)
    panels = [
        Panel("Sold", "MW", lines=_lines(position, ".position_mw")),
        Panel("Reserve offered", "MW", lines=_lines(position, ".up_mw", ".down_mw")),
    ]
    shown = [panel for panel in panels if panel.lines]
    charts = [timeline("", position.index, *shown, step=step)] if shown else ["Nothing is sold yet."]
    return Section("What they start from", *text, *charts)


def _plan(plan: pd.DataFrame, currency: str, step: timedelta) -> Section:
    panels = [
        Panel("Sold with these orders", "MW", lines=_lines(plan, ".bid_mw", ".position_mw")),
        Panel("Power", "MW", lines=_lines(plan, ".power_mw")),
        Panel("Day-ahead price", f"{currency}/MWh", lines=_lines(plan, ".price")),
        Panel("Stored", "MWh", lines=_lines(plan, ".energy_mwh"), at="end"),
        Panel("Stored", "m³", lines=_lines(plan, ".volume_m3"), at="end"),
    ]
    chart = timeline("", plan.index, *(it for it in panels if it.lines), step=step)
    return Section("The plan behind them", "On the wind and the prices that are expected.", chart)


def _lines(table: pd.DataFrame, *suffixes: str) -> dict[str, pd.Series]:
    """`spot.bid_mw` is shown as `spot: bid`."""
    names = (str(name) for name in table if str(name).endswith(suffixes) and table[name].notna().any())
    return {re.sub(r"_(mwh?|m3)$", "", name).replace(".", ": "): table[name] for name in names}
