"""What the models share: days as rows, and estimates that start from a prior."""

from collections.abc import Sequence

import numpy as np

from hydromod.data.track import Ticks
from hydromod.operation.calendar import Calendar
from hydromod.spec import Array

MEMORY_DAYS = 30
PRIOR_HOURS = 72  # how much history a prior is worth
FITTING = 0.985  # a day's weight over that of the day after it
OUTLIER = 0.7  # beyond this many mean errors, a step counts for less, so that a spike does not set the fit


class DayRows:
    """A row has a slot for each time on the local clock, so that days of 23 and 25 hours fit it too."""

    def __init__(self, calendar: Calendar) -> None:
        self.slots = calendar.steps_per_day
        self._slot = (calendar.clock_hours * self.slots / 24 + 1e-9).astype(int)

    def slots_of(self, steps: range) -> Ticks:
        return self._slot[steps.start : steps.stop]

    def row(self, values: Array, day: range) -> Array:
        """From the values of a day's steps. Slots that it lacks are interpolated."""
        slots, firsts = np.unique(self.slots_of(day), return_index=True)
        return np.interp(np.arange(self.slots), slots, values[firsts])


def trust(steps: int, hours: float) -> float:
    """The weight of some steps of history against a prior."""
    return steps / (steps + PRIOR_HOURS / hours)


def persistence(errors: Array, prior: float, hours: float) -> float:
    """How much of an error is left a step later, from errors three hours apart. The prior is for an hour."""
    lag = max(round(3 / hours), 1)
    if len(errors) <= lag or not (power := errors @ errors):
        return prior**hours
    measured = max(float(errors[lag:] @ errors[:-lag] / power), 0.0) ** (1 / (lag * hours))
    return (prior + (measured - prior) * trust(len(errors), hours)) ** hours


def fitted(days: Sequence[tuple[Array, Array]], prior: Array, prior_steps: float) -> Array:
    """Ridge regression towards the prior, with Huber's weights. Each day has its features and its targets."""
    if not days:
        return prior
    features, targets = (np.concatenate(side) for side in zip(*days, strict=True))
    targets = targets - features @ prior
    weights = by_age = np.repeat(FITTING ** np.arange(len(days))[::-1], [len(each) for _, each in days])
    ridge = np.diag(prior_steps * ((features**2).mean(axis=0) + 1e-9))
    for _ in range(3):
        weighted = features.T * weights
        change = np.linalg.solve(weighted @ features + ridge, weighted @ targets)
        errors = abs(targets - features @ change)
        weights = by_age * np.minimum(1, OUTLIER * errors.mean() / (errors + 1e-9))
    return prior + change
