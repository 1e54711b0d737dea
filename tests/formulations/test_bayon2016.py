from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import check_page
from pytest import approx
from water_plants import G, release, solved

import hydromod as hm
from hydromod.formulations.bayon2016 import published, sell_or_pump
from hydromod.model.head.pontryagin import solve_by_shooting


@pytest.mark.slow
def test_the_tables_come_out(cli):
    run = cli("reproduce", "bayon2016", "--json", "--out", "out")
    for table, count, tolerance in (("5", 24, 1.32), ("7", 12, 2), ("8", 4, 2), ("9", 48, 0.1)):
        figures = [each for each in run.json["figures"] if each["name"].startswith(f"table {table}")]
        assert len(figures) == count
        assert [each["computed"] for each in figures] == approx([each["published"] for each in figures], abs=tolerance)
    by_name = {each["name"]: each["computed"] for each in run.json["figures"]}
    assert by_name["K"] == approx(published.K, rel=0.01)
    assert by_name["table 6: b at η 1.15"] == approx(503.8 * 319840 / (1.15 * 2.89386e-8 * 2.395e8))
    assert run.json["break_even"][0]["surplus_error"] == approx((1 - 39566 / 43413.25) / 0.4, abs=1e-3)
    assert "Shooting on K" in check_page(Path("out/report.html").read_text())


def assert_shooting_agrees(plant):
    by_ipopt, (by_shooting, _) = solved(plant, solver="ipopt"), solve_by_shooting(plant.case())
    assert by_shooting.audit.failures == []
    assert by_shooting.objective == approx(by_ipopt.objective, rel=1e-7)
    assert by_shooting.columns["lake.water_value"] == approx(by_ipopt.columns["lake.water_value"], rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_ipopt_and_pontryagin_agree_on_random_prices_and_volumes(seed):
    rng = np.random.default_rng(seed)
    changes = {"spot.price": rng.uniform(20, 140, 24), "lake.final_m3": 242696800 - rng.uniform(2e6, 5e7)}
    assert_shooting_agrees(hm.load("bayon2016", changes | {"lake.head_at": ("start", "mid", "end")[seed % 3]}))


@pytest.mark.parametrize("seed", range(8))
def test_they_agree_with_both_power_limits_and_everything_else_that_shooting_takes(seed):
    rng = np.random.default_rng(seed)
    lake = {
        "max_m3": 4e6,
        "initial_m3": 3e6,
        "inflow_m3s": rng.uniform(0, 9, 12),
        "final_min_m3": rng.uniform(2e6, 2.9e6),
    }
    lake |= {"level_m": {"points": [[0, 70], [2.8e6, 95], [4e6, 100]]}, "final_value_per_m3": (0, 0.012)[seed % 2]}
    turbine = {
        "count": 2,
        "max_mw": rng.uniform(10, 16, 12),
        "max_m3s": 17,
        "friction_m_per_m3s2": 0.01,
        "cost_per_mwh": 3,
    }
    floor = hm.OutputBand("floor", component="turbine", min_mw=4)
    plant = release(
        rng.uniform(-10, 120, 12), lake, turbine, "30min" if seed < 4 else "2h", rng.uniform(0, 3, 12), [floor]
    )
    assert_shooting_agrees(plant.replace({"turbine -> spot.efficiency": 0.97, "spot.max_sell_mw": 26}))


def test_the_break_even_error_by_hand():
    # 20 MWh of wind become 16 in the dear hour, which earn 960. Sold at once, they earn 1000.
    choice = sell_or_pump([10, 10], [40, 60], release([0, 0], {"initial_m3": 5e5}), pump_factor=1.25)
    assert choice.pumped_m3 == approx([16 * 3600 / (G * 90)])
    assert (choice.perfect_profit, choice.pumping_profit) == approx((1000, 960))
    assert (choice.break_even("surplus"), choice.break_even("deficit")) == approx((40 / 400, 40 / 150))
    assert choice.gain_percent(0.5, "surplus") == approx(20)


def test_the_papers_own_wind_pumps_more_than_table_6_and_breaks_even_sooner():
    profit = 39566.99 + 0.00166747 * (20_216_691 - 19_979_900)  # the extra water, at the value of the last m³
    lost, choice = 1 - profit / 43413.25, sell_or_pump(published.WIND_MW, published.PRICE)
    assert (choice.break_even("surplus"), choice.break_even("deficit")) == approx((lost / 0.4, lost / 0.15), abs=1e-3)


@pytest.mark.parametrize("price, factor, error", [([10, 90], 1.25, 0), ([50, 50], 2, None)])
def test_pumping_may_always_win_or_never(price, factor, error):
    assert sell_or_pump([10, 10], price, release([0, 0], {"initial_m3": 5e5}), factor).break_even("surplus") == error


def test_a_users_own_days_are_added_up(cli):
    stamps = pd.date_range("2025-01-01", periods=48, freq="h", name="time")
    pd.DataFrame({"wind_mw": published.WIND_MW * 2, "price": published.PRICE * 2}, stamps).to_csv("own.csv")
    run = cli("reproduce", "bayon2016", "--data", "own.csv", "--pump-factor", "1.15", "--json")
    [row], one_day = run.json["break_even"], hm.load("bayon2016", {"lake.final_m3": 242696800 - 2.021669e7})
    assert (row["perfect_forecast_profit"], row["pumping_profit"]) == approx((2 * 43413.25, 2 * solved(one_day).profit))
    assert not any(each["comparable"] for each in run.json["figures"])


def test_a_turbine_too_small_for_the_farm_is_warned_of(cli):
    run = cli("reproduce", "bayon2016", "--set", "turbine.max_mw=10", "--pump-factor", "1.2", "--json")
    assert "is not released" in run.json["warnings"][0]


@pytest.mark.parametrize(
    "options, words",
    [(["--pump-factor", "0.8"], "at least 1"), (["--plant", "cascade"], "not a plant of Bayón's shape")],
)
def test_bad_input_is_refused(options, words, cli):
    run = cli("reproduce", "bayon2016", *options)
    assert (run.code, words in run.err) == (2, True)
