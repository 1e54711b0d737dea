"""Summaries of the first release name no kind of run, or do not describe their plant. Their tables tell enough."""

from typing import Any

import pandas as pd

from hydromod.report.pages import Summary, Tables
from hydromod.spec import format_duration

_KINDS = {"reference": "comparison", "by_horizon": "forecast"}  # by a key that only that kind has


def upgraded(summary: Summary, tables: Tables) -> Summary:
    kind = summary.get("study") or next((kind for key, kind in _KINDS.items() if key in summary), None)
    schedule = next((table for name, table in tables.items() if name.startswith("schedule")), None)
    if kind in ("backtest", "comparison") and "plant" not in summary and schedule is not None:
        summary = {**summary, "plant": _plant(schedule), "time": _time(schedule.index)}
    return {**summary, "study": kind} if kind else summary


def _time(index: pd.Index) -> dict[str, Any]:
    """Only stamps tell a step's length, and only their plots use it."""
    is_stamped = isinstance(index, pd.DatetimeIndex) and len(index) > 1
    return {"step": format_duration(index[1] - index[0]) if is_stamped else "1h"}


def _plant(schedule: pd.DataFrame) -> dict[str, Any]:
    """With no types and no ratings, and so with no diagram."""
    columns: dict[str, set[str]] = {}
    for key in schedule:
        name, _, column = key.rpartition(".")
        columns.setdefault(name, set()).add(column)
    edges = {
        name: dict(
            zip(("from", "to"), name.split(" -> "), strict=True), carries="power" if "flow_mw" in own else "water"
        )
        for name, own in columns.items()
        if " -> " in name and own & {"flow_mw", "flow_m3s"}
    }
    takers = {edge["to"] for edge in edges.values() if edge["carries"] == "power"}
    components: dict[str, Any] = {}
    for name, own in columns.items():
        if name not in edges and own & {"power_mw", "energy_mwh", "volume_m3"}:
            components[name] = {"takes_power": name in takers or "price" in own, "bids": "bid_mw" in own}
            components[name] |= {"has_power": "power_mw" in own, "is_hydro_machine": "units_on" in own}
            if content := own & {"energy_mwh", "volume_m3"}:
                components[name]["store"] = {"column": content.pop()}
    return {"components": components, "edges": edges, "rules": {}}
