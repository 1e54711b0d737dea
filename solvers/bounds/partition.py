"""A piecewise relaxation. Binaries choose a cell of a variable's range, and the terms that it enters get that cell's
planes, on a copy of their columns that is zero in every other cell (Balas 1985).
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy import sparse

from hydromod.solvers.bounds.cuts import cuts_all_round
from hydromod.solvers.bounds.ranges import padded
from hydromod.solvers.bounds.search import origin_of
from hydromod.solvers.bounds.terms import CurveOf, Law, Term
from hydromod.solvers.compile.linearisation import with_columns, with_rows
from hydromod.solvers.program import Floats, Program

_SAMPLES = 5
_MOST_AT_ONCE = 40


class Partition:
    def __init__(self, terms: list[Term], column_count: int) -> None:
        self._terms = terms
        self._knots: dict[int, list[float]] = defaultdict(list)  # by column
        self._root = np.arange(column_count)  # a curve's result is cut by cutting its argument
        for law, columns in terms:
            if isinstance(law, CurveOf):
                self._root[columns[:, 0]] = self._root[columns[:, 1]]

    def refine(self, costs: list[Floats], x: Floats, program: Program) -> bool:
        """Cut at `x`, in the columns whose terms cost most. False if there is nothing left to cut."""
        blame, is_whole = np.zeros(len(self._root)), program.integer
        widths = np.maximum(program.upper - program.lower, 1e-9)
        cells = np.array([program.lower, program.upper])
        for column in self._knots:
            edges = self._edges(column, program)
            place = np.clip(np.searchsorted(edges, x[column]), 1, len(edges) - 1)
            cells[:, column] = edges[place - 1 : place + 1]
        # How deep in its cell each column lies.
        shares = np.nan_to_num(np.minimum(x - cells[0], cells[1] - x) / widths) * (cells[1] - cells[0] > 1e-5)
        for (law, columns), cost in zip(self._terms, costs, strict=True):
            roots = self._root[columns[:, law.splits]]
            np.add.at(blame, roots[np.arange(len(roots)), shares[roots].argmax(axis=1)], cost)
        blame[shares <= 1e-9] = 0
        worst = np.argsort(-blame)[:_MOST_AT_ONCE]
        worst = worst[(np.cumsum(blame[worst]) - blame[worst] < 0.8 * blame.sum()) & (blame[worst] > 0)]
        for column in worst:
            low, high = cells[:, column]
            knot = np.clip(x[column], low + 0.1 * (high - low), high - 0.1 * (high - low))
            self._knots[column].append(np.floor(knot) + 0.5 if is_whole[column] else knot)
        return bool(len(worst))

    def _edges(self, column: int, program: Program) -> Floats:
        low, high = program.lower[column], program.upper[column]
        return np.array([low, *sorted({it for it in self._knots[column] if low < it < high}), high])

    def applied(self, program: Program, points: list[Floats]) -> Program:
        """New columns come last. Each cell has planes all round its terms, and at each of `points`."""
        entered: dict[int, list[tuple[Law, list[int]]]] = defaultdict(list)
        is_cut = np.isin(self._root, list(self._knots))
        for law, columns in self._terms:
            for member in columns[is_cut[columns[:, law.splits]].any(axis=1)]:
                for root in set(self._root[member[list(law.splits)]].tolist()) & self._knots.keys():
                    entered[root].append((law, member.tolist()))
        cells = _Cells(program, points)
        for root, members in entered.items():
            if len(edges := self._edges(root, program)) > 2:
                cells.add(root, edges, members)
        return cells.program()


class _Cells:
    def __init__(self, base: Program, points: list[Floats]) -> None:
        self._base, self._points, self._column_count = base, points, len(base.gain)
        self._origin = origin_of(base)  # a copy is of the way from there
        self._binaries: list[int] = []
        self._rows: list[tuple[list[int], list[float], float, float]] = []  # columns, values and both sides

    def add(self, root: int, edges: Floats, members: list[tuple[Law, list[int]]]) -> None:
        base, count = self._base, len(edges) - 1
        members = [it for it in members if np.isfinite(base.upper[it[1]] - base.lower[it[1]]).all()]
        columns = sorted({root, *(column for _, member in members for column in member)})
        first, self._column_count = self._column_count, self._column_count + count * (len(columns) + 1)
        chosen, *copies = np.arange(first, self._column_count).reshape(-1, count)
        copy_of = dict(zip(columns, copies, strict=True))
        self._binaries += chosen.tolist()
        self._rows.append((chosen.tolist(), [1.0] * count, 1.0, 1.0))
        ranges = {column: np.tile([[base.lower[column]], [base.upper[column]]], count) for column in columns}
        ranges[root] = np.array(list(pairwise(edges))).T
        if base.integer[root]:
            ranges[root] = np.array([np.ceil(ranges[root][0]), np.floor(ranges[root][1])])
        for law, member in members:
            lower, upper = np.stack([ranges[column] for column in member], axis=2)
            low, high = law.result_range(lower, upper)
            lower[:, 0] = np.fmin(np.fmax(lower[:, 0], padded(low, -1)), upper[:, 0])
            upper[:, 0] = np.fmax(np.fmin(upper[:, 0], padded(high, 1)), lower[:, 0])
            ranges[member[0]] = np.array([lower[:, 0], upper[:, 0]])
            cuts = cuts_all_round(law, [np.tile(x[member], (count, 1)) for x in self._points], lower, upper, _SAMPLES)
            for cell, coefficients, side in zip(*cuts, strict=True):
                places = [*(copy_of[column][cell] for column in member), chosen[cell]]
                self._rows.append((places, [*coefficients, coefficients @ self._origin[member] - side], -np.inf, 0.0))
        for column, copy in copy_of.items():
            origin = self._origin[column]
            self._rows.append(([column, *copy], [1.0] + [-1.0] * count, origin, origin))
            for pair, (low, high) in zip(zip(copy, chosen, strict=True), ranges[column].T - origin, strict=True):
                low, high = (0.0 if 0 < low < 1e-6 else low), (0.0 if -1e-6 < high < 0 else high)
                self._rows += [([*pair], [1.0, -low], 0.0, np.inf), ([*pair], [1.0, -high], -np.inf, 0.0)]

    def program(self) -> Program:
        if not self._rows:
            return self._base
        program = with_columns(self._base, self._column_count - len(self._base.gain), lower=-np.inf)
        program.lower[self._binaries], program.upper[self._binaries], program.integer[self._binaries] = 0, 1, True
        columns, values, low, high = zip(*self._rows, strict=True)
        places = np.repeat(np.arange(len(low)), [len(each) for each in columns]), np.concatenate(columns)
        rows = sparse.csr_array((np.concatenate(values), places), (len(low), self._column_count))
        return with_rows(program, rows, np.array(low), np.array(high))
