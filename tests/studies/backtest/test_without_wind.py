"""Rivers and islands: their baseline, steps of weeks, and the plain rule."""

import numpy as np
import pytest
from pytest import approx

import hydromod as hm


def river(step="12h", **market):
    plant = hm.Plant(hm.Time(start="2025-03-03 00:00", steps=4, step=step)).add(
        hm.EnergyReservoir("lake", max_mwh=1e5, initial_mwh=5e4, final_min_mwh=5e4, inflow_mw=[4, 12, 6, 2]),
        hm.Turbine("turbine", max_mw=9, efficiency=0.9),
        hm.Market("spot", price=[20, 30, 90, 50], **market),
    )
    return plant.power("turbine -> spot").water("lake -> turbine")


@pytest.mark.parametrize(("step", "hours"), [("12h", 12), ("7d", 168)])
def test_without_storage_the_inflow_runs_through_the_turbine_as_it_comes(step, hours):
    """The turbine takes 10 MW of water at most. With the lake, it gives 9, 9 and 3.6 MW in the three dearest steps."""
    test = hm.backtest(river(step))
    assert test.wind_alone_profit == approx(hours * 0.9 * (4 * 20 + 10 * 30 + 6 * 90 + 2 * 50))
    assert test.profit == approx(hours * (9 * 90 + 9 * 50 + 3.6 * 30))
    assert (test.days, test.share_of_gap) == (4 * hours // 24, approx(1))


def test_a_plant_with_no_wind_is_told_nothing_of_wind(cli, tmp_path):
    river().save("river.yaml")
    said = cli("backtest", "river.yaml", "--bid", "plan", "--out", "out").out
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for text in (said.lower(), page.lower()):
        assert ("no storage" in text, "wind alone" in text, "wind at spot" in text) == (True, False, False)


def test_a_plant_that_bids_cannot_step_by_weeks():
    with pytest.raises(hm.InputError, match="orders are made day by day, and a step of 168h is longer"):
        hm.backtest(river("7d", surplus_price=10, deficit_price=99))


def test_the_filter_pumps_an_islands_surplus_and_generates_its_deficit():
    """4 MW and then 1 are pumped, which stores 4 MWh. They come back as 3 and 0.6."""
    plant = hm.Plant(hm.Time(steps=5)).add(
        hm.Wind("farm", available_mw={"actual": [12, 6, 2, 1, 5]}),
        hm.Load("town", demand_mw=5),
        hm.Bus("grid"),
        hm.Thermal("diesel", max_mw=9, cost_per_mwh=200),
        hm.Pump("pump", max_mw=4, efficiency=0.8),
        hm.EnergyReservoir("upper", max_mwh=20),
        hm.Turbine("turbine", max_mw=4, efficiency=0.9),
    )
    plant.power("farm -> grid -> town", "diesel -> grid", "turbine -> grid", "grid -> pump")
    test = hm.backtest(plant.water("pump -> upper -> turbine"), operate="filter")
    assert test.columns["turbine.power_mw"] == approx([0, 0, 3, 0.6, 0], abs=1e-6)
    assert test.profit == approx(-200 * 3.4)


@pytest.mark.slow
class TestElHierro:
    MWH_PER_M3 = 9.81 * 655 / 3.6e6

    def test_windows_burn_at_most_one_percent_more_than_the_whole_year(self, shared):
        plant = hm.load(shared / "data/operation/el_hierro.yaml")
        whole, windows = (plant.solve(**how).objective for how in ({}, {"window": "24h", "lookahead": "24h"}))
        assert 1 - 1e-9 <= windows / whole <= 1.01

    @pytest.mark.parametrize(("first", "stop"), [(2, 4), (6, 8), (10, 12)])
    def test_a_backtest_burns_at_most_two_percent_more_than_the_plain_rule(self, shared, first, stop):
        months = {"time.start": f"2017-{first:02}-01 00:00", "time.end": f"2017-{stop:02}-01 00:00"}
        plant = hm.load(shared / "data/operation/el_hierro.yaml").replace(months)
        wind_mw, demand_mw = plant.case().parts["farm"].available_mw, plant.case().parts["town"].demand_mw
        stored_mwh, most_mwh, diesel_mwh = 75_000 * self.MWH_PER_M3, 150_000 * self.MWH_PER_M3, 0.0
        for surplus_mw in wind_mw - demand_mw:
            generated_mw = np.clip(-surplus_mw, 0, 0.88 * stored_mwh)
            stored_mwh = min(stored_mwh + 0.8 * np.clip(surplus_mw, 0, 6) - generated_mw / 0.88, most_mwh)
            diesel_mwh += max(-surplus_mw, 0) - generated_mw
        test = hm.backtest(plant.replace({"farm.available_mw": {"actual": wind_mw}}), baselines=False)
        left_mwh = test.columns["upper.volume_m3"][-1] * self.MWH_PER_M3
        assert test.columns["diesel.power_mw"].sum() - 0.88 * left_mwh <= 1.02 * (diesel_mwh - 0.88 * stored_mwh)
