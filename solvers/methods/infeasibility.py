"""Why a program has no optimum: the least breach that makes it feasible, or the direction in which it is unbounded."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydromod.solvers.program import Floats, Options, Program, endless_directions
from hydromod.solvers.selection import solve


class Breach(NamedTuple):
    """The prices say what would shrink the breach if it were eased. They are zero where the solver gives none."""

    amounts: Floats  # by row: what its body lacks, or less than zero for what it has too much
    row_prices: Floats
    column_prices: Floats
    is_least: bool
    at_upper: NDArray[np.bool_]  # by column: whether it stands at its upper bound


def least_breach(program: Program, lower_costs: Floats, upper_costs: Floats, options: Options) -> Breach:
    """Each row may break its lower and its upper side at a cost per unit, or not at all where that cost is 0."""
    from hydromod.solvers.compile.linearisation import matrix_of, with_slacks  # which loads scipy

    lows = np.flatnonzero((lower_costs > 0) & np.isfinite(program.row_lower))
    highs = np.flatnonzero((upper_costs > 0) & np.isfinite(program.row_upper))
    columns, row_count = len(program.gain), len(program.row_lower)
    aimless = replace(program, gain=np.zeros(columns), offset=0.0, nonlinear_gain=None)
    solution = solve(with_slacks(aimless, lows, highs, -np.append(lower_costs[lows], upper_costs[highs])), options)
    x, lacking, beyond = np.split(solution.values, [columns, columns + len(lows)])
    amounts = np.zeros(row_count)
    amounts[lows] += lacking
    amounts[highs] -= beyond
    duals = np.zeros(row_count) if solution.duals is None else solution.duals
    return Breach(
        amounts, duals, duals @ matrix_of(program), solution.status == "optimal", np.isclose(x, program.upper)
    )


def endless_direction(program: Program, options: Options) -> Floats:
    """A change of the variables that keeps every linear row and always gains. All zero if there is none."""
    toll = 1e-9 * abs(program.gain).max(initial=0) + 2e-7  # so that what gains nothing stays out of it
    cone = replace(endless_directions(program), gain=program.gain - toll * np.isfinite(program.lower))
    return solve(cone, options).values
