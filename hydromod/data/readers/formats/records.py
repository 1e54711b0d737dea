"""The JSON and XML of data portals: lists of records, of rows or of values, among facts about them."""

import json
from collections import ChainMap, Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hydromod.data.readers.formats.workbook import cell_text
from hydromod.data.readers.layout import HEAD_ROWS
from hydromod.data.readers.numbers import is_number
from hydromod.data.readers.stamps.spelling import kind_of
from hydromod.data.readers.table import NOT_READ, Table, cells_of, check_size
from hydromod.errors import InputError
from hydromod.spec import brief

_Columns = dict[str, list[object]]


class _List(NamedTuple):
    columns: _Columns
    owners: tuple[dict[str, object], ...]  # the maps that it lies within

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def times(self) -> list[object]:
        """The first column of dates, if there is one."""
        return next((cells for cells in self.columns.values() if kind_of(str(cells[0])) == "date"), [])

    @property
    def facts(self) -> list[tuple[str, str]]:
        nearest_first = (fact for owner in reversed(self.owners) for fact in _facts(owner))
        return list(dict.fromkeys(islice(nearest_first, HEAD_ROWS)))


def read_json(text: str, sheet: str | None) -> Table:
    try:
        content = json.loads(text)
    except ValueError as error:
        raise InputError(f"cannot be read as JSON: {error}") from None
    return _table(content, sheet, "JSON")


def read_xml_records(root: Element, sheet: str | None) -> Table:
    return _table(_as_map(root), sheet, "XML")


def _as_map(element: Element) -> dict[str, object]:
    """As JSON would have it. Children that share a tag are a list, and a leaf's attributes stand beside its text."""
    found: dict[str, object] = {name.rpartition("}")[2]: text for name, text in element.attrib.items()}
    if (element.text or "").strip():
        found[element.tag] = element.text
    for tag, count in Counter(child.tag for child in element if child.tag != "schema").items():
        first, *others = (_as_map(child) for child in element if child.tag == tag)
        if count > 1:
            found[tag] = [first, *others]
        elif any(isinstance(item, dict | list) for item in first.values()):
            found[tag] = first
        else:
            found |= {name if name == tag else f"{tag} {name}": text for name, text in first.items()}
    return found


def _table(content: object, sheet: str | None, kind: str) -> Table:
    chosen = _choose(list(_lists(content, ())), sheet)
    about = chosen.owners[0] if chosen.owners else {}
    maps = [by_key for name, by_key in about.items() if name.endswith("units") and isinstance(by_key, dict)]
    units, columns = ChainMap(*maps), chosen.columns
    headers = [f"{name} [{units.get(name) or about.get('unit')}]".removesuffix(" [None]") for name in columns]
    cells = [cells_of(cell_text(value).encode(errors="replace") for value in column) for column in columns.values()]
    lines = np.arange(1, chosen.size + 1)
    return Table(headers, cells, lines, "record", [list(columns)], chosen.facts, (kind,), decimal=".")


def _choose(lists: list[_List], sheet: str | None) -> _List:
    """The longest list with dates, unless another is as long or has the same keys: those are other series."""
    if not lists:
        raise InputError(f"has no list of records. {NOT_READ}")
    longest = max(each.size for each in lists)
    numeric = [each for each in lists if any(is_number(str(cells[0])) for cells in each.columns.values())]
    # Times may also be numbers, and a note may have a date.
    lists = [each for each in lists if each.times or (each.size == longest and each in numeric)] or lists
    if sheet is not None:
        if not (sheet.isdecimal() and 1 <= int(sheet[:9]) <= len(lists)):
            raise InputError(f"has no list {brief(sheet)}. Give `sheet` as a number from 1 to {len(lists)}")
        return lists[int(sheet) - 1]
    best = max(lists, key=lambda each: each.size)
    twins = [each for each in lists if [*each.columns] == [*best.columns]]
    rivals = {n: each for n, each in enumerate(lists, 1) if each.size == best.size or each in twins}
    if len(rivals) == 1:
        return best
    common = set.intersection(*(set(each.facts) for each in rivals.values()))
    own = {n: [value for key, value in each.facts if (key, value) not in common] for n, each in rivals.items()}
    times = [set(map(str, each.times)) for each in twins]
    is_in_turn = len(times) > 1 and all(times) and sum(map(len, times)) == len(set.union(*times))
    if is_in_turn or any(kind_of(value) == "date" for n in own if not rivals[n].times for value in own[n]):
        raise InputError(f"has one series in several lists. {NOT_READ}")
    names = [f"{n} with {brief(', '.join(own[n] or rivals[n].columns))}" for n in list(rivals)[:10]]
    raise InputError(f"has several lists: {'; '.join(names)}. Name one, as in `sheet: {min(rivals)}`")


def _facts(owner: dict[str, object]) -> Iterator[tuple[str, str]]:
    for key, value in owner.items():
        if isinstance(value, dict) and not key.endswith("units"):
            yield from _facts(value)
        elif isinstance(value, str | int | float):
            yield key, str(value)
        elif isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
            yield key, value[0]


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
        names = names.split(",") if isinstance(names, str) else names if isinstance(names, list) else []
        tables = [rows for rows in lists.values() if all(type(row) is list and len(row) == len(names) for row in rows)]
        if tables and names:
            check_size(len(tables[0]), len(names))
            yield _List({str(name): [row[place] for row in tables[0]] for place, name in enumerate(names)}, owners)
        elif len(lengths := {len(item) for item in plain.values()}) == 1:
            check_size(lengths.pop(), len(plain))
            yield _List(plain, owners)
        for item in value.values():
            yield from _lists(item, owners)


def _of_records(records: list[dict[str, object]]) -> _Columns:
    names = dict.fromkeys(name for item in records for name, cell in item.items() if not isinstance(cell, dict | list))
    if len(names) == 1 and any(isinstance(cell, dict) for cell in records[0].values()):  # the values lie deeper
        records = [dict(_facts(record)) for record in records]
        names = dict.fromkeys(name for item in records for name in item)
    check_size(len(records), len(names))
    return {name: [item.get(name) for item in records] for name in names}
