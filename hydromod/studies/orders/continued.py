"""The plant runs on after its file's time, so the daily job looks as far ahead as a backtest would."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from hydromod.core import Case
from hydromod.core.part import series_fields
from hydromod.data.values import each_series
from hydromod.errors import Place
from hydromod.horizon.end_value import BEYOND_THE_TABLE, plan_hours
from hydromod.horizon.past import require_windows_fit
from hydromod.model.actuals import contracts
from hydromod.operation.forecasts.season import analogues
from hydromod.plant import Plant
from hydromod.plant.case_builder import comes_out_later
from hydromod.plant.outside import after_the_end
from hydromod.spec import Array


def continued(plant: Plant, case: Case, lookahead_hours: float) -> Case:
    """A plain series goes on as its data does. Beyond that it stays level if its last day was, or else it repeats."""
    require_windows_fit(case, "the daily job")
    time, plain = case.time, case.realised().scenario(0)
    steps = ceil((BEYOND_THE_TABLE * plan_hours(plain) + 3 * lookahead_hours) / time.hours)
    later, day = after_the_end(plant.parts.values(), case, steps), ceil(24 / time.hours)

    def longer(values: Array, place: Place) -> Array:
        part = case.parts[str(place[0])]
        holder, (field, *_) = part.holder_of(place[1:])
        values = np.append(values, later.get(place, np.full(steps, np.nan)))
        is_contract = place[1:] == ("bid_mw",) and part.name in contracts(plain)
        if (comes_out_later(part, place[1:]) and not is_contract) or series_fields(type(holder))[str(field)].keeps_gaps:
            return values
        known = values[: np.append(np.isnan(values), True).argmax()]
        if np.ptp(known[-day:]) == 0 or len(known) == len(values):
            return np.pad(known, (0, len(values) - len(known)), "edge")
        return np.append(known, analogues(known, len(values) - len(known), time.hours).mean(axis=0))

    def padded(filled: Any) -> Any:
        return None if filled is None else np.pad(filled, (0, steps))

    origins = tuple(origin._replace(filled=padded(origin.filled)) for origin in case.origins)
    case = case.map_series(lambda series, place: each_series(series, longer, place))
    return replace(case, time=time.window(0, time.steps + steps), origins=origins)
