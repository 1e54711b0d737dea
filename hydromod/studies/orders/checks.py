"""What an operator should know before the orders are sent."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from hydromod.core import Columns
from hydromod.data.gates import gate_time
from hydromod.errors import Fault, InfeasibleError, InputError, Place
from hydromod.model.successive_windows import WindowSession
from hydromod.operation.day_plan import LOOKAHEAD_HOURS, plan_from_now
from hydromod.operation.order_book import ROUNDING_MW
from hydromod.operation.timetable import Gate
from hydromod.operation.view import View

USUAL_LAG_HOURS = 1.0  # of meters and imbalance prices, which no operator can help
USUAL_DEFICIT = 0.05  # of the position: less than a forecast errs by


def require_auction_price(view: View, day: date) -> None:
    """A plain series is known in advance, so its end would read as an auction that is not held."""
    if view.gate and view.gate.kind == "auction":
        place = (view.gate.part, "auctions", view.gate.name, "price")
        if np.isnan(view.forecasts.expected(place, view.bidding)).all():
            raise InputError([Fault(place, f"has none for {day}. Give it as {{actual: ...}}, to have it forecast")])


def closed_gate(gate: Gate, day: date, zone: str) -> Iterator[str]:
    closes = gate_time(gate.local, day, ZoneInfo(zone))
    if closes < datetime.now(ZoneInfo(zone)):
        yield f"the gate for {day} closed at {closes:%Y-%m-%d %H:%M}. --day names another day"


def stale_series(overdue: Mapping[tuple[Place, str], range], view: View) -> Iterator[str]:
    for (place, kind), steps in overdue.items():
        name, end = Fault(place, ""), view.time.label(steps.start)
        if kind == "forecast" and steps.start < view.bidding.stop:
            raise InputError(f"{name}: its forecast ends at {end}, and is needed for the whole day")
        if kind == "actual" and view.feeds.roles[place] == "price":
            yield f"{name}: its actual ends at {end}, so prices that have cleared are only guessed. Add them first"
        elif kind != "actual" or len(steps) * view.hours > USUAL_LAG_HOURS:
            yield f"{name}: its {kind} ends at {end}. Later values are out by the gate, so add them if you can"


def before_delivery(view: View) -> Iterator[str]:
    """The orders start from the levels that these steps leave, and their plan does not show them."""
    if not (steps := view.bidding.start - view.now) or view.forecasts.lacks_history():
        return
    try:
        plan = {name: mw[:steps] for name, mw in plan_from_now(view, WindowSession(), LOOKAHEAD_HOURS).items()}
    except InfeasibleError:  # which the strategy reports
        return
    for name in view.feeds.bids:
        deficit_mw, sold_mw = plan[f"{name}.deficit_mw"], view.position_in(name, range(view.now, view.bidding.start))
        if deficit_mw.mean() > USUAL_DEFICIT * abs(sold_mw).mean() + ROUNDING_MW:
            first = view.time.label(view.now + int((deficit_mw > ROUNDING_MW).argmax()))
            yield (
                f"on the forecast, the plant falls {view.hours * deficit_mw.sum():,.1f} MWh short of its position "
                f"in {name} before these orders deliver, from {first}"
            )
    yield from unheld_reserve(plan, view, view.now)


def unheld_reserve(plan: Columns, view: View, first: int) -> Iterator[str]:
    for column, values in plan.items():
        if column.endswith("_shortfall_mw") and (unheld := values > ROUNDING_MW).any():
            when = view.time.label(first + int(unheld.argmax()))
            yield f"the plan cannot hold the reserve that is sold: {column} is up to {values.max():.6g}, from {when}"
