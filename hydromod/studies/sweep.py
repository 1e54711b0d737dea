"""Solve a plant at every point of a grid of field values."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod import solvers
from hydromod.core import Case
from hydromod.errors import Fault, InfeasibleError, InputError, SolverError
from hydromod.model.result import Result
from hydromod.model.solve import solve_case
from hydromod.operation.strategies.base import Bidder, Operator
from hydromod.plant import Plant
from hydromod.plant.formulation import Formulation, name_of
from hydromod.plant.outside import before_the_start
from hydromod.report import plain
from hydromod.report.output.destination import writing_to
from hydromod.report.pages.sweep import sweep_answer, sweep_lines
from hydromod.report.progress import progress
from hydromod.solvers.program import Options
from hydromod.spec import brief
from hydromod.studies.backtest.result import Backtest, settled_objective
from hydromod.studies.backtest.study import backtest as run_backtest
from hydromod.studies.forecasting.sampling import Sampler, Sampling
from hydromod.studies.forecasting.scenarios import plant_of, scenario_case
from hydromod.studies.runs.batches import Record, Tally, attempt, batches, failure, run_all, runs_table, solver_options
from hydromod.studies.runs.executors import Executor, choose_executor
from hydromod.studies.runs.fingerprint import fingerprint
from hydromod.studies.runs.formulating import formulated_case, formulation_input
from hydromod.studies.runs.store import Batch, RunStore
from hydromod.studies.study import Folder, Study, plant_facts, plant_inputs, save_to

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

MAX_POINTS = 1_000_000
_ENERGIES = ("power_mw", "curtailed_mw", "unserved_mw", "spill_mw", "surplus_mw", "deficit_mw")


class Sweep(Study):
    """A plant solved at each point of a grid of values."""

    kind = "sweep"

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each point: its fields, status, objective, profit, sizes, money by term, and energies."""
        return self._tables["sweep"]

    @property
    def best(self) -> dict[str, Any] | None:
        """The fields of the point with the highest objective, among those that passed their audit."""
        return self._facts["best"] and dict(self._facts["best"]["fields"])

    def plot(self, column: str = "objective") -> "go.Figure":
        """A column of the table against the first field, with a line for each value of the others."""
        return sweep_lines(self._facts, self.table, column).figure()

    def answer(self) -> str:
        return sweep_answer(self._facts)


def sweep(
    plant: Plant,
    grid: Mapping[str, Iterable[Any]],
    *,
    backtest: bool = False,
    bid: str | Bidder | None = None,
    operate: str | Operator | None = None,
    scenarios: int | None = None,
    reduce_to: int | None = None,
    sampling: Sampling | None = None,
    jobs: int = 1,
    scheduler: str | Executor | None = None,
    out: Folder | None = None,
    table_format: str = "csv",
    restart: bool = False,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    formulation: Formulation = "exact",
) -> Sweep:
    """Solve every combination of values, such as `{"upper.max_mwh": [20, 40], "pump.max_mw": [5, 10]}`.

    With `scenarios`, each point is solved over that many drawn futures, from the same seed. With `backtest`, `bid` or
    `operate`, each is backtested instead. Every point is checked before the first is solved. `out`, `restart` and
    `time_limit` are as for `montecarlo`.
    """
    with writing_to(out, "sweep") as destination:
        executor, points = choose_executor(jobs, scheduler), _Points(plant, grid)
        job = _Solve(solver_options(solver, gap, time_limit), formulation, scenarios, reduce_to, sampling)
        if backtest or bid is not None or operate is not None:
            if job.draws or name_of(formulation) != "exact":
                raise InputError(
                    "a backtest runs the exact plant on its history, so it takes no scenarios or formulation"
                )
            job, points.plant = _Replay(job.options, formulation, None, None, None, bid, operate), plant
        digest, warnings = "", dict.fromkeys(points.warnings)
        with progress("Checking", len(points)) as bar:
            for number in range(len(points)):
                case = points.case(number)
                digest = fingerprint([digest, plant_inputs(case)]) if out is not None else ""
                warnings |= dict.fromkeys(case.reading_warnings)
                bar.advance(1)
        earlier = destination.admit(table_format)
        plan = job.batches(points)
        options = replace(job, formulation=formulation_input(points.case(0), formulation))
        inputs = {"study": Sweep.kind, "the plant or its grid": digest, "options": options}
        with closing(RunStore(out, inputs, restart)) as store:
            destination.set_aside(earlier)
            resumed = run_all(job, gap, plan, store, executor, partial(job.inputs, points))
            rows = list(store.records())
        facts, table = _describe(job, points, rows, resumed, list(warnings))
        study = Sweep(facts, {"sweep": table}, destination.read)
        save_to(destination, study, table_format)
    return study


def _describe(
    job: "_Solve", points: "_Points", rows: list[Record], resumed: int, warnings: list[str]
) -> tuple[dict[str, Any], "pd.DataFrame"]:
    first = points.case(0)
    tally, table = Tally("point", rows), runs_table(rows, "point")
    labels = [{path: _label(value) for path, value in points[number].items()} for number in range(len(points))]
    for place, path in enumerate(points.grid):
        table = table.rename(columns={path: f"{path} (result)"})
        table.insert(place, path, [label[path] for label in labels])
    sound = [number for number, row in enumerate(rows) if row.get("audit_passed")]
    best = max(sound, key=lambda number: rows[number]["objective"], default=None)
    facts = plant_facts(first) | {"fields": list(points.grid), "points": len(points), **tally.counts()}
    facts["best"] = None
    if best is not None:
        facts["best"] = {"point": best, "fields": labels[best], "objective": rows[best]["objective"]}
    facts |= {
        "resumed": resumed,
        "formulation": name_of(job.formulation),
        "is_backtest": isinstance(job, _Replay),
        "table": table.to_dict("records"),
    }
    if job.draws:
        sampler = Sampler(first, job.sampling)
        facts["sampling"], warnings = sampler.facts(), [*warnings, *sampler.warnings]
    return facts | {"warnings": [*tally.warnings(), *dict.fromkeys(warnings)]}, table


class _Points:
    """The grid's points, the last field changing fastest. Their cases are made when they are needed."""

    def __init__(self, plant: Plant, grid: Mapping[str, Iterable[Any]]) -> None:
        if not isinstance(plant, Plant) or not isinstance(grid, Mapping) or not grid:
            raise InputError("a sweep takes a plant, and a grid such as {'upper.max_mwh': [20, 40]}")
        self.grid = {str(path): _values(path, values) for path, values in grid.items()}
        if len(self) > MAX_POINTS:
            raise InputError(f"the grid has {len(self):,} points, and the limit is {MAX_POINTS:,}")
        self.plant, self.warnings = plant, list[str]()
        try:
            case = plant.case()
        except InputError:
            return  # the grid's values may be what mends it
        if not self._changes_reading(case):
            self.plant, self.warnings = plant_of(case), case.reading_warnings

    def _changes_reading(self, case: Case) -> bool:
        """Whether the data files must be read again for each point."""
        read = ("time.", *(f"{origin.place[0]}.{origin.place[1]}.".replace(" ", "") for origin in case.origins))
        # A farm whose speeds were averaged has only its power in the case: no speed, curve or count.
        speeds = [name for name, part in self.plant.parts.items() if getattr(part, "speed_ms", None) is not None]
        if any(name in path for name in speeds for path in self.grid):
            return True
        has_file = any(isinstance(value, Mapping) for values in self.grid.values() for value in values)
        return has_file or any(path.replace(" ", "").startswith(read) for path in self.grid)

    def __len__(self) -> int:
        return math.prod(map(len, self.grid.values()))

    def __getitem__(self, number: int) -> dict[str, Any]:
        places = np.unravel_index(number, [len(values) for values in self.grid.values()])
        return {path: values[place] for (path, values), place in zip(self.grid.items(), places, strict=True)}

    def case(self, number: int) -> Case:
        return self.plant_at(number).case()

    def plant_at(self, number: int) -> Plant:
        try:
            return self.plant.replace(self[number])
        except InputError as error:
            point = ", ".join(f"{path}={brief(value)}" for path, value in self[number].items())
            raise InputError(fault._replace(source=f"with {point}") for fault in error.faults) from None


def _values(path: str, values: Any) -> list[Any]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping) and getattr(values, "ndim", 1) > 0
    listed = [each.item() if isinstance(each, np.generic) else each for each in values] if is_list else []
    if not listed:
        raise InputError([Fault((path,), f"should be a list of one or more values, not {brief(values)}")])
    return listed


def _label(value: Any) -> Any:
    """A value as one cell of a table."""
    value = plain(value.to_numpy() if hasattr(value, "to_numpy") else value)
    if isinstance(value, int | float | str):
        return value
    text = "none" if value is None else json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 80 else f"{text[:60]}... ({fingerprint(text)[:6]})"


@dataclass(frozen=True)
class _Solve:
    options: Options
    formulation: Formulation
    scenarios: int | None
    reduce_to: int | None
    sampling: Sampling | None

    @property
    def draws(self) -> bool:
        return self.scenarios is not None or self.reduce_to is not None

    def prepared(self, case: Case) -> Case:
        case = replace(case, origins=())
        return scenario_case(Sampler(case, self.sampling), self.scenarios, self.reduce_to) if self.draws else case

    def batches(self, points: _Points) -> list[range]:
        return batches(self.prepared(points.case(0)), len(points), self.formulation)

    def inputs(self, points: _Points, numbers: range) -> Any:
        return list(map(points.case, numbers))

    def __call__(self, cases: Any) -> Batch:
        session, records = solvers.Session(), []
        for case in cases:
            case = formulated_case(self.prepared(case), self.formulation)
            record, result = attempt(partial(solve_case, case, self.options, session))
            records.append(record if result is None else record | _totals(result))
        return Batch(records)


@dataclass(frozen=True)
class _Replay(_Solve):
    bid: Any
    operate: Any

    def batches(self, points: _Points) -> list[range]:
        return [range(number, number + 1) for number in range(len(points))]

    def inputs(self, points: _Points, numbers: range) -> Any:
        plant = points.plant_at(numbers.start)
        return plant.case(), before_the_start(plant.parts.values(), plant.case())

    def __call__(self, inputs: Any) -> Batch:
        case, earlier = inputs
        options = {"solver": self.options.solver, "gap": self.options.gap, "time_limit": self.options.time_limit_s}
        try:
            test = run_backtest(case, self.bid, self.operate, baselines=False, earlier=earlier, **options)
        except (InfeasibleError, SolverError) as error:
            return Batch([failure(error)])
        record = {"status": "complete", "objective": settled_objective(test.audit), "profit": test.profit}
        record |= {"audit_passed": test.audit.passed, "note": next(iter(test.audit.failures), None)}
        warnings = [it for it in (*test.notes, *test.audit.warnings) if it not in case.reading_warnings]
        return Batch([record | {"imbalance_cost": test.imbalance_cost, "warnings": warnings} | _totals(test)])


def _totals(result: Result | Backtest) -> Record:
    case, totals = result.case, {}
    if case.risk.cvar_level is not None:
        totals["cvar"] = case.risk.cvar(result.audit.outcomes)
    for part, terms in result.audit.terms.items():
        totals |= {f"{part}: {term}": amount for term, amount in terms.items()}
    for name, component in case.components.items():
        for column in _ENERGIES if component.kind != "bus" else ():
            if (values := result.columns.get(f"{name}.{column}")) is not None:
                totals[f"{name}.{column}h"] = float(values.sum()) * case.time.hours + 0.0
    return totals
