"""A gap is relative to what the schedule can change, so dead water and constants change no schedule's worth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plants import random_plant
from pytest import approx

import hydromod as hm

PRICE = [42, 38, 35, 33, 34, 40, 55, 78, 92, 85, 70, 60, 52, 48, 50, 58, 72, 95, 118, 105, 83, 66, 54, 45]
BEST_PROFIT = 8394.67  # of the same plant with a lake of 2.3 million m³, at a gap of 0
DEAD_M3 = 9_999_700_000


def committed(dead_m3=DEAD_M3, price=PRICE, **lake):
    """Two turbines and two pumps on one shaft, with 2.3 million m³ that can move above the dead water."""
    fields = {"max_m3": dead_m3 + 2.3e6, "min_m3": dead_m3, "initial_m3": dead_m3 + 3e5, "level_m": 200}
    plant = hm.Plant(hm.Time(steps=24)).add(
        hm.Reservoir("lake", **fields | {"final_value_per_m3": 0.013} | lake),
        hm.Turbine("turbine", count=2, max_mw=10, min_mw=6, efficiency=0.9, start_cost=300, min_up="3h"),
        hm.Pump("pump", count=2, max_mw=9, min_mw=9, efficiency=0.88, start_cost=200, min_up="2h"),
        hm.River("river", level_m=110),
        hm.Market("spot", price=price),
        hm.Exclusive("shaft", components=["pump", "turbine"]),
    )
    return plant.power("turbine -> spot", "spot -> pump").water("river -> pump -> lake -> turbine -> river")


class Subsidy(hm.Rule, abstract=True):
    amount: float

    def build(self, block, site):
        site.earn_once(self.amount)

    def audit(self, check):
        check.earn("subsidy", self.amount, cash=False)


@pytest.mark.parametrize("solver", [None, "scip", "highs+ipopt", "appsi_highs"])
def test_dead_water_does_not_stop_the_search(solver):
    result = committed().solve(solver, time_limit=60)
    assert (result.status, result.audit.passed) == ("optimal", True)
    assert result.profit == approx(BEST_PROFIT, abs=0.01)
    assert result.gain == approx(result.objective - 0.013 * 1e10)


def test_the_reported_gap_is_a_share_of_the_gain_also_when_saved(tmp_path):
    result = committed().solve(time_limit=60)
    result.bound = result.objective + 10
    assert result.gap == approx(10 / (BEST_PROFIT - 0.013 * 3e5), rel=1e-5)  # it ends at the lake's minimum
    assert hm.load_result(result.save(tmp_path)).gap == approx(result.gap)


@pytest.mark.parametrize("formulation", ["exact", "fixed", "piecewise"])
def test_nor_with_a_head_that_moves(formulation):
    def gain(dead_m3):
        level_m = {"points": [[dead_m3, 195], [dead_m3 + 2.3e6, 205]]}
        return committed(dead_m3, level_m=level_m).solve(formulation=formulation, gap=1e-3, time_limit=60).gain

    assert gain(DEAD_M3) == approx(gain(0), rel=2e-3)


@pytest.mark.parametrize(
    "lake",
    [
        lambda dead_m3: {"final_value_per_m3": {"up_to": [[dead_m3 + 4e5, 0.016], [dead_m3 + 2.3e6, 0.01]]}},
        lambda dead_m3: {"cyclic": True, "initial_m3": None},
    ],
    ids=["falling value", "cyclic"],
)
def test_nor_with_other_ends(lake):
    small, large = (committed(dead_m3, **lake(dead_m3)).solve(time_limit=60) for dead_m3 in (0, DEAD_M3))
    assert large.status == "optimal"
    assert large.gain == approx(small.gain, rel=2e-4)


@pytest.mark.parametrize("weight", [0.5, 1])
def test_nor_with_cvar(weight):
    def gain(dead_m3):
        plant = committed(dead_m3, price={"scenarios": [PRICE, PRICE[::-1]]})
        plant.scenarios = {"cvar_level": 0.5, "cvar_weight": weight}
        result = plant.solve(time_limit=60)
        assert result.audit.passed
        return result.gain

    assert gain(DEAD_M3) == approx(gain(0), rel=2e-4)


def test_nor_in_windows_backtests_and_comparisons():
    plant = committed()
    assert plant.solve(window="12h", lookahead="12h", time_limit=60).profit == approx(BEST_PROFIT, abs=0.01)
    test = hm.backtest(plant, time_limit=60)
    assert (test.profit, test.share_of_gap) == (approx(BEST_PROFIT, abs=0.01), approx(1, abs=1e-3))
    assert [run.result.profit for run in hm.compare(plant).runs] == approx([BEST_PROFIT] * 2, abs=0.01)


def test_a_comparison_sees_a_disagreement_above_dead_water():
    comparison = hm.compare(committed())
    first = comparison.runs[0].result
    first.objective = first.bound = first.objective - 100
    assert "proves that nothing beats" in comparison.disagreements[0]


@pytest.mark.parametrize("amount", [1e9, -1e9])
def test_nor_does_a_constant_from_a_rule_or_from_pyomo(amount):
    plant = committed(0)
    model = plant.to_pyomo()
    model.objective.expr += amount
    assert plant.solve(model=model, time_limit=60).profit == approx(BEST_PROFIT, abs=0.01)
    assert plant.add(Subsidy("subsidy", amount=amount)).solve(time_limit=60).profit == approx(BEST_PROFIT, abs=0.01)


def test_a_users_constant_that_its_own_term_cancels_loosens_nothing():
    class Deposit(hm.Rule, abstract=True):
        def build(self, block, site):
            block.returned = site.scalar(high=1)
            site.earn_once(-1e9 * (1 - block.returned))

        def audit(self, check):
            check.earn("deposit", -1e9 * (1 - check["returned"][0]))

    result = committed(0).add(Deposit("deposit")).solve(time_limit=60)
    assert (result.status, result.profit) == ("optimal", approx(BEST_PROFIT, abs=0.01))


def test_a_small_term_of_the_users_shows_above_dead_water():
    model = (plant := committed()).to_pyomo()
    model.objective.expr += 5
    assert plant.solve(model=model).terms["objective"] == {"custom": approx(5, abs=1e-3)}


def test_the_audit_is_as_strict_above_dead_water():
    result = committed().solve()
    result.audit.confirm(result.objective + 1)
    assert "the schedule is worth" in result.audit.failures[0]
    lowest_m3 = result.schedule["lake.volume_m3"].min()
    assert "should be at least" in committed(min_m3=lowest_m3 + 100).audit(result.schedule).failures[0]


def with_dead_energy(plant, dead_mwh):
    changes = {}
    plant.rules = {name: rule for name, rule in plant.rules.items() if rule.kind != "stored_water_only"}  # it counts
    for name, store in plant.components.items():
        if store.kind == "energy_reservoir":
            changes |= {f"{name}.max_mwh": store.max_mwh + dead_mwh, f"{name}.min_mwh": dead_mwh}
            changes |= {f"{name}.loss_per_hour": 0, f"{name}.final_value_per_mwh": 40}
            changes |= {} if store.cyclic else {f"{name}.initial_mwh": store.initial_mwh + dead_mwh}
    return plant.replace(changes), dead_mwh * 40 * sum(name.endswith("max_mwh") for name in changes)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0, 1e7]), st.sampled_from([0, 1e9, -1e9]))
def test_dead_energy_or_a_constant_changes_no_schedules_worth(seed, dead_mwh, amount):
    best = with_dead_energy(random_plant(seed), 0)[0].solve(gap=0)
    plant, dead_value = with_dead_energy(random_plant(seed), dead_mwh)
    result = plant.add(Subsidy("subsidy", amount=amount)).solve(time_limit=60)
    assert (result.status, result.audit.failures) == ("optimal", [])
    assert result.objective - dead_value - amount == approx(best.objective, abs=1e-4 * abs(best.gain) + 1e-3)


@pytest.mark.parametrize("dead_m3", [0, 1e10])
def test_shooting_agrees_with_ipopt_above_dead_water(dead_m3):
    ends = {"min_m3": dead_m3, "max_m3": dead_m3 + 4e6, "initial_m3": dead_m3 + 2e6, "final_min_m3": dead_m3 + 1e6}
    plant = hm.Plant(hm.Time(steps=24)).add(
        hm.Reservoir(
            "lake", **ends, final_value_per_m3=0.001, level_m={"points": [[dead_m3, 95], [dead_m3 + 4e6, 99]]}
        ),
        hm.Turbine("turbine", max_mw=30, efficiency=0.9, friction_m_per_m3s2=0.01),
        hm.River("river"),
        hm.Market("spot", price=np.array(PRICE, float)),
    )
    plant.power("turbine -> spot").water("lake -> turbine -> river")
    comparison = hm.compare(plant, "exact", ["ipopt", "pontryagin"])
    assert comparison.disagreements == []
    assert comparison.runs[0].result.profit == approx(comparison.runs[1].result.profit, rel=1e-6)
