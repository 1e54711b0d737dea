"""Other people's plants and prices, where this machine has them."""

import json

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx
from water_plants import solved

import hydromod as hm


def borghetti(data, case):
    """The pump has one flow and one power at any head, so it lifts to a fixed level, from which the water drops.

    A start's energy is charged at the mean price. Its 420 m³ of water are left out.
    """
    unit_m3, price, tailwater_m = data["volume_unit_m3"], case["price_eur_mwh"], data["tailwater_m"]
    volumes = {
        f"{ours}_m3": unit_m3 * data[f"v_{its}"]
        for ours, its in [("min",) * 2, ("max",) * 2, ("initial", "start"), ("final", "end")]
    }
    level = {"polynomial": [factor / unit_m3**power for power, factor in enumerate(data["level_poly_K"])]}
    flows = {"min_m3s": data["q_min_m3s"], "max_m3s": data["q_max_m3s"], "friction_m_per_m3s2": data["loss_coeff"]}
    pump_mw, pump_start = (
        data["pump_power_mw"],
        data["pump_start_cost"] + data["pump_start_energy_mwh"] * np.mean(price),
    )
    plant = hm.Plant(hm.Time(steps=len(price), step=f"{data['period_h']}h")).add(
        hm.Reservoir("lake", **volumes, inflow_m3s=case["inflow_m3s"], level_m=level, head_at="end"),
        hm.Turbine(
            "turbine",
            max_mw=50,
            efficiency={"polynomial": data["efficiency_poly_L"]},
            start_cost=data["turbine_start_cost"],
            **flows,
        ),
        hm.Pump(
            "pump",
            min_mw=pump_mw,
            max_mw=pump_mw,
            mw_per_m3s_per_m=pump_mw / data["pump_flow_m3s"] / 70,
            start_cost=pump_start,
        ),
        hm.Reservoir("outlet", max_m3=0, level_m=tailwater_m + 70),
        hm.River("river", level_m=tailwater_m),
        hm.Market("spot", price=price),
        hm.Exclusive("one_shaft", components=["pump", "turbine"]),
        hm.Ramp(
            "ramp",
            component="turbine",
            up_m3s_per_hour=data["ramp_m3s_per_h"],
            down_m3s_per_hour=data["ramp_m3s_per_h"],
        ),
    )
    return plant.power("turbine -> spot -> pump").water("lake -> turbine -> river -> pump -> outlet -> lake")


def true_mw(data, flow_m3s, volume_m3):
    head_m = Polynomial(data["level_poly_K"])(volume_m3 / 1e4) - 385 - 0.01 * flow_m3s**2
    return 0.00981 * flow_m3s * Polynomial(data["efficiency_poly_L"])(flow_m3s) * head_m


def best_on_a_grid(data, case):
    """Dynamic programming over the water used so far, with flows in steps of 0.02 m³/s. No better than the optimum."""
    price, flows = case["price_eur_mwh"], np.arange(425, 2101)
    used = np.arange(-6 * 1350, 6 * 2100 + 1)
    worth = np.full((3, len(used)), -np.inf)  # standing, generating, pumping
    worth[0, used == 0] = 0
    for t, now in enumerate(price):
        volume_m3 = 1e4 * data["v_start"] + 7200 * ((t + 1) * case["inflow_m3s"] - 0.02 * used)
        gross_head_m = Polynomial(data["level_poly_K"])(volume_m3 / 1e4) - 385
        may_generate = np.maximum(worth[1], worth.max(axis=0) - 75)
        may_pump = np.maximum(worth[2], worth.max(axis=0) - 75 - 2 * np.mean(price))
        worth[0], worth[1:] = worth.max(axis=0), -np.inf
        worth[2, :-1350] = may_pump[1350:] - 2 * now * 21.5
        for flow, efficiency in zip(flows, Polynomial(data["efficiency_poly_L"])(0.02 * flows), strict=True):
            power_mw = 0.00981 * 0.02 * flow * efficiency * (gross_head_m[flow:] - 0.01 * (0.02 * flow) ** 2)
            np.maximum(worth[1, flow:], may_generate[:-flow] + 2 * now * power_mw, out=worth[1, flow:])
    return worth[:, used == round(12 * case["inflow_m3s"] / 0.02)].max()


@pytest.mark.parametrize("number", [0, 1])
def test_borghettis_pump_turbine_is_as_good_as_dynamic_programming(number, shared):
    data = json.loads((shared / "data/borghetti_pump_turbine.json").read_text())
    case = data["cases"][number]
    result = solved(borghetti(data, case), gap=1e-4)
    columns = result.columns
    assert columns["turbine.power_mw"] == approx(
        true_mw(data, columns["turbine.flow_m3s"], columns["lake.volume_m3"]), abs=1e-5
    )
    assert columns["pump.flow_m3s"] == approx(27 * columns["pump.units_on"], abs=1e-5)
    assert "lake: level_m falls by 0.5" in result.warnings[0]
    assert result.objective == approx(best_on_a_grid(data, case), rel=1e-4)
