import numpy as np
import pytest

import hydromod as hm
from hydromod.operation.strategies.bidders import Plan

NO_STORE = {"pump": {"max_mw": 0}, "turbine": {"max_mw": 0}}


def bids(plant, bid, **options):
    return hm.backtest(plant, bid, "none", baselines=False, **options).columns["spot.bid_mw"]


def test_a_quantile_lies_between_the_given_ones(make_plant, history):
    data = history(30)
    assert bids(make_plant(data), "quantile:0.3") == pytest.approx(data.forecast - data.spread / 2)


def test_the_wind_bid_is_what_can_be_delivered(make_plant, history):
    data = history(24)
    plant = make_plant(data, spot={"max_sell_mw": 5}, lines=["farm -> pump", "turbine -> spot"])
    plant.power("farm -> spot", efficiency=0.9)
    assert bids(plant, "wind") == pytest.approx(np.minimum(0.9 * data.forecast, 5))


def test_a_farm_given_by_speed_bids_its_power_curve(make_plant, history):
    data = history(48)
    by_speed = {"speed_ms": {"forecast": data.forecast, "actual": data.wind}, "power_curve": [[0, 0], [20, 10]]}
    plant = make_plant(data, farm={"available_mw": None, "quantiles_mw": None, **by_speed})
    assert bids(plant, "wind") == pytest.approx(data.forecast / 2)
    assert hm.backtest(plant, baselines=False).audit.passed


@pytest.mark.parametrize(("long_penalty", "short_penalty", "best_mw"), [(1, 9, 2), (4, 4, 5), (9, 1, 8)])
def test_given_scenarios_get_the_newsvendors_bid(make_plant, history, long_penalty, short_penalty, best_mw):
    farm = {"available_mw": {"forecast": {"scenarios": [2, 5, 8]}, "actual": 4}, "quantiles_mw": None}
    spot = {"price": 50, "surplus_price": 50 - long_penalty, "deficit_price": 50 + short_penalty}
    plant = make_plant(history(30), farm=farm, spot=spot, **NO_STORE)
    assert bids(plant, "stochastic") == pytest.approx(np.full(30, best_mw))
    assert bids(plant, "wind") == pytest.approx(np.full(30, 5))


@pytest.mark.parametrize("pump", [{"max_mw": 0}, {"max_mw": 0, "start_cost": 1}], ids=["scenarios", "moved plan"])
def test_drawn_scenarios_get_it_too(make_plant, history, pump):
    farm = {"available_mw": {"forecast": 5, "actual": 5}, "quantiles_mw": {0.01: 0.1, 0.99: 9.9}}
    spot = {"price": 50, "surplus_price": 43, "deficit_price": 53}
    plant = make_plant(history(24), farm=farm, spot=spot, pump=pump, turbine={"max_mw": 0})
    assert bids(plant, "stochastic:25") == pytest.approx(np.full(24, 7))  # the 0.7 quantile of 0 to 10


def test_a_forecast_that_runs_high_is_found_out(make_plant, history):
    data = history(24 * 12)
    data.wind[:] = 0.8 * data.forecast
    plant = make_plant(data, spot={"surplus_price": None, "deficit_price": None}, **NO_STORE)
    assert bids(plant, "plan")[-24:] == pytest.approx(data.forecast[-24:])
    without_quantiles = plant.replace({"farm.quantiles_mw": None})
    assert bids(without_quantiles, "stochastic")[-24:].mean() == pytest.approx(data.wind[-24:].mean(), rel=0.05)
    assert (bids(plant, "stochastic")[-24:] < (data.forecast - data.spread / 2)[-24:]).all()


def test_the_price_model_learns_weekends_and_the_wind(make_plant, history):
    data, errors = history(24 * 35), []
    weekend = np.arange(24 * 35) // 24 % 7 >= 5
    data.price[:] = 60 - 10 * np.cos(2 * np.pi * np.arange(24 * 35) / 24) - 12 * weekend - 3 * data.forecast

    class Scorer(hm.Bidder):
        def bid(self, view):
            errors.append(abs(view.expected("spot", "price", view.bidding) - data.price[view.bidding]).mean())
            return 0

    plant = make_plant(data, hm.Time(steps=24 * 35, start="2025-05-05 00:00"))
    bids(plant, Scorer())
    learned = np.mean(errors[-7:])
    bids(plant, Scorer(), forecasters={"price": "blend"})
    assert learned < np.mean(errors[-7:]) / 3


def test_each_day_planned_alone_ends_at_its_level(make_plant, history):
    seen = {}

    class Reader(hm.Operator):
        def operate(self, view):
            seen[view.now] = (view.planned_level("upper"), view.planned("upper.energy_mwh"))
            return {}

    hm.backtest(make_plant(history(72)), Plan(day_ends_at={"upper": 13}), Reader(), baselines=False)
    assert seen[23] == (None, None)
    assert (seen[24][0], seen[47][1], seen[48][0], seen[71][1]) == pytest.approx((8, 13, 13, 13))


@pytest.mark.parametrize(("penalty", "pumped_mw"), [(8, 0), (9, 2)])
def test_strategic_pumps_a_surplus_only_where_the_penalty_is_above_the_loss(make_plant, history, penalty, pumped_mw):
    """At a price of 50 and a round trip of 0.72, equation 36 gives 50·0.28/1.72 = 8.14 for each MWh."""
    spot = {"price": 50, "surplus_price": 50 - penalty, "deficit_price": 50, "bid_mw": 4}
    plant = make_plant(history(12), farm={"available_mw": 6}, spot=spot, upper={"max_mwh": 99})
    test = hm.backtest(plant, operate="strategic", baselines=False)
    assert test.columns["pump.power_mw"] == pytest.approx(np.full(12, pumped_mw))


def test_strategic_holds_its_set_points_for_six_hours(make_plant, history):
    spot = {"price": 50, "surplus_price": 0, "deficit_price": 50, "bid_mw": 4}
    farm = {"available_mw": {"forecast": 6, "actual": [6, 3, 3, 3, 3, 3, 3, 3]}}
    plant = make_plant(history(8), farm=farm, spot=spot, upper={"max_mwh": 99})
    pumped_mw = hm.backtest(plant, operate="strategic", baselines=False).columns["pump.power_mw"]
    assert pumped_mw == pytest.approx([2, 2, 2, 2, 2, 2, 0, 0])


def test_a_users_forecaster_sets_the_bid(make_plant, history):
    class Lowest(hm.Forecaster):
        def predict(self, history, steps, steps_per_day):
            return np.full(steps, history.min())

    data = history(48)
    assert bids(make_plant(data), "wind", forecasters={"wind": Lowest()})[24:] == pytest.approx(data.wind[:12].min())


@pytest.mark.slow
def test_the_default_beats_the_papers_strategies_on_the_shipped_history():
    plant = hm.load("backtest")
    default, papers = hm.backtest(plant), hm.backtest(plant, ["wind", "plan"], ["filter", "ratio"], baselines=False)
    assert default.audit.passed
    assert papers.best.profit < default.profit < default.perfect_foresight_profit
    ends = {trace.name: trace.y[-1] for trace in papers.plot().data}
    assert ends == pytest.approx(dict(papers.table["profit"]))


class Gives(hm.Bidder, hm.Operator):
    def __init__(self, answer):
        self.answer = answer

    def bid(self, view):
        return self.answer

    operate = bid


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bid": "stocastic"}, "Did you mean 'stochastic'"),
        ({"bid": "quantile"}, "Write it as quantile:0.4"),
        ({"bid": "quantile:40"}, "between 0 and 1"),
        ({"bid": "quantile:0.95"}, "cover only 0.1 to 0.9"),
        ({"bid": "stochastic:2.5"}, "whole number"),
        ({"bid": "given"}, "needs a bid_mw"),
        ({"bid": []}, "is empty"),
        ({"bid": Gives}, "an instance of a subclass of Bidder"),
        ({"bid": Gives([1, 2])}, "each of the day's 24 steps, and has 2"),
        ({"bid": Gives(np.nan)}, "finite numbers"),
        ({"operate": "replan:0"}, "hours above 0"),
        ({"operate": Gives({"pmup": 1})}, "Did you mean 'pump'"),
        ({"operate": Gives({"pump": None})}, "should be a number of MW"),
        ({"operate": Gives(3)}, "should return a dict"),
        ({"gate": "23:30"}, "from 00:00 to 23:00"),
        ({"forecasters": {"prices": "yesterday"}}, "Did you mean 'price'"),
    ],
)
def test_refusals(make_plant, history, options, message):
    with pytest.raises(hm.InputError, match=message):
        hm.backtest(make_plant(history(24)), **options)


@pytest.mark.parametrize("operate", ["filter", "ratio", "strategic"])
def test_a_rule_says_when_the_plant_is_not_its_shape(cascade, operate):
    with pytest.raises(hm.InputError, match=f"operate {operate}: it is made for a plant of .* lake is a reservoir"):
        hm.backtest(cascade(6), "wind", operate)


def test_scenarios_with_no_actual_are_refused(make_plant, history):
    with pytest.raises(hm.InputError, match=r"spot\.price: has scenarios but no actual"):
        hm.backtest(make_plant(history(6), spot={"price": {"scenarios": [1, 2]}}))
