"""What the rule runs on: whole days of wind with their forecast, and the station that stores it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.spec import Array, Efficiency, Fraction, Positive, Spec, brief, format_duration


class Station(Spec):
    """The pump and the turbine. The defaults are the paper's."""

    pump_mw: Positive = 2.0
    """The most electrical power that the pump takes."""
    pump_efficiency: Efficiency = 0.9
    turbine_mw: Positive = 2.0
    turbine_efficiency: Efficiency = 0.9
    initial_share: Fraction = 0.5
    """How full the store is before the first day."""

    def stored_mw(self, wind_mw: Array) -> Array:
        """What the pump lifts into the store."""
        return self.pump_efficiency * np.minimum(wind_mw, self.pump_mw)

    def misfits(self, wind: "WindDays") -> list[str]:
        """A warning where the paper's machines, which are the defaults, meet a larger farm."""
        peak_mw = float(wind.actual_mw.max())
        if "pump_mw" in self.model_fields_set or peak_mw <= self.pump_mw:
            return []
        return [
            f"The wind reaches {peak_mw:g} MW, but the pump is the paper's {self.pump_mw:g} MW, so the rest is "
            "rejected. Give your own machines with --plant or a Station, or scale the wind with --scale."
        ]


@dataclass(frozen=True)
class WindDays:
    """Wind power with a row for each day of 24 hours, and the forecast made as that day began."""

    actual_mw: Array
    forecast_mw: Array
    year: NDArray[np.int64]
    """Each day's calendar year; or, without a start, 1 for the first 365 days and so on."""
    time: Time
    source: str = ""
    """Where the wind and its forecast came from, in a sentence or two."""
    warnings: tuple[str, ...] = ()
    """What was converted, filled in or left out on the way here."""

    @classmethod
    def of(cls, actual_mw: ArrayLike, forecast_mw: ArrayLike, time: Time | None = None, source: str = "") -> "WindDays":
        """From two series, which are hourly unless `time` says otherwise."""
        actual, forecast = power("the wind", actual_mw), power("the forecast", forecast_mw)
        time = time or Time(steps=len(actual))
        if not len(actual) == len(forecast) == time.steps:
            raise InputError(
                f"the wind has {len(actual):,} values and its forecast {len(forecast):,}, for {time.steps:,} steps"
            )
        shape = whole_days(time)
        if not actual.any():
            raise InputError("the wind is zero in every step, so there is nothing to promise")
        noons = [time.stamp(day * shape[1] + shape[1] // 2) for day in range(shape[0])]
        year = np.array([noon.year if noon else day // 365 + 1 for day, noon in enumerate(noons)])
        return cls(actual.reshape(shape), forecast.reshape(shape), year, time, source)

    @property
    def days(self) -> int:
        return len(self.actual_mw)

    @property
    def index(self) -> pd.Index:
        return self.time.index

    def first_days(self, days: int) -> "WindDays":
        if not 2 <= days <= self.days:
            raise InputError(f"days should be from 2 to the {self.days:,} that the wind covers, not {days}")
        return self._only(np.arange(self.days) < days)

    def split(self, years: Iterable[int]) -> tuple["WindDays", "WindDays"]:
        """The days of these years, and the others."""
        wanted, known = sorted(set(years)), np.unique(self.year).tolist()
        if not wanted or not set(wanted) < set(known):
            raise InputError(f"choose some of the years {known} and leave one or more to score on, not {wanted}")
        chosen = np.isin(self.year, wanted)
        return self._only(chosen), self._only(~chosen)

    def _only(self, kept: NDArray[np.bool_]) -> "WindDays":
        days, per_day = np.flatnonzero(kept), self.actual_mw.shape[1]
        time = self.time.window(days[0] * per_day, (days[0] + len(days)) * per_day)
        if np.ptp(days) >= len(days):  # days that were not neighbours have no common clock
            time = Time(step=time.step, steps=time.steps)
        part = WindDays.of(self.actual_mw[kept].ravel(), self.forecast_mw[kept].ravel(), time, self.source)
        return replace(part, year=self.year[kept], warnings=self.warnings)


def whole_days(time: Time) -> tuple[int, int]:
    """The number of days, and of steps in each."""
    step = format_duration(time.step)
    per_day, rest = divmod(86_400, time.step.total_seconds())
    if rest:
        raise InputError(f"a day is not a whole number of {step} steps")
    days, extra = divmod(time.steps, int(per_day))
    if extra or days < 2:
        raise InputError(
            f"the wind should cover two or more whole days of {per_day:.0f} steps of {step}, "
            f"but has {time.steps:,} steps: {days:,} days and {extra} steps"
        )
    return days, int(per_day)


def numbers(name: str, given: ArrayLike) -> Array:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be numbers, not {brief(given)}") from None


def power(name: str, given: ArrayLike) -> Array:
    values = numbers(name, given)
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} should be one value for each step, not an array of shape {values.shape}")
    if (wrong := np.flatnonzero(~np.isfinite(values) | (values < 0))).size:
        raise InputError(f"{name} should be finite and 0 or more, but is {values[wrong[0]]:g} in step {wrong[0]}")
    return values


def configurations(alpha: ArrayLike, beta: ArrayLike, size_mwh: ArrayLike) -> tuple[Array, Array, Array]:
    """The three parameters, checked and broadcast against each other into flat arrays."""
    given = {"alpha": alpha, "beta": beta, "size_mwh": size_mwh}
    arrays = {name: numbers(name, values) for name, values in given.items()}
    for name, values in arrays.items():
        allowed = np.isfinite(values) & (values > 0) if name == "size_mwh" else (values >= 0) & (values <= 1)
        if not allowed.all() or not values.size:
            expected = "a number above 0" if name == "size_mwh" else "from 0 to 1"
            raise InputError(f"{name} should be {expected}, not {values[~allowed].flat[0] if values.size else 'empty'}")
    try:
        alphas, betas, sizes = (values.ravel() for values in np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise InputError(f"the parameters' shapes do not fit together: {shapes}") from None
    return alphas, betas, sizes
