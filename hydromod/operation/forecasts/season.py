"""Beyond the forecasts, the past repeats: the same season of earlier years, or else the last weeks."""

from typing import Any

import numpy as np

from hydromod.spec import Array

YEAR_HOURS, WEEK_HOURS = 8766, 168
MOST_YEARS, RECENT, ROTATIONS = 20, 4, 6
PRIOR_PERSISTENCE = 0.6  # the share of a week's departure from the season that is left a week later


def years_in(steps: int, hours: float) -> int:
    return int((steps * hours + WEEK_HOURS) // YEAR_HOURS)  # a year of 52 weeks counts


def analogues(past: Array, steps: int, hours: float) -> Array:
    """By scenario: the steps that may follow. Each starts from today's departure from its own year, which fades."""
    week, known = max(round(WEEK_HOURS / hours), 1), len(past)
    is_relative = past.min() > 0 and past.max() > 3 * np.median(past)  # as a river's flow is
    values = np.log(past) if is_relative else past
    rows = values[_sources(known, week, np.arange(-week, steps), hours)]
    if known >= 2 * week:
        first, rest = _persistence(values, week, hours)
        fading = first * rest ** ((np.arange(steps) + (week + 1) / 2) / week)
        rows[:, week:] += (values[-week:].mean() - rows[:, :week].mean(axis=1))[:, None] * fading
    rows = rows[:, week:]
    return np.clip(np.exp(rows) if is_relative else rows, past.min(), past.max())


def _sources(known: int, week: int, ahead: Any, hours: float) -> Any:
    """For each scenario, the step of the past that stands for each step ahead. Weekdays stay as they are."""
    years = min(years_in(known, hours), MOST_YEARS)
    if years:
        lags = np.minimum(np.round(np.arange(1, years + 1) * YEAR_HOURS / hours / week), known // week) * week
    else:
        period = week if known >= 2 * week else min(max(round(24 / hours), 1), known)
        periods = min(known // period, RECENT)
        lags = np.unique(np.linspace(1, periods, ROTATIONS).round()) * period
    sources = known - lags[:, None] + ahead
    sources = np.where(sources < known, sources, known - lags[-1] + (sources - known) % lags[-1])
    return np.where(sources < 0, sources + week, sources).clip(0, known - 1).astype(int)


def _persistence(values: Array, week: int, hours: float) -> tuple[float, float]:
    """How much of a week's departure is more than noise, and how much of that lasts each week.

    The change from one year to the next has the departures' own correlation, and no season.
    """
    weeks = values[len(values) % week :].reshape(-1, week).mean(axis=1)
    year = round(YEAR_HOURS / hours / week)
    changes = weeks[year:] - weeks[:-year] if len(weeks) > year else weeks[:0]
    if len(changes) < year or not changes.any():
        return 1.0, PRIOR_PERSISTENCE
    after_one, after_four = (changes[lag:] @ changes[:-lag] / (changes @ changes) for lag in (1, 4))
    if after_one < 0.05:
        return 0.0, 0.0
    rest = float(np.clip(max(after_four / after_one, 0) ** (1 / 3), after_one, 0.995))
    return after_one / rest, rest
