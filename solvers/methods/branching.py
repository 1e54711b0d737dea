"""Branch and bound over a few integers in a kept LP, which is over before HiGHS's own search would have begun."""

from dataclasses import replace

import numpy as np

from hydromod.solvers.backends.highs import Session, solve_linear
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Indices, Infeasible, Options, Program, Solution

_MOST_LPS, _MOST_NODES = 60, 50
_WHOLE = 1e-9


def solve_with_integers(
    relaxed: Program, integers: Indices, options: Options, deadline: Deadline, session: Session
) -> Solution:
    """The best point of an LP in which these columns are whole numbers. It branches on them in their order."""
    best: Solution | None = None
    nodes = [(np.inf, relaxed)]
    for _ in range(_MOST_LPS):
        enough = -np.inf if best is None else best.objective + 1e-9 * abs(best.objective)
        if not (nodes := [node for node in nodes if node[0] > enough]):
            break
        program = nodes.pop()[1]
        try:
            found = session.solve(program, options, deadline)
        except Infeasible:
            continue
        if found.objective <= enough:
            continue
        values = found.values[integers]
        if not len(fractional := integers[abs(values - values.round()) > _WHOLE]):
            best = found
            continue
        column, lower, upper = fractional[0], program.lower.copy(), program.upper.copy()
        lower[column], upper[column] = np.ceil(found.values[column]), np.floor(found.values[column])
        # Up is tried first: a unit at part load is mostly just on.
        nodes += [(found.objective, replace(program, upper=upper)), (found.objective, replace(program, lower=lower))]
    if best is not None and not nodes:
        return best
    if not nodes:
        raise Infeasible
    is_integer = np.zeros_like(relaxed.integer)
    is_integer[integers] = True
    start = None if best is None else best.values
    return solve_linear(replace(relaxed, integer=is_integer), options, deadline, start=start, most_nodes=_MOST_NODES)
