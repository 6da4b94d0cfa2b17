"""`best_position`: blends, covariates and candidates, with their intervals."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import zoo
from expected import expects
from numpy.testing import assert_allclose
from scipy import special

import pickanystats as pa

DRINKS = pa.datasets.load_soft_drinks()


@cache
def drinks(terms):
    return pa.fit(f"choice ~ {terms}", DRINKS, starts=2)


def copies(result):
    table = result.object_coords.to_pandas().add_prefix("dim")
    if result.thresholds is not None:
        table["threshold"] = result.thresholds.to_series()
    return table.rename(index="copy of {}".format)


@pytest.mark.slow
def test_a_blend_mixes_each_persons_linear_predictor():
    result = drinks("vector(dim=3)")
    best = result.best_position()
    persons = np.random.default_rng(0).normal(size=(100_000, 3))
    eta = persons @ result.object_coords.values.T + result.thresholds.values
    assert best.blend.sum() == pytest.approx(1) and best.blend.min() >= 0
    assert best.share == pytest.approx(special.expit(eta @ best.blend).mean(), abs=0.003)
    assert_allclose(best.coords, best.blend @ result.object_coords.values)
    rivals = np.random.default_rng(1).dirichlet(np.full(11, 0.2), 300)
    assert special.expit(eta[:20_000] @ rivals.T).mean(axis=0).max() < best.share + 0.005
    assert best.share > result.shares()["share"].max() + 0.03
    assert "blend of" in best.note and "'Coke'" in best.note


@pytest.mark.slow
def test_unfolding_promises_no_more_than_the_best_drink_wins():
    result = drinks("unfold(dim=2)")
    best, coke = result.best_position(), result.shares().loc["Coke"]
    assert best.blend["Coke"] == 1 and "a copy of 'Coke'" in best.note
    assert_allclose([best.share, best.lower, best.upper], coke[["share", "lower", "upper"]], 1e-6)
    narrower = result.best_position(alpha=0.5)
    assert best.lower < narrower.lower < best.share < narrower.upper < best.upper


@pytest.mark.slow
@expects("dependent_answers")
@pytest.mark.parametrize("name", ["picks_vector", "picks_level", "rankings_unfold", "pairs_vector"])
def test_no_copy_of_a_present_object_does_better(name):
    result = zoo.fitted(name)
    best_copy = result.best_position("first", copies(result))
    assert result.best_position("first").share >= best_copy.share - 1e-9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*whole truth:pickanystats.DataWarning")
def test_covariates_are_searched_within_the_values_that_they_can_take():
    sugar = np.array([1.0, 0.3, 0.9, 0.2, 0.5, 0.1, 0.7, 0.0, 0.6, 0.4, 0.8])
    data = DRINKS.assign(sugar=("object", sugar), size=("object", np.resize([2, 5, 9], 11)))
    result = pa.fit("choice ~ vector(dim=1) + objects(cola + sugar + I(sugar**2) + C(size))", data)
    best = result.best_position()
    assert best.blend is None and best.candidate.index.tolist() == ["cola", "sugar", "size"]
    assert best.candidate["cola"] in (0, 1) and best.candidate["size"] in (2, 5, 9)
    grid = pd.MultiIndex.from_product([[0, 1], np.linspace(0, 1, 11), [2, 5, 9]])
    rivals = grid.to_frame(index=False, name=["cola", "sugar", "size"])
    assert best.share >= result.best_position(candidates=rivals).share - 1e-3
    launched = result.shares(objects=best.candidate.to_frame().T).iloc[-1]
    assert_allclose([best.share, best.lower, best.upper], launched, 1e-6)


@pytest.mark.slow
def test_each_candidate_has_the_interval_of_its_own_launch():
    result = drinks("vector(dim=2) + objects(cola + diet) + (1 | object)")
    ideas = pd.DataFrame({"cola": [0, 1], "diet": [1, 0]}, ["Diet lime", "Cola"])
    best = result.best_position("first", ideas)
    for name in ideas.index:
        alone = result.shares("first", ideas.loc[[name]]).loc[name, ["share", "lower", "upper"]]
        assert_allclose(best.table.loc[name, alone.index].astype(float), alone, atol=0.01)
    assert best.table["tied"].all() and "No candidate clearly wins" in best.note


def test_the_note_names_the_candidates_that_may_be_best():
    data = DRINKS.assign(fame=DRINKS["choice"].mean("person"))
    result = pa.fit("choice ~ vector(dim=0) + objects(fame)", data)
    ideas = pd.DataFrame({"fame": [0.5, 0.2, 0.5]}, ["High", "Low", "Twin"])
    best, clear = (result.best_position(candidates=each) for each in (ideas, ideas[:2]))
    assert best.table["tied"].to_dict() == {"High": True, "Twin": True, "Low": False}
    assert "'Twin'" in best.note and "Low" not in best.note and "clearly beats" in clear.note


def test_given_coordinates_never_win_clearly():
    result = drinks("vector(dim=2)")
    note = result.best_position(candidates=copies(result)).note
    assert "as exact" in note and "clearly beats" not in note


def test_an_alpha_that_is_no_probability_is_refused():
    with pytest.raises(ValueError, match="alpha="):
        drinks("vector(dim=2)").best_position(alpha=5)


@pytest.mark.slow
def test_no_recipe_of_coffee_clearly_wins():
    coffee = pa.datasets.load_coffee()
    result = pa.fit(
        "rating ~ vector(dim=1) + objects(strength + extraction) + (1 | person)", coffee
    )
    recipes = coffee[["strength", "extraction"]].to_dataframe().drop_duplicates()
    with pytest.warns(pa.DataWarning, match="too narrow"):
        best = result.best_position(candidates=recipes)
    assert "No candidate clearly wins" in best.note and best.table["tied"].sum() > 2
    assert (best.table["lower"] < best.table["share"]).all()


@expects("misfit_shares")
@pytest.mark.slow
def test_a_share_in_the_empty_middle_of_a_ring_of_objects_is_doubted():
    result = zoo.quiet_fit("ranking ~ unfold(dim=2)", pa.datasets.load_star_wars(), starts=2)
    with pytest.warns(pa.DataWarning, match="do not trust a share between the objects"):
        best = result.best_position()
    assert best.share > 2 * result.shares()["share"].max() and "do not trust" in best.note
