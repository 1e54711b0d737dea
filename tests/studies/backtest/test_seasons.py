"""Beyond its forecasts, a strategy expects the season of earlier years."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydromod as hm
from hydromod.operation.forecasts.season import analogues

WEEK_HOURS, YEAR = 168, 52
EARLIER = 20 * YEAR + 4  # weeks of data before the start
LOAD_MW, THERMAL_MW, FUEL, SHORTFALL = 100, 30, 60, 1000
LAKE_MWH = 400_000
PERSISTENCE, SPREAD = 0.95, 0.35  # of the inflow's logarithm


def mean_inflow_mw(weeks):
    return 85 * (1 + 0.7 * np.sin(2 * np.pi * np.asarray(weeks) * WEEK_HOURS / 8766))


def inflow_mw(seed, weeks):
    """From `EARLIER` weeks before the start. Wet and dry spells last for months."""
    rng, spell = np.random.default_rng(seed), np.zeros(EARLIER + weeks)
    for week in range(1, len(spell)):
        spell[week] = PERSISTENCE * spell[week - 1] + rng.normal(0, SPREAD * np.sqrt(1 - PERSISTENCE**2))
    return mean_inflow_mw(range(-EARLIER, weeks)) * np.exp(spell - SPREAD**2 / 2)


def lake_with_a_firm_load(folder, inflows_mw):
    stamps = pd.Timestamp("2001-01-01") + pd.to_timedelta(np.arange(len(inflows_mw)) - EARLIER, "W")
    pd.Series(inflows_mw, stamps.rename("time"), name="inflow_mw").to_csv(folder / "inflow.csv")
    inflow = {"actual": {"file": str(folder / "inflow.csv")}}
    plant = hm.Plant(hm.Time(start="2001-01-01 00:00", zone="UTC", steps=len(inflows_mw) - EARLIER, step="7d")).add(
        hm.EnergyReservoir("lake", max_mwh=LAKE_MWH, initial_mwh=LAKE_MWH / 2, inflow_mw=inflow),
        hm.Turbine("turbine", max_mw=LOAD_MW, efficiency=1),
        hm.Thermal("thermal", max_mw=THERMAL_MW, cost_per_mwh=FUEL),
        hm.Load("town", demand_mw=LOAD_MW, unserved_cost_per_mwh=SHORTFALL),
    )
    return plant.power("turbine -> town", "thermal -> town").water("lake -> turbine")


def cost_by_dynamic_programme(expected_mw, actual_mw):
    """Each week's inflow is known as it runs, and the later weeks are planned on what is expected."""
    levels, releases_mw = np.linspace(0, LAKE_MWH, 801), np.linspace(0, LOAD_MW, 101)

    def choices(level, inflow_mw, later):
        released_mw = np.minimum(releases_mw, level / WEEK_HOURS + inflow_mw)
        lacking_mw = LOAD_MW - released_mw
        cost = WEEK_HOURS * (FUEL * lacking_mw + (SHORTFALL - FUEL) * np.maximum(lacking_mw - THERMAL_MW, 0))
        left = np.minimum(level + WEEK_HOURS * (inflow_mw - released_mw), LAKE_MWH)
        return cost + np.interp(left, levels, later), cost, left

    to_go = [np.zeros(len(levels))]
    for week_mw in expected_mw[:0:-1]:
        to_go.insert(0, choices(levels[:, None], week_mw, to_go[0])[0].min(axis=1))
    level, total = LAKE_MWH / 2, 0.0
    for week_mw, later in zip(actual_mw, to_go, strict=True):
        in_all, cost, left = choices(level, week_mw, later)
        level, total = left[in_all.argmin()], total + cost[in_all.argmin()]
    return total


@pytest.mark.slow
def test_a_firm_load_costs_no_more_than_planning_on_the_true_mean_inflow(tmp_path):
    years, (ours, on_the_mean, foreseen) = 8, np.zeros(3)
    for seed in range(6):
        inflows_mw = inflow_mw(seed, years * YEAR)
        test = hm.backtest(lake_with_a_firm_load(tmp_path, inflows_mw), baselines=False)
        assert test.audit.passed
        ours -= test.objective
        on_the_mean += cost_by_dynamic_programme(mean_inflow_mw(range(years * YEAR)), inflows_mw[EARLIER:])
        foreseen += cost_by_dynamic_programme(inflows_mw[EARLIER:], inflows_mw[EARLIER:])
    assert foreseen < ours <= on_the_mean


def test_a_lake_that_has_always_sufficed_still_keeps_a_margin(tmp_path):
    """Each year brought 75 MW, so the fuel could wait. In a year 11% drier, it must burn from now on."""
    plant = lake_with_a_firm_load(tmp_path, np.full(EARLIER + YEAR, 75.0)).replace({"lake.initial_mwh": 2e4})
    assert hm.backtest(plant, baselines=False).columns["thermal.power_mw"][0] == approx(THERMAL_MW)


@pytest.mark.slow
def test_earlier_years_count_and_later_weeks_do_not(tmp_path):
    def levels(scaled):
        inflows_mw = inflow_mw(0, YEAR)
        inflows_mw[scaled] *= 0.6
        return hm.backtest(lake_with_a_firm_load(tmp_path, inflows_mw), baselines=False).columns["lake.energy_mwh"]

    real, dry_later, dry_earlier = levels(slice(0)), levels(slice(EARLIER + 20, None)), levels(slice(EARLIER))
    assert list(real[:20]) == list(dry_later[:20])
    assert dry_earlier[:20].mean() > real[:20].mean()


def test_each_earlier_year_is_a_future_and_todays_departure_fades():
    """A year and a week of 10, with 20 in its weeks 25 to 29. The last week has 14, and 60% of that lasts a week."""
    past = np.full(YEAR + 1, 10.0)
    past[25:30], past[-1] = 20, 14
    (future,) = analogues(past, 40, WEEK_HOURS)
    assert future[:3] == approx(10 + 4 * 0.6 ** np.arange(1, 4))
    assert future[23:30] == approx([10, 20, 20, 20, 20, 20, 10], abs=1e-3)


@pytest.mark.parametrize("melt_week", [2, 20])
def test_with_no_earlier_year_a_lake_meets_its_final_level_and_beats_having_none(melt_week):
    """A year that begins in the melt must not count on it to last, and one that begins dry must not fill up."""
    weeks = np.arange(YEAR)
    inflow = {"actual": 15 + 220 * np.exp(-(((weeks - melt_week) / 4) ** 2))}
    plant = hm.Plant(hm.Time(steps=YEAR, step="7d")).add(
        hm.EnergyReservoir("lake", max_mwh=3e5, initial_mwh=1.5e5, final_min_mwh=1.5e5, inflow_mw=inflow),
        hm.Turbine("turbine", max_mw=130, efficiency=1),
        hm.Market("spot", price={"actual": 50 + 8 * np.cos(2.0 * weeks)}),
    )
    test = hm.backtest(plant.power("turbine -> spot").water("lake -> turbine"))
    assert (test.audit.passed, test.share_of_gap > 0.5) == (True, True)
