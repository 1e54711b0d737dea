"""What each column of a table seems to be: by its cells, and by the words of its header."""

import re

import numpy as np
import pyarrow.compute as pc

from hydromod.data.clocks import NO_OFFSET
from hydromod.data.readers.numbers import is_gap
from hydromod.data.readers.stamps.periods import LABEL
from hydromod.data.readers.stamps.serials import serial_dates
from hydromod.data.readers.stamps.spelling import kind_of, spell
from hydromod.data.readers.stamps.zone_names import ABBREVIATIONS, zone_for_column, zone_in
from hydromod.data.readers.table import Cells, Table, words_of

_TIME = "time|zeit(?:punkt|stempel)?|tid|utc|mtu|epoch|unix|ts|dat[oae]|day|dia|tag|datum|fecha|stamp|yyyymmdd"
_HOUR = "hours?|hr|h|hh|he|horas?|heures?|stunde|ora|uur|time|godzina|uhrzeit"
_PERIOD = "period[eo]?|sp|ptu|isp|mtu|slot|quarter|qh|cuarto|viertelstunde|interval"
_START = "from|von|anfang|inicio|desde|debut|fra|van"
_END = r"end|ende|to|bis|until|till?|fin|hasta|he|tot|slut\w*|eind\w*|koniec|intervallende"
_AROUND = "start|begin|beginning|ending|delivery|settlement|trading|opr|local|mess|valid|of|and|no|nr|number|index|ms|s"
_ONLY_TIME = re.compile(f"(?:(?:{'|'.join([_TIME, _HOUR, _PERIOD, _START, _END, _AROUND, *ABBREVIATIONS])}) ?){{1,6}}")
_NAMES = {
    "time": rf"\b({_TIME})\b|date|stamp",
    "hour": rf"\b({_HOUR})\b|hour(?!ly)",
    "period": rf"\b({_PERIOD})\b|period|interval",
    "start": rf"\b({_START})\b|start|begin",
    "end": rf"\b({_END})\b|ending|end(time|date)|(interval|period|delivery|hour|time)end",
    "aside": r"creat|publi|updat|issu|modif|chang|revis|export|download|retriev|\b(run|made|init|origin|reference)\b",
    "year": r"^(year|yr|yyyy|yy|ano|agno|anio|jahr|annee|anno)$",
    "month": r"^(month|mo|mm|mes|monat|mois|mese)$",
    "day": r"^(day|dy|dd|dia|tag|jour|giorno)$",
    "minute": r"^(minutes?|min|mi|mn|mm|minuto)$",
    "zone": r"zone|\btz\b|offset",
    "step": r"^(step|t|index|hours?|hr|h|hora|period|time|timestep|time step)$",
}


def header_says(header: str, name: str) -> bool:
    return re.search(_NAMES[name], words_of(header)) is not None


class ColumnKinds:
    """A kind is `stamp`, `date`, `clock`, `range` (two clocks), `count` (small whole numbers), or empty."""

    def __init__(self, table: Table, named: tuple[str, ...] | None) -> None:
        self.table, self.named = table, named is not None
        self.choices = [table.find(name) for name in named] if named else list(range(len(table.headers)))
        rows = [table.headers, *table.header_rows] if len(table.header_rows) > 1 else [table.headers]
        self.words = [[words_of(row[column]) for row in rows] for column in range(len(table.headers))]
        self.samples = {column: [c for c in table.sample(column) if not is_gap(c)] for column in self.choices}
        self._respelled: dict[int, Cells] = {}
        self.kinds = {column: self._kind(column) for column in self.choices}
        if not self.of_kind("stamp", "date"):
            self._find_serials()

    def says(self, column: int, name: str) -> bool:
        return any(re.search(_NAMES[name], words) for words in self.words[column])

    def says_only_time(self, column: int) -> bool:
        """True of `Delivery hour`, but not of `Day-ahead load`."""
        return self.named or any(map(_ONLY_TIME.fullmatch, self.words[column]))

    def cells(self, column: int) -> Cells:
        return self._respelled[column] if column in self._respelled else self.table.cells(column)

    def of_kind(self, *kinds: str) -> list[int]:
        return [column for column, kind in self.kinds.items() if kind in kinds]

    def _kind(self, column: int) -> str:
        few = self.samples[column][:7]
        if not few:
            return ""
        kinds = [kind_of(cell) for cell in few]
        if kind := kinds[0] or max(kinds, key=kinds.count):
            return _stamp_or_date(self.cells(column)) if kind == "date" else kind
        is_clock = all(re.fullmatch(r"[012]?\d\.[0-5][05]|[012]\d[0-5][05]", cell) for cell in few)
        if is_clock and self.says(column, "hour") and self.says_only_time(column):
            self._respelled[column] = pc.replace_substring_regex(self.cells(column), r"^(\d+)\.?(\d\d)$", r"\1:\2")
            return "clock"
        labels = [LABEL.fullmatch(cell) is not None for cell in few]
        return "count" if labels[0] and 2 * sum(labels) > len(few) else ""

    def _find_serials(self) -> None:
        for column in self.choices:
            few, is_named = self.samples[column][:7], self.says_only_time(column)
            dates = serial_dates(self.cells(column), few, is_named) if few and (is_named or column == 0) else None
            if dates is not None:
                self._respelled[column], self.kinds[column] = dates, _stamp_or_date(dates)

    def variety(self, columns: list[int]) -> int:
        """How many different times the first rows have."""
        return len(set(zip(*(self.cells(column)[:200].to_pylist() for column in columns), strict=True)))

    def zone_of(self, *columns: int) -> str | None:
        headers = [self.table.headers[column] for column in columns]
        zones = (zone_in(header) or zone_for_column(self.table.titles, header) for header in headers)
        return next(filter(None, zones), None)

    def certainty(self, column: int) -> int:
        """2 for stamps that are moments by themselves, 1 for those of a named zone, and else 0."""
        zone = self.zone_of(column)
        has_offset = spell(self.cells(column)[:1])[0].offset[0] != NO_OFFSET
        return 2 if has_offset or (zone or "").startswith("UTC") else int(zone is not None)

    def numbers(self, column: int) -> list[int]:
        return [int(label[1]) for label in map(LABEL.fullmatch, self.samples[column]) if label]

    def counts_up(self, column: int) -> bool:
        numbers = np.unique(self.numbers(column))
        return bool(len(numbers) > 2 and numbers[-1] <= 300 and np.median(np.diff(numbers)) == 1)


def _stamp_or_date(cells: Cells) -> str:
    """Spreadsheets and databases write a plain date as its midnight."""
    has_hours = any((part.clock > 0).any() for rows in (200, len(cells)) for part in spell(cells[:rows]))
    return "stamp" if has_hours else "date"
