"""Keeps a stage's end where the later limits and the final levels can still be met from."""

from collections.abc import Iterable, Iterator

import numpy as np

from hydromod.core import Case
from hydromod.core.state import State
from hydromod.horizon.past import open_ended
from hydromod.horizon.stage import Stage
from hydromod.horizon.targets import FINAL, Target, miss_cost
from hydromod.model.reachable import leading_to_the_end

GUARD_HOURS, GUARD_STEPS = 24, 5  # whichever is longer
GUARD = 500.0  # in multiples of the dearest MWh, and above what a set point weighs


class Reach:
    """Each level is looked at alone, so a later stage may still have no schedule."""

    def __init__(self, whole: Case) -> None:
        states = (state for state in whole.states.values() if not state.is_cyclic)
        self.ranges = {state.name: leading_to_the_end(whole, state) for state in states}
        """The least and the most that each level may be after each step."""

    def kept(self, stage: Stage, is_firm: bool) -> Stage:
        """Unless it is firm, it is only paid for: on a forecast, the end may be out of reach."""
        case, last, targets = stage.case, stage.case.time.steps - 1, []
        for name, (lows, highs) in self.ranges.items():
            state, low, high = case.states[name], float(lows[stage.stop - 1]), float(highs[stage.stop - 1])
            if low > state.least[-1]:
                targets.append(Target.of(state, last, low, below=np.inf if is_firm else miss_cost(case, state, FINAL)))
            if is_firm and high < state.most[-1]:
                targets.append(Target.of(state, last, high, above=np.inf))
        return stage.aiming_at(targets)


def guard_final_levels(case: Case) -> Iterator[Target]:
    """Through the last day, draw a store below its final level only by what half its least inflow will bring back.

    To count on the wind for a refill would be a bet.
    """
    steps, hours = case.time.steps, case.time.hours
    for state in case.states.values():
        if state.final_level is not None:
            cost, retained = miss_cost(case, state, GUARD), max(state.retained_per_hour, 0.5) ** hours
            refill = 0.0 if state.inflow is None else max(float(state.inflow.min()), 0.0) * hours * state.scale / 2
            for left in range(1, min(max(round(GUARD_HOURS / hours), GUARD_STEPS), steps)):
                yield Target.of(state, steps - 1 - left, state.final_level / retained**left - left * refill, below=cost)


def final_targets(case: Case, states: Iterable[State], step: int, weight: float = FINAL) -> Iterator[Target]:
    """Their final levels, as what a step pays for missing."""
    for state in states:
        if state.final_level is not None:
            own = case.states[state.name]
            cost = miss_cost(case, own, weight)
            yield Target.of(own, step, state.final_level, below=cost, above=0.0 if state.final is None else cost)


def with_soft_final_levels(stage: Stage) -> Stage:
    """For when they are out of reach: get as near as can be."""
    case = stage.case
    return stage.with_case(open_ended(case)).aiming_at(final_targets(case, case.states.values(), case.time.steps - 1))
