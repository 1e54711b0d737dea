"""Choosing α and β: the paper's grid, and a finer search around its best points."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydromod.errors import InputError
from hydromod.formulations.jurasz2018.inputs import Station, WindDays, numbers
from hydromod.formulations.jurasz2018.simulator import PAPER_STATION, simulate

PARAMETERS = ["size_mwh", "alpha", "beta"]
PAPER_SIZES_MWH = tuple(round(10.8 * half_days, 1) for half_days in range(2, 17))

# Each round's spacing, and around how many of the best points so far it looks.
_ROUNDS = ((0.025, 4), (0.005, 2), (0.001, 1))
_REACH = np.arange(-4, 5)


def grid(wind: WindDays, sizes_mwh: ArrayLike = PAPER_SIZES_MWH, station: Station = PAPER_STATION) -> pd.DataFrame:
    """The scores of α and β from 0 to 1 in tenths, for each size."""
    tenths, sizes = np.arange(11) / 10, np.unique(numbers("size_mwh", sizes_mwh))
    return simulate(wind, tenths[:, None], tenths, sizes[:, None, None], station)


def best(scores: pd.DataFrame, max_rejected_percent: float, count: int = 1) -> pd.DataFrame:
    """For each size, the least MAPE within the limit (equation 8); where nothing is, the nearest to the limit.

    Of equal MAPEs, the one that rejects least wins.
    """
    check_limit(max_rejected_percent)
    within, rejected = meets(scores, max_rejected_percent), scores["rejected_percent"].round(9)
    order = np.lexsort((rejected, scores["mape_percent"].round(9), rejected.mask(within, -1), scores["size_mwh"]))
    ranked = scores.assign(meets_limit=within).iloc[order]
    return ranked.groupby("size_mwh").head(count).reset_index(drop=True)


def refine(
    wind: WindDays, scores: pd.DataFrame, max_rejected_percent: float, station: Station = PAPER_STATION
) -> pd.DataFrame:
    """The best point for each size, to a thousandth. It is never worse than any in `scores`, but is only local."""
    for spacing, count in _ROUNDS:
        size, alpha, beta = best(scores, max_rejected_percent, count)[PARAMETERS].to_numpy().T[:, :, None, None]
        near = np.broadcast_arrays(size, alpha + spacing * _REACH[:, None], beta + spacing * _REACH)
        points = np.stack(near, axis=-1).reshape(-1, 3)
        points[:, 1:] = points[:, 1:].clip(0, 1).round(6)
        size, alpha, beta = np.unique(points, axis=0).T
        scores = pd.concat([scores, simulate(wind, alpha, beta, size, station)]).drop_duplicates(PARAMETERS)
    return best(scores, max_rejected_percent)


def meets(scores: pd.DataFrame, max_rejected_percent: float) -> pd.Series:
    return scores["rejected_percent"].round(9) <= max_rejected_percent


def check_limit(max_rejected_percent: float) -> None:
    if not 0 <= max_rejected_percent <= 100:
        raise InputError(f"the limit on rejected energy should be from 0 to 100%, not {max_rejected_percent:g}")
