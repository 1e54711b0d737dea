"""The columns of an operator's table: a file, or a DataFrame."""

import os
import re
from typing import Any

from hydromod.data.align import Aligner
from hydromod.data.time import Time
from hydromod.data.values import Series
from hydromod.errors import InputError
from hydromod.horizon.past import stamps_of
from hydromod.spec import Spec


class _Given(Spec):
    series: Series


def as_series(given: Any) -> Any:
    """A number, an array, a pandas Series or a file's column."""
    try:
        return _Given(series=given).series
    except InputError as error:
        raise InputError(fault._replace(place=fault.place[1:]) for fault in error.faults) from None


def key_of(header: str) -> str:
    """`Spot Bid (MW)` and `spot.bid_mw` have the same."""
    return re.sub(r"[\W_]+", " ", header.casefold()).strip()


def columns_of(table: Any, time: Time, aligner: Aligner) -> dict[str, Any]:
    """By header, as series that an aligner takes. Anything but a table has none."""
    import pandas as pd

    if isinstance(table, str | os.PathLike):
        file = as_series({"file": os.fspath(table)})
        headers = aligner.columns_of(file, time)
        return {header: file.model_copy(update={"column": header}) for header in headers} or {"": file}
    if not isinstance(table, pd.DataFrame) or table.empty:
        return {}
    stamps = stamps_of(table)
    if stamps is not None and "end" in table:
        stamps = pd.IntervalIndex.from_arrays(stamps, stamps_of(table[["end"]].reset_index(drop=True)), closed="left")
    if not (stamps is None or isinstance(table.index, pd.DatetimeIndex)) or "end" in table:
        table = table.set_axis(table.index if stamps is None else stamps)
    return {str(header): column for header, column in table.select_dtypes(["number", "bool"]).items()}
