"""Hill charts, generators and each unit's own losses, against hand calculations."""

import pytest
from pytest import approx
from water_plants import G, column, pumped, refusal, release, solved

import hydromod as hm

CHART = {
    "by_head": {
        90: [[4, 0.80], [8, 0.90], [12, 0.86]],
        100: [[4, 0.82], [8, 0.94], [12, 0.90]],
        120: [[4, 0.81], [8, 0.92], [12, 0.91]],
    }
}
FLOWS = {"min_m3s": 4, "max_m3s": 12}


def forced(flow_m3s, level_m, **turbine):
    return release(
        [1], {"max_m3": 0, "initial_m3": 0, "inflow_m3s": flow_m3s, "level_m": level_m}, {**FLOWS, **turbine}
    )


@pytest.mark.parametrize(
    ("head_m", "flow_m3s", "efficiency"), [(90, 8, 0.9), (100, 4, 0.82), (100, 8, 0.94), (120, 12, 0.91)]
)
def test_a_chart_passes_through_every_point(head_m, flow_m3s, efficiency):
    result = solved(forced(flow_m3s, head_m, efficiency=CHART))
    assert (result.objective, result.warnings) == (approx(G * efficiency * flow_m3s * head_m), [])


@pytest.mark.parametrize(("head_m", "efficiency"), [(70, 0.9), (150, 0.92)])
def test_beyond_its_heads_a_chart_is_flat_and_warned_of(head_m, efficiency):
    result = solved(forced(8, head_m, efficiency=CHART))
    assert (result.objective, "runs beyond its hill chart" in result.warnings[0]) == (
        approx(G * efficiency * 8 * head_m),
        True,
    )


def test_a_chart_is_read_at_the_net_head_of_one_unit():
    """Two units share 16 m³/s, and lose 0.02·16² + 0.05·8² m. Two heads are joined by a straight line."""
    chart = {"by_head": {90: CHART["by_head"][90], 100: CHART["by_head"][100]}}
    losses = {"friction_m_per_m3s2": 0.02, "unit_friction_m_per_m3s2": 0.05}
    assert solved(forced(16, 95 + 8.32, efficiency=chart, count=2, **losses)).objective == approx(G * 0.92 * 16 * 95)


def test_own_pipes_make_it_pay_to_run_every_unit():
    result = solved(forced(9, 100, count=3, min_m3s=0, unit_friction_m_per_m3s2=0.1))
    assert (column(result, "turbine.units_on"), result.objective) == ([3], approx(G * 0.9 * 9 * 99.1))


def test_a_polynomial_chart():
    assert solved(forced(8, 100, efficiency={"polynomial": [[0.5, 0.002], [0.01, 0.0001]]})).objective == approx(
        G * 0.86 * 800
    )


def test_a_pump_takes_more_for_each_loss():
    pump = {"max_mw": 99, "efficiency": CHART, "generator_efficiency": 0.95, "unit_friction_m_per_m3s2": 0.125, **FLOWS}
    result = solved(pumped([1], {"final_m3": 36000 + 8 * 3600, "level_m": 92}, {"max_mw": 0}, pump))
    assert column(result, "pump.power_mw") == approx([G * 8 * 100 / (0.94 * 0.95)])


def test_a_generators_curve_is_read_at_one_units_electrical_power():
    """With η = 0.9 + 0.01·P and a shaft power S, P = 0.9·S/(1 − 0.01·S)."""
    shaft_mw = G * 8 * 100
    result = solved(forced(16, 100, count=2, efficiency=1, generator_efficiency={"points": [[0, 0.9], [10, 1]]}))
    assert (result.objective, result.warnings) == (approx(2 * 0.9 * shaft_mw / (1 - 0.01 * shaft_mw)), [])


def test_a_motors_curve_is_flat_beyond_its_points():
    pump = {"max_mw": 99, "max_m3s": 9, "efficiency": 1, "generator_efficiency": {"points": [[1, 0.9], [2, 0.95]]}}
    result = solved(pumped([1], {"final_m3": 36000 + 8 * 3600}, {"max_mw": 0}, pump))
    assert column(result, "pump.power_mw") == approx([G * 800 / 0.95])
    assert "runs beyond its generator_efficiency" in result.warnings[0]


def test_a_generators_efficiency_counts_at_an_energy_reservoir():
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.EnergyReservoir("upper", max_mwh=9, initial_mwh=5), hm.Market("spot", price=1)
    )
    plant.add(hm.Turbine("turbine", max_mw=9, efficiency=0.9, generator_efficiency=0.8))
    assert solved(plant.water("upper -> turbine").power("turbine -> spot")).objective == approx(3.6)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_a_chart_is_saved(suffix, tmp_path):
    plant = forced(8, 100, efficiency=CHART, generator_efficiency={"points": [[0, 0.9], [10, 1]]})
    assert hm.load(plant.save(tmp_path / f"plant.{suffix}")).parts == plant.parts


@pytest.mark.parametrize(
    ("turbine", "words"),
    [
        (
            {"efficiency": CHART, "max_m3s": 14},
            "covers 4 to 12 m³/s, and should cover every flow from min_m3s 4 to max_m3s 14",
        ),
        ({"efficiency": CHART, "max_m3s": None}, "needs max_m3s"),
        ({"efficiency": {"by_head": {90: [[4, 80], [12, 90]]}}}, "For 80% write 0.8"),
        (
            {"efficiency": {"by_head": {90: [[12, 0.8], [4, 0.9]]}}},
            "efficiency.by_head.90: should be two or more points",
        ),
        ({"efficiency": {"polynomial": [[0.5, 0.01]]}}, "is 1.5 at 4 m³/s and 100 m"),
        ({"efficiency": {"polynomial": [[-0.5], [0.1]]}}, "is -0.092 at 4.08 m³/s"),
        ({"generator_efficiency": {"points": [[1, 0.1], [1.1, 1]]}}, "more power at the wire means less at the shaft"),
    ],
)
def test_bad_input_names_the_cause(turbine, words):
    assert words in refusal(lambda: forced(8, 100, **turbine))
