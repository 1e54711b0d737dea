"""The paper's Monte Carlo study: 48 hours are solved for each sample, and the first 24 count."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hydromod.errors import SolverError
from hydromod.formulations.castronuovo2004 import plants
from hydromod.formulations.castronuovo2004.plants import CASES, HOURS_SOLVED, HOURS_USED
from hydromod.formulations.castronuovo2004.published import FIGURES
from hydromod.formulations.reproduction import Figure, Reproduction
from hydromod.report import Panel, Section, timeline
from hydromod.report.progress import progress
from hydromod.spec import Array
from hydromod.studies.forecasting.sampling import Sampling
from hydromod.studies.montecarlo.study import MonteCarlo, montecarlo

if TYPE_CHECKING:
    import pandas as pd

_UNITS = {"profit": "EUR", "daily gain": "EUR", "relative gain": "%", "annual gain": "kEUR", "hours": "h a year"}
_UNITS |= {"alpha": "", "floor": "MW", "hour 24": "MWh"}
_NOTES = (
    "Whatever the wind, the plant and the tariff are the paper's: a 12 MW farm, machines of 3 MW and a 24 MWh store.",
    "The paper gives only the round trip's efficiency, 0.75. It is split evenly between the pump and the turbine.",
    "Errors are normal and independent from hour to hour. Each sample gives the wind-only farm the same errors.",
    "Profit is the first day's sales less the pumping cost. Neither the reward on α nor the water left is profit.",
    "Alone, the farm runs four of its six turbines in the limited hours whose mean forecast passes 6.5 MW.",
    "Prices are equal over many hours, so several schedules are often equally good. Which one the solver gives can "
    "move energy between the two days, and so the first day's profit and the level at hour 24.",
)


def reproduce(
    samples: int = 150,
    seed: int = 0,
    *,
    mean_mw: ArrayLike | None = None,
    sd_mw: ArrayLike | None = None,
    jobs: int = 1,
) -> Reproduction:
    """Cases A, B and C against the farm alone. `mean_mw` and `sd_mw` are a forecast of your own, for 48 hours."""
    import pandas as pd

    how: dict[str, Any] = {"sampling": Sampling(seed=seed, time_correlation=0), "jobs": jobs}
    sold = ["cash", "spot.power_mw"]
    hydro, alone = {}, {}
    with progress("Solving the cases", len(CASES)) as bar:
        for case in CASES:
            plant, farm = (build(case, mean_mw, sd_mw) for build in (plants.wind_hydro, plants.wind_only))
            hydro[case] = montecarlo(plant, samples, keep=[*sold, "band.alpha", "upper.energy_mwh"], **how)
            alone[case] = montecarlo(farm, samples, keep=sold, **how)
            bar.advance(1)
    for study in (*hydro.values(), *alone.values()):
        if not study.audit_passed or study.summary()["solved"] < samples:  # α may fall to 0, so all are feasible
            raise SolverError(f"{study.summary()['name']}: {study.warnings[0]}")

    days = pd.concat({case: _first_days(hydro[case], alone[case]) for case in CASES}, names=["case", "sample"])
    figures = [
        Figure(
            f"{case}: {what}, {statistic}", published, float(days.loc[case, what].agg(statistic)), False, _unit(what)
        )
        for (case, what, statistic), published in FIGURES.items()
    ]
    gains = [f"{days.loc[case, 'relative gain'].mean():.1f}% in case {case}" for case in CASES]
    wind = "synthetic" if mean_mw is None else "your own"
    return Reproduction(
        "Castronuovo and Peças Lopes 2004",
        figures,
        [f"The paper's wind forecast is only drawn, so the one here is {wind} and no figure is comparable.", *_NOTES],
        list(_sections(hydro, alone, plants.wind_hydro("A", mean_mw, sd_mw).case().scenario(0).parts["farm"], wind)),
        {"samples": days, "envelopes": pd.concat({case: hydro[case].envelope for case in CASES}, names=["case"])},
        {"samples": samples, "seed": seed, "wind": wind},
        f"Over {samples:,} samples of {wind} wind, the store raises the first day's profit by {', '.join(gains)}.",
    )


def _unit(what: str) -> str:
    return next(unit for ending, unit in _UNITS.items() if what.endswith(ending))


def _first_days(hydro: MonteCarlo, alone: MonteCarlo) -> "pd.DataFrame":
    """One row for each sample."""
    import pandas as pd

    def day(study: MonteCarlo, column: str) -> Array:
        return study.kept[column].to_numpy().reshape(-1, HOURS_SOLVED)[:, :HOURS_USED]

    columns = {}
    for name, study in (("wind-only", alone), ("wind-hydro", hydro)):
        columns[f"{name} profit"] = day(study, "cash").sum(axis=1)
        columns[f"{name} full-load hours"] = 365 * day(study, "spot.power_mw").sum(axis=1) / plants.FARM_MW
    days = pd.DataFrame(columns)
    days["daily gain"] = days["wind-hydro profit"] - days["wind-only profit"]
    days["relative gain"] = 100 * days["daily gain"] / days["wind-only profit"]
    days["annual gain"] = 365 * days["daily gain"] / 1000
    days["alpha"] = day(hydro, "band.alpha")[:, 0]
    days["floor"] = plants.FLOOR_MW * days["alpha"]
    days["level at hour 24"] = day(hydro, "upper.energy_mwh")[:, -1]
    return days


def _sections(hydro: dict[str, MonteCarlo], alone: dict[str, MonteCarlo], farm: Any, wind: str) -> Iterator[Section]:
    import pandas as pd

    hours = pd.RangeIndex(HOURS_SOLVED, name="hour")

    def mean(study: MonteCarlo, column: str) -> Array:
        return study.envelope.loc[column, "mean"].to_numpy()

    spread = {"one standard deviation": (farm.available_mw - farm.sd_mw, farm.available_mw + farm.sd_mw)}
    forecast = Panel("Available", "MW", {"mean forecast": farm.available_mw}, spread)
    cut = {"cases A and C": mean(alone["A"], "spot.power_mw"), "case B": mean(alone["B"], "spot.power_mw")}
    title = f"The forecast ({wind}), and what the farm alone sells (the paper's figures 1 and 2)"
    yield Section("Wind", timeline(title, hours, forecast, Panel("Sold alone", "MW", cut)))

    areas = {"wind sold": "farm -> spot.flow_mw", "turbine": "turbine.power_mw"}
    powers = {name: mean(hydro["A"], column) for name, column in areas.items()}
    panels = [
        Panel("Power", "MW", areas=powers | {"pump": -mean(hydro["A"], "pump.power_mw")}),
        Panel("Stored", "MWh", {"level": mean(hydro["A"], "upper.energy_mwh")}, at="end"),
        Panel("Price", "EUR/MWh", {"price": plants.PRICE}, height=140),
    ]
    yield Section("Operation", timeline("Case A, mean of the samples (figures 3 and 4)", hours, *panels))

    panels = []
    for case in CASES:
        sale, limited = hydro[case].envelope.loc["spot.power_mw"], plants.limited_hours(case)
        limits = {"ceiling": plants.CEILING_MW, "floor at α = 1": plants.FLOOR_MW}
        lines = {"mean": sale["mean"], **{name: np.where(limited, mw, np.nan) for name, mw in limits.items()}}
        panels.append(Panel(f"Case {case}", "MW", lines, {"least to most": (sale["min"], sale["max"])}))
    yield Section("Envelopes", timeline("The plant's output (figure 5)", hours, *panels))
