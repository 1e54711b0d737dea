"""The paper's method as a backtest's strategy: the `firm` bid, with α and β from its search on the past wind."""

from dataclasses import dataclass, field

import numpy as np

from hydromod.data.time import Time
from hydromod.formulations.jurasz2018 import search
from hydromod.formulations.jurasz2018.inputs import Station, WindDays
from hydromod.formulations.simple_plant.firm import Firm, efficiencies
from hydromod.formulations.simple_plant.plant import layout_of
from hydromod.formulations.through_store import ThroughStore
from hydromod.operation.strategies.by_name import Pair
from hydromod.operation.view import View
from hydromod.spec import Array

EXAMPLE = "jurasz2018, or jurasz2018:0.1,1 for a fixed α and β"
MAX_REJECTED_PERCENT = 5.0  # equation 8
REFIT_DAYS, MEMORY_DAYS = 7, 365


@dataclass
class Fitted(Firm):
    """After each week, α and β become the best of the paper's grid on the days so far."""

    _fitted_days: int = field(default=0, init=False, repr=False)

    @property
    def label(self) -> str:
        return "firm, fitted"

    def bid(self, view: View) -> Array:
        days = view.today.start // view.steps_per_day
        if days >= self._fitted_days + REFIT_DAYS:
            self._fitted_days = days
            self._fit(view, range(view.today.start - min(days, MEMORY_DAYS) * view.steps_per_day, view.today.start))
        return super().bid(view)

    def _fit(self, view: View, past: range) -> None:
        layout, now = layout_of(view), view.now
        actual_mw = np.sum(
            [view.farm(it, past, view.forecasts.expected).availability_mw() for it in view.farms], axis=0
        )
        pump_mw, turbine_mw = (max(map(rating, past)) for rating in (layout.pump_mw, layout.turbine_mw))
        size_mwh = layout.max_mwh(now) - layout.min_mwh(now)
        if min(actual_mw.max(), pump_mw, turbine_mw, size_mwh) <= 0 or view.steps_per_day * view.hours != 24:
            return
        wind = WindDays.of(actual_mw, view.wind_forecast_mw(past), Time(step=view.time.step, steps=len(past)))
        up, down = efficiencies(layout)
        station = Station.model_construct(
            pump_mw=pump_mw,
            pump_efficiency=up,
            turbine_mw=turbine_mw,
            turbine_efficiency=down,
            initial_share=float(np.clip((layout.store.initial - layout.min_mwh(0)) / size_mwh, 0, 1)),
        )
        best = search.best(search.grid(wind, size_mwh, station), MAX_REJECTED_PERCENT).iloc[0]
        self.alpha, self.beta = float(best["alpha"]), float(best["beta"])


def method(*alpha_and_beta: float) -> Pair:
    account = "Promises one flat output for the day. All the wind that fits passes through the store, and the rest is"
    return Pair(Firm(*alpha_and_beta) if alpha_and_beta else Fitted(), ThroughStore(), method=f"{account} a surplus.")
