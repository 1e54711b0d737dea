"""Curves as files: read back as a position, and laid out for Nord Pool's sheet."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core import Case
from hydromod.data.files.reads import note_read
from hydromod.data.track import Mask
from hydromod.errors import InputError, Place
from hydromod.operation.limit_orders import MadeCurve
from hydromod.operation.order_book import column_of
from hydromod.report.output.tables import FORMATS, from_bytes
from hydromod.spec import Array

if TYPE_CHECKING:
    import pandas as pd

EXPECTED_PRICE = "expected_price"  # the column that marks a table of orders as what their curves are expected to clear
_COLUMNS = ("start", "end", "market", "price", "net_sale_mw")
NORD_POOLS_SIGN = "MW by Nord Pool's sign: a purchase is positive, and a sale negative"


def curves_in(source: Any) -> "pd.DataFrame | None":
    """Those of a result, a table, a file of curves, or the file of orders that was written beside one."""
    if isinstance(source, Path):
        kind = source.suffix.lower().lstrip(".")
        if kind not in FORMATS or not source.is_file():
            return None
        if "curves" not in source.stem.lower():
            beside = source.with_stem("curves")
            return curves_in(beside) if source.stem == "orders" and _is_of_curves(source, kind) else None
        note_read(source)
        curves = from_bytes(source.read_bytes(), kind)
    elif "net_sale_mw" in getattr(source := getattr(source, "curves", source), "columns", ()):
        curves = source.reset_index()
    else:
        return None
    kinds = "".join(
        curves[name].dtype.kind.replace("i", "f") for name in _COLUMNS if name in curves and name != "market"
    )
    if kinds != "MMff" or "market" not in curves or curves[list(_COLUMNS)].isna().any(axis=None):
        raise InputError(f"curves should have {', '.join(_COLUMNS)} in each row, as hydromod wrote them")
    return curves


def _is_of_curves(orders: Path, kind: str) -> bool:
    try:
        return EXPECTED_PRICE in from_bytes(orders.read_bytes(), kind)
    except InputError:  # the user's own, which the reader of series takes
        return False


def curves_by_step(curves: "pd.DataFrame", case: Case, places: list[Place]) -> Iterator[tuple[Place, Array, Mask]]:
    """What cleared, and the steps that have no price for that. A forward comes with them."""
    edges = case.time.window(0, case.time.steps + 1).index
    by_market = {column_of(place).rpartition(".")[0]: place for place in places if place[-1] in ("bid_mw", "trade_mw")}
    for market, rows in curves.groupby("market"):
        if market not in by_market:
            raise InputError(f"has curves for '{market}', and the plant's markets are {', '.join(by_market)}")
        place = by_market[str(market)]
        prices = case.parts[str(place[0])].series_at((*place[1:-1], "price"))
        cleared_mw, forward_mw = np.full((2, case.time.steps), np.nan)
        is_uncleared = np.zeros(case.time.steps, bool)
        for (start, end), points in rows.sort_values("price").groupby(["start", "end"]):
            steps = slice(*edges.searchsorted([start, end]))
            if points["price"].duplicated().any() or not points["net_sale_mw"].is_monotonic_increasing:
                raise InputError(f"the curve from {start} should have one MW at each price, which never falls")
            if len(prices[steps]):
                cleared_mw[steps] = np.interp(prices[steps].mean(), points["price"], points["net_sale_mw"])
                is_uncleared[steps] = np.isnan(prices[steps].mean()) and points["net_sale_mw"].any()
                forward_mw[steps] = points["forward_mw"].iloc[0] if "forward_mw" in points else np.nan
        yield place, cleared_mw, is_uncleared
        yield (place[0], "forward_mw"), forward_mw, np.zeros(case.time.steps, bool)


def nord_pool_grid(curve: MadeCurve, table: "pd.DataFrame", most_points: int) -> "pd.DataFrame":
    """A row of prices, then a row of MW for each product. The header only says the sign."""
    import pandas as pd

    points = curve.points
    used = points.needed().any(axis=1)
    if used.sum() > most_points:
        cause = f"the day's curves have {used.sum()} prices together, and max_curve_points is {most_points}"
        raise InputError(f"{cause}. Give bid_curve fewer prices, or leave out --nord-pool")
    rows = np.vstack((points.prices[used], 0.0 - points.mw[used][:, curve.product_starts].T))
    periods = [f"{start:%H:%M} to {end:%H:%M}" for start, end in table["end"].items()]
    index = pd.Index(["price", *periods], name=NORD_POOLS_SIGN)
    return pd.DataFrame(rows, index, [f"point {number + 1}" for number in range(used.sum())])
