"""Log-likelihoods against a naive sum, computed from what a result reports."""

import numpy as np
import pandas as pd
import planted
import pytest
from expected import expects
from scipy import special

import pickanystats as pa

LINKS = {"logit": special.expit, "probit": special.ndtr}


@pytest.fixture(scope="module")
def data():
    data = planted.picks(70, 7, object_covariates=3, person_covariates=1, seed=2)[0]
    rng = np.random.default_rng(0)
    data["choice"] = data.choice.where(rng.random(data.choice.shape) > 0.1)
    data["count"] = ("person", rng.integers(1, 4, 70))
    return data.isel(person=data.choice.sum("object") > 0)


def chances(result, points, person, link):
    """Return the chance of a pick, point × object."""
    objects, formula = result.object_coords.values, result.formula
    if "vector" in formula:
        stretch = 1 if result.stretch is None else result.stretch.values[person]
        utility = stretch * points @ objects.T
    else:
        saliences = 1 if result.saliences is None else result.saliences.values[person]
        squares = (saliences * (points[:, None] - objects) ** 2).sum(axis=2)
        utility = -np.sqrt(squares + 1e-6) if "power=1" in formula else -squares
    thresholds = result.thresholds
    if thresholds is not None:
        utility += thresholds.values[person] if "person" in thresholds.dims else thresholds.values
    return LINKS[link](utility)


def log_likelihood(result, data, support, link="logit", truncated=False):
    """Sum over persons. `support` gives a person's possible points and their probabilities."""
    total = 0.0
    for person, answers in enumerate(data.choice.values):
        points, masses = support(person)
        asked = ~np.isnan(answers)
        chance = chances(result, points, person, link)[:, asked]
        total += np.log(masses @ np.where(answers[asked], chance, 1 - chance).prod(axis=1))
        if truncated:
            total -= np.log(1 - masses @ (1 - chance).prod(axis=1))
    return total


def normal_support(result, data):
    dim = result.object_coords.sizes["dim"]
    ticks = np.linspace(-6, 6, 401 if dim == 1 else 49)
    grid = np.stack(np.meshgrid(*[ticks] * dim), axis=-1).reshape(-1, dim)
    density = np.exp(-(grid**2).sum(axis=1) / 2)
    values, vectors = np.linalg.eigh(result.person_cov.values)
    draws = grid @ (vectors * np.sqrt(values.clip(0))).T
    points, masses = draws + result.person_mean.values, density / density.sum()
    if result.segments is not None:
        segments = result.segments
        scales = segments.sd.values / np.sqrt(values.mean())
        points = (segments.ideal.values[:, None] + scales[:, None, None] * draws).reshape(-1, dim)
        masses = np.outer(segments.share, masses).ravel()
    means = np.zeros((data.sizes["person"], dim))
    if result.person_coefs is not None:
        means = np.outer(data.z1 - data.z1.mean(), result.person_coefs.sel(term="z1"))
    return lambda person: (points + means[person], masses)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("unfold(dim=2)", {}),
        ("unfold(dim=2, threshold='common')", {"link": "probit", "truncated": True}),
        ("unfold(dim=2, power=1) + objects(x1 + x2 + x3)", {}),
        ("unfold(dim=1, power=1)", {"link": "probit"}),
        ("unfold(dim=2) + persons(z1)", {"truncated": True}),
        ("unfold(dim=1) + segments(2, spread='own') + persons(z1)", {"truncated": True}),
        ("vector(dim=2) + segments(2)", {}),
        ("vector(dim=2, threshold='none') + persons(z1)", {"link": "probit"}),
    ],
)
def test_marginal_likelihood(data, terms, options):
    result = pa.fit(f"choice ~ {terms}", data, starts=1, **options)
    naive = log_likelihood(result, data, normal_support(result, data), **options)
    assert result.llf == pytest.approx(naive, abs=0.05)


def test_likelihood_with_given_objects_and_a_full_covariance(data):
    given = pd.DataFrame({"a": data.x1 + 3, "b": data.x1 + data.x2}, data["object"].values)
    result = pa.fit("choice ~ unfold(dim=2)", data, fixed_objects=given, starts=1)
    assert abs(result.person_cov[0, 1]) > 0.01
    naive = log_likelihood(result, data, normal_support(result, data))
    assert result.llf == pytest.approx(naive, abs=0.05)


@pytest.mark.parametrize("latent", ["normal", "empirical"])
def test_likelihood_on_given_nodes(data, latent):
    result = pa.fit("choice ~ unfold(dim=1)", data, nodes=5, latent=latent, starts=1)
    nodes, masses = np.polynomial.hermite_e.hermegauss(5)
    masses = result.params.filter(like="mass").values if latent == "empirical" else masses
    masses = masses / masses.sum()
    nodes = nodes - masses @ nodes
    points = nodes[:, None] * np.sqrt(result.person_cov.item() / (masses @ nodes**2))
    # The masses are listed along the search's own axis, which the report may have reflected.
    points *= np.sign(result._fit.shown["spread"].item())
    assert result.llf == pytest.approx(log_likelihood(result, data, lambda _: (points, masses)))


@pytest.mark.slow
@expects("collapsed_dimension")
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("unfold(dim=2)", {}),
        ("unfold(dim=2, salience='free', threshold='object')", {"link": "probit"}),
        ("unfold(dim=2, salience='positive', power=1)", {"truncated": True}),
        ("unfold(dim=2, centroid='objects', threshold='common')", {}),
        ("unfold(dim=2, centroid='persons', threshold='none')", {}),
        ("vector(dim=2) + objects(x1 + x2)", {"link": "probit"}),
        ("vector(dim=2, stretch=True) + persons(z1)", {"link": "probit"}),
    ],
)
def test_joint_likelihood(data, terms, options):
    result = pa.fit(f"choice ~ {terms}", data, method="joint", starts=1, maxiter=40, **options)
    points = result.person_coords.values[:, None]
    naive = log_likelihood(result, data, lambda person: (points[person], np.ones(1)), **options)
    assert result.llf == pytest.approx(naive)


@pytest.mark.parametrize("side", ["objects", "persons"])
def test_points_sit_at_the_centroid_of_their_picks(data, side):
    result = pa.fit(f"choice ~ unfold(dim=2, centroid={side!r})", data, method="joint", starts=1)
    picks = data.choice.fillna(0).values
    placed, others = result.person_coords.values, result.object_coords.values
    if side == "objects":
        picks, placed, others = picks.T, others, placed
    np.testing.assert_allclose(placed, picks @ others / picks.sum(axis=1)[:, None], atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("unfold(dim=1) + persons(z1)", {"truncated": True}),
        ("vector(dim=2)", {"cov_type": "sandwich"}),
        ("vector(dim=2)", {"method": "joint"}),
        ("unfold(dim=1, centroid='objects')", {"method": "joint"}),
    ],
)
def test_frequency_weights_equal_repeated_rows(data, terms, options):
    rows = np.repeat(np.arange(data.sizes["person"]), data["count"])
    repeated = data.isel(person=rows).assign_coords(person=np.arange(len(rows)))
    one = pa.fit(f"choice ~ {terms}", data, weights="count", starts=2, **options)
    other = pa.fit(f"choice ~ {terms}", repeated, starts=2, **options)
    assert (one.nobs, one.df_model) == (other.nobs, other.df_model)
    assert one.llf == pytest.approx(other.llf, abs=1e-3)
    np.testing.assert_allclose(one.predict().values[rows], other.predict(), atol=1e-3)
    np.testing.assert_allclose(one.object_se, other.object_se, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["marginal", "joint"])
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_units_and_origins_of_covariates_change_no_prediction(data, geometry, method):
    formula = f"choice ~ {geometry}(dim=1) + objects(x1 + x2) + persons(z1)"
    moved = data.assign(x1=1e6 * data.x1 + 5e7, x2=-1e-5 * data.x2, z1=2000 + 10 * data.z1)
    one, other = (pa.fit(formula, d, method=method, starts=2) for d in (data, moved))
    np.testing.assert_allclose(one.predict(), other.predict(), atol=1e-4)
    assert one.tvalues["dim1:x1"] == pytest.approx(other.tvalues["dim1:x1"], rel=1e-3)
