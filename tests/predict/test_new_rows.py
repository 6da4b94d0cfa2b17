"""Tables of new objects, persons and attributes are read by label, and in full."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from expected import expects

import pickanystats as pa

DRINKS = pa.datasets.load_soft_drinks()
IDEA = pd.DataFrame({"cola": [1], "diet": [0]}, ["New"])


@cache
def fitted(terms=""):
    return pa.fit(f"choice ~ unfold(dim=2){terms}", DRINKS, starts=1)


def tied():
    return fitted(" + objects(cola + diet)")


@pytest.mark.parametrize("extra", [{"threshold": -9}, {"dim1": 0, "dim2": 0}])
def test_columns_that_covariates_would_overrule_are_refused(extra):
    with pytest.raises(pa.DataError, match=f"'{next(iter(extra))}'.* would have no effect"):
        tied().shares(objects=IDEA.assign(**extra))


def test_a_dimension_that_the_map_lacks_is_refused():
    with pytest.raises(pa.DataError, match="'dim3' would have no effect"):
        fitted().shares(objects={"dim1": 0, "dim2": 0, "dim3": 1})


def test_dimensions_are_matched_by_label():
    places = fitted().object_coords
    np.testing.assert_allclose(fitted().locate(places.sel(dim=[2, 1])), places, atol=1e-12)
    given = places.to_pandas().add_prefix("dim")[["dim2", "dim1"]]
    external = pa.fit("choice ~ unfold(dim=2)", DRINKS, fixed_objects=given, starts=1)
    np.testing.assert_allclose(external.object_coords, places)


def test_a_far_place_is_an_extrapolation(recwarn):
    fitted().shares(objects={"dim1": 0, "dim2": 0})
    assert not recwarn
    with pytest.warns(pa.DataWarning, match="'Far' lie outside the fitted range"):
        fitted().shares(objects=pd.DataFrame({"dim1": [6], "dim2": [0]}, ["Far"]))


@expects("unexplained_objects")
def test_a_column_of_labels_names_the_rows_and_single_values_stand_for_all():
    ideas = {"object": ["A", "B"], "cola": [1, 0], "diet": 0}
    assert list(tied().shares(objects=ideas).index[-2:]) == ["A", "B"]
    assert tied().best_position(candidates=pd.DataFrame(ideas)).candidate.name in ("A", "B")
    with pytest.raises(pa.DataError, match="differ in length"):
        tied().shares(objects={"cola": [1, 0], "diet": [0, 1, 1]})


def test_a_spline_names_the_row_that_leaves_its_range():
    result = pa.fit("choice ~ vector(dim=1) + objects(bs(share, df=3))", DRINKS)
    with pytest.raises(pa.DataError, match=r"'share' of object 'Big' .* 0.2 to 21.8"):
        result.shares(objects=pd.DataFrame({"share": [40]}, ["Big"]))


def test_attributes_that_are_constant_or_have_gaps():
    table = DRINKS[["cola", "share"]].to_dataframe()
    with pytest.raises(pa.DataError, match="'k' are the same for every object"):
        fitted().fit_properties(table.assign(k=0.3))
    table.loc["Tab", "share"] = np.nan
    with pytest.warns(pa.DataWarning, match="'share' are missing for some"):
        assert list(fitted().fit_properties(table.reset_index()).index) == ["cola"]
    with pytest.raises(pa.DataError, match="a missing value in row 'Tab'"):
        fitted().fit_properties(table[["share"]])


def test_bad_seeds_and_labels_are_named():
    for call in (fitted().simulate, fitted().fit_properties):
        with pytest.raises(ValueError, match="seed= must be"):
            call(seed=-1)
    with pytest.raises(pa.FormulaError, match=r"'dim2:deit'.* Did you mean 'dim2:diet'"):
        tied().wald_test("dim1:diet = 0, dim2:deit = 1e-3")


def test_each_bootstrap_draw_has_the_coordinates_that_its_coefficients_give():
    draws = tied().bootstrap(5)
    design = np.column_stack([np.ones(11), DRINKS["cola"], DRINKS["diet"]])
    np.testing.assert_allclose(design @ draws.object_coefs.values, draws.object_coords, atol=1e-9)


def test_resamples_without_a_rare_level_are_left_out():
    data = DRINKS.assign(g=("person", ["b"] + ["a"] * 44))
    result = pa.fit("choice ~ vector(dim=1) + persons(C(g))", data, starts=1)
    with pytest.warns(pa.ConvergenceWarning, match="drew no one with some level"):
        draws = result.bootstrap(30)
    assert 4 <= draws.failed <= 19  # A person is missed with a chance of 0.36.


def test_a_spline_blames_its_own_variable_when_others_are_out_of_range_too():
    result = pa.fit("choice ~ vector(dim=1) + objects(diet + bs(share, df=3))", DRINKS)
    with pytest.raises(pa.DataError, match="'share' of object"):
        result.shares(objects={"diet": 2, "share": 40})
