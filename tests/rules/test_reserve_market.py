import re

import pytest
from plants import random_plant, shifting

import hydromod as hm


def reserve(name="afrr", machines=("turbine",), duration="1h", up=None, down=None, **fields):
    prices = {"up_price_per_mw_hour": up, "down_price_per_mw_hour": down}
    return hm.ReserveMarket(name, machines=machines, duration=duration, **prices, **fields)


def solved(plant):
    result = plant.solve()
    assert result.audit.passed, result.audit.failures
    return result


def one_hour(*rules, wind=0, price=50, stored=100, **changes):
    upper = {"max_mwh": 100, "initial_mwh": stored} | changes.pop("upper", {})
    return shifting(*rules, wind=[wind], price=[price], upper=upper, **changes)


@pytest.mark.parametrize(("up", "sold", "held"), [(49, 10, 0), (51, 0, 10)])
def test_a_turbine_sells_whichever_pays_more(up, sold, held):
    result = solved(one_hour(reserve(up=up)))
    assert result.schedule.loc[0, ["turbine.power_mw", "afrr.up_mw"]].tolist() == pytest.approx([sold, held])
    assert result.profit == pytest.approx(50 * sold + up * held)


@pytest.mark.parametrize("step", ["15min", "1h"])
def test_up_reserve_is_backed_by_water_for_its_duration(step):
    # 8 MWh give 7.2 MWh of power, which is 3.6 MW for two hours.
    result = solved(one_hour(reserve(up=10, duration="2h"), price=0, stored=8, step=step))
    assert result.schedule["afrr.up_mw"].tolist() == pytest.approx([3.6])
    assert result.terms["afrr"]["up reserve"] == pytest.approx(36 * result.case.time.hours)


def test_water_pumped_during_a_step_does_not_back_that_step():
    result = solved(shifting(reserve(up=10), wind=[10, 0], price=[0, 0]))
    assert result.schedule["afrr.up_mw"].tolist() == pytest.approx([0, 7.2])


def test_down_reserve_needs_room_in_the_store_and_wind_for_the_pump():
    # The turbine could make room by the step's end, but at its start there are only 4 MWh: 5 MW of pumping.
    nearly_full = one_hour(reserve(machines=["pump"], down=5), wind=20, stored=96, price=0)
    assert solved(nearly_full).objective == pytest.approx(25)
    idle = {"turbine": {"max_mw": 0}}
    assert solved(one_hour(reserve(machines=["pump"], down=5), wind=3, stored=0, **idle)).objective == pytest.approx(
        165
    )


def test_the_line_to_the_market_must_carry_a_call():
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Wind("farm", available_mw=8), hm.Thermal("gas", max_mw=10, cost_per_mwh=99)
    )
    plant.add(hm.Bus("grid"), hm.Market("spot", price=50), reserve(machines=["gas"], up=10))
    plant.power("farm -> grid", "gas -> grid").power("grid -> spot", max_mw=12)
    assert solved(plant).schedule["afrr.up_mw"].tolist() == pytest.approx([4])
    assert solved(plant.replace({"spot.max_sell_mw": 9})).schedule["afrr.up_mw"].tolist() == pytest.approx([1])
    assert solved(plant.replace({"grid -> spot.efficiency": 0.5})).schedule["afrr.up_mw"].tolist() == pytest.approx([2])


def test_a_unit_with_a_minimum_counts_only_while_it_runs():
    # It runs at 7, so that 3 MW are free both ways: 7·(−1) + 3·(10 + 10).
    plant = one_hour(reserve(up=10, down=10, symmetric=True), price=-1, stored=50, turbine={"min_mw": 4})
    assert solved(plant).objective == pytest.approx(53)
    assert solved(plant.replace({"spot.price": -9})).objective == pytest.approx(0)


def test_headroom_and_water_are_never_sold_twice():
    two = reserve("fast", up=60, max_up_mw=3), reserve("slow", up=55, duration="2h")
    held = hm.Reserve("kept", turbine="turbine", up_mw=1)
    assert solved(one_hour(*two, held)).objective == pytest.approx(3 * 60 + 6 * 55)
    assert solved(one_hour(*two, price=0, stored=10)).objective == pytest.approx(3 * 60 + 3 * 55)


def test_an_offer_holds_in_every_scenario():
    plant = one_hour(reserve(up=80), turbine={"max_mw": {"scenarios": [10, 4]}})
    assert solved(plant).audit.outcomes == pytest.approx([320 + 300, 320])


def real_water(*rules, **turbine):
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Reservoir("lake", max_m3=1e6, initial_m3=36000, level_m=100), hm.River("sea")
    )
    plant.add(hm.Turbine("turbine", max_mw=50, mw_per_m3s_per_m=0.01, **turbine), hm.Market("spot", price=0), *rules)
    return plant.power("turbine -> spot").water("lake -> turbine -> sea")


def test_real_water_backs_reserve_at_its_head():
    # 1 m³/s gives 1 MW, and the lake holds 20 m³/s for half an hour.
    assert solved(real_water(reserve(up=1, duration="30min"))).objective == pytest.approx(20)
    assert solved(real_water(reserve(up=1, duration="30min"), max_m3s=12)).objective == pytest.approx(12)


def test_with_friction_the_offer_is_one_that_the_water_can_meet():
    plant = real_water(reserve(up=1, duration="30min"), max_m3s=30, friction_m_per_m3s2=0.01)
    assert 14 < solved(plant).objective <= 0.01 * 20 * (100 - 0.01 * 20**2)


@pytest.mark.parametrize("seed", range(10))
def test_arrays_and_pyomo_agree_and_reserve_never_lowers_the_objective(seed):
    plant = random_plant(seed)
    without = plant.solve(gap=0).objective
    plant.add(reserve(machines=["pump 0", "turbine 0"], up=9, down=7))
    result = plant.solve(gap=0)
    assert result.audit.passed, result.audit.failures
    assert result.objective >= without - 1e-6
    assert plant.solve(gap=0, model=plant.to_pyomo()).objective == pytest.approx(result.objective, abs=1e-5)


@pytest.mark.parametrize("path", ["turbine.max_mw", "pump.max_mw", "upper.max_mwh", "grid -> spot.max_mw"])
def test_what_a_limit_costs_includes_the_reserve_that_it_holds_back(path):
    values = {"turbine.max_mw": 11.3, "pump.max_mw": 9.7, "upper.max_mwh": 41.9, "grid -> spot.max_mw": 29.6}
    plant = hm.load("reserves", values)
    result = plant.solve()
    (limit,) = (each for each in result.limits if f"{each.part}.{each.field}" == path)
    gain = plant.replace({path: values[path] + 1e-3}).solve().objective - result.objective
    assert limit.gain_per_unit == pytest.approx(gain / 1e-3, rel=1e-4)


def test_reserve_is_sized_with_the_store():
    size = {"max_mwh": {"size": {"max": 100, "cost_per_year": 8760}}, "initial_mwh": 0}
    result = solved(one_hour(reserve(machines=["pump"], down=5), wind=20, upper=size, turbine={"max_mw": 0}))
    assert result.sizes == pytest.approx({"upper.max_mwh": 8})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"afrr.up_mw": 4}, "up_mw is 4 .* at most 3.6"),
        ({"afrr.up_mw": 4, "afrr.turbine.up_mw": 4, "afrr.turbine -> spot.up_flow_mw": 4}, "takes from upper is 8.88"),
        ({"afrr.turbine.up_mw": 11}, "turbine's power is 11"),
        ({"afrr.turbine -> spot.up_flow_mw": 1}, "what reaches spot is 1"),
    ],
)
def test_the_audit_refuses_an_offer_that_is_not_backed(changes, message):
    plant = one_hour(reserve(up=10, duration="2h"), price=0, stored=8)
    assert re.search(message, "\n".join(plant.audit(plant.solve().schedule.assign(**changes)).failures))


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (one_hour(reserve()), "needs up_price_per_mw_hour"),
        (one_hour(reserve(up=1, max_down_mw=3)), "needs a down_price_per_mw_hour"),
        (one_hour(reserve(up=1, machines=["farm"])), "'farm' is a wind, and should be a machine"),
        (one_hour(reserve(up=1, machines=["pump", "pump"])), "named twice"),
        (one_hour(reserve(up=1), hm.Market("other", price=1)).power("farm -> other"), "the plant has 2 markets"),
        (real_water(reserve(up=1), max_m3s=90, friction_m_per_m3s2=0.01), "more water does not always give"),
        (real_water(reserve(up=1), friction_m_per_m3s2=0.01), "more water does not always give"),
    ],
)
def test_bad_input_is_refused_with_its_cause(plant, message):
    with pytest.raises(hm.InputError, match=message):
        plant.case()
