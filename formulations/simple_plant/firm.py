"""The firm bid of Jurasz and Kies (2018): one flat promise for all of tomorrow."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hydromod.errors import InputError
from hydromod.formulations.simple_plant.plant import SimplePlant, efficiency_of, layout_of
from hydromod.operation.strategies.base import Bidder
from hydromod.operation.view import View
from hydromod.spec import Array, brief

NOTHING = 1e-9
"""A smaller share of the turbine's power is what rounding leaves of an emptied store, and is no promise."""


def promise_mw(
    tonight_mwh: ArrayLike, wind_mw: float, alpha: ArrayLike, beta: ArrayLike, turbine_mw: float, efficiency: float
) -> Array:
    """Equation 4, from the level predicted for tonight and the mean of today's wind forecast."""
    from_store = np.minimum(np.multiply(tonight_mwh, efficiency / 24), turbine_mw)
    from_wind = min(efficiency * wind_mw, turbine_mw)
    promise = np.minimum(np.multiply(beta, from_store) + np.multiply(alpha, from_wind), turbine_mw)
    return np.where(promise > NOTHING * turbine_mw, promise, 0.0)


def efficiencies(layout: SimplePlant) -> tuple[float, float]:
    """The pump's and the turbine's, which on an energy reservoir are plain numbers."""
    return efficiency_of(layout.pump), efficiency_of(layout.turbine)


@dataclass
class Firm(Bidder):
    """Bids β of the level predicted for tonight, spread over 24 hours, plus α of today's mean wind forecast.

    The prediction starts at the gate, so a gate at 00:00 is the paper's. The first day is promised nothing.
    """

    alpha: float = 0.1
    beta: float = 1.0
    example: ClassVar[str] = "firm:0.1,1"

    def __post_init__(self) -> None:
        for name, value in (("alpha", self.alpha), ("beta", self.beta)):
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
                raise InputError(f"{name} should be from 0 to 1, not {brief(value)}")

    @property
    def label(self) -> str:
        return f"firm:{self.alpha:g},{self.beta:g}"

    def bid(self, view: View) -> Array:
        layout, tomorrow = layout_of(view).holding(view.level), view.bidding
        if tomorrow.start == 0:
            return np.zeros(len(tomorrow))
        today = range(min(view.today.start, tomorrow.start - 1), tomorrow.start)
        forecast_mw, level = view.wind_forecast_mw(today), layout.level_mwh(view.level)
        up, down = efficiencies(layout)
        for step in range(view.now, tomorrow.start):  # equation 2
            lifted_mw = up * min(forecast_mw[step - today.start], layout.pump_mw(step)) + layout.inflow_mw(step)
            level += view.hours * (lifted_mw - view.position_mw[step] / down)
            level = min(max(level, layout.min_mwh(step)), layout.max_mwh(step))
        usable_mwh = max(level - max(map(layout.min_mwh, tomorrow)), 0)
        turbine_mw, sale_mw = (min(map(limit, tomorrow)) for limit in (layout.turbine_mw, layout.max_sell_mw))
        promise = promise_mw(usable_mwh, forecast_mw.mean(), self.alpha, self.beta, turbine_mw, down)
        return np.full(len(tomorrow), min(float(promise), sale_mw, _most_within_cycles_mw(view, down)))


def _most_within_cycles_mw(view: View, efficiency: float) -> float:
    """The highest promise that a battery's cycles allow. It gives what tomorrow's forecast wind lacks."""
    battery = layout_of(view).battery
    if battery is None or battery.max_cycles_per_day is None:
        return np.inf
    most_mwh = battery.max_cycles_per_day * efficiency * (battery.cycle_mwh or float(np.nanmax(battery.max_mwh)))
    wind_mw = np.sort(view.wind_forecast_mw(view.bidding))
    # For each n, what the n calmest steps lack must be within it.
    return float(np.min((most_mwh / view.hours + wind_mw.cumsum()) / np.arange(1, len(wind_mw) + 1)))
