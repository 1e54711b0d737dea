"""Small hydro plants that bid day by day, in UTC hours from 3 March 2025."""

import numpy as np
import pandas as pd

import hydromod as hm

START = "2025-03-03 00:00"
BALANCED = {"imbalance_price": 150, "imbalance_penalty_per_mwh": 30}


def hours(values, first=0):
    """A series that begins at a step."""
    return pd.Series(values, pd.date_range(START, periods=first + len(values), freq="h", tz="UTC")[first:], float)


def table(first=0, **columns):
    return pd.DataFrame({name.replace("__", "."): hours(values, first) for name, values in columns.items()})


def lake_plant(price=40, days=2, lake=(), turbine=(), **spot):
    """200 MWh and a turbine of 50 MW with no losses."""
    plant = hm.Plant(hm.Time(start=START, steps=24 * days, zone="UTC")).add(
        hm.EnergyReservoir("lake", **{"max_mwh": 200, "initial_mwh": 100, **dict(lake)}),
        hm.Turbine("turbine", **{"max_mw": 50, "efficiency": 1, **dict(turbine)}),
        hm.Market("spot", price=price, **{key: it for key, it in (BALANCED | spot).items() if it is not None}),
    )
    return plant.power("turbine -> spot").water("lake -> turbine")


def valued_lake(price, days=2, value=85, **options):
    """It neither fills nor empties, so a limit order at its water value is the best."""
    return lake_plant(price, days, {"max_mwh": 1e6, "initial_mwh": 5e5, "final_value_per_mwh": value}, **options)


def river(**edge):
    """Two plants with 100 m of head, each of which gives 0.8829 MW for each m³/s. The pond stores nothing."""
    plant = hm.Plant(hm.Time(start=START, steps=48, zone="UTC")).add(
        hm.Reservoir("lake", max_m3=1e8, initial_m3=5e7, level_m=200, final_value_per_m3=0.2),
        hm.Turbine("up", max_mw=90, max_m3s=100, efficiency=0.9),
        hm.Tailrace("tail", level_m=100),
        hm.Reservoir("pond", max_m3=0, level_m=100),
        hm.Turbine("down", max_mw=90, max_m3s=100, efficiency=0.9),
        hm.River("sea"),
        hm.Market("spot", price=50, **BALANCED),
    )
    plant.power("up -> spot", "down -> spot").water("lake -> up -> tail", "pond -> down -> sea", "pond -> sea")
    return plant.water("tail -> pond", delay="18h", **edge)


def prices(days, seed=0):
    """A daily shape on a level that wanders, in cents."""
    rng, hour = np.random.default_rng(seed), np.arange(24 * days)
    level = np.repeat(rng.normal(0, 20, days), 24)
    return (80 - 35 * np.cos(2 * np.pi * hour / 24) + level + rng.normal(0, 12, len(hour))).round(2)
