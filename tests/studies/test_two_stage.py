import numpy as np
import pytest
from plants import random_plant, seller, shifting
from scipy.stats import norm

import hydromod as hm

IMBALANCE = {"bid_mw": "optimise", "surplus_price": 30, "deficit_price": 110, "max_sell_mw": 100}


def uncertain(winds, risk=None, **market):
    plant = seller(wind=[0], **market).replace({"farm.available_mw": {"scenarios": winds}})
    plant.scenarios = risk
    return plant


def test_a_lone_farm_bids_the_newsvendor_quantile():
    # A MWh too few loses 50 − 30, and one too many 110 − 50: the level is 20/80.
    plant = seller(wind=[40, 60], price=50, farm={"sd_mw": [5, 10], "capacity_mw": 100}, **IMBALANCE)
    bid_mw = hm.draw_scenarios(plant, 401).solve().schedule["spot.bid_mw"].to_numpy()
    winds = np.array(hm.draw_scenarios(plant, 401).case().parts["farm"].available_mw.scenarios)
    assert bid_mw == pytest.approx(np.sort(winds, axis=0)[100])
    assert bid_mw == pytest.approx(norm.ppf(0.25, [40, 60], [5, 10]), abs=1.5)


def test_the_values_of_the_stochastic_solution_and_of_perfect_information_by_hand():
    # Winds 2 and 10. Bidding 2 earns 100 and 340. Bidding the mean, 6, earns −140 and 420. Foresight earns 100 and 500.
    study = hm.two_stage(uncertain([2, 10], price=50, **IMBALANCE))
    assert study.bids["spot.bid_mw"].tolist() == pytest.approx([2])
    assert study.outcomes.to_numpy() == pytest.approx(np.array([[0.5, 100, 100, -140], [0.5, 340, 500, 420]]))
    assert (study.objective, study.vss, study.evpi) == pytest.approx((220, 80, 80))


@pytest.mark.parametrize("seed", range(12))
def test_perfect_information_is_at_least_stochastic_is_at_least_the_mean_value_plan(seed):
    bidding = {"spot.bid_mw": "optimise", "spot.surplus_factor": 0.6, "spot.deficit_factor": 1.5, "farm 0.sd_mw": 3}
    risk = {"scenarios.cvar_level": 0.7, "scenarios.cvar_weight": (0, 0.5, 1)[seed % 3]}
    study = hm.two_stage(random_plant(seed, integers=False).replace(bidding | risk), 6, fresh=3)
    assert study.audit_passed
    assert min(study.vss, study.evpi) >= -1e-6
    assert (study.outcomes["perfect_information"] >= study.outcomes["stochastic"] - 1e-6).all()


def test_fresh_samples_value_a_bid_as_the_formula_does():
    plant = seller(wind=[40], price=50, farm={"sd_mw": 8, "capacity_mw": 100}, **IMBALANCE)
    study = hm.two_stage(plant, 8, fresh=400)
    score = (study.bids["spot.bid_mw"].iloc[0] - 40) / 8
    short_mw = 8 * (norm.pdf(score) + score * norm.cdf(score))
    expected = 30 * 40 + 20 * (40 + 8 * score) - 80 * short_mw
    assert study.summary()["fresh"]["objective"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("in_pyomo", [False, True])
def test_with_cvar_alone_the_good_scenario_is_still_operated_well(in_pyomo, monkeypatch):
    monkeypatch.setattr(hm.Wind, "vectorised", not in_pyomo)
    plant = shifting().replace({"farm.available_mw": {"scenarios": [[5, 0], [10, 0]]}})
    plant.scenarios = {"cvar_level": 0.5, "cvar_weight": 1}
    result = plant.solve()
    assert result.audit.passed
    assert (result.objective, result.profit) == pytest.approx((360, 540))
    assert result.audit.outcomes == pytest.approx([360, 720])
    assert result.schedule["upper.water_value"].iloc[1] == pytest.approx(90)


def test_with_cvar_alone_a_price_outside_the_tail_still_gets_its_best_bid():
    market = {"price": {"scenarios": [10, 100]}, "bid_curve": {"prices": [0, 50]}, "max_sell_mw": 50}
    market |= {"bid_mw": "optimise", "surplus_factor": 0.5, "deficit_factor": 2}
    result = uncertain([2, 10], {"cvar_level": 0.5, "cvar_weight": 1}, **market).solve()
    assert result.objective == pytest.approx(20)
    assert result.audit.outcomes == pytest.approx([20, 1000])


@pytest.mark.parametrize("curve", [None, {"prices": [0, 45]}])
def test_a_scenario_of_probability_zero_is_operated_well_under_the_common_bid(curve):
    plant = uncertain([4, 10, 6], {"probabilities": [0.5, 0, 0.5]}, price=50, bid_curve=curve, **IMBALANCE)
    result = plant.solve()
    assert result.audit.passed
    assert result.objective == pytest.approx(230)
    assert result.audit.outcomes == pytest.approx([200, 380, 260])


def thermal_curve(prices, /, **curve):
    """10 MW at a cost of 40, so it runs above that price and rests below."""
    market = {"bid_mw": "optimise", "bid_curve": curve, "surplus_factor": 0.5, "deficit_factor": 2, "max_sell_mw": 30}
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Thermal("gas", max_mw=10, cost_per_mwh=40))
    return plant.add(hm.Market("spot", price={"scenarios": prices}, **market)).power("gas -> spot")


def test_a_bid_curve_by_hand_offers_no_more_at_prices_that_no_scenario_reaches():
    study = hm.two_stage(thermal_curve([25, 60], prices=[0, 20, 30, 50, 500]))
    assert study.bid_curves["bid_mw"].tolist() == pytest.approx([0, 0, 0, 10, 10])
    assert study.bid_curves.index[3] == ("spot", 0, 50)
    # The mean price, 42.5, bids 10 flat. That earns 200 at 60, and loses 150 at 25.
    assert (study.objective, study.evpi, study.vss) == pytest.approx((100, 0, 75))


def test_a_linear_bid_curve_by_hand():
    # At 55 the bid is halfway between the points, and each MW of it gains 55 − 40. So a MW more at either point gains
    # 7.5 there, which is less than it loses at its own price: 10 at the foot, and 100 at the top once past 10 MW.
    result = thermal_curve([10, 55, 100], prices=[10, 100], shape="linear").solve()
    assert result.scenario_schedules["spot.bid_mw"].tolist() == pytest.approx([0, 5, 10])
    assert result.objective == pytest.approx((0 + 5 * 15 + 600) / 3)


def test_a_bid_curve_never_falls_even_where_that_would_pay():
    market = {"price": {"scenarios": [20, 60]}, "bid_mw": "optimise", "surplus_factor": 0.5, "deficit_factor": 2}
    result = uncertain([10, 2], bid_curve={"prices": [0, 50]}, max_sell_mw=50, **market).solve()
    assert result.scenario_schedules["spot.bid_mw"].tolist() == pytest.approx([2, 2])


def test_the_audit_refuses_a_curve_that_differs_between_scenarios_or_falls():
    plant = thermal_curve([25, 60], prices=[0, 50, 90])
    schedules = plant.solve().scenario_schedules
    assert plant.audit(schedules).passed
    assert "differs between scenarios" in plant.audit(schedules.assign(**{"spot.bid_at_90_mw": [10, 11]})).failures[0]
    assert "should be at least 10" in plant.audit(schedules.assign(**{"spot.bid_at_90_mw": 9})).failures[0]


def test_a_size_over_scenarios_by_hand():
    # Each MWh of store costs 30 in these two hours, and gains 0.9·100 − 20/0.8 = 65 where it can be filled.
    # The first 4 MWh are filled in both scenarios. The next 4 gain 65·0.4 < 30.
    plant = shifting(upper={"max_mwh": {"size": {"max": 50, "cost_per_year": 30 * 8760 / 2}}})
    assert hm.two_stage(plant).sizes == pytest.approx({"upper.max_mwh": 8})
    plant = plant.replace(
        {"farm.available_mw": {"scenarios": [[5, 0], [10, 0]]}, "scenarios.probabilities": [0.6, 0.4]}
    )
    study = hm.two_stage(plant)
    assert study.sizes == pytest.approx({"upper.max_mwh": 4})
    assert study.summary()["mean_value_sizes"] == pytest.approx({"upper.max_mwh": 5.6})
    assert (study.objective, study.vss, study.evpi) == pytest.approx((140 + 4 * 35, 1.6 * 4, 0.4 * 4 * 35))


def test_a_mean_value_plan_that_can_fail_has_no_value():
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Load("town", demand_mw={"scenarios": [2, 10]}))
    plant.add(hm.Thermal("gas", max_mw={"size": {"max": 10, "cost_per_year": 8760}})).power("gas -> town")
    study = hm.two_stage(plant)
    assert (study.objective, study.vss, study.evpi) == (pytest.approx(-10), None, pytest.approx(4))
    assert any("1 of 2 futures have no schedule under the mean-value plan" in each for each in study.warnings)
    assert any("at its max of 10" in each for each in study.warnings)
    assert "does not give a schedule" in study.page().answer


def test_where_an_imbalance_is_free_the_bid_is_the_nearest_of_the_best():
    market = {"price": 50, "surplus_price": [50, 30, 50], "deficit_price": [70, 50, 50], "max_sell_mw": 99}
    plant = seller(wind=[0, 0, 0], bid_mw="optimise", **market).replace({"farm.available_mw": {"scenarios": [2, 10]}})
    study = hm.two_stage(plant)
    assert study.bids["spot.bid_mw"].tolist() == pytest.approx([2, 10, 6])
    assert (study.objective, study.audit_passed) == (pytest.approx(900), True)
    assert "in 2 of 3 steps one side of the imbalance is free" in study.warnings[0]


def test_a_bid_that_nothing_settles_is_warned_of():
    assert "any bid is as good" in hm.two_stage(uncertain([1, 2], price=5, bid_mw="optimise")).warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hm.two_stage(uncertain([1, 2], price=5)), "nothing is decided in advance"),
        (lambda: hm.two_stage(uncertain([1, 2], price=50, **IMBALANCE), fresh=5), "need errors to draw"),
        (lambda: thermal_curve([1], prices=[5, 5]), "bid_curve.prices: should be one or more prices, each above"),
        (lambda: seller(wind=[1], price=1, bid_curve={"prices": [0]}).case(), "needs bid_mw: optimise"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(hm.InputError, match=message):
        call()


def test_a_day_of_horns_rev_is_bid_from_its_real_quantiles(shared):
    day = {"time.start": "2017-03-14 00:00", "time.steps": 24, "spot.bid_mw": "optimise"}
    plant = hm.load(shared / "data" / "horns_rev_backtest.yaml", day)
    with_hindsight = hm.two_stage(plant, 50)
    assert with_hindsight.audit_passed
    assert any("known in advance: spot.price, spot.surplus_price" in each for each in with_hindsight.warnings)
    usual = {"spot.surplus_price": None, "spot.deficit_price": None, "spot.surplus_factor": 0.85}
    study = hm.two_stage(plant.replace(usual | {"spot.deficit_factor": 1.15}), 50)
    assert study.summary()["scenarios"] == 50
    assert study.audit_passed
    assert study.vss > 0
    assert study.evpi > 0
    assert study.bids["spot.bid_mw"].between(0, 246).all()
