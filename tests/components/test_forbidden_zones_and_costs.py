"""Forbidden zones, units out of service, and costs that vary by step."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from water_plants import G, column, refusal, release, solved

import hydromod as hm


def engine(price, line=None, **fields):
    plant = hm.Plant(hm.Time(steps=len(price))).add(
        hm.Thermal("engine", **{"max_mw": 10, **fields}), hm.Market("spot", price=price)
    )
    return plant.power("engine -> spot", **(line or {}))


@given(
    st.integers(1, 3),
    st.lists(st.tuples(st.integers(1, 8), st.integers(1, 3)), min_size=1, max_size=3),
    st.floats(0, 31),
)
def test_the_most_power_under_a_limit_is_found_by_trying_every_number_of_units(count, starts_and_widths, limit_mw):
    zones = [(low + 0.01 * number, low + width + 0.5) for number, (low, width) in enumerate(starts_and_widths)]
    candidates = product(range(1, count + 1), [10, *(low for low, _ in zones), None])
    allowed = [
        units * mw
        for units, mw in ((units, limit_mw / units if mw is None else mw) for units, mw in candidates)
        if mw <= 10 and units * mw <= limit_mw + 1e-9 and not any(low < mw < high for low, high in zones)
    ]
    plant = engine([1], {"max_mw": limit_mw}, count=count, forbidden_mw=zones)
    assert solved(plant).objective == approx(max(allowed, default=0), abs=1e-4)


def test_a_zone_from_zero_is_a_minimum():
    assert solved(engine([1], {"max_mw": 3}, forbidden_mw=[[0, 4]])).objective == approx(0)


def test_a_fixed_power_beside_a_zone_is_left():
    assert solved(engine([1], min_mw=10, forbidden_mw=[[4, 7]])).objective == approx(10)


def test_the_audit_catches_a_unit_in_a_zone():
    schedule = solved(engine([1], {"max_mw": 5})).schedule
    assert "forbidden zone from 4 to 7 MW" in engine([1], forbidden_mw=[[4, 7]]).audit(schedule).failures[0]


def test_a_demand_inside_a_zone_is_explained():
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Thermal("engine", max_mw=10, forbidden_mw=[[4, 7]]), hm.Load("town", demand_mw=5)
    )
    with pytest.raises(hm.InfeasibleError, match=r"engine\.forbidden_mw"):
        plant.power("engine -> town").solve()


@pytest.mark.parametrize(("min_mw", "problem_class"), [(0, "LP"), (1, "MILP")])
def test_only_the_available_units_run(min_mw, problem_class):
    result = solved(engine([1, 1, 1], count=3, available=[2, 0, 3], min_mw=min_mw))
    assert (column(result, "engine.power_mw"), result.problem_class) == (approx([20, 0, 30]), problem_class)
    assert column(result, "engine.units_on") == [2, 0, 3]


def test_units_out_of_service_pass_no_water():
    result = solved(release([1, 1], {"initial_m3": 1e6}, {"count": 2, "max_m3s": 5, "available": [1, 2]}))
    assert result.objective == approx(G * 0.9 * 100 * 15)


@pytest.mark.parametrize(("stop_cost", "objective"), [(10, 1000 - 10), ([0, 30, 0], 1000 - 20)])
def test_a_unit_stops_only_where_that_is_cheaper(stop_cost, objective):
    assert solved(engine([50, -4, 50], min_mw=5, stop_cost=stop_cost)).objective == approx(objective)


def test_costs_vary_by_step_also_in_windows():
    plant = engine(
        [50] * 4, {"cost_per_mwh": [1, 2, 3, 4]}, cost_per_mwh=[10, 60, 20, 30], min_mw=5, start_cost=[7, 0, 9, 0]
    )
    for result in (solved(plant), solved(plant, window="1h")):
        assert result.objective == approx(390 + 270 + 160 - 16)
        assert result.terms["engine -> spot"] == {"cost": approx(-80)}


def test_a_plain_cost_stays_a_number_in_the_case():
    assert engine([1, 2], start_cost=5).case().parts["engine"].start_cost == 5.0
    assert np.ndim(engine([1, 2], cost_per_mwh=5).case().parts["engine"].cost_per_mwh) == 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"forbidden_mw": [[0, 6], [5, 10]]}, "engine.forbidden_mw: leaves nothing between min_mw 0 and max_mw 10"),
        ({"forbidden_mw": [[2, 12]], "min_mw": 2}, "leaves nothing"),
        ({"forbidden_mw": [[7, 4]]}, "7 is not below 4"),
        ({"available": 2}, "engine.available: should be a whole number of units, of at most count 1, not 2"),
        ({"available": [0.5]}, "not 0.5"),
        ({"stop_cost": -1}, "engine.stop_cost: should be at least 0"),
        ({"start_cost": [-1]}, "engine.start_cost: should be at least 0"),
    ],
)
def test_bad_input_names_the_cause(fields, words):
    assert words in refusal(lambda: engine([1], **fields))


def test_a_pair_of_lines_may_not_pay_for_a_round_trip():
    plant = engine([1]).add(hm.Bus("bus")).power("spot -> bus", cost_per_mwh=-2).power("bus -> spot", cost_per_mwh=1)
    assert "would pay power to go out and come back" in refusal(plant)
