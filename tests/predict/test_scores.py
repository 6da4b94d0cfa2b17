"""Scores, and the flag for random answers."""

from functools import cache

import numpy as np
import planted
import pytest
import zoo
from numpy.testing import assert_allclose
from scipy import special

import pickanystats as pa

STRONG = {"geometry": "vector", "dim": 1, "spread": 2.0}


@cache
def screened():
    """The first 60 persons answer at random, and every other person has half the tasks."""
    data = planted.best_worst(240, 8, tasks=12, **STRONG, seed=2)[0]
    values, rng = data.choice.values, np.random.default_rng(0)
    for task in values[:60].reshape(-1, 8):
        task[~np.isnan(task)] = rng.permutation([1, -1, 0, 0])
    values[::2, 6:] = values[-1] = np.nan
    result = zoo.quiet_fit("choice ~ vector(dim=1)", data, starts=1)
    return result, result.flag_random(0.1)


@pytest.mark.parametrize(
    ("name", "shown"), [("best_worst_vector", 4), ("pairs_unfold", 2), ("rankings_unfold", 7)]
)
def test_scores_follow_from_the_preferences(name, shown):
    result = zoo.fitted(name)
    u = (result.preferences - result.preferences.mean("object")).to_pandas()
    assert_allclose(result.scores("logit"), u, atol=1e-12)
    chances = np.exp(u) / (np.exp(u) + shown - 1)
    scores = result.scores()
    assert_allclose(scores, 100 * chances.div(chances.sum(axis=1), axis=0))
    assert scores.index.equals(u.index) and scores.columns.equals(u.columns)


def test_probit_scores_are_on_the_logit_scale():
    data = zoo.sample("pairs")[0]
    logit, probit = (
        zoo.quiet_fit("choice ~ vector(dim=0)", data, link=link).scores("logit")
        for link in ("logit", "probit")
    )
    assert_allclose(probit, logit, rtol=0.1, atol=0.02)


@pytest.mark.parametrize("member", ["scores", "flag_random"])
def test_picks_and_ratings_are_refused_by_name(member):
    for name in ("picks_flat", "ratings_flat"):
        with pytest.raises(pa.FormulaError, match=rf"{member}\(\) is for best-worst"):
            getattr(zoo.fitted(name), member)()


def test_bad_arguments_and_fits_without_own_scores_are_refused():
    result = zoo.fitted("best_worst_vector")
    with pytest.raises(ValueError, match="scale"):
        result.scores("percent")
    with pytest.raises(ValueError, match="alpha"):
        result.flag_random(5)
    with pytest.raises(pa.FormulaError, match="differ between persons"):
        zoo.fitted("pairs_flat").flag_random()


def test_the_root_likelihood_is_that_of_bests_and_worsts_at_the_scores():
    result, table = screened()
    u, tasks = result.scores("logit").to_numpy()[1], result.data.choice.values[1]
    logs = [
        sign * u[task == sign][0] - special.logsumexp(sign * u[offered])
        for task in tasks
        for sign, offered in ((1, ~np.isnan(task)), (-1, task < 1))
    ]
    assert table["rlh"].iloc[1] == pytest.approx(np.exp(np.mean(logs)))


def test_random_responders_are_caught_and_careful_ones_mostly_spared():
    table = screened()[1]
    assert table["flagged"].iloc[:60].mean() > 0.8
    assert table["flagged"].iloc[61::2].mean() < 0.3
    # Fewer answers fit their own scores better by chance.
    assert table["cutoff"].iloc[0] > table["cutoff"].iloc[1]
    assert table.iloc[-1].isna().tolist() == [True, True, False] and not table["flagged"].iloc[-1]


def test_a_single_short_ranking_warns_that_it_proves_little():
    with pytest.warns(pa.DataWarning, match="too few answers"):
        zoo.fitted("rankings_unfold").flag_random(n=100)


def test_prices_count_in_the_root_likelihood():
    result = zoo.quiet_fit("choice ~ vector(dim=1) + price", planted.market(effect=-3.0)[0])
    data = result.data
    eta = result.preferences + result.coefs["price"] * data.price
    logs = ((eta - np.log(np.exp(eta).sum("object"))) * data.choice).sum("object")
    assert_allclose(result.flag_random(n=200)["rlh"], np.exp(logs.mean("task")), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:flag_random:pickanystats.DataWarning")
@pytest.mark.parametrize(
    ("kind", "formula", "options"),
    [
        ("rankings", "ranking ~ vector(dim=1) + persons(z1)", {}),
        ("pairs", "choice ~ vector(dim=1)", {"method": "joint"}),
        ("best_worst", "choice ~ segments(2) + membership(z1)", {}),
    ],
)
def test_a_share_alpha_of_random_responders_escape(kind, formula, options):
    data = getattr(planted, kind)(600, 6, person_covariates=1, **STRONG)[0]
    values, rng = data[zoo.response_of(data)].values, np.random.default_rng(1)
    for row in values[:200].reshape(-1, values.shape[-1]):
        given = ~np.isnan(row)
        row[given] = rng.integers(2, size=15) if kind == "pairs" else rng.permutation(row[given])
    flagged = zoo.quiet_fit(formula, data, starts=1, **options).flag_random(0.2)["flagged"]
    assert flagged.iloc[:200].mean() == pytest.approx(0.8, abs=0.09)
