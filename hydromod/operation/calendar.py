"""The local days of a backtest, and where their gates fall among its steps."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from hydromod.components.markets.market import DEFAULT_GATE
from hydromod.data.gates import DAY, gate_time
from hydromod.data.time import Time

_NO_START = datetime(2001, 1, 1, tzinfo=UTC)  # a plant with no start begins at midnight


class Calendar:
    """A step belongs to the local day in which it begins. The first and the last day may be part days, and a
    step that is longer than a day counts as one.

    A moment is counted in steps from the start. It may fall within a step, or before the first.
    """

    def __init__(self, time: Time, gate: str = DEFAULT_GATE) -> None:
        self.step, self._start, self._zone = (
            time.step,
            time.start or _NO_START,
            ZoneInfo(time.zone if time.start else "UTC"),
        )
        self.gate = gate.removeprefix("D-1 ")
        self.hours, self.steps_per_day = time.hours, max(round(DAY / time.step), 1)
        stamps = [(self._start + step * time.step).astimezone(self._zone) for step in range(time.steps)]
        self._firsts = [0] + [step for step in range(1, time.steps) if stamps[step].date() > stamps[step - 1].date()]
        self.days = [range(*ends) for ends in pairwise([*self._firsts, time.steps])]
        self.dates = [stamps[first].date() for first in self._firsts]
        self.clock_hours = np.array([stamp.hour + stamp.minute / 60 for stamp in stamps])
        self.bid_steps = [max(int(moment), 0) for moment in self.moments(gate)]
        """Each day is bid for before this step runs: the one that the gate begins, or falls in."""

    def moments(self, gate: str, delay: timedelta = timedelta(0)) -> list[float]:
        """For each day, the moment of its gate, or some time after it."""
        gates = (gate_time(gate, date, self._zone).astimezone(UTC) for date in self.dates)
        return [(each + delay - self._start) / self.step for each in gates]

    def day_of(self, step: int) -> range:
        return self.days[bisect_right(self._firsts, step) - 1]
