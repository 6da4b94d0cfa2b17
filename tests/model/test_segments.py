import numpy as np
import planted
import pytest
from expected import expects

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("ignore:Only 1 of")

TWO = {"shares": (0.7, 0.3), "spread": 0.5}
STUDIES = {
    "picks": ("choice", planted.picks, 600, 12),
    "pairs": ("choice", planted.pairs, 200, 7),
    "ratings": ("rating", planted.ratings, 120, 7),
}


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
@pytest.mark.parametrize("kind", STUDIES)
@expects("empty_segment", "indistinct_segments")
def test_two_planted_segments_are_found_and_bic_prefers_two(kind, geometry):
    response, simulate, *size = STUDIES[kind]
    data, truth = simulate(*size, geometry=geometry, **TWO)
    one, two, three = (
        pa.fit(f"{response} ~ {geometry}(dim=2) + segments({k})", data, starts=3) for k in (1, 2, 3)
    )
    assert two.bic < min(one.bic, three.bic)
    assert two.df_model - one.df_model == three.df_model - two.df_model == 3

    found = two.segments
    assert (abs(found["share"] - [0.7, 0.3]) < 2 * found["share_se"]).all()
    # Not knowing who is in which segment can only add to the binomial error.
    assert 0.95 < found["share_se"][0] / np.sqrt(found["share"].prod() / size[0]) < 2
    assert (found["membership"].argmax("segment") == truth.segment).mean() > 0.9
    np.testing.assert_allclose(found["membership"].sum("segment"), 1)
    np.testing.assert_allclose(found["share"] @ found["ideal"], 0, atol=1e-9)


@pytest.mark.slow
def test_segments_come_in_order_of_size_with_their_ideals():
    data, truth = planted.pairs(200, 7, shares=(0.15, 0.55, 0.3), spread=0.3, separation=1.8)
    result = pa.fit("choice ~ unfold(dim=2) + segments(3)", data, starts=3)
    np.testing.assert_allclose(result.segments["share"], [0.55, 0.3, 0.15], atol=0.04)
    ours = np.vstack([result.object_coords, result.segments["ideal"]])
    assert planted.distance_correlation(ours, [*truth.objects, *truth.centres[[1, 2, 0]]]) > 0.97


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The smallest disutility")
def test_the_approximate_likelihood_finds_segments_too():
    data, truth = planted.ratings(120, 7, points=None, **TWO)
    result = pa.fit("rating ~ unfold() + segments(2)", data, likelihood="approximate", starts=3)
    assert (result.segments["membership"].argmax("segment") == truth.segment).mean() > 0.9


@pytest.mark.slow
def test_an_empty_segment_is_reported():
    data, _ = planted.ratings(200, 7, geometry="vector", **TWO)
    with pytest.warns(
        pa.IdentificationWarning, match=r"2 of the 3 .* segment 3 .* with 2 segments"
    ):
        result = pa.fit("rating ~ vector(dim=2) + segments(3)", data, starts=2)
    assert result.segments["share"][2] < 0.01
    assert "segments(2)" in result.advice.formula


def test_duplicate_segments_are_reported():
    # Five objects that differ little cannot tell these segments apart.
    data, _ = planted.pairs(80, 5, geometry="vector", dim=1, **TWO)
    with pytest.warns(pa.IdentificationWarning, match="nearly the same"):
        pa.fit("choice ~ vector(dim=1) + segments(2)", data, starts=2)


def test_numbers_of_segments_get_no_chi_squared_p_value():
    data, _ = planted.pairs(200, 7, geometry="vector", **TWO)
    fits = [pa.fit(f"choice ~ vector(dim=2) + segments({k})", data, starts=2) for k in (1, 2)]
    table = pa.anova(*fits)
    assert table["lr"].iloc[1] > 10 and table["pvalue"].isna().all()
