"""What a user is told of a nonlinear schedule's bound."""

import json
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from small_lakes import best_objective, plant_of, random_fields
from water_plants import G, pumped, release

import hydromod as hm
from hydromod.model.bound import prove
from hydromod.report import progress
from hydromod.report.text import gap_percent, shortfall

SLOPED = {"max_m3": 72000, "initial_m3": 72000, "level_m": {"points": [[0, 80], [72000, 100]]}}


def wavy(steps=10):
    price = 50 + 30 * np.sin(np.arange(steps))
    return pumped(price, SLOPED | {"initial_m3": 30000}, {"max_mw": 6, "min_mw": 3, "start_cost": 20}, {"max_mw": 5})


def test_a_lake_that_is_emptied_at_one_price_is_proved_by_its_potential_energy():
    """However the 72,000 m³ leave, they fall 90 m on average."""
    result = release([50, 50, 50], SLOPED).solve()
    assert result.status == "optimal"
    assert result.bound == approx(50 * G * 0.9 * 20 * 90, rel=1e-4)


def test_a_default_solve_has_a_bound_and_is_optimal_only_within_the_gap():
    result = plant_of(*random_fields(0)).solve()
    assert result.status == "locally_optimal"
    assert 1e-4 < result.gap < 0.2
    assert result.summary()["gap"] == approx((result.bound - result.objective) / result.gain)


def test_prove_narrows_the_gap_around_a_dynamic_programme(monkeypatch):
    said = []
    monkeypatch.setattr(progress, "_nothing", said.append)
    lake, turbine, pump, price = random_fields(0)
    fields = lake, turbine, pump, price[:8]
    result = plant_of(*fields).solve(prove=0.002, time_limit=120)
    assert result.gap <= 0.002
    assert result.bound >= best_objective(*fields) - 1e-6
    assert len(said) > 1 and said[-1] == f"Proving: the gap is {gap_percent(result.gap)}"


def test_prove_finds_a_better_schedule_from_the_relaxation(monkeypatch):
    best, search = wavy(6).solve(), prove.optimise

    def standing_still(problem, options):
        upper = np.where(problem.program.integer, 0, problem.program.upper)
        held = replace(problem, program=replace(problem.program, upper=upper, integer=upper < -1))
        optimum = search(held, options)._replace(problem=problem)
        assert optimum.solution.objective < 0.1 * best.objective
        return optimum

    monkeypatch.setattr(prove, "optimise", standing_still)
    result = wavy(6).solve(prove=0.001, time_limit=120)
    assert result.audit.passed and result.objective >= 0.999 * best.objective


def test_a_proof_that_runs_out_of_time_says_so():
    result = plant_of(*random_fields(0)).solve(prove=1e-9, time_limit=3)
    assert result.status != "optimal"
    assert any("The proof stopped" in it or "time ran out" in it for it in result.warnings)


def test_scip_gets_the_relaxation():
    """Alone, it has no such bound after many seconds."""
    result = release(np.full(48, 50), SLOPED, {"max_m3s": 1}).solve(solver="scip", time_limit=60)
    assert (result.status, result.solver) == ("optimal", "scip")
    assert result.objective == approx(50 * G * 0.9 * 20 * 90, rel=1e-4)


def test_scenarios_with_risk_and_a_size_have_a_bound():
    size = {"size": {"max": 8, "cost_per_year": 1e5}}
    plant = hm.Plant(hm.Time(steps=3), scenarios={"probabilities": [0.5, 0.5], "cvar_level": 0.5, "cvar_weight": 0.5})
    plant.add(hm.Reservoir("lake", **SLOPED), hm.Turbine("turbine", max_mw=size, efficiency=0.9), hm.River("river"))
    plant.add(hm.Market("spot", price={"scenarios": [[20, 80, 50], [70, 10, 40]]}))
    plant.power("turbine -> spot").water("lake -> turbine -> river")
    assert plant.solve(prove=0.001, time_limit=120).gap <= 0.001


def test_a_unit_that_cannot_reach_its_minimum_adds_nothing_to_the_bound():
    weak = {"min_mw": 9, "max_mw": 12, "max_m3s": 5, "efficiency": {"points": [[0, 0.6], [3, 0.9], [5, 0.8]]}}
    assert release([50, 50], SLOPED, weak).solve().bound == approx(0, abs=1e-3)


def test_windows_of_a_long_horizon_give_a_bound_near_that_of_the_whole(monkeypatch):
    whole = wavy(72).solve(prove=0.01, time_limit=120)
    monkeypatch.setattr("hydromod.solvers.bounds.proof._WHOLE", 0)
    monkeypatch.setattr("hydromod.solvers.bounds.windows._COLUMNS", 100)
    monkeypatch.setattr("hydromod.solvers.bounds.proof.Proof.cut", None)
    assert whole.objective < wavy(72).solve().bound < 1.05 * whole.objective


def test_a_gap_beyond_the_whole_gain_is_not_given_as_an_answer():
    assert "at most 50% below" in shortfall(0.5, 10, 15, 10)
    assert "says nothing" in shortfall(17.9, 10, 189, 10) and "%" not in shortfall(17.9, 10, 189, 10)


def test_windows_skip_the_bound():
    assert wavy().solve(window="5h").bound is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prove": 0.01, "window": "5h"}, "whole horizon"),
        ({"prove": 0.01, "formulation": "fixed"}, "exact formulation"),
        ({"prove": True}, "prove"),
        ({"prove": -1}, "fraction"),
    ],
)
def test_what_cannot_be_proved_is_refused(options, words):
    with pytest.raises(hm.InputError, match=words):
        wavy().solve(**options)


class Heater(hm.Component):
    """Earns `worth` of its power, of at most `max_mw`, and may claim that it never takes more than `claimed_mw`."""

    kind, takes = "test_heater", ("power",)
    worth: str
    max_mw: float = 4.0
    claimed_mw: float | None = None

    def build(self, block, site):
        worth = {"root": pyo.sqrt, "sine": pyo.sin, "log": lambda mw: pyo.log(1 + mw)}[self.worth]
        block.taken_mw, block.income = site.variable(high=self.max_mw, guess=1.0), site.variable(low=-np.inf)
        site.constrain("taken", lambda t: block.taken_mw[t] == block.power_mw[t])
        site.constrain("worth", lambda t: block.income[t] == 100 * worth(block.taken_mw[t]))
        site.earn(lambda t: block.income[t])

    def valid_constraints(self, block, site):
        if self.claimed_mw is not None:
            site.constrain("claim", lambda t: block.taken_mw[t] <= self.claimed_mw)

    def audit(self, check):
        check.earn("heat", check["income"].sum())


def heated(**fields):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Market("spot", price=50), Heater("heater", **fields))
    return plant.power("spot -> heater")


@pytest.mark.parametrize(("worth", "best"), [("root", 100 - 50), ("log", 100 * np.log(2) - 50)])
def test_a_users_own_term_is_relaxed(worth, best):
    """Both are best at 1 MW."""
    result = heated(worth=worth).solve(prove=1e-4)
    assert (result.status, result.bound) == ("optimal", approx(2 * best, rel=2e-4))
    assert result.bound >= 2 * best - 1e-6


def test_a_term_that_cannot_be_relaxed_is_named():
    result = heated(worth="sine").solve()
    assert result.bound is None
    assert "No bound is proved, because the constraint heater.worth uses 'sin'" in str(result.warnings)


def test_only_the_relaxation_has_a_valid_constraint_and_a_wrong_one_gives_no_bound():
    result = heated(worth="root", claimed_mw=0.5).solve()
    assert result.columns["heater.power_mw"] == approx([1, 1], abs=1e-3)
    assert result.bound is None and "cuts off the schedule" in str(result.warnings)


class LeakyLake(hm.Reservoir):
    """It gains 1 m³/s that its fields do not show, so the shipped balance of energy is false for it."""

    def build(self, block, site):
        site.constrain("balance", lambda t: block.stored[t] == self.stored_before(site, t) + 1 - site.water_out(t))
        site.constrain("max_m3", lambda t: block.stored[t] <= 0)

    def audit(self, check):
        pass


def test_a_subclass_does_not_inherit_valid_constraints():
    plant = hm.Plant(hm.Time(steps=3)).add(LeakyLake("lake", **SLOPED), hm.River("river"), hm.Market("spot", price=50))
    plant.add(hm.Turbine("turbine", max_mw=100, efficiency=0.9)).power("turbine -> spot")
    result = plant.water("lake -> turbine -> river").solve()
    assert result.bound >= result.objective > 1.1 * 50 * G * 0.9 * 20 * 90


def test_a_pyomo_model_with_more_rows_keeps_the_plants_valid_constraints():
    """Half of the lake must stay, so 36,000 m³ fall 95 m."""
    plant = release([50, 50, 50], SLOPED)
    model = plant.to_pyomo()
    model.keep = pyo.Constraint(expr=model.lake.volume_m3[2] >= 36000)
    result = plant.solve(model=model)
    assert (result.status, result.bound) == ("optimal", approx(50 * G * 0.9 * 10 * 95, rel=1e-4))


def test_a_pyomo_model_with_a_changed_balance_does_not():
    plant = release([50, 50, 50], SLOPED)
    model = plant.to_pyomo()
    model.lake.balance[2].deactivate()
    result = plant.solve(model=model)
    assert result.bound >= result.objective > 2 * 50 * G * 0.9 * 20 * 90


def test_the_account_the_page_and_compare_say_it_plainly(tmp_path, cli):
    file = str(wavy(6).save(tmp_path / "plant.yaml"))
    run = cli("solve", file, "--prove", "0.01", "--out", tmp_path / "out")
    gap = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))["gap"]
    words = f"at most {gap_percent(gap)} below the best possible"
    assert gap <= 0.01 and words in " ".join(run.out.split())
    assert words in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "below the best possible" in hm.compare(wavy(6), "exact", "highs+ipopt").summary()["answer"]


@pytest.mark.parametrize(("gap", "text"), [(0.000301, "0.031%"), (0.0003, "0.030%"), (0.1234, "13%"), (0, "0.00010%")])
def test_a_gap_is_rounded_up(gap, text):
    assert gap_percent(gap) == text
