"""Forecasters: each continues one series from its own history."""

import warnings
from abc import ABC, abstractmethod
from datetime import datetime
from typing import Self

import numpy as np

from hydromod.errors import InputError
from hydromod.spec import Array, Efficiency, PositiveCount, Spec


class Forecaster(ABC):
    """The base of every forecaster. A subclass writes `predict`; callers call the object, which checks the answer."""

    @abstractmethod
    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        """The `steps` values that follow `history`, which is oldest first and holds at least one value."""

    @property
    def label(self) -> str:
        """The forecaster's name in tables and plots."""
        return type(self).__name__.lower()

    def on_the_clock(self, start: datetime | None, zone: str) -> Self:
        """The same for a history that begins then. Only a forecaster that knows weekdays needs it."""
        return self

    def __call__(self, history: Array, steps: int, steps_per_day: int = 24) -> Array:
        known = np.asarray(history, dtype=float).view()
        if known.ndim != 1 or not known.size or not np.isfinite(known).all():
            raise InputError(f"the forecaster {self.label} needs a history that is a row of one or more finite numbers")
        if steps < 0 or steps_per_day < 1:
            raise InputError(f"cannot forecast {steps} steps at {steps_per_day} steps a day")
        known.flags.writeable = False  # the caller's series is not the forecaster's to change
        values = np.asarray(self.predict(known, steps, steps_per_day), dtype=float)
        if values.shape != (steps,):
            raise InputError(f"the forecaster {self.label} should give {steps} values, not shape {values.shape}")
        if not np.isfinite(values).all():
            raise InputError(f"the forecaster {self.label} gave a value that is not a finite number")
        return values


class Persistence(Spec, Forecaster):
    """Every step to come is like the last one known."""

    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        return np.full(steps, history[-1])


class Yesterday(Spec, Forecaster):
    """The last whole day repeats. A time of day that has not been seen yet takes the last value known."""

    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        return Blend.of_days(history, steps, steps_per_day, np.ones(1))


class Blend(Spec, Forecaster):
    """Each time of day is the weighted mean of that time on recent days, as far as they are known."""

    days: PositiveCount = 14
    """How many days are blended."""
    decay: Efficiency = 0.8
    """A day's weight over that of the day after it. 1 gives the plain mean."""

    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        days = min(self.days, -(-len(history) // steps_per_day))
        return self.of_days(history, steps, steps_per_day, self.decay ** np.arange(days, dtype=float))

    @staticmethod
    def of_days(history: Array, steps: int, steps_per_day: int, weights: Array) -> Array:
        """Blend the last days with `weights`, the latest day's first."""
        places = len(history) - steps_per_day * np.arange(1, len(weights) + 1)[:, None] + np.arange(steps_per_day)
        known = weights[:, None] * (places >= 0)
        total = known.sum(axis=0)
        day = np.full(steps_per_day, history[-1])
        np.divide((known * history[np.maximum(places, 0)]).sum(axis=0), total, out=day, where=total > 0)
        return day[np.arange(steps) % steps_per_day]


class Arima(Spec, Forecaster):
    """Automatic ARIMA from statsforecast, fitted afresh at every call. It needs the `arima` extra."""

    days: PositiveCount = 14
    """How many days of history the model is fitted to."""
    seasonal: bool = False
    """Whether the search includes terms with the period of a day, which makes it far slower."""

    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        try:
            from statsforecast.models import AutoARIMA
        except ImportError:
            raise InputError(
                "the arima forecaster needs statsforecast. Install hydromod's arima extra: pip install statsforecast"
            ) from None
        recent = np.array(history[-self.days * max(steps_per_day, 24) :])
        if len(recent) < 4 or np.ptp(recent) == 0 or steps == 0:  # nothing to fit
            return np.full(steps, recent[-1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the search warns of each candidate that it rejects
            return AutoARIMA(season_length=steps_per_day if self.seasonal else 1).forecast(recent, steps)["mean"]
