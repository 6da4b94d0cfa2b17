import numpy as np
import pytest
from scipy.special import ive, logsumexp
from scipy.stats import chi, ncx2

from pickanystats.families.ratings.noncentral_chi import cdf, log_density, log_interval

pytestmark = pytest.mark.parametrize("dim", [1, 2, 3, 4, 7, 10])


def exact_log_density(dim, x, shift):
    order, product = dim / 2 - 1, x * np.maximum(shift, 1e-12)
    bessel = np.log(ive(order, product)) - order * np.log(product)
    return (dim - 1) * np.log(x) - (x - shift) ** 2 / 2 + bessel


def exact_log_interval(dim, lower, upper, shift):
    """Integrate over the part of the interval where the density is not negligible."""
    peak = np.clip(shift, lower, upper)
    reach = 120 / (np.abs(peak - shift) + 10)
    start, stop = np.maximum(lower, peak - reach), np.minimum(upper, peak + reach)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    half = (stop - start)[..., None] / 2
    logf = exact_log_density(dim, start[..., None] + half * (nodes + 1), shift[..., None])
    return logsumexp(logf, b=half * weights, axis=-1)


def intervals(smallest, largest, rows=300):
    """Draw narrow, wide and open intervals, with shifts at zero, near them and far off."""
    rng = np.random.default_rng(0)
    lower = np.exp(rng.uniform(np.log(smallest), np.log(largest), rows))
    upper = lower + np.minimum(lower, 1) * rng.choice([1e-3, 0.05, 1, np.inf], rows)
    shift = np.column_stack(
        [
            np.zeros(rows),
            np.abs(lower + 2 * rng.normal(size=rows)),
            rng.uniform(0, largest, rows),
            np.exp(rng.uniform(np.log(1e-4), np.log(largest), rows)),
        ]
    )
    lower[::5] = 0
    return lower, upper, shift


def assert_within(actual, expected, bound):
    assert (np.abs(actual - expected) / np.maximum(1, np.abs(expected))).max() < bound


@pytest.mark.slow
@pytest.mark.parametrize("span", [(0.1, 12), (1e-6, 500)])
def test_log_interval_keeps_its_error_bound(dim, span):
    lower, upper, shift = intervals(*span)
    expected = exact_log_interval(dim, lower[:, None], upper[:, None], shift)
    assert_within(log_interval(dim, lower, upper, shift**2)[0], expected, 1e-8)


def test_log_density_keeps_its_error_bound(dim):
    x = np.geomspace(1e-6, 500, 150)
    shift = np.tile(np.append(0, x), (len(x), 1))
    logf = log_density(dim, x, shift**2)[0]
    assert_within(logf, exact_log_density(dim, x[:, None], shift), 1e-9)
    assert_within(logf[:, 0], chi.logpdf(x, dim), 1e-9)


def test_cdf_matches_scipy(dim):
    x = np.append(np.linspace(0, 15, 61), np.inf)
    shift2 = np.tile(np.linspace(0, 12, 50) ** 2, (len(x), 1))
    np.testing.assert_allclose(
        cdf(dim, x, shift2), ncx2.cdf(x[:, None] ** 2, dim, shift2), atol=1e-8, rtol=0
    )


def test_rows_that_share_edges_agree_with_single_lookups(dim):
    edges = np.array([0, 0.7, 2.5, 6, np.inf])
    lower, upper = np.tile(edges[:-1], 10), np.tile(edges[1:], 10)
    shift2 = np.random.default_rng(1).uniform(0, 100, (40, 300))
    together = np.array(log_interval(dim, lower, upper, shift2))
    alone = log_interval(dim, lower, upper, shift2[:, :1])
    np.testing.assert_allclose(together[..., :1], alone, rtol=1e-9, atol=1e-12)
    assert not together[1, lower == 0].any() and not together[2, upper == np.inf].any()


def slope(function, step):
    near, far = (function(k * step)[0] - function(-k * step)[0] for k in (1, 2))
    return (8 * near - far) / (12 * step)


@pytest.mark.parametrize("largest", [12, 200])
def test_derivatives_are_those_of_the_values(dim, largest):
    lower, upper, shift = intervals(0.2, largest)
    upper, shift2, inside = upper + 0.05, shift**2 + 0.01, lower > 0
    _, d_lower, d_upper, d_shift2 = log_interval(dim, lower, upper, shift2)
    x = lower + 0.1
    _, d_x, d_density = log_density(dim, x, shift2)
    for analytic, function in [
        (d_lower, lambda h: log_interval(dim, lower + h * inside, upper, shift2)),
        (d_upper, lambda h: log_interval(dim, lower, upper + h, shift2)),
        (d_shift2, lambda h: log_interval(dim, lower, upper, shift2 + h)),
        (d_x, lambda h: log_density(dim, x + h, shift2)),
        (d_density, lambda h: log_density(dim, x, shift2 + h)),
    ]:
        assert_within(analytic, slope(function, 1e-4), 1e-6)


def test_slope_at_zero_shift_is_the_poisson_mixture_s(dim):
    lower = np.linspace(0, 8, 17)
    upper, zero = lower + 0.5, np.zeros((17, 1))
    central, raised = (chi.sf(lower, k) - chi.sf(upper, k) for k in (dim, dim + 2))
    assert_within(log_interval(dim, lower, upper, zero)[3][:, 0], (raised / central - 1) / 2, 1e-4)
    assert_within(log_density(dim, upper, zero)[2][:, 0], (upper**2 / dim - 1) / 2, 1e-9)


@pytest.mark.slow
def test_forward_differences_of_the_gradient_give_the_curvature(dim):
    lower, upper = np.array([0, 1, 3.0]), np.array([1, 1.05, np.inf])
    shift = np.tile(np.linspace(0.05, 10, 200), (3, 1))

    def gradient(shift):
        return 2 * shift * log_interval(dim, lower, upper, shift**2)[3]

    left, middle, right = (
        exact_log_interval(dim, lower[:, None], upper[:, None], shift + h) for h in (-1e-3, 0, 1e-3)
    )
    curvature = (gradient(shift + 1e-6) - gradient(shift)) / 1e-6
    assert_within(curvature, (left - 2 * middle + right) / 1e-6, 1e-3)


def test_extreme_arguments_give_finite_results(dim):
    sizes = np.array([0, 1e-320, 1e-40, 1e-9, 1, 1e3, 1e5, 1e18, 1e160, 1.7e308])
    lower, upper = (grid.ravel() for grid in np.meshgrid(sizes, np.append(sizes, np.inf)))
    shift2 = np.tile(sizes, (len(lower), 1))
    assert np.isfinite(log_interval(dim, lower, upper, shift2)).all()
    assert np.isfinite(log_density(dim, lower, shift2)).all()
    assert np.isfinite(cdf(dim, upper, shift2)).all()


def test_the_slope_points_home_from_beyond_the_table(dim):
    shift2 = np.geomspace(1e4, 1e40, 30)[None]
    d_shift2 = log_interval(dim, np.array([1.0]), np.array([2.0]), shift2)[3]
    np.testing.assert_allclose(d_shift2, -0.5, rtol=0.05)


def test_no_rows_give_no_results(dim):
    assert log_interval(dim, np.empty(0), np.empty(0), np.empty((0, 3)))[0].shape == (0, 3)
