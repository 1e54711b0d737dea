"""Real water against sums done by hand."""

import numpy as np
import pytest
from pytest import approx
from water_plants import G, column, pumped, release, solved

import hydromod as hm

SLOPING = {"max_m3": 72000, "initial_m3": 72000, "final_m3": 36000, "level_m": {"points": [[0, 80], [72000, 100]]}}
HILL = {"points": [[0, 0.5], [5, 0.8], [10, 0.9], [20, 0.8]]}


@pytest.mark.parametrize("step, steps", [("15min", 4), ("1h", 1), ("2h", 1)])
def test_a_cubic_metre_and_its_value_do_not_depend_on_the_step(step, steps):
    result = solved(release([30] * steps + [50] * steps, step=step))
    assert result.objective == approx(50 * G * 0.9 * 10 * 100)
    assert result.columns["lake.water_value"] == approx(50 * G * 0.9 * 100 / 3600)


@pytest.mark.parametrize("head_at, head_m", [("start", 100), ("mid", 95), ("end", 90)])
def test_the_head_is_read_where_head_at_says(head_at, head_m):
    result = solved(release([50], SLOPING | {"head_at": head_at}))
    assert column(result, "turbine.head_m") == approx([head_m])
    assert result.objective == approx(50 * G * 0.9 * 10 * head_m)
    # A further cubic metre must leave too, and the end's level stays.
    assert column(result, "lake.water_value") == approx([50 * G * 0.9 * head_m / 3600], rel=1e-5)


def test_both_levels_move_and_the_losses_take_their_share():
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Reservoir("lake", **SLOPING),
        hm.Reservoir("pond", max_m3=36000, initial_m3=0, level_m={"polynomial": [10, 8 / 36000]}),
        hm.Turbine("turbine", max_mw=50, efficiency=0.9, tailwater_rise_m_per_m3s=0.1, friction_m_per_m3s2=0.02),
        hm.Market("spot", price=50),
    )
    result = solved(plant.power("turbine -> spot").water("lake -> turbine -> pond"))
    assert result.objective == approx(50 * G * 0.9 * 10 * (95 - 14 - 1 - 2))


def test_a_pump_pays_for_its_losses():
    lake, pump = {"initial_m3": 0, "final_m3": 18000}, {"tailwater_rise_m_per_m3s": 0.2, "friction_m_per_m3s2": 0.04}
    assert solved(pumped([10], lake, pump=pump)).objective == approx(-10 * G / 0.8 * 5 * (100 + 1 + 1))


def test_a_delay_splits_the_flow_and_what_is_under_way_earns_nothing():
    plant = hm.Plant(hm.Time(steps=3)).add(
        hm.Reservoir("top", max_m3=0, inflow_m3s=[8, 0, 4]),
        hm.Reservoir("pond", max_m3=1e6, initial_m3=0, final_value_per_m3=1),
    )
    result = solved(plant.water("top -> pond", delay="75min", in_transit_m3s=2))
    assert result.columns["pond.volume_m3"] / 3600 == approx(np.cumsum([2, 0.75 * 8 + 0.25 * 2, 0.25 * 8]))
    assert result.summary()["in_transit_m3"] == {"top -> pond": approx(4 * 3600)}


@pytest.mark.parametrize(
    "count, flow_m3s, units, efficiency",
    [(1, 5, 1, 0.8), (1, 20, 1, 0.8), (3, 10, 1, 0.9), (3, 20, 2, 0.9), (3, 60, 3, 0.8)],
)
def test_an_efficiency_curve_is_of_one_units_flow(count, flow_m3s, units, efficiency):
    lake = {"initial_m3": 3600 * flow_m3s, "final_m3": 0}
    result = solved(release([50, 0], lake, {"efficiency": HILL, "max_m3s": 20, "count": count, "max_mw": [100, 0]}))
    assert column(result, "turbine.units_on") == [units, 0]
    assert result.objective == approx(50 * G * efficiency * flow_m3s * 100)


def test_a_pump_divides_by_its_curve_and_does_not_feel_it_while_it_stands():
    pump = {"efficiency": {"polynomial": [0, 0.1]}, "min_m3s": 4, "max_m3s": 8, "count": 2, "max_mw": 20}
    result = solved(pumped([10, 500], {"initial_m3": 0, "final_m3": 3600 * 14}, {"max_mw": 0}, pump))
    assert column(result, "pump.units_on") == [2, 0]
    assert result.objective == approx(-10 * G / 0.7 * 14 * 100)


@pytest.mark.parametrize("price, kept_m3", [(20, 90000), (50, 60000), (100, 30000)])
def test_a_falling_final_value_keeps_the_layers_that_beat_the_price(price, kept_m3):
    layers = {"up_to": [[30000, 0.03], [60000, 0.02], [100000, 0.006]]}
    result = solved(release([price], {"max_m3": 1e5, "initial_m3": 90000, "final_value_per_m3": layers}))
    worth = {30000: 900, 60000: 1500, 90000: 1680}[kept_m3]
    assert result.problem_class == "LP"
    assert column(result, "lake.volume_m3") == approx([kept_m3])
    assert result.profit == approx(price * G * 0.9 * 100 * (90000 - kept_m3) / 3600)
    assert result.objective == approx(result.profit + worth)


def test_an_energy_reservoir_has_a_falling_value_too():
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.EnergyReservoir("upper", max_mwh=10, initial_mwh=10, final_value_per_mwh={"up_to": [[4, 80], [10, 20]]}),
        hm.Turbine("turbine", max_mw=20, efficiency=1),
        hm.Market("spot", price=50),
    )
    assert solved(plant.power("turbine -> spot").water("upper -> turbine")).objective == approx(4 * 80 + 6 * 50)


@pytest.mark.parametrize("cost, breach_m3", [(0.004, 18000), (0.007, 0)])
def test_a_soft_level_is_breached_only_where_that_pays(cost, breach_m3):
    # A cubic metre earns 0.01226, and would be missing for two hours.
    rule = hm.SoftLevel("summer", reservoir="lake", min_m3=18000, cost_per_m3_hour=cost)
    result = solved(release([50, 0, 0, 0], rules=[rule], step="30min"))
    assert result.objective == approx(50 * G * 90 * (18000 + breach_m3) / 3600 - 2 * cost * breach_m3)
    spell = {"limit": "min_m3", "of": "lake", "first": "step 0", "steps": 4, "unit": "m³"}
    expected = [spell | {"worst": approx(18000), "cost": approx(144)}] if breach_m3 else []
    assert result.summary()["breaches"] == {"summer": expected}
    assert any("breaches min_m3" in warning for warning in result.warnings) == bool(breach_m3)


def test_a_soft_level_in_metres_is_the_volume_at_that_level():
    rule = hm.SoftLevel("flood", reservoir="lake", max_m=85, cost_per_m3_hour=0.001)
    result = solved(release([50], SLOPING, rules=[rule]))
    assert result.terms["flood"]["breaches"] == approx(-0.001 * (36000 - 18000))


def test_a_soft_flow_adds_its_edges_and_lists_each_spell():
    rule = hm.SoftFlow("fish", edges=["turbine->river", "lake -> river"], min_m3s=[2, 2, 2, 0, 2], cost_per_m3=0.005)
    lake = {"final_value_per_m3": 0.01, "initial_m3": 1e5}
    result = solved(release([0, 4, 30, 0, 0], lake, {"max_m3s": 1.5}, rules=[rule], spillway=True))
    assert column(result, "turbine.flow_m3s") == approx([0, 0, 1.5, 0, 0])
    spells = [(it["first"], it["steps"], it["worst"], it["cost"]) for it in result.summary()["breaches"]["fish"]]
    assert spells == [("step 0", 3, approx(2), approx(4.5 * 18)), ("step 4", 1, approx(2), approx(2 * 18))]


@pytest.mark.parametrize(
    "lake, turbine, rule, words",
    [
        ({}, {"efficiency": HILL}, None, "needs max_m3s"),
        ({}, {"efficiency": HILL, "max_m3s": 25}, None, "efficiency.points: should cover"),
        ({}, {"efficiency": {"points": [[0, 50], [20, 90]]}, "max_m3s": 20}, None, "write 0.5"),
        ({}, {"efficiency": {"points": [[20, 0.5], [0, 0.9]]}, "max_m3s": 20}, None, "rising"),
        ({}, {"efficiency": {"polynomial": [0.5, 0.1]}, "max_m3s": 20}, None, "at most 1"),
        ({}, {"efficiency": {"point": []}, "max_m3s": 20}, None, "Did you mean 'points'"),
        ({}, {"efficiency": 90}, None, "write 0.9"),
        ({}, {"efficiency": float("nan")}, None, "turbine.efficiency"),
        ({"final_value_per_m3": float("nan")}, {}, None, "lake.final_value_per_m3"),
        ({"final_value_per_m3": {"up_to": [[1e3, 1], [1e6, 2]]}}, {}, None, "the value does not"),
        ({"final_value_per_m3": {"up_to": [[1e3, 1]]}}, {}, None, "should reach max_m3"),
        ({"level_m": {"points": [[0, 80], [1e3, 90]]}}, {}, None, "level_m.points: should cover"),
        ({"level_m": {"polynomial": [100, -1e-5]}}, {}, None, "falls as the volume rises"),
        ({}, {}, hm.SoftLevel("r", reservoir="lake", min_m=90, cost_per_m3_hour=1), "follows the volume"),
        (SLOPING, {}, hm.SoftLevel("r", reservoir="lake", min_m=70, cost_per_m3_hour=1), "80 to 100 m"),
        (SLOPING, {}, hm.SoftLevel("r", reservoir="lake", min_m=95, max_m3=10, cost_per_m3_hour=1), "is above max_m3"),
        ({}, {}, hm.SoftLevel("r", reservoir="river", min_m3=1, cost_per_m3_hour=1), "should be a reservoir"),
        ({}, {}, hm.SoftFlow("r", edges=["turbine -> spot"], min_m3s=1, cost_per_m3=1), "no edge with a flow in m³/s"),
        ({}, {}, hm.SoftFlow("r", edges=["turbine -> river"], cost_per_m3=1), "needs min_m3s or max_m3s"),
    ],
)
def test_bad_fields_are_refused_with_their_cause(lake, turbine, rule, words):
    with pytest.raises(hm.InputError, match=words):
        release([50], lake, turbine, rules=[rule] if rule else []).case()
