"""Small plants with reservoirs in m³, which several tests share."""

import numpy as np
import pytest

import hydromod as hm

G = 0.00981


def release(price, lake=None, turbine=None, step="1h", river_m=0, rules=(), spillway=False):
    """A lake at 100 m above a turbine of efficiency 0.9, unless its fields say otherwise."""
    plant = hm.Plant(hm.Time(steps=len(price), step=step)).add(
        hm.Reservoir("lake", **{"max_m3": 1e6, "initial_m3": 36000, "level_m": 100, **(lake or {})}),
        hm.Turbine("turbine", **{"max_mw": 100, "efficiency": 0.9, **(turbine or {})}),
        hm.River("river", level_m=river_m),
        hm.Market("spot", price=price),
        *rules,
    )
    plant.power("turbine -> spot").water("lake -> turbine -> river")
    return plant.water("lake -> river") if spillway else plant


def pumped(price, lake=None, turbine=None, pump=None, **more):
    plant = release(price, lake, turbine, **more).add(
        hm.Pump("pump", **{"max_mw": 10, "efficiency": 0.8, **(pump or {})})
    )
    return plant.power("spot -> pump").water("river -> pump -> lake")


def solved(plant, **options):
    result = plant.solve(**{"gap": 1e-9, "time_limit": 60, **options})
    assert result.audit.failures == []
    return result


def column(result, name):
    return result.columns[name].tolist()


def two_plants_in_a_row(steps=18, inflow=None, level_m=120):
    """With all the kinds of state: levels, units, a ramp and water on its way."""
    rng, plant = np.random.default_rng(3), hm.Plant(hm.Time(steps=steps))
    inflow = np.full(steps, 6.0) if inflow is None else inflow
    plant.add(hm.Reservoir("lake", max_m3=4e5, initial_m3=2e5, final_min_m3=2e5, inflow_m3s=inflow, level_m=level_m))
    plant.add(hm.Reservoir("pond", max_m3=4e4, initial_m3=2e4, level_m=50))
    plant.add(hm.River("sea"))
    units = {"min_mw": 4, "start_cost": 60, "min_up": "4h", "min_down": "3h"} if level_m == 120 else {}
    plant.add(hm.Turbine("high", max_mw=9, efficiency=0.9, **units))
    plant.add(hm.Turbine("low", max_mw=7, efficiency=0.9))
    plant.add(hm.Market("spot", price=rng.uniform(10, 90, steps)))
    plant.add(hm.Ramp("gentle", component="low", up_mw_per_hour=2, down_mw_per_hour=2, initial_mw=1))
    plant.power("high -> spot")
    plant.power("low -> spot")
    plant.water("lake -> high")
    plant.water("high -> pond", delay="150min", in_transit_m3s=3)
    plant.water("pond -> low -> sea")
    plant.water("pond -> sea")
    return plant


def behind_a_tunnel(price, lake=None, tunnel=None, turbine=None, junction=None, tail=None, rules=(), pump=None):
    """lake (100 m) -> pipe -> fork -> turbine -> tail (0 m) -> sea. The turbine takes 10 m³/s, at no loss."""
    plant = hm.Plant(hm.Time(steps=len(price))).add(
        hm.Reservoir("lake", **{"max_m3": 2e6, "initial_m3": 1e6, "level_m": 100, **(lake or {})}),
        hm.Tunnel("pipe", **{"loss_m_per_m3s2": 0.05, **(tunnel or {})}),
        hm.Junction("fork", **(junction or {})),
        hm.Turbine("turbine", **{"max_mw": 50, "max_m3s": 10, "efficiency": 1, **(turbine or {})}),
        hm.Tailrace("tail", **{"level_m": 0, **(tail or {})}),
        hm.River("sea"),
        hm.Market("spot", price=price),
        *rules,
    )
    if pump is not None:
        plant.add(hm.Pump("pump", **{"max_mw": 50, "max_m3s": 10, "efficiency": 1, **pump}))
        plant.power("spot -> pump").water("sea -> pump -> fork")
    return plant.power("turbine -> spot").water("lake -> pipe -> fork -> turbine -> tail -> sea")


def refusal(plant):
    """The message with which a plant, or a function that makes one, is refused."""
    with pytest.raises(hm.InputError) as raised:
        (plant if isinstance(plant, hm.Plant) else plant()).solve()
    return str(raised.value)
