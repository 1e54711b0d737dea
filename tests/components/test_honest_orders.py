"""Without `speculate`, no order is made to be missed."""

import numpy as np
import pytest
from plants import random_plant, seller, shifting
from pytest import approx
from water_plants import column, refusal, solved

import hydromod as hm
from hydromod.cli import main

WIDE = {"bid_mw": "optimise", "max_sell_mw": 100, "max_buy_mw": 100}
PENALISED = {"imbalance_price": 50, "imbalance_penalty_per_mwh": 30}


@pytest.mark.parametrize(("bid_mw", "profit"), [(0, -650), (20, -1000 + 350)])
def test_a_factor_is_a_loss_at_a_negative_price_too(bid_mw, profit):
    factors = {"surplus_factor": 0.7, "deficit_factor": 1.3}
    plant = seller(wind=[10], farm={"curtailable": False}, price=-50, bid_mw=bid_mw, **factors)
    assert solved(plant).profit == approx(profit)


@pytest.mark.parametrize(
    ("farm", "market", "bid_mw"),
    [({}, {}, 6), ({"capacity_mw": 10}, {}, 10), ({}, {"speculate": True, "imbalance_penalty_per_mwh": None}, 100)],
)
def test_the_position_stays_within_the_rating(farm, market, bid_mw):
    plant = seller(wind=[6, 0], farm=farm, price=50, auctions={"ida": {"price": 40}}, **WIDE | PENALISED | market)
    assert column(solved(plant.replace({"spot.imbalance_price": 40})), "spot.bid_mw") == approx([bid_mw] * 2)


def test_it_buys_no_more_than_its_pumps_could_take():
    plant = shifting(price=[40, 40], buys=True, spot=WIDE | PENALISED | {"auctions": {"ida": {"price": 50}}})
    assert column(solved(plant), "spot.bid_mw") == approx([-10, -10])


def test_a_purchase_may_cover_the_losses_on_the_way():
    plant = shifting(wind=[0, 0], price=[1, 100], buys=True, spot=WIDE | PENALISED)
    assert column(solved(plant.replace({"spot -> pump.efficiency": 0.8})), "spot.bid_mw")[0] == approx(-12.5)


def test_a_given_bid_beyond_the_rating_may_stand_and_not_grow():
    auctions = {"one": {"price": 60}, "two": {"price": 40}}
    result = solved(seller(wind=[10], price=50, auctions=auctions, **WIDE | PENALISED | {"bid_mw": 15}))
    assert result.schedule.loc[0, ["spot.one.trade_mw", "spot.two.trade_mw"]].tolist() == approx([0, -5])


def test_the_audit_holds_an_order_to_the_rating():
    plant = seller(wind=[10], price=50, auctions={"ida": {"price": 40}}, **WIDE | PENALISED)
    schedule = plant.solve().schedule.assign(**{"spot.bid_mw": 100, "spot.ida.trade_mw": -90})
    assert plant.audit(schedule).failures == [
        "spot: bid_mw, by the plant's rating, is 100 at step 0, and should be at most 10"
    ]


EQUAL = {"price": 50, "surplus_price": [20, 90], "deficit_price": [20, 90]}


@pytest.mark.parametrize("how", [{}, {"window": "1h"}, {"solver": "scip"}])
@pytest.mark.parametrize("market", [{}, {"bid_curve": {"prices": [0, 40, 80]}}, {"auctions": {"ida": {"price": 50}}}])
def test_equal_imbalance_prices_invite_no_bet(market, how):
    result = solved(seller(wind=[6, 4], farm={"capacity_mw": 10}, **EQUAL | WIDE | market), **how)
    assert (result.objective, result.profit) == approx((500, 500))
    assert column(result, "spot.surplus_mw") == column(result, "spot.deficit_mw") == approx([0, 0], abs=1e-6)


def test_the_given_prices_settle_the_profit():
    """A level bid of 6 costs nothing in the objective. 2 MW short are then settled at 20, and 2 MW long at 90."""
    result = solved(seller(wind=[4, 8], product="2h", **EQUAL | WIDE))
    assert column(result, "spot.bid_mw") == approx([6, 6])
    assert (result.objective, result.profit) == approx((600, 600 - 40 + 180))


def test_each_point_of_a_curve_is_what_its_price_delivers():
    market = {"price": {"scenarios": [10, 60]}, "bid_curve": {"prices": [0, 30, 50, 70]}} | WIDE
    plant = seller(wind=[0], farm={"capacity_mw": 20}, **market).replace({"farm.available_mw": {"scenarios": [3, 7]}})
    assert hm.two_stage(plant).bid_curves["bid_mw"].tolist() == approx([3, 3, 7, 7])


@pytest.mark.parametrize("seed", range(12))
def test_with_one_future_any_imbalance_prices_earn_what_selling_at_the_price_does(seed):
    plant, random = random_plant(seed), np.random.default_rng(seed)
    plant = plant.replace(dict.fromkeys(["spot.bid_mw", "spot.surplus_factor", "spot.deficit_factor"]))
    prices = {f"spot.{side}_price": random.uniform(-100, 200, plant.time.steps) for side in ("surplus", "deficit")}
    result, plain = solved(plant.replace(prices | {"spot.bid_mw": "optimise"})), solved(plant)
    assert result.objective == approx(plain.objective, abs=1e-5)
    assert column(result, "spot.bid_mw") == approx(column(result, "spot.power_mw"), abs=1e-6)


def updated(**wind):
    market = {"price": 50, "surplus_factor": 0.5, "deficit_factor": 2} | WIDE
    return seller(wind=[0], **market).replace({"farm.available_mw": wind})


def test_a_bid_uses_the_forecast_that_is_out_at_its_gate():
    plant = updated(forecast=3, updates={"D-1 11:00": 5, "D 08:00": 9})
    assert hm.two_stage(plant).bids["spot.bid_mw"].tolist() == approx([5])
    assert hm.two_stage(plant.replace({"spot.gate": "D-1 10:00"})).bids["spot.bid_mw"].tolist() == approx([3])
    assert column(solved(plant), "spot.bid_mw") == approx([9])


def test_with_no_forecast_out_by_then_it_is_refused():
    plant = updated(actual=3, updates={"D 08:00": 9})
    assert "has no forecast that is published by the gate, D-1 12:00" in refusal(lambda: hm.two_stage(plant))


def test_a_solve_over_scenarios_says_what_each_knew(tmp_path, capsys):
    plant = updated(scenarios=[2, 10])
    result, words = plant.solve(), "whole future"
    assert main(["solve", str(plant.save(tmp_path / "plant.yaml"))]) == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("Scenarios"))
    assert "2," in line
    assert all(words in text for text in (line, repr(result), result.page().answer, str(result.summary()["scenarios"])))


@pytest.mark.parametrize("least_mw", [0, 4])
def test_the_rating_is_that_of_the_size_which_is_built(least_mw):
    """A MW costs 100 an hour. Selling it at 50 and buying it back at 45 must not pay for 100 MW that do not exist."""
    size = {"size": {"min": least_mw, "max": 100, "cost_per_year": 876000}}
    market = hm.Market("spot", price=50, bid_mw="optimise", surplus_factor=0.5, deficit_factor=1.5)
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", max_mw=size, cost_per_mwh=1000), market)
    plant = plant.power("gas -> spot").replace({"spot.auctions": {"ida": {"price": 45, "gate": "D-1 15:00"}}})
    result = plant.solve()
    assert (result.schedule["spot.bid_mw"][0], result.audit.passed) == (pytest.approx(least_mw), True)
    assert result.objective == pytest.approx(least_mw * (50 - 45 - 100))


def test_no_bid_is_made_from_actual_values(cli):
    market = hm.Market("spot", price=50, bid_mw="optimise", surplus_factor=0.5, deficit_factor=1.5)
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Wind("farm", available_mw={"actual": [9, 1]}), market)
    with pytest.raises(hm.InputError, match="available_mw: has only its actual values"):
        hm.two_stage(plant.power("farm -> spot"))
    plant.add(hm.Thermal("gas", max_mw={"size": {"max": 1, "cost_per_year": 1}})).power("gas -> spot")
    assert "no bid may see" in cli("bid", plant.save("sized.yaml")).err
