"""Wind, inflow, demand and the like: the forecast less its recent bias, plus what is left of the last error."""

import numpy as np

from hydromod.operation.calendar import Calendar
from hydromod.operation.forecasts.forecasters import Blend
from hydromod.operation.forecasts.regression import MEMORY_DAYS, persistence, trust
from hydromod.spec import Array

WIND_PERSISTENCE = 0.87  # the share of an error that is left after an hour
_USUAL_DAY = Blend(days=28, decay=0.93)


class WeatherModel:
    """Beyond the forecasts, and where there are none, it expects the usual day."""

    def __init__(self, calendar: Calendar, is_solar: bool) -> None:
        self._calendar, self._is_solar, self._learned = calendar, is_solar, -1
        self._memory = MEMORY_DAYS * calendar.steps_per_day

    def predict(self, known: Array, forecasts: list[Array], stop: int) -> Array:
        """What follows the known steps. `forecasts` are the forecast and its updates, as far as each is out."""
        last = len(known) - 1
        if (today := self._calendar.day_of(last).start) != self._learned:
            # Today's updates are left out, so that it learns the same whenever in the day it is first asked.
            self._learn(known[: max(today, 1)], [forecast[:today] for forecast in forecasts])
            self._learned = today
        base, seen = self._usual[np.arange(last, stop) % len(self._usual)], known[-self._memory :]
        for forecast, scale in zip(forecasts, self._scales, strict=True):
            published = forecast[last:stop]
            base[: len(published)], seen = scale * published, np.concatenate((seen, published))
        ahead = base[1:] + (known[-1] - base[0]) * self._persistence ** np.arange(1, stop - last)
        if self._is_solar:
            ahead[base[1:] == 0] = 0
        return ahead.clip(seen.min(), seen.max())

    def _learn(self, known: Array, forecasts: list[Array]) -> None:
        """The usual day from step 0's time on, the actual over each forecast, and how much of an error stays a step."""
        day, hours, count = self._calendar.steps_per_day, self._calendar.hours, len(known)
        self._usual, actual = np.roll(_USUAL_DAY(known, day, day), count), known[-self._memory :]
        base, self._scales = self._usual[np.arange(count - len(actual), count) % day], []
        for forecast in (forecast[count - len(actual) : count] for forecast in forecasts):
            scale = 1.0
            if forecast.sum() > 0 and forecast.min() >= 0:
                ratio = float(np.clip(actual[: len(forecast)].sum() / forecast.sum(), 0.5, 1.5))
                scale += trust(len(forecast), hours) * (ratio - 1)
            base[: len(forecast)] = scale * forecast
            self._scales.append(scale)
        self._persistence = persistence(actual - base, WIND_PERSISTENCE, hours)
