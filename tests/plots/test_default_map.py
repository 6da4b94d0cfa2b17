"""What the map decides unasked: markers' sizes, ellipses, doubtful places, the frame, cautions."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import planted
import pytest
import zoo
from expected import expects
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

import pickanystats as pa
from pickanystats.plots.cautions import CAUTIONS
from pickanystats.plots.framing import span, strays

pytestmark = pytest.mark.slow


@cache
def with_blanks(terms):
    data = pa.datasets.load_soft_drinks()
    picks = data["choice"].astype(float)
    for drink, answer in {"Tab": 0, "Dr. Pepper": np.nan, "Pepsi Light": 1}.items():
        picks.loc[{"object": drink}] = answer
    return quiet_fit(f"choice ~ {terms}", data.assign(choice=picks))


@cache
def degenerate():
    """Without the ridge, unfolding imitates the vectors that made these picks."""
    data, _ = planted.picks(200, 8, geometry="vector")
    return quiet_fit("choice ~ unfold(dim=2)", data, penalty=1e-4)


def hollow(ax):
    return drawn(ax, "objects")[0].get_facecolors()[:, 0] == 1


def stated(pattern, ax):
    return float(re.search(pattern, f"{note(ax)} {remarks(ax)}")[1])


@pytest.mark.parametrize(("share", "dims"), [(None, (1, 2)), ("first", 1)])
def test_the_area_of_a_marker_is_its_share_on_the_scale_of_the_key(share, dims):
    ax = drinks().plot(ax=blank(), share=share, dims=dims)
    key = dict(zip(legend(ax), ax.get_legend().legend_handles, strict=True))
    shares = drinks().shares(share)["share"].to_numpy()
    samples = [name for name in key if name.endswith("%")]
    assert len(samples) >= 2
    for name in samples:
        unit = key[name].get_markersize() ** 2 / float(name[:-1]) * 100
        areas = drawn(ax, "objects")[0].get_sizes()
        # The smallest markers keep a size that can be seen.
        np.testing.assert_allclose(areas / unit, np.maximum(shares, 3.2**2 / unit), atol=0.01)


def test_markers_can_be_all_alike():
    ax = drinks().plot(ax=blank(), share=False)
    assert len(set(drawn(ax, "objects")[0].get_sizes())) == 1
    assert legend(ax) == ["Objects", "Persons"]


def test_ellipses_are_drawn_unasked_only_if_they_stay_apart():
    data, _ = planted.picks(1000, 8, geometry="vector")
    assert len(drawn(quiet_fit("choice ~ vector(dim=2)", data).plot(ax=blank()), "ellipse")) == 8
    ax = drinks().plot(ax=blank())
    assert not drawn(ax, "ellipse")
    widths = [each.width for each in drawn(drinks().plot(ax=blank(), ellipses=True), "ellipse")]
    assert stated(r"typical radius (\S+)", ax) == pytest.approx(np.median(widths) / 2, 0.05)


@pytest.mark.parametrize("terms", ["unfold(dim=2)", "vector(dim=1)"])
def test_objects_that_no_answer_places_are_listed_and_not_drawn(terms):
    result, lost = with_blanks(terms), ["Tab", "Dr. Pepper", "Pepsi Light"]
    ax = result.plot(labels={"Tab": "TaB"})
    placed = result.object_coords.drop_sel(object=lost)
    np.testing.assert_allclose(offsets(ax, "objects")[:, 0], placed[:, 0])
    assert names(ax) == list(placed["object"].values)
    for words in ("no one): 'TaB'", "no answers): 'Dr. Pepper'", "everyone): 'Pepsi Light'"):
        assert words in note(ax)
    assert faults(ax) == []
    assert len(offsets(result.plot(ax=blank(), checks=False), "objects")) == 11


def test_such_an_object_is_hollow_if_its_ellipse_is_asked_for():
    ax = with_blanks("unfold(dim=2)").plot(ax=blank(), ellipses=["Tab"])
    assert hollow(ax)[names(ax).index("Tab")]
    assert "Tab" not in note(ax)


@pytest.mark.parametrize("kind", ["threshold", "surface"])
def test_pictures_that_draw_every_object_name_those_that_no_answer_places(kind):
    text = note(with_blanks("unfold(dim=2)").plot(kind, blank()))
    assert "do not place 'Tab' (picked by no one)" in text
    assert "Coke" not in text


def test_a_map_with_no_certain_place_says_so_in_words():
    noise = np.random.default_rng(0).random((30, 5)) < 0.5
    result = quiet_fit("choice ~ vector(dim=2)", pa.pick_any(noise))
    ax = result.plot(ax=blank())
    assert hollow(ax).all()
    assert "every object is uncertain" in note(ax)
    assert "uncertain" not in note(drinks().plot(ax=blank()))


def test_covariates_place_an_object_that_no_one_picked():
    result = with_blanks("unfold(dim=2) + objects(cola + diet)")
    assert len(offsets(result.plot(ax=blank()), "objects")) == 11


def test_an_object_that_few_were_asked_about_is_hollow():
    data, _ = planted.picks(600, 16, geometry="vector")
    picks = data["choice"].astype(float)
    picks[:, 3] = np.nan
    picks[:2, 3] = [0, 1]
    ax = quiet_fit("choice ~ vector(dim=2)", data.assign(choice=picks)).plot(ax=blank())
    assert np.flatnonzero(hollow(ax)).tolist() == [3]
    assert "Position uncertain" in legend(ax)


def test_a_speck_of_persons_is_magnified_about_its_mean_by_the_stated_factor():
    result = degenerate()
    true, ax = (result.plot(ax=blank(), rescale=rescale) for rescale in (False, True))
    before, after = offsets(true, "persons"), offsets(ax, "persons")
    middle = result.person_coords.values.mean(axis=0)
    factor = stated(r"drawn (\S+) times as far from their mean", ax)
    np.testing.assert_allclose(after - middle, factor * (before - middle), atol=1e-6)
    np.testing.assert_allclose(offsets(ax, "objects"), result.object_coords)
    assert span(before) < 0.25 * true.viewLim.height < span(after)
    assert "not to scale" in note(ax)
    assert "degenerate: persons and objects do not mingle" in note(true)
    assert "not to scale" not in note(true)


def test_persons_far_outside_the_objects_are_drawn_in_by_the_stated_factor():
    result = drinks(method="joint", penalty=0, maxiter=1000)
    ax = result.plot(ax=blank(), persons="points", checks=False, ellipses=False)
    factor = stated(r"drawn at (\S+) times their distance", ax)
    assert span(offsets(ax, "persons")) == pytest.approx(factor * span(result.person_coords.values))
    assert span(offsets(ax, "objects")) > 0.25 * span(offsets(ax, "persons"))


def test_the_persons_of_a_vector_map_take_the_objects_scale():
    data = pa.datasets.load_coffee().isel(object=slice(8))
    result = quiet_fit("rating ~ vector(dim=2)", data)
    ax = result.plot(ax=blank(), persons="points")
    factor = stated(r"vectors drawn at (\S+) times", ax)
    assert span(offsets(ax, "persons")) == pytest.approx(factor * span(result.person_coords.values))
    assert 0.5 < span(offsets(ax, "persons")) / span(offsets(ax, "objects"), np.zeros(2)) <= 1.2


def test_rows_that_count_many_persons_are_drawn_as_a_density():
    data = drinks().data.assign(count=("person", np.full(45, 20)))
    result = quiet_fit("choice ~ vector(dim=2)", data, weights="count")
    assert "50% of persons" in legend(result.plot(ax=blank(), checks=False, ellipses=False))


def test_only_what_would_stretch_the_frame_is_a_stray():
    cloud = np.random.default_rng(0).normal(size=(100, 2))
    cloud[7] = 30, 0
    assert np.flatnonzero(strays(cloud, cloud[:1], 0.95, 1.5)).tolist() == [7]
    assert not strays(cloud, np.array([[28.0, 0.0]]), 0.95, 1.5).any()


def test_a_far_object_is_listed_with_its_place():
    places = drinks().object_coords.to_pandas()
    places.loc["Tab"] = 40, -10
    options = {"method": "joint", "fixed_objects": places}
    result = quiet_fit("choice ~ vector(dim=2)", drinks().data, **options)
    ax = result.plot(ax=blank())
    assert "Too far out to draw: 'Tab' at (40, -10)" in note(ax)
    assert ax.viewLim.width < 30
    assert result.plot(ax=blank(), rescale=False).viewLim.contains(40, -10)


@expects("undetermined")
@pytest.mark.parametrize("name", ["picks_unfold", "picks_joint_salience"])
def test_the_cautions_are_those_of_the_failed_checks(name):
    result = zoo.fitted(name)
    text = note(result.plot(ax=blank()))
    noted = {check for check, sentence in CAUTIONS.items() if sentence in text}
    assert noted == set(result.checks) & set(CAUTIONS)
    assert not any(s in note(result.plot(ax=blank(), checks=False)) for s in CAUTIONS.values())


def test_every_caution_belongs_to_a_documented_check():
    page = (Path(__file__).parents[2] / "docs" / "warnings.md").read_text(encoding="utf-8")
    assert [name for name in CAUTIONS if f"`{name}`" not in page] == []
