"""Backtests by successive LPs, held to the full search, to perfect foresight and to the audit."""

import numpy as np
import pandas as pd
import pytest

import hydromod as hm
from hydromod.errors import SolverError
from hydromod.formulations.simple_plant import shortcut
from hydromod.model.successive_windows import WindowSession
from hydromod.operation import dispatch
from hydromod.operation.strategies.operators import Replan
from hydromod.solvers.methods.successive import SuccessiveLPs

STEPS = 30
STRAIGHT = {"points": [[0, 90], [6e4, 110]]}
CURVED = {"points": [[0, 85], [1.5e4, 96], [6e4, 110]]}
FRICTION = {"friction_m_per_m3s2": 0.2}
EFFICIENCY = {"min_m3s": 1, "max_m3s": 5, "efficiency": {"points": [[1, 0.78], [3.5, 0.91], [5, 0.88]]}}


def store(spot, steps=STEPS, *, farm=None, pump=(), upper=(), turbine=(), exclusive=False, tunnel=False):
    plant = hm.Plant(hm.Time(steps=steps, start="2025-03-03 00:00", zone="Europe/Madrid"))
    plant.add(hm.Pump("pump", **{"max_mw": 4, "efficiency": 0.85, **dict(pump)}))
    plant.add(hm.Reservoir("upper", **{"max_m3": 6e4, "initial_m3": 3e4, "level_m": STRAIGHT, **dict(upper)}))
    plant.add(hm.Turbine("turbine", **{"max_mw": 4, "efficiency": 0.9, **dict(turbine)}))
    plant.add(hm.River("river"))
    plant.add(hm.Market("spot", **spot))
    if farm:
        plant.add(hm.Wind("farm", **farm))
    plant.power("turbine -> spot", *(("farm -> spot", "farm -> pump") if farm else ("spot -> pump",)))
    if tunnel:
        plant.add(hm.Tunnel("tunnel", loss_m_per_m3s2=0.2))
        plant.add(hm.Junction("fork"))
        plant.water("upper -> tunnel -> fork -> turbine -> river", "river -> pump -> fork")
    else:
        plant.water("river -> pump -> upper -> turbine -> river")
    if exclusive:
        plant.add(hm.Exclusive("reversible", components=["pump", "turbine"]))
    return plant


def known(price):
    """The prices are known. A limit that never binds is not, so every step makes a new plan."""
    return {"price": price, "max_sell_mw": {"forecast": 50, "actual": 50}, "max_buy_mw": 50}


def with_wind(data, **parts):
    prices = {"price": data.price, "surplus_price": data.surplus, "deficit_price": data.deficit}
    farm = {"capacity_mw": 10, "available_mw": {"forecast": data.forecast, "actual": data.wind}}
    return store({name: {"actual": values} for name, values in prices.items()}, len(data.wind), farm=farm, **parts)


@pytest.fixture
def no_full_search(monkeypatch):
    by_lps = WindowSession.quick_plan
    monkeypatch.setattr(
        WindowSession, "quick_plan", lambda *given: by_lps(*given) or pytest.fail("the full search was needed")
    )


@pytest.mark.usefixtures("no_full_search")
@pytest.mark.parametrize(
    ("price_shift", "parts"),
    [
        (0, {}),
        (0, {"upper": {"level_m": CURVED, "final_m3": 4e4}, "pump": FRICTION, "turbine": FRICTION}),
        (0, {"tunnel": True}),
        (0, {"turbine": EFFICIENCY}),
        (-40, {"exclusive": True}),
        (-40, {"exclusive": True, "pump": {"min_mw": 2.5, "start_cost": 5}, "turbine": {"min_mw": 2, "min_up": "3h"}}),
    ],
)
def test_known_prices_earn_what_one_solve_of_the_whole_does(history, price_shift, parts):
    plant = store(known(history(STEPS).price + price_shift), **parts)
    test = hm.backtest(plant, baselines=False)
    assert test.audit.passed
    assert test.profit == pytest.approx(plant.solve().profit, rel=3e-3)


@pytest.mark.usefixtures("no_full_search")
def test_a_level_is_met_that_needs_the_pump_at_full_power_until_the_last_step():
    least_m3 = np.where(np.arange(16) == 12, 5.5e4, 0)
    plant = store(known(np.linspace(90, 30, 16)), 16, upper={"level_m": CURVED, "min_m3": least_m3}, pump=FRICTION)
    test = hm.backtest(plant, baselines=False)
    assert test.audit.passed
    assert test.columns["upper.volume_m3"][12] == pytest.approx(5.5e4)
    assert test.columns["pump.power_mw"][10:13] == pytest.approx(4)


def test_the_full_search_takes_over_where_the_lps_fail(history, monkeypatch):
    plant = store(known(history(6).price), 6, turbine=FRICTION)
    by_name = hm.backtest(plant, solver="highs+ipopt", baselines=False)

    def fail(*_):
        raise SolverError("no luck")

    monkeypatch.setattr(SuccessiveLPs, "solve", fail)
    test = hm.backtest(plant, baselines=False)
    assert test.audit.passed
    pd.testing.assert_frame_equal(test.schedule, by_name.schedule, check_exact=True)


@pytest.mark.usefixtures("no_full_search")
def test_decisions_rest_only_on_what_was_known(history):
    changed, other = history(48), history(48, seed=1)
    for name, first in {"wind": 11, "forecast": 24, "price": 24, "surplus": 10, "deficit": 10}.items():
        getattr(changed, name)[first:] = getattr(other, name)[first:]
    real, test = (hm.backtest(with_wind(data, turbine=FRICTION), baselines=False) for data in (history(48), changed))
    assert real.audit.passed
    pd.testing.assert_frame_equal(real.schedule[:10], test.schedule[:10], check_exact=True)
    assert real.columns["turbine.power_mw"][:10].any()
    assert not np.array_equal(real.columns["upper.volume_m3"], test.columns["upper.volume_m3"])


def test_a_strategy_that_is_used_twice_starts_afresh(history):
    plant, operator = with_wind(history(12), upper={"level_m": CURVED}), Replan()
    first, second = (hm.backtest(plant, "plan", operator, baselines=False) for _ in range(2))
    pd.testing.assert_frame_equal(first.schedule, second.schedule, check_exact=True)


class Bursts(hm.Operator):
    def operate(self, view):
        return {3: {"turbine": 2.5}, 8: {"pump": 1.0}}.get(view.now, {})


def test_a_store_at_rest_needs_no_solver_and_gives_the_same_schedule(history, monkeypatch):
    plant, solved_steps, best_plan = with_wind(history(14), turbine=FRICTION), [], dispatch.best_plan
    monkeypatch.setattr(
        dispatch, "best_plan", lambda view, *rest: solved_steps.append(view.now) or best_plan(view, *rest)
    )
    test = hm.backtest(plant, "wind", Bursts(), baselines=False)
    assert solved_steps == [0, 3, 4, 8, 9]
    assert test.audit.passed
    assert [test.columns["turbine.power_mw"][3], test.columns["pump.power_mw"][8]] == pytest.approx([2.5, 1.0])
    monkeypatch.setattr(shortcut, "_still_market", lambda view: "")
    by_solver = hm.backtest(plant, "wind", Bursts(), baselines=False)
    pd.testing.assert_frame_equal(test.schedule, by_solver.schedule, atol=1e-7)
