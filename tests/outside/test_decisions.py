"""What fits to real data tell their users to do."""

import pytest
import zoo
from expected import expects

import pickanystats as pa


@pytest.mark.slow
def test_the_best_cocktail_is_like_one_that_is_liked(outside):
    data = pa.ratings(outside / "cocktail.csv")
    best = pa.fit("rating ~ vector(dim=2) + (1 | person)", data).best_position()
    liking = data["rating"].mean("person").to_series()
    assert best.share > 0.15 and best.blend.idxmax() in liking.nlargest(2).index


@pytest.mark.slow
def test_the_chosen_map_of_cocktails_shows_differences_between_persons(outside):
    choice = pa.select_model(pa.ratings(outside / "cocktail.csv"), dims=[1], starts=2)
    assert choice.formula == "rating ~ vector(dim=1) + (1 | person)"
    assert "mean preference" in choice.table.loc["rating ~ unfold(dim=1) + (1 | person)", "note"]


@pytest.mark.slow
def test_an_empty_map_of_ideals_gives_way_to_a_random_intercept(outside):
    data = pa.pick_any(outside / "carcinoma.csv", person="person")
    result = zoo.quiet_fit("choice ~ unfold(dim=2) + (1 | object)", data, starts=1)
    assert "(1 | person)" in result.advice.formula
    assert pa.fit(result.advice.formula, data).llf > result.llf - 10


@expects("dependent_answers")
def test_pairs_get_a_random_effect_for_each_person_and_object(outside):
    result = zoo.quiet_fit(
        "choice ~ vector(dim=2)", pa.paired(outside / "cems.csv", person="person")
    )
    assert result.advice.formula == "choice ~ vector(dim=2) + (1 | person:object)"
