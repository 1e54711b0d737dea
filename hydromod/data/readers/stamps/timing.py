"""The time of each row of a table, from its time columns and whatever the file says about them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydromod.data.clocks import NO_OFFSET, is_at_a_change, offsets_at, readings
from hydromod.data.intervals import MARKET_STEPS, Intervals, Stamps, intervals_of
from hydromod.data.readers.stamps.column_kinds import header_says
from hydromod.data.readers.stamps.customs import Custom, custom_of
from hydromod.data.readers.stamps.dates import ORDER_NAMES, read_dates
from hydromod.data.readers.stamps.periods import first_number, numbered_stamps, period_lengths, read_labels
from hydromod.data.readers.stamps.spelling import BAD_CLOCK, Fields
from hydromod.data.readers.stamps.time_columns import TimeColumns
from hydromod.data.readers.stamps.zone_names import ABBREVIATIONS, is_zone_key, other_zone_in, zone_in_titles
from hydromod.data.readers.table import Table, listed, matches, squeezed
from hydromod.data.source import FileSeries
from hydromod.data.track import DAY, HOUR, MINUTE, RowError, Ticks, stamp_text, ticks
from hydromod.errors import InputError
from hydromod.spec import Array, brief

_SAYS_END = re.compile(
    r"(?i)(?:stamp(?:s|ed)?|\btimes?)\b.{0,40}\bend of\b|\b(?:interval|period|hour)[- ]ending\b|intervallende"
    r"|over the preceding (?:hour|interval|period)|ende des intervall"
    r"|fin(?:al)? del? (?:la |l')?(?:p[eé]r[ií]od|interval)"
)
_SAYS_MIDDLE = re.compile(r"\b(?:time)?stamps?\b.{0,40}\b(?:middle|cent(?:re|er)|mid-?point) of\b", re.IGNORECASE)


@dataclass
class Timing:
    table: Table
    columns: TimeColumns
    source: FileSeries
    zone: str  # the plant's, until the file or a key gives another
    how: list[str]
    date_order: str | None = None  # as the dates proved

    def intervals(self, start: Fields, end: Fields, values: Array, lone_step: int) -> Intervals:
        custom = custom_of(self.table.headers)
        self.how.append(f"time from {listed(self.table.headers[column] for column in self.columns.used)}")
        _range_for_offset(start, end)
        if (wrong := (start.clock == BAD_CLOCK) | ((start.clock > DAY) & (end.clock <= DAY))).any():
            raise self._about("has no such time of day", wrong.argmax())
        if (wrong := (start.offset != NO_OFFSET) & (np.abs(start.offset) > 14 * HOUR)).any():
            raise self._about("has an offset that no zone has", wrong.argmax())
        if self.columns.number is not None:
            start.offset[:] = NO_OFFSET
        days, end_days = self._days(start, end, custom and custom.date_order)
        is_zone_known = self._choose_zone(start, days + start.clock.clip(0), custom)
        step = self.source.step and ticks(self.source.step)
        if self.columns.number is None:
            stamps, rows = self._stamps(start, end, days, end_days, custom), np.arange(len(values))
            if ((start.clock >= DAY) & (end.clock > DAY)).any():
                stamps, rows = self._counted(days, start, end, values)
        else:
            stamps, rows = self._numbered(days, values, step or (custom and custom.period))
        try:
            found = intervals_of(stamps, values[rows], self.zone, step or None, lone_step, self.how)
        except RowError as error:
            error.rows = rows[error.rows].tolist()
            raise
        if not is_zone_known and not np.array_equal(found.starts[1:], found.ends[:-1]):
            self._refuse_another_clock(found)
        return found._replace(rows=rows[found.rows])

    def _refuse_another_clock(self, found: Intervals) -> None:
        """Local stamps taken for UTC lack the hour that spring skips. UTC taken for local lacks the repeated one."""
        starts, ends = np.sort(found.starts), np.sort(found.ends)
        holes = ends[:-1][starts[1:] - ends[:-1] == HOUR]
        holes = holes[is_at_a_change(holes, self.zone)]
        # Stamps that came through the zone's spring without a value in the skipped hour are on its clock.
        if len(holes) and not (np.diff(offsets_at(starts, self.zone)) > 0).any():
            cause = f"has no row for {stamp_text(holes[0], self.zone)}, just when clocks change, and names no zone"
            raise InputError(f"{cause}. Give the `zone` that its stamps follow, even if that is {self.zone}")

    def _about(self, message: str, row: int | np.integer) -> RowError:
        return RowError(f"{self._quoted(row)} {message}", row)

    def _quoted(self, row: int | np.integer) -> str:
        assert self.columns.text is not None
        return brief(self.columns.text[int(row)].as_py())

    def _days(self, start: Fields, end: Fields, usual_order: str | None) -> tuple[Ticks, Ticks]:
        """The midnight before each start and each end."""
        dates = np.stack([start.style, start.year, start.month, start.day])
        per_row = 2 if end.style.any() else 1
        if per_row == 2:
            ends = np.where(end.style != 0, np.stack([end.style, end.year, end.month, end.day]), dates)
            dates = np.stack([dates, ends], axis=2).reshape(4, -1)
        within_days = self.columns.number is not None or bool((start.clock > 0).any())
        try:
            days, self.date_order = read_dates(dates, self.source.date_order, usual_order, within_days)
        except RowError as error:
            error.rows = [error.rows[0] // per_row]
            error.args = (f"{self._quoted(error.rows[0])} {error}",)
            raise
        if self.date_order:
            self.how.append(f"dates with the {ORDER_NAMES[self.date_order]}")
        return days[::per_row] * DAY, days[per_row - 1 :: per_row] * DAY

    def _choose_zone(self, start: Fields, wall: Ticks, custom: Custom | None) -> bool:
        """Whether the file or a key tells it."""
        given = None if self.columns.has_twin else self.source.zone  # `zone` then describes the other clock
        names = [ABBREVIATIONS[word] for word in sorted(start.zone_words)]
        region = next((name.region for name in names if name.region), None)
        if region and len(names) == 1 and (start.offset != NO_OFFSET).all():
            utc, (first, second) = wall - start.offset, readings(wall, region)
            if (wrong := (utc != first) & (utc != second)).any():
                if not self.source.zone:
                    fixed = f"Etc/GMT{-names[0].hours:+}"
                    fix = f"Add `zone: {region}` for the clock on the wall, or `zone: {fixed}` for one offset all year"
                    raise self._about(f"names the time of the other season. {fix}", wrong.argmax())
                start.offset[:] = NO_OFFSET
        # A line such as `Time zone,UTC+1` passes for a header's row if it is as wide as the table.
        rows = self.table.header_rows if len(self.table.header_rows) > 1 else ()
        in_titles, unclear = zone_in_titles([*self.table.titles, *(row for row in rows if is_zone_key(row[0]))])
        stated = self.columns.zone or region or in_titles
        own = stated or (custom and custom.zone)
        self.zone = given or own or self.zone
        if (start.offset != NO_OFFSET).all():
            self.how.append("stamps carry their offsets")
            return True
        unclear = other_zone_in(self.table.headers[self.columns.used[-1]]) or unclear
        if unclear and not (given or self.columns.zone or region):
            raise InputError(f"states its zone as {unclear}, which is not understood. Give `zone`, as Area/City")
        usual = f"as in {custom.market}" if custom else "since the file names no zone"
        self.how.append(f"stamps in {self.zone}, {'as given' if given else 'as the file says' if stated else usual}")
        return bool(given or own)

    def _stamps(self, start: Fields, end: Fields, days: Ticks, end_days: Ticks, custom: Custom | None) -> Stamps:
        stamps = Stamps(days + start.clock.clip(0), start.offset)
        if end.given.all():
            stamps.end_wall, stamps.end_offset = end_days + end.clock.clip(0), end.offset
            # An end with no date that lies before its start is on the next day, unless the clocks just went back.
            back = stamps.wall - stamps.end_wall
            went_back = np.less(*readings(stamps.wall, self.zone)) & (back < HOUR)
            stamps.end_wall += DAY * ((end.style == 0) & (back >= 0) & ~went_back)
            stamps.end_wall = np.where(end.clock == BAD_CLOCK, stamps.wall - DAY, stamps.end_wall)
            return stamps
        stamps.lengths = None if self.source.step else self._stated_resolution()
        marks = self.source.stamped_at or self._what_stamps_mark(start, stamps, custom)
        stamps.at_end = marks == "end"
        if marks != "start":
            self.how.append(f"each stamp marks its step's {marks}")
        if marks == "middle":
            spacing = np.diff(np.unique(stamps.wall)).astype(float)
            usual = int(np.median(spacing)) if len(spacing) else 0
            stamps.wall = stamps.wall - (ticks(self.source.step) if self.source.step else usual) // 2
        is_one_day = (start.clock < 0).all() and start.day[0] != 1 and not np.ptp(days)  # the 1st may stand for a month
        if is_one_day and marks == "start" and not self.source.step:
            stamps.end_wall, stamps.end_offset = stamps.wall + DAY, stamps.offset
        return stamps

    def _what_stamps_mark(self, start: Fields, stamps: Stamps, custom: Custom | None) -> str:
        titles = "\n".join(" ".join(row) for row in self.table.titles)
        counts_to_24 = (start.clock == DAY).any() and not (start.clock <= 0).any()
        by_custom = custom and custom.at_end and self.columns.zone is None
        if self.columns.at_end or counts_to_24 or by_custom or _SAYS_END.search(titles):
            return "end"
        if _SAYS_MIDDLE.search(titles):
            return "middle"
        first, last = int(stamps.wall.min()), int(stamps.wall.max())
        spacing = np.abs(np.diff(stamps.wall[:1000]))
        if not spacing.any() or header_says(self.table.headers[self.columns.used[-1]], "start"):
            return "start"
        step, hours = spacing[spacing > 0].min(), {first % DAY / HOUR}
        if stamps.offset[0] != NO_OFFSET:  # noon in UTC may be the plant's midnight, or the reverse
            utc = stamps.wall[:1] - stamps.offset[:1]
            hours.add(int((utc + offsets_at(utc, self.zone))[0]) % DAY / HOUR)
        if abs(step - DAY) <= HOUR and 0 not in hours and any(10 <= hour <= 14 or hour > 23.8 for hour in hours):
            cause = f"has a row for each day, stamped as in {self._quoted(0)}, which may be the day's middle or end"
        elif step <= HOUR and first % DAY == step and last % DAY == 0:
            cause = "runs from one step after midnight to midnight, as stamps do that end their step"
        else:
            return "start"
        raise InputError(f"{cause}. Say what they mark with `stamped_at`: start, middle or end")

    def _counted(self, days: Ticks, start: Fields, end: Fields, values: Array) -> tuple[Stamps, Ticks]:
        """Intervals that run to `24-25` count the hours since midnight, whatever the clock shows."""
        self.how.append("hours counted from midnight")
        stamps, rows = numbered_stamps(days, start.clock.clip(0), ~np.isnan(values), self.zone, counted=False)
        lengths = (end.clock - start.clock) % DAY
        if not lengths.all():
            raise self._about("does not end after it starts", lengths.argmin())
        return replace(stamps, lengths=lengths[rows]), rows

    def _stated_resolution(self) -> Ticks | None:
        """The lengths in a column of codes such as PT15M."""
        for column in (n for n, header in enumerate(self.table.headers) if "resolution" in squeezed(header)):
            if matches(self.table.cells(column), r"^PT[1-9]\d{0,3}[MH]$").all():
                codes = self.table.cells(column).dictionary_encode()
                return pd.to_timedelta(codes.dictionary.to_pylist()).as_unit("us").asi8[codes.indices.to_numpy()]
        return None

    def _numbered(self, days: Ticks, values: Array, period: int | None) -> tuple[Stamps, Ticks]:
        columns = self.columns
        assert columns.number is not None
        number, part = read_labels(self.table.cells(columns.number))
        parts = 4
        if columns.part is not None:
            part = read_labels(self.table.cells(columns.part))[0]
            parts = HOUR // period if period else 4 if part.max() <= 4 else 12
            if part.min() < 1 or part.max() > parts or not (period or part.max() == parts):
                message = "the length of an interval within the hour is not clear. Give it, as in `step: 15min`"
                raise RowError(message, part.argmax())
        is_hour = (columns.is_hour or part.any()) and number.max() <= 25
        stamped_at = self.source.stamped_at or ("end" if columns.at_end else None)
        if stamped_at == "middle":
            raise InputError("numbers its hours or periods, so `stamped_at` can only be start or end")
        first = first_number(number, stamped_at) if is_hour or stamped_at else min(int(number.min()), 1)
        if number.min() < first:
            raise RowError(
                "hour 0 cannot end within its day. If hours count from 0, give `stamped_at: start`", number.argmin()
            )
        self.how.append(f"{'hours' if is_hour else 'periods'} counted from {first}")
        lengths = np.full_like(days, HOUR if is_hour else period or 0)
        if not lengths.any():
            lengths = period_lengths(days, number - first)
        since = (number - first) * lengths
        if part.any():
            lengths = np.where(part > 0, HOUR // parts, HOUR)
            since += (part - 1).clip(0) * lengths
        if columns.minute is not None:
            since += read_labels(self.table.cells(columns.minute))[0] * MINUTE
        stamps, rows = numbered_stamps(days, since, ~np.isnan(values), self.zone, counted=not is_hour)
        is_spaced_otherwise = columns.minute is not None or (is_hour and not part.any() and self.source.step)
        return stamps if is_spaced_otherwise else replace(stamps, lengths=lengths[rows]), rows


def _range_for_offset(start: Fields, end: Fields) -> None:
    """In `00:00-01:00`, `01:00-02:00` and so on, what looks like an offset moves with the hour: it is an end."""
    if len(start.offset) < 2 or not NO_OFFSET < start.offset[0] <= 0 or end.given.any():
        return
    lengths = (-start.offset - start.clock) % DAY
    if len(np.unique(start.offset[:50])) > 1 and np.isin(lengths, MARKET_STEPS).mean() > 0.9:
        end.clock, start.offset = -start.offset, np.full_like(start.offset, NO_OFFSET)
