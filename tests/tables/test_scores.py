"""Ratings and rankings."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("read", [pa.ratings, pa.rankings])
def test_wide_and_long_tables_with_ties_and_gaps(read):
    wide = pd.DataFrame({"Müller": [1, 2], "NA": [1, pd.NA], "7Up": [3, 1]}, dtype="Int64")
    long = wide.rename_axis(index="person", columns="drink").stack().dropna().rename("score")
    for data in (read(wide), read(long, object="drink", value="score")):
        np.testing.assert_array_equal(data.rating, [[1, 1, 3], [2, np.nan, 1]])
        assert data.object.values.tolist() == ["Müller", "NA", "7Up"]


def test_ids_under_an_unusual_header_are_pointed_out():
    with pytest.warns(pa.DataWarning, match="'nr' counts up.*person="):
        pa.ratings({"nr": range(20), "Tea": 3})


def test_the_direction_is_recorded():
    assert pa.ratings([[1, 2]]).rating.attrs == {"best": "high"}
    assert pa.ratings([[1, 2]], best="low").rating.attrs == {"best": "low"}
    assert pa.rankings([[1, 2]]).rating.attrs == {"best": "low", "ranks": 1}


@pytest.mark.slow
def test_words_need_levels():
    table = pd.DataFrame({"A": ["Good", "none"], "B": ["poor ", "Unsure"]})
    with pytest.raises(pa.DataError, match=r"'Good' for 'A'.*levels="):
        pa.ratings(table)
    with pytest.raises(pa.DataError, match="missing='Unsure'"):
        pa.ratings(table, levels=["None", "Poor", "Good"])
    data = pa.ratings(table, levels=["None", "Poor", "Good"], missing="unsure")
    np.testing.assert_array_equal(data.rating, [[3, 2], [1, np.nan]])


def test_a_scale_with_words_at_its_ends():
    data = pa.ratings([["hate", "2"], [4, "love"]], levels={"hate": 1, "love": 5})
    assert data.rating.values.tolist() == [[1, 2], [4, 5]]


@pytest.mark.slow
@pytest.mark.parametrize("code", [99, -9, 999])
@pytest.mark.parametrize("read", [pa.ratings, pa.rankings])
def test_missing_codes_must_be_settled(read, code):
    table = pd.DataFrame({"A": [1, 2], "B": [2, code]}, index=["Ann", "Bo"])
    with pytest.raises(pa.DataError, match=f"'Bo' has {code} for 'B'.*missing={code}"):
        read(table)
    np.testing.assert_array_equal(read(table, missing=code).rating, [[1, 2], [2, np.nan]])


def test_99_can_be_a_rating():
    assert pa.ratings([[10, 99], [60, 75]]).rating.max() == 99
    assert pa.ratings([[1, 99], [2, 3]], missing=[]).rating.max() == 99


def test_a_stray_code_is_found_beside_a_stated_one():
    with pytest.raises(pa.DataError, match="has 98"):
        pa.ratings([[1, 99], [5, 98]], missing=99)
    with pytest.raises(pa.DataError, match="has 98"):
        pa.rankings([[1, 99], [2, 98]], missing=99)


def test_ranks_of_a_few_objects_out_of_many():
    assert pa.rankings([[1, 7]], missing=[]).rating.values.tolist() == [[1, 7]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("read", "table", "options", "message"),
    [
        (pa.ratings, [[1, np.inf]], {}, "not a finite number"),
        (pa.ratings, [[1, 2]], {"best": "top"}, "best="),
        (pa.ratings, [["a", 2]], {"levels": ["a", "b"]}, "not among levels="),
        (pa.ratings, [["a"]], {"levels": {"a", "b"}}, "needs an order"),
        (pa.ratings, [["a"]], {"levels": ["a", "A"]}, "each word once"),
        (pa.ratings, [[np.nan]], {}, "no answers"),
        (pa.ratings, {"person": [1], "o": ["A"]}, {"object": "o"}, "needs value="),
        (pa.ratings, {"o": ["A"], "v": [1]}, {"object": "o", "value": "v"}, "person="),
        (pa.ratings, {"person": 1, "o": "A", "v": [1, 2]}, {"object": "o", "value": "v"}, "twice"),
        (pa.rankings, [[0, 1]], {}, "ranks run from 1 to 2"),
    ],
)
def test_refusals(read, table, options, message):
    with pytest.raises(pa.DataError, match=message):
        read(table, **options)


def test_a_column_far_off_the_scale_is_pointed_out(recwarn):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(1, 8, (60, 4)), columns=list("abcd"))
    table["a"] = 7
    pa.ratings(table)
    table["Age"] = rng.integers(18, 70, 60)
    pa.ratings(table, columns=list(table))
    assert not recwarn
    with pytest.warns(pa.DataWarning, match=r"'Age' were read as objects.*columns="):
        pa.ratings(table)


def test_the_unranked_may_tie_for_last():
    gap = np.nan
    table = [[1, gap, gap, gap], [gap, 1, 1, gap], [gap] * 4, [1, 2, 3, gap], [1, 4, gap, gap]]
    data = pa.rankings(table, unranked="last")
    expected = [[1, 3, 3, 3], [3.5, 1, 1, 3.5], [gap] * 4, [1, 2, 3, 4], [1, 4, 5, 5]]
    np.testing.assert_array_equal(data.rating, expected)
    assert data.rating.attrs["unranked"] == "last"
    data = pa.rankings(table, unranked="missing")
    np.testing.assert_array_equal(data.rating, table)
    assert data.rating.attrs["unranked"] == "missing"
    with pytest.raises(pa.DataError, match="unranked='first'"):
        pa.rankings(table, unranked="first")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scale", "codes"),
    [
        (range(1, 6), [-1]),
        (range(1, 6), [-2, -1]),
        (range(1, 6), [-3, -2, -1]),
        (range(11), [-1]),
        ([1, 2, 3], [-7]),
        ([1, 4], [-1]),
    ],
)
def test_negative_codes_below_the_scale(scale, codes):
    table = [[*scale, *codes]]
    with pytest.raises(pa.DataError, match=f"has {codes[0]} .*missing="):
        pa.ratings(table)
    assert pa.ratings(table, missing=codes).rating.min() == scale[0]
    assert pa.ratings(table, missing=[]).rating.min() == codes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "scale",
    [[-1, 0, 1], [-2, -1, 1, 2], range(-1, 4), range(-3, 8), [-0.5, 1, 2, 3], [-20, 15, 30, 45]],
)
def test_scales_with_a_negative_half(scale):
    assert pa.ratings([list(scale)]).rating.values.tolist() == [list(scale)]


def test_missing_codes_by_column_belong_to_the_file():
    with pytest.raises(pa.DataError, match="na_values="):
        pa.ratings({"a": [1, 9]}, missing={"a": 9})
