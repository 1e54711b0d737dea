"""All that a strategy is handed: the plant, and what was known at one moment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hydromod.components import Market
from hydromod.components.power.renewable import Renewable
from hydromod.components.water.store import Store
from hydromod.core import Case
from hydromod.data.time import Time
from hydromod.errors import InputError, Place, suggest
from hydromod.model.windows import ScheduleSoFar, window_after
from hydromod.rules import Chance
from hydromod.solvers.program import Options
from hydromod.spec import Array
from hydromod.studies.backtest.calendar import Calendar
from hydromod.studies.backtest.forecasts import Forecasts
from hydromod.studies.backtest.history import Feeds
from hydromod.studies.backtest.simple_plant import SimplePlant


@dataclass(frozen=True, eq=False)
class View:
    """What an operator knew at one moment. The engine builds it, from values that have come out and nothing else.

    Steps are numbered from 0 at the backtest's start.
    """

    plant: Case
    """The whole horizon, with NaN wherever a series has not come out."""
    calendar: Calendar
    forecasts: Forecasts
    chances: Sequence[Chance]
    """The plant's chance rules, which bind its bids and not its operation."""
    probabilities: tuple[float, ...]
    """Of a forecast's own scenarios."""
    options: Options
    so_far: ScheduleSoFar
    plans: Mapping[str, Array]
    """The schedules behind the bids, by column."""
    needed: Mapping[str, Array]
    """The least that each store must hold after each step, to meet its later limits."""
    on_setback: Callable[[str, int], None]
    now: int = 0
    """The step that is about to run."""
    bidding: range = range(0)
    """The steps of the day that is being bid for. Empty while the plant is operated."""

    @property
    def time(self) -> Time:
        return self.plant.time

    @property
    def hours(self) -> float:
        return self.plant.time.hours

    @property
    def steps_per_day(self) -> int:
        return self.calendar.steps_per_day

    @property
    def feeds(self) -> Feeds:
        """Each series that is not known in advance, as far as it has come out."""
        return self.forecasts.feeds

    @cached_property
    def farms(self) -> dict[str, Renewable]:
        return {name: part for name, part in self.plant.components.items() if isinstance(part, Renewable)}

    @property
    def today(self) -> range:
        """The steps of the local day that `now` is in."""
        return self.calendar.day_of(self.now)

    @cached_property
    def layout(self) -> SimplePlant:
        """The parts of a simple plant. Any other raises `InputError`, with the cause."""
        return SimplePlant(self.plant)

    @property
    def market(self) -> str:
        """The name of the one market where bids are made."""
        if len(self.feeds.bids) != 1:
            found = f"bids in {' and '.join(self.feeds.bids)}" if self.feeds.bids else "has no market to bid in"
            raise InputError(f"it needs one market, and this plant {found}")
        return next(iter(self.feeds.bids))

    @property
    def bids_mw(self) -> Array:
        """The bids made so far, from step 0."""
        return self.feeds.bids[self.market].known

    def past(self, column: str) -> Array:
        """A column of the schedule, such as `pump.power_mw`, over the finished steps."""
        columns = self.so_far.columns
        if columns and column not in columns:
            raise InputError(f"the schedule has no column '{column}'. {suggest(column, columns)}")
        return columns[column].copy() if columns else np.zeros(0)

    def level(self, store: str) -> float:
        """What a reservoir holds as `now` begins, in MWh or m³."""
        part = self.part(store, Store)
        return self.so_far.last(f"{store}.{part.content}") if self.now else float(part.initial)

    def planned(self, column: str) -> float | None:
        """A column's value for `now` in the plan behind the bid. None if the bid came with no plan."""
        value = self.plans[column][self.now] if column in self.plans else np.nan
        return None if np.isnan(value) else float(value)

    def planned_level(self, store: str) -> float | None:
        """What that plan has in a reservoir as `now` begins."""
        return self.planned(f"{store}.before")

    def known(self, part: str, field: str) -> Array:
        """A series' actual values from step 0, as far as they have come out. A plain series is known to the end."""
        if (part, field) in self.feeds.actual:
            return self.feeds.actual[part, field].known
        values = getattr(self.part(part), field, None)
        if not isinstance(values, np.ndarray):
            raise InputError(f"{part} has no series '{field}'")
        values = values.view()
        values.flags.writeable = False
        return values

    def expected(self, part: str, field: str, steps: range) -> Array:
        """A series over some steps: its actual values where they are known, and the best forecast beyond."""
        steps = self._checked(steps)
        if (part, field) in self.feeds.actual:
            return self.forecasts.expected((part, field), steps)
        return self.known(part, field)[steps.start : steps.stop]

    @property
    def wind_mw(self) -> dict[str, float]:
        """What each wind or solar farm can give in this step."""
        if self.bidding:
            raise InputError("the wind of the step that follows the gate is not known at the gate")
        now = range(self.now, self.now + 1)
        return {name: float(self.farm(name, now, self.forecasts.expected).availability_mw()[0]) for name in self.farms}

    def wind_forecast_mw(self, steps: range, level: float | None = None, farm: str | None = None) -> Array:
        """The day-ahead point forecast, or its quantile at a level, of one farm or summed over all."""
        steps, total_mw = self._checked(steps), np.zeros(len(steps))
        for name in self.farms if farm is None else [self.part(farm, Renewable).name]:
            forecast = self.farm(name, steps, self.forecasts.day_ahead)
            if level is None:
                total_mw += forecast.availability_mw()
            else:
                total_mw += self.with_spread(forecast, steps).quantile_mw(level)
        return total_mw

    def case(self, steps: range) -> Case:
        """The plant over some steps, from its present state and on what is expected, ready for `solve_case`.

        The bids made so far hold. Steps that have none yet trade at the spot price.
        """
        return self._with_bids(self.expected_plant(self._checked(steps)), steps)

    def expected_plant(self, steps: range) -> Case:
        """The same without the bids."""
        window = window_after(self.plant, self.so_far, steps.start, steps.stop)
        fields: dict[str, dict[str, Any]] = {}
        for place in self.feeds.actual:
            fields.setdefault(str(place[0]), {})[str(place[1])] = self.forecasts.expected(place, steps)
        for guessed in fields.values():
            if "surplus_price" in guessed and "deficit_price" in guessed:  # two guesses that cross promise nothing
                middle = (guessed["surplus_price"] + guessed["deficit_price"]) / 2
                guessed["surplus_price"] = np.minimum(guessed["surplus_price"], middle)
                guessed["deficit_price"] = np.maximum(guessed["deficit_price"], middle)
        return window.with_parts(*(window.parts[name].with_fields(**new) for name, new in fields.items()))

    def _with_bids(self, case: Case, steps: range) -> Case:
        made = ((case.parts[name], bids.values[steps.start : steps.stop]) for name, bids in self.feeds.bids.items())
        return case.with_parts(*(_bound_by(market, bid_mw) for market, bid_mw in made))

    def _checked(self, steps: range) -> range:
        if not isinstance(steps, range) or steps.step != 1 or not 0 <= steps.start < steps.stop <= self.time.steps:
            raise InputError(f"steps should be a range within range({self.time.steps}), not {steps!r}")
        return steps

    def part(self, name: str, kind: type = object) -> Any:
        fitting: Mapping[str, Any] = {key: part for key, part in self.plant.parts.items() if isinstance(part, kind)}
        if name not in fitting:
            what = "reservoir" if kind is Store else "farm" if kind is Renewable else "part"
            raise InputError(f"there is no {what} '{name}'. {suggest(name, fitting)}")
        return fitting[name]

    def farm(self, name: str, steps: range, guess: Callable[[Place, range], Array]) -> Renewable:
        """A farm over some steps, with `guess` for what has not come out."""

        def over_steps(values: Array, keys: Place) -> Array:
            place = (name, *keys)
            return guess(place, steps) if place in self.feeds.actual else values[steps.start : steps.stop]

        return self.farms[name].map_series(over_steps)

    def with_spread(self, farm: Renewable, steps: range) -> Renewable:
        """With its quantiles or deviation. Steps whose own have not come out get none: they are as expected."""
        spreads: dict[str, Any] = {}
        for place, feed in self.feeds.forecast.items():
            values = feed.values[steps.start : steps.stop]
            if place[:2] == (farm.name, "sd_mw"):
                spreads["sd_mw"] = np.nan_to_num(values)
            elif place[:2] == (farm.name, "quantiles_mw"):
                filled = np.where(np.isnan(values), farm.availability_mw(), values)
                spreads.setdefault("quantiles_mw", {})[place[2]] = filled
        return farm.with_fields(**spreads)

    def warn(self, setback: str) -> None:
        """The result lists each kind once, with the steps at which it happened."""
        self.on_setback(setback, self.now)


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
