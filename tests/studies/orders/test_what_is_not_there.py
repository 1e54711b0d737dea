"""The daily job sells only what the plant has."""

import numpy as np
import pandas as pd
import pytest
from lakes import BALANCED, START, hours, lake_plant, prices, river, table, valued_lake
from pytest import approx
from traded import history, traded_plant

import hydromod as hm
from hydromod.operation.forecasts.outage_model import limit_ahead

DAY = "2025-03-04"
TONIGHT = hours([0] * 6 + [50] * 2 + [0] * 4, 12)
DEAR_TOMORROW = [40] * 42 + [90] * 2 + [40] * 4


@pytest.mark.parametrize(
    "market",
    [{}, {"product": "1h"}, dict.fromkeys(BALANCED) | {"deficit_price": 60, "surplus_price": 20}],
    ids=["penalty", "product", "two prices"],
)
@pytest.mark.parametrize(("level_mwh", "left_mwh"), [(100, 0), (130, 30)])
def test_what_is_sold_is_delivered_first(market, level_mwh, left_mwh):
    """Missing tonight's 100 MWh would cost 70 or 60 each, and tomorrow pays 90."""
    made = hm.orders(lake_plant(DEAR_TOMORROW, **market), {"lake": level_mwh}, TONIGHT, day=DAY)
    assert made.table["spot.bid_mw"].sum() == approx(left_mwh)
    assert (made.summary()["expected_income"], made.warnings) == (approx(90 * left_mwh), [])


def test_it_is_delivered_even_if_the_water_is_worth_far_more_than_any_price():
    made = hm.replan(valued_lake(40, value=5000), position=TONIGHT, at="2025-03-03 12:00", levels={"lake": 500})
    assert (made.schedule["turbine.power_mw"].sum(), made.undelivered_mwh) == (approx(100), {})


def farm(**spot):
    plant = hm.Plant(hm.Time(start=START, steps=48, zone="UTC"))
    auctions = {"ida1": {"price": 55, "gate": "D-1 15:00"}}
    plant.add(hm.Wind("farm", available_mw=10), hm.Market("spot", price=50, auctions=auctions, **BALANCED, **spot))
    return plant.power("farm -> spot")


@pytest.mark.parametrize("bid", ["stochastic", "wind"])
@pytest.mark.parametrize("spot", [{}, {"lot_mw": 0.3}, {"bid_curve": "auto"}])
def test_a_forward_sale_is_netted_and_then_counts_once(bid, spot, tmp_path):
    plant, forward = farm(**spot), hours([6] * 24, 24)
    bids = hm.orders(plant, {}, [10, forward], day=DAY, bid=bid, out=tmp_path)
    bid_mw = 3.9 if "lot_mw" in spot else 4
    assert list(bids.table["spot.bid_mw"]) == [bid_mw] * 24
    for position in ([bids], [forward, bids], [tmp_path], [tmp_path / "orders.csv", forward]):
        trades = hm.orders(plant, {}, [10, *position], day=DAY, market="ida1")
        assert list(trades.table["spot.ida1.trade_mw"]) == approx([4 - bid_mw] * 24)


def test_a_position_that_is_neither_the_forward_nor_the_whole_is_refused():
    bids = table(24, spot__bid_mw=[4] * 24)
    with pytest.raises(hm.InputError, match=r"two values.*name its column spot.forward_mw"):
        hm.orders(farm(), {}, [10, hours([6] * 24, 24), bids], day=DAY, market="ida1")
    trades = hm.orders(farm(), {}, [10, table(24, forward_mw=[6] * 24), bids], day=DAY, market="ida1")
    assert not trades.table["spot.ida1.trade_mw"].any()


@pytest.mark.parametrize("field", ["available", "max_mw"])
@pytest.mark.parametrize("forecast", [False, True])
def test_an_outage_lasts_in_backtests_and_in_orders(field, forecast):
    """The unit trips at 06:00 on the fourth day, and is back at 20:00 on the fifth."""
    whole = {"available": 1, "max_mw": 50}[field]
    series = {"actual": [whole] * 78 + [0] * 38 + [whole] * 52} | ({"forecast": whole} if forecast else {})
    plant = valued_lake(100, 7, turbine={field: series})
    sold_mwh = hm.backtest(plant, baselines=False).schedule["spot.bid_mw"].resample("D").sum()
    assert list(sold_mwh[1:]) == approx([1200, 1200, 1200, 0, 0, 1200])
    made = hm.orders(plant, {"lake": 5e5}, 50, day="2025-03-07")
    assert not made.table["spot.bid_mw"].any()
    assert made.summary()["undelivered_mwh"] == {"spot.deficit_mw": approx(600)}


@pytest.mark.parametrize(
    ("known", "forecast", "ahead"),
    [
        ([2, 0], [2, 0, 0, 2, 2], [0, 2, 2, 2]),  # planned, with its end
        ([2, 1], [2, 2, 2, 2, 2], [1, 1, 1, 1]),  # the forecast does not know
        ([2, 1], [2, 2, 2, 0, 2], [1, 0, 2, 2]),  # until the unit is overhauled anyway
        ([2, 2], [2, 2, 2, 1], [2, 1, 1, 1]),
    ],
)
def test_only_a_forecast_that_shows_an_outage_ends_it(known, forecast, ahead):
    assert list(limit_ahead(np.array(known, float), [np.array(forecast, float)], 6)) == ahead


@pytest.mark.parametrize("edge", [{}, {"in_transit_m3s": 100}])
def test_water_in_transit_is_asked_for(edge):
    with pytest.raises(hm.InputError, match=r"tail -> pond: its in_transit_m3s at 2025-04-03 12:00 is not known"):
        hm.orders(river(**edge), {"lake": 5e7}, 0, day="2025-04-04")


def test_water_in_transit_comes_from_the_past_or_is_given():
    """What left from 06:00 to noon arrives from midnight to 06:00. The lake's own water is worth more than 50."""
    past = table(18, lake__volume_m3=[5e7] * 18).assign(**{"tail -> pond.flow_m3s": [0] * 12 + [40] * 6})
    made = hm.orders(river(in_transit_m3s=100), position=0, past=past, day="2025-03-05")
    assert list(made.table["spot.bid_mw"]) == approx([0.8829 * 40] * 6 + [0] * 18, abs=1e-3)
    with pytest.raises(hm.InputError, match=r"The past lacks tail -> pond.flow_m3s"):
        hm.orders(river(), position=0, past=past[1:], day="2025-03-05")
    changes = {"tail->pond.in_transit_m3s": 10}
    made = hm.orders(river(in_transit_m3s=100), {"lake": 5e7}, 8.8, day="2025-03-05", changes=changes)
    assert list(made.table["spot.bid_mw"]) == approx([8.829] * 6 + [0] * 18)


@pytest.mark.parametrize(
    ("turbine", "is_asked"),
    [({"min_up": "4h"}, False), ({"min_up": "4h", "initially_on": 1}, True), ({"min_down": "20h"}, True)],
)
def test_units_are_asked_for_if_they_reach_the_orders_or_the_instance_gives_them(turbine, is_asked):
    plant = valued_lake(100, turbine={"min_mw": 10, **turbine})
    if is_asked:
        with pytest.raises(hm.InputError, match="turbine: its initially_on at 2025-03-03 12:00 is not known"):
            hm.orders(plant, {"lake": 5e5}, 0, day=DAY)
    else:
        assert hm.orders(plant, {"lake": 5e5}, 0, day=DAY).table["spot.bid_mw"].sum() == 1200


def test_a_lake_under_its_minimum_returns_as_fast_as_it_can():
    """It lacks 30 MWh at noon, and 2 arrive each hour. So it is back at 03:00, and 42 more arrive that day."""
    price = [40] * 24 + [100] * 2 + [40] * 21 + [90]
    made = hm.orders(lake_plant(price, lake={"min_mwh": 50, "inflow_mw": 2}), {"lake": 20}, 0, day=DAY)
    assert list(made.table["spot.bid_mw"]) == approx([0] * 23 + [42])
    assert made.warnings == ["lake is outside its limits, and returns as fast as it can: by 2025-03-04 03:00"]


def test_a_lake_over_its_maximum_is_drawn_down_even_at_a_loss():
    """With 0.5 MW, 12 hours take 6 of the 8 MWh too many."""
    plant = lake_plant(-10, turbine={"max_mw": 0.5})
    made = hm.orders(plant, {"lake": 208}, 0.5, day=DAY)
    assert list(made.table["spot.bid_mw"]) == approx([0.5] * 4 + [0] * 20, abs=0.01)


@pytest.mark.parametrize("bid", ["stochastic", "wind"])
def test_with_no_plan_there_is_a_cause_and_no_orders(bid, cli, tmp_path):
    plant = lake_plant().add(hm.OutputBand("must_run", component="turbine", min_mw=20, max_mw=50))
    plant.save(tmp_path / "plant.yaml")
    options = ["--day", DAY, "--level", "lake=100", "--position", 20, "--bid", bid, "--out", tmp_path / "out"]
    run = cli("orders", tmp_path / "plant.yaml", *options)
    assert (run.code, "must_run" in run.err, (tmp_path / "out/orders.csv").exists()) == (3, True, False)


def test_a_river_with_no_prices_to_go_by_makes_no_orders():
    with pytest.raises(hm.InputError, match="neither a past nor a forecast"):
        hm.orders(lake_plant({"actual": 50}), day="2025-03-03")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"position_mw": 4000}, r"spot.position_mw is 4,000, and the plant has 14 MW. Is it in kW\?"),
        ({"afrr.down_mw": -1}, "afrr.down_mw is -1, and an offer is never negative"),
        ({"afrr.up_mw": 2}, "afrr.up_mw is 2, which is above max_up_mw 1.5"),
        ({"fcr.up_mw": 1}, "fcr.up_mw is 1, and fcr is symmetric, so fcr.down_mw should be the same"),
    ],
)
def test_a_position_that_cannot_be_right_is_refused_by_its_row(columns, cause, tmp_path):
    stamps = pd.date_range("2025-03-03", periods=24, freq="h", tz="Europe/Berlin", name="time")
    sold = pd.DataFrame(dict.fromkeys(["position_mw", *columns], 0), stamps)
    sold.loc[stamps[18], list(columns)] = list(columns.values())
    sold.to_csv(tmp_path / "sold.csv")
    with pytest.raises(hm.InputError, match=f"sold.csv, the row for 2025-03-03 18:00: {cause}"):
        hm.orders(traded_plant(history(2), reserves=True), {"upper": 8}, tmp_path / "sold.csv", day=DAY)


def test_a_sale_with_the_wrong_sign_is_refused():
    with pytest.raises(hm.InputError, match=r"18:00: spot.position_mw is -50, and the plant cannot buy"):
        hm.orders(lake_plant(), {"lake": 100}, -TONIGHT, day=DAY)


@pytest.mark.parametrize(
    ("day", "cause"), [(None, "closed at 2025-03-03 12:00"), ("today", "closed at"), ("9999-12-31", "more than 3,660")]
)
def test_a_closed_gate_needs_its_date_and_a_far_one_is_refused(day, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.orders(lake_plant(), {"lake": 100}, 0, day=day)


def random_plant(rng):
    """A pumped store with a known inflow, and by chance a battery, a farm, least loads and a ramp."""
    store_mwh, has = rng.choice([30, 120, 400]), rng.random(5) < 0.4
    spot = {"lot_mw": rng.choice([0, 0.1, 1]), "bid_curve": "auto" if rng.random() < 0.7 else None}
    plant = hm.Plant(hm.Time(start=START, steps=24 * 5, zone="UTC")).add(
        hm.EnergyReservoir("lake", max_mwh=store_mwh, inflow_mw=rng.uniform(0, 2, 120)),
        hm.Pump("pump", max_mw=rng.uniform(5, 12), efficiency=0.85),
        hm.Turbine("turbine", max_mw=rng.uniform(8, 12), efficiency=0.9, min_mw=3.25 * has[0]),
        hm.Market("spot", price={"actual": prices(5, rng.integers(99))}, **BALANCED, **spot),
    )
    plant.power("turbine -> spot -> pump").water("pump -> lake -> turbine")
    if has[1]:
        plant.add(hm.Battery("cell", max_mw=3.33, max_mwh=7, charge_efficiency=0.9, discharge_efficiency=0.9))
        plant.power("cell -> spot -> cell")
    if has[2]:
        plant.add(hm.Wind("farm", available_mw=rng.uniform(0, 9, 120))).power("farm -> spot")
    if has[3]:
        plant.add(hm.Ramp("gentle", component="turbine", up_mw_per_hour=5, down_mw_per_hour=5))
    return plant, {"lake": store_mwh * rng.uniform(0.4, 1), **({"cell": 3} if has[1] else {})}


@pytest.mark.parametrize("seed", range(12))
def test_all_that_is_ordered_can_be_delivered(seed):
    """By a solve of its own from the gate on, in which any imbalance costs 1,000 and all else nothing."""
    rng = np.random.default_rng(seed)
    plant, levels = random_plant(rng)
    today_mw = rng.integers(0, 2, 12) * 4.0 * (np.arange(12) < 2)
    made = hm.orders(plant, levels, hours(today_mw, 84), day="2025-03-07")
    cleared = [made.table["spot.bid_mw"].to_numpy()]
    if made.curves is not None:
        for price in (np.full(24, -600), np.full(24, 4000), *rng.normal(80, 60, (3, 24))):
            curves = zip(price, made.curves.groupby(level=0), strict=True)
            cleared.append([np.interp(round(it), rows["price"], rows["net_sale_mw"]) for it, (_, rows) in curves])
    past = pd.DataFrame({f"{name}.energy_mwh": [mwh] * 84 for name, mwh in levels.items()})
    rest = plant.replace({"spot.bid_curve": None}).after(
        past.assign(**{"turbine.units_on": 0, "turbine.power_mw": today_mw[0]})
    )
    lot_mw = plant.parts["spot"].lot_mw
    for bid_mw in cleared:
        assert not lot_mw or np.divide(bid_mw, lot_mw) == approx(np.divide(bid_mw, lot_mw).round())
        changes = {"spot.price": 0, "spot.imbalance_penalty_per_mwh": 1000, "spot.bid_mw": [*today_mw, *bid_mw]}
        schedule = rest.replace(changes).solve().schedule
        assert schedule[["spot.deficit_mw", "spot.surplus_mw"]].sum().sum() < 0.02  # orders are written to 0.001 MW
