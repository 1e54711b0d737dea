"""Each unknown series' best guess: its published forecast, a forecaster that the user chose, or one of our models."""

from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from itertools import takewhile
from math import ceil
from typing import Any, TypeVar, cast

import numpy as np

from hydromod.components import Market
from hydromod.core import Case
from hydromod.data.track import Mask
from hydromod.errors import Fault, InputError, Place, suggest
from hydromod.operation.calendar import Calendar
from hydromod.operation.forecasts.auction_model import AuctionModel
from hydromod.operation.forecasts.by_name import forecaster
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.forecasts.imbalance_model import (
    FIRST_PENALTY,
    SIGNS,
    Margin,
    usual_penalty,
    usual_spread,
)
from hydromod.operation.forecasts.outage_model import is_a_limit, limit_ahead
from hydromod.operation.forecasts.price_model import PriceModel
from hydromod.operation.forecasts.regression import MEMORY_DAYS, DayRows
from hydromod.operation.forecasts.season import YEAR_HOURS, analogues, years_in
from hydromod.operation.forecasts.weather_model import WeatherModel
from hydromod.operation.history import History
from hydromod.operation.publisher import Feed, Feeds
from hydromod.rules import ReserveMarket
from hydromod.spec import Array, brief

Kept = TypeVar("Kept")
ERROR_DAYS, FIRST_ERROR = 28, 0.3  # the second is a share of the price, until it has a past
FORECAST_HOURS = 72  # beyond which the season of earlier years tells more than the last days


def chosen_forecasters(choices: Mapping[str, str | Forecaster], history: History) -> dict[Place, Forecaster]:
    """The forecaster of each series that the user names, alone or in a group."""
    if not isinstance(choices, Mapping):
        raise InputError([Fault(("forecasters",), f"should be such as {{'price': 'yesterday'}}, not {brief(choices)}")])
    groups: dict[str, list[Place]] = {"price": [], "imbalance": [], "wind": []}
    for place, role in history.roles.items():
        is_wind = place[1] in ("available_mw", "speed_ms", "capacity_factor")
        groups.get("wind" if is_wind else role, []).append(place)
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
    def __init__(
        self,
        case: Case,
        feeds: Feeds,
        calendar: Calendar,
        forecasters: Mapping[Place, Forecaster],
        earlier: Mapping[Place, Array],
    ) -> None:
        self.feeds, self._case, self._calendar = feeds, case, calendar
        self._earlier = {place: _without_gaps(values, case.time.hours) for place, values in earlier.items()}
        self._forecasters = {
            place: deepcopy(each).on_the_clock(case.time.start, case.time.zone) for place, each in forecasters.items()
        }
        prices = [place for place, role in feeds.roles.items() if role == "price"]
        self._price_models = {place: PriceModel(calendar) for place in prices if place[1] != "auctions"}
        self._auction_models = {place: AuctionModel(calendar) for place in prices if place[1] == "auctions"}
        self._weather_models = {
            place: WeatherModel(calendar, getattr(case.parts[str(place[0])], "follows_the_sun", False))
            for place, role in feeds.roles.items()
            if role == "physical" and place not in forecasters and not is_a_limit(place)
        }
        self._published = {place: feed for place, feed in feeds.forecast.items() if place not in forecasters}
        self._updates = {place: updates for place, updates in feeds.updates.items() if place not in forecasters}
        self._homemade = {
            place: np.full(case.time.steps, np.nan)
            for place, role in feeds.roles.items()
            if role == "physical" and place not in self._published
        }
        self._rows = DayRows(calendar)
        self._kept: dict[Any, tuple[Any, Any]] = {}
        self.memory = MEMORY_DAYS * calendar.steps_per_day

    def lacks_history(self, but: Collection[Place] = ()) -> bool:
        """Whether a series that a plan needs has neither a past nor a forecast."""
        feeds, rules = self.feeds, self._case.rules
        needed = (place for place, role in feeds.roles.items() if role != "imbalance" and place[1] != "auctions")
        needed = (
            place for place in needed if place not in but and not isinstance(rules.get(str(place[0])), ReserveMarket)
        )
        return any(not (feeds.actual[it].count or (it in feeds.forecast and feeds.forecast[it].count)) for it in needed)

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
        for update in (update for update in self._updates.get(place, ()) if update.is_day_ahead):
            newer = update.feed.known[steps.start : steps.stop]
            values[: len(newer)] = newer
        if (is_open := np.isnan(values)).any():
            values[is_open] = self.expected(place, steps)[is_open]
        return values

    def expected(self, place: Place, steps: range) -> Array:
        if place not in self.feeds.actual:
            return self._case.parts[str(place[0])].series_at(place[1:])[steps.start : steps.stop]
        known = self.feeds.actual[place].known
        if len(known) >= steps.stop:
            return known[steps.start : steps.stop]
        ahead, near = self._ahead(place, known, steps.stop), ceil(FORECAST_HOURS / self._calendar.hours)
        if steps.stop - len(known) > near and self._has_seasons(place):
            ahead = np.append(ahead[:near], self.futures(place, range(len(known) + near, steps.stop)).mean(axis=0))
        return np.concatenate((known[steps.start :], ahead[max(steps.start - len(known), 0) : steps.stop - len(known)]))

    def futures(self, place: Place, steps: range) -> Array:
        """By scenario: what steps may bring that lie beyond the forecasts."""
        known = self.feeds.actual[place].known
        past = np.append(self._earlier.get(place, ()), known)
        if place in self._forecasters or not len(past) or len(known) >= steps.stop:
            return self.expected(place, steps)[None]
        rows = analogues(past, steps.stop - len(known), self._calendar.hours)
        known_part = np.tile(known[steps.start :], (len(rows), 1))
        return np.hstack((known_part, rows[:, max(steps.start - len(known), 0) :]))

    def years(self, place: Place) -> int:
        """How many have come out."""
        return years_in(len(self._earlier.get(place, ())) + self.feeds.actual[place].count, self._calendar.hours)

    def _has_seasons(self, place: Place) -> bool:
        is_modelled = (place in self._weather_models or place in self._price_models) and place not in self._forecasters
        return is_modelled and self.years(place) > 0

    def latest_price(self, market: str, steps: range, before: object = None) -> Array:
        """As cleared or as expected: that of the last auction held, or of the last one `before` a named one."""
        price = self.expected((market, "price"), steps)
        for name in takewhile(lambda name: name != before, cast(Market, self._case.parts[market]).auctions):
            later = self.expected((market, "auctions", name, "price"), steps)
            price = np.where(np.isnan(later), price, later)
        return price

    def price_errors(self, place: Place, steps: range) -> Array:
        """How far a price was from a plain guess at the same time of recent days, with a row for each, the last first.

        The guess is its forecast, for an auction the price before it, and otherwise the mean of the week before.
        """
        if place not in self.feeds.actual:
            return np.zeros((1, len(steps)))
        known, day = self.feeds.actual[place].known, self._calendar.steps_per_day
        rows = []
        for back in range(day, (ERROR_DAYS + 1) * day, day):
            past = np.arange(steps.start, steps.stop) - back
            if past[0] < 0 or past[-1] >= len(known):
                continue
            if place in self._published:
                rows.append(known[past] - self._published[place].values[past])
            elif place[1] == "auctions":
                rows.append(known[past] - self.latest_price(str(place[0]), range(past[0], past[-1] + 1), place[2]))
            elif week := [known[past - lag] for lag in range(day, 8 * day, day) if lag <= past[0]]:
                rows.append(known[past] - np.mean(week, axis=0))
        rows = [row for row in rows if not np.isnan(row).any()]
        return np.array(rows or [FIRST_ERROR * abs(np.nan_to_num(self.expected(place, steps)))])

    def is_usually_held(self, place: Place, steps: range) -> Mask | bool:
        return self._auction_models[place].is_usually_held(steps) if place in self._auction_models else True

    def _ahead(self, place: Place, known: Array, stop: int) -> Array:
        """From the first unknown step to `stop` or beyond."""
        role, first = self.feeds.roles[place], len(known)
        if first and role == "physical" and place not in self._forecasters:
            versions = [version.known for version in self._versions(place, self._published.get(place))]
            predict = self._weather_models[place].predict if place in self._weather_models else limit_ahead
            return predict(known, versions, stop)
        if role == "imbalance":
            ahead = self.latest_price(str(place[0]), range(first, stop)) + self._margins(place, first, stop)
        elif first or place in self._auction_models:
            days_stop = min(max(stop, first + 3 * self._calendar.steps_per_day), self._case.time.steps)
            ahead = self._keep(place, (days_stop, self._news(place)), lambda: self._continued(place, known, days_stop))
        else:
            ahead = np.zeros(stop)
        feed = self._published.get(place) if first else self.feeds.forecast.get(place)
        for version in self._versions(place, feed):
            ahead = np.concatenate((version.known[first:], ahead[max(version.count - first, 0) :]))
        return ahead

    def _versions(self, place: Place, forecast: Feed | None) -> list[Feed]:
        """A series' forecast and its updates, the oldest first."""
        return [*([forecast] if forecast else ()), *(update.feed for update in self._updates.get(place, ()))]

    def _news(self, place: Place) -> list[int]:
        """What changes when a forecast from its past must be made again."""
        prices = self._price_models | self._auction_models if place in self._auction_models else ()
        feeds = [self.feeds.actual[each] for each in (place, *prices)]
        updates = (update.feed for each in prices for update in self._updates.get(each, ()))
        return [feed.count for feed in (*feeds, *self._published.values(), *updates)]

    def _keep(self, name: Any, stamp: Any, make: Callable[[], Kept]) -> Kept:
        """What `make` gave, until the stamp changes."""
        if name not in self._kept or self._kept[name][0] != stamp:
            self._kept[name] = stamp, make()
        return self._kept[name][1]

    def _continued(self, place: Place, known: Array, stop: int) -> Array:
        if place in self._auction_models:
            market, spot = str(place[0]), (place[0], "price")
            ahead = self._auction_models[place].predict(
                known, lambda day: (self.latest_price(market, day, place[2]), self.expected(spot, day)), stop
            )
            if place not in self._forecasters or not len(known):
                return ahead
            known = np.where(np.isnan(known), self.latest_price(market, range(len(known)), place[2]), known)
        elif place not in self._forecasters:
            is_reserve = place[0] in self._case.rules  # which may clear before the wind's forecast is out
            wind_mw = np.zeros(self._case.time.steps) if is_reserve else self._published_wind_mw()
            return self._price_models[place].predict(known, wind_mw, stop)
        ahead = self._forecasters[place](known, stop - len(known), self._calendar.steps_per_day)
        if self.feeds.roles[place] == "physical" and known.min() >= 0:
            capacity_mw = getattr(self._case.parts[str(place[0])], "capacity_mw", None)
            return np.clip(ahead, 0, {"available_mw": capacity_mw, "capacity_factor": 1.0}.get(str(place[1])))
        return ahead

    def _published_wind_mw(self) -> Array:
        total_mw = np.zeros(self._case.time.steps)
        farm: Any
        for name, farm in self._case.components.items():
            hidden = [place for place in self.feeds.actual if place[0] == name]
            if farm.is_farm and all(place in self._published for place in hidden):
                forecasts = {str(place[1]): self._published[place].values for place in hidden}
                total_mw += farm.with_fields(**forecasts).availability_mw()
        return total_mw

    def penalties(self, place: Place, stop: int) -> Array:
        """What each MWh of imbalance cost in the steps up to `stop`, against the latest price."""
        steps = range(max(stop - 3 * self.memory, 0), stop)
        return SIGNS.get(str(place[1]), 1) * (self.expected(place, steps) - self.latest_price(str(place[0]), steps))

    def _margins(self, place: Place, first: int, stop: int) -> Array:
        """The imbalance price less the latest price: its mean, plus what is left of the last step's difference."""
        sign, market, known = SIGNS.get(str(place[1]), 0), str(place[0]), self.feeds.actual[place].known
        if not first:
            return sign * FIRST_PENALTY * abs(self.latest_price(market, range(stop)))
        if place in self._forecasters:
            margins = known - self.latest_price(market, range(first))
            return self._forecasters[place](margins, stop - first, self._calendar.steps_per_day)
        learned = min(self._calendar.day_of(first - 1).start + 1, first)  # once a day is enough
        usual = self._keep(place, learned, lambda: self._usual_margin(place, learned))
        last = known[-1] - self.latest_price(market, range(first - 1, first))[0]
        return usual.after(last, self._rows.slots_of(range(first - 1, stop)))

    def _usual_margin(self, place: Place, stop: int) -> Margin:
        prices, hours, slots = self.expected((place[0], "price"), range(stop)), self._calendar.hours, self._rows.slots
        if place[1] in SIGNS:
            sides = {
                field: self.penalties(side, stop) for field in SIGNS if (side := (place[0], field)) in self.feeds.actual
            }
            return usual_penalty(str(place[1]), sides, prices, hours, slots)
        first = stop - len(spreads := self.penalties(place, stop))
        return usual_spread(spreads, self._rows.slots_of(range(first, stop)), prices[first:], hours, slots)


def _without_gaps(values: Array, hours: float) -> Array:
    """From its first value on. A gap takes the value of the year before, or else the last one."""
    values, year = values[np.isnan(values).argmin() :].copy(), round(YEAR_HOURS / hours)
    for step in np.flatnonzero(np.isnan(values)):
        values[step] = values[step - year] if step >= year else values[step - 1]
    return values[~np.isnan(values)]
