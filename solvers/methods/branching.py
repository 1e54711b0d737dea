"""Branch and bound over a few integers in a kept LP, which is over before HiGHS's own search would have begun."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Indices, Infeasible, Options, Program, Solution

_SPARE_NODES = 30  # beyond one for each integer
_MOST_HIGHS_NODES = 20
_NEAR_ENOUGH = 10  # times the gap, once the nodes are spent. The LP is itself only near the true program
_WHOLE = _ROUNDING = 1e-9


class _Node(NamedTuple):
    bound: float
    program: Program
    solution: Solution | None = None  # once it is solved


class Branching:
    """It branches on integers in the order in which they are given. Raises `Infeasible` if it finds no point."""

    def __init__(self, relaxed: Program, options: Options, deadline: Deadline, session: Session) -> None:
        self._relaxed, self._options, self._deadline, self._session = relaxed, options, deadline, session
        self.was_cut_short = False  # by the time limit

    def solve(self, decisive: Indices, others: Indices) -> Solution:
        """The best whole numbers for `decisive` with the `others` relaxed, and then any good ones for those."""
        best, left = self._search(_Node(np.inf, self._relaxed), decisive, dives=False)
        if best is None and not left:
            raise Infeasible
        if best is not None:
            shortfall = max((node.bound for node in left), default=best.bound) - best.bound
            if shortfall <= _NEAR_ENOUGH * self._options.gap * abs(best.bound):
                leaf, _ = self._search(best, np.concatenate((decisive, others)), dives=True)
                if leaf is not None and leaf.solution is not None:
                    return leaf.solution
        is_integer = np.zeros_like(self._relaxed.integer)
        is_integer[decisive] = is_integer[others] = True
        start = best.solution.values if best and best.solution and not len(others) else None
        mixed = replace(self._relaxed, integer=is_integer)
        deadline = self._deadline.share(0.5)  # the caller has LPs still to solve
        found = solve_linear(mixed, self._options, deadline, start=start, most_nodes=_MOST_HIGHS_NODES)
        self.was_cut_short = deadline.passed
        return found

    def _search(self, root: _Node, integers: Indices, dives: bool) -> tuple[_Node | None, list[_Node]]:
        """Depth first: the best leaf, and the nodes that are left. A dive stops at the first leaf."""
        best, nodes = None, [root]
        for _ in range(len(integers) + _SPARE_NODES):
            node = nodes.pop()
            node = node if node.solution else self._solved(node.program)
            if node.solution is not None and (best is None or node.bound > best.bound):
                x = np.clip(node.solution.values, node.program.lower, node.program.upper)  # as HiGHS is lenient
                if len(fractional := integers[abs(x[integers] - x[integers].round()) > _WHOLE]):
                    nodes += self._branches(node, x, fractional[0])
                else:
                    best = node
            if best is not None:
                nodes = [] if dives else [each for each in nodes if not _is_as_good(best, each)]
            if not nodes:
                break
        return best, nodes

    def _branches(self, node: _Node, x: Floats, column: int) -> list[_Node]:
        """The more promising comes last."""
        program = node.program
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[column], upper[column] = np.ceil(x[column]), np.floor(x[column])
        up, down = replace(program, lower=lower), replace(program, upper=upper)
        if _is_as_good(above := self._solved(up), node):  # a unit at part load is mostly just on, at no cost
            return [_Node(node.bound, down), above]
        return sorted((side for side in (self._solved(down), above) if side.solution), key=lambda side: side.bound)

    def _solved(self, program: Program) -> _Node:
        with suppress(Infeasible):
            found = self._session.solve(program, self._options, self._deadline)
            return _Node(found.objective, program, found)
        return _Node(-np.inf, program)


def _is_as_good(node: _Node, other: _Node) -> bool:
    return node.bound >= other.bound - _ROUNDING * abs(other.bound)
