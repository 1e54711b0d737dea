"""A rolling horizon: solve a window, keep its first steps, and go on from the state that they leave.

A window must leave each store a content from which its later limits can be reached. That test looks at one store at a
time, so a later window may still be infeasible. It is then solved again from further back.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from math import ceil
from time import perf_counter
from typing import NoReturn

import numpy as np

from hydromod.core import Case, Columns
from hydromod.core.products import product_starts
from hydromod.errors import Fault, HydromodError, InfeasibleError, InputError, SolverError
from hydromod.horizon.end_value import KnownFuture, NoEndValue
from hydromod.horizon.long_plan import left_out
from hydromod.horizon.past import ScheduleSoFar, as_one_schedule, require_windows_fit, window_after
from hydromod.horizon.reach import Reach
from hydromod.horizon.stage import Stage
from hydromod.model.audit import audit_schedule
from hydromod.model.head.linear_laws import with_linear_laws
from hydromod.model.nearest_orders import with_nearest_orders
from hydromod.model.optimise import NoOptimum, Optimum, optimise
from hydromod.model.problem import problem_of
from hydromod.model.result import Result
from hydromod.model.solve import explained, solve_case
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import Indices, Options, Solution
from hydromod.solvers.selection import check_options
from hydromod.spec import format_duration, parse_duration


def solve_rolling(
    case: Case,
    window: str | timedelta,
    lookahead: str | timedelta | None,
    options: Options,
    progress: Callable[[int, int], None] | None = None,
    end_values: bool = True,
) -> Result:
    """Each solve sees `window + lookahead` and keeps `window`. The time limit is for all of them together.

    `progress(steps done, steps)` follows each window. Where one fails, or on Ctrl-C, the exception's `partial` is the
    result of the steps before it, or None.
    """
    kept, beyond = whole_steps("window", window, case, 1), whole_steps("lookahead", lookahead or "0", case, 0)
    check_options(options)
    if len(case.risk.weights) > 1:
        raise InputError("a rolling horizon follows one future, and this plant has scenarios. Solve it whole")
    require_windows_fit(case, "a rolling horizon")
    horizon = _Horizon(case, kept, beyond, options, end_values)
    try:
        while horizon.so_far.done < case.time.steps:
            horizon.advance()
            if progress:
                progress(horizon.so_far.done, case.time.steps)
    except (HydromodError, KeyboardInterrupt) as error:
        error.partial = horizon.result() if horizon.so_far.done else None  # type: ignore[union-attr]
        raise
    return horizon.result()


class _Horizon:
    def __init__(self, case: Case, kept: int, beyond: int, options: Options, end_values: bool) -> None:
        self.began, self.case, self.kept, self.beyond, self.options = perf_counter(), case, kept, beyond, options
        self.steps, self.so_far, self.session = case.time.steps, ScheduleSoFar(case.time.steps), WindowSession()
        self.windows: dict[int, tuple[Solution, str]] = {}  # by first step: how each ended, and its problem class
        self.notes: dict[str, None] = {}
        self.given, self.end_values = case.scenario(0), end_values
        self.cuts = _between_products(self.given)
        self._settle_ends(self.given)

    def _settle_ends(self, whole: Case) -> None:
        self.whole, self.reach = whole, Reach(whole)
        self.end_value = KnownFuture(whole) if self.end_values else NoEndValue()

    def advance(self) -> None:
        """Solve the next window and keep its first steps."""
        now = first = self.so_far.done
        kept_until, stop = (self._cut_from(now + self.kept + steps) for steps in (0, self.beyond))
        try:
            if not now and stop < self.steps:
                self._choose_valued_cycles()
            while (optimum := self._solve(first, stop)) is None:
                if first:
                    first = int(self.cuts[self.cuts <= max(first - max(now - first, self.kept), 0)][-1])
                elif self.whole is not self.given:  # the level that was chosen for a cyclic store may be the cause
                    self._settle_ends(self.given)
                    stop = self.steps
                else:
                    self._explain(stop)
        except (InfeasibleError, SolverError) as error:
            kind = InfeasibleError if isinstance(error, InfeasibleError) else SolverError
            raise kind(f"the window from {self.case.time.label(now)} failed: {error}") from None
        if first < now:
            failed, again = self.case.time.label(now), self.case.time.label(first)
            self.notes[f"the window from {failed} had no schedule, so it was solved again from {again}"] = None
            self.so_far = self.so_far.copy(first)
            self.windows = {start: window for start, window in self.windows.items() if start < first}
        if not first:
            self._pin_cycles(optimum.schedules[0])
        self.windows[first] = replace(optimum.solution, values=np.zeros(0), duals=None), optimum.problem_class
        self.so_far.write(optimum.schedules[0], kept_until - first)

    def _cut_from(self, step: int) -> int:
        return int(self.cuts[self.cuts.searchsorted(min(step, self.steps))])

    def _solve(self, first: int, stop: int) -> Optimum | None:
        so_far = self.so_far if first == self.so_far.done else self.so_far.copy(first)
        stage = Stage(window_after(self.whole, so_far, first, stop), first)
        if stop < self.steps:
            self.end_value.time_limit_s = self._share_of_time(windows=3).time_limit_s
            stage = self.end_value.valued(self.reach.kept(stage, is_firm=True), so_far)
        try:
            return stage.solve(self._share_of_time(), self.session)
        except NoOptimum as failure:
            if failure.is_unbounded:
                raise explained(failure, self.options) from None
            return None

    def _explain(self, stop: int) -> NoReturn:
        """No choice in an earlier window helps, so the plant itself has no schedule."""
        for case in (self.given.window(0, stop), self.given):
            solve_case(case, self._share_of_time())
        raise SolverError("the solver gave two answers on whether it can be solved")

    def _choose_valued_cycles(self) -> None:
        """A first window would start a store with a final value full, as it pays nothing for that.

        So the whole horizon chooses, at a fixed head and with its integers relaxed.
        """
        states = self.given.states if self.end_values else self.given.valued_states
        if any(state.is_cyclic for state in states.values()):
            try:
                problem = problem_of(with_linear_laws(self.given, "fixed"))
            except InputError:  # such as tunnels in a loop
                problem = problem_of(self.given)
            problem.program.integer[:] = False
            with suppress(NoOptimum):
                self._pin_cycles(optimise(problem, Options()).schedules[0])

    def _pin_cycles(self, columns: Columns) -> None:
        levels = {name: float(state.start(columns)) for name, state in self.whole.states.items() if state.is_cyclic}
        if levels:
            self._settle_ends(self.whole.starting_at(levels))

    def _share_of_time(self, windows: int | None = None) -> Options:
        """Up to twice an even share, since most windows leave some of theirs."""
        if self.options.time_limit_s is None:
            return self.options
        left_s = self.options.time_limit_s - (perf_counter() - self.began)
        windows_left = windows or ceil((self.steps - self.so_far.done) / self.kept)
        return replace(self.options, time_limit_s=max(left_s * 2 / (windows_left + 1), 1e-6))

    def result(self) -> Result:
        is_complete, windows = self.so_far.done == self.steps, self.windows.values()
        done = self.case if is_complete else self.whole.window(0, self.so_far.done)
        if done.original and not is_complete:
            done = replace(done, original=done.original._replace(case=done.original.case.window(0, done.time.steps)))
        columns = as_one_schedule(done.futures[0], self.so_far.columns)
        audit, first = audit_schedule(done, columns), self.windows[0][0]
        notes = [*dict.fromkeys(note for solution, _ in windows for note in solution.notes), *self.notes]
        status, bound = "feasible", None
        if self.kept + self.beyond >= self.steps and is_complete:  # the first window was the whole problem
            bound = first.bound and max(first.bound, audit.objective)
            best = first.objective if bound is None else bound
            status = first.status if within_gap(audit.objective, best, self.options.gap, audit.baseline) else status
        else:
            sees = format_duration((self.kept + self.beyond) * self.case.time.step)
            beyond = " and a relaxed plan of the rest" if self.end_values and done.states else ""
            notes.append(f"each window saw only {sees}{beyond}, so a solve of the whole may earn more")
        if self.end_values:
            notes += left_out(self.given)
        if self.end_value.failure:
            notes.append(f"some windows have no end values, as the plan of the rest failed: {self.end_value.failure}")
        if cut_short := sum(solution.status == "feasible" for solution, _ in windows):
            notes.append(f"the time limit cut {cut_short} of the windows short")
        result = Result(
            case=done,
            scenario_columns=[columns],
            audit=audit,
            status=status,
            objective=audit.objective,
            problem_class=max((problem_class for _, problem_class in windows), key=len),
            solver=first.solver,
            route=first.route,
            bound=bound,
            seconds=perf_counter() - self.began,
            notes=notes,
            in_windows=True,
            long_plan=self.end_value.table() if isinstance(self.end_value, KnownFuture) else None,
        )
        return with_nearest_orders(result)


def _between_products(case: Case) -> Indices:
    """The steps at which a window may begin or end: an order is level over its whole product."""
    products = {None, *(product for part in case.parts.values() for product in part.products)}
    is_start = np.all([product_starts(case, product) for product in products], axis=0)
    return np.flatnonzero(np.append(is_start, True)).astype(np.int32)


def whole_steps(name: str, duration: str | timedelta, case: Case, least: int) -> int:
    try:
        steps, rest = divmod(parse_duration(duration), case.time.step)
    except ValueError as error:
        raise InputError([Fault((name,), str(error))]) from None
    if rest or steps < least:
        how_many = "one or more whole" if least else "a whole number of"
        raise InputError([Fault((name,), f"should be {how_many} steps of {format_duration(case.time.step)}")])
    return steps
