"""`plant.result_from`: the way back from a block that the user solved."""

import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from plants import seller, shifting
from pytest import approx
from scipy.optimize import minimize

import hydromod as hm

PRICE = np.array([50.0, 100.0, 70.0])


def coupled(plants, line_mw, sign=1):
    model = pyo.ConcreteModel()
    model.plant = pyo.Block(range(len(plants)), rule=lambda _, number: plants[number].to_pyomo())
    blocks = list(model.plant.values())
    for block in blocks:
        block.objective.deactivate()
    steps = range(plants[0].time.steps)
    model.line = pyo.Constraint(steps, rule=lambda _, t: sum(block.spot.power_mw[t] for block in blocks) <= line_mw)
    model.money = pyo.Objective(
        expr=sign * sum(it.money for it in blocks), sense=pyo.maximize if sign > 0 else pyo.minimize
    )
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def lake_plant(bottom_m):
    """It holds 60 m³/s for an hour, and its level rises by 0.5 m with each."""
    level_m = {"points": [[0, bottom_m], [216000, bottom_m + 30]]}
    plant = hm.Plant(hm.Time(steps=3))
    plant.add(hm.Reservoir("lake", max_m3=216000, initial_m3=216000, level_m=level_m), hm.River("river"))
    plant.add(hm.Turbine("turbine", max_mw=99, max_m3s=40, efficiency=0.9), hm.Market("spot", price=PRICE))
    return plant.water("lake -> turbine -> river").power("turbine -> spot")


@pytest.mark.parametrize("solver", ["hydromod", "hydromod:scip"])
def test_two_plants_with_moving_heads_share_a_line_and_each_has_its_report(solver, tmp_path):
    def power_mw(flows):
        q = flows.reshape(2, 3)
        return 0.00981 * 0.9 * q * (np.array([[130.0], [80.0]]) - 0.5 * (q.cumsum(axis=1) - q / 2))

    limits = {
        "type": "ineq",
        "fun": lambda q: np.append(60 - q.reshape(2, 3).sum(axis=1), 40 - power_mw(q).sum(axis=0)),
    }
    starts = np.random.default_rng(0).uniform(0, 20, (8, 6))
    found = [
        minimize(lambda q: -(power_mw(q) @ PRICE).sum() / 100, q, bounds=[(0, 40)] * 6, constraints=limits, tol=1e-9)
        for q in starts
    ]
    best = -100 * min(each.fun for each in found if each.success)

    plants = [lake_plant(100), lake_plant(50)]
    model = coupled(plants, 40)
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    results = [plant.result_from(block) for plant, block in zip(plants, model.plant.values(), strict=True)]
    assert sum(result.objective for result in results) == approx(best, rel=1e-4)
    flows = np.concatenate([result.columns["turbine.flow_m3s"] for result in results])
    assert [result.profit for result in results] == approx(power_mw(flows) @ PRICE)
    for number, result in enumerate(results):
        opened = hm.load_result(result.save(tmp_path / str(number)))
        assert (result.audit.passed, opened.audit.passed, opened.bound) == (True, True, None)
        assert f"earns {result.profit:,.2f}" in (tmp_path / str(number) / "report.html").read_text("utf-8")
        assert result.duals["line[1]"] == approx(50, rel=1e-3)  # of 95 MWh, 40 go at 100, 40 at 70 and the rest at 50


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("solver", ["hydromod", "highs", "appsi_highs", "cbc", "glpk"])
def test_duals_have_one_sign_from_every_solver_and_either_sense(solver, sign):
    """The line takes 6 MW, of which the farm has 1. The store's fifth MWh at 100 costs 1/0.72 MWh at 20."""
    if solver in ("cbc", "glpk") and not shutil.which({"glpk": "glpsol"}.get(solver, solver)):
        pytest.skip(f"{solver} is not installed")
    plants = [shifting(), seller(wind=[0, 1], price=[20, 200])]
    model = coupled(plants, 6, sign)
    pyo.SolverFactory(solver).solve(model)
    result = plants[0].result_from(model.plant[0])
    assert result.objective == approx(500 + 20 * (10 - 5 / 0.72), rel=1e-6)
    assert result.columns["upper.water_value"] == approx([25, 25], rel=1e-5)
    assert result.duals == approx({"line[0]": 0, "line[1]": sign * (100 - 20 / 0.72)}, rel=1e-5)
    assert result.status == ("optimal" if solver == "hydromod" else "feasible")


def test_without_a_suffix_no_water_value_is_made_up():
    plant = shifting()
    model = plant.to_pyomo()
    pyo.SolverFactory("hydromod").solve(model)
    result = plant.result_from(model)
    assert (result.objective, result.bound, result.status, result.warnings) == (approx(720), approx(720), "optimal", [])
    assert np.isnan(result.columns["upper.water_value"]).all()


@pytest.mark.parametrize("plant", [shifting(), lake_plant(100)])
def test_a_block_that_was_never_solved_is_refused(plant):
    with pytest.raises(hm.InputError, match="holds no solution"):
        plant.result_from(plant.to_pyomo())


def test_the_values_that_a_failed_solve_leaves_are_refused():
    model = coupled([shifting()], 6)
    pyo.SolverFactory("hydromod").solve(model)
    model.too_much = pyo.Constraint(expr=model.plant[0].turbine.power_mw[1] >= 9)
    assert pyo.SolverFactory("hydromod").solve(model).solver.termination_condition == "infeasible"
    with pytest.raises(hm.InputError, match="holds no solution: its values break too_much"):
        shifting().result_from(model.plant[0])


def test_another_plants_block_and_the_whole_model_are_refused():
    model = coupled([shifting()], 6)
    pyo.SolverFactory("hydromod").solve(model)
    with pytest.raises(hm.InputError, match="What differs: spot"):
        shifting(price=(1, 2)).result_from(model.plant[0])
    with pytest.raises(hm.InputError, match="pass that block"):
        shifting().result_from(model)


def test_values_that_were_changed_by_hand_fail_the_audit_and_are_not_called_optimal():
    model = shifting().to_pyomo()
    pyo.SolverFactory("hydromod").solve(model)
    model.upper.energy_mwh[0].value = 3
    result = shifting().result_from(model)
    assert (result.audit.passed, result.status) == (False, "feasible")


def test_scenarios_sizes_and_formulations_come_back():
    plant = shifting(
        spot={"price": {"scenarios": [[20, 100], [20, 50]]}}, pump={"max_mw": {"size": {"max": 4, "cost_per_year": 0}}}
    )
    model = plant.to_pyomo()
    pyo.SolverFactory("hydromod").solve(model)
    result = plant.result_from(model)
    assert (result.objective, result.sizes) == (approx(120 + 4 * 0.72 * 75), {"pump.max_mw": approx(4)})
    model = lake_plant(100).to_pyomo("fixed")
    pyo.SolverFactory("hydromod").solve(model)
    result = lake_plant(100).result_from(model)
    assert result.audited_objective == approx(0.00981 * 0.9 * (100 * 40 * 120 + 70 * 20 * 105))


def test_duals_are_never_those_of_an_earlier_solve():
    plants = [seller(wind=[10], price=price) for price in (50, 80)]
    model = coupled(plants, 15)
    pyo.SolverFactory("hydromod").solve(model)
    assert plants[1].result_from(model.plant[1]).duals["line[0]"] == approx(50)
    model.line[0].set_value(model.line[0].body <= 30)
    stale = plants[1].result_from(model.plant[1])
    assert (stale.status, stale.duals, "has changed since" in stale.warnings[0]) == ("feasible", {}, True)
    plants[0].solve(model=model.plant[0])
    fresh = plants[1].result_from(model.plant[1])
    assert (fresh.status, fresh.duals["line[0]"]) == ("optimal", approx(0))


def test_nor_those_that_another_solver_left_before_a_limit_was_eased():
    plants = [seller(wind=[10], price=price) for price in (50, 80)]
    model = coupled(plants, 15)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert plants[1].result_from(model.plant[1]).duals["line[0]"] == approx(50)
    model.line[0].set_value(model.line[0].body <= 30)
    assert plants[1].result_from(model.plant[1]).duals == {}
