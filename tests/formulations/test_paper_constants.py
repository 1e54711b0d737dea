"""A paper's own numbers reach a user's plant only where the result says so."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydromod as hm
from hydromod.formulations import bayon2016, castronuovo2014, el_hierro, jurasz2018


def closed_loop(**fields):
    """Two hours at 10 and 50, with lossless machines of 10 MW."""
    plant = hm.Plant(hm.Time(steps=2), "Castronuovo and others 2014, on synthetic data").add(
        hm.Wind("farm", available_mw={"forecast": 10, "actual": 10}, sd_mw=1),
        hm.Pump("pump", max_mw=10, efficiency=1),
        hm.EnergyReservoir("upper", max_mwh=120),
        hm.Turbine("turbine", max_mw=10, efficiency=1),
        hm.Market("spot", price=[10, 50], surplus_factor=0.8, deficit_factor=1.2),
    )
    plant.power("farm -> spot -> pump", "turbine -> spot").water("pump -> upper -> turbine")
    return plant.replace({key.replace("__", "."): value for key, value in fields.items()})


def s1_and_s2(plant, **how):
    return castronuovo2014.reserve_profits(plant, [0.7], **how)["profit"][["S1", "S2"]].tolist()


def test_function_b_gives_a_closed_loop_no_inflow():
    assert s1_and_s2(closed_loop()) == approx([0, 12 * 10 * (50 - 10)])


def test_function_b_takes_the_inflow_that_is_given():
    one_mw = [12 * 2 * 50, 12 * (10 * 50 - 8 * 10)]
    assert s1_and_s2(closed_loop(), daily_inflow_mwh=24) == approx(one_mw)
    assert s1_and_s2(closed_loop(upper__inflow_mw=5), daily_inflow_mwh=24) == approx(one_mw)
    with pytest.raises(hm.InputError, match="0 MWh or more"):
        s1_and_s2(closed_loop(), daily_inflow_mwh=-1)


@pytest.mark.parametrize("changes", [{}, {"time.start": "2010-02-05 00:00"}])
def test_the_paper_s_plant_keeps_its_603_mwh_a_day(changes):
    """At one price, S1 sells all of it, less the turbine's loss."""
    plant = hm.load("castronuovo2014", {"time.steps": 24, "spot.price": 30, **changes})
    assert s1_and_s2(plant)[0] == approx(603 * 0.92 * 30)


@pytest.mark.parametrize(
    "changes",
    [{"upper.max_mwh": 2000}, {"pump.max_mw": 50}, {"north.available_mw": {"forecast": 90, "actual": 80}}],
    ids=lambda changes: next(iter(changes)),
)
def test_a_changed_copy_of_the_paper_s_plant_has_no_inflow(changes):
    assert s1_and_s2(hm.load("castronuovo2014", {"time.steps": 24, **changes}))[0] == approx(0, abs=1e-6)


def test_the_command_says_what_function_b_assumed(cli):
    closed_loop(upper__loss_per_hour=0.01, spot__max_buy_mw=0).save("own.yaml")
    command = ["reproduce", "castronuovo2014", "--plant", "own.yaml", "--functions", "B", "--json"]
    found = cli(*command).json
    assert not found["synthetic"]
    assert "synthetic" not in found["answer"]
    assert "In function B, the store has a natural inflow of 0 MWh a day." in found["notes"]
    assert found["warnings"][0] == "Function B's equations leave out upper.loss_per_hour, spot.max_buy_mw."
    assert "upper has no inflow" in found["warnings"][1]
    assert cli(*command, "--daily-inflow-mwh", 24).json["b_profits"][0]["profit"] == approx(12 * 2 * 50)


@pytest.mark.parametrize(
    ("premium", "words", "revenue"), [(None, "Spain's", 75.4 + 80.98), ({"per_mwh": 1}, "own", 62)]
)
def test_the_premium_is_named(premium, words, revenue):
    found = castronuovo2014.reproduce(closed_loop(spot__premium=premium), functions="A")
    assert words in found.notes[-1]
    assert found.table.set_index("name").at["A, with the premium, case 1", "computed"] == approx(10 * revenue)


def test_bayon_takes_the_market_s_own_imbalance_factors():
    plant = hm.load("bayon2016", {"spot.surplus_factor": 0.9, "spot.deficit_factor": 1.5})
    costs = bayon2016.sell_or_pump([10] * 24, [50] * 24, plant).error_costs
    assert costs == approx({"surplus": 0.1 * 12_000, "deficit": 0.5 * 12_000})
    costs = bayon2016.sell_or_pump([10] * 24, [50] * 24, plant, surplus_factor=0).error_costs
    assert costs == approx({"surplus": 12_000, "deficit": 0.5 * 12_000})


def test_bayon_says_that_the_wind_is_the_paper_s(cli):
    found = cli("reproduce", "bayon2016", "--set", "spot.surplus_factor=0.9", "--pump-factor", "1.2", "--json").json
    assert "the wind is the paper's" in found["warnings"][-1]
    assert "A surplus earns 0.9 of the price, and a deficit costs 1.15" in found["notes"][-1]


def test_el_hierro_reads_data_at_the_plant_s_own_step(tmp_path):
    """The wind swings 1 MW either way of the plan, which a mean over the study's half hours would hide."""
    stamps = pd.date_range("2025-01-01", periods=4, freq="15min", name="time")
    wind = [4, 2, 4, 2]
    pd.DataFrame({"wind_mw": wind, "plan_mw": 3, "price": 10}, stamps).to_csv(tmp_path / "own.csv")
    pd.DataFrame({"demand": 3, "wind": wind, "diesel": 0, "hydro": 0}, stamps).to_csv(tmp_path / "record.csv")
    plant = hm.load("el_hierro", {"time.step": "15min", "time.steps": 4})
    tables = el_hierro.reproduce(tmp_path / "own.csv", plant=plant, measured=tmp_path / "record.csv").tables
    assert tables["operations"].at["no store", "deficit_mwh"] == approx(0.5)
    assert tables["diesel"].at["no store", "diesel_mwh"] == approx(0.5)


def test_jurasz_warns_of_a_large_farm_on_the_paper_s_pump():
    wind = jurasz2018.WindDays.of(np.full(48, 100), np.full(48, 100))

    def warnings(*station):
        return " ".join(jurasz2018.reproduce(jurasz2018.run_study(wind, [50], *station, refine=False)).warnings)

    assert "The wind reaches 100 MW, but the pump is the paper's 2 MW" in warnings()
    assert "paper's" not in warnings(jurasz2018.Station(pump_mw=2))
