"""Configuration (b) over several days: what is pumped on each, and how it is released on the next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydromod.core.sizing import largest
from hydromod.data.time import Time
from hydromod.errors import InfeasibleError, InputError, SolverError
from hydromod.formulations.bayon2016.configurations import parts_of, pumping, releasing
from hydromod.formulations.bayon2016.own_plant import PumpedStore
from hydromod.model.result import Result
from hydromod.plant import Plant
from hydromod.spec import Array

_IDLE_MW = 1e-6


class Days(NamedTuple):
    pumped_mw: Array
    pumped_m3: list[float]
    releases: list[Result]


def without_limits(
    hydro: Plant,
    wind_mw: Array,
    price: Array,
    pump_factor: float,
    volume_m3: float | None,
    on_day: Callable[[], object],
) -> Days:
    """As in the paper: all the wind pumps, and the next day has the same prices.

    What a day does not release waits for the next, as far as the lake has room above its initial volume.
    """
    days, lake = Days(wind_mw, [], []), parts_of(hydro).lake
    lifted_m3, room_m3 = _lifted_m3(hydro, wind_mw, pump_factor), np.min(largest(lake.max_m3)) - lake.initial
    waiting_m3 = 0.0
    for steps in _days(hydro, len(price)):
        days.pumped_m3.append(float(lifted_m3[steps].sum()) if volume_m3 is None else volume_m3)
        held_m3 = waiting_m3 + days.pumped_m3[-1]
        days.releases.append(_release(hydro, held_m3, price[steps], len(days.pumped_m3)))
        waiting_m3 = max(min(held_m3 - released_m3(days.releases[-1]).sum(), room_m3), 0.0)
        on_day()
    return days


def within_store(
    own: PumpedStore, wind_mw: Array, price: Array, pump_factor: float, on_day: Callable[[], object]
) -> Days:
    """The store starts empty. Each day releases what it began with, while the wind pumps into the room that there is.

    A day is added after the last, with the prices and limits of the day before, to release what is then in store.
    """
    total, turbine = len(price), parts_of(own.hydro).turbine.name
    day_steps = min(own.hydro.time.steps, total)
    price, pump_mw, turbine_mw, usable_m3 = (
        np.append(series, series[-day_steps:])
        for series in (price, *(_over(total, limit) for limit in (own.pump_mw, own.turbine_mw, own.usable_m3)))
    )
    m3_per_mw = _lifted_m3(own.hydro, np.ones(1), pump_factor)[0]
    pumped_mw, days = np.zeros(total), _days(own.hydro, total)
    releases, held_m3 = list[Result](), 0.0
    for number, today in enumerate([*days, slice(total, total + day_steps)]):
        drawn_m3, is_generating = np.zeros(len(price)), np.zeros(len(price), bool)
        if number:
            held_m3 = min(held_m3, usable_m3[today].min())  # what no longer fits is spilled
            changes = {f"{turbine}.max_mw": turbine_mw[today]}
            releases.append(_release(own.hydro, held_m3, price[today], number + 1, changes))
            drawn_m3[today] = released_m3(releases[-1])
            is_generating[today] = releases[-1].columns[f"{turbine}.power_mw"] > _IDLE_MW
            on_day()
        # Today's water stays until some time tomorrow, so it has to fit on both days.
        capacity_m3 = usable_m3[today.start : today.stop + day_steps].min()
        for step in range(today.start, min(today.stop, total)):
            held_m3 -= drawn_m3[step]
            if own.runs_both_ways or not is_generating[step]:
                pumped_mw[step] = min(wind_mw[step], pump_mw[step], max(capacity_m3 - held_m3, 0.0) / m3_per_mw)
            held_m3 = max(held_m3 + m3_per_mw * pumped_mw[step], 0.0)
    return Days(pumped_mw, [float(m3_per_mw * pumped_mw[steps].sum()) for steps in days], releases)


def released_m3(release: Result) -> Array:
    """In each step."""
    [turbine] = (name for name, part in release.case.components.items() if part.kind == "turbine")
    return 3600 * release.case.time.hours * release.columns[f"{turbine}.flow_m3s"]


def audited(plant: Plant) -> Result:
    result = plant.solve()
    if not result.audit.passed:
        raise SolverError(f"the audit failed: {result.audit.failures[0]}")
    return result


def _days(hydro: Plant, steps: int) -> list[slice]:
    day_steps = hydro.case().time.steps
    return [slice(first, min(first + day_steps, steps)) for first in range(0, steps, day_steps)]


def _lifted_m3(hydro: Plant, wind_mw: Array, pump_factor: float) -> Array:
    time = Time(steps=len(wind_mw), step=hydro.time.step)
    return 3600 * time.hours * audited(pumping(hydro, time, wind_mw, pump_factor)).columns["pump.flow_m3s"]


def _release(hydro: Plant, volume_m3: float, price: Array, day: int, changes: dict[str, Array] | None = None) -> Result:
    plant = releasing(hydro, volume_m3, price)
    try:
        return audited(plant.replace(changes) if changes else plant)
    except InfeasibleError as error:
        raise InfeasibleError(f"on day {day}, with {volume_m3:,.0f} m³ pumped: {error}") from None


def _over(steps: int, limit: Array) -> Array:
    """A limit of the plant, for data that may be longer or shorter than the plant's own."""
    if len(limit) != steps and np.ptp(limit):
        raise InputError(
            f"the limits of the plant's machines or store vary over its {len(limit):,} steps, and the wind has "
            f"{steps:,}. Put the wind and the prices in the plant, or give it constant limits"
        )
    return np.resize(limit, steps)
