"""Choosing the number of segments."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from zoo import quiet_fit

import pickanystats as pa
from pickanystats.fitted.growing import no_worse_than
from pickanystats.results.results import Results, fit_of

pytestmark = pytest.mark.slow

CLASSES = {"geometry": "vector", "dim": 0, "classes": 1.4, "shares": (0.5, 0.3, 0.2)}


@cache
def sample():
    return planted.picks(500, 12, **CLASSES, person_covariates=1, membership=[0, 1, -1])[0]


@cache
def chosen():
    return pa.select_segments(sample(), range(1, 5), "membership(z1)", starts=3)


def test_bic_finds_three_planted_classes():
    choice, table = chosen(), chosen().table
    assert (choice.k, choice.formula) == (3, "choice ~ segments(3) + membership(z1)")
    assert choice.results is choice.fits[3]
    np.testing.assert_allclose(
        table["bic_persons"], -2 * table["llf"] + np.log(500) * table["df_model"]
    )
    assert table.loc[3, "smallest_share"] == float(choice.results.segments["share"].min())
    assert table["llf"].is_monotonic_increasing
    assert choice.better_map is None
    assert "continuous" not in str(choice)
    str(choice).encode("cp1252")


def test_it_finds_one_class_where_there_is_one():
    data = planted.rankings(200, 6, **CLASSES | {"shares": (1.0,)})[0]
    assert pa.select_segments(data, [1, 2], starts=2).formula == "ranking ~ segments(1)"


def test_it_says_when_a_map_fits_better():
    data = planted.picks(500, 12, geometry="vector", dim=1, spread=1.5)[0]
    choice = pa.select_segments(data, [2, 3], starts=2)
    assert choice.better_map.formula == "choice ~ vector(dim=1)"
    assert "A continuous map fits better" in str(choice)


def test_a_fixed_number_of_picks_is_taken_as_given():
    choice = pa.select_segments(planted.k_picks(150, 6, **CLASSES)[0], [1, 2], starts=2)
    assert choice.options["conditional"]


def test_survey_weights_are_judged_by_held_out_answers():
    data = sample().isel(person=slice(250)).assign(weight=("person", np.resize([0.5, 1.5], 250)))
    options = {"weights": "weight", "weight_type": "survey", "starts": 1, "folds": 3}
    choice = pa.select_segments(data, [1, 3], **options)
    assert (choice.criterion, choice.k) == ("log_loss", 3)


def test_workers_give_the_same_table():
    other = pa.select_segments(sample(), range(1, 5), "membership(z1)", starts=3, n_jobs=2)
    pd.testing.assert_frame_equal(other.table, chosen().table)


def test_a_poor_optimum_is_mended_from_the_smaller_fit():
    two, three = (fit_of(chosen().fits[k]) for k in (2, 3))
    poor = replace(three.solution, llf=two.solution.llf - 1, objective=two.solution.objective - 1)
    mended = no_worse_than(two, replace(three, solution=poor))
    assert mended.solution.llf == pytest.approx(three.solution.llf, abs=0.01)


@pytest.mark.parametrize("terms", ["", " + unfold(dim=1)", " + persons(z1) + (1 | person)"])
def test_the_last_resort_cuts_a_segment_in_two_and_predicts_the_same(terms):
    data = sample().isel(person=slice(150))
    one = quiet_fit(f"choice ~ segments(1){terms}", data, starts=1)
    three = fit_of(quiet_fit(f"choice ~ segments(3) + membership(z1){terms}", data, starts=1))
    unbeatable = replace(three, solution=replace(three.solution, llf=-np.inf, objective=np.inf))
    cut = Results(no_worse_than(fit_of(one), unbeatable))
    assert cut.fit_statistics()["llf"].iloc[0] == pytest.approx(one.llf, abs=0.01)
    assert cut.llf == one.llf
    np.testing.assert_allclose(cut.predict(), one.predict(), atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 3}, "must list"),
        ({"k": [0, 1]}, "k"),
        ({"terms": "segments(2)"}, "k= gives the segments"),
        ({"terms": "choice ~ vector()"}, "finds the response"),
        ({"method": "joint"}, "marginal"),
    ],
)
def test_mistakes_get_their_remedy(arguments, message):
    with pytest.raises(ValueError, match=message):
        pa.select_segments(sample(), **arguments)


def test_select_dim_drops_membership_with_the_segments_where_there_is_no_map():
    formula = "choice ~ vector() + segments(2) + membership(z1)"
    choice = pa.select_dim(formula, sample().isel(person=slice(100)), [0, 1], starts=1)
    assert choice.fits[0].formula == "choice ~ vector(dim=0)"
