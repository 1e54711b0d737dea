"""A synthetic season for the paper's plant. Its first four weeks are instances/castronuovo2014_synthetic.csv."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from hydromod.core import Case
from hydromod.errors import InputError
from hydromod.formulations import own_plant, synthetic
from hydromod.formulations.simple_plant.firm import efficiencies
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.plant import Plant, load
from hydromod.spec import Array, brief

SEASON_DAYS, FIRST_DAY = 181, 31  # February to July
SHIPPED_DAYS = 28
CAPACITY_MW = {"north": 240.0, "south": 112.0}
LEVELS = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)
SPEED_ERROR_MS, ERROR_MEMORY_HOURS = 1.3, 6
# The means that section 6.2.2 gives for 2010, in EUR/MWh.
MEAN_PRICE, MEAN_SURPLUS_PENALTY, MEAN_DEFICIT_PENALTY = 32.72, 9.33, 3.55


def synthetic_season() -> pd.DataFrame:
    """Hourly wind with calibrated forecasts for both farms, and spot and imbalance prices."""
    steps, rng = 24 * SEASON_DAYS, np.random.default_rng(2014)
    region_ms = synthetic.wind_speed_ms(steps, mean_ms=5.3, first_day=FIRST_DAY)
    region_error = synthetic.red_noise(steps, 1, ERROR_MEMORY_HOURS, rng)
    columns: dict[str, Array] = {}
    for farm, capacity_mw in CAPACITY_MW.items():
        expected_ms = region_ms * np.exp(0.1 * synthetic.red_noise(steps, 1, 12, rng))
        error = np.sqrt(0.5) * (region_error + synthetic.red_noise(steps, 1, ERROR_MEMORY_HOURS, rng))
        for period in np.split(error, [24 * SHIPPED_DAYS]):
            period -= period.mean()  # by chance, four weeks of errors can lean far to one side
        columns |= _farm(farm, capacity_mw, expected_ms, error)
    index = pd.date_range("2010-02-01", periods=steps, freq="1h", name="time_utc")
    return pd.DataFrame(columns, index).round(1).join(pd.DataFrame(_prices(steps, rng), index).round(2))


def _farm(name: str, capacity_mw: float, expected_ms: Array, error: Array) -> dict[str, Array]:
    curve = synthetic.power_curve(capacity_mw, cut_out_ms=99)  # with no cut-out, a speed's quantile is the power's

    def power_mw(score: Array | float) -> Array:
        return synthetic.wind_power_mw(expected_ms + SPEED_ERROR_MS * score, curve)

    score_of = NormalDist().inv_cdf
    mean_mw = np.mean([power_mw(score_of(level)) for level in np.arange(0.01, 1, 0.02)], axis=0)
    quantiles = {_quantile_column(name, level): power_mw(score_of(level)) for level in LEVELS}
    return {f"{name}_forecast_mw": mean_mw, f"{name}_actual_mw": power_mw(error), **quantiles}


def _quantile_column(farm: str, level: float) -> str:
    return f"{farm}_q{round(100 * level):02d}_mw"


def _prices(steps: int, rng: np.random.Generator) -> dict[str, Array]:
    """In each hour the system is long or short, and only an imbalance on that side is penalised."""
    price = synthetic.prices(steps, first_day=FIRST_DAY)
    price *= MEAN_PRICE / price.mean()
    is_long = synthetic.red_noise(steps, 1, 5, rng) > -0.25
    size = price * np.exp(0.25 * synthetic.red_noise(steps, 1, 3, rng))
    surplus_penalty, deficit_penalty = size * is_long, size * ~is_long
    return {
        "spot_price": price,
        "surplus_price": price - MEAN_SURPLUS_PENALTY * surplus_penalty / surplus_penalty.mean(),
        "deficit_price": price + MEAN_DEFICIT_PENALTY * deficit_penalty / deficit_penalty.mean(),
    }


def synthetic_plant(days: int = SEASON_DAYS) -> Plant:
    """The shipped instance, over the first `days` of the season."""
    if isinstance(days, bool) or not isinstance(days, int) or not 2 <= days <= SEASON_DAYS:
        raise InputError(f"the synthetic season has from 2 to {SEASON_DAYS} days, not {brief(days)}")
    data = {name: column.to_numpy()[: 24 * days] for name, column in synthetic_season().items()}
    changes: dict[str, Any] = {"time.steps": 24 * days, "spot.price": {"actual": data["spot_price"]}}
    changes |= {f"spot.{field}": {"actual": data[field]} for field in ("surplus_price", "deficit_price")}
    for farm in CAPACITY_MW:
        changes[f"{farm}.available_mw"] = {side: data[f"{farm}_{side}_mw"] for side in ("forecast", "actual")}
        changes[f"{farm}.quantiles_mw"] = {level: data[_quantile_column(farm, level)] for level in LEVELS}
    return load("castronuovo2014", changes)


def has_synthetic_wind(case: Case) -> bool:
    """Whether the farms' wind is a run of the season's hours. A name would not tell, since a user's copy keeps it."""
    wind_mw = own_plant.wind_mw(case.realised())
    season_mw = synthetic_season()[[f"{farm}_actual_mw" for farm in CAPACITY_MW]].to_numpy().sum(axis=1)
    firsts = np.flatnonzero(np.isclose(season_mw[: max(len(season_mw) - len(wind_mw) + 1, 0)], wind_mw[0]))
    return bool(wind_mw.any()) and any(np.allclose(season_mw[it : it + len(wind_mw)], wind_mw) for it in firsts)


def is_papers_plant(case: Case) -> bool:
    """Whether it has the shipped instance's wind, and its station with no change of size or efficiency."""

    def station(of: Case) -> list[object]:
        layout = SimplePlant(of.scenario(0))
        machines = (layout.pump, layout.turbine)
        sizes = [layout.store.max_mwh, *(machine.most_units * machine.max_mw for machine in machines)]
        return [*(np.unique(size).tolist() for size in sizes), *efficiencies(layout)]

    return station(case) == station(load("castronuovo2014").case()) and has_synthetic_wind(case)
