"""The best schedule for the steps that a gate is for."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hydromod.core import Case, Columns
from hydromod.errors import InfeasibleError, Place
from hydromod.operation.planning import best_optimum, horizon
from hydromod.operation.view import View
from hydromod.spec import Array

LOOKAHEAD_HOURS = 24.0
Change = Callable[[Case], Case]
Made = TypeVar("Made")


class GatePlan(NamedTuple):
    """From the view's `now` to beyond the steps that the gate is for."""

    case: Case
    columns: Columns
    objective: float


def gate_plan(
    view: View, lookahead_hours: float, wind: Change | None = None, change: Change = lambda case: case
) -> GatePlan:
    """Unless `wind` says otherwise, that is as now expected, or the quantile that a `chance` rule allows."""
    stop, by_chance = view.bidding.stop, [rule.component for rule in view.chances]

    def adapt(case: Case) -> Case:
        return change(wind(case) if wind else with_day_ahead_wind(view, case, view.now, by_chance))

    optimum = best_optimum(view, horizon(view, stop, lookahead_hours), view.session, stop, adapt=adapt)
    return GatePlan(optimum.problem.assembly.case, optimum.schedules[0], optimum.solution.objective)


def day_plan(view: View, lookahead_hours: float, wind: Change | None = None) -> dict[str, Array]:
    return day_of_plan(view, gate_plan(view, lookahead_hours, wind).columns)


def plan_or_none(
    view: View, make_plan: Callable[[], Made], setback: str, unneeded: Collection[Place] = ()
) -> Made | None:
    """None with no history to go by, and with a warning where no plan meets every limit. Live, that is an error."""
    if view.forecasts.lacks_history(but=unneeded):
        return None
    try:
        return make_plan()
    except InfeasibleError:
        if view.is_live:
            raise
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


def day_of_plan(
    view: View, plan: Columns, first: int | None = None, starts: Mapping[str, float] | None = None
) -> dict[str, Array]:
    """The steps that are bid for, from a plan that begins now, or else at `first` with some levels."""
    columns, first = dict(plan), view.now if first is None else first
    for name, state in view.plant.states.items():
        columns[f"{name}.before"] = np.append(starts[name] if starts else view.level(name), plan[state.key])
    return {name: values[view.bidding.start - first : view.bidding.stop - first] for name, values in columns.items()}


def planned_bid_mw(view: View, plan: Columns, market: str) -> Array:
    return plan[f"{market}.bid_mw" if market in view.position_markets else f"{market}.power_mw"]
