"""A nonlinear term as rows and columns of an LP whose pattern stays the same, wherever the term is drawn.

`fixed_head` holds the head for any program, and finds the flows by trial. Setting that up takes longer than all of a
backtest's step does here, where the model names the flows.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.errors import SolverError
from hydromod.solvers.compile.differences import Differences
from hydromod.solvers.program import Floats, Indices, NonlinearRows, Program

FLOW_SAMPLES, UNIT_SAMPLES = 8, 6


class Flow(NamedTuple):
    """The factor `q` of a term `q·f(q, y)` that has a row in each step."""

    columns: Indices
    is_curved: bool  # whether `f` depends on `q`
    least: float  # of one unit that is on
    most: float
    units: int
    units_on: Indices | None
    shared: Sequence[tuple[Indices, float]] = ()  # other flows in `y` that `q` is part of, each with its sign


class HeldTerm:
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
        self._amounts = np.array(sums).reshape(len(sums), -1 if sums else 0, 1).repeat(count, axis=2)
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
        return [self._slopes, self._samples, self._amounts, -np.ones(self.added_rows[1:].shape)]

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
        # It is exact at `x`, so that a plan that left just enough water for a unit's minimum stays feasible.
        flow, flows = self.flow, x[self.flow.columns]
        if not flow.is_curved:
            self._slopes[self._flow_at] = np.divide(values, flows, out=slopes[self._flow_at], where=flows > 1e-6)
            return
        if flow.units_on is None:
            self._amounts[1, 0] = np.clip(flows, 0, flow.units * flow.most)
        else:
            self._amounts[2, 0] = units = np.maximum(np.ceil(x[flow.units_on] - 1e-6), 1)
            self._amounts[1, 0] = np.clip(flows, units * flow.least, units * flow.most)
        samples = {self._flow_at: self._amounts[1]}
        if self._units_at is not None:
            self._worth[self._units_at], samples[self._units_at] = 0, self._amounts[2]
        for columns, sign in self.flow.shared:
            if (position := self.differences.position_of(columns)) is not None:
                samples[position] = x[columns] + sign * (self._amounts[1] - flows)
                self._worth[self._flow_at] -= sign * self._worth[position]  # the samples hold its own share of the loss
        self._samples = self.differences.sampled(x, samples)

    def touch(self, x: Floats, where: NDArray[np.bool_]) -> None:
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
    """Flows, and the units that carry each. The first is a place for those of the last plan."""
    if flow.units_on is None:
        return flow.units * flow.most * np.arange(FLOW_SAMPLES + 1) / FLOW_SAMPLES, np.zeros(0)
    levels = min(flow.units, UNIT_SAMPLES)
    units = 1 + (np.arange(levels) * (flow.units - 1) / max(levels - 1, 1)).round()
    per_unit = flow.least + (flow.most - flow.least) * np.arange(FLOW_SAMPLES + 1) / FLOW_SAMPLES
    return np.append(0.0, np.outer(units, per_unit)), np.append(0.0, units.repeat(len(per_unit)))
