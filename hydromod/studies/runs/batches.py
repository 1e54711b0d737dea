"""Many solves: cut into batches, spread over an executor, and stored as they finish."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.core import Case
from hydromod.errors import InfeasibleError, SolverError
from hydromod.model.problem import problem_class
from hydromod.model.result import Result
from hydromod.plant.formulation import Formulation
from hydromod.report.progress import progress
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options
from hydromod.spec import Array
from hydromod.studies.runs.executors import Executor
from hydromod.studies.runs.formulating import formulated_case
from hydromod.studies.runs.store import Batch, RunStore

if TYPE_CHECKING:
    import pandas as pd

Record = dict[str, Any]
CASH = "cash"  # the column of the profit by step
SOLVED = ("optimal", "locally_optimal", "feasible", "complete")
_FAULTS = {"infeasible": "are infeasible", "failed": "were not solved", "feasible": "stopped at a limit, unproved"}
_LARGEST_BATCH, _STEPS_IN_A_BATCH, _LEAST_BATCHES = 500, 25_000, 2


def solver_options(solver: str | None, gap: float, time_limit: float | None) -> Options:
    check_options(options := Options(solver, gap, time_limit))
    return options


def batches(case: Case, runs: int, formulation: Formulation = "exact") -> list[range]:
    """The runs that share a warm start. They depend on the inputs alone, so every executor gives the same schedules."""
    future = formulated_case(case.scenario(0), formulation)
    size = 1
    if problem_class(future) == "LP":
        steps = case.time.steps * len(case.risk.weights)
        cost = 1 if all(part.vectorised for part in case.parts.values()) else 10
        size = max(min(_LARGEST_BATCH, _STEPS_IN_A_BATCH // (steps * cost), -(-runs // _LEAST_BATCHES)), 1)
    return [range(first, min(first + size, runs)) for first in range(0, runs, size)]


def failure(error: InfeasibleError | SolverError) -> Record:
    return {"status": "infeasible" if isinstance(error, InfeasibleError) else "failed", "note": str(error) or None}


def attempt(solve: Callable[[], Result]) -> tuple[Record, Result | None]:
    """One run's record. A run with no schedule is recorded too, with the cause."""
    try:
        result = solve()
    except (InfeasibleError, SolverError) as error:
        return failure(error), None
    audit = result.audit
    record = {"status": result.status, "objective": result.objective, "profit": result.profit}
    record |= {"audit_passed": audit.passed, "note": next(iter(audit.failures), None), **result.sizes}
    if result.case.is_approximate:
        record["audited_objective"] = result.audited_objective
    if warnings := [*result.notes, *audit.warnings, *result.broken_limits]:
        record["warnings"] = warnings
    return record, result


def cells_of(result: Result, columns: Iterable[str]) -> Array:
    """The columns, and then the cash, by step."""
    return np.array([*map(result.columns.__getitem__, columns), result.audit.cash_by_step])


def solve_each(solves: Iterable[Callable[[], Result]]) -> Batch:
    records, columns, schedules = [], list[str](), []
    for solve in solves:
        record, result = attempt(solve)
        records.append(record)
        if result is not None:
            columns = columns or list(result.columns)
            schedules.append(cells_of(result, columns))
    return Batch(records, [*columns, CASH], np.stack(schedules, axis=-1)) if schedules else Batch(records)


def run_all(
    job: Callable[[Any], Batch],
    gap: float,
    plan: Sequence[range],
    store: RunStore,
    executor: Executor,
    inputs: Callable[[range], Any] = lambda numbers: numbers,
    label: str = "Solving",
) -> int:
    """Run `job(inputs(numbers))` for each batch that the store lacks. Gives the number of runs that it had already."""
    by_first = {numbers.start: numbers for numbers in plan}
    store.confirm(lambda first: job(inputs(by_first[first])) if first in by_first else Batch([]), gap)
    finished = store.finished()
    resumed = sum(len(numbers) for numbers in plan if numbers.start in finished)
    items = ((numbers, inputs(numbers)) for numbers in plan if numbers.start not in finished)
    with (
        progress(label, sum(map(len, plan)), resumed) as bar,
        closing(executor.run(lambda item: job(item[1]), items)) as done,
    ):
        kept = resumed
        try:
            for (numbers, _), batch in done:
                store.add(numbers.start, batch)
                kept += len(numbers)
                bar.advance(len(numbers))
        except SolverError as error:  # the workers failed. A run's own failure is in its record
            if store.path or not kept:  # with a folder, the user knows where they are
                raise
            advice = f"The {kept:,} finished runs of {plan[-1].stop:,} are kept in {store.keep()}"
            raise SolverError(f"{error}\n{advice}, and a run with that folder as --out resumes") from error
    return resumed


def runs_table(rows: list[Record], index: str) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(rows, pd.RangeIndex(len(rows), name=index))
    first, last = ["status", "objective", "profit"], ["audit_passed", "note"]
    return table.reindex(columns=[*first, *(name for name in table if name not in first + last), *last])


class Tally:
    """How the runs ended, and what they warn of. It takes the warnings out of the records."""

    def __init__(self, noun: str, records: Sequence[Record]) -> None:
        self.noun, self.records = noun, records
        self.statuses = Counter(map(itemgetter("status"), records))
        self.unsound = [number for number, record in enumerate(records) if record.get("audit_passed") is False]
        self._seen: Counter[str] = Counter()
        self._first: dict[str, str] = {}
        for number in [number for number, record in enumerate(records) if "warnings" in record]:
            # Warnings of one kind differ from run to run in their time and their figures.
            texts = records[number].pop("warnings")
            for kind, text in {"".join(filter(str.isalpha, text.split(" at ")[0])): text for text in texts}.items():
                self._seen[kind] += 1
                self._first.setdefault(kind, f"such as {noun} {number}: {text}")

    def counts(self) -> dict[str, Any]:
        counts = {"solved": sum(self.statuses[status] for status in SOLVED)}
        counts |= {"infeasible": self.statuses["infeasible"], "failed": self.statuses["failed"]}
        audit = {"passed": not self.unsound, "failed_runs": len(self.unsound)}
        return {**counts, "statuses": dict(self.statuses), "audit": audit}

    def warnings(self) -> list[str]:
        records, of, found = self.records, f"of {len(self.records):,} {self.noun}s", []
        faults = {"failed their audit": self.unsound}
        for status in (status for status in _FAULTS if self.statuses[status]):
            faults[_FAULTS[status]] = [number for number, record in enumerate(records) if record["status"] == status]
        for what, numbers in faults.items():
            if numbers:
                cause = f": {note}" if (note := records[numbers[0]]["note"]) else ""
                found.append(f"{len(numbers):,} {of} {what}, such as {self.noun} {numbers[0]}{cause}")
        if errors := [true - each["objective"] for each in records if (true := each.get("audited_objective"))]:
            worst = max(map(abs, errors))
            found.append(f"the formulation is approximate. The audited_objective differs by up to {worst:,.6g}")
        return found + [f"in {times:,} {of}, {self._first[kind]}" for kind, times in self._seen.most_common(20)]
