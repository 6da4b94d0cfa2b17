"""Pictures of fits with a level, own tastes or objects' departures."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from expected import expects
from plots.pictures import blank, drawn, drinks, note, quiet_fit
from scipy import special

import pickanystats as pa


@cache
def with_level(terms="vector(dim=2)"):
    data, _ = planted.picks(200, 10, geometry="vector")
    rng = np.random.default_rng(0)
    keen = rng.random(data["choice"].shape) < rng.uniform(0, 0.7, (200, 1))
    data["choice"].values[keen] = 1
    return quiet_fit(f"choice ~ {terms} + (1 | person)", data)


@pytest.mark.slow
@pytest.mark.parametrize("terms", ["vector(dim=2)", "vector(dim=0)"])
def test_the_levels_stand_beside_the_default_picture(terms):
    result = with_level(terms)
    ax = result.plot()
    ax.figure.canvas.draw()
    (panel,) = ax.child_axes
    levels, bars = result.person_level.values, panel.patches
    counts = np.histogram(levels, 12)[0]
    if "dim=0" in terms:
        counts = np.unique(result.data["choice"].sum("object"), return_counts=True)[1]
    assert [bar.get_height() for bar in bars] == counts.tolist()
    box = panel.get_tightbbox()
    assert ax.figure.bbox.count_contains(box.corners()) == 4
    others = [ax.bbox, *(each.get_window_extent() for each in drawn(ax, "note"))]
    assert not box.count_overlaps(others)
    highest = result.data["choice"][levels >= np.sort(levels)[-40] - 1e-9].mean()
    assert f"{float(highest):.0%} in the highest" in panel.get_title("left")
    assert not result.plot(ax=blank(), level=False).child_axes


@pytest.mark.slow
def test_the_panel_keeps_clear_of_a_colour_bar_and_of_a_long_legend():
    result = with_level()
    ax = result.plot(color="level")
    ax.figure.canvas.draw()
    panel, bar = ax.child_axes
    assert bar.get_ylim() == pytest.approx(np.quantile(result.person_level, [0, 1]))
    assert not panel.get_tightbbox().overlaps(bar.get_tightbbox())
    ax = result.plot(color=pd.Series(np.resize(list("abcdefghijkl"), 200), result.data["person"]))
    ax.figure.canvas.draw()
    assert not ax.child_axes[0].get_tightbbox().overlaps(ax.get_legend().get_window_extent())


@pytest.mark.slow
def test_a_map_that_spends_a_direction_on_levels_says_so():
    without = quiet_fit("rating ~ vector(dim=1)", pa.datasets.load_coffee())
    assert "how favourably" in note(without.plot(ax=blank(), labels=False))
    assert "how favourably" not in note(with_level().plot(ax=blank()))


def test_a_fit_without_a_level_refuses_to_draw_one():
    with pytest.raises(ValueError, match=r"level=True needs a fit with \(1 \| person\)"):
        drinks().plot(ax=blank(), level=True)


def test_an_objects_boundary_includes_the_persons_level():
    result = with_level()
    ax = result.plot("threshold", blank(), person="p4", object="o2")
    line = drawn(ax, "threshold")[0].get_xydata()
    rest = result.thresholds.sel(object="o2") + result.person_level.sel(person="p4")
    utilities = line @ result.object_coords.sel(object="o2").values
    np.testing.assert_allclose(utilities + float(rest), 0, atol=1e-8)
    assert "random intercept of Person p4" in note(ax)


def test_a_persons_circle_includes_their_level():
    result = drinks("unfold(dim=2, threshold='common') + (1 | person)")
    circle = drawn(result.plot("threshold", blank(), person=3), "threshold")[0].get_xydata()
    squares = ((circle - result.person_coords.sel(person=3).values) ** 2).sum(axis=1)
    expected = result.thresholds.values.ravel()[0] + result.person_level.sel(person=3)
    np.testing.assert_allclose(squares, float(expected))


def test_a_persons_curve_passes_through_their_whole_preference():
    result = with_level()
    curve = drawn(result.plot("curves", blank(), person="p4", object="o2", dims=2), "curve")[0]
    x, chance = curve.get_xydata().T
    at_place = np.interp(result.person_coords.sel(person="p4", dim=2), x, special.logit(chance))
    assert at_place == pytest.approx(result.preferences.loc["p4", "o2"].item(), abs=1e-3)


def test_the_surface_averages_over_the_levels():
    result = with_level("vector(dim=1)")
    curve = drawn(result.plot("surface", blank()), "surface")[0].get_xydata()
    outermost = result.object_coords.sel(dim=1).to_series().idxmax()
    assert curve[-1, 1] == pytest.approx(result.shares().loc[outermost, "share"], abs=0.005)


@pytest.mark.slow
def test_own_tastes_are_noted_and_bend_a_persons_curve():
    result = quiet_fit("choice ~ vector(dim=1) + (1 | person:object)", planted.pairs(60, 4)[0])
    assert "random effect on each object" in note(
        result.plot(ax=blank(), checks=False, ellipses=False)
    )
    curve = drawn(result.plot("curves", blank(), person="p4", object="o2"), "curve")[0]
    eta = result.preferences.sel(person="p4")
    wins = special.expit(eta.sel(object="o2") - eta.drop_sel(object="o2")).mean()
    at_place = np.interp(result.person_coords.sel(person="p4", dim=1), *curve.get_xydata().T)
    assert at_place == pytest.approx(float(wins), abs=2e-3)


@expects("dependent_answers", "misfit_shares")
@pytest.mark.parametrize(
    ("response", "load"),
    [("ranking", pa.datasets.load_star_wars), ("choice", pa.datasets.load_issues)],
)
def test_a_fit_without_a_map_draws_its_ranked_shares(response, load):
    result = quiet_fit(f"{response} ~ vector(dim=0)", load())
    ax, table = result.plot(ax=blank()), result.shares().sort_values("share", ascending=False)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    ends = np.array(drawn(ax, "intervals")[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(ends, table[["lower", "upper"]])
    written = [float(text.get_text()[:-1]) / 100 for text in drawn(ax, "value")]
    np.testing.assert_allclose(written, table["share"], atol=0.005)
