"""The least, mean, most and quantiles of weighted samples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hydromod.data.time import Time
from hydromod.errors import Fault, InputError
from hydromod.spec import Array, brief

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def checked_levels(levels: Sequence[float]) -> list[float]:
    try:
        if all(0 < level < 1 for level in levels):
            return sorted(set(map(float, levels)))
    except TypeError:
        pass
    raise InputError([Fault(("quantiles",), f"should be levels between 0 and 1, such as 0.05, not {brief(levels)}")])


def statistic_names(levels: Sequence[float]) -> list[str]:
    return ["min", "mean", "max", *(f"q{round(100 * level, 8):02g}" for level in levels)]


def statistics(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """By statistic and row, for `values` by row and sample, which it may reorder.

    A quantile is the least value with at least that share of the weight at or below it. A row with NaN gives NaN.
    """
    if not weights.sum():
        return np.full((3 + len(levels), len(values)), np.nan)
    weights, shares = weights / weights.sum(), np.array(levels) - 1e-9
    mean = np.einsum("rs,s->r", values, weights)
    if (weights == weights[0]).all():
        values.sort(axis=1)
        quantiles = values[:, np.searchsorted(weights.cumsum(), shares)].T
    else:
        order = values.argsort(axis=1)
        values, below = np.take_along_axis(values, order, 1), weights[order].cumsum(axis=1)
        quantiles = np.array([values[np.arange(len(values)), (below < share).sum(axis=1)] for share in shares])
    least, most = values[:, 0], values[:, -1]
    found = np.vstack([least, mean.clip(least, most), most, quantiles.reshape(len(levels), len(values))])
    return np.where(np.isnan(mean), np.nan, found) + 0.0


def envelope_table(pieces: Sequence[Array], columns: list[str], time: Time, levels: Sequence[float]) -> "pd.DataFrame":
    """One row for each column and step, from the `statistics` of consecutive cells."""
    import pandas as pd

    index = pd.MultiIndex.from_product([columns, time.index], names=["column", time.index.name])
    return pd.DataFrame(np.hstack(pieces).T if pieces else None, index, statistic_names(levels), dtype=float)


def describe(values: Array, weights: Array, levels: Sequence[float]) -> dict[str, float]:
    """Of one number for each sample, with its standard deviation."""
    found = dict(zip(statistic_names(levels), statistics(values[None].copy(), weights, levels)[:, 0], strict=True))
    variance = np.average((values - found["mean"]) ** 2, weights=weights) if weights.sum() else np.nan
    return {name: float(value) for name, value in (found | {"sd": np.sqrt(variance)}).items()}


def standard_error(values: Array, weights: Array) -> float:
    """Of the mean of independent samples. It is on the safe side where they are spread evenly over scenarios."""
    if np.count_nonzero(weights) < 2:
        return float("nan")
    weights, count = weights / weights.sum(), np.count_nonzero(weights)
    return float(np.sqrt(count / (count - 1) * np.sum(weights**2 * (values - weights @ values) ** 2)))
