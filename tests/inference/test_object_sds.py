"""Errors under (1 | object) allow for the uncertainty of its standard deviations."""

import numpy as np
import pytest
import xarray as xr
from scipy import special

import pickanystats as pa

FORMULA = "choice ~ vector(dim=0) + (1 | object)"


def picked(counts, persons=400):
    picks = 1.0 * (np.arange(persons)[:, None] < counts)
    picks = np.random.default_rng(0).permuted(picks, axis=0)
    coords = {"person": np.arange(persons), "object": np.arange(len(counts))}
    return xr.Dataset({"choice": (("person", "object"), picks)}, coords)


def posterior_errors(counts, point, persons=400):
    """Average the hierarchical normal model of the logits over a flat prior on its variance."""
    logits, noise = special.logit(counts / persons), persons / (counts * (persons - counts))
    sds = np.linspace(1e-4, 3, 3000)[:, None]
    weights = 1 / (noise + sds**2)
    total = weights.sum(axis=1, keepdims=True)
    mean = (weights * logits).sum(axis=1, keepdims=True) / total
    log_density = (np.log(weights) - weights * (logits - mean) ** 2).sum(axis=1)
    shrunk = noise * weights
    means = logits + shrunk * (mean - logits)
    variances = noise * (1 - shrunk) + shrunk**2 / total
    posterior = special.softmax((log_density - np.log(total[:, 0])) / 2 + np.log(sds[:, 0]))
    return np.sqrt(posterior @ (variances + (means - point) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0.5, 1.5, 6])
@pytest.mark.parametrize("cov_type", ["hessian", "sandwich"])
def test_errors_are_those_of_the_hierarchical_normal_model(spread, cov_type):
    counts = np.round(200 + spread * np.array([-15, -10, -7, -3, 0, 1, 4, 6, 10, 14]))
    result = pa.fit(FORMULA, picked(counts), cov_type=cov_type)
    assert (result.random_sd["object"] == 0) == (spread == 0.5)
    shares = result.shares()
    errors = (special.logit(shares["upper"]) - special.logit(shares["lower"])) / (2 * 1.96)
    expected = posterior_errors(counts, result.thresholds.values)
    np.testing.assert_allclose(errors, expected, rtol=0.03 if cov_type == "hessian" else 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 2])
def test_seven_persons_give_a_finite_fit(dim):
    result = pa.fit(f"choice ~ vector(dim={dim}) + (1 | object)", pa.datasets.load_analgesics())
    assert result.converged and result.random_sd.between(0.3, 3).all()
    assert np.isfinite(result.shares()).all(axis=None)
