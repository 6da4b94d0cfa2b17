"""Pairs given as counts, and pairs whose order matters."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = pd.DataFrame(
    [["Tea", "Milk", 3, 1, 2], ["Milk", "Tea", 2, 0, None], ["Tea", "Cola", 0, 4, 1]],
    columns=["first", "second", "a", "b", "even"],
)
LABELS = ["Tea", "Milk", "Cola"]
SQUARE = pd.DataFrame([[0, 3, 0], [3, 0, 1], [4, 2, 0]], LABELS, LABELS)


def tally(data):
    """Return each pair's wins, losses and ties."""
    counts = np.array([(data.choice == outcome).sum("person") for outcome in (1, 0, 0.5)]).T
    pairs = zip(data["first"].values, data["second"].values, strict=True)
    return dict(zip(pairs, counts.tolist(), strict=True))


def test_every_counted_comparison_is_kept():
    data = pa.paired(COUNTS, wins=("a", "b"), ties="even")
    assert tally(data) == {("Tea", "Milk"): [3, 3, 2], ("Tea", "Cola"): [0, 4, 1]}
    assert data.choice.attrs == {}


def test_the_two_orders_stay_apart_and_survive_saving(tmp_path):
    data = pa.paired(COUNTS, wins=("a", "b"), ties="even", ordered=True)
    assert tally(data) == {
        ("Tea", "Milk"): [3, 1, 2],
        ("Milk", "Tea"): [2, 0, 0],
        ("Tea", "Cola"): [0, 4, 1],
    }
    pa.fit("choice ~ vector(dim=0)", data).save(tmp_path / "fit.nc")
    for kept in (data, pa.paired(data), pa.load(tmp_path / "fit.nc").data):
        assert kept.choice.attrs["ordered"] is True


def test_single_choices_in_order():
    rows = [[1, "A", "B", 1], [1, "B", "A", 1], [2, "B", "A", 0]]
    assert tally(pa.paired(rows, ordered=True)) == {("A", "B"): [1, 0, 0], ("B", "A"): [1, 1, 0]}


def test_counts_by_person():
    table = COUNTS.drop(columns="even").assign(person=["Ann", "Bo", "Cy"], b=[1, 0, 0])
    data = pa.paired(table, wins=("a", "b"))
    assert pa.dominance(data).values.tolist() == [[2, -2, 0], [-2, 2, 0], [0, 0, 0]]


def test_counts_name_the_columns_of_their_objects():
    table = {"away": ["A"], "home": ["B"], "away_wins": [1], "home_wins": [2]}
    assert tally(pa.paired(table, wins=("home_wins", "away_wins"))) == {("B", "A"): [2, 1, 0]}


@pytest.mark.slow
def test_square_tables(saved):
    dashed = SQUARE.astype(object).mask(np.eye(3, dtype=bool), "-")
    for table in (
        SQUARE,
        SQUARE[LABELS[::-1]],
        SQUARE.replace(0, np.nan),
        SQUARE.rename_axis("team").reset_index(),
        SQUARE.T.rename_axis(index="loser", columns="winner"),
        saved(SQUARE.to_csv()),
        saved(dashed.to_csv(index_label="team"), "dashed.csv"),
    ):
        assert tally(pa.paired(table)) == {
            ("Tea", "Milk"): [3, 3, 0],
            ("Tea", "Cola"): [0, 4, 0],
            ("Milk", "Cola"): [1, 2, 0],
        }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (COUNTS, {}, "wins="),
        (COUNTS, {"wins": "a"}, "two columns"),
        (COUNTS, {"wins": ("a", "a")}, "cannot be both"),
        (COUNTS, {"ties": "even"}, "ties= cannot"),
        (COUNTS, {"wins": ("a", "b"), "choice": "even"}, "choice= cannot"),
        (COUNTS, {"wins": ("a", "even")}, "'even' has no count in row '1'"),
        (COUNTS.assign(a=0.4), {"wins": ("a", "b")}, "0.4.*whole number"),
        (COUNTS.assign(a=-1), {"wins": ("a", "b")}, "-1.*whole number"),
        (COUNTS.assign(a=10**12), {"wins": ("a", "b")}, "the limit is"),
        (COUNTS.assign(a=0, b=0), {"wins": ("a", "b")}, "no comparisons"),
        (SQUARE + 1, {}, "'Tea' has wins over itself"),
        (SQUARE.where(np.tri(3, dtype=bool)), {}, "triangle"),
        (SQUARE, {"ordered": True}, "shown first"),
        ({"winner": ["A"], "loser": ["B"]}, {"ordered": True}, "shown first"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(pa.DataError, match=message):
        pa.paired(table, **options)


def test_a_bare_array_that_could_be_a_square_table():
    wins = np.array([[0, 2, 1], [1, 0, 1], [1, 3, 0]])
    with pytest.warns(pa.DataWarning, match="square table"):
        pa.paired(wins)
    assert pa.paired(pd.DataFrame(wins)).choice.count() == wins.sum()
