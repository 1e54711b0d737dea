"""The default solve of a plant with one lake, against a dynamic programme of the tests' own."""

import json

import numpy as np
import pytest
from small_lakes import best_objective, plant_of, random_fields

import hydromod as hm
from hydromod import solvers
from hydromod.model.head import one_lake
from hydromod.model.head.dynamic_programme import best_paths
from hydromod.model.head.unit_states import unit_states
from hydromod.model.problem import problem_of
from hydromod.model.solve import solve_case
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.program import Options

MISSED = 9  # the seed of a plant on which HiGHS and Ipopt in turn end over 2% short


@pytest.mark.parametrize("seed", [0, 1, 3, MISSED, 12])
def test_a_random_pumped_store_is_within_a_thousandth_of_a_backward_programme(seed):
    fields = random_fields(seed)
    result, reference = solve_case(plant_of(*fields).case()), best_objective(*fields)
    assert result.audit.failures == []
    assert -0.001 <= (result.objective - reference) / result.gain <= 0.01


def test_the_plants_on_which_a_local_search_stops_early(shared):
    folder = shared / "data" / "curves"
    for name, best_known in json.loads((folder / "best_known.json").read_text()).items():
        result = solve_case(hm.load(folder / name).case())
        assert (result.audit.failures, result.objective >= best_known - 0.001 * result.gain) == ([], True), name


def changed_plant(lake=None, turbine=None, pump=None, price=None, more=()):
    fields = random_fields(MISSED)
    changed = [own | (changes or {}) for own, changes in zip(fields, (lake, turbine, pump), strict=False)]
    return plant_of(*changed, fields[3] if price is None else price, *more)


def first_path(plant):
    problem = problem_of(plant.case())
    lake = one_lake._lake_of(problem, solvers.solve(problem.program, Options()))
    return next(best_paths(lake, unit_states(lake.machines, plant.case().futures[0]), Deadline(None)))


@pytest.mark.parametrize(
    "changes",
    [
        {"turbine": {"min_up": "3h", "initially_on": [0, 1]}, "pump": {"min_down": "2h", "stop_cost": 30}},
        {"turbine": {"available": [1, 1, 0, 1, 1, 1], "cost_per_mwh": 4, "forbidden_mw": [[3.5, 4.5]]}},
        {"lake": {"head_at": "end", "inflow_m3s": [0, 9, 2, 0, 5, 1], "final_m3": 3e5, "final_min_m3": None}},
    ],
)
def test_the_programme_values_its_best_path_as_the_audit_values_the_best_schedule(changes):
    plant = changed_plant(**changes, price=[20, 95, 30, 90, 15, 85])
    result = solve_case(plant.case())
    assert result.audit.failures == []
    assert first_path(plant).value == pytest.approx(result.audit.objective, abs=0.001 * result.gain)


def test_a_proposal_that_breaks_a_limit_unknown_to_the_programme_is_not_returned():
    plant = changed_plant(more=[hm.Ramp("gentle", component="turbine", up_mw_per_hour=4)], price=[20, 95, 30, 90, 15])
    result = solve_case(plant.case())
    assert (result.audit.failures, np.diff(result.columns["turbine.power_mw"]).max() <= 4 + 1e-6) == ([], True)
    assert result.objective >= solve_case(plant.case(), session=solvers.Session()).objective


def test_a_unit_that_the_user_fixed_in_pyomo_stays_fixed():
    plant = changed_plant(price=[20, 95, 30, 90])
    assert first_path(plant).units_on[1, 1] > 0  # the machines are in the order of their names
    model = plant.to_pyomo()
    model.turbine.units_on[1].fix(0)
    result = plant.solve(model=model)
    assert (result.audit.failures, result.columns["turbine.units_on"][1]) == ([], 0)


def test_one_solve_of_many_goes_without_it(monkeypatch):
    monkeypatch.setattr(one_lake, "improved", lambda *_: pytest.fail("a sample must not pay for the programme"))
    assert solve_case(changed_plant().case(), session=solvers.Session()).audit.failures == []


def test_with_no_time_left_the_first_opinion_stands():
    problem = problem_of(changed_plant().case())
    found = solvers.solve(problem.program, Options())
    assert one_lake.improved(problem, found, Options(time_limit_s=1e-9)) is found
    assert one_lake.improved(problem, found, Options()).objective > found.objective + 50


def test_the_programme_alone_gives_a_long_schedule_when_the_search_runs_out_of_time(monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr("hydromod.solvers.methods.nonlinear.solve_in_turn", out_of_time)
    lake, turbine, pump, price = random_fields(MISSED)
    fields = lake, turbine, pump, np.resize(price, 50)
    result = solve_case(plant_of(*fields).case(), Options(time_limit_s=60))
    assert (result.status, result.audit.failures) == ("feasible", [])
    assert result.objective >= best_objective(*fields) - 0.001 * result.gain
