"""A saved run's summary, in today's shape."""

from typing import TYPE_CHECKING, Any

from hydromod.errors import InputError
from hydromod.migrations import SAVED_FORMAT
from hydromod.spec import format_duration

if TYPE_CHECKING:
    import pandas as pd

Summary = dict[str, Any]
Tables = dict[str, "pd.DataFrame"]


def require_known_format(summary: Summary) -> None:
    if summary["format"] not in range(1, SAVED_FORMAT + 1):
        raise InputError(f"it is in format {summary['format']}, and this release reads formats up to {SAVED_FORMAT}")


def upgraded(summary: Summary, tables: Tables) -> Summary:
    for step in _STEPS[summary["format"] - 1 :]:
        summary = step(summary, tables)
    return summary


def _from_1(summary: Summary, tables: Tables) -> Summary:
    """Two releases wrote it, and the first wrote fewer keys. Its tables tell enough of what it left out."""
    kinds = {"reference": "comparison", "by_horizon": "forecast"}  # by a key that only that kind has
    kind = summary.get("study") or next((kind for key, kind in kinds.items() if key in summary), None)
    lacking: Summary = {"study": kind} if kind else {}
    schedule = next((table for name, table in tables.items() if name.startswith("schedule")), None)
    if kind in ("backtest", "comparison") and schedule is not None:
        lacking |= {"plant": _plant(schedule), "time": _time(schedule.index)}
    if kind == "orders":
        lacking |= {"expected_income": None, "undelivered_mwh": None}
        lacking |= {"plant": _plant(tables["plan"])} if "plan" in tables else {}
    if kind == "backtest":
        lacking |= {key: {} for key in ("by_market", "auctions", "reserves", "final_levels")}
        lacking |= dict.fromkeys(("paper", "imbalance_mwh", "wind_alone_imbalance_mwh")) | {"baseline": "wind alone"}
    elif kind == "backtests":
        summary = summary | {"runs": [_from_1(run, {}) for run in summary["runs"]]}
    elif kind is None and "objective" in summary:
        in_windows = any(warning.startswith("each window saw") for warning in summary["warnings"])
        lacking |= {"meaning": 1, "in_windows": in_windows}
    return summary | {key: value for key, value in lacking.items() if key not in summary} | {"format": 2}


_STEPS = [_from_1]


def _time(index: "pd.Index") -> dict[str, Any]:
    """Only stamps tell a step's length, and only their plots use it."""
    is_stamped = index.dtype.kind == "M" and len(index) > 1
    return {"step": format_duration(index[1] - index[0]) if is_stamped else "1h"}


def _plant(schedule: "pd.DataFrame") -> dict[str, Any]:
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
