"""A nonlinear program that is much like the last one: successive LPs in a kept HiGHS session.

The first LPs hold each head where it was, and choose the flows and the integers. Newton's method then makes the first
steps exact, by LPs on their tangents. It proves nothing, and its caller needs another way for when it fails.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import Session
from hydromod.solvers.backends.moving_session import STEP_BITS, Labels, MovingSession
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.branching import Branching
from hydromod.solvers.methods.held_terms import Flow, HeldTerm
from hydromod.solvers.program import Floats, Indices, Infeasible, Options, Program, Solution, without_integers

MANY_INTEGERS = 100  # beyond which a full search takes seconds
_MOST_NEWTON_STEPS = 12
_REACH = 3.0  # how far a flow may move, in multiples of what would mend the worst row
_TOLERANCE, _LATE_TOLERANCE = 1e-9, 2e-7  # HiGHS's own may stand in the way of the first
_ADDED_BITS = 48  # above these, a label counts the columns or rows that are added for one row of a term


class Start(NamedTuple):
    values: Floats
    duals: Floats


class SuccessiveLPs:
    """`flows` are by the first row of their term. Other terms are replaced by their tangents."""

    def __init__(
        self,
        program: Program,
        flows: Mapping[int, Flow],
        labels: Labels,
        options: Options,
        sessions: tuple[MovingSession, Session],
    ) -> None:
        self._program, self._options, self._deadline = program, options, Deadline(options.time_limit_s)
        self._session, self._rest_session = sessions
        self._was_cut_short = False
        self._terms: list[HeldTerm] = []
        self._columns, self._rows = len(program.gain), len(program.row_lower)
        column_steps, row_steps = (each % (1 << STEP_BITS) for each in labels)
        first, columns, added_rows = row_steps.min(), [labels.columns], [labels.rows]
        for rows in program.nonlinear_rows:
            term = HeldTerm(rows, flows.get(int(rows.rows[0])), row_steps[rows.rows] - first, self._rows, self._columns)
            self._terms.append(term)
            self._rows, self._columns = self._rows + term.added_rows.size, self._columns + term.weights.size
            for known, added in ((columns, term.weights), (added_rows, term.added_rows)):
                known.append((labels.rows[rows.rows] + (np.arange(1, 1 + len(added))[:, None] << _ADDED_BITS)).ravel())
        self._session.move_to(Labels(np.concatenate(columns), np.concatenate(added_rows)))

        self._entry_row = program.entry_row
        places = [(self._entry_row, program.entry_column), *(place for term in self._terms for place in term.places())]
        keys = np.concatenate([(row * np.int64(self._columns) + column).ravel() for row, column in places])
        keys, self._entry_of = np.unique(keys, return_inverse=True)
        self._row_start = np.searchsorted(keys, np.arange(self._rows + 1) * self._columns).astype(np.int32)
        self._entry_column = (keys % self._columns).astype(np.int32)

        integers = program.integer.nonzero()[0]
        steps = column_steps[integers] - first
        order = steps.argsort(kind="stable")
        self._integers, self._integer_steps = integers[order].astype(np.int32), steps[order]

    def settle(self, start: Start, lps: int) -> Start:
        """A better start: the mean of some LPs with every integer relaxed, since the last alone would swing."""
        for count in range(1, 1 + lps):
            found = self._as_start(self._session.solve(self._held(start), self._options, self._deadline))
            start = Start(*(old + (new - old) * 2 / (count + 1) for old, new in zip(start, found, strict=True)))
        return start

    def solve(self, start: Start, lengths: Sequence[int]) -> tuple[Solution, Start]:
        """A point that meets every row of the first steps, and the start for the next program.

        How many is the first of `lengths` after which every flow could stop, so that no limit rests on an error.
        The last of them is all the steps. Later integers are relaxed.
        """
        last_plan = start
        for exact_steps in lengths:
            try:
                start = self._chosen(start, exact_steps, lengths[0])
            except Infeasible:
                try:
                    start = self._kept(last_plan, exact_steps)
                except Infeasible:
                    continue
            if exact_steps == lengths[-1] or self._can_rest(start.values, exact_steps):
                objective = float(self._program.gain @ start.values + self._program.offset)
                found = Solution("locally_optimal", objective, None, start.values, None, "highs", "highspy")
                return replace(found, status="feasible") if self._was_cut_short else found, start
        raise Infeasible

    def _chosen(self, start: Start, exact_steps: int, least_steps: int) -> Start:
        """Integers after `least_steps` only show that there is a way on, so any good ones will do."""
        integers = self._integers[self._integer_steps < exact_steps]
        decisive = int((self._integer_steps < least_steps).sum())
        held = self._held(start)
        if decisive > MANY_INTEGERS:
            from hydromod.solvers.methods.diving import search_near_the_lp  # which loads scipy

            held.integer[integers], held.column_groups = True, self._program.column_groups
            found = search_near_the_lp(held, self._options, self._deadline.share(0.7), self._session)
            self._was_cut_short |= found.status == "feasible"
        else:
            branching = Branching(held, self._options, self._deadline, self._session)
            found = branching.solve(integers[:decisive], integers[decisive:])
            self._was_cut_short |= branching.was_cut_short
        if found.duals is None:
            raise SolverError("the time limit came before the optimum of an LP")
        return self._as_start(found)._replace(values=self._made_exact(found.values, integers, exact_steps, True))

    def _kept(self, start: Start, exact_steps: int) -> Start:
        """With the start's own integers. Where it left just enough water for them, any other head is infeasible."""
        integers = self._integers[self._integer_steps < exact_steps]
        if not np.allclose(start.values[integers], start.values[integers].round(), rtol=0, atol=1e-6):
            raise Infeasible
        self._held(start)
        return start._replace(values=self._made_exact(start.values, integers, exact_steps, False))

    def _as_start(self, found: Solution) -> Start:
        rows = len(self._program.row_lower)
        duals = np.zeros(rows) if found.duals is None else found.duals[:rows]
        return Start(found.values[: len(self._program.gain)], duals)

    def _held(self, start: Start) -> Program:
        for term in self._terms:
            term.hold(*start)
        return self._linear()

    def _linear(self) -> Program:
        """The LP of the terms as they are now drawn. Its pattern never changes, so HiGHS keeps its basis."""
        program, columns, rows = self._program, self._columns, self._rows
        values = np.concatenate([program.entry_value, *(each.ravel() for it in self._terms for each in it.entries())])
        if not abs(values).max() < 1e15:
            raise SolverError("a nonlinear term has no slope at this point")
        linear = Program(
            gain=_padded(program.gain, columns),
            offset=program.offset - program.baseline,
            lower=_padded(program.lower, columns),
            upper=_padded(program.upper, columns),
            integer=np.zeros(columns, bool),
            row_start=self._row_start,
            entry_column=self._entry_column,
            entry_value=np.bincount(self._entry_of, values).astype(float, copy=False),
            row_lower=_padded(program.row_lower, rows),
            row_upper=_padded(program.row_upper, rows),
        )
        for term in self._terms:
            term.complete(linear)
        return linear

    def _made_exact(self, x: Floats, integers: Indices, exact_steps: int, meets_linear_rows: bool) -> Floats:
        whole, radius = x[integers].round() + 0.0, np.inf
        for steps in range(_MOST_NEWTON_STEPS):
            tolerance = _TOLERANCE if steps < 4 else _LATE_TOLERANCE
            misses = self._misses(x, exact_steps)
            if meets_linear_rows and all((miss <= tolerance).all() for miss in misses):
                return x[: len(self._program.gain)]
            for term in self._terms:
                term.touch(x, term.steps < exact_steps)
            linear = self._linear()
            linear.lower[integers] = linear.upper[integers] = whole
            needed = max(term.flow_to_mend(miss) for term, miss in zip(self._terms, misses, strict=True))
            x, radius = self._newton_step(linear, x, min(_REACH * needed, radius / 2) + 1e-6)
            meets_linear_rows = True
        raise SolverError("Newton's method did not settle")

    def _newton_step(self, linear: Program, x: Floats, radius: float) -> tuple[Floats, float]:
        """The optimum with the exact flows near `x`, or further off if none is near."""
        flows = np.concatenate([np.zeros(0, np.intp), *(term.touched_flows() for term in self._terms)])
        for reach in (radius, 10 * radius, 1000 * radius, np.inf):
            lower, upper = linear.lower.copy(), linear.upper.copy()
            lower[flows] = np.maximum(lower[flows], x[flows] - reach)
            upper[flows] = np.minimum(upper[flows], x[flows] + reach)
            try:
                near = replace(linear, lower=lower, upper=upper)
                return self._session.solve(near, self._options, self._deadline).values, reach
            except Infeasible:
                continue
        raise Infeasible

    def _linear_activity(self, x: Floats) -> Floats:
        products = self._program.entry_value * x[self._program.entry_column]
        return np.bincount(self._entry_row, products, len(self._program.row_lower)).astype(float, copy=False)

    def _misses(self, x: Floats, exact_steps: int) -> list[Floats]:
        """By how much each nonlinear row of the exact steps is broken."""
        program, linear, misses = self._program, self._linear_activity(x), []
        for term in self._terms:
            activity = linear[term.rows] + term.differences.values(x)
            miss = np.maximum(activity - program.row_upper[term.rows], program.row_lower[term.rows] - activity)
            misses.append(np.where(term.steps < exact_steps, np.maximum(miss, 0), 0.0))
        return misses

    def _can_rest(self, x: Floats, exact_steps: int) -> bool:
        """Whether every flow could stop after the exact steps. A term with no flow is zero, so that is an LP."""
        program, integers = self._program, self._integers[self._integer_steps < exact_steps]
        lower, upper, low, high = map(np.copy, (program.lower, program.upper, program.row_lower, program.row_upper))
        lower[integers] = upper[integers] = x[integers].round()
        activity = self._linear_activity(x)
        for term in self._terms:
            if term.flow is None:
                low[term.rows], high[term.rows] = -np.inf, np.inf
                continue
            is_exact = term.steps < exact_steps
            lower[term.flow.columns] = upper[term.flow.columns] = is_exact * x[term.flow.columns]
            low[term.rows[is_exact]] = high[term.rows[is_exact]] = activity[term.rows[is_exact]]
        resting = replace(program, gain=0 * program.gain, lower=lower, upper=upper, row_lower=low, row_upper=high)
        try:
            self._rest_session.solve(without_integers(resting), self._options, self._deadline)
        except Infeasible:
            return False
        return True


def _padded(values: Floats, length: int) -> Floats:
    padded = np.zeros(length)
    padded[: len(values)] = values
    return padded
