"""The JSON of data portals: lists of records, of rows or of values, among facts about them."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hydromod.data.readers.formats.workbook import cell_text
from hydromod.data.readers.layout import HEAD_ROWS
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.table import Table, cells_of, check_size
from hydromod.errors import InputError
from hydromod.spec import brief

_Columns = dict[str, list[object]]
_Facts = list[tuple[str, str]]


class _List(NamedTuple):
    columns: _Columns
    owners: tuple[dict[str, object], ...]  # the maps that it lies within

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def is_dated(self) -> bool:
        return any(isinstance(cells[0], str) and kind_of(cells[0]) == "date" for cells in self.columns.values())

    @property
    def facts(self) -> _Facts:
        nearest_first = (fact for owner in reversed(self.owners) for fact in _facts(owner))
        return list(dict.fromkeys(islice(nearest_first, HEAD_ROWS)))


def read_json(text: str, sheet: str | None) -> Table:
    try:
        chosen = _choose(list(_lists(json.loads(text), ())), sheet)
        facts = chosen.facts
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot be read as JSON: {error}") from None
    about = chosen.owners[0] if chosen.owners else {}
    units = {
        key: unit
        for name, by_key in about.items()
        if name.endswith("units") and isinstance(by_key, dict)
        for key, unit in by_key.items()
    }
    columns = chosen.columns
    headers = [f"{name} [{units.get(name) or about.get('unit')}]".removesuffix(" [None]") for name in columns]
    cells = [
        cells_of(cell_text(value).encode(errors="replace").decode() for value in column) for column in columns.values()
    ]
    lines = np.arange(1, chosen.size + 1)
    return Table(headers, cells, lines, "record", [list(columns)], facts, ("JSON",), decimal=".")


def _choose(lists: list[_List], sheet: str | None) -> _List:
    """The longest list with dates, unless another is as long or has the same keys: those are other series."""
    if not lists:
        raise InputError("is JSON with no list of records. Download it as CSV")
    longest = max(each.size for each in lists)
    is_numeric = [any(isinstance(cells[0], int | float) for cells in each.columns.values()) for each in lists]
    # Times may also be numbers, and a note may have a date.
    lists = [
        each
        for each, numeric in zip(lists, is_numeric, strict=True)
        if each.is_dated or (numeric and each.size == longest)
    ] or lists
    if sheet is not None:
        if not (sheet.isdecimal() and 1 <= int(sheet[:9]) <= len(lists)):
            raise InputError(f"has no list {brief(sheet)}. Give `sheet` as a number from 1 to {len(lists)}")
        return lists[int(sheet) - 1]
    best = max(lists, key=lambda each: each.size)
    rivals = {
        n: each for n, each in enumerate(lists, 1) if each.size == best.size or [*each.columns] == [*best.columns]
    }
    if len(rivals) == 1:
        return best
    common = set.intersection(*(set(each.facts) for each in rivals.values()))
    names = []
    for number, each in list(rivals.items())[:10]:
        own = [value for key, value in each.facts if (key, value) not in common]
        names.append(f"{number} with {brief(', '.join(own or each.columns))}")
    raise InputError(f"is JSON with several lists: {'; '.join(names)}. Name one, as in `sheet: {min(rivals)}`")


def _facts(owner: dict[str, object]) -> Iterator[tuple[str, str]]:
    for key, value in owner.items():
        if isinstance(value, dict) and not key.endswith("units"):
            yield from _facts(value)
        elif isinstance(value, str | int | float):
            yield key, str(value)


def _lists(value: object, owners: tuple[dict[str, object], ...]) -> Iterator[_List]:
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value) and (columns := _of_records(value)):
            yield _List(columns, owners)
        for item in value[:100]:
            yield from _lists(item, owners)
    elif isinstance(value, dict):
        owners = (*owners, value)
        lists = {name: item for name, item in value.items() if isinstance(item, list) and item}
        plain = {name: item for name, item in lists.items() if not isinstance(item[0], dict | list)}
        names = value.get("columns")
        names = names.split(",") if isinstance(names, str) else names
        tables = [rows for rows in lists.values() if isinstance(names, list) and _are_rows(rows, len(names))]
        if tables and isinstance(names, list):
            check_size(len(tables[0]), len(names))
            yield _List({str(name): [row[place] for row in tables[0]] for place, name in enumerate(names)}, owners)
        elif len(lengths := {len(item) for item in plain.values()}) == 1:
            check_size(lengths.pop(), len(plain))
            yield _List(plain, owners)
        for item in value.values():
            yield from _lists(item, owners)


def _are_rows(items: list[object], width: int) -> bool:
    return width > 0 and all(isinstance(item, list) and len(item) == width for item in items)


def _of_records(records: list[dict[str, object]]) -> _Columns:
    names = dict.fromkeys(name for item in records for name, cell in item.items() if not isinstance(cell, dict | list))
    if len(names) == 1 and any(isinstance(cell, dict) for cell in records[0].values()):  # the values lie deeper
        records = [dict(_facts(record)) for record in records]
        names = dict.fromkeys(name for item in records for name in item)
    check_size(len(records), len(names))
    return {name: [item.get(name) for item in records] for name in names}
