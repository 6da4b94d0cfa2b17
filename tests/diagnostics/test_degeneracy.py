import numpy as np
import planted
import pytest
import zoo

from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.results.results import fit_of


def cause(data, terms, **options):
    return degeneracy(fit_of(zoo.quiet_fit(f"choice ~ {terms}", data, starts=1, **options)))


@pytest.mark.parametrize("method", ["marginal", "joint"])
def test_a_true_map_is_sound(method):
    assert cause(planted.picks(150, 10)[0], "unfold(dim=2)", method=method) is None


def test_places_that_stand_in_for_popularity_are_degenerate():
    data = planted.pairs(200, 8, objects=np.linspace(-2, 2, 8)[:, None], dim=1, spread=0.02)[0]
    assert cause(data, "unfold(dim=1)") == "persons and objects do not mingle"


def test_a_vector_map_is_degenerate_only_if_it_collapses():
    data = planted.picks(150, 10, geometry="vector", object_covariates=1)[0]
    assert cause(data, "vector(dim=1) + objects(x1)") is None
    assert "covariates" in cause(data, "vector(dim=2) + objects(x1)")


@pytest.mark.parametrize(
    ("middle", "expected"),
    [(1.8, "it only orders the objects by their mean preference"), (0, None)],
)
def test_an_axis_that_repeats_the_mean_preference_is_degenerate(middle, expected):
    objects = middle + np.linspace(-1, 1, 8)[:, None]
    data = planted.pairs(200, 8, objects=objects, dim=1, spread=0.6)[0]
    assert cause(data, "unfold(dim=1)") == expected
