"""The moments of a series at which forecasters are tried, and what they may see there."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydromod.errors import InputError
from hydromod.spec import Array, format_duration

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
HOURS_FOR_A_DAILY_MEAN = 18


class Trial(NamedTuple):
    history: Array
    actual: Array
    """NaN where nothing was measured."""
    steps_per_day: int
    start: datetime | None = None  # of the history
    zone: str = "UTC"


class BayonTest(NamedTuple):
    task: str
    cases: int
    published_mape: float


# Section 4 of Bayón and others 2016: automatic ARIMA on the wind speed at a buoy off Cape Peñas.
BAYON_TESTS = {
    "I": BayonTest("a day's last hour, from its first 23", 50, 16.82),
    "II": BayonTest("the mean of a month's first day, from the daily means of the month before", 8, 46.47),
    "III": BayonTest("a day's 24 hours, from the 24 of the day before", 30, 30.80),  # the mean of his table 3
}


def evenly_stepped(series: pd.Series) -> tuple[pd.Series, timedelta]:
    """The series with NaN in every step that it lacks, and its step."""
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise InputError("the series needs time stamps: a column of them in a file, or a pandas Series' index")
    if len(series) < 2 or not (series.index.is_monotonic_increasing and series.index.is_unique):
        raise InputError("the series needs two or more stamps, in order and none of them twice")
    if not pd.api.types.is_numeric_dtype(series) or np.isinf(series.astype(float)).any():
        raise InputError("the series should hold finite numbers, with NaN for a gap")
    strides = (series.index[1:] - series.index[:-1]).unique()
    step = strides.min().to_pytimedelta()
    if step < timedelta(minutes=1) or DAY % step or any(stride % step for stride in strides):
        found = ", ".join(format_duration(stride) for stride in strides.sort_values()[:3])
        raise InputError(f"the series needs equal steps of a minute or more that divide a day. Its steps: {found}")
    return series.astype(float).reindex(pd.date_range(series.index[0], series.index[-1], freq=step)), step


def horizon_trials(series: pd.Series, step: timedelta, steps: int, cases: int) -> list[Trial]:
    """Forecasts of `steps` from measured moments after the first day. A gap in a history takes the value before it."""
    series = series.loc[series.first_valid_index() :]
    values, filled, steps_per_day = series.to_numpy(), series.ffill().to_numpy(), DAY // step
    starts = np.arange(steps_per_day, len(values) - steps + 1)
    starts = starts[~np.isnan(values[starts - 1])]
    if not len(starts):
        needed = f"a day of history and the horizon of {format_duration(steps * step)}"
        raise InputError(f"the series is too short: it needs values for {needed}")
    # Not evenly spaced, which could put every case at one time of day.
    chosen = np.random.default_rng(0).permutation(starts)[:cases]
    start, zone = series.index[0].to_pydatetime(), getattr(series.index.tz, "key", "UTC")
    return [Trial(filled[:at], values[at : at + steps], steps_per_day, start, zone) for at in chosen]


def bayon_trials(series: pd.Series, step: timedelta) -> dict[str, list[Trial]]:
    """As many cases of each test as the paper has, spread evenly over those that the series allows."""
    if HOUR % step:
        raise InputError(f"Bayón's tests need hourly values or finer, not steps of {format_duration(step)}")
    hourly = series.resample("1h").mean().where(series.resample("1h").count() == HOUR // step)
    by_day = dict(iter(hourly.groupby(hourly.index.date)))
    whole = {day: hours for day, hours in by_day.items() if len(hours) == hours.count() == 24}
    means = {day: hours.mean() for day, hours in by_day.items() if hours.count() >= HOURS_FOR_A_DAILY_MEAN}

    trials: dict[str, list[Trial]] = {name: [] for name in BAYON_TESTS}
    for day, hours in whole.items():
        values = hours.to_numpy()
        trials["I"].append(Trial(values[:23], values[23:], 24))
        if day - DAY in whole:
            trials["III"].append(Trial(whole[day - DAY].to_numpy(), values, 24))
    for day in [day for day in means if day.day == 1]:
        month = np.array([means.get(day - back * DAY, np.nan) for back in range((day - DAY).day, 0, -1)])
        if not np.isnan(month).any():
            trials["II"].append(Trial(month, np.array([means[day]]), 1))
    return {name: _spread(found, BAYON_TESTS[name].cases) for name, found in trials.items()}


def _spread(trials: list[Trial], count: int) -> list[Trial]:
    return [trials[round(place)] for place in np.linspace(0, len(trials) - 1, min(count, len(trials)))]
