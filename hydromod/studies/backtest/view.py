"""All that a strategy is handed: the plant, and what was known at one moment."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.power.renewable import Renewable
from hydromod.components.water.store import Store
from hydromod.core import Case
from hydromod.errors import InputError, Place, suggest
from hydromod.model.reachable import leading_to_the_end
from hydromod.model.windows import ScheduleSoFar, stores, window_after
from hydromod.rules import Chance
from hydromod.solvers.program import Options
from hydromod.spec import Array
from hydromod.studies.backtest.calendar import Calendar
from hydromod.studies.backtest.forecasts import Forecasts
from hydromod.studies.backtest.simple_plant import Layout


class View:
    """What an operator knew. It holds nothing else: a value is copied into it only once it has come out.

    Steps are numbered from 0 at the backtest's start. Attributes with an underscore are the engine's.
    """

    def __init__(
        self,
        case: Case,
        calendar: Calendar,
        outlook: Forecasts,
        chances: Sequence[Chance],
        weights: tuple[float, ...],
        options: Options,
    ) -> None:
        self.now = 0
        """The step that is about to run."""
        self.bidding = range(0)
        """The steps of the day that is being bid for. Empty while the plant is operated."""
        self.time, self.hours, self.steps_per_day = case.time, case.time.hours, calendar.steps_per_day
        self._case, self._calendar, self._outlook, self._feeds = case, calendar, outlook, outlook.feeds
        self._chances, self._weights, self._options = chances, weights, options
        self._so_far = ScheduleSoFar(case.time.steps)
        self._bids = outlook.feeds.bids
        self._plans: dict[str, Array] = {}
        self._farms = {name: part for name, part in case.components.items() if isinstance(part, Renewable)}
        self._needed = {store.name: leading_to_the_end(case, store)[0] for store in stores(case)}
        self._setbacks: dict[str, list[int]] = {}  # the steps at which each kind happened

    @property
    def today(self) -> range:
        """The steps of the local day that `now` is in."""
        return self._calendar.day_of(self.now)

    @cached_property
    def layout(self) -> Layout:
        """The parts of a simple plant. Any other raises `InputError`, with the cause."""
        return Layout(self._case)

    @property
    def market(self) -> str:
        """The name of the one market where bids are made."""
        if len(self._bids) != 1:
            found = f"bids in {' and '.join(self._bids)}" if self._bids else "has no market to bid in"
            raise InputError(f"it needs one market, and this plant {found}")
        return next(iter(self._bids))

    @property
    def bids_mw(self) -> Array:
        """The bids made so far, from step 0."""
        return self._bids[self.market].known

    def past(self, column: str) -> Array:
        """A column of the schedule, such as `pump.power_mw`, over the finished steps."""
        columns = self._so_far.columns
        if columns and column not in columns:
            raise InputError(f"the schedule has no column '{column}'. {suggest(column, columns)}")
        return columns[column].copy() if columns else np.zeros(0)

    def level(self, store: str) -> float:
        """What a reservoir holds as `now` begins, in MWh or m³."""
        part = self._part(store, Store)
        return self._so_far.last(f"{store}.{part.content}") if self.now else float(part.initial)

    def planned(self, column: str) -> float | None:
        """A column's value for `now` in the plan behind the bid. None if the bid came with no plan."""
        value = self._plans[column][self.now] if column in self._plans else np.nan
        return None if np.isnan(value) else float(value)

    def planned_level(self, store: str) -> float | None:
        """What that plan has in a reservoir as `now` begins."""
        return self.planned(f"{store}.before")

    def known(self, part: str, field: str) -> Array:
        """A series' actual values from step 0, as far as they have come out. A plain series is known to the end."""
        if (part, field) in self._feeds.actual:
            return self._feeds.actual[part, field].known
        values = getattr(self._part(part), field, None)
        if not isinstance(values, np.ndarray):
            raise InputError(f"{part} has no series '{field}'")
        values = values.view()
        values.flags.writeable = False
        return values

    def expected(self, part: str, field: str, steps: range) -> Array:
        """A series over some steps: its actual values where they are known, and the best forecast beyond."""
        steps = self._checked(steps)
        if (part, field) in self._feeds.actual:
            return self._outlook.expected((part, field), steps)
        return self.known(part, field)[steps.start : steps.stop]

    @property
    def wind_mw(self) -> dict[str, float]:
        """What each wind or solar farm can give in this step."""
        if self.bidding:
            raise InputError("the wind of the step that follows the gate is not known at the gate")
        now = range(self.now, self.now + 1)
        return {name: float(self._farm(name, now, self._outlook.expected).availability_mw()[0]) for name in self._farms}

    def wind_forecast_mw(self, steps: range, level: float | None = None, farm: str | None = None) -> Array:
        """The day-ahead point forecast, or its quantile at a level, of one farm or summed over all."""
        steps, total_mw = self._checked(steps), np.zeros(len(steps))
        for name in self._farms if farm is None else [self._part(farm, Renewable).name]:
            forecast = self._farm(name, steps, self._outlook.day_ahead)
            if level is None:
                total_mw += forecast.availability_mw()
            else:
                total_mw += self._with_spread(forecast, steps).quantile_mw(level)
        return total_mw

    def case(self, steps: range) -> Case:
        """The plant over some steps, from its present state and on what is expected, ready for `solve_case`.

        The bids made so far hold. Steps that have none yet trade at the spot price.
        """
        return self._with_bids(self._expected(self._checked(steps)), steps)

    def _expected(self, steps: range) -> Case:
        window = window_after(self._case, self._so_far, steps.start, steps.stop)
        fields: dict[str, dict[str, Any]] = {}
        for place in self._feeds.actual:
            fields.setdefault(str(place[0]), {})[str(place[1])] = self._outlook.expected(place, steps)
        for guessed in fields.values():
            if "surplus_price" in guessed and "deficit_price" in guessed:  # two guesses that cross promise nothing
                middle = (guessed["surplus_price"] + guessed["deficit_price"]) / 2
                guessed["surplus_price"] = np.minimum(guessed["surplus_price"], middle)
                guessed["deficit_price"] = np.maximum(guessed["deficit_price"], middle)
        return window.with_parts(*(window.parts[name].with_fields(**new) for name, new in fields.items()))

    def _with_bids(self, case: Case, steps: range) -> Case:
        made = ((case.parts[name], bids.values[steps.start : steps.stop]) for name, bids in self._bids.items())
        return case.with_parts(*(_bound_by(market, bid_mw) for market, bid_mw in made))

    def _checked(self, steps: range) -> range:
        if not isinstance(steps, range) or steps.step != 1 or not 0 <= steps.start < steps.stop <= self.time.steps:
            raise InputError(f"steps should be a range within range({self.time.steps}), not {steps!r}")
        return steps

    def _part(self, name: str, kind: type = object) -> Any:
        fitting: Mapping[str, Any] = {key: part for key, part in self._case.parts.items() if isinstance(part, kind)}
        if name not in fitting:
            what = "reservoir" if kind is Store else "farm" if kind is Renewable else "part"
            raise InputError(f"there is no {what} '{name}'. {suggest(name, fitting)}")
        return fitting[name]

    def _farm(self, name: str, steps: range, guess: Any) -> Renewable:
        def over_steps(values: Array, keys: Place) -> Array:
            place = (name, *keys)
            return guess(place, steps) if place in self._feeds.actual else values[steps.start : steps.stop]

        return self._farms[name].map_series(over_steps)

    def _with_spread(self, farm: Renewable, steps: range) -> Renewable:
        """With its quantiles or deviation. Steps whose own have not come out get none: they are as expected."""
        spreads: dict[str, Any] = {}
        for place, feed in self._feeds.forecast.items():
            values = feed.values[steps.start : steps.stop]
            if place[:2] == (farm.name, "sd_mw"):
                spreads["sd_mw"] = np.nan_to_num(values)
            elif place[:2] == (farm.name, "quantiles_mw"):
                filled = np.where(np.isnan(values), farm.availability_mw(), values)
                spreads.setdefault("quantiles_mw", {})[place[2]] = filled
        return farm.with_fields(**spreads)

    def _note(self, setback: str) -> None:
        self._setbacks.setdefault(setback, []).append(self.now)


def _bound_by(market: Any, bid_mw: Array) -> Market:
    is_open = np.isnan(bid_mw)
    surplus, deficit = (np.where(is_open, market.price, prices) for prices in market.imbalance_prices())
    return market.with_fields(
        bid_mw=np.where(is_open, 0.0, bid_mw),
        surplus_price=surplus,
        deficit_price=deficit,
        surplus_factor=None,
        deficit_factor=None,
    )
