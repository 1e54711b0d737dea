"""Windows that start from the last one's basis, moved on in time."""

import pickle

import numpy as np
import pytest
from plants import shifting
from slopes import Slope, SlopeInPyomo

import hydromod as hm
from hydromod.horizon.past import ScheduleSoFar, window_after
from hydromod.horizon.stage import Stage
from hydromod.model.audit import audit_schedule
from hydromod.model.optimise import NoOptimum
from hydromod.model.solve import solve_case
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.program import Options

STEPS = 120


def trading(*rules, **changes):
    random = np.random.default_rng(3)
    price = 60 + 40 * np.sin(np.arange(STEPS) / 4) + random.normal(0, 8, STEPS)
    wind = random.uniform(0, 12, STEPS)
    return shifting(*rules, wind=wind, price=price, buys=True, **changes).case().scenario(0)


def holding_reserve():
    prices = {f"{side}_price_per_mw_hour": 6 + 5 * np.cos(np.arange(STEPS) / 3) for side in ("up", "down")}
    return hm.ReserveMarket("reserve", machines=["pump", "turbine"], duration="1h", **prices)


def roll(case, session, count=8):
    """Windows whose length changes, each with its plan's objective."""
    so_far = ScheduleSoFar(STEPS)
    for first in range(count):
        window = window_after(case, so_far, first, first + 96 - 2 * (first % 3))
        optimum = Stage(window, first).solve(Options(), session, exact_steps=1)
        (columns,), status = optimum.schedules, optimum.solution.status
        audit = audit_schedule(window, columns)
        assert (status, audit.failures) == ("optimal", [])
        so_far.write(columns, 1)
        yield window, audit.objective


@pytest.mark.parametrize("rules", [[], [holding_reserve()], [Slope("slope")], [SlopeInPyomo("slope")]])
def test_a_shifted_window_earns_what_a_fresh_solve_does(rules):
    for window, objective in roll(trading(*rules), WindowSession(shifts=True), count=4):
        assert objective == pytest.approx(solve_case(window).objective, rel=1e-9)


@pytest.mark.parametrize("rules", [[], [holding_reserve()], [Slope("slope")]])
def test_a_shifted_window_takes_a_fraction_of_the_pivots(rules, monkeypatch):
    pivots, attempt = [0], HighsModel.attempt

    def counting(model, deadline):
        status = attempt(model, deadline)
        pivots[-1] += model.highs.getInfo().simplex_iteration_count
        return status

    monkeypatch.setattr(HighsModel, "attempt", counting)
    for _ in roll(trading(*rules), WindowSession(shifts=True)):
        pivots.append(0)
    assert np.mean(pivots[1:-1]) < pivots[0] / 4


def test_an_infeasible_window_does_not_spoil_the_next():
    session, case = WindowSession(shifts=True), trading()
    Stage(case.window(0, 24), 0).solve(Options(), session)
    with pytest.raises(NoOptimum):
        Stage(trading(upper={"final_mwh": 20}).window(STEPS - 1, STEPS), 1).solve(Options(), session)
    window = case.window(1, 25)
    (columns,) = Stage(window, 1).solve(Options(), session).schedules
    assert audit_schedule(window, columns).objective == pytest.approx(solve_case(window).objective, rel=1e-9)


@pytest.mark.parametrize("shifts", [False, True])
def test_a_pickled_session_keeps_its_kind(shifts):
    assert pickle.loads(pickle.dumps(WindowSession(shifts))).shifts is shifts
