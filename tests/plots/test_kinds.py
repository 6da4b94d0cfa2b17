"""What all kinds of picture share: every model, the user's style, and refusals."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import zoo
from expected import expects
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from plots.pictures import blank, drawn, drinks, faults, note

from pickanystats.plots.kinds import KINDS


def refusal(spec, answers, kind):
    """Return the words with which a model must refuse a kind of picture, if it must."""
    if kind == "demand":
        return None if spec.plain_terms else "has none"
    if kind == "surface" and spec.plain_terms:
        return "cannot tell what"
    if kind == "preference" and spec.segments > 1:
        return None
    if kind == "segments":
        return None if spec.segments > 1 else "needs a fit with segments"
    if spec.dim == 0 and kind not in ("shares", "fit"):
        return "dim=0 has no map"
    if kind == "threshold" and (answers != "picks" or spec.conditional):
        return "is for picks"
    if kind == "threshold" and spec.dim == 1:
        return "needs two dimensions"
    return None


@pytest.mark.slow
@expects("dependent_answers", "undetermined")
@pytest.mark.parametrize("name", zoo.MODELS)
def test_every_model_draws_every_kind_or_refuses_it_by_name(name):
    result, ax = zoo.fitted(name), blank()
    for kind in KINDS:
        options = {
            "threshold": {"person": "p1"},
            "curves": {"object": "o1"},
            # One dimension is enough here, as a whole surface of ratings takes seconds.
            "surface": {"dims": 1, "labels": False},
        }.get(kind, {})
        if words := refusal(result._fit.spec, result._fit.problem.response.kind, kind):
            with pytest.raises(ValueError, match=words):
                result.plot(kind, ax, **options)
            continue
        assert result.plot(kind, ax, legend=False, **options) is ax
        assert note(ax).startswith("Simulated data.")
        assert np.isfinite(ax.dataLim.bounds).all()
        assert faults(ax) == []
        ax = blank()


def test_real_data_are_not_called_simulated():
    assert "Simulated" not in note(drinks().plot(ax=blank()))


@pytest.mark.slow
@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_legend_and_the_note_stay_on_the_users_figure(layout):
    figure, ax = pyplot.subplots(layout=layout)
    drinks().plot(ax=ax)
    figure.canvas.draw()
    assert pyplot.get_fignums() == [figure.number]
    assert tuple(figure.get_size_inches()) == tuple(mpl.rcParams["figure.figsize"])
    for artist in (ax.get_legend(), *drawn(ax, "note")):
        assert figure.bbox.count_contains(artist.get_window_extent().corners()) == 4
        assert not artist.get_window_extent().overlaps(ax.bbox)


def test_maps_on_shared_axes_both_stay_in_view():
    _, (left, right) = pyplot.subplots(1, 2, sharex=True, sharey=True)
    wide, narrow = drinks(), drinks("unfold(dim=2) + objects(cola + diet)")
    for result, ax in ((wide, left), (narrow, right)):
        result.plot(ax=ax, persons=False, ellipses=False, labels=False)
    assert left.viewLim.count_contains(wide.object_coords.values) == 11


def test_a_dark_style_is_followed_and_left_as_it_was():
    with pyplot.style.context(["dark_background", {"font.size": 14}]):
        ax = blank()
        before = dict(mpl.rcParams)
        drinks().plot(ax=ax)
        assert dict(mpl.rcParams) == before
    label = drawn(ax, "object")[0]
    assert to_rgb(label.get_color()) == (1, 1, 1)
    assert label.get_fontsize() > 11
    first_colour = before["axes.prop_cycle"].by_key()["color"][0]
    assert to_rgb(drawn(ax, "persons")[0].get_facecolor()[0]) == to_rgb(first_colour)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("mpa", {}, "kind='mpa'. Did you mean 'map'"),
        ("map", {"colour": "age"}, "no option colour=. Did you mean 'color'"),
        ("map", {"top": 3}, "belongs to 'shares'"),
        ("map", {"legend": "best"}, "legend= must be True or False"),
        ("map", {"dims": (0, 1)}, "from 1 to 2"),
        ("map", {"dims": (1, 1)}, "different dimensions"),
        ("map", {"labels": ["Cokee"]}, "Did you mean 'Coke'"),
        ("map", {"labels": -1}, "not negative"),
        ("map", {"labels": []}, "labels= is empty"),
        ("map", {"persons": "point"}, "Did you mean 'points'"),
        ("map", {"persons": "arrows"}, "is for vector"),
        ("map", {"persons": False, "color": "age"}, "cannot go with persons=False"),
        ("map", {"persons": "density", "color": pd.Series(range(46))}, "numeric color="),
        ("map", {"color": "red"}, "must name a person variable"),
        ("map", {"color": "segment"}, "needs a fit with segments"),
        ("map", {"color": [1, 2]}, "not a list"),
        ("map", {"color": pd.Series({1: "a"})}, "lacks the persons '2'"),
        ("map", {"color": pd.Series(range(46)).astype(str)}, "45 levels"),
        ("map", {"ellipses": False, "alpha": 0.1}, "needs ellipses=True"),
        ("map", {"share": "frist"}, "share= must be"),
        ("map", {"rescale": 2}, "rescale= must be True or False"),
        ("map", {"alpha": 95}, "between 0 and 1"),
        ("map", {"covariates": True}, "needs a fit with objects"),
        ("map", {"properties": "diets"}, "Did you mean 'diet'"),
        ("threshold", {"person": 99}, "person= names '99'"),
        ("threshold", {"segment": 1}, "needs a fit with segments"),
        ("surface", {"share": "frist"}, "share= must be"),
        ("curves", {"dims": (1, 2)}, "one dimension"),
        ("curves", {"person": [1, 2]}, "one person="),
        ("shares", {"top": 0}, "top= must be"),
        ("fit", {"labels": True}, "needs by='object'"),
        ("fit", {"by": "object", "bins": 5}, "cannot go with by="),
    ],
)
def test_bad_options_are_refused_by_name_and_leave_no_figure(kind, options, words):
    with pytest.raises(ValueError, match=words):
        drinks().plot(kind, **options)
    assert pyplot.get_fignums() == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "options", "words"),
    [
        ("picks_joint", "threshold", {}, "Give person="),
        ("picks_joint", "threshold", {"object": "o1"}, "belong to persons"),
        ("picks_external", "map", {"ellipses": True}, "fixed_objects="),
        ("pairs_vector", "shares", {"share": "pick"}, "use share='first'"),
    ],
)
def test_options_that_a_model_lacks_are_refused(name, kind, options, words):
    with pytest.raises(ValueError, match=words):
        zoo.fitted(name).plot(kind, blank(), **options)


def test_a_misplaced_axes_is_refused():
    with pytest.raises(TypeError, match="Give the Axes as ax="):
        drinks().plot(blank())
    with pytest.raises(TypeError, match="not a Figure"):
        drinks().plot(ax=blank().figure)
