"""Levels and own tastes on other people's surveys."""

import pandas as pd
import pytest
from held_out import log_loss, log_loss_of_pairs, rmse

import pickanystats as pa
from pickanystats.diagnostics.random_intercept import random_intercept_checks
from pickanystats.results.results import fit_of


@pytest.mark.parametrize(
    ("name", "read", "response", "fires"),
    [
        ("vacmot", pa.pick_any, "choice", True),
        ("cocktail", pa.ratings, "rating", True),
        ("bread_liking", pa.ratings, "rating", True),
        ("french_approval2002", pa.pick_any, "choice", False),
    ],
)
@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_a_level_is_advised_where_the_map_holds_one(outside, name, read, response, fires, geometry):
    result = pa.fit(f"{response} ~ {geometry}(dim=2)", read(outside / f"{name}.csv"))
    assert bool(list(random_intercept_checks(fit_of(result)))) == fires


def test_a_level_predicts_held_out_picks_better(outside):
    data, formula = pa.pick_any(outside / "vacmot.csv"), "choice ~ unfold(dim=2)"
    alone, level = (log_loss(f, data, 3, starts=1) for f in (formula, formula + " + (1 | person)"))
    assert level <= alone - 0.005


def test_a_level_and_one_dimension_predict_held_out_ratings(outside):
    data = pa.ratings(outside / "cocktail.csv")
    assert rmse("rating ~ vector(dim=1) + (1 | person)", data, starts=1) <= 1.80


@pytest.mark.parametrize(("name", "most"), [("germanparties2009", 0.37), ("cems", 0.385)])
def test_own_tastes_predict_held_out_pairs(outside, name, most):
    formula = "choice ~ vector(dim=2) + (1 | person:object)"
    assert log_loss_of_pairs(formula, pd.read_csv(outside / f"{name}.csv"), starts=1) <= most
