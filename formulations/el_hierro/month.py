"""The synthetic month in instances/el_hierro_synthetic.csv. The study draws its series and prints none."""

import numpy as np
import pandas as pd

from hydromod.formulations import synthetic
from hydromod.formulations.el_hierro.rotor import Rotor

STEPS, STEP_HOURS, FIRST_DAY = 1440, 0.5, 151
MEAN_MS = 11.5  # the plan is large beside the farm, so only a very windy month can meet it
# Between the study's least and most, 5 and 12 MW.
_PLAN_MW_BY_HOUR = {1: 5, 6: 5, 9: 7, 13: 8, 17: 6.5, 19: 8, 20.5: 12, 22: 7}


def synthetic_month() -> pd.DataFrame:
    """A windy June, in which the farm gives about as much energy as the plan asks for."""
    speed_ms = synthetic.wind_speed_ms(STEPS, STEP_HOURS, mean_ms=MEAN_MS, first_day=FIRST_DAY)
    hours = STEP_HOURS * np.arange(STEPS)
    columns = {
        "wind_mw": 5 * Rotor().power_mw(speed_ms),
        "plan_mw": np.interp(hours, list(_PLAN_MW_BY_HOUR), list(_PLAN_MW_BY_HOUR.values()), period=24),
        "price": synthetic.prices(STEPS, STEP_HOURS, first_day=FIRST_DAY),
    }
    index = pd.date_range("2025-06-01", periods=STEPS, freq="30min", name="time_utc")
    return pd.DataFrame(columns, index).round(2)
