"""Planted maps, starts, external analyses and held-out picks."""

import numpy as np
import planted
import pytest
from expected import expects
from held_out import log_loss
from scipy import linalg

import pickanystats as pa

pytestmark = pytest.mark.slow

METHODS = pytest.mark.parametrize("method", ["marginal", "joint"])
GEOMETRIES = pytest.mark.parametrize("geometry", ["unfold", "vector"])


@pytest.fixture(scope="module")
def drinks():
    return pa.datasets.load_soft_drinks()


@GEOMETRIES
def test_planted_coordinates_are_recovered(geometry):
    data, truth = planted.picks(1500, 12, geometry=geometry, spread=1.0)
    result = pa.fit(f"choice ~ {geometry}(dim=2)", data, starts=2)
    found = result.object_coords.values
    missed = found @ linalg.orthogonal_procrustes(found, truth.objects)[0] - truth.objects
    assert np.sqrt((missed**2).mean()) < 1.5 * np.sqrt((result.object_se**2).mean()) + 0.03 < 0.25


@GEOMETRIES
def test_planted_effects_of_covariates_are_recovered(geometry):
    layout = {"object_covariates": 3, "person_covariates": 2, "spread": 1.0}
    data, truth = planted.picks(1200, 14, geometry=geometry, **layout)
    formula = f"choice ~ {geometry}(dim=2) + objects(x1 + x2 + x3) + persons(z1 + z2)"
    result = pa.fit(formula, data, starts=2)
    gamma = result.object_coefs.sel(term=["x1", "x2", "x3"]).values
    rotation = linalg.orthogonal_procrustes(gamma, truth.object_coefs)[0]
    # The effects are 0.5 to 1 long, and their sampling errors reach 0.05.
    reach = 0.15
    np.testing.assert_allclose(gamma @ rotation, truth.object_coefs, atol=reach)
    np.testing.assert_allclose(
        result.person_coefs.values @ rotation, truth.person_coefs, atol=reach
    )


@expects("lone_optimum")
@GEOMETRIES
def test_joint_fits_recover_a_planted_map(geometry):
    data, truth = planted.picks(150, 30, geometry=geometry, spread=1.2)
    formula = f"choice ~ {geometry}(dim=2, threshold='object')"
    result = pa.fit(formula, data, method="joint", starts=2)
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.9
    assert planted.distance_correlation(result.person_coords, truth.persons) > 0.7


@METHODS
@GEOMETRIES
def test_order_and_seed_leave_the_map_alone(drinks, geometry, method):
    rng, formula = np.random.default_rng(0), f"choice ~ {geometry}(dim=2)"
    shuffled = drinks.isel({axis: rng.permutation(size) for axis, size in drinks.sizes.items()})
    one = pa.fit(formula, drinks, method=method)
    other = pa.fit(formula, shuffled, method=method, seed=3)
    assert abs(one.object_coords - other.object_coords).max() < 1e-3
    assert abs(one.person_coords - other.person_coords).max() < 1e-3


@METHODS
def test_every_kind_of_start_reaches_the_same_optimum(drinks, method):
    formula = "choice ~ vector(dim=2)"
    best = pa.fit(formula, drinks, method=method, start="svd")
    rough = best.object_coords.to_pandas().round(0).iloc[::-1]
    starts = ["random", rough, best]
    if method == "joint":
        starts.append(
            {"objects": rough, "persons": best.person_coords, "thresholds": best.thresholds}
        )
    for start in starts:
        result = pa.fit(formula, drinks, method=method, start=start)
        assert abs(result.object_coords - best.object_coords).max() < 1e-3


@expects("cut_short", "lone_optimum")
def test_a_given_start_is_where_the_search_begins(drinks):
    formula, options = "choice ~ unfold(dim=2)", {"method": "joint", "starts": 1, "maxiter": 1}
    best = pa.fit(formula, drinks, method="joint", starts=2)
    start = {"objects": best.object_coords, "persons": best.person_coords}
    warm = pa.fit(formula, drinks, start=start | {"thresholds": best.thresholds}, **options)
    assert warm.llf == pytest.approx(best.llf, abs=0.01)
    assert pa.fit(formula, drinks, start="random", **options).llf < best.llf - 10


@pytest.fixture(scope="module")
def survey():
    data = planted.picks(120, 9, object_covariates=3, person_covariates=2, seed=4)[0]
    return data.assign(x1=data.x1 + 2, z1=data.z1 - 1)


@GEOMETRIES
@pytest.mark.parametrize("threshold", ["object", "common"])
@pytest.mark.parametrize("terms", ["objects(x1 + x2 + x3)", "persons(z1 + z2)", "both"])
def test_joint_estimates_given_back_reproduce_the_fit(survey, geometry, threshold, terms):
    terms = "objects(x1 + x2 + x3) + persons(z1 + z2)" if terms == "both" else terms
    formula = f"choice ~ {geometry}(dim=1, threshold={threshold!r}) + {terms}"
    # Free persons need the ridge. Given persons would move its centre, so those are skipped.
    options = {"method": "joint", "starts": 2, "penalty": 0 if "persons" in terms else 2}
    fitted = pa.fit(formula, survey, **options)
    given = {
        "fixed_objects": fitted.object_coefs if "objects" in terms else fitted.object_coords,
        "fixed_persons": fitted.person_coefs if "persons" in terms else fitted.person_coords,
    }
    both = pa.fit(formula, survey, **options, **given)
    assert both.df_model == (1 if threshold == "common" else 4 if "objects" in terms else 9)
    np.testing.assert_allclose(both.predict(), fitted.predict(), atol=1e-3)
    for option in ["fixed_objects"] if options["penalty"] else given:
        external = pa.fit(formula, survey, **options, **{option: given[option]})
        np.testing.assert_allclose(external.object_coords, fitted.object_coords, atol=2e-3)
        np.testing.assert_allclose(external.person_coords, fitted.person_coords, atol=2e-3)


@expects("lone_optimum")
@GEOMETRIES
@pytest.mark.parametrize("terms", ["", " + objects(x1 + x2 + x3)"])
def test_marginal_estimates_given_back_reproduce_the_fit(geometry, terms):
    data = planted.picks(400, 8, geometry=geometry, dim=1, object_covariates=3)[0]
    formula = f"choice ~ {geometry}(dim=1){terms}"
    fitted = pa.fit(formula, data, penalty=0, starts=2)
    given = fitted.object_coefs if terms else fitted.object_coords
    external = pa.fit(formula, data, penalty=0, starts=2, fixed_objects=given[::-1])
    np.testing.assert_allclose(external.object_coords, fitted.object_coords, atol=1e-9)
    assert external.llf == pytest.approx(fitted.llf, abs=0.02)
    np.testing.assert_allclose(external.person_cov, fitted.person_cov, rtol=0.01)


@METHODS
def test_moving_given_objects_moves_the_persons_with_them(drinks, method):
    given = drinks[["cola", "diet"]].to_pandas() * 2.0
    one, other = (
        pa.fit("choice ~ unfold(dim=2)", drinks, method=method, fixed_objects=points, starts=2)
        for points in (given, given + 50)
    )
    np.testing.assert_allclose(one.person_coords + 50, other.person_coords, atol=1e-3)


def test_units_of_given_objects_do_not_matter_for_ratings():
    data, truth = planted.ratings(60, 8, dim=1, points=5)
    one, other = (
        pa.fit("rating ~ unfold(dim=1)", data, starts=2,
               fixed_objects=dict(zip(data["object"].values, unit * truth.objects, strict=True)))
        for unit in (1, 10)
    )  # fmt: skip
    assert one.llf == pytest.approx(other.llf, abs=0.05)
    np.testing.assert_allclose(100 * one.variances, other.variances, rtol=0.01)


def test_held_out_soft_drinks(drinks):
    shares = log_loss("choice ~ unfold(dim=0)", drinks)
    assert log_loss("choice ~ unfold(dim=2)", drinks, starts=1) < 0.500 + 0.02
    assert log_loss("choice ~ unfold(dim=2)", drinks, method="joint", starts=1) < shares
