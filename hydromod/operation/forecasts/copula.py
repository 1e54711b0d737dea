"""A Gaussian copula on plain arrays: correlated normal scores, and the powers that they stand for."""

from collections.abc import Mapping, Sequence

import numpy as np

from hydromod.errors import InputError
from hydromod.spec import Array


def normal_scores(
    seed: int | Sequence[int], samples: Sequence[int], steps: int, persistence: float, between: Array | None = None
) -> Array:
    """Standard normal scores, by sample, farm and step.

    Farms `f` and `g`, `k` steps apart, have the correlation `between[f, g] · persistence^k`. Each sample number has a
    random stream of its own, so its scores do not depend on which others are drawn with it.
    """
    root = _square_root(np.ones((1, 1)) if between is None else between)
    noise = np.empty((steps, len(samples), len(root)))
    for row, sample in enumerate(samples):
        stream = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(sample,))))
        noise[:, row] = stream.standard_normal((steps, len(root)))
    # Not a matrix product, whose rounding would depend on the number of samples.
    scores = np.zeros_like(noise)
    for farm, loadings in enumerate(root.T):
        scores += noise[:, :, farm, None] * loadings
    if persistence:
        scores[1:] *= np.sqrt(1 - persistence**2)
        for step in range(1, steps):
            scores[step] += persistence * scores[step - 1]
    return np.ascontiguousarray(scores.transpose(1, 2, 0))


def _square_root(correlation: Array) -> Array:
    """The symmetric root, which unlike Cholesky's also exists for farms that move as one."""
    values, vectors = np.linalg.eigh(correlation)
    if values.min() < -1e-9:
        raise InputError("the correlations between the farms contradict each other. Bring them closer to 0")
    return (vectors * np.sqrt(np.where(values < 1e-12, 0, values))) @ vectors.T


def from_normal(scores: Array, mean_mw: Array, sd_mw: Array, capacity_mw: float | None = None) -> Array:
    """The power at each score of a normal forecast. What would pass zero or the capacity lies at that limit."""
    return np.clip(mean_mw + sd_mw * scores, 0, capacity_mw)


def from_quantiles(scores: Array, quantiles_mw: Mapping[float, Array], capacity_mw: float | None = None) -> Array:
    """The power at each score of a forecast given by quantiles. Steps are the last axis of `scores`.

    Between quantiles it is linear in probability, as the chance rule is. Beyond the outermost it has the tail of the
    normal distribution through the outer two. A straight line to the capacity would give a calm hour a storm in one
    sample of forty.
    """
    from scipy.special import ndtr, ndtri

    if len(quantiles_mw) < 2:
        raise InputError("samples need at least two quantiles")
    levels = np.array(sorted(quantiles_mw))
    if levels[0] <= 0 or levels[-1] >= 1:
        raise InputError("the levels of quantiles should lie between 0 and 1")
    steps = np.arange(scores.shape[-1])
    powers = np.array([np.broadcast_to(quantiles_mw[level], steps.shape) for level in levels], dtype=float)
    if (crossed := np.argwhere(np.diff(powers, axis=0).T < -1e-9)).size:
        step, low = crossed[0]
        raise InputError(f"the {levels[low]:g} quantile is above the {levels[low + 1]:g} quantile in step {step}")

    probability, knots = ndtr(scores), ndtri(levels)
    low = np.clip(np.searchsorted(levels, probability) - 1, 0, len(levels) - 2)
    share = np.where(
        (levels[0] <= probability) & (probability <= levels[-1]),
        (probability - levels[low]) / (levels[low + 1] - levels[low]),
        (scores - knots[low]) / (knots[low + 1] - knots[low]),
    )
    return np.clip(powers[low, steps] + share * (powers[low + 1, steps] - powers[low, steps]), 0, capacity_mw)
