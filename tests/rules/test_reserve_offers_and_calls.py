"""Reserve by block, offers that are sold already, their shortfall, and calls. Every figure is worked out by hand."""

import re

import numpy as np
import pytest
from plants import random_plant, shifting

import hydromod as hm
from hydromod.model.problem import problem_of
from hydromod.model.solve import solve_case


def reserve(name="afrr", machines=("turbine",), duration="1h", up=None, down=None, **fields):
    prices = {"up_price_per_mw_hour": up, "down_price_per_mw_hour": down}
    return hm.ReserveMarket(name, machines=machines, duration=duration, **prices, **fields)


def store(*rules, price=(0,), wind=0, stored=50, **changes):
    upper = {"max_mwh": 100, "initial_mwh": stored} | changes.pop("upper", {})
    return shifting(*rules, wind=wind, price=price, upper=upper, **changes)


def solved(plant):
    result = plant.solve(gap=0)
    assert result.audit.passed, result.audit.failures
    return result


def column(result, name):
    return pytest.approx(result.schedule[name].tolist(), abs=1e-7)


WEAK_HOUR = {"price": [0] * 4, "turbine": {"max_mw": [10, 4, 10, 10]}}


def test_an_offer_is_level_over_its_block():
    result = solved(store(reserve(up=5, product="2h"), **WEAK_HOUR))
    assert column(result, "afrr.up_mw") == [4, 4, 10, 10]
    assert result.profit == pytest.approx(140)


def test_a_sold_offer_is_held_though_energy_pays_more():
    result = solved(store(reserve(up=5, up_mw=[3, 6], product="2h"), price=[50, 50]))
    assert column(result, "turbine.power_mw") == [7, 4]
    assert result.profit == pytest.approx(11 * 50 + 9 * 5)


def test_a_sold_offer_that_cannot_be_held_is_infeasible():
    with pytest.raises(hm.InfeasibleError, match="afrr cannot meet up_mw 6: it is missed by 2 at step 1"):
        store(reserve(up=5, up_mw=6), **WEAK_HOUR).solve()


@pytest.mark.parametrize("side", ["up", "down"])
def test_one_side_of_a_symmetric_offer_stands_for_both(side):
    result = solved(store(reserve(up=5, symmetric=True, **{f"{side}_mw": 3}), price=[-1]))
    assert result.schedule.loc[0, ["afrr.up_mw", "afrr.down_mw", "turbine.power_mw"]].tolist() == pytest.approx([3] * 3)


def test_open_steps_are_optimised_and_level_and_never_fall_short():
    rule = reserve(up=5, product="2h", shortfall_cost_per_mw_hour=0)
    case = store(rule, price=[0] * 4, turbine={"max_mw": [10, 4, 10, 7]}).case()
    result = solve_case(case.with_fields("afrr", up_mw=np.array([6, 6, np.nan, np.nan])))
    assert result.audit.passed, result.audit.failures
    assert column(result, "afrr.up_mw") == [6, 6, 7, 7]
    assert column(result, "afrr.up_shortfall_mw") == [0, 2, 0, 0]


def test_a_sold_offer_may_differ_by_scenario():
    assert solved(store(reserve(up=5, up_mw={"scenarios": [2, 6]}))).audit.outcomes == pytest.approx([10, 30])


def test_each_scenario_falls_short_on_its_own():
    rule = reserve(up=5, up_mw=6, shortfall_cost_per_mw_hour=1)
    assert solved(store(rule, turbine={"max_mw": {"scenarios": [10, 4]}})).audit.outcomes == pytest.approx([30, 18])


def test_a_shortfall_loses_its_price_pays_its_cost_and_is_reported():
    result = solved(store(reserve(up=5, up_mw=6, shortfall_cost_per_mw_hour=20), step="30min", **WEAK_HOUR))
    assert result.terms["afrr"] == pytest.approx({"up reserve": 60, "up reserve not held": -5, "shortfall cost": -20})
    assert result.audit.notes["reserve_shortfall_mwh"] == pytest.approx({"afrr": 1})
    when = result.case.time.label(1)
    assert f"afrr: 1 MW·h of the up reserve sold was not held, in 1 step, first at {when}" in result.warnings


def test_a_symmetric_shortfall_is_paid_once():
    # A turbine of 10 MW holds 5 MW each way.
    result = solved(store(reserve(up=5, down=2, symmetric=True, up_mw=8, shortfall_cost_per_mw_hour=20)))
    assert column(result, "afrr.up_shortfall_mw") == [3] == column(result, "afrr.down_shortfall_mw")
    assert result.profit == pytest.approx(5 * 7 - 3 * 20)
    assert result.audit.notes["reserve_shortfall_mwh"] == pytest.approx({"afrr": 3})


@pytest.mark.parametrize("price", [0, -5])
def test_a_shortfall_never_pays(price):
    result = solved(store(reserve(up=price, up_mw=6, shortfall_cost_per_mw_hour=0), **WEAK_HOUR))
    assert column(result, "afrr.up_shortfall_mw") == [0, 2, 0, 0]
    assert result.profit == pytest.approx(24 * price)


def test_half_a_call_runs_the_turbine_at_half_and_moves_water():
    result = solved(store(reserve(up=60, up_called=0.5, up_price_per_mwh=80), price=[50]))
    first = result.schedule.loc[0, ["afrr.up_mw", "afrr.called_mw", "turbine.power_mw", "upper.energy_mwh"]]
    assert first.tolist() == pytest.approx([10, 5, 5, 50 - 5 / 0.9])
    assert result.terms["afrr"] == pytest.approx({"up reserve": 600, "up energy": 400})
    assert result.profit == pytest.approx(1000)


def test_a_call_is_answered_by_the_machine_that_holds_it():
    # Wind could make up the energy for nothing, and the water is worth 90 for each MWh of power.
    result = solved(
        store(reserve(up=60, up_called=0.5), wind=20, upper={"final_value_per_mwh": 81}, pump={"max_mw": 0})
    )
    assert column(result, "turbine.power_mw") == [5]


def test_a_down_call_pumps_and_pays_the_markets_price_by_default():
    result = solved(
        store(
            reserve(machines=["pump"], down=30, down_called=0.25),
            price=[40],
            stored=0,
            buys=True,
            turbine={"max_mw": 0},
        )
    )
    assert result.schedule.loc[0, ["pump.power_mw", "afrr.called_mw"]].tolist() == pytest.approx([2.5, -2.5])
    assert result.terms["afrr"] == pytest.approx({"down reserve": 300, "down energy": -100})
    assert result.profit == pytest.approx(200)


def test_a_down_call_leaves_the_baseline_within_the_rating():
    # The baseline is 10 MW, of which 4 are called off. Those cost 4·20, and the baseline earns 10·50.
    result = solved(store(reserve(down=30, down_called=0.4, down_price_per_mwh=20), price=[50]))
    assert column(result, "turbine.power_mw") == [6]
    assert result.profit == pytest.approx(300 + 500 - 80)


def test_the_lines_must_carry_the_baseline():
    # Only 4 MW of wind could feed the pump if it were not called off.
    result = solved(store(reserve(machines=["pump"], up=30, up_called=1), wind=4, turbine={"max_mw": 0}))
    assert column(result, "afrr.up_mw") == [4]


def test_a_minimum_load_holds_for_the_baseline():
    result = solved(store(reserve(up=60, up_called=0.5), turbine={"min_mw": 4}))
    assert result.schedule.loc[0, ["afrr.up_mw", "turbine.power_mw"]].tolist() == pytest.approx([6, 7])


def test_one_markets_call_does_not_use_anothers_headroom():
    rules = reserve("fcr", up=70, max_up_mw=4), reserve(up=60, up_called=0.5)
    for ordered in (rules, rules[::-1]):
        first = solved(store(*ordered)).schedule.loc[0, ["fcr.up_mw", "afrr.up_mw", "turbine.power_mw"]]
        assert first.tolist() == pytest.approx([4, 6, 3])


@pytest.mark.parametrize("called", [0.5, 1])
def test_a_call_covers_the_losses_of_the_line(called):
    plant = store(reserve(up=60, up_called=called)).replace({"turbine -> spot.efficiency": 0.8})
    assert column(solved(plant), "afrr.up_mw") == [8]


@pytest.mark.parametrize("limit", ["spot.max_sell_mw", "turbine -> spot.max_mw"])
def test_limits_on_the_way_hold_from_the_baseline(limit):
    assert column(solved(store(reserve(up=60, up_called=0.5)).replace({limit: 7})), "afrr.up_mw") == [7]
    assert column(solved(store(reserve(down=60, down_called=0.5)).replace({limit: 7})), "afrr.down_mw") == [7]


def test_a_flow_limit_holds_from_the_baseline():
    # 1 m³/s gives 1 MW.
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Reservoir("lake", max_m3=1e6, initial_m3=5e5, level_m=100), hm.River("sea")
    )
    plant.add(hm.Turbine("turbine", max_mw=50, max_m3s=12, mw_per_m3s_per_m=0.01), hm.Market("spot", price=0))
    result = solved(plant.add(reserve(up=1, up_called=0.25)).power("turbine -> spot").water("lake -> turbine -> sea"))
    assert result.schedule.loc[0, ["afrr.up_mw", "turbine.flow_m3s"]].tolist() == pytest.approx([12, 3])


def test_a_call_that_is_not_held_is_a_deficit():
    rule = reserve(up=5, up_mw=10, up_called=0.5, up_price_per_mwh=80, shortfall_cost_per_mw_hour=0)
    result = solved(store(rule, stored=0, spot={"bid_mw": 0, "surplus_price": 0, "deficit_price": 200}))
    assert column(result, "spot.deficit_mw") == [5]
    assert result.profit == pytest.approx(5 * 80 - 5 * 200)


@pytest.mark.parametrize("seed", range(6))
def test_no_offer_is_infeasible_where_it_may_fall_short(seed):
    plant, random = random_plant(seed), np.random.default_rng(seed)
    called = {f"{side}_called": random.random(plant.case().time.steps) / 2 for side in ("up", "down")}
    machines, sold = ["pump 0", "turbine 0"], {"up_mw": 7, "shortfall_cost_per_mw_hour": 3}
    plant.add(reserve("fcr", machines, up=4, symmetric=True, **sold))
    plant.add(reserve(machines=machines, up=9, down=7, **called, **sold))
    result = solved(plant)
    assert plant.solve(gap=0, model=plant.to_pyomo()).objective == pytest.approx(result.objective, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"afrr.up_mw": [4, 3]}, "up_mw, within its product, is 3"),
        ({"afrr.called_mw": 1}, "called_mw is 1 .* should be 5"),
        ({"turbine.power_mw": 4}, "without the call, turbine's power is -1"),
        ({"turbine.power_mw": 6}, "under a full up call, turbine's power is 11"),
        ({"afrr.turbine -> spot.baseline_flow_mw": 1}, "without the call, the change on turbine's lines"),
        ({"afrr.up_shortfall_mw": 1}, "up_shortfall_mw is 1 .* at most 0"),
    ],
)
def test_the_audit_finds_a_schedule_that_was_changed(changes, message):
    plant = store(reserve(up=60, up_called=0.5, product="2h", shortfall_cost_per_mw_hour=0), price=[0, 0])
    assert re.search(message, "\n".join(plant.audit(plant.solve().schedule.assign(**changes)).failures))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"up_mw": 5, "max_up_mw": 4}, "up_mw: 5 is above max_up_mw"),
        ({"up_mw": 5, "max_down_mw": 4, "symmetric": True}, "up_mw: 5 is above max_down_mw"),
        ({"up_mw": 5, "down_mw": 4, "symmetric": True}, "down_mw: 4 differs from up_mw"),
        ({"down_mw": 1}, "down_mw: needs a down_price_per_mw_hour"),
        ({"down_called": 0.1}, "down_called: needs a down_price_per_mw_hour"),
        ({"up_called": 1.5}, "up_called: 1.5 is above 1"),
        (
            {"up_called": 0.6, "down_called": 0.6, "symmetric": True},
            "down_called: 1.2 is its sum with up_called, which is above 1",
        ),
        ({"up_called": -0.5}, "up_called.* at least 0"),
        ({"product": "90min"}, "whole number of steps"),
    ],
)
def test_contradictions_are_refused(fields, message):
    with pytest.raises(hm.InputError, match=message):
        store(reserve(up=1, **fields)).case()


@pytest.mark.parametrize("seed", range(6))
def test_lines_that_cannot_bind_are_left_out_and_change_nothing(seed):
    random = np.random.default_rng(seed)
    price, wind, up, down = random.normal(30, 40, 8), *random.uniform(0, 20, (3, 8))
    machines, called = ["pump", "turbine", "battery"], {"up_called": random.random(8)} if seed % 2 else {}
    plant = store(price=price, wind=wind, buys=True, spot={"max_sell_mw": 18, "max_buy_mw": 9})
    plant.add(hm.Battery("battery", max_mw=3, max_mwh=6, charge_efficiency=0.9, discharge_efficiency=0.9))
    plant.add(reserve("fcr", machines[1:], "15min", up=25, symmetric=True, max_up_mw=4))
    plant.add(reserve(machines=machines, up=up, down=down if seed % 3 else None, **called))
    limited = plant.power("spot -> battery -> spot").replace({"turbine -> spot.max_mw": 999})
    assert solved(plant).objective == pytest.approx(solved(limited).objective)
    assert problem_of(plant.case()).program.gain.size < problem_of(limited.case()).program.gain.size
