"""What an operator should know before the orders are sent."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from hydromod.core import Case
from hydromod.data.gates import gate_time
from hydromod.errors import Fault, InputError, Place
from hydromod.operation.order_book import Placed
from hydromod.operation.timetable import Gate
from hydromod.operation.view import View

NO_HISTORY = "a price, the wind or an inflow has neither a past nor a forecast, so there is no plan"
USUAL_LAG_HOURS = 1.0  # of meters and imbalance prices, which no operator can help


def require_auction_price(view: View, day: date) -> None:
    """A plain series is known in advance, so its end would read as an auction that is not held."""
    if view.gate and view.gate.kind == "auction":
        place = (view.gate.part, "auctions", view.gate.name, "price")
        if np.isnan(view.forecasts.expected(place, view.bidding)).all():
            raise InputError([Fault(place, f"has no value for {day}. Give it as {{actual: ...}}, to have it forecast")])


def require_open_gate(gate: Gate, day: date, zone: str) -> None:
    closes = gate_time(gate.local, day, ZoneInfo(zone))
    if closes < datetime.now(ZoneInfo(zone)):
        cause = f"the gate of {gate.name} for {day} closed at {closes:%Y-%m-%d %H:%M}"
        raise InputError(f"{cause}. Give the day of delivery as a date: --day {day} makes these orders even so")


def require_price_limits(gate: Gate, case: Case) -> None:
    if gate.kind == "reserve":
        raise InputError(f"Nord Pool's sheet is for energy, and {gate.name} is a reserve market. Leave out --nord-pool")
    if gate.terms(case).price_floor is None or gate.terms(case).price_cap is None:
        raise InputError(
            f"Nord Pool's sheet runs from the floor to the cap, so give {gate.name} price_floor and price_cap"
        )


def without_history(view: View, placed: Placed) -> str:
    """A farm's forecast can be bid with no plan. Nothing else can."""
    if view.gate and view.gate.kind == "bid" and not any(mw.any() for mw in placed.orders_mw.values()):
        raise InputError(f"{NO_HISTORY}. Let time.start lie some weeks before the day, or give a forecast")
    return f"{NO_HISTORY} behind the orders"


def stale_series(overdue: Mapping[tuple[Place, str], range], view: View) -> Iterator[str]:
    for (place, kind), steps in overdue.items():
        name, end = Fault(place, ""), view.time.label(steps.start)
        if kind == "forecast" and steps.start < view.bidding.stop:
            raise InputError(f"{name}: its forecast ends at {end}, and is needed for the whole day")
        if kind == "actual" and view.feeds.roles[place] == "price":
            yield f"{name}: its actual ends at {end}, so prices that have cleared are only guessed. Add them first"
        elif kind != "actual" or len(steps) * view.hours > USUAL_LAG_HOURS:
            yield f"{name}: its {kind} ends at {end}. Later values are published by the gate: add them if you can"
