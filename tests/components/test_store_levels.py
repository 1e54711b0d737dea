"""Levels as they are measured, cycles under a ceiling that moves, and what a sized plant must leave."""

import pytest
from plants import shifting
from pytest import approx
from water_plants import G, column, refusal, release, solved

import hydromod as hm


def battery(price, **fields):
    cell = hm.Battery(
        "cell", **{"max_mw": 2, "max_mwh": 10, "charge_efficiency": 1, "discharge_efficiency": 1} | fields
    )
    return hm.Plant(hm.Time(steps=len(price))).add(cell, hm.Market("spot", price=price)).power("spot -> cell -> spot")


@pytest.mark.parametrize("how", [{}, {"window": "1h", "lookahead": "2h"}])
def test_a_store_may_start_below_its_minimum(how):
    """It buys 1 MWh at 50 to reach its floor and 2 at 20, and sells 2 at 100."""
    assert solved(battery([50, 20, 100], min_mwh=3, initial_mwh=2), **how).profit == approx(110)


@pytest.mark.parametrize("formulation", ["exact", "piecewise", "fixed"])
def test_so_may_a_lake_whose_head_moves(formulation):
    lake = {"min_m3": 39600, "inflow_m3s": 3, "level_m": {"points": [[0, 90], [1e6, 110]]}}
    result = solved(release([50], lake, {"min_mw": 0.1}), formulation=formulation, gap=1e-6)
    assert column(result, "turbine.flow_m3s") == approx([2])


def test_a_floor_out_of_reach_is_infeasible_by_name():
    with pytest.raises(hm.InfeasibleError, match="cell cannot meet min_mwh 5"):
        battery([50], min_mwh=5, initial_mwh=2).solve()


def test_a_rounding_error_above_the_maximum_is_the_maximum():
    """Even where the error is more than a solver would overlook, as it is in a large lake."""
    lake = {"max_m3": 2e10, "initial_m3": 2e10 + 100, "final_m3": 2e10 + 100, "inflow_m3s": 1}
    assert solved(release([50], lake)).profit == approx(50 * G * 90)
    assert "10.01 is above max_mwh 10" in refusal(battery([50], initial_mwh=10.01))


@pytest.mark.parametrize("how", [{}, {"window": "1h"}])
def test_cycles_count_against_the_highest_capacity_also_in_a_window(how):
    fields = {"max_mw": 5, "max_mwh": [10, 1, 1], "initial_mwh": 10, "max_cycles_per_day": 1}
    assert column(solved(battery([100, 100, 100], **fields), **how), "cell.cycles")[-1] == approx(1)


SIZE = {"size": {"max": 30, "cost_per_year": 8760}}


@pytest.mark.parametrize(
    ("upper", "size_mw"),
    [({}, 0), ({"final_min_mwh": 10}, 9), ({"final_mwh": 0}, 18), ({"final_value_per_mwh": 1}, 18)],
)
def test_what_a_store_starts_with_pays_for_no_size_unless_its_end_is_stated(upper, size_mw):
    plant = shifting(wind=[0], price=[50], upper={"initial_mwh": 20} | upper, turbine={"max_mw": SIZE})
    assert solved(plant).sizes == approx({"turbine.max_mw": size_mw})


def test_the_audit_holds_a_sized_plant_to_that():
    plant = shifting(wind=[0], price=[50], upper={"initial_mwh": 20, "final_mwh": 0}, turbine={"max_mw": SIZE})
    (failure,) = plant.replace({"upper.final_mwh": None}).audit(plant.solve().schedule).failures
    assert "upper: the final energy_mwh is 0, and should be at least 20" in failure


@pytest.mark.parametrize("errors", [{}, {"sd_mw": 1, "capacity_mw": 10}])
def test_a_size_is_chosen_on_the_actual_wind(errors):
    """The 8 MW that really come fill 6.4 MWh, and the forecast's 2 MW only 1.6."""
    plant = shifting(farm={"available_mw": {"forecast": [2, 0], "actual": [8, 0]}} | errors, upper={"max_mwh": SIZE})
    result = solved(plant)
    assert result.sizes == hm.two_stage(plant).sizes == approx({"upper.max_mwh": 6.4})
    assert plant.audit(result.schedule).passed


def test_scenarios_that_are_asked_for_are_drawn_around_the_forecast():
    farm = {"available_mw": {"forecast": [2, 0], "actual": [8, 0]}, "sd_mw": [1e-6, 0], "capacity_mw": 10}
    assert hm.two_stage(shifting(farm=farm, upper={"max_mwh": SIZE}), 3).sizes == approx({"upper.max_mwh": 1.6}, 1e-4)


def test_horns_rev_is_sized_on_its_history(shared):
    sizes = hm.two_stage(hm.load(shared / "data/operation/size_on_history.yaml")).sizes
    assert sizes["upper.max_mwh"] == approx(217, abs=0.5)
