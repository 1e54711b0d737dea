"""Cells to numbers, with either decimal mark, thousands marks, and the many ways to write a gap."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydromod.data.currencies import currency_of, is_currency
from hydromod.data.readers.table import Cells, Table, cells_of, matches, raw
from hydromod.data.track import RowError
from hydromod.data.units import Unit, parse_unit
from hydromod.spec import Array, brief

_GAP = re.compile(
    r"|[-–—.?*]+|n[/.]?[aed]\.?|-?nan|<na>|null|none|nil|missing|no data|k\.?a\.?|s/d|\\n"
    r"|#(?:n/a|nv|n/d|(?:div/0|value|ref|num|null|wert)!|name\?)"
)
_EXPONENT = r"^[-+]?(?:\d+[.,]?\d*|[.,]\d+)[eE][-+]?\d+$"  # its mark is a decimal one, whatever the others use
_WITH_MARK = {
    ".": r"^[-+]?(?:\d+\.?\d*|\.\d+|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?)$",
    ",": r"^[-+]?(?:\d+,?\d*|,\d+|[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?)$",
}
_ANY_NUMBER = re.compile("|".join([_EXPONENT, *_WITH_MARK.values()]), re.ASCII)
_NINES = [float("9" * digits + decimals) for digits in range(3, 10) for decimals in ("", ".9", ".99", ".999")]
_OTHER_MARKS = [-99, -99.9, -99.99, -777, -888, -999.25, -6999, -7777, -8888, -9990, -9998, 1e10, -1e10, 65535]
_OTHER_MARKS += [limit for bits in (15, 31) for limit in (2**bits - 1, 1 - 2**bits, -(2**bits))]
_MARK_NAMES = {".": "point", ",": "comma"}


class Ambiguous(RowError):
    """The cells could be read two ways. A key settles it, and so may another file of the same series."""


class Numbers(NamedTuple):
    values: Array
    decimal: str | None  # the mark that the cells proved
    unit: Unit | None = None  # written beside the numbers
    currency: str = ""  # likewise


def is_gap(cell: str) -> bool:
    return _GAP.fullmatch(cell.lower()) is not None


@lru_cache(maxsize=4096)
def _tidy(cell: str) -> tuple[str, Unit | None] | None:
    """A number as sign, digits and marks alone, and the unit or currency beside it. A gap gives empty text."""
    if is_gap(cell):
        return "", None
    if len(cell) > 400:
        return None
    text = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", cell)).removeprefix("'")
    text = re.sub(r'^="(.*)"$', r"\1", text)
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    text = re.sub(r"^\(([^-+].*)\)$|^([^-+].*)-$", lambda match: f"-{match[1] or match[2]}", text)
    parts = re.fullmatch(r"([-+]?) ?([€£$]?) ?([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?(.*)", text)
    if not parts or not _ANY_NUMBER.match(number := parts[1] + parts[3]):
        return None
    if not parts[4] or is_currency(parts[4]):
        currency = currency_of(parts[4] or parts[2])
        return number, Unit(currency, currency=currency) if currency else None
    unit = parse_unit(parts[2] + parts[4])
    return (number, unit) if unit and parts[4] != "M" else None


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.match(cell) or (re.search(r"\d", cell) and _tidy(cell)))


def refuse_marks_for_gaps(values: Array, real: Iterable[float], is_speed: bool) -> None:
    """A number such as -9999 is in doubt unless the other values come near it."""
    marks = [*_NINES, *np.negative(_NINES), *_OTHER_MARKS, *([99, 99.9, 99.99] if is_speed else [])]
    large = np.unique(values[np.abs(values) >= 99])
    found = large[np.isin(large, marks) | (np.abs(large) >= 1e20)]
    for mark in np.setdiff1d(found, list(real)):
        others = values[~np.isin(values, found)]
        near = 0.5 if mark > 0 else 0.9  # -500 is a price floor, and says nothing for -999
        if not (np.abs(others) >= 20 if -100 < mark < 0 else others / mark >= near).any():
            fix = f"Add `gap_marks: [{mark:.15g}]` if it does, or `real_values: [{mark:.15g}]` if it is a value"
            raise RowError(f"{mark:.15g} is far from the others, and may mark a gap. {fix}", (values == mark).argmax())


def read_numbers(table: Table, column: int, decimal: str | None, gap_marks: Iterable[str] = ()) -> Numbers:
    """A column's values, with NaN for a gap. Anything else that is no number is refused."""
    written = cells = table.cells(column)
    marks = [mark.strip() for mark in gap_marks]
    if marks:
        cells = pc.if_else(pc.is_in(pc.utf8_lower(cells), cells_of(mark.lower() for mark in marks)), "", cells)
    elif (plain_values := _plain_values(cells, decimal)) is not None:
        return Numbers(plain_values, ".")
    unit = None
    if not (plain := matches(cells, r"^-?\d+(?:[.,]\d+)?$|^$")).all():
        cells, unit = _tidied(cells, plain)
    exponent = matches(cells, "[eE]") if not plain.all() else ~plain
    fits = {mark: exponent | matches(cells, f"{pattern}|^$") for mark, pattern in _WITH_MARK.items()}
    proved = [mark for mark, other in (".,", ",.") if not fits[other].all()]
    if decimal is None and len(proved) == 2:
        rows = [fits[mark].argmin() for mark in ",."]
        both = " and ".join(brief(written[int(row)].as_py()) for row in rows)
        raise RowError(f"{both} have different decimal marks. Write all numbers one way", *rows)
    mark = decimal or (proved[0] if proved else _mark_from_elsewhere(table, cells, exponent))
    if not fits[mark].all():
        row = int(fits[mark].argmin())
        raise RowError(f"{brief(written[row].as_py())} is not a number with a decimal {_MARK_NAMES[mark]}", row)
    if mark == "," or pc.any(pc.match_substring(cells, ",")).as_py():
        cells = pc.if_else(pa.array(exponent), cells, pc.replace_substring(cells, ",."[mark == ","], ""))
        cells = pc.replace_substring(cells, ",", ".")
    values = _floats(cells)
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise RowError(f"{brief(written[row].as_py())} is too large for a number", row)
    values[np.isin(values, [float(mark) for mark in marks if re.fullmatch(r"-?\d+(\.\d+)?(e\+?\d+)?", mark)])] = np.nan
    proof = mark if proved or mark == "," else None
    return Numbers(values, proof, unit if unit and unit.base else None, unit.currency if unit else "")


def _plain_values(cells: Cells, decimal: str | None) -> Array | None:
    """The quick way, for a column whose first cells prove a decimal point and which holds nothing unusual."""
    first = cells[:50].to_pylist()
    if decimal == "," or not any(re.fullmatch(r"-?(\d+\.(\d\d?|\d{4,})|0\.\d+)", cell) for cell in first):
        return None
    try:
        values = _floats(cells)
    except pa.ArrowInvalid:
        return None
    return None if np.isinf(values).any() else values


def _floats(cells: Cells) -> Array:
    if not np.diff(raw(cells)[1]).all():
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False).copy()


def _tidied(cells: Cells, plain: np.ndarray) -> tuple[Cells, Unit | None]:
    odd = cells.filter(pa.array(~plain)).dictionary_encode()
    texts, units = [], {}
    for cell in odd.dictionary.to_pylist():
        if (tidy := _tidy(cell)) is None:
            fix = f"If it stands for no value, add `gap_marks: [{brief(cell)}]`"
            if not plain.any() and len(cells) > 1 and not matches(cells, r"\d").any():
                fix = "Nor is any other, so choose another `column`"
            raise RowError(f"{brief(cell)} is not a number. {fix}", pc.index(cells, cell).as_py())
        texts.append(tidy[0])
        if tidy[1]:
            units[tidy[1]] = cell
    # A bare € may stand among cells in €/MWh.
    whole = {unit.currency for unit in units if unit.base}
    units = {unit: cell for unit, cell in units.items() if unit.base or unit.currency not in whole}
    if len(units) > 1:
        rows = [pc.index(cells, cell).as_py() for cell in units.values()]
        raise RowError(f"the values are in different units: {' and '.join(unit.name for unit in units)}", *rows[:2])
    return pc.replace_with_mask(cells, pa.array(~plain), cells_of(texts).take(odd.indices)), next(iter(units), None)


def _mark_from_elsewhere(table: Table, cells: Cells, exponent: np.ndarray) -> str:
    """Every number here is whole or like 1,234. The other columns may show what such a mark means."""
    marked = matches(cells, "[.,]") & ~exponent
    if not marked.any():
        return "."
    samples = (cell for column in range(len(table.columns)) for cell in table.sample(column))
    fitting = ([mark for mark, pattern in _WITH_MARK.items() if re.match(pattern, cell)] for cell in samples)
    shown = {marks[0] for marks in fitting if len(marks) == 1}
    if len(shown) == 1:
        return shown.pop()
    if not shown and table.decimal == "." and not matches(cells, ",").any():
        return "."
    cell = cells[int(marked.argmax())].as_py()
    mark, other = ".," if "." in cell else ",."
    cause = f"{brief(cell)} could be {cell.replace(',', '.')} or {cell.replace(mark, '')}, and no other number tells"
    fix = f'Add `decimal: "{mark}"` for the first, or `decimal: "{other}"` for the second'
    raise Ambiguous(f"{cause}. {fix}", marked.argmax())
