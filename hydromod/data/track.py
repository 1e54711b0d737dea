"""Values that each hold for an interval: what every reader gives, and what is aligned to a plant's steps."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hydromod.data.units import Stated
from hydromod.spec import Array, format_duration

Ticks = NDArray[np.int64]  # microseconds; as a moment, since 1970
Mask = NDArray[np.bool_]

SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def ticks(value: datetime | timedelta) -> int:
    return (value - _EPOCH if isinstance(value, datetime) else value) // timedelta(microseconds=1)


def moment(tick: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(tick))


def clock_of(zone: str) -> tzinfo:
    """An IANA zone, or a fixed offset written as UTC+05:30."""
    if zone.startswith(("UTC+", "UTC-")):
        offset = timedelta(hours=int(zone[4:6]), minutes=int(zone[7:9]))
        return timezone(offset if zone[3] == "+" else -offset)
    return ZoneInfo(zone)


def stamp_text(tick: int, zone: str = "UTC") -> str:
    """A moment as a message names it: on the zone's clock, with its offset where that clock shows it twice."""
    local = moment(tick).astimezone(clock_of(zone))
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return (local if repeated else local.replace(tzinfo=None)).isoformat(" ", "seconds" if local.second else "minutes")


def span_text(start: int, end: int, zone: str) -> str:
    return f"{stamp_text(start, zone)} to {stamp_text(end, zone)}"


def length_text(length: int) -> str:
    return format_duration(timedelta(microseconds=int(length)))


class RowError(Exception):
    """A fault in some rows, counted from 0. Whoever knows their lines makes an `InputError` of it."""

    def __init__(self, message: str, *rows: int | np.integer) -> None:
        super().__init__(message)
        self.rows = [int(row) for row in rows]


@dataclass(frozen=True)
class Track:
    """Intervals in UTC, in order and apart, with NaN for no value. Rows with no stamps have no intervals."""

    values: Array
    starts: Ticks
    ends: Ticks
    name: str = "the series"
    column: str = ""
    columns: tuple[str, ...] = ()
    stated: Stated = Stated()  # noqa: RUF009 (a tuple)
    zone: str = "UTC"  # the clock that the stamps were read on
    how: tuple[str, ...] = ()  # how it was read, in a few words each
    warnings: tuple[str, ...] = ()
    by_calendar: bool = False  # each row is a local day, week or month, whatever its length

    @property
    def unit(self) -> str | None:
        return self.stated.unit.name if self.stated.unit else None

    @property
    def stamped(self) -> bool:
        return len(self.starts) > 0

    @cached_property
    def step(self) -> int:
        """The longest step on which every interval begins and ends."""
        spans = (self.ends - self.starts, np.diff(self.starts))
        first = spans[0][0]
        return int(np.gcd.reduce(np.concatenate([[first], *(span[span != first] for span in spans)])))

    def means(self, edges: Ticks) -> Array:
        """The time-weighted mean between each two edges. It is NaN if any part has no value."""
        first = int(np.searchsorted(self.starts, edges[0]))
        rows = slice(first, first + len(edges) - 1)
        if np.array_equal(self.starts[rows], edges[:-1]) and np.array_equal(self.ends[rows], edges[1:]):
            return self.values[rows].copy()
        cuts = np.concatenate([edges, self.starts, self.ends])
        cuts = np.sort(cuts[(cuts >= edges[0]) & (cuts <= edges[-1])], kind="stable")
        cuts = cuts[np.append(True, np.diff(cuts) > 0)]
        row = np.searchsorted(self.starts, cuts[:-1], side="right") - 1
        pieces = np.where((row >= 0) & (cuts[:-1] < self.ends[row]), self.values[row], np.nan)
        firsts = np.searchsorted(cuts, edges[:-1])
        means = np.add.reduceat(pieces * np.diff(cuts), firsts) / np.diff(edges)
        # Rounding must not lift the mean of equal values above them, and so above a limit that they meet.
        return np.clip(means, np.minimum.reduceat(pieces, firsts), np.maximum.reduceat(pieces, firsts))


NO_STAMPS: Ticks = np.empty(0, np.int64)
