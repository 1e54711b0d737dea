"""Many scenarios reduced to a few with weights."""

import numpy as np
from numpy.typing import NDArray

from hydromod.errors import InputError
from hydromod.spec import Array

MAX_SCENARIOS = 10_000  # their distances take 800 MB
_ROWS_AT_ONCE = 256


def fast_forward(points: Array, keep: int, probabilities: Array | None = None) -> tuple[NDArray[np.intp], Array]:
    """Choose at most `keep` rows of `points`, and give their numbers and weights.

    This is fast forward selection: each choice is the row that most shortens the expected distance from a scenario to
    its nearest chosen one. A chosen row then takes the probability of the rows nearest to it. Fewer are chosen when
    the rest only repeat them.
    """
    from scipy.spatial.distance import cdist

    count = len(points)
    if not 1 <= keep <= count:
        raise InputError(f"{count} scenarios cannot be reduced to {keep}. Keep from 1 to {count}")
    if count > MAX_SCENARIOS:
        raise InputError(f"at most {MAX_SCENARIOS:,} scenarios can be reduced, not {count:,}")
    weights = np.full(count, 1 / count) if probabilities is None else np.asarray(probabilities, dtype=float)
    distance = cdist(points, points)
    nearest = np.full(count, np.inf)
    chosen: list[int] = []
    while len(chosen) < keep and nearest[weights > 0].any():
        blocks = (distance[row : row + _ROWS_AT_ONCE] for row in range(0, count, _ROWS_AT_ONCE))
        expected = np.concatenate([np.minimum(block, nearest) @ weights for block in blocks])
        expected[(nearest == 0) | (weights == 0)] = np.inf
        chosen.append(int(expected.argmin()))
        nearest = np.minimum(nearest, distance[chosen[-1]])
    kept = np.sort(chosen)
    return kept, np.bincount(distance[kept].argmin(axis=0), weights, len(kept)).astype(float)
