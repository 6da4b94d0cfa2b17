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
from pickanystats.storage.archive import read_archive, write_archive
from pickanystats.tables.responses import covariate_table

pytestmark = pytest.mark.filterwarnings("error", "ignore::pickanystats.DataWarning")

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


def tasks_of(ranks):
    """Return person × task × object. Each of two tasks leaves out one object."""
    choice = np.zeros((len(ranks), 2, ranks.shape[1]))
    for (who, task), _ in np.ndenumerate(choice[..., 0]):
        own = np.where(np.arange(ranks.shape[1]) == (who + task) % 3, np.nan, ranks[who])
        choice[who, task] = 0 * own + (own == np.nanmin(own)) - (own == np.nanmax(own))
    return choice


def each_task(persons, objects, choice):
    """Yield each task's person, its objects and their values."""
    for who, own in zip(persons, choice, strict=True):
        for values in own:
            shown = ~np.isnan(values)
            yield who, list(objects[shown]), values[shown].astype(int).tolist()


def long_tasks(persons, objects, choice):
    rows = [
        [who, at % 2, name, value]
        for at, (who, shown, values) in enumerate(each_task(persons, objects, choice))
        for name, value in zip(shown, values, strict=True)
    ]
    return [["person", "task", "object", "value"], *rows], {}


def marked_tasks(persons, objects, choice):
    (header, *rows), _ = long_tasks(persons, objects, choice)
    rows = [[*row, int(value == 1), int(value == -1)] for *row, value in rows]
    return [[*header[:3], "best", "worst"], *rows], {}


def row_per_task(persons, objects, choice):
    rows = [
        [who, *shown, shown[values.index(1)], shown[values.index(-1)]]
        for who, shown, values in each_task(persons, objects, choice)
    ]
    items = [f"Item{at}" for at in range(1, len(objects))]
    return [["person", *items, "best", "worst"], *rows], {"shown": items, "missing": []}


def tasks_in_one_cell(persons, objects, choice):
    (_, *rows), _ = row_per_task(persons, objects, choice)
    rows = [[who, str(shown), best, worst] for who, *shown, best, worst in rows]
    return [["person", "items", "best", "worst"], *rows], {"shown": "items", "missing": []}


def sawtooth(persons, objects, choice):
    (header, *rows), _ = row_per_task(persons, objects, choice)
    design = [[at // 2 + 1, at % 2 + 1, *row[1:-2]] for at, row in enumerate(rows)]
    rows = [
        [who, at + 1, *rows[2 * at][-2:], *rows[2 * at + 1][-2:]] for at, who in enumerate(persons)
    ]
    options = {"version": "version", "best": ["b1", "b2"], "worst": ["w1", "w2"], "missing": []}
    options["design"] = [["Version", "Set", *header[1:-2]], *design]
    return [["person", "version", "b1", "w1", "b2", "w2"], *rows], options


def qualtrics_matrix(persons, objects, choice):
    # A label that holds a bar cannot be listed between bars, so zeros mark what was shown.
    is_listed = "|" not in "".join(objects)
    codes = {1: 2, -1: 1, 0: None if is_listed else 0}
    header = [
        f"Q{task}_{x}" for task in (1, 2) for x in [*objects, "DO"][: len(objects) + is_listed]
    ]
    rows = [[who] for who in persons]
    for row, own in zip(rows, choice, strict=True):
        for values in own:
            row += [*map(codes.get, values), *["|".join(objects[~np.isnan(values)])] * is_listed]
    options = {"columns": ["Q1", "Q2"], "codes": {2: 1, 1: -1}}
    return [["person", *header], *rows], options | ({} if is_listed else {"blank": "not shown"})


def qualtrics_module(persons, objects, choice):
    places = [(task, at) for task in (1, 2) for at in range(1, len(objects))]
    header = [x for task, at in places for x in (f"C{task}_{at}", f"{task}.{at}_MAXDIFF")]
    rows = {who: [who] for who in persons}
    for who, shown, values in each_task(persons, objects, choice):
        words = map({1: "Most Important", -1: "Least Important"}.get, values)
        rows[who] += [cell for pair in zip(words, shown, strict=True) for cell in pair]
    return [["person", *header], *rows.values()], {"missing": []}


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
TASK_LAYOUTS = [long_tasks, marked_tasks, row_per_task, tasks_in_one_cell, sawtooth]
TASK_LAYOUTS += [qualtrics_matrix, qualtrics_module]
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
NEED_FREE_NAMES = (wide_picks, wide_ratings, square, qualtrics_matrix, qualtrics_module)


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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("name", FORMATS)
def test_round_trip_of_tasks(tmp_path, name, seed):
    rng, path = np.random.default_rng([seed, list(FORMATS).index(name), 1]), tmp_path / f"a.{name}"
    layouts = [x for x in TASK_LAYOUTS if name not in ("sav", "dta") or x not in NEED_FREE_NAMES]
    refused = 0
    for layout in layouts:
        persons, objects, ranks = random_table(rng)
        choice = tasks_of(ranks)
        rows, options = layout(persons, objects, choice)
        FORMATS[name](rows, path)
        if design := options.get("design"):
            options["design"] = tmp_path / f"design.{name}"
            FORMATS[name](design, options["design"])
        try:
            data = pa.best_worst(path, **options)
            for task in (0, 1):
                assert_equal(data.isel(task=task), persons, objects, choice[:, task])
        except pa.DataError as error:
            assert is_ambiguous(rows) or is_ambiguous(design or rows), (
                f"{rows} was refused: {error}"
            )
            refused += 1
        except AssertionError as error:
            raise AssertionError(f"{rows} was misread") from error
    assert refused <= len(layouts) / 2


def with_value_labels(write):
    def written(table, path):
        labels = {"level": dict(enumerate(table.level.cat.categories))}
        write(
            table.assign(level=table.level.cat.codes.replace(-1, np.nan)),
            path,
            variable_value_labels=labels,
        )

    return written


WITH_CATEGORIES = {
    "sav": with_value_labels(pyreadstat.write_sav),
    "dta": with_value_labels(pyreadstat.write_dta),
    "dta by pandas": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("name", WITH_CATEGORIES)
def test_round_trip_of_ordered_categories(tmp_path, name, seed):
    rng = np.random.default_rng([seed, list(WITH_CATEGORIES).index(name)])
    levels = random_table(rng)[1].tolist()
    codes = rng.permutation([*range(-1, len(levels))] * 2)
    level = pd.Categorical.from_codes(codes, levels, ordered=True)
    WITH_CATEGORIES[name](pd.DataFrame({"Tea": 1, "Milk": 0, "level": level}), tmp_path / "a")
    data = pa.pick_any(tmp_path / "a", columns=["Tea", "Milk"])
    write_archive(tmp_path / "saved", data, {}, {})
    for own in (data, read_archive(tmp_path / "saved").data):
        found = covariate_table(own, "person").level.array
        assert (found.categories.tolist(), found.codes.tolist()) == (levels, codes.tolist())
