"""ENTSO-E's XML market documents (IEC 62325-451): prices, and quantities such as a wind forecast.

A `TimeSeries` has periods, each with an interval in UTC, a resolution and points numbered from 1. Under curve type
A01 a point holds for one step, so a missing one is a gap. Under A03 it holds until the next, or the period's end.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from hydromod.data.clocks import offsets_at, readings
from hydromod.data.readers.products import CONTRACT, SEQUENCE
from hydromod.data.readers.table import NoData, Table, cells_of, check_size
from hydromod.data.track import DAY, HOUR, MINUTE, SECOND, Ticks, stamp_text, ticks
from hydromod.errors import InputError
from hydromod.spec import brief

_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh", "GWH": "GWh", "MTQ": "m3", "MQS": "m3/s", "MTS": "m/s"}
_LENGTHS = {"TS": SECOND, "TM": MINUTE, "TH": HOUR, "D": DAY, "W": 7 * DAY, "M": 28 * DAY, "Y": 365 * DAY}  # at least
_ZONES = ("UTC", "CET", "EET", "WET", "Etc/GMT-1", "Etc/GMT-2", "Etc/GMT-3", "Etc/GMT-4")
_OF_DOCUMENT = {"type": "documentType", "process.processType": "processType"}
_OF_POINT = {"imbalance_Price.category": "category", "flowDirection.direction": "direction"}
_USUAL = {SEQUENCE: "1", CONTRACT: "A01", "auction.type": "A01"}  # left out of prices where there is no other
# These may change within one product. Any other fact tells two apart.
_NO_KEY = re.compile(r"resolution|curveType|cancelledTS|unit of .*|.*_Unit\.name|update_.*|.*[pP]articipantNumber.*")


class _Period(NamedTuple):
    edges: Ticks
    values: dict[str, dict[int, str]]  # by column and step
    facts: dict[str, str]  # what tells it from other periods, for `where`

    def cells(self, name: str) -> Iterator[str]:
        cell = ""
        for step in range(len(self.edges) - 1):
            cell = self.values.get(name, {}).get(step, cell if self.facts["curveType"] == "A03" else "")
            yield cell


def read_entsoe(root: Element) -> Table:
    if _text(root, "docStatus/value") in ("A09", "A13"):
        raise NoData("is a document that was cancelled or withdrawn. Download it again")
    of_document = {name: _text(root, tag) for tag, name in _OF_DOCUMENT.items()}
    of_document |= {child.tag: _text(child, ".") for child in root if child.tag.lower().endswith("domain.mrid")}
    periods: list[_Period] = []
    rows = 0
    for series in root.findall("TimeSeries"):
        for period in _periods(series, of_document):
            check_size(rows := rows + len(period.edges) - 1)
            periods.append(period)
    names = list(dict.fromkeys(name for period in periods for name in period.values))
    cancelled = [period for period in periods if period.facts.get("cancelledTS") == "A01"]
    if not names:
        if cancelled:
            raise NoData("holds only cancelled series. Download it again")
        if reason := root.findtext("Reason/text"):
            kind = NoData if "no matching data" in reason.lower() else InputError
            raise kind(f"holds no data. ENTSO-E says: {reason[:300]!r}")
        raise InputError("is XML, but has no ENTSO-E time series")
    facts = list(dict.fromkeys(name for period in periods for name in period.facts))
    check_size(rows, len(names) + len(facts))
    period_of_row = np.repeat(np.arange(len(periods)), [len(period.edges) - 1 for period in periods])
    columns = [cells_of(cell for period in periods for cell in period.cells(name)) for name in names]
    columns += [cells_of(period.facts.get(name, "") for period in periods).take(period_of_row) for name in facts]
    curves = " and ".join(sorted({period.facts["curveType"] for period in periods}))
    return Table(
        [*names, *facts],
        columns,
        period_of_row + 1,
        "period",
        how=(f"ENTSO-E XML with curve type {curves}", "times in UTC"),
        warnings=tuple(f"the cancelled series from {stamp_text(p.edges[0])} UTC is left out" for p in cancelled[:3]),
        decimal=".",
        intervals=(np.concatenate([p.edges[:-1] for p in periods]), np.concatenate([p.edges[1:] for p in periods])),
        units=dict.fromkeys(names, ""),
        product_keys=tuple(name for name in facts if not _NO_KEY.fullmatch(name)),
        by_calendar=not any(period.facts["resolution"].startswith("PT") for period in periods),
    )


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _unit(facts: dict[str, str], column: str, is_capacity: bool) -> str:
    code = facts.get(f"{column}_Measure_Unit.name") or facts.get(f"{column}_Measurement_Unit.name") or ""
    unit = _UNITS.get(code, code)
    if column == "quantity":
        return unit
    if is_capacity and unit in ("", "MW"):  # the platform's unit, for a period that the document does not state
        unit = "MW/ISP"
    return unit and f"{facts.get('currency_Unit.name', '')}/{unit}"


def _moment(period: Element, name: str) -> int:
    text = _text(period, f"timeInterval/{name}")
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if 1700 <= moment.year <= 2250:
            return ticks(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    raise InputError(f"a period's {name} is {brief(text)}, which is no time")


def _facts(series: Element) -> dict[str, str]:
    """Every leaf at any depth, such as the name of a generating unit, apart from the series' own number."""
    facts = {child.tag: _text(child, ".") for child in series if not len(child) and child.tag != "mRID"}
    about = [child for child in series if child.tag not in ("Period", "Reason", "Winners_MarketParticipant")]
    for parent in (parent for child in about for parent in child.iter()):
        for leaf in (leaf for leaf in parent if not len(leaf)):
            facts[f"{parent.tag}.{leaf.tag}" if leaf.tag in ("mRID", "name") else leaf.tag] = _text(leaf, ".")
    return facts


def _periods(series: Element, of_document: dict[str, str]) -> Iterator[_Period]:
    facts = of_document | _facts(series)
    curve = facts["curveType"] = facts.get("curveType") or "A01"
    is_capacity = series.find("Period/Point/procurement_Price.amount") is not None
    if curve not in ("A01", "A03"):
        raise InputError(f"has curve type {brief(curve)}. Only A01 and A03, which hold a value for each step, are read")
    for period in series.findall("Period"):
        resolution = _text(period, "resolution")
        edges = _edges_of(_moment(period, "start"), _moment(period, "end"), resolution)
        groups: dict[tuple[str, ...], list[Element]] = {}
        for point in period.findall("Point"):
            groups.setdefault(tuple(_text(point, tag) for tag in _OF_POINT), []).append(point)
        for labels, points in groups.items() or [((), [])]:
            values = _values(points, len(edges) - 1)
            own = {"resolution": resolution, **(_USUAL if "price" in values else {}), **facts}
            own |= {name: label for name, label in zip(_OF_POINT.values(), labels, strict=False) if label}
            own |= {f"unit of {name}": _unit(facts, name, is_capacity) for name in values}
            yield _Period(edges, {} if facts.get("cancelledTS") == "A01" else values, own)


def _edges_of(start: int, end: int, resolution: str) -> Ticks:
    """When each step begins, and the last one ends.

    Days, weeks and months follow a local clock that the document does not name. It is the one that shows midnight
    at the start, and a whole number of steps at the end.
    """
    code = re.fullmatch(r"P(T?)([1-9][0-9]{0,3})([SMHDWY])", resolution)
    if code and end > start and (unit := code[1] + code[3]) in _LENGTHS:
        check_size((end - start) // (step := int(code[2]) * _LENGTHS[unit]))
        months = int(code[2]) * {"M": 1, "Y": 12}.get(unit, 0)
        ends = np.array([start, end])
        walls = {zone: ends + offsets_at(ends, zone) for zone in (["UTC"] if code[1] else _ZONES)}
        for zone, (first, last) in sorted(walls.items(), key=lambda item: item[1][0] % DAY != 0):
            wall = np.arange(first, last + 1, step)
            if months:
                wall = pd.date_range(*pd.to_datetime([first, last], unit="us"), freq=f"{months}MS", unit="us").asi8
            if len(wall) > 1 and wall[0] == first and wall[-1] == last:
                return readings(wall, zone)[0]
    raise InputError(f"the period from {stamp_text(start)} is no whole number of steps of {brief(resolution)}")


def _values(points: list[Element], count: int) -> dict[str, dict[int, str]]:
    given: dict[str, dict[int, str]] = {}
    for point in points:
        position = _text(point, "position")
        if not re.fullmatch("[0-9]{1,9}", position) or not 1 <= int(position) <= count:
            raise InputError(f"has a point at position {brief(position)} in a period of {count} steps")
        for child in point:
            if child.tag == "quantity" or child.tag.lower().endswith("price.amount"):
                column = given.setdefault("quantity" if child.tag == "quantity" else "price", {})
                if column.setdefault(int(position) - 1, _text(child, ".")) != _text(child, "."):
                    raise InputError(f"has two values at position {position} of one period")
    return given
