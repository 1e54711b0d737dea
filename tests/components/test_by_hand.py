"""Each block against a case that was worked by hand."""

import numpy as np
import pytest
from plants import seller, shifting
from pytest import approx

import hydromod as hm


def solved(plant, **options):
    result = plant.solve(gap=1e-9, **options)
    assert result.audit.passed, result.audit.failures
    return result


def column(result, name):
    return list(result.schedule[name])


def test_wind_is_shifted_to_the_dear_hour():
    result = solved(shifting())
    assert (result.objective, result.status, result.problem_class) == (approx(720), "optimal", "LP")
    assert column(result, "upper.energy_mwh") == approx([8, 0])
    assert column(result, "upper.water_value") == approx([90, 90])
    assert result.terms == {"spot": {"energy": approx(720)}}


@pytest.mark.parametrize(("step", "repeats"), [("1h", 1), ("15min", 4), ("20min", 3)])
def test_the_step_length_changes_nothing(step, repeats):
    wind, price = np.repeat([10, 0], repeats), np.repeat([20, 100], repeats)
    result = solved(shifting(wind=wind, price=price, step=step, pump={"cost_per_mwh": 2}, farm={"cost_per_mwh": 1}))
    assert result.objective == approx(720 - 20 - 10)
    assert column(result, "upper.water_value") == approx([90] * 2 * repeats)


def test_a_plant_too_long_to_compile_in_one_piece_earns_each_days_gain():
    result = solved(shifting(wind=np.tile([10, 0], 2500), price=np.tile([20, 100], 2500)))
    assert result.objective == approx(2500 * 720)


def test_the_loss_compounds_by_the_hour():
    plant = shifting(wind=0, price=(0, 100), step="2h", upper={"initial_mwh": 10, "loss_per_hour": 0.1})
    assert solved(plant).objective == approx(10 * 0.9**4 * 0.9 * 100)


def test_a_cyclic_store_chooses_its_start():
    assert solved(shifting(wind=(0, 10), price=(100, 20), upper={"cyclic": True})).objective == approx(720)


def test_what_is_left_is_in_the_objective_and_not_in_the_profit():
    result = solved(shifting(wind=0, price=(50, 100), upper={"initial_mwh": 15, "final_value_per_mwh": 60}))
    assert (result.profit, result.objective) == (approx(1000), approx(1000 + 60 * (15 - 10 / 0.9)))


def test_inflow_that_cannot_be_used_is_spilled():
    result = solved(shifting(wind=0, upper={"inflow_mw": 40, "final_mwh": 20}))
    assert sum(column(result, "upper.spill_mw")) == approx(80 - 20 - 20 / 0.9)


def test_a_line_limits_what_enters_it():
    plant = shifting(wind=(20, 0), price=(50, 50)).replace({"farm -> spot.max_mw": 10, "farm->spot.efficiency": 0.95})
    assert solved(plant).objective == approx(50 * (9.5 + 7.2))


def test_a_power_curve_is_zero_outside_its_points():
    plant = hm.Plant(hm.Time(steps=4)).add(hm.Market("spot", price=10))
    plant.add(hm.Wind("farm", speed_ms=[2, 7.5, 25, 25.1], count=3, power_curve=[[3, 0], [12, 2], [25, 2]]))
    assert column(solved(plant.power("farm -> spot")), "farm.power_mw") == approx([0, 3, 6, 0])


@pytest.mark.parametrize(("curtailable", "right"), [(True, 150), (False, 100)])
def test_wind_at_a_negative_price(curtailable, right):
    assert solved(seller(wind=[5, 5], farm={"curtailable": curtailable}, price=[-10, 30])).objective == approx(right)


def test_a_load_pays_for_what_is_unserved():
    plant = hm.Plant(hm.Time(steps=2, step="30min")).add(hm.Solar("sun", available_mw=[5, 1]))
    plant.add(hm.Load("town", demand_mw=4, unserved_cost_per_mwh=100)).power("sun -> town")
    result = solved(plant)
    assert (result.objective, column(result, "town.unserved_mw")) == (approx(-150), approx([0, 3]))


def test_imbalances_stay_linear_where_their_prices_do_not_cross():
    result = solved(seller(wind=[8, 2], price=50, bid_mw=5, surplus_factor=0.6, deficit_factor=1.2))
    assert result.problem_class == "LP"
    assert result.terms["spot"] == approx({"energy": 500, "surplus": 90, "deficit": -180})


def test_only_the_steps_with_crossing_prices_get_a_binary():
    plant = seller(
        wind=[8, 8, 8], price=[50, -20, 50], bid_mw=5, surplus_price=[70, -12, 1], deficit_price=[40, -23, 99]
    )
    result = solved(plant)
    assert result.objective == approx((250 + 3 * 70) + (-100 + 5 * 23) + (250 + 3))
    assert list(plant.to_pyomo().spot.has_deficit_mw) == [0, 1]


def test_crossing_prices_need_no_binary_where_the_plant_is_always_short():
    result = solved(seller(wind=[3], price=50, bid_mw=5, surplus_price=70, deficit_price=40))
    assert (result.objective, result.problem_class) == (approx(250 - 80), "LP")


def test_a_premium_has_its_floor_and_cap():
    result = solved(seller(wind=[1, 1, 1], price=[20, 50, 95], premium={"per_mwh": 30, "floor": 75, "cap": 90}))
    assert (result.objective, result.problem_class) == (approx(75 + 80 + 90), "LP")


def test_buying_pays_the_fee():
    result = solved(shifting(wind=0, buys=True, spot={"buy_fee_per_mwh": 5}))
    assert (result.objective, result.problem_class) == (approx(720 - 250), "LP")


def two_way(price, wind=4, farm=None, efficiency=1.0, **market):
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Wind("farm", available_mw=wind, **farm or {}), hm.Bus("grid"))
    plant.add(hm.Market("spot", price=price, **market)).power("farm -> grid")
    return plant.power("grid -> spot", "spot -> grid", efficiency=efficiency)


def test_a_market_never_buys_and_sells_at_once():
    result = solved(two_way(50, premium={"per_mwh": 30}))
    assert (result.objective, column(result, "spot -> grid.flow_mw")) == (approx(320), [0])


def test_lossy_lines_do_not_burn_power_at_a_negative_price():
    assert solved(two_way(-50, efficiency=0.9)).objective == approx(0)


def test_lossy_lines_do_not_burn_wind_that_has_nowhere_to_go():
    with pytest.raises(hm.InfeasibleError, match="farm"):
        two_way(50, farm={"curtailable": False}, efficiency=0.9, max_sell_mw=1).solve()


def test_a_big_m_that_cannot_be_derived_is_asked_for():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("north", price=60))
    plant.add(hm.Market("south", price=50, bid_mw=5, surplus_price=55, deficit_price=40)).power("north -> south")
    with pytest.raises(hm.InputError, match=r"south: needs max_sell_mw"):
        plant.solve()
    assert solved(plant.replace({"north -> south.max_mw": 8})).objective == approx(250 - 5 * 40)


def test_machines_that_run_together_warn_and_an_exclusive_rule_stops_them():
    fields = {"wind": 0, "price": (-100,), "buys": True, "upper": {"initial_mwh": 20}}
    burning = solved(shifting(**fields))
    assert burning.objective == approx(100 * (10 - 7.2))
    assert "exclusive" in burning.warnings[0]
    one_shaft = solved(shifting(hm.Exclusive("shaft", components=["pump", "turbine"]), **fields))
    assert (one_shaft.objective, one_shaft.problem_class, one_shaft.warnings) == (approx(0), "MILP", [])


def test_an_exclusive_rule_covers_a_market_that_buys():
    plant = shifting(hm.Exclusive("either", components=["farm", "spot"]), wind=(4, 0), buys=True)
    assert solved(plant).objective == approx(720 - 200)  # it buys all 10 MW, and leaves its own 4


@pytest.mark.parametrize(
    ("farm", "confidence", "right"),
    [
        ({"quantiles_mw": {0.05: 2, 0.25: 4, 0.5: 6}}, 0.85, 3),
        ({"quantiles_mw": {0.05: 2, 0.5: 6}}, 0.95, 2),
        ({"sd_mw": 2}, 0.95, 6 - 2 * 1.6448536),
        ({"sd_mw": 5}, 0.95, 0),
        ({"sd_mw": 5, "capacity_mw": 7}, 0.05, 7),
    ],
)
def test_a_chance_rule_takes_the_quantile(farm, confidence, right):
    plant = seller(hm.Chance("firm", component="farm", confidence=confidence), wind=[6], farm=farm, price=1)
    assert solved(plant).objective == approx(right)


@pytest.mark.parametrize(("initial", "right"), [({"initial_mw": 0}, [2, 4, 3]), ({}, [10, 8, 3])])
def test_a_ramp_is_per_hour(initial, right):
    ramp = hm.Ramp("slow", component="spot", up_mw_per_hour=4, down_mw_per_hour=10, **initial)
    assert column(solved(seller(ramp, wind=[10, 10, 3], step="30min", price=10)), "spot.power_mw") == approx(right)


def test_a_reward_buys_as_much_of_the_floor_as_the_wind_allows():
    band = hm.OutputBand("band", component="spot", min_mw=4, max_mw=6, reward_per_hour=100)
    result = solved(seller(band, wind=[9, 1], price=10))
    assert (result.profit, result.objective, column(result, "band.alpha")) == (
        approx(70),
        approx(120),
        approx([0.25] * 2),
    )


def test_a_reserve_keeps_headroom():
    names = {"turbine": "turbine", "pump": "pump", "reservoir": "upper"}
    for margins, right in (({"up_mw": 6}, 4), ({"down_mw": 5}, 3.6 + 1.8), ({"energy_mwh": 2}, 7.2)):
        result = solved(shifting(hm.Reserve("cover", **names, **margins), upper={"initial_mwh": 2}))
        assert column(result, "turbine.power_mw")[1] == approx(right)


def test_a_rating_that_a_reserve_holds_back_is_among_the_costly_limits():
    limits = solved(shifting(hm.Reserve("cover", pump="pump", down_mw=5))).limits
    assert {(limit.part, limit.field): limit.gain_per_unit for limit in limits} == approx(
        {("pump", "max_mw"): 72 - 20, ("cover", "down_mw"): 72 - 20}
    )


def test_water_pumped_in_a_step_waits_for_the_next():
    plant = shifting(hm.StoredWaterOnly("lag", component="turbine"), price=(100,), wind=(20,), upper={"initial_mwh": 1})
    assert solved(plant.replace({"farm -> spot.max_mw": 0})).objective == approx(90)


def test_the_costliest_limit_comes_first_with_its_gain():
    result = solved(shifting(wind=(30, 0), pump={"count": 2, "max_mw": 5}))
    assert result.limits[0] == ("pump", "max_mw", 1, approx(2 * (72 - 20)), approx(0.1 * (72 - 20)))


def test_a_users_model_is_solved_again_where_it_burns_wind_and_is_left_as_it_was():
    plant = two_way(50, farm={"curtailable": False}, efficiency=0.9, max_sell_mw=1)
    model = plant.to_pyomo()
    rows = model.nconstraints()
    with pytest.raises(hm.InfeasibleError, match="farm"):
        plant.solve(model=model)
    assert model.nconstraints() == rows
