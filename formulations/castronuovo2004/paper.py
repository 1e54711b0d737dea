"""The paper's Monte Carlo study: 48 hours are solved for each sample, and the first 24 count."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hydromod.errors import InputError, SolverError
from hydromod.formulations.castronuovo2004 import plants
from hydromod.formulations.castronuovo2004.own_plant import setup_of
from hydromod.formulations.castronuovo2004.plants import CASES, Setup
from hydromod.formulations.castronuovo2004.published import FIGURES
from hydromod.formulations.own_plant import day_steps, plant_first, wind_mw
from hydromod.formulations.reproduction import Figure, Headline, Reproduction, keeps_its_inputs, unpublished
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.plant import Plant
from hydromod.report import Panel, Section, number, timeline
from hydromod.report.progress import progress
from hydromod.spec import Array
from hydromod.studies.forecasting.sampling import Sampling
from hydromod.studies.montecarlo.study import MonteCarlo, montecarlo

if TYPE_CHECKING:
    import pandas as pd

_UNITS = {"profit": "{}", "daily gain": "{}", "relative gain": "%", "annual gain": "k{}", "hours": "h a year"}
_UNITS |= {"alpha": "", "floor": "MW", "hour 24": "MWh"}
_PAPERS_PLANT = (
    "The plant and the tariff are the paper's: a 12 MW farm, machines of 3 MW and a 24 MWh store.",
    "The paper gives only the round trip's efficiency, 0.75. It is split evenly between the pump and the turbine.",
    "Alone, the farm runs four of its six turbines in the limited hours whose mean forecast passes 6.5 MW.",
)
_OWN_PLANT = (
    "Up to the first 48 hours are solved, at their forecast prices. The store ends them at its initial level.",
    "Alone, the farms keep below the ceiling as the paper's does: turbines are off wherever the forecast passes 81% of "
    "it. Curtailing would lose less, so the gain is not the store's alone.",
)
_NOTES = (
    "Case A has the band in every hour, and case B from 08:00 to 22:00. Case C raises the floor as far as it can.",
    "Errors are independent from step to step. Each sample gives the farm alone the same errors.",
    "Profit is the first day's sales less the running costs. Neither the reward on α nor the water left is profit.",
    "Where prices are equal over many hours, several schedules are equally good. Which one the solver gives can "
    "move energy between the two days, and so the first day's profit and the level at hour 24.",
)


@plant_first
@keeps_its_inputs
def reproduce(
    samples: int = 150,
    seed: int = 0,
    *,
    plant: Plant | None = None,
    mean_mw: ArrayLike | None = None,
    sd_mw: ArrayLike | None = None,
    jobs: int = 1,
) -> Reproduction:
    """Cases A, B and C against the farm alone, on the paper's plant or on yours, which may also come first.

    `mean_mw` and `sd_mw` are a forecast of your own for the paper's plant, over 48 hours.
    """
    import pandas as pd

    if plant is not None and (mean_mw is not None or sd_mw is not None):
        raise InputError("mean_mw and sd_mw are for the paper's plant. A plant of your own has its farms' forecast")
    setup = plants.papers_setup(mean_mw, sd_mw) if plant is None else setup_of(plant)
    layout = SimplePlant(setup.wind_hydro["A"].case())
    how: dict[str, Any] = {"sampling": Sampling(seed=seed, time_correlation=0), "jobs": jobs}
    sold, held = ["cash", f"{layout.market.name}.power_mw"], [f"{setup.band}.alpha", f"{layout.store.name}.energy_mwh"]
    hydro, alone = {}, {}
    with progress("Solving the cases", len(CASES)) as bar:
        for case in CASES:
            hydro[case] = montecarlo(setup.wind_hydro[case], samples, keep=sold + held, **how)
            alone[case] = montecarlo(setup.wind_only[case], samples, keep=sold, **how)
            bar.advance(1)
    for case, study in (*hydro.items(), *alone.items()):
        if not study.audit_passed or study.summary()["solved"] < samples:  # α may fall to 0, so the band is feasible
            raise SolverError(f"case {case}: {study.warnings[0]}")

    firsts = {case: _first_days(hydro[case], alone[case], setup, layout) for case in CASES}
    days, currency = pd.concat(firsts, names=["case", "sample"]), layout.case.currency
    figures = [
        Figure(f"{case}: {what}, {statistic}", printed, firsts[case][what].agg(statistic), False, _unit(what, currency))
        for (case, what, statistic), printed in FIGURES.items()
        if plant is None or not what.endswith(("annual gain", "hours"))  # one day of a user's is no year
    ]
    gains = [f"{firsts[case]['relative gain'].mean():+.1f}% in case {case}" for case in CASES]
    wind = "synthetic" if mean_mw is None and plant is None else "your own"
    answer = f"Over {samples:,} samples of {wind} wind, the store changes the first day's profit by {', '.join(gains)}."
    notes = [f"The paper's wind forecast is only drawn, so the one here is {wind}.", *_PAPERS_PLANT]
    if plant is not None:
        figures, notes = unpublished(figures), list(_OWN_PLANT)
        answer += " That includes what the farm alone loses by switching turbines off to keep under the band."
        if not layout.store.cyclic:
            start, end = number(layout.store.initial, 3), number(firsts["A"]["level at hour 24"].mean(), 3)
            answer += f" The day takes the store from {start} to {end} MWh in case A, which the profit does not count."
    return Reproduction(
        "Castronuovo and Peças Lopes 2004",
        figures,
        [*notes, *_NOTES],
        list(_sections(hydro, alone, setup, layout, wind)),
        {"samples": days, "envelopes": pd.concat({case: hydro[case].envelope for case in CASES}, names=["case"])},
        {"samples": samples, "seed": seed, "wind": wind},
        answer,
        setup.warnings,
        Headline("Mean gain over the farm alone", {f"case {case}": f"{case}: relative gain, mean" for case in CASES}),
    )


def _unit(what: str, currency: str) -> str:
    return next(unit.format(currency) for ending, unit in _UNITS.items() if what.endswith(ending))


def _first_days(hydro: MonteCarlo, alone: MonteCarlo, setup: Setup, layout: SimplePlant) -> "pd.DataFrame":
    """One row for each sample."""
    import pandas as pd

    time, steps = layout.case.time, day_steps(layout.case)

    def day(study: MonteCarlo, column: str) -> Array:
        return study.kept[column].to_numpy().reshape(-1, time.steps)[:, :steps]

    columns = {}
    for name, study in (("wind-only", alone), ("wind-hydro", hydro)):
        columns[f"{name} profit"] = day(study, "cash").sum(axis=1)
        mean_mw = day(study, f"{layout.market.name}.power_mw").mean(axis=1)
        columns[f"{name} full-load hours"] = 8760 * mean_mw / setup.farm_mw
    days = pd.DataFrame(columns)
    days["daily gain"] = days["wind-hydro profit"] - days["wind-only profit"]
    days["relative gain"] = 100 * days["daily gain"] / days["wind-only profit"].abs().replace(0, np.nan)
    days["annual gain"] = 8760 / (steps * time.hours) * days["daily gain"] / 1000
    days["alpha"] = day(hydro, f"{setup.band}.alpha")[:, 0]
    days["floor"] = setup.floor_mw.max() * days["alpha"]
    days["level at hour 24"] = day(hydro, f"{layout.store.name}.energy_mwh")[:, -1]
    return days


def _sections(
    hydro: dict[str, MonteCarlo], alone: dict[str, MonteCarlo], setup: Setup, layout: SimplePlant, wind: str
) -> Iterator[Section]:
    import pandas as pd

    case, sale = layout.case, f"{layout.market.name}.power_mw"
    hours = pd.Index(case.time.hours * np.arange(case.time.steps), name="hour")

    def mean(study: MonteCarlo, column: str) -> Array:
        return study.envelope.loc[column, "mean"].to_numpy()

    expected_mw, spread = wind_mw(case), {}
    if len(layout.farms) == 1 and (sd_mw := layout.farms[0].sd_mw) is not None:
        spread["one standard deviation"] = (expected_mw - sd_mw, expected_mw + sd_mw)
    forecast = Panel("Available", "MW", {"mean forecast": expected_mw}, spread)
    cut = {"cases A and C": mean(alone["A"], sale), "case B": mean(alone["B"], sale)}
    title = f"The forecast ({wind}), and what the farm alone sells (the paper's figures 1 and 2)"
    yield Section("Wind", timeline(title, hours, forecast, Panel("Sold alone", "MW", cut)))

    pump_mw, turbine_mw = (mean(hydro["A"], f"{it.name}.power_mw") for it in (layout.pump, layout.turbine))
    powers = {"wind sold": mean(hydro["A"], sale) - turbine_mw, "turbine": turbine_mw, "pump": -pump_mw}
    panels = [
        Panel("Power", "MW", areas=powers),
        Panel("Stored", "MWh", {"level": mean(hydro["A"], f"{layout.store.name}.energy_mwh")}, at="end"),
        Panel("Price", f"{case.currency}/MWh", {"price": layout.market.price}, height=140),
    ]
    yield Section("Operation", timeline("Case A, mean of the samples (figures 3 and 4)", hours, *panels))

    panels = []
    for name in CASES:
        sold, limits = hydro[name].envelope.loc[sale], {"ceiling": setup.ceiling_mw, "floor at α = 1": setup.floor_mw}
        lines = {"mean": sold["mean"]} | {it: np.where(setup.is_limited[name], mw, np.nan) for it, mw in limits.items()}
        panels.append(Panel(f"Case {name}", "MW", lines, {"least to most": (sold["min"], sold["max"])}))
    yield Section("Envelopes", timeline("The plant's output (figure 5)", hours, *panels))
