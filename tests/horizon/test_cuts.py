"""End values from a long plan, for a short plan and for windows."""

import numpy as np
import pytest
from pytest import approx
from water_plants import G, release, solved

import hydromod as hm

MWH_PER_M3 = G * 0.9 * 100 / 3600
PRICES = [30, 90, 50, 70]


def long_plan(price=PRICES, **lake):
    """Each hour's release is 36,000 m³ at most, so the value falls by one price for each such amount."""
    return release(price, {"max_m3": 144000, "initial_m3": 50000, **lake}, {"max_m3s": 10})


def value_at(found, volume_m3):
    return min(cut["constant"] + cut["per_m3"]["lake"] * volume_m3 for cut in found.cuts)


def test_the_cuts_are_the_sorted_prices():
    found = hm.end_value_cuts(long_plan())
    for hours, earned in enumerate([0, 90, 160, 210, 240]):
        assert value_at(found, 36000 * hours) == approx(36000 * MWH_PER_M3 * earned, abs=1e-6)
    assert (found.water_values, found.warnings) == ({"lake": approx(70 * MWH_PER_M3)}, [])


def test_a_short_plan_with_the_cuts_does_what_the_long_one_would():
    whole = long_plan([60, 80, *PRICES], initial_m3=100000)
    short = long_plan([60, 80], initial_m3=100000).add(hm.end_value_cuts(whole, after="2h").rule())
    assert solved(short).objective == approx(solved(whole).objective)


def test_scenarios_give_the_mean_value():
    found = hm.end_value_cuts(long_plan().replace({"spot.price": {"scenarios": [[10] * 4, [50] * 4]}}))
    assert (found.water_values["lake"], "each scenario is known" in found.warnings[0]) == (
        approx(30 * MWH_PER_M3),
        True,
    )


def test_a_store_that_leaks_is_worth_what_is_left_of_it():
    plant = hm.Plant(hm.Time(steps=2)).add(hm.EnergyReservoir("store", max_mwh=9, initial_mwh=1, loss_per_hour=0.1))
    plant.add(hm.Turbine("turbine", max_mw=9, efficiency=1), hm.Market("spot", price=[0, 100]))
    assert hm.end_value_cuts(plant.water("store -> turbine").power("turbine -> spot")).water_values == {
        "store": approx(81)
    }


def test_a_coarse_step_averages_the_prices_and_says_so():
    found = hm.end_value_cuts(long_plan([30, 90, 10, 20]), step="2h")
    assert (found.water_values["lake"], "averaged to steps of 2h" in found.warnings[0]) == (
        approx(60 * MWH_PER_M3),
        True,
    )


def test_the_cuts_keep_the_water_that_a_final_level_needs():
    short = long_plan([500]).add(hm.end_value_cuts(long_plan(final_min_m3=40000)).rule())
    assert solved(short).columns["lake.volume_m3"] == approx([40000])


def test_with_a_moving_head_the_slope_is_that_of_solving_again():
    lake = {"level_m": {"points": [[0, 80], [144000, 120]]}}
    more, less = (solved(long_plan(initial_m3=50000 + change, **lake)).objective for change in (100, -100))
    # The first step's level is read at the start as it was given, which is worth little.
    assert hm.end_value_cuts(long_plan(**lake)).water_values["lake"] == approx((more - less) / 200, rel=0.01)


def test_the_command_writes_what_the_rule_reads(cli):
    long_plan().save("long.yaml")
    assert len(cli("cuts", "long.yaml", "cuts.yaml", "--json").json["cuts"]) >= 4
    assert solved(long_plan([0]).add(hm.EndValue("end", cuts="cuts.yaml"))).objective == approx(
        MWH_PER_M3 * (36000 * 90 + 14000 * 70)
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["long.yaml"], "is an input of this run"),
        (["cuts.csv"], "should end in .yaml"),
        (["cuts.yaml", "--after", "4h"], "shorter than the long plant's 4h"),
        (["cuts.yaml", "--step", "90min"], "whole steps of 1h"),
        (["cuts.yaml", "--points", "0"], "from 1 to"),
        (["cuts.yaml", "--set", "lake.cyclic=true", "--set", "lake.initial_m3=null"], "lake: is cyclic"),
        (["cuts.yaml", "--set", "turbine.max_mw={size: {max: 5, cost_per_year: 1}}"], "cannot choose a size"),
    ],
)
def test_bad_input_is_refused(arguments, words, cli):
    long_plan().save("long.yaml")
    run = cli("cuts", "long.yaml", *arguments)
    assert (run.code, words in run.err) == (2, True), run.err


def seasonal_year(step_h):
    """Two lakes that hold months of a snowmelt, with prices that are highest in winter."""
    rng, hour = np.random.default_rng(1), np.arange(0, 8736, step_h)
    day = hour / 24
    price = (
        50 + 18 * np.cos(2 * np.pi * day / 365) + 14 * np.sin(2 * np.pi * (hour - 8) / 24) + rng.normal(0, 6, len(hour))
    )
    melt_m3s = 4 + 60 * np.exp(-(((day - 150) / 28) ** 2))
    plant = hm.Plant(hm.Time(steps=len(hour), step=f"{step_h}h")).add(
        hm.Reservoir("up", max_m3=250e6, initial_m3=170e6, final_min_m3=170e6, inflow_m3s=melt_m3s, level_m=600),
        hm.Reservoir(
            "low", max_m3=120e6, initial_m3=80e6, final_value_per_m3=0.035, inflow_m3s=melt_m3s / 2, level_m=300
        ),
        hm.Turbine("a", max_mw=100, max_m3s=35, efficiency=0.9),
        hm.Turbine("b", max_mw=150, max_m3s=50, efficiency=0.9),
        hm.River("sea"),
        hm.Market("spot", price=price),
    )
    plant.power("a -> spot", "b -> spot").water("up -> a", "low -> b -> sea", "up -> low", "low -> sea")
    return plant.water("a -> low", delay="2h", counts_at_end=True)


@pytest.mark.slow
def test_a_year_in_weekly_windows_comes_within_one_percent_of_the_whole():
    plant = seasonal_year(4)
    whole, blind, valued = (
        solved(plant, time_limit=None, **how) for how in ({}, {"window": "7d", "end_values": False}, {"window": "7d"})
    )
    assert 0.99 * whole.gain <= valued.gain <= whole.gain * (1 + 1e-9)
    assert blind.gain < 0.9 * whole.gain


def test_the_table_has_water_values_by_date_and_level(cli, tmp_path):
    """A quarter of the lake is an hour's release. So from the start, 5% sells at 90 and 95% at 30."""
    table = hm.end_value_cuts(long_plan()).table
    by_share = table.pivot(columns="share", values="per_mwh")
    assert (list(by_share[0.05]), list(by_share[0.95])) == (approx([90, 90, 70, 70]), approx([30, 0, 0, 0]))
    assert list(table["per_unit"]) == approx(list(MWH_PER_M3 * table["per_mwh"]))
    futures = {"scenarios": [PRICES, [10, 10, 10, 10]]}
    assert hm.end_value_cuts(long_plan(PRICES).replace({"spot.price": futures})).table["per_mwh"].iloc[0] == approx(50)
    long_plan().save("long.yaml")
    assert cli("cuts", "long.yaml", "cuts.yaml", "--out", "out").code == 0
    assert (tmp_path / "out/water_values.csv").read_text().count("\n") == 1 + 4 * 5
    assert "95% full" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_in_a_closed_loop_the_table_values_water_that_is_moved_up():
    """All that is up sells at 90. The basins hold 20,000 m³ between them, so the upper cannot be half full."""
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Reservoir("upper", max_m3=60000, initial_m3=10000, level_m=100),
        hm.Reservoir("lower", max_m3=20000, initial_m3=10000, level_m=0),
        hm.Turbine("turbine", max_mw=50, efficiency=0.9),
        hm.Market("spot", price=[30, 90]),
    )
    table = hm.end_value_cuts(plant.power("turbine -> spot").water("upper -> turbine -> lower")).table
    assert list(table["per_mwh"].iloc[:5]) == approx([90, 90, np.nan, np.nan, np.nan], nan_ok=True)
    assert set(table["store"]) == {"upper"}


def test_a_weir_out_of_reach_from_the_plans_own_start_still_counts_from_a_full_lake():
    lake = {"max_m3": 1e6, "initial_m3": 1e5, "inflow_m3s": 15, "level_m": {"points": [[0, 100], [1e6, 101]]}}
    plant = long_plan(**lake).water("lake -> river", overflow=[[100.9, 0], [101, 100]])
    full = solved(plant.replace({"lake.initial_m3": 1e6}))
    assert value_at(hm.end_value_cuts(plant), 1e6) == approx(full.objective, rel=0.01)
