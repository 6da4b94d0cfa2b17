import numpy as np
import pandas as pd
import planted
import pytest
import xarray as xr
import zoo
from expected import expects
from numpy.testing import assert_allclose
from scipy import optimize, special
from scipy.spatial.distance import cdist

import pickanystats as pa

pytestmark = pytest.mark.slow

NEW = pd.DataFrame({"x1": [0.1, 0.3], "x2": [0.0, -0.2], "kind": ["dry", "sweet"]}, ["A", "B"])
# In these a person's answers also move the objects, or are not what places the person.
UNREPEATABLE = ("picks_joint_centroid", "picks_separated", "picks_joint_external")


def population(result, size=100_000):
    """Draw persons from the reported estimates alone."""
    rng, spread = np.random.default_rng(0), result.person_cov.values
    places = rng.multivariate_normal(result.person_mean.values, spread, size)
    if result.person_coefs is not None:
        z = result.data.z1.values
        places += rng.choice(z - z.mean(), (size, 1)) * result.person_coefs.values
    return places


def worths(result, places, objects=None, thresholds=None):
    objects = result.object_coords.values if objects is None else objects
    if thresholds is None:
        thresholds = 0 if result.thresholds is None else result.thresholds.values
    if "vector" in result.formula:
        return places @ objects.T + thresholds
    return thresholds - cdist(places, objects, "sqeuclidean")


def frequencies(scores):
    return np.bincount(scores.argmax(axis=1), minlength=scores.shape[1]) / len(scores)


@pytest.mark.parametrize("name", ["picks_unfold", "picks_vector", "picks_external"])
def test_predictions_and_places_are_posterior_means(name):
    result = zoo.fitted(name)
    places, link = population(result), special.ndtr if "vector" in name else special.expit
    chance = link(worths(result, places))
    for person in (0, 7, -1):
        y = result.data.choice.values[person]
        weight = np.where(np.isnan(y), 1, np.where(y == 1, chance, 1 - chance)).prod(axis=1)
        weight /= weight.sum()
        assert_allclose(result.predict()[person], weight @ chance, atol=0.01)
        assert_allclose(result.person_coords[person], weight @ places, atol=0.02)
        assert_allclose(result.posterior_cov[person], np.cov(places.T, aweights=weight), atol=0.02)


def test_joint_predictions_follow_from_the_reported_estimates():
    picks, pairs = zoo.fitted("picks_joint_salience"), zoo.fitted("pairs_joint")
    utility = -(picks.saliences * (picks.person_coords - picks.object_coords) ** 2).sum("dim")
    assert_allclose(picks.utilities, utility)
    assert_allclose(picks.predict(), special.expit(utility + picks.thresholds))
    lead = pairs.utilities.sel(object="o5") - pairs.utilities.sel(object="o2")
    assert_allclose(pairs.predict(pairs=[("o5", "o2")])[:, 0], special.expit(lead / pairs.noise))


@pytest.mark.parametrize("name", [name for name in zoo.MODELS if name not in UNREPEATABLE])
def test_the_fitted_persons_as_new_respondents_get_the_same_predictions(name):
    result = zoo.fitted(name)
    some = {"person": slice(None, None, -3)}
    reordered = result.data.isel(some | {"object": slice(None, None, -1)})
    xr.testing.assert_allclose(result.predict(data=reordered), result.predict()[some], atol=2e-3)


def test_absent_columns_count_as_missing_and_unknown_ones_are_refused():
    result = zoo.fitted("picks_unfold")
    blanked = result.data
    blanked.choice.loc[:, "o2"] = np.nan
    fewer = result.predict(data=result.data.drop_sel(object="o2"))
    xr.testing.assert_allclose(fewer, result.predict(data=blanked))
    with pytest.raises(pa.DataError, match="never saw"):
        result.predict(data=result.data.assign_coords(object=list("abcdefg")))


@pytest.mark.parametrize("name", ["picks_covariates", "picks_transforms", "ratings_unfold"])
def test_a_copy_of_an_object_is_predicted_like_it(name):
    result = zoo.fitted(name)
    copies = result.data[["x1", "x2", "kind"]].to_dataframe().iloc[[3, 0]].set_axis(["A", "B"])
    assert_allclose(result.predict(objects=copies), result.predict()[:, [3, 0]], atol=1e-8)
    assert_allclose(result.locate(copies), result.object_coords[[3, 0]], atol=1e-8)


@pytest.mark.parametrize("name", ["picks_covariates", "picks_transforms", "pairs_unfold"])
def test_a_new_person_is_predicted_like_one_who_gave_no_answers(name):
    result = zoo.fitted(name)
    silent = result.data[["z1", "group"]].to_dataframe().iloc[-1:]
    assert_allclose(result.predict(persons=silent), result.predict()[-1:], atol=1e-3)


def test_a_new_object_meets_every_other_in_pairs():
    result = zoo.fitted("pairs_unfold")
    met = result.predict(objects=NEW[:1])
    assert (met["first"] == "A").all() and met.sizes["pair"] == 6
    assert_allclose(result.predict(objects=NEW, pairs=[("o1", "A")])[:, 0], 1 - met[:, 0])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("picks_transforms", {"objects": NEW.assign(kind="sour")}, "'dry', 'sweet'"),
        ("picks_unfold", {"objects": NEW}, "no objects"),
        ("picks_unfold", {"persons": NEW}, "no persons"),
        ("picks_unfold", {"pairs": [("o1", "o2")]}, "for paired"),
        ("pairs_flat", {"pairs": [("o1", "o9")]}, "'o9'"),
        ("pairs_flat", {"pairs": 3}, "list of"),
        ("picks_joint", {"objects": {"dim1": 0, "dim2": 0, "threshold": 1}}, "'threshold'"),
    ],
)
def test_predictions_that_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        zoo.fitted(name).predict(**options)


def test_every_kind_of_share_agrees_with_a_simulated_market():
    result = zoo.fitted("picks_covariates")
    design = np.column_stack([np.ones(2), NEW[["x1", "x2"]]])
    objects = np.vstack([result.object_coords, design @ result.object_coefs.values])
    thresholds = np.append(result.thresholds, design @ result.threshold_coefs.values)
    places = population(result)
    worth, nearness = worths(result, places, objects, thresholds), cdist(places, objects) ** -2
    expected = {
        "pick": special.expit(worth).mean(axis=0),
        "first": frequencies(worth + np.random.default_rng(1).gumbel(size=worth.shape)),
        "luce": (nearness / nearness.sum(axis=1, keepdims=True)).mean(axis=0),
    }
    for kind, shares in expected.items():
        table = result.shares(kind, NEW)
        assert_allclose(table["share"], shares, atol=0.006, err_msg=kind)
        assert (table["lower"] < table["share"]).all() and (table["share"] < table["upper"]).all()
    assert_allclose(table["before"][:7], result.shares("luce")["share"])
    assert table["change"].sum() == pytest.approx(0, abs=1e-9)


def test_first_choices_under_probit_and_of_rated_distances():
    rng, result = np.random.default_rng(1), zoo.fitted("pairs_vector")
    drawn = frequencies(rng.normal(worths(result, population(result))))
    assert_allclose(result.shares()["share"], drawn, atol=0.006)
    result = zoo.fitted("ratings_unfold")
    draws = rng.normal(result.object_coords, result.variances.values[0] ** 0.5, (100_000, 7, 2))
    distances = np.linalg.norm(draws - population(result)[:, None], axis=2)
    assert_allclose(result.shares()["share"], frequencies(-distances), atol=0.006)


@pytest.mark.parametrize("name", ["picks_segments", "picks_survey", "picks_joint", "picks_flat"])
def test_persons_shares_of_picks_are_their_predictions(name):
    result = zoo.fitted(name)
    table = result.shares(by="person")
    assert_allclose(table["share"], result.predict().to_series(), atol=1e-8)
    # A joint fit knows nothing of the last person, who gave no answers.
    table = table.drop("p80", level="person") if "joint" in name else table
    assert (table["lower"] <= table["share"]).all() and (table["share"] <= table["upper"]).all()


def test_intervals_of_shares_and_places_agree_with_a_bootstrap():
    objects = np.resize([1.2, -1.2], (8, 1))
    data = planted.picks(400, 8, geometry="vector", dim=1, spread=1.2, objects=objects)[0]
    result = pa.fit("choice ~ vector(dim=1)", data)
    rows = np.random.default_rng(0).integers(400, size=(4000, 400))
    ends = np.quantile(data.choice.values[rows].mean(axis=1), [0.025, 0.975], axis=0)
    assert_allclose(result.shares()[["lower", "upper"]], ends.T, atol=0.008)
    draws = result.bootstrap(n=80)
    ratios = draws.object_coords.std("draw") / result.object_se
    assert ratios.mean() == pytest.approx(1, abs=0.15) and draws.failed == 0
    inside = draws.conf_int().sub(result.object_coords.to_series(), axis=0)
    assert (inside["lower"] < 0).all() and (inside["upper"] > 0).all()


@pytest.mark.parametrize("name", ["pairs_unfold", "picks_joint_stretch", "ratings_joint"])
def test_a_bootstrap_repeats_and_is_aligned(name):
    result = zoo.fitted(name)
    draws = result.bootstrap(n=4).object_coords
    xr.testing.assert_identical(draws, result.bootstrap(n=4).object_coords)
    assert draws.std("draw").max() > 1e-3
    for draw in draws:
        turn = pa.procrustes(result, draw.drop_vars("draw")).rotation
        assert_allclose(turn, np.eye(len(turn)), atol=1e-6)


def test_shares_that_are_refused_or_doubted():
    result = zoo.fitted("pairs_unfold")
    with pytest.warns(pa.DataWarning, match="x1 of 'A'"):
        result.shares(objects=NEW[:1].assign(x1=9))
    with pytest.raises(pa.DataError, match="labels of present"):
        result.shares(objects=NEW.set_axis(["o1", "B"]))
    with pytest.raises(ValueError, match="is for picks"):
        result.shares("pick")
    with pytest.raises(ValueError, match="needs distances"):
        zoo.fitted("picks_vector").shares("luce")


@pytest.mark.parametrize("kind", ["pick", "first", "luce"])
def test_without_intercepts_the_best_position_beats_other_points_in_the_hull(kind):
    formula, data, options = zoo.call("picks_external")
    formula = formula.replace("dim=2", "dim=2, threshold='common'")
    result = pa.fit(formula, data, **options).rotate("varimax")
    best, objects = result.best_position(kind), result.object_coords.values
    launched = result.shares(kind, best.coords.to_frame("new").T)["share"]["new"]
    assert best.share == pytest.approx(launched) and "convex hull" in repr(best)
    assert optimize.nnls(np.vstack([objects.T, np.ones(7)]), [*best.coords, 1])[1] < 1e-6
    others = np.random.default_rng(1).dirichlet(np.full(7, 0.3), 200) @ objects
    rival = result.best_position(kind, pd.DataFrame(others, columns=["dim1", "dim2"]))
    assert rival.share <= best.share + 2e-3


@expects("unexplained_objects")
@pytest.mark.parametrize("name", ["picks_joint_vector", "pairs_unfold", "ratings_unfold"])
def test_candidates_are_each_launched_alone(name):
    result = zoo.fitted(name)
    best = result.best_position("first", NEW)
    alone = pd.Series({x: result.shares("first", NEW.loc[[x]])["share"][x] for x in NEW.index})
    assert_allclose(best.table["share"][NEW.index], alone, atol=2e-3)
    assert best.candidate.name == alone.idxmax()


@pytest.mark.parametrize("name", zoo.MODELS)
def test_a_simulation_keeps_the_design(name):
    result = zoo.fitted(name)
    data, drawn, response = result.data, result.simulate(seed=1), zoo.response_of(result.data)
    xr.testing.assert_equal(drawn.drop_vars(response), data.drop_vars(response))
    xr.testing.assert_equal(drawn[response].isnull(), data[response].isnull())
    assert drawn.equals(result.simulate(seed=1)) and not drawn.equals(result.simulate(seed=2))
    if name == "picks_truncated":
        assert (drawn.choice.sum("object") > 0).all()


@pytest.mark.parametrize(
    "name", ["picks_segments", "picks_empirical", "pairs_vector", "ratings_unfold"]
)
def test_simulated_answers_average_to_the_prediction_for_an_unknown_person(name):
    result = zoo.fitted(name)
    drawn = np.vstack([result.simulate(seed)[zoo.response_of(result.data)] for seed in range(40)])
    errors = np.nanstd(drawn, axis=0) / np.isfinite(drawn).sum(axis=0) ** 0.5
    assert (abs(np.nanmean(drawn, axis=0) - result.predict()[-1]) < 4 * errors).all()
