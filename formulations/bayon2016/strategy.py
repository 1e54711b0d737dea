"""Configuration (b) as a backtest's strategy: the wind pumps, and the water is released the next day."""

from dataclasses import dataclass

import numpy as np

from hydromod.components import Reservoir
from hydromod.core import Case
from hydromod.errors import InfeasibleError
from hydromod.formulations import day_ahead
from hydromod.formulations.one_store import OneStore
from hydromod.formulations.simple_plant.plant import SimplePlant, layout_of, limit_at
from hydromod.formulations.through_store import ThroughStore, through_store_mw
from hydromod.operation.strategies.base import Bid, Bidder
from hydromod.operation.strategies.bidders import within_market_limits
from hydromod.operation.strategies.by_name import Pair
from hydromod.operation.view import View
from hydromod.rules import OutputBand
from hydromod.spec import Array

NO_RELEASE = "no release met every limit on the forecast, so none was bid"


@dataclass
class Release(Bidder):
    """Bids the best release of what the store will hold tonight above its starting level (equations 8 to 10).

    To that it adds the forecast of the wind that the pump will have no power or room for.
    """

    label = "release"

    def bid(self, view: View) -> Bid:
        layout, day = layout_of(view).holding(view.level), view.bidding
        level_mwh, today = layout.level_mwh(view.level), range(view.now, day.start)
        if today:
            wanted_mw = np.array([day_ahead.planned_powers_mw(view, step)[1] for step in today])
            level_mwh, _ = _run(layout, level_mwh, _expected_wind_mw(view, today), wanted_mw, today)
        release_mw = self._release_mw(view, level_mwh / layout.mwh_per_unit)
        _, sale_mw = _run(layout, level_mwh, view.wind_forecast_mw(day), release_mw, day)
        plan = {f"{layout.turbine.name}.power_mw": release_mw}
        return Bid(within_market_limits(view, layout.market.name, sale_mw), plan)

    def _release_mw(self, view: View, tonight: float) -> Array:
        """`tonight` is in the store's own unit. The volume is a ceiling, so no water is forced out at a loss."""
        day = view.bidding
        if view.forecasts.lacks_history():
            return np.zeros(len(day))
        station, kept = day_ahead.expected_station(view, day), day_ahead.starting_content(view)
        case, unit = _at_its_own_head(station, tonight) or (station.in_mwh(), station.mwh_per_unit)
        case = day_ahead.between_levels(case, station.upper.name, unit * tonight, unit * kept, or_more=True)
        case = case.without(*(name for name, rule in case.rules.items() if isinstance(rule, OutputBand)))
        none = np.zeros(len(day))
        pumps = (case.parts[pump.name].with_fields(max_mw=none) for pump in station.pumps if pump.name in case.parts)
        case = case.with_parts(*pumps, *(farm.with_availability(none) for farm in station.farms))
        try:
            schedule = day_ahead.best_schedule(view, case)
        except InfeasibleError:
            view.warn(NO_RELEASE)
            return none
        release_mw = np.sum([schedule.get(f"{it.name}.power_mw", none) for it in station.turbines], axis=0)
        return within_market_limits(view, station.market.name, release_mw.clip(min=0))


class Released(ThroughStore):
    def wanted_mw(self, view: View) -> float:
        return day_ahead.planned_powers_mw(view, view.now)[1]


def _at_its_own_head(station: OneStore, tonight_m3: float) -> tuple[Case, float] | None:
    """A lake whose level moves is the paper's subject, so it is planned as it is, in m³."""
    upper, lower, case = station.upper, station.lower, station.case
    if not (isinstance(upper, Reservoir) and upper.height_moves):
        return None
    if isinstance(lower, Reservoir):
        least_m3, most_m3 = (limit_at(lower.field(stem), 0) for stem in ("min", "max"))
        left_m3 = np.clip(lower.initial + upper.initial - tonight_m3, least_m3, most_m3)
        case = case.with_parts(lower.open_ended().with_fields(initial_m3=float(left_m3)))
    return case, 1.0


def _expected_wind_mw(view: View, steps: range) -> Array:
    return np.sum([view.farm(name, steps, view.forecasts.expected).availability_mw() for name in view.farms], axis=0)


def _run(layout: SimplePlant, level_mwh: float, wind_mw: Array, wanted_mw: Array, steps: range) -> tuple[float, Array]:
    """The level after some steps on a forecast, and the sale in each."""
    sales_mw = []
    for step, wind, wanted in zip(steps, wind_mw.tolist(), wanted_mw.tolist(), strict=True):
        pump_mw, turbine_mw = through_store_mw(layout, level_mwh, wind, wanted, step)
        level_mwh = layout.level_after_mwh(level_mwh, pump_mw, turbine_mw, step)
        sales_mw.append(wind - pump_mw + turbine_mw)
    return level_mwh, np.array(sales_mw)


def method() -> Pair:
    account = "Pumps with all the wind that fits, and releases that water the next day at the best prices."
    return Pair(Release(), Released(), method=f"{account} The rest of the wind is bid on its forecast.")
