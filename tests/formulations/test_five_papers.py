"""The papers' methods as strategies, on a plant of the user's own."""

from functools import cache

import numpy as np
import pytest
from own_plants import HEAD_M, own_plant, weather
from pytest import approx
from traded import history, traded_plant

import hydromod as hm
from hydromod.formulations.el_hierro import by_rules

PAPERS = ["castronuovo2004", "castronuovo2014", "bayon2016", "el_hierro", "jurasz2018"]
QUICK = ["castronuovo2004:4", *PAPERS[1:]]


def by_papers(plant, papers=QUICK):
    tests = hm.backtest(plant, "wind", "none", paper=papers, baselines=False)
    assert all(run.audit.passed for run in tests)
    return {run.paper: run for run in tests if run.paper}


def profits(plant):
    return {paper: run.profit for paper, run in by_papers(plant).items()}


@cache
def in_mwh():
    wind, price = weather()
    return by_papers(own_plant("mwh", wind, {"actual": price}))


def test_a_store_in_mwh_and_one_in_m3_earn_the_same():
    wind, price = weather()
    expected = {paper: run.profit for paper, run in in_mwh().items()}
    assert profits(own_plant("m3", wind, {"actual": price})) == approx(expected, abs=0.005)
    assert len(set(expected.values())) == 5


def test_a_battery_earns_what_a_reversible_unit_does():
    wind, price = weather()
    unit = own_plant("mwh", wind, {"actual": price}).add(hm.Exclusive("shaft", components=["pump", "turbine"]))
    assert profits(own_plant("battery", wind, {"actual": price})) == approx(profits(unit), abs=0.005)


@pytest.mark.parametrize("paper", PAPERS)
def test_all_are_settled_alike(paper):
    (_, price), schedule = weather(), in_mwh()[paper].schedule
    error_mw = schedule["spot.power_mw"] - schedule["spot.bid_mw"]
    settled = price @ (schedule["spot.bid_mw"] + np.where(error_mw > 0, 0.7, 1.3) * error_mw)
    assert in_mwh()[paper].profit == approx(settled)


def test_no_method_sees_what_comes_out_later():
    """At noon on the second day, the third day's bid is made and its prices are not out."""
    (wind, price), hours = weather(), np.arange(72)
    wind["actual"] = np.where(hours < 36, wind["actual"], wind["actual"] / 3)
    changed = by_papers(own_plant("mwh", wind, {"actual": np.where(hours < 48, price, price[::-1] ** 1.2)}))
    for paper, run in changed.items():
        before, after = in_mwh()[paper].schedule, run.schedule
        assert after["spot.bid_mw"].tolist() == approx(before["spot.bid_mw"].tolist()), paper
        assert after["upper.energy_mwh"][:36].tolist() == approx(before["upper.energy_mwh"][:36].tolist()), paper


@pytest.mark.parametrize("unit", ["mwh", "m3"])
def test_el_hierros_rules_and_the_filter_agree_to_the_cent(unit):
    wind, price = weather(7)
    plan_mw = wind["forecast"] + 4 * np.sin(np.arange(168) / 4).clip(-0.5, 1)  # so that the store fills and empties
    plant = own_plant(unit, wind, price, bid_mw=plan_mw)
    filtered = hm.backtest(own_plant("mwh", wind, price, bid_mw=plan_mw), "given", "filter", baselines=False)
    assert np.ptp(filtered.schedule["upper.energy_mwh"]) == approx(16)
    assert by_rules(plant).indicators["revenue"] == approx(filtered.profit, abs=0.005)
    assert by_papers(plant, "el_hierro")["el_hierro"].profit == approx(filtered.profit, abs=0.005)


def test_on_known_days_by_hand():
    """5 MW of wind, at 100 in each day's last four hours and 10 before. A full store gives 14.4 MWh."""
    price, alone = np.tile([10.0] * 20 + [100.0] * 4, 2), 2 * 5 * 600
    runs = by_papers(own_plant("mwh", 5, price, initial_mwh=0), PAPERS[:4])
    one_cycle = 14.4 * 100 - 20 * 10
    assert runs["castronuovo2014"].profit == approx(alone + 2 * one_cycle)
    assert runs["castronuovo2004"].profit == approx(alone + 2 * one_cycle)
    assert runs["el_hierro"].profit == approx(alone)
    # Bayón fills the store on the first day and empties it on the second, while the wind goes on pumping.
    assert runs["bayon2016"].profit == approx(alone + one_cycle - 4 * 4 * 100)


@pytest.mark.slow
def test_they_run_in_todays_markets_and_trade_only_the_bid():
    for paper, run in by_papers(traded_plant(history(2), reserves=True)).items():
        assert not run.schedule[["spot.ida1.trade_mw", "fcr.up_mw"]].to_numpy().any(), paper
        assert np.ptp(run.schedule["spot.bid_mw"].to_numpy().reshape(-1, 2), axis=1) == approx(0), paper


def test_the_command_names_each_paper_and_the_page_its_method(cli, tmp_path):
    own_plant("m3", *weather(2)).save("own.yaml")
    found = cli("backtest", "own.yaml", "--paper", "all", "--json", "--out", "out").json
    assert [run["paper"] for run in found["runs"]] == [None, *PAPERS]
    assert all(run["profit"] <= run["perfect_foresight_profit"] for run in found["runs"])
    assert "el_hierro: Follows a plan" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_head_that_moves_is_simplified_with_a_warning():
    plant = own_plant("m3", *weather(2)).replace({"upper.level_m": {"polynomial": [HEAD_M, 1e-3]}})
    warnings = hm.backtest(plant, "wind", "none", paper=PAPERS[1:], baselines=False).warnings
    assert [each.partition(": ")[0] for each in warnings if "simpler plant" in each] == [", ".join(PAPERS[1:])]


@pytest.mark.parametrize("spills", [False, True])
def test_the_baseline_turbines_an_inflow_whether_or_not_the_lake_can_spill(spills):
    dry = own_plant("m3", *weather(2))
    wet = dry.replace({"upper.inflow_m3s": 0.5})
    tests = [hm.backtest(it, "wind", "none") for it in (dry, wet.water("upper -> river") if spills else wet)]
    assert tests[1].wind_alone_profit > tests[0].wind_alone_profit
    assert tests[1].summary()["baseline"] == "no storage"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hm.backtest(hm.load("backtest"), paper="bayon"), "bayon2016"),
        (lambda: hm.backtest(hm.load("backtest"), paper=[]), "should be all, or one or more of"),
        (lambda: hm.backtest(hm.load("backtest"), paper="castronuovo2004:0"), "from 1 to 1000"),
        (lambda: hm.backtest(hm.load("cascade"), paper="el_hierro"), "cannot run the method of el_hierro"),
        (lambda: hm.compare(hm.load("wind_and_store"), formulations=["jurasz2018"]), "--paper"),
    ],
)
def test_what_cannot_run_is_named(call, words):
    with pytest.raises(hm.InputError, match=words):
        call()


def test_no_plan_bids_more_cycles_than_the_battery_has():
    """A quarter of its 16 MWh is drawn each day, and the bids are met."""
    plant = own_plant("battery", 3, np.tile([10.0] * 12 + [100.0] * 12, 3)).replace({"upper.max_cycles_per_day": 0.25})
    runs = by_papers(plant)
    for paper in ("castronuovo2004", "castronuovo2014"):
        assert runs[paper].schedule["upper.discharge_mw"].sum() == approx(3 * 4 * 0.9), paper
        assert runs[paper].imbalance_mwh == approx(0, abs=1e-6), paper
    assert "max_cycles_per_day" not in str([run.warnings for run in runs.values()])


def test_the_firm_promise_is_within_a_batterys_cycles():
    """It gives 3.6 MWh a day, which is 0.3 MW through the twelve calm hours."""
    plant = own_plant("battery", np.tile([6.0] * 12 + [0.0] * 12, 3), np.full(72, 50.0))
    run = hm.backtest(plant.replace({"upper.max_cycles_per_day": 0.25}), paper="jurasz2018:1,1")[-1]
    assert list(run.schedule["spot.bid_mw"][24:]) == approx([0.3] * 48)
    assert run.schedule["spot.deficit_mw"].sum() == approx(0, abs=1e-6)


def test_papers_may_be_listed_with_commas():
    assert list(by_papers(own_plant("mwh", *weather(2)), "jurasz2018:0.1,1, el_hierro")) == ["jurasz2018", "el_hierro"]
