"""What a release stored keeps opening. Add to the fixtures; never change them."""

import json
import shutil
from pathlib import Path

import pytest
from plants import seller, shifting
from pytest import approx

import hydromod as hm
from hydromod.report import Chart

FIXTURES = Path(__file__).with_name("fixtures")
FORMAT_1 = FIXTURES / "format1"


def test_an_instance_with_every_kind_of_block_opens_and_solves(tmp_path):
    plant = hm.load(FORMAT_1 / "every_field.yaml")
    result = plant.solve()
    assert (result.audit.passed, list(result.schedule["spot.price"])) == (True, approx([20, 40, 40, 120]))
    assert hm.load(plant.save(tmp_path / "copy.json")) == plant


def test_a_saved_plant_opens():
    assert hm.load(FORMAT_1 / "shifting.json").parts == shifting().parts


@pytest.mark.parametrize(("folder", "objective"), [("result", 720), ("result_with_scenarios", 220)])
def test_a_saved_result_opens_and_passes_its_audit(folder, objective):
    result = hm.load_result(FORMAT_1 / folder)
    assert (result.objective, result.audit.passed, result.warnings) == (approx(objective), True, [])


@pytest.mark.parametrize(
    ("folder", "table", "column", "values"),
    [
        ("sweep", "sweep", "profit", [460, 720]),
        ("two_stage", "bids", "spot.bid_mw", [2]),
        ("comparison", "runs", "objective", [720]),
        ("backtest", "daily", "profit", [24 * (5 * 50 + 30)] * 2),
    ],
)
def test_a_saved_study_opens(folder, table, column, values):
    study = hm.load_study(FORMAT_1 / folder)
    assert list(study.tables[table][column]) == approx(values)
    saved = json.loads((FORMAT_1 / folder / "summary.json").read_text())
    assert {key: study.summary()[key] for key in saved} == saved | {"format": 2}


def test_a_backtest_opens_in_its_local_time_and_is_no_result():
    assert str(hm.load_study(FORMAT_1 / "backtest").tables["schedule"].index[0]) == "2025-03-01 00:00:00+01:00"
    with pytest.raises(hm.InputError, match="load_study"):
        hm.load_result(FORMAT_1 / "backtest")


def charts(page):
    return {each.title: part for each in page.sections for part in each.parts if isinstance(part, Chart)}


@pytest.mark.parametrize("folder", ["backtest", "backtests", "comparison", "forecast", "montecarlo", "sweep"])
def test_a_saved_study_reopens_with_its_page_and_plots(folder, tmp_path):
    study = hm.load_study(FORMAT_1 / folder)
    assert charts(study.page())
    assert charts(hm.load_study(study.save(tmp_path)).page()).keys() == charts(study.page()).keys()


@pytest.mark.parametrize(
    ("folder", "run", "table"),
    [
        ("unfinished_montecarlo", lambda plant, **how: hm.montecarlo(plant, 4, **how), "runs"),
        ("unfinished_sweep", lambda plant, **how: hm.sweep(plant, {"pump.max_mw": [1, 2, 3]}, **how), "sweep"),
    ],
)
def test_an_unfinished_study_resumes(folder, run, table, tmp_path):
    plant = hm.load(FORMAT_1 / "every_field.yaml")
    resumed = run(plant, out=shutil.copytree(FORMAT_1 / folder, tmp_path / folder))
    assert resumed.summary()["resumed"] == 2
    assert list(resumed.tables[table]["objective"]) == approx(list(run(plant).tables[table]["objective"]), rel=2e-4)


RELEASE_0_1 = FIXTURES / "release_0_1"  # plants whose meaning has changed since


@pytest.mark.parametrize(
    ("folder", "objective", "profit", "today"),
    [
        ("backwards", 1000, 1000, "would climb"),
        ("factor", 0, 0, "the schedule is worth -150"),
        ("reserve", 2000, 2000, "afrr"),
    ],
)
def test_a_saved_result_keeps_the_meaning_that_it_was_solved_with(folder, objective, profit, today, tmp_path):
    result = hm.load_result(RELEASE_0_1 / folder)
    for each in (result, hm.load_result(result.save(tmp_path))):
        assert (each.objective, each.profit, each.audit.objective) == approx((objective, profit, objective))
        assert sum(sum(terms.values()) for terms in each.terms.values()) == approx(objective)
        assert each.audit.passed
        assert [today in warning for warning in each.warnings if "earlier release" in warning] == [True]
        assert f"earns {profit:,}" in each.page().answer


def test_its_travelling_water_still_counts_for_nothing():
    """The first hour's 36,000 m³ arrive, and are worth as much below as above."""
    result = hm.load_result(RELEASE_0_1 / "travelling")
    assert (result.objective, result.audit.passed) == (approx(720 + 490.5), True)
    assert not result.case.parts["unit -> lower"].counts_at_end


def test_it_still_fails_once_its_schedule_is_changed(tmp_path):
    schedule = shutil.copytree(RELEASE_0_1 / "factor", tmp_path / "copy") / "scenario_schedules.csv"
    schedule.write_text(schedule.read_text().replace("10", "11"))
    assert not hm.load_result(schedule.parent).audit.passed


def test_a_study_never_mixes_two_meanings(tmp_path):
    plant = seller(wind=[10], farm={"curtailable": False}, price=-50, bid_mw=0, surplus_factor=0.7)
    folder = shutil.copytree(RELEASE_0_1 / "sweep", tmp_path / "copy")
    with pytest.raises(hm.InputError, match="runs of an earlier release, in which this plant had other results"):
        hm.sweep(plant, {"spot.price": [50, -50]}, out=folder)
    again = hm.sweep(plant, {"spot.price": [50, -50]}, out=folder, restart=True)
    assert again.tables["sweep"]["profit"].tolist() == approx([350, -650])
