"""The same plant in fewer, longer steps."""

from dataclasses import replace
from math import ceil

import numpy as np

from hydromod.core import Case
from hydromod.data.values import each_series, unit_of
from hydromod.errors import Place
from hydromod.spec import Array

BLOCK = 4  # long steps, among which the short ones are sorted


def even_steps(steps: int, most: int) -> int:
    """How many long steps to make. Each has a whole number of short ones, if that costs under half of them."""
    least = ceil(steps / most)
    return next((steps // each for each in range(least, 2 * least) if not steps % each), ceil(steps / least))


def coarsened(case: Case, steps: int) -> Case:
    """Each series becomes its mean over a long step, and a store's limit its value at that step's end.

    A plain mean would hide the peaks that a store is for. So within each block of long steps, the short ones are first
    sorted from the cheapest to the dearest. A level is then true at the blocks' ends alone.
    """
    time = case.time
    if steps >= time.steps:
        return case
    bounds = np.linspace(0, time.steps, steps + 1)
    blocks = np.searchsorted(bounds[BLOCK::BLOCK], np.arange(time.steps) + 0.5)
    orders = [np.lexsort((_scarcity(case.scenario(number)), blocks)) for number in range(len(case.risk.weights))]

    def mean(values: Array) -> Array:
        running = np.interp(bounds, np.arange(time.steps + 1), np.append(0.0, np.cumsum(values - values[0])))
        return np.clip(values[0] + np.diff(running) / np.diff(bounds), values.min(), values.max())

    def averaged(values: Array, place: Place) -> Array:
        if unit_of(str(place[1])) in ("m3", "MWh"):
            return values[np.ceil(bounds[1:] - 1e-9).astype(int) - 1]
        values = values[orders[int(place[-1]) if place[-2] == "scenarios" else 0]]
        gaps = np.isnan(values)
        if gaps.any():  # a long step has no value unless all of it has
            return np.where(mean(gaps * 1.0) > 1e-9, np.nan, mean(np.nan_to_num(values)))
        return mean(values)

    case = case.with_parts(*(part.for_long_steps() for part in case.components.values()))
    case = case.map_series(lambda series, place: each_series(series, averaged, place))
    return replace(case, time=time.model_copy(update={"steps": steps, "step": time.step * time.steps / steps}))


def _scarcity(case: Case) -> Array:
    """The best price, or with no market what the loads ask beyond the farms."""
    parts, none = case.components.values(), np.zeros(case.time.steps)
    prices = [price for price in (part.sale_price() for part in parts) if price is not None]
    if prices:
        return np.max(prices, axis=0)
    demand_mw = sum((part.most_taken_mw(case) for part in parts if part.is_load), none)
    return none + demand_mw - sum(part.most_given_mw(case) for part in parts if part.is_farm)
