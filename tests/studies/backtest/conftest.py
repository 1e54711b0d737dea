from types import SimpleNamespace

import numpy as np
import pytest

import hydromod as hm


def _history(steps=96, seed=0):
    """Made-up series for a 10 MW farm: either a surplus or a deficit is penalised in each step."""
    rng, hours = np.random.default_rng(seed), np.arange(steps)
    forecast = 5 + 3 * np.sin(hours / 5) + rng.uniform(-1, 1, steps)
    price = 50 - 25 * np.cos(2 * np.pi * hours / 24) + rng.uniform(-8, 8, steps)
    direction = 25 * np.sin(hours / 2) + rng.uniform(-5, 5, steps)
    return SimpleNamespace(
        forecast=forecast,
        spread=rng.uniform(0.5, 1, steps),
        wind=np.clip(forecast + 2 * np.sin(hours / 3) + rng.uniform(-1, 1, steps), 0, 10),
        price=price,
        surplus=price + np.minimum(direction, 0),
        deficit=price + np.maximum(direction, 0),
    )


def _plant(data=None, time=None, *, farm=(), pump=(), upper=(), turbine=(), spot=(), lines=()):
    """A farm, a pump, a store, a turbine and a market. Each keyword overrides fields of that part."""
    data = data or _history()
    plant = hm.Plant(time or hm.Time(steps=len(data.wind), start="2025-03-03 00:00", zone="Europe/Madrid"))
    quantiles = {0.1: data.forecast - data.spread, 0.5: data.forecast, 0.9: data.forecast + data.spread}
    wind = {"available_mw": {"forecast": data.forecast, "actual": data.wind}, "quantiles_mw": quantiles}
    prices = {"price": data.price, "surplus_price": data.surplus, "deficit_price": data.deficit}
    plant.add(hm.Wind("farm", **{"capacity_mw": 10, **wind, **dict(farm)}))
    plant.add(hm.Pump("pump", **{"max_mw": 4, "efficiency": 0.8, **dict(pump)}))
    plant.add(hm.EnergyReservoir("upper", **{"max_mwh": 16, "initial_mwh": 8, **dict(upper)}))
    plant.add(hm.Turbine("turbine", **{"max_mw": 4, "efficiency": 0.9, **dict(turbine)}))
    plant.add(hm.Market("spot", **{name: {"actual": values} for name, values in prices.items()} | dict(spot)))
    for line in lines or ("farm -> spot", "farm -> pump", "turbine -> spot"):
        plant.power(line)
    plant.water("pump -> upper -> turbine")
    return plant


@pytest.fixture(scope="session")
def history():
    return _history


@pytest.fixture(scope="session")
def make_plant():
    return _plant
