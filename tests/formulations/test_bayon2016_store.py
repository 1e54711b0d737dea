"""Bayón's study on a user's pumped store, which it carries from day to day."""

import numpy as np
import pytest
from own_plants import own_plant, weather
from pytest import approx

import hydromod as hm
from hydromod.formulations.bayon2016 import published, reproduce, sell_or_pump

# The store holds 16 MWh. It takes 20 MWh of wind at up to 4 MW, and gives 14.4 back at up to 4 MW.
EVENING_PEAK = np.array([10.0] * 20 + [100.0, 101.0, 102.0, 103.0])
PEAK_RELEASE = 2.4 * 100 + 4 * (101 + 102 + 103)


def test_a_full_store_refills_only_as_it_releases():
    """Day 1 fills it at 10. Day 2 finds it full until the peak, in which the pump then runs as room is made."""
    found = reproduce(own_plant("mwh", 5, np.tile(EVENING_PEAK, 2)))
    refill_mw = np.array([2.4 / 0.72, 4, 4, 4])
    assert list(found.tables["schedule"]["wind_mw"]) == approx([4] * 5 + [0] * 39 + list(refill_mw))
    [row] = found.details["break_even"]
    assert row["perfect_forecast_profit"] == approx(200 + refill_mw @ EVENING_PEAK[20:])
    assert row["pumping_profit"] == approx(PEAK_RELEASE + 0.72 * refill_mw.sum() * 103 - (3.04 * 2 + 4))
    assert found.warnings == []


@pytest.mark.parametrize("unit", ["mwh", "battery"])
def test_a_store_that_cannot_run_both_ways_does_not_pump_while_it_generates(unit):
    plant = own_plant(unit, 5, np.tile(EVENING_PEAK, 2))
    if unit == "mwh":
        plant.add(hm.Exclusive("shaft", components=["pump", "turbine"]))
    choice = sell_or_pump(plant)
    assert (choice.perfect_profit, choice.pumping_profit, choice.warnings) == (approx(200), approx(PEAK_RELEASE), [])


def test_water_is_sold_at_the_next_days_prices_and_waits_while_they_are_negative():
    wind_mw, price = np.repeat([5, 0, 0], 24), np.repeat([10.0, -5.0, 30.0], 24)
    choice = sell_or_pump(own_plant("mwh", wind_mw, price))
    assert [day.profit for day in choice.releases] == approx([0, 14.4 * 30, 0], abs=1e-6)


def test_outages_and_a_lower_ceiling_count_in_their_own_steps():
    """Tomorrow's ceiling of 8 MWh takes 10 of wind, once the pump is back. 7.2 come out, but not in the last hour."""
    plant = own_plant("mwh", np.repeat([5, 0], 24), np.tile(EVENING_PEAK, 2))
    limits = {"pump.max_mw": [0] * 2 + [4] * 46, "turbine.available": [1] * 47 + [0]}
    choice = sell_or_pump(plant.replace(limits | {"upper.max_mwh": [16] * 24 + [8] * 24}))
    assert list(choice.wind_mw[:6]) == approx([0, 0, 4, 4, 2, 0])
    assert (choice.pumping_profit, choice.warnings) == (approx(4 * 102 + 3.2 * 101), [])


@pytest.mark.parametrize("pump_factor", [1.0, 1 / 0.72, 2.0])
def test_the_store_stays_within_its_limits(pump_factor):
    wind, price = weather(5)
    wind, price = {key: mw[:-5] for key, mw in wind.items()}, price[:-5]
    table = reproduce(own_plant("mwh", wind, price), pump_factors=[pump_factor]).tables["schedule"]
    pumped_mw, turbine_mw = np.pad(table["wind_mw"], (0, 24)), np.pad(table.iloc[:, -1], (24, 0))
    level_mwh = np.cumsum(pumped_mw / pump_factor - turbine_mw) / 0.9
    assert (level_mwh.min(), level_mwh.max(), level_mwh[-1]) == approx((0, 16, 0), abs=1e-6)
    assert list(table["next_day_price"][:-24]) == approx(price[24:])


def test_on_the_shipped_history_pumping_loses_as_it_does_in_a_backtest():
    plant = hm.load("backtest")
    choice, test = sell_or_pump(plant), hm.backtest(plant, paper="bayon2016")[-1]
    assert test.profit < test.wind_alone_profit
    assert choice.pumping_profit < choice.perfect_profit
    assert choice.warnings == []  # 30 MW of wind and 12 of turbine are within its max_sell_mw


def test_the_papers_lake_keeps_what_a_day_could_not_release():
    """At 10 MW the turbine gives 240 MWh a day, which is about half of what the first day's wind has pumped."""
    plant, price = hm.load("bayon2016", {"turbine.max_mw": 10}), np.full(48, 50.0)
    choice = sell_or_pump([*published.WIND_MW, *[0] * 24], price, plant)
    assert choice.releases[0].profit == approx(240 * 50)
    released_m3 = [3600 * day.schedule["turbine.flow_m3s"].sum() for day in choice.releases]
    assert sum(released_m3) == approx(2.021669e7, rel=1e-5)  # what table 5's wind lifts


def test_imbalance_prices_of_a_hydro_plant_are_used():
    """10 MW for a day, at 50. A surplus earns 40 and a deficit costs 80."""
    plant = hm.load("bayon2016", {"spot.price": 50, "spot.surplus_price": 40, "spot.deficit_price": 80})
    choice = sell_or_pump([10] * 24, [50] * 24, plant)
    assert choice.error_costs == approx({"surplus": 240 * 10, "deficit": 240 * 30})


def test_imbalance_prices_cost_the_same_where_the_price_is_negative():
    """20 MWh are pumped, at prices of either sign. A surplus loses 5 on each, and a deficit 7."""
    price = np.array([-30.0, 20.0] * 12)
    changes = {"spot.surplus_factor": None, "spot.deficit_factor": None}
    changes |= {"spot.surplus_price": price - 5, "spot.deficit_price": price + 7}
    costs = sell_or_pump(own_plant("mwh", 5, price).replace(changes)).error_costs
    assert costs == approx({"surplus": 100, "deficit": 140})
