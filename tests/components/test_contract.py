"""Corners of the instance format, each with a value worked by hand."""

import pytest
from plants import shifting

import hydromod as hm


def lake_plant(price, lake, turbine=None, pump=None):
    """A lake above the sea. At 100 m, 3600 m³ give 0.981 MWh."""
    plant = hm.Plant(hm.Time(steps=len(price)))
    plant.add(hm.Reservoir("lake", **{"max_m3": 36000, "initial_m3": 0, "level_m": 100} | lake), hm.River("sea"))
    plant.add(hm.Turbine("turbine", **{"max_mw": 20, "efficiency": 1} | (turbine or {})))
    plant.add(hm.Market("spot", price=price)).power("turbine -> spot").water("lake -> turbine -> sea")
    if pump:
        plant.add(hm.Pump("pump", efficiency=1, **pump)).power("spot -> pump").water("sea -> pump -> lake")
    return plant


@pytest.mark.parametrize(("first_mw", "objective"), [(0, 0), (5, 10 * 0.981 * 100)])
def test_a_pump_in_an_outage_moves_no_water_even_at_zero_head(first_mw, objective):
    plant = lake_plant([1, 100], {"level_m": [0, 100]}, pump={"max_mw": [first_mw, 0]})
    assert plant.solve().objective == pytest.approx(objective, abs=1e-6)


@pytest.mark.parametrize(("level_m", "friction"), [(0, 0), (100, 4)])
def test_a_turbine_in_an_outage_passes_no_water_even_with_no_net_head(level_m, friction):
    """5 m³/s lose all of 100 m to a friction of 4, and would empty the lake with no power."""
    lake = {"level_m": [level_m, 100], "initial_m3": 18000, "final_m3": 0}
    with pytest.raises(hm.InfeasibleError):
        lake_plant([1, 1], lake, {"max_mw": 0, "max_m3s": 9, "friction_m_per_m3s2": friction}).solve()


def test_the_audit_finds_flow_in_an_outage():
    plant = lake_plant([1, 100], {"level_m": [0, 100]}, pump={"max_mw": [5, 0]})
    failures = plant.replace({"pump.max_mw": 0}).audit(plant.solve().schedule).failures
    assert any("flow_m3s in an outage is 10" in failure for failure in failures)


def with_pond(level_m):
    pond = hm.Reservoir("pond", max_m3=3600, initial_m3=3600, level_m=level_m)
    return lake_plant([50, 50], {}).add(pond).water("pond -> lake")


@pytest.mark.parametrize("level_m", [99, {"points": [[0, 10], [3600, 99]]}])
def test_a_spillway_that_runs_uphill_is_refused(level_m):
    with pytest.raises(hm.InputError, match="pond -> lake: would climb from pond at 99 m to lake at 100 m"):
        with_pond(level_m).solve()


@pytest.mark.parametrize("level_m", [100, 101, None])
def test_a_spillway_may_be_level_or_have_no_level(level_m):
    result = with_pond(level_m).solve()
    assert (result.objective, result.warnings) == (pytest.approx(0.981 * 50), [])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (True, "turbine.initially_on: should be a number, not true"),
        (-1, "turbine.initially_on: should be greater than or equal to 0, not -1"),
        ([1, -1], "turbine.initially_on[1]: should be greater than or equal to 0, not -1"),
    ],
)
def test_a_field_of_a_number_or_a_list_reports_the_form_that_was_meant(value, message):
    with pytest.raises(hm.InputError) as raised:
        shifting(turbine={"initially_on": value})
    assert str(raised.value) == message


def test_a_list_that_is_too_short_says_so():
    with pytest.raises(hm.InputError, match=r"components: should have at least 2 items, not \['pump'\]$"):
        hm.Exclusive("shaft", components=["pump"])


def test_an_infeasible_plant_with_integers_and_a_moving_head_is_proved_so_early(monkeypatch):
    """At 1 MW and 100 m or more, the turbine passes at most 1.02 m³/s: 22,020 m³ in six hours, of 36,000."""
    from hydromod.solvers.methods import alternation as alternating

    polished, polish = [], alternating._Search._polish
    monkeypatch.setattr(alternating._Search, "_polish", lambda search, x: polished.append(search) or polish(search, x))
    lake = {"initial_m3": 36000, "final_m3": 0, "level_m": {"points": [[0, 100], [36000, 120]]}}
    with pytest.raises(hm.InfeasibleError):
        lake_plant([50] * 6, lake, {"max_mw": 1, "min_mw": 0.1, "max_m3s": 20}).solve(time_limit=30)
    assert polished.count(polished[0]) == 2  # the explanation has a search of its own


def test_a_market_is_one_meter_so_what_passes_through_it_pays_no_fee():
    """The farm reaches the pump only through the market: 10 MWh come back as 7.2 at 100."""
    plant = hm.Plant(hm.Time(steps=2))
    plant.add(hm.Wind("farm", available_mw=[10, 0]), hm.Market("spot", price=[20, 100], buy_fee_per_mwh=100))
    plant.add(hm.Pump("pump", max_mw=10, efficiency=0.8), hm.Turbine("turbine", max_mw=10, efficiency=0.9))
    plant.add(hm.EnergyReservoir("upper", max_mwh=20)).water("pump -> upper -> turbine")
    assert plant.power("farm -> spot -> pump", "turbine -> spot").solve().objective == pytest.approx(720)
