import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pickanystats.errors import FormulaError
from pickanystats.formula.parse import Formula, parse


def test_terms_come_in_any_order():
    terms = ["segments(3, spread='own')", "persons(a:b)", "vector(1)", 'objects(Q("x) + ~") - 1)']
    expected = Formula("choice", "vector", {"dim": 1}, 'Q("x) + ~") - 1', "a:b", 3, "own")
    assert parse("choice ~ " + " + ".join(terms)) == expected
    assert parse("choice~" + "\n+".join(reversed(terms))) == expected
    assert parse(str(expected)) == expected


@pytest.mark.parametrize("term", ["unfold", "unfold()", " unfold ( ) "])
def test_defaults_are_not_filled_in(term):
    assert parse(f"rating ~ {term}") == Formula("rating", "unfold", {}, None, None, None, "common")


def test_random_effects_come_in_any_order_and_spacing():
    formula = parse("choice ~ ( 1|object : person ) + vector + (1 | person) + objects(I(a | b))")
    assert (formula.random, formula.objects) == (("1 | person", "1 | person:object"), "I(a | b)")
    assert parse(str(formula)) == formula


@pytest.mark.parametrize(
    "right_side", ["1", "objects(a)", "segments(2) + (1 | person) + membership(age + C(sex))"]
)
def test_a_formula_needs_no_geometry(right_side):
    formula = parse(f"choice ~ {right_side}")
    assert formula.geometry is None
    assert str(formula) == f"choice ~ {right_side}"
    with pytest.raises(FormulaError, match="no geometry"):
        formula.with_dim(2)


def test_with_dim_checks_and_copies():
    formula = parse("choice ~ unfold(power=1, dim=2)")
    assert str(formula.with_dim(np.int64(0))) == "choice ~ unfold(dim=0, power=1)"
    assert formula.options["dim"] == 2
    with pytest.raises(FormulaError, match="0 to 10"):
        formula.with_dim(11)


@pytest.mark.parametrize(
    ("right_side", "message"),
    [
        ("unfld(2)", "Did you mean 'unfold'"),
        ("unfold + object(a)", "Did you mean 'objects'"),
        ("unfold(dims=2)", "Did you mean 'dim'"),
        ("unfold(threshold='comon')", "Did you mean 'common'"),
        ("unfold(threshold=None)", "Did you mean 'none'"),
        ("unfold(threshold=common)", "in quotes"),
        ("unfold(dim=k)", "none of your variables"),
        ("unfold(dim=9**9**9)", "not a plain value"),
        ("unfold(dim=True)", "whole number"),
        ("unfold(dim=1.5)", "whole number"),
        ("unfold(stretch=1)", "True or False"),
        ("unfold(2, dim=2)", "twice"),
        ("unfold(2, 'common')", "option's name"),
        ("unfold(link='probit')", "fit(formula, data, link=...)"),
        ("unfold + penalty=0", "fit(formula, data, penalty=...)"),
        ("unfold(spread='own')", "segments term"),
        ("unfold(segments=2)", "term of its own"),
        ("unfold + segments(21)", "1 to 20"),
        ("unfold + segments()", "number of segments"),
        ("unfold + objects(a):persons(b)", "'+' only"),
        ("unfold + objects(a) + objects(b)", "Merge"),
        ("unfold + objects()", "empty"),
        ("unfold + vector", "two geometries"),
        ("unfold + log(price)", "np.log"),
        ("unfld(2) + price", "'unfold'"),
        ("unfold + 0", "objects(0 + price)"),
        ("unfold + (1 | region)", "(1 | person:object) for"),
        ("unfold + (age | person)", "(1 | person:object) for"),
        ("unfold + (1 || person)", "(1 | person:object) for"),
        ("unfold + 1 | person", "(1 | person:object) for"),
        ("unfold + (1 | object) + (1|object)", "appears twice"),
        ("unfold +", "missing"),
        ("unfold(2", "never closed"),
        ("segments(2) + membership()", "empty"),
        ("unfold ~ 1", "exactly one '~'"),
    ],
)
def test_mistakes_get_their_remedy(right_side, message):
    with pytest.raises(FormulaError, match=re.escape(message)):
        parse(f"choice ~ {right_side}")


PIECES = st.sampled_from(
    [*"()[]+~,='\"\\:\n 2", "unfold", "vector(", "objects(", "dim=", "variance=", "segments(3)"]
)
JUMBLE = st.lists(PIECES | st.text(max_size=2), max_size=6).map("".join)
FRAMES = ["{}", "y ~ {}", "y ~ unfold({})", "y ~ vector + persons({})", "y ~ unfold(variance='{}')"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")
def test_any_text_gives_a_formula_that_round_trips_or_a_formula_error():
    accepted = set()

    @settings(derandomize=True, max_examples=500, deadline=None, database=None)
    @given(st.sampled_from(FRAMES), JUMBLE)
    def check(frame, jumble):
        try:
            formula = parse(frame.format(jumble))
        except FormulaError:
            return
        assert parse(str(formula)) == formula
        accepted.add(formula)

    check()
    assert len(accepted) >= 30
