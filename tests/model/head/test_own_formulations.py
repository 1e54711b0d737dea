"""A user's function from a plant to a plant, priced by the plant that it was given."""

from functools import partial
from importlib import import_module

import numpy as np
import pytest
from plants import seller, shifting
from pytest import approx
from scipy.optimize import linprog, minimize

import hydromod as hm
from hydromod.report.output.manifest import PLANT_FILE

PRICE, C = np.array([60, 85, 70, 55, 90, 65]), 0.00981 * 0.9  # of the manual's lake.yaml
DRAWN_M3 = 14400 * np.tril(np.ones((6, 6)))  # by the end of each step, for each m³/s
UNTOUCHED_M3 = 1.6e6 + DRAWN_M3 @ np.full(6, 10.0)
HEAD_M, FALL_M = 60 + 2e-5 * (UNTOUCHED_M3 - 72000), 2e-5 * (DRAWN_M3 - 7200 * np.eye(6))  # at the middle of a step


def earned(flow_m3s):
    return 4 * PRICE @ (C * flow_m3s * (HEAD_M - FALL_M @ flow_m3s))


@pytest.fixture
def mccormick(own_files):
    own_files("formulations.md", "mccormick.py", "lake.yaml")
    return import_module("mccormick").mccormick


def test_the_manuals_envelopes_claim_what_a_plain_lp_does_and_earn_what_their_flows_give(mccormick):
    one, none = np.eye(6), np.zeros((6, 6))
    rows = np.block([[-C * 100 * one, one], [C * (50 * FALL_M - 60 * one), one], [DRAWN_M3, none], [-DRAWN_M3, none]])
    sides = np.concatenate([np.zeros(6), C * 50 * (HEAD_M - 60), UNTOUCHED_M3, 2e6 - UNTOUCHED_M3])
    claim = -linprog(np.append(np.zeros(6), -4 * PRICE), rows, sides, bounds=(0, 50)).fun
    limits = {
        "type": "ineq",
        "fun": lambda q: np.append(UNTOUCHED_M3 - DRAWN_M3 @ q, 2e6 - UNTOUCHED_M3 + DRAWN_M3 @ q) / 1e5,
    }
    best = (
        -1e3
        * minimize(
            lambda q: -earned(q) / 1e3, np.full(6, 20.0), bounds=[(0, 50)] * 6, constraints=limits, tol=1e-10
        ).fun
    )

    comparison = hm.compare(hm.load("lake.yaml"), ["exact", mccormick], solvers=["highs", "ipopt"])
    runs = {run.formulation: run.result for run in comparison.runs}
    ours = runs["mccormick"]
    assert (ours.objective, ours.problem_class, ours.audit.passed) == (approx(claim), "LP", True)
    assert ours.audited_objective == approx(earned(ours.columns["turbine.flow_m3s"]))
    assert runs["exact"].objective == approx(best, rel=1e-5)
    assert comparison.rows[-1]["loss"] == approx(best - ours.audited_objective, rel=1e-3)


def test_it_is_compared_from_the_command_line_and_the_study_opens(mccormick, cli):
    run = cli(
        "compare", "lake.yaml", "--import", "mccormick.py", "--formulation", "fixed,mccormick", "--out", "o", "--json"
    )
    assert [each["formulation"] for each in run.json["runs"]] == ["fixed", "mccormick"]
    assert "The mccormick formulation claims" in hm.load_study("o").page().answer


def flat_lake(plant):
    return plant.replace({"lake.level_m": 92})


def test_a_flat_lake_is_our_fixed_formulation(mccormick):
    ours, theirs = (hm.load("lake.yaml").solve(formulation=it) for it in ("fixed", flat_lake))
    assert (theirs.objective, theirs.audited_objective) == approx((ours.objective, ours.audited_objective))
    assert theirs.audited_objective == approx(earned(theirs.columns["turbine.flow_m3s"]))
    assert (theirs.summary()["formulation"], theirs.broken_limits) == ("flat_lake", [])


def test_a_class_written_from_nothing_may_stand_for_a_turbine(mccormick):
    class Proportional(hm.Component):
        takes, gives = ("water",), ("power", "water")

        def build(self, block, site):
            site.constrain("through", lambda t: site.water_in(t) == site.water_out(t))
            site.constrain("most", lambda t: site.water_in(t) <= 50)
            site.constrain("law", lambda t: block.power_mw[t] == C * 92 * site.water_in(t))

        def audit(self, check):
            check.equal("power_mw", check["power_mw"], C * 92 * check.water_in)

    def swapped(plant):
        plant.remove("turbine").add(Proportional("turbine"))
        return plant.power("turbine -> spot").water("lake -> turbine -> river")

    plant = hm.load("lake.yaml")
    result = plant.solve(formulation=swapped)
    assert result.audited_objective == approx(earned(result.columns["lake -> turbine.flow_m3s"]))
    assert (result.broken_limits, type(plant["turbine"])) == ([], hm.Turbine)


def test_volumes_follow_from_the_flows(mccormick):
    result = hm.load("lake.yaml").solve(formulation=lambda plant: flat_lake(plant).replace({"lake.inflow_m3s": 20}))
    assert result.audited_objective == approx(earned(result.columns["turbine.flow_m3s"]))
    assert any("volume_m3 is -" in limit for limit in result.broken_limits)


def test_starts_that_it_leaves_out_are_paid(mccormick):
    plant = hm.load("lake.yaml", {"turbine.start_cost": 100, "turbine.min_up": "12h"})
    result = plant.solve(formulation=lambda it: flat_lake(it).replace({"turbine.start_cost": 0}))
    flow_m3s = result.columns["turbine.flow_m3s"]
    starts = (np.diff(flow_m3s > 1e-6, prepend=False) & (flow_m3s > 1e-6)).sum()
    assert starts > 0
    assert result.audited_objective == approx(earned(flow_m3s) - 100 * starts)
    assert any("min_up" in limit for limit in result.broken_limits)


def test_stored_energy_is_priced_at_the_true_efficiency():
    result = shifting().solve(formulation=lambda plant: plant.replace({"turbine.efficiency": 1}))
    assert (result.objective, result.audited_objective, result.broken_limits) == (approx(800), approx(720), [])


def test_a_store_is_not_optimised_again_at_the_true_prices():
    result = shifting().solve(formulation=lambda plant: plant.replace({"spot.price": 60}))
    assert (result.objective, result.audited_objective) == approx((600, 200))


def test_a_battery_keeps_its_set_points_as_far_as_it_can():
    battery = hm.Battery("cell", max_mw=10, max_mwh=10, charge_efficiency=0.5, discharge_efficiency=1)
    plant = seller(wind=[10, 0], price=[60, 100]).add(battery).power("farm -> cell -> spot")
    result = plant.solve(formulation=lambda it: it.replace({"cell.charge_efficiency": 1}))
    assert (result.objective, result.audited_objective, plant.solve().objective) == approx((1000, 500, 600))
    assert ["cell misses its set point by up to 5 MW" in limit for limit in result.broken_limits] == [True]


def test_a_rule_that_it_drops_is_named():
    plant = shifting(hm.Ramp("slow", component="turbine", up_mw_per_hour=2))
    result = plant.solve(formulation=lambda it: it.remove("slow"))
    assert (result.objective, result.audited_objective) == approx((720, 200))
    assert result.broken_limits == ["turbine's flow gives up to 5.2 MW more than slow.up_mw_per_hour allows, at step 1"]


@pytest.mark.parametrize("name", ["fixed", "piecewise", "exact"])
def test_ours_are_such_functions(name, mccormick):
    plant, function = hm.load("lake.yaml"), getattr(hm, name)
    results = [
        function(plant).solve(),
        plant.solve(formulation=function),
        plant.solve(formulation=lambda it: function(it)),
    ]
    by_name = plant.solve(formulation=name)
    assert [(it.objective, it.audited_objective) for it in results] == [
        approx((by_name.objective, by_name.audited_objective))
    ] * 3
    assert [it.summary()["formulation"] for it in results] == [name, name, "<lambda>"]


def test_a_plant_in_our_formulation_is_refused_where_only_the_exact_one_will_do(tmp_path):
    plant = hm.fixed(hm.load("backtest", {"time.steps": 48}))
    for call in (hm.backtest, hm.compare, lambda it: it.save(tmp_path / "plant.yaml")):
        with pytest.raises(hm.InputError, match="the plant that it was made from"):
            call(plant)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda plant: None, "should return a plant, not NoneType"),
        (lambda plant: plant.remove("pump"), "leaves out farm -> pump, pump, pump -> upper"),
        (lambda plant: plant.replace({"time.step": "2h"}), "changes the time"),
        (lambda plant: plant.replace({"pump.max_mw": {"size": {"max": 9, "cost_per_year": 1}}}), "sizes"),
        (3, "should be a name, or a function"),
    ],
)
def test_what_is_no_formulation_is_refused(function, cause):
    for call in (shifting().solve, lambda formulation: hm.compare(shifting(), ["exact", formulation])):
        with pytest.raises(hm.InputError, match=cause):
            call(formulation=function)


def test_each_run_has_a_name_and_a_file_of_its_own(tmp_path):
    def exact(plant, efficiency):
        return plant.replace({"turbine.efficiency": efficiency})

    functions = [partial(exact, efficiency=1), partial(exact, efficiency=0.5), lambda plant: plant]
    comparison = hm.compare(shifting(), ["exact", *functions], "highs")
    assert [run.formulation for run in comparison.runs] == ["exact", "own_exact", "own_exact_3", "<lambda>"]
    assert [row["objective"] for row in comparison.rows] == approx([720, 800, 400, 720])
    assert len(list(comparison.save(tmp_path).glob("schedule_*.csv"))) == 4


def test_a_saved_result_opens_without_the_code_and_fails_once_it_is_edited(mccormick, tmp_path):
    result = hm.load("lake.yaml").solve(formulation=mccormick)
    assert "mc_cormick" not in (result.save("out") / PLANT_FILE).read_text()
    opened = hm.load_result(hm.load_result("out").save("again"))
    assert (opened.objective, opened.audited_objective) == approx((result.objective, result.audited_objective))
    assert (opened.audit.passed, opened.page().answer) == (True, result.page().answer)
    schedule = tmp_path / "out" / "schedule.csv"
    schedule.write_text(schedule.read_text().replace("85", "86"))
    assert not hm.load_result("out").audit.passed


def test_it_works_in_windows_over_scenarios_and_in_pyomo(mccormick):
    plant = hm.load("lake.yaml")
    windows = plant.solve(formulation=mccormick, window="8h")
    assert windows.audited_objective == approx(earned(windows.columns["turbine.flow_m3s"]))
    whole = plant.solve(formulation=mccormick)
    assert plant.solve(model=plant.to_pyomo(mccormick)).audited_objective == approx(whole.audited_objective)
    both = plant.replace({"spot.price": {"scenarios": [PRICE, 3 * PRICE]}}).solve(formulation=mccormick)
    assert (both.objective, both.audited_objective) == approx((2 * whole.objective, 2 * whole.audited_objective))


def test_a_study_resumes_only_with_the_same_formulation(tmp_path):
    def sweep(efficiency):
        def mine(plant):
            return plant.replace({"turbine.efficiency": efficiency})

        return hm.sweep(shifting(), {"pump.max_mw": [5, 10]}, formulation=mine, out=tmp_path)

    assert sweep(1).tables["sweep"]["audited_objective"].tolist() == approx([460, 720])
    assert sweep(1).summary()["resumed"] == 2
    with pytest.raises(hm.InputError, match="options"):
        sweep(0.95)


def test_a_law_with_no_audit_says_so(mccormick):
    class Unchecked(hm.Turbine):
        def build_power(self, block, site):
            site.constrain("law", lambda t: block.power_mw[t] == 0.5 * block.flow_m3s[t])

    result = hm.load("lake.yaml").replace({"turbine.type": Unchecked}).solve()
    assert ["Unchecked.audit_power" in warning for warning in result.warnings] == [True]


def test_one_that_drops_its_changes_or_needs_more_is_told_so():
    def careless(plant):
        plant.replace({"pump.efficiency": 1})
        return plant

    assert "the careless formulation changed nothing" in shifting().solve(formulation=careless).warnings[0]
    with pytest.raises(hm.InputError, match="should take a plant alone: missing a required argument: 'share'"):
        shifting().solve(formulation=lambda plant, share: plant)
