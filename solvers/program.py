"""A model compiled to arrays, and what solving it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.squares import Squares

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

# Takes all variables as one vector, of numpy or a CasADi column, and gives a vector of the same kind.
VectorFunction = Callable[[Any], Any]


@dataclass(slots=True)
class RowGroup:
    """The rows of one named constraint of one block."""

    block: Any
    name: str
    first_row: int
    index: Sequence[Any] | None  # each row's index, which is usually its step; None for a scalar constraint

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + (1 if self.index is None else len(self.index)))


@dataclass(slots=True)
class ColumnGroup:
    """The columns of one named variable of one block."""

    block: Any
    name: str
    first_column: int
    index: Sequence[Any] | None

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + (1 if self.index is None else len(self.index)))


class NonlinearRows(NamedTuple):
    """A nonlinear term that is added to some rows. A row is in at most one of these."""

    rows: Indices
    evaluate: VectorFunction


@dataclass
class Program:
    """Maximise `gain·x + offset + f(x)` with `row_lower ≤ A·x + g(x) ≤ row_upper` and `lower ≤ x ≤ upper`.

    `A` is stored by rows, with no repeated entry; it may hold zeros. A plant states every limit as a named row, so
    many rows have one entry: solvers fold those into bounds, and give their duals back by row.
    """

    gain: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    row_start: Indices
    entry_column: Indices
    entry_value: Floats
    row_lower: Floats
    row_upper: Floats
    nonlinear_rows: list[NonlinearRows] = field(default_factory=list)  # g
    nonlinear_gain: VectorFunction | None = None  # f
    guess: Floats | None = None  # a starting point, NaN where the model gives none
    row_groups: list[RowGroup] = field(default_factory=list)
    column_groups: list[ColumnGroup] = field(default_factory=list)
    shared_flows: Indices | None = None  # columns that add up machines' flows, and so lower the head of them all
    baseline: float = 0.0  # the part of the objective that no point can change. Gaps are relative to the rest

    @property
    def is_linear(self) -> bool:
        return not self.nonlinear_rows and self.nonlinear_gain is None

    @property
    def entry_row(self) -> NDArray[np.intp]:
        return np.arange(len(self.row_lower)).repeat(np.diff(self.row_start))

    @property
    def squares(self) -> dict[int | None, Squares]:
        """The nonlinear terms that are sums of squares, by row. The objective's has None."""
        terms = [
            (None, self.nonlinear_gain),
            *((int(rows[0]), term) for rows, term in self.nonlinear_rows if len(rows)),
        ]
        return {row: term for row, term in terms if isinstance(term, Squares)}

    @property
    def is_quadratic(self) -> bool:
        """Whether all that is nonlinear is squares of free variables, which only ever cost. That is convex."""
        squares = self.squares
        if not squares or len(squares) < len(self.nonlinear_rows) + (self.nonlinear_gain is not None):
            return False
        for row, term in squares.items():
            has_floor = row is None or self.row_lower[row] > -np.inf
            has_ceiling = row is not None and self.row_upper[row] < np.inf
            if (has_floor and (term.weights > 0).any()) or (has_ceiling and (term.weights < 0).any()):
                return False
            is_bounded = np.isfinite(self.lower[term.columns]) | np.isfinite(self.upper[term.columns])
            if (is_bounded | self.integer[term.columns]).any():
                return False
        return True

    @property
    def fits_highs(self) -> bool:
        return self.is_linear or self.is_quadratic

    @property
    def problem_class(self) -> str:
        return ("MI" if self.integer.any() else "") + ("LP" if self.is_linear else "NLP")


@dataclass(frozen=True)
class Options:
    solver: str | None = None  # None: the default for the problem class
    gap: float = 1e-4
    time_limit_s: float | None = None
    verbose: bool = False  # the solver's log goes to standard error
    prove: float | None = None  # the gap to which a nonlinear plant's bound is refined, where one is asked for
    search_share: float = 1.0  # of the time limit, after which a local search ends if it has a solution

    def after(self, began: float) -> "Options":
        """With what is left of the time limit, for work that began at this `perf_counter`."""
        left_s = self.time_limit_s and max(self.time_limit_s - (perf_counter() - began), 1e-3)
        return replace(self, time_limit_s=left_s)


@dataclass
class Solution:
    """A feasible point. `duals[row]` is what raising that row's binding side by one adds to the objective."""

    status: Literal["optimal", "locally_optimal", "feasible"]
    objective: float
    bound: float | None  # no solution is better than this; None where nothing is proved
    values: Floats
    duals: Floats | None  # with integers fixed at their values
    solver: str  # "highs", "ipopt", "highs+ipopt", "scip", or Pyomo's name
    route: str  # how it was called, such as "highspy" or "cyipopt"
    notes: list[str] = field(default_factory=list)  # what the user should be warned of


class Infeasible(Exception):
    """Proved: no point meets every row."""


class Unbounded(Exception):
    """Proved: the objective grows without limit."""


def without_integers(program: Program) -> Program:
    return replace(program, integer=np.zeros_like(program.integer))


def with_integers_fixed(program: Program, values: Floats) -> Program:
    whole = values.round() + 0.0  # no negative zeros
    lower, upper = np.where(program.integer, whole, program.lower), np.where(program.integer, whole, program.upper)
    return replace(without_integers(program), lower=lower, upper=upper)


def linear_part(program: Program) -> Program:
    """A relaxation with no objective: if it is infeasible, so is the program."""
    low, high = program.row_lower.copy(), program.row_upper.copy()
    for term in program.nonlinear_rows:
        low[term.rows], high[term.rows] = -np.inf, np.inf
    gain = np.zeros_like(program.gain)
    return replace(program, gain=gain, row_lower=low, row_upper=high, nonlinear_rows=[], nonlinear_gain=None)


def endless_directions(program: Program) -> Program:
    """An LP of the changes, up to 1 in each variable, that could go on for ever. Squares stop those that move them."""
    squares, is_free = program.squares, np.ones(len(program.gain))
    for term in squares.values():
        is_free[term.columns[term.weights != 0]] = 0.0
    linear = linear_part(replace(program, nonlinear_rows=[] if program.is_quadratic else program.nonlinear_rows))
    return replace(
        without_integers(linear),
        gain=program.gain,
        offset=0.0,
        baseline=0.0,
        lower=np.where(np.isfinite(program.lower), 0.0, -is_free),
        upper=np.where(np.isfinite(program.upper), 0.0, is_free),
        row_lower=np.where(np.isfinite(linear.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(linear.row_upper), 0.0, np.inf),
    )
