"""The time of each row of a table, from its time columns and whatever the file says about them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydromod.data.clocks import NO_OFFSET, readings, skipped_elsewhere
from hydromod.data.intervals import Intervals, Stamps, intervals_of
from hydromod.data.readers.stamps.customs import Custom, custom_of
from hydromod.data.readers.stamps.dates import ORDER_NAMES, read_dates
from hydromod.data.readers.stamps.periods import first_number, numbered_stamps, period_lengths, read_labels
from hydromod.data.readers.stamps.spelling import BAD_CLOCK, Fields
from hydromod.data.readers.stamps.time_columns import TimeColumns
from hydromod.data.readers.stamps.zone_names import ABBREVIATIONS, is_zone_key, zone_in_titles
from hydromod.data.readers.table import Table, listed, squeezed
from hydromod.data.source import FileSeries
from hydromod.data.track import DAY, HOUR, MINUTE, RowError, Ticks, stamp_text, ticks
from hydromod.spec import Array, brief


class Defaults(NamedTuple):
    """What the plant supplies where a file is silent."""

    zone: str = "UTC"
    step: int = HOUR  # for a single stamp, or for rows with none


_SAYS_END = re.compile(r"\b(?:stamps?|times?)\b.{0,40}\bend of\b|\b(?:interval|period|hour)[- ]ending\b", re.IGNORECASE)


@dataclass
class Timing:
    table: Table
    columns: TimeColumns
    source: FileSeries
    defaults: Defaults
    zone: str = "UTC"
    date_order: str | None = None  # as the dates proved
    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def intervals(self, start: Fields, end: Fields, values: Array) -> Intervals:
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
        self._choose_zone(start, days + start.clock.clip(0), custom)
        step = self.source.step and ticks(self.source.step)
        if self.columns.number is None:
            stamps, rows = self._stamps(start, end, days, end_days, custom), np.arange(len(values))
            if ((start.clock >= DAY) & (end.clock > DAY)).any():
                stamps, rows = self._counted(days, start, end, values)
        else:
            stamps, rows = self._numbered(days, values, step or (custom and custom.period))
        try:
            lone = self.defaults.step
            found = intervals_of(stamps, values[rows], self.zone, step or None, lone, self.how, self.warnings)
        except RowError as error:
            error.rows = rows[error.rows].tolist()
            raise
        return found._replace(rows=rows[found.rows])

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

    def _choose_zone(self, start: Fields, wall: Ticks, custom: Custom | None) -> None:
        given = self.source.zone
        names = [ABBREVIATIONS[word] for word in sorted(start.zone_words)]
        region = next((name.region for name in names if name.region), None)
        if region and len(names) == 1 and (start.offset != NO_OFFSET).all():
            utc, (first, second) = wall - start.offset, readings(wall, region)
            if (wrong := (utc != first) & (utc != second)).any():
                if not given:
                    fixed = f"Etc/GMT{-names[0].hours:+}"
                    fix = f"Add `zone: {region}` for the clock on the wall, or `zone: {fixed}` for one offset all year"
                    raise self._about(f"names the time of the other season. {fix}", wrong.argmax())
                start.offset[:] = NO_OFFSET
        # A line such as `Time zone,UTC+1` passes for a header's row if it is as wide as the table.
        rows = self.table.header_rows if len(self.table.header_rows) > 1 else ()
        in_titles, unclear = zone_in_titles([*self.table.titles, *(row for row in rows if is_zone_key(row[0]))])
        stated = self.columns.zone or region or in_titles
        own = stated or (custom and custom.zone)
        if self.columns.has_twin:  # `zone` then describes the other clock
            given = None
        self.zone = given or own or self.defaults.zone
        if (start.offset != NO_OFFSET).all():
            self.how.append("stamps carry their offsets")
            return
        why = "as given" if given else "as the file says" if stated else "since the file names no zone"
        if unclear and not (given or own):
            why = "since the file's zone is not plain"
            self.warnings.append(f"its titles give the zone as {unclear}, and it is read in {self.zone}. Add `zone`")
        if custom and not (given or stated):
            why = f"as in {custom.market}"
        self.how.append(f"stamps in {self.zone}, {why}")
        if not (given or own) and (skipped := skipped_elsewhere(wall, self.zone)) is not None:
            self.warnings.append(
                f"has no row for {stamp_text(skipped)}, just when some clocks go forward. If its stamps follow such a "
                f"clock and not {self.zone}, add `zone`"
            )
        if given and own and not np.array_equal(readings(wall, given)[0], readings(wall, own)[0]):
            self.warnings.append(f"the file's own clock is {own}, but it is read in {given}, as `zone` says")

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
        counts_to_24 = (start.clock == DAY).any() and not (start.clock <= 0).any()
        says_so = any(_SAYS_END.search(" ".join(row)) for row in self.table.titles)
        by_custom = custom and custom.at_end and self.columns.zone is None
        stamps.at_end = bool(self.columns.at_end or counts_to_24 or says_so or by_custom)
        if self.source.stamped_at:
            stamps.at_end = self.source.stamped_at == "end"
        if stamps.at_end:
            self.how.append("each stamp ends its step")
        stamps.lengths = None if self.source.step else self._stated_resolution()
        return stamps

    def _counted(self, days: Ticks, start: Fields, end: Fields, values: Array) -> tuple[Stamps, Ticks]:
        """Intervals that run to `24-25` count the hours since midnight, whatever the clock shows."""
        self.how.append("hours counted from midnight")
        stamps, exists = numbered_stamps(days, start.clock.clip(0), ~np.isnan(values), self.zone, counted=False)
        lengths = (end.clock - start.clock) % DAY
        if not lengths.all():
            raise self._about("does not end after it starts", lengths.argmin())
        return Stamps(stamps.wall[exists], stamps.offset[exists], lengths=lengths[exists]), np.flatnonzero(exists)

    def _stated_resolution(self) -> Ticks | None:
        """The lengths in a column of codes such as PT15M."""
        for column, header in enumerate(self.table.headers):
            if "resolution" in squeezed(header):
                encoded = self.table.cells(column).dictionary_encode()
                codes = [re.fullmatch(r"PT([1-9]\d{0,3})([MH])", code) for code in encoded.dictionary.to_pylist()]
                if all(codes):
                    lengths = [int(code[1]) * (MINUTE if code[2] == "M" else HOUR) for code in codes if code]
                    return np.array(lengths)[encoded.indices.to_numpy()]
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
                message = "the length of an interval within the hour is not plain. Give it, as in `step: 15min`"
                raise RowError(message, part.argmax())
        is_hour = (columns.is_hour or part.any()) and number.max() <= 25
        stamped_at = self.source.stamped_at or ("end" if columns.at_end else None)
        first = first_number(number, stamped_at) if is_hour or stamped_at else min(int(number.min()), 1)
        if number.min() < first:
            raise RowError("hour 0 cannot end within its day", number.argmin())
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
        stamps, exists = numbered_stamps(days, since, ~np.isnan(values), self.zone, counted=not is_hour)
        if not exists.any():
            raise RowError("no hour or period lies within its day", 0)
        stated = (
            None if columns.minute is not None or (is_hour and not part.any() and self.source.step) else lengths[exists]
        )
        return Stamps(stamps.wall[exists], stamps.offset[exists], lengths=stated), np.flatnonzero(exists)


def _range_for_offset(start: Fields, end: Fields) -> None:
    """In `00:00-01:00`, `01:00-02:00` and so on, what looks like an offset moves with the hour: it is an end."""
    if len(start.offset) < 2 or not NO_OFFSET < start.offset[0] <= 0 or end.given.any():
        return
    lengths = (-start.offset - start.clock) % DAY
    if (
        len(np.unique(start.offset[:50])) > 1
        and np.isin(lengths, [minutes * MINUTE for minutes in (5, 10, 15, 30, 60)]).mean() > 0.9
    ):
        end.clock, start.offset = -start.offset, np.full_like(start.offset, NO_OFFSET)
