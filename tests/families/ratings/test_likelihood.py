"""The likelihood of a fit, recomputed by simulation from the estimates that it reports."""

import numpy as np
import planted
import pytest
from expected import expects
from scipy import stats

import pickanystats as pa

# Any estimates will do here, so the searches are cut short.
OBJECTS = np.array([[0.3, 0.2], [-0.9, 0.6], [0.2, -1.1]])
DRAWS = 200_000
MODELS = [
    *(("unfold(dim=2)", name) for name in ("ordinal", "linear", "power", "identity")),
    *(("vector(dim=1)", name) for name in ("ordinal", "linear", "power", "identity")),
    ("unfold(dim=1, variance='equal')", "identity"),
    ("unfold(dim=2, variance='object')", "linear"),
    ("unfold(dim=2, variance='kind')", "linear"),
    ("unfold(dim=2, isotropic=False)", "linear"),
    ("unfold(dim=2, sampling='independent')", "linear"),
    ("unfold(dim=2) + segments(2)", "linear"),
    ("vector(dim=1, variance='object')", "linear"),
    ("vector(dim=0)", "power"),
]


def fitted(terms, transform, points):
    data, _ = planted.ratings(60, 3, points=points, objects=OBJECTS)
    data = data.assign(kind=("object", ["a", "b", "a"]))
    data["rating"].attrs["best"] = "low"
    if points:
        data["rating"].values[:] = points + 1 - data["rating"].values
    return pa.fit(f"rating ~ {terms}", data, transform=transform, starts=1, maxiter=10)


def latent(result, transform, at):
    """Apply the transform as docs/ratings.md states it."""
    constants, ratings = result.transform_params.to_series(), result.data["rating"].values
    least, span = ratings.min(), np.ptp(ratings)
    floor, unfolds = 0.5 if span % 1 == 0 else span / 100, "unfold" in result.formula
    if transform == "ordinal":
        return constants.to_numpy()
    if transform == "identity":
        return at + unfolds * max(floor - least, 0)
    offset, power = constants.get("offset", floor), constants.get("exponent", 1)
    middle = span / 2 + offset
    level = ((at - least + offset) / middle) ** power
    return constants["slope"] * middle / power * (level - (not unfolds))


def draw_persons(result, rng, count):
    places = np.zeros((count, result.object_coords.shape[1]))
    if result.person_cov is not None:
        places = rng.multivariate_normal(places[0], result.person_cov.values, count)
    if result.segments is not None:
        places += rng.choice(result.segments["ideal"].values, count, p=result.segments["share"])
    return places


def error_variances(result):
    """With independent sampling, each rating adds the equal variance of a new ideal."""
    return result.variances.values * (2 if "independent" in result.formula else 1)


def draw_disutilities(result, rng):
    places, objects = draw_persons(result, rng, DRAWS), result.object_coords.values
    deviations = np.sqrt(error_variances(result))
    if "vector" in result.formula:
        return rng.normal(-places @ objects.T - result.thresholds.values, deviations)
    draws = rng.normal(objects, deviations[:, None], (DRAWS, *objects.shape))
    return np.linalg.norm(draws - places[:, None], axis=2)


@pytest.mark.slow
@expects("cut_short", "indistinct_segments", "radii_only")
@pytest.mark.parametrize(("terms", "transform"), MODELS)
def test_each_pattern_of_stepped_ratings_has_its_simulated_probability(terms, transform):
    result = fitted(terms, transform, points=4)
    cuts = latent(result, transform, np.array([1.5, 2.5, 3.5]))
    drawn = np.searchsorted(cuts, draw_disutilities(result, np.random.default_rng(0)))
    given = result.data["rating"].values.astype(int) - 1
    simulated = np.bincount(drawn @ [16, 4, 1], minlength=64)[given @ [16, 4, 1]] / DRAWS
    by_person = result.fit_statistics(by="person")["llf"].to_numpy()
    errors = (simulated - np.exp(by_person)) / np.sqrt(np.exp(by_person) / DRAWS)
    assert np.abs(errors).max() < 4.5
    assert by_person.sum() == pytest.approx(result.llf)


@pytest.mark.slow
@expects("cut_short", "radii_only")
@pytest.mark.parametrize(("terms", "transform"), [m for m in MODELS if m[1] != "ordinal"])
def test_continuous_ratings_have_their_simulated_density(terms, transform):
    result = fitted(terms, transform, points=None)
    ratings = result.data["rating"].values[:5]
    at = latent(result, transform, ratings)[:, None]
    slope = (latent(result, transform, ratings + 1e-7) - at[:, 0]) / 1e-7
    places = draw_persons(result, np.random.default_rng(0), 8000)
    objects, variances = result.object_coords.values, error_variances(result)
    if "vector" in terms:
        means = -places @ objects.T - result.thresholds.values
        density = stats.norm.pdf(at, means, np.sqrt(variances))
    else:
        shifts = ((places[:, None] - objects) ** 2).sum(axis=2) / variances
        density = stats.ncx2.pdf(at**2 / variances, objects.shape[1], shifts) * 2 * at / variances
    joint = density.prod(axis=2) * slope.prod(axis=1, keepdims=True)
    claimed = np.exp(result.fit_statistics(by="person")["llf"].to_numpy()[:5])
    allowed = 4 * stats.sem(joint, axis=1) + 1e-4 * claimed
    assert (np.abs(joint.mean(axis=1) - claimed) < allowed).all()


@pytest.mark.slow
@expects("cut_short", "indistinct_segments")
@pytest.mark.parametrize("terms", ["unfold(dim=2)", "vector(dim=1)", "unfold(dim=2) + segments(2)"])
def test_first_choices_and_simulated_ratings_follow_the_estimates(terms):
    result = fitted(terms, "ordinal", points=4)
    drawn = draw_disutilities(result, np.random.default_rng(0))
    first = np.bincount(drawn.argmin(axis=1)) / DRAWS
    np.testing.assert_allclose(result.shares(kind="first")["share"], first, atol=0.005)

    ours = 1 + np.searchsorted(result.transform_params.values, drawn)
    theirs = np.vstack([result.simulate(seed=seed)["rating"].values for seed in range(60)])
    np.testing.assert_allclose(theirs.mean(axis=0), ours.mean(axis=0), atol=0.06)
    np.testing.assert_allclose(np.cov(theirs.T), np.cov(ours.T), atol=0.07)


def test_a_missing_rating_is_predicted_by_the_simulated_persons_who_agree_on_the_rest():
    result = fitted("unfold(dim=2)", "ordinal", points=4)
    drawn = draw_disutilities(result, np.random.default_rng(0))
    drawn = 1 + np.searchsorted(result.transform_params.values, drawn)
    newcomers = result.data.isel(person=[0, 1])
    newcomers["rating"].values[:] = [[1, 2, np.nan], [2, 1, np.nan]]
    alike = [drawn[(drawn[:, :2] == row[:2]).all(axis=1), 2] for row in newcomers["rating"].values]
    predicted = result.predict(data=newcomers).values[:, 2]
    np.testing.assert_allclose(predicted, [group.mean() for group in alike], atol=0.03)


def test_without_a_map_continuous_ratings_are_an_analysis_of_variance():
    data, _ = planted.ratings(40, 5, points=None)
    ratings = data["rating"].values
    best = stats.norm.logpdf(ratings, ratings.mean(axis=0), np.sqrt(ratings.var(axis=0).mean()))
    for transform in ("identity", "linear"):
        result = pa.fit("rating ~ vector(dim=0)", data, transform=transform, penalty=0)
        assert (result.llf, result.df_model) == (pytest.approx(best.sum()), 6)
        np.testing.assert_allclose(result.predict()[0], ratings.mean(axis=0), atol=1e-4)


def test_without_a_map_ordinal_ratings_are_an_ordered_probit():
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    data, _ = planted.ratings(40, 4, points=5)
    result = pa.fit("rating ~ vector(dim=0)", data, penalty=0)
    dummies = np.tile(np.eye(4)[:, 1:], (40, 1))
    peer = OrderedModel(data["rating"].values.ravel(), dummies).fit(method="newton", disp=False)
    assert (result.llf, result.df_model) == (pytest.approx(peer.llf), len(peer.params))
    worths = result.thresholds.values
    np.testing.assert_allclose(worths[1:] - worths[0], peer.params[:3], atol=1e-4)


def test_the_continuous_vector_model_is_probabilistic_principal_components():
    data, _ = planted.ratings(150, 6, geometry="vector", points=None, noise=1)
    result = pa.fit("rating ~ vector(dim=2)", data, transform="identity", penalty=0)
    # Tipping & Bishop's closed form: the smaller eigenvalues are replaced by their mean.
    values = np.linalg.eigvalsh(np.cov(data["rating"].values.T, bias=True))
    values[:4] = values[:4].mean()
    assert result.llf == pytest.approx(-75 * np.log(2 * np.pi * np.e * values).sum(), abs=0.01)
    np.testing.assert_allclose(result.variances, values[0], rtol=1e-3)
