"""The part of an objective that no schedule can change: the final value of what the stores start with."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hydromod.core import Case, Columns
from hydromod.core.state import State


def _value(case: Case, level_of: Callable[[State], float]) -> float:
    case = case.futures[0]  # in which cuts have taken the place of final values
    levels = {name: level_of(state) for name, state in case.valued_states.items()}
    parts: Any = case.parts
    own = (parts[name].final_value(level) for name, level in levels.items() if hasattr(parts.get(name), "final_value"))
    in_cuts = {name for rule in case.rules.values() for name in rule.valued_names}
    users = (case.states[name].own_final_value * level for name, level in levels.items() if name not in in_cuts)
    return sum(own) + sum(users) + sum(parts[name].at(levels) for name, rule in case.rules.items() if rule.valued_names)


def initial_value(case: Case, schedules: Sequence[Columns]) -> float:
    def of(columns: Columns) -> float:
        return _value(case, lambda state: state.start(columns))

    return float(np.dot(case.risk.weights, [of(columns) for columns in schedules]))


def expected_initial_value(case: Case) -> float:
    """Before there is a schedule. A cyclic store has yet to choose its content, and its final value draws it up."""
    return _value(case, lambda state: float(np.min(state.most)) if state.is_cyclic else state.initial)
