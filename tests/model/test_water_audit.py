"""The audit catches a schedule that was changed, or that belongs to a plant with other physics."""

from functools import cache

import pytest
from water_plants import release, solved

import hydromod as hm
from hydromod.model.audit import audit_schedule


@cache
def result_of(name):
    return solved(hm.load(name), gap=1e-4)


@pytest.mark.parametrize("name", ["cascade", "reversible_unit"])
def test_a_change_to_any_column_of_the_water_is_caught(name):
    result = result_of(name)
    checked = [it for it in result.columns if it.endswith(("_m3", "_m3s", "_m", "power_mw"))]
    assert len(checked) > 12
    for column in checked:
        for step in (0, 3, -1):
            values = result.columns[column].copy()
            values[step] += 10 if column.endswith("_m3") else 0.01
            assert not audit_schedule(result.case, {**result.columns, column: values}).passed, (column, step)


@pytest.mark.parametrize(
    "name, changes, words",
    [
        ("cascade", {"high_plant -> pond.delay": "1h"}, "pond: the change of volume_m3"),
        ("cascade", {"lake -> pond.min_m3s": 2}, "lake -> pond: flow_m3s"),
        ("cascade", {"lake.head_at": "end"}, "high_plant: power_mw"),
        ("cascade", {"low_plant.tailwater_rise_m_per_m3s": 0.05}, "low_plant: power_mw"),
        ("cascade", {"low_plant.max_m3s": 34}, "low_plant: flow_m3s"),
        ("cascade", {"pond.final_min_m3": 210000}, "pond: the final volume_m3"),
        ("reversible_unit", {"turbine.count": 2, "turbine.min_m3s": 31}, "turbine: flow_m3s"),
        ("reversible_unit", {"turbine.efficiency": 0.9}, "turbine: power_mw"),
        ("reversible_unit", {"turbine.min_up": "6h"}, "for min_up"),
        ("reversible_unit", {"pump.min_down": "6h"}, "for min_down"),
        ("reversible_unit", {"upper.max_m3": 1.3e6}, "upper: volume_m3"),
    ],
)
def test_a_schedule_fails_on_a_plant_that_it_does_not_fit(name, changes, words):
    assert words in " ".join(hm.load(name, changes).audit(result_of(name).schedule).failures)


def test_the_units_on_must_give_the_efficiency():
    turbine = {"efficiency": {"points": [[0, 0.5], [10, 0.9], [20, 0.8]]}, "max_m3s": 20, "count": 3}
    plant = release([50], {"initial_m3": 72000}, turbine)
    assert "turbine: power_mw" in plant.audit(solved(plant).schedule.assign(**{"turbine.units_on": 3})).failures[0]


@pytest.mark.parametrize("formulation", ["fixed", "piecewise"])
def test_an_approximation_is_held_to_its_own_law(formulation):
    result = solved(release([50, 60], turbine={"friction_m_per_m3s2": 0.1, "max_m3s": 8}), formulation=formulation)
    richer = {name: 1.02 * values if name.endswith("_mw") else values for name, values in result.columns.items()}
    assert [failure.split(":")[0] for failure in audit_schedule(result.case, richer).failures] == ["turbine"]
