"""The local days of a backtest, and the step at which each thing about them becomes known."""

import re
from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from hydromod.data.time import Time
from hydromod.errors import Fault, InputError
from hydromod.spec import brief, format_duration

DAY = timedelta(days=1)
PRICES_AFTER_GATE = timedelta(hours=1)
_NO_START = datetime(2001, 1, 1, tzinfo=UTC)  # a plant with no start begins at midnight


def read_gate(gate: str) -> timedelta:
    clock = re.fullmatch(r"(\d\d?)(?::([0-5]\d))?", str(gate).strip())
    after_midnight = timedelta(hours=int(clock[1]), minutes=int(clock[2] or 0)) if clock else DAY
    if after_midnight > DAY - PRICES_AFTER_GATE:
        raise InputError([Fault(("gate",), f"should be a local time from 00:00 to 23:00, not {brief(gate)}")])
    return after_midnight


class Calendar:
    """A step belongs to the local day in which it begins. The first and the last day may be part days."""

    def __init__(self, time: Time, gate: str = "12:00") -> None:
        if time.step > DAY:
            raise InputError(f"a backtest bids day by day, and a step of {format_duration(time.step)} is longer")
        gate_time, zone = read_gate(gate), ZoneInfo(time.zone if time.start else "UTC")
        start = time.start or _NO_START
        self.gate = f"{datetime.min + gate_time:%H:%M}"
        self.steps_per_day = round(DAY / time.step)
        stamps = [(start + step * time.step).astimezone(zone) for step in range(time.steps)]
        firsts = [0] + [step for step in range(1, time.steps) if stamps[step].date() > stamps[step - 1].date()]
        self.days = [range(*ends) for ends in pairwise([*firsts, time.steps])]
        self.dates = [stamps[first].date() for first in firsts]
        self.clock_hours = np.array([stamp.hour + stamp.minute / 60 for stamp in stamps])
        self.weekdays = np.array([stamp.weekday() for stamp in stamps])
        midnights = (datetime(date.year, date.month, date.day, tzinfo=zone) for date in self.dates)
        gates = [(midnight - DAY + gate_time).astimezone(UTC) - start for midnight in midnights]
        self.bid_steps = [max(gate // time.step, 0) for gate in gates]
        """Each day is bid for before this step runs: the one that the gate begins, or falls in."""
        self._firsts = firsts
        self._forecast_steps = [min(-(-gate // time.step), first) for gate, first in zip(gates, firsts, strict=True)]
        self._price_steps = [
            min(-(-(gate + PRICES_AFTER_GATE) // time.step), first) for gate, first in zip(gates, firsts, strict=True)
        ]

    def day_of(self, step: int) -> range:
        return self.days[bisect_right(self._firsts, step) - 1]

    def forecasts_until(self, step: int) -> int:
        """The end of the last day whose gate has passed when a step begins."""
        return self.days[bisect_right(self._forecast_steps, step) - 1].stop

    def prices_until(self, step: int) -> int:
        """The end of the last day whose spot prices are out when a step begins."""
        return self.days[bisect_right(self._price_steps, step) - 1].stop
