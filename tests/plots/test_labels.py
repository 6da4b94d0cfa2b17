import io
import pickle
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
    offsets,
    quiet_fit,
    remarks,
)

import pickanystats as pa
from pickanystats.plots.style import wrapped

AWKWARD = ["=1+1", "<b>x</b>", "A&W_1", "$5 $10", "a,b", "_x", r"$\nonsense{$", "緑茶"]


@cache
def crowded(count=81):
    """Simulated objects at given places, of which the first two are the same."""
    data, truth = planted.picks(60, count)
    places = pd.DataFrame(truth.objects, data["object"].values)
    places.iloc[1] = places.iloc[0]
    brands = [f"Brand {number + 1}" for number in range(count)]
    data, places = data.assign_coords(object=brands), places.set_axis(brands)
    return quiet_fit("choice ~ unfold(dim=2)", data, method="joint", fixed_objects=places)


@pytest.mark.slow
def test_81_labels_with_two_in_one_place_stay_apart_when_the_figure_changes():
    ax = crowded().plot()
    np.testing.assert_allclose(*offsets(ax, "objects")[:2])
    for size in (ax.figure.get_size_inches(), (7, 5)):
        ax.figure.set_size_inches(size)
        ax.figure.canvas.draw()
        assert len(names(ax)) == 81
        assert faults(ax) == []


@pytest.mark.slow
@pytest.mark.parametrize(("format", "dpi"), [("png", 50), ("png", 200), ("pdf", 72), ("svg", 72)])
def test_labels_are_apart_in_the_saved_file(format, dpi):
    ax, seen = drinks("unfold(dim=2) + objects(cola + diet)").plot(), []
    ax.figure.set_size_inches(5.5, 4)
    ax.figure.canvas.mpl_connect(
        "draw_event", lambda event: seen.append(faults(ax, event.renderer))
    )
    ax.figure.savefig(io.BytesIO(), format=format, dpi=dpi, bbox_inches="tight")
    assert seen[-1] == []
    assert len(names(ax)) == 11


def test_a_label_is_beside_its_object_or_tied_to_it():
    result = crowded()
    ax = result.plot(share=False)
    points = ax.figure.dpi / 72
    leaders = [ax.transData.transform(ends) for ends in drawn(ax, "leaders")[0].get_segments()]
    assert leaders
    for text, place in zip(drawn(ax, "object"), result.object_coords.values, strict=True):
        box, anchor = text.get_window_extent(), ax.transData.transform(place)
        assert box.padded(5 * points).contains(*anchor) or any(
            np.linalg.norm(start - anchor) < 4 * points and box.padded(2 * points).contains(*end)
            for start, end in leaders
        )
        assert not box.count_contains(ax.transData.transform(result.object_coords.values))


@pytest.mark.slow
def test_labels_without_room_are_withheld_and_return_with_it():
    ax = crowded().plot(ax=blank(), legend=False)
    ax.figure.set_size_inches(2.5, 2.5)
    file = io.StringIO()
    ax.figure.savefig(file, format="svg")
    assert f"No room for {81 - len(names(ax))} of the labels" in file.getvalue()
    ax.figure.set_size_inches(10, 10)
    ax.figure.canvas.draw()
    assert len(names(ax)) == 81


def test_zooming_labels_only_what_is_in_view():
    result = drinks()
    ax = result.plot(ax=blank())
    ax.set_xlim(0, ax.get_xlim()[1])
    ax.figure.canvas.draw()
    right = result.object_coords.sel(dim=1).to_pandas() > 0
    assert names(ax) == list(right.index[right])
    assert faults(ax) == []


def test_a_label_that_the_user_moves_stays_there_and_others_give_way():
    ax = drinks().plot(ax=blank())
    moved, other, removed = drawn(ax, "object")[:3]
    target = other.get_position()
    moved.set_position(target)
    removed.remove()
    ax.figure.canvas.draw()
    assert moved.get_position() == target
    assert faults(ax) == []


def test_the_same_call_places_labels_alike_and_the_figure_can_be_pickled():
    one, other = (drinks().plot(ax=blank()) for _ in range(2))
    copy = pickle.loads(pickle.dumps(other.figure))
    copy.draw_without_rendering()
    for ax in (other, copy.axes[0]):
        np.testing.assert_allclose(
            [text.get_position() for text in ax.texts], [text.get_position() for text in one.texts]
        )


def test_hundreds_of_objects_get_some_labels_and_a_note():
    ax = crowded(150).plot(ax=blank())
    assert len(names(ax)) == 20
    assert "20 of 150 objects are labelled" in remarks(ax)
    assert len(offsets(ax, "objects")) == 150


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "expected"), [(False, []), ("Tab", ["Tab"]), (["Tab", "Coke"], ["Tab", "Coke"])]
)
def test_labels_can_be_chosen(labels, expected):
    assert names(drinks().plot(ax=blank(), labels=labels)) == expected


def test_labels_can_be_counted_or_renamed():
    assert len(names(drinks().plot(ax=blank(), labels=4))) == 4
    renamed = names(drinks().plot(ax=blank(), labels={"Coke": "Coca-Cola"}))
    assert len(renamed) == 11
    assert set(renamed) - set(drinks().object_coords["object"].values) == {"Coca-Cola"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("kind", ["map", "shares", "curves", "threshold"])
def test_labels_stay_text(kind):
    data = pa.datasets.load_soft_drinks().isel(object=range(8)).assign_coords(object=AWKWARD)
    options = {"object": AWKWARD} if kind == "threshold" else {}
    ax = quiet_fit("choice ~ vector(dim=2)", data).plot(kind, **options)
    ax.figure.canvas.draw()
    texts = ax.get_yticklabels() if kind == "shares" else drawn(ax, "object")
    if kind == "threshold":
        texts = ax.get_legend().get_texts()[-8:]
    assert sorted(text.get_text() for text in texts) == sorted(AWKWARD)
    assert not any(text.get_parse_math() for text in texts)


def test_levels_stay_text_in_the_legend():
    levels = pd.Series(np.resize(["_x", "$5 $10", None], 45), range(1, 46))
    ax = drinks().plot(ax=blank(), color=levels, ellipses=False, share=False)
    assert legend(ax) == ["Objects", "$5 $10", "_x", "Value missing"]


@pytest.mark.parametrize("label", ["maintain unspoilt surroundings", "x" * 90, "so long " * 30, ""])
def test_wrapping_loses_nothing(label):
    lines = wrapped(label).split("\n")
    assert "".join(lines).replace(" ", "") == label.replace(" ", "")
    assert max(map(len, lines)) <= max(25, len(label) / 3)
