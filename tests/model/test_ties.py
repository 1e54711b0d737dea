"""Among equally good schedules, the water is kept and the machines are spared."""

import pytest
from pytest import approx

import hydromod as hm


def lake_with_room(level_m=100, **turbine):
    """Its turbine can use 10 m³/s, and each hour brings 15."""
    plant = hm.Plant(hm.Time(steps=3)).add(
        hm.Reservoir("lake", max_m3=1e6, initial_m3=5e5, inflow_m3s=15, level_m=level_m),
        hm.Turbine("turbine", max_mw=5, max_m3s=10, efficiency=0.9, **turbine),
        hm.River("sea"),
        hm.Market("spot", price=[30, 50, 40]),
    )
    return plant.power("turbine -> spot").water("lake -> turbine -> sea", "lake -> sea")


MOVING = {"polynomial": [90, 2e-5]}


@pytest.mark.parametrize(
    ("fields", "how"),
    [
        ({}, {}),
        ({}, {"solver": "scip"}),
        ({}, {"solver": "ipopt"}),
        ({}, {"window": "1h"}),
        ({}, {"window": "1h", "end_values": False}),
        ({"min_mw": 2, "start_cost": 1}, {}),
        ({"level_m": MOVING}, {}),
        ({"level_m": MOVING}, {"formulation": "fixed"}),
        ({"level_m": MOVING}, {"formulation": "piecewise"}),
        ({"level_m": MOVING, "min_mw": 2, "start_cost": 1}, {}),
    ],
)
def test_a_lake_with_room_and_no_final_value_is_not_spilled(fields, how):
    result = lake_with_room(**fields).solve(**how)
    assert result.columns["lake -> sea.flow_m3s"] == approx(0, abs=1e-3)
    assert result.objective == approx(5 * 120 - fields.get("start_cost", 0))


def test_neither_the_bound_nor_the_water_value_shows_the_tie():
    result = lake_with_room().solve()
    assert (result.bound, list(result.columns["lake.water_value"])) == (approx(600, abs=1e-9), [0, 0, 0])


def test_a_lake_spills_only_once_it_is_full():
    plant = hm.Plant(hm.Time(steps=4)).add(
        hm.EnergyReservoir("lake", max_mwh=20, initial_mwh=8, inflow_mw=10),
        hm.Turbine("turbine", max_mw=5, efficiency=1),
        hm.Market("spot", price=40),
    )
    result = plant.power("turbine -> spot").water("lake -> turbine").solve()
    assert result.columns["lake.spill_mw"] == approx([0, 0, 3, 5])


@pytest.mark.parametrize("how", [{}, {"solver": "ipopt"}, {"window": "2h"}])
def test_a_store_is_not_cycled_for_nothing(how):
    plant = hm.Plant(hm.Time(steps=6)).add(
        hm.Pump("pump", max_mw=5, efficiency=1),
        hm.EnergyReservoir("upper", max_mwh=20, initial_mwh=10, final_mwh=10),
        hm.Turbine("turbine", max_mw=5, efficiency=1),
        hm.Market("spot", price=40),
    )
    result = plant.power("spot -> pump", "turbine -> spot").water("pump -> upper -> turbine").solve(**how)
    assert result.columns["turbine.power_mw"] == approx(0, abs=1e-6)
