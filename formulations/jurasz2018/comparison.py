"""The simulator, the grid and the MINLP on the same days, each checking the others."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from time import perf_counter
from typing import Any

import pandas as pd

from hydromod.formulations.jurasz2018 import search
from hydromod.formulations.jurasz2018.inputs import Station, WindDays
from hydromod.formulations.jurasz2018.minlp import MOST_STEPS, TOLERANCE_PERCENT, Optimum, solve_fixed, solve_minlp
from hydromod.formulations.jurasz2018.pages import headed, trajectory_chart
from hydromod.formulations.jurasz2018.simulator import PAPER_STATION, simulate, trajectories
from hydromod.report import KeyFigure, Page, Section, Table, number, plain
from hydromod.report.run import Reported

_SCORES = ["alpha", "beta", "mape_percent", "rejected_percent"]
_TOLERANCE_MW = 1e-4


@dataclass(frozen=True)
class Comparison(Reported):
    wind: WindDays
    size_mwh: float
    max_rejected_percent: float
    runs: pd.DataFrame
    """A row for each method."""
    optimum: Optimum
    trajectory: pd.DataFrame
    """The optimum's steps, from the simulator."""
    disagreements: list[str]

    @property
    def agrees(self) -> bool:
        return not self.disagreements

    @property
    def answer(self) -> str:
        best, limit = self.optimum, number(self.max_rejected_percent)
        point = f"α = {best.alpha:.4g}, β = {best.beta:.4g}"
        if best.bound_percent is None:
            lack = "No α and β reject" if best.status == "infeasible" else "No α and β were found that reject"
            return f"{lack} {limit}% or less. The nearest found is {point}, which rejects {best.rejected_percent:.2f}%."
        grid = self.runs.set_index("method").loc["grid"]
        other = (
            f"the grid's best is {grid['mape_percent']:.3f}%" if grid["meets_limit"] else "the grid has no such point"
        )
        proof = "It is proved optimal." if best.status == "optimal" else f"None is below {best.bound_percent:.3f}%."
        return (
            f"Over {self.wind.days:,} days with {number(self.size_mwh)} MWh, the least MAPE found that rejects at most "
            f"{limit}% is {best.mape_percent:.3f}%, at {point}; {other}. {proof}"
        )

    @property
    def warnings(self) -> list[str]:
        found, run = list(self.wind.warnings), self.trajectory
        unavoidable = 100 * run["rejected_mw"].head(len(run) // self.wind.days).sum() / run["wind_mw"].sum()
        if unavoidable > self.max_rejected_percent:
            found.append(f"The first day has no promise, and alone rejects {unavoidable:.2f}% of all the wind.")
        if self.wind.time.steps > MOST_STEPS:
            found.append(f"The MINLP is not built for more than {MOST_STEPS} steps. Its row is the searches' best.")
        elif self.optimum.status in ("feasible", "unknown"):
            found.append("SCIP stopped before it had a proof. Use fewer days, or allow more time.")
        return found

    def summary(self) -> dict[str, Any]:
        inputs = {"days": self.wind.days, "size_mwh": self.size_mwh, "max_rejected_percent": self.max_rejected_percent}
        found = {"answer": self.answer, "runs": self.runs.to_dict("records"), "optimum": asdict(self.optimum)}
        checks = {"agrees": self.agrees, "disagreements": self.disagreements, "warnings": self.warnings}
        return plain({"source": self.wind.source, **inputs, **found, **checks})

    def page(self) -> Page:
        best = self.optimum
        figures = [
            KeyFigure("MAPE", round(best.mape_percent, 3), "%"),
            KeyFigure("Lower bound", best.bound_percent and round(best.bound_percent, 3), "%"),
            KeyFigure("Rejected", round(best.rejected_percent, 3), "%"),
            KeyFigure("α, β", f"{best.alpha:.3g}, {best.beta:.3g}"),
        ]
        sections = [
            Section("The methods", self.wind.source, Table(headed(self.runs), digits=5)),
            Section("The best point", trajectory_chart("Step by step", self.trajectory)),
        ]
        agreed = "The model and the simulator agree." if self.wind.time.steps <= MOST_STEPS else ""
        audit = " ".join(self.disagreements) or agreed
        title = "Simulator, grid and MINLP"
        return Page(title, self.answer, figures, sections, "Comparison", "", audit, not self.agrees, self.warnings)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"runs": self.runs, "trajectory": self.trajectory}


def compare(
    wind: WindDays,
    size_mwh: float,
    station: Station = PAPER_STATION,
    *,
    alpha: float = 0.1,
    beta: float = 1.0,
    max_rejected_percent: float = 5.0,
    time_limit: float | None = 60.0,
    verbose: bool = False,
) -> Comparison:
    """Run `alpha` and `beta` in the simulator and in the model; then choose them by grid, finer search and MINLP."""
    rows: list[dict[str, Any]] = []

    @contextmanager
    def method(name: str) -> Iterator[dict[str, Any]]:
        row, began = dict[str, Any](), perf_counter()
        yield row
        rows.append({"method": name, **{key: row[key] for key in _SCORES}, "seconds": perf_counter() - began})

    search.check_limit(max_rejected_percent)
    for module in ("pyscipopt", "casadi", "scipy.sparse", "hydromod.plant", f"{__package__}.model"):
        import_module(module)  # so that no method's time includes loading them
    faults = []
    with method("simulator") as given:
        given.update(simulate(wind, alpha, beta, size_mwh, station).iloc[0])
    if wind.time.steps <= MOST_STEPS:
        with method("minlp, fixed") as fixed:
            steps, mape, rejected = solve_fixed(wind, alpha, beta, size_mwh, station)
            fixed.update(alpha=alpha, beta=beta, mape_percent=mape, rejected_percent=rejected)
        gaps = (steps - trajectories(wind, alpha, beta, size_mwh, station)[0][steps.columns]).abs().max()
        differing = [*gaps.index[gaps > _TOLERANCE_MW], *(key for key in _SCORES if _differ(given[key], fixed[key]))]
        faults += [f"With α and β fixed, the model's {name} is not the simulator's." for name in differing]
    with method("grid") as row:
        scores = search.grid(wind, size_mwh, station)
        row.update(search.best(scores, max_rejected_percent).iloc[0])
    with method("finer search") as row:
        row.update(search.refine(wind, scores, max_rejected_percent, station).iloc[0])
    with method("minlp") as row:
        best = solve_minlp(
            wind, size_mwh, station, max_rejected_percent=max_rejected_percent, time_limit=time_limit, verbose=verbose
        )
        row.update(asdict(best))

    runs = pd.DataFrame(rows)
    runs.insert(5, "meets_limit", search.meets(runs, max_rejected_percent))
    if best.model_mape_percent is not None and _differ(best.model_mape_percent, best.mape_percent):
        faults.append(f"The model's MAPE of {best.model_mape_percent:.4f}% replays to {best.mape_percent:.4f}%.")
    floor = float("inf") if best.status == "infeasible" else (best.bound_percent or 0) - TOLERANCE_PERCENT
    for name in runs.loc[runs["meets_limit"] & (runs["mape_percent"] < floor), "method"]:
        faults.append(f"The point of '{name}' is better than the MINLP's bound allows.")
    (trajectory,) = trajectories(wind, best.alpha, best.beta, size_mwh, station)
    wind = replace(wind, warnings=(*wind.warnings, *station.misfits(wind)))
    return Comparison(wind, size_mwh, max_rejected_percent, runs, best, trajectory, faults)


def _differ(one_percent: float, other_percent: float) -> bool:
    return abs(one_percent - other_percent) > TOLERANCE_PERCENT
