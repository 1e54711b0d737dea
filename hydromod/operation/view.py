"""All that a strategy is handed: the plant, and what was known at one moment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hydromod.components.markets.reserve.offer import SIGN
from hydromod.core import Case
from hydromod.data.time import Time
from hydromod.errors import InputError, Place, suggest
from hydromod.horizon.end_value import Ending, EndValue
from hydromod.horizon.past import ScheduleSoFar, window_after
from hydromod.horizon.reach import Reach
from hydromod.model.actuals import reserve_markets
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.calendar import Calendar
from hydromod.operation.forecasts import Forecasts
from hydromod.operation.open_orders import with_orders
from hydromod.operation.publisher import Feeds
from hydromod.operation.timetable import Gate
from hydromod.rules import Chance
from hydromod.solvers.program import Options
from hydromod.spec import Array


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
    position_markets: list[str]
    """Where there is more to trade than one bid for each step, settled at a surplus and a deficit price."""
    contracts: list[str]
    """The markets whose given bid stands."""
    forwards_mw: Mapping[str, Array]
    """By market: what was sold before its gate. The engine takes it off the bid."""
    reach: Reach
    end_value: EndValue
    ending: Ending
    on_setback: Callable[[str, int], None]
    is_live: bool = False
    """Whether the orders will be sent, so that a plan that fails is an error."""
    now: int = 0
    """The step that is about to run."""
    bidding: range = range(0)
    """The steps that the gate's orders are for. Empty while the plant is operated."""
    gate: Gate | None = None
    """The gate that is closing, with its `kind`, `part` and `name`. None while the plant is operated."""
    session: WindowSession = field(default_factory=WindowSession)
    """For the plans of one gate. With none of an earlier gate's basis, equal plans do not depend on those."""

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
    def farms(self) -> dict[str, Any]:
        return {name: part for name, part in self.plant.components.items() if part.is_farm}

    @property
    def today(self) -> range:
        """The steps of the local day that `now` is in."""
        return self.calendar.day_of(self.now)

    @property
    def market(self) -> str:
        """The name of the one market where bids are made."""
        if len(self.feeds.bids) != 1:
            found = f"bids in {' and '.join(self.feeds.bids)}" if self.feeds.bids else "has no market to bid in"
            raise InputError(f"it needs one market, and this plant {found}")
        return next(iter(self.feeds.bids))

    @property
    def position_mw(self) -> Array:
        """What is sold, from step 0 as far as bids are made: with cleared trades, and reserve called up to now."""
        return self.position_in(self.market, range(self.feeds.bids[self.market].count))

    @property
    def bids_mw(self) -> Array:
        """The bids that are made, from step 0."""
        return self.feeds.bids[self.market].known.copy()

    def position_in(self, market: str, steps: range) -> Array:
        """The same for one market and some steps."""
        amounts_mw = [*self.trades_mw(market, steps), *self._called_mw(market, steps)]
        return sum(amounts_mw, self.feeds.bids[market].values[steps.start : steps.stop].copy())

    def trades_mw(self, market: str, steps: range) -> list[Array]:
        """What has cleared in each of its auctions."""
        feeds = (self.feeds.orders[market, "auctions", name, "trade_mw"] for name in self.part(market).auctions)
        return [np.nan_to_num(feed.values[steps.start : steps.stop]) for feed in feeds]

    def _called_mw(self, market: str, steps: range) -> Iterator[Array]:
        has_begun = np.arange(steps.start, steps.stop) < self.now + (not self.gate)
        for rule in reserve_markets(self.plant):
            for offer in rule.called_offers if rule.delivered_to(self.plant) == market else ():
                called_mw = self.feeds.orders[rule.name, f"{offer.side}_mw"].values * offer.called
                yield np.where(has_begun, SIGN[offer.side] * called_mw[steps.start : steps.stop], 0.0)

    def past(self, column: str) -> Array:
        """A column of the schedule, such as `pump.power_mw`, over the finished steps."""
        columns = self.so_far.columns
        if columns and column not in columns:
            raise InputError(f"the schedule has no column '{column}'. {suggest(column, columns)}")
        return columns[column].copy() if columns else np.zeros(0)

    def level(self, store: str) -> float:
        """What a store holds as `now` begins, in its own unit."""
        state = _named(store, self.plant.states, "store")
        return self.so_far.last(state.key) if self.so_far.done else float(state.initial)

    def planned(self, column: str) -> float | None:
        """A column's value for `now` in the plan behind the bid. None if the bid came with no plan."""
        value = self.plans[column][self.now] if column in self.plans else np.nan
        return None if np.isnan(value) else float(value)

    def planned_level(self, store: str) -> float | None:
        """What that plan has in a reservoir as `now` begins."""
        return self.planned(f"{store}.before")

    def known(self, part: str, field: str) -> Array:
        """A series' actual values from step 0, as far as they have come out. A plain series is known to the end.

        An auction's is such as `known("spot", "ida1.price")`, with NaN where it was not held.
        """
        if (place := self._place(part, field)) in self.feeds.actual:
            return self.feeds.actual[place].known
        holder, (key,) = self.part(part).holder_of(place[1:])
        values = getattr(holder, key, None)
        if not isinstance(values, np.ndarray):
            raise InputError(f"{part} has no series '{field}'")
        values = values.view()
        values.flags.writeable = False
        return values

    def expected(self, part: str, field: str, steps: range) -> Array:
        """A series over some steps: its actual values where they are known, and the best forecast beyond."""
        steps = self._checked(steps)
        if (place := self._place(part, field)) in self.feeds.actual:
            return self.forecasts.expected(place, steps)
        return self.known(part, field)[steps.start : steps.stop]

    def _place(self, part: str, field: str) -> Place:
        auction, _, key = str(field).removeprefix("auctions.").rpartition(".")
        is_auction = auction and auction in getattr(self.part(part), "auctions", ())
        return (part, "auctions", auction, key) if is_auction else (part, field)

    @property
    def wind_mw(self) -> dict[str, float]:
        """What each wind or solar farm can give in this step."""
        if self.bidding:
            raise InputError(
                "the wind of the step that follows the gate is not known at the gate. Use wind_forecast_mw"
            )
        now = range(self.now, self.now + 1)
        return {name: float(self.farm(name, now, self.forecasts.expected).availability_mw()[0]) for name in self.farms}

    def wind_forecast_mw(self, steps: range, level: float | None = None, farm: str | None = None) -> Array:
        """The day-ahead point forecast, or its quantile at a level, of one farm or summed over all."""
        steps, total_mw = self._checked(steps), np.zeros(len(steps))
        for name in self.farms if farm is None else [_named(farm, self.farms, "farm").name]:
            forecast = self.farm(name, steps, self.forecasts.day_ahead)
            if level is None:
                total_mw += forecast.availability_mw()
            else:
                total_mw += self.with_spread(forecast, steps).quantile_mw(level)
        return total_mw

    def case(self, steps: range) -> Case:
        """The plant over some steps, from its present state and on what is expected, ready for `solve_case`.

        The orders made so far hold. Steps that have no bid yet trade at the spot price, and where there are auctions,
        each step is open in the next one for it.
        """
        case = self.expected_plant(self._checked(steps))
        return with_orders(case, self.forecasts, steps, self.gate, self.position_markets)

    def expected_plant(self, steps: range) -> Case:
        """The same without the orders."""
        window = window_after(self.plant, self.so_far, steps.start, steps.stop)
        fields: dict[str, dict[str, Any]] = {}
        for place in self.feeds.actual:
            name, guess = str(place[0]), self.forecasts.expected(place, steps)
            if place[1] == "auctions":
                auctions = fields.setdefault(name, {}).setdefault(
                    "auctions", dict(vars(window.parts[name])["auctions"])
                )
                auctions[place[2]] = auctions[place[2]].with_fields(**{str(place[3]): guess})
            else:
                fields.setdefault(name, {})[str(place[1])] = guess
        for guessed in fields.values():
            if "surplus_price" in guessed and "deficit_price" in guessed:  # two guesses that cross promise nothing
                middle = (guessed["surplus_price"] + guessed["deficit_price"]) / 2
                guessed["surplus_price"] = np.minimum(guessed["surplus_price"], middle)
                guessed["deficit_price"] = np.maximum(guessed["deficit_price"], middle)
        return window.with_parts(*(window.parts[name].with_fields(**new) for name, new in fields.items()))

    def _checked(self, steps: range) -> range:
        if not isinstance(steps, range) or steps.step != 1 or not 0 <= steps.start < steps.stop <= self.time.steps:
            raise InputError(f"steps should be a range within range({self.time.steps}), not {steps!r}")
        return steps

    def part(self, name: str) -> Any:
        return _named(name, self.plant.parts, "part")

    def farm(self, name: str, steps: range, guess: Callable[[Place, range], Array]) -> Any:
        """A farm over some steps, with `guess` for what has not come out."""

        def over_steps(values: Array, keys: Place) -> Array:
            place = (name, *keys)
            return guess(place, steps) if place in self.feeds.actual else values[steps.start : steps.stop]

        return self.farms[name].map_series(over_steps)

    def with_spread(self, farm: Any, steps: range) -> Any:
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


def _named(name: str, choices: Mapping[str, Any], what: str) -> Any:
    if name not in choices:
        raise InputError(f"there is no {what} '{name}'. {suggest(name, choices)}")
    return choices[name]
