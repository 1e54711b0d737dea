"""The part of a history that has come out so far."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hydromod.data.gates import after_midnight
from hydromod.errors import Place
from hydromod.model.actuals import Role
from hydromod.operation.history import History, Source
from hydromod.operation.timetable import Timetable, Timing
from hydromod.spec import Array


class Feed:
    """A series as far as it has come out. The rest of its array is NaN, so there is nothing to peek at."""

    def __init__(self, steps: int) -> None:
        self.values, self.count = np.full(steps, np.nan), 0

    @property
    def known(self) -> Array:
        values = self.values[: self.count]
        values.flags.writeable = False
        return values


class Update(NamedTuple):
    feed: Feed
    is_day_ahead: bool  # whether it is out when the day is bid for


class Feeds(NamedTuple):
    """Each series that is not known in advance, by its part's name, its field and any key."""

    roles: dict[Place, Role]
    actual: dict[Place, Feed]
    forecast: dict[Place, Feed]  # the point forecasts, their quantiles and their deviations
    scenarios: dict[Place, list[Feed]]
    updates: dict[Place, list[Update]]  # the oldest first
    bids: dict[str, Feed]  # by market
    orders: dict[Place, Feed]  # the cleared trades and the reserve offers


class _Link(NamedTuple):
    source: Source
    feed: Feed
    steps: int  # how many the source has: fewer than all where it ends early, as in the daily job
    label: tuple[Place, str]


class Publisher:
    """Lets one run's feeds have what has come out."""

    def __init__(self, history: History, timetable: Timetable) -> None:
        self._timetable, self._steps = timetable, history.truth.time.steps
        self._links: dict[Timing | None, list[_Link]] = {}  # None: as each step begins
        self._orders: list[tuple[Timing, Source, Feed, Callable[[], int]]] = []
        self.overdue: dict[tuple[Place, str], range] = {}
        """The steps that a series lacks, though they have come out."""
        roles, first_gate = history.roles, after_midnight(timetable.first_bid_gate)
        timings: dict[Role, Callable[[Place], Timing | None]] = {
            "physical": lambda _: None,
            "price": timetable.of_price,
            "imbalance": timetable.of_imbalance_price,
        }

        def actual_feed(place: Place, source: Source) -> Feed:
            return self._link(source, timings[roles[place]](place), place, "actual")

        def forecast(place: Place, source: Source) -> Feed:
            return self._link(source, timetable.of_forecast(place, roles.get(place) == "price"), place, "forecast")

        def update(place: Place, gate: str, source: Source) -> Update:
            return Update(
                self._link(source, Timing(gate), place, f"update of {gate}"), after_midnight(gate) <= first_gate
            )

        self.feeds = Feeds(
            dict(roles),
            {place: actual_feed(place, source) for place, source in history.actual.items()},
            {place: forecast(place, source) for place, source in history.forecast.items()},
            {place: [forecast(place, each) for each in sources] for place, sources in history.scenarios.items()},
            {place: [update(place, *each) for each in sources.items()] for place, sources in history.updates.items()},
            {},
            {},
        )
        actual = self.feeds.actual
        self.case = history.truth.map_series(lambda values, place: actual[place].values if place in actual else values)
        """The plant, with NaN wherever a series has not come out."""

    def _link(self, source: Source, timing: Timing | None, place: Place, kind: str) -> Feed:
        steps = self._steps
        if np.isnan(source.values[-1]) and place[1] != "auctions":  # whose gaps mean that it was not held
            steps = int(np.isnan(source.values).argmax())
            if timing and timing.gate:
                steps = self._timetable.calendar.day_of(steps).start  # it comes out by whole days
        self._links.setdefault(timing, []).append(_Link(source, feed := Feed(self._steps), steps, (place, kind)))
        return feed

    def link_orders(self, made_mw: Array, timing: Timing, made_steps: Callable[[], int]) -> Feed:
        """A feed of orders, which never runs ahead of the steps that have one."""
        self._orders.append((timing, Source(made_mw), feed := Feed(self._steps), made_steps))
        return feed

    def release(self, moment: float, physical_steps: int) -> None:
        for timing, links in self._links.items():
            count = physical_steps if timing is None else self._timetable.count(timing, moment)
            for source, feed, steps, label in links:
                _release(source, feed, min(count, steps))
                if steps < count:
                    self.overdue[label] = range(steps, count)
        for timing, source, feed, made_steps in self._orders:
            _release(source, feed, min(self._timetable.count(timing, moment), made_steps()))


def _release(source: Source, feed: Feed, count: int) -> None:
    if count == feed.count:
        return
    first, filled = min(feed.count, count), source.interpolated
    if filled is not None:
        first = _start_of_gap(filled, first)
    feed.values[first:count], feed.values[count : feed.count] = source.values[first:count], np.nan
    if filled is not None and 0 < (gap := _start_of_gap(filled, count)) < count:
        feed.values[gap:count] = source.values[gap - 1]  # the value that closes the gap is not out yet
    feed.count = count


def _start_of_gap(filled: Any, stop: int) -> int:
    while stop and filled[stop - 1]:
        stop -= 1
    return stop
