"""Each rating family at fixed points, against draws made here."""

import numpy as np
import pytest
from scipy import sparse

from pickanystats.families.cells import Cells, Questions
from pickanystats.families.ratings.approximate import ApproximateRatings
from pickanystats.families.ratings.distances import DistanceRatings
from pickanystats.families.ratings.linear import LinearRatings
from pickanystats.families.ratings.scale import RatingScale
from pickanystats.families.ratings.transforms import TRANSFORMS
from pickanystats.families.ratings.variances import VarianceGroups
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import zero_gradient
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.model.terms import terms_of

OBJECTS = np.array([[0.0, 0.5], [1.5, 0], [-1, -1.5], [0.5, 1], [4, 3]])
VARIANCES = np.array([[1.0], [0.4], [2], [0.1], [1]])
GROUPS = VarianceGroups("object", np.arange(5))
POINT = np.array([0.6, -0.2])
SCALES = {
    "stepped": RatingScale.read(np.arange(1.0, 8), "high"),
    "continuous": RatingScale.read(np.array([1, np.pi, 7]), "high"),
}
CASES = [
    (geometry, name, scale)
    for geometry in ("unfold", "vector")
    for name in TRANSFORMS
    for scale in SCALES
    if (name, scale) != ("ordinal", "continuous")
]
every_case = pytest.mark.parametrize(("geometry", "name", "scale"), CASES)


def model(geometry, name="linear", scale="stepped", points=POINT):
    unfolds = geometry == "unfold"
    spec = Spec(geometry, transform=name, threshold="none" if unfolds else "object")
    family = (DistanceRatings if unfolds else LinearRatings)(spec, SCALES[scale], GROUPS)
    transform = family.transform
    constants = transform.match(lambda x: 0.7 * x if unfolds else 3 * (x - 4))
    constants[-1:] += 0.2
    parameters = {"objects": OBJECTS, "variances": VARIANCES, "transform": constants}
    if not unfolds:
        parameters["thresholds"] = np.full(5, 4.0 if name == "identity" else 0.0)
    return family, LinearPredictor(terms_of(spec, None), parameters, points.reshape(1, -1, 2))


def disutilities(geometry, variances=VARIANCES):
    rng, deviations = np.random.default_rng(0), np.sqrt(variances)
    if geometry == "vector":
        return rng.normal(-OBJECTS @ POINT, deviations[:, 0], (200_000, 5))
    return np.linalg.norm(rng.normal(OBJECTS, deviations, (200_000, 5, 2)) - POINT, axis=2)


def log_prob(family, predictor, values):
    """Return the log-probabilities (object × value × point) and their pullback."""
    objects = np.repeat(np.arange(5), len(values))
    cells = Cells(sparse.csr_array(np.eye(5)[objects]), objects, np.tile(values, 5))
    found, pull = family.log_prob(cells.contrast @ predictor.rows, cells, predictor.parameters)
    return found.reshape(5, len(values), -1), pull


def masses(family, predictor):
    """Return the possible ratings, and their probabilities by object."""
    if not family.is_density:
        values, step = np.arange(1.0, 8), 1
    else:
        values, step = np.linspace(-10, 20, 12_001, retstep=True)
    return 8 - values, np.exp(log_prob(family, predictor, values)[0][..., 0]) * step


@every_case
def test_probabilities_sum_to_one_and_give_the_expected_rating(geometry, name, scale):
    family, predictor = model(geometry, name, scale)
    ratings, mass = masses(family, predictor)
    np.testing.assert_allclose(mass.sum(axis=1), 1, atol=1e-4 if family.is_density else 1e-7)
    expected = family.expected(predictor, Questions(np.arange(5)))
    np.testing.assert_allclose(expected.ravel(), mass @ ratings, atol=2e-3)


@every_case
def test_draws_follow_the_likelihood(geometry, name, scale):
    ratings, mass = masses(*model(geometry, name, scale))
    family, predictor = model(geometry, name, scale, np.tile(POINT, (20_000, 1)))
    drawn = np.sort(family.draw(predictor, Questions(np.arange(5)), np.random.default_rng(0))[:, 0])
    at_least = [1 - np.searchsorted(row, ratings) / len(row) for row in drawn]
    np.testing.assert_allclose(at_least, mass.cumsum(axis=1), atol=0.014)


@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_expected_ratings_at_many_points_are_those_at_each(geometry):
    points, questions = np.random.default_rng(0).normal(size=(1000, 2)), Questions(np.arange(5))
    family, many = model(geometry, points=points)
    few = model(geometry, points=points[:50])[1]
    np.testing.assert_allclose(
        family.expected(many, questions)[..., :50], family.expected(few, questions), atol=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["unfold", "vector", "anisotropic"])
def test_first_choices_and_challenges_match_simulation(geometry):
    family, predictor = model("vector" if geometry == "vector" else "unfold")
    tolerance = 0.004
    if geometry == "anisotropic":
        # Jensen and Solomon's approximation has an error of its own.
        family, tolerance = ApproximateRatings(family.spec, family.scale, GROUPS, False), 0.02
        predictor.parameters["variances"] = VARIANCES * [0.5, 1.5]
    drawn = disutilities(geometry, predictor.parameters["variances"])
    first = np.bincount(drawn.argmin(axis=1), minlength=5) / len(drawn)
    beats = (drawn[:, 3:] < drawn[:, :3].min(axis=1, keepdims=True)).mean(axis=0)
    np.testing.assert_allclose(family.first_choice(predictor).ravel(), first, atol=tolerance)
    np.testing.assert_allclose(family.entrant_share(predictor, 3).ravel(), beats, atol=tolerance)


@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_a_lone_challenger_wins_its_share_of_first_choices(geometry):
    family, predictor = model(geometry, points=np.random.default_rng(0).normal(size=(20, 2)))
    np.testing.assert_allclose(
        family.entrant_share(predictor, 4)[0], family.first_choice(predictor)[4], atol=5e-4
    )


@pytest.mark.slow
@every_case
@pytest.mark.parametrize("points", [1, 400])
def test_no_trial_point_of_a_line_search_raises(geometry, name, scale, points):
    family, usual = model(geometry, name, scale, np.linspace(-1, 1, 2 * points))
    for key in ("objects", "variances", "transform"):
        for extreme in (np.nan, np.inf, -np.inf, 0, 1e-300, 700, -700, 1e200):
            parameters = usual.parameters | {key: usual.parameters[key].copy()}
            parameters[key][:1] = abs(extreme) if key == "variances" else extreme
            with np.errstate(all="ignore"):
                predictor = LinearPredictor(terms_of(family.spec, None), parameters, usual.points)
                found, pull = log_prob(family, predictor, np.arange(1.0, 8))
                slope = pull(np.ones((35, points)), zero_gradient(parameters))
            assert slope.shape == (35, points)
            if key != "transform":
                assert np.isfinite(found[1:]).all()
                assert np.isnan(found[0]).all() or not np.isnan(extreme)


@pytest.mark.parametrize("extreme", [np.nan, np.inf, 0, 1e-300, 1e200])
@pytest.mark.parametrize("key", ["objects", "variances", "transform", "spread"])
def test_no_trial_point_makes_the_approximate_likelihood_raise(key, extreme):
    exact, usual = model("unfold")
    family = ApproximateRatings(exact.spec, exact.scale, GROUPS)
    parameters = usual.parameters | {"spread": np.eye(2)[None]}
    parameters[key] = np.full(parameters[key].shape, extreme)
    batch = family.batch(Answers.from_table(np.array([[1, 4, 7, 2, 3], [2, np.nan, 3, 3, 5]])))
    with np.errstate(all="ignore"):
        predictor = LinearPredictor(terms_of(family.spec, None), parameters, np.zeros((2, 1, 2)))
        found, pull = family.person_log_prob(predictor, batch)
        assert pull(np.ones((2, 1)), zero_gradient(parameters)).shape == (2, 1, 2)
    assert np.isnan(found).all() or not np.isnan(extreme)
