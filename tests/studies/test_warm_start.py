import numpy as np
import pytest
from plants import random_plant, seller, shifting

import hydromod as hm
from hydromod.model.audit import audit_schedule
from hydromod.model.solve import solve_case
from hydromod.solvers.program import Options
from hydromod.studies.forecasting.sampling import Sampler
from hydromod.studies.montecarlo import stacked_audit as stacked
from hydromod.studies.montecarlo import warm_start as warm

COUNT = 6


def varied(seed, integers=False):
    return random_plant(seed, integers=integers).replace({"farm 0.sd_mw": 3})


def every_stackable_type():
    plant = hm.load("castronuovo2004").replace({"farm.curtailable": False, "band.max_mw": 40})
    plant.add(hm.Solar("roof", available_mw=2, sd_mw=1), hm.Chance("safe", component="roof", confidence=0.9))
    plant.add(hm.Reserve("kept", turbine="turbine", up_mw=0.5), hm.Thermal("gas", max_mw=2, cost_per_mwh=70))
    plant.add(hm.Reservoir("lake", max_m3=9e4, cyclic=True, inflow_m3s=2, level_m=80), hm.River("sea"))
    plant.add(hm.Turbine("mill", max_mw=3, efficiency=0.9, max_m3s=4, count=2), hm.Bus("grid"))
    plant.add(hm.Ramp("slow", component="mill", up_m3s_per_hour=1), hm.Load("town", demand_mw=1))
    plant.power("roof -> grid -> town", "gas -> grid", "mill -> grid").power("grid -> spot", efficiency=0.97)
    return plant.water("lake -> mill -> sea", "lake -> sea")


def assert_as_fresh(plant, samples=COUNT):
    """Each sample's objective is that of a fresh solve, and its schedule passes the ordinary audit with that money."""
    columns = list(plant.solve().columns)
    study = hm.montecarlo(plant, samples, keep=[*columns, "cash"], gap=0)
    for number, case in enumerate(Sampler(plant.case()).cases(range(samples))):
        run, schedule = study.runs.loc[number], study.kept.loc[number]
        assert run["objective"] == pytest.approx(solve_case(case, Options(gap=0)).objective, rel=1e-7, abs=1e-6)
        audit = audit_schedule(case, {name: schedule[name].to_numpy() for name in columns})
        assert audit.passed, audit.failures
        assert (audit.objective, audit.profit) == pytest.approx((run["objective"], run["profit"]), abs=1e-6)
        assert schedule["cash"].to_numpy() == pytest.approx(audit.cash_by_step, abs=1e-6)
        assert not audit.warnings or any("such as sample" in each for each in study.warnings)


@pytest.mark.parametrize("seed", range(30))
def test_warm_and_fresh_solves_agree_on_random_plants(seed):
    assert_as_fresh(varied(seed, integers=seed >= 24))


def test_every_stackable_type_is_read_as_the_ordinary_route_reads_it(monkeypatch):
    plant = every_stackable_type()
    assert {type(part) for part in plant.parts.values()} == stacked.STACKABLE
    assert_as_fresh(plant)
    case, winds = plant.case().scenario(0), Sampler(plant.case()).draw(range(COUNT))["farm"]
    with monkeypatch.context() as patched:
        patched.setattr(warm, "attempt", None)  # no sample may need the ordinary route
        at_once = warm.solve_weathers(case, {"farm": winds}, Options())
    monkeypatch.setattr(warm, "is_stackable", lambda _: False)
    one_by_one = warm.solve_weathers(case, {"farm": winds}, Options())
    assert at_once.columns == one_by_one.columns
    for name in ("upper.water_value", "lake.water_value", "band.alpha", "spot.price", "lake.level_m"):
        place = at_once.columns.index(name)
        assert at_once.values[place] == pytest.approx(one_by_one.values[place], abs=1e-6)


def test_a_change_to_any_column_of_one_sample_flags_that_sample_if_the_ordinary_audit_minds():
    plant = every_stackable_type()
    case, winds = plant.case().scenario(0), Sampler(plant.case()).draw(range(3))["farm"]
    batch = warm.solve_weathers(case, {"farm": winds}, Options())
    minded = 0
    for place in range(len(batch.columns) - 1):
        for step in (0, 47):
            values = batch.values.copy()
            values[place, step, 1] += 0.5
            columns = {name: each.T.view(stacked.Stack) for name, each in zip(batch.columns, values, strict=True)}
            together = case.futures[0].with_fields("farm", available_mw=winds)
            doubtful, objectives, _ = stacked.audit_stack(together, columns, 3)
            alone = dict(zip(batch.columns, values[:, :, 1], strict=True))
            audit = audit_schedule(case.with_fields("farm", available_mw=winds[1]), alone)
            assert list(doubtful) == [False, bool(audit.failures or audit.warnings), False], batch.columns[place]
            assert objectives[1] == pytest.approx(audit.objective)
            minded += doubtful[1]
    assert minded > 50


def test_a_wrong_claim_of_the_solver_is_not_passed_on(monkeypatch):
    honest = warm.solve_for_sides

    def boastful(*arguments):
        optima = honest(*arguments)
        optima.objectives[1] += 1
        return optima

    monkeypatch.setattr(warm, "solve_for_sides", boastful)
    batch = warm.solve_weathers(shifting().case(), {"farm": np.array([[10.0, 0], [5, 0], [0, 1]])}, Options())
    assert [record["objective"] for record in batch.records] == pytest.approx([720, 360, 100])


def test_a_program_is_rebuilt_when_the_data_changes_its_structure():
    # Prices cross, so the model depends on whether the wind can reach the bid: an LP at 2 MW, a MILP at 9.
    crossed = seller(wind=[5, 5], price=50, bid_mw=5, surplus_price=70, deficit_price=40, farm={"sd_mw": 3})
    assert warm.solve_weathers(crossed.case(), {"farm": np.array([[2.0, 2], [9, 9]])}, Options()) is None
    assert_as_fresh(crossed)
    # Here they cross in the samples whose price is negative.
    assert_as_fresh(seller(wind=[9, 3], price=5, sd_price=20, bid_mw=5, surplus_factor=0.5, deficit_factor=2), 12)


def test_sizes_and_reserve_are_solved_warm_too():
    assert_as_fresh(hm.load("sizing", {"farm.sd_mw": 4}))
    assert_as_fresh(hm.load("reserves", {"farm.sd_mw": 4}))
