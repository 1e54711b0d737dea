import numpy as np
import pytest

import hydromod as hm
from hydromod import solvers
from hydromod.model.solve import solve_case
from hydromod.solvers.program import Options

PRICE = np.random.default_rng(3).integers(20, 100, 48)


def profit_by_hand(price):
    """Flat out in the 24 dearest hours, after which the head is still high enough for the minimum."""
    is_on = np.isin(np.arange(48), price.argsort()[24:])
    volume_m3, profit = 2e6, -20 * (np.diff(is_on, prepend=0) > 0).sum()
    for each in price[is_on]:
        flow_m3s = min(15, 12 / (0.00981 * 0.9 * (40 + 3e-5 * volume_m3)))
        power_mw = 0.00981 * 0.9 * flow_m3s * (40 + 3e-5 * (volume_m3 - 1800 * flow_m3s))
        assert 8 <= power_mw <= 12
        volume_m3, profit = volume_m3 - 3600 * flow_m3s, profit + each * power_mw
    return profit


def solve_falling_lake(count=1):
    """Below a head of 60 m, a unit cannot make its minimum. With a session, no dynamic programme helps."""
    full_m3 = count * 2e6
    plant = hm.Plant(hm.Time(steps=48)).add(
        hm.Reservoir("lake", max_m3=full_m3, initial_m3=full_m3, level_m={"points": [[0, 40], [full_m3, 100]]}),
        hm.Turbine("turbine", count=count, max_mw=12, min_mw=8, max_m3s=15, efficiency=0.9, start_cost=20),
        hm.River("sea", level_m=0),
        hm.Market("spot", price=PRICE),
    )
    plant.water("lake -> turbine -> sea").power("turbine -> spot")
    return solve_case(plant.case(), Options(gap=1e-2), solvers.Session())


def test_switching_off_units_that_miss_their_minimum_beats_discarding_the_whole_choice(monkeypatch):
    monkeypatch.setattr("hydromod.solvers.methods.fixed_head.limits_of", lambda *_: [])
    mended = solve_falling_lake()
    monkeypatch.setattr("hydromod.solvers.methods.alternation._Search._without_culprits", lambda *_: None)
    assert (mended.audit.failures, mended.status) == ([], "locally_optimal")
    assert mended.objective > 1.01 * solve_falling_lake().objective


@pytest.mark.parametrize("count", [1, 2])
def test_the_search_matches_a_schedule_made_by_hand(count):
    result = solve_falling_lake(count)
    assert (result.audit.failures, result.objective >= count * profit_by_hand(PRICE)) == ([], True)
