"""A level that starts outside its limits returns as fast as it can."""

from collections.abc import Iterator

import numpy as np

from hydromod.core import Case
from hydromod.core.check import tolerance
from hydromod.core.state import State
from hydromod.horizon.past import open_ended
from hydromod.horizon.stage import Stage
from hydromod.horizon.targets import FINAL, Target, miss_cost
from hydromod.model.optimise import NoOptimum
from hydromod.model.successive_windows import WindowSession
from hydromod.solvers.program import Options
from hydromod.spec import Array

ROOM = 1e-3  # of how far it is outside, so that the fastest way is not the only one to the last digit


def outside_their_limits(case: Case) -> list[State]:
    def is_outside(state: State) -> bool:
        beyond = max(state.least[0] - state.initial, state.initial - state.most[0])
        return not state.is_cyclic and beyond > tolerance(0.0, state.scale, 0.0)

    return list(filter(is_outside, case.states.values()))


def on_the_way_back(stage: Stage, options: Options) -> Stage:
    """With limits that follow each such level's fastest way back, and are its own from then on."""
    if not (states := outside_their_limits(stage.case)):
        return stage
    case = stage.case
    loose = _widened(case, {state.name: np.full(case.time.steps, state.initial) for state in states})
    fastest = Stage(open_ended(loose), stage.first, tuple(_limits_as_targets(case, states)))
    try:
        (columns,) = fastest.solve(options, WindowSession(), case.time.steps).schedules
    except NoOptimum:  # for another cause, which the plan itself will name
        return stage.with_case(loose)
    ways = {}
    for state in states:
        level = columns[state.key]
        is_back = abs(level - level.clip(state.least, state.most)) <= tolerance(0.0, state.scale, 0.0) / 100
        ways[state.name] = np.where(is_back, np.nan, level + ROOM * (state.initial - level))
    return stage.with_case(_widened(case, ways))


def _limits_as_targets(case: Case, states: list[State]) -> Iterator[Target]:
    for state in states:
        cost = miss_cost(case, state, FINAL) / case.time.steps
        for step, (least, most) in enumerate(zip(state.least, state.most, strict=True)):
            if state.initial < least:
                yield Target.of(state, step, least, below=cost)
            elif state.initial > most:
                yield Target.of(state, step, most, above=cost)


def _widened(case: Case, levels: dict[str, Array]) -> Case:
    """To take in some levels by step. A limit that is no series of its part stays."""
    for name, level in levels.items():
        state = case.states[name]
        limits = zip(state.limit_fields, (np.fmin(state.least, level), np.fmax(state.most, level)), strict=True)
        fields = vars(case.parts[state.part])
        widened = {field: limit for field, limit in limits if isinstance(fields.get(field), np.ndarray)}
        case = case.with_fields(state.part, **widened)
    return case
