import numpy as np
import pytest
from scipy import special, stats

from pickanystats.inference.orientation import log_mean_agreement


@pytest.mark.parametrize("sizes", [(0, 0), (0.5, 0.1), (4, 3), (300, 0), (900, 40)])
def test_in_the_plane_the_integral_is_a_sum_of_bessel_functions(sizes):
    one, other = sizes
    exact = (special.i0e(one + other) + special.i0e(one - other) * np.exp(-2 * other)) / 2
    assert log_mean_agreement(np.array(sizes)) == pytest.approx(np.log(exact), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(1.5,), (2, 1, 0.5), (1.5, 1, 0.5, 0)])
def test_in_any_dimension_it_is_the_mean_over_random_rotations(sizes):
    normals = np.random.default_rng(0).normal(size=(40_000, len(sizes), len(sizes)))
    left, _, right = np.linalg.svd(normals)
    values = np.exp((np.einsum("ntt->nt", left @ right) - 1) @ sizes)
    found = np.exp(log_mean_agreement(np.array(sizes)))
    assert found == pytest.approx(values.mean(), abs=4 * stats.sem(values))
