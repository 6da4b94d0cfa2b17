"""Answers by group, against plain pandas and SciPy."""

import numpy as np
import pandas as pd
import planted
import pytest
from scipy import stats

import pickanystats as pa


def grouped(data, levels=("a", "b", "c"), seed=0):
    rng, n = np.random.default_rng(seed), data.sizes["person"]
    return data.assign(
        group=("person", rng.choice(levels, n)),
        weight=("person", rng.lognormal(0, 0.6, n)),
        count=("person", rng.integers(1, 4, n)),
    )


def by_taste(data, truth):
    return data.assign(group=("person", np.where(truth.persons[:, 0] > 0, "right", "left")))


def test_shares_and_bases_are_those_of_a_plain_table():
    data = grouped(planted.picks(200, 5)[0])
    data["choice"].values[:40, 0] = np.nan
    before, table = data.copy(deep=True), pa.crosstab(data, "group")
    plain = data["choice"].to_pandas().groupby(data["group"].values)
    np.testing.assert_allclose(table.shares, plain.mean().T)
    np.testing.assert_array_equal(table.bases, plain.count().T)
    np.testing.assert_allclose(table.total["share"], data["choice"].mean("person"))
    assert (table.shares.index.name, table.shares.columns.name) == ("object", "group")
    assert data.identical(before)


def test_letters_of_picks_follow_the_z_test():
    table = pa.crosstab(by_taste(*planted.picks(150, 12)), "group")
    for name, (left, right) in table.shares.iterrows():
        picks = (table.shares * table.bases).loc[name].to_numpy()
        counts = [picks, table.bases.loc[name] - picks]
        differ = stats.chi2_contingency(counts, correction=False).pvalue < 0.05
        expected = ["B" * bool(differ and left > right), "A" * bool(differ and right > left)]
        assert table.letters.loc[name].tolist() == expected
    assert {"A", "B", ""} == set(table.letters.values.ravel())


def test_letters_of_ratings_follow_welchs_test():
    data = by_taste(*planted.ratings(60, 12))
    table, right = pa.crosstab(data, "group"), data["group"].values == "right"
    ratings = data["rating"].values
    test = stats.ttest_ind(ratings[right], ratings[~right], equal_var=False)
    assert ((table.letters["right"] == "A") == (test.pvalue < 0.05) & (test.statistic > 0)).all()
    assert 0 < (test.pvalue < 0.05).sum() < 12
    assert "Mean rating" in str(table)


def test_each_kind_of_answer_has_its_own_share():
    ranks, tasks, pairs = (
        grouped(simulate(60, 5)[0], ["all"])
        for simulate in (planted.rankings, planted.best_worst, planted.pairs)
    )
    best = (tasks.choice == 1).sum(["person", "task"]) / tasks.choice.count(["person", "task"])
    won = pairs.choice.sel(pair=pairs["first"] == "o1").mean()
    np.testing.assert_allclose(
        pa.crosstab(ranks, "group").shares["all"], (ranks.rating == 1).mean("person")
    )
    np.testing.assert_allclose(pa.crosstab(tasks, "group").shares["all"], best)
    assert pa.crosstab(pairs, "group").shares.loc["o1", "all"] == pytest.approx(float(won))
    assert pa.crosstab(pairs, "group").bases["all"].tolist() == [60] * 5


def test_survey_weights_use_effective_bases_in_any_unit():
    data = grouped(planted.picks(200, 5)[0])
    table = pa.crosstab(data, "group", "weight")
    weights = data["weight"].to_pandas().groupby(data["group"].values)
    kish = weights.sum() ** 2 / weights.apply(lambda w: (w**2).sum())
    np.testing.assert_allclose(table.effective_bases.iloc[0], kish)
    np.testing.assert_array_equal(table.bases.iloc[0], weights.size())
    scaled = pa.crosstab(data.assign(weight=1000 * data["weight"]), "group", "weight")
    assert str(scaled) == str(table)


def test_frequencies_count_as_so_many_persons():
    data = by_taste(grouped((found := planted.ratings(50, 6))[0]), found[1])
    copies = data.isel(person=np.repeat(np.arange(50), data["count"]))
    whole = pa.crosstab(copies.assign_coords(person=np.arange(copies.sizes["person"])), "group")
    table = pa.crosstab(data, "group", "count", weight_type="frequency")
    for name in ("shares", "bases", "effective_bases", "letters"):
        pd.testing.assert_frame_equal(getattr(table, name), getattr(whole, name))


@pytest.mark.slow
@pytest.mark.parametrize("weights", [None, "weight"])
@pytest.mark.parametrize("simulate", [planted.picks, planted.ratings])
def test_noise_gets_a_letter_one_time_in_twenty(simulate, weights):
    data = simulate(300, 30)[0]
    tables = (pa.crosstab(grouped(data, ("a", "b"), seed), "group", weights) for seed in range(60))
    assert 0.03 < np.mean([(table.letters != "").any(axis=1) for table in tables]) < 0.07


def test_small_bases_are_marked():
    data = planted.picks(100, 3)[0].assign(group=("person", np.repeat(["few", "many"], [29, 71])))
    table = pa.crosstab(data, "group")
    assert table.small_bases.all().tolist() == [True, False]
    assert str(table).count("%*") == 3
    assert "under 30" in str(table)
    assert "SIMULATED" in str(table)
    str(table).encode("cp1252")


def test_groups_keep_their_order_and_may_come_as_a_series():
    data = planted.picks(60, 3)[0]
    levels = pd.Categorical(np.resize(["low", "high"], 60), ["low", "mid", "high"])
    given = pd.Series(levels, data["person"].values, name="income")
    table = pa.crosstab(data, given.iloc[::-1])
    assert table.key.to_dict() == {"low": "A", "high": "B"}
    np.testing.assert_allclose(table.shares["low"], data["choice"][::2].mean("person"))
    with pytest.warns(pa.DataWarning, match="'income' is missing for 2 persons"):
        assert pa.crosstab(data, given.iloc[2:]).bases.iloc[0].tolist() == [29, 29]


@pytest.mark.parametrize(
    ("by", "message"),
    [("grup", "Did you mean 'group'"), ("weight", "pandas.cut"), (["group"], "not a list")],
)
def test_mistakes_get_their_remedy(by, message):
    with pytest.raises(pa.DataError, match=message):
        pa.crosstab(grouped(planted.picks(60, 3)[0]), by)


def test_rows_of_three_way_picks_print_as_words():
    beer = pa.datasets.load_beer()
    rows = pa.crosstab(grouped(beer), "group").summary().tables[0].index
    assert rows[0] == f"{beer['object'].values[0]}: {beer['attribute'].values[0]}"
