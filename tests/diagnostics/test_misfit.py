"""Fitted shares are checked against those that the answers show."""

import numpy as np
import planted
import pytest

import pickanystats as pa


def test_one_ranking_for_all_misses_the_favourite_films():
    films = pa.datasets.load_star_wars()
    result = pa.fit("ranking ~ vector(dim=0)", films)
    with pytest.warns(pa.DataWarning, match=r"Clones' has 11\.1%, and 3\.8% was observed"):
        result.shares()
    assert "misfit_shares" in result.checks
    assert "misfit_shares" not in pa.fit("ranking ~ vector(dim=0)", result.simulate()).checks


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_common_threshold_misses_the_pick_rates(missing):
    data = planted.picks(300, 8, geometry="vector", dim=1)[0]
    data["choice"] = data["choice"].where(np.random.default_rng(0).random((300, 8)) >= missing)
    assert "misfit_shares" in pa.fit("choice ~ vector(dim=0, threshold='common')", data).checks
    assert "misfit_shares" not in pa.fit("choice ~ vector(dim=0)", data).checks


def test_tied_ratings_are_no_misfit():
    # Sharing the credit for ties would draw the observed shares toward equality.
    data = planted.ratings(3000, 5, geometry="vector", dim=1)[0]
    data["rating"] = 1.0 + (data["rating"] > data["rating"].quantile(0.3))
    drawn = pa.fit("rating ~ vector(dim=0)", data).simulate()
    result = pa.fit("rating ~ vector(dim=0)", drawn)
    table = result.shares()
    assert np.abs(table["share"] - table["observed"]).max() > 0.03
    assert "misfit_shares" not in result.checks
