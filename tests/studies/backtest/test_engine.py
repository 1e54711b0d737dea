import numpy as np
import pytest

import hydromod as hm
from hydromod.formulations.simple_plant import shortcut
from hydromod.formulations.simple_plant.plant import layout_of


def test_the_filter_and_its_settlement_by_hand(make_plant, history):
    data = history(4)
    data.forecast[:], data.wind[:], data.price[:] = [5, 5, 5, 5], [10, 8, 1, 5], [10, -20, 30, 40]
    data.surplus[:], data.deficit[:] = data.price - 2, data.price + 5
    test = hm.backtest(make_plant(data, upper={"max_mwh": 4, "initial_mwh": 0}), "wind", "filter")
    # The pump's 4 MW store 3.2 MWh. Then there is room for 1 MW more, and the 4 MWh give back 3.6.
    assert test.columns["pump.power_mw"] == pytest.approx([4, 1, 0, 0])
    assert test.columns["turbine.power_mw"] == pytest.approx([0, 0, 3.6, 0])
    assert test.columns["spot.power_mw"] == pytest.approx([6, 7, 4.6, 5])
    assert not test.columns["farm.curtailed_mw"].any()
    assert test.profit == pytest.approx(5 * 60 + 1 * 8 + 2 * -22 - 0.4 * 35)
    assert test.imbalance_cost == pytest.approx(3 * 2 + 0.4 * 5)
    assert test.storage_cost == pytest.approx(4 * 10 - 20 - 3.6 * 30)
    assert test.split == pytest.approx(
        {"wind at spot": 170, "curtailment": 0, "storage": 88, "imbalance": -8, "other": 0}
    )
    assert test.wind_alone_profit == pytest.approx(170 - 8 * 2 - 4 * 5)


def test_horns_rev_matches_a_separate_implementation(shared):
    test = hm.backtest(hm.load(shared / "data" / "horns_rev_backtest.yaml"), "wind", "filter")
    assert test.audit.passed
    assert test.days == 181
    assert test.profit == pytest.approx(8927791.67, abs=0.01)
    assert test.wind_alone_profit == pytest.approx(8946669.15, abs=0.01)
    assert test.perfect_foresight_profit == pytest.approx(9614481.14, abs=0.01)


class DayLength(hm.Bidder):
    def bid(self, view):
        assert view.now == 0 or f"{view.time.stamp(view.now):%H:%M}" == "12:00"
        return len(view.bidding) * view.hours


@pytest.mark.parametrize(
    ("start", "step", "lengths"),
    [
        ("2025-03-29 00:00", "1h", [24, 23, 24]),
        ("2025-10-25 00:00", "1h", [24, 25, 24]),
        ("2025-10-25 18:00", "30min", [6, 25, 3]),
    ],
)
def test_days_are_local(make_plant, history, start, step, lengths):
    counts = [length * (1 if step == "1h" else 2) for length in lengths]
    plant = make_plant(history(sum(counts)), hm.Time(start=start, zone="Europe/Madrid", step=step, steps=sum(counts)))
    test = hm.backtest(plant, DayLength(), "filter", baselines=False)
    assert test.days == 3
    assert test.columns["spot.bid_mw"].tolist() == np.repeat(lengths, counts).tolist()
    assert hm.backtest(plant, baselines=False).audit.passed


@pytest.mark.parametrize("bid", ["plan", "stochastic"])
def test_with_no_history_it_bids_the_wind_forecast(make_plant, history, bid):
    data = history(48)
    bids = hm.backtest(make_plant(data), bid, "none", baselines=False).columns["spot.bid_mw"]
    assert bids[:24] == pytest.approx(data.forecast[:24])
    assert bids[24:] != pytest.approx(data.forecast[24:])


def test_with_all_known_it_earns_the_optimum(make_plant, history):
    data = history(60)
    known = {"price": data.price, "surplus_price": data.price - 9, "deficit_price": data.price + 9}
    plant = make_plant(data, farm={"available_mw": data.wind}, spot=known, upper={"final_mwh": 12})
    test = hm.backtest(plant)
    assert test.audit.passed
    assert test.profit == pytest.approx(plant.solve().objective)
    assert (test.imbalance_cost, test.share_of_gap) == pytest.approx((0, 1), abs=1e-6)


def test_all_state_carries_over_from_step_to_step(cascade):
    """The inflow is forecast exactly, so a new plan in every step must find the same optimum."""
    plant = cascade(14, inflow={"forecast": 6, "actual": 6})
    test = hm.backtest(plant, gap=0)
    assert test.audit.passed
    assert test.profit == pytest.approx(plant.solve(gap=0).objective, rel=1e-7)


def test_a_variable_head_on_an_uncertain_inflow(cascade):
    inflow = {"forecast": 6, "actual": [6, 6, 5, 3, 2, 2, 4, 6]}
    test = hm.backtest(cascade(8, inflow, level_m={"points": [[0, 110], [4e5, 130]]}))
    assert test.audit.passed
    assert test.profit <= test.perfect_foresight_profit + 1e-3
    assert test.columns["lake.volume_m3"][-1] >= 2e5 - 1


@pytest.mark.parametrize("operate", ["replan", "filter", "none"])
@pytest.mark.parametrize("upper", [{"final_mwh": 12}, {"initial_mwh": None, "cyclic": True}])
def test_a_final_level_is_met_though_the_last_wind_fails(make_plant, history, operate, upper):
    data = history(60)
    data.wind[-5:] = 0
    test = hm.backtest(make_plant(data, upper=upper), "plan", operate, baselines=False)
    assert test.audit.passed
    assert test.columns["upper.energy_mwh"][-1] == pytest.approx(upper.get("final_mwh", 8))
    assert operate == "none" or test.columns["upper.energy_mwh"].min() < 7


def test_a_final_level_that_nothing_could_meet(make_plant, history):
    data = history(6)
    data.wind[:] = 0.5
    with pytest.raises(hm.InfeasibleError, match="2025-03-03 05:00") as caught:
        hm.backtest(make_plant(data, upper={"final_mwh": 16}))
    assert caught.value.partial.columns["upper.energy_mwh"][-1] == pytest.approx(8 + 6 * 0.5 * 0.8)
    assert not caught.value.partial.audit.passed


def test_a_chance_rule_binds_the_plan_and_not_the_wind(make_plant, history):
    data = history(48)
    plant = make_plant(data, pump={"max_mw": 0}, turbine={"max_mw": 0})
    plant.add(hm.Chance("sure", component="farm", confidence=0.9))
    test = hm.backtest(plant, operate="none")
    assert test.columns["spot.bid_mw"][24:] == pytest.approx((data.forecast - data.spread)[24:])
    assert test.columns["farm.power_mw"] == pytest.approx(data.wind)
    assert test.perfect_foresight_profit == pytest.approx(data.wind @ data.price)


def test_a_band_earns_the_alpha_that_was_kept(make_plant, history):
    plant = make_plant(history(30))
    plant.add(hm.OutputBand("band", component="spot", min_mw=8, reward_per_hour=50))
    test = hm.backtest(plant, baselines=False)
    assert test.audit.passed
    assert test.objective - test.profit == pytest.approx(30 * 50 * test.columns["spot.power_mw"].min() / 8)
    assert test.objective > test.profit


def island(wind, demand, **town):
    plant = hm.Plant(hm.Time(steps=len(wind), start="2025-06-01 20:00"))
    plant.add(hm.Wind("farm", available_mw={"forecast": 3, "actual": wind}))
    plant.add(hm.Thermal("diesel", max_mw=2, cost_per_mwh=200))
    plant.add(hm.Pump("pump", max_mw=5, efficiency=0.8))
    plant.add(hm.EnergyReservoir("upper", max_mwh=10))
    plant.add(hm.Turbine("turbine", max_mw=5, efficiency=1))
    plant.add(hm.Load("town", demand_mw={"actual": demand}, **town))
    plant.add(hm.Bus("grid"))
    for line in ("farm -> grid -> town", "diesel -> grid -> pump", "turbine -> grid"):
        plant.power(line)
    plant.water("pump -> upper -> turbine")
    return plant


def test_an_island_stores_its_surplus_and_makes_no_bids():
    test = hm.backtest(island([5, 1, 1, 1, 1, 1], 3))
    assert (test.label, test.storage_cost, test.imbalance_cost) == ("replan", None, 0)
    assert test.wind_alone_profit == pytest.approx(-200 * 10)
    assert test.profit == pytest.approx(-200 * (10 - 1.6))
    assert "No storage" in test.page().html()


def test_a_step_that_fails_stops_the_run_with_its_date_and_keeps_what_was_done():
    with pytest.raises(hm.InfeasibleError, match="stopped at 2025-06-02 01:00") as caught:
        hm.backtest(island([3] * 8, [3, 3, 3, 3, 3, 30, 3, 3]))
    done = caught.value.partial
    assert (len(done.schedule), done.days, done.audit.passed, done.summary()["status"]) == (5, 2, True, "stopped")


def test_a_forecast_that_cannot_be_met_does_not_stop_the_plant():
    plant = island([9] * 6, 9).replace({"farm.available_mw": {"forecast": [9, 9, 9, 0, 0, 0], "actual": 9}})
    test = hm.backtest(plant, baselines=False)
    assert (test.is_complete, test.audit.passed) == (True, True)
    assert any("a shorter one was made" in warning for warning in test.warnings)


class Erratic(hm.Operator):
    def __init__(self):
        self.rng = np.random.default_rng(5)

    def operate(self, view):
        return layout_of(view).set_points(self.rng.uniform(-7, 7)) | {"farm": self.rng.uniform(0, 20)}


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"upper": {"inflow_mw": 1.5, "loss_per_hour": 0.02, "min_mwh": 2}, "spot": {"max_sell_mw": 8}},
        {"lines": ["farm -> spot -> pump", "turbine -> spot"], "spot": {"max_buy_mw": 2}, "pump": {"count": 2}},
    ],
)
def test_set_points_are_followed_alike_by_arithmetic_and_by_the_solver(make_plant, history, monkeypatch, fields):
    plant = make_plant(history(48), **fields)
    quick = hm.backtest(plant, "wind", Erratic(), baselines=False)
    monkeypatch.setattr(shortcut, "_is_plain", lambda view: False)
    solved = hm.backtest(plant, "wind", Erratic(), baselines=False)
    assert (quick.audit.passed, solved.audit.passed) == (True, True)
    for column in ("pump.power_mw", "turbine.power_mw", "farm.power_mw", "upper.energy_mwh"):
        assert quick.columns[column] == pytest.approx(solved.columns[column], abs=1e-6)


def test_a_rule_of_thumb_keeps_to_commitment_and_ramps(make_plant, history):
    plant = make_plant(history(24), pump={"min_mw": 2, "max_mw": 2})
    plant.add(hm.Ramp("slow", component="turbine", up_mw_per_hour=0.5, initial_mw=0))
    test = hm.backtest(plant, "wind", "filter", baselines=False)
    assert test.audit.passed
    assert set(test.columns["pump.power_mw"].round(6)) == {0, 2}
    assert np.diff(test.columns["turbine.power_mw"]).max() == pytest.approx(0.5)


def test_imbalance_that_pays_is_pointed_out(make_plant, history):
    data = history(24)
    test = hm.backtest(make_plant(data, spot={"surplus_price": data.price + 30, "deficit_price": data.price + 30}))
    assert any("perfect foresight is no upper limit" in warning for warning in test.warnings)


def test_given_bids_are_kept_unless_a_strategy_is_named(make_plant, history):
    plant = make_plant(history(24), spot={"bid_mw": 3})
    assert hm.backtest(plant).columns["spot.bid_mw"].tolist() == [3] * 24
    assert any("takes the place of the given bid_mw" in each for each in hm.backtest(plant, "wind", "none").warnings)


def test_two_markets_each_get_their_bids(make_plant, history):
    data = history(48)
    plant = make_plant(data, spot={"max_sell_mw": 4})
    plant.add(hm.Market("abroad", price={"actual": data.price[::-1]}, deficit_factor=1.2, surplus_factor=0.8))
    plant.power("farm -> abroad")
    test = hm.backtest(plant)
    assert test.audit.passed
    assert test.columns["abroad.bid_mw"][24:].any()
    with pytest.raises(hm.InputError, match=r"operate filter: .* abroad is a second market"):
        hm.backtest(plant, "wind", "filter")
