"""HiGHS's search over the integers of a relaxation, for its bound."""

import math
from dataclasses import replace

import numpy as np
from highspy import HighsModelStatus as Status

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.compile.linearisation import matrix_of
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Options, Program


def origin_of(program: Program) -> Floats:
    """The point of the ranges that is nearest to zero.

    Over a narrow range far from zero, as in a huge lake, HiGHS takes two planes for parallel and finds no room between.
    """
    return np.where(program.integer, 0.0, np.clip(0.0, program.lower, program.upper))


def search_integers(
    program: Program, absolute_gap: float, deadline: Deadline, most_nodes: int | None = None
) -> tuple[float, Floats | None]:
    """HiGHS's bound and best point. Only the last bound counts: its callbacks also tell those of its sub-problems.

    It gets no start. When its first LP fails it calls the program infeasible, but with a start it calls that optimal.
    """
    origin = origin_of(program)
    moved = matrix_of(program) @ origin
    shifted = replace(program, lower=program.lower - origin, upper=program.upper - origin, offset=0.0)
    shifted = replace(shifted, row_lower=program.row_lower - moved, row_upper=program.row_upper - moved)
    model = HighsModel(shifted, Options())
    highs = model.highs
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", absolute_gap)
    for heuristic in ("rins", "root_reduced_cost"):  # the bound matters more than the point
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    if most_nodes is not None:
        highs.setOptionValue("mip_max_nodes", most_nodes)
    if model.attempt(deadline) not in (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit):
        return math.inf, None
    found, bound = highs.getSolution(), highs.getInfo().mip_dual_bound + program.offset + program.gain @ origin
    return float(bound), np.array(found.col_value) + origin if found.value_valid else None
