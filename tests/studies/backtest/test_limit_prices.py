"""Curves, lots, priced offers and contracts."""

import numpy as np
import pandas as pd
import pytest
from lakes import BALANCED, lake_plant, prices, valued_lake
from pytest import approx
from traded import DAY, history, traded_plant

import hydromod as hm

LIMITS = {"price_floor": -500, "price_cap": 3000}


def run(plant, bid=None, operate="replan:12,24"):
    test = hm.backtest(plant, bid, operate, baselines=False)
    assert test.audit.passed, test.audit.failures
    return test


def pumped(price, store_hours=24, **spot):
    lake = {"max_mwh": 50 * store_hours, "initial_mwh": 25 * store_hours}
    plant = lake_plant({"actual": price}, len(price) // 24, lake, {"efficiency": 0.9}, **spot)
    return plant.add(hm.Pump("pump", max_mw=50, efficiency=0.85)).power("spot -> pump").water("pump -> lake")


@pytest.mark.parametrize("curve", ["auto", {"prices": [0, 85]}])
def test_a_reservoirs_curve_is_a_limit_order_at_its_water_value(curve):
    """With points of its own, it needs a first day of prices."""
    price, first = prices(5), 0 if curve == "auto" else 24
    test = run(valued_lake({"actual": price}, 5, bid_curve=curve, **LIMITS))
    assert list(test.schedule["spot.bid_mw"][first:]) == approx(50 * (price[first:] >= 85))
    assert test.curves[-4:][["price", "net_sale_mw"]].to_numpy().tolist() == [
        [-500, 0],
        [84.99, 0],
        [85, 50],
        [3000, 50],
    ]
    assert test.imbalance_mwh == approx(0, abs=1e-6)


def test_each_machine_has_its_own_step():
    """Water is worth 90. The pump can pay 0.85 × 90, the turbine needs 90 / 0.9 + 2, and the farm 0."""
    plant = pumped(prices(3), 10_000, bid_curve="auto").add(hm.Wind("farm", available_mw=7)).power("farm -> spot")
    plant = plant.replace({"lake.final_value_per_mwh": 90, "turbine.cost_per_mwh": 2})
    curves = hm.orders(plant, {"lake": 2e5}, 7, day="2025-03-05").curves
    for _, rows in curves.groupby(level=0):
        offered_mw = np.interp([-1, 1, 76, 77, 101, 103], rows["price"], rows["net_sale_mw"])
        assert list(offered_mw) == approx([-50, -43, -43, 7, 7, 57])


@pytest.mark.parametrize(("store_hours", "has_slopes"), [(24, True), (3, False)])
def test_a_short_store_keeps_its_curves_flat(store_hours, has_slopes):
    test = run(pumped(prices(6), store_hours, bid_curve="auto"))
    assert (test.curves.groupby(level=0)["net_sale_mw"].nunique().max() > 1) == has_slopes
    assert test.imbalance_mwh == approx(0, abs=1e-3)


def test_a_days_curves_do_not_know_its_prices():
    def made(data):
        test = run(traded_plant(data, bid_curve="auto", auctions=None).replace({"upper.max_mwh": 80}))
        return test.curves[:"2025-03-05"], test.schedule["spot.bid_mw"][: 3 * DAY]

    data, third_day = history(4), np.repeat([0, 0, 1, 0], DAY)
    curves, bid_mw = made(data)
    other_curves, other_bid_mw = made(data | {"price": np.where(third_day, 130 - data["price"], data["price"])})
    assert curves.equals(other_curves)
    assert abs(bid_mw - other_bid_mw).max() > 0.5


class Priced(hm.Bidder):
    def __init__(self, shape="steps", prices=(0, 60, 100), mw=(0, 10.04, 30), offer=None):
        self.curve, self.offer = hm.Curve(prices, mw, shape), offer

    def bid(self, view):
        return self.curve

    def auction_order(self, view):
        return hm.Curve([-100, 70], [0, 5])

    def reserve_offer(self, view):
        return self.offer or {"up_mw": 7.9, "up_offer_price_per_mw_hour": 12}


def priced_plant(pricing="cleared", **spot):
    """Hours at 50 and 80 in turn, which makes 65 for each product of two. Reserve pays 10 and 15 by turns of four."""
    auctions = {"ida1": {"gate": "D-1 15:00", "price": {"actual": [60, 75] * 24}, "bid_curve": "auto"}}
    spot = {"bid_curve": "auto", "lot_mw": 0.1, "product": "2h", "auctions": auctions, **LIMITS} | spot
    capacity = {"actual": ([10] * 4 + [15] * 4) * 6}
    rule = {"machines": ["turbine"], "duration": "1h", "product": "4h", "gate": "D-1 09:00", "lot_mw": 1}
    plant = valued_lake({"actual": [50, 80] * 24}, **spot)
    return plant.add(hm.ReserveMarket("afrr", up_price_per_mw_hour=capacity, pricing=pricing, **rule))


@pytest.mark.parametrize(("shape", "bid_mw"), [("steps", 10), ("linear", 12.5)])
@pytest.mark.parametrize(("pricing", "paid"), [("cleared", 15), ("as_bid", 12)])
def test_curves_and_priced_offers_clear_and_settle_by_hand(shape, bid_mw, pricing, paid):
    plant = priced_plant(pricing)
    test = run(plant, Priced(shape), "replan")
    assert list(test.schedule["spot.bid_mw"]) == approx([bid_mw] * 48)
    assert list(test.schedule["spot.ida1.trade_mw"]) == approx([0, 5] * 24)
    assert list(test.schedule["afrr.up_mw"]) == approx(([0] * 4 + [7] * 4) * 6)
    earned = {"spot": 48 * bid_mw * 65, "spot: ida1": 24 * 5 * 75, "afrr": 24 * 7 * paid}
    assert {name: test.by_market[name] for name in earned} == approx(earned)
    assert plant.audit(test.schedule).terms["afrr"]["up reserve"] == approx(earned["afrr"])


def test_a_strategy_learns_what_cleared_only_with_the_results():
    seen = []

    class Watching(hm.Operator):
        def operate(self, view):
            seen.append(len(view.bids_mw))
            return {}

    run(priced_plant(), Priced(), Watching())
    assert seen[11:14] == [24, 24, 48]


@pytest.mark.parametrize(
    ("plant", "bidder", "cause"),
    [
        (priced_plant(bid_curve=None), Priced(), "is a curve, so spot needs bid_curve"),
        (priced_plant(), Priced(mw=(0, 30, 10)), "never fall"),
        (priced_plant(), Priced(mw=(0, 30)), "a number for each of its prices"),
        (priced_plant(), Priced(prices=(0, 60, 60.001)), "should rise"),
        (priced_plant(), Priced(prices=(0, 60, 4000)), "4000 is above price_cap 3000"),
        (priced_plant(max_curve_points=4), Priced(), "6 points, and max_curve_points is 4"),
        (priced_plant(None), Priced(), "afrr needs pricing"),
        (priced_plant("as_bid"), Priced(offer={"up_mw": 2}), "needs its up_offer_price_per_mw_hour"),
    ],
)
def test_an_order_that_no_exchange_would_take_is_refused(plant, bidder, cause):
    with pytest.raises(hm.InputError, match=cause):
        run(plant, bidder)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"bid_curve": "sloped"}, "should be auto, or such as"),
        ({"price_floor": 10, "price_cap": 5}, "should be below price_cap"),
        ({"price_floor": 10, "bid_curve": {"prices": [0]}}, "0 is below price_floor 10"),
    ],
)
def test_limits_that_contradict_are_refused(fields, cause):
    with pytest.raises(hm.InputError, match=cause):
        lake_plant(**fields).case()


def reserving(capacity, **rule):
    """Power pays 100 and water is worth 85, so a MW that stands by costs 15 each hour."""
    rule = {"machines": ["turbine"], "duration": "1h", "product": "4h", "gate": "D-1 09:00", "max_up_mw": 7.5} | rule
    return valued_lake(100, len(capacity) // 24).add(
        hm.ReserveMarket("afrr", up_price_per_mw_hour={"actual": capacity}, **rule)
    )


def test_an_offer_is_priced_at_its_cost_and_may_be_turned_down():
    test = run(reserving([30] * 48 + [14] * 4 + [16] * 20, pricing="cleared", lot_mw=1))
    last_day = test.schedule[48:]
    assert last_day["afrr.up_offer_price_per_mw_hour"].between(15, 15.05).all()  # ties at one price are discounted
    assert (list(last_day["afrr.up_offered_mw"]), list(last_day["afrr.up_mw"])) == ([7] * 24, [0] * 4 + [7] * 20)
    assert list(last_day["spot.bid_mw"]) == approx([50] * 4 + [43] * 20)


@pytest.mark.slow
def test_paid_as_bid_it_asks_for_more_than_its_cost_and_earns_less_than_every_offer_taken():
    capacity = np.repeat(np.random.default_rng(0).uniform(10, 50, 60), 4)
    priced, taken = (run(reserving(capacity, pricing=pricing)) for pricing in ("as_bid", None))
    offered = priced.schedule[priced.schedule["afrr.up_offered_mw"] > 0]
    assert offered["afrr.up_offer_price_per_mw_hour"].min() > 15
    assert 0 < priced.by_market["afrr"] < 0.8 * taken.by_market["afrr"]


def test_a_days_offers_do_not_know_its_prices():
    one, other = (run(reserving([30] * 48 + [price] * 24, pricing="as_bid")).schedule[48:] for price in (1, 99))
    assert one.filter(like="offer").equals(other.filter(like="offer"))
    assert (one["afrr.up_mw"].max(), other["afrr.up_mw"].min()) == (0, 7.5)


def test_an_offer_below_the_least_is_none():
    assert not run(reserving([30] * 48, min_offer_mw=8)).schedule["afrr.up_mw"].any()


def test_priced_offers_as_a_position_are_taken_or_not_by_the_price_in_the_data():
    plant, when = reserving([30] * 48 + [14] * 4 + [16] * 20, pricing="cleared"), {"day": "2025-03-05", "none": "afrr"}
    offers = hm.orders(plant, {"lake": 5e5}, 50, market="afrr", **when)
    bids = hm.orders(plant, {"lake": 5e5}, [50, offers], **when)
    assert list(bids.table["spot.bid_mw"]) == [50] * 4 + [42.5] * 20
    too_soon = hm.orders(plant, {"lake": 5e5}, [50, offers], changes={"spot.gate": "D-1 09:10"}, **when)
    assert list(too_soon.table["spot.bid_mw"]) == [42.5] * 24
    with pytest.raises(hm.InputError, match=r"priced offers in afrr .* where it has no price"):
        hm.orders(
            plant, {"lake": 5e5}, [50, offers], changes={"afrr.up_price_per_mw_hour": {"actual": [30] * 48}}, **when
        )


def test_a_curve_as_a_position_needs_its_price_and_not_the_expected_one():
    plant = valued_lake({"actual": [80] * 48}, bid_curve="auto", auctions={"ida1": {"gate": "D-1 15:00", "price": 70}})
    when = {"day": "2025-03-04", "changes": {"spot.price": {"actual": [80] * 24}}}
    bids = hm.orders(plant, {"lake": 5e5}, 0, **when)
    for position, cause in ((bids, r"has curves in spot .* no price"), (bids.table, "at the expected price alone")):
        with pytest.raises(hm.InputError, match=cause):
            hm.orders(plant, {"lake": 5e5}, [0, position], market="ida1", **when)


def test_nord_pools_grid_has_its_sign_and_says_so(cli, tmp_path):
    valued_lake(80, bid_curve="auto", **LIMITS).save(tmp_path / "plant.yaml")
    common = ["orders", tmp_path / "plant.yaml", "--day", "2025-03-04", "--level", "lake=5e5", "--position", 0]
    assert "curves.csv" in cli(*common, "--nord-pool", "--out", tmp_path / "out").out
    header, price, first, *_ = (tmp_path / "out/nord_pool.csv").read_text().splitlines()
    assert "a purchase is positive, and a sale negative" in header
    assert (price, first) == ("price,-500.0,84.99,85.0,3000.0", "00:00 to 01:00,0.0,0.0,-50.0,-50.0")
    assert list(pd.read_csv(tmp_path / "out/curves.csv")["net_sale_mw"][:4]) == [0, 0, 50, 50]
    assert "give spot price_floor and price_cap" in cli(*common, "--nord-pool", "--set", "spot.price_cap=null").err
    flat = hm.orders(valued_lake(90, **LIMITS), {"lake": 5e5}, 0, day="2025-03-04", nord_pool=True)
    assert flat.tables["nord_pool"][:2].to_numpy().tolist() == [[-500, 3000], [-50, -50]]


def test_lots_are_cut_so_that_a_sale_still_has_its_water():
    """A pump of 10.9 MW buys 10 in whole lots. That stores 8.5 MWh, which give 7.65, and so 7. Not 8, of 8.34."""
    price = [500] * 24 + [10] + [400] * 22 + [1000]
    plant = pumped(np.array(price), 1, lot_mw=1).replace(
        {"spot.price": price, "pump.max_mw": 10.9, "lake.initial_mwh": 0}
    )
    plant = plant.replace({"pump.available": [0] * 24 + [1] + [0] * 23})
    assert list(hm.orders(plant, {"lake": 0}, 0, day="2025-03-04").table["spot.bid_mw"]) == [-10] + [0] * 22 + [7]


def test_a_least_load_between_two_lots_is_rounded_up():
    plant = valued_lake(10, lot_mw=1).add(hm.OutputBand("must_run", component="turbine", min_mw=4.3, max_mw=50))
    assert list(hm.orders(plant, {"lake": 5e5}, 5, day="2025-03-04").table["spot.bid_mw"]) == [5] * 24


def test_a_battery_keeps_its_power_margin():
    plant = hm.Plant(hm.Time(steps=2)).add(
        hm.Battery("cell", max_mw=5, max_mwh=20, initial_mwh=10, charge_efficiency=1, discharge_efficiency=1),
        hm.Market("spot", price=0),
        hm.ReserveMarket("fcr", machines=["cell"], duration="15min", symmetric=True, up_price_per_mw_hour=10),
    )
    loose = plant.power("cell -> spot -> cell").solve()
    strict = plant.replace({"fcr.power_margin": 1.25})
    assert (list(loose.schedule["fcr.up_mw"]), list(strict.solve().schedule["fcr.up_mw"])) == ([5, 5], approx([4, 4]))
    assert "power and margin" in str(strict.audit(loose.schedule).failures)


@pytest.mark.parametrize("bid", [None, "plan"])
def test_a_contract_stands_while_the_backtest_bids_in_another_market(bid):
    """20 of the 50 MW go to the contract, although the spot market pays more than missing it would cost."""
    price = [100, 200] * 24
    plant = valued_lake({"forecast": price, "actual": price})
    plant.add(hm.Market("contract", price=60, bid_mw=20, **BALANCED)).power("turbine -> contract")
    test = hm.backtest(plant, bid)
    assert list(test.schedule["spot.bid_mw"]) == approx([30] * 48)
    assert (test.profit, test.imbalance_mwh) == (approx(48 * (20 * 60 + 30 * 150)), approx(0))
    assert list(hm.orders(plant, {"lake": 5e5}, 30, day="2025-03-04").table["spot.bid_mw"]) == [30] * 24


def test_two_markets_with_curves_are_refused():
    plant = valued_lake(80, bid_curve="auto").add(hm.Market("other", price=60, bid_curve="auto", **BALANCED))
    with pytest.raises(hm.InputError, match="spot has one too"):
        run(plant.power("turbine -> other"))
