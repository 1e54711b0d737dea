"""Products, auctions and a single imbalance price in a solve, against hand calculations."""

import re

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from traded import history, traded_plant

import hydromod as hm
from hydromod.plant.instance_file.schema import json_schema

BALANCED = {"imbalance_price": 0, "imbalance_penalty_per_mwh": 100, "max_sell_mw": 20}


def farm(wind_mw, time=None, scenarios=None, **market):
    plant = hm.Plant(time or hm.Time(steps=np.size(market["price"])), scenarios=scenarios)
    return plant.add(hm.Wind("farm", available_mw=wind_mw), hm.Market("spot", **market)).power("farm -> spot")


def test_the_penalty_counts_from_the_latest_auction_and_the_real_price_settles():
    """3 MW lack. The last auction that was held cleared at 70 in the first hour, and at 60 in the second."""
    auctions = {"a": {"price": 60, "trade_mw": 1}, "b": {"price": [70, None], "trade_mw": 0}}
    market = {"imbalance_price": 40, "imbalance_penalty_per_mwh": 5, "imbalance_slope_per_mw": 2}
    result = farm(6, price=[50, 50], bid_mw=8, auctions=auctions, **market).solve()
    assert result.profit == approx(2 * (400 + 60 - 3 * 40 - 2 * 9))
    assert result.objective == approx(2 * (400 + 60 - 2 * 9) - 3 * 75 - 3 * 65)
    assert list(result.schedule["spot.position_mw"]) == approx([9, 9])


def test_a_fee_and_a_limit_hold_either_way():
    auctions = {"a": {"price": 60, "fee_per_mwh": 2, "max_mw": 3}}
    result = farm([2, 12], price=[50, 50], bid_mw=7, auctions=auctions, **BALANCED).solve()
    assert list(result.schedule["spot.a.trade_mw"]) == approx([-3, 3])
    assert result.objective == approx(700 - 6 * 2 - 2 * 160)  # the last 2 MW of wind are curtailed


@pytest.mark.parametrize("in_pyomo", [False, True])
def test_trades_that_cancel_stop_at_the_positions_limits_and_are_warned_of(in_pyomo):
    """Sell all 20 MW at 50, buy them back at 40, and sell the wind at 45."""
    plant = farm(6, price=50, bid_mw="optimise", auctions={"a": {"price": 40}, "b.&": {"price": 45}}, **BALANCED)
    plant = plant.replace({"farm.capacity_mw": 30})
    result = plant.solve(model=plant.to_pyomo() if in_pyomo else None)
    assert (result.objective, result.audit.passed) == (approx(1000 - 800 + 270), True)
    assert any("cancel each other" in warning and "20 MW" in warning for warning in result.warnings)


def test_mending_a_given_bid_is_no_cancelling_trade():
    assert not farm(6, price=50, bid_mw=10, auctions={"a": {"price": 40}}, **BALANCED).solve().warnings


def test_with_no_limit_cancelling_trades_are_named():
    with pytest.raises(hm.InputError, match=r"spot.max_sell_mw, which bounds its position"):
        farm(6, price=50, bid_mw="optimise", auctions={"a": {"price": 40}}, speculate=True).solve()


def test_with_no_bid_the_auctions_are_left_out():
    result = farm(6, price=50, auctions={"a": {"price": 90}}).solve()
    assert (result.objective, "leaves its auctions out" in result.warnings[0]) == (approx(300), True)


def test_an_auction_delivers_from_its_first_delivery_and_never_before_its_results():
    auctions = {"a": {"price": 60, "first_delivery": "22:00"}, "b": {"price": 70, "gate": "D 22:00"}}
    time = hm.Time(steps=4, start="2025-01-01 21:00")
    plant = farm(6, time, price=50, bid_mw=0, auctions=auctions, **BALANCED)
    schedule = plant.solve().schedule
    assert (list(schedule["spot.a.trade_mw"]), list(schedule["spot.b.trade_mw"])) == ([0, 6, 0, 0], [0, 0, 6, 0])


def test_a_given_trade_lapses_in_a_gap_with_a_warning():
    result = farm(6, price=[50, 50], bid_mw=4, auctions={"a": {"price": [None, 60], "trade_mw": 2}}, **BALANCED).solve()
    assert (list(result.schedule["spot.a.trade_mw"]), "lapses" in result.warnings[0]) == ([0, 2], True)


@pytest.mark.parametrize(
    ("start", "step", "product", "lengths"),
    [
        ("2025-10-26 00:00", "30min", "1h", [2] * 5),  # the repeated hour is two products
        ("2025-10-26 00:00", "1h", "4h", [5, 4]),
        ("2025-10-26 00:00", "1h", "2h", [2, 3, 2]),
        ("2025-03-30 00:00", "1h", "4h", [3, 4]),
        ("2025-06-01 18:00", "1h", "5h", [2, 4, 5]),
        (None, "6h", "18h", [3, 3, 1]),
    ],
)
def test_products_follow_the_local_clock(start, step, product, lengths):
    """A deficit is so dear that each product bids its least wind, which is its first."""
    wind_mw, time = np.arange(1.0, sum(lengths) + 1), hm.Time(steps=sum(lengths), step=step, start=start, zone="CET")
    plant = farm(wind_mw, time, price=50, bid_mw="optimise", product=product, surplus_price=40, deficit_price=900)
    firsts = np.cumsum([1, *lengths[:-1]]).repeat(lengths)
    assert list(plant.solve().schedule["spot.bid_mw"]) == approx(firsts)
    rolled = plant.solve(window=step)
    assert (list(rolled.schedule["spot.bid_mw"]), rolled.audit.passed) == (approx(firsts), True)


def test_the_audit_finds_orders_that_break_a_rule():
    auctions = {"a": {"price": [None, 60, 60, 60], "product": "2h", "max_mw": 5}}
    plant = farm(6, price=[50] * 4, bid_mw="optimise", product="2h", auctions=auctions, **BALANCED)
    schedule = plant.solve().schedule
    for column, step, value, cause in (
        ("bid_mw", 0, 5, "within its product"),
        ("a.trade_mw", 1, 1, "a.trade_mw is 1"),
        ("a.trade_mw", 3, 4, "within its product"),
        ("a.trade_mw", 2, -30, "the position after a"),
        ("position_mw", 2, 1, "position_mw"),
    ):
        changed = schedule.copy()
        changed.loc[step, f"spot.{column}"] = value
        assert cause in str(plant.audit(changed).failures)


def test_trades_are_common_to_all_scenarios_in_a_two_stage_bid():
    """4 MW or 10 blow. Each MW sold above 4 earns 60, and costs 160 or forgoes nothing with equal chance."""
    auctions = {"a": {"price": {"scenarios": [[60, 60], [60, None]]}}}
    plant = farm({"scenarios": [4, 10]}, price=[50, 50], bid_mw=0, auctions=auctions, **BALANCED)
    study = hm.two_stage(plant)
    assert (list(study.bids["spot.a.trade_mw"]), study.objective, study.audit_passed) == (
        approx([4, 0]),
        approx(240),
        True,
    )
    assert study.vss == approx(240 - (7 * 60 - 0.5 * 3 * 160))


def test_a_bid_curve_is_level_over_its_product():
    fields = {"bid_mw": "optimise", "product": "2h", "bid_curve": {"prices": [0, 60]}, **BALANCED}
    plant = farm({"scenarios": [[3, 5], [8, 9]]}, hm.Time(steps=2), price={"scenarios": [20, 70]}, **fields)
    schedule = plant.replace({"spot.imbalance_penalty_per_mwh": 200}).solve().schedule
    assert (list(schedule["spot.bid_at_0_mw"]), list(schedule["spot.bid_at_60_mw"])) == (approx([3, 3]), approx([8, 8]))


def test_solve_uses_the_latest_update():
    wind = {"forecast": 1, "updates": {"D 08:00": 3, "d - 1 18:00": 2}, "actual": 4}
    assert farm(wind, price=10).solve().objective == approx(30)


@pytest.mark.parametrize(
    ("surplus", "deficit", "speculate", "warns"),
    [
        ([70, 20, 40], [70, 20, 60], False, True),
        ([70, 20, 40], [70, 20, 60], True, False),
        ([50, 50, 40], [50, 50, 50], False, False),
    ],
)
def test_two_prices_that_are_mostly_one_name_the_new_fields(surplus, deficit, speculate, warns):
    plant = farm(6, price=[50] * 3, bid_mw=6, surplus_price=surplus, deficit_price=deficit, speculate=speculate)
    assert ("imbalance_penalty_per_mwh" in str(plant.solve().warnings)) == warns


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"imbalance_price": 1, "imbalance_penalty_per_mwh": 1, "speculate": True}, "speculate: give this or"),
        ({"imbalance_price": 1, "speculate": True, "surplus_factor": 1}, "give this or surplus_factor"),
        ({"gate": "D 10:00"}, "gate: is for a whole day"),
        ({"gate": "noon"}, "such as D-1 15:00"),
        ({"product": "90min"}, "whole number of steps of 1h"),
        ({"auctions": {"a": {"price": 1, "gate": "D-1 11:00"}}}, "a.gate: D-1 11:00 should come after the bid's"),
        ({"auctions": {"a": {"price": 1, "gate": "D 10:00", "first_delivery": "9:00"}}}, "09:00 is before the gate"),
        ({"auctions": {"a": {"price": 1, "trade_mw": 3, "max_mw": 2}}}, "beyond max_mw"),
        ({"auctions": {"a": {"price": 1, "trade_mw": -7}}}, "takes the position to -1 MW"),
        ({"auctions": {"a": {"price": 1, "fee": 1}}}, "auctions.a.fee: unknown field"),
        ({"auctions": {"a": {"price": [1, 2]}}}, "auctions.a.price: has 2 values for 1 steps"),
        ({"auctions": {"a": {"price": 1, "max_mw": [None]}}}, "should be a number"),
        ({"price": {"forecast": 1, "updates": {"08:00": 2}}}, "updates: should be a local time"),
        ({"price": {"forecast": {"scenarios": [1, 2]}, "updates": {"D 08:00": 2}}}, "scenarios"),
    ],
)
def test_bad_fields_are_refused_by_name(fields, cause):
    with pytest.raises(hm.InputError, match=cause):
        farm(6, hm.Time(steps=1), **{"price": 50, "bid_mw": 6} | fields).solve()


def test_a_traded_plant_and_its_result_are_saved_whole(tmp_path):
    data = history(1)
    data["ida1"][5:9] = np.nan
    data["ida2"] = pd.Series(data["ida1"], pd.date_range("2025-03-03", periods=48, freq="30min", tz="Europe/Berlin"))
    plant = traded_plant(data, reserves=True, bid_mw="optimise")
    result, copy = plant.solve(), hm.load(path := plant.save(tmp_path / "plant.yaml"))
    jsonschema.validate(yaml.safe_load(path.read_text()), json_schema())
    assert copy == plant
    reopened = hm.load_result(result.save(tmp_path / "result"))
    assert (reopened.audit.passed, reopened.audit.objective) == (True, approx(result.objective))


def test_monte_carlo_samples_are_worth_what_each_is_alone():
    auctions = {"a": {"price": [None, 60], "trade_mw": [0, 1]}}
    plant = farm(6, price=[50, 50], bid_mw=5, auctions=auctions, **BALANCED | {"imbalance_penalty_per_mwh": 10})
    study = hm.montecarlo(plant.replace({"farm.sd_mw": 1e-9}), 20)
    assert (list(study.tables["runs"]["objective"]), study.audit_passed) == (approx([560 + 40] * 20), True)


@pytest.mark.parametrize(("last", "warned"), [(40, []), (np.nan, ["1 of 3 steps have no value"])])
def test_only_a_gap_in_the_steps_that_an_auction_delivers_is_warned_of(last, warned):
    price = pd.Series([np.nan, 40, last], pd.date_range("2025-01-01 11:00", periods=3, freq="h", tz="UTC"))
    time, auctions = hm.Time(start="2025-01-01 11:00", steps=3), {"a": {"price": price, "first_delivery": "12:00"}}
    result = farm(6, time, price=50, bid_mw=6, auctions=auctions, **BALANCED).solve()
    assert re.findall(r"\d of 3 steps have no value", " ".join(result.warnings)) == warned
