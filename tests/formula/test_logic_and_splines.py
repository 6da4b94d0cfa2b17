"""Logic on truth values, and advice on splines that works when it is followed."""

import re

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa
from pickanystats.formula.covariates import Covariates

rng = np.random.default_rng(0)
TABLE = pd.DataFrame({"x": rng.uniform(1, 5, 60), "z": rng.normal(size=60)})
TABLE = TABLE.assign(flag=rng.random(60) < 0.5, dummy=rng.integers(2, size=60))


@pytest.mark.parametrize("trust", [True, False])
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(~flag)", ~TABLE.flag),
        ("I(~dummy)", TABLE.dummy == 0),
        ("I(flag & (x > 2))", TABLE.flag & (TABLE.x > 2)),
        ("I(~flag | dummy)", ~TABLE.flag | (TABLE.dummy == 1)),
        ("I(x * ~flag)", TABLE.x * ~TABLE.flag),
        ("I(flag + flag)", 2 * TABLE.flag),
    ],
)
def test_logic(term, expected, trust):
    covariates = Covariates(term, TABLE, "person", trust)
    np.testing.assert_array_equal(covariates.matrix[:, 1], expected)
    np.testing.assert_array_equal(covariates.encode(TABLE[:3])[:, 1], expected[:3])


def test_a_tilde_passes_through_a_whole_formula():
    data = pa.pick_any(rng.integers(2, size=(60, 4)), person_data=TABLE)
    negated, plain = (
        pa.fit(f"choice ~ vector(dim=1) + persons({term})", data, starts=1)
        for term in ("I(~flag)", "I(1 - flag)")
    )
    assert negated.llf == pytest.approx(plain.llf)


@pytest.mark.parametrize(("term", "message"), [("I(~x)", "True and False"), ("I(not flag)", "~")])
def test_logic_that_cannot_work(term, message):
    with pytest.raises(pa.FormulaError, match=message):
        Covariates(term, TABLE, "person")


@pytest.mark.parametrize(
    "terms",
    [
        "cr(x, df=3)",
        "z + cc(x, df=4)",
        "te(cr(x, df=3), cr(z, df=3))",
        "bs(x, df=4, include_intercept=True)",
        "0 + cr(x, df=3) + cr(z, df=3)",
    ],
)
def test_advice_on_a_spline_that_holds_the_constant(terms):
    with pytest.raises(pa.DataError) as refusal:
        Covariates(terms, TABLE, "person")
    typed, advised = re.search(r"columns of (.*) add up.*Write (.*)\.", str(refusal.value)).groups()
    matrix = Covariates(terms.replace(typed, advised), TABLE, "person").matrix
    assert np.linalg.matrix_rank(matrix) == matrix.shape[1] >= 4
