"""The unit and currency of a column, from the nearest place that states them."""

import re
from collections.abc import Iterable

import numpy as np

from hydromod.data.currencies import common_currency, currencies_in, currency_of
from hydromod.data.readers.numbers import Numbers, is_gap, is_number
from hydromod.data.readers.table import Table, squeezed
from hydromod.data.readers.titles import facts_of, lines_of
from hydromod.data.readers.units.in_titles import UNIT_KEY, declared_units, mentioned_units, named_unit, own_units
from hydromod.data.readers.units.unknown import remark_in, unknown_unit_in
from hydromod.data.units import Stated, Unit, parse_unit, unit_in_header
from hydromod.errors import InputError
from hydromod.spec import brief

_CURRENCY_KEY = r"(?:price)?(?:currency(?:code|unit\.name)?|ccy|währung|valuta|moneda|moeda|devise)"


class ColumnUnit:
    def __init__(self, table: Table, column: int, numbers: Numbers, warnings: list[str]) -> None:
        self.table, self.column, self.numbers, self.warnings = table, column, numbers, warnings
        self.header = table.headers[column][:300]

    def stated(self, given: str | None) -> Stated:
        """`given` is the user's `unit`. It overrules the file's, and the file's currency too if it names one."""
        if given is None:
            stated = self._units()
        elif unit := parse_unit(given):
            stated = Stated((unit,))
        else:
            raise InputError(
                f"the unit {brief(given)} is unknown. Write it as kW, MWh, ct/kWh, km/h or ft3/s, "
                "or give the field's own unit, and the factor to that as `scale`"
            )
        is_money = stated.is_shared or all(unit.base.startswith("per") or not unit.base for unit in stated.units)
        if given and stated.units[0].currency:
            return stated._replace(currency=stated.units[0].currency)
        return stated._replace(currency=self._currency(stated)) if is_money else stated

    def _units(self) -> Stated:
        table, header = self.table, self.header
        if table.intervals:
            names = self._labels(re.escape(f"unitof{header}"), "unit") or [
                table.units[table.headers[self.column]] or ""
            ]
            return Stated(tuple(parse_unit(name) or Unit(name) for name in names if name))
        if self.numbers.unit:
            return Stated((self.numbers.unit,))
        known = unit_in_header(header)
        if unknown := unknown_unit_in(header, known is not None):
            return Stated((Unit(unknown),))
        if known:  # `Forecast (ML)` need not be in megalitres
            return Stated((known,), is_shared=known.name in ("ML", "GL", "acre-ft"))
        headers = dict.fromkeys([header, *(row[self.column] for row in table.header_rows)])
        in_column = [unit for unit in map(named_unit, self._labels(UNIT_KEY, "unit")) if unit]
        if not in_column and (own := own_units(table.titles, list(headers))):
            return Stated(_distinct(own))
        # With no header, the last lines of keys and values pass for one.
        in_header_rows = [row[self.column : self.column + 2] for row in table.header_rows[:-1]]
        if declared := in_column or declared_units([*table.titles, *in_header_rows]):
            numeric = sum(any(map(is_number, table.sample(column, 5))) for column in range(len(table.headers)))
            return Stated(_distinct(declared), is_shared=numeric > 1)
        return Stated(_distinct(mentioned_units(table.titles)), is_shared=True, doubt=remark_in(header))

    def _labels(self, key: str, what: str) -> list[str]:
        """What a column of units or currencies says of the rows that have values. They must agree."""
        for column, header in enumerate(self.table.headers):
            if column != self.column and re.fullmatch(key, squeezed(header)):
                cells = self.table.cells(column).filter(~np.isnan(self.numbers.values)).unique()[:100].to_pylist()
                meanings = {
                    named_unit(cell[:100], any_word=False) if what == "unit" else _currency_code(cell): cell
                    for cell in reversed(cells)
                    if not is_gap(cell)
                }
                labels = sorted(cell for meaning, cell in meanings.items() if meaning)
                if len(labels) > 1:
                    fix = f"Choose some, as in `where: {{{header!r}: {labels[0]!r}}}`"
                    raise InputError(f"has rows in {' and '.join(labels)}. {fix}")
                return labels or cells[:1] * bool(self.table.intervals)
        return []

    def _currency(self, stated: Stated) -> str:
        titles, in_header = self.table.titles, unit_in_header(self.header)
        in_units = [unit.currency for unit in stated.units]
        in_header_units = [in_header.currency] if in_header else []
        # From the nearest to the farthest.
        said = [[self.numbers.currency], in_header_units, currencies_in(self.header), in_units * (not stated.is_shared)]
        declared = [value for key, value in facts_of(titles) if re.fullmatch(_CURRENCY_KEY, squeezed(key))]
        declared = self._labels(_CURRENCY_KEY, "currency") or declared
        said.append([_currency_code(name) for name in declared])
        if nearest := next(filter(None, map(_agreed, said)), ""):
            for other in dict.fromkeys(name for names in said for name in names):
                if common_currency(nearest, other) is None:
                    self.warnings.append(f"is read in {nearest}, but also names {other}. Say which with `unit`")
                nearest = common_currency(nearest, other) or nearest
            return nearest
        phrases = re.findall(r"\b(?:in|en) \S+|[(\[][^()\[\]]*[)\]]", "\n".join(lines_of(titles)))
        named = [*in_units, *(unit.currency for unit in mentioned_units(titles)), *currencies_in(self.header)]
        named = [name for name in named if name] or [name for phrase in phrases for name in currencies_in(phrase)]
        if named and not _agreed(named):
            both = " and ".join(dict.fromkeys(named))
            self.warnings.append(f"names {both}. Say which is this column's, as in `unit: {named[0]}/MWh`")
        return _agreed(named)


def _currency_code(text: str) -> str:
    """Where a currency is expected, any three capitals are one."""
    return currency_of(text) or (text if re.fullmatch("[A-Z]{3}", text) else "")


def _distinct(units: Iterable[Unit]) -> tuple[Unit, ...]:
    return tuple(dict.fromkeys(units))


def _agreed(currencies: Iterable[str]) -> str:
    """The one currency that all these names mean, or nothing."""
    agreed = ""
    for currency in currencies:
        if (common := common_currency(agreed, currency)) is None:
            return ""
        agreed = common
    return agreed
