"""A plant as a block of a user's larger Pyomo model."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import hydromod as hm


def gas():
    """10 MW that earn 30 each."""
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", max_mw=10, cost_per_mwh=20), hm.Market("spot", price=50))
    return plant.power("gas -> spot")


def parent_of(plant):
    model = pyo.ConcreteModel()
    model.a = plant.to_pyomo()
    return model


@pytest.mark.parametrize("solver", [None, "scip", "appsi_highs"])
def test_the_parent_s_constraint_holds_and_has_its_price(solver):
    model = parent_of(plant := gas())
    model.cable = pyo.Constraint(expr=model.a.gas.power_mw[0] <= 4)
    result = plant.solve(solver, model=model.a)
    assert (result.objective, result.audit.passed, result.duals) == (approx(120), True, {"cable": approx(30)})


def test_two_plants_share_a_cable_under_the_parent_s_objective():
    plant, cheaper = gas(), gas().replace({"gas.cost_per_mwh": 10})
    model = parent_of(plant)
    model.b = cheaper.to_pyomo()
    with pytest.raises(hm.InputError, match=r"several active objectives: a\.objective, b\.objective"):
        plant.solve(model=model.a)
    model.a.objective.deactivate()
    model.b.objective.deactivate()
    model.cable = pyo.Constraint(expr=model.a.gas.power_mw[0] + model.b.gas.power_mw[0] <= 12)
    model.cost = pyo.Objective(expr=-model.a.money - model.b.money)
    first, second = plant.solve(model=model.a), cheaper.solve(model=model.b)
    assert (first.objective, first.profit, second.objective, second.profit) == approx((-460, 60, -460, 400))
    assert first.audit.passed and second.audit.passed


def test_a_block_that_a_rule_made_is_solved_with_its_grandparent():
    plant, model = gas(), pyo.ConcreteModel()
    model.region = pyo.Block()
    model.region.plants = pyo.Block([1], rule=lambda *_: plant.to_pyomo())
    model.cable = pyo.Constraint(expr=model.region.plants[1].gas.power_mw[0] <= 4)
    for each in (model, model.clone()):
        result = plant.solve(model=each.region.plants[1])
        assert (result.objective, result.audit.passed) == (approx(120), True)


def test_the_parent_s_constraint_is_in_the_bound_of_a_moving_head():
    plant = hm.Plant(hm.Time(steps=2)).add(hm.River("river"), hm.Market("spot", price=[30, 80]))
    plant.add(hm.Reservoir("lake", max_m3=4e5, initial_m3=3e5, level_m={"points": [[0, 70], [4e5, 110]]}))
    plant.add(hm.Turbine("unit", max_mw=30, min_mw=3, efficiency=0.9))
    model = parent_of(plant.water("lake -> unit -> river").power("unit -> spot"))
    model.budget = pyo.Constraint(expr=sum(model.a.unit.power_mw.values()) <= 5)
    result = plant.solve(model=model.a)
    assert (result.status, result.objective, result.bound) == ("optimal", approx(400), approx(400, rel=1e-4))


def test_a_parent_s_constraint_that_cannot_hold_is_named():
    model = parent_of(plant := gas())
    model.contract = pyo.Constraint(expr=model.a.gas.power_mw[0] >= 11)
    with pytest.raises(hm.InfeasibleError, match="your constraint contract"):
        plant.solve(model=model.a)


@pytest.mark.parametrize("has_parent", [False, True])
def test_a_model_with_no_active_objective_is_refused(has_parent):
    model = parent_of(plant := gas())
    block = model.a if has_parent else plant.to_pyomo()
    block.objective.deactivate()
    with pytest.raises(hm.InputError, match="no active objective"):
        plant.solve(model=block)


def test_a_block_that_is_switched_off_is_refused():
    model = parent_of(plant := gas())
    model.goal = pyo.Objective(expr=model.a.money, sense=pyo.maximize)
    model.a.deactivate()
    with pytest.raises(hm.InputError, match="the block a is deactivated"):
        plant.solve(model=model.a)
