"""Lowers the bound of a relaxation until it is close enough to the best known solution, or time is up.

1. An LP, with planes added where its optimum is off a term's law.
2. Narrower ranges for the variables whose terms cost most, among the points as good as the best known.
3. The same with integers, and then with ever more cells in those variables' ranges.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np
from highspy import HighsModelStatus as Status

from hydromod.solvers.bounds.outer import OuterApproximation, Vertex
from hydromod.solvers.bounds.partition import Partition
from hydromod.solvers.bounds.relaxation import Relaxation
from hydromod.solvers.bounds.search import search_integers
from hydromod.solvers.bounds.windows import Steps, bound_by_windows, windows_of
from hydromod.solvers.compile.linearisation import matrix_of, with_columns, with_rows
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.gap import within_gap
from hydromod.solvers.program import Floats, Program, Solution

Improve = Callable[[Floats, Deadline], Solution | None]  # a solution near a point of the relaxation
Report = Callable[[float], None]  # of the gap

_WHOLE = 40_000  # columns, beyond which the first bound comes from windows
_LOOSE = 0.03  # a gap that is worth more than the usual time
_SEARCHED = 5000  # columns, beyond which a search over the integers takes long to gain anything
_SMALL, _FIRST_NODES = 600, 50  # columns, up to which a search of that many nodes takes about as long as a solve
_UNBOUNDED = (Status.kUnbounded, Status.kUnboundedOrInfeasible)
_MOST_ROUNDS = 30
_WORTHWHILE = 0.03  # the share of the gap that a round must close to be repeated
_NARROWED_AT_ONCE = 150
_LEAST_SLICE_S = 3.0  # narrowing and searching take turns of this length, which doubles when a search needs it


class Proof:
    """`bound` is valid at every moment. It is infinite until there is one."""

    def __init__(
        self,
        relaxation: Relaxation,
        best: Solution,
        baseline: float,
        gap: float,
        improve: Improve | None,
        report: Report,
    ) -> None:
        self.best, self.bound = best, math.inf
        self._status: Status | None = None
        self._deadline = Deadline(None)
        self._relaxation, self._baseline, self._gap = relaxation, baseline, gap
        self._improve, self._report = improve, report
        self._points = [relaxation.lifted(best.values)]  # the best solution, and then where searches ended
        self.is_refuted = relaxation.excess(self._points[0]) > 1e-4
        self.outer = OuterApproximation(relaxation.linear, relaxation.terms, self._points[0])
        self._yield = np.ones(len(relaxation.linear.gain))  # how well each column's range narrowed, when last tried
        self._partition = Partition(self.outer.terms, len(self._yield))

    @property
    def _gain(self) -> float:
        return max(abs(self.best.objective - self._baseline), 1.0)

    @property
    def _floor(self) -> float:
        """A little below the best solution, which meets its rows only within a tolerance."""
        return self.best.objective - 1e-5 * self._gain - 1e-12 * abs(self.best.objective)

    @property
    def _open(self) -> float:
        return self.bound - self.best.objective

    @property
    def is_done(self) -> bool:
        return self.is_refuted or within_gap(self.best.objective, self.bound, self._gap, self._baseline)

    def _take(self, bound: float) -> bool:
        """Whether that is enough. Once a solution refutes a bound, none from this relaxation can be trusted."""
        if self.is_refuted or bound < self._floor:
            self.is_refuted, self.bound = True, math.inf
        elif bound < self.bound:
            self.bound = max(bound, self.best.objective)
            self._report(self._open / self._gain)
        return self.is_done

    @property
    def obstacle(self) -> str:
        """Why there is no bound."""
        if self.is_refuted or self._status == Status.kInfeasible:
            return "the relaxation cuts off the schedule itself. Check any valid constraints of your own"
        if self._status in _UNBOUNDED:
            return "a variable in a nonlinear term has no limit. Give it a lower and an upper one"
        if self._status in (None, Status.kTimeLimit):
            return "time ran out first. Ask for one with `prove`, and allow more time"
        return "the relaxation is too badly scaled for HiGHS"

    def strengthened(self, program: Program) -> tuple[Program, Floats]:
        """The nonlinear program with the relaxation's columns, rows and ranges too, and the best solution in it."""
        outer = self.outer.enclosing_program(self._points[:1])
        wider = with_columns(program, len(outer.gain) - len(program.gain))
        wider = replace(wider, lower=outer.lower, upper=outer.upper, integer=outer.integer, guess=None)
        return with_rows(wider, matrix_of(outer), outer.row_lower, outer.row_upper), self._points[0]

    def try_as_start(self, improve: Improve, deadline: Deadline) -> None:
        """A small relaxation's optimum shows where a local search has not been, as by spilling to lower a tailwater.

        This is a fixed amount of work, so what it finds does not depend on the machine's speed.
        """
        self._deadline = deadline
        if len(self._yield) <= _SMALL and (vertex := self.cut(deadline)) is not None:
            self._search(vertex, deadline, improve, _FIRST_NODES)

    def run(self, first: Deadline, deadline: Deadline, steps: Steps, is_quick: bool = False) -> None:
        """The first LP may take until `first`. `steps` has the step of each column of the nonlinear program.

        A quick proof leaves out the stages that gain nothing in the time of one solve, at the program's size.
        """
        if self.is_done:
            return
        began, self._deadline = perf_counter(), deadline
        steps, searches = self._relaxation.steps_of_columns(steps), not is_quick or len(self._yield) <= _SEARCHED
        if len(steps) > _WHOLE and len(windows_of(steps)) > 1:
            self._status = Status.kTimeLimit
            bound = bound_by_windows(self.outer, steps, self._points[0], first, deadline, _LOOSE * self._gain)
            if self._take(bound) or (is_quick and self.bound < math.inf):
                return
        vertex = self.cut(deadline, first)
        slice_s = max(2 * (perf_counter() - began), _LEAST_SLICE_S)
        has_narrowed = True  # whether that was worth its time, when last tried
        while vertex is not None and not (self.is_done or deadline.passed):
            before = self._open, self.best
            if has_narrowed or not searches:
                vertex = self._narrow(vertex, deadline.share(0.6, slice_s) if searches else deadline)
                has_narrowed = self._open < (1 - _WORTHWHILE) * before[0]
            if not searches or vertex is None or self.is_done or deadline.passed:
                return
            searched, its_deadline = self._open, deadline.share(1.0, slice_s)
            if not (self._search(vertex, its_deadline, self._improve) or has_narrowed):
                return
            has_narrowed |= self.best is not before[1] or self._open > (1 - _WORTHWHILE) * searched
            slice_s *= 2 if its_deadline.passed else 1
            vertex = self.cut(deadline)

    def cut(self, deadline: Deadline, first: Deadline | None = None) -> Vertex | None:
        """None unless the last LP was solved."""
        last = math.inf
        for _ in range(_MOST_ROUNDS):
            vertex, first = self.outer.solve(first or deadline), None
            if vertex.status in _UNBOUNDED and self._close_open_ranges(deadline):
                vertex = self.outer.solve(deadline)
            self._status = vertex.status
            if self._take(vertex.bound) or vertex.status != Status.kOptimal or deadline.passed:
                return None
            if last - vertex.bound < 0.3 * _WORTHWHILE * self._open or not self.outer.separate(vertex.values):
                break
            last = vertex.bound
        return vertex

    def _close_open_ranges(self, deadline: Deadline) -> bool:
        """Whether there were any. An LP finds a limit that no single row shows, as on what passes a bus both ways."""
        outer = self.outer
        arguments = np.unique([column for _, columns in outer.terms for column in columns[:, 1:].ravel()]).astype(int)
        if not len(columns := arguments[np.isinf(outer.upper - outer.lower)[arguments]]):
            return False
        outer.narrow_by_solving(columns, self._floor, deadline)
        outer.propagate()
        outer.add_planes(self._points[:1])
        return True

    def _blame(self, vertex: Vertex) -> Floats:
        blame = np.zeros(len(self._yield))
        for (law, columns), cost in zip(self.outer.terms, self.outer.costs(vertex), strict=True):
            np.add.at(blame, columns[:, law.narrows], cost[:, None])
        return self._relaxation.at_sources(blame)

    def _narrow(self, vertex: Vertex | None, deadline: Deadline) -> Vertex | None:
        outer = self.outer
        while vertex is not None and not deadline.passed:
            before, widths = vertex.bound, outer.upper - outer.lower
            if sum(cost.sum() for cost in outer.costs(vertex)) < 0.2 * (before - self.best.objective):
                break  # the gap is the integers'
            worth = self._blame(vertex) * self._yield * (widths > 1e-6)
            columns = np.argsort(-worth)[: min(_NARROWED_AT_ONCE, int((worth > 0.01 * worth.max()).sum()))]
            outer.narrow_by_prices(vertex, self._floor)
            outer.drop_outdated_planes(vertex)
            outer.narrow_by_solving(np.sort(columns), self._floor, deadline.share(0.8))
            outer.propagate()
            self._yield = np.minimum(1.5 * self._yield, 1.0)
            self._yield[columns] = np.fmax(1 - (outer.upper - outer.lower)[columns] / widths[columns], 0.02)
            outer.add_planes([vertex.values])
            vertex = self.cut(self._deadline)
            if vertex is not None and before - vertex.bound < _WORTHWHILE * (before - self._floor):
                break
        return vertex

    def _search(
        self, vertex: Vertex, deadline: Deadline, improve: Improve | None, most_nodes: int | None = None
    ) -> bool:
        """False if another search would be the same."""
        outer, tolerance = self.outer, max(0.3 * self._gap * self._gain, 0.1 * self._open)
        outer.narrow_by_prices(vertex, self._floor)
        outer.propagate()
        program = self._partition.applied(outer.enclosing_program(self._points[:1]), self._points[-2:])
        x: Floats | None = vertex.values
        if program.integer.any():
            bound, x = search_integers(program, tolerance, deadline, most_nodes)
            self._take(bound)
        if x is None or self.is_done:
            return deadline.passed
        is_cut_short, x = deadline.passed, x[: len(self._yield)]
        self._points.append(x)
        found = improve and improve(x, self._deadline.with_grace())
        if found and found.objective > self.best.objective + 1e-7 * self._gain:
            self.best, self._points[0] = found, self._relaxation.lifted(found.values)
            bound, self.bound = self.bound, math.inf
            self._take(bound)
        costs, added = outer.costs(vertex, x), outer.separate(x)
        promise = program.gain[: len(x)] @ x + program.offset - self.best.objective
        if is_cut_short and promise < 0.5 * self._open:
            return True  # the search needs time, and not a closer relaxation
        return self._partition.refine(costs, x, outer.program()) or bool(added) or is_cut_short
