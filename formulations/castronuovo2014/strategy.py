"""Function A as a backtest's strategy: plan each day alone (equations 1 to 11), and keep its ratios (section 3.2)."""

from dataclasses import dataclass

from hydromod.formulations import day_ahead
from hydromod.operation.strategies.base import Bid, Bidder
from hydromod.operation.strategies.by_name import Pair
from hydromod.operation.view import View
from hydromod.spec import Array


@dataclass
class DayPlan(Bidder):
    """Bids the best schedule for the day on the forecast, from the store's starting level and back to it."""

    label = "day plan"

    def bid(self, view: View) -> Bid:
        return day_ahead.bid_on_plan(view, lambda: self._plan(view))

    def _plan(self, view: View) -> dict[str, Array]:
        station = day_ahead.expected_station(view, view.bidding)
        level_mwh = station.mwh_per_unit * day_ahead.starting_content(view)
        case = day_ahead.between_levels(station.in_mwh(), station.upper.name, level_mwh, level_mwh)
        return day_ahead.as_plan(view, station, day_ahead.best_schedule(view, case), level_mwh)


def method() -> Pair:
    account = "Bids the best schedule for each day alone, and keeps its ratios on the actual wind and level."
    return Pair(DayPlan(), "ratio", method=account)
