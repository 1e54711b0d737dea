"""Auctions, reserves and a single imbalance price in a backtest."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from traded import AUCTIONS, DAY, history, traded_plant

import hydromod as hm
from hydromod.formulations.simple_plant.plant import layout_of

DECISIONS = ["pump.power_mw", "turbine.power_mw", "farm.power_mw", "spot.position_mw", "spot.bid_mw"]


def with_a_day_not_held():
    data = history(2)
    data["ida2"][DAY:] = np.nan
    return data


@cache
def everything():
    plant = traded_plant(with_a_day_not_held(), reserves=True, imbalance_slope_per_mw=0.5, price_slope_per_mw=0.1)
    return hm.backtest(plant, operate="replan:2,12")


def test_the_settlement_by_hand():
    test, data = everything(), with_a_day_not_held()
    mw = {name: column.to_numpy() for name, column in test.schedule.items()}
    trades = {name: mw[f"spot.{name}.trade_mw"] for name in AUCTIONS}
    called = data["called"] * mw["afrr.up_mw"]
    delivered = mw["farm.power_mw"] + mw["turbine.power_mw"] - mw["pump.power_mw"]
    imbalance = delivered - mw["spot.bid_mw"] - sum(trades.values()) - called
    held = {side: mw[f"afrr.{side}_mw"] - mw[f"afrr.{side}_shortfall_mw"] for side in ("up", "down")}
    per_hour = {
        "spot": (data["price"] - 0.1 * mw["spot.bid_mw"]) * mw["spot.bid_mw"],
        "spot: ida1": data["ida1"] * trades["ida1"],
        "spot: ida2": data["ida2"][:DAY] * trades["ida2"][:DAY],
        "spot: ida3": data["ida3"] * trades["ida3"] - 0.5 * abs(trades["ida3"]),
        "spot: imbalances": (data["imbalance"] - 0.5 * imbalance) * imbalance,
        "fcr": data["fcr"] * (mw["fcr.up_mw"] - mw["fcr.up_shortfall_mw"]),
        "afrr": data["afrr_up"] * held["up"] + data["afrr_down"] * held["down"] + 120 * called,
    }
    paid = {name: amounts.sum() / 2 for name, amounts in per_hour.items()}
    assert all(abs(amount) > 1 for amount in paid.values())
    assert test.audit.passed
    assert test.by_market == approx(paid | {"costs and other income": 0})
    assert test.profit == approx(sum(paid.values()))
    assert test.split["other"] == approx(-0.1 * (mw["spot.bid_mw"] ** 2).sum() / 2)
    assert test.imbalance_mwh == approx(abs(imbalance).sum() / 2)


def test_orders_keep_to_their_products_and_hours():
    schedule = everything().schedule
    for column, steps in (("spot.bid_mw", 2), ("fcr.up_mw", 8), ("afrr.down_mw", 8)):
        assert np.ptp(schedule[column].to_numpy().reshape(-1, steps), axis=1) == approx(0)
    assert not schedule["spot.ida3.trade_mw"][schedule.index.hour < 12].any()
    assert not schedule["spot.ida2.trade_mw"][DAY:].any()
    assert any("ida2 lapsed" in warning for warning in everything().warnings)


def test_a_saved_backtest_reopens_with_its_positions_and_passes_the_audit(tmp_path):
    saved = hm.load_study(everything().save(tmp_path))
    titles = [section.title for section in saved.page().sections]
    assert {"Profit by market", "Positions in spot", "Offers in afrr"} <= set(titles)
    plant = traded_plant(with_a_day_not_held(), reserves=True, imbalance_slope_per_mw=0.5, price_slope_per_mw=0.1)
    audit = plant.audit(saved.tables["schedule"])
    assert (audit.passed, audit.profit) == (True, approx(everything().profit))
    assert {"bid", "after ida1", "after ida3", "delivered"} <= {trace.name for trace in everything().plot().data}


@pytest.mark.parametrize(("bid", "operate"), [(None, "replan:2,24"), ("plan", "ratio"), ("wind", "strategic")])
def test_under_a_penalty_the_imbalance_prices_move_nothing(bid, operate):
    data = history(2)
    one, other = (
        hm.backtest(traded_plant(data | {"imbalance": prices}), bid, operate, baselines=False)
        for prices in (data["imbalance"], 3000 - 40 * data["imbalance"])
    )
    assert one.schedule[DECISIONS].equals(other.schedule[DECISIONS])
    assert one.objective == approx(other.objective)
    assert one.profit != approx(other.profit)


def test_with_a_perfect_wind_forecast_no_price_draws_the_plant_off_its_position():
    data = history(2)
    data["forecast"] = data["update"] = data["wind"] = data["wind"][::2].repeat(2)
    data["price"][DAY + 4 : DAY + 6], data["price"][DAY + 24 : DAY + 26] = 900, -500  # where nobody expected them
    test = hm.backtest(traded_plant(data, auctions=None), baselines=False)
    assert test.schedule["turbine.power_mw"][DAY:].any()
    assert test.imbalance_mwh == approx(0, abs=1e-6)


def test_known_prices_make_no_trades_that_cancel():
    """The bid is what the plant can deliver, though ida1 is known to be 10 cheaper all day."""
    price = np.full(DAY, 50.0)
    auctions = {"ida1": {"gate": "D-1 15:00", "price": price - 10}}
    plant = traded_plant(history(1), price=price, auctions=auctions, farm={"available_mw": 5})
    test = hm.backtest(plant.replace({"upper.final_mwh": 8}), baselines=False)
    assert (test.columns["spot.bid_mw"], test.columns["spot.ida1.trade_mw"]) == (approx(5), approx(0, abs=1e-7))


def speculator(days, spread):
    plant = hm.Plant(hm.Time(steps=4 * days, step="6h", start="2025-01-01 00:00"))
    market = {"imbalance_price": {"actual": 50 + np.resize(spread, 4 * days)}, "imbalance_slope_per_mw": 0.05}
    plant.add(hm.Wind("farm", available_mw=500, curtailable=False))
    plant.add(hm.Market("spot", price=50, speculate=True, max_sell_mw=1000, **market))
    return hm.backtest(plant.power("farm -> spot")).columns["spot.bid_mw"].reshape(days, 4)


@pytest.mark.slow
def test_a_speculator_weighs_the_spread_against_the_slope_and_learns_it_slowly():
    """A spread of 8 against a slope of 0.05 is worth a surplus of 80 MW."""
    bids = speculator(80, [8, -8, 0, 0])
    assert bids[0] == approx(500)
    assert 460 < bids[2, 0] < 500
    assert bids[-1] == approx([420, 580, 500, 500], abs=4)


class OldBidder(hm.Bidder):
    """Written before there were products and auctions, with helpers of its own."""

    def bid(self, view):
        return self.trade(view.wind_forecast_mw(view.bidding))

    def trade(self, wind_mw):
        return 0.9 * wind_mw


class OldOperator(hm.Operator):
    def operate(self, view):
        return layout_of(view).set_points(view.position_mw[view.now] - view.wind_mw["farm"])


def test_strategies_that_only_bid_run_unchanged():
    data = history(1)
    test = hm.backtest(traded_plant(data, reserves=True), OldBidder(), OldOperator(), baselines=False)
    assert test.columns["spot.bid_mw"] == approx(0.9 * data["forecast"].reshape(-1, 2).mean(axis=1).repeat(2))
    assert not any(test.columns[name].any() for name in ("spot.ida1.trade_mw", "fcr.up_mw", "afrr.down_mw"))
    assert (test.audit.passed, "varied within its product" in str(test.warnings)) == (True, True)


class Everywhere(hm.Bidder):
    def __init__(self, trade_mw=0.25, **offers):
        self.trade_mw, self.offers = trade_mw, offers

    def bid(self, view):
        return 3.0

    def auction_order(self, view):
        return self.trade_mw

    def reserve_offer(self, view):
        return self.offers.get(view.gate.name)


def test_a_user_trades_at_every_gate_and_an_operator_follows_the_position():
    data, bidder = history(1), Everywhere(fcr={"up_mw": 0.5}, afrr={"up_mw": 1.0})
    test = hm.backtest(traded_plant(data, reserves=True), bidder, "filter", baselines=False)
    position_mw = np.repeat([3.5, 3.75], DAY // 2) + data["called"]
    assert (test.columns["spot.position_mw"], test.columns["fcr.down_mw"]) == (approx(position_mw), approx(0.5))
    assert test.audit.passed


def test_an_offer_that_cannot_be_held_is_reported_and_unpaid():
    """4 MW of turbine and 4 MW less pumping are all that can go up."""
    data = history(1)
    plant = traded_plant(data | {"called": np.zeros(DAY)}, reserves=True).replace({"afrr.max_up_mw": None})
    test = hm.backtest(plant, Everywhere(afrr={"up_mw": 10.0}), "replan:4,8", baselines=False)
    unheld_mw = test.columns["afrr.up_shortfall_mw"]
    assert unheld_mw.min() >= 2 - 1e-6
    assert test.by_market["afrr"] == approx(data["afrr_up"] @ (10 - unheld_mw) / 2)
    assert test.summary()["reserve_shortfall_mwh"]["afrr"] == approx(unheld_mw.sum() / 2)
    assert any("afrr" in warning and "not held" in warning for warning in test.warnings)


@pytest.mark.parametrize(
    ("bidder", "cause"),
    [
        (Everywhere(12.0), "in ida1: an order of 12 MW for 2025-03-03 00:00 is beyond what max_buy_mw"),
        (Everywhere([1, 2]), "each of the day's 48 steps"),
        (Everywhere(fcr={"up_mw": 2}), "in fcr: an offer's up_mw of 2 MW"),
        (Everywhere(fcr={"up_mw": 1, "down_mw": 0.5}), "symmetric"),
        (Everywhere(afrr={"up": 1}), "dict with up_mw and down_mw"),
    ],
)
def test_bad_orders_are_refused_by_name(bidder, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.backtest(traded_plant(history(1), reserves=True), bidder, "none")


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"spot.auctions.ida2.gate": None}, {}, "ida2.gate: a backtest needs it"),
        ({}, {"gate": "14:50"}, "before the results of the bid"),
        ({"spot.max_sell_mw": {"actual": 14}}, {}, "max_sell_mw: a backtest needs it when orders are made"),
    ],
)
def test_what_a_backtest_cannot_trade_is_refused(changes, options, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.backtest(traded_plant(history(1)).replace(changes), **options)


def test_given_orders_stand():
    changes = {"spot.bid_mw": 4, "spot.auctions.ida1.trade_mw": -1, "fcr.up_mw": 0.5}
    test = hm.backtest(traded_plant(history(1), reserves=True).replace(changes), operate="replan:4,8")
    made = [test.columns[name] for name in ("spot.bid_mw", "spot.ida1.trade_mw", "fcr.down_mw")]
    assert made == [approx(4), approx(-1), approx(0.5)]
    assert (test.audit.passed, bool(test.columns["spot.ida2.trade_mw"].any())) == (True, True)


def test_a_share_above_all_of_the_gap_is_explained():
    data = history(1)
    data["ida1"] = data["price"] + 60 * (-1) ** np.arange(DAY)
    auctions = {"ida1": {"gate": "D-1 15:00", "price": data["ida1"]}}
    test = hm.backtest(traded_plant(data, price=data["price"], auctions=auctions))
    assert test.share_of_gap > 1
    assert f"the intraday auctions earned {test.split['auctions']:,.2f} EUR" in test.page().answer


def test_a_real_day_of_100_quarters_solves_and_backtests(shared):
    def column(name, **keys):
        return {"file": "germany_2025q4.csv", "column": name, **keys}

    changes = {"time.start": "2025-10-25 00:00", "time.end": "2025-10-28 00:00", "spot.product": "15min"}
    wind = {
        side: column(f"wind_{name}_mw", scale=0.02)
        for side, name in (("forecast", "forecast_da"), ("actual", "actual"))
    }
    changes |= {"farm.available_mw": wind, "spot.price.actual": column("price_da_eur_mwh", fill="previous")}
    changes |= {f"spot.auctions.{name}.price.actual": column(f"price_{name}_eur_mwh") for name in AUCTIONS}
    plant = hm.load(shared / "data/markets/germany.yaml", changes | {"spot.imbalance_price": None})
    test = hm.backtest(plant)
    assert [len(day) for day in test.steps_by_day.values()] == [96, 100, 96]
    assert test.audit.passed and test.profit > test.wind_alone_profit
    assert plant.replace({"spot.bid_mw": "optimise"}).solve().audit.passed


@pytest.mark.slow
def test_heftcom_is_settled_by_the_competitions_formula(shared):
    import pandas as pd

    test = hm.backtest(
        hm.load(shared / "data/markets/heftcom24.yaml", {"time.end": "2024-02-27 23:00"}), operate="none"
    )
    data = pd.read_csv(shared / "data/markets/heftcom24.csv")[: test.case.time.steps]
    bid_mwh, actual_mwh = test.columns["spot.bid_mw"] / 2, data["actual_mw"] / 2
    missed = (actual_mwh - bid_mwh) * (data["price_imbalance_gbp_mwh"] - 0.07 * (actual_mwh - bid_mwh))
    assert test.profit == approx((bid_mwh * data["price_da_gbp_mwh"] + missed).sum(), rel=1e-9)
