"""PrefLib and Pabulib files. The ballots are made up."""

import gzip
import io

import numpy as np
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
PREFLIB = """# FILE NAME: drinks.toi
# DATA TYPE: toi
# NUMBER ALTERNATIVES: 4
# NUMBER VOTERS: 4
# NUMBER UNIQUE ORDERS: 3
# ALTERNATIVE NAME 1: Tea, hot
# ALTERNATIVE NAME 2: id
# ALTERNATIVE NAME 3: Rank 2: Café
# ALTERNATIVE NAME 4: Rum
2: 3,1,2
1: {1, 2}, 3
1: 2
"""
OLD_PREFLIB = "4\n1,Tea, hot \n2,id\n3,Rank 2: Café\n4,Rum\n4,4,3\n2,3,1,2\n1,{1,2},3\n1,2\n"
RANKS = [[2, 3, 1, NAN], [2, 3, 1, NAN], [1.5, 1.5, 3, NAN], [NAN, 1, NAN, NAN]]
PABULIB = """META
key;value
description;A made-up budget
num_projects;3
num_votes;3
vote_type;approval
PROJECTS
project_id;cost;votes;name;latitude
12;500;2;"Benches; bins";52.123
7;1500;1;Trees;52.2
30;90;0;Signs;
VOTES
voter_id;age;vote
4;31;7,12
9;;12
11;58;
"""


def read(reader, text, **arguments):
    return reader(io.StringIO(text), **arguments)


@pytest.mark.parametrize("text", [PREFLIB, OLD_PREFLIB])
def test_preflib_has_a_row_for_each_voter(saved, text):
    windows = text.replace("\n", "\r\n").encode("utf-8-sig")
    for path in saved(text), saved(gzip.compress(windows), "packed"):
        data = pa.rankings(path)
        assert data.object.values.tolist() == ["Tea, hot", "id", "Rank 2: Café", "Rum"]
        assert data.person.values.tolist() == [1, 2, 3, 4]
        np.testing.assert_array_equal(data.rating, RANKS)
        np.testing.assert_array_equal(pa.read_table(path), RANKS)


@pytest.mark.slow
def test_a_tie_at_the_bottom_is_the_same_as_unranked_last():
    complete = PREFLIB.replace("3,1,2\n", "3,1,2,4\n").replace(", 3\n", ",3,4\n")
    found = read(pa.rankings, complete.replace("1: 2\n", "1: 2,{1,3,4}\n"))
    np.testing.assert_array_equal(found.rating, read(pa.rankings, PREFLIB, unranked="last").rating)


def test_alternatives_that_share_a_name_stay_apart():
    data = read(pa.rankings, PREFLIB.replace("2: id", "2: Rum"))
    assert data.object.values.tolist()[1::2] == ["Rum (2)", "Rum (4)"]


def test_approvals_with_the_covariates_of_projects_and_voters():
    data = read(pa.pick_any, PABULIB)
    assert data.choice.values.tolist() == [[1, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert data.cost.to_series().to_dict() == {12: 500, 7: 1500, 30: 90}
    assert data["name"].values.tolist() == ["Benches; bins", "Trees", "Signs"]
    assert data.latitude[0] == 52.123
    assert data.person.values.tolist() == [4, 9, 11]
    np.testing.assert_array_equal(data.age, [31, NAN, 58])


def test_ordinal_votes_are_rankings():
    data = read(pa.rankings, PABULIB.replace("approval", "ordinal"))
    np.testing.assert_array_equal(data.rating, [[2, 1, NAN], [1, NAN, NAN], [NAN] * 3])


def test_the_votes_alone_are_still_a_table():
    data = read(pa.pick_any, PABULIB, skip_rows=12, answers="vote")
    assert data.object.values.tolist() == ["7", "12"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (pa.rankings, PREFLIB.replace("VOTERS: 4", "VOTERS: 5"), "VOTERS as 5, but .* holds 4"),
        (pa.rankings, PREFLIB.replace("ORDERS: 3", "ORDERS: 2"), "ORDERS as 2"),
        (pa.rankings, PREFLIB.replace("TIVES: 4", "TIVES: 40"), "ALTERNATIVES as 40"),
        (pa.rankings, OLD_PREFLIB.replace("4,4,3", "9,9,3"), "VOTERS as 9"),
        (pa.pick_any, PABULIB.replace("11;58;\n", ""), "num_votes as 3, but the file holds 2"),
        (pa.pick_any, PABULIB.replace("projects;3", "projects;2"), "num_projects as 2"),
        (pa.pick_any, PABULIB.replace("90;0", "90;6"), "projects '30' differ .* 0, not 6"),
    ],
)
def test_counts_are_checked_against_the_header(reader, text, message):
    with pytest.warns(pa.DataWarning, match=message):
        read(reader, text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (pa.rankings, PREFLIB.replace("TYPE: toi", "TYPE: cat"), "type 'cat'"),
        (pa.rankings, OLD_PREFLIB.replace("4,4,3", "4,9,3"), "'pwg' or 'wmg'"),
        (pa.rankings, PREFLIB.replace("1: 2\n", "1: 5\n"), "Line 12 ranks alternative 5"),
        (pa.rankings, PREFLIB.replace("1: 2\n", "1: 2,{1,2}\n"), "Line 12 ranks .* twice"),
        (pa.rankings, PREFLIB.replace("1: 2\n", "1: 2,{1\n"), "Line 12, .* is not a count"),
        (pa.pick_any, PREFLIB, "PrefLib file of rankings. Read it with pa.rankings"),
        (pa.ratings, PREFLIB, "pa.rankings"),
        (pa.rankings, PABULIB, "Pabulib file of approvals. Read it with pa.pick_any"),
        (pa.pick_any, PABULIB.replace("approval", "cumulative"), "vote_type 'cumulative'"),
        (pa.pick_any, PABULIB.replace(";;12", ";;13"), "Voter '9' lists '13'"),
        (pa.pick_any, PABULIB.replace(";;12", ";;12,12"), "Voter '9' lists a project twice"),
        (pa.pick_any, PABULIB.replace("9;;", "4;;"), "'4' is listed twice.*duplicates="),
        (pa.pick_any, PABULIB.replace("30;90", "7;90"), "projects '7' are listed twice"),
        (pa.pick_any, PABULIB.partition("VOTES")[0], "has 'META', 'PROJECTS'"),
    ],
)
def test_refusals(reader, text, message):
    with pytest.raises(pa.DataError, match=message):
        read(reader, text)


def test_arguments_without_an_effect_are_refused():
    with pytest.raises(pa.DataError, match="picked= cannot be used with a file of ballots"):
        read(pa.pick_any, PABULIB, picked=1)
    with pytest.raises(pa.DataError, match="sep= cannot be used with a PrefLib file"):
        read(pa.rankings, PREFLIB, sep=";")


def test_a_vast_count_is_refused_before_it_takes_memory():
    with pytest.raises(pa.DataError, match=r"voters by 4 alternatives .* the limit is"):
        read(pa.rankings, PREFLIB.replace("1: 2\n", f"{10**30}: 2\n"))
