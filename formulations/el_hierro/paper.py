"""The study's results, and the page that shows them."""

import os
from pathlib import Path

import pandas as pd

from hydromod.core import Case
from hydromod.formulations.el_hierro.island import MEASURED, DieselComparison, diesel_comparison
from hydromod.formulations.el_hierro.management import (
    NO_STORE,
    OPTIMUM,
    RULES,
    Operation,
    Station,
    compare_operations,
    fitted,
    with_series,
)
from hydromod.formulations.el_hierro.motor_pump import MotorPump
from hydromod.formulations.el_hierro.pelton import Pelton
from hydromod.formulations.el_hierro.rotor import Rotor
from hydromod.formulations.own_data import read_table
from hydromod.formulations.own_plant import plant_first
from hydromod.formulations.reproduction import Figure, Headline, Reproduction, keeps_its_inputs, unpublished
from hydromod.plant import Plant, load
from hydromod.report import Chart, Panel, Section, Table, number, timeline
from hydromod.report.kit import charts

_File = str | os.PathLike[str]
SYNTHETIC_FILE = "el_hierro_synthetic.csv"
COLUMNS = {"wind_mw": "MW", "plan_mw": "MW", "price": "per MWh"}


@plant_first
@keeps_its_inputs
def reproduce(
    data: _File | None = None,
    *,
    plant: Plant | None = None,
    measured: _File | None = None,
    diesel_floor_mw: float = 1.0,
    zone: str = "UTC",
    fill: str | float | None = None,
) -> Reproduction:
    """The rules beside the plant without its store and beside the optimum.

    `data` is a stamped table with the columns wind_mw, plan_mw and price, and `plant`, which may also come
    first, any of farms, one store and a market. With neither, the series are synthetic.
    `measured` is a record for `diesel_comparison`.
    """
    given = plant or load("el_hierro")
    plant, warnings = fitted(given, simplify=True)
    is_synthetic = not data and any(SYNTHETIC_FILE in origin.description for origin in given.case().origins)
    source = "a synthetic month" if is_synthetic else "the given plant's series"
    island = measured and diesel_comparison(measured, plant, diesel_floor_mw=diesel_floor_mw, zone=zone, fill=fill)
    if data:
        time, series, read = read_table(data, COLUMNS, plant.case().time.step, zone, fill)
        warnings = [warning for warning in warnings if "so the plan is" not in warning] + read
        plant, source = with_series(plant, time, *series.values()), f"the series in {Path(data).name}"
    runs = compare_operations(plant)
    table = pd.DataFrame({name: run.indicators for name, run in runs.items()}).T.rename_axis("operation")
    case, mape, revenue = runs[RULES].case, table["mape_percent"], table["revenue"]
    warnings += [note for origin in case.origins for note in origin.notes]

    answer = (
        f"On {source}, the rules bring the MAPE from {number(mape[NO_STORE], 3)}% without the store to "
        f"{number(mape[RULES], 3)}%, and the revenue from {number(revenue[NO_STORE])} to {number(revenue[RULES])} "
        f"{case.currency}. The optimum earns {number(revenue[OPTIMUM])}."
    )
    notes = [
        f"These figures are for {source}. The study draws its own series and does not print them.",
        "The indicators and the machine models are the standard forms, and the imbalance prices are the plant's own.",
        "The optimum has perfect foresight and maximises revenue, so it may accept a worse MAPE. It leaves at least "
        "as much water as the rules do.",
    ]
    is_studys = plant is given and _ratings(case) == _ratings(load("el_hierro").case())
    if plant is not given:
        notes.append("The plant is run as one pump, one lake at a fixed head and one turbine.")
    sections = [_management(runs, table), *([_machines()] if is_studys else [])]
    tables = {"operations": table, "schedule_rules": runs[RULES].schedule, "schedule_optimum": runs[OPTIMUM].schedule}
    details = {"synthetic": is_synthetic, "operations": table.to_dict("index")}
    figures = _figures(runs[RULES], table)
    if measured and island:
        burned = island.table["diesel_mwh"]
        answer += (
            f" On the record in {Path(measured).name}, {number(burned[MEASURED])} MWh came from diesel; the rules need "
            f"{number(burned[RULES])} and the optimum {number(burned[OPTIMUM])}."
        )
        figures += [Figure(f"Diesel on the record, {name}", None, mwh, False, "MWh") for name, mwh in burned.items()]
        sections.insert(0, _diesel(island))
        tables["diesel"], details["diesel"] = island.table, island.table.to_dict("index")
        notes, warnings = notes + island.assumptions, warnings + island.warnings
    headline = Headline("Error against the plan, MAPE", {name: f"MAPE, {name}" for name in runs})
    paper, figures = "The El Hierro energy management study", figures if is_studys else unpublished(figures)
    return Reproduction(paper, figures, notes, sections, tables, details, answer, warnings, headline)


def _ratings(case: Case) -> list[float]:
    station = Station.of(case)
    return [float(max(it.most_units * it.max_mw)) for it in (station.pump, station.turbine)]


def _figures(rules: Operation, table: pd.DataFrame) -> list[Figure]:
    imbalance_mwh, currency = table["surplus_mwh"] + table["deficit_mwh"], rules.case.currency
    covered = 100 * (1 - imbalance_mwh[RULES] / imbalance_mwh[NO_STORE]) if imbalance_mwh[NO_STORE] else None
    peak_mw = rules.columns[f"{Station.of(rules.case).turbine.name}.power_mw"].max()
    figures = []
    for name, mape in table["mape_percent"].items():
        figures.append(Figure(f"MAPE, {name}", 2.2 if name == RULES else None, mape, False, "%"))
    for column in ("penalty", "revenue"):
        for name, amount in table[column].items():
            figures.append(Figure(f"{column.capitalize()}, {name}", None, amount, False, currency))
    figures.append(Figure("Deviations that the store covers, rules", 97, covered, False, "%"))
    figures.append(Figure("Greatest hydro power, rules", 8.8, float(peak_mw), False, "MW"))
    return figures


def _management(runs: dict[str, Operation], table: pd.DataFrame) -> Section:
    case, columns = runs[RULES].case, runs[RULES].columns
    farm, _, pump, turbine, market, upper, _ = Station.of(case)
    areas = {"wind": columns[f"{farm.name}.power_mw"], "hydro": columns[f"{turbine.name}.power_mw"]}
    areas["pumping"] = -columns[f"{pump.name}.power_mw"]
    managed = {name: runs[name].columns for name in (RULES, OPTIMUM)}
    imbalance = {name: its[f"{market.name}.power_mw"] - market.bid_mw for name, its in managed.items()}
    chart = timeline(
        "The plant under the rules, and where the optimum differs",
        case.time.index,
        Panel("Power", "MW", {"plan": market.bid_mw}, areas=areas),
        Panel("Injected less plan", "MW", dict(reversed(imbalance.items()))),
        Panel("Upper basin", "m³", {name: its[f"{upper.name}.volume_m3"] for name, its in managed.items()}, at="end"),
    )
    money = [f"Penalty ({case.currency})", f"Revenue ({case.currency})"]
    energies = [f"{name} (MWh)" for name in ("Surplus", "Deficit", "Pumped", "Generated")]
    shown = table.set_axis(["MAPE (%)", *money, *energies, "Left (m³)"], axis="columns").rename_axis("Operation")
    return Section("Following the plan", Table(shown), chart)


def _diesel(island: DieselComparison) -> Section:
    headers = ["Diesel (MWh)", "Diesel (% of demand)", "Net hydro (MWh)", "Wind left unused (MWh)"]
    table = Table(island.table.set_axis(headers, axis="columns").rename_axis("Operation"))
    daily = island.diesel_mw.drop(columns=OPTIMUM).resample("1D").mean()
    chart = timeline("Diesel by day", daily.index, Panel("Mean power", "MW", dict(daily.items())))
    return Section("Diesel on the record", table, chart)


def _machines() -> Section:
    def chart(title: str, runs: dict[str, pd.DataFrame]) -> Chart:
        lines = {name: (run.index, run["power_mw"]) for name, run in runs.items()}
        return charts.xy(title, "Seconds", "Power (MW)", lines)

    ratios, pelton = [0.5 + 0.1 * tenth for tenth in range(130)], Pelton()
    blade = {
        f"β = {pitch}°": (ratios, Rotor().power_coefficient(ratios, pitch).clip(min=0)) for pitch in (0, 5, 10, 20)
    }
    turbine = {"gate alone": pelton.move_gate(6, 7, 40), "with the governor": pelton.follow(6, 7, 40)}
    return Section(
        "The machines",
        "These models have El Hierro's ratings and typical constants. They settle within a "
        "minute, so the steps above take each machine at its set point.",
        charts.xy("The rotor's power coefficient", "Tip speed ratio λ", "Cp", blade),
        chart("A wind turbine at 14 m/s, sent from 2.3 to 1.5 MW", {"generator": Rotor().follow(2.3, 1.5, 14)}),
        chart("A pump set, sent from 0.9 to 1.5 MW", {"motor": MotorPump().follow(0.9, 1.5)}),
        chart("The Pelton turbine, sent from 6 to 7 MW: its power falls before it rises", turbine),
    )
