"""The same plant in fewer, longer steps."""

from dataclasses import replace

import numpy as np

from hydromod.core import Case
from hydromod.data.values import each_series, unit_of
from hydromod.errors import Place
from hydromod.spec import Array


def coarsened(case: Case, steps: int) -> Case:
    """Each series becomes its mean over a long step, and a store's limit its value at that step's end."""
    time = case.time
    if steps >= time.steps:
        return case
    bounds = np.linspace(0, time.steps, steps + 1)

    def averaged(values: Array, place: Place) -> Array:
        if unit_of(str(place[1])) in ("m3", "MWh"):
            return values[np.ceil(bounds[1:] - 1e-9).astype(int) - 1]
        if (gaps := np.isnan(values)).any():  # a long step has no value unless all of it has
            return np.where(averaged(gaps * 1.0, place) > 1e-9, np.nan, averaged(np.nan_to_num(values), place))
        running = np.interp(bounds, np.arange(time.steps + 1), np.cumsum([0, *(values - values[0])]))
        return np.clip(values[0] + np.diff(running) / np.diff(bounds), values.min(), values.max())

    case = case.with_parts(*(part.for_long_steps() for part in case.components.values()))
    case = case.map_series(lambda series, place: each_series(series, averaged, place))
    return replace(case, time=time.model_copy(update={"steps": steps, "step": time.step * time.steps / steps}))
