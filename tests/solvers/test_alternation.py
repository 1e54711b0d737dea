import numpy as np
import pytest

import hydromod as hm
from hydromod import solvers
from hydromod.model.solve import solve_case
from hydromod.solvers.deadline import OutOfTime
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


def cascade(steps=96):
    """Four lakes with efficiency curves, which have more integers than the search takes without a dive."""
    random = np.random.default_rng(1)
    price = 58 + 30 * np.sin(np.arange(steps) * 2 * np.pi / 24) + random.normal(0, 10, steps)
    plant = hm.Plant(hm.Time(steps=steps)).add(hm.River("lake0", level_m=0), hm.Market("spot", price=price))
    for number in range(1, 5):
        full_m3, low_m = random.uniform(1e6, 4e6), 60 * number - 5
        lake = {"max_m3": full_m3, "initial_m3": full_m3 / 2, "final_min_m3": full_m3 / 2}
        lake |= {"inflow_m3s": random.uniform(2, 4), "level_m": {"points": [[0, low_m], [full_m3, low_m + 15]]}}
        unit = {"efficiency": {"points": [[4, random.uniform(0.65, 0.85)], [8.5, 0.92], [12, 0.87]]}}
        unit |= {"count": 2, "max_mw": 6, "min_m3s": 4, "max_m3s": 12, "start_cost": random.uniform(10, 80)}
        plant.add(hm.Reservoir(f"lake{number}", **lake), hm.Turbine(f"unit{number}", **unit))
        plant.water(f"lake{number} -> unit{number} -> lake{number - 1}").power(f"unit{number} -> spot")
    return plant.case()


def test_a_search_whose_share_of_the_time_is_over_ends_with_its_first_schedule():
    first = solve_case(cascade(), Options(time_limit_s=600, search_share=0))
    assert (first.status, first.audit.failures) == ("feasible", [])


def test_a_dive_is_returned_when_the_time_runs_out_in_the_first_round(monkeypatch):
    def out_of_time(search, *_):
        search.cut_short = True
        raise OutOfTime

    final = solve_case(cascade())
    monkeypatch.setattr("hydromod.solvers.methods.alternation._Search._choose", out_of_time)
    first = solve_case(cascade())
    assert (first.status, first.audit.failures, final.audit.failures) == ("feasible", [], [])
    assert 0.99 * final.gain <= first.gain < final.gain
