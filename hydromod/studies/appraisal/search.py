"""The sizes with the highest value, in few trials.

A gain rises ever more slowly with each size, so its logarithm is near a quadratic in theirs. Costs are known exactly.
Each round fits that quadratic to the trials near the best one, and tries where it promises most.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy.stats import qmc

from hydromod.spec import Array

REACH = np.log(2.5)  # how far from the best trial the next may lie, in each size
NEAR, APART = 0.04, 0.2  # distances of logarithms: a trial that tells nothing new, and one that tells much
FIRST_STEP = 1.8
LEAST_PROMISE = 1e-3  # of the best value


def best_sizes(
    start: Array,
    lowest: Array,
    highest: Array,
    gains: Callable[[Array], Array],
    value: Callable[[Array, Array], Array],
    most_trials: int,
) -> bool:
    """Calls `gains` with the sizes of each round's trials, by row. `value(sizes, gains)` is what is to be highest.

    Gives whether it finished, in that no other size promises more.
    """
    half = start / 2
    first = [start, half, *(half * FIRST_STEP**axis for axis in np.eye(len(start))[1:])]
    sizes = _distinct(np.clip(first, lowest, highest))[:most_trials]
    found = gains(sizes)
    while len(tried := _next_trials(sizes, found, lowest, highest, value)):
        if len(sizes) == most_trials:
            return False
        tried = tried[: most_trials - len(sizes)]
        sizes, found = np.vstack((sizes, tried)), np.append(found, gains(tried))
    return True


def _distinct(sizes: Array) -> Array:
    return sizes[np.sort(np.unique(sizes, axis=0, return_index=True)[1])]


def _next_trials(
    sizes: Array, gains: Array, lowest: Array, highest: Array, value: Callable[[Array, Array], Array]
) -> Array:
    """The most promising, and the best of those far from every trial. Two make a round whatever the workers."""
    is_run = np.isfinite(gains)
    if not (gains[is_run] > 0).any():
        return np.zeros((0, sizes.shape[1]))
    values = np.where(is_run, value(sizes, gains), -np.inf)
    centre, logs = np.log(sizes[values.argmax()]), np.log(sizes)
    spread = 2 * qmc.Halton(len(centre), scramble=False).random(4096) - 1
    candidates = np.exp(centre + REACH * np.vstack((spread, spread / 3))).clip(lowest, highest)
    is_fitted = is_run & (gains > 0)
    fitted = _fit(logs[is_fitted] - centre, np.log(gains[is_fitted]))
    promised = value(candidates, np.exp(_terms(np.log(candidates) - centre) @ fitted))
    chosen: list[Array] = []
    for least_distance in (NEAR, APART):
        known = np.vstack((logs, *map(np.log, chosen)))
        is_new = np.linalg.norm(np.log(candidates)[:, None] - known, axis=2).min(axis=1) > least_distance
        best = np.where(is_new, promised, -np.inf).argmax()
        is_sure = len(sizes) >= len(fitted) and promised[best] < values.max() + LEAST_PROMISE * abs(values.max())
        if not is_new[best] or (is_sure and not chosen):
            break
        chosen.append(candidates[best])
    return np.reshape(chosen, (-1, len(centre)))


def _terms(logs: Array) -> Array:
    pairs = combinations_with_replacement(logs.T, 2)
    return np.column_stack((np.ones(len(logs)), logs, *(one * other for one, other in pairs)))


def _fit(logs: Array, log_gains: Array) -> Array:
    """Near trials count more. What they leave open is as if each size were needed, with a falling gain."""
    count = logs.shape[1]
    squares = [
        -0.15 if one == other else 0.15 / max(count - 1, 1)
        for one, other in combinations_with_replacement(range(count), 2)
    ]
    prior = np.array([0.0, *[0.7 / count] * count, *squares])
    weights, terms = 1 / (1 + (np.linalg.norm(logs, axis=1) / 0.7) ** 2), _terms(logs)
    firmness = np.diag([1e-9, *[0.02] * count, *[0.05] * len(squares)])
    rows, errors = np.vstack((weights[:, None] * terms, firmness)), weights * (log_gains - terms @ prior)
    return prior + np.linalg.lstsq(rows, np.append(errors, np.zeros(len(prior))))[0]
