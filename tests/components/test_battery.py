"""A battery against figures worked by hand, and against a pump, a store and a turbine."""

import re

import numpy as np
import pytest

import hydromod as hm

FIELDS = {"max_mw": 10, "max_mwh": 20, "charge_efficiency": 0.8, "discharge_efficiency": 0.9}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def trader(price, *rules, time=None, **fields):
    """As it stands, 10 MWh that are bought come back as 7.2."""
    plant = hm.Plant(hm.Time(steps=len(price), **time or {}))
    plant.add(hm.Battery("battery", **FIELDS | fields), hm.Market("spot", price=price), *rules)
    return plant.power("spot -> battery -> spot")


def solved(plant, **options):
    result = plant.solve(gap=0, **options)
    assert result.audit.passed, result.audit.failures
    return result


def column(result, name):
    return pytest.approx(result.schedule[name].tolist(), abs=1e-6)


def test_it_buys_low_and_sells_high():
    result = solved(trader([20, 100], wear_cost_per_mwh=5))
    assert column(result, "battery.power_mw") == [10, -7.2]
    assert column(result, "battery.charge_mw") == [10, 0]
    assert column(result, "battery.discharge_mw") == [0, 7.2]
    assert column(result, "battery.energy_mwh") == [8, 0]
    assert column(result, "battery.water_value") == [0.9 * 95] * 2
    assert result.terms["battery"] == pytest.approx({"wear": -36})
    assert (result.profit, result.problem_class) == (pytest.approx(720 - 200 - 36), "LP")


def test_wear_stops_a_trade_that_does_not_cover_it():
    assert solved(trader([20, 100], wear_cost_per_mwh=73)).profit == 0
    assert solved(trader([20, 100], wear_cost_per_mwh=72)).profit == pytest.approx(7.2 * 28 - 200)


@pytest.mark.parametrize("seed", range(8))
def test_it_earns_what_a_reversible_pumped_store_earns(seed):
    random = np.random.default_rng(seed)
    price, wind, rating = random.normal(20, 60, 16), random.uniform(0, 20, 16), random.uniform(4, 10, 16)
    ends = [{"cyclic": True}, {"initial_mwh": 5, "final_mwh": 7}, {"initial_mwh": 9, "final_value_per_mwh": 30}]
    store = {"max_mwh": 12, "min_mwh": 1, "loss_per_hour": 0.02, **ends[seed % 3]}

    def plant(*parts):
        farm = hm.Wind("farm", available_mw=wind, curtailable=bool(seed % 2))
        market = hm.Market("spot", price=price, max_sell_mw=19)
        return hm.Plant(hm.Time(steps=16, step="30min")).add(farm, market, *parts).power("farm -> spot")

    battery = plant(hm.Battery("battery", **FIELDS | store | {"max_mw": rating}, wear_cost_per_mwh=3))
    battery.power("farm -> battery", "spot -> battery -> spot")
    pumped = plant(
        hm.Pump("pump", max_mw=rating, efficiency=0.8),
        hm.EnergyReservoir("upper", **store),
        hm.Turbine("turbine", max_mw=rating, efficiency=0.9, cost_per_mwh=3),
        hm.Exclusive("shaft", components=["pump", "turbine"]),
    )
    pumped.power("farm -> pump", "spot -> pump", "turbine -> spot").water("pump -> upper -> turbine")
    assert solved(battery).objective == pytest.approx(solved(pumped).objective)
    assert solved(battery, model=battery.to_pyomo()).objective == pytest.approx(solved(pumped).objective)


def test_a_full_battery_burns_nothing_at_a_negative_price():
    assert solved(trader([-100], initial_mwh=20)).profit == 0


@pytest.mark.parametrize(("price", "problem_class"), [(-12, "LP"), (-13, "MILP")])
def test_only_a_price_that_covers_the_wear_needs_a_binary(price, problem_class):
    # Burning takes 1/0.72 − 1 MWh for each that leaves, which pays for 5 of wear below −12.86.
    assert solved(trader([price], initial_mwh=20, wear_cost_per_mwh=5)).problem_class == problem_class


def behind_the_battery(**farm):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Wind("farm", available_mw=4, **farm), hm.Market("spot", price=50))
    return plant.add(hm.Battery("battery", **FIELDS)).power("farm -> battery -> spot")


@pytest.mark.parametrize("in_pyomo", [False, True])
def test_power_cannot_pass_through_it(in_pyomo):
    plant = behind_the_battery()
    assert solved(plant, model=plant.to_pyomo() if in_pyomo else None).profit == pytest.approx(4 * 0.72 * 50)


def test_it_does_not_burn_wind_that_cannot_be_curtailed():
    plant = behind_the_battery(curtailable=False).replace({"battery.max_mwh": 4})
    with pytest.raises(hm.InfeasibleError, match="battery"):
        plant.solve()


@pytest.mark.parametrize("in_pyomo", [False, True])
def test_it_needs_no_line_that_charges_it(in_pyomo):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Battery("battery", **FIELDS, initial_mwh=10, max_cycles_per_day=1))
    plant.add(hm.Market("spot", price=[-5, 50]), reserve(up=1, down=1, up_called=0)).power("battery -> spot")
    # In the first hour it holds 9 MW up. In the second it sells 9 MW, and so holds 9 MW down.
    assert solved(plant, model=plant.to_pyomo() if in_pyomo else None).profit == pytest.approx(9 + 450 + 9)


def test_cycles_count_what_is_drawn_from_the_store():
    # Half a cycle is 10 MWh from the store: 9 are sold, and 12.5 bought.
    result = solved(trader([10, 10, 100, 100], max_cycles_per_day=0.5))
    assert result.profit == pytest.approx(900 - 125)
    assert result.schedule["battery.cycles"].iloc[-1] == pytest.approx(0.5)
    (limit,) = (each for each in result.limits if each.field == "max_cycles_per_day")
    assert limit.gain_per_unit == pytest.approx(2 * (900 - 125))


def cycling(steps, **time):
    """Each cycle earns 100, and could be made in any two steps."""
    return trader([0, 100] * (steps // 2), time=time, **LOSSLESS, max_mw=1, max_mwh=1, max_cycles_per_day=2)


@pytest.mark.parametrize(
    ("start", "steps", "days"),
    [(None, 48, 2), (None, 52, 3), ("2025-06-01 20:00", 8, 2), ("2025-10-26", 24, 1), ("2025-03-30", 28, 2)],
)
@pytest.mark.parametrize("window", [None, "4h", "10h"])
def test_each_local_day_has_its_cycles_however_it_is_cut(start, steps, days, window):
    plant = cycling(steps, start=start, zone="Europe/Berlin")
    assert solved(plant, window=window).profit == pytest.approx(200 * days)


def test_the_25th_hour_is_part_of_its_day():
    price = [0, 100] * 11 + [0, 0, 100, 100]
    plant = cycling(26, start="2025-10-26", zone="Europe/Berlin").replace({"spot.price": price})
    assert solved(plant).profit == pytest.approx(300)
    assert solved(plant.replace({"spot.price": [*price[:-1], 0]})).profit == pytest.approx(200)


def test_the_first_day_may_have_had_cycles_already():
    plant = cycling(8, start="2025-06-01 20:00").replace({"battery.initial_cycles": 1.5})
    assert solved(plant).profit == pytest.approx(250)


def test_a_step_of_two_days_has_the_cycles_of_both():
    plant = trader([0, 100], time={"step": "48h"}, **LOSSLESS, max_cycles_per_day=0.25)
    assert solved(plant).profit == pytest.approx(1000)


def size(most, cost_per_hour):
    return {"size": {"max": most, "cost_per_year": 8760 * cost_per_hour}}


def test_its_power_and_its_energy_are_sized():
    plant = trader([20, 100], max_mw=size(50, 1), max_mwh=size(99, 2)).replace({"spot.max_buy_mw": 10})
    result = solved(plant)
    assert result.sizes == pytest.approx({"battery.max_mw": 10, "battery.max_mwh": 8})
    assert result.terms["battery"] == pytest.approx({"power size": -20, "size": -32})
    limited = solved(plant.replace({"battery.max_cycles_per_day": 0.5}))
    assert limited.sizes == pytest.approx({"battery.max_mw": 10, "battery.max_mwh": 16})


def test_a_size_is_common_to_all_scenarios():
    # A MW earns 52 in one scenario of two, and costs 2·20.
    plant = trader([20, 100], max_mw=size(5, 20)).replace({"spot.price": {"scenarios": [[20, 100], [20, 20]]}})
    assert solved(plant).sizes == pytest.approx({"battery.max_mw": 0})
    assert solved(plant.replace({"battery.max_mw": size(5, 10)})).audit.outcomes == pytest.approx([160, -100])


def reserve(up=None, down=None, duration="1h", machines=("battery",), **fields):
    prices = {"up_price_per_mw_hour": up, "down_price_per_mw_hour": down}
    return hm.ReserveMarket("afrr", machines=machines, duration=duration, **prices, **fields)


@pytest.mark.parametrize("line_mw", [None, 99])
@pytest.mark.parametrize(("side", "power_mw"), [("up", 10), ("down", -10)])
def test_reserve_has_the_full_swing(side, power_mw, line_mw):
    plant = trader([0], reserve(**{side: 5}), initial_mwh=50, max_mwh=100).replace({"battery -> spot.max_mw": line_mw})
    assert solved(plant).schedule.loc[0, [f"afrr.{side}_mw", "battery.power_mw"]].tolist() == pytest.approx(
        [20, power_mw]
    )


def test_reserve_needs_energy_and_room_for_its_duration():
    # 8 MWh give 3.6 MW for two hours, and 12 MWh of room take 7.5 MW.
    result = solved(trader([0], reserve(up=5, down=5, duration="2h"), initial_mwh=8))
    assert result.schedule.loc[0, ["afrr.up_mw", "afrr.down_mw"]].tolist() == pytest.approx([3.6, 7.5])


def test_a_call_discharges_it_and_wears_it():
    rule = reserve(up=20, up_called=0.5, up_price_per_mwh=80, up_mw=10)
    plant = trader([0], rule, initial_mwh=20, wear_cost_per_mwh=2).replace({"spot.max_buy_mw": 0})
    result = solved(plant)
    assert column(result, "battery.discharge_mw") == [5]
    assert result.profit == pytest.approx(200 + 400 - 10)


def test_anothers_call_cannot_pass_through_it():
    plant = trader([0], hm.Thermal("gas", max_mw=5), reserve(up=5, machines=["gas"])).power("gas -> battery")
    plant = plant.replace({"spot.max_buy_mw": 0})  # or the gas could take the place of what is bought to charge it
    result = solved(plant)
    assert result.profit == 0
    passing = {
        f"afrr.{it}": 3 for it in ("up_mw", "gas.up_mw", "gas -> battery.up_flow_mw", "battery -> spot.up_flow_mw")
    }
    assert "the power into battery is 3" in plant.audit(result.schedule.assign(**passing)).failures[0]


def test_a_ramp_limits_its_swing():
    # From charging P to discharging 0.72·P is a fall of 8.6 MW at most.
    result = solved(trader([20, 100], hm.Ramp("slow", component="battery", down_mw_per_hour=8.6)))
    assert column(result, "battery.power_mw") == [5, -3.6]


def test_an_exclusive_rule_holds_it_both_ways():
    gas, rule = hm.Thermal("gas", max_mw=1), hm.Exclusive("one", components=["battery", "gas"])
    assert solved(trader([20, 100], gas, rule).power("gas -> spot")).profit == pytest.approx(520)


def test_cuts_value_what_is_left_in_it():
    rule = hm.EndValue("later", cuts=[{"per_mwh": {"battery": 50}}, {"constant": 200}])
    assert solved(trader([20], rule)).objective == pytest.approx(200 - 5 * 20)


def test_windows_charge_in_time_for_a_final_level():
    result = solved(trader([10, 20, 30, 40], final_mwh=20), window="1h", end_values=False)
    assert column(result, "battery.charge_mw") == [0, 5, 10, 10]


def test_end_values_carry_energy_to_a_later_window():
    assert solved(trader([20, 100]), window="1h", end_values=True).profit == pytest.approx(520)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"battery.energy_mwh": [9, 1]}, "energy_mwh is 9 .* should be 8"),
        ({"battery.charge_mw": [10, 1]}, "the lesser of charge_mw and discharge_mw is 1"),
        ({"battery.power_mw": [11, -7.2]}, "power_mw is 11 .* at most 10"),
        ({"battery.discharge_mw": [0, 9]}, "count of cycles is 0.5 .* at most 0.4"),
    ],
)
def test_the_audit_finds_a_schedule_that_was_changed(changes, message):
    plant = trader([20, 100], max_cycles_per_day=0.4)
    assert re.search(message, "\n".join(plant.audit(plant.solve().schedule.assign(**changes)).failures))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"initial_mwh": 21}, "21 is above max_mwh 20"),
        ({"initial_cycles": 1}, "needs max_cycles_per_day"),
        ({"initial_cycles": 2, "max_cycles_per_day": 1}, "2 is above max_cycles_per_day 1"),
        ({"initial_cycles": 1, "max_cycles_per_day": 1}, "the first step begins a day"),
        ({"wear_cost_per_mwh": -1}, "at least 0"),
        ({"charge_efficiency": 90}, "charge_efficiency"),
    ],
)
def test_bad_input_is_refused(fields, message):
    with pytest.raises(hm.InputError, match=message):
        trader([1], **fields).case()


def test_its_page_shows_its_ratings_and_its_content():
    html = solved(trader([20, 100])).page().html()
    assert "battery, 10 MW, 20 MWh" in html and "Stored" in html
