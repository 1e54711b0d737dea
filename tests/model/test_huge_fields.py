"""Fields that are far larger than the horizon must not make the model, or a search, as large."""

import casadi
import numpy as np
import pytest
from pytest import approx

import hydromod as hm
from hydromod.model.head.unit_states import unit_states
from hydromod.model.problem import problem_of
from hydromod.solvers.methods import sensitivity


def lake(**unit):
    """The level falls from 100 m by 1 m in each step of full flow, and is read at the step's start."""
    plant = hm.Plant(hm.Time(steps=4)).add(hm.River("river"), hm.Market("spot", price=[100, -10, -10, -10]))
    level_m = {"points": [[0, 90], [360_000, 100]]}
    plant.add(hm.Reservoir("lake", max_m3=360_000, initial_m3=360_000, level_m=level_m, head_at="start"))
    plant.add(hm.Turbine("unit", **{"max_mw": 30, "min_mw": 1, "max_m3s": 10, "efficiency": 0.9} | unit))
    return plant.water("lake -> unit -> river").power("unit -> spot")


def test_a_unit_that_may_never_stop():
    plant = lake(min_up="9999999h", min_down="9999999h")
    assert plant.solve(time_limit=30).objective == approx(100 * 8.829 - 3 * 10)


def test_more_units_than_the_lake_can_feed():
    plant = lake(count=10_000)
    assert unit_states([plant.case().parts["unit"]], plant.case()) is None
    assert plant.replace({"unit.count": 100_000_000}).solve(time_limit=30).objective == approx(100 * 88.29)


def gas(price, **fields):
    plant = hm.Plant(hm.Time(steps=len(price))).add(hm.Market("spot", price=price))
    return plant.add(hm.Thermal("gas", min_mw=1, max_mw=1, **fields)).power("gas -> spot")


def test_a_long_least_time_grows_with_the_steps_and_not_their_square():
    program = problem_of(gas(np.ones(2000), min_up="9999999h", min_down="500h").case()).program
    assert len(program.entry_value) < 30 * 2000


@pytest.mark.parametrize("solver", [None, "appsi_highs"])
@pytest.mark.parametrize(
    ("fields", "profit"),
    [
        ({"min_up": "120h"}, 1000 - 119),
        ({"min_up": "9999999h"}, 1000 - 199),
        ({"min_up": "120h", "initially_on": (0, *[1] * 30)}, 1000 - 89),
        ({"min_down": "120h", "initially_on": (1, *[0] * 119)}, 0),
        ({"min_down": "120h", "initially_on": (1, *[0] * 120)}, 1000),
    ],
)
def test_a_long_least_time_holds(fields, profit, solver):
    result = gas([1000, *[-1] * 199], **fields).solve(solver)
    assert (result.objective, result.audit.passed) == (approx(profit), True)


def fine_chart():
    """60 heads by 101 flows. It is 0.9 at 10 m³/s and 100 m, which is one of its points."""
    flows = np.linspace(0, 10, 101)
    curves = {head_m: 0.9 - 0.003 * (flows - 10) ** 2 - 1e-4 * (head_m - 100) ** 2 for head_m in range(60, 120)}
    return {"by_head": {head_m: np.c_[flows, curve].tolist() for head_m, curve in curves.items()}}


def test_a_fine_hill_chart_takes_fewer_operations_than_it_has_points():
    plant = lake(efficiency=fine_chart())
    program = problem_of(plant.case()).program
    x = casadi.MX.sym("x", len(program.gain))
    assert sum(casadi.n_nodes(term.evaluate(x)) for term in program.nonlinear_rows) < 60 * 101
    result = plant.solve(time_limit=120)
    assert (result.objective, result.audit.passed) == (approx(100 * 8.829), True)


def test_a_fine_curve_in_pyomo_takes_fewer_operations_than_it_has_points():
    flows = np.linspace(0, 10, 401)
    plant = lake(efficiency={"points": np.c_[flows, 0.9 - 0.2 * np.cos(flows * np.pi / 20)].tolist()})
    program = problem_of(plant.case(), "appsi_highs").program
    x = casadi.MX.sym("x", len(program.gain))
    assert sum(casadi.n_nodes(term.evaluate(x)) for term in program.nonlinear_rows) < 401
    result = plant.solve(model=plant.to_pyomo())
    assert (result.objective, result.audit.passed) == (approx(100 * 8.829), True)


def test_the_pricing_of_limits_searches_no_longer_than_the_time_limit(monkeypatch):
    real, limits_s = sensitivity.solve_linear, []

    def noting(program, options, deadline, *more):
        limits_s.extend([deadline.seconds] if program.integer.any() else [])
        return real(program, options, deadline, *more)

    monkeypatch.setattr(sensitivity, "solve_linear", noting)
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Wind("farm", available_mw=0), hm.Market("spot", price=50))
    plant.add(hm.Thermal("gas", min_mw=1, max_mw=1, count=2, cost_per_mwh=10)).power("farm -> spot")
    assert plant.power("gas -> spot", max_mw=1.9999).solve(time_limit=77).limits
    assert set(limits_s) == {77}


@pytest.mark.parametrize(("delay", "cause"), [("9999999h", "limit of 100,000 steps"), ("99999999h", "is too long")])
def test_a_huge_delay_is_refused(delay, cause):
    with pytest.raises(hm.InputError, match=cause):
        lake().water("lake -> river", delay=delay).solve()
