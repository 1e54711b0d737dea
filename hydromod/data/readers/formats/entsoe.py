"""ENTSO-E's XML market documents (IEC 62325-451): prices, and quantities such as a wind forecast.

A `TimeSeries` has periods, each with an interval in UTC, a resolution and points numbered from 1. Under curve type
A01 a point holds for one step, so a missing one is a gap. Under A03 it holds until the next, or the period's end.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from hydromod.data.readers.formats.products import CONTRACT, SEQUENCE
from hydromod.data.readers.formats.resolutions import edges_of
from hydromod.data.readers.table import NoData, Table, cells_of, check_size
from hydromod.data.track import Ticks, stamp_text, ticks
from hydromod.errors import InputError
from hydromod.spec import brief

MAX_MB = 200
_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh", "GWH": "GWh", "MTQ": "m3", "MQS": "m3/s", "MTS": "m/s"}
_OF_DOCUMENT = {"type": "documentType", "process.processType": "processType"}
_OF_POINT = {"imbalance_Price.category": "category", "flowDirection.direction": "direction"}
_USUAL = {SEQUENCE: "1", CONTRACT: "A01", "auction.type": "A01"}  # left out of prices where there is no other
# These may change within one product. Any other fact tells two apart.
_NO_KEY = re.compile(r"resolution|curveType|cancelledTS|unit of .*|.*_Unit\.name|update_.*|.*[pP]articipantNumber.*")


class _Period(NamedTuple):
    edges: Ticks
    values: dict[str, list[str]]
    facts: dict[str, str]  # what tells it from other periods, for `where`
    is_cancelled: bool


def read_entsoe(text: str) -> Table:
    root = _parsed(text)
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
    cancelled = [period for period in periods if period.is_cancelled]
    if not names:
        if cancelled:
            raise NoData("holds only cancelled series. Download it again")
        if reason := root.findtext("Reason/text"):
            kind = NoData if "no matching data" in reason.lower() else InputError
            raise kind(f"holds no data. ENTSO-E says: {reason[:300]!r}")
        raise InputError("is XML, but has no ENTSO-E time series")
    facts = list(dict.fromkeys(name for period in periods for name in period.facts))
    check_size(rows, len(names) + len(facts))
    counts = [len(period.edges) - 1 for period in periods]
    period_of_row = np.repeat(np.arange(len(periods)), counts)
    columns = [
        cells_of(cell for p, count in zip(periods, counts, strict=True) for cell in p.values.get(name, [""] * count))
        for name in names
    ]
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
        units=dict.fromkeys(names),
        product_keys=tuple(name for name in facts if not _NO_KEY.fullmatch(name)),
        by_calendar=not any(period.facts["resolution"].startswith("PT") for period in periods),
    )


def _parsed(text: str) -> Element:
    if len(text) > MAX_MB * 10**6:
        raise InputError(f"is larger than the limit of {MAX_MB} MB for XML")
    try:
        root: Element = fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("declares a document type or entities, which are never expanded") from None
    except ParseError as error:
        raise InputError(f"is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _unit(facts: dict[str, str], column: str) -> str:
    code = facts.get(f"{column}_Measure_Unit.name") or facts.get(f"{column}_Measurement_Unit.name") or ""
    unit = _UNITS.get(code, code)
    if column == "quantity":
        return unit
    currency = facts.get("currency_Unit.name")
    return f"{currency}/{unit or 'MWh'}" if currency else f"per {unit or 'MWh'}"


def _moment(period: Element, name: str) -> int:
    text = _text(period, f"timeInterval/{name}")
    try:
        moment = datetime.fromisoformat(text)
        if 1700 <= moment.year <= 2250:
            return ticks(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except ValueError:
        pass
    raise InputError(f"a period's {name} is {brief(text)}, which is no time")


def _facts(series: Element) -> dict[str, str]:
    """Every leaf at any depth, such as the name of a generating unit, apart from the series' own number."""
    facts = {child.tag: _text(child, ".") for child in series if not len(child) and child.tag != "mRID"}
    for child in series:
        if child.tag not in ("Period", "Reason", "Winners_MarketParticipant"):
            for parent in child.iter():
                for leaf in (leaf for leaf in parent if not len(leaf)):
                    facts[f"{parent.tag}.{leaf.tag}" if leaf.tag in ("mRID", "name") else leaf.tag] = _text(leaf, ".")
    return facts


def _periods(series: Element, of_document: dict[str, str]) -> Iterator[_Period]:
    facts = of_document | _facts(series)
    curve = facts["curveType"] = facts.get("curveType") or "A01"
    is_cancelled = facts.get("cancelledTS") == "A01"
    if curve not in ("A01", "A03"):
        raise InputError(f"has curve type {brief(curve)}. Only A01 and A03, which hold a value for each step, are read")
    for period in series.findall("Period"):
        resolution = _text(period, "resolution")
        edges = edges_of(_moment(period, "start"), _moment(period, "end"), resolution)
        groups: dict[tuple[str, ...], list[Element]] = {}
        for point in period.findall("Point"):
            groups.setdefault(tuple(_text(point, tag) for tag in _OF_POINT), []).append(point)
        for labels, points in groups.items() or [((), [])]:
            values = _values(points, len(edges) - 1, curve == "A03")
            own = {"resolution": resolution, **(_USUAL if "price" in values else {}), **facts}
            own |= {name: label for name, label in zip(_OF_POINT.values(), labels, strict=False) if label}
            own |= {f"unit of {name}": _unit(facts, name) for name in values}
            yield _Period(edges, {} if is_cancelled else values, own, is_cancelled)


def _values(points: list[Element], count: int, holds_on: bool) -> dict[str, list[str]]:
    given: dict[str, dict[int, str]] = {}
    for point in points:
        position = _text(point, "position")
        if not re.fullmatch("[0-9]{1,9}", position) or not 1 <= int(position) <= count:
            raise InputError(f"has a point at position {brief(position)} in a period of {count} steps")
        for child in point:
            if child.tag == "quantity" or child.tag.lower().endswith("price.amount"):
                column, text = (
                    given.setdefault("quantity" if child.tag == "quantity" else "price", {}),
                    (child.text or "").strip(),
                )
                if column.setdefault(int(position) - 1, text) != text:
                    raise InputError(f"has two values at position {position} of one period")
    columns: dict[str, list[str]] = {}
    for name, column in given.items():
        cells = columns[name] = []
        for step in range(count):
            cells.append(column.get(step, cells[-1] if holds_on and cells else ""))
    return columns
