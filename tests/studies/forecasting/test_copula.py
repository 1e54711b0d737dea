import numpy as np
import pytest
from scipy.stats import norm

from hydromod.errors import InputError
from hydromod.operation.forecasts.copula import from_normal, from_quantiles, normal_scores
from hydromod.studies.forecasting.reduction import fast_forward


def test_scores_have_the_asked_correlation_over_time_and_between_farms():
    between = np.array([[1, 0.7, -0.2], [0.7, 1, 0], [-0.2, 0, 1]])
    scores = normal_scores(1, range(8000), 6, 0.8, between)
    lags = np.abs(np.subtract.outer(range(6), range(6)))
    assert np.cov(scores.reshape(8000, -1).T) == pytest.approx(np.kron(between, 0.8**lags), abs=0.05)
    assert scores.mean(axis=0) == pytest.approx(0, abs=0.04)


def test_a_sample_does_not_depend_on_those_drawn_with_it():
    between = np.array([[1, 0.3], [0.3, 1]])
    together = normal_scores(5, range(40), 24, 0.9, between)
    assert np.array_equal(together[[31, 7]], normal_scores(5, [31, 7], 24, 0.9, between))
    assert not np.isin(together, normal_scores(6, range(40), 24, 0.9, between)).any()


def test_farms_may_move_as_one():
    scores = normal_scores(0, range(5), 4, 0.5, np.ones((3, 3)))
    assert scores[:, 0] == pytest.approx(scores[:, 2])


def test_impossible_correlations_are_refused():
    with pytest.raises(InputError, match="contradict"):
        normal_scores(0, range(2), 2, 0, np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]))


def test_power_is_linear_in_probability_between_quantiles():
    scores = norm.ppf([[0.05], [0.15], [0.25], [0.375]])
    assert from_quantiles(scores, {0.25: [4], 0.05: [2], 0.5: [6]}).ravel() == pytest.approx([2, 3, 4, 5])


def test_the_tails_of_normal_quantiles_are_that_normal_within_the_limits():
    quantiles = {level: np.array([norm.ppf(level, 50, 10)]) for level in (0.1, 0.3, 0.7, 0.9)}
    scores = np.array([[-9], [-3], [2], [9.0]])
    assert from_quantiles(scores, quantiles, 80).ravel() == pytest.approx([0, 20, 70, 80])
    assert from_normal(scores, np.array([50]), np.array([10]), 80).ravel() == pytest.approx([0, 20, 70, 80])


@pytest.mark.parametrize(
    ("quantiles", "message"),
    [({0.1: [1, 5], 0.9: [2, 4]}, "0.1 quantile is above the 0.9 quantile in step 1"), ({0.5: [1, 1]}, "at least two")],
)
def test_quantiles_that_are_no_distribution_are_refused(quantiles, message):
    with pytest.raises(InputError, match=message):
        from_quantiles(np.zeros((1, 2)), quantiles)


def test_reduction_by_hand():
    # The weighted median, 2, comes first. Then 11, the median of the far three, shortens the distance most.
    points = np.array([[0.0], [2], [3], [10], [11], [12]])
    kept, weights = fast_forward(points, 2, np.array([0.25, 0.3, 0.15, 0.1, 0.1, 0.1]))
    assert list(kept) == [1, 4]
    assert weights == pytest.approx([0.7, 0.3])


def test_reduction_keeps_no_scenario_twice():
    kept, weights = fast_forward(np.array([[1.0], [1], [4], [1]]), 3)
    assert list(kept) == [0, 2]
    assert weights == pytest.approx([0.75, 0.25])
