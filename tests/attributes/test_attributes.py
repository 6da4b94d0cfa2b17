"""Cochran's Q and the lifts in liking."""

import numpy as np
import pytest
from planted_three_way import Market
from statsmodels.stats.contingency_tables import cochrans_q
from statsmodels.stats.multitest import multipletests

import pickanystats as pa

BEER = pa.datasets.load_beer()


@pytest.mark.slow
def test_q_is_that_of_statsmodels():
    table = pa.cochran_q(BEER)
    theirs = [cochrans_q(BEER.choice.sel(attribute=word).values) for word in table.index]
    np.testing.assert_allclose(table["statistic"], [test.statistic for test in theirs])
    np.testing.assert_allclose(table["pvalue"], [test.pvalue for test in theirs])
    np.testing.assert_allclose(table["pvalue_holm"], multipletests(table["pvalue"], method="h")[1])
    assert (table["df"] == 5).all()
    assert table.loc["Refreshing", "statistic"] == pytest.approx(24.9248, abs=1e-4)
    assert pa.cochran_q(BEER.sel(attribute="Sour")).iloc[0, 0] == table.loc["Sour", "statistic"]


def test_q_keeps_its_level_when_the_generous_see_other_objects():
    market = Market(np.zeros((4, 0)), np.zeros((400, 0)), np.full((4, 400), -1.0))
    data = market.attributes(120, person_sd=1.0)
    generous = data.choice.mean(["object", "attribute"]).values > 0.3
    data.choice[generous, 0], data.choice[~generous, 3] = np.nan, np.nan
    table = pa.cochran_q(data)
    assert (table["df"] == 3).all()
    assert 0.025 < (table["pvalue"] < 0.05).mean() < 0.08


def test_q_says_when_there_is_no_test():
    data = BEER.copy(deep=True)
    data.choice[:, :, 0] = 0
    with pytest.warns(pa.DataWarning, match="no test of 'Flowers'"):
        table = pa.cochran_q(data)
    assert table.isna().sum().tolist() == [1, 0, 1, 1]
    with pytest.raises(pa.DataError, match="for picks"):
        pa.cochran_q(BEER, "liking")


def test_lifts_are_those_of_statsmodels_clustered_by_person():
    table = pa.drivers(BEER, "liking").loc[["Refreshing", "Sour"]]
    expected = [[1.3161, 0.1032], [-1.0749, 0.1580]]
    np.testing.assert_allclose(table[["lift", "se"]], expected, atol=1e-4)
    np.testing.assert_allclose(table["upper"] - table["lift"], 1.96 * table["se"], rtol=1e-4)
    assert table.loc["Sour", "share"] == BEER.choice.sel(attribute="Sour").mean()


def test_a_word_that_few_picked_has_no_interval():
    data = BEER.copy(deep=True)
    data.choice[:, :, :2] = 0
    data.choice[0, :, 0] = 1
    with pytest.warns(pa.DataWarning, match="'Flowers', 'Beans' have no interval"):
        table = pa.drivers(data, "liking")
    assert table[["lift", "lower"]].isna().sum().tolist() == [1, 2]
    assert len(table.plot().get_yticks()) == 27


@pytest.mark.slow
@pytest.mark.parametrize(("best", "top"), [("high", "Refreshing (29%)"), ("low", "Sour (16%)")])
def test_the_picture_starts_with_the_most_favourable_word(best, top):
    data = BEER.assign(liking=BEER.liking.assign_attrs(best=best))
    assert pa.drivers(data, "liking").plot().get_yticklabels()[0].get_text() == top


@pytest.mark.parametrize(
    ("data", "liking", "message"),
    [
        (BEER, "likin", "Did you mean 'liking'"),
        (BEER, "neophilia", "a liking for each person and object"),
        (BEER.sel(attribute="Sour"), "liking", "attributes="),
    ],
)
def test_drivers_explains_what_it_needs(data, liking, message):
    with pytest.raises(ValueError, match=message):
        pa.drivers(data, liking)
