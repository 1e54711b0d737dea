"""Nonlinear programs with integers: HiGHS chooses the integers on a linearisation, and Ipopt the rest.

Where losses or efficiency vary with flow, a machine's power is first a mix of sampled points on its curve at the last
head. It is then straight: proportional to flow. Tangents serve other terms, and where those two find nothing.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.backends.ipopt import run_ipopt
from hydromod.solvers.compile.derivatives import Derivatives
from hydromod.solvers.compile.linearisation import elastic, excluding, tangent_program
from hydromod.solvers.compile.nonlinear_presolve import Presolved
from hydromod.solvers.compile.presolve import linear_bounds
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.methods.diving import dive, narrowed, solve_relaxed
from hydromod.solvers.methods.fixed_head import FixedHeadLinearisation, switches_of
from hydromod.solvers.methods.multistart import LocalFailure, first_guess, refute_boundedness
from hydromod.solvers.methods.polish import polish
from hydromod.solvers.methods.tangents import with_more_tangents
from hydromod.solvers.program import (
    Floats,
    Infeasible,
    Options,
    Program,
    Solution,
    Unbounded,
    linear_part,
)

Linearisation = Callable[[Floats, Floats | None], Program]  # drawn at a point, with its duals

_FEW_INTEGERS, _RUNNERS_UP = 40, 5
_MANY_INTEGERS = 350  # beyond which one round takes seconds
_MOST_ROUNDS = 20  # for each kind of linearisation
_NODES = 200  # a linearisation is only roughly right, so its optimum is not worth a long proof
_FEWEST_LPS, _MOST_LPS = 4, 12
_HUGE = 50_000  # columns, beyond which HiGHS takes minutes over its first cuts
_MOST_INTEGERS = 3000  # likewise
_FAILURES_TO_DOUBT = 2
_PATIENCE = 2  # rounds in a row that gain less than the gap. A large program gets one


def solve_in_turn(
    program: Program, derivatives: Derivatives, options: Options, deadline: Deadline, doubt: Callable[[], None]
) -> Solution:
    """`doubt` is called once if the first choices all fail, and may raise `Infeasible`."""
    search = _Search(program, derivatives, options, deadline, doubt)
    with suppress(OutOfTime):
        search.run()
    if search.best is None:
        if search.cut_short or deadline.passed:
            raise OutOfTime
        solve_linear(linear_part(program), Options(), deadline)  # raises Infeasible, with a proof
        raise LocalFailure(
            f"HiGHS and Ipopt in turn found no solution among {len(search.tried)} choices of the integers. "
            "The search is local, so this does not prove that there is none."
        )
    status = "feasible" if search.cut_short else search.best.status
    return replace(search.best, status=status, solver="highs+ipopt", route=f"highspy+{search.best.route}")


class _Search:
    def __init__(
        self,
        program: Program,
        derivatives: Derivatives,
        options: Options,
        deadline: Deadline,
        doubt: Callable[[], None],
    ) -> None:
        self.doubt = doubt
        self.program, self.derivatives, self.options, self.deadline = program, derivatives, options, deadline
        self._once_found = deadline.share(options.search_share)
        self.lower, self.upper = linear_bounds(program)
        self.best: Solution | None = None
        self.tried: dict[bytes, Floats] = {}  # by their integers
        self.failed: list[Floats] = []  # integers for which Ipopt found nothing
        self.cut_short = False
        self._session = Session()
        self._is_large = program.integer.sum() > _MANY_INTEGERS
        self._dives = False  # whether the integers are only rounded, and not searched
        self._dived: Solution | None = None  # the first solution of a large program
        self._polish_s = 0.0  # how long the last took
        self._x = first_guess(program, self.lower, self.upper)  # where the next linearisation is drawn
        self._held = FixedHeadLinearisation(program, derivatives, self.lower, self.upper, self._x)
        self._duals: Floats | None = None
        self._promise, self._ceiling = -np.inf, np.inf  # the last linearisation's objective, and its bound

    def run(self) -> None:
        program, derivatives, held = self.program, self.derivatives, self._held
        sampled, straight = self._with_slopes(held.sampled), self._with_slopes(held.straight)
        linearise = sampled if held.is_curved else straight
        if held.has_shared_losses:
            self._find_flows(linearise)
        # Where a huge program has curves, HiGHS takes minutes even over a few integers.
        only_dives = held.is_curved and len(held.sampled(self._x, self._duals).gain) > _HUGE
        if held.applies and self._is_large and not only_dives:
            self._dive(linearise)
            if self.best is not None and self.deadline.left_s < self.deadline.seconds / 1.5:
                self.cut_short = True  # a round takes several times as long as the dive, and would only be cut off
                return
        if held.is_curved:
            self._dives = only_dives
            self._rounds(sampled, _NODES)
            if (only_dives or self._is_large) and self.best is not None:
                return
        if held.applies:
            self._rounds(straight, _NODES)
        else:
            self._x = self._relaxed(self._x)
            self._try(np.where(program.integer, self._x.round(), self._x))
        # Where every term is held, tangents take long and seldom gain anything.
        if self.best is None or not held.covers_all:
            tangent = self._with_slopes(lambda x, _: tangent_program(program, derivatives, x))
            self._rounds(tangent, 1 if held.applies else _NODES)
        if held.applies and program.integer.sum() <= _FEW_INTEGERS:
            self._runners_up(linearise)

    def _with_slopes(self, linearise: Linearisation) -> Linearisation:
        return lambda x, duals: with_more_tangents(linearise(x, duals), self.program, x)

    def _find_flows(self, linearise: Linearisation) -> None:
        """Shared losses are drawn at flows and prices, which a few LPs find far sooner than whole rounds would."""
        deadline, before = self.deadline.share(0.7), np.inf
        most = _MOST_LPS if self._is_large and self._held.is_curved else _FEWEST_LPS  # curves settle more slowly
        with suppress(Infeasible, Unbounded, SolverError):
            for count in range(1, most + 1):
                found = solve_relaxed(linearise(self._x, self._duals), deadline, self._session)
                self._x, self._duals = found.values[: len(self._x)], found.duals
                if count >= _FEWEST_LPS and abs(found.objective - before) <= self.options.gap * abs(found.objective):
                    return
                before = found.objective

    def _dive(self, linearise: Linearisation) -> None:
        """A first solution, in a fraction of the time of a round. The rounds gain nothing by starting from it."""
        x, duals = self._x, self._duals
        try:
            found = dive(linearise(x, duals), self.options, self.deadline.share(0.8), self._session)
        except (Infeasible, Unbounded, SolverError):  # the rounds know how to mend those
            return
        self._try(found.values[: len(x)])
        if self.best is not None:
            self._dived, self._x, self._duals = self.best, x, duals

    @property
    def _start(self) -> Solution | None:
        return None if self.best is self._dived else self.best

    def _runners_up(self, linearise: Linearisation) -> None:
        """With few integers each one matters, and a linearisation may put a poor choice first. So try the next ones."""
        for _ in range(_RUNNERS_UP):
            if self.best is None:
                return
            linear = excluding(
                linearise(self.best.values, self.best.duals), list(self.tried.values()), self.lower, self.upper
            )
            chosen = self._choose(linear, _NODES)
            if chosen is None or self._promise < self.best.objective or not self._try(chosen):
                return

    def _rounds(self, linearise: Linearisation, most_nodes: int) -> None:
        """Choose and polish, until a choice comes again or the rounds stop gaining."""
        if (start := self._start) is not None:
            self._x, self._duals = start.values, self._duals if start.duals is None else start.duals
        idle_rounds, patience = 0, 1 if self._dives or self._is_large else _PATIENCE
        for count in range(_MOST_ROUNDS):
            before, failures = self.best, len(self.failed)
            chosen = self._choose(linearise(self._x, self._duals), most_nodes)
            if chosen is None:
                return
            if not self._try(chosen):
                if count == 0 and self.best is not None and self._start is None:  # the dive was this round's choice
                    self._dived = None
                    self._rounds(linearise, most_nodes)
                return
            # To have gained nothing on a dive is no reason to stop, until a round has found something of its own.
            is_opening = before is self._dived and (count == 0 or len(self.failed) > failures)
            if before is not None and self.best is not None and not is_opening:
                gained = self.best.objective - before.objective > self.options.gap * abs(before.objective)
                idle_rounds = 0 if gained else idle_rounds + 1
            if idle_rounds == patience or (self._is_large and self._kept_promise(before)):
                return

    def _kept_promise(self, before: Solution | None) -> bool:
        """Whether a new best is just what its linearisation foresaw, so that the next would see nothing new."""
        if self.best is None or self.best is before:
            return False
        error = max(self.best.objective - self._promise, self._ceiling - self.best.objective)
        return error <= self.options.gap / 2 * abs(self.best.objective)

    def _try(self, chosen: Floats) -> bool:
        """False if these integers were tried before."""
        key = chosen[self.program.integer].astype(np.int64).tobytes()
        if key in self.tried:
            return False
        self.tried[key] = chosen
        self._x, found = self._polish(chosen)
        if found is None:
            self._held.heed_head_limits()
        if found is None and (mended := self._without_culprits(chosen, self._x)) is not None:
            self.failed.append(chosen)
            chosen = mended
            self._x, found = self._polish(chosen)
        if found is None:
            self.failed.append(chosen)
            if self.best is None and len(self.tried) == _FAILURES_TO_DOUBT:
                self.doubt()
        else:
            self._duals = self._duals if found.duals is None else found.duals
            if self.best is None or found.objective > self.best.objective:
                self.best, self.deadline = found, self._once_found
        return True

    def _without_culprits(self, chosen: Floats, x: Floats) -> Floats | None:
        """With the machines switched off whose power Ipopt could not match, as where the head is too low for a minimum.

        Among thousands of integers, ruling out the whole choice would only move some other one.
        """
        program, derivatives, jacobian = self.program, self.derivatives, self.derivatives.jacobian
        if program.integer.sum() <= _FEW_INTEGERS or self.deadline.passed:
            return None
        activity = derivatives.activity(x)
        is_broken = (np.maximum(activity - program.row_upper, program.row_lower - activity) > 1e-5)[derivatives.rows]
        switches = switches_of(program, derivatives, jacobian.columns[is_broken[jacobian.rows]])[0]
        switches = switches[(switches >= 0) & (chosen[switches] > 0.5) & (self.lower[switches] == 0)]
        if not 0 < len(switches) <= _FEW_INTEGERS:
            return None
        mended = chosen.copy()
        mended[switches] = 0
        return mended

    def _choose(self, linear: Program, most_nodes: int | None) -> Floats | None:
        """The best point of a linearisation. One that is infeasible or unbounded proves nothing, and is mended."""
        linear = excluding(linear, self.failed, self.lower, self.upper)
        is_elastic = is_boxed = False
        is_whole = len(linear.gain) <= _HUGE and linear.integer.sum() <= _MOST_INTEGERS
        while True:
            start = None if self._start is None else np.pad(self._start.values, (0, len(linear.gain) - len(self._x)))
            deadline = self.deadline.share(0.7, max(self.deadline.left_s - self._polish_s, 0))  # Ipopt needs the rest
            try:
                if is_whole:
                    found = solve_linear(linear, self.options, deadline, start=start, most_nodes=most_nodes)
                elif self._dives:
                    found = dive(linear, self.options, deadline, self._session)
                else:
                    narrow = narrowed(linear, solve_relaxed(linear, deadline, self._session).values)
                    found = solve_linear(narrow, self.options, deadline, most_nodes=most_nodes)
            except Infeasible:
                if not is_whole:
                    is_whole = True
                    continue
                if is_elastic:
                    return None
                linear, is_elastic = elastic(linear, self.derivatives.rows), True
            except Unbounded:
                if is_boxed:
                    self._refute_boundedness(linear)
                    return None
                linear, is_boxed = self._boxed(linear, self._x), True
            except OutOfTime:
                if deadline.passed or most_nodes is None:
                    self.cut_short = True
                    raise
                if self.best is not None:
                    return None
                most_nodes = None  # it ran out of nodes, with nothing yet to show
            except SolverError:  # numerical trouble in one linearisation need not end the search
                return None
            else:
                self.cut_short |= deadline.passed
                self._promise, self._ceiling = found.objective, np.inf if found.bound is None else found.bound
                return found.values[: len(self._x)]

    def _refute_boundedness(self, linear: Program) -> None:
        some_point = solve_linear(linear_part(linear), Options(), self.deadline).values[: len(self._x)]
        for x in (self._x, some_point):
            refute_boundedness(self.program, self.derivatives, x, self.deadline)

    def _boxed(self, linear: Program, x: Floats) -> Program:
        """A tangent may rise for ever where the curve does not, so keep the nonlinear variables near `x`."""
        lower, upper, held = linear.lower.copy(), linear.upper.copy(), self.derivatives.nonlinear_columns
        reach = 1 + abs(x[held])
        lower[held] = np.where(np.isfinite(self.lower[held]), lower[held], x[held] - reach)
        upper[held] = np.where(np.isfinite(self.upper[held]), upper[held], x[held] + reach)
        return replace(linear, lower=lower, upper=upper)

    def _polish(self, chosen: Floats) -> tuple[Floats, Solution | None]:
        began = perf_counter()
        ended = polish(self.program, self.derivatives, chosen, self._promise, self.options, self.deadline)
        self._polish_s = 0.0 if ended[1] is None else perf_counter() - began
        self.cut_short |= self.deadline.passed
        return ended

    def _relaxed(self, x: Floats) -> Floats:
        """The optimum with the integers let go, as the first place to draw tangents."""
        presolved = Presolved(self.program, self.derivatives)
        run = run_ipopt(presolved, x, self.deadline.share(0.3), self.options.verbose, {"max_iter": 500})
        return x if run.ending == "diverged" else run.values
