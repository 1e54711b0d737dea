"""A MILP that is too large to search, cut down to the integers that its LP leaves most in doubt."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hydromod.errors import SolverError
from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.compile.linearisation import matrix_of
from hydromod.solvers.deadline import Deadline, OutOfTime
from hydromod.solvers.program import Floats, Infeasible, Options, Program, Solution, without_integers

_NODES = 200
_LEAST_GAP = 5e-3  # of a search near the LP, whose best point is mostly far nearer than its bound shows
_NOTICEABLE, _FAR_OFF = 0.015, 0.1  # of the objective
_SMALL = 4000  # columns


def solve_relaxed(linear: Program, deadline: Deadline, session: Session) -> Solution:
    return solve_linear(without_integers(linear), Options(), deadline, session)


def narrowed(linear: Program, values: Floats) -> Program:
    """Each integer stays beside its value in the LP."""
    lower = np.where(linear.integer, np.floor(values + 1e-6), linear.lower)
    return replace(linear, lower=lower, upper=np.where(linear.integer, np.ceil(values - 1e-6), linear.upper))


def search_near_the_lp(linear: Program, options: Options, deadline: Deadline, session: Session) -> Solution:
    """Most units are plainly on or off in the LP. Search the others, and all only if that ends badly.

    HiGHS finds its best points before it branches, so each search ends there unless it has found none.
    """
    relaxed = solve_relaxed(linear, deadline, session)
    if relaxed.bound is None:
        raise OutOfTime
    rough, best = replace(options, gap=max(options.gap, _LEAST_GAP)), None
    with suppress(Infeasible, SolverError):
        best = solve_linear(_near(linear, relaxed.values), rough, deadline, most_nodes=1)
    if best is None:
        best = solve_linear(linear, rough, deadline)
    elif _is_worth_widening(linear, best, relaxed):
        with suppress(Infeasible, SolverError):
            wider = solve_linear(linear, rough, deadline, start=best.values, most_nodes=1)
            best = max(best, wider, key=lambda found: found.objective)
    status: Any = "feasible" if deadline.passed else "locally_optimal"
    return replace(best, bound=max(relaxed.bound, best.objective), status=status)


def _is_worth_widening(linear: Program, found: Solution, relaxed: Solution) -> bool:
    """A large program's wider search takes long, and seldom gains unless a penalty is paid or the LP is far off."""
    shortfall, scale = relaxed.objective - found.objective, abs(found.objective)
    extra_cost = float(np.minimum(linear.gain, 0) @ (relaxed.values - found.values))
    is_likely = len(linear.gain) <= _SMALL or extra_cost > _NOTICEABLE * scale
    return shortfall > (_NOTICEABLE if is_likely else _FAR_OFF) * scale


def _near(linear: Program, values: Floats) -> Program:
    """Each integer stays within the values that the LP gives it and its neighbours, so a start may move by a step."""
    narrow = narrowed(linear, values)
    for columns in (group.columns for group in linear.column_groups if linear.integer[group.columns].any()):
        lower, upper = (sliding_window_view(np.pad(it[columns], 1, "edge"), 3) for it in (narrow.lower, narrow.upper))
        narrow.lower[columns] = np.maximum(lower.min(axis=1), linear.lower[columns])
        narrow.upper[columns] = np.minimum(upper.max(axis=1), linear.upper[columns])
    return narrow


def dive(linear: Program, options: Options, deadline: Deadline, session: Session) -> Solution:
    """Round the surest integers and solve the LP again, until none is open. HiGHS searches any that will not round."""
    found, fewest = solve_relaxed(linear, deadline, session), 0
    while True:
        linear = narrowed(linear, found.values)
        fractional = np.flatnonzero(linear.integer & (linear.lower < linear.upper))
        if not len(fractional):
            return replace(found, values=np.where(linear.integer, linear.lower, found.values))
        fewest = fewest or len(fractional) // 25  # or else half the LPs would go to the last few
        for columns, whole in _roundings(linear, found.values, fractional, fewest):
            lower, upper = linear.lower.copy(), linear.upper.copy()
            lower[columns] = upper[columns] = whole
            fixed = replace(linear, lower=lower, upper=upper)
            try:
                found = solve_relaxed(fixed, deadline, session)
            except (Infeasible, SolverError):  # HiGHS may give up on an LP that is only just infeasible
                if deadline.passed:
                    raise OutOfTime from None
            else:
                linear = fixed
                break
        else:
            return solve_linear(linear, options, deadline, most_nodes=_NODES)


def _roundings(
    linear: Program, values: Floats, fractional: NDArray[np.intp], fewest: int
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
    for count in (max(-(-len(surest) // 3), fewest), -(-len(surest) // 10)):
        yield surest[:count], values[surest[:count]].round()
        yield surest[:count], np.floor(values[surest[:count]])
    yield surest[:1], np.ceil(values[surest[:1]])
