"""Positions that cannot be right, each refused by its row."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.data.values import each_series
from hydromod.errors import InputError, Place
from hydromod.operation.limit_orders import ROUNDING_MW
from hydromod.operation.order_book import column_of
from hydromod.spec import Array
from hydromod.studies.orders.position import NET, Entry, Position

IDLE_DRAW = 0.02  # of its rating, which even a plant with no pump may buy


def refuse_impossible(position: Position, plant: Case, first: int, most_ratings: float) -> None:
    """From step `first` on. An order may be `most_ratings` times what the plant can give or take."""
    case, entries = plant.map_series(_highest), list(position.entries)
    if position.number_mw is not None:
        market = next(name for name, part in case.components.items() if part.sale_price() is not None)
        entries.append(Entry((market, NET), np.full(case.time.steps, position.number_mw), ""))
    for entry in (entry for entry in entries if str(entry.place[-1]).endswith("_mw")):
        for is_wrong, cause in _wrong(entry, position, case, most_ratings):
            if is_wrong[first:].any():
                step = first + int(is_wrong[first:].argmax())
                row = f"{entry.source + ', ' if entry.source else ''}the row for {case.time.label(step)}"
                raise InputError(f"{row}: {column_of(entry.place)} is {entry.values[step]:,.10g}, {cause}")


def _wrong(entry: Entry, position: Position, case: Case, most_ratings: float) -> Iterator[tuple[Any, str]]:
    mw = entry.values
    part: Any = case.parts[str(entry.place[0])]
    market = part if part.name in case.components else case.parts[part.delivered_to(case)]
    rating_mw, can_buy = _rating_mw(case, market), bool(case.out_of(market, "power"))
    is_bet = getattr(part, "speculate", False)
    if rating_mw and not is_bet:
        yield abs(mw) > most_ratings * rating_mw, f"and the plant has {rating_mw:,.6g} MW. Is it in kW?"
    if entry.place[1] in ("up_mw", "down_mw"):
        yield mw < -ROUNDING_MW, "and an offer is never negative, whichever way it is called"
        if (most_mw := getattr(part, f"max_{entry.place[1]}")) is not None:
            yield mw > most_mw.max() + ROUNDING_MW, f"which is above max_{entry.place[1]} {most_mw.max():g}"
        if part.symmetric:
            other = (part.name, "down_mw" if entry.place[1] == "up_mw" else "up_mw")
            is_half = abs(mw - np.nan_to_num(position.of(other))) > ROUNDING_MW
            yield is_half, f"and {part.name} is symmetric, so {column_of(other)} should be the same"
    elif entry.place[1] == NET and not (can_buy or is_bet):
        yield mw < -IDLE_DRAW * rating_mw - ROUNDING_MW, "and the plant cannot buy. A sale is positive"


def _rating_mw(case: Case, market: Any) -> float:
    """The most that the rest of the plant gives or takes, with all its units."""
    others = (part for part in case.components.values() if part is not market)
    whole = (part.with_fields(available=None) if "available" in vars(part) else part for part in others)
    given_mw, taken_mw = np.sum([[np.max(mw) for mw in part.ratings_mw(case)] for part in whole], axis=0)
    return float(max(given_mw, taken_mw if case.out_of(market, "power") else 0))


def _highest(series: Any, _: Place) -> Array:
    """By step, of its forecasts and its actual."""
    forms: list[Array] = []
    each_series(series, lambda values, _: forms.append(values))
    return np.nan_to_num(forms).max(axis=0)
