"""What an operator has sold already, read from earlier orders or from one series of the net position."""

import os
import re
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.data.align import Aligner
from hydromod.data.source import FileSeries
from hydromod.data.values import Series
from hydromod.errors import InputError, Place
from hydromod.operation.order_book import ROUNDING_MW, column_of
from hydromod.report.output.earlier import EARLIER_FOLDER, places_aside
from hydromod.report.output.file_names import orders_file_in
from hydromod.spec import Array, Spec, brief
from hydromod.studies.orders.result import Orders

_ORDERS = (" bid mw", " trade mw", " up mw", " down mw")


class _Given(Spec):
    position: Series


def read_position(given: Any, case: Case, places: list[Place], delivery_step: int) -> dict[Place, Array]:
    """Each kind of order by step, with NaN where none is given.

    A net position stands in the place of the bid, and leaves no trade to be given. A number is one that holds wherever
    nothing else is given before `delivery_step`. Beyond that, it would hide orders that were forgotten.
    """
    found = {place: np.full(case.time.steps, np.nan) for place in places}
    is_net = np.zeros(case.time.steps, bool)
    if isinstance(given, list | tuple) and len(given) == 1:  # so [5] is the number, and no series of one step
        (given,) = given
    is_several = isinstance(given, list | tuple) and not all(isinstance(each, int | float) for each in given)
    try:
        if is_several and sum(isinstance(each, Real) for each in given) > 1:
            raise InputError("has several numbers. Give one, or a file")
        sources = given if is_several else [given] * (given is not None)
        for source in sorted(sources, key=lambda it: isinstance(it, Real)):
            for place, values, has_trades in _orders_in(source, case, places):
                if isinstance(source, Real):
                    values = np.where(np.isnan(found[place]), values, np.nan)
                    values[delivery_step:] = np.nan
                if (differs := abs(found[place] - values) > ROUNDING_MW).any():
                    raise InputError(
                        f"has two values for {column_of(place)} at {case.time.label(int(differs.argmax()))}"
                    )
                found[place] = np.where(np.isnan(values), found[place], values)
                is_net |= has_trades & ~np.isnan(values)
    except InputError as error:
        raise InputError(it if it.place[:1] == ("position",) else it.under("position") for it in error.faults) from None
    for place in (place for place in places if place[1] == "auctions"):
        found[place][is_net & np.isnan(found[place])] = 0.0
    return found


def position_files(given: Any) -> list[Path]:
    sources = given if isinstance(given, list | tuple) else [given]
    return [_file_of(source) for source in sources if isinstance(source, str | os.PathLike)]


def _file_of(source: str | os.PathLike[str]) -> Path:
    return orders_file_in(source) if os.path.isdir(source) else Path(source)  # noqa: PTH112


def _orders_in(source: Any, case: Case, places: list[Place]) -> Iterator[tuple[Place, Array, bool]]:
    """Each column's field and values, and whether it is a net position."""
    aligner, bids = Aligner(), [place for place in places if place[1] == "bid_mw"]

    def over_steps(series: Any) -> Array:
        series = _Given(position=series).position
        if isinstance(series, float):
            return np.full(case.time.steps, series)
        if isinstance(series, np.ndarray):  # from the plant's first step on
            if len(series) > case.time.steps:
                raise InputError(f"has {len(series)} values for {case.time.steps} steps")
            return np.append(series, np.full(case.time.steps - len(series), np.nan))
        if not (isinstance(series, FileSeries) or hasattr(series, "to_numpy")):
            raise InputError(f"should be a number, a series or a file of orders, not {brief(series)}")
        return aligner.align(series, case.time, "MW", "partial").values

    columns = _columns(source, case, aligner)
    by_name = {column_of(place): place for place in places}
    by_key = {_key(name): place for name, place in by_name.items()}
    known = {name: place for name in columns if (place := by_name.get(name) or by_key.get(_key(name)))}
    strays = [name for name in columns if name not in known and _is_an_order(name, case)]
    named_net = [name for name in columns if _key(name).endswith("position mw")]
    net = named_net or list(columns)
    if known and not strays:
        yield from ((place, over_steps(columns[name]), False) for name, place in known.items())
        if len(bids) == len(named_net) == 1 and bids[0] not in known.values():
            yield bids[0], over_steps(columns[named_net[0]]), True
    elif len(bids) == 1 and len(net) <= 1 and not strays:
        yield bids[0], over_steps(columns[net[0]] if net else source), True
    else:
        found = f"has the columns {brief(strays or net)}" if columns else "does not say which market it is in"
        raise InputError(f"{found}. It should have one of {', '.join(by_name)}")


def _key(header: str) -> str:
    return re.sub(r"[\W_]+", " ", header.casefold()).strip()


def _is_an_order(header: str, case: Case) -> bool:
    """A schedule also has each machine's share of an offer, which is none."""
    is_share = any(header.endswith((f".{name}.up_mw", f".{name}.down_mw")) for name in case.components)
    return _key(header).endswith(_ORDERS) and not is_share


def _columns(source: Any, case: Case, aligner: Aligner) -> dict[str, Any]:
    """Of a file, of earlier orders or their folder, or of a DataFrame. A series has none."""
    if isinstance(source, str | os.PathLike):
        if not os.path.exists(_file_of(source)) and any(places_aside(Path(source))):  # noqa: PTH110
            raise InputError(
                f"the last run in {source} made no orders. Those before it are in {Path(source, EARLIER_FOLDER)}"
            )
        file = _Given(position={"file": os.fspath(_file_of(source))}).position
        return {name: file.model_copy(update={"column": name}) for name in aligner.columns_of(file, case.time)} or {
            "": file
        }
    frame = source.table if isinstance(source, Orders) else source
    return {str(name): _by_product(frame, name) for name in getattr(frame, "columns", ()) if name != "end"}


def _by_product(frame: Any, column: str) -> Any:
    import pandas as pd

    if "end" not in frame:
        return frame[column]
    return frame[column].set_axis(pd.IntervalIndex.from_arrays(frame.index, frame["end"], closed="left"))
