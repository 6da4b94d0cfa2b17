"""What a user of rankings, best–worst, pick-k, ties and order is told, and refused."""

import numpy as np
import pandas as pd
import planted
import pytest
import zoo
from expected import expects

import pickanystats as pa

pytestmark = pytest.mark.slow

CONDITIONAL, DAVIDSON, ORDER = {"conditional": True}, {"ties": "davidson"}, {"order_effect": True}


def flat(data, response="choice", **options):
    return zoo.quiet_fit(f"{response} ~ vector(dim=0)", data, **options)


def text(result):
    return " ".join(str(result.summary()).split())


def test_complete_rankings_of_star_wars_have_the_likelihood_of_choix():
    films = pa.datasets.load_star_wars()
    result = flat(films.dropna("person", subset=["rating"]), "ranking", penalty=0)
    assert (result.llf, result.nobs) == (pytest.approx(-5249.1604, abs=1e-3), 834 * 5)


def test_issues_have_the_likelihoods_of_a_separate_implementation():
    issues = pa.datasets.load_issues()
    both = flat(issues, penalty=0)
    bests = flat(issues.assign(choice=issues["choice"].clip(min=0)), penalty=0)
    assert (both.llf, bests.llf) == pytest.approx((-10284.8283, -5637.9695), abs=1e-3)
    assert (both.nobs, bests.nobs) == (9100, 4550)


def test_own_tastes_give_each_person_scores_that_follow_their_choices():
    issues = pa.datasets.load_issues().isel(person=slice(60))
    result = pa.fit("choice ~ vector(dim=0) + (1 | person:object)", issues)
    balance = issues["choice"].sum("task").values
    assert np.corrcoef(result.preferences.values.ravel(), balance.ravel())[0, 1] > 0.95
    shares = result.shares(by="person")["share"].values.reshape(balance.shape)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    favourite = np.take_along_axis(balance, shares.argmax(axis=1)[:, None], axis=1)[:, 0]
    assert (favourite == balance.max(axis=1)).mean() > 0.9


@pytest.mark.parametrize(
    ("kind", "formula", "options", "message"),
    [
        ("rankings", "ranking ~ vector()", {"link": "probit"}, "link='probit'"),
        ("best_worst", "choice ~ vector()", {"link": "probit"}, "link='probit'"),
        ("k_picks", "choice ~ vector()", CONDITIONAL | {"link": "probit"}, "link='probit'"),
        ("tied_pairs", "choice ~ vector()", DAVIDSON | {"link": "probit"}, "davidson.*probit"),
        ("tied_pairs", "choice ~ vector()", ORDER | {"link": "probit"}, "order_effect.*probit"),
        ("k_picks", "choice ~ vector() + (1 | person)", CONDITIONAL, r"person\).*their number"),
        ("rankings", "ranking ~ vector() + (1 | person)", {}, r"person\).*cancels"),
        ("best_worst", "choice ~ vector() + (1 | person)", {}, r"use \(1 \| person:object\)"),
        ("rankings", "ranking ~ vector() + (1 | person:object)", {}, "each object once"),
        ("k_picks", "choice ~ vector()", CONDITIONAL | {"truncated": True}, "truncated="),
        ("k_picks", "choice ~ vector(threshold='common')", CONDITIONAL, "threshold="),
        ("rankings", "ranking ~ vector()", DAVIDSON, "ties= is for pairs"),
        ("best_worst", "choice ~ vector()", CONDITIONAL, "conditional= is for picks"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(kind, formula, options, message):
    with pytest.raises(pa.FormulaError, match=message):
        pa.fit(formula, zoo.sample(kind)[0], **options)


def test_ties_and_order_need_answers_that_show_them():
    with pytest.raises(pa.DataError, match="No answer is a tie"):
        flat(zoo.sample("pairs")[0], **DAVIDSON)
    with pytest.raises(pa.DataError, match="ordered=True"):
        flat(zoo.sample("pairs")[0], **ORDER)
    one_order = pd.DataFrame({"first": "A", "second": ["B", "C"], "won": 3, "lost": 2})
    with pytest.raises(pa.DataError, match="cannot be told from their worths"):
        flat(pa.paired(one_order, wins=("won", "lost"), ordered=True), **ORDER)


@pytest.mark.parametrize(
    ("kind", "one", "other", "names"),
    [
        ("rankings", {"response": "rating"}, {"response": "ranking"}, "ratings.*rankings"),
        ("k_picks", {}, CONDITIONAL, "picks.*given their number"),
        ("tied_pairs", {}, DAVIDSON, "pairs.*three outcomes"),
    ],
)
def test_two_likelihoods_of_the_same_data_are_not_compared(kind, one, other, names):
    fits = [flat(zoo.sample(kind)[0], **options) for options in (one, other)]
    with pytest.raises(pa.FormulaError, match=f"a likelihood of {names}"):
        pa.anova(*fits)


@expects("dependent_answers")
@pytest.mark.parametrize("ties", ["half", "davidson"])
def test_an_effect_of_order_is_tested_with_one_degree_of_freedom(ties):
    fits = [flat(zoo.sample("tied_pairs")[0], ties=ties, **order) for order in ({}, ORDER)]
    test = pa.anova(*fits).iloc[1]
    assert test["df_diff"] == 1
    assert test["lr"] == pytest.approx(fits[1].tvalues["order"] ** 2, rel=0.05)


def test_top_lists_need_to_say_what_the_unranked_mean():
    table = planted.rankings(40, 6)[0]["rating"].to_pandas()
    top = table.where(table <= 3)
    with pytest.warns(pa.DataWarning, match="unranked='last'"):
        assert "top_k_lists" in pa.fit("ranking ~ vector(dim=0)", pa.rankings(top)).checks
    told = [pa.rankings(top, unranked=meaning) for meaning in ("last", "missing")]
    fits = [flat(data, "ranking") for data in (*told, pa.rankings(table))]
    assert not any("top_k_lists" in each.checks for each in fits)
    assert [each.nobs for each in fits] == [120, 80, 200]


def test_a_fixed_number_of_picks_is_advised_to_be_taken_as_given():
    data = planted.k_picks(40, 6)[0]
    with pytest.warns(pa.DataWarning, match="exactly 3.*conditional=True"):
        assert "fixed_number_of_picks" in pa.fit("choice ~ vector(dim=0)", data).checks
    assert "fixed_number_of_picks" not in flat(data, **CONDITIONAL).checks


def test_many_ties_as_halves_are_noted_for_their_wide_errors_and_their_simulations():
    many, few = (planted.tied_pairs(60, 5, log_tie=x, dim=0, order=0)[0] for x in (0.5, -2.5))
    halves, davidson = flat(many), flat(many, **DAVIDSON)
    assert all(word in halves.checks["ties_as_halves"] for word in ("too wide", "no ties"))
    assert "ties_as_halves" not in davidson.checks | flat(few).checks
    assert [(each.simulate()["choice"] == 0.5).any() for each in (halves, davidson)] == [0, 1]


def test_the_summary_counts_those_who_picked_all_or_none_by_their_frequencies():
    data = pa.datasets.load_religious_practice()
    picks = data["choice"].sum("object")
    table = data["choice"].to_pandas().value_counts().reset_index()
    patterns = pa.pick_any(table.drop(columns="count")).assign(count=("person", table["count"]))
    for result in (flat(data, **CONDITIONAL), flat(patterns, weights="count", **CONDITIONAL)):
        assert "718 persons picked nothing" in text(result)
        assert f"{int((picks == 6).sum())} persons picked all" in text(result)
        assert "no answers" not in text(result)
    rest = flat(data.sel(person=(picks > 0) & (picks < 6)), **CONDITIONAL)
    assert (rest.llf, rest.nobs) == (pytest.approx(result.llf), result.nobs)


def test_the_summary_counts_those_who_ordered_nothing():
    ranks = [[1, 2, 3], [3, 1, 2], [2, 3, 1], [1, 1, 1], [1, None, None], [None] * 3]
    summary = text(flat(pa.rankings(ranks, unranked="missing"), "ranking"))
    assert "2 persons put no object above another" in summary
    assert "1 person gave no answers" in summary
