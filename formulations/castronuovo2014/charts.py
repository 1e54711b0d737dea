"""The paper's figures 10 to 12."""

import numpy as np
import pandas as pd

from hydromod.data.time import Time
from hydromod.formulations.castronuovo2014.runs import Earned
from hydromod.report import Chart, Panel, timeline
from hydromod.report.kit import charts

_DAYS_SHOWN = 3


def _first_days(time: Time) -> int:
    return max(round(24 * _DAYS_SHOWN / time.hours), 1)


def reserve_plan(schedules: dict[str, pd.DataFrame], strategy: str, time: Time, currency: str) -> Chart:
    """Figure 10."""
    plans = {name: schedules[name].head(_first_days(time)) for name in ("S2", strategy)}
    return timeline(
        "Figure 10: the station's plan without and with the reserve",
        plans["S2"].index,
        Panel("Turbine less pump", "MW", {name: it["turbine_mw"] - it["pump_mw"] for name, it in plans.items()}),
        Panel("Stored", "MWh", {name: it["energy_mwh"] for name, it in plans.items()}, at="end"),
        Panel("Price", f"{currency}/MWh", {"price": plans["S2"]["price"]}, height=140),
        note=f"Up to the first {_DAYS_SHOWN} days. Each day chooses the level at which it starts and ends.",
        step=time.step,
    )


def compensation(schedule: pd.DataFrame, strategy: str, time: Time) -> Chart:
    """Figure 11."""
    run = schedule.head(_first_days(time))
    lines = {"actual less forecast wind": run["wind_error_mw"], "taken by the station": -run["compensation_mw"]}
    panel = Panel("Deviation", "MW", lines, {"margins": (-run["up_mw"], run["down_mw"])})
    return timeline(f"Figure 11: the farms' errors and the margins, {strategy}", run.index, panel, step=time.step)


def costs_by_period(strategic: Earned, alone: Earned, time: Time) -> pd.DataFrame:
    """By calendar month, or over less than two months by week or day."""
    (storage, imbalance), (_, imbalance_alone) = strategic.costs_by_step, alone.costs_by_step
    costs = pd.DataFrame({"storage_cost": storage, "imbalance_cost_reduction": imbalance_alone - imbalance})
    days = np.arange(time.steps) * time.hours // 24
    if isinstance(time.index, pd.DatetimeIndex) and days[-1] >= 58:
        periods = list(time.index.strftime("%Y-%m"))
    else:
        name, length = ("week", 7) if days[-1] >= 14 else ("day", 1)
        periods = [f"{name} {day // length + 1:.0f}" for day in days]
    return costs.groupby(pd.Index(periods, name="period"), sort=False).sum()


def storage_against_imbalance(costs: pd.DataFrame, currency: str) -> Chart:
    """Figure 12."""
    bars = {"storage cost": costs["storage_cost"], "reduction in imbalance cost": costs["imbalance_cost_reduction"]}
    note = "Case 4 against case 3. The storage cost is the energy pumped less that generated, at the spot price."
    return charts.bars("Figure 12: strategic operation", list(costs.index), bars, f"Amount ({currency})", note)
