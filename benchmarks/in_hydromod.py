"""The jobs in hydromod, each from data in memory to an audited schedule."""

import numpy as np
import plant_data as data

import hydromod as hm
from hydromod.solvers.program import Options
from hydromod.studies.montecarlo.warm_start import solve_weathers


def with_store(wind_mw, outlet, pump_source):
    plant = hm.Plant(hm.Time(steps=len(wind_mw))).add(
        hm.Wind("farm", available_mw=wind_mw),
        hm.Pump("pump", max_mw=data.PUMP_MW, efficiency=data.PUMP_EFFICIENCY),
        hm.EnergyReservoir("upper", max_mwh=data.STORE_MWH),
        hm.Turbine("turbine", max_mw=data.TURBINE_MW, efficiency=data.TURBINE_EFFICIENCY),
        outlet,
    )
    plant.power(f"farm -> {outlet.name}", f"{pump_source} -> pump", f"turbine -> {outlet.name}")
    return plant.water("pump -> upper -> turbine")


def market_plant(wind_mw, price):
    return with_store(wind_mw, hm.Market("spot", price=price), "farm")


def audited(result):
    if not result.audit.passed:
        raise SystemExit(result.audit.failures)
    return result.objective


def dispatch(wind_mw, price):
    result = market_plant(wind_mw, price).solve()
    result.schedule  # noqa: B018 (the DataFrame is made when it is first read)
    return audited(result)


def rolling(wind_mw, price, end_values=False):
    result = market_plant(wind_mw, price).solve(window="24h", lookahead="24h", end_values=end_values)
    result.schedule  # noqa: B018
    return audited(result)


def samples(winds_mw, price):
    """What a Monte Carlo study does with a batch of samples: every column, and an audit of each sample."""
    batch = solve_weathers(market_plant(winds_mw[0], price).case(), {"farm": np.array(winds_mw)}, Options())
    if not all(record["audit_passed"] for record in batch.records):
        raise SystemExit("a sample failed its audit")
    return sum(record["objective"] for record in batch.records)


def samples_by_pyomo(winds_mw, price):
    """The same blocks, solved again and again through Pyomo's persistent interface with its checks turned off."""
    import pyomo.environ as pyo
    from pyomo.contrib.appsi.solvers import Highs

    model = market_plant(winds_mw[0], price).to_pyomo()
    model.farm.available_mw.deactivate()
    steps = range(len(price))
    model.wind_mw = pyo.Param(steps, mutable=True, initialize=0.0)
    model.available = pyo.Constraint(steps, rule=lambda model, t: model.farm.power_mw[t] <= model.wind_mw[t])
    solver, total = Highs(), 0.0
    solver.highs_options = data.highs_options(len(price))
    for option in solver.update_config:
        solver.update_config[option] = option in ("update_params", "treat_fixed_vars_as_params")
    for wind_mw in winds_mw:
        model.wind_mw.store_values(dict(enumerate(wind_mw.tolist())), check=False)
        total += solver.solve(model).best_feasible_objective
    return total


def commitment(wind_mw, demand_mw):
    plant = with_store(wind_mw, hm.Bus("grid"), "grid")
    plant.add(hm.Load("town", demand_mw=demand_mw, unserved_cost_per_mwh=data.UNSERVED_COST)).power("grid -> town")
    for number, (max_mw, min_mw, cost_per_mwh, start_cost, up, down) in enumerate(data.UNITS):
        limits = {"max_mw": max_mw, "min_mw": min_mw, "min_up": f"{up}h", "min_down": f"{down}h"}
        plant.add(hm.Thermal(f"unit {number}", cost_per_mwh=cost_per_mwh, start_cost=start_cost, **limits))
        plant.power(f"unit {number} -> grid")
    return audited(plant.solve(gap=data.GAP))
