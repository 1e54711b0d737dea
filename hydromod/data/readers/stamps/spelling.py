"""Cells to the fields of a date, a time of day and an offset, however they are spelled.

A column has many cells but few shapes, a shape being a cell with every digit written as 0. Each shape is parsed once,
and then the digits of all its cells are picked from the same places at once.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hydromod.data.clocks import NO_OFFSET
from hydromod.data.readers.stamps.zone_names import ABBREVIATIONS
from hydromod.data.readers.table import Cells, raw
from hydromod.data.track import HOUR, MINUTE, SECOND, Mask, Ticks

NO_CLOCK = -1
BAD_CLOCK = -2
CERTAIN = 1  # the style of a date whose order is plain. Other styles are the separator's code, negative for yy

_MONTHS = [  # English, German, Spanish, French, Italian, Portuguese, Dutch and Nordic beginnings
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|abr|avr", "may|mai|mag|mei|maj", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ago|aou", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic|des"),
]
_WORD = r"[a-z\x80-\xff]{3,12}"
_DATES = [
    re.compile(rf"(?:{_WORD}\.?,? +)??{pattern}(?!0)")  # after a weekday, perhaps
    for pattern in (
        r"(?P<year>0000)(?P<_>[-/.]) ?(?P<month>00?)(?P=_) ?(?P<day>00?)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t :_]00?(?:[: ]|00|z|$))",
        r"(?P<day>00?)(?P<separator>[-/.]) ?(?P<month>00?)(?P=separator) ?(?P<year>0000|00)",
        r"(?P<day>00?)(?P<separator> )(?P<month>00?) (?P<year>0000)",
        rf"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*(?:de )?(?P<name>{_WORD})[-/., ]*(?:de )?(?P<year>0000|00)",
        rf"(?P<name>{_WORD})[-/. ]+(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
        rf"(?P<year>0000)[-/ ](?P<name>{_WORD})[-/ ](?P<day>00?)",
        r"(?P<year>0000)-(?P<month>00)$",
        rf"(?P<name>{_WORD})[-. ]+(?P<year>0000)$",
    )
]
_HALF = r"(?: *(?P<half>[ap])\.? ?m\b\.?)?(?: ?(?:h|uhr)\b)?"
_CLOCKS = [
    re.compile(rf"(?P<hour>00?)[ab]?[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:](?P<tenth>0)0*)?)?{_HALF}"),
    re.compile(r"(?P<hour>00)(?P<minute>00)(?P<second>00)?"),
    re.compile(rf"(?P<hour>00?){_HALF}"),
]
_BEFORE_CLOCK = re.compile(r"t|\.?,? +(?:- +|at |kl\.? )?|[_:,-]")
_ZONE = re.compile(
    r" *\(?(?:(?:utc|gmt)? ?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?: \(?[a-z]{3,5})?"
    rf"|(?P<word>{'|'.join(ABBREVIATIONS)})\b)\)?(?:\[[a-z_/]+\])?"
)
_UNTIL = re.compile(r" *(?:-+|/|to|bis|a) *")
_SAME_LENGTH = {"\xa0": "  ", "\u202f": "   ", "–": " - ", "—": " - ", "−": "  -"}
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class _Point(NamedTuple):
    """Where a shape keeps its digits, and the words beside them."""

    spans: dict[str, tuple[int, int]]
    words: dict[str, str]


@dataclass
class Fields:
    """By row. Where the style is not `CERTAIN`, day, month and year are simply the first, second and third number."""

    style: np.ndarray  # 0 with no date
    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    clock: Ticks  # since midnight
    offset: Ticks
    zone_words: set[str] = field(default_factory=set)

    @classmethod
    def empty(cls, rows: int) -> "Fields":
        style, year, month, day = np.zeros((4, rows), np.int16)
        return cls(style, year, month, day, np.full(rows, NO_CLOCK), np.full(rows, NO_OFFSET))

    @property
    def given(self) -> Mask:
        return (self.style != 0) | (self.clock != NO_CLOCK)


def month_of(name: str) -> int:
    plain = unicodedata.normalize("NFKD", name.encode("latin-1").decode(errors="ignore")).encode("ascii", "ignore")
    return next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, plain.decode().lower())), 0)


def _points(shape: str, at: int) -> list[tuple[_Point, int]]:
    """Every way that a date, a time of day or both begin here, with where each ends. The fullest comes first."""
    ways: list[list[re.Match[str]]] = []
    dates = (date for pattern in _DATES if (date := pattern.match(shape, at)))
    date = next((date for date in dates if "name" not in date.groupdict() or month_of(date["name"])), None)
    gap = date and _BEFORE_CLOCK.match(shape, date.end())
    for pattern in _CLOCKS if gap or not date else ():
        if clock := pattern.match(shape, gap.end() if gap else at):
            parts = [date, clock] if date else [clock]
            zone = _ZONE.match(shape, clock.end())
            ways += [[*parts, zone], parts] if zone and (date or zone["sign"] != "-") else [parts]
    if date:
        ways.append([date])
    points = []
    for parts in ways:
        found = [(name, text, part) for part in parts for name, text in part.groupdict().items() if text]
        spans = {name: part.span(name) for name, text, part in found if text[0] == "0"}
        points.append((_Point(spans, {name: text for name, text, _ in found}), parts[-1].end()))
    return points


@lru_cache(maxsize=4096)
def _parse(written: bytes) -> tuple[_Point, ...]:
    """One point in time, the two ends of an interval, or nothing."""
    if len(written) > 120 or b"0" not in written:
        return ()
    for sign, plain in _SAME_LENGTH.items():
        written = written.replace(sign.encode(), plain.encode())
    shape = written.lower().decode("latin-1")
    for start, at in _points(shape, 0):
        if shape[at:] in ("", "."):
            return (start,)
        if until := _UNTIL.match(shape, at):
            for end, stop in _points(shape, until.end()):
                if stop == len(shape) and ("hour" in start.spans or "year" in end.spans):
                    return start, end
    return ()


def kind_of(cell: str) -> str | None:
    """`date` for a cell that has one, `clock` for a time of day, `range` for two, and None for anything else."""
    points = _parse(cell.encode(errors="replace").translate(_ZEROS))
    if points and "year" in points[0].spans:
        return "date"
    if len(points) == 2 and "year" not in points[1].spans:
        return "range"
    return "clock" if points and re.search(r"\d[:h]\d|m$", cell, re.IGNORECASE) else None


def spell(cells: Cells) -> tuple[Fields, Fields]:
    """The fields of each cell, and of its end if it is an interval."""
    start, end = Fields.empty(len(cells)), Fields.empty(len(cells))
    for rows, letters in _by_shape(cells) if len(cells) else ():
        for point, fields in zip(_parse(letters[0].tobytes().translate(_ZEROS)), (start, end), strict=False):
            numbers = {name: _number(letters[:, first:stop]) for name, (first, stop) in point.spans.items()}
            _fill(fields, rows, numbers, point.words)
    return start, end


def _by_shape(cells: Cells) -> Iterator[tuple[Ticks | slice, np.ndarray]]:
    """The rows of each shape, and their bytes as a matrix."""
    content, bounds = raw(cells)
    zeroed = content.tobytes().translate(_ZEROS)
    width = int(bounds[1])
    if (np.diff(bounds) == width).all() and zeroed == zeroed[:width] * len(cells):
        yield slice(None), content.reshape(len(cells), width)
        return
    shapes = pa.Array.from_buffers(pa.binary(), len(cells), [None, pa.py_buffer(bounds), pa.py_buffer(zeroed)])
    shape_of_row = shapes.dictionary_encode().indices.to_numpy()
    for rows in np.split(np.argsort(shape_of_row, kind="stable"), np.cumsum(np.bincount(shape_of_row))[:-1]):
        yield rows, raw(cells.take(rows))[0].reshape(len(rows), bounds[rows[0] + 1] - bounds[rows[0]])


def _number(digits: np.ndarray) -> np.ndarray:
    return reduce(lambda number, digit: number * 10 + (digit - ord("0")), digits.T, np.zeros(len(digits), np.int16))


def _fill(fields: Fields, rows: Ticks | slice, numbers: dict[str, Any], words: dict[str, str]) -> None:
    if "year" in numbers:
        short = len(words["year"]) == 2
        style = ord(words["separator"]) * (-1 if short else 1) if "separator" in words else CERTAIN
        fields.style[rows] = style
        fields.year[rows] = full_year(numbers["year"]) if short and style == CERTAIN else numbers["year"]
        fields.month[rows] = month_of(words["name"]) if "name" in words else numbers["month"]
        fields.day[rows] = numbers.get("day", 1)
    if "hour" in numbers:
        hour, minute, second = numbers["hour"], numbers.get("minute", 0), numbers.get("second", 0)
        wrong = (hour > (12 if "half" in words else 25)) | (minute > 59) | (second > 59)
        if "half" in words:
            hour = hour % 12 + 12 * (words["half"] == "p")
        seconds = hour.astype(np.int32) * 3600 + minute * 60 + second + (numbers.get("tenth", 0) >= 5)
        clock = seconds.astype(np.int64) * SECOND
        # The day on which the clocks go back may be counted up to 25:00.
        clock[wrong | (seconds > 25 * 3600)] = BAD_CLOCK
        fields.clock[rows] = clock
    if "sign" in words:
        offset = (numbers["zone_hour"] * 60 + numbers.get("zone_minute", 0)).astype(np.int64) * MINUTE
        fields.offset[rows] = -offset if words["sign"] == "-" else offset
    elif "word" in words:
        fields.offset[rows] = ABBREVIATIONS[words["word"]].hours * HOUR
        fields.zone_words.add(words["word"])


def full_year(year: Ticks) -> Ticks:
    return year + np.where(year < 70, 2000, 1900)
