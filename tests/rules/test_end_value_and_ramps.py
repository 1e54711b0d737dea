"""Cuts on what is left, and ramps on flows and levels."""

import pytest
from pytest import approx
from water_plants import G, behind_a_tunnel, column, refusal, release, solved

import hydromod as hm

CUTS = [{"per_m3": {"lake": 0.03}}, {"constant": 400, "per_m3": {"lake": 0.01}}]  # they cross at 20,000 m³
SOLD = 50 * G * 0.9 * 100 * 16000 / 3600


def test_the_least_cut_is_no_profit_and_no_gain():
    result = solved(release([50], rules=[hm.EndValue("end", cuts=CUTS)]))
    assert (result.profit, result.objective, result.gain) == approx((SOLD, SOLD + 600, SOLD + 600 - 760))


def test_dead_water_under_the_cuts_changes_no_schedule():
    cuts = [
        {"constant": cut.get("constant", 0) + (0.03 - cut["per_m3"]["lake"]) * 1e10, "per_m3": cut["per_m3"]}
        for cut in CUTS
    ]
    lake = {"max_m3": 2e10, "min_m3": 1e10, "initial_m3": 1e10 + 36000}
    assert solved(release([50], lake, {"min_mw": 1}, rules=[hm.EndValue("end", cuts=cuts)]), gap=1e-4).profit == approx(
        SOLD
    )


def test_a_cut_joins_both_kinds_of_store():
    plant = release([50], rules=[hm.EndValue("end", cuts=[{"per_m3": {"lake": 1}, "per_mwh": {"store": 70}}])])
    plant.add(hm.EnergyReservoir("store", max_mwh=5, initial_mwh=2), hm.Turbine("small", max_mw=9, efficiency=1))
    assert solved(plant.water("store -> small").power("small -> spot")).objective == approx(36000 + 140)


@pytest.mark.parametrize("written", ["cuts.yaml", "{file: cuts.yaml}"])
@pytest.mark.parametrize("text", [f"cuts: {CUTS}", f"{CUTS}"])
def test_cuts_are_read_from_a_file_and_saved_in_the_plant(written, text, write, tmp_path):
    path = release([50]).save(tmp_path / "plant.yaml")
    path.write_text(f"{path.read_text()}rules:\n  end: {{type: end_value, cuts: {written}}}\n")
    cuts = write(text, "cuts.yaml")
    copy = hm.load(path).save(tmp_path / "copy.json")
    cuts.unlink()
    assert solved(hm.load(copy)).objective == approx(SOLD + 600)


@pytest.mark.parametrize("how", [{}, {"window": "1h"}, {"formulation": "fixed"}])
def test_cuts_take_the_place_of_a_final_value(how):
    result = solved(release([50], {"final_value_per_m3": 0.01}, rules=[hm.EndValue("end", cuts=CUTS)]), **how)
    assert (result.profit, result.objective, result.gain) == approx((SOLD, SOLD + 600, SOLD + 600 - 760))
    assert result.warnings == []


def test_two_rules_may_not_value_one_store():
    rules = [hm.EndValue(name, cuts=CUTS) for name in ("one", "two")]
    assert "two.cuts: one values lake too" in refusal(release([50], rules=rules))


@pytest.mark.parametrize(
    ("cuts", "words"),
    [
        ([{"per_m3": {"lak": 1}}], "end.cuts[0].per_m3.lak: there is no component 'lak'. Did you mean 'lake'?"),
        ([{"per_mwh": {"lake": 1}}], "'lake' is a reservoir, and should be an energy_reservoir"),
        ([{"per_hm3": {"lake": 1}}], "unknown field"),
        ([], "at least 1"),
        ("absent.yaml", "absent.yaml"),
    ],
)
def test_bad_cuts_name_the_cause(cuts, words):
    assert words in refusal(lambda: release([50], rules=[hm.EndValue("end", cuts=cuts)]))


@pytest.mark.parametrize("window", [None, "1h"])
@pytest.mark.parametrize("subject", ["tail", "fork", "pipe", "tail->sea", "lake -> pipe"])
def test_a_flow_rises_no_faster_than_its_ramp(subject, window):
    ramp = hm.Ramp("gentle", component=subject, up_m3s_per_hour=3, initial_m3s=2)
    assert column(solved(behind_a_tunnel([50] * 3, rules=[ramp]), window=window), "tail.flow_m3s") == approx([5, 8, 10])


def test_a_tunnels_ramp_may_start_backwards():
    ramp = hm.Ramp("gentle", component="pipe", up_m3s_per_hour=5, initial_m3s=-8)
    assert column(
        solved(behind_a_tunnel([50] * 2, pump={}, rules=[ramp], turbine={"min_mw": 0})), "pipe.flow_m3s"
    ) == approx([-3, 2], abs=1e-4)


def falling(**options):
    """The level is 90 + 2e-5·V − 4e-12·V², which is 106 m at the start."""
    lake = {"max_m3": 2e6, "initial_m3": 1e6, "level_m": {"polynomial": [90, 2e-5, -4e-12]}}
    result = solved(
        release([50] * 3, lake, {"max_m3s": 20}, rules=[hm.Ramp("banks", component="lake", down_m_per_hour=0.2)]),
        **options,
    )
    return result, [90 + 2e-5 * volume - 4e-12 * volume**2 for volume in column(result, "lake.volume_m3")]


@pytest.mark.parametrize("window", [None, "1h"])
def test_a_level_falls_no_faster_than_its_ramp(window):
    assert falling(window=window)[1] == approx([105.8, 105.6, 105.4])


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_a_linear_formulation_keeps_the_true_level_within_its_ramp(formulation):
    result, levels_m = falling(formulation=formulation)
    assert ("NLP" in result.problem_class, result.broken_limits, 105.4 < levels_m[-1] < 105.5) == (False, [], True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"component": "lake", "up_m_per_hour": 1}, "should be a reservoir whose level follows its volume"),
        ({"component": "lake", "up_m3s_per_hour": 1}, "a tailrace, a junction, a tunnel or an edge"),
        ({"component": "tail -> see", "up_m3s_per_hour": 1}, "Did you mean 'tail -> sea'?"),
        ({"component": "tail -> sea", "up_mw_per_hour": 1}, "is an edge, whose ramp is in m3s"),
        ({"component": "tail", "up_m3s_per_hour": 1, "initial_m3s": -1}, "Only a tunnel runs backwards"),
    ],
)
def test_a_bad_ramp_names_the_cause(fields, words):
    assert words in refusal(behind_a_tunnel([1], rules=[hm.Ramp("ramp", **fields)]))
