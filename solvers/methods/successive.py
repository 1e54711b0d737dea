"""A nonlinear program that is much like the last one: successive LPs in a kept HiGHS session.

The first LPs hold each head where it was, and choose the flows and the integers. Newton's method then makes the first
steps exact, by LPs on their tangents. It proves nothing, and its caller needs another way for when it fails.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import Session
from hydromod.solvers.compile.differences import Differences
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.methods.branching import solve_with_integers
from hydromod.solvers.program import Floats, Indices, Infeasible, NonlinearRows, Options, Program, Solution

_FLOW_SAMPLES, _UNIT_SAMPLES = 8, 6
_WHOLE_STEPS_AHEAD = 3  # beyond the exact steps. Later integers are relaxed
_MOST_NEWTON_STEPS = 12
_REACH = 3.0  # how far a flow may move, in multiples of what would mend the worst row
_TOLERANCE = 2e-7

Mask = NDArray[np.bool_]


class Flow(NamedTuple):
    """The factor `q` of a term `q·f(q, y)` that has a row in each step."""

    columns: Indices
    is_curved: bool  # whether `f` depends on `q`
    least: float  # of one unit that is on
    most: float
    units: int
    units_on: Indices | None


class Start(NamedTuple):
    values: Floats
    duals: Floats


class SuccessiveLPs:
    """`flows` are by the first row of their term. Other terms are replaced by their tangents."""

    def __init__(self, program: Program, flows: Mapping[int, Flow], options: Options, sessions: list[Session]) -> None:
        self._program, self._options, self._deadline = program, options, Deadline(options.time_limit_s)
        self._session, self._rest_session = sessions
        self._terms: list[_Term] = []
        self._columns, self._rows = len(program.gain), len(program.row_lower)
        steps = _steps_of(program.row_groups, "rows", self._rows)
        for rows in program.nonlinear_rows:
            term = _Term(rows, flows.get(int(rows.rows[0])), steps[rows.rows], self._rows, self._columns)
            self._terms.append(term)
            self._rows, self._columns = self._rows + term.added_rows.size, self._columns + term.weights.size
        self.steps = 1 + max(int(term.steps.max()) for term in self._terms)

        self._entry_row = np.arange(len(program.row_lower)).repeat(np.diff(program.row_start))
        places = [(self._entry_row, program.entry_column), *(place for term in self._terms for place in term.places())]
        keys = np.concatenate([(row * np.int64(self._columns) + column).ravel() for row, column in places])
        keys, self._entry_of = np.unique(keys, return_inverse=True)
        self._row_start = np.searchsorted(keys, np.arange(self._rows + 1) * self._columns).astype(np.int32)
        self._entry_column = (keys % self._columns).astype(np.int32)

        integers = program.integer.nonzero()[0]
        steps = _steps_of(program.column_groups, "columns", len(program.gain))[integers] if len(integers) else integers
        order = steps.argsort(kind="stable")
        self._integers, self._integer_steps = integers[order].astype(np.int32), steps[order]

    def settle(self, start: Start) -> Start:
        """A better start, from one LP with every integer relaxed."""
        return self._as_start(self._session.solve(self._held(start), self._options, self._deadline))

    def solve(self, start: Start, exact_steps: int) -> tuple[Solution, Start]:
        """A point that meets every row of the first steps, and the start for the next program.

        Later steps are approximate only where every flow could stop in them, so that no limit rests on an error.
        """
        held = self._held(start)
        integers = self._integers[self._integer_steps < exact_steps + _WHOLE_STEPS_AHEAD]
        chosen = solve_with_integers(held, integers, self._options, self._deadline, self._session)
        if chosen.duals is None:
            raise SolverError("the time limit came before the optimum of an LP")
        x = self._made_exact(chosen.values, integers, exact_steps)
        values = x[: len(self._program.gain)]
        if exact_steps < self.steps and not self._can_rest(values, exact_steps):
            return self.solve(self._as_start(chosen), self.steps)
        objective = float(self._program.gain @ values + self._program.offset)
        found = Solution("locally_optimal", objective, None, values, None, "highs", "highspy")
        return found, self._as_start(chosen)._replace(values=values)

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

    def _made_exact(self, x: Floats, integers: Indices, exact_steps: int) -> Floats:
        whole, radius = x[integers].round() + 0.0, np.inf
        for _ in range(_MOST_NEWTON_STEPS):
            misses = self._misses(x, exact_steps)
            if all((miss <= _TOLERANCE).all() for miss in misses):
                return x
            for term in self._terms:
                term.touch(x, term.steps < exact_steps)
            linear = self._linear()
            linear.lower[integers] = linear.upper[integers] = whole
            needed = max(term.flow_to_mend(miss) for term, miss in zip(self._terms, misses, strict=True))
            x, radius = self._newton_step(linear, x, min(_REACH * needed, radius / 2) + 1e-6)
        raise SolverError("Newton's method did not settle")

    def _newton_step(self, linear: Program, x: Floats, radius: float) -> tuple[Floats, float]:
        """The optimum with the exact flows near `x`, or further off if none is near."""
        flows = np.concatenate([np.zeros(0, np.intp), *(term.touched_flows() for term in self._terms)])
        for reach in (radius, 10 * radius, 1000 * radius):
            lower, upper = linear.lower.copy(), linear.upper.copy()
            lower[flows] = np.maximum(lower[flows], x[flows] - reach)
            upper[flows] = np.minimum(upper[flows], x[flows] + reach)
            try:
                near = replace(linear, lower=lower, upper=upper)
                return self._session.solve(near, self._options, self._deadline).values, reach
            except Infeasible:
                continue
        raise Infeasible

    def _misses(self, x: Floats, exact_steps: int) -> list[Floats]:
        """By how much each nonlinear row of the exact steps is broken."""
        program, misses = self._program, []
        linear = np.bincount(self._entry_row, program.entry_value * x[program.entry_column], len(program.row_lower))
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
        for term in self._terms:
            if term.flow is None:
                low[term.rows], high[term.rows] = -np.inf, np.inf
                continue
            is_exact = term.steps < exact_steps
            lower[term.flow.columns] = upper[term.flow.columns] = is_exact * x[term.flow.columns]
            values = term.differences.values(x)
            low[term.rows] -= is_exact * (values + 2 * _TOLERANCE)
            high[term.rows] -= is_exact * (values - 2 * _TOLERANCE)
        resting = replace(program, gain=0 * program.gain, integer=np.zeros_like(program.integer))
        try:
            resting = replace(resting, lower=lower, upper=upper, row_lower=low, row_upper=high)
            self._rest_session.solve(resting, self._options, self._deadline)
        except Infeasible:
            return False
        return True


class _Term:
    """One nonlinear term, drawn in each row as a tangent or with its head held.

    Held, it is a line through zero, or where it is curved a mix of zero and samples. What it would gain from the head
    goes into the objective, at its row's dual.
    """

    def __init__(self, term: NonlinearRows, flow: Flow | None, steps: Any, first_row: int, first_column: int) -> None:
        self.rows, self.flow, self.steps, self.differences = term.rows, flow, steps, Differences(term)
        count, sums = len(self.rows), []
        if flow is not None:
            position = self.differences.position_of(flow.columns)
            if position is None or (flow.is_curved and not np.isfinite(flow.most)):
                raise SolverError("a flow cannot be sampled")
            self._flow_at = position
            self._units_at = None if flow.units_on is None else self.differences.position_of(flow.units_on)
            if flow.is_curved:
                flows, units = _samples(flow)
                sums = [np.ones_like(flows), flows, *([] if flow.units_on is None else [units])]
        # The weights add up to at most one, their flows to the flow, and their units to the units that are on.
        self._amounts = np.array(sums).reshape(len(sums), -1 if sums else 0, 1)
        self.added_rows = first_row + np.arange(len(sums) * count).reshape(-1, count)
        self.weights = first_column + np.arange(self._amounts.shape[1] * count).reshape(-1, count)

    def places(self) -> list[tuple[Any, Any]]:
        """The rows and columns of `entries`."""
        places: list[tuple[Any, Any]] = [(self.rows, self.differences.columns)]
        if self.flow is not None and self.flow.is_curved:
            totals = np.array([self.flow.columns, self.flow.units_on][: len(self.added_rows) - 1])
            places += [(self.rows, self.weights), (self.added_rows[:, None], self.weights)]
            places += [(self.added_rows[1:], totals)]
        return places

    def entries(self) -> list[Floats]:
        if not self.weights.size:
            return [self._slopes]
        return [self._slopes, self._samples, self._amounts.repeat(len(self.rows)), -np.ones(self.added_rows[1:].shape)]

    def hold(self, x: Floats, duals: Floats) -> None:
        values, slopes = self.differences.tangents(x)
        self._is_tangent = np.full(len(self.rows), self.flow is None)
        if self.flow is None:
            self._slopes, self._worth = slopes, np.zeros_like(slopes)
            self._intercepts = values - (slopes * x[self.differences.columns]).sum(axis=0)
            return
        self._slopes, self._intercepts = np.zeros_like(slopes), np.zeros_like(values)
        self._worth = -duals[self.rows] * slopes
        self._worth[self._flow_at] = 0
        if not self.flow.is_curved:
            self._slopes[self._flow_at] = slopes[self._flow_at]
            return
        samples = {self._flow_at: self._amounts[1]}
        if self._units_at is not None:
            self._worth[self._units_at], samples[self._units_at] = 0, self._amounts[2]
        self._samples = np.broadcast_to(self.differences.sampled(x, samples), self.weights.shape)

    def touch(self, x: Floats, where: Mask) -> None:
        """Draw some rows as their tangents at `x`."""
        values, slopes = self.differences.tangents(x)
        intercepts = values - (slopes * x[self.differences.columns]).sum(axis=0)
        self._slopes, self._worth = np.where(where, slopes, self._slopes), np.where(where, 0.0, self._worth)
        self._intercepts, self._is_tangent = np.where(where, intercepts, self._intercepts), self._is_tangent | where

    def complete(self, linear: Program) -> None:
        """Write its gains, bounds and sides."""
        linear.gain += np.bincount(self.differences.columns.ravel(), self._worth.ravel(), len(linear.gain))
        linear.row_lower[self.rows] -= self._intercepts
        linear.row_upper[self.rows] -= self._intercepts
        if self.weights.size:
            room = np.where(self._is_tangent, np.inf, 0.0)
            linear.upper[self.weights] = ~self._is_tangent
            linear.row_lower[self.added_rows[0]], linear.row_upper[self.added_rows[0]] = -np.inf, 1.0
            linear.row_lower[self.added_rows[1:]], linear.row_upper[self.added_rows[1:]] = -room, room

    def touched_flows(self) -> Any:
        return np.zeros(0, np.intp) if self.flow is None else self.flow.columns[self._is_tangent]

    def flow_to_mend(self, misses: Floats) -> float:
        """How far a flow must move to make up for the worst miss."""
        if self.flow is None:
            return 0.0
        return float((misses / np.maximum(abs(self._slopes[self._flow_at]), 1e-6)).max())


def _samples(flow: Flow) -> tuple[Floats, Floats]:
    """Flows, and the units that carry each."""
    if flow.units_on is None:
        return flow.units * flow.most * np.arange(1, _FLOW_SAMPLES + 1) / _FLOW_SAMPLES, np.zeros(0)
    levels = min(flow.units, _UNIT_SAMPLES)
    units = 1 + (np.arange(levels) * (flow.units - 1) / max(levels - 1, 1)).round()
    per_unit = flow.least + (flow.most - flow.least) * np.arange(_FLOW_SAMPLES + 1) / _FLOW_SAMPLES
    return np.outer(units, per_unit).ravel(), units.repeat(len(per_unit))


def _steps_of(groups: list[Any], span: str, count: int) -> NDArray[np.intp]:
    """What has no step of its own counts as the first."""
    steps = np.zeros(count, np.intp)
    for group in groups:
        if group.index is not None:
            steps[getattr(group, span)] = group.index
    return steps


def _padded(values: Floats, length: int) -> Floats:
    padded = np.zeros(length)
    padded[: len(values)] = values
    return padded
