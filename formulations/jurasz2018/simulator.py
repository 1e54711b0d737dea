"""Equations 2 to 8 of Jurasz and Kies (2018), for many configurations at once.

With W the wind, * a forecast, C the promise, V the level and M the store's size:

    (2) V*[t] = min(max(V*[t−1] − Δ·C/η + Δ·η·min(W*[t], pump), 0), M), from the actual level each morning
    (3) V[t]  = the same with the actual wind
    (4) tomorrow's C = min(β·min(η·V*[tonight]/24, turbine) + α·min(η·mean W*[today], turbine), turbine)
    (5) delivered[t] = min(C, η·V[t−1]/Δ)
    (6) rejected[t]  = Δ·max(W[t] − pump, 0) + (what (3) cuts off at M)/η
    (7) MAPE = mean of (C − delivered)/C, where a step with no promise has no error
    (8) rejected share = all rejected energy over all wind energy
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydromod.formulations.jurasz2018.inputs import Station, WindDays, configurations
from hydromod.formulations.simple_plant.firm import NOTHING, promise_mw
from hydromod.spec import Array

PAPER_STATION = Station()

_BATCH = 2048  # configurations whose day fits the processor's cache


class Day(NamedTuple):
    """Every array's last axis is the configurations."""

    promise_mw: Array
    draw_mwh: Array
    """What the promise takes from the store in a step."""
    level_mwh: Array
    """The level as the day begins, and at the end of each step."""
    predicted_mwh: Array
    """Likewise, as it was foreseen in the morning."""


def run(wind: WindDays, alpha: Array, beta: Array, size_mwh: Array, station: Station) -> Iterator[Day]:
    """Equations 2 to 4, day by day."""
    hours, steps = wind.time.hours, wind.actual_mw.shape[1]
    lifted = hours * station.stored_mw(np.stack([wind.actual_mw, wind.forecast_mw], axis=-1))
    level, promise = station.initial_share * size_mwh, np.zeros_like(size_mwh)
    empty, full = np.zeros((2, len(size_mwh))), np.stack([size_mwh, size_mwh])
    for lifted_today, mean_forecast_mw in zip(lifted, wind.forecast_mw.mean(axis=1), strict=True):
        draw = hours * promise / station.turbine_efficiency
        levels = np.empty((steps + 1, *full.shape))  # the actual and the predicted level advance together
        levels[0] = level
        np.subtract(lifted_today[:, :, None], draw, out=levels[1:])
        for before, after in pairwise(levels):
            after += before
            np.maximum(after, empty, out=after)
            np.minimum(after, full, out=after)
        yield Day(promise, draw, levels[:, 0], levels[:, 1])
        level, tonight = levels[-1]
        promise = promise_mw(tonight, mean_forecast_mw, alpha, beta, station.turbine_mw, station.turbine_efficiency)


def simulate(
    wind: WindDays, alpha: ArrayLike, beta: ArrayLike, size_mwh: ArrayLike, station: Station = PAPER_STATION
) -> pd.DataFrame:
    """A row of scores for each configuration. The three parameters broadcast against each other."""
    given = configurations(alpha, beta, size_mwh)
    batches = zip(*(np.array_split(values, -(-len(values) // _BATCH)) for values in given), strict=True)
    return pd.concat([pd.DataFrame(_scores(wind, a, b, size, station)) for a, b, size in batches], ignore_index=True)


def _scores(wind: WindDays, alpha: Array, beta: Array, size_mwh: Array, station: Station) -> dict[str, Array]:
    hours, (days, steps) = wind.time.hours, wind.actual_mw.shape
    lifted = hours * station.stored_mw(wind.actual_mw)
    to_mw = station.turbine_efficiency / hours
    error, promised, output, output_squared, intraday, overflow, vanished, held = np.zeros((8, len(alpha)))
    for day, lifted_today in zip(run(wind, alpha, beta, size_mwh, station), lifted[:, :, None], strict=True):
        left = day.level_mwh[:-1] - day.draw_mwh
        short = np.maximum(-left, 0)
        mean_short = short.mean(axis=0)
        mean_mw = np.maximum(day.promise_mw - to_mw * mean_short, 0)
        vanished += np.minimum(short, lifted_today).sum(axis=0)
        short -= mean_short
        variance = to_mw**2 * np.einsum("sc,sc->c", short, short) / steps
        left += lifted_today
        left -= size_mwh
        overflow += np.maximum(left, 0, out=left).sum(axis=0)
        error += _ratio(mean_short, day.draw_mwh)
        intraday += _ratio(np.sqrt(variance), mean_mw * (mean_mw > NOTHING * station.turbine_mw))
        promised += day.promise_mw
        output += mean_mw
        output_squared += mean_mw**2 + variance
        held += day.level_mwh[1:].sum(axis=0)

    wind_mwh, eta_pump, eta_turbine = hours * wind.actual_mw.sum(), station.pump_efficiency, station.turbine_efficiency
    rejected = hours * np.maximum(wind.actual_mw - station.pump_mw, 0).sum() + overflow / eta_pump
    # Where the wind's energy goes. It vanishes where equation 3 draws more than equation 5 delivers.
    balance = {
        "delivered_mwh": 24 * output,
        "rejected_mwh": rejected,
        "pump_loss_mwh": (lifted.sum() - overflow) * (1 / eta_pump - 1),
        "turbine_loss_mwh": 24 * output * (1 / eta_turbine - 1),
        "vanished_mwh": vanished,
        "level_change_mwh": day.level_mwh[-1] - station.initial_share * size_mwh,
    }
    return {
        "size_mwh": size_mwh,
        "alpha": alpha,
        "beta": beta,
        "mape_percent": 100 * error / days,
        "rejected_percent": 100 * rejected / wind_mwh,
        "hourly_cv_percent": 100 * _ratio(np.sqrt(np.maximum(days * output_squared - output**2, 0)), output),
        "intraday_cv_percent": 100 * intraday / days,
        "mean_promise_mw": promised / days,
        "mean_level_mwh": held / (days * steps),
        **balance,
        "balance_error_mwh": wind_mwh - sum(balance.values()),
    }


def trajectories(
    wind: WindDays, alpha: ArrayLike, beta: ArrayLike, size_mwh: ArrayLike, station: Station = PAPER_STATION
) -> list[pd.DataFrame]:
    """For each configuration, what happens in each step."""
    alphas, betas, sizes = configurations(alpha, beta, size_mwh)
    days = list(run(wind, alphas, betas, sizes, station))
    hours, wind_mw = wind.time.hours, wind.actual_mw.reshape(-1, 1)
    promise = np.repeat([day.promise_mw for day in days], wind.actual_mw.shape[1], axis=0)
    before = np.concatenate([day.level_mwh[:-1] for day in days])
    left_mw = before / hours - promise / station.turbine_efficiency
    overflow_mw = np.maximum(left_mw + station.stored_mw(wind_mw) - sizes / hours, 0)
    columns = {
        "promise_mw": promise,
        "delivered_mw": np.minimum(promise, station.turbine_efficiency * before / hours),
        "rejected_mw": np.maximum(wind_mw - station.pump_mw, 0) + overflow_mw / station.pump_efficiency,
        "vanished_mw": np.clip(-left_mw, 0, station.stored_mw(wind_mw)),
        "level_mwh": np.concatenate([day.level_mwh[1:] for day in days]),
        "predicted_mwh": np.concatenate([day.predicted_mwh[1:] for day in days]),
    }
    common = pd.DataFrame({"wind_mw": wind_mw[:, 0], "forecast_mw": wind.forecast_mw.ravel()}, wind.index)
    return [common.assign(**{name: all_[:, place] for name, all_ in columns.items()}) for place in range(len(sizes))]


def variation_percent(power_mw: Array) -> tuple[float, float]:
    """The coefficient of variation of all steps, and the mean of each day's. A row is a day."""
    within_days = _ratio(power_mw.std(axis=1), power_mw.mean(axis=1))
    return 100 * float(power_mw.std() / power_mw.mean()), 100 * float(within_days.mean())


def _ratio(part: Array, whole: Array) -> Array:
    """Zero where the whole is."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
