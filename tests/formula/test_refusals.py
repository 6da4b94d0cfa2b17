"""Every refusal names the option at fault and the one that would work."""

import inspect

import numpy as np
import pandas as pd
import pytest
from combinations import dataset

import pickanystats as pa
from pickanystats.families.ratings.ratings import Ratings
from pickanystats.formula import refusals
from pickanystats.model.terms import PersonObjectEffects, RandomIntercept, RandomObjects
from pickanystats.model.terms.classes import ClassEffects

JOINT, APPROXIMATE = {"method": "joint"}, {"likelihood": "approximate"}
COMBINATIONS = [
    ("pairs", "vector() + (1 | person)", {}, r"cancels in pairs.*use \(1 \| person:object\)"),
    ("picks", "vector() + (1 | person:object)", {}, "cannot be told from the error in picks"),
    ("pairs", "unfold(threshold='none')", {}, "threshold= is for picks, and these data are pairs"),
    ("picks", "unfold(dim=0)", {"latent": "empirical"}, "latent= describes a map.*dim=1"),
    ("picks", "vector(power=1)", {}, r"power= is for ideal points.*unfold\(\)"),
    ("picks", "unfold(salience='free')", {}, "salience= needs persons.*method='joint'"),
    ("picks", "unfold()", JOINT | {"nodes": 5}, "nodes= describes a population.*'marginal'"),
    ("picks", "unfold()", {"weight_type": "survey"}, "no weights to describe"),
    ("picks", "unfold()", {"weights": "count", "weight_type": "survey", "cov_type": "hessian"},
     "Use cov_type='sandwich'"),
    ("picks", "unfold(dim=0) + persons(z1)", {}, r"persons\(\) moves persons"),
    ("picks", "unfold(dim=0, threshold='common') + objects(x1)", {}, "Use threshold='object'"),
    ("picks", "unfold(threshold='person')", {}, "threshold='person' needs.*method='joint'"),
    ("picks", "unfold(salience='free', power=1)", JOINT, "Use salience='positive'"),
    ("picks", "unfold(centroid='objects') + objects(x1)", JOINT, "use centroid='persons'"),
    ("picks", "unfold(centroid='persons') + persons(z1)", JOINT, "use centroid='objects'"),
    ("picks", "vector(stretch=True)", JOINT, r"stretch=True\) \+ persons"),
    ("pairs", "unfold(noise='person', salience='free')", JOINT, "from a person's salience="),
    ("pairs", "vector(noise='person')", JOINT, "from the length of a person's vector"),
    ("picks", "unfold() + segments(2)", JOINT, r"segments\(\) describes.*'marginal'"),
    ("picks", "vector(0, threshold='common') + segments(2)", {}, "Use threshold='object'"),
    ("picks", "segments(2) + (1 | object)", {}, "own intercept for each object"),
    ("picks", "segments(2, spread='own')", {}, "spread on a map"),
    ("picks", "vector() + membership(z1)", {}, r"Add segments\(2\)"),
    ("picks", "unfold() + segments(1, spread='own')", {}, "needs several segments"),
    ("ratings", "unfold(variance='equal') + segments(2, spread='own')", {}, "Use variance='split'"),
    ("picks", "unfold() + segments(2)", {"latent": "empirical"}, "both reshape the population"),
    ("picks", "unfold(dim=4)", {"latent": "empirical"}, "too many weights past dim=3"),
    ("ratings", "unfold()", APPROXIMATE | {"nodes": 5}, "need none"),
    ("picks", "unfold(dim=3)", {"nodes": 100}, "Use nodes=58 or fewer"),
    ("ratings", "vector()", APPROXIMATE, "approximates distances"),
    ("ratings", "unfold(salience='positive')", APPROXIMATE | JOINT, "no form for salience="),
    ("ratings", "unfold()", APPROXIMATE | {"transform": "ordinal"}, "Use transform='linear'"),
    ("ratings", "unfold(variance='split')", JOINT, "needs a variance of ideals, which joint"),
    ("ratings", "vector(variance='split')", {}, "variance='split' is for ideal points"),
    ("ratings", "unfold(variance='equal', isotropic=False)", {}, "needs likelihood='approximate'"),
    ("picks", "vector() + (1 | object)", JOINT, r"\(1 \| object\) is integrated out"),
    ("picks", "vector() + (1 | person)", {"latent": "empirical"}, "masses for the map alone"),
    ("ratings", "unfold() + (1 | person)", APPROXIMATE, "needs an integral over each person"),
    ("pairs", "vector() + (1 | person:object)", {"nodes": 3}, "Leave out nodes="),
    ("picks", "vector(dim=0, threshold='common') + (1 | object)", {}, "estimates neither"),
]  # fmt: skip
VALUES = [
    ("picks", "unfold()", {"dim": 2}, "dim= belongs in the formula"),
    ("picks", "unfold()", {"penalti": 1}, "Did you mean 'penalty'"),
    ("picks", "unfold()", {"penalty": -1}, "penalty= must be a number of 0 or more"),
    ("picks", "unfold()", {"penalty": np.nan}, "penalty= must be"),
    ("picks", "unfold()", {"method": "Joint"}, "'marginal' or 'joint', not 'Joint'"),
    ("picks", "unfold()", {"starts": True}, "starts= must be a whole number"),
    ("picks", "unfold()", {"weights": np.ones(16)}, "name of a person variable, not a ndarray"),
    ("picks", "unfold()", {"weights": "cont"}, "Did you mean 'count'"),
    ("picks", "unfold()", {"start": "pca"}, "Use 'svd', 'random'"),
    ("picks", "unfold() + objects(x3)", {}, "x3"),
    ("picks", "unfold() + persons(1)", {}, "holds only an intercept"),
    ("ratings", "unfold(variance='famly')", {}, "Did you mean 'family'"),
]


def fit(kind, terms, data=None, **options):
    response = "rating" if kind == "ratings" else "choice"
    return pa.fit(
        f"{response} ~ {terms}", dataset(kind, False) if data is None else data, **options
    )


@pytest.mark.parametrize(("kind", "terms", "options", "message"), COMBINATIONS + VALUES)
def test_refused_before_any_fitting(kind, terms, options, message):
    with pytest.raises(pa.FormulaError, match=message):
        fit(kind, terms, **options)


def test_no_rule_lacks_a_case():
    terms = (RandomIntercept, RandomObjects, PersonObjectEffects, ClassEffects)
    owners = (refusals, Ratings, *(term.refusals for term in terms))
    assert sum(inspect.getsource(each).count("yield (") for each in owners) + 1 == len(COMBINATIONS)


POINTS = pd.DataFrame({"a": np.arange(7.0)}, [f"o{j}" for j in range(7)])


@pytest.mark.parametrize(
    ("terms", "given", "message"),
    [
        ("unfold(dim=1)", POINTS.to_numpy(), "must have labels"),
        ("unfold(dim=2)", POINTS, "has 1 columns, and the formula asks for dim=2"),
        ("unfold(dim=1)", POINTS.iloc[1:], "no row for 'o0'"),
        ("unfold(dim=1)", POINTS.iloc[[0, *range(7)]], "lists 'o0' twice"),
        ("unfold(dim=1)", POINTS.replace(3.0, np.nan), "row 'o3', column 'a'"),
        ("unfold(dim=1) + objects(x1)", POINTS, "holds coefficients.*no row for 'x1'"),
    ],
)
def test_unusable_given_points(terms, given, message):
    with pytest.raises(pa.DataError, match=message):
        fit("picks", terms, fixed_objects=given)


def test_given_coefficients_that_the_formula_lacks():
    given = pd.Series({"Intercept": 0.1, "x1": 1.0, "x2": 0.5})
    with pytest.raises(pa.DataError, match="'x2'"):
        fit("picks", "unfold(dim=1) + objects(x1)", fixed_objects=given)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1.5] * 16, "person 'p0' is 1.5.*weight_type='survey'"),
        ([1] * 15 + [-1], "person 'p15' is -1"),
        ([1] * 15 + [np.nan], "person 'p15' is nan"),
        ([0] * 16, "Every weight"),
    ],
)
def test_unusable_weights(weights, message):
    data = dataset("picks", False).assign(count=("person", weights))
    with pytest.raises(pa.DataError, match=message):
        fit("picks", "unfold()", data, weights="count")


def test_data_that_the_model_cannot_take():
    picks, pairs, ratings = (dataset(kind, False) for kind in ("picks", "pairs", "ratings"))
    with pytest.raises(pa.DataError, match="Use dim=2 or fewer"):
        fit("picks", "unfold(dim=3)", picks.isel(object=[0, 1, 2]))
    with pytest.raises(pa.DataError, match="1 persons picked nothing: 'p3'"):
        fit("picks", "unfold()", picks.assign(choice=picks.choice.where(picks.person != "p3", 0)),
            truncated=True)  # fmt: skip
    with pytest.raises(pa.DataError, match="do not say who gave which answer"):
        fit("pairs", "unfold()", pairs.assign_attrs(anonymous=1))
    with pytest.raises(pa.DataError, match="'x1' is missing for 'o2'"):
        fit("ratings", "unfold(variance='x1')",
            ratings.assign(x1=ratings.x1.where(ratings["object"] != "o2")))  # fmt: skip
    fine = ratings.assign(rating=ratings.rating.copy(data=np.arange(112.0).reshape(16, 7)))
    with pytest.raises(pa.DataError, match="112 distinct values"):
        fit("ratings", "unfold()", fine, transform="ordinal")
    short = ratings.assign(rating=ratings.rating.clip(2, 4, keep_attrs=True))
    with pytest.raises(pa.DataError, match="3 points is too short"):
        fit("ratings", "unfold()", short, transform="power")
    silent = picks.assign(choice=picks.choice.where(picks["count"] == 1), count=picks["count"] - 1)
    with pytest.raises(pa.DataError, match="No person with an answer is left"):
        fit("picks", "unfold()", silent, weights="count")
