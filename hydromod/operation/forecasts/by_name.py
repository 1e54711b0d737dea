"""The forecasters that ship, by the names that `--forecaster` takes."""

from datetime import datetime
from typing import Self

import numpy as np

from hydromod.data.gates import DAY
from hydromod.data.time import Time
from hydromod.errors import InputError, suggest
from hydromod.operation.calendar import Calendar
from hydromod.operation.forecasts.forecasters import Arima, Blend, Forecaster, Persistence, Yesterday
from hydromod.operation.forecasts.price_model import PriceModel
from hydromod.operation.forecasts.weather_model import WeatherModel
from hydromod.spec import Array, Spec


class _OfBacktests(Spec, Forecaster):
    """One of a backtest's own models, on one series alone. With no start, its history begins on a Monday at 00:00."""

    start: datetime | None = None
    zone: str = "UTC"

    def on_the_clock(self, start: datetime | None, zone: str) -> Self:
        return self.model_copy(update={"start": start, "zone": zone})

    def _calendar(self, steps: int, steps_per_day: int) -> Calendar:
        return Calendar(Time(steps=steps, step=DAY / steps_per_day, start=self.start, zone=self.zone))


class Regression(_OfBacktests):
    """The model of prices, without the wind forecast. It learns from whole days."""

    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        known, stop = len(history), len(history) + steps
        calendar = self._calendar(stop + 1, steps_per_day)
        today = calendar.day_of(known).start
        if not (today and steps):
            return np.full(steps, history[-1])
        ahead = PriceModel(calendar).predict(history[:today], np.zeros(stop + 1), stop)
        return ahead[known - today : stop - today]


class Weather(_OfBacktests):
    """The model of wind, inflow and demand: the usual day, plus what is left of the last departure from it."""

    def predict(self, history: Array, steps: int, steps_per_day: int) -> Array:
        stop = len(history) + steps
        return WeatherModel(self._calendar(stop, steps_per_day), is_solar=False).predict(history, [], stop)


FORECASTERS: dict[str, type[Forecaster]] = {
    "persistence": Persistence,
    "yesterday": Yesterday,
    "blend": Blend,
    "arima": Arima,
    "regression": Regression,
    "weather": Weather,
}


def forecaster(choice: str | Forecaster) -> Forecaster:
    """A forecaster from its name. `blend:7` and `arima:7` set the days of history."""
    if isinstance(choice, Forecaster):
        return choice
    if not isinstance(choice, str):
        raise InputError(f"a forecaster is a name or an instance of a Forecaster, not {choice!r}")
    name, colon, days = choice.strip().lower().partition(":")
    if name not in FORECASTERS:
        raise InputError(f"unknown forecaster '{choice}'. {suggest(name, FORECASTERS)}")
    if not colon:
        return FORECASTERS[name]()
    if name not in ("blend", "arima") or not days.isdecimal() or int(days) < 1:
        raise InputError(f"cannot read the forecaster '{choice}'. Only blend and arima take days, as in blend:7")
    return (Blend if name == "blend" else Arima)(days=int(days))
