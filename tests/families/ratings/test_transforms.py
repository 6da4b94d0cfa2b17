import numpy as np
import pytest

from pickanystats.errors import DataError
from pickanystats.families.ratings.scale import RatingScale
from pickanystats.families.ratings.transforms import TRANSFORMS, midpoints, with_derivatives

STEPPED = RatingScale.read(np.arange(1.0, 8), "high")
CONTINUOUS = RatingScale.read(np.random.default_rng(0).uniform(1, 7, 50), "high")
SMOOTH = ["identity", "linear", "power"]
either_geometry = pytest.mark.parametrize("anchored", [True, False])


def drawn(name, scale, anchored):
    transform = TRANSFORMS[name](scale, anchored)
    return transform, np.random.default_rng(1).normal(0.3, 0.4, transform.size)


@pytest.mark.parametrize(
    ("ratings", "step"),
    [
        ([1, 2, 3, 9], 1),
        ([0, 10, 25, 100], 5),
        ([0.1, 0.3, 0.4, np.nan], 0.1),
        ([-3, 3], 6),
        ([0, 1, 1000], 0),
        ([1, np.e, np.pi], 0),
    ],
)
def test_the_step_is_the_largest_that_lands_on_every_rating(ratings, step):
    assert RatingScale.read(np.array(ratings, float), "low").step == pytest.approx(step)


def test_liking_is_mirrored_within_its_range():
    ratings = np.array([2.0, 3, 9])
    scale = RatingScale.read(ratings, "high")
    assert scale.flip(ratings).tolist() == [9, 8, 2]
    assert scale.levels.tolist() == [2, 8, 9]


def test_one_level_is_refused():
    with pytest.raises(DataError, match="Every rating is 4"):
        RatingScale.read(np.array([4, 4, np.nan]), "high")


@either_geometry
@pytest.mark.parametrize("name", TRANSFORMS)
def test_cutpoints_rise_and_separate_the_answers(name, anchored):
    transform, constants = drawn(name, STEPPED, anchored)
    cuts = transform.latent(constants, midpoints(STEPPED.levels))
    assert (np.diff(cuts) > 0).all()
    assert cuts[0] > 0 or not anchored
    np.testing.assert_array_equal(transform.answer(constants, cuts - 1e-9), STEPPED.levels[:-1])
    np.testing.assert_array_equal(transform.answer(constants, cuts + 1e-9), STEPPED.levels[1:])


@either_geometry
@pytest.mark.parametrize("name", SMOOTH)
def test_a_continuous_answer_undoes_the_transform_far_beyond_the_data(name, anchored):
    transform, constants = drawn(name, CONTINUOUS, anchored)
    at = np.append(CONTINUOUS.levels, [20, 500])
    np.testing.assert_allclose(transform.answer(constants, transform.latent(constants, at)), at)


@either_geometry
@pytest.mark.parametrize("name", SMOOTH)
def test_the_log_slope_is_that_of_the_map(name, anchored):
    transform, constants = drawn(name, CONTINUOUS, anchored)
    at = CONTINUOUS.levels
    slope = (transform.latent(constants, at + 1e-6) - transform.latent(constants, at - 1e-6)) / 2e-6
    np.testing.assert_allclose(transform.log_slope(constants, at), np.log(slope), atol=1e-7)


@either_geometry
@pytest.mark.parametrize("name", TRANSFORMS)
def test_complex_steps_agree_with_differences(name, anchored):
    transform, constants = drawn(name, STEPPED, anchored)
    for function in (transform.latent, transform.log_slope):
        jacobian = with_derivatives(function, constants, STEPPED.levels)[1]
        for row, step in zip(jacobian, 1e-6 * np.eye(transform.size), strict=True):
            ahead, behind = (function(constants + k * step, STEPPED.levels) for k in (1, -1))
            np.testing.assert_allclose(row, (ahead - behind) / 2e-6, atol=1e-7)


@pytest.mark.parametrize("name", ["linear", "power", "ordinal"])
def test_a_straight_line_is_matched_exactly(name):
    transform, at = TRANSFORMS[name](STEPPED, True), midpoints(STEPPED.levels)
    constants = transform.match(lambda x: 0.7 * x + 0.4)
    np.testing.assert_allclose(transform.latent(constants, at), 0.7 * at + 0.4)


@pytest.mark.parametrize(("scale", "floor"), [(STEPPED, 0.5), (CONTINUOUS, CONTINUOUS.span / 100)])
def test_no_constants_take_the_smallest_disutility_below_the_floor(scale, floor):
    transform = TRANSFORMS["linear"](scale, True)
    for root in (-1.0, 0.0, 1.0):
        constants = np.array([np.log(scale.span), root])
        smallest = transform.latent(constants, scale.levels)[0]
        assert smallest == pytest.approx(floor + root**2 * scale.span)
        assert transform.at_floor(constants) == (root == 0)


def test_the_identity_lifts_only_ratings_that_reach_below_the_floor():
    for lowest, lifted in ((1.0, 1.0), (0.0, 0.5), (-3.0, 0.5)):
        transform = TRANSFORMS["identity"](RatingScale.read(lowest + np.arange(5), "low"), True)
        assert transform.latent(np.zeros(0), np.array([lowest])) == lifted
        assert transform.at_floor(np.zeros(0)) == (lifted != lowest)


@either_geometry
def test_a_power_of_an_answer_beyond_the_scale_is_finite(anchored):
    transform, constants = drawn("power", CONTINUOUS, anchored)
    at = np.array([-50.0])
    assert np.isfinite([transform.latent(constants, at), transform.log_slope(constants, at)]).all()
