"""The unit and currency of a column, from the nearest place that states them."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from hydromod.data.currencies import common_currency, currencies_in, currency_of
from hydromod.data.readers.numbers import Numbers, is_gap, is_number
from hydromod.data.readers.table import Table, squeezed
from hydromod.data.readers.titles import facts_of, lines_of
from hydromod.data.readers.units.doubts import doubt_in_header, doubt_in_titles
from hydromod.data.readers.units.in_titles import UNIT_KEY, declared_units, mentioned_units, named_unit, own_units
from hydromod.data.readers.units.unknown import unknown_unit_in
from hydromod.data.units import NAMES_A_PRICE, Stated, Unit, parse_unit, unit_in_header
from hydromod.errors import InputError
from hydromod.spec import brief

Meant = TypeVar("Meant")
_CURRENCY_KEY = r"(?:price)?(?:currency(?:code|unit\.?name)?|ccy|währung|valuta|moneda|moeda|devise)"


class ColumnUnit:
    def __init__(self, table: Table, column: int, numbers: Numbers) -> None:
        self.table, self.column, self.numbers = table, column, numbers
        self.header = table.headers[column][:300]

    def stated(self, given: str | None) -> Stated:
        """`given` is the user's `unit`. It overrules the file's, and the file's currency too if it names one."""
        if given is None:
            stated, known = self._units(), bool(self.numbers.unit or unit_in_header(self.header))
            if all(unit.base for unit in stated.units):
                doubt = doubt_in_header(self.header, known)
                stated = stated._replace(doubt=doubt or doubt_in_titles(self.table.titles, known))
        elif unit := parse_unit(given):
            stated = Stated((unit,))
        else:
            fix = "Write it as kW, MWh, ct/kWh, km/h or ft3/s, or give the field's own unit, and the factor as `scale`"
            raise InputError(f"the unit {brief(given)} is unknown. {fix}")
        is_money = stated.is_shared or all(unit.base.startswith("per") or not unit.base for unit in stated.units)
        if given and stated.units[0].currency:
            return stated._replace(currency=stated.units[0].currency)
        named = self._currencies(stated) if is_money else []
        rivals = () if _agreed(named) else tuple(dict.fromkeys(filter(None, named)))
        return stated._replace(currency=_agreed(named), rivals=rivals)

    def _units(self) -> Stated:
        table, header = self.table, self.header
        if table.intervals:
            names = self._labels(re.escape(f"unitof{header}"), lambda cell, key: cell) or [table.units[header]]
            return Stated(tuple(parse_unit(name) or Unit(name) for name in names if name))
        if self.numbers.unit:
            return Stated((self.numbers.unit,))
        known = unit_in_header(header)
        if unknown := unknown_unit_in(header, known is not None):
            return Stated((Unit(unknown),))
        if known:  # `Forecast (ML)` need not be in megalitres
            return Stated((known,), is_shared=known.name in ("ML", "GL", "acre-ft"))
        headers = dict.fromkeys([header, *(row[self.column] for row in table.header_rows)])
        meaning = partial(named_unit, any_word=False)
        in_column = self._labels(re.escape(squeezed(header)) + UNIT_KEY, meaning) or self._labels(UNIT_KEY, meaning)
        if not in_column and (own := own_units(table.titles, list(headers))):
            return Stated(tuple(dict.fromkeys(own)))
        # With no header, the last lines of keys and values pass for one.
        in_header_rows = [row[self.column : self.column + 2] for row in table.header_rows[:-1]]
        numeric = sum(any(map(is_number, table.sample(column, 5))) for column in range(len(table.headers)))
        if declared := in_column or declared_units([*table.titles, *in_header_rows]):
            return Stated(tuple(dict.fromkeys(declared)), is_shared=numeric > 1)
        mentioned = tuple(dict.fromkeys(mentioned_units(table.titles)))
        # Over a single column, only a title's price may be about something else.
        is_aside = all(unit.base.startswith("per") for unit in mentioned) != bool(NAMES_A_PRICE.search(header.lower()))
        return Stated(mentioned, is_shared=numeric > 1 or is_aside)

    def _labels(self, key: str, meaning: Callable[[str, str], Meant | None]) -> list[Meant]:
        """What a column of units or currencies means for the rows that have values. They must agree."""
        for column, header in enumerate(self.table.headers):
            if column != self.column and re.fullmatch(key, squeezed(header)):
                cells = self.table.cells(column).filter(~np.isnan(self.numbers.values)).unique()[:100].to_pylist()
                found = {meant: cell for cell in cells if not is_gap(cell) and (meant := meaning(cell[:100], header))}
                if len(labels := sorted(found.values())) > 1:
                    where = {header: labels[0]}
                    raise InputError(f"has rows in {' and '.join(labels)}. Choose some, as in `where: {where!r}`")
                if found:
                    return list(found)
        return []

    def _currencies(self, stated: Stated) -> list[str]:
        """Those that are stated for this column, or else those that the titles mention."""
        titles, in_header = self.table.titles, unit_in_header(self.header)
        in_units = [unit.currency for unit in stated.units]
        said = [self.numbers.currency, in_header.currency if in_header else "", *currencies_in(self.header)]
        said += [] if stated.is_shared or any(said) else in_units
        declared = [value for key, value in facts_of(titles) if re.fullmatch(_CURRENCY_KEY, squeezed(key))]
        said += self._labels(_CURRENCY_KEY, lambda cell, key: _currency_code(cell)) or map(_currency_code, declared)
        if any(said):
            return said
        named = [*in_units, *(unit.currency for unit in mentioned_units(titles))]
        return named if any(named) else currencies_in("\n".join(lines_of(titles)))


def _currency_code(text: str) -> str:
    """Where a currency is expected, any three capitals are one."""
    return currency_of(text) or (text if re.fullmatch("[A-Z]{3}", text) else "")


def _agreed(currencies: list[str]) -> str:
    """The one currency that all these names mean, or nothing."""
    agreed = ""
    for currency in currencies:
        if (common := common_currency(agreed, currency)) is None:
            return ""
        agreed = common
    return agreed
