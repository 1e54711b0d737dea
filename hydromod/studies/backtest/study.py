"""One call from a plant to its backtests and their baselines."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import product, starmap
from typing import Any, overload

from hydromod.core import Case
from hydromod.errors import HydromodError, InfeasibleError, InputError, Place
from hydromod.horizon.past import open_ended
from hydromod.model.audit import audit_schedule
from hydromod.model.solve import solve_case
from hydromod.model.storage import storage
from hydromod.operation.forecasts import chosen_forecasters
from hydromod.operation.forecasts.forecasters import Forecaster
from hydromod.operation.history import History
from hydromod.operation.limit_orders import ROUNDING_MW
from hydromod.operation.strategies.base import Bidder, Operator
from hydromod.operation.strategies.by_name import Pair, chosen
from hydromod.operation.strategies.no_storage import RunOfRiver, has_inflow, has_own_carriers
from hydromod.operation.timetable import Timetable
from hydromod.plant import Plant
from hydromod.plant.outside import before_the_start
from hydromod.report.progress import progress
from hydromod.report.text import gap_percent
from hydromod.solvers.program import Options
from hydromod.solvers.selection import check_options
from hydromod.spec import Array, brief
from hydromod.studies.backtest.engine import Replay, Replayed, settled
from hydromod.studies.backtest.profit_split import imbalance_mwh
from hydromod.studies.backtest.result import Backtest, Baseline, baseline_label
from hydromod.studies.backtest.several import Backtests
from hydromod.studies.runs.executors import Executor, InProcess, choose_executor

DEFAULT_BID, DEFAULT_OPERATE = "stochastic", "replan"
LEAST_FORESIGHT_S = 300.0  # or as long as the longest replay took


@overload
def backtest(
    plant: Plant | Case, bid: str | Bidder | None = ..., operate: str | Operator | None = ..., **options: Any
) -> Backtest: ...
@overload
def backtest(plant: Plant | Case, bid: Any = ..., operate: Any = ..., **options: Any) -> Backtests: ...
def backtest(  # type: ignore[misc]
    plant: Plant | Case,
    bid: str | Bidder | Sequence[str | Bidder] | None = None,
    operate: str | Operator | Sequence[str | Operator] | None = None,
    *,
    beside: Sequence[Pair] = (),
    earlier: Mapping[Place, Array] | None = None,
    gate: str | None = None,
    forecasters: Mapping[str, str | Forecaster] | None = None,
    baselines: bool = True,
    solver: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | Executor | None = None,
) -> Backtest | Backtests:
    """`hm.backtest`, with the papers' methods as pairs that run `beside` those of `bid` and `operate`.

    A case has no files, so it may come with the `earlier` values of its actual series.
    """
    if not isinstance(plant, Plant | Case):
        raise InputError(f"a backtest needs a Plant, such as hm.load gives, not {brief(plant)}")
    options, executor = Options(solver, gap, time_limit), choose_executor(jobs, scheduler)
    check_options(options)
    case = plant.case() if isinstance(plant, Plant) else plant
    history = History(case, before_the_start(plant.parts.values(), case) if isinstance(plant, Plant) else earlier)
    if bid is not None and not history.markets:
        history.warnings.append("the plant has no market with imbalance prices, so no bids were made")
    if bid is None:
        bid = "given" if history.given_bids else DEFAULT_BID
    operate = DEFAULT_OPERATE if operate is None else operate
    pairs = list(starmap(Pair, product(_choices(bid, Bidder), _choices(operate, Operator))))
    pairs += (pair._replace(bid=pair.bid or ("given" if history.given_bids else "wind")) for pair in beside)
    replay = Replay(history, Timetable(history.case, gate), chosen_forecasters(forecasters or {}, history), options)
    runs, error = _run_all(replay, pairs, executor if len(pairs) > 1 else InProcess())
    tests = [_settle(replay, pairs[number], run) for number, run in runs.items() if run.steps]
    if baselines and not isinstance(error, KeyboardInterrupt) and any(test.is_complete for test in tests):
        try:
            tests, impossible = _with_baselines(replay, tests)
            error = error or impossible
        except KeyboardInterrupt as interrupt:
            error = interrupt
    is_list = bool(beside) or isinstance(bid, list | tuple) or isinstance(operate, list | tuple)
    outcome = None if not tests else Backtests(tests, _failures(pairs, runs)) if is_list else tests[0]
    if error is not None:
        error.partial = outcome  # type: ignore[attr-defined]
        raise error
    assert outcome is not None
    return outcome


def _choices(given: Any, base: Any) -> list[Any]:
    """Each is tried now, so that a wrong name in the last does not wait for the first to run."""
    choices = list(given) if isinstance(given, list | tuple) else [given]
    if not choices:
        raise InputError(f"the list of strategies to {'bid' if base is Bidder else 'operate'} with is empty")
    for choice in choices:
        chosen(choice, base)
    return choices


def _run_pair(replay: Replay, item: tuple[int, Any, Any]) -> Replayed:
    return replay.run(*item[1:])


def _run_all(replay: Replay, pairs: list[Pair], executor: Executor) -> tuple[dict[int, Replayed], BaseException | None]:
    """The runs by the number of their pair, and the first error. One that fails does not stop the others."""
    done: dict[int, Replayed] = {}
    days, stop = len(replay.timetable.calendar.days), None
    with progress("Backtest, days", days * len(pairs)) as bar:
        try:
            if isinstance(executor, InProcess):
                for number, (bid, operate, *_) in enumerate(pairs):
                    done[number] = run = replay.run(bid, operate, on_day=lambda: bar.advance(1))
                    if isinstance(run.error, KeyboardInterrupt):
                        raise run.error
            else:
                items = [(number, pair.bid, pair.operate) for number, pair in enumerate(pairs)]
                with closing(executor.run(partial(_run_pair, replay), items)) as finished:
                    for item, run in finished:
                        done[item[0]] = run
                        bar.advance(days)
        except (KeyboardInterrupt, HydromodError) as error:
            stop = error
    runs = dict(sorted(done.items()))
    return runs, stop or next((run.error for run in runs.values() if run.error), None)


def _failures(pairs: list[Pair], runs: Mapping[int, Replayed]) -> list[str]:
    failed = ((pairs[number].paper, run) for number, run in runs.items() if not run.steps)
    return [f"{paper or f'{run.bid} + {run.operate}'} did not start: {run.error}" for paper, run in failed]


def _settle(replay: Replay, pair: Pair, run: Replayed) -> Backtest:
    history, calendar = replay.history, replay.timetable.calendar
    case, columns = settled(history.truth, run, history.markets)
    days = {date: day for date, day in zip(calendar.dates, calendar.days, strict=True) if day.start < run.steps}
    stopped = None
    if run.error is not None:
        when = history.truth.time.label(run.steps)
        stopped = str(run.error) if isinstance(run.error, HydromodError) else f"stopped at {when}: {run.error!r}"
        stopped = f"interrupted at {when}" if isinstance(run.error, KeyboardInterrupt) else stopped
    audit, notes = audit_schedule(case, columns), [*pair.warnings, *run.warnings, *history.warnings]
    test = Backtest(case, columns, audit, run.bid, run.operate, calendar.gate, days, run.seconds, stopped, notes)
    return replace(test, paper=pair.paper, method=pair.method, made_curves=run.curves)


def _with_baselines(replay: Replay, tests: list[Backtest]) -> tuple[list[Backtest], HydromodError | None]:
    """The plant without storage and perfect foresight, for each run that reached the end."""
    history, notes, error = replay.history, [], None
    foresight = alone = None
    foreseen = history.foreseen
    if is_bound := all(test.bid == "given" for test in tests):  # the bids are no strategy's, so they bind all alike
        foreseen = foreseen.with_parts(
            *(foreseen.parts[name].with_fields(bid_mw=bid, auctions={}) for name, bid in history.given_bids.items())
        )
    try:
        limit_s = replay.options.time_limit_s or max(LEAST_FORESIGHT_S, *(test.seconds for test in tests))
        with progress("Perfect foresight"):
            best = solve_case(foreseen, replace(replay.options, time_limit_s=limit_s))
        if best.audit.passed:
            foresight = Baseline.of(best.audit, best.status)
            if best.status == "feasible":
                higher = "higher" if best.gap is None else f"higher, by up to {gap_percent(best.gap)}"
                notes.append(
                    f"perfect foresight stopped at the time limit, so the optimum may be {higher}. Raise --time-limit"
                )
        else:
            notes.append(f"there is no figure for perfect foresight, whose audit failed: {best.audit.failures[0]}")
    except HydromodError as cause:
        notes.append(f"there is no figure for perfect foresight: {cause}")
        if isinstance(cause, InfeasibleError) and not all(test.audit.passed for test in tests):
            when = history.truth.time.label(history.truth.time.steps - 1)
            error = InfeasibleError(f"the backtest missed a limit at {when} that no schedule meets: {cause}")
    simple = history.without_later_markets()
    replay = replace(replay, history=simple, timetable=replay.timetable.of(simple.case))
    is_river = has_inflow(simple.truth) or has_own_carriers(simple.truth)
    bid, operate = (RunOfRiver(), RunOfRiver()) if is_river else ("wind", "none")
    run, label = replay.run("given" if is_bound else bid, operate, is_baseline=True), baseline_label(simple.truth)
    if isinstance(run.error, KeyboardInterrupt):
        raise run.error
    failure: object = run.error
    if failure is None:
        case, columns = settled(open_ended(simple.truth), run, simple.markets)
        audit, missed_mwh = audit_schedule(case, columns), imbalance_mwh(case, columns)
        alone, failure = (Baseline.of(audit, imbalance_mwh=missed_mwh), None) if audit else (None, audit.failures[0])
        resting = (it.name for it in storage(case) if "power" in it.takes or not is_river)
        forced = [name for name in resting if abs(columns[f"{name}.power_mw"]).max() > ROUNDING_MW]
        if forced:
            notes.append(
                f"{label} includes power from {', '.join(forced)}, which had to run to keep a limit, "
                "such as a least level. The share of the gap counts from there"
            )
    if failure is not None:
        notes.append(f"there is no figure for {label}: {failure}")
    return [
        replace(test, perfect_foresight=foresight, wind_alone=alone, notes=test.notes + notes)
        if test.is_complete
        else test
        for test in tests
    ], error
