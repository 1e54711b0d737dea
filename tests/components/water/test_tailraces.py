"""Tailraces, weirs and water in transit, against hand calculations."""

import numpy as np
import pytest
from pytest import approx
from water_plants import G, behind_a_tunnel, column, refusal, release, solved

import hydromod as hm

LOSSLESS = {"loss_m_per_m3s2": 0}


def river_plant(level_m, inflow_m3s=100.0):
    lake = {"max_m3": 0, "initial_m3": 0, "inflow_m3s": inflow_m3s}
    return behind_a_tunnel([50], lake, LOSSLESS, tail={"level_m": level_m}).water("lake -> tail")


@pytest.mark.parametrize("level_m", [{"polynomial": [0, 0.08]}, {"points": [[0, 0], [100, 8], [300, 12]]}])
def test_the_spill_raises_the_tailrace(level_m):
    result = solved(river_plant(level_m))
    assert (result.objective, result.warnings) == (approx(50 * G * 10 * 92), [])


def test_points_go_on_straight_with_a_warning():
    result = solved(river_plant({"points": [[0, 0], [50, 4]]}))
    assert column(result, "tail.level_m") == approx([8])
    assert "lies beyond the points of level_m" in result.warnings[0]


def test_a_curve_may_fall_only_beyond_the_flows_that_reach_it():
    curve = {"polynomial": [0, 0.1, -0.0002]}  # which peaks at 250 m³/s
    assert column(solved(river_plant(curve, 250)), "tail.level_m") == approx([12.5])
    assert "tail.level_m: falls from 250 m³/s on, and up to 300 m³/s can reach it" in refusal(river_plant(curve, 300))
    assert "falls from 0 m³/s on" in refusal(river_plant({"polynomial": [5, -0.001]}))


def test_a_small_dip_before_the_rise_is_only_warned_of():
    plant = river_plant({"polynomial": [5, -0.004, 0.00004]}).replace(
        {"time.steps": 2, "spot.price": 50, "lake.inflow_m3s": [0, 50]}
    )
    assert "level_m dips by 0.1 m" in solved(plant).warnings[0]


@pytest.mark.parametrize("formulation", ["exact", "piecewise"])
def test_a_rising_pond_drowns_the_outlet(formulation):
    """The pond stands at 9, 10 and 11 m as the steps begin, and the outlet is at 9.5 m."""
    pond = hm.Reservoir(
        "pond", max_m3=360000, initial_m3=0, level_m={"points": [[0, 9], [360000, 19]]}, head_at="start"
    )
    plant = hm.Plant(hm.Time(steps=3)).add(pond, hm.River("lake", level_m=100), hm.Market("spot", price=1))
    plant.add(
        hm.Turbine("turbine", max_mw=50, max_m3s=10, efficiency=1), hm.Tailrace("outlet", level_m=9.5, backwater=True)
    )
    result = solved(plant.water("lake -> turbine -> outlet -> pond").power("turbine -> spot"), formulation=formulation)
    assert column(result, "outlet.level_m") == approx([9.5, 10, 11])
    assert result.objective == approx(G * 10 * (90.5 + 90 + 89), rel=1e-5)


def test_water_that_leaves_a_tailrace_is_not_said_to_run_uphill():
    assert solved(behind_a_tunnel([50]).replace({"sea.level_m": 3})).warnings == []


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (lambda: behind_a_tunnel([1]).water("tail -> lake"), "tail: should have water edges in and just one out"),
        (
            lambda: (
                release([1])
                .add(hm.Tailrace("a", level_m=1, backwater=True), hm.Junction("b"))
                .water("lake -> a -> b -> river")
            ),
            "a.backwater: needs the level of a reservoir or river below, and b is a junction",
        ),
        (lambda: release([1]).water("lake -> river", gated=True), "gated: needs an overflow curve"),
        (lambda: release([1]).water("lake -> river", overflow=[[2, 0], [1, 5]]), "with x rising"),
        (lambda: release([1]).water("lake -> river", overflow=[[1, 5], [2, 1]]), "the flow does not fall"),
        (lambda: release([1]).water("river -> lake", overflow=[[1, 0], [2, 1]]), "river is a river"),
        (lambda: release([1]).replace({"lake -> turbine.overflow": [[1, 0], [2, 1]]}), "turbine is a turbine"),
    ],
)
def test_bad_input_names_the_cause(plant, words):
    assert words in refusal(plant)


STRAIGHT, CURVED = {"points": [[0, 100], [1e6, 110]]}, {"polynomial": [100, 1.5e-5, -5e-12]}
WEIR = [[106, 0], [108, 10], [110, 40]]


def weir_plant(level_m, steps=8, overflow=WEIR, gated=False, **lake):
    fields = {"max_m3": 1e6, "initial_m3": 4e5, "inflow_m3s": 25, "level_m": level_m, "head_at": "start", **lake}
    plant = hm.Plant(hm.Time(steps=steps)).add(hm.Reservoir("lake", **fields), hm.River("sea"))
    return plant.water("lake -> sea", overflow=overflow, gated=gated)


@pytest.mark.parametrize("overflow", [WEIR, [[106, 5], [110, 40]], [[90, 0], [110, 30]]])
@pytest.mark.parametrize(
    ("level_m", "coefficients", "problem"), [(STRAIGHT, [100, 1e-5], "LP"), (CURVED, CURVED["polynomial"], "NLP")]
)
def test_a_weir_follows_a_simulation(level_m, coefficients, problem, overflow):
    volume_m3, flows_m3s = 4e5, []
    for _ in range(8):
        flows_m3s.append(np.interp(np.polyval(coefficients[::-1], volume_m3), *np.array(overflow).T, left=0))
        volume_m3 += 3600 * (25 - flows_m3s[-1])
    result = solved(weir_plant(level_m, overflow=overflow))
    assert (result.problem_class.removeprefix("MI"), column(result, "lake -> sea.flow_m3s")) == (
        problem,
        approx(flows_m3s, abs=1e-5),
    )


def test_a_weir_out_of_reach_or_at_a_given_level_leaves_an_lp_an_lp():
    assert weir_plant(CURVED, steps=2, inflow_m3s=1).problem_class == "LP"
    result = solved(weir_plant([105, 107, 109], steps=3))
    assert (result.problem_class, column(result, "lake -> sea.flow_m3s")) == ("LP", approx([0, 5, 25]))


@pytest.mark.parametrize(("value", "flow_m3s"), [(1, 0), (-1, 25)])
def test_a_gate_passes_anything_up_to_the_curve(value, flow_m3s):
    result = solved(weir_plant(STRAIGHT, 1, gated=True, initial_m3=9e5, final_value_per_m3=value))
    assert column(result, "lake -> sea.flow_m3s") == approx([flow_m3s])


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_the_linear_formulations_say_that_their_weir_is_not_the_true_one(formulation):
    result = solved(weir_plant(CURVED), formulation=formulation)
    assert (result.problem_class, "by its overflow curve" in result.broken_limits[0]) == ("MILP", True)


def test_a_level_above_the_curve_is_warned_of():
    assert "above the overflow curve's last point" in solved(weir_plant(STRAIGHT, 4, [[104, 0], [105, 5]])).warnings[0]


def test_a_flood_beyond_the_weir_is_explained():
    with pytest.raises(hm.InfeasibleError, match="overflow"):
        weir_plant(STRAIGHT, inflow_m3s=90).solve()


def travelling(counts_at_end, by_junction=False, **lower):
    """36,000 m³ leave in the only step, and 3,600 m³ are still on their way from before."""
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Junction("creek", inflow_m3s=10))
    plant.add(hm.Reservoir("lower", **{"max_m3": 5000, "initial_m3": 0, "final_value_per_m3": 1, **lower}))
    if by_junction:
        plant.add(hm.Junction("meet")).water("meet -> lower")
    return plant.water(
        f"creek -> {'meet' if by_junction else 'lower'}", delay="2h", in_transit_m3s=1, counts_at_end=counts_at_end
    )


@pytest.mark.parametrize("by_junction", [False, True])
def test_water_in_transit_counts_for_the_value_and_not_for_the_limit(by_junction):
    counted, lost = (solved(travelling(it, by_junction)) for it in (True, False))
    assert (counted.objective, counted.warnings, lost.objective) == (approx(43200), [], approx(3600))
    assert "Give the edge counts_at_end: true" in lost.warnings[0]


def test_water_in_transit_beyond_the_last_layer_has_that_layers_value():
    plant = travelling(True, final_value_per_m3={"up_to": [[1000, 2], [5000, 1]]})
    assert solved(plant).objective == approx(44200)


def test_water_with_no_value_on_arrival_needs_no_warning():
    assert solved(travelling(False, final_value_per_m3=0)).warnings == []


def test_water_in_transit_counts_by_default():
    plant = travelling(False).replace({"creek -> lower.counts_at_end": None})
    assert solved(plant).objective == approx(43200)


@pytest.mark.parametrize("level_m", [60, {"points": [[0, 40], [3.6e6, 60]]}])
def test_a_spillway_cannot_raise_its_tailrace_above_the_lake(level_m):
    """Each m³ that is kept costs, and the tailrace reaches 60 m at 500 m³/s. Emptying would take 1000."""
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Reservoir("lake", max_m3=3.6e6, initial_m3=3.6e6, level_m=level_m, final_value_per_m3=-1, head_at="start"),
        hm.Turbine("unit", max_mw=1, max_m3s=1, efficiency=0.9),
        hm.Tailrace("tail", level_m={"points": [[0, 10], [1000, 110]]}),
        hm.River("sea"),
        hm.Market("spot", price=0),
    )
    result = plant.water("lake -> unit -> tail -> sea", "lake -> tail").power("unit -> spot").solve()
    assert (result.audit.failures, result.columns["tail.flow_m3s"][0]) == ([], approx(500, rel=0.01))
