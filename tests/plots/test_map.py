from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from plots.pictures import (
    blank,
    drawn,
    drinks,
    faults,
    legend,
    names,
    note,
    offsets,
    quiet_fit,
    remarks,
)
from scipy import stats

import pickanystats as pa
from pickanystats.plots.density import Density

pytestmark = pytest.mark.slow

TIED = "unfold(dim=2) + objects(cola + diet)"


@cache
def survey(terms="unfold(dim=2)"):
    data, _ = planted.picks(1500, 8, person_covariates=1)
    data["side"] = ("person", np.where(data["z1"] > 0, "high", "low"))
    return quiet_fit(f"choice ~ {terms}", data)


def arrows(ax, gid):
    (quiver,) = drawn(ax, gid)
    return np.column_stack([quiver.U, quiver.V])


def test_axes_are_equal_and_hold_the_objects_and_persons():
    result = drinks()
    ax = result.plot()
    ax.figure.canvas.draw()
    origin, corner = ax.transData.transform([(0, 0), (1, 1)])
    assert (corner - origin)[0] == pytest.approx((corner - origin)[1])
    np.testing.assert_allclose(offsets(ax, "objects"), result.object_coords)
    everyone = np.vstack([result.object_coords, result.person_coords])
    assert ax.viewLim.count_contains(everyone) == len(everyone)


def test_dims_choose_the_axes_of_a_rotated_fit():
    result = drinks("vector(dim=3)").rotate("varimax")
    ax = result.plot(ax=blank(), dims=(3, 1), ellipses=False)
    np.testing.assert_allclose(offsets(ax, "objects"), result.object_coords.sel(dim=[3, 1]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Dimension 3", "Dimension 1")


@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_the_note_says_how_much_of_the_utilities_a_hidden_dimension_holds(geometry):
    result = drinks(f"{geometry}(dim=2)", method="joint")
    persons, objects = (x - x.mean(axis=0) for x in (result.person_coords, result.object_coords))
    variances = (persons * objects).var(["person", "object"]).values
    ax = result.plot(ax=blank(), dims=1, checks=False, ellipses=False)
    assert f"dimension 2 ({variances[1] / variances.sum():.0%} of" in note(ax)
    assert "dimension 2" not in note(result.plot(ax=blank(), checks=False, ellipses=False))


@pytest.mark.parametrize(
    ("options", "level"), [({"ellipses": True}, 0.95), ({"alpha": 0.5, "dims": (2, 1)}, 0.5)]
)
def test_every_point_of_an_ellipse_is_at_the_chi_squared_distance(options, level):
    result, dims = drinks(), list(options.get("dims", (1, 2)))
    ax = result.plot(ax=blank(), **options)
    covariances = result.object_cov.sel(dim=dims, dim_other=dims).values
    circle = np.array([(np.cos(angle), np.sin(angle)) for angle in range(7)])
    for ellipse, place, covariance in zip(
        drawn(ax, "ellipse"), result.object_coords.sel(dim=dims).values, covariances, strict=True
    ):
        edge = ellipse.get_patch_transform().transform(circle) - place
        distances = np.einsum("nt,tu,nu->n", edge, np.linalg.inv(covariance), edge)
        np.testing.assert_allclose(distances, stats.chi2.ppf(level, 2))
    assert f"{level:.0%} confidence ellipse" in legend(ax)


def test_many_objects_get_errors_only_on_request():
    result = quiet_fit("choice ~ vector(dim=2)", planted.picks(80, 101, geometry="vector")[0])
    assert "Slower checks not made" in remarks(result.plot(ax=blank(), labels=False))
    assert "covariance" not in vars(result._fit)
    assert len(drawn(result.plot(ax=blank(), labels=False, ellipses=["o2", "o5"]), "ellipse")) == 2


def test_a_separated_fit_says_why_it_has_no_errors():
    result = drinks("vector(dim=2)", method="joint", penalty=0, maxiter=300)
    assert result.object_se.isnull().all()
    ax = result.plot(ax=blank())
    assert not drawn(ax, "ellipse")
    assert "did not converge" in note(ax)
    assert "errors cannot be estimated" in note(ax)
    assert "errors cannot be estimated" in note(result.plot("shares", blank()))


def test_the_area_of_a_marker_counts_its_persons():
    result = drinks()
    (markers,) = drawn(result.plot(ax=blank()), "persons")
    apart = np.linalg.norm(
        markers.get_offsets().data[:, None] - result.person_coords.values, axis=2
    )
    counts = (apart < 1e-6).sum(axis=1)
    assert counts.sum() == 45
    np.testing.assert_allclose(markers.get_sizes() / markers.get_sizes().min(), counts)


def test_few_persons_of_a_vector_model_are_arrows():
    result = drinks("vector(dim=2)")
    np.testing.assert_allclose(arrows(result.plot(ax=blank()), "persons"), result.person_coords)


def test_many_persons_are_a_density_and_their_groups_are_outlines():
    assert "80% of persons" in legend(survey().plot(ax=blank(), ellipses=False))
    ax = survey().plot(ax=blank(), color="side", ellipses=False, share=False)
    assert legend(ax) == ["Objects", "side: high", "side: low"]
    places = survey().person_coords.groupby(survey().data["side"]).mean().values
    for outline, middle in zip(drawn(ax, "persons"), places, strict=True):
        assert outline.get_paths()[0].vertices.mean(axis=0) == pytest.approx(middle, abs=0.15)


@pytest.mark.parametrize("share", [0.5, 0.95])
def test_a_density_restores_the_spread_that_posterior_means_lose(share):
    # Means and posteriors with half the variance each add up to a normal with deviations 2 and 1.
    half = np.diag([2.0, 0.5])
    means = np.random.default_rng(0).multivariate_normal([3, -1], half, 20_000)
    density = Density.of(means, np.tile(half, (len(means), 1, 1)), np.ones(len(means)))
    cell = np.prod([axis[1] - axis[0] for axis in density.axes])
    area = cell * (density.mass >= density.level(share)).sum()
    assert area == pytest.approx(np.pi * 2 * stats.chi2.ppf(share, 2), rel=0.03)
    assert density.corners(share).mean(axis=0) == pytest.approx([3, -1], abs=0.15)


def test_colours_follow_persons_by_label_and_come_with_shapes():
    result = drinks(method="joint")
    groups = pd.Series(np.where(np.arange(45) < 10, "first", "rest"), range(1, 46)).iloc[::-1]
    first, rest = drawn(result.plot(ax=blank(), color=groups, ellipses=False), "persons")
    expected = np.unique(result.person_coords[:10].round(9), axis=0)
    np.testing.assert_allclose(first.get_offsets(), expected)
    assert len(first.get_paths()[0]) != len(rest.get_paths()[0])


def test_a_numeric_variable_gets_a_colour_bar():
    (bar,) = survey().plot(ax=blank(), color="z1", ellipses=False).child_axes
    values = survey().data["z1"].values
    assert bar.get_ylabel() == "z1"
    assert bar.get_ylim() == pytest.approx((values.min(), values.max()))


def test_segments_are_marked_with_their_shares():
    data, _ = planted.picks(200, 8, shares=(0.7, 0.3), spread=0.4)
    result = quiet_fit("choice ~ unfold(dim=2) + segments(2)", data)
    ax = result.plot(ax=blank(), ellipses=False)
    np.testing.assert_allclose(offsets(ax, "segments"), result.segments["ideal"])
    assert f"Segment 2 ({float(result.segments['share'][1]):.0%})" in [
        t.get_text() for t in ax.texts
    ]
    assert legend(ax)[-2:] == ["Persons of segment 1", "Persons of segment 2"]


def test_covariate_arrows_are_the_stated_multiple_of_a_standard_deviation():
    result = drinks(TIED)
    ax = result.plot(ax=blank(), covariates=["cola", "diet"], ellipses=False)
    (title,) = (name for name in legend(ax) if "covariates" in name)
    factor = float(title.partition("×")[2].strip(" )") or 1)
    deviations = result.data[["cola", "diet"]].to_dataframe().std(ddof=0).values[:, None]
    effects = result.object_coefs.sel(term=["cola", "diet"]).values * deviations
    np.testing.assert_allclose(arrows(ax, "object covariates"), factor * effects)


def test_attribute_arrows_have_the_direction_and_length_of_a_regression():
    result = drinks()
    found = arrows(result.plot(ax=blank(), properties=["diet", "share"]), "fitted attributes")
    points = result.object_coords.values - result.object_coords.values.mean(axis=0)
    expected = []
    for name in ("diet", "share"):
        slopes = np.linalg.lstsq(points, result.data[name].values)[0]
        correlation = np.corrcoef(points @ slopes, result.data[name])[0, 1]
        expected.append(correlation * slopes / np.linalg.norm(slopes))
    np.testing.assert_allclose(found, np.array(expected) * found[0, 0] / expected[0][0])
    assert found[0, 0] / expected[0][0] > 0


@pytest.mark.parametrize("dims", [(1, 2), 1])
def test_new_objects_are_marked_where_the_model_puts_them(dims):
    result, new = drinks(TIED), pd.DataFrame({"cola": [1, 0.5], "diet": [0, 0.5]}, ["New", "Mix"])
    ax = result.plot(objects=new, dims=dims)
    columns = np.size(dims)
    np.testing.assert_allclose(offsets(ax, "new")[:, :columns], result.locate(new)[:, :columns])
    assert {"New", "Mix"} <= {text.get_text() for text in ax.texts if text.get_visible()}
    assert faults(ax) == []


def test_one_dimension_stands_against_the_mean_preference_with_normal_intervals():
    result = drinks("vector(dim=1)")
    ax = result.plot()
    places, errors = result.object_coords.values[:, 0], result.object_se.values[:, 0]
    x, y = offsets(ax, "objects").T
    np.testing.assert_allclose(x, places)
    np.testing.assert_allclose(y, result.preferences.mean("person"))
    ends = np.array(drawn(ax, "intervals")[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(ends.T, stats.norm.interval(0.95, places, errors))
    assert len(names(ax)) == 11
    assert faults(ax) == []


def test_arrows_are_named_and_chosen_as_the_variables_are():
    data = pa.datasets.load_soft_drinks().rename(share="market share")
    data["kind"] = "object", np.where(data["diet"], "light", "sweet")
    terms = 'standardize(Q("market share")) + C(kind) + cola'
    result = pa.fit(f"choice ~ vector(dim=2) + objects({terms})", data)
    ax = result.plot(ax=blank(), covariates=["kind", "market share"], labels=False)
    assert {text.get_text() for text in ax.texts} >= {"market share", "kind: sweet", "kind: light"}
    assert len(arrows(ax, "object covariates")) == 3
