from functools import partial

import numpy as np
import pytest

from pickanystats.families.ratings import chebyshev, noncentral_chi
from pickanystats.families.ratings.linear import LinearRatings


def through_series(exact, cuts, location, axis):
    """Return the results for repeated intervals, their exact values, and the values computed."""
    edges, sizes = np.tile([cuts[:-1], cuts[1:]], len(location) // (len(cuts) - 1)), []

    def counted(*arguments):
        results = exact(*arguments)
        sizes.append(results[0].size)
        return results

    value, derivatives = chebyshev.evaluate(counted, edges, location, axis)
    return [value, *derivatives()], exact(*edges, location), sum(sizes)


def assert_within(found, expected, bounds):
    for one, other, bound in zip(found, expected, bounds, strict=True):
        assert (np.abs(one - other) / np.maximum(1, np.abs(other))).max() < bound


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(("edge", "reach"), [(2, 4), (8, 16), (16, 23)])
@pytest.mark.parametrize("levels", [5, 100])
def test_distances_keep_their_error_bound_for_far_fewer_exact_values(dim, edge, reach, levels):
    cuts = np.append(np.linspace(0, edge, levels), np.inf)
    location = np.random.default_rng(0).uniform(0, reach, (100, 600)) ** 2
    location[:, :2] = 0, reach**2
    exact = partial(noncentral_chi.log_interval, dim)
    found, expected, work = through_series(exact, cuts, location, chebyshev.RootAxis(reach, edge))
    assert work < location.size / 2
    assert_within(found, expected, [1e-8, 1e-6, 1e-6, 1e-4])


@pytest.mark.parametrize("reach", [2, 8, 16])
def test_normal_intervals_keep_their_error_bound(reach):
    cuts = np.array([-np.inf, -1.5, -1.49, 0, 1, np.inf])
    location = np.random.default_rng(0).uniform(-reach, reach, (20, 300))
    exact = LinearRatings(None, None, None).log_interval
    found, expected, work = through_series(exact, cuts, location, chebyshev.EvenAxis(reach))
    assert work < location.size / 2
    assert_within(found, expected, [1e-8, 1e-6, 1e-6, 1e-6])


def test_a_function_that_no_series_fits_is_evaluated_exactly():
    def kinked(lower, upper, location):
        return (np.abs(lower[:, None] - location),) * 4

    location = np.random.default_rng(0).uniform(-2, 2, (20, 300))
    found, expected, _ = through_series(kinked, np.arange(3.0), location, chebyshev.EvenAxis(2))
    np.testing.assert_array_equal(found, expected)
