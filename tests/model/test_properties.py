"""What holds for any plant, on seeded random ones."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plants import random_plant
from pytest import approx

import hydromod as hm
from hydromod.instances import shipped

seeds = st.integers(0, 10**6)


def best(plant):
    result = plant.solve(gap=1e-9)
    assert result.audit.passed, result.audit.failures
    return result.objective


@given(seeds)
def test_energy_balances_over_the_whole_plant(seed):
    plant = random_plant(seed)
    total = plant.solve().schedule.sum()
    parts = plant.components.values()
    given_mw = sum(total[f"{part.name}.power_mw"] for part in parts if part.kind in ("wind", "solar", "turbine"))
    taken_mw = sum(total[f"{part.name}.power_mw"] for part in parts if part.kind in ("pump", "load", "market"))
    lines = [edge for _, _, edge in plant.graph.edges(data="edge") if edge.section == "power"]
    assert given_mw == approx(taken_mw + sum((1 - line.efficiency) * total[f"{line.name}.flow_mw"] for line in lines))


@given(seeds)
def test_more_capacity_never_earns_less(seed):
    assert best(random_plant(seed, capacity=1.3)) >= best(random_plant(seed)) - 1e-6


@given(seeds, st.sampled_from([0.01, 7.5, 1000]))
def test_scaling_all_money_scales_the_objective(seed, factor):
    assert best(random_plant(seed, money=factor)) == approx(factor * best(random_plant(seed)), rel=1e-6, abs=1e-5)


@given(seeds, st.integers(0, 8))
def test_a_water_value_lies_between_the_finite_differences(seed, step):
    def with_inflow(more_mw):
        return random_plant(
            seed, integers=False, inflow_bump=lambda steps: more_mw * (np.arange(steps) == step % steps)
        )

    result = with_inflow(0).solve()
    more_mwh, value = (
        0.05 * result.case.time.hours,
        result.schedule["upper 0.water_value"].iloc[step % len(result.schedule)],
    )
    above, below = (best(with_inflow(0.05)) - result.objective), (result.objective - best(with_inflow(-0.05)))
    assert result.problem_class == "LP"
    assert above / more_mwh - 1e-5 <= max(value, 0) <= below / more_mwh + 1e-5  # inflow that would do harm is spilled


@given(seed=seeds, suffix=st.sampled_from([".yaml", ".json"]))
def test_save_and_load_changes_nothing(tmp_path_factory, seed, suffix):
    plant = random_plant(seed)
    again = hm.load(plant.save(tmp_path_factory.mktemp("plant") / f"plant{suffix}"))
    assert again == plant != random_plant(seed, money=2)
    assert again.parts == plant.parts
    assert best(again) == approx(best(plant))


@settings(max_examples=25)
@given(seeds)
def test_the_blocks_give_the_same_optimum_on_arrays_and_in_pyomo(seed):
    plant = random_plant(seed)
    model = plant.to_pyomo()
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 1e-9})
    assert best(plant) == approx(pyo.value(model.objective), abs=1e-4)


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_instance_solves_and_the_linear_ones_agree_with_pyomos_own_interface(name):
    plant = hm.load(name)
    if plant.time.steps > 1000:
        plant = plant.replace({"time.steps": 1000 if plant.problem_class == "LP" else 48})
    result = plant.solve(gap=1e-4, time_limit=60)
    assert result.audit.passed, result.audit.failures
    if result.problem_class in ("LP", "MILP"):
        model = plant.to_pyomo()
        pyo.SolverFactory("appsi_highs").solve(model, timelimit=60)
        assert result.objective == approx(
            pyo.value(model.objective), rel=1e-7 if result.problem_class == "LP" else 2e-4
        )
