"""`preference_map`: the singular value decomposition of the individual scores."""

import numpy as np
import pytest
import zoo
from numpy.testing import assert_allclose

import pickanystats as pa


@pytest.mark.parametrize("name", ["picks_unfold", "picks_counts", "pairs_tastes"])
def test_all_dimensions_reproduce_the_centred_preferences(name):
    result = zoo.fitted(name)
    centred = result.preferences - result.preferences.mean("object")
    whole = result.preference_map(dim=centred.sizes["object"])
    assert_allclose(whole.persons.values @ whole.objects.values.T, centred, atol=1e-5)
    assert float(whole.explained.sum()) == pytest.approx(1)
    assert (np.diff(whole.explained) <= 0).all()


def test_weights_count_as_persons():
    result = zoo.fitted("picks_counts")
    centred = (result.preferences - result.preferences.mean("object")).values
    counts = result.data["count"].sel(person=result.preferences.person).values.astype(int)
    squares = np.linalg.svd(np.repeat(centred, counts, axis=0), compute_uv=False) ** 2
    assert_allclose(result.preference_map(1).explained, squares[0] / squares.sum())


def test_the_film_that_most_persons_rank_first_is_most_persons_favourite():
    films = pa.datasets.load_star_wars()
    found = pa.fit("ranking ~ vector(dim=2)", films).preference_map()
    favourites = np.bincount((found.persons.values @ found.objects.values.T).argmax(axis=1))
    assert "Empire" in str(found.object.values[favourites.argmax()])


@pytest.mark.parametrize("dim", [0, 1.5, 8])
def test_an_impossible_number_of_dimensions_is_refused(dim):
    with pytest.raises(ValueError, match="dim="):
        zoo.fitted("picks_unfold").preference_map(dim)
