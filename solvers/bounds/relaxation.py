"""A nonlinear program as a linear one with more columns, some of which follow others by a nonlinear law."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hydromod.solvers.bounds.terms import Term
from hydromod.solvers.compile.linearisation import matrix_of, picking, with_columns, with_rows
from hydromod.solvers.program import Floats, Program

Columns = NDArray[np.intp]


@dataclass
class Relaxation:
    linear: Program
    terms: list[Term]  # each after those that give its arguments
    own_count: int  # how many columns, the first ones, are the nonlinear program's

    def lifted(self, values: Floats) -> Floats:
        """A point of the nonlinear program, with the columns that follow from it."""
        x = np.zeros(len(self.linear.gain))
        x[: self.own_count] = values[: self.own_count]
        for source in self._sources:
            if isinstance(source, Term):
                x[source.columns[:, 0]] = source.law.of(*x[source.columns[:, 1:]].T)
            else:
                columns, factors, constants = source
                x[columns] = factors @ x + constants
        return np.nan_to_num(x)

    def excess(self, x: Floats) -> float:
        """How far a lifted point breaks a row, as a share of the row's terms. A row with a choice left is skipped."""
        is_free = self.linear.lower < self.linear.upper
        is_free[: self.own_count] = False
        for source in self._sources:
            is_free[source.columns[:, 0] if isinstance(source, Term) else source[0]] = False
        matrix = matrix_of(self.linear)
        activity, size = matrix @ x, 1 + abs(matrix) @ abs(x)
        broken = np.maximum(activity - self.linear.row_upper, self.linear.row_lower - activity) / size
        return float(broken[abs(matrix) @ is_free == 0].max(initial=0.0))

    def at_sources(self, blame: Floats) -> Floats:
        """With the amount on each added column handed down to the program's own columns that it follows from."""
        blame = blame.copy()
        for source in reversed(self._sources):
            if isinstance(source, Term):
                columns = source.columns[:, 0]
                np.add.at(blame, source.columns[:, source.law.splits], blame[columns, None])
            else:
                columns = source[0]
                blame += (source[1] != 0).T @ blame[columns]
            blame[columns] = 0
        return blame

    def steps_of_columns(self, own_steps: Columns) -> Columns:
        """An added column is in the last step of those that it follows from."""
        steps = np.pad(own_steps, (0, len(self.linear.gain) - self.own_count))
        for source in self._sources:
            if isinstance(source, Term):
                steps[source.columns[:, 0]] = steps[source.columns[:, 1:]].max(axis=1)
            elif len(source[0]):
                steps[source[0]] = (source[1] != 0).multiply(steps).max(axis=1).toarray().ravel()
        return steps

    @cached_property
    def _sources(self) -> list[Term | tuple[Columns, sparse.csr_array, Floats]]:
        return list(self._in_order())

    def _in_order(self) -> Iterator[Term | tuple[Columns, sparse.csr_array, Floats]]:
        """What gives each added column: a term, or an equation in which it is the last that is not known."""
        linear, waiting = self.linear, [term for term in self.terms if not term.law.is_extra]
        is_equation = linear.row_lower == linear.row_upper
        equations, sides = matrix_of(linear)[is_equation], linear.row_lower[is_equation]
        is_open, is_result = linear.lower < linear.upper, np.zeros(len(linear.gain), bool)
        is_open[: self.own_count] = False
        for term in self.terms:
            is_result[term.columns[:, 0]] = True
        open_count = np.inf
        while open_count > (open_count := is_open.sum()):
            open_part = equations.multiply(is_open).tocsr()
            open_part.eliminate_zeros()
            rows = np.flatnonzero(np.diff(open_part.indptr) == 1)
            rows = rows[~is_result[open_part.indices[open_part.indptr[rows]]]]
            columns, first = np.unique(open_part.indices[open_part.indptr[rows]], return_index=True)
            rows = rows[first]
            own = open_part.data[open_part.indptr[rows]]
            yield columns, sparse.diags_array(1 / own) @ (open_part[rows] - equations[rows]), sides[rows] / own
            is_open[columns], later = False, []
            for law, members in waiting:
                if (is_ready := ~is_open[members[:, 1:]].any(axis=1)).any():
                    yield Term(law, members[is_ready])
                    is_open[members[is_ready, 0]] = False
                later += [] if is_ready.all() else [Term(law, members[~is_ready])]
            waiting = later


def joined(first: Relaxation, second: Relaxation, same: Columns) -> Relaxation:
    """The rows and terms of both, with the first's objective. `same` is the first's column for each second's, or −1."""
    places, count = np.pad(same, (0, len(second.linear.gain) - len(same)), constant_values=-1), len(first.linear.gain)
    added = int((places < 0).sum())
    places[places < 0] = count + np.arange(added)
    linear = with_columns(first.linear, added, lower=-np.inf)
    linear.lower[places] = np.maximum(linear.lower[places], second.linear.lower)
    linear.upper[places] = np.minimum(linear.upper[places], second.linear.upper)
    linear.integer[places] |= second.linear.integer
    rows = matrix_of(second.linear) @ picking(places, count + added)
    linear = with_rows(linear, rows, second.linear.row_lower, second.linear.row_upper)
    terms = [Term(law, places[columns]) for law, columns in second.terms]
    return Relaxation(
        replace(linear, guess=None, row_groups=[], column_groups=[]), terms + first.terms, first.own_count
    )
