"""The best schedule for the steps that a gate is for."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hydromod.core import Case, Columns
from hydromod.errors import InfeasibleError
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.planning import best_plan, horizon
from hydromod.operation.view import View
from hydromod.spec import Array

LOOKAHEAD_HOURS = 24.0


def day_plan(
    view: View, session: WindowSession, lookahead_hours: float, adapt: Callable[[Case], Case] | None = None
) -> dict[str, Array]:
    plan = plan_from_now(view, session, lookahead_hours, adapt)
    return day_of_plan(view, plan, view.now, {name: view.level(name) for name in view.plant.states})


def plan_from_now(
    view: View, session: WindowSession, lookahead_hours: float, adapt: Callable[[Case], Case] | None = None
) -> Columns:
    """Unless it is adapted otherwise, the wind is as now expected, or the quantile that a `chance` rule allows."""
    stop, by_chance = view.bidding.stop, [rule.component for rule in view.chances]
    adapt = adapt or (lambda case: with_day_ahead_wind(view, case, view.now, by_chance))
    (plan,) = best_plan(view, horizon(view, stop, lookahead_hours), session, stop, adapt=adapt)
    return plan


def plan_or_none(view: View, make_plan: Callable[[], Columns], setback: str) -> Columns | None:
    """None with no history to go by, and with a warning where no plan meets every limit."""
    if view.forecasts.lacks_history():
        return None
    try:
        return make_plan()
    except InfeasibleError:
        view.warn(setback)
        return None


def with_day_ahead_wind(view: View, case: Case, first: int, farms: list[str] | None = None) -> Case:
    """The day that is bid for has the forecast as it was issued, or the quantile that a `chance` rule allows."""
    day, levels = view.bidding, {rule.component: 1 - rule.confidence for rule in view.chances}
    for name in view.farms if farms is None else farms:
        farm: Any = case.parts[name]
        wind_mw = view.wind_forecast_mw(day, levels.get(name), name)
        case = case.with_parts(farm.with_availability(spliced(farm.availability_mw(), day.start - first, wind_mw)))
    return case


def spliced(series: Array, first: int, values: Array) -> Array:
    return np.concatenate((series[:first], values, series[first + len(values) :]))


def day_of_plan(view: View, plan: Columns, first: int, starts: Mapping[str, float]) -> dict[str, Array]:
    """The steps that are bid for, from a plan that begins at `first`."""
    columns = dict(plan)
    for name, state in view.plant.states.items():
        columns[f"{name}.before"] = np.append(starts[name], plan[state.key])
    return {name: values[view.bidding.start - first : view.bidding.stop - first] for name, values in columns.items()}


def planned_bid_mw(view: View, plan: Columns, market: str) -> Array:
    return plan[f"{market}.bid_mw" if market in view.position_markets else f"{market}.power_mw"]
