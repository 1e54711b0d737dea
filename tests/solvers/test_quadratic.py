"""Objectives with squares, from `Site.pay_square`."""

import numpy as np
import pytest
from plants import random_plant, seller, shifting
from scipy.optimize import brentq
from slopes import Slope, SlopeInPyomo

import hydromod as hm
from hydromod.solvers.methods import quadratic

both_ways = pytest.mark.parametrize("slope", [Slope, SlopeInPyomo])


def emptying(*rules, **changes):
    """10 MWh in store, for two hours at 60 and 52. With a slope of 1, 60 − 2·7 = 52 − 2·3 = 46."""
    fields = {"upper": {"initial_mwh": 10}, "turbine": {"efficiency": 1}}
    changes = {name: fields.get(name, {}) | changes.get(name, {}) for name in {*fields, *changes}}
    return shifting(*rules, wind=(0, 0), price=(60, 52), **changes)


@both_ways
@pytest.mark.parametrize("solver", [None, "highs"])
def test_a_store_spreads_its_sales_until_the_margins_are_equal(slope, solver):
    result = emptying(slope("slope")).solve(solver=solver)
    assert (result.status, result.solver, result.problem_class) == ("optimal", "highs", "NLP")
    assert result.audit.passed
    assert result.columns["spot.power_mw"] == pytest.approx([7, 3], abs=1e-9)
    assert result.objective == result.bound == pytest.approx(60 * 7 + 52 * 3 - 49 - 9, abs=1e-9)
    assert result.columns["upper.water_value"] == pytest.approx([46, 46], abs=1e-9)


@both_ways
@pytest.mark.parametrize("per_mw", [0.035, 1e-5])
def test_a_bid_leaves_the_surplus_that_pays_best(slope, per_mw):
    market = {"price": [50], "bid_mw": "optimise", "surplus_price": 64, "deficit_price": 64, "speculate": True}
    plant = seller(slope("slope", per_mw=per_mw, from_bid=True), wind=[1000], **market)
    bid_mw = max(1000 - 14 / (2 * per_mw), 0)
    assert plant.solve().columns["spot.bid_mw"] == pytest.approx([bid_mw], abs=1e-7)


@pytest.mark.parametrize("in_arrays", [True, False])
def test_the_square_of_plain_numbers_is_a_constant(in_arrays):
    class Fixed(hm.Rule):
        vectorised = in_arrays

        def build(self, block, site):
            amounts = site.by_step([3.0, -4.0])
            site.pay_square("moved_mw", 2.0, lambda t: amounts[t])

        def audit(self, check):
            check.earn("fixed", -50.0)

    result = seller(Fixed("fixed"), wind=[1, 1], price=[100, 100]).solve()
    assert (result.problem_class, result.objective, result.audit.passed) == ("LP", 150, True)


def test_a_square_that_earns_is_refused():
    with pytest.raises(hm.InputError, match="must be at least 0"):
        emptying(Slope("slope", per_mw=-1)).solve()


def test_a_limit_is_worth_the_difference_of_the_margins():
    result = emptying(Slope("slope"), turbine={"max_mw": 6}).solve()
    assert result.columns["upper.water_value"] == pytest.approx([44, 44])
    assert [(it.part, it.field, it.gain_per_unit) for it in result.limits] == [("turbine", "max_mw", pytest.approx(4))]


def test_a_long_horizon_has_one_water_value_that_bisection_finds():
    price = np.random.default_rng(0).uniform(10, 100, 1500)
    store = {"upper": {"max_mwh": 5000, "initial_mwh": 4000}, "turbine": {"efficiency": 1}}
    result = shifting(Slope("slope", per_mw=2), wind=0 * price, price=price, **store).solve()
    water_value = brentq(lambda value: np.clip((price - value) / 4, 0, 10).sum() - 4000, 0, 100, xtol=1e-13)
    assert result.columns["spot.power_mw"] == pytest.approx(np.clip((price - water_value) / 4, 0, 10), abs=1e-8)
    assert result.columns["upper.water_value"] == pytest.approx(water_value, abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_earn_what_ipopt_finds(seed):
    plant = random_plant(seed, integers=False).add(Slope("slope", per_mw=(1e-4, 0.01, 1, 30)[seed % 4]))
    result, other = plant.solve(), plant.solve(solver="ipopt")
    assert (result.status, result.audit.failures, other.solver) == ("optimal", [], "ipopt")
    assert result.objective == pytest.approx(other.objective, rel=1e-7, abs=1e-4)


@both_ways
@pytest.mark.parametrize(("min_mw", "sales_mw", "objective"), [(4, [6, 4], 516), (6, [10, 0], 500)])
def test_a_committed_unit_is_solved_by_highs_with_a_bound(slope, min_mw, sales_mw, objective):
    result = emptying(slope("slope"), turbine={"min_mw": min_mw}).solve(prove=1e-7)
    assert (result.status, result.solver, result.problem_class) == ("optimal", "highs", "MINLP")
    assert result.columns["spot.power_mw"] == pytest.approx(sales_mw)
    assert (result.objective, result.bound) == pytest.approx((objective, objective), rel=2e-7)


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_random_plants_with_integers_earn_what_scip_finds(seed):
    plant = random_plant(seed).add(Slope("slope", per_mw=2))
    result, other = plant.solve(gap=1e-6), plant.solve(solver="scip", gap=1e-6, time_limit=60)
    assert (result.status, result.problem_class, result.audit.failures) == ("optimal", "MINLP", [])
    assert (result.objective, result.bound) == pytest.approx((other.objective,) * 2, rel=3e-6, abs=1e-4)


@both_ways
@pytest.mark.parametrize(("cvar_weight", "bid_mw", "objective"), [(0, 7, 249), (0.5, 5.5, 174.25), (1, 4, 104)])
def test_a_bid_over_scenarios_is_two_above_the_weighted_wind(slope, cvar_weight, bid_mw, objective):
    """A scenario earns 4·bid + 46·wind − (wind − bid)², and the worst quarter is the calmest."""
    risk = {"probabilities": [0.25] * 4, "cvar_level": 0.75, "cvar_weight": cvar_weight}
    plant = hm.Plant(hm.Time(steps=1), scenarios=risk).add(
        hm.Wind("farm", available_mw={"scenarios": [[2], [4], [6], [8]]}, curtailable=False),
        hm.Market("spot", price=50, bid_mw="optimise", surplus_price=46, deficit_price=46, speculate=True),
        slope("slope", from_bid=True),
    )
    result = plant.power("farm -> spot").solve()
    assert (result.status, result.solver, result.notes + result.audit.failures) == ("optimal", "highs", [])
    assert result.columns["spot.bid_mw"] == pytest.approx([bid_mw], rel=2e-5)
    assert (result.objective, result.bound) == pytest.approx((objective, objective), rel=1e-9)


def test_a_store_is_sized_where_its_last_mwh_pays():
    """Pumping p MW earns 36·p − 5·(10 − p)² − 5·(0.72·p)², and a constant."""
    size = {"max_mwh": {"size": {"max": 50, "cost_per_year": 87600}}}
    result = shifting(Slope("slope", per_mw=5), upper=size).solve()
    assert result.sizes["upper.max_mwh"] == pytest.approx(0.8 * 136 / 15.184, rel=1e-9)


def arbitrage(per_mw):
    plant = hm.Plant(hm.Time(steps=1)).add(hm.Market("cheap", price=40), hm.Market("spot", price=50))
    return plant.add(Slope("slope", per_mw=per_mw)).power("cheap -> spot")


@pytest.mark.parametrize("per_mw", [1, 1e-7])
def test_a_slope_alone_bounds_a_trade(per_mw):
    assert arbitrage(per_mw).solve().columns["spot.power_mw"] == pytest.approx([5 / per_mw], rel=1e-9)


def test_an_unbounded_plant_is_not_blamed_on_the_market_with_the_slope():
    plant = arbitrage(1).add(hm.Market("dear", price=45)).power("cheap -> dear")
    with pytest.raises(hm.InputError, match=r"without limit.*dear\.max_sell_mw") as raised:
        plant.solve()
    assert "spot" not in str(raised.value)


@pytest.mark.parametrize("turbine", [{}, {"min_mw": 4}])
def test_an_infeasible_plant_is_explained_as_it_is_with_no_slope(turbine):
    messages = []
    for rules in ([], [Slope("slope")]):
        with pytest.raises(hm.InfeasibleError) as raised:
            emptying(*rules, upper={"final_mwh": 15}, turbine=turbine).solve()
        messages.append(str(raised.value))
    assert messages[0] == messages[1]


def test_a_search_that_is_stopped_early_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(quadratic, "MOST_LPS", 1)
    result = emptying(Slope("slope")).solve()
    assert (result.status, result.audit.passed) == ("feasible", True)
    assert result.objective < 518 <= result.bound


def test_a_wrong_linear_system_is_not_believed(monkeypatch):
    right = quadratic.stationary_point

    def wrong(*arguments):
        point = right(*arguments)
        return point._replace(duals=1.01 * point.duals)

    monkeypatch.setattr(quadratic, "stationary_point", wrong)
    assert emptying(Slope("slope")).solve().columns["upper.water_value"] == pytest.approx([46, 46], rel=1e-5)
