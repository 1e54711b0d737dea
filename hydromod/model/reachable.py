"""The contents that a store can reach, which are often far fewer than its limits allow.

Every range here is wide enough for any schedule. A series that is not known yet (NaN) limits nothing.
"""

from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.core.state import State
from hydromod.spec import Array


def leading_to_the_end(case: Case, state: State) -> tuple[Array, Array]:
    """The least and the most that a level may be after each step, and still meet its later and final limits."""
    steps, (rises, falls) = case.time.steps, _most_changes(case, state)
    retained = max(state.retained_per_hour**case.time.hours, 1e-9)
    lows, highs = np.where(np.isnan(state.least), 0.0, state.least).tolist(), _or_unlimited(state.most).tolist()
    lows[-1] = max(level for level in (lows[-1], state.final, state.final_min) if level is not None)
    highs[-1] = highs[-1] if state.final is None else state.final
    for t in range(steps - 1, 0, -1):
        lows[t - 1] = max(lows[t - 1], (lows[t] - rises[t]) / retained)
        highs[t - 1] = min(highs[t - 1], (highs[t] + falls[t]) / retained)
    return np.array(lows), np.array(highs)


def reachable_m3(case: Case, lake: Any) -> tuple[float, float]:
    """No schedule leaves this range: the flows cannot get there from the start, or from there to the end."""
    if lake.cyclic:
        return lake.range_m3
    lows, highs, state = [lake.initial], [lake.initial], lake.state(case.time.steps)
    for low, high, rise, fall in zip(*leading_to_the_end(case, state), *_most_changes(case, state), strict=True):
        lows.append(max(low, lows[-1] - fall))
        highs.append(min(high, highs[-1] + rise))
    low_m3, high_m3 = float(min(lows)), float(max(highs))
    return (low_m3, high_m3) if high_m3 - low_m3 > 1e-6 * np.ptp(lake.range_m3) else lake.range_m3


def _most_changes(case: Case, state: State) -> list[list[float]]:
    """How far a level can rise, and fall, in each step."""
    changes = state.storing.most_changes(case) if state.storing else np.full((2, case.time.steps), np.inf)
    return [_or_unlimited(each).tolist() for each in changes]


def _or_unlimited(values: Array) -> Array:
    return np.where(np.isnan(values), np.inf, values)
