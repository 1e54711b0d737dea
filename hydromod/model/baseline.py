"""The part of an objective that no schedule can change: the final value of what the stores start with."""

from collections.abc import Sequence

import numpy as np

from hydromod.components.water.store import Store
from hydromod.core import Case, Columns, ScheduleView
from hydromod.core.sizing import largest


def valued_stores(case: Case) -> list[Store]:
    return [part for part in case.components.values() if isinstance(part, Store) and part.field("final_value_per")]


def initial_value(case: Case, schedules: Sequence[Columns]) -> float:
    if not (stores := valued_stores(case)):
        return 0.0
    by_scenario = [
        sum(store.final_value(store.start(ScheduleView(case, columns, store))) for store in stores)
        for columns in schedules
    ]
    return float(np.dot(case.risk.weights, by_scenario))


def expected_initial_value(case: Case) -> float:
    """Before there is a schedule. A cyclic store has yet to choose its content, and its final value draws it up."""
    return sum(
        store.final_value(float(np.min(largest(store.field("max")))) if store.cyclic else store.initial)
        for store in valued_stores(case.futures[0])
    )
