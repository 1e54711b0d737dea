"""The audit catches a schedule that was tampered with, and one that belongs to a plant with other limits."""

import numpy as np
import pytest
from plants import random_plant, seller, shifting

import hydromod as hm

NOT_CHECKED = ("water_value", "units_on")  # a dual, and a count that is only descriptive without commitment


@pytest.mark.parametrize("seed", range(6))
def test_a_change_to_any_cell_is_caught(seed):
    plant = random_plant(seed)
    schedule = plant.solve().schedule
    assert plant.audit(schedule).passed
    step = np.random.default_rng(seed).integers(len(schedule))
    for name in (name for name in schedule if not name.endswith(NOT_CHECKED)):
        for change in (0.01, -0.01, np.nan):
            tampered = schedule.copy()
            tampered.loc[step, name] += change
            assert not plant.audit(tampered).passed, (name, change)


@pytest.mark.parametrize(
    ("change", "culprit"),
    [
        ({"farm.available_mw": [9, 0]}, "farm"),
        ({"farm.available_mw": [11, 0], "farm.curtailable": False}, "farm"),
        ({"pump.max_mw": 9}, "pump"),
        ({"pump.min_mw": 11, "pump.max_mw": 12}, "pump"),
        ({"pump.efficiency": 0.7}, "upper"),
        ({"turbine.max_mw": 7}, "turbine"),
        ({"turbine.efficiency": 0.8}, "upper"),
        ({"upper.max_mwh": 7}, "upper"),
        ({"upper.min_mwh": [0, 1]}, "upper"),
        ({"upper.initial_mwh": 1}, "upper"),
        ({"upper.final_mwh": 1}, "upper"),
        ({"upper.final_min_mwh": 1}, "upper"),
        ({"upper.loss_per_hour": 0.1}, "upper"),
        ({"upper.inflow_mw": 1}, "upper"),
        ({"spot.max_sell_mw": 7}, "spot"),
        ({"spot.price": [20, 99]}, "spot"),
        ({"spot.bid_mw": 1}, "spot"),
        ({"farm -> pump.max_mw": 9}, "farm -> pump"),
        ({"turbine -> spot.efficiency": 0.9}, "spot"),
    ],
)
def test_a_schedule_fails_against_a_plant_with_another_field(change, culprit):
    failures = shifting().replace(change).audit(shifting().solve().schedule).failures
    assert failures
    assert all(failure.startswith(f"{culprit}: ") for failure in failures)


@pytest.mark.parametrize(
    "rule",
    [
        hm.Exclusive("rule", components=["farm", "pump"]),
        hm.OutputBand("rule", component="spot", min_mw=1),
        hm.OutputBand("rule", component="spot", max_mw=7),
        hm.Ramp("rule", component="turbine", up_mw_per_hour=7),
        hm.Ramp("rule", component="pump", down_mw_per_hour=9),
        hm.Ramp("rule", component="pump", up_mw_per_hour=9, initial_mw=0),
        hm.Reserve("rule", turbine="turbine", up_mw=3),
        hm.Reserve("rule", pump="pump", down_mw=1),
        hm.Reserve("rule", reservoir="upper", energy_mwh=[0, 1]),
        hm.Reserve("rule", reservoir="upper", energy_mwh=[12.5, 0]),
    ],
)
def test_a_schedule_that_ignores_a_rule_fails_it(rule):
    failures = shifting(rule).audit(shifting().solve().schedule).failures
    assert failures
    assert all(failure.startswith("rule: ") for failure in failures)


def test_water_that_is_used_as_it_is_pumped_fails_its_rule():
    free = shifting(price=(100,), wind=(10,)).replace({"farm -> spot.max_mw": 0})
    schedule = free.solve().schedule
    assert (
        "lag: what turbine takes"
        in free.add(hm.StoredWaterOnly("lag", component="turbine")).audit(schedule).failures[0]
    )


def test_wind_beyond_the_quantile_fails_a_chance_rule():
    plant = seller(wind=[6], farm={"sd_mw": 1}, price=1)
    schedule = plant.solve().schedule
    assert (
        "farm: power_mw is 6"
        in plant.add(hm.Chance("firm", component="farm", confidence=0.9)).audit(schedule).failures[0]
    )


def test_a_reward_that_the_floor_does_not_back_is_caught():
    plant = seller(hm.OutputBand("band", component="spot", min_mw=4, reward_per_hour=100), wind=[9, 1], price=10)
    assert not plant.audit(plant.solve().schedule.assign(**{"band.alpha": 0.5})).passed


def test_a_bid_that_knows_its_scenario_is_caught():
    plant = seller(wind=[1], price=50, bid_mw="optimise", max_sell_mw=9, surplus_factor=0.5, deficit_factor=2)
    plant = plant.replace({"farm.available_mw": {"scenarios": [2, 4]}})
    schedules = plant.solve().scenario_schedules
    assert plant.audit(schedules).passed
    clairvoyant = schedules.assign(**{"spot.bid_mw": [2, 4], "spot.surplus_mw": 0, "spot.deficit_mw": 0})
    assert "spot.bid_mw differs between scenarios" in plant.audit(clairvoyant).failures[0]


def test_a_missing_column_or_row_is_named():
    schedule = shifting().solve().schedule
    assert "upper.energy_mwh" in shifting().audit(schedule.drop(columns="upper.energy_mwh")).failures[0]
    with pytest.raises(hm.InputError, match="1 rows, and the plant has 2 steps"):
        shifting().audit(schedule[:1])


def test_money_that_the_audit_does_not_find_fails_the_result():
    class Generous(hm.Market):
        def build(self, block, site):
            super().build(block, site)
            site.earn(lambda t: block.power_mw[t])

    plant = hm.Plant(hm.Time(steps=1)).add(hm.Wind("farm", available_mw=2), Generous("spot", price=10))
    result = plant.power("farm -> spot").solve()
    assert result.warnings == ["the audit failed: the schedule is worth 20, and the objective is 22"]
    assert result.summary()["audit"]["passed"] is False
