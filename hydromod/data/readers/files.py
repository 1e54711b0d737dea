"""One series from one file or many."""

import csv
import re
from collections import Counter
from functools import lru_cache

import numpy as np

from hydromod.data.clocks import is_at_a_change
from hydromod.data.currencies import common_currency
from hydromod.data.intervals import Clash, Intervals, joined, merged
from hydromod.data.readers.column import Column
from hydromod.data.readers.formats.detect import read_table
from hydromod.data.readers.numbers import Ambiguous
from hydromod.data.readers.products import Product, check_auction, one_of, products_in, tell_apart
from hydromod.data.readers.table import NOT_READ, NoData, check_size, listed
from hydromod.data.source import FileSeries
from hydromod.data.track import HOUR, RowError, Track, length_text
from hydromod.data.units import Stated
from hydromod.errors import InputError


class FileReader:
    """Parses each file once, however many series come from it."""

    def __init__(self, lone_step: int = 0) -> None:
        self._lone_step = lone_step  # how long a single stamp holds. With 0 it needs `step`
        self._table = lru_cache(maxsize=None)(read_table)

    def track(self, source: FileSeries, zone: str = "UTC", survey: bool = False) -> Track:
        """`zone` is the plant's. With `survey`, several columns need none to be named: the track has only times."""
        parts, empty = self._columns(source, zone, survey)
        first = parts[0]
        name = first.name if len(parts) == 1 else f"{first.name} and {len(parts) - 1:,} more"
        how = list(dict.fromkeys(note for part in parts for note in part.how))
        if len(parts) > 1 and not all(len(part.found.starts) for part in parts):
            raise InputError(f"{name}: files make one series only if all have stamps")
        found, cause, choice = _as_one(parts, name, how)
        if choice:
            where = (source.where or {}) | choice
            self.track(source.model_copy(update={"where": where}), zone, survey)  # a key is offered only if it works
            raise InputError(f"{cause}. Choose one, as in `where: {where!r}`")
        lengths = found.ends - found.starts
        if len(lengths) and lengths.min() < lengths.max() <= HOUR:
            how.append(f"rows of {length_text(lengths.max())} to {length_text(lengths.min())}")
        warnings = [f"no data in {listed(empty, 3)}"] if empty else []
        warnings += dict.fromkeys(warning for part in parts for warning in part.table.warnings)
        by_calendar = all(part.table.by_calendar for part in parts) and lengths.max() < 1.2 * lengths.min()
        header = "" if first.is_a_guess else first.header
        account = (tuple(first.choices), _stated(parts), first.zone, tuple(how[:20]), tuple(warnings), by_calendar)
        return Track(found.values, found.starts, found.ends, name, header, *account)

    def _columns(self, source: FileSeries, zone: str, survey: bool) -> tuple[list[Column], list[str]]:
        """With the files that have no data. One that could be read two ways waits for what the others prove."""
        paths = source.paths()
        names_differ = len({path.name for path in paths}) == len(paths)
        unread = {path.name if names_differ else str(path): path for path in paths}
        parts: list[Column] = []
        empty, rows = {}, 0
        for may_wait in (len(paths) > 1, False):
            for name, path in list(unread.items()):
                try:
                    table = self._table(path, source.sheet, source.encoding, source.zone)
                    column = Column(name, table, source, zone, survey)
                    column.read(self._lone_step)
                    check_size(rows := rows + len(column.found.values))
                    parts.append(column)
                except NoData as error:
                    empty[name] = error
                except RowError as error:
                    if may_wait and isinstance(error, Ambiguous):
                        continue
                    raise InputError(f"{name}, {column.table.place(error.rows)}: {error}") from None
                except InputError as error:
                    has_place = re.match(r"(line|row|record|period)s? \d", str(error))
                    raise InputError(f"{name}{',' if has_place else ':'} {error}") from None
                except (RecursionError, csv.Error):
                    raise InputError(f"{name}: is nested too deeply, or opens a quote that is never closed") from None
                del unread[name]
            proofs = {key: {part.proved.get(key) for part in parts} - {None} for key in ("decimal", "date_order")}
            source = source.model_copy(update={key: found.pop() for key, found in proofs.items() if len(found) == 1})
        if not parts:
            raise InputError("{}: {}".format(*next(iter(empty.items()))))
        return parts, list(empty)


def _as_one(parts: list[Column], name: str, how: list[str]) -> tuple[Intervals, str, dict[str, str]]:
    """The rows of all files in order. If they are several series, also why, and the `where` for one of those."""
    firsts = np.cumsum([0, *(len(part.table.lines) for part in parts)])
    products: Counter[Product] = Counter()
    pieces = []
    for part, offset in zip(parts, firsts, strict=False):
        products.update(products_in(part.table, part.found))
        factor = np.nan if parts[0].is_a_guess else _factor(part, parts[0])
        pieces.append(part.found._replace(values=part.found.values * factor, rows=part.found.rows + offset))
    found = pieces[0] if len(parts) == 1 else joined(pieces)
    cause, choice = one_of(products, name)
    try:
        found = merged(found, parts[0].zone, how) if len(found.starts) else found
    except Clash as clash:
        owners = np.searchsorted(firsts, clash.rows, side="right") - 1
        rows = [(parts[n], row - firsts[n]) for n, row in zip(owners, clash.rows, strict=True)]
        return (found, cause, choice) if choice else (found, *_explained(clash, rows))
    if len(products) == 1:
        check_auction(dict(*products), parts[0].header, parts[0].source.where or {}, name)
    is_repeated = max(products.values(), default=0) >= np.count_nonzero(~np.isnan(found.values))
    return found, cause, {} if is_repeated else choice


def _factor(part: Column, first: Column) -> float:
    """What brings a file's values to the unit of the first."""
    if part.stated.units == first.stated.units:
        return 1.0
    unit, wanted = part.stated.unit, first.stated.unit
    if unit and wanted and unit.base == wanted.base and common_currency(unit.currency, wanted.currency) is not None:
        return unit.factor / wanted.factor
    one, other = (f"{each.name} is in {each.stated.names or 'no stated unit'}" for each in (first, part))
    raise InputError(f"{one}, but {other}. If they are the same, say so with `unit`")


def _stated(parts: list[Column]) -> Stated:
    """The first file's unit, and the currency of all."""
    currency, owner = "", parts[0]
    for part in parts:
        own = part.stated.currency
        if part.stated.doubt or part.stated.rivals:
            return part.stated
        if (common := common_currency(currency, own)) is None:
            raise InputError(f"{owner.name} is in {currency}, but {part.name} is in {own}. Use files of one currency")
        currency, owner = common, owner if currency else part
    return parts[0].stated._replace(currency=currency)


def _explained(clash: Clash, rows: list[tuple[Column, int]]) -> tuple[str, dict[str, str]]:
    """The cause, and the `where` that tells two rows apart. If there is none, it raises."""
    (part, row), (other, other_row) = rows
    if part is not other:
        places = " and ".join(f"{each.name}, {each.table.place([at])}" for each, at in rows)
        raise InputError(f"{places}: {clash}. Leave one of the files out") from None
    cause = f"{part.name}, {part.table.place([row, other_row])}: {clash}"
    found = part.found.take(part.found.rows == row)
    if where := tell_apart(part.table, part.header, [row, other_row], found.ends[0] - found.starts[0] >= 23 * HOUR):
        return cause, where
    if part.source.zone is None and is_at_a_change(found.starts, part.zone).any():
        raise InputError(f"{cause}. If the clocks go back then, name their zone, as in `zone: Europe/Berlin`") from None
    raise InputError(f"{cause}. Remove the row that is wrong, if one is. {NOT_READ}") from None
