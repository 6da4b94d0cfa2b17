"""`advice`: one next step, which can be pasted, and which leads to an end."""

from types import SimpleNamespace

import numpy as np
import planted
import pytest
import zoo
from expected import expects

import pickanystats as pa
from pickanystats.diagnostics.advice import Advice

pytestmark = pytest.mark.slow

DRINKS = pa.datasets.load_soft_drinks()


def taken(result):
    """Paste the call that ends the summary."""
    lines = result.summary().as_text().splitlines()[:-1]
    start = next(at for at, line in enumerate(lines) if line.startswith("pa.fit("))
    assert max(map(len, lines)) <= 80
    scope = {"pa": SimpleNamespace(fit=zoo.quiet_fit), "data": result.data, "result": result}
    return eval("\n".join(lines[start:]), scope)


@pytest.mark.parametrize("geometry", ["vector(dim=2)", "vector(dim=3)", "unfold(dim=3)"])
def test_objects_that_differ_beyond_their_covariates_get_a_random_effect(geometry):
    formula = f"choice ~ {geometry} + objects(cola + diet)"
    result = zoo.quiet_fit(formula, DRINKS, starts=1)
    assert (result.advice.formula, result.advice.options) == (f"{formula} + (1 | object)", {})
    assert not any("dim=" in text or "further dim" in text for text in result.checks.values())


def test_the_summary_ends_with_a_call_that_clears_the_check():
    data = DRINKS.assign(count=("person", np.ones(45, int)))
    formula = "choice ~ vector(dim=2) + objects(cola + diet)"
    after = taken(zoo.quiet_fit(formula, data, method="joint", weights="count", link="probit"))
    assert after.formula == f"{formula} + (1 | object)" and "count" in str(after.summary())
    assert not {"residual_association", "unexplained_objects"} & after.checks.keys()


def test_a_long_call_is_still_python():
    formula = "choice ~ vector() + objects(" + " + ".join(['Q("it\'s long")'] * 9) + "x" * 90 + ")"
    call = Advice(formula, {"weights": "count", "penalty": np.float64(2)}, "").call
    echo = SimpleNamespace(fit=lambda *given, **options: (given, options))
    assert max(map(len, call.splitlines())) <= 80
    found = eval(call, {"pa": echo, "data": 1})
    assert found == ((formula, 1), {"weights": "count", "penalty": 2})


def test_every_format_of_the_summary_has_the_call():
    summary = zoo.quiet_fit("choice ~ vector(dim=1) + objects(cola)", DRINKS).summary()
    assert "<pre>pa.fit(" in summary.as_html() and "pa.fit(" in summary.as_csv()
    assert r"\texttt{pa.fit(" in summary.as_latex()


@expects("dependent_answers")
def test_repeated_answers_get_a_random_effect_before_a_dimension():
    advice = pa.fit("choice ~ vector(dim=2)", pa.datasets.load_issues()).advice
    assert advice.formula == "choice ~ vector(dim=2) + (1 | person:object)"


def test_a_missing_dimension_is_advised_and_a_true_model_gets_no_advice():
    result = pa.fit("rating ~ vector(dim=1)", planted.ratings(150, 8, geometry="vector")[0])
    after = taken(result)
    assert after.formula == "rating ~ vector(dim=2)" and after.bic < result.bic
    assert after.advice is None and "Advice" not in after.summary().as_text()


def test_a_random_intercept_is_advised_where_a_dimension_would_only_imitate_it():
    data = planted.ratings(200, 10, geometry="vector", dim=1, level=0.4)[0]
    result = pa.fit("rating ~ vector(dim=1)", data)
    assert list(result.checks) == ["residual_association"]
    assert result.advice.formula == "rating ~ vector(dim=1) + (1 | person)"


def test_a_random_intercept_takes_the_place_of_the_dimension_that_imitated_it():
    data = planted.picks(300, 12, geometry="vector", dim=1, level=1.5)[0]
    advice = pa.fit("choice ~ vector(dim=2)", data).advice
    assert advice.formula == "choice ~ vector(dim=1) + (1 | person)"


def test_a_map_of_mere_popularity_gives_way_to_vectors():
    data = planted.pairs(200, 8, objects=np.linspace(0.8, 2.8, 8)[:, None], dim=1, spread=0.6)[0]
    result = zoo.quiet_fit("choice ~ unfold(dim=1)", data, starts=1)
    assert "popularity_on_map" in result.checks
    assert result.advice.formula == "choice ~ vector(dim=1)"


def test_one_pair_of_near_copies_is_not_worth_a_dimension():
    data = planted.picks(150, 20, geometry="vector", dim=1)[0]
    noise = np.random.default_rng(0).random(150) < 0.2
    data["choice"][:, 1] = np.where(noise, data["choice"][:, 1], data["choice"][:, 0])
    result = pa.fit("choice ~ vector(dim=1)", data)
    assert "residual_association" in result.checks and result.advice is None


def test_a_fixed_number_of_picks_is_conditioned_on():
    result = zoo.quiet_fit("choice ~ vector(dim=1) + (1 | person)", planted.k_picks(100, 6)[0])
    assert result.advice.formula == "choice ~ vector(dim=1)"
    assert result.advice.options == {"conditional": True}


@expects("singular_hessian")
def test_a_search_that_was_cut_short_comes_first():
    result = zoo.quiet_fit("choice ~ unfold(dim=2)", DRINKS, maxiter=1, starts=1)
    assert result.advice.formula == result.formula and taken(result).converged


def test_given_coordinates_travel_with_the_options():
    formula, data, options = zoo.call("picks_external")
    result = zoo.quiet_fit(formula, data, **options | {"maxiter": 1})
    assert "**result.advice.options" in result.advice.call
    assert taken(result).llf == pytest.approx(zoo.fitted("picks_external").llf, abs=0.01)


@pytest.mark.parametrize("name", ["picks_separated", "picks_segments", "tied_pairs_vector"])
def test_advice_that_is_followed_ends_without_returning(name):
    result, seen = zoo.fitted(name), []
    while (advice := result.advice) is not None:
        assert (advice.formula, advice.options) not in seen and len(seen) < 5
        seen.append((advice.formula, advice.options))
        result = zoo.quiet_fit(advice.formula, result.data, **advice.options)


@expects("indistinct_segments")
def test_latent_classes_are_not_sent_to_a_random_effect_that_they_refuse():
    result = zoo.quiet_fit("choice ~ segments(2) + objects(cola)", DRINKS, starts=2)
    assert "(1 | object)" not in result.checks["unexplained_objects"]
    assert taken(result).formula == "choice ~ segments(2)"
