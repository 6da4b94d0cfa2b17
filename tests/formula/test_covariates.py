import pickle
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pickanystats.errors import DataError, FormulaError
from pickanystats.formula.covariates import Covariates


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    columns = {
        "x": rng.uniform(1, 5, 30),
        "z": rng.normal(size=30),
        "g": np.resize(["b", "a", "c"], 30).astype(object),
        "year": np.resize([2020, 2021], 30),
        "unit price": rng.uniform(1, 2, 30),
    }
    return pd.DataFrame(columns, index=[f"row {i}" for i in range(30)])


@pytest.mark.slow
@pytest.mark.parametrize("trust", [True, False])
@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "center(x) + C(g)",
        "0 + g + standardize(np.log(x))",
        "x * C(g, Sum) + C(year, Treatment(reference=2021))",
        "C(g, levels=['c', 'b', 'a']) + Q('unit price')",
        "bs(x, df=4) + cr(z, df=3, constraints='center')",
        "0 + te(cr(x, df=3), cc(z, df=3))",
        "(x + z) ** 2 + I(x ** 2 / 10 ** 3) + I((g == 'a') & (x > 2))",
        "np.where(x > 3, 'high', 'low') + np.isin(g, ['a', 'b']) + np.sin(np.pi * z)",
    ],
)
def test_agrees_with_patsy_also_for_new_rows_after_pickling(table, terms, trust):
    expected = patsy.dmatrix(terms, table)
    covariates = Covariates(terms, table, "object", trust)
    assert covariates.columns == tuple(expected.design_info.column_names)
    assert covariates.has_intercept == (covariates.columns[0] == "Intercept")
    assert_allclose(covariates.matrix, expected)
    restored = pickle.loads(pickle.dumps(covariates))
    assert_allclose(restored.encode(table.iloc[[4, 2], ::-1]), expected[[4, 2]], atol=1e-12)
    assert restored.encode(table.iloc[:0]).shape == (0, expected.shape[1])


@pytest.mark.parametrize(
    ("terms", "values"),
    [
        ("standardize(x)", [1, 2, np.nan, 5, 6]),
        ("standardize(x)", [1, 2, np.inf, 5, 6]),
        ("standardize(x)", pd.array([1, 2, None, 5, 6], dtype="Int64")),
        ("standardize(x)", [1, 2, pd.NA, 5, 6]),
        ("standardize(np.log(x))", [1, 2, 0, 5, 6]),
        ("x", pd.array([True, False, None, True, True], dtype="boolean")),
        ("x", pd.array(["a", "b", None, "a", "b"], dtype="string")),
        ("C(x)", pd.Categorical(["a", "b", None, "a", "b"], categories=["unused", "b", "a"])),
    ],
)
def test_an_incomplete_person_is_left_out_and_an_incomplete_object_is_named(terms, values):
    table = pd.DataFrame({"x": values, "unused": np.nan}, index=list("abcde"))
    before = table.copy()
    covariates = Covariates(terms, table, "person")
    assert covariates.complete.tolist() == [True, True, False, True, True]
    assert covariates.variables == ("x",)
    assert covariates.matrix.shape == (4, 2)
    assert_array_equal(covariates.matrix, Covariates(terms, table.drop("c"), "object").matrix)
    pd.testing.assert_frame_equal(table, before)
    with pytest.raises(DataError, match=r"x.* for object 'c'"):
        Covariates(terms, table, "object")


def test_a_level_held_only_by_incomplete_persons_gets_no_column():
    table = pd.DataFrame({"g": pd.Categorical(list("ababc")), "x": [1, 2, 4, 3, -1]})
    assert Covariates("g + np.log(x)", table, "person").columns[1:] == ("g[T.b]", "np.log(x)")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["C", "Q", "np", "Sum", "center", "column_0", "绿茶", "µg"])
def test_a_column_may_have_any_name(table, name):
    terms = "C(g, Sum) + {} + center(np.log(Q('unit price')))"
    renamed = Covariates(terms.format(name), table.rename(columns={"x": name}), "object", False)
    assert_array_equal(renamed.matrix, Covariates(terms.format("x"), table, "object").matrix)
    assert name in renamed.columns


@pytest.mark.parametrize("name", ["Coke Zero", "7Up", "Coca-Cola", "class", "a.b", "2020"])
def test_an_awkward_name_is_offered_q(table, name):
    table = table.rename(columns={"x": name})
    with pytest.raises(FormulaError, match=re.escape(f'Q("{name}")')):
        Covariates(f"z + {name}", table, "object")
    assert Covariates(f'Q("{name}")', table, "object").variables == (name,)


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ("yeer", FormulaError, "Did you mean 'year'"),
        ("age", FormulaError, "goes in persons(...)"),
        ("table", FormulaError, "no object variable 'table'"),
        ("Q('np')", FormulaError, "no object variable 'np'"),
        ("log(x)", FormulaError, "Did you mean 'np.log'"),
        ("np.log(g)", FormulaError, "hold no text"),
        ("x ~ z", FormulaError, "'~'"),
        ("0", FormulaError, "no term"),
        ("np.mean(x)", FormulaError, "row by row"),
        ("I(x - x.mean())", FormulaError, "depends on the other rows"),
        ("I(x > np.median(x))", FormulaError, "depends on the other rows"),
        ("*".join(f"I(x + {i})" for i in range(40)), FormulaError, "1000 terms"),
        ("x + same", DataError, "'same' is constant"),
        ("standardize(same)", DataError, "'same' is constant"),
        ("C(same)", DataError, "'C(same)' is constant"),
        ("x + z + I(3 - 1e9 * x)", DataError, "columns 'x', 'I(3 - 1e9 * x)' are collinear"),
        ("C(x) + z", DataError, "31 columns"),
        ("C(x):C(z):g:C(year):C(Q('unit price'))", DataError, "too large"),
    ],
)
def test_mistakes_are_named(table, terms, error, message):
    with pytest.raises(error, match=re.escape(message)):
        Covariates(terms, table.assign(same=0.1), "object")


def test_units_do_not_look_like_collinearity(table):
    assert len(Covariates("I(1e-12 * x) + I(1e9 + z)", table, "object").columns) == 3


@pytest.mark.parametrize("terms", ["0 + diet", "C(diet)"])
def test_booleans_and_zero_one_are_interchangeable(terms):
    flags = pd.DataFrame({"diet": [True, False, True]})
    numbers = flags.astype(int)
    for fitted, new in [(flags, numbers), (numbers, flags), (flags.astype("category"), numbers)]:
        covariates = Covariates(terms, fitted, "object")
        assert_array_equal(covariates.encode(new), covariates.matrix)
        assert covariates.matrix[:, -1].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"g": "d"}, "'d' for object 'row 0'.*known levels are 'a', 'b', 'c'"),
        ({"year": 1999}, "known levels are '2020', '2021'"),
        ({"x": None}, "'x' is missing .* 'row 0'"),
        ({"x": -1}, r"np.log\(x\) is missing or not finite"),
        ({"x": "dear"}, "Give numbers"),
        ({"z": 99}, "'z' of object 'row 0' is outside the fitted range"),
    ],
)
def test_bad_new_rows_are_named(table, change, message):
    covariates = Covariates("g + C(year) + np.log(x) + bs(z, df=3)", table, "object")
    with pytest.raises(DataError, match=message):
        covariates.encode(table.iloc[:1].assign(**change))


def test_new_rows_need_every_column_and_are_checked_for_range(table):
    covariates = Covariates("g + x + z", table, "object")
    new = pd.DataFrame({"g": "a", "x": [2, 9], "z": [-9, 0]}, index=["p", "q"])
    assert covariates.outside_range(new) == [("p", "z"), ("q", "x")]
    assert covariates.outside_range(table) == []
    with pytest.raises(DataError, match="lack the column 'z'"):
        covariates.encode(new.drop(columns="z"))


@pytest.mark.parametrize(
    "terms",
    [
        "__import__('math').pi",
        "x.abs()",
        "x.__class__",
        "I(x[0])",
        "I([v for v in x])",
        "np.log(x, z)",
        "np.log(x, out=z)",
        "np.ones(3)",
        "Q('n' + 'p')",
        "Q('np').log(x)",
        "C(g, np.eye(3))",
        "I(x + 9**9**9)",
        "I(x + I(9)**I(9)**I(9))",
        "I(x + (9**20)**20)",
        "I(g == 'a' * 10**10)",
        "I(np.where(x > 0, g, g) * 10**10)",
        "I(x + (1 << 99))",
        "bs(x, df=10**9)",
        "bs(x, 1000000000)",
        "bs(x, **{'df': 1000000000})",
        "te(cr(x, df=40), cr(z, df=40), cr(x, df=40))",
        "(x + z)**999",
    ],
)
def test_untrusted_terms_are_refused_before_anything_runs(table, terms, monkeypatch):
    evaluated = []
    monkeypatch.setattr(patsy.EvalEnvironment, "eval", lambda *args, **_: evaluated.append(args))
    with pytest.raises(FormulaError, match="trust=True"):
        Covariates(f"center(x) + {terms}", table, "object", trust=False)
    assert not evaluated


def test_trusted_terms_may_call_methods(table):
    assert_array_equal(Covariates("0 + z.abs()", table, "object").matrix[:, 0], table["z"].abs())


PIECES = st.sampled_from([*"xzg+-*:/()~,'01 #", "C(g)", "I(", "np.log(z)", "center(", "**2", "Q("])


@pytest.mark.slow
def test_any_terms_give_a_design_of_full_rank_or_one_of_our_errors(table):
    accepted = set()
    sums = st.lists(st.sampled_from(["x", "z", "g", "x:g", "np.log(z)"]), min_size=1, max_size=3)
    jumbles = st.lists(PIECES, max_size=5).map("".join) | st.text(max_size=5)

    @settings(derandomize=True, max_examples=300, deadline=None, database=None)
    @given(terms=jumbles | sums.map(" + ".join), trust=st.booleans())
    def check(terms, trust):
        with suppress(FormulaError, DataError):
            covariates = Covariates(terms, table, "person", trust)
            assert np.linalg.matrix_rank(covariates.matrix) == len(covariates.columns)
            accepted.add(terms)

    check()
    assert len(accepted) >= 15
