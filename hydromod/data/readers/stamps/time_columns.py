"""Which columns hold the time, judged by their cells first and their headers second."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydromod.data.clocks import NO_OFFSET
from hydromod.data.readers.numbers import is_number
from hydromod.data.readers.stamps.column_kinds import ColumnKinds
from hydromod.data.readers.stamps.spelling import kind_of, month_of, spell
from hydromod.data.readers.stamps.zone_names import ABBREVIATIONS
from hydromod.data.readers.table import NOT_READ, Cells, Table, listed, words_of
from hydromod.data.readers.titles import DATE, IS_ASIDE, sentences_of
from hydromod.data.track import DAY, HOUR
from hydromod.errors import InputError
from hydromod.spec import brief

_ZONE_CELL = "|".join([*ABBREVIATIONS, r"(utc)?[-+]\d\d:\d\d"])
BY_POSITION = "To take the rows in order, one for each step, add `time_column: []`"


@dataclass
class TimeColumns:
    """`text` has a stamp or an interval for each row, or a date if `number` counts the hours or periods in it."""

    text: Cells | None = None
    used: list[int] = field(default_factory=list)
    others: list[int] = field(default_factory=list)  # that are about time too, and so hold no values
    number: int | None = None
    is_hour: bool = False
    part: int | None = None  # counts the intervals within an hour
    minute: int | None = None
    at_end: bool = False
    zone: str | None = None  # by the header
    has_twin: bool = False  # another clock stands beside it
    across: list[int] = field(default_factory=list)  # columns whose headers are times, which the rows lack


def find_time(table: Table, named: tuple[str, ...] | None) -> TimeColumns:
    """The time of a table, from the columns that the user named or else from any."""
    return TimeColumns() if named == () else _Search(table, named).find()


def _joined(*parts: Cells, between: str = " ") -> Cells:
    return pc.utf8_trim(pc.binary_join_element_wise(*parts, between), " -")


class _Search(ColumnKinds):
    def find(self) -> TimeColumns:
        stamps, apart = self.lone_interval() or self.of_kind("stamp"), self.from_dates()
        likely = self.row_times(stamps, self.variety(apart.used) if len(apart.used) > 1 else 0)
        if likely or (stamps and apart.text is None):
            found = self.from_stamps(likely or stamps)
        elif apart.text is not None:
            found = apart
        else:
            return self.no_time()
        if found.number is None and all(self.kinds[column] in ("date", "count", "") for column in found.used):
            found.across = self.headed_by_times(with_dates=False)
        found.others = [*apart.used, *self.of_kind("stamp", "date", "clock", "range")]
        return found

    def headed_by_times(self, with_dates: bool) -> list[int]:
        """Columns for one hour, day or month each. One of them alone is no series."""
        headers = {column: self.table.headers[column] for column in self.choices if not self.named}
        dated = rf"{DATE}|\b\d\d?/\d\d\b|\b\d\d\.\d\d\." if with_dates else "$^"
        found = [n for n, name in headers.items() if kind_of(name) in ("clock", "range") or re.search(dated, name)]
        months = [n for n, name in headers.items() if name.isalpha() and month_of(words_of(name))]
        stems = {n: re.sub(r"\d+", "0", name.lower()) for n, name in headers.items() if re.search(r"\d", name)}
        # With no dates beside them, numbered columns are more likely scenarios.
        hours = [n for n, stem in stems.items() if not with_dates or re.search(r"(\b|_)(he?|hour|hora)[ _]?0", stem)]
        hours = hours if len(hours) in (24, 25, 48, 96) and len({stems[n] for n in hours}) == 1 else []
        return found + hours + (months if len(months) >= 12 else [])

    def lone_interval(self) -> list[int]:
        """The start and end of a table's only row. Either would pass for a date if it is at midnight."""
        timed = [it for it in self.of_kind("stamp", "date") if len(self.cells(it)) == 1 and ":" in self.samples[it][0]]
        return timed if all(len(side) == 1 for side in self.split_ends(timed)) else []

    def row_times(self, columns: list[int], rival: int = 0) -> list[int]:
        """Without the columns that say when the data was made: their header tells, or that they seldom change."""
        if not self.named:
            columns = [column for column in columns if not self.says(column, "aside")]
        if len(columns) < 2 and not rival:
            return columns
        variety = {column: self.variety([column]) for column in columns}
        return [column for column in columns if variety[column] > 0.6 * max(rival, *variety.values())]

    def split_ends(self, columns: list[int]) -> tuple[list[int], list[int]]:
        ends = [column for column in columns if self.says(column, "end") and not self.says(column, "start")]
        if self.named and len(columns) == 2 and not ends:
            ends = columns[1:]
        return [column for column in columns if column not in ends], ends

    def from_stamps(self, columns: list[int]) -> TimeColumns:
        starts, ends = self.split_ends(columns)
        rivals = starts or ends
        best = max(rivals, key=self.certainty) if len(rivals) > 1 else rivals[0]
        if any(not self.same_time(best, other) for other in rivals if other != best):
            raise self.which(rivals)
        if starts and ends and self.certainty(surest := max(ends, key=self.certainty)) > 0 == self.certainty(best):
            # The other column may be the same end on the local clock.
            text = self.with_zone(self.cells(surest))
            return TimeColumns(text, [surest], at_end=True, zone=self.zone_of(surest), has_twin=True)
        found = TimeColumns(self.with_zone(self.cells(best)), [best], at_end=not starts, zone=self.zone_of(best))
        found.has_twin = len(rivals) > 1 and found.zone is not None
        ends = [end for end in ends if self.certainty(end) == self.certainty(best) or len(columns) == 2]
        ends = [end for end in ends if self.zone_of(end) in (None, found.zone)]
        if starts and ends and self.variety(ends[:1]) > 0.6 * self.variety([best]):
            if self.on_two_clocks(best, ends[0]):
                if not (self.certainty(best) and self.says(best, "start")):
                    raise self.which([ends[0], best])
                return found
            found.text = _joined(found.text, self.cells(ends[0]), between=" - ")
            found.used.append(ends[0])
        return found

    def on_two_clocks(self, start: int, end: int) -> bool:
        """Whether the ends lie a steady time after the starts that is too long for a row."""
        one, two = (spell(self.cells(column)[:200])[0] for column in (start, end))
        both = (one.clock >= 0) & (two.clock >= 0) & (two.offset == NO_OFFSET)
        shifts = np.unique((two.clock - one.clock)[both] % DAY)
        steps = np.abs(np.diff(one.clock[both]))[(np.diff(one.day[both]) == 0) & (np.diff(one.month[both]) == 0)]
        if not 0 < len(shifts) <= 2:
            return False
        if steps.any():
            return bool(shifts.min() > steps[steps > 0].min())
        return bool(self.variety([start]) == 1 and not self.says(start, "start") and shifts.min() > HOUR)

    def same_time(self, best: int, other: int) -> bool:
        """Whether `other` is merely a second clock beside the one that is surer."""
        one, two = (spell(self.cells(column)[:200])[0] for column in (best, other))
        both = one.given & two.given
        shifts = np.unique((one.clock.clip(0) - two.clock.clip(0))[both] % DAY)
        same_days = ((one.day == two.day) | (one.day == two.month))[both].all()
        if same_days and not shifts.any():
            return True
        if self.certainty(other) == 2:  # then both are sure, and must be on different clocks
            differ = self.zone_of(best) != self.zone_of(other) or (one.offset != two.offset)[both].any()
            return bool(differ and len(shifts) <= 2)
        return len(shifts) <= 2 and self.certainty(best) > 0

    def which(self, columns: list[int]) -> InputError:
        headers = [self.table.headers[column] for column in columns]
        fix = f"Name one, as in `time_column: {brief(headers[0])}`, and give its `zone`"
        return InputError(f"the time could be in {listed(headers)}, which may follow different clocks. {fix}")

    def with_zone(self, text: Cells) -> Cells:
        for column in range(len(self.words)):
            sample = self.table.sample(column, 5) if self.says(column, "zone") else []
            if sample and all(re.fullmatch(_ZONE_CELL, cell.lower()) for cell in sample):
                return _joined(text, self.table.cells(column))
        return text

    def date_text(self) -> tuple[Cells | None, list[int]]:
        dates = self.row_times(self.of_kind("date")) or self.of_kind("date")
        starts, ends = self.split_ends(dates)
        if dates:
            first, *others = starts or ends
            if any(self.samples[other] != self.samples[first] for other in others):
                raise self.which([first, *others])
            return self.cells(first), [first]
        numeric = [column for column in self.choices if self.kinds[column] in ("count", "")]
        parts = [next((c for c in numeric if self.says(c, name)), None) for name in ("year", "month", "day")]
        used = [column for column in parts if column is not None]
        if len(used) < 3 and self.named:
            used = numeric[:3]
        if len(used) < 3:
            return None, []
        return _joined(*(pc.replace_substring_regex(self.cells(c), r"\.0$", "") for c in used), between="-"), used

    def from_dates(self) -> TimeColumns:
        try:
            date, used = self.date_text()
        except InputError:
            if self.of_kind("stamp"):
                return TimeColumns()
            raise
        if date is None:
            return TimeColumns()
        found = TimeColumns(date, used)
        clocks = [column for column in self.of_kind("clock", "range") if self.named or not self.says(column, "aside")]
        # Merged cells give the date once for each day.
        day = pc.fill_null(pc.fill_null_forward(pc.if_else(pc.equal(date, ""), pa.scalar(None, pa.string()), date)), "")
        if clocks:
            self.add_clock(found, day, clocks)
        elif self.named or len(day) <= 3 or len(day[:200].unique()) < len(day[:200]):
            self.add_number(found, day)
        found.zone = self.zone_of(*reversed(found.used))
        return found

    def add_clock(self, found: TimeColumns, day: Cells, clocks: list[int]) -> None:
        starts, ends = self.split_ends(clocks)
        first, *others = starts or ends
        if others:
            raise self.which([first, *others])
        clock = self.cells(first)
        if self.kinds[first] == "range":
            clock = pc.replace_substring_regex(clock, r"\s*[-–]\s*", " - ")
        day = pc.replace_substring_regex(day, r"[T ]0?0:00(:00(\.0+)?)?Z?$| 12:00(:00)? AM$", "")
        found.text = self.with_zone(_joined(pc.if_else(pc.equal(clock, ""), found.text, day), clock))
        found.used.append(first)
        found.at_end = not starts
        if starts and ends and self.kinds[first] == "clock":
            if self.zone_of(ends[0]) not in (None, self.zone_of(first)) and self.on_two_clocks(first, ends[0]):
                raise self.which([ends[0], first])
            found.text = _joined(found.text, self.cells(ends[0]), between=" - ")
            found.used.append(ends[0])

    def add_number(self, found: TimeColumns, day: Cells) -> None:
        counts = [column for column in self.of_kind("count") if column not in found.used]
        counts = [it for it in counts if self.says_only_time(it) or self.says(it, "minute") or self.counts_up(it)]
        periods = [column for column in counts if self.says(column, "period")]
        hours = [column for column in counts if self.says(column, "hour") and column not in periods]
        unnamed = [column for column in counts if self.named or column == found.used[-1] + 1 < len(self.words) - 1]
        if not (numbers := hours or periods or unnamed):
            return
        found.number, found.is_hour = numbers[0], bool(hours)
        found.text = pc.if_else(pc.equal(self.cells(numbers[0]), ""), found.text, day)
        found.at_end = self.says(numbers[0], "end")
        if self.named and len(unnamed) == 2 and not (hours or periods):
            found.is_hour, found.minute = True, unnamed[1]
        if hours:
            found.minute = next((column for column in counts if self.says(column, "minute")), None)
            found.part = periods[0] if periods and found.minute is None else None
        found.used += [column for column in (found.number, found.minute, found.part) if column is not None]

    def no_time(self) -> TimeColumns:
        """Rows are taken by position only if nothing in the file looks like a time that was not understood."""
        if across := self.headed_by_times(with_dates=True):
            raise InputError(f"its times run across, as in column {brief(self.table.headers[across[0]])}. {NOT_READ}")
        for column in self.choices:
            self.refuse_date_in_parts(column)
        for column in self.choices:
            header, sample = brief(self.table.headers[column]), self.samples[column]
            is_text = bool(sample) and not is_number(sample[0]) and self.kinds[column] == ""
            looks_so = is_text and re.search(r"\d[-/:]\d", sample[0])
            is_step = column == 0 and self.kinds[0] == "count" and self.says(0, "step") and len(self.choices) > 1
            if self.kinds[column] in ("clock", "range"):
                cause = "has times of day, but no column has a date"
            elif self.named or looks_so or (is_text and self.says(column, "time") and re.search(r"\d", sample[0])):
                cause = f"holds {brief(sample[0]) if sample else 'nothing'}, which is no date that can be read"
            elif is_step and (((moves := np.diff(self.numbers(0))) != 1) & (moves > -22)).any():
                cause = "does not count up by one, and there are no dates"
            else:
                continue
            raise InputError(f"column {header} {cause}. {BY_POSITION if self.is_in_order(column) else NOT_READ}")
        fills_a_day = any(map(self.says_only_time, self.of_kind("count"))) or len(self.table.lines) in (24, 48, 96)
        for sentence in sentences_of(self.table.titles):
            is_meant = fills_a_day or re.search(r"(?i)\b(?:from|start\w*|for|day|period)\b|delivery", sentence)
            is_of_the_export = IS_ASIDE.search(sentence) and "deliver" not in sentence
            if (date := re.search(DATE, sentence)) and is_meant and not is_of_the_export:
                raise InputError(f"its date, {date[0]}, stands only above the table. {NOT_READ}")
        is_counter = self.says(0, "step") or (self.table.header_rows and self.table.headers[0] == "#1")
        return TimeColumns(others=[0] if is_counter and self.kinds[0] == "count" and len(self.choices) > 1 else [])

    def is_in_order(self, column: int) -> bool:
        """Whether each row is the step after the last, as far as labels that are no dates can show."""
        cells = self.cells(column)[:200]
        if self.kinds[column] == "":
            return len(cells.unique()) == len(cells)
        steps = self.numbers(column) if self.kinds[column] == "count" else spell(cells)[0].clock
        moves = np.unique(np.diff(steps))
        return len(self.samples[column]) == len(cells[:100]) and (moves >= 0).sum() == (moves > 0).sum() == 1

    def refuse_date_in_parts(self, first: int) -> None:
        patterns = (r"(19|20)\d\d", r"0?[1-9]|1[0-2]", r"0?[1-9]|[12]\d|3[01]")
        samples = [self.samples.get(first + n) or [""] for n in range(3)]
        if self.named:
            return
        if all(re.fullmatch(part, cell) for part, cells in zip(patterns, samples, strict=True) for cell in cells):
            is_daily = self.variety([first + 2]) >= len(samples[2]) / 2
            names = self.table.headers[first : first + (3 if is_daily or not self.kinds.get(first + 3) else 4)]
            raise InputError(f"its rows seem to be dated by year, month and day. Add `time_column: {names!r}`")
