"""A random table, written in each layout and format, reads back equal or is fairly refused."""

import csv
import gzip
import io
import os
import re
import zipfile
from collections import Counter
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")

ROUNDS = range(int(os.environ.get("FUZZ_ROUNDS", "1")))
NUMERALS = ["1", "2", "007", "1.1", "1.10", "1E3", "-9", "99", "1,5", "1.234", "12345678901234567"]
MISSING_CODES = ["NA", "N/A", "null", "nan"]
WORDS = ["2024-01-02", "3/4", "10:30", "Mar-1", "TRUE", "None", "Tea", "Müller", "绿茶"]
WORDS += ["a;b", "c, d", "e|f", "g\th", 'the "best"', "it's", "two\nlines", "(x)", "#3"]


def wide_picks(persons, objects, ranks):
    rows = [
        [who, *(int(rank > 1) for rank in own)] for who, own in zip(persons, ranks, strict=True)
    ]
    return [["person", *objects], *rows], pa.pick_any, {}, ranks > 1


def wide_ratings(persons, objects, ranks):
    scores = np.where(ranks == 2, np.nan, ranks + 0.25)
    rows = [[who, *own] for who, own in zip(persons, scores.tolist(), strict=True)]
    return [["person", *objects], *rows], pa.ratings, {}, scores


def under_a_question(persons, objects, ranks):
    (_, *rows), read, _, picks = wide_picks(persons, objects, ranks)
    header = ["person", *(f"Drinks? - {name}" for name in objects)]
    return [header, *rows], read, {"columns": "Drinks?"}, picks


def long_ranks(persons, objects, ranks):
    rows = [[persons[i], objects[j], int(rank)] for (i, j), rank in np.ndenumerate(ranks)]
    return [["person", "drink", "r"], *rows], pa.rankings, {"object": "drink", "value": "r"}, ranks


def places(persons, objects, ranks):
    order = [f"Rank {at + 1}" for at in range(len(objects))]
    rows = [[who, *objects[own.argsort()]] for who, own in zip(persons, ranks, strict=True)]
    return [["person", *order], *rows], pa.rankings, {"order": order, "missing": []}, ranks


def ordered_cells(persons, objects, ranks):
    rows = [
        [who, ";".join(objects[own.argsort()])] for who, own in zip(persons, ranks, strict=True)
    ]
    # A label that holds the separator must be listed.
    stated = {"options": list(objects), "separator": ";"} if ";" in "".join(objects) else {}
    return [["person", "Q"], *rows], pa.rankings, {"answers": "Q", **stated}, ranks


def picked_cells(persons, objects, ranks):
    rows = [[who, ";".join(objects[own > 1])] for who, own in zip(persons, ranks, strict=True)]
    return [["person", "Q"], *rows], pa.pick_any, {"answers": "Q", "options": objects}, ranks > 1


def pairs(persons, objects, ranks):
    rows = [
        [who, objects[j], objects[k], int(own[j] < own[k])]
        for who, own in zip(persons, ranks, strict=True)
        for j, k in combinations(range(len(objects)), 2)
    ]
    net_wins = len(objects) + 1 - 2 * ranks
    return (
        [["person", "first", "second", "choice"], *rows],
        pa.paired,
        {"codes": {1: 1, 0: 0}},
        net_wins,
    )


def counts(persons, objects, ranks):
    (_, *rows), read, _, net_wins = pairs(persons, objects, ranks)
    rows = [[*row, 1 - row[-1]] for row in rows]
    return [["person", "first", "second", "a", "b"], *rows], read, {"wins": ("a", "b")}, net_wins


def square(persons, objects, ranks):
    wins = (ranks[:, :, None] < ranks[:, None, :]).sum(axis=0)
    rows = [[name, *own] for name, own in zip(objects, wins.tolist(), strict=True)]
    return [["team", *objects], *rows], pa.paired, {}, wins.sum(axis=1) - wins.sum(axis=0)


def text(rows, sep=",", mark=".", **dialect):
    def cell(value):
        return value if not isinstance(value, float) else str(value).replace(".", mark)

    file = io.StringIO()
    csv.writer(file, delimiter=sep, **dialect).writerows(map(cell, row) for row in rows)
    return file.getvalue()


def zipped(rows, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("table.csv", text(rows))


def xlsx(rows, path):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def xls(rows, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("answers")
    for (row, column), value in np.ndenumerate(np.array(rows, dtype=object)):
        sheet.write(row, column, value)
    book.save(path)


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def labelled(write):
    """Write with a program whose variables cannot have just any name."""

    def written(rows, path):
        names = [f"v{at}" for at in range(len(rows[0]))]
        write(frame([names, *rows[1:]]), path, column_labels=rows[0])

    return written


LAYOUTS = [wide_picks, wide_ratings, under_a_question, long_ranks, places, ordered_cells]
LAYOUTS += [picked_cells, pairs, counts, square]
FORMATS = {
    "csv": lambda rows, path: path.write_bytes(text(rows).encode()),
    "quoted": lambda rows, path: path.write_bytes(text(rows, quoting=csv.QUOTE_ALL).encode()),
    "semicolons": lambda rows, path: path.write_bytes(text(rows, ";", ",").encode("utf-8-sig")),
    "tabs": lambda rows, path: path.write_bytes(text(rows, "\t").encode("utf-16")),
    "bars": lambda rows, path: path.write_bytes(text(rows, "|").encode()),
    "gz": lambda rows, path: path.write_bytes(gzip.compress(text(rows).encode())),
    "zip": zipped,
    "xlsx": xlsx,
    "xls": xls,
    "ods": lambda rows, path: frame(rows).to_excel(path, index=False, engine="odf"),
    "sav": labelled(pyreadstat.write_sav),
    "dta": labelled(pyreadstat.write_dta),
    "parquet": lambda rows, path: frame(rows).to_parquet(path),
    "feather": lambda rows, path: frame(rows).to_feather(path),
}
# Without columns=, these take their objects from the names of variables.
NEED_FREE_NAMES = (wide_picks, wide_ratings, square)


def is_ambiguous(rows):
    """Tell whether a header or a column of labels has no word, and so could be numbers."""
    lines = [rows[0][1:], *zip(*rows[1:], strict=True)]
    labels = [set(line) for line in lines if isinstance(line[0], str)]
    return any(own <= {*NUMERALS, *MISSING_CODES} for own in labels)


def random_table(rng):
    pools = [NUMERALS, *[NUMERALS + MISSING_CODES + WORDS] * 4]
    persons, objects = (
        rng.choice(
            np.array(pools[rng.integers(5)], dtype=object), rng.integers(3, 6), replace=False
        )
        for _ in "po"
    )
    return persons, objects, np.array([rng.permutation(len(objects)) + 1 for _ in persons])


def assert_equal(data, persons, objects, expected):
    answers = pa.dominance(data) if "pair" in data.dims else data.get("choice", data.get("rating"))
    # A label that loses nothing as a number may be one.
    found = answers.to_pandas().rename(columns=lambda x: re.sub(r"\.0$", "", str(x)))
    assert sorted(found) == sorted(objects)
    if expected.ndim == 1:
        np.testing.assert_array_equal(found[objects].sum(), expected)
    else:
        assert [re.sub(r"\.0$", "", str(who)) for who in found.index] == list(persons)
        np.testing.assert_array_equal(found[objects], expected)


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("name", FORMATS)
def test_round_trip(tmp_path, name, seed, record_property):
    rng, path = np.random.default_rng([seed, list(FORMATS).index(name)]), tmp_path / f"a.{name}"
    outcomes = Counter()
    for layout in LAYOUTS:
        if name in ("sav", "dta") and layout in NEED_FREE_NAMES:
            continue
        persons, objects, ranks = random_table(rng)
        rows, read, options, expected = layout(persons, objects, ranks)
        FORMATS[name]([[None if x != x else x for x in row] for row in rows], path)
        try:
            assert_equal(read(path, **options), persons, objects, expected)
            outcomes["read"] += 1
        except pa.DataError as error:
            assert is_ambiguous(rows), f"{rows} was refused: {error}"
            outcomes["refused"] += 1
        except AssertionError as error:
            raise AssertionError(f"{rows} was misread") from error
    record_property("outcomes", dict(outcomes))
    assert outcomes["refused"] <= outcomes.total() / 2
