"""The diesel that an island really burned, beside what the rules and the optimum would have needed."""

import os
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydromod.data.time import Time
from hydromod.errors import InputError
from hydromod.formulations.el_hierro.management import (
    OPTIMUM,
    RULES,
    Station,
    by_rules,
    compare_operations,
    fitted,
    with_series,
)
from hydromod.formulations.own_data import read_table
from hydromod.plant import Plant, load
from hydromod.report import number
from hydromod.spec import Array

MEASURED = "measured"
COLUMNS = dict.fromkeys(("demand", "wind", "diesel", "hydro"), "MW")


class DieselComparison(NamedTuple):
    table: pd.DataFrame
    """Energies in MWh, with a row for the record and one for each way to run the plant."""
    diesel_mw: pd.DataFrame
    """The diesel power in each step, with a column for each of those rows."""
    assumptions: list[str]
    warnings: list[str]


def diesel_comparison(
    file: str | os.PathLike[str],
    plant: Plant | None = None,
    *,
    diesel_floor_mw: float = 1.0,
    zone: str = "UTC",
    fill: str | float | None = None,
) -> DieselComparison:
    """Replay a record with the columns demand, wind, diesel and hydro (net: negative while pumping).

    The demand is the plan, and diesel covers every deficit. One more run of the rules keeps `diesel_floor_mw` of
    diesel running at all times, as an operator might for the grid's stability.
    """
    if not 0 <= diesel_floor_mw < np.inf:
        raise InputError(f"the diesel floor should be 0 MW or more, not {diesel_floor_mw:g}")
    plant, assumed = fitted(plant or load("el_hierro"))
    time, record, warnings = read_table(file, COLUMNS, plant.case().time.step, zone, fill)
    demand_mw, wind_mw, floor_mw = record["demand"], record["wind"], np.minimum(diesel_floor_mw, record["demand"])
    runs = compare_operations(_island(plant, time, wind_mw, demand_mw))
    floored = f"{RULES}, {diesel_floor_mw:g} MW floor"
    runs[floored] = by_rules(_island(plant, time, wind_mw, demand_mw - floor_mw))

    diesel_mw = {MEASURED: record["diesel"]}
    rows = {MEASURED: {"net_hydro_mwh": time.hours * record["hydro"].sum(), "unused_wind_mwh": 0.0}}
    for name, run in runs.items():
        diesel_mw[name] = run.columns[f"{Station.of(run.case).market.name}.deficit_mw"] + floor_mw * (name == floored)
        net_mwh = run.indicators["generated_mwh"] - run.indicators["pumped_mwh"]
        rows[name] = {"net_hydro_mwh": net_mwh, "unused_wind_mwh": run.indicators["surplus_mwh"]}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("operation")
    table.loc[OPTIMUM] = np.nan  # many schedules burn the least diesel, and they differ in these columns
    table.insert(0, "diesel_mwh", [time.hours * power.sum() for power in diesel_mw.values()])
    table.insert(1, "diesel_percent_of_demand", 100 * table["diesel_mwh"] / (time.hours * demand_mw.sum()))

    unexplained_mwh = time.hours * (wind_mw + record["diesel"] + record["hydro"] - demand_mw).sum()
    assumptions = [
        "The record's wind is taken as all that was available. If it was curtailed, less diesel was possible.",
        "Diesel covers every deficit at once and at any output. No reserve, inertia or outage is modelled, so the "
        "figures bound what the water could do, and do not show that the grid would have stayed stable.",
        f"The record's wind, diesel and net hydro differ from its demand by {number(unexplained_mwh)} MWh. "
        "The replays serve the demand alone.",
        "The optimum burns the least diesel. No MWh of it costs more than another, so foresight has nothing to gain "
        "over storing each surplus and using it at the first deficit.",
    ]
    return DieselComparison(table, pd.DataFrame(diesel_mw, time.index), assumptions, assumed + warnings)


def _island(plant: Plant, time: Time, wind_mw: Array, plan_mw: Array) -> Plant:
    """The plant against a market in which each MWh of deficit costs 1 and nothing else counts."""
    farm, _, pump, turbine, market, *_ = Station.of(plant.case().futures[0])
    unpriced = ("surplus_price", "surplus_factor", "deficit_factor", "premium")
    changes = {f"{market.name}.{field}": None for field in unpriced} | {f"{market.name}.deficit_price": 1}
    changes |= {f"{part.name}.cost_per_mwh": 0 for part in (farm, pump, turbine)}
    return with_series(plant, time, wind_mw, plan_mw, price=0).replace(changes)
