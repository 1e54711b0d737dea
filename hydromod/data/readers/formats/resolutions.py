"""The steps of a period that is given in UTC with an ISO 8601 resolution, such as PT15M, P7D or P1M."""

import re

import numpy as np

from hydromod.data.clocks import offset_at, readings
from hydromod.data.readers.table import check_size
from hydromod.data.track import DAY, HOUR, MINUTE, SECOND, Ticks, stamp_text
from hydromod.errors import InputError
from hydromod.spec import brief

_LENGTHS = {"TS": SECOND, "TM": MINUTE, "TH": HOUR, "D": DAY, "W": 7 * DAY}
_MONTHS = {"M": 1, "Y": 12}
_ZONES = ("UTC", "CET", "EET", "WET", "Etc/GMT-1", "Etc/GMT-2", "Etc/GMT-3", "Etc/GMT-4")


def edges_of(start: int, end: int, resolution: str) -> Ticks:
    """When each step begins, and the last one ends.

    Days, weeks and months follow a local clock that the document does not name. It is the one that shows midnight
    at the start, and a whole number of steps at the end.
    """
    code = re.fullmatch(r"P(T?)([1-9][0-9]{0,3})([SMHDWY])", resolution)
    if code and end > start and (unit := code[1] + code[3]) in _LENGTHS | _MONTHS:
        zones = sorted(_ZONES, key=lambda zone: (start + offset_at(start, zone)) % DAY != 0)
        for zone in ["UTC"] if code[1] else zones:
            first, last = (moment + offset_at(moment, zone) for moment in (start, end))
            wall = _on_the_wall(first, last, int(code[2]), unit)
            if len(wall) > 1 and wall[0] == first and wall[-1] == last:
                return readings(wall, zone)[0]
    raise InputError(f"the period from {stamp_text(start)} is no whole number of steps of {brief(resolution)}")


def _on_the_wall(first: int, last: int, count: int, unit: str) -> Ticks:
    if unit in _LENGTHS:
        check_size((last - first) // (step := count * _LENGTHS[unit]))
        return np.arange(first, last + 1, step)
    low, high = np.array([first, last], "datetime64[us]").astype("datetime64[M]")
    month = np.timedelta64(1, "M")
    return np.arange(low, high + month, count * _MONTHS[unit] * month).astype("datetime64[us]").astype(np.int64)
