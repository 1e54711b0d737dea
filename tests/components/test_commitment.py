"""Starts and stops against a search of every choice of every single unit."""

from itertools import groupby, product

import numpy as np
import pytest
from pytest import approx
from water_plants import G, column, release, solved

import hydromod as hm


def diesel(price, step="1h", **fields):
    plant = hm.Plant(hm.Time(steps=len(price), step=step))
    return plant.add(hm.Thermal("unit", **fields), hm.Market("spot", price=price)).power("unit -> spot")


def one_units_best(margin, max_mw, min_mw, start_cost, up, down, was_on):
    def worth(states):
        runs = [(on, len(list(steps))) for on, steps in groupby([was_on, *states])]
        if any(length < (up if on else down) for on, length in runs[1:-1]):
            return -np.inf
        if any(on and most < min_mw for on, most in zip(states, max_mw, strict=True)):
            return -np.inf
        return np.maximum(margin * max_mw, margin * min_mw) @ states - start_cost * sum(on for on, _ in runs[1:])

    return max(map(worth, product((0, 1), repeat=len(margin))))


@pytest.mark.parametrize("seed", range(40))
def test_a_price_taker_earns_what_its_units_would_each_earn_alone(seed):
    rng = np.random.default_rng(seed)
    count, (up, down) = int(rng.integers(1, 4)), rng.integers(1, 5, 2)
    on, price, max_mw = int(rng.integers(0, count + 1)), rng.uniform(0, 100, 7), rng.choice([0, 1, 4, 5, 5, 5, 5], 7)
    max_mw[3], start_cost = 5, float(rng.choice([0, 30, 120]))
    fields = {"count": count, "max_mw": max_mw, "min_mw": 3, "cost_per_mwh": 50, "start_cost": start_cost}
    times = {"min_up": f"{30 * up - 10}min", "min_down": f"{30 * down}min", "initially_on": on}
    best = [one_units_best((price - 50) / 2, max_mw, 3, start_cost, up, down, was_on) for was_on in (0, 1)]
    assert solved(diesel(price, "30min", **fields, **times)).objective == approx((count - on) * best[0] + on * best[1])


@pytest.mark.parametrize("seed", range(10))
def test_fixed_speed_pumps_fill_a_lake_as_cheaply_as_any_pattern(seed):
    price = np.random.default_rng(seed).uniform(10, 60, 6)
    plant = hm.Plant(hm.Time(steps=6)).add(
        hm.Market("spot", price=price),
        hm.Pump("pumps", count=2, min_mw=1, max_mw=1, mw_per_m3s_per_m=0.01, start_cost=15, min_up="2h"),
        hm.River("river"),
        hm.Reservoir("lake", max_m3=1e5, initial_m3=0, final_min_m3=4.5 * 3600, level_m=100),
    )
    plant.power("spot -> pumps").water("river -> pumps -> lake")
    patterns = [it for it in product((0, 1), repeat=6) if "010" not in "".join(map(str, (0, *it)))]
    costs = {it: price @ it + 15 * (np.diff((0, *it)) == 1).sum() for it in patterns}
    assert -solved(plant).objective == approx(min(costs[a] + costs[b] for a in costs for b in costs if sum(a + b) >= 5))


def test_one_sized_unit_cannot_carry_the_load_of_two():
    size = {"size": {"max": 10, "cost_per_year": 8760}}
    result = solved(diesel([50], count=2, max_mw=size, start_cost=40).replace({"spot.max_sell_mw": 8}))
    assert column(result, "unit.units_on") == [1]
    assert result.objective == approx(8 * 50 - 40 - 2 * 8)


@pytest.mark.parametrize("seed", range(12))
def test_units_with_a_curve_run_as_dynamic_programming_would_run_them(seed):
    rng = np.random.default_rng(seed)
    count, least_m3s, start_cost = 1 + seed % 4, rng.choice([0, 5]), rng.choice([0, 20])
    price, water = rng.uniform(45, 60, 3), int(rng.uniform(0.2, 0.8) * 3 * count * 80)  # in quarters of m³/s
    worth = np.full((count + 1, water + 1), -np.inf)  # by units on, and water used
    worth[0, 0] = 0
    for now in price:
        before, worth = worth, np.full_like(worth, -np.inf)
        for units in range(count + 1):
            ready = np.max([before[was] - start_cost * max(units - was, 0) for was in range(count + 1)], axis=0)
            for used in range(4 * units * least_m3s, min(80 * units, water) + 1):
                flow, unit_flow = used / 4, used / 4 / max(units, 1)
                power_mw = G * (0.5 + 0.07 * unit_flow - 0.003 * unit_flow**2) * flow * (100 - 0.002 * flow**2)
                worth[units, used:] = np.maximum(worth[units, used:], ready[: water + 1 - used] + now * power_mw)
    turbine = {"count": count, "min_m3s": least_m3s, "max_m3s": 20, "start_cost": start_cost}
    turbine |= {"efficiency": {"polynomial": [0.5, 0.07, -0.003]}, "friction_m_per_m3s2": 0.002}
    result = solved(release(price, {"initial_m3": 900 * water}, turbine), gap=1e-4)
    assert result.objective == approx(worth.max(), rel=1e-3)


def test_a_thousand_sized_units_need_ten_binaries_a_step():
    size = {"size": {"max": 2, "cost_per_year": 8760}}
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Thermal("units", count=1000, max_mw=size, min_mw=1),
        hm.Load("town", demand_mw=[1500, 3], unserved_cost_per_mwh=1000),
    )
    model = plant.power("units -> town").to_pyomo()
    assert model.nconstraints() < 100
    result = plant.solve(time_limit=60)
    assert (result.sizes, result.audit.passed) == ({"units.max_mw": pytest.approx(1.5)}, True)
