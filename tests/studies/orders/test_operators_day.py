"""The state from a past, gauges, `replan`, and what the page tells."""

import numpy as np
import pandas as pd
import pytest
from lakes import BALANCED, START, hours, lake_plant, river, table, valued_lake
from pytest import approx
from traded import DAY, history, traded_plant

import hydromod as hm
from hydromod.operation.timetable import Timetable

TOMORROW = "2025-03-04"


def busy_plant(data, steps=None):
    """With curves, lots, priced offers, a battery's cycles and a ramp."""
    plant = traded_plant(data, reserves=True, steps=steps, bid_curve="auto", lot_mw=0.1)
    cell = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "max_cycles_per_day": 1, "wear_cost_per_mwh": 9}
    plant.add(hm.Battery("cell", max_mw=1, max_mwh=2, **cell)).power("cell -> spot -> cell")
    plant.add(hm.Ramp("gentle", component="pump", up_mw_per_hour=6))
    return plant


@pytest.mark.slow
def test_five_days_of_gates_give_a_backtests_orders_in_all_markets():
    changes = {"upper.max_mwh": 40, "fcr.lot_mw": 0.5, "fcr.pricing": "cleared", "afrr.pricing": "as_bid"}
    assert_as_the_backtest(busy_plant, range(2, 7), changes)


@pytest.mark.slow
def test_five_days_of_gates_give_a_backtests_orders():
    assert_as_the_backtest(lambda data, steps=None: traded_plant(data, steps=steps), range(2, 7), {})


def assert_as_the_backtest(make_plant, days, changes):
    """The backtest goes on for long enough that its end is not in sight. Earlier results are the position."""
    data = history(days.stop + 9)
    test = hm.backtest(make_plant(data).replace(changes), operate="replan:6,24", baselines=False)
    schedule, timetable = test.schedule, Timetable(make_plant(data).case())
    position = [schedule[: days.start * DAY]]
    for closing in (it for it in timetable.closings() if it.day.start // DAY in days):
        now, (gate,) = int(closing.moment), closing.gates

        def out(clock_hours, now=now):
            return DAY * ((now - 2 * clock_hours) // DAY + 1)

        ends = {"wind": now, "called": now, "imbalance": now - 2, "update": out(8), "forecast": out(-12)}
        gates = {"fcr": -16, "afrr_up": -15, "afrr_down": -15, "price": -12, "ida1": -9, "ida2": -2, "ida3": 10}
        ends |= {name: out(clock + 0.5) for name, clock in gates.items()}
        so_far = {name: values[: int(ends[name])] for name, values in data.items()}
        day = str(schedule.index[closing.day.start].date())
        plant = make_plant(so_far, steps=len(schedule))
        sold = schedule if changes else position  # lots would enlarge the rounding of a table's MW
        made = hm.orders(plant, position=sold, past=schedule[:now], day=day, market=gate.name, changes=changes)
        position.append(made)
        if made.curves is not None:
            columns = ["price", "net_sale_mw"]
            assert made.curves[columns].to_numpy() == approx(test.curves.loc[day, columns].to_numpy(), abs=0.011)
            continue
        for column in made.table.columns[1:]:
            offered = column.replace("_mw", "_offered_mw")
            then = schedule.loc[made.table.index, offered if offered in schedule else column]
            assert list(made.table[column]) == approx(list(then), abs=0.011), (day, column)
    assert len(position) == 1 + len(days) * len(timetable.gates)


def test_a_scada_export_gives_the_state(write):
    """Readings every 20 minutes, in kWh and kW. The unit stopped at 11:00, and must rest until 01:00."""
    rows = [
        f"03.03.2025 {hour:02}:{minute:02};{400_000 - 9000 * hour - 150 * minute};{20_000 * (hour < 11)};ok"
        for hour in range(12)
        for minute in (0, 20, 40)
    ]
    file = write(
        "\n".join(["Zeit;Lake energy (kWh);Turbine power (kW);Status", *rows, "03.03.2025 12:00;292000;0;ok"]),
        "scada.csv",
    )
    plant = lake_plant(
        [0] * 24 + list(range(100, 76, -1)), lake={"max_mwh": 500}, turbine={"min_mw": 10, "min_down": "14h"}
    )
    made = hm.orders(plant, position=0, past=file, day=TOMORROW)
    assert (made.summary()["at"], made.summary()["levels"]) == ("2025-03-03 12:00", {"lake": approx(292)})
    assert list(made.table["spot.bid_mw"]) == approx([0] + [50] * 5 + [42] + [0] * 17)


def test_a_past_counts_until_its_end_or_the_gate_and_a_level_corrects_it():
    past = table(lake__energy_mwh=np.arange(20) + 101)
    for rows, levels, at, level_mwh in ((20, {}, 12, 112), (9, {}, 9, 109), (9, {"lake": 7}, 9, 7)):
        summary = hm.orders(lake_plant(), levels, 0, past=past[:rows], day=TOMORROW).summary()
        assert (summary["at"], summary["levels"]) == (f"2025-03-03 {at:02}:00", {"lake": level_mwh})


@pytest.mark.parametrize(
    ("past", "cause"),
    [
        (table(depth=[1, 2]), "past: has the columns .*depth.*lake.energy_mwh"),
        (table(lake__energy_mwh=[1, 200_000]), "past.lake.energy_mwh: should be a number from 0 to 200"),
        (table(turbine__power_mw=[1, 2]), "give lake's energy_mwh at 2025-03-03 02:00"),
        (table(lake__energy_mwh=[1, 2]).shift(-9, "D"), "no row after the plant's start"),
        ([1, 2], "should be a file or a DataFrame"),
    ],
)
def test_a_past_that_does_not_serve_is_refused(past, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.orders(lake_plant(), position=0, past=past, day=TOMORROW)


def test_a_level_may_be_a_gauges_metres_and_a_pond_needs_none(cli, tmp_path):
    plant = river().replace({"lake.level_m": {"points": [[0, 190], [1e8, 210]]}, "tail -> pond.delay": "0h"})
    plant.save(tmp_path / "river.yaml")
    for level in ("lake=205m", "lake=205 m", "lake.level_m=205"):
        run = cli("orders", tmp_path / "river.yaml", "--day", TOMORROW, "--level", level, "--position", 0, "--json")
        assert run.json["levels"] == {"lake": approx(7.5e7), "pond": 0}
    gauged = hm.orders(plant, position=0, past=table(lake__level_m=[195] * 12), day=TOMORROW)
    assert gauged.summary()["levels"]["lake"] == approx(2.5e7)
    for level, cause in ((205, "For a gauge's metres, write 205m"), ("305m", "from 190.00 to 210.00 m")):
        with pytest.raises(hm.InputError, match=cause):
            hm.orders(plant, {"lake": level}, 0, day=TOMORROW)
    with pytest.raises(hm.InputError, match="has no level_m that follows its volume"):
        hm.orders(lake_plant(), {"lake": "5m"}, 0, day=TOMORROW)


@pytest.mark.parametrize("table_format", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("curve", [None, "auto"])
def test_a_folder_is_a_position_in_any_format(table_format, curve, tmp_path):
    """The forecast of 80 sells nothing. A curve sells in the hours that clear at 90."""
    actual = [80] * 24 + [80, 90] * 12
    auctions = {"ida1": {"gate": "D-1 15:00", "price": 70}}
    plant = valued_lake({"forecast": 80 if curve else actual, "actual": actual}, bid_curve=curve, auctions=auctions)
    hm.orders(plant, {"lake": 5e5}, 0, day=TOMORROW, out=tmp_path, table_format=table_format)
    trades = hm.orders(plant, {"lake": 5e5}, [0, tmp_path], day=TOMORROW, market="ida1")
    assert list(trades.position["spot.position_mw"][-24:]) == [0, 50] * 12


def test_marginal_costs_by_hand():
    """A m³ is worth 0.2. With P = 0.008829·q·(100 − 0.001·q²), one more MWh takes 3600 / (dP/dq) of them."""
    plant = river().replace(
        {"up.friction_m_per_m3s2": 0.001, "up.cost_per_mwh": 2, "down.max_mw": 0, "tail -> pond.delay": "0h"}
    )
    costs = hm.orders(plant, {"lake": 5e7}, 0, day=TOMORROW).tables["marginal_costs"].loc["up"]
    flows_m3s = np.linspace(0, 100, 1001)
    flow_m3s = np.interp(costs["power_mw"], 0.008829 * flows_m3s * (100 - 0.001 * flows_m3s**2), flows_m3s)
    assert list(costs["cost_per_mwh"]) == approx(2 + 0.2 * 3600 / (0.008829 * (100 - 0.003 * flow_m3s**2)), rel=1e-3)
    assert costs["power_mw"].max() == approx(79.461)


def test_the_page_leads_with_the_orders_their_income_and_what_cannot_be_delivered(tmp_path):
    plant = valued_lake(100, turbine={"available": [0] * 24 + [1] * 24})
    hm.orders(plant, {"lake": 5e5}, 10, day=TOMORROW, out=tmp_path)
    page = hm.load_study(tmp_path).page()
    assert [(it.label, it.value) for it in page.figures] == [("Expected income", 120_000), ("Cannot be delivered", 120)]
    assert [section.title for section in page.sections][:3] == ["Orders", "What cannot be delivered", "Marginal costs"]
    assert "of range)" in page.html()


def test_a_trifle_of_reserve_that_is_not_held_is_no_warning():
    rule = hm.ReserveMarket("afrr", machines=["turbine"], duration="1h", up_price_per_mw_hour=0, gate="D-1 13:00")
    for offer_mw, is_warned in ((40.00016, False), (45, True)):
        sold = table(12, position_mw=[10] * 12, afrr__up_mw=[offer_mw] * 12)
        warnings = hm.orders(
            valued_lake(100, turbine={"min_mw": 0})
            .add(rule)
            .add(hm.OutputBand("band", component="turbine", min_mw=10, max_mw=50)),
            {"lake": 5e5},
            sold,
            day=TOMORROW,
        ).warnings
        assert ("cannot hold the reserve" in str(warnings)) == is_warned


def two_units(**turbine):
    plant = lake_plant([40] * 42 + [90] * 2 + [40] * 4, turbine=turbine)
    plant.add(hm.Thermal("diesel", max_mw=20, cost_per_mwh=200))
    return plant.power("diesel -> spot")


def test_replan_after_an_outage_by_hand(cli, tmp_path):
    """Tonight's 2 × 50 MW were for the turbine, which is out until midnight. The diesel gives 40 MWh, at 200."""
    two_units(available=[1] * 15 + [0] * 9 + [1] * 24).save(tmp_path / "plant.yaml")
    table(lake__energy_mwh=[100] * 15).rename_axis("time").to_csv(tmp_path / "past.csv")
    hours([0] * 18 + [50] * 2 + [0] * 22 + [30] * 2 + [0] * 4).rename("position_mw").to_csv(tmp_path / "sold.csv")
    files = ["--past", tmp_path / "past.csv", "--position", tmp_path / "sold.csv", "--out", tmp_path / "out"]
    answer = cli("replan", tmp_path / "plant.yaml", *files, "--json").json
    assert answer["undelivered_mwh"] == {"spot.deficit_mw": approx(60)}
    assert answer["profit"] == approx(100 * 40 + 60 * 90 - 40 * 200 - 60 * 150)
    saved = hm.load_study(tmp_path / "out")
    schedule = saved.tables["schedule"]
    assert (schedule.index[0].hour, len(schedule), answer["audit"]["passed"]) == (15, 33, True)
    assert list(schedule[["diesel.power_mw", "turbine.power_mw"]].sum()) == approx([40, 60])
    assert "60.00 MWh short in spot" in saved.page().answer
    assert "diesel.power_mw" in cli("replan", tmp_path / "plant.yaml", *files).out


def test_a_batterys_cycles_come_from_its_metered_power_or_are_given():
    """It has given 6 of the 10 MWh that the day allows."""
    cell = hm.Battery("cell", max_mw=9, max_mwh=10, charge_efficiency=1, discharge_efficiency=1, max_cycles_per_day=1)
    plant = hm.Plant(hm.Time(start=START, steps=24, zone="UTC")).add(cell, hm.Market("spot", price=50, **BALANCED))
    plant, sold = plant.power("cell -> spot"), hours([9] + [0] * 20, 3)
    past = table(cell__energy_mwh=[4, 10, 10], cell__power_mw=[-6, 6, 0])
    now = {"at": "2025-03-03 03:00", "levels": {"cell": 10}}
    for state in ({"past": past}, now | {"changes": {"cell.initial_cycles": 0.6}}):
        assert hm.replan(plant, position=sold, **state).undelivered_mwh == {"spot.deficit_mw": approx(5)}
    with pytest.raises(hm.InputError, match="cell: its initial_cycles at 2025-03-03 03:00 is not known"):
        hm.replan(plant, position=sold, **now)


def test_replan_sells_freely_where_the_gate_is_open_and_needs_no_clock():
    plant = two_units().replace({"time.start": None})
    made = hm.replan(plant, pd.DataFrame({"lake.energy_mwh": [120] * 6}), [0] * 18 + [10] * 2 + [0] * 4)
    assert made.profit == approx(20 * 40 + 100 * 90)
    assert list(made.schedule["turbine.power_mw"][[12, 13, 36, 37]]) == approx([10, 10, 50, 50])


def test_replan_delivers_more_wind_than_was_sold_and_takes_the_newest_forecast():
    wind = {"forecast": 5, "updates": {"D 08:00": 9}, "actual": [5] * 9 + [9] * 15}
    plant = hm.Plant(hm.Time(start=START, steps=24, zone="UTC"))
    plant.add(hm.Wind("farm", available_mw=wind), hm.Market("spot", price=50, **BALANCED)).power("farm -> spot")
    made = hm.replan(plant, position=5, at="2025-03-03 09:00")
    assert (list(made.schedule["spot.surplus_mw"]), made.undelivered_mwh) == (approx([4] * 15), {})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({}, "give the time to plan from"), ({"past": table(lake__energy_mwh=[1])}, "give what is sold in spot from")],
)
def test_replan_names_what_is_missing(arguments, cause):
    with pytest.raises(hm.InputError, match=cause):
        hm.replan(lake_plant(), **arguments)
