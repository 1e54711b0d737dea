"""The daily job."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from traded import DAY, history, traded_plant

import hydromod as hm

PLANT = """
hydromod: 1
time: {start: 2025-10-24 00:00, end: 2025-10-25 00:00, zone: Europe/Berlin, step: 30min}
components:
  farm: {type: wind, available_mw: {forecast: {file: data.csv, column: forecast}, actual: {file: metered.csv}}}
  pump: {type: pump, max_mw: 4, efficiency: 1}
  upper: {type: energy_reservoir, max_mwh: 10, final_mwh: 0}
  turbine: {type: turbine, max_mw: 4, efficiency: 1, cost_per_mwh: 1}
  spot:
    type: market
    product: 1h
    price: {file: data.csv, column: price}
    imbalance_price: 0
    imbalance_penalty_per_mwh: 1000
    auctions: {ida1: {gate: D-1 15:00, price: {file: data.csv, column: ida1}}}
power: [farm -> spot, farm -> pump, turbine -> spot]
water: [pump -> upper -> turbine]
"""
LAST_DAY = {"day": "2025-10-26", "changes": {"pump.max_mw": 0}}


@pytest.fixture
def plant_file(tmp_path):
    """5 MW blow. On the day of 25 hours, the hour from 18:00 is dear, and in ida1 the half hour from 20:00."""
    stamps = pd.date_range("2025-10-24", "2025-10-27", freq="30min", tz="Europe/Berlin", inclusive="left", name="time")
    clock = stamps.strftime("%d %H:%M")
    price = np.where(clock.isin(["26 18:00", "26 18:30"]), 90.0, 50.0)
    frame = pd.DataFrame({"forecast": 5.0, "price": price, "ida1": np.where(clock == "26 20:00", 200.0, price)}, stamps)
    frame.to_csv(tmp_path / "data.csv")
    frame["forecast"][: DAY + 24].rename("wind").to_csv(tmp_path / "metered.csv")  # until noon on the 25th
    frame["ida1"].where(stamps.day < 26).to_csv(tmp_path / "ida1_so_far.csv")
    (tmp_path / "plant.yaml").write_text(PLANT)
    return tmp_path / "plant.yaml"


def test_tomorrows_bids_sell_what_todays_position_leaves_in_store(plant_file):
    """Today's 5.5 MW take 6 of the 9 MWh in the 12 hours that are left, so 3 go into tomorrow's dear hour."""
    table = hm.orders(plant_file, {"upper": 9}, 5.5, **LAST_DAY).table
    assert [f"{stamp:%H:%M%z}" for stamp in table.index[2:5]] == ["02:00+0200", "02:00+0100", "03:00+0100"]
    assert list(table["spot.bid_mw"]) == [5] * 19 + [8] + [5] * 5
    assert (table["end"] - table.index == pd.Timedelta("1h")).all()


def test_the_command_writes_orders_that_the_next_gate_reads(plant_file, cli, tmp_path):
    today = pd.Series(5.0, pd.date_range("2025-10-25", periods=24, freq="h", name="time"), name="sold")
    today.to_csv(tmp_path / "today.csv")
    common = [plant_file, "--day", "2025-10-26", "--set", "pump.max_mw=0", "--level", "upper=3"]
    common += ["--position", tmp_path / "today.csv"]
    assert "25 products in spot for 2025-10-26" in cli("orders", *common, "--out", tmp_path / "spot").out
    assert (tmp_path / "spot/orders.csv").read_text().splitlines()[:2] == [
        "start,end,spot.bid_mw",
        "2025-10-26T00:00:00+02:00,2025-10-26T01:00:00+02:00,5.0",
    ]
    answer = cli("orders", *common, "--position", tmp_path / "spot/orders.csv", "--market", "ida1", "--json").json
    trades = {row["start"][11:16]: row["spot.ida1.trade_mw"] for row in answer["orders"]}
    assert (trades["20:00"], trades["18:00"] + trades["18:30"], sum(map(abs, trades.values()))) == (4, -4, 8)
    assert "actual ends at 2025-10-25 12:00" in str(answer["warnings"])
    assert hm.load_study(tmp_path / "spot").page().answer.startswith("25 products")


def test_two_numbers_on_the_command_line_are_no_series(plant_file, cli):
    assert "several numbers" in cli("orders", plant_file, "--level", "upper=3", "--position", 5, "--position", 6).err


@pytest.mark.parametrize("header", ["Spot Bid (MW)", "Position [MW]"])
def test_a_position_as_typed_into_a_spreadsheet(plant_file, write, header):
    file = write(f"start;end;{header};Remarks\n2025-10-25 12:00;2025-10-26 00:00;5,5;\n", "today.csv")
    assert list(hm.orders(plant_file, {"upper": 9}, file, **LAST_DAY).table["spot.bid_mw"]) == [5] * 19 + [8] + [5] * 5


def test_a_number_holds_where_earlier_orders_leave_the_position_open(plant_file):
    bids = hm.orders(plant_file, {"upper": 3}, [5], **LAST_DAY)
    trades = hm.orders(plant_file, {"upper": 3}, [5, bids], market="ida1", **LAST_DAY)
    assert (trades.table["spot.ida1.trade_mw"].max(), trades.table["spot.ida1.trade_mw"].sum()) == (4, approx(0))
    assert "due by 2025-10-25 15:00" in trades.answer()
    assert "02:00+01:00" in trades.page().html()
    assert list(trades.position["spot.position_mw"]) == [5] * (18 + 38) + [8] * 2 + [5] * 10


def test_a_number_does_not_stand_in_for_the_days_own_orders(plant_file):
    bids = hm.orders(plant_file, {"upper": 3}, 5, **LAST_DAY).table
    for position, span in ((5, "00:00 to 2025-10-27 00:00"), ([5, bids.drop(bids.index[1])], "01:00 to .* 02:00")):
        with pytest.raises(hm.InputError, match=f"give what is sold in spot from 2025-10-26 {span}"):
            hm.orders(plant_file, {"upper": 3}, position, market="ida1", **LAST_DAY)


def test_orders_for_the_gate_that_is_still_open_are_left_out(plant_file):
    bids = hm.orders(plant_file, {"upper": 3}, 5, **LAST_DAY)
    again = hm.orders(plant_file, {"upper": 3}, [5, bids], **LAST_DAY)
    assert again.table.equals(bids.table)
    assert again.warnings == [
        "the position's spot.bid_mw from 2025-10-26 00:00 to 2025-10-27 00:00 is left out, "
        "because that gate is still open"
    ]


@pytest.mark.parametrize(("at", "hours"), [("9:00", 15), ("2025-10-25 11:40", 12.5)])
def test_levels_from_before_the_gate_last_longer(plant_file, at, hours):
    table = hm.orders(plant_file, {"upper": 9}, 5.5, at=at, **LAST_DAY).table
    assert table["spot.bid_mw"].max() == approx(5 + 9 - 0.5 * hours)


def test_a_strategy_that_only_bids_says_so_in_an_auction(plant_file, tmp_path):
    hm.orders(plant_file, {"upper": 3}, 5, **LAST_DAY).save(tmp_path / "spot")
    trades = hm.orders(plant_file, {"upper": 3}, [5, tmp_path / "spot"], market="ida1", bid="wind", **LAST_DAY)
    assert "wind makes the day-ahead bid alone, and no orders in ida1" in str(trades.warnings)


def test_cleared_prices_that_are_missing_are_told_from_a_meter_that_lags(plant_file):
    changes = LAST_DAY["changes"] | {"spot.price": {"actual": {"file": "ida1_so_far.csv"}}}
    bids = hm.orders(plant_file, {"upper": 3}, 5, day="2025-10-26", changes=changes | {"spot.gate": "D-1 13:00"})
    assert bids.warnings == []
    trades = hm.orders(plant_file, {"upper": 3}, [5, bids], day="2025-10-26", market="ida1", changes=changes)
    assert "spot.price: its actual ends at 2025-10-26 00:00, so prices that have cleared" in str(trades.warnings)


@pytest.mark.parametrize(("sold_mw", "short_mwh"), [(5.25, None), (6, 9), (12, 81)])
def test_a_position_beyond_the_wind_and_the_store_is_warned_of(plant_file, sold_mw, short_mwh):
    """The 12 hours that are left have 60 MWh of wind, and 3 in store."""
    warnings = hm.orders(plant_file, {"upper": 3}, sold_mw, **LAST_DAY).warnings
    assert f"falls {short_mwh}.0 MWh short" in warnings[0] if short_mwh else warnings == []


def test_one_product_for_the_whole_day_is_read_back_whole(plant_file, tmp_path):
    daily = {"day": "2025-10-26", "changes": {"pump.max_mw": 0, "spot.product": "24h"}}
    hm.orders(plant_file, {"upper": 0}, 5, **daily).save(tmp_path / "spot")
    trades = hm.orders(plant_file, {"upper": 0}, [4, tmp_path / "spot/orders.csv"], market="ida1", **daily)
    assert list(trades.plan["spot.bid_mw"]) == approx([5] * 50)


def test_earlier_orders_are_a_position_in_python(plant_file):
    today = pd.Series(5.0, pd.date_range("2025-10-25", periods=24, freq="h", tz="Europe/Berlin"))
    bids = hm.orders(plant_file, {"upper": 3}, today, **LAST_DAY)
    trades = hm.orders(plant_file, {"upper": 3}, [today, bids], market="ida1", **LAST_DAY).table["spot.ida1.trade_mw"]
    assert (trades.max(), trades.sum()) == (4, approx(0))


@pytest.mark.parametrize("market", ["fcr", "spot"])
def test_the_orders_are_those_that_a_backtest_makes(market):
    """From data that ends at the gate. Day one has no history, so its position is the wind alone, with no plan."""
    data, now = history(2), {"fcr": 16, "spot": 24}[market]
    plant = traded_plant(data, reserves=market == "fcr", auctions=None).replace({"upper.final_mwh": 8})
    schedule = hm.backtest(plant, operate="replan:4,8", baselines=False).schedule
    ends = {"wind": now, "called": now, "imbalance": now - 2, "update": DAY, "forecast": DAY * (1 + (market == "spot"))}
    so_far = {name: values[: ends.get(name, DAY)] for name, values in data.items()}
    plant = traded_plant(so_far, reserves=market == "fcr", auctions=None, steps=2 * DAY)
    level, changes = schedule["upper.energy_mwh"].iloc[now - 1], {"upper.final_mwh": 8}
    made = hm.orders(plant, {"upper": level}, schedule[:DAY], market=market, day="2025-03-04", changes=changes)
    column = made.table.columns[1]
    assert list(made.table[column]) == approx(list(schedule.loc[made.table.index, column]), abs=1e-3)
    assert made.table[column].any()
    assert list(made.plan.loc[made.table.index, column]) == approx(list(made.table[column]), abs=1e-3)
    assert made.warnings == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"levels": {}}, "give upper's energy_mwh at 2025-10-25 12:00"),
        ({"levels": {"uper": 1, "upper": 1}}, "no store 'uper'"),
        ({"levels": {"upper": 11}}, "from 0 to 10"),
        ({"position": None}, "give what is sold in spot from 2025-10-25 12:00 to 2025-10-26 00:00"),
        ({"position": [5, "nowhere.csv"]}, "nowhere.csv"),
        (
            {"position": [pd.Series(mw, pd.date_range("2025-10-25", periods=2, freq="h")) for mw in (5, 6)]},
            "two values",
        ),
        ({"position": pd.DataFrame({"grid.bid_mw": [1.0]})}, "should have one of spot.bid_mw"),
        ({"position": pd.DataFrame({"spot.bid_mw": [1.0], "spot.ida9.trade_mw": [1.0]})}, "spot.ida9.trade_mw"),
        ({"position": pd.DataFrame({"Position": [1.0], "Quantity": [5.0]})}, "should have one of spot.bid_mw"),
        ({"market": "ida9"}, "no market, auction or reserve market 'ida9'"),
        ({"day": "2025-10-27"}, "data.csv"),
        ({"day": "2025-10-23"}, "before the plant's start"),
        ({"day": "next week"}, "such as 2025-03-04"),
        ({"at": "2025-10-25 13:00"}, "to the gate"),
    ],
)
def test_what_is_missing_is_named(plant_file, arguments, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.orders(plant_file, **{"levels": {"upper": 3}, "position": 5, **LAST_DAY} | arguments)


def test_a_net_position_may_stand_beside_reserve_offers_in_one_file(tmp_path):
    plant = traded_plant(history(2), reserves=True)
    stamps = pd.date_range("2025-03-03", periods=24, freq="h", tz="Europe/Berlin", name="time")
    pd.DataFrame({"position_mw": 4.0, "fcr.up_mw": 1.0, "fcr.down_mw": 1.0}, stamps).to_csv(tmp_path / "today.csv")
    position = hm.orders(plant, {"upper": 8}, [0, tmp_path / "today.csv"], day="2025-03-04").position
    assert position[["spot.position_mw", "fcr.up_mw"]][:24].drop_duplicates().to_numpy().tolist() == [[4, 1]]


def test_a_forecast_that_stops_short_of_the_day_is_refused():
    data = history(2)
    plant = traded_plant(data | {"forecast": data["forecast"][:-1]})
    with pytest.raises(hm.InputError, match=r"farm.available_mw: its forecast ends"):
        hm.orders(plant, {"upper": 3}, 5, day="2025-03-04")
    with pytest.raises(hm.InputError, match="95 values for 96 steps"):
        plant.case()


@pytest.fixture
def second_auction(plant_file):
    """ida2 has ida1's prices, so once ida1 has cleared there is nothing left to trade."""
    price = {"file": "data.csv", "column": "ida1"}
    ida2 = {"gate": "D-1 22:00", "price": price, "fee_per_mwh": 1}
    common = {"day": "2025-10-26", "changes": {"pump.max_mw": 0, "spot.auctions.ida2": ida2}}
    bids = hm.orders(plant_file, {"upper": 3}, 5, **common)
    trades = hm.orders(plant_file, {"upper": 3}, [5, bids], market="ida1", **common)

    def orders(position, market="ida2", none=(), **changes):
        return hm.orders(
            plant_file,
            {"upper": 3},
            position,
            market=market,
            none=none,
            **common | {"changes": common["changes"] | changes},
        )

    return orders, bids, trades


def test_an_earlier_auction_that_is_left_out_is_refused_unless_it_had_no_trades(second_auction):
    orders, bids, trades = second_auction
    with pytest.raises(
        hm.InputError, match=r"no trades in ida1 from 2025-10-26 00:00 to 2025-10-27 00:00.*--none ida1"
    ):
        orders([5, bids])
    whole, without = orders([5, bids, trades]), orders([5, bids], none="ida1")
    assert (whole.table["spot.ida2.trade_mw"].any(), without.table["spot.ida2.trade_mw"].max()) == (False, 4)
    assert "no trade" not in str(whole.warnings + without.warnings)


def test_a_net_position_holds_the_earlier_trades_even_those_of_the_instance(second_auction):
    orders, _, trades = second_auction
    made = orders([5, trades.plan["spot.position_mw"]], **{"spot.auctions.ida1.trade_mw": 1})
    assert (made.table["spot.ida2.trade_mw"].any(), "no trade" in str(made.warnings)) == (False, False)


def test_a_trade_whose_price_is_not_in_the_data_is_not_made_again(second_auction):
    orders, bids, trades = second_auction
    until_today = {"spot.auctions.ida1.price": {"actual": {"file": "ida1_so_far.csv"}}}
    with pytest.raises(hm.InputError, match=r"trades in ida1 from 2025-10-26 18:00.*has no price"):
        orders([5, bids, trades], **until_today)


def test_an_auction_with_no_price_to_expect_is_refused(second_auction):
    orders, bids, _ = second_auction
    with pytest.raises(hm.InputError, match=r"ida1.price: has no value for 2025-10-26"):
        orders([5, bids], "ida1", **{"spot.auctions.ida1.price": {"file": "ida1_so_far.csv"}})


def weekly_store(**upper):
    """Three weeks of data end on a Sunday. Weekdays pay 100 and weekends 10, and the store holds two days of output."""
    stamps = pd.date_range("2025-01-06", periods=21 * 24, freq="h", tz="UTC")
    price = pd.Series(np.where(stamps.day_of_week < 5, 100.0, 10.0), stamps)
    plant = hm.Plant(hm.Time(start="2025-01-06 00:00", end="2025-01-26 00:00", zone="UTC")).add(
        hm.EnergyReservoir("upper", max_mwh=480, **upper),
        hm.Turbine("turbine", max_mw=10, efficiency=1),
        hm.Market("spot", price={"actual": price}, imbalance_price=0, imbalance_penalty_per_mwh=1000),
    )
    return plant.power("turbine -> spot").water("upper -> turbine")


def test_the_daily_job_keeps_water_for_the_days_after_its_file_ends():
    made = hm.orders(weekly_store(), {"upper": 240}, 0, day="2025-01-26")
    assert list(made.table["spot.bid_mw"]) == [0] * 24
    assert (made.long_plan.index[0], made.long_plan["hours"].sum()) == (made.table["end"].iloc[-1], 3 * 168)
    assert made.long_plan["upper.water_value"].iloc[0] == approx(100)


def test_a_final_level_is_for_its_own_date():
    """It fell due on the 21st, so the 22nd may sell all. On the 20th, a Monday, it holds the water back."""
    plant = weekly_store(final_min_mwh=200).replace({"time.end": "2025-01-21 00:00", "upper.initial_mwh": 240})
    sold_mwh = [
        hm.orders(plant, {"upper": 240}, 0, day=day).table["spot.bid_mw"].sum() for day in ("2025-01-20", "2025-01-22")
    ]
    assert sold_mwh[0] <= 40.001 < 120 < sold_mwh[1]
