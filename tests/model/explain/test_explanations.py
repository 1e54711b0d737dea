import pyomo.environ as pyo
import pytest
from plants import seller, shifting

import hydromod as hm


def why(plant, error=hm.InfeasibleError, **options):
    with pytest.raises(error) as raised:
        plant.solve(**options)
    return str(raised.value)


def island(demand_mw, *sources):
    plant = hm.Plant(hm.Time(steps=len(demand_mw), start="2025-03-01 00:00", zone="Europe/Madrid"))
    plant.add(hm.Load("town", demand_mw=demand_mw), *sources)
    return plant.power(*(f"{source.name} -> town" for source in sources))


def test_a_final_level_out_of_reach_says_what_can_be_reached_and_what_stops_it():
    plant = shifting(wind=(12, 3), upper={"final_mwh": 15}).replace({"time.start": "2025-03-01 22:00"})
    message = why(plant)  # 0.8 · (10 + 3)
    assert "upper cannot reach final_mwh 15: at most 10.4 can be stored by 2025-03-02 00:00" in message
    assert "pump.max_mw at 2025-03-01 22:00" in message
    assert "farm.available_mw at 2025-03-01 23:00" in message
    assert "turbine" not in message


def test_a_store_that_cannot_be_emptied_says_what_is_left():
    message = why(shifting(upper={"initial_mwh": 20, "final_mwh": 0}, turbine={"max_mw": 4.5}))
    assert "at least 10 is left by the end" in message
    assert "turbine.max_mw in 2 steps" in message


def test_a_load_names_the_hour_and_the_shortfall():
    message = why(island([4, 4, 4], hm.Wind("farm", available_mw=[5, 3, 1.5])))
    assert "town cannot meet demand_mw 4: it is missed by 1 in 2 steps, first at 2025-03-01 01:00" in message
    assert "2.5 at worst" in message
    assert "farm.available_mw" in message


def test_a_store_runs_out_when_it_really_would():
    plant = island([4, 4, 4], hm.Turbine("turbine", max_mw=9, efficiency=1))
    message = why(plant.add(hm.EnergyReservoir("upper", max_mwh=20, initial_mwh=9)).water("upper -> turbine"))
    assert "missed by 3 at 2025-03-01 02:00" in message
    assert "upper.initial_mwh 9" in message
    assert "upper is empty" in message


def test_a_conflict_that_only_whole_units_cause_names_their_least_output():
    message = why(island([3, 1], hm.Thermal("diesel", max_mw=5, min_mw=2)))
    assert "town cannot meet demand_mw 1: it is missed by 1 at 2025-03-01 01:00" in message
    assert "diesel.min_mw" in message


def test_wind_with_nowhere_to_go():
    message = why(seller(wind=[3, 9], farm={"curtailable": False}, price=10, max_sell_mw=5))
    assert "farm is not curtailable, and gives more than the plant can take: by 4 at step 1" in message
    assert "spot.max_sell_mw at step 1" in message


def test_real_water_is_reported_in_cubic_metres():
    plant = hm.Plant(hm.Time(steps=2))
    plant.add(hm.Reservoir("lake", max_m3=2e8, initial_m3=1e7, final_min_m3=1.01e7, inflow_m3s=10), hm.River("sea"))
    message = why(plant.water("lake -> sea", min_m3s=5))
    assert "lake cannot reach final_min_m3 10100000: at most 10036000 can be stored" in message
    assert "lake -> sea.min_m3s" in message


def test_a_lake_with_no_spillway_overflows():
    plant = hm.Plant(hm.Time(steps=2))
    plant.add(hm.Reservoir("lake", max_m3=5e4, initial_m3=0, inflow_m3s=10), hm.River("sea"))
    message = why(plant.water("lake -> sea", max_m3s=1))
    assert "max_m3" in message
    assert "max_m3s" in message


def test_a_flow_that_drains_the_lake_is_blamed_before_the_final_level():
    plant = hm.Plant(hm.Time(steps=2))
    plant.add(hm.Reservoir("lake", max_m3=1e5, initial_m3=36000, final_min_m3=36000, inflow_m3s=1), hm.River("sea"))
    first, second, *_ = why(plant.water("lake -> sea", min_m3s=8)).splitlines()
    assert first == "lake -> sea cannot meet min_m3s 8: it is missed by 4 at step 1"  # 2·8 − 2·1 − 10
    assert second == "That is after giving up: lake.final_min_m3"


def test_a_withdrawal_of_more_than_there_is():
    plant = hm.Plant(hm.Time(steps=2, step="2h"))
    plant.add(hm.Reservoir("lake", max_m3=1e5, initial_m3=10000, inflow_m3s=-1), hm.River("sea"))
    assert "lake runs dry: it lacks 4400 m³ at step 1" in why(plant.water("lake -> sea"))


def test_a_pump_too_small_for_a_moving_head_is_named():
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Reservoir("lake", max_m3=1e5, initial_m3=0, final_m3=1e5, level_m={"points": [[0, 100], [1e5, 110]]}),
        hm.River("sea", level_m=0),
        hm.Pump("pump", max_mw=1, efficiency=0.9),
        hm.Turbine("turbine", max_mw=1, efficiency=0.9),
        hm.Market("spot", price=10),
    )
    message = why(plant.water("sea -> pump -> lake -> turbine -> sea").power("turbine -> spot -> pump"))
    assert "pump.max_mw" in message
    assert "turbine" not in message


def test_the_scenario_at_fault_is_named():
    plant = island([4], hm.Wind("farm", available_mw={"scenarios": [5, 3]}))
    assert "in scenario 1, town cannot meet demand_mw 4: it is missed by 1" in why(plant)


def test_a_constraint_of_the_users_is_named():
    plant = shifting()
    model = plant.to_pyomo()
    model.promise = pyo.Constraint(expr=model.spot.power_mw[1] >= 9)
    assert "your constraint promise cannot hold: it is missed by 1.8" in why(plant, model=model)


def test_a_rule_is_named():
    message = why(seller(hm.OutputBand("band", component="spot", min_mw=4), wind=[5, 1], price=10))
    assert "band cannot meet min_mw 4: it is missed by 3 at step 1" in message


def test_a_rule_with_no_limit_of_its_own_is_named():
    plant = shifting(
        hm.StoredWaterOnly("lag", component="turbine"), hm.OutputBand("band", component="turbine", min_mw=1)
    )
    assert "the rule lag at step 0" in why(plant)


def test_a_spinning_reserve_is_in_the_way_once_with_all_its_steps():
    battery = hm.Battery("battery", max_mw=1, max_mwh=1, initial_mwh=0.5, charge_efficiency=0.9, discharge_efficiency=1)
    plant = island([4, 5, 4.5], hm.Thermal("diesel", max_mw=5, cost_per_mwh=100), battery).power("diesel -> battery")
    in_the_way = why(plant.add(hm.Reserve("spin", machines=["diesel", "battery"], up_mw=3))).partition("In the way")[2]
    assert in_the_way.count("spin") == 1
    assert "the rule spin in 3 steps, first at 2025-03-01 00:00" in in_the_way


def test_trade_between_two_markets_names_the_missing_limits():
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Market("north", price=[60, 10]), hm.Market("south", price=50))
    message = why(plant.power("north -> south"), hm.InputError)
    assert "without limit, first at step 1" in message
    assert all(limit in message for limit in ("north.max_buy_mw", "south.max_sell_mw", "max_mw on north -> south"))


def test_an_endless_bid_names_the_missing_limit():
    plant = seller(wind=[5], price=50, bid_mw="optimise", surplus_price=30, deficit_price=40, speculate=True)
    message = why(plant, hm.InputError)
    assert "spot.max_sell_mw" in message


def test_an_endless_variable_of_the_users_is_named():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("north", price=10), hm.Market("south", price=10, max_sell_mw=1))
    plant.power("north -> south")
    model = plant.to_pyomo()
    model.bonus = pyo.Var()
    model.objective.expr += model.bonus
    assert "a bound on your variable bonus" in why(plant, hm.InputError, model=model)
