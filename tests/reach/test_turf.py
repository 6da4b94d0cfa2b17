import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pickanystats as pa
from pickanystats.reach import branch_and_bound, turf
from pickanystats.reach.respondents import Respondents


def picks(values, **covariates):
    names = [f"o{at:02}" for at in range(np.shape(values)[1])]
    data = pa.pick_any(pd.DataFrame(values, columns=names, dtype=float), blank="missing")
    return data.assign({name: ("person", column) for name, column in covariates.items()})


def noise(persons, objects, seed=0, chance=0.3):
    return np.random.default_rng(seed).random((persons, objects)) < chance


def brute_force(reached, weights, size, include=(), exclude=()):
    """Return the best set, its reach and its frequency. Sets come in the order of their labels."""
    allowed = [at for at in range(reached.shape[1]) if at not in exclude]
    sets = [list(s) for s in itertools.combinations(allowed, size) if set(include) <= set(s)]

    def score(members):
        return weights @ reached[:, members].any(axis=1), weights @ reached[:, members].sum(axis=1)

    best = max(sets, key=score)
    return best, *(float(Fraction(int(total), int(weights.sum()))) for total in score(best))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
@pytest.mark.parametrize("batch_cells", [1, 2**18])
def test_equals_brute_force(monkeypatch, batch_cells):
    monkeypatch.setattr(branch_and_bound, "_BATCH_CELLS", batch_cells)
    rng = np.random.default_rng(batch_cells)
    for case in range(60):
        persons, objects = rng.integers(3, 60), rng.integers(5, 11)
        values = (rng.random((persons, objects)) < rng.uniform(0, 0.6, objects)).astype(float)
        values[1:][rng.random((persons - 1, objects)) < rng.choice([0, 0.3])] = np.nan
        thousandths = rng.choice([[1000], [0, 100, 200, 300], range(5000)][case % 3], persons)
        thousandths[0] = 1000
        order = rng.permutation(objects)
        include, exclude = order[: rng.integers(3)], order[3 : rng.integers(3, 6)]
        size = rng.integers(max(len(include), 1), objects - len(exclude) + 1)
        data = picks(values, w=thousandths / 1000)
        names = data.object.values
        table = pa.turf(data, size, include=names[include], exclude=names[exclude], weights="w")

        assert table.index.tolist() == list(range(max(len(include), 1), size + 1))
        counts = thousandths * ~np.isnan(values).all(axis=1)
        for count, row in table.iterrows():
            best, reach, frequency = brute_force(values == 1, counts, count, include, exclude)
            assert row["objects"] == tuple(names[best])
            assert [row["reach"], row["frequency"]] == pytest.approx([reach, frequency])
        assert table.attrs["reach_bound"] == table["reach"].to_dict()


@pytest.mark.parametrize("persons", [640, 3000])
def test_equals_brute_force_on_many_persons(persons):
    values = noise(persons, 9, chance=np.linspace(0.9, 0.3, 9))
    for size, row in pa.turf(picks(values), 4).iterrows():
        assert (row["reach"], row["frequency"]) == brute_force(values, np.ones(persons), size)[1:]


@pytest.mark.parametrize("seed", range(5))
def test_reach_cv_is_that_of_sets_chosen_without_each_fold(seed):
    data = picks(noise(45, 9, seed), w=np.random.default_rng(seed).integers(1, 2 + seed % 3, 45))
    respondents = Respondents.of(data, None, None, "w", "survey")
    fold, reached, weights = respondents.folds(4, seed), respondents.reached, respondents.weights
    table = pa.turf(data, 4, weights="w", include="o03", folds=4, seed=seed)
    for size in table.index:
        total = 0
        for out in (fold == number for number in range(4)):
            best = brute_force(reached[~out], weights[~out], size, include=[3])[0]
            total += weights[out] @ reached[out][:, best].any(axis=1)
        assert table.loc[size, "reach_cv"] == pytest.approx(total / weights.sum())


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_rows_and_columns_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    data = picks(np.tile(noise(25, 5, seed), 2), w=rng.choice([0.1, 0.7, 1 / 3], 25))
    shuffled = data.isel(person=rng.permutation(25), object=rng.permutation(10))
    tables = [pa.turf(d, 6, weights="w") for d in (data, shuffled.assign_coords(person=range(25)))]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.slow
def test_on_noise_only_the_reach_in_the_sample_beats_a_random_set():
    found = pd.DataFrame(pa.turf(picks(noise(100, 15, seed))).loc[3] for seed in range(40))
    random_set = 1 - 0.7**3
    assert found["reach"].mean() > random_set + 0.08
    assert found["reach_cv"].mean() == pytest.approx(random_set, abs=3 * found["reach_cv"].sem())


def test_frequency_weights_equal_repeated_rows():
    values, counts = noise(20, 7), np.arange(20) % 5
    pd.testing.assert_frame_equal(
        pa.turf(picks(values), weights=counts, weight_type="frequency"),
        pa.turf(picks(values.repeat(counts, axis=0))),
    )


def test_weights_are_matched_by_label():
    data = picks(noise(20, 7), w=np.arange(20.0))
    expected = pa.turf(data, weights="w")
    for weights in (data.w[::-1], data.w.to_series()[::-1], list(range(20))):
        pd.testing.assert_frame_equal(pa.turf(data, weights=weights), expected)


def test_at_least_follows_the_direction_of_the_scale():
    scores = pd.DataFrame(np.random.default_rng(0).integers(1, 7, (30, 6)), columns=[*"abcdef"])
    expected = pa.turf(pa.pick_any(scores >= 5))
    pd.testing.assert_frame_equal(pa.turf(pa.ratings(scores), at_least=5), expected)
    for data in (pa.ratings(7 - scores, best="low"), pa.rankings(7 - scores)):
        pd.testing.assert_frame_equal(pa.turf(data, at_least=2), expected)


def test_objects_left_off_a_list_reach_no_one():
    lists = pd.DataFrame([[1, None, None, None], [None, 1, 2, None], [None, 2, None, 1]])
    table = pa.turf(pa.rankings(lists, unranked="last"), 1, at_least=3)
    assert table["reach"].item() == pytest.approx(2 / 3)


def test_gaps_are_reported():
    data = picks([[1, 0], [np.nan, 0], [np.nan, np.nan]])
    with pytest.warns(pa.DataWarning) as caught:
        assert pa.turf(data, 1)["reach"].item() == 0.5
    assert "1 person with no answers: '2'" in str(caught[0].message)
    assert "1 missing answer (25.0% of all)" in str(caught[1].message)


@pytest.mark.parametrize(("values", "reach"), [([[0, 0], [0, 0]], 0), ([[0, 1]], 1)])
def test_tables_with_nothing_to_search(values, reach):
    table = pa.turf(picks(values), 2)
    assert table["reach"].tolist() == [reach, reach]
    assert table["reach_cv"].isna().all() == (len(values) == 1)


def test_a_stopped_search_brackets_the_best(monkeypatch):
    data = picks(noise(300, 16, chance=0.15))
    exact = pa.turf(data, 6)["reach"]
    fell_short = False
    for steps in (1, 30, 90, 150):
        clock = itertools.count().__next__
        monkeypatch.setattr(turf, "monotonic", clock)
        monkeypatch.setattr(branch_and_bound, "monotonic", clock)
        with pytest.warns(pa.ConvergenceWarning, match=r"by at most .*\d at size 6"):
            table = pa.turf(data, 6, time_limit=steps)
        bound = pd.Series(table.attrs["reach_bound"])
        assert (table["reach"] <= exact).all() and (exact <= bound + 1e-12).all()
        assert (bound <= 1).all()
        fell_short |= (table["reach"] < exact).any()
    assert fell_short
    assert "ran out of time" in table.plot().texts[-1].get_text().replace("\n", " ")


def test_the_bar_counts_every_set_once(monkeypatch, capsys):
    steps = []
    monkeypatch.setattr(turf.Progress, "update", lambda _, n: steps.append(n))
    pa.turf(picks(noise(50, 12)), 5, progress=True)
    assert sum(steps) == 100
    assert "reach" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size=0 cannot be used"),
        ({"size": 2.5}, "whole number"),
        ({"size": 4, "exclude": "o01"}, "more than the 3 objects"),
        ({"size": 1, "include": ["o00", "o01"]}, "less than the 2 objects"),
        ({"include": "o001"}, "'o001', which is not an object. Did you mean"),
        ({"include": "o01", "exclude": "o01"}, "Both include= and exclude= name 'o01'"),
        ({"at_least": 1}, "at_least= is for ratings"),
        ({"weights": "ww"}, "not a person variable. Did you mean 'w'"),
        ({"weights": [1, -1, 1]}, "weight of person '1' is -1"),
        ({"weights": [1, 1]}, "each of the 3 persons"),
        ({"weights": [0, 0, 0]}, "weight above zero"),
        ({"weights": "w", "weight_type": "frequency"}, "person '0' is 0.5.*whole number"),
        ({"folds": 1}, "folds=1"),
        ({"time_limit": -1}, "time_limit=-1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pa.DataError, match=message):
        pa.turf(picks(noise(3, 4), w=[0.5, 1, 1]), **options)


def test_answers_that_do_not_say_who_is_reached():
    with pytest.raises(pa.DataError, match=r"at_least=.*from 1 to 9, and high is best"):
        pa.turf(pa.datasets.load_coffee())
    with pytest.raises(pa.DataError, match="No answer is as good as at_least=10"):
        pa.turf(pa.datasets.load_coffee(), at_least=10)
    with pytest.raises(pa.DataError, match="needs picks, ratings or rankings"):
        pa.turf(pa.datasets.load_analgesics())


class TestTable:
    @pytest.fixture
    def table(self):
        # The best pair does not hold the best single object.
        rows = [[1, 1, 0]] * 2 + [[1, 0, 1]] * 2 + [[0, 1, 0], [0, 0, 1]]
        return pa.turf(pa.pick_any(pd.DataFrame(rows, columns=["$a$", "b " * 30 + "b", "c"])))

    def test_is_a_dataframe(self, table):
        assert table.columns.tolist() == ["objects", "reach", "frequency", "reach_cv"]
        assert table.index.name == "size"
        assert "b " * 30 in repr(table.round(2))
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)
        assert len(table.plot(y="reach").lines) == 1
        assert len(table.plot.bar().patches) == 9
        assert len(table[["reach", "frequency"]].plot().lines) == 2

    def test_picture(self, table):
        ax = pyplot.subplots()[1]
        assert table.plot(ax=ax) is ax
        assert [bar.get_width() for bar in ax.patches] == table["reach"].tolist()
        assert ax.lines[0].get_xdata().tolist() == table["reach_cv"].tolist()
        first, second, third = (label.get_text() for label in ax.get_yticklabels())
        assert (first, third) == ("$a$", "+ $a$")
        assert second.endswith("+ c\n− $a$")
