"""Plants in which the range of a nonlinear term's variable is hard to see."""

import pytest
from pytest import approx

import hydromod as hm


def behind_a_bus(*markets):
    """One step in which 10 m³/s give 0.00981 · 0.9 · 10 · 100 = 8.829 MW, at the mean of the lake's two levels."""
    plant = hm.Plant(hm.Time(steps=1)).add(hm.River("river"), hm.Bus("grid"), *markets)
    plant.add(hm.Reservoir("lake", max_m3=4e5, initial_m3=318_000, level_m={"points": [[0, 70], [4e5, 110]]}))
    plant.add(hm.Turbine("unit", max_mw=30, max_m3s=10, efficiency=0.9)).water("lake -> unit -> river")
    return plant.power("unit -> grid", *(f"grid -> {market.name} -> grid" for market in markets))


def test_a_slope_behind_a_bus_has_a_bound():
    result, best = (
        behind_a_bus(hm.Market("spot", price=80, price_slope_per_mw=0.2)).solve(),
        80 * 8.829 - 0.2 * 8.829**2,
    )
    assert (result.status, result.objective, result.bound) == ("optimal", approx(best), approx(best, rel=1e-4))


def test_a_trade_that_only_slopes_limit_has_a_bound():
    """The marginal prices 80 − 0.4·x and 40 − 0.4·y are equal, so x − y = 100, and x + y is the unit's power."""
    markets = [hm.Market(name, price=price, price_slope_per_mw=0.2) for name, price in (("dear", 80), ("cheap", 40))]
    x, y = (8.829 + 100) / 2, (8.829 - 100) / 2
    result, best = behind_a_bus(*markets).solve(), 80 * x + 40 * y - 0.2 * (x**2 + y**2)
    assert (result.status, result.objective, result.bound) == ("optimal", approx(best), approx(best, rel=1e-4))


def between_two_lakes(chart, second_m=100, **pump):
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Junction("fork"), hm.River("sea"), hm.Market("spot", price=[10, 100]))
    plant.add(*(hm.Reservoir(name, max_m3=1e6, initial_m3=5e5, level_m=m) for name, m in (("a", 100), ("b", second_m))))
    plant.add(hm.Tunnel("main", loss_m_per_m3s2=0.04, open=[1, 0]), hm.Tunnel("side", loss_m_per_m3s2=0.25))
    plant.add(hm.Turbine("unit", max_mw=10, max_m3s=7, efficiency={"polynomial": chart}))
    plant.add(hm.Pump("pump", **{"max_mw": 9, "efficiency": 0.88, "friction_m_per_m3s2": 0.009} | pump))
    plant.water("a -> main -> fork", "b -> side -> fork", "fork -> unit -> sea -> pump -> fork")
    return plant.power("unit -> spot -> pump")


@pytest.mark.parametrize("pump", [{}, {"max_mw": 300}, {"min_mw": 2, "friction_m_per_m3s2": 0}])
def test_a_chart_is_not_refused_for_a_head_that_it_never_meets(pump):
    """7 m³/s come as 5 and 2 through both tunnels, which loses 1 m, and then through the narrow one alone."""
    result = between_two_lakes([[0.7, 0.001]], **pump).solve()
    heads_m = {10: 100 - 0.25 * 2**2, 100: 100 - 0.25 * 7**2}
    best = sum(price * 0.00981 * (0.7 + 0.001 * head_m) * 7 * head_m for price, head_m in heads_m.items())
    assert (result.objective, result.audit.passed) == (approx(best), True)
    assert result.bound >= best - 1e-6


def test_a_chart_that_is_wrong_at_the_lakes_own_heads_is_refused():
    with pytest.raises(hm.InputError, match=r"unit\.efficiency: is 1\.7 at 0 m³/s and 100 m"):
        between_two_lakes([[0.7, 0.01]]).case()


def test_a_user_s_curve_of_what_passes_a_bus_has_a_bound():
    plant = behind_a_bus(hm.Market("spot", price=80))
    model = plant.to_pyomo()
    model.objective.expr -= 0.01 * model.spot.power_mw[0] ** 3
    result, best = plant.solve(model=model), 80 * 8.829 - 0.01 * 8.829**3
    assert (result.objective, result.bound) == (approx(best), approx(best, rel=1e-3))
