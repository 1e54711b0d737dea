"""The part of an objective that no schedule can change: the final value of what the stores start with."""

from collections.abc import Callable, Sequence

import numpy as np

from hydromod.components.water.store import Store
from hydromod.core import Case, Columns, ScheduleView
from hydromod.core.sizing import largest
from hydromod.rules import EndValue


def end_values(case: Case) -> list[EndValue]:
    return [rule for rule in case.rules.values() if isinstance(rule, EndValue)]


def valued_stores(case: Case) -> list[Store]:
    """Those with a final value of their own, or in a cut."""
    in_cuts = {store.name for rule in end_values(case) for store in rule.stores(case)}
    stores = (part for part in case.components.values() if isinstance(part, Store))
    return [store for store in stores if store.field("final_value_per") or store.name in in_cuts]


def _value(case: Case, content_of: Callable[[Store], float]) -> float:
    case = case.futures[0]  # in which cuts have taken the place of final values
    stores = valued_stores(case)
    contents = {store.name: content_of(store) for store in stores}
    return sum(store.final_value(contents[store.name]) for store in stores) + sum(
        it.at(contents) for it in end_values(case)
    )


def initial_value(case: Case, schedules: Sequence[Columns]) -> float:
    def of(columns: Columns) -> float:
        return _value(case, lambda store: store.start(ScheduleView(case, columns, store)))

    return float(np.dot(case.risk.weights, [of(columns) for columns in schedules]))


def expected_initial_value(case: Case) -> float:
    """Before there is a schedule. A cyclic store has yet to choose its content, and its final value draws it up."""
    return _value(case, lambda it: float(np.min(largest(it.field("max")))) if it.cyclic else it.initial)
