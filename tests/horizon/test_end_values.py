"""By default, windows and backtests value what they leave by a plan of the time after them."""

import numpy as np
import pytest
from pytest import approx
from seeds import seeds

import hydromod as hm


def prices(rng, hours):
    """A day's, a week's and a season's wave, and noise that makes some negative."""
    waves = (rng.uniform(5, 25) * np.sin(2 * np.pi * hours / period + rng.uniform(0, 6)) for period in (24, 168, 8766))
    return 45 + sum(waves) + rng.normal(0, 8, len(hours))


def small_store(rng, share):
    hours = np.arange(24 * 8)
    most_mwh = share * rng.uniform(10, 400)
    plant = hm.Plant(hm.Time(steps=len(hours))).add(
        hm.Wind("farm", available_mw=np.clip(8 + np.cumsum(rng.normal(0, 1.5, len(hours))), 0, 20)),
        hm.Pump("pump", max_mw=rng.uniform(3, 10), efficiency=0.85),
        hm.EnergyReservoir("upper", max_mwh=most_mwh, loss_per_hour=rng.choice([0, 0.001])),
        hm.Turbine("turbine", max_mw=rng.uniform(3, 10), efficiency=0.9),
        hm.Market("spot", price=prices(rng, hours), max_sell_mw=rng.uniform(12, 30)),
    )
    return plant.power("farm -> spot", "farm -> pump", "turbine -> spot").water("pump -> upper -> turbine")


def seasonal_lake(rng, share):
    hours = np.arange(0, 8736, 24)
    most_mwh = share * rng.uniform(4e4, 3e5)
    melt_mw = 10 + rng.uniform(40, 120) * np.exp(-(((hours / 24 - rng.uniform(100, 250)) / 30) ** 2))
    level = rng.uniform(0.2, 0.8) * most_mwh
    plant = hm.Plant(hm.Time(steps=len(hours), step="24h")).add(
        hm.EnergyReservoir("lake", max_mwh=most_mwh, initial_mwh=level, final_min_mwh=level, inflow_mw=melt_mw),
        hm.Turbine("turbine", max_mw=rng.uniform(40, 90), efficiency=0.9),
        hm.Market("spot", price=prices(rng, hours)),
    )
    return plant.power("turbine -> spot").water("lake -> turbine")


def cascade(rng, share):
    hours = np.arange(0, 24 * 30, 4)
    plant = hm.Plant(hm.Time(steps=len(hours), step="4h"))
    for name, level_m in (("up", 300), ("low", 120)):
        most_m3, inflow_m3s = share * 10 ** rng.uniform(5.5, 7.5), rng.uniform(2, 9) * (1 + np.sin(hours / 90))
        levels = {"initial_m3": most_m3 / 2, "final_min_m3": most_m3 / 2}
        plant.add(hm.Reservoir(name, max_m3=most_m3, **levels, inflow_m3s=inflow_m3s, level_m=level_m))
        plant.add(hm.Turbine(f"{name} unit", max_mw=100, max_m3s=rng.uniform(15, 35), efficiency=0.9))
    plant.add(hm.River("sea"), hm.Market("spot", price=prices(rng, hours)))
    plant.power("up unit -> spot", "low unit -> spot")
    plant.water("up -> up unit", "low -> low unit -> sea", "up -> low", "low -> sea")
    return plant.water("up unit -> low", delay=str(rng.choice(["0h", "4h", "8h"])))


def island(rng, share):
    hours = np.arange(0, 24 * 24, 2)
    wind_mw = 6 + 6 * np.sin(hours / rng.uniform(15, 60)) + rng.normal(0, 1.5, len(hours))
    upper_m3, lower_m3 = share * rng.uniform(5e4, 4e5, 2)
    plant = hm.Plant(hm.Time(steps=len(hours), step="2h")).add(
        hm.Wind("farm", available_mw=wind_mw.clip(0)),
        hm.Load("town", demand_mw=5 + np.sin(2 * np.pi * hours / 24)),
        hm.Bus("grid"),
        hm.Thermal("diesel", max_mw=3, cost_per_mwh=200),
        hm.Thermal("peaker", max_mw=4, cost_per_mwh=rng.choice([200, 350])),
        hm.Pump("pump", max_mw=6, efficiency=0.8),
        hm.Turbine("turbine", max_mw=8, efficiency=0.88),
        hm.Reservoir("upper", max_m3=upper_m3, initial_m3=0, level_m=700),
        hm.Reservoir("lower", max_m3=lower_m3, initial_m3=lower_m3, level_m=50),
    )
    plant.power("farm -> grid -> town", "diesel -> grid", "peaker -> grid", "turbine -> grid", "grid -> pump")
    return plant.water("lower -> pump -> upper -> turbine -> lower")


@pytest.mark.parametrize("seed", seeds(range(12), quick=2))
@pytest.mark.parametrize("make", [small_store, seasonal_lake, cascade, island])
@pytest.mark.slow
def test_with_every_series_known_nearly_all_that_storage_adds_is_earned(make, seed):
    plant, without = (make(np.random.default_rng(seed), share) for share in (1, 1e-9))
    most, least = plant.solve().objective, without.solve().objective
    runs = [plant.solve(window="24h"), plant.solve(window="24h", lookahead="24h"), hm.backtest(plant, baselines=False)]
    for run in runs:
        assert run.audit.passed
        assert 0.98 <= (run.objective - least) / (most - least) <= 1 + 1e-6


def dear_tomorrow():
    plant = hm.Plant(hm.Time(steps=4, step="12h")).add(
        hm.EnergyReservoir("lake", max_mwh=200, initial_mwh=120),
        hm.Turbine("turbine", max_mw=10, efficiency=1),
        hm.Market("spot", price=[20, 30, 90, 10]),
    )
    return plant.power("turbine -> spot").water("lake -> turbine")


def test_windows_keep_water_for_a_dearer_day_unless_told_not_to(cli):
    dear_tomorrow().save("plant.yaml")
    runs = [cli("solve", "plant.yaml", "--window", "24h", "--json", *off) for off in ([], ["--no-end-values"])]
    assert [run.json["objective"] for run in runs] == approx([120 * 90, 120 * 30])


def test_a_linear_plants_windows_have_the_water_values_of_the_whole():
    plant = dear_tomorrow().replace({"lake.initial_mwh": 150})
    assert plant.solve(window="12h").columns["lake.water_value"][:2] == approx([30, 30], abs=0.01)


def test_a_windowed_result_keeps_its_plan_of_the_rest(tmp_path):
    dear_tomorrow().solve(window="24h").save(tmp_path)
    plan = hm.load_result(tmp_path).long_plan
    assert list(plan["lake.energy_mwh"]) == approx([120, 120, 0, 0])
    assert list(plan["turbine.power_mw"]) == approx([0, 0, 10, 0])
    assert "The plan of the rest" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert dear_tomorrow().solve(window="24h", end_values=False).long_plan is None
