"""The steps of a period that is given in UTC with an ISO 8601 resolution, such as PT15M, P7D or P1M."""

import re

import numpy as np
import pandas as pd

from hydromod.data.clocks import offsets_at, readings
from hydromod.data.readers.table import check_size
from hydromod.data.track import DAY, HOUR, MINUTE, SECOND, Ticks, stamp_text
from hydromod.errors import InputError
from hydromod.spec import brief

_LENGTHS = {"TS": SECOND, "TM": MINUTE, "TH": HOUR, "D": DAY, "W": 7 * DAY, "M": 28 * DAY, "Y": 365 * DAY}  # at least
_ZONES = ("UTC", "CET", "EET", "WET", "Etc/GMT-1", "Etc/GMT-2", "Etc/GMT-3", "Etc/GMT-4")


def edges_of(start: int, end: int, resolution: str) -> Ticks:
    """When each step begins, and the last one ends.

    Days, weeks and months follow a local clock that the document does not name. It is the one that shows midnight
    at the start, and a whole number of steps at the end.
    """
    code = re.fullmatch(r"P(T?)([1-9][0-9]{0,3})([SMHDWY])", resolution)
    if code and end > start and (unit := code[1] + code[3]) in _LENGTHS:
        check_size((end - start) // (step := int(code[2]) * _LENGTHS[unit]))
        months = int(code[2]) * {"M": 1, "Y": 12}.get(unit, 0)
        ends = np.array([start, end])
        walls = {zone: ends + offsets_at(ends, zone) for zone in (["UTC"] if code[1] else _ZONES)}
        for zone, (first, last) in sorted(walls.items(), key=lambda item: item[1][0] % DAY != 0):
            wall = np.arange(first, last + 1, step)
            if months:
                wall = pd.date_range(*pd.to_datetime([first, last], unit="us"), freq=f"{months}MS", unit="us").asi8
            if len(wall) > 1 and wall[0] == first and wall[-1] == last:
                return readings(wall, zone)[0]
    raise InputError(f"the period from {stamp_text(start)} is no whole number of steps of {brief(resolution)}")
