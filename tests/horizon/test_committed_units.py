"""A plan with many integers is searched near its LP, and is whole only as far ahead as it is used."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import hydromod as hm
from hydromod.horizon.stage import Stage
from hydromod.model import optimise
from hydromod.model.audit import audit_schedule
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.program import Options

STEPS, START_COST, MOST_MWH = 72, 60, 47


def prices(seed):
    return 50 + 30 * np.sin(np.arange(STEPS) / 4) + np.random.default_rng(seed).normal(0, 8, STEPS)


def fixed_speed(price, **final):
    """An hour of pumping stores 8 MWh, and one of generating takes 11."""
    plant = hm.Plant(hm.Time(steps=STEPS)).add(
        hm.Pump("pump", min_mw=10, max_mw=10, efficiency=0.8, start_cost=START_COST),
        hm.Turbine("turbine", min_mw=11, max_mw=11, efficiency=1, start_cost=START_COST),
        hm.EnergyReservoir("upper", max_mwh=MOST_MWH, initial_mwh=20, **final),
        hm.Market("spot", price=price),
        hm.Exclusive("shaft", components=["pump", "turbine"]),
    )
    return plant.power("turbine -> spot -> pump").water("pump -> upper -> turbine").case()


def by_dynamic_programme(price):
    @cache
    def value(t, mwh, last):
        if t == STEPS:
            return 0.0
        modes = {"rest": (0, 0), "pump": (8, -10), "generate": (-11, 11)}
        return max(
            sale_mw * price[t] - START_COST * (mode not in ("rest", last)) + value(t + 1, mwh + change, mode)
            for mode, (change, sale_mw) in modes.items()
            if 0 <= mwh + change <= MOST_MWH
        )

    return value(0, 20, "rest")


def plan(case, exact_steps):
    return Stage(case, 0).solve(Options(), WindowSession(), exact_steps)


@pytest.mark.parametrize("seed", range(3))
def test_it_is_near_a_dynamic_programme_and_its_gap_is_true(seed):
    case, best = fixed_speed(prices(seed)), by_dynamic_programme(prices(seed))
    made = plan(case, STEPS)
    assert (made.solution.status, audit_schedule(case, made.schedules).failures) == ("locally_optimal", [])
    assert 0.98 * best <= made.solution.objective <= best + 1e-6
    assert made.solution.objective * (1 + made.gap) >= best - 1e-6


def test_units_are_whole_for_half_a_day_at_least_and_to_the_end_before_a_final_level():
    def is_whole(made):
        pump_mw, turbine_mw = (made.schedules[0][f"{name}.power_mw"].round(5) for name in ("pump", "turbine"))
        return np.isin(pump_mw, (0, 10)) & np.isin(turbine_mw, (0, 11))

    whole = is_whole(plan(fixed_speed(prices(0)), 1))
    assert (whole[:12].all(), whole.all()) == (True, False)
    assert is_whole(plan(fixed_speed(prices(0), final_min_mwh=20), 1)).all()


def test_a_named_solver_searches_it_all():
    made = Stage(fixed_speed(prices(0)), 0).solve(Options("highs"), WindowSession(), 1)
    assert made.solution.objective == approx(by_dynamic_programme(prices(0)), rel=1e-4)


def test_wind_that_is_left_over_is_curtailed_and_not_burnt_in_a_second_search(monkeypatch):
    plant = hm.Plant(hm.Time(steps=4)).add(hm.Wind("farm", available_mw=20), hm.Bus("grid"))
    plant.add(hm.Market("spot", price=10, max_sell_mw=5)).power("farm -> grid")
    for line in ("grid -> spot", "spot -> grid"):
        plant.power(line, efficiency=0.5, max_mw=12)
    problem = optimise.compiled(optimise.assemble(plant.case()))
    real = optimise.solvers.solve

    def burning(program, *arguments):
        """12 MW go out, and 1 MW of the 6 that arrive comes back. That is as good as sending 10."""
        found = real(program, *arguments)
        if program is problem.program:
            flows_mw = {"farm -> grid": 11.5, "grid -> spot": 12, "spot -> grid": 1}
            for group in program.column_groups:
                found.values[group.columns] = flows_mw[problem.assembly.owners()[id(group.block)][0].name]
        return found

    monkeypatch.setattr(optimise.solvers, "solve", burning)
    monkeypatch.setattr(optimise, "_one_way_everywhere", lambda *_: pytest.fail("it was searched again"))
    assert optimise.optimise(problem, Options()).schedules[0]["grid -> spot.flow_mw"] == approx([10] * 4)
