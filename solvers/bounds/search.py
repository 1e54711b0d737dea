"""HiGHS's search over the integers of a relaxation, for its bound."""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from hydromod.solvers.backends.highs import HighsModel
from hydromod.solvers.deadline import Deadline
from hydromod.solvers.program import Floats, Options, Program

_TRUSTED = (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt)


def search_integers(
    program: Program, start: Floats, absolute_gap: float, is_enough: Callable[[float], bool], deadline: Deadline
) -> tuple[float, Floats | None]:
    """A bound, and the best point found. `is_enough(bound)` is asked as the bound falls, and may end the search."""
    model = HighsModel(program, Options())
    highs, whole = model.highs, np.flatnonzero(program.integer[: len(start)]).astype(np.int32)
    highs.setSolution(len(whole), whole, start[whole].round())
    for name, value in (("mip_rel_gap", 0.0), ("mip_abs_gap", absolute_gap), ("mip_heuristic_effort", 0.02)):
        highs.setOptionValue(name, value)
    model.watch(highspy.cb.HighsCallbackType.kCallbackMipInterrupt, lambda it: _asked(it, is_enough))
    if model.attempt(deadline) not in _TRUSTED:
        return math.inf, None
    found = highs.getSolution()
    return highs.getInfo().mip_dual_bound, np.array(found.col_value) if found.value_valid else None


def _asked(progress: Any, is_enough: Callable[[float], bool]) -> bool:
    return math.isfinite(progress.mip_dual_bound) and is_enough(progress.mip_dual_bound)
