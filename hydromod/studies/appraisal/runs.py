"""One plant's run, as a record: what it earned, from what, and in which year. Each is an executor's item."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hydromod import solvers
from hydromod.components import Market, Thermal
from hydromod.core import Case, Columns
from hydromod.core.sizing import HOURS_PER_YEAR, sizes_in
from hydromod.data.values import Forecast
from hydromod.errors import InfeasibleError, Place, SolverError
from hydromod.horizon.past import open_ended
from hydromod.horizon.rolling import solve_rolling
from hydromod.horizon.targets import miss_cost
from hydromod.model.actuals import as_it_happened
from hydromod.model.audit import Audit, audit_schedule
from hydromod.model.baseline import initial_value
from hydromod.model.optimise import NoOptimum
from hydromod.model.problem import problem_class, problem_of
from hydromod.model.solve import explained, solve_case
from hydromod.solvers.program import Infeasible, Options, Unbounded
from hydromod.spec import Array
from hydromod.studies.backtest import profit_split
from hydromod.studies.backtest.result import settled_objective
from hydromod.studies.backtest.study import backtest
from hydromod.studies.forecasting.sampling import series_of
from hydromod.studies.runs.batches import Record, failure
from hydromod.studies.runs.store import Batch

WHOLE_STEPS = 400  # beyond which a plant with units or a moving head is solved in windows
WINDOW_STEPS, LOOKAHEAD_STEPS = 12, 6  # the relaxed plan of the rest guides them, and a longer one may take minutes
_AT_SPOT = {
    profit_split.STORAGE: "arbitrage",
    profit_split.WIND: "generation",
    profit_split.CURTAILMENT: "curtailment",
    profit_split.IMBALANCE: "imbalance",
    profit_split.AUCTIONS: "auctions",
    profit_split.RESERVES: "reserve",
}


class Item(NamedTuple):
    kind: str  # sizing, foresight or operated
    sizes: dict[str, float]
    case: Case
    earlier: Mapping[Place, Array] | None = None


def has_actuals(case: Case) -> bool:
    return any(isinstance(series, Forecast) and series.actual is not None for series in series_of(case).values())


def is_long(case: Case) -> bool:
    """Whether one solve of it would take too long."""
    return case.time.steps > WHOLE_STEPS and problem_class(case.window(0, 48)) != "LP"


@dataclass(frozen=True)
class Job:
    options: Options
    bid: Any
    operate: Any

    def __call__(self, item: Item) -> Batch:
        try:
            record = getattr(self, f"_{item.kind}")(item)
        except (InfeasibleError, SolverError) as error:
            record = failure(error)
        return Batch([record | {"sizes_run": item.sizes}])

    def _sizing(self, item: Item) -> Record:
        """Over a long time, its units need not be whole."""
        case = _foreseen(item.case)
        if not is_long(case):
            result = solve_case(case, self.options)
            return {"status": result.status, "sizes": result.sizes, "warnings": []}
        problem = problem_of(case)
        relaxed = replace(problem.program, integer=np.zeros_like(problem.program.integer))
        try:
            solution = solvers.solve(relaxed, replace(self.options, solver=None))
        except (Infeasible, Unbounded) as error:
            raise explained(NoOptimum(problem, isinstance(error, Unbounded)), self.options) from None
        columns = problem.schedules(solution)[0]
        sizes = {path: float(columns[path][0]) for path in size_paths(case)}
        return {
            "status": "optimal",
            "sizes": sizes,
            "warnings": ["the sizes were chosen with on/off decisions relaxed, so other sizes may be worth more"],
        }

    def _foresight(self, item: Item) -> Record:
        case = _foreseen(item.case)
        if is_long(case) and len(case.risk.weights) == 1:
            step = case.time.step
            result = solve_rolling(
                _ending_as_it_began(case), WINDOW_STEPS * step, LOOKAHEAD_STEPS * step, self.options, None, True
            )
            notes = ["foresight was solved in windows, so its gain is near the best possible, but no upper bound"]
        else:
            result, notes = solve_case(replace(case, is_appraised=True), self.options), []
            if result.status == "feasible":
                notes.append("foresight stopped at the time limit, so its gain may be off. Raise --time-limit")
        record = _record(result.case, result.scenario_columns, result.audit, result.objective)
        return record | {"status": result.status, "warnings": [*notes, *record["warnings"]]}

    def _operated(self, item: Item) -> Record:
        options = {"solver": self.options.solver, "gap": self.options.gap, "time_limit": self.options.time_limit_s}
        case = _ending_as_it_began(item.case)
        test = backtest(case, self.bid, self.operate, baselines=False, earlier=item.earlier, **options)
        audit = audit_schedule(open_ended(test.case), test.columns)  # a missed final level is paid for instead
        record = _record(test.case, [test.columns], audit, settled_objective(audit))
        notes = [note for note in test.notes if note not in case.reading_warnings]
        return record | {"status": "complete", "strategy": test.label, "warnings": [*notes, *record["warnings"]]}


def size_paths(case: Case) -> list[str]:
    return [f"{part.name}.{field}" for part in case.parts.values() for field in sizes_in(part)]


def _foreseen(case: Case) -> Case:
    """As a backtest's perfect foresight: what happened, with no bids but those that are given."""
    if not has_actuals(case):
        return case
    case = as_it_happened(case)
    markets = (
        part
        for part in case.components.values()
        if isinstance(part, Market) and not isinstance(part.bid_mw, np.ndarray)
    )
    return case.with_parts(*(market.with_fields(bid_mw=None, auctions={}) for market in markets))


def _ending_as_it_began(case: Case) -> Case:
    """As final levels, which windows and backtests keep to at the true end."""
    plain = replace(case.realised().scenario(0), is_appraised=True)
    for name, state in plain.futures[0].states.items():
        if state.final_min is not None and plain.states[name].final_min is None:
            case = case.with_fields(state.part, **{f"final_min_{state.unit}": state.final_min})
    return case


def _record(case: Case, schedules: Sequence[Columns], audit: Audit, objective: float) -> Record:
    """What the stores start with is no gain, and what they lack at the end is a loss."""
    lacking, warnings = _lacking(case.futures[0], schedules[0])
    earned = objective - initial_value(case, schedules) - lacking
    sources = _sources(case, schedules, audit)
    record = {"earned": earned, "sources": sources | {"other": earned - sum(sources.values())}}
    record |= {"audit_passed": audit.passed, "note": next(iter(audit.failures), None)}
    return record | {"cash_by_year": _by_year(case, audit.cash_by_step), "warnings": warnings}


def _lacking(case: Case, columns: Columns) -> tuple[float, list[str]]:
    """At the dearest MWh, so that a run which ends short cannot gain by it."""
    cost, warnings = 0.0, []
    for name, state in case.states.items():
        is_free = state.is_cyclic or name in case.valued_states or state.storing is None
        due = state.final_level if state.final_level is not None or is_free else min(state.initial, state.most[-1])
        if (
            due is not None
            and (short := due - columns[state.key][-1]) > 1e-4 * state.scale
            and state.mwh_per_unit(case)
        ):
            cost += short * miss_cost(case, state, 1.0)
            cause = f"{name} ended {short:,.6g} below the {state.column} that it should end with"
            warnings.append(f"{cause}. The shortfall is charged at the highest price")
    return cost, warnings


def _sources(case: Case, schedules: Sequence[Columns], audit: Audit) -> dict[str, float]:
    at_spot = profit_split.by_source(case.futures[0], schedules[0], audit) if len(schedules) == 1 else {}
    sources = {name: at_spot[key] for key, name in _AT_SPOT.items() if key in at_spot}
    for name, terms in audit.terms.items():
        part = case.components.get(name)
        if isinstance(part, Thermal) or (part and part.is_load):
            source = "supply" if part and part.is_load else "fuel"
            sources[source] = sources.get(source, 0.0) + sum(terms.values())
    return sources


def _by_year(case: Case, cash: Array) -> dict[str, list[float]]:
    """Each year's cash and hours."""
    time = case.time
    years = np.arange(time.steps) * time.hours // HOURS_PER_YEAR + 1
    if time.start is not None:
        years = np.array([stamp.year for stamp in time.index])
    return {
        f"{year:.0f}": [float(cash[years == year].sum()), time.hours * int((years == year).sum())]
        for year in np.unique(years)
    }
