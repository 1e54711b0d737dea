"""The limits that cost most, listed or not, against the plant solved again with each one eased."""

import numpy as np
import pytest
from plants import random_plant, seller, shifting
from pytest import approx
from seeds import seeds
from water_plants import pumped

import hydromod as hm

RAISED = ("max_", "up_mw_per", "down_mw_per", "up_m3s_per", "down_m3s_per")
LOWERED = ("min_m", "final_min_", "up_mw", "down_mw", "energy_mwh", "volume_m3")


def limits_of(plant):
    """Each field that can be eased, with its value and the direction."""
    for name, part in plant.case().parts.items():
        for field, value in part:
            if isinstance(value, float | np.ndarray) and field in part.model_fields_set:
                if field.startswith(RAISED):
                    yield f"{name}.{field}", value, 1
                elif field.startswith(LOWERED) and np.min(value) > 0:
                    yield f"{name}.{field}", value, -1


def listed(result):
    return {f"{limit.part}.{limit.field}": limit for limit in result.limits}


def assert_matches_finite_differences(plant, tolerance=1e-3, **options):
    options = {"gap": 0, "time_limit": 60} | options
    result = plant.solve(**options)
    found, checked = listed(result), set()
    for path, value, way in limits_of(plant):
        unit = 3600 if path.endswith("m3") else 1
        for gain, change in (("gain_per_unit", 2e-4 * unit), ("gain_per_percent", 2e-5 * value))[: 1 + np.ndim(value)]:
            eased = plant.replace({path: value + way * change}).solve(**options)
            units = 2e-4 * unit if gain == "gain_per_unit" else 2e-3
            rate = getattr(found[path], gain) if path in found else 0
            assert rate == approx((eased.objective - result.objective) / units, rel=tolerance, abs=0.05 / unit), path
        checked.add(path)
    assert checked >= {path for path in found if ".final_m" not in path}
    return found


@pytest.mark.parametrize("seed", seeds(range(24), quick=8))
def test_on_random_plants(seed):
    assert_matches_finite_differences(random_plant(seed))


def test_a_rating_that_is_also_the_exclusive_rules_big_m():
    assert assert_matches_finite_differences(hm.load("wind_and_store"))["pump.max_mw"].gain_per_unit == approx(
        181.04, abs=0.01
    )


def test_two_pumps_with_a_start_cost_on_one_shaft():
    plant = shifting(
        hm.Exclusive("shaft", components=["pump", "turbine"]), pump={"max_mw": 2, "count": 2, "start_cost": 5}
    )
    assert plant.solve().limits == [("pump", "max_mw", 1, approx(2 * (72 - 20)), approx(0.04 * (72 - 20)))]


def test_buying_behind_a_lossy_pair_of_lines():
    plant = hm.Plant(hm.Time(steps=1)).add(
        hm.Bus("bus"),
        hm.Wind("farm", available_mw=1),
        hm.Load("town", demand_mw=9, unserved_cost_per_mwh=0),
        hm.Market("spot", price=-10, max_buy_mw=4, max_sell_mw=4),
    )
    plant.power("farm -> bus -> town").power("spot -> bus", efficiency=0.9).power("bus -> spot", efficiency=0.9)
    assert plant.solve().limits == [("spot", "max_buy_mw", 1, approx(10), approx(0.4))]


def test_two_limits_that_tie_gain_nothing_alone():
    assert shifting(pump={"max_mw": 5}, upper={"max_mwh": 4}).solve().limits == []


@pytest.mark.parametrize("start_cost", [0, 1])
def test_the_gain_may_come_from_a_step_in_which_the_machines_rest(start_cost):
    plant = shifting(
        hm.Exclusive("shaft", components=["pump", "turbine"]),
        wind=(0,) * 6,
        price=(10, 20, 45, 50, 90, 100),
        buys=True,
        pump={"max_mw": 1, "efficiency": 1, "start_cost": start_cost},
        turbine={"max_mw": 1, "efficiency": 1, "start_cost": start_cost},
        upper={"max_mwh": 2},
    )
    assert assert_matches_finite_differences(plant)["upper.max_mwh"].gain_per_unit == approx(50 - 45)


def test_a_market_limit_that_bounds_the_bid():
    plant = seller(wind=[10], price=-50, bid_mw="optimise", deficit_price=-60, surplus_price=-65, max_sell_mw=30)
    plant = plant.replace({"spot.speculate": True})
    assert listed(plant.solve())["spot.max_sell_mw"].gain_per_unit == approx(10)


def test_rules_with_limits():
    band = hm.OutputBand("band", component="spot", min_mw=4, reward_per_hour=100, max_alpha=0.5)
    reserve = hm.Reserve("cover", reservoir="upper", energy_mwh=1, turbine="turbine", up_mw=1)
    market = hm.ReserveMarket("afrr", machines=["turbine"], duration="15min", up_price_per_mw_hour=9, max_up_mw=[1, 9])
    plant = shifting(
        band, reserve, market, upper={"initial_mwh": 2}, turbine={"max_mw": 3.3, "count": 2, "min_mw": 0.5}
    )
    assert "band.max_alpha" in assert_matches_finite_differences(plant)
    assert "band.min_mw" in assert_matches_finite_differences(
        plant.replace({"band.min_mw": 15, "band.reward_per_hour": 300})
    )
    assert "cover.energy_mwh" in assert_matches_finite_differences(shifting(reserve, upper={"initial_mwh": 2}))


@pytest.mark.parametrize("formulation", ["exact", "fixed", "piecewise"])
def test_with_a_head_that_moves(formulation):
    plant = pumped(
        [10, 14, 80, 95, 60],
        lake={"max_m3": 8e4, "min_m3": 5e3, "level_m": {"points": [[0, 98], [9e4, 102]]}},
        turbine={"max_m3s": 9},
        pump={"max_mw": 8.5},
        rules=[hm.Exclusive("shaft", components=["pump", "turbine"])],
    )
    tolerance = 0.1 if formulation == "piecewise" else 1e-3  # its knots move with each limit
    assert "lake.max_m3" in assert_matches_finite_differences(plant, tolerance, formulation=formulation)


def test_a_soft_level_in_metres():
    rule = hm.SoftLevel("summer", reservoir="lake", min_m=100, cost_per_m3_hour=1)
    plant = pumped([50, 60], lake={"max_m3": 6e4, "level_m": {"points": [[0, 97], [7e4, 104]]}}, rules=[rule])
    assert "summer.min_m" in assert_matches_finite_differences(plant)


def test_a_users_limit_on_the_whole_horizon():
    class Cap(hm.Rule, abstract=True):
        max_mwh: float

        def build(self, block, site):
            @block.Constraint()
            def max_mwh(block):
                return sum(site.block("pump").power_mw[t] for t in site.steps) <= self.max_mwh

        def audit(self, check):
            check.at_most("the energy", check.of("pump")["power_mw"].sum(), self.max_mwh)

    assert shifting(Cap("cap", max_mwh=4)).solve().limits == [("cap", "max_mwh", 1, approx(52), approx(0.04 * 52))]
