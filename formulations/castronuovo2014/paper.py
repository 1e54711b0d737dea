"""The paper's case study, from a plant to its figures."""

from contextlib import closing
from functools import partial

import pandas as pd

from hydromod.core import Case
from hydromod.errors import InputError
from hydromod.formulations.castronuovo2014.findings import Findings, runs_of
from hydromod.formulations.castronuovo2014.reserve import reserve_operation, reserve_warnings, station_inflow_mw
from hydromod.formulations.castronuovo2014.runs import GATE, PREMIUM, Earned, Run, papers_case, simulate
from hydromod.formulations.castronuovo2014.season import SEASON_DAYS, has_synthetic_wind, is_papers_plant
from hydromod.formulations.reproduction import Reproduction, keeps_its_inputs, unpublished
from hydromod.formulations.simple_plant.plant import SimplePlant
from hydromod.operation.history import History
from hydromod.plant import Plant, load
from hydromod.report import number
from hydromod.report.progress import progress
from hydromod.studies.runs.executors import Executor, choose_executor

SYNTHETIC_NAME = "Castronuovo and others 2014, on synthetic data"  # the shipped instance's
_READINGS = {
    "A": "Function A plans each day from the initial level back to it, and bids the wind until it has a price.",
    "B": "Function B's profit is the station's trading and the penalty that the farms avoid, as a mean over the days. "
    "The paper gives no formula for it. Of the plant it uses the ratings, efficiencies, running costs and inflow.",
    "C": "The paper's strategic operation has fresh weather forecasts every 6 hours. Here it has the day-ahead "
    "forecast, corrected by its recent errors.",
}


@keeps_its_inputs
def reproduce(
    plant: Plant | None = None,
    *,
    functions: str = "ABC",
    energy_margin_mwh: float | None = None,
    daily_inflow_mwh: float | None = None,
    central_interval: bool = False,
    jobs: int = 1,
    scheduler: str | Executor | None = None,
) -> Reproduction:
    """Run the paper's functions on a plant: by default the shipped one, whose series are synthetic.

    After Ctrl-C, the result has the functions that were finished, and `interrupted` in its summary. The margin, the
    inflow and `central_interval` are for function B alone, as in `reserve_operation`.
    """
    chosen = sorted(set(functions.upper()) - set(", "))
    if not chosen or set(chosen) - set("ABC"):
        raise InputError(f"functions should be letters from A, B and C, not '{functions}'")
    plant = plant or load("castronuovo2014")
    (case, assumed), executor = papers_case(plant), choose_executor(jobs, scheduler)
    is_synthetic, is_named = has_synthetic_wind(case), plant.name and plant.name != SYNTHETIC_NAME
    source = "synthetic data" if is_synthetic else f"'{plant.name}'" if is_named else "the given plant"

    needed = {function: runs_of(function) for function in chosen if function != "B"}
    runs = list(dict.fromkeys(run for listed in needed.values() for run in listed))
    earned: dict[Run, Earned] = {}
    reserve, interrupted = None, False
    try:
        if "B" in chosen:
            reserve = reserve_operation(
                plant, None, energy_margin_mwh, daily_inflow_mwh=daily_inflow_mwh, central_interval=central_interval
            )
        job = partial(simulate, case)
        with progress("Simulations", len(runs)) as bar, closing(executor.run(job, runs)) as finished:
            for run, result in finished:
                earned[run] = result
                bar.advance(1)
    except KeyboardInterrupt:
        interrupted = True
        chosen = [it for it in chosen if (reserve is not None if it == "B" else earned.keys() >= set(needed[it]))]
        if not chosen:
            raise

    found = Findings(case.time, case.currency, float(SimplePlant(case).store.max_mwh.max()), earned)
    if "A" in chosen:
        found.function_a()
    if reserve is not None:
        found.function_b(reserve)
    if "C" in chosen:
        found.function_c()
    span = f"{number(case.time.steps * case.time.hours / 24)} days of {source}"
    notes = [
        f"These figures are for {span}. The paper's are for {SEASON_DAYS} days of wind and prices that it does not "
        "print. They are shown only for its own plant, and its totals only over as many days.",
        *(_READINGS[function] for function in chosen),
    ]
    warnings = ["Stopped early: only the functions that were finished are shown."] if interrupted else []
    warnings += assumed
    if reserve is not None:
        inflow_mwh = 24 * float(station_inflow_mw(case, daily_inflow_mwh).mean())
        notes.append(f"In function B, the store has a natural inflow of {number(inflow_mwh)} MWh a day.")
        notes.append(_coverage_note(reserve.profits.at["S3, quantile 65", "within_margins_percent"], central_interval))
        warnings += reserve_warnings(case, daily_inflow_mwh)
    if chosen != ["B"]:
        notes.append(_market_note(case))
    warnings += History(case).warnings
    warnings += [warning for run in runs if run in earned for warning in earned[run].warnings]
    tables = found.tables
    details = {name: table.reset_index(drop=not table.index.name).to_dict("records") for name, table in tables.items()}
    details |= {"synthetic": is_synthetic, "interrupted": interrupted}
    answer = f"On {span}: {' '.join(found.answers)}"
    figures = found.figures if is_papers_plant(case) else unpublished(found.figures)
    if reserve is not None:
        tables["b_schedules"] = pd.concat(reserve.schedules, names=["strategy"])
    paper, warnings = "Castronuovo and others 2014", list(dict.fromkeys(warnings))
    return Reproduction(paper, figures, notes, found.sections, tables, details, answer, warnings, found.headline())


def _coverage_note(within_percent: float, central_interval: bool) -> str:
    span = "0.175 to 0.825" if central_interval else "0.35 to 0.65"
    note = f"Quantile 65 spans the levels {span}, and {within_percent:.0f}% of the errors lie within its margins. "
    note += "The paper's section 6.3 expects 65%"
    return note + ("." if central_interval else ", which needs --central-interval.")


def _market_note(case: Case) -> str:
    """What functions A and C take from the paper's market, whatever the plant's is."""
    premium = "the market's own premium"
    if SimplePlant(case).market.premium is None:
        premium = (
            f"Spain's premium of 2010, which this plant does not have: {PREMIUM.per_mwh:g} on each MWh, "
            f"kept with the price between {PREMIUM.floor:g} and {PREMIUM.cap:g}"
        )
    return f"Bids close at {GATE}, as in the paper. Only the figures 'with the premium' have one, and it is {premium}."
