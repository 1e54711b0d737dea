"""Seeded pumped stores with one small lake, and a backward dynamic programme that shares no code with the toolkit."""

import numpy as np
from scipy.interpolate import PchipInterpolator

import hydromod as hm

G, RIVER_M, NEVER = 0.00981, 100.0, -1e9


def random_fields(seed):
    """The fields of the lake, the turbine and the pump, and the prices."""
    random = np.random.default_rng(seed)
    between = random.uniform
    steps, max_m3, low_m, rise_m = random.choice([12, 16, 24]), between(2e5, 9e5), between(140, 180), between(10, 30)
    levels = [[0, low_m], [0.35 * max_m3, low_m + 0.55 * rise_m], [max_m3, low_m + rise_m]]
    head_m = low_m + 0.55 * rise_m - RIVER_M
    lake = {"max_m3": max_m3, "initial_m3": between(0.3, 0.7) * max_m3, "inflow_m3s": between(0, 3)}
    if random.random() < 0.5:
        lake["final_min_m3"] = max_m3 / 2
    else:
        lake["final_value_per_m3"] = between(40, 70) * G * 0.9 * head_m / 3600
    efficiencies = [[4, between(0.6, 0.85)], [between(7, 10), 0.92], [12, between(0.82, 0.91)]]
    turbine = {"count": int(random.integers(1, 4)), "max_mw": between(0.8, 1.1) * G * 0.9 * 12 * head_m}
    turbine |= {"min_m3s": 4, "max_m3s": 12, "efficiency": {"points": efficiencies}}
    turbine |= {"friction_m_per_m3s2": between(0, 0.012), "start_cost": between(0, 100)}
    pump_mw = between(0.7, 1.1) * turbine["max_mw"]
    pump = {"count": int(random.integers(1, 3)), "max_mw": pump_mw, "min_mw": random.choice([0.6, 1.0]) * pump_mw}
    pump |= {"efficiency": 0.87, "friction_m_per_m3s2": 0.004, "start_cost": between(0, 100)}
    wave = np.sin(2 * np.pi * (np.arange(steps) / between(9, 14) + between()))
    return lake | {"level_m": {"points": levels}}, turbine, pump, 58 + 30 * wave + random.normal(0, 12, steps)


def plant_of(lake, turbine, pump, price, *more):
    plant = hm.Plant(hm.Time(steps=len(price))).add(
        hm.Reservoir("lake", **lake),
        hm.Turbine("turbine", **turbine),
        hm.Pump("pump", **pump),
        hm.River("river", level_m=RIVER_M),
        hm.Market("spot", price=price),
        hm.Exclusive("one_way", components=["pump", "turbine"]),
        *more,
    )
    return plant.water("river -> pump -> lake -> turbine -> river").power("turbine -> spot -> pump")


def best_objective(lake, turbine, pump, price, volumes=1500, flows=33):
    """That of a real schedule, which follows the values on a grid of volumes. None if it finds no schedule."""
    level_m = PchipInterpolator(*np.transpose(lake["level_m"]["points"]))
    efficiency = PchipInterpolator(*np.transpose(turbine["efficiency"]["points"]))
    modes = range(-pump["count"], turbine["count"] + 1)  # pumps count below zero

    def outcomes(mode, start_m3, flows):
        """The volume after a step and the MW sold, by start and choice. A choice that breaks a limit sells NaN."""
        start_m3 = np.reshape(start_m3, (-1, 1)) + 3600 * lake["inflow_m3s"]

        def head_m(out_m3s):
            return level_m(start_m3 - 1800 * (lake["inflow_m3s"] + out_m3s)) - RIVER_M

        if mode == 0:
            return start_m3, np.zeros_like(start_m3)
        if mode < 0:
            power_mw, flow_m3s = -mode * np.unique(np.linspace(pump["min_mw"], pump["max_mw"], flows // 2)), 0.0
            for _ in range(12):
                flow_m3s = power_mw * 0.87 / G / (head_m(-flow_m3s) + pump["friction_m_per_m3s2"] * flow_m3s**2)
            return start_m3 + 3600 * flow_m3s, -power_mw + 0 * flow_m3s

        def made_mw(flow_m3s):
            net_head_m = head_m(flow_m3s) - turbine["friction_m_per_m3s2"] * flow_m3s**2
            return G * efficiency(flow_m3s / mode) * flow_m3s * net_head_m

        low_m3s, high_m3s = np.full_like(start_m3, 4.0 * mode), np.full_like(start_m3, 12.0 * mode)
        for _ in range(25):  # to the flow of full power
            fits = made_mw(middle_m3s := (low_m3s + high_m3s) / 2) <= mode * turbine["max_mw"]
            low_m3s, high_m3s = np.where(fits, middle_m3s, low_m3s), np.where(fits, high_m3s, middle_m3s)
        flow_m3s = 4 * mode + (low_m3s - 4 * mode) * np.linspace(0, 1, flows)
        power_mw = made_mw(flow_m3s)
        return start_m3 - 3600 * flow_m3s, np.where(power_mw <= mode * turbine["max_mw"], power_mw, np.nan)

    def start_cost(before, mode):
        return turbine["start_cost"] * max(max(mode, 0) - max(before, 0), 0) + pump["start_cost"] * max(
            max(-mode, 0) - max(-before, 0), 0
        )

    # Standing still leads from node to node, and the final limit is a node, so that no error spreads from there.
    cell_m3, inflow_m3 = lake["max_m3"] / volumes, 3600 * lake["inflow_m3s"]
    cell_m3 = inflow_m3 / np.ceil(inflow_m3 / cell_m3) if inflow_m3 > cell_m3 / 2 else cell_m3
    nodes_m3 = np.arange(1e-6 + lake.get("final_min_m3", 0) % cell_m3, lake["max_m3"], cell_m3)
    grid_m3 = np.concatenate(([0], nodes_m3, [lake["max_m3"]]))
    on_grid = {mode: outcomes(mode, grid_m3, flows) for mode in modes}
    final = np.where(grid_m3 >= lake.get("final_min_m3", 0), lake.get("final_value_per_m3", 0) * grid_m3, NEVER)
    after = {len(price) - 1: dict.fromkeys(modes, final)}

    def worth(t, mode, end_m3, power_mw):
        return np.nan_to_num(price[t] * power_mw, nan=NEVER) + np.interp(end_m3, grid_m3, after[t][mode], NEVER, NEVER)

    for t in range(len(price) - 1, 0, -1):
        best = {mode: worth(t, mode, *on_grid[mode]).max(axis=1) for mode in modes}
        after[t - 1] = {old: np.max([best[new] - start_cost(old, new) for new in modes], axis=0) for old in modes}

    before, volume_m3, profit = 0, lake["initial_m3"], 0.0
    for t in range(len(price)):
        choices = []
        for mode in modes:
            end_m3, power_mw = (each[0] for each in outcomes(mode, volume_m3, 10 * flows))
            place = (worths := worth(t, mode, end_m3, power_mw) - start_cost(before, mode)).argmax()
            choices.append((worths[place], mode, end_m3[place], power_mw[place]))
        _, mode, volume_m3, power_mw = max(choices)
        profit, before = profit + price[t] * power_mw - start_cost(before, mode), mode
        if not (0 <= volume_m3 <= lake["max_m3"] and np.isfinite(profit)):
            return None
    return profit + lake.get("final_value_per_m3", 0) * volume_m3 if volume_m3 >= lake.get("final_min_m3", 0) else None
