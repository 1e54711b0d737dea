"""What an operator has sold already, read from earlier orders or from one series of the net position."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydromod.core import Case
from hydromod.data.align import Aligner
from hydromod.data.source import FileSeries
from hydromod.errors import InputError, Place
from hydromod.model.actuals import offer_price
from hydromod.operation.limit_orders import ROUNDING_MW
from hydromod.operation.order_book import column_of
from hydromod.report.output.earlier import EARLIER_FOLDER, places_aside
from hydromod.report.output.file_names import orders_file_in
from hydromod.spec import Array, brief
from hydromod.studies.orders.made_curves import EXPECTED_PRICE, curves_by_step, curves_in
from hydromod.studies.orders.tables import as_series, columns_of, key_of

NET, FORWARD = "position_mw", "forward_mw"
_ORDERS = (" bid mw", " trade mw", " up mw", " down mw", " forward mw")


class Entry(NamedTuple):
    """One column of one source, by step, with NaN where it has no value."""

    place: Place  # of an order, or else a market's NET or FORWARD, or an offer's price
    values: Array
    source: str
    is_uncleared: Any = False  # by step: a curve whose price is not out


@dataclass
class Position:
    entries: list[Entry]
    number_mw: float | None
    """A net position that holds wherever nothing else is given, before the day of delivery."""
    case: Case

    def of(self, place: Place) -> Array:
        """From all sources together."""
        found = np.full(self.case.time.steps, np.nan)
        for entry in (entry for entry in self.entries if entry.place == place):
            if (differs := abs(found - entry.values) > ROUNDING_MW).any():
                raise InputError(f"has two values for {column_of(place)} at {self.case.time.label(differs.argmax())}")
            found = np.where(np.isnan(entry.values), found, entry.values)
        return found


def read_position(given: Any, case: Case, places: list[Place]) -> Position:
    """Curves are cleared at the case's prices."""
    if isinstance(given, list | tuple) and len(given) == 1:  # so [5] is the number, and no series of one step
        (given,) = given
    is_several = isinstance(given, list | tuple) and not all(isinstance(each, int | float) for each in given)
    sources = [each for each in (given if is_several else [given]) if each is not None]
    numbers = [as_series(each) for each in sources if isinstance(each, Real)]
    if len(numbers) > 1:
        raise InputError("has several numbers. Give one, or a file")
    if numbers and sum(place[1] == "bid_mw" for place in places) != 1:
        raise InputError(f"does not say which market it is in. Give a file with one of {_listed(places)}")
    tables = (each for each in sources if not isinstance(each, Real))
    return Position([it for table in tables for it in _entries(table, case, places)], next(iter(numbers), None), case)


def position_files(given: Any) -> list[Path]:
    sources = given if isinstance(given, list | tuple) else [given]
    return [_file_of(source) for source in sources if isinstance(source, str | os.PathLike)]


def _file_of(source: str | os.PathLike[str]) -> Path:
    return orders_file_in(source) if os.path.isdir(source) else Path(source)  # noqa: PTH112


def _listed(places: list[Place]) -> str:
    return ", ".join(map(column_of, places))


def _entries(source: Any, case: Case, places: list[Place]) -> Iterator[Entry]:
    aligner, label = Aligner(), ""
    if isinstance(source, str | os.PathLike):
        if not os.path.exists(_file_of(source)) and any(places_aside(Path(source))):  # noqa: PTH110
            aside = Path(source, EARLIER_FOLDER)
            raise InputError(f"the last run in {source} made no orders. Those before it are in {aside}")
        source = _file_of(source)
        label = str(source)
    if (curves := curves_in(source)) is not None:
        for place, values, is_uncleared in curves_by_step(curves, case, places):
            yield Entry(place, values, label, is_uncleared)
        return
    columns = columns_of(getattr(source, "table", source), case.time, aligner)
    if EXPECTED_PRICE in columns:
        raise InputError(
            f"{label or 'the table'} has the MW at the expected price alone. Give the curves that were written with it"
        )
    for place, series in _by_place(columns or {"": source}, case, places).items():
        yield Entry(place, _over_steps(series, place, case, aligner), label)


def _by_place(columns: dict[str, Any], case: Case, places: list[Place]) -> dict[Place, Any]:
    markets = [str(place[0]) for place in places if place[1] == "bid_mw"]
    offers = (place for place in places if place[1] in ("up_mw", "down_mw"))
    others: list[Place] = [(name, offer_price(str(side).removesuffix("_mw"))) for name, side in offers]
    by_name = {column_of(place): place for place in (*places, *others, *((name, FORWARD) for name in markets))}
    by_key = {key_of(name): place for name, place in by_name.items()}
    by_key |= {key_of(FORWARD): (name, FORWARD) for name in markets if len(markets) == 1}
    known = {name: place for name in columns if (place := by_name.get(name) or by_key.get(key_of(name)))}
    if strays := [name for name in columns if name not in known and _is_an_order(name, case)]:
        raise InputError(f"has the columns {brief(strays)}. It should have one of {_listed(places)}")
    found = {place: columns[name] for name, place in known.items()}
    net = [name for name in columns if key_of(name).endswith("position mw")]
    for market in (market for market in markets if (market, "bid_mw") not in found):
        own = net if len(markets) == 1 else [name for name in net if key_of(name) == key_of(f"{market}.{NET}")]
        if len(own) == 1:
            found[market, NET] = columns[own[0]]
    if not found and len(markets) == len(columns) == 1:
        return {(markets[0], NET): next(iter(columns.values()))}
    if not found:
        what = (
            f"has the columns {brief(net or list(columns))}" if any(columns) else "does not say which market it is in"
        )
        raise InputError(f"{what}. It should have one of {_listed(places)}")
    return found


def _is_an_order(header: str, case: Case) -> bool:
    """A schedule also has each machine's share of an offer, and the bid of a market that has no gate."""
    is_share = any(header.endswith((f".{name}.up_mw", f".{name}.down_mw")) for name in case.components)
    return key_of(header).endswith(_ORDERS) and not is_share and header.removesuffix(".bid_mw") not in case.parts


def _over_steps(series: Any, place: Place, case: Case, aligner: Aligner) -> Array:
    series = series if hasattr(series, "to_numpy") else as_series(series)
    if isinstance(series, np.ndarray):  # from the plant's first step on
        if len(series) > case.time.steps:
            raise InputError(f"has {len(series)} values for {case.time.steps} steps")
        return np.append(series, np.full(case.time.steps - len(series), np.nan))
    if not (isinstance(series, FileSeries) or hasattr(series, "to_numpy")):
        raise InputError(f"should be a number, a series or a file of orders, not {brief(series)}")
    return aligner.align(series, case.time, "MW" if str(place[-1]).endswith("_mw") else None, "partial").values
