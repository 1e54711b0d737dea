"""The paper's method as a backtest's strategy: equations 1 to 13 for each sample of the wind, and their mean."""

from dataclasses import dataclass

import numpy as np

from hydromod.components.power.renewable import Renewable
from hydromod.errors import InputError
from hydromod.formulations import day_ahead
from hydromod.formulations.castronuovo2004.plants import HOURS_SOLVED, HOURS_USED
from hydromod.formulations.simple_plant.plant import layout_of
from hydromod.operation.forecasts import copula
from hydromod.operation.strategies.base import Bid, Bidder, Operator
from hydromod.operation.strategies.by_name import Pair
from hydromod.operation.view import View
from hydromod.rules import StoredWaterOnly
from hydromod.spec import Array, brief

EXAMPLE = "castronuovo2004, or castronuovo2004:150 for the paper's 150 samples"
_NOTHING_MW = 1e-6


@dataclass
class MeanPlan(Bidder):
    """Solves 48 hours for each sample of the wind, from tonight's level to the starting one, and bids the mean day."""

    samples: int = 20

    def __post_init__(self) -> None:
        if self.samples not in range(1, 1001):
            raise InputError(f"the samples should be a whole number from 1 to 1000, not {brief(self.samples)}")
        self.samples = int(self.samples)

    @property
    def label(self) -> str:
        return f"mean of {self.samples} plans"

    def bid(self, view: View) -> Bid:
        return day_ahead.bid_on_plan(view, lambda: self._plan(view))

    def _plan(self, view: View) -> dict[str, Array]:
        day = view.bidding
        steps = range(day.start, min(day.stop + round((HOURS_SOLVED - HOURS_USED) / view.hours), view.time.steps))
        station = day_ahead.expected_station(view, steps)
        tonight_mwh, last_mwh = _tonight_mwh(view), station.mwh_per_unit * day_ahead.starting_content(view)
        case = day_ahead.between_levels(station.in_mwh(), station.upper.name, tonight_mwh, last_mwh)
        case = case.with_parts(StoredWaterOnly.model_construct(name="(equation 9) ", component=station.turbine.name))
        sds_mw = [np.resize(_sd_mw(view, farm.name), len(steps)) for farm in station.farms]
        count = self.samples if np.any(sds_mw) else 1
        # In mirrored pairs, so that few samples have the forecast's mean.
        scores = copula.normal_scores(day.start, range(count // 2), len(steps), 0.0, np.eye(len(sds_mw)))
        schedules = []
        for sample in (*scores, *-scores, *np.zeros((count % 2, *scores.shape[1:]))):
            farms = map(_sampled, station.farms, sample, sds_mw)
            schedules.append(day_ahead.best_schedule(view, case.with_parts(*farms)))
        mean = {name: np.mean([schedule[name] for schedule in schedules], axis=0) for name in schedules[0]}
        return day_ahead.as_plan(view, station, mean, tonight_mwh)


class HeldPlan(Operator):
    """Keeps the store to the plan's net power, and pumps only wind. It curtails where the plan would not sell."""

    label = "held plan"

    def operate(self, view: View) -> dict[str, float]:
        layout, wind_mw = layout_of(view), view.wind_mw
        pump_mw, turbine_mw = day_ahead.planned_powers_mw(view, view.now)
        net_mw, total_mw = turbine_mw - pump_mw, sum(wind_mw.values())
        curtailed_mw = sum(view.planned(f"{farm}.curtailed_mw") or 0.0 for farm in wind_mw)
        if curtailed_mw > _NOTHING_MW > (view.planned(f"{layout.market.name}.power_mw") or 0.0) and total_mw:
            wind_mw = {farm: mw * min(max(-net_mw, 0.0) / total_mw, 1.0) for farm, mw in wind_mw.items()}
        return wind_mw | layout.set_points(max(net_mw, -total_mw), view.now)


def _tonight_mwh(view: View) -> float:
    """The level as the day begins, if the rest of today goes to plan."""
    layout = layout_of(view).holding(view.level)
    level_mwh = layout.level_mwh(view.level)
    for step in range(view.now, view.bidding.start):
        pump_mw, turbine_mw = day_ahead.planned_powers_mw(view, step)
        level_mwh = layout.level_after_mwh(level_mwh, max(pump_mw - turbine_mw, 0), max(turbine_mw - pump_mw, 0), step)
    return level_mwh


def _sd_mw(view: View, name: str) -> Array:
    """The farm's own, or else that of its past errors, as in section II.A. A solar farm has none in the dark."""
    forecasts, day = view.forecasts, view.bidding
    farm = view.with_spread(view.farm(name, day, forecasts.day_ahead), day)
    if farm.sd_mw is not None:
        return farm.sd_mw
    first = view.calendar.days[0].stop * forecasts.is_homemade(name)  # the first day had nothing to forecast from
    if not (past := range(max(view.now - forecasts.memory, first), view.now)):
        return np.zeros(len(day))
    actual_mw, forecast_mw = (
        view.farm(name, past, it).availability_mw() for it in (forecasts.expected, forecasts.day_ahead)
    )
    is_lit, was_lit = ((farm.kind != "solar") | (it > 0) for it in (farm.availability_mw(), forecast_mw))
    return is_lit * np.sqrt(np.sum(was_lit * (actual_mw - forecast_mw) ** 2) / max(was_lit.sum(), 1))


def _sampled(farm: Renewable, scores: Array, sd_mw: Array) -> Renewable:
    return farm.with_availability(copula.from_normal(scores, farm.availability_mw(), sd_mw, farm.capacity_mw))


def method(samples: int = MeanPlan.samples) -> Pair:
    account = "Solves 48 hours for each sample of the wind, bids the mean of their first days, and holds that schedule."
    return Pair(MeanPlan(samples), HeldPlan(), method=account)
