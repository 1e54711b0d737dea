"""A rolling horizon: solve a window, keep its first steps, and go on from the state that they leave."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from time import perf_counter

from hydromod import solvers
from hydromod.core import Case
from hydromod.errors import Fault, HydromodError, InfeasibleError, InputError, SolverError
from hydromod.plant.audit import audit_schedule
from hydromod.plant.result import Result
from hydromod.plant.solving import solve_case
from hydromod.plant.windows import (
    Logbook,
    WindowSolution,
    pinned,
    require_windows_fit,
    solve_window,
    stores,
    window_after,
    with_one_alpha,
)
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import Infeasible, Options, Unbounded
from hydromod.solvers.routes import check_options
from hydromod.spec import format_duration, parse_duration


def solve_rolling(
    case: Case,
    window: str | timedelta,
    lookahead: str | timedelta | None,
    options: Options,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Each solve sees `window + lookahead` and keeps `window`. The time limit is for all of them together.

    `progress(steps done, steps)` follows each window. Where one fails, or on Ctrl-C, the exception's `partial` is the
    result of the steps before it, or None.
    """
    began, steps = perf_counter(), case.time.steps
    kept, beyond = _steps("window", window, case, 1), _steps("lookahead", lookahead or "0", case, 0)
    check_options(options)
    if len(case.risk.weights) > 1:
        raise InputError("a rolling horizon follows one future, and this plant has scenarios. Solve it whole")
    require_windows_fit(case, "a rolling horizon")
    whole, logbook, session = case.scenario(0), Logbook(steps), solvers.Session()
    opening: WindowSolution | None = None
    classes, notes, cut_short = set[str](), dict[str, None](), 0

    def result() -> Result:
        assert opening is not None
        done = case if logbook.done == steps else whole.window(0, logbook.done)
        columns = with_one_alpha(done.futures[0], logbook.columns)
        audit, first = audit_schedule(done, columns), opening.solution
        status, bound = "feasible", None
        if kept + beyond >= steps and logbook.done == steps:  # the first window was the whole problem
            bound = first.bound and max(first.bound, audit.objective)
            if within_gap(audit.objective, first.objective if bound is None else bound, options.gap, audit.baseline):
                status = first.status
        else:
            sees = format_duration((kept + beyond) * case.time.step)
            notes[f"each window saw only {sees}, so a solve of the whole may earn more"] = None
        if cut_short:
            notes[f"the time limit cut {cut_short} of the windows short"] = None
        seconds = perf_counter() - began
        problem_class = max(classes, key=len)
        return Result(
            done,
            [columns],
            audit,
            status,
            audit.objective,
            problem_class,
            first.solver,
            first.route,
            bound,
            seconds,
            list(notes),
        )

    try:
        for first in range(0, steps, kept):
            stop = min(first + kept + beyond, steps)
            share = _with_share_of_time(options, began, windows_left=-((first - steps) // kept))
            solved = _solve(window_after(whole, logbook, first, stop), share, session, first, case)
            if opening is None:
                opening, schedule = solved, solved.schedules[0]
                cyclic = [store for store in stores(whole) if store.cyclic]
                levels = [schedule[f"{store.name}.{store.content}"][-1] for store in cyclic]
                whole = whole.with_parts(*map(pinned, cyclic, map(float, levels)))
            classes.add(solved.problem_class)
            notes.update(dict.fromkeys(solved.solution.notes))
            cut_short += solved.solution.status == "feasible"
            logbook.write(solved.schedules[0], min(kept, steps - first))
            if progress:
                progress(logbook.done, steps)
    except (HydromodError, KeyboardInterrupt) as error:
        error.partial = result() if logbook.done else None  # type: ignore[union-attr]
        raise
    return result()


def _steps(name: str, duration: str | timedelta, case: Case, least: int) -> int:
    try:
        steps, rest = divmod(parse_duration(duration), case.time.step)
    except ValueError as error:
        raise InputError([Fault((name,), str(error))]) from None
    if rest or steps < least:
        how_many = "one or more whole" if least else "a whole number of"
        raise InputError([Fault((name,), f"should be {how_many} steps of {format_duration(case.time.step)}")])
    return steps


def _with_share_of_time(options: Options, began: float, windows_left: int) -> Options:
    """Up to twice an even share, since most windows leave some of theirs."""
    if options.time_limit_s is None:
        return options
    left_s = options.time_limit_s - (perf_counter() - began)
    return replace(options, time_limit_s=max(left_s * 2 / (windows_left + 1), 1e-6))


def _solve(window: Case, options: Options, session: solvers.Session, first: int, case: Case) -> WindowSolution:
    try:
        try:
            return solve_window(window, options, session)
        except (Infeasible, Unbounded):
            solve_case(window, options)  # which raises with the cause
            raise SolverError("the solver gave two answers on whether it can be solved") from None
    except (InfeasibleError, SolverError) as error:
        kind = InfeasibleError if isinstance(error, InfeasibleError) else SolverError
        message = f"the window from {case.time.label(first)} failed: {error}"
        if first and kind is InfeasibleError:
            message += "\nEarlier windows may have left it no way out. A longer lookahead would show that."
        raise kind(message) from None
