"""Every layout of best–worst tasks gives the same Dataset. The answers are made up."""

import csv
import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
DRINKS = ["Tea", "Milk", "Cola", "Rum"]
# Person, task, the numbers of the objects shown, the best and the worst.
TASKS = [
    (7, 1, [1, 2, 3], 1, 3),
    (7, 2, [4, 2, 1], 2, 4),
    (8, 1, [3, 4, 2], 4, 2),
    (8, 2, [1, 3, 4], 3, 1),
]
CHOICE = [[[1, 0, -1, NAN], [0, 1, NAN, -1]], [[NAN, -1, 0, 1], [-1, NAN, 1, 0]]]
WORDS = {1: "Most Important", -1: "Least Important"}


def assert_read(data, objects=DRINKS):
    assert sorted(data.object.values) == sorted(objects)
    assert data.person.values.tolist() == [7, 8]
    np.testing.assert_array_equal(data.choice.sel(object=objects), CHOICE)


def changed(table, row, **cells):
    table = table.astype(object)
    table.loc[row, list(cells)] = list(cells.values())
    return table


def qualtrics(table, wording):
    """Write a table below Qualtrics' three header rows."""
    file = io.StringIO()
    headers = [
        list(table),
        [wording(name) for name in table],
        ['{"ImportId":"x"}'] * table.shape[1],
    ]
    csv.writer(file).writerows(
        [*headers, *table.astype(object).where(table.notna(), "").to_numpy()]
    )
    return io.StringIO(file.getvalue())


# A long table with a column for each end


@pytest.fixture
def marked():
    rows = [
        (who, task, DRINKS[x - 1], int(x == best), int(x == worst))
        for who, task, shown, best, worst in TASKS
        for x in shown
    ]
    return pd.DataFrame(rows, columns=["person", "task", "object", "best", "worst"])


@pytest.mark.slow
def test_a_column_for_each_end(marked):
    assert_read(pa.best_worst(marked))
    assert_read(pa.best_worst(marked.astype({"best": bool, "worst": bool})))
    assert_read(pa.best_worst(marked.replace({"best": {0: NAN}, "worst": {0: NAN, 1: -1}})))
    assert_read(
        pa.best_worst(marked.rename(columns={"best": "b", "worst": "w"}), best="b", worst="w")
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [({"worst": 1}, "'7', task '1' has 'Tea' as both"), ({"best": 2}, "2 in column 'best'")],
)
def test_faults_in_the_columns_for_the_ends(marked, cells, message):
    with pytest.raises(pa.DataError, match=message):
        pa.best_worst(changed(marked, 0, **cells))


def test_words_for_the_ends_need_no_codes(marked):
    long = marked.iloc[:, :3].assign(value=(marked.best - marked.worst).map(WORDS))
    assert_read(pa.best_worst(long))
    with pytest.raises(pa.DataError, match=r"'Second best'.*codes="):
        pa.best_worst(changed(long, 1, value="Second best"))


# A row for each task


@pytest.fixture
def listed():
    return pd.DataFrame(TASKS, columns=["person", "task", "items", "best", "worst"])


@pytest.mark.slow
@pytest.mark.parametrize("form", [list, set, np.array, str, lambda x: ";".join(map(str, x))])
def test_the_objects_in_one_cell(listed, form):
    table = listed.assign(items=listed["items"].map(form), items_count=3)
    assert_read(pa.best_worst(table, shown="items"), [1, 2, 3, 4])


def test_one_cell_in_a_file_with_positions(listed, saved):
    rows = [
        (
            who,
            ", ".join(DRINKS[x - 1] for x in shown),
            shown.index(best) + 1,
            shown.index(worst) + 1,
        )
        for who, _, shown, best, worst in TASKS
    ]
    path = saved(pd.DataFrame(rows, columns=["id", "items", "best", "worst"]).to_csv(index=False))
    assert_read(pa.best_worst(path, shown="items", positions=True))
    with pytest.raises(pa.DataError, match="sets, which have no order"):
        pa.best_worst(listed.assign(items=listed["items"].map(set)), shown="items", positions=True)


def test_spaces_within_the_cell_must_be_stated(listed):
    table = listed.assign(items=[" ".join(map(str, own)) for own in listed["items"]])
    with pytest.raises(pa.DataError, match="separator="):
        pa.best_worst(table, shown="items")
    assert_read(pa.best_worst(table, shown="items", separator=" "), [1, 2, 3, 4])


def test_best_beside_least_is_pointed_out(listed, marked):
    for table, arguments in ((listed, {"shown": "items"}), (marked, {})):
        with pytest.warns(pa.DataWarning) as caught:
            data = pa.best_worst(table.rename(columns={"worst": "least"}), **arguments)
        assert "worst='least'" in str(caught[0].message)
        assert data.choice.min() == 0


# Sawtooth

SAWTOOTH = {"version": "version", "best": ["MD_1_b", "MD_2_b"], "worst": ["MD_1_w", "MD_2_w"]}


@pytest.fixture
def design():
    rows = [(who - 6, task, *shown) for who, task, shown, _, _ in TASKS]
    return pd.DataFrame(rows, columns=["Version", "Set", "Item1", "Item2", "Item3"])


@pytest.fixture
def answers():
    rows = [(7, 1, 1, 3, 2, 4, 30), (8, 2, 4, 2, 3, 1, 40)]
    headers = ["sys_RespNum", "version", "MD_1_b", "MD_1_w", "MD_2_b", "MD_2_w", "age"]
    return pd.DataFrame(rows, columns=headers)


def test_a_design_of_several_versions(answers, design, saved):
    files = saved(answers.to_csv(index=False)), saved(design.to_csv(), "design.csv")
    shuffled = design[::-1][["Item3", "Set", "Item1", "Version", "Item2"]]
    for table, own in (files, (answers, shuffled), (answers, design.assign(Set=[1, 2, 3, 4]))):
        data = pa.best_worst(table, design=own, **SAWTOOTH)
        assert data.object.values.tolist() == [1, 2, 3, 4]
        assert data.age.values.tolist() == [30, 40]
        assert_read(data, [1, 2, 3, 4])


@pytest.mark.slow
def test_positions_in_a_design_follow_the_numbers_in_the_headers(answers, design):
    table = answers.assign(MD_1_b=[1, 2], MD_1_w=[3, 3], MD_2_b=[2, 2], MD_2_w=[1, 1])
    arguments = SAWTOOTH | {"best": ["MD_2_b", "MD_1_b"], "positions": True}
    assert_read(pa.best_worst(table, design=design.iloc[:, ::-1], **arguments), [1, 2, 3, 4])


def test_a_design_of_one_version_needs_only_the_items(answers, design):
    items = design[:2].filter(like="Item")
    for own in (items, items.to_numpy()):
        data = pa.best_worst(answers[:1], design=own, **SAWTOOTH | {"version": None})
        np.testing.assert_array_equal(data.choice, CHOICE[:1])


def test_persons_who_broke_off(answers, design):
    table = changed(answers, 1, MD_2_b=None, MD_2_w=None)
    table.loc[2, "sys_RespNum"] = 9
    with pytest.warns(pa.DataWarning, match=r"1 task had neither.*Person '8', task '2'"):
        data = pa.best_worst(table, design=design, **SAWTOOTH)
    assert data.choice.count(["task", "object"]).values.tolist() == [6, 3, 0]


def test_labelled_choices_meet_a_numbered_or_a_named_design(answers, design, tmp_path):
    names = dict(enumerate(DRINKS, start=1))
    labels = dict.fromkeys(SAWTOOTH["best"] + SAWTOOTH["worst"], names)
    pyreadstat.write_sav(answers, tmp_path / "a.sav", variable_value_labels=labels)
    assert_read(pa.best_worst(tmp_path / "a.sav", design=design, **SAWTOOTH), [1, 2, 3, 4])
    named = design.assign(**{x: design[x].map(names) for x in design.filter(like="Item")})
    assert_read(pa.best_worst(tmp_path / "a.sav", design=named, **SAWTOOTH))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "arguments", "message"),
    [
        ({"version": 3}, {}, "Person '8', task '1' has an answer and version '3'"),
        ({"version": None}, {}, "Person '8', task '1' has an answer and no version"),
        ({"MD_2_w": 2}, {}, "Person '8', task '2' has 2 as the worst, which was not shown"),
        ({"MD_2_w": 3}, {}, "Person '8', task '2' has '3' as both"),
        ({}, {"version": None}, "2 versions.*version="),
        ({}, {"best": "MD_1_b"}, "best= lists 1 column, but the design has 2 tasks"),
        ({}, {"best": SAWTOOTH["worst"]}, "cannot be both"),
        ({}, {"best": None, "worst": None}, "list a column for each task"),
        ({}, {"codes": {1: 1}}, "codes= cannot be used with design="),
    ],
)
def test_answers_that_do_not_fit_the_design(answers, design, cells, arguments, message):
    with pytest.raises(pa.DataError, match=message):
        pa.best_worst(changed(answers, 1, **cells), design=design, **SAWTOOTH | arguments)


def test_faults_in_a_design(answers, design):
    for own, message in (
        (design.drop(columns="Version"), "repeats task '1'"),
        (design[:3], "Person '8', task '2' has an answer and version '2'"),
        (changed(design, 0, Set=None), "'Set' is blank"),
        (changed(design, 0, Set="first"), "the design has 3 tasks"),
        (design.iloc[:, :3], "a column for each"),
    ):
        with pytest.raises(pa.DataError, match=message):
            pa.best_worst(answers, design=own, **SAWTOOTH)


# Qualtrics' matrix question

MATRIX = {"columns": ["Q1", "Q10"], "codes": {2: 1, 1: -1}}


@pytest.fixture
def matrix():
    rows = {7: {"ResponseId": 7}, 8: {"ResponseId": 8}}
    for who, task, shown, best, worst in TASKS:
        name = MATRIX["columns"][task - 1]
        rows[who] |= {f"{name}_{x}": {best: 2, worst: 1}.get(x, NAN) for x in (1, 2, 3, 4)}
        rows[who][f"{name}_DO"] = "|".join(map(str, shown))
    return pd.DataFrame(list(rows.values()))


def read_matrix(table, **arguments):
    def wording(name):
        suffix = name.partition("_")[2]
        return f"Which drink? - {DRINKS[int(suffix) - 1]}" if suffix.isdigit() else name

    return pa.best_worst(qualtrics(table, wording), **MATRIX | arguments)


def test_a_matrix_with_the_order_of_display(matrix):
    data = read_matrix(matrix)
    assert_read(data)
    assert data.task.values.tolist() == ["Q1", "Q10"]
    assert list(data) == ["choice"]
    assert_read(pa.best_worst(matrix, **MATRIX), [1, 2, 3, 4])


def test_a_matrix_exported_as_text(matrix):
    table = matrix.replace({2: WORDS[1], 1: WORDS[-1]})
    for name in ("Q1_DO", "Q10_DO"):
        table[name] = ["|".join(DRINKS[int(x) - 1] for x in own.split("|")) for own in table[name]]
    assert_read(read_matrix(table, codes=None))


def test_a_matrix_with_a_column_of_order_for_each_object(matrix):
    for name in MATRIX["columns"]:
        lists = matrix.pop(f"{name}_DO").str.split("|")
        for x in "4321":
            matrix[f"{name}_DO_{x}"] = [own.index(x) + 1 if x in own else NAN for own in lists]
    assert_read(read_matrix(matrix))


def test_a_matrix_without_the_order_of_display(matrix):
    table = matrix.drop(columns=["Q1_DO", "Q10_DO"])
    with pytest.raises(pa.DataError, match=r"no column 'Q1_DO'.*blank='shown'"):
        read_matrix(table)
    assert read_matrix(table, blank="shown").choice.notnull().all()
    fixed = read_matrix(table[:1].drop(columns=["Q1_4", "Q10_3"]))
    np.testing.assert_array_equal(fixed.choice.sel(object=DRINKS), CHOICE[:1])
    seen = changed(changed(table, 0, Q1_2=-99, Q10_1=-99), 1, Q1_3=-99, Q10_4=-99)
    assert_read(read_matrix(seen, codes={2: 1, 1: -1, -99: 0}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "arguments", "message"),
    [
        ({}, {"codes": None}, "codes="),
        ({"Q1_DO": "3|1|2"}, {}, "Person '8', task 'Q1' has chosen 'Rum', which was not shown"),
        ({"Q1_DO": None}, {}, "Person '8', task 'Q1' has chosen"),
        ({"Q10_DO": "1|3|5"}, {}, "Person '8', task 'Q10' has '5' in 'Q10_DO'"),
        ({}, {"blank": "shown"}, "blank= cannot be used"),
        ({}, {"columns": ["Q1", "Q1"]}, "cannot be both"),
        ({}, {"columns": ["Q1", "Q2"]}, "No header contains"),
    ],
)
def test_faults_in_a_matrix(matrix, cells, arguments, message):
    with pytest.raises(pa.DataError, match=message):
        read_matrix(changed(matrix, 1, **cells), **arguments)


def test_the_codes_one_and_zero_do_not_say_which_is_best(matrix):
    table = matrix.replace({2: 1, 1: 0})
    with pytest.raises(pa.DataError, match="codes="):
        read_matrix(table, codes=None)
    assert_read(read_matrix(table, codes={1: 1, 0: -1}))


# Qualtrics' MaxDiff module


@pytest.fixture
def module():
    rows = {7: {"ResponseId": 7}, 8: {"ResponseId": 8}}
    for who, task, shown, best, worst in TASKS:
        for place, x in reversed(list(enumerate(shown, start=1))):
            rows[who][f"C{task}_{place}"] = {best: WORDS[1], worst: WORDS[-1]}.get(x)
            rows[who][f"{task}.{place}_MAXDIFF"] = DRINKS[x - 1]
    return pd.DataFrame(list(rows.values()))


def piped(name):
    return f"Which? - [Field-{name[1]}.{name[3]}_MAXDIFF]" if name[0] in "CQ" else name


def test_the_module_needs_no_arguments(module):
    assert_read(pa.best_worst(module))
    renamed = module.rename(columns=lambda name: name.replace("C", "Q"))
    assert_read(pa.best_worst(qualtrics(renamed, piped)))


def test_the_modules_numbers_need_codes(module):
    table = module.replace({WORDS[1]: 1, WORDS[-1]: 2})
    with pytest.raises(pa.DataError, match="codes="):
        pa.best_worst(table)
    assert_read(pa.best_worst(table, codes={1: 1, 2: -1}))


def test_faults_in_the_module(module):
    for table, message in (
        (changed(module, 1, **{"1.2_MAXDIFF": None}), "Person '8', task '1' has a choice in"),
        (module.drop(columns="C2_1"), "no column 'C2_1'"),
        (module.drop(columns="2.1_MAXDIFF"), "'C2_1' holds answers"),
    ):
        with pytest.raises(pa.DataError, match=message):
            pa.best_worst(table)
    with pytest.raises(pa.DataError, match="leave out columns="):
        pa.best_worst(qualtrics(module, piped), columns=["C1", "C2"])
