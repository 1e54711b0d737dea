"""What is expected of each series that has not come out yet. All that is learned here comes from the feeds."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from hydromod.components import Solar
from hydromod.components.power.renewable import Renewable
from hydromod.core import Case
from hydromod.errors import Fault, InputError, Place, suggest
from hydromod.spec import Array, brief
from hydromod.studies.backtest.calendar import Calendar
from hydromod.studies.backtest.history import Feeds, History
from hydromod.studies.backtest.price_model import PriceModel
from hydromod.studies.forecasting.forecasters import Blend, Forecaster, forecaster

Kept = TypeVar("Kept")

MEMORY_DAYS = 30
PRIOR_HOURS = 72  # how much history a prior is worth
WIND_PERSISTENCE, IMBALANCE_PERSISTENCE = 0.87, 0.72  # the share of an error that is left after an hour
FIRST_PENALTY = 0.05  # of the spot price, until imbalance prices have been seen
EVENED = 0.4  # which side is the dearer changes from month to month, so each side's mean moves towards the other's
SIGNS = {"surplus_price": -1, "deficit_price": 1}  # a penalty is sign·(imbalance price − spot price)
_USUAL_DAY = Blend(days=28, decay=0.93)


def chosen_forecasters(choices: Mapping[str, str | Forecaster], history: History) -> dict[Place, Forecaster]:
    """The forecaster of each series that the user names, alone or in a group."""
    if not isinstance(choices, Mapping):
        raise InputError([Fault(("forecasters",), f"should be such as {{'price': 'yesterday'}}, not {brief(choices)}")])
    groups: dict[str, list[Place]] = {"price": [], "imbalance": [], "wind": []}
    for place, source in history.actual.items():
        is_wind = place[1] in ("available_mw", "speed_ms")
        groups.get("wind" if is_wind else source.role, []).append(place)
        groups[".".join(map(str, place))] = [place]
    if unknown := [key for key in choices if key not in groups]:
        cause = f"no series with an actual is called '{unknown[0]}'. {suggest(unknown[0], groups)}"
        raise InputError([Fault(("forecasters",), cause)])
    chosen = {key: forecaster(choices[key]) for key in groups if key in choices}  # groups first, so a series wins
    history.warnings += [
        f"the {key} forecaster has no series with an actual to forecast" for key in chosen if not groups[key]
    ]
    return {place: each for key, each in chosen.items() for place in groups[key]}


class Forecasts:
    def __init__(self, case: Case, feeds: Feeds, calendar: Calendar, forecasters: Mapping[Place, Forecaster]) -> None:
        self.feeds, self._case, self._calendar = feeds, case, calendar
        self._forecasters = {place: deepcopy(each) for place, each in forecasters.items()}
        self._price_models = {place: PriceModel(calendar) for place, role in feeds.roles.items() if role == "price"}
        self._published = {place: feed for place, feed in feeds.forecast.items() if place not in forecasters}
        self._homemade = {
            place: np.full(case.time.steps, np.nan)
            for place, role in feeds.roles.items()
            if role == "physical" and place not in self._published
        }
        self._kept: dict[Any, tuple[Any, Any]] = {}
        self.memory = MEMORY_DAYS * calendar.steps_per_day
        self.prior_steps = PRIOR_HOURS / case.time.hours

    def lacks_history(self) -> bool:
        """Whether a series that a plan needs has neither a past nor a forecast."""
        needed = (place for place, role in self.feeds.roles.items() if role != "imbalance")
        return any(not self.feeds.actual[place].count and place not in self.feeds.forecast for place in needed)

    def has_been_surprised(self) -> bool:
        """Whether the wind, an inflow or the like has no forecast, or has ever left it."""
        physical = {
            place: feed.known for place, feed in self.feeds.actual.items() if self.feeds.roles[place] == "physical"
        }
        return bool(self._homemade) or any(
            (known != self._published[place].values[: len(known)]).any() for place, known in physical.items()
        )

    def is_homemade(self, part: str) -> bool:
        return any(place[0] == part for place in self._homemade)

    def at_gate(self, day: range) -> None:
        """Make the day-ahead forecast of each series that brings none, and keep it."""
        for place, forecast in self._homemade.items():
            forecast[day.start : day.stop] = self.expected(place, day)

    def day_ahead(self, place: Place, steps: range) -> Array:
        """The forecast as it stood at each day's gate. Steps whose gate is still to come are as now expected."""
        made = self._published[place].values if place in self._published else self._homemade[place]
        values = made[steps.start : steps.stop].copy()
        if (is_open := np.isnan(values)).any():
            values[is_open] = self.expected(place, steps)[is_open]
        return values

    def expected(self, place: Place, steps: range) -> Array:
        if place not in self.feeds.actual:
            return getattr(self._case.parts[str(place[0])], str(place[1]))[steps.start : steps.stop]
        known = self.feeds.actual[place].known
        if len(known) >= steps.stop:
            return known[steps.start : steps.stop]
        ahead = self._ahead(place, known, steps.stop)
        return np.concatenate((known[steps.start :], ahead[max(steps.start - len(known), 0) : steps.stop - len(known)]))

    def _ahead(self, place: Place, known: Array, stop: int) -> Array:
        """From the first unknown step to `stop` or beyond."""
        role, first = self.feeds.roles[place], len(known)
        if role == "physical" and first and place not in self._forecasters:
            return self._corrected(place, known, stop)
        if role == "imbalance":
            ahead = self.expected((place[0], "price"), range(first, stop)) + self._margins(place, first, stop)
        elif first:
            days_stop = min(max(stop, first + 3 * self._calendar.steps_per_day), self._case.time.steps)
            wind_is_out = max((feed.count for feed in self._published.values()), default=0)
            ahead = self._keep(place, (first, days_stop, wind_is_out), lambda: self._continued(place, known, days_stop))
        else:
            ahead = np.zeros(stop)
        feed = self._published.get(place) if first else self.feeds.forecast.get(place)
        return ahead if feed is None else np.concatenate((feed.known[first:], ahead[max(feed.count - first, 0) :]))

    def _keep(self, name: Any, stamp: Any, make: Callable[[], Kept]) -> Kept:
        """What `make` gave, until the stamp changes."""
        if name not in self._kept or self._kept[name][0] != stamp:
            self._kept[name] = stamp, make()
        return self._kept[name][1]

    def _continued(self, place: Place, known: Array, stop: int) -> Array:
        if place not in self._forecasters:
            return self._price_models[place].predict(known, self._published_wind_mw(), stop)
        ahead = self._forecasters[place](known, stop - len(known), self._calendar.steps_per_day)
        if self.feeds.roles[place] == "physical" and known.min() >= 0:
            capacity_mw = getattr(self._case.parts[str(place[0])], "capacity_mw", None)
            return np.clip(ahead, 0, capacity_mw if place[1] == "available_mw" else None)
        return ahead

    def _published_wind_mw(self) -> Array:
        total_mw = np.zeros(self._case.time.steps)
        for name, farm in self._case.components.items():
            hidden = [place for place in self.feeds.actual if place[0] == name]
            if isinstance(farm, Renewable) and all(place in self._published for place in hidden):
                forecasts = {str(place[1]): self._published[place].values for place in hidden}
                total_mw += farm.with_fields(**forecasts).availability_mw()
        return total_mw

    def _corrected(self, place: Place, known: Array, stop: int) -> Array:
        """The forecast less its recent bias, or the usual day beyond it, plus what is left of the last error."""
        last = len(known) - 1
        learned = min(self._calendar.day_of(last).start + 1, len(known))  # once a day is enough
        usual, scale, persistence = self._keep(place, learned, lambda: self._habits(place, known[:learned]))
        base = usual[np.arange(last, stop) % len(usual)]
        published = self._published[place].known[last:stop] if place in self._published else known[:0]
        base[: len(published)] = scale * published
        ahead = base[1:] + (known[-1] - base[0]) * persistence ** np.arange(1, stop - last)
        if isinstance(self._case.parts[str(place[0])], Solar):
            ahead[base[1:] == 0] = 0
        seen = np.concatenate((known[-self.memory :], published))
        return ahead.clip(seen.min(), seen.max())

    def _habits(self, place: Place, known: Array) -> tuple[Array, float, float]:
        """The usual day from step 0's time on, the actual over its forecast, and how much of an error stays a step."""
        day, hours, count = self._calendar.steps_per_day, self._case.time.hours, len(known)
        usual = np.roll(_USUAL_DAY(known, day, day), count)
        actual, scale = known[-self.memory :], 1.0
        if place in self._published:
            base = self._published[place].known[count - len(actual) : count]
            trust = len(actual) / (len(actual) + self.prior_steps)
            if base.min() >= 0 and base.sum() > 0:
                scale = 1 + trust * (float(np.clip(actual.sum() / base.sum(), 0.5, 1.5)) - 1)
        else:
            base = usual[np.arange(count - len(actual), count) % day]
        return usual, scale, self._persistence(actual - scale * base, WIND_PERSISTENCE) ** hours

    def _persistence(self, errors: Array, prior: float) -> float:
        """For each hour, from the correlation of errors that are three hours apart."""
        hours = self._case.time.hours
        lag = max(round(3 / hours), 1)
        if len(errors) <= lag or not (power := errors @ errors):
            return prior
        measured = max(float(errors[lag:] @ errors[:-lag] / power), 0.0) ** (1 / (lag * hours))
        return prior + (measured - prior) * len(errors) / (len(errors) + self.prior_steps)

    def penalties(self, place: Place, stop: int) -> Array:
        """What each MWh of one side's imbalance cost in the steps up to `stop`, against the spot price."""
        steps = range(max(stop - 3 * self.memory, 0), stop)
        return SIGNS[str(place[1])] * (self.expected(place, steps) - self.expected((place[0], "price"), steps))

    def _margins(self, place: Place, first: int, stop: int) -> Array:
        """The imbalance price less the spot price: its mean, plus what is left of the last step's difference."""
        sign, spot = SIGNS[str(place[1])], (place[0], "price")
        if not first:
            return sign * FIRST_PENALTY * abs(self.expected(spot, range(stop)))
        if place in self._forecasters:
            margins = self.feeds.actual[place].known - self.expected(spot, range(first))
            return self._forecasters[place](margins, stop - first, self._calendar.steps_per_day)
        learned = min(self._calendar.day_of(first - 1).start + 1, first)
        mean, persistence = self._keep(place, learned, lambda: self._usual_penalty(place, learned))
        last = sign * (self.feeds.actual[place].values[first - 1] - self.expected(spot, range(first - 1, first))[0])
        return sign * (mean + (last - mean) * persistence ** np.arange(1, stop - first + 1))

    def _usual_penalty(self, place: Place, stop: int) -> tuple[float, float]:
        sides = [self.penalties(side, stop) for field in SIGNS if (side := (place[0], field)) in self.feeds.actual]
        own, hours = self.penalties(place, stop), self._case.time.hours
        prior = FIRST_PENALTY * abs(self.expected((place[0], "price"), range(stop))).mean()
        mean = own.mean() + EVENED * (np.mean(sides) - own.mean())
        mean += (prior - mean) * 24 / (24 + stop * hours)
        return float(mean), self._persistence(own - own.mean(), IMBALANCE_PERSISTENCE) ** hours
