import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from pickanystats.families.ratings.normal import log_interval


@pytest.mark.parametrize("lower", [-300, -37, -34, -8, -1, -1e-4, 0, 0.5, 6, 33, 40, 300])
@pytest.mark.parametrize("width", [1e-12, 1e-6, 5e-4, 3e-3, 0.05, 1])
def test_values_and_slopes_match_quadrature(lower, width):
    upper = lower + width
    mass = quad(lambda t: np.exp(-lower * t - t * t / 2), 0, upper - lower, epsrel=1e-13)[0]
    logp, d_lower, d_upper = log_interval(np.array(lower), np.array(upper))
    assert logp == pytest.approx(norm.logpdf(lower) + np.log(mass), rel=1e-12)
    assert d_lower == pytest.approx(-1 / mass, rel=1e-9)
    ratio = np.exp((lower - upper) * (lower + upper) / 2)
    assert d_upper == pytest.approx(ratio / mass, rel=1e-9)


def test_open_ends_give_the_tails():
    z = np.array([[-1e6, -50, -3], [0, 3, 50]])
    infinite = np.full_like(z, np.inf)
    below, d_open, d_below = log_interval(-infinite, z)
    above, d_above, d_other = log_interval(-z, infinite)
    np.testing.assert_allclose([below, above], [norm.logcdf(z)] * 2, atol=1e-15)
    np.testing.assert_allclose(d_below, (norm.logcdf(z + 1e-4) - below) / 1e-4, rtol=1e-3)
    np.testing.assert_array_equal(d_above, -d_below)
    assert not d_open.any() and not d_other.any()


def test_any_ends_give_finite_results():
    sizes = np.array([0, 1e-320, 1e-20, 1, 40, 1e17, 1e200, 1.7e308, np.inf])
    lower, upper = np.meshgrid(np.append(sizes, -sizes), np.append(sizes, -sizes))
    results = log_interval(lower, upper)
    assert np.isfinite(results).all()
    assert (results[0] <= 0).all()
    assert (results[0][lower >= upper] < -30).all()
