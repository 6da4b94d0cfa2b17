"""The pictures that show predictions draw the numbers that the model gives."""

import numpy as np
import pandas as pd
import planted
import pytest
from plots.pictures import blank, drawn, drinks, legend, names, note, offsets, quiet_fit
from scipy import optimize, special

import pickanystats as pa
from pickanystats.plots.criteria import plot_criteria

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:.*outside the fitted range of coordinates"),
]

TIED = "unfold(dim=2) + objects(cola + diet)"


def lines(ax, gid):
    return [line.get_xydata() for line in drawn(ax, gid)]


def as_objects(places):
    columns = [f"dim{dim + 1}" for dim in range(places.shape[1])]
    return pd.DataFrame(places, [f"new {row}" for row in range(len(places))], columns)


@pytest.mark.parametrize(
    "terms",
    [
        "unfold(dim=2)",
        "unfold(dim=2, power=1)",
        "unfold(dim=2, salience='positive')",
        "unfold(dim=2, threshold='common')",
        "vector(dim=2)",
    ],
)
def test_a_person_is_as_likely_as_not_to_pick_an_object_on_their_boundary(terms):
    result = drinks(terms, method="joint")
    (boundary,) = lines(result.plot("threshold", blank(), person=3), "threshold")
    chances = result.predict(objects=as_objects(boundary[:: max(len(boundary) // 7, 1)]))
    np.testing.assert_allclose(chances.sel(person=3), 0.5, atol=1e-5)


def test_a_circle_has_the_root_of_the_threshold_as_radius_and_shows_the_picks():
    result = drinks(method="joint").rotate("varimax")
    ax = result.plot("threshold", blank(), person=3)
    radii = np.linalg.norm(lines(ax, "threshold")[0] - result.person_coords.loc[3].values, axis=1)
    np.testing.assert_allclose(radii**2, float(result.thresholds.loc[3]))
    picked = result.object_coords[result.data["choice"].loc[3] == 1]
    np.testing.assert_allclose(drawn(ax, "objects")[0].get_offsets(), picked)
    assert legend(ax) == ["Picked", "Not picked", "Person 3"]


def test_the_arrow_on_a_line_points_to_the_side_that_is_picked():
    result = drinks("vector(dim=2)", method="joint")
    (arrow,) = drawn(result.plot("threshold", blank(), person=3), "side")
    tip = np.column_stack([arrow.X + arrow.U, arrow.Y + arrow.V])
    assert result.predict(objects=as_objects(tip)).sel(person=3) > 0.51


def test_a_line_in_three_dimensions_is_the_section_at_the_mean_object():
    result = drinks("vector(dim=3)", method="joint")
    (line,) = lines(result.plot("threshold", blank(), person=3, dims=(1, 3)), "threshold")
    places = np.insert(line, 1, float(result.object_coords.sel(dim=2).mean()), axis=1)
    np.testing.assert_allclose(result.predict(objects=as_objects(places)).sel(person=3), 0.5)


def test_thresholds_of_objects_are_drawn_about_the_objects():
    result = drinks()
    (circle,) = lines(result.plot("threshold", blank(), object="Coke"), "threshold")
    radii = np.linalg.norm(circle - result.object_coords.loc["Coke"].values, axis=1)
    np.testing.assert_allclose(radii**2, float(result.thresholds.loc["Coke"]))


def test_segments_have_circles_of_the_common_threshold():
    data, _ = planted.picks(200, 8, shares=(0.7, 0.3), spread=0.4)
    result = quiet_fit("choice ~ unfold(dim=2, threshold='common') + segments(2)", data)
    assert len(lines(result.plot("threshold", blank()), "threshold")) == 2
    (circle,) = lines(result.plot("threshold", blank(), segment=2), "threshold")
    radii = np.linalg.norm(circle - result.segments["ideal"].loc[2].values, axis=1)
    np.testing.assert_allclose(radii**2, float(result.thresholds))


def test_a_negative_threshold_has_no_circle_and_says_so():
    data = pa.datasets.load_soft_drinks()
    data["choice"].loc[1] = 0
    result = quiet_fit("choice ~ unfold(dim=2)", data, method="joint", penalty=20)
    assert result.thresholds.loc[1] < 0
    ax = result.plot("threshold", blank(), person=1)
    assert not lines(ax, "threshold")
    assert "never crosses one half for 'Person 1'" in note(ax)


@pytest.mark.parametrize("share", ["pick", "first"])
def test_contours_show_the_share_of_the_best_blend(share):
    result = drinks().rotate("varimax")
    (contours,) = drawn(result.plot("surface", blank(), share=share), "surface")
    persons = np.random.default_rng(0).multivariate_normal([0, 0], result.person_cov, 40_000)
    objects = result.object_coords.values
    eta = result.thresholds.values - ((persons[:, None] - objects) ** 2).sum(axis=2)
    rivals = 0 if share == "pick" else special.logsumexp(eta, axis=1)
    equations, errors = np.vstack([objects.T, np.ones(11)]), []
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        for point in path.vertices[1 :: len(path) // 3 + 1]:
            point = point + 1e-6 * (objects.mean(axis=0) - point)
            blend = optimize.linprog(-eta.mean(axis=0), A_eq=equations, b_eq=[*point, 1]).x
            errors.append(special.expit(eta @ blend - rivals).mean() - level)
    # The grid rounds off the creases where one blend gives way to another.
    assert len(errors) > 10 and np.median(np.abs(errors)) < 0.002 and np.abs(errors).max() < 0.02


def test_the_surface_agrees_with_the_present_objects():
    result = drinks("unfold(dim=2)")
    ax, shares = result.plot("surface", blank(), dims=1, best=True), result.shares()["share"]
    (curve,), marks = lines(ax, "surface"), offsets(ax, "objects")
    np.testing.assert_allclose(marks[:, 1], shares, atol=0.005)
    assert (np.interp(marks[:, 0], *curve.T) >= marks[:, 1] - 0.002).all()
    assert curve[:, 1].max() == pytest.approx(shares.max(), abs=0.005)


def test_a_surface_on_one_dimension_is_a_curve_through_the_best_place():
    result = drinks("unfold(dim=2)")
    ax, best = result.plot("surface", blank(), dims=2, best=True), result.best_position()
    (curve,) = lines(ax, "surface")
    np.testing.assert_allclose(offsets(ax, "new"), [[best.coords["dim2"], best.share]])
    assert np.interp(best.coords["dim2"], *curve.T) == pytest.approx(best.share, abs=0.003)


def test_curves_of_picks_follow_the_formula():
    result = drinks().rotate("varimax")
    ax = result.plot("curves", blank(), object=["Tab", "Coke"], person=5, dims=2)
    assert names(ax) == ["Tab", "Coke"]
    for name, curve in zip(names(ax), lines(ax, "curve"), strict=True):
        person = np.column_stack([np.full(len(curve), result.person_coords.loc[5, 1]), curve[:, 0]])
        distances = ((person - result.object_coords.loc[name].values) ** 2).sum(axis=1)
        worth = float(result.thresholds.loc[name]) - distances
        np.testing.assert_allclose(curve[:, 1], special.expit(worth), atol=1e-12)


@pytest.mark.parametrize("simulate", [planted.pairs, planted.ratings])
def test_curves_pass_through_a_persons_predictions(simulate):
    data, _ = simulate(30, 5, dim=1)
    result = quiet_fit(f"{next(iter(data))} ~ unfold(dim=1)", data, method="joint")
    (curve,) = lines(result.plot("curves", blank(), object="o1", person="p2"), "curve")
    predicted = result.predict().sel(person="p2")
    own = predicted["first" if "pair" in predicted.dims else "object"] == "o1"
    at_person = np.interp(float(result.person_coords.loc["p2", 1]), *curve.T)
    assert at_person == pytest.approx(float(predicted[own].mean()), rel=2e-3)


@pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
def test_shares_are_those_of_the_table_in_falling_order():
    result, new = drinks(TIED), pd.DataFrame({"cola": [0.5], "diet": [0.5]}, ["Mix"])
    ax = result.plot("shares", blank(), share="first", objects=new, alpha=0.2)
    table = result.shares("first", new, alpha=0.2).loc[[t.get_text() for t in ax.get_yticklabels()]]
    assert len(table) == 12
    assert table["share"].is_monotonic_decreasing
    for share, row in np.vstack(lines(ax, "shares")):
        assert share == table["share"].iloc[int(row)]
    for (lower, row), (upper, _) in (e for c in drawn(ax, "intervals") for e in c.get_segments()):
        assert [lower, upper] == list(table[["lower", "upper"]].iloc[int(row)])
    np.testing.assert_allclose(lines(ax, "before")[0][:, 0], table["before"].drop("Mix"))
    assert "80% confidence" in ax.get_xlabel()


def test_top_keeps_the_largest_shares_and_says_so():
    ax = drinks().plot("shares", blank(), top=3)
    largest = drinks().shares()["share"].nlargest(3)
    assert [text.get_text() for text in ax.get_yticklabels()] == list(largest.index)
    assert "largest 3 of 11" in note(ax)


def test_observed_and_fitted_are_weighted_means_of_the_answers_given():
    data = pa.datasets.load_soft_drinks().assign(count=("person", np.arange(45) % 3 + 1))
    data["choice"][:5, 0] = np.nan
    result = quiet_fit("choice ~ vector(dim=1)", data, weights="count")
    both = (result.predict().where(data["choice"].notnull()), data["choice"])
    expected = np.transpose([x.weighted(data["count"]).mean("person") for x in both])
    np.testing.assert_allclose(
        offsets(result.plot("fit", blank(), by="object"), "objects"), expected
    )


def test_a_pair_counts_for_both_its_objects():
    data = pa.datasets.load_analgesics()
    ax = quiet_fit("choice ~ vector(dim=0)", data).plot("fit", blank(), by="object")
    table = data["choice"].to_dataframe()
    wins = pd.concat([table.set_index("first")["choice"], 1 - table.set_index("second")["choice"]])
    share = wins.groupby(level=0).mean()[data["object"].values]
    # Bradley and Terry's estimates reproduce each object's wins, up to the weak penalty.
    np.testing.assert_allclose(offsets(ax, "objects")[:, 1], share)
    np.testing.assert_allclose(offsets(ax, "objects")[:, 0], share, atol=0.02)


def test_bins_hold_equal_numbers_of_answers():
    data, _ = planted.ratings(20, 6, geometry="vector", dim=1, points=None)
    result = quiet_fit("rating ~ vector(dim=1)", data)
    (means,) = lines(result.plot("fit", blank(), bins=4), "means")
    answers = np.column_stack([result.predict().values.ravel(), data["rating"].values.ravel()])
    np.testing.assert_allclose(means, answers[answers[:, 0].argsort()].reshape(4, -1, 2).mean(1))


def test_criteria_ring_the_choice():
    choice = pa.select_dim("choice ~ vector()", pa.datasets.load_soft_drinks(), dims=range(3))
    ax = choice.plot(blank())
    for name in ("aic", "bic_persons", "bic", "caic"):
        np.testing.assert_allclose(lines(ax, name)[0], list(choice.table[name].items()))
    lowest = choice.table["bic_persons"].min()
    np.testing.assert_allclose(lines(ax, "chosen")[0], [[choice.dim, lowest]])


def test_held_out_losses_have_error_bars_and_notes():
    table = pd.DataFrame({"rmse": [3.0, 2.0], "se_diff": [0.5, 0.0], "converged": [True, False]})
    table.attrs["simulated"] = True
    ax = plot_criteria(table, 1, "rmse", blank())
    np.testing.assert_allclose(drawn(ax, "errors")[0].get_segments()[0], [[0, 2.5], [0, 3.5]])
    assert note(ax).startswith("Simulated data.")
    assert "Not converged: dim=1" in note(ax)
