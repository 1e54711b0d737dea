"""An auction's prices, as the latest price before it plus a spread that is fitted again each day."""

from collections import deque
from collections.abc import Callable

import numpy as np

from hydromod.data.track import Mask
from hydromod.operation.calendar import Calendar
from hydromod.operation.forecasts.regression import DayRows, fitted
from hydromod.spec import Array

MEMORY_DAYS = 60
RECENT = 0.95  # a day's weight over that of the day after it
PRIOR = np.array([0.8, 0.3, 0, 0, 0, 0])  # one coefficient for each of `_features`
PRIOR_DAYS = 1.0
HELD_WITHIN_DAYS = 7

Earlier = Callable[[range], tuple[Array, Array]]  # the latest price before the auction's, and the day-ahead price


class AuctionModel:
    """Quarter-hourly auctions mend what hourly products leave, so most of the spread repeats within each hour."""

    def __init__(self, calendar: Calendar) -> None:
        self._days, self._rows, self._learned_days = calendar.days, DayRows(calendar), 0
        slots = self._rows.slots
        self._hour = np.arange(slots) * 24 // slots
        self._spreads: deque[Array] = deque(maxlen=MEMORY_DAYS)
        self._examples: deque[tuple[Array, Array]] = deque(maxlen=MEMORY_DAYS)
        self._coefficients = PRIOR

    def predict(self, prices: Array, earlier: Earlier, stop: int) -> Array:
        """The prices that follow the known ones, up to `stop` or beyond. Known ones are NaN where it was not held."""
        self._learn(prices, earlier)
        ahead = []
        for day in self._days[self._learned_days :]:
            if day.start >= stop:
                break
            latest, day_ahead = earlier(day)
            spread = self._features(self._rows.row(latest, day), self._rows.row(day_ahead, day)) @ self._coefficients
            ahead.append(latest + spread[self._rows.slots_of(day)])
        return np.concatenate(ahead)

    def is_usually_held(self, steps: range) -> Mask | bool:
        """Whether it was held at that time of day within the last week, or has too short a history to say."""
        if len(self._spreads) < HELD_WITHIN_DAYS:
            return True
        last_week = np.array(self._spreads)[-HELD_WITHIN_DAYS:, self._rows.slots_of(steps)]
        return np.isfinite(last_week).sum(axis=0) > 0

    def _learn(self, prices: Array, earlier: Earlier) -> None:
        learned = self._learned_days
        for day in self._days[learned:]:
            if day.stop > len(prices):
                break
            price, latest, day_ahead = (self._rows.row(it, day) for it in (prices[day.start : day.stop], *earlier(day)))
            if (is_held := ~np.isnan(price)).any():
                self._examples.append((self._features(latest, day_ahead)[is_held], (price - latest)[is_held]))
            self._spreads.append(price - latest)
            self._learned_days += 1
        if self._learned_days > learned:
            self._coefficients = fitted(self._examples, PRIOR, PRIOR_DAYS * self._rows.slots)

    def _features(self, latest: Array, day_ahead: Array) -> Array:
        """What may move the auction away from the latest price, within each hour and from hour to hour."""
        spreads = np.array(self._spreads).reshape(-1, self._rows.slots)
        weights = RECENT ** np.arange(len(spreads))[::-1]
        usual = weights @ np.nan_to_num(spreads) / (weights @ ~np.isnan(spreads) + 1)  # as if one more day had none
        moved, slots = latest - day_ahead, np.arange(self._rows.slots)
        hourly = self._hourly(latest)
        middles, firsts = np.unique(self._hourly(slots.astype(float)), return_index=True)
        ramp = np.interp(slots, middles, hourly[firsts]) - hourly
        features = (self._within(usual), self._hourly(usual), ramp, self._within(latest), self._within(moved))
        return np.stack((*features, self._hourly(moved)), axis=1)

    def _hourly(self, row: Array) -> Array:
        return (np.bincount(self._hour, row) / np.maximum(np.bincount(self._hour), 1))[self._hour]

    def _within(self, row: Array) -> Array:
        return row - self._hourly(row)
