"""Tunnels and junctions, against hand calculations."""

import numpy as np
import pytest
from pytest import approx
from water_plants import G, behind_a_tunnel, column, refusal, solved

import hydromod as hm


def test_the_loss_lowers_the_head_at_the_junction():
    result = solved(behind_a_tunnel([50]))
    assert (result.objective, column(result, "fork.level_m")) == (approx(50 * G * 10 * 95), approx([95]))
    assert (column(result, "pipe.loss_m"), column(result, "fork.flow_m3s")) == (approx([5]), approx([10]))


@pytest.mark.parametrize("min_mw", [0, 1])
def test_with_no_max_m3s_a_turbine_stops_at_its_rating_on_the_low_branch(min_mw):
    """q·(100 − 0.05·q²) is 950 at 10 m³/s, and again at 38.9."""
    result = solved(behind_a_tunnel([50], turbine={"max_m3s": None, "max_mw": G * 950, "min_mw": min_mw}))
    assert column(result, "turbine.flow_m3s") == approx([10], rel=1e-5)


def test_a_turbine_that_cannot_reach_its_rating_runs_at_its_greatest_power():
    result = solved(behind_a_tunnel([50], turbine={"max_m3s": None, "max_mw": 1000}))
    assert column(result, "turbine.flow_m3s") == approx([(100 / 0.15) ** 0.5], rel=1e-4)


def test_a_creek_runs_back_into_the_lake_while_the_turbine_stands():
    result = solved(behind_a_tunnel([-50], junction={"inflow_m3s": 4}))
    assert (column(result, "pipe.flow_m3s"), column(result, "fork.level_m")) == (approx([-4]), approx([100.8]))
    assert column(result, "lake.volume_m3") == approx([1e6 + 4 * 3600])


def test_the_limit_holds_either_way_and_is_priced():
    result = solved(behind_a_tunnel([-10, 50], tunnel={"max_m3s": 6}, pump={}, turbine={"max_mw": [0, 50]}))
    assert column(result, "pipe.flow_m3s") == approx([-6, 6])
    gain = {(it.part, it.field): it.gain_per_unit for it in result.limits}["pipe", "max_m3s"]
    assert gain == approx(G * (10 * (100 + 0.15 * 36) + 50 * (100 - 0.15 * 36)), rel=1e-4)


def test_behind_a_closed_tunnel_no_machine_runs():
    """The pump could otherwise feed the turbine, at a pressure that nothing sets."""
    result = solved(behind_a_tunnel([-10, 50], tunnel={"open": [0, 1]}, pump={"efficiency": 0.5}))
    assert column(result, "pump.flow_m3s") + column(result, "turbine.flow_m3s") == approx([0, 0, 0, 10], abs=1e-6)


def two_lakes(first_open, second_open):
    plant = behind_a_tunnel([50] * 3, {"level_m": 104}, {"loss_m_per_m3s2": 0.04, "open": first_open}, {"max_m3s": 15})
    plant.add(hm.Reservoir("low", max_m3=2e6, initial_m3=1e6, level_m=101))
    return plant.add(hm.Tunnel("side", loss_m_per_m3s2=0.04, open=second_open)).water("low -> side -> fork")


def test_a_junction_takes_its_level_from_whichever_tunnels_are_open():
    result = solved(two_lakes([1, 0, 1], [1, 1, 0]))
    assert column(result, "fork.level_m") == approx([100, 101 - 9, 104 - 9])
    assert column(result, "side.flow_m3s") == approx([5, 15, 0], abs=1e-5)


def test_parallel_tunnels_share_the_flow_by_their_losses():
    plant = behind_a_tunnel([50], turbine={"max_m3s": 9}).add(hm.Tunnel("twin", loss_m_per_m3s2=0.2))
    result = solved(plant.water("fork -> twin -> lake"))
    assert column(result, "pipe.flow_m3s") + column(result, "twin.flow_m3s") == approx([6, -3], rel=1e-5)


def test_a_tunnel_between_given_levels_is_linear():
    plant = hm.Plant(hm.Time(steps=2)).add(hm.River("sea", level_m=[1, 9]), hm.Tunnel("pipe", loss_m_per_m3s2=0.25))
    plant.add(hm.Reservoir("basin", max_m3=1e6, initial_m3=1e5, level_m=5)).water("basin -> pipe -> sea")
    result = solved(plant)
    assert (result.problem_class, column(result, "pipe.flow_m3s")) == ("LP", approx([4, -4]))


def test_lossless_parts_leave_an_lp_an_lp():
    result = solved(behind_a_tunnel([50], tunnel={"loss_m_per_m3s2": 0}, tail={"level_m": [2], "backwater": True}))
    assert (result.problem_class, result.objective) == ("LP", approx(50 * G * 10 * 98))


@pytest.mark.parametrize(
    ("more", "has_abs"), [({}, False), ({"pump": {}}, True), ({"junction": {"inflow_m3s": 1}}, True)]
)
def test_only_a_tunnel_that_can_run_both_ways_has_an_absolute_value(more, has_abs):
    assert ("abs" in str(behind_a_tunnel([50], **more).to_pyomo().turbine.conversion[0].expr)) == has_abs


def test_a_junction_that_only_joins_streams_has_no_level():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Junction("creek", inflow_m3s=3), hm.Junction("meet", inflow_m3s=[2]))
    plant.add(hm.Reservoir("lake", max_m3=1e6, initial_m3=0, final_value_per_m3=1)).water("creek -> meet -> lake")
    result = solved(plant)
    assert (result.problem_class, result.objective, "meet.level_m" in result.columns) == ("LP", approx(18000), False)


def test_a_pump_and_a_turbine_at_one_junction_are_warned_of():
    assert (
        "pump and turbine run together"
        in solved(behind_a_tunnel([-10], {"max_m3": 1e6}, pump={"efficiency": 0.5})).warnings[0]
    )


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (lambda: behind_a_tunnel([1], tunnel={"open": 0.5}), "pipe.open: should be 0 or 1, not 0.5"),
        (
            lambda: behind_a_tunnel([1], lake={"level_m": None}),
            "pipe: needs a level at each end, and lake has no level_m",
        ),
        (lambda: behind_a_tunnel([1]).water("pipe -> sea"), "pipe: should have one water edge in and one out"),
        (lambda: behind_a_tunnel([1]).replace({"pipe -> fork.delay": "1h"}), "a tunnel is full"),
        (lambda: behind_a_tunnel([1], pump={}).replace({"pipe -> fork.cost_per_m3": 1}), "pipe may run backwards"),
        (
            lambda: behind_a_tunnel([1]).add(hm.Tunnel("t", loss_m_per_m3s2=0)).water("lake -> t -> sea"),
            "t.loss_m_per_m3s2: should be above 0",
        ),
        (
            lambda: (
                behind_a_tunnel([1])
                .add(hm.Tunnel("t", loss_m_per_m3s2=1), hm.Turbine("b", max_mw=1, efficiency=1))
                .water("lake -> t -> b -> sea")
                .power("b -> spot")
            ),
            "b is a turbine. Put a junction between them",
        ),
        (
            lambda: (
                behind_a_tunnel([1])
                .add(hm.Junction("j"), hm.Turbine("b", max_mw=1, efficiency=1))
                .water("lake -> j -> b -> sea")
                .power("b -> spot")
            ),
            "j: has no level, and b takes its head from there",
        ),
    ],
)
def test_bad_input_names_the_cause(plant, words):
    assert words in refusal(plant)


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (behind_a_tunnel([1], tunnel={"open": 0}, junction={"inflow_m3s": 3}), ["pipe", "open", "fork.inflow_m3s"]),
        (behind_a_tunnel([1], {"final_m3": 964000}, {"max_m3s": 4}), ["lake cannot reach final_m3", "pipe.max_m3s"]),
        (
            behind_a_tunnel([1], {"final_m3": 964000}, turbine={"count": 2, "max_m3s": 5, "available": 1}),
            ["turbine.available"],
        ),
    ],
)
def test_infeasibility_names_the_tunnel(plant, words):
    with pytest.raises(hm.InfeasibleError) as raised:
        plant.solve()
    assert all(word in str(raised.value) for word in words), raised.value


def test_the_audit_catches_a_split_that_the_pressures_do_not_give():
    plant = two_lakes(1, 1)
    schedule = solved(plant).schedule
    for names, change in ((["pipe", "lake -> pipe", "pipe -> fork"], 1), (["side", "low -> side", "side -> fork"], -1)):
        schedule[[f"{name}.flow_m3s" for name in names]] += change
        schedule[f"{names[0]}.loss_m"] = 0.04 * np.square(schedule[f"{names[0]}.flow_m3s"])
    assert "the level before it less that after it" in " ".join(plant.audit(schedule).failures)
