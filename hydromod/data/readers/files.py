"""One series from one file or many."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydromod.data.currencies import common_currency
from hydromod.data.intervals import Clash, Intervals, joined, merged
from hydromod.data.readers.column import Column
from hydromod.data.readers.formats.detect import read_table
from hydromod.data.readers.formats.products import check_one_product, products_in
from hydromod.data.readers.numbers import Ambiguous
from hydromod.data.readers.stamps.timing import Defaults
from hydromod.data.readers.table import NoData, Table, check_size, listed
from hydromod.data.source import FileSeries
from hydromod.data.track import HOUR, RowError, Track, length_text
from hydromod.data.units import Stated
from hydromod.errors import InputError


class _Part(NamedTuple):
    name: str
    column: Column
    found: Intervals


class FileReader:
    """Parses each file once, however many series come from it."""

    def __init__(self) -> None:
        self._tables: dict[tuple[Path, str | None, str | None, str | None], Table] = {}

    def track(self, source: FileSeries, defaults: Defaults, survey: bool = False) -> Track:
        """With `survey`, a file of several columns needs none to be named: its track has times, but no column."""
        parts, warnings = self._parts(source, defaults, survey)
        first = parts[0].column
        name = parts[0].name if len(parts) == 1 else f"{parts[0].name} and {len(parts) - 1:,} more"
        how = list(dict.fromkeys(note for part in parts for note in part.column.how))
        if len(parts) > 1 and not all(len(part.found.starts) for part in parts):
            raise InputError(f"{name}: files make one series only if all have stamps")
        tables = [(part.column.table, ~np.isnan(part.found.values)) for part in parts if part.column.table.intervals]
        warnings += check_one_product([each for table in tables for each in products_in(*table)], source.where, name)
        firsts = np.cumsum([0, *(len(part.column.table.lines) for part in parts)])
        pieces = [
            part.found._replace(values=part.found.values * _factor(part, parts[0]), rows=part.found.rows + offset)
            for part, offset in zip(parts, firsts, strict=False)
        ]
        found = pieces[0] if len(parts) == 1 else joined(pieces)
        if first.is_a_guess:
            found.values[:] = np.nan
        try:
            found = merged(found, first.zone, how) if len(found.starts) else found
        except Clash as clash:
            owners = np.searchsorted(firsts, clash.rows, side="right") - 1
            raise _explained(
                clash, [(parts[n], row - firsts[n]) for n, row in zip(owners, clash.rows, strict=True)]
            ) from None
        lengths = found.ends - found.starts
        if len(lengths) and lengths.min() < lengths.max() <= HOUR:
            how.append(f"rows of {length_text(lengths.max())} to {length_text(lengths.min())}")
        return Track(
            found.values,
            found.starts,
            found.ends,
            name,
            "" if first.is_a_guess else first.header,
            tuple(first.choices),
            _stated(parts),
            first.zone,
            tuple(how[:20]),
            tuple(dict.fromkeys([*warnings, *(warning for part in parts for warning in part.column.warnings)])),
            all(part.column.table.by_calendar for part in parts) and lengths.max() < 1.2 * lengths.min(),
        )

    def _parts(self, source: FileSeries, defaults: Defaults, survey: bool) -> tuple[list[_Part], list[str]]:
        """With any warnings. A file that could be read two ways is read again with what the others proved."""
        paths = source.paths()
        names_differ = len({path.name for path in paths}) == len(paths)
        parts: list[_Part] = []
        unsure: list[tuple[Path, str]] = []
        unwanted: list[InputError] = []
        empty: list[str] = []
        rows = 0

        def read(path: Path, name: str, keys: FileSeries, may_wait: bool) -> None:
            with _named(name):
                try:
                    column = Column(self._table(path, source), keys, defaults, survey)
                except NoData as error:
                    unwanted.append(InputError(f"{name}: {error}"))
                    empty.append(name)
                    return
                try:
                    parts.append(_Part(name, column, column.read()))
                except NoData as error:
                    unwanted.append(InputError(f"{name}: {error}"))
                except RowError as error:
                    if not (may_wait and isinstance(error, Ambiguous)):
                        raise InputError(f"{column.table.place(error.rows)}: {error}") from None
                    unsure.append((path, name))

        for path in paths:
            count = len(parts)
            read(path, path.name if names_differ else str(path), source, may_wait=len(paths) > 1)
            with _named(path.name):
                check_size(rows := rows + sum(len(part.found.values) for part in parts[count:]))
        proofs = {key: {part.column.proved.get(key) for part in parts} - {None} for key in ("decimal", "date_order")}
        proved = {key: found.pop() for key, found in proofs.items() if len(found) == 1}
        for path, name in unsure:
            read(path, name, source.model_copy(update=proved), may_wait=False)
        if not parts:
            raise unwanted[0]
        return parts, [f"no data in {listed(empty, 3)}, which leaves a gap"] if empty else []

    def _table(self, path: Path, source: FileSeries) -> Table:
        key = (path, source.sheet, source.encoding, source.zone)
        if key not in self._tables:
            self._tables[key] = read_table(*key)
        return self._tables[key]


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        has_place = re.match(r"(line|row|record|period)s? \d", str(error))
        raise InputError(f"{name}{',' if has_place else ':'} {error}") from None


def _factor(part: _Part, first: _Part) -> float:
    """What brings a file's values to the unit of the first."""
    stated, model = part.column.stated, first.column.stated
    if stated.units == model.units:
        return 1.0
    unit, wanted = stated.unit, model.unit
    if unit and wanted and unit.base == wanted.base and common_currency(unit.currency, wanted.currency) is not None:
        return unit.factor / wanted.factor
    one, other = (
        f"{each.name} is in {' and '.join(unit.name for unit in each.column.stated.units) or 'no stated unit'}"
        for each in (first, part)
    )
    raise InputError(f"{one}, but {other}. If they are the same, say so with `unit`")


def _stated(parts: list[_Part]) -> Stated:
    """The first file's unit, and the currency of all."""
    currency, owner = "", parts[0]
    for part in parts:
        own = part.column.stated.currency
        if (common := common_currency(currency, own)) is None:
            raise InputError(f"{owner.name} is in {currency}, but {part.name} is in {own}. Use files of one currency")
        currency, owner = common, owner if currency else part
    return parts[0].column.stated._replace(currency=currency)


def _explained(clash: Clash, rows: list[tuple[_Part, int]]) -> InputError:
    (part, row), (other, other_row) = rows
    if part is not other:
        places = " and ".join(f"{each.name}, {each.column.table.place([at])}" for each, at in rows)
        return InputError(f"{places}: {clash}. Leave one of the files out")
    if where := part.column.tell_apart(row, other_row):
        fix = f"Choose the rows, as in {where}"
    elif "two values" in str(clash):
        fix = "If the clocks go back then, name their zone, as in `zone: Europe/Berlin`. Otherwise keep one of the rows"
    else:
        fix = "Keep the rows of one product"
    return InputError(f"{part.name}, {part.column.table.place([row, other_row])}: {clash}. {fix}")
