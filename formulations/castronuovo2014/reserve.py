"""Function B: a hydro station trades on its own, and holds back a reserve for the farms' forecast errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hydromod import solvers
from hydromod.components import EnergyReservoir, Market, Pump, Turbine, Wind
from hydromod.components.units import fewest_units
from hydromod.core import Case, Columns
from hydromod.data.values import each_series
from hydromod.errors import InputError, SolverError
from hydromod.formulations.castronuovo2014.published import DAILY_INFLOW_MWH
from hydromod.formulations.castronuovo2014.runs import papers_case
from hydromod.formulations.castronuovo2014.season import is_papers_plant
from hydromod.formulations.own_plant import COMMITMENT, left_out, left_out_warnings, penalty_per_hour
from hydromod.formulations.simple_plant.firm import efficiencies
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.model.audit import Audit, audit_schedule
from hydromod.model.solve import solve_case
from hydromod.operation.calendar import Calendar
from hydromod.operation.power_routes import routes_from
from hydromod.plant import Plant
from hydromod.rules import Reserve, StoredWaterOnly
from hydromod.spec import Array

QUANTILES = (0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)
_DECIMALS = 9
_NO_PLACE = {
    "energy_reservoir": ("loss_per_hour",),
    "pump": (*COMMITMENT, "start_cost", "stop_cost"),
    "turbine": (*COMMITMENT, "start_cost", "stop_cost"),
    "market": ("max_sell_mw", "max_buy_mw", "buy_fee_per_mwh", "premium"),
}


class Reserves(NamedTuple):
    profits: pd.DataFrame
    """A row for each strategy."""
    schedules: dict[str, pd.DataFrame]
    """By strategy: the station's plan in each step. S3 adds its margins, the wind's error and what really ran."""


def reserve_profits(
    plant: Plant,
    quantiles: Sequence[float] | None = None,
    energy_margin_mwh: float | None = None,
    *,
    daily_inflow_mwh: float | None = None,
    central_interval: bool = False,
) -> pd.DataFrame:
    """The `profits` of `reserve_operation`."""
    return reserve_operation(
        plant, quantiles, energy_margin_mwh, daily_inflow_mwh=daily_inflow_mwh, central_interval=central_interval
    ).profits


def reserve_operation(
    plant: Plant,
    quantiles: Sequence[float] | None = None,
    energy_margin_mwh: float | None = None,
    *,
    daily_inflow_mwh: float | None = None,
    central_interval: bool = False,
) -> Reserves:
    """Mean daily profits and schedules: S1 generating only, S2 also pumping, and S3 with a reserve, by quantile.

    Each day is planned alone at its actual prices, and ends at the level where it began. The margins reach from the
    forecast to its quantiles q and 1 − q, or with `central_interval` to (1 ± q)/2, between which a share q of the
    errors is expected. The energy margin is by default the day's largest, held for one hour.
    The inflow is `daily_inflow_mwh`, or else the store's own. Only the paper's plant has one without either.

    `profit` is the station's `trading` and the farms' `penalty_avoided`. `net_profit` adds `compensation_energy`: what
    the energy taken and given for the farms earned at the spot price, with the change in the water left.
    """
    if quantiles is None:
        quantiles = QUANTILES[:-1] if central_interval else QUANTILES  # forecasts reach the level 0.95
    if not all(0.5 <= level < 1 for level in quantiles):
        raise InputError(f"a reserve's quantile is from 0.5 up to 1, not {list(quantiles)}")
    case, _ = papers_case(plant)
    layout, station = SimplePlant(case.scenario(0)), _station(case, station_inflow_mw(case, daily_inflow_mwh))
    store: Any = station.parts["upper"]
    half_mwh = float((store.max_mwh - store.min_mwh).min()) / 2
    if energy_margin_mwh is not None and not 0 <= energy_margin_mwh <= half_mwh:
        raise InputError(f"the energy margin should be from 0 to half the store, {half_mwh:g} MWh")
    windows = [(slice(day.start, day.stop), station.window(day.start, day.stop)) for day in Calendar(case.time).days]
    session, rows, steps_of = solvers.Session(), {}, {}
    for name, pump_share in (("S1", 0), ("S2", 1)):
        days = (day.with_fields("pump", max_mw=pump_share * _part(day, "pump").max_mw) for _, day in windows)
        plans, trading = zip(*(_plan(day, session) for day in days), strict=True)
        rows[name], steps_of[name] = {"trading": sum(trading)}, [_planned(plan) for plan in plans]

    forecast_mw = sum(farm.availability_mw() for farm in layout.farms)
    for level in quantiles:
        # The farms' margins are added, as if their errors always fell together.
        top = (1 + level) / 2 if central_interval else level
        low_mw, high_mw = (sum(farm.quantile_mw(it) for farm in layout.farms) for it in (1 - top, top))
        up_mw = np.clip(forecast_mw - low_mw, 0, _part(station, "turbine").max_mw)
        down_mw = np.clip(high_mw - forecast_mw, 0, _part(station, "pump").max_mw)
        results = []
        for steps, day in windows:
            held_mwh = min(max(up_mw[steps].max(), down_mw[steps].max()), half_mwh)
            held_mwh = held_mwh if energy_margin_mwh is None else energy_margin_mwh
            results.append(_day_with_reserve(day, up_mw[steps], down_mw[steps], held_mwh, session))
        name = f"S3, quantile {100 * level:g}"
        rows[name] = {"quantile": level, **pd.DataFrame([totals for totals, _ in results]).sum()}
        steps_of[name] = [columns for _, columns in results]

    money = ["trading", "penalty_avoided", "compensation_energy"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=["quantile", *money, "steps_within_margins"])
    table[money] = table[money].fillna(0) / (case.time.steps * case.time.hours / 24)
    table.insert(3, "profit", table["trading"] + table["penalty_avoided"])
    table.insert(5, "net_profit", table["profit"] + table["compensation_energy"])
    table["within_margins_percent"] = 100 * table.pop("steps_within_margins") / case.time.steps
    schedules = {
        name: pd.DataFrame({key: np.concatenate([day[key] for day in its]) for key in its[0]}, case.time.index)
        for name, its in steps_of.items()
    }
    return Reserves(table.rename_axis("strategy"), schedules)


def station_inflow_mw(case: Case, daily_inflow_mwh: float | None) -> Array:
    """The natural inflow in function B. `case` is from `papers_case`."""
    own_mw = SimplePlant(case.realised().scenario(0)).store.inflow_mw
    if daily_inflow_mwh is None:
        if own_mw is not None:
            return own_mw
        daily_inflow_mwh = DAILY_INFLOW_MWH if is_papers_plant(case) else 0.0
    if not 0 <= daily_inflow_mwh < np.inf:
        raise InputError(f"the daily inflow should be 0 MWh or more, not {daily_inflow_mwh:g}")
    return np.full(case.time.steps, daily_inflow_mwh / 24)


def reserve_warnings(case: Case, daily_inflow_mwh: float | None) -> list[str]:
    """Where function B's station is not the plant that it was given. `case` is from `papers_case`."""
    case = case.realised().scenario(0)
    layout = SimplePlant(case)
    names = [name for name in left_out(case, _NO_PLACE) if not isinstance(case.parts.get(name), StoredWaterOnly)]
    found = left_out_warnings("Function B's equations", names)
    if not is_papers_plant(case):
        if layout.store.inflow_mw is None and daily_inflow_mwh is None:
            found.append(
                f"{layout.store.name} has no inflow, so S1 of function B earns nothing. The paper's "
                f"{DAILY_INFLOW_MWH:g} MWh a day belong to its own plant. Give one with --daily-inflow-mwh."
            )
        if layout.pump.name not in routes_from(case, layout.market.name):
            found.append(f"Function B buys the power for {layout.pump.name}, which has no line from the market.")
    return found


def _part(case: Case, name: str) -> Any:
    return case.parts[name]


def _station(case: Case, inflow_mw: Array) -> Case:
    """Equations 17 to 24, beside the farms taken as one."""
    expected, actual = SimplePlant(case.scenario(0)), SimplePlant(case.realised().scenario(0))
    store, market = actual.store, actual.market
    wind = {
        side: sum(farm.availability_mw() for farm in layout.farms)
        for side, layout in (("forecast", expected), ("actual", actual))
    }
    machines = (Pump, "pump", actual.pump), (Turbine, "turbine", actual.turbine)
    plant = Plant(case.time).add(
        Wind(name="farms", available_mw=wind, curtailable=False),
        *(
            kind(name=name, max_mw=it.most_units * it.max_mw, efficiency=efficiency, cost_per_mwh=it.cost_per_mwh)
            for (kind, name, it), efficiency in zip(machines, np.round(efficiencies(actual), _DECIMALS), strict=True)
        ),
        EnergyReservoir(
            name="upper",
            max_mwh=store.max_mwh,
            min_mwh=0 if store.min_mwh is None else store.min_mwh,
            inflow_mw=inflow_mw,
            cyclic=True,
        ),
        Market(name="spot", price=market.price, surplus_price=market.surplus_price, deficit_price=market.deficit_price),
        StoredWaterOnly(name="equation 23", component="turbine"),
    )
    station = plant.power("farms -> spot -> pump", "turbine -> spot").water("pump -> upper -> turbine").case()
    # Plans often tie, and the last digit of a store converted from m³ must not choose among them.
    return station.map_series(lambda series, _: each_series(series, lambda values, _: values.round(_DECIMALS)))


def _plan(day: Case, session: solvers.Session) -> tuple[Columns, float]:
    """The day's optimum on the forecast, and the station's part of its profit."""
    result = solve_case(day, session=session)
    _require_passed(result.audit)
    farms_revenue = day.time.hours * result.columns["farms.power_mw"] @ result.columns["spot.price"]
    return result.columns, result.profit - float(farms_revenue)


def _station_columns(columns: Columns) -> dict[str, Array]:
    names = {"pump_mw": "pump.power_mw", "turbine_mw": "turbine.power_mw", "energy_mwh": "upper.energy_mwh"}
    return {name: columns[column] for name, column in names.items()}


def _planned(plan: Columns) -> dict[str, Array]:
    return {"price": plan["spot.price"], **_station_columns(plan)}


def _day_with_reserve(
    day: Case, up_mw: Array, down_mw: Array, held_mwh: float, session: solvers.Session
) -> tuple[dict[str, float], dict[str, Array]]:
    """What the station earns by trading, what it adds to the farms' revenue by taking on their errors, and how."""
    margins = {"up_mw": up_mw, "down_mw": down_mw, "energy_mwh": np.full(day.time.steps, held_mwh)}
    reserve = Reserve(name="margins", turbine="turbine", pump="pump", reservoir="upper").with_fields(**margins)
    plan, trading = _plan(day.with_parts(reserve), session)

    start_mwh = max(float(plan["upper.energy_mwh"][-1]), 0.0)
    real = day.realised().without("equation 23").with_fields("upper", cyclic=False, initial_mwh=start_mwh)
    real = real.with_fields("spot", bid_mw=plan["spot.power_mw"])
    error_mw = _part(real, "farms").available_mw - plan["farms.power_mw"]
    with_reserve = _compensated(real, plan, np.clip(-error_mw, -down_mw, up_mw))
    without = _compensated(real, plan, np.zeros(day.time.steps))
    (revenue, penalty), (revenue_alone, penalty_alone) = _settled(real, with_reserve), _settled(real, without)
    water_left = (with_reserve["upper.energy_mwh"][-1] - start_mwh) * plan["upper.water_value"][-1]
    schedule = _planned(plan) | {"up_mw": up_mw, "down_mw": down_mw, "wind_error_mw": error_mw}
    schedule["compensation_mw"] = with_reserve["spot.power_mw"] - without["spot.power_mw"]
    schedule |= {f"actual_{name}": values for name, values in _station_columns(with_reserve).items()}
    totals = {
        "trading": trading,
        "penalty_avoided": penalty_alone - penalty,
        "compensation_energy": (revenue + penalty) - (revenue_alone + penalty_alone) + water_left,
        "steps_within_margins": ((-up_mw - 1e-9 <= error_mw) & (error_mw <= down_mw + 1e-9)).sum(),
    }
    return totals, schedule


def _compensated(real: Case, plan: Columns, extra_mw: Array) -> Columns:
    """The plan with `extra_mw` more output, first from the machine that is running, as far as the store allows."""
    farms, pump, store, turbine, market = (_part(real, name) for name in ("farms", "pump", "upper", "turbine", "spot"))
    hours, planned_pump_mw, planned_turbine_mw = real.time.hours, plan["pump.power_mw"], plan["turbine.power_mw"]
    pump_mw = (planned_pump_mw - extra_mw - np.minimum(planned_turbine_mw, (-extra_mw).clip(min=0))).clip(min=0)
    turbine_mw = (planned_turbine_mw + extra_mw + pump_mw - planned_pump_mw).clip(min=0)
    spill_mw, energy_mwh, level = plan["upper.spill_mw"].copy(), np.empty(real.time.steps), store.initial
    for t in range(real.time.steps):
        net_mw = pump.stored_mw(pump_mw[t]) - turbine.stored_mw(turbine_mw[t]) + store.inflow_mw[t] - spill_mw[t]
        energy_mwh[t] = min(max(level + hours * net_mw, store.min_mwh[t]), store.max_mwh[t])
        excess_mw, level = net_mw - (energy_mwh[t] - level) / hours, energy_mwh[t]
        # A full store pumps less, then generates more, and only then spills. An empty one generates less.
        not_pumped_mw = min(max(excess_mw / pump.efficiency, 0), pump_mw[t])
        excess_mw -= pump.stored_mw(not_pumped_mw)
        more_mw = min(max(excess_mw * turbine.efficiency, -turbine_mw[t]), turbine.max_mw[t] - turbine_mw[t])
        pump_mw[t], turbine_mw[t] = pump_mw[t] - not_pumped_mw, turbine_mw[t] + more_mw
        spill_mw[t] += excess_mw - turbine.stored_mw(more_mw)

    parts = {
        "farms": {"power_mw": farms.available_mw, "curtailed_mw": np.zeros(real.time.steps)},
        "pump": {"power_mw": pump_mw, "units_on": fewest_units(pump_mw, pump.max_mw, 1)},
        "turbine": {"power_mw": turbine_mw, "units_on": fewest_units(turbine_mw, turbine.max_mw, 1)},
        "upper": {"energy_mwh": energy_mwh, "spill_mw": spill_mw},
        "spot": market.columns(farms.available_mw + turbine_mw - pump_mw, market.bid_mw),
    }
    lines = {"farms -> spot": farms.available_mw, "spot -> pump": pump_mw, "turbine -> spot": turbine_mw}
    parts |= {name: {"flow_mw": flow_mw} for name, flow_mw in lines.items()}
    return {f"{name}.{column}": values for name, its in parts.items() for column, values in its.items()}


def _settled(real: Case, columns: Columns) -> tuple[float, float]:
    """The joint revenue, and the imbalance penalty that it is net of."""
    audit, market = audit_schedule(real, columns), _part(real, "spot")
    _require_passed(audit)
    return audit.profit, real.time.hours * float(penalty_per_hour(market, columns).sum())


def _require_passed(audit: Audit) -> None:
    if not audit.passed:
        raise SolverError(f"the audit of a day of function B failed: {audit.failures[0]}")
