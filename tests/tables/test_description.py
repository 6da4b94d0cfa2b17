"""What pa.describe shows of the answers, and of each guess."""

import io

import pandas as pd
import pytest

import pickanystats as pa


def test_best_and_worst_are_counted(capsys):
    rows = [
        [1, "a", "b", "c", "a", "c"],
        [1, "a", "b", None, "a", None],
        [2, "b", "c", "a", "b", "a"],
    ]
    table = pd.DataFrame(rows, columns=["person", "o1", "o2", "o3", "best", "worst"])
    pa.describe(pa.best_worst(table, shown=["o1", "o2", "o3"]))
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()] == [
        "Best–worst tasks: 2 persons, 3 objects",
        "Tasks: 3, each of 2 to 3 objects",
        "Choices: 3 best, 2 worst",
        "",
        "shown best worst best - worst",
        "a 3 2 1 1",
        "b 3 1 0 1",
        "c 2 0 1 -1",
    ]


@pytest.mark.parametrize(
    ("read", "text", "options", "guesses"),
    [
        (
            pa.ratings,
            "Wave 2\nid;Tea;Milk\n7;0,5;NA\n8;2;3\n",
            {},
            ["title 'Wave 2'", "split at ';'", "decimal marks", "'NA' among", "'id' was taken"],
        ),
        (
            pa.pick_any,
            "person,Q - Tea,Q - Milk\n1,Tea,\n2,,Milk\n",
            {"columns": "Q", "object_data": pd.DataFrame({"brand": ["tea", "Milk"], "x": [1, 2]})},
            ["found 2 columns", "own label", "blank cells", "column 'brand'", "'Tea = tea'"],
        ),
        (
            pa.pick_any,
            "person,Q,town\n1,Tea|Milk,Bern\n2,tea,BERN\n3,NA,Chur\n",
            {"answers": "Q"},
            ["'Bern', 'BERN' apart", "split at '|'", "'tea' were joined", "'NA' never stands"],
        ),
        (
            pa.paired,
            "left,right,winner\na,b,left\na,b,right\nb,a,draw\n",
            {"ordered": True},
            ["taken as first=", "'left' as 1", "'draw' was read as a tie", "kept apart"],
        ),
    ],
)
def test_guesses_are_shown(capsys, read, text, options, guesses):
    pa.describe(read(io.StringIO(text), **options))
    printed = capsys.readouterr().out
    assert [guess for guess in guesses if guess not in printed] == []
