import gc
import pickle

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from plants import shifting
from pytest import approx

import hydromod as hm


def test_a_constraint_added_in_pyomo_holds():
    plant = shifting()
    model = plant.to_pyomo()
    model.gentle = pyo.Constraint(expr=sum(model.pump.power_mw[t] for t in range(2)) <= 5)
    result = plant.solve(model=model)
    assert (result.objective, result.audit.passed) == (approx(100 + 360), True)
    assert list(result.schedule["upper.water_value"]) == approx([90, 90])
    assert model.upper.energy_mwh[0].value == approx(4)


def test_an_objective_term_added_in_pyomo_is_shown_apart():
    plant = shifting()
    model = plant.to_pyomo()
    model.objective.expr -= 3 * model.pump.power_mw[0]
    result = plant.solve(model=model)
    assert (result.objective, result.profit, result.audit.passed) == (approx(690), approx(720), True)
    assert result.terms["objective"] == {"custom": approx(-30)}


def test_a_nonlinear_term_goes_to_ipopt():
    plant = shifting()
    model = plant.to_pyomo()
    model.objective.expr -= 4 * model.pump.power_mw[0] ** 2
    result = plant.solve(model=model)
    assert (result.problem_class, result.audit.passed) == ("NLP", True)
    assert result.schedule["pump.power_mw"].iloc[0] == approx(52 / 8, abs=1e-5)


def test_another_objective_may_be_minimised():
    plant = shifting(upper={"final_min_mwh": 4})
    model = plant.to_pyomo()
    model.objective.deactivate()
    model.least_pumping = pyo.Objective(expr=model.pump.power_mw[0])
    assert plant.solve(model=model).objective == approx(5)


def test_a_limit_that_was_switched_off_fails_the_audit():
    plant = shifting(wind=(12, 0))
    model = plant.to_pyomo()
    model.pump.max_mw.deactivate()
    assert "pump: power_mw is 12" in plant.solve(model=model).audit.failures[0]


def test_a_clone_is_solved_on_its_own():
    plant = shifting()
    model = plant.to_pyomo()
    clone = model.clone()
    clone.upper.energy_mwh[0].fix(4)
    assert (plant.solve(model=clone).objective, plant.solve(model=model).objective) == (approx(460), approx(720))


def test_a_foreign_model_is_refused():
    with pytest.raises(hm.InputError, match="to_pyomo"):
        shifting().solve(model=pyo.ConcreteModel())


@pytest.mark.parametrize(
    ("change", "differs"),
    [
        (lambda plant: plant.replace({"pump.max_mw": 5}), "pump"),
        (lambda plant: plant.replace({"time.step": "2h"}), "time"),
        (lambda plant: plant.add(hm.Exclusive("shaft", components=["pump", "turbine"])), "shaft"),
        (lambda plant: plant.power("spot -> pump"), "spot -> pump"),
        (lambda _: shifting(price=(20, 90)), "spot"),
    ],
)
def test_a_model_of_another_plant_or_of_this_one_as_it_was_is_refused(change, differs):
    model = (plant := shifting()).to_pyomo()
    with pytest.raises(hm.InputError, match=f"not this plant's as it now stands. What differs: {differs}\\."):
        change(plant).solve(model=model)


def awkward():
    names = ["Alto Río", "Alto_Río", "A&B <1>.name", "load", "load_", "objective", "name", "[0]", "it's", "1"]
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("spot", price=10))
    for number, name in enumerate(names, 1):
        plant.add(hm.Wind(name, available_mw=number)).power(f"{name} -> spot")
    return plant


def test_blocks_carry_the_users_names():
    model = awkward().to_pyomo()
    assert pyo.value(model.component("Alto Río").available_mw[0].upper) == 1
    assert pyo.value(model.component("load_").available_mw[0].upper) == 5
    assert awkward().solve(model=model).objective == approx(550)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_export_keeps_awkward_names_apart(tmp_path, suffix):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(awkward().export(tmp_path / f"model{suffix}")))
    highs.run()
    assert abs(highs.getObjectiveValue()) == approx(550)


def test_any_solver_that_pyomo_knows_gives_the_same_water_values():
    result = shifting().solve("appsi_highs")
    assert (result.objective, list(result.schedule["upper.water_value"])) == (approx(720), approx([90, 90]))


def test_no_global_setting_is_left_changed_even_after_an_error():
    from pyomo.core.base import constraint

    before = gc.isenabled(), gc.get_threshold(), constraint.TEMPLATIZE_CONSTRAINTS, np.geterr()
    shifting().solve(model=shifting().to_pyomo())
    with pytest.raises(hm.InfeasibleError):
        shifting(upper={"final_mwh": 20}).solve("appsi_highs")
    assert (gc.isenabled(), gc.get_threshold(), constraint.TEMPLATIZE_CONSTRAINTS, np.geterr()) == before


def test_plants_and_results_can_be_pickled():
    plant = hm.load("wind_and_store")
    result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(plant)).solve()))
    assert (result.objective, result.limits) == (approx(plant.solve().objective), plant.solve().limits)
