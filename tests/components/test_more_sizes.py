"""Farms and lines as sizes, sizes in a ratio, measured wind, no-load costs, spinning reserve and supply contracts."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydromod as hm

HORNS_REV = Path(__file__).parents[3] / "shared/data/horns_rev_2017_h1.csv"
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def size(most, cost_per_year):
    return {"size": {"max": most, "cost_per_year": cost_per_year}}


def solved(plant, **options):
    result = plant.solve(**options)
    assert result.audit.passed, result.audit.failures
    return result


@pytest.mark.parametrize("farm", [hm.Wind, hm.Solar])
def test_a_farm_and_a_line_by_hand(farm):
    """Over two hours a MW of farm costs 20, and one of line 60. So the line suits the calmer hour: 0.4 × 10 MW."""
    plant = hm.Plant(hm.Time(steps=2)).add(
        farm("farm", capacity_mw=size(10, 20 * 4380), capacity_factor=[1, 0.5], losses=0.2),
        hm.Market("spot", price=55.0),
    )
    plant.power("farm -> spot", max_mw=size(20, 58 * 4380))
    result = solved(plant)
    assert result.sizes == {"farm.capacity_mw": approx(10), "farm -> spot.max_mw": approx(4)}
    assert list(result.schedule["farm.curtailed_mw"]) == approx([4, 0])
    assert result.objective == approx(8 * 55 - 200 - 4 * 58)
    assert plant.audit(result.schedule).passed
    assert not plant.audit(result.schedule.assign(**{"farm -> spot.max_mw": 3.0})).passed
    assert plant.solve(model=plant.to_pyomo()).objective == approx(result.objective)


def test_sizes_in_a_ratio_and_a_sized_line_under_a_call_of_reserve():
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Battery("cell", max_mw=size(3, 1), max_mwh=size(50, 1), initial_mwh=4, **LOSSLESS),
        hm.Market("spot", price=0),
        hm.ReserveMarket("up", machines=["cell"], duration="1h", up_price_per_mw_hour=10),
        hm.SizeRatio("four_hours", size="cell.max_mwh", of="cell.max_mw", ratio=4),
    )
    result = solved(plant.power("cell -> spot", max_mw=size(9, 1)))
    assert result.sizes == approx({"cell.max_mw": 3, "cell.max_mwh": 12, "cell -> spot.max_mw": 3})
    assert solved(plant.replace({"cell.max_mw": 2})).sizes["cell.max_mwh"] == approx(8)
    for changes, cause in (
        ({"cell.max_mwh": 20}, "cannot be 4 times"),
        ({"four_hours.of": "cell.mw"}, "no field 'mw'"),
    ):
        with pytest.raises(hm.InputError, match=cause):
            plant.replace(changes)


@pytest.mark.skipif(not HORNS_REV.exists(), reason="Horns Rev's data is absent")
@pytest.mark.slow
def test_a_farm_a_line_and_a_four_hour_battery_agree_with_pypsa():
    pypsa = pytest.importorskip("pypsa")
    logging.getLogger("linopy").setLevel(logging.ERROR)
    data = pd.read_csv(HORNS_REV).ffill()[:1440]
    factor, price = (data["wind_actual_mw"] / 160).clip(0, 1).to_numpy(), data["price_da_eur_mwh"].to_numpy()
    costs, share = {"farm": 60_000, "line": 40_000, "cell": 9000}, len(data) / 8760
    plant = hm.Plant(hm.Time(steps=len(data))).add(
        hm.Wind("farm", capacity_mw=size(160, costs["farm"]), capacity_factor=factor),
        hm.Battery(
            "cell",
            max_mw=size(999, costs["cell"]),
            max_mwh=size(3996, 0),
            charge_efficiency=0.95,
            discharge_efficiency=0.95,
        ),
        hm.Bus("grid"),
        hm.Market("spot", price=price),
        hm.SizeRatio("four_hours", size="cell.max_mwh", of="cell.max_mw", ratio=4),
    )
    ours = solved(
        plant.power("farm -> grid -> cell -> grid").power("grid -> spot", max_mw=size(999, costs["line"])), gap=1e-6
    )

    network = pypsa.Network()
    network.set_snapshots(range(len(data)))
    network.add("Bus", ["grid", "spot"])
    built = {name: {"p_nom_extendable": True, "capital_cost": cost * share} for name, cost in costs.items()}
    network.add("Generator", "farm", bus="grid", p_max_pu=factor, p_nom_max=160, **built["farm"])
    network.add("Link", "line", bus0="grid", bus1="spot", **built["line"])
    network.add(
        "StorageUnit", "cell", bus="grid", max_hours=4, efficiency_store=0.95, efficiency_dispatch=0.95, **built["cell"]
    )
    network.add("Generator", "sale", bus="spot", p_nom=1e4, p_min_pu=-1, p_max_pu=0, marginal_cost=price)
    network.optimize(log_to_console=False)
    assert ours.objective == approx(-network.objective, rel=2e-4)
    theirs = [
        network.generators.p_nom_opt["farm"],
        network.links.p_nom_opt["line"],
        network.storage_units.p_nom_opt["cell"],
    ]
    assert [ours.sizes[it] for it in ("farm.capacity_mw", "grid -> spot.max_mw", "cell.max_mw")] == approx(
        theirs, rel=2e-4
    )
    assert min(theirs) > 1


@pytest.mark.parametrize("step", ["1h", "2h"])
def test_a_measured_speed_is_raised_to_the_hub_before_any_mean(step):
    """(160/10)^0.25 doubles it. The curve gives 1 MW at 8 m/s and 3 at 12, and a tenth is lost."""
    speed_ms = pd.Series([4.0, 7.0], pd.date_range("2025-01-01", periods=2, freq="h", tz="UTC"))
    heights = {"speed_height_m": 10, "hub_height_m": 160, "shear": 0.25}
    farm = hm.Wind("farm", speed_ms=speed_ms, power_curve=[[6, 0], [12, 3], [25, 3]], count=2, losses=0.1, **heights)
    plant = hm.Plant(hm.Time(start="2025-01-01 00:00", end="2025-01-01 02:00", step=step))
    assert solved(plant.add(farm, hm.Market("spot", price=1)).power("farm -> spot")).profit == approx(0.9 * 2 * 4)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"capacity_factor": 0.5}, "capacity_mw: is required"),
        ({"capacity_factor": 35, "capacity_mw": 5}, "from 0 to 1, and is 35"),
        ({"available_mw": 1, "capacity_mw": size(5, 1)}, "only with a capacity_factor"),
        ({"available_mw": 1, "capacity_factor": 1, "capacity_mw": 5}, "give one of"),
        ({"available_mw": 1, "losses": 0.1, "sd_mw": 1}, "not its sd_mw"),
        ({"available_mw": 1, "losses": 10}, "losses"),
        ({"speed_ms": 5, "power_curve": [[0, 0], [9, 1]], "hub_height_m": 90}, "go together"),
    ],
)
def test_a_farm_that_contradicts_itself_is_refused(fields, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.Plant(hm.Time(steps=1)).add(hm.Wind("farm", **fields), hm.Market("spot", price=1)).power(
            "farm -> spot"
        ).case()


def test_a_capacity_factor_is_forecast_and_backtested_as_its_power_would_be():
    rng = np.random.default_rng(0)
    factors = {"forecast": rng.uniform(0.2, 0.8, 72), "actual": rng.uniform(0.2, 0.8, 72)}

    def profit(**farm):
        plant = hm.Plant(hm.Time(steps=72)).add(
            hm.Wind("farm", capacity_mw=10, **farm), hm.Market("spot", price=50, surplus_factor=0.5, deficit_factor=1.2)
        )
        return hm.backtest(plant.power("farm -> spot"), baselines=False).profit

    as_power = profit(available_mw={key: 9 * values for key, values in factors.items()})
    assert profit(capacity_factor=factors, losses=0.1) == approx(as_power)


def island(wind_mw=0, **reserve):
    """3 MW are asked for. A diesel unit of 2 MW costs 50 an hour and 100 a MWh."""
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Wind("farm", available_mw=wind_mw),
        hm.Thermal("diesel", count=4, max_mw=2, cost_per_mwh=100, no_load_cost_per_hour=50),
        hm.Load("town", demand_mw=3, price=300),
        hm.Bus("grid"),
    )
    plant.power("farm -> grid -> town", "diesel -> grid")
    return plant.add(hm.Reserve("spinning", **{"machines": ["diesel"], **reserve})) if reserve else plant


@pytest.mark.parametrize(
    ("wind_mw", "reserve", "units", "diesel_mw"),
    [(0, {}, 2, 3), (0, {"up_mw": 2}, 3, 3), (9, {"up_mw": 2.5}, 2, 0), (9, {"up_mw": 1.5, "down_mw": 1}, 2, 1)],
)
def test_diesel_units_run_to_hold_spinning_reserve(wind_mw, reserve, units, diesel_mw):
    result = solved(island(wind_mw, **reserve))
    assert list(result.schedule["diesel.units_on"]) == [units] * 2
    assert result.profit == approx(2 * (900 - 50 * units - 100 * diesel_mw))
    assert (result.terms["town"], "spinning" in result.terms) == ({"supply": approx(1800)}, False)


@pytest.mark.parametrize(
    ("stored_mwh", "duration", "line_mw", "units"),
    [(2, None, 9, 0), (1, None, 9, 1), (1, "30min", 9, 0), (2, None, 1, 1)],
)
def test_a_battery_holds_it_as_far_as_its_energy_and_its_line_allow(stored_mwh, duration, line_mw, units):
    plant = island(3, machines=["diesel", "cell"], up_mw=2, duration=duration)
    plant.add(hm.Battery("cell", max_mw=2, max_mwh=stored_mwh, initial_mwh=stored_mwh, **LOSSLESS))
    plant.power("cell -> grid", max_mw=line_mw)
    assert list(solved(plant).schedule["diesel.units_on"]) == [units] * 2


def test_spinning_reserve_is_audited_explained_and_held_in_windows_and_backtests():
    plant = island(up_mw=2)
    assert not plant.audit(solved(plant).schedule.assign(**{"diesel.units_on": 2.0})).passed
    with pytest.raises(hm.InfeasibleError, match=r"spinning.*up_mw"):
        island(up_mw=6).solve()
    plant = plant.replace({"time.steps": 30, "farm.available_mw": {"actual": [0, 9] * 15}})
    test = hm.backtest(plant, operate="replan:6,12", baselines=False)
    assert test.audit.passed
    assert (
        list(test.schedule["diesel.units_on"])
        == list(solved(plant, window="6h").schedule["diesel.units_on"])
        == [3, 1] * 15
    )


@pytest.mark.parametrize(
    ("reserve", "cause"),
    [
        ({"machines": ["farm"], "up_mw": 1}, "should be a machine or a battery"),
        ({"duration": "1h"}, "needs up_mw, down_mw or both"),
        ({"up_mw": 1, "turbine": "diesel"}, "this or machines, not both"),
        ({"up_mw": 1, "delivered_to": "grid"}, "should be a load or a market"),
    ],
)
def test_a_spinning_reserve_that_cannot_be_is_refused(reserve, cause):
    with pytest.raises(hm.InputError, match=cause):
        island(**reserve).case()


def test_a_long_island_is_sized_relaxed_and_foreseen_in_windows(monkeypatch):
    """The battery's 2 MW of reserve save one diesel unit's 50 in every hour."""
    monkeypatch.setattr("hydromod.studies.appraisal.runs.WHOLE_STEPS", 60)
    plant = island(3, up_mw=2)
    plant.add(hm.Battery("cell", max_mw={"size": {"max": 5}}, max_mwh=4, initial_mwh=4, **LOSSLESS)).power(
        "cell -> grid"
    )
    plant.investment = {"discount_rate": 0, "years": 1, "build": {"cell.max_mw": {"capex": 1000}}}
    study = hm.appraise(plant.replace({"time.steps": 100, "spinning.machines": ["diesel", "cell"]}))
    assert (study.sizes, study.foresight.yearly_gain) == ({"cell.max_mw": approx(2)}, approx(50 * 8760))
    assert "with on/off decisions relaxed" in str(study.warnings)
    assert "in windows" in str(study.warnings)


def test_a_no_load_cost_stops_a_turbine_with_a_moving_head():
    """An hour at full flow gives about 8.8 MW, which earn 88 in the cheap hour and 880 in the dear one."""
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Reservoir("lake", max_m3=1e6, initial_m3=5e5, level_m={"points": [[0, 99], [1e6, 101]]}),
        hm.Turbine("turbine", max_mw=10, max_m3s=10, efficiency=0.9, no_load_cost_per_hour=100),
        hm.River("sea"),
        hm.Market("spot", price=[10, 100]),
    )
    result = solved(plant.power("turbine -> spot").water("lake -> turbine -> sea"))
    assert result.profit == approx(100 * 0.008829 * 10 * (100 - 0.036) - 100)
