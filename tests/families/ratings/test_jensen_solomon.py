import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, ncx2

from pickanystats.families.ratings.jensen_solomon import cdf, log_density


def arguments(dim=2, shared=False, dependent=True, missing=True, objects=5):
    rng = np.random.default_rng(dim)
    distances = rng.uniform(0.5, 4, (4, objects))
    if missing:
        distances[1, ::2] = distances[2] = np.nan
    return [
        distances,
        rng.normal(size=(1 if shared else 4, 3, dim)),
        rng.normal(size=(objects, dim)),
        rng.uniform(0.1, 1, (3, dim)) * dependent * np.array([[1], [1], [0]]),
        rng.uniform(0.1, 1, (objects, dim)),
    ]


def dense_covariance(delta, ideal_variance, sigma):
    """Return the covariance of the squared distances, MacKay's equation 3."""
    blocks = np.where(np.eye(len(delta), dtype=bool)[..., None], sigma, ideal_variance)
    return 2 * (blocks * (blocks + 2 * delta[:, None] * delta)).sum(axis=-1)


def dense_log_density(distances, ideal, objects, ideal_variance, object_variance):
    """Follow section 2.4 of MacKay (2007) symbol by symbol."""
    seen = ~np.isnan(distances)
    if not seen.any():
        return 0.0
    d, delta, sigma = distances[seen], ideal - objects[seen], ideal_variance + object_variance[seen]
    theta, w2, w3 = ((sigma ** (s - 1) * (sigma + s * delta**2)).sum(axis=1) for s in (1, 2, 3))
    alpha = 1 - 2 * theta * w3 / (3 * w2**2)
    covariance = dense_covariance(delta, ideal_variance, sigma)
    mean = 1 + w2 * alpha * (alpha - 1) / theta**2
    gaussian = multivariate_normal(mean, covariance * np.outer(alpha / theta, alpha / theta))
    jacobian = 2 * d * alpha / theta * (d**2 / theta) ** (alpha - 1)
    return gaussian.logpdf((d**2 / theta) ** alpha) + np.log(np.abs(jacobian)).sum()


def assert_gradients_match(args):
    loglik, pullback = log_density(*args)
    weights = np.random.default_rng(0).normal(size=loglik.shape)
    for position, gradient in enumerate(pullback(weights)):
        tail = args[position].shape[-1 if position == 0 else -2 :]
        numeric = np.empty((len(loglik), *tail))
        for index in np.ndindex(tail):
            totals = []
            # One-sided, since a variance may be zero.
            for step in (0, 1e-6, 2e-6):
                moved = [array.copy() for array in args]
                moved[position][(..., *index)] += step
                totals.append((weights * log_density(*moved)[0]).sum(axis=1))
            numeric[(..., *index)] = np.array([-3, 4, -1]) @ totals / 2e-6
        np.testing.assert_allclose(gradient, numeric, rtol=1e-5, atol=1e-6, strict=True)


@pytest.mark.parametrize("dim", [1, 2, 6])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("missing", [False, True])
class TestLogDensity:
    @pytest.mark.slow
    @pytest.mark.parametrize("count", [2, 120])
    def test_value_matches_the_dense_formula(self, dim, shared, dependent, missing, count):
        args = arguments(dim, shared, dependent, missing, count)
        distances, ideals, objects, ideal_variance, object_variance = args
        expected = [
            [
                dense_log_density(row, ideal, objects, variance, object_variance)
                for ideal, variance in zip(candidates, ideal_variance, strict=True)
            ]
            for row, candidates in zip(distances, np.broadcast_to(ideals, (4, 3, dim)), strict=True)
        ]
        np.testing.assert_allclose(log_density(*args)[0], expected, rtol=1e-9)

    @pytest.mark.slow
    def test_gradients_match_finite_differences(self, dim, shared, dependent, missing):
        assert_gradients_match(arguments(dim, shared, dependent, missing))


def test_the_power_may_pass_through_zero():
    variance = np.array([[1.0, 0.01]])

    def alpha(square):
        return 1 - 2 * (1.01 + square) * (1.000001 + 3e-4 * square) / (
            3 * (1.0001 + 0.02 * square) ** 2
        )

    def args(offset):
        objects = np.array([[0, np.sqrt(brentq(alpha, 0, 5, xtol=1e-16)) + offset]])
        return [np.array([[1.5]]), np.zeros((1, 1, 2)), objects, variance / 2, variance / 2]

    either_side = [dense_log_density(a[0][0], 0, *a[2:]) for a in (args(-1e-4), args(1e-4))]
    assert log_density(*args(0))[0][0, 0] == pytest.approx(np.mean(either_side), abs=1e-6)
    assert_gradients_match(args(0))
    assert_gradients_match(args(1))


@pytest.mark.slow
@pytest.mark.parametrize("decades", [8, 30, 300])
def test_extreme_arguments_give_finite_results(decades):
    rng = np.random.default_rng(decades)
    for trial in range(200):
        args = arguments(1 + trial % 6, dependent=trial % 5 > 0)
        for array in args:
            array *= 10 ** rng.uniform(-decades, decades, array.shape if trial % 4 else None)
        loglik, pullback = log_density(*args)
        results = [loglik, *pullback(np.ones_like(loglik)), cdf(args[0][0], args[2], args[4])]
        assert all(np.isfinite(result).all() for result in results)


def test_cdf_is_near_the_exact_distribution():
    edges = np.array([0, 1, 2, 3, 5, np.inf])
    differences = np.random.default_rng(0).normal(size=(4, 5, 3))
    exact = ncx2.cdf(edges**2 / 0.5, 3, (differences**2).sum(axis=-1, keepdims=True) / 0.5)
    np.testing.assert_allclose(cdf(edges, differences, np.array(0.5)), exact, atol=0.015)


def test_cdf_integrates_the_density():
    edges, objects, variance = np.linspace(0.2, 5, 9), np.array([[1.0, -2]]), np.array([[0.3, 1]])
    slope = (cdf(edges + 1e-5, objects, variance) - cdf(edges - 1e-5, objects, variance)) / 2e-5
    loglik, _ = log_density(edges[:, None], np.zeros((1, 1, 2)), objects, 0 * variance, variance)
    np.testing.assert_allclose(slope.T, np.exp(loglik), rtol=1e-6)


def test_the_dense_formula_has_the_correlations_of_figure_5_of_mackay():
    objects = np.array([[-1, 0], [-0.75, 0], [0.75, 0]])
    covariance = dense_covariance(objects, 1.9, 1.9 + 0.1)
    correlations = covariance[0] / np.sqrt(covariance[0, 0] * np.diag(covariance))
    np.testing.assert_allclose(correlations, [1, 0.91, 0.39], atol=0.005)
