"""Tomorrow's spot prices, from a regression that is fitted again each day on the days before."""

import numpy as np

from hydromod.operation.calendar import Calendar
from hydromod.operation.forecasts.regression import DayRows, fitted
from hydromod.spec import Array

MEMORY_DAYS = 120
RECENT, SAME_KIND = 0.9, 0.95  # a day's weight over that of the day after it
ALIKE = np.array([[1, 0.03, 0.03], [0.1, 1, 0.7], [0.1, 0.7, 1]])  # weekdays, Saturdays and Sundays
PRIOR = np.array([0.7, 0.7, 0.2, 0.4, 0.3, 0, 0, 0, 0, 0, 0])  # one coefficient for each of `_features`
PRIOR_DAYS = 6.0  # how much data the prior is worth


class PriceModel:
    """A day's price is the blend of recent days, corrected for the kind of day, for yesterday, and for the wind."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar, slots = calendar, calendar.steps_per_day
        self._rows = DayRows(calendar)
        self._kinds = np.array([max(day.weekday() - 4, 0) for day in calendar.dates])
        self._fading = np.exp(-np.arange(slots) * 24 / slots / 6)  # over the first hours after midnight
        self._prices, self._winds = np.zeros((0, slots)), np.zeros((0, slots))
        self._examples: list[tuple[Array, Array]] = []

    def predict(self, prices: Array, wind_mw: Array, stop: int) -> Array:
        """The prices that follow one or more whole days, up to `stop`. `wind_mw` is NaN where it has no forecast."""
        days = self._calendar.days
        while len(self._prices) < len(days) and (day := days[len(self._prices)]).stop <= len(prices):
            self._learn(self._row(prices, day), self._row(wind_mw, day))
        coefficients, number, ahead = (
            fitted(self._examples, PRIOR, PRIOR_DAYS * self._rows.slots),
            len(self._prices),
            [],
        )
        past_prices, past_winds = self._prices[-MEMORY_DAYS:], self._winds[-MEMORY_DAYS:]
        while number < len(days) and (day := days[number]).start < stop:
            wind = self._row(wind_mw, day)
            wind = past_winds[-14:].mean(axis=0) if np.isnan(wind).any() else wind
            blend, features = self._features(past_prices, past_winds, wind, number)
            row = np.clip(blend + features @ coefficients, past_prices.min(), past_prices.max())
            ahead.append(row[self._rows.slots_of(day)])
            past_prices, past_winds, number = np.vstack((past_prices, row)), np.vstack((past_winds, wind)), number + 1
        return np.concatenate(ahead)

    def _row(self, series: Array, day: range) -> Array:
        return self._rows.row(series[day.start : day.stop], day)

    def _learn(self, price: Array, wind: Array) -> None:
        if number := len(self._prices):
            blend, features = self._features(self._prices[-MEMORY_DAYS:], self._winds[-MEMORY_DAYS:], wind, number)
            self._examples = [*self._examples[-MEMORY_DAYS:], (features, price - blend)]
        self._prices, self._winds = np.vstack((self._prices, price)), np.vstack((self._winds, wind))

    def _features(self, prices: Array, winds: Array, wind: Array, number: int) -> tuple[Array, Array]:
        """The blend of the days before day `number`, and what may move that day away from it."""
        ages, kind, kinds = np.arange(len(prices))[::-1], self._kinds[number], self._kinds[:number][-len(prices) :]
        recent, same_kind = RECENT**ages, SAME_KIND**ages * ALIKE[kind, kinds]
        blend, usual_wind = recent @ prices / recent.sum(), recent @ winds / recent.sum()
        of_kind, yesterday = same_kind @ prices / same_kind.sum() - blend, prices[-1] - blend
        windier, windier_yesterday = wind - usual_wind, winds[-1] - usual_wind
        is_like_yesterday, level = bool(kind) == bool(kinds[-1]), np.ones(len(blend))
        features = (
            of_kind - of_kind.mean(),
            level * of_kind.mean(),
            (yesterday - yesterday.mean()) * is_like_yesterday,
            level * yesterday.mean(),
            self._fading * yesterday[-1],
            blend - blend.mean(),
            windier - windier.mean(),
            level * windier.mean(),
            level * windier_yesterday.mean(),
            self._fading * windier_yesterday[-1],
            (windier_yesterday - windier_yesterday.mean()) * is_like_yesterday,
        )
        return blend, np.stack(features, axis=1)
