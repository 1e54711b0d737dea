"""Solve each of many samples on its own, and describe the schedules and the profit."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from hydromod import solvers
from hydromod.errors import Fault, InputError, suggest
from hydromod.model.audit import common_columns
from hydromod.model.result import Result
from hydromod.model.solve import solve_case
from hydromod.plant import Plant
from hydromod.plant.formulation import Formulation, name_of
from hydromod.report.output.destination import writing_to
from hydromod.report.pages.montecarlo import montecarlo_answer
from hydromod.solvers.program import Options
from hydromod.spec import Array
from hydromod.studies.forecasting.sampling import Sampler, Sampling
from hydromod.studies.forecasting.scenarios import case_of
from hydromod.studies.montecarlo.warm_start import solve_weathers
from hydromod.studies.runs import distribution
from hydromod.studies.runs.batches import (
    SOLVED,
    Record,
    Tally,
    attempt,
    batches,
    run_all,
    runs_table,
    solve_each,
    solver_options,
)
from hydromod.studies.runs.executors import Executor, choose_executor
from hydromod.studies.runs.formulating import formulated_case, formulation_input
from hydromod.studies.runs.store import Batch, RunStore
from hydromod.studies.study import Folder, Study, plant_facts, plant_inputs, save_to

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_SAMPLES, MAX_SAMPLES = 200, 10_000_000
_CELLS_AT_ONCE = 1_000_000


class MonteCarlo(Study):
    """Statistics are over the samples that have a schedule. The others are counted, and have their rows in `runs`."""

    kind = "montecarlo"

    @property
    def runs(self) -> "pd.DataFrame":
        """One row for each sample: its weight, status, objective, profit and audit."""
        return self._tables["runs"]

    @property
    def envelope(self) -> "pd.DataFrame":
        """`envelope.loc["upper.energy_mwh"]` has that column's least, mean, most and quantiles in each step."""
        return self._tables["envelope"]

    @property
    def kept(self) -> "pd.DataFrame":
        """The columns that `keep` named, by sample and step."""
        if "kept" not in self._tables:
            raise InputError("no column was kept. Name some with keep")
        return self._tables["kept"]

    @property
    def profit(self) -> dict[str, float | None]:
        """Its min, mean, max, quantiles and sd, and the standard error of the mean."""
        return dict(self._facts["profit"])

    def answer(self) -> str:
        return montecarlo_answer(self._facts)


def montecarlo(
    plant: Plant,
    samples: int | None = None,
    *,
    sampling: Sampling | None = None,
    quantiles: Sequence[float] = distribution.QUANTILES,
    keep: Sequence[str] = (),
    jobs: int = 1,
    scheduler: str | Executor | None = None,
    out: Folder | None = None,
    table_format: str = "csv",
    restart: bool = False,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    formulation: Formulation = "exact",
) -> MonteCarlo:
    """Solve `samples` (200) futures, each with its own weather known. With nothing to draw, the plant's own scenarios.

    `keep` names schedule columns to keep for every sample. With `out`, finished runs are stored in that folder, a
    second call resumes unless it is to `restart`, and the study is saved there. `time_limit` is for each sample.
    """
    with writing_to(out, "montecarlo") as destination:
        case, executor = case_of(plant), choose_executor(jobs, scheduler)
        sampler, levels = Sampler(case, sampling), distribution.checked_levels(quantiles)
        count = sampler.count(samples, DEFAULT_SAMPLES)
        keep = list(dict.fromkeys([keep] if isinstance(keep, str) else keep))
        if count > MAX_SAMPLES:
            raise InputError([Fault(("samples",), f"{count:,} are more than the limit of {MAX_SAMPLES:,}")])
        job = _Samples(sampler, solver_options(solver, gap, time_limit), formulation)
        plan = batches(sampler.case, count, formulation)
        earlier = destination.admit(table_format)
        if keep:
            _require_columns(keep, job(range(1)).columns)
        inputs = {"study": MonteCarlo.kind, "samples": count, **plant_inputs(case)}
        inputs |= {**dict(sampler.sampling), "solver options": job.options}
        inputs |= {"formulation": formulation_input(sampler.case, formulation)}
        with closing(RunStore(out, inputs, restart)) as store:
            destination.set_aside(earlier)
            resumed = run_all(job, gap, plan, store, executor)
            study = _describe(job, store, levels, keep, resumed, case.reading_warnings)
        save_to(destination, study, table_format)
    return study


@dataclass(frozen=True)
class _Samples:
    """What a worker is sent: it draws its own samples."""

    sampler: Sampler
    options: Options
    formulation: Formulation

    def solve(self, number: int, values: dict[str, Array], session: solvers.Session | None = None) -> Result:
        case = formulated_case(self.sampler.case_with(number, values), self.formulation)
        return solve_case(case, self.options, session)

    def __call__(self, numbers: range) -> Batch:
        drawn, session = self.sampler.draw(numbers), solvers.Session()
        samples = [{name: each[row] for name, each in drawn.items()} for row in range(len(numbers))]
        is_exact = name_of(self.formulation) == "exact"
        weathers = self.sampler.weathers(numbers, drawn) if len(numbers) > 2 and is_exact else None
        batch = weathers and solve_weathers(self.sampler.case_with(numbers[0], samples[0]), weathers, self.options)
        return batch or solve_each(partial(self.solve, *each, session) for each in zip(numbers, samples, strict=True))


def _require_columns(keep: list[str], columns: Sequence[str]) -> None:
    if columns and (unknown := [name for name in keep if name not in columns]):
        raise InputError(Fault(("keep",), f"there is no column '{name}'. {suggest(name, columns)}") for name in unknown)


def _describe(
    job: _Samples, store: RunStore, levels: list[float], keep: list[str], resumed: int, warnings: list[str]
) -> MonteCarlo:
    import pandas as pd

    sampler, case, rows = job.sampler, job.sampler.case, list(store.records())
    tally = Tally("sample", rows)
    _explain_first_infeasible(job, rows)
    runs = runs_table(rows, "sample")
    runs.insert(0, "weight", sampler.weights(len(rows)))
    solved = runs[runs["status"].isin(SOLVED)]
    weights, columns, steps = solved["weight"].to_numpy(), store.columns(), case.time.steps
    _require_columns(keep, columns)

    pieces = _statistics(store, len(columns) * steps, weights, levels)
    tables = {"runs": runs, "envelope": distribution.envelope_table(pieces, columns, case.time, levels)}
    if keep and columns:
        firsts = {name: columns.index(name) * steps for name in keep}
        kept = {name: store.cells(first, first + steps).T.ravel() + 0.0 for name, first in firsts.items()}
        tables["kept"] = pd.DataFrame(kept, pd.MultiIndex.from_product([solved.index, case.time.index]))

    facts: dict[str, Any] = plant_facts(case) | {"samples": len(rows), **tally.counts(), "resumed": resumed}
    facts["probability_unsolved"] = float(runs["weight"].drop(solved.index).sum())
    for name in ("profit", "objective"):
        values = solved[name].to_numpy(float)
        error = distribution.standard_error(values, weights) if sampler.drawn else 0.0
        facts[name] = distribution.describe(values, weights, levels) | {"standard_error": error}
    facts |= {"sampling": sampler.facts(), "formulation": name_of(job.formulation)}
    if chosen := common_columns(case):
        hindsight = f"each sample chooses its own {', '.join(chosen[:3])}, knowing its future"
        warnings = [*warnings, f"{hindsight}. `bid` and `size` choose one for all samples"]
    return MonteCarlo(facts | {"warnings": [*tally.warnings(), *sampler.warnings, *warnings]}, tables, case.files_read)


def _statistics(store: RunStore, cells: int, weights: Array, levels: list[float]) -> list[Array]:
    """A few cells of every run at a time. One piece is sorted while the next is read."""
    at_once, pieces = max(_CELLS_AT_ONCE // max(len(weights), 1), 1), list[Future[Array]]()
    with ThreadPoolExecutor(1) as sorter:
        for first in range(0, cells, at_once):
            values = store.cells(first, min(first + at_once, cells))
            wait(pieces[-1:])
            pieces.append(sorter.submit(distribution.statistics, values, weights, levels))
    return [piece.result() for piece in pieces]


def _explain_first_infeasible(job: _Samples, rows: list[Record]) -> None:
    """Finding the cause takes several solves, so a compiled program leaves it out."""
    first = next((number for number, row in enumerate(rows) if row["status"] == "infeasible"), None)
    if first is not None and not rows[first]["note"]:
        values = {name: each[0] for name, each in job.sampler.draw([first]).items()}
        rows[first]["note"] = attempt(partial(job.solve, first, values))[0]["note"]
