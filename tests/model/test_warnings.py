"""What a sound result must still say."""

import pandas as pd
import pytest
from plants import seller, shifting
from pytest import approx
from water_plants import release

import hydromod as hm


def test_a_bid_that_an_auction_is_too_small_to_mend():
    """All 10 MW are sold at 50. The auction buys 1 back at 40, and the other 9 are settled at 45."""
    market = {"price": 50, "bid_mw": "optimise", "deficit_price": 45, "auctions": {"ida": {"price": 40, "max_mw": 1}}}
    warnings = seller(wind=[0], farm={"capacity_mw": 10}, **market).solve().warnings
    assert "the bid is missed in every scenario at step 0. That earns 45.00 EUR" in warnings[0]


def test_a_monte_carlo_study_passes_a_warning_on():
    market = {"price": 50, "bid_mw": "optimise", "auctions": {"ida": {"price": 40}}}
    plant = seller(wind=[10], farm={"sd_mw": 1, "capacity_mw": 20}, **market)
    assert any("in 8 of 8 samples" in each and "cancel each" in each for each in hm.montecarlo(plant, 8).warnings)


@pytest.mark.parametrize(
    ("turbine", "ramp", "words"),
    [
        (
            {"min_mw": 6},
            {"up_mw_per_hour": 20, "initial_mw": 0},
            "5 MW in a step, which is short of turbine's min_mw of 6, so it can never start",
        ),
        ({"min_mw": 6}, {"down_mw_per_hour": 20}, "min_mw of 6, so it can never stop after the first step"),
        ({"min_m3s": 6}, {"up_m3s_per_hour": 20}, "5 m³/s in a step, which is short of turbine's min_m3s of 6"),
        ({"min_m3s": 6}, {"up_mw_per_hour": 20}, "min_m3s of 6"),  # which gives 5.3 MW
        ({"min_mw": 4.5}, {"up_m3s_per_hour": 20}, "min_mw of 4.5"),  # and 5 m³/s give 4.4 MW
        ({"min_mw": 5}, {"up_mw_per_hour": 20}, None),
        ({"min_mw": 4.4}, {"up_m3s_per_hour": 20}, None),
    ],
)
def test_a_ramp_that_never_reaches_a_units_minimum(turbine, ramp, words):
    rule = hm.Ramp("slow", component="turbine", **ramp)
    warnings = release([100] * 4, turbine=turbine, step="15min", rules=[rule]).solve().warnings
    assert [warning.startswith("slow: ") and words in warning for warning in warnings] == [True] * bool(words)


def test_every_scenarios_breaches_are_listed(tmp_path):
    rule = hm.SoftFlow("fish", edges=["turbine -> river"], min_m3s=5, cost_per_m3=1)
    result = release([10], lake={"initial_m3": 0, "inflow_m3s": {"scenarios": [5, 3, 1]}}, rules=[rule]).solve()
    listed = [(each["scenario"], each["worst"], each["cost"]) for each in result.summary()["breaches"]["fish"]]
    assert listed == [(1, approx(2), approx(7200)), (2, approx(4), approx(14400))]
    assert "14,400" in (result.save(tmp_path) / "report.html").read_text("utf-8")


def forecast_plant():
    wind = {"forecast": [8, 2] * 24, "actual": [6, 3] * 24}
    return shifting(wind=wind, price=[20, 100] * 24, spot={"surplus_factor": 0.5, "deficit_factor": 1.5})


def test_a_backtests_schedule_is_audited_against_what_happened(tmp_path):
    plant = forecast_plant()
    test = hm.backtest(plant, "wind", "filter")
    from_file = pd.read_csv(test.save(tmp_path) / "schedule.csv", index_col=0)
    for schedule in (test.schedule, from_file):
        audit = plant.audit(schedule)
        assert (audit.failures, audit.profit) == ([], approx(test.profit))
        assert not plant.audit(schedule.assign(**{"upper.energy_mwh": 21})).passed
        assert not plant.audit(schedule, actual=False).passed


def test_and_a_plans_against_the_forecast():
    plant = forecast_plant()
    assert plant.audit(plant.solve().schedule).passed
    with_hindsight = plant.replace({"farm.available_mw": [6, 3] * 24}).solve().schedule
    assert (plant.audit(with_hindsight).passed, plant.audit(with_hindsight, actual=True).passed) == (False, True)
