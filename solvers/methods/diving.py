"""A MILP that is too large to search, cut down to the integers that its LP leaves most in doubt."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.compile.linearisation import matrix_of
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution


def solve_relaxed(linear: Program, deadline: Deadline, session: Session) -> Solution:
    return solve_linear(replace(linear, integer=np.zeros_like(linear.integer)), Options(), deadline, session)


def narrowed(linear: Program, deadline: Deadline, session: Session, dive: bool) -> Program:
    """Each integer stays beside its value in the LP. A dive rounds the surest and solves again, until none is open."""
    values = solve_relaxed(linear, deadline, session).values
    while True:
        lower = np.where(linear.integer, np.floor(values + 1e-6), linear.lower)
        linear = replace(linear, lower=lower, upper=np.where(linear.integer, np.ceil(values - 1e-6), linear.upper))
        if not dive or not len(fractional := np.flatnonzero(linear.integer & (linear.lower < linear.upper))):
            return linear
        for columns, whole in _roundings(linear, values, fractional):
            lower, upper = linear.lower.copy(), linear.upper.copy()
            lower[columns] = upper[columns] = whole
            with suppress(Infeasible):
                values = solve_relaxed(fixed := replace(linear, lower=lower, upper=upper), deadline, session).values
                linear = fixed
                break
        else:
            return linear


def _roundings(
    linear: Program, values: Floats, fractional: NDArray[np.intp]
) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """Those that break no row, such as of a binary that only marks a level. Then ever fewer of the nearest whole."""
    matrix = matrix_of(linear)
    activity, entries = matrix @ values, matrix[:, fractional].tocoo()
    for whole in (np.ceil(values[fractional]), np.floor(values[fractional])):
        moved = activity[entries.row] + entries.data * (whole - values[fractional])[entries.col]
        breaks = (moved > linear.row_upper[entries.row] + 1e-7) | (moved < linear.row_lower[entries.row] - 1e-7)
        if (is_free := (np.bincount(entries.col, breaks, len(fractional)) == 0) & (linear.gain[fractional] == 0)).any():
            yield fractional[is_free], whole[is_free]
    surest = fractional[np.argsort(abs(values - values.round())[fractional])]
    for count in (-(-len(surest) // 3), -(-len(surest) // 10)):
        yield surest[:count], values[surest[:count]].round()
        yield surest[:count], np.floor(values[surest[:count]])
    yield surest[:1], np.ceil(values[surest[:1]])
