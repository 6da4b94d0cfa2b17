"""New objects on a picture: where they may land, and what that assumes. Data are simulated."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
import zoo
from expected import expects
from plots.pictures import blank, drawn, legend, note, quiet_fit, remarks
from scipy import stats

pytestmark = pytest.mark.slow

TERMS = "vector(dim=2) + objects(x1 + x2)"
NEW = pd.DataFrame({"x1": [0.3], "x2": [-0.2]}, ["New"])
PRESENT = 24


@cache
def population(object_sd=0.5):
    """Return picks of the present objects, and the truth about those and 40 others."""
    layout = {
        "geometry": "vector",
        "object_effects": (object_sd, object_sd),
        "object_covariates": 2,
    }
    data, truth = planted.picks(400, PRESENT + 40, spread=1.0, **layout)
    return data.isel(object=slice(PRESENT)), truth


@cache
def fitted(terms, object_sd=0.5):
    return quiet_fit(f"choice ~ {terms}", population(object_sd)[0])


def share_landing_within(result, alpha):
    truth = population()[1]
    to_map = np.linalg.lstsq(truth.objects[:PRESENT], result.object_coords.values)[0]
    unseen = pd.DataFrame(truth.object_covariates[PRESENT:], columns=["x1", "x2"])
    ax = result.plot(ax=blank(), objects=unseen, alpha=alpha, checks=False)
    landed = zip(drawn(ax, "landing"), truth.objects[PRESENT:] @ to_map, strict=True)
    return np.mean(
        [np.hypot(*e.get_patch_transform().inverted().transform(x)) < 1 for e, x in landed]
    )


@pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
def test_unseen_objects_land_in_their_regions_only_if_objects_may_depart():
    result = fitted(f"{TERMS} + (1 | object)")
    assert share_landing_within(result, 0.05) > 0.88
    assert 0.35 < share_landing_within(result, 0.5) < 0.7
    assert share_landing_within(fitted(TERMS), 0.05) < 0.4


def test_on_one_dimension_the_region_is_an_interval_of_t():
    result = fitted(f"{TERMS} + (1 | object)")
    halves = {}
    for alpha in (0.05, 0.3):
        ax = result.plot(ax=blank(), objects=NEW, dims=2, alpha=alpha, labels=False)
        ends = drawn(ax, "landing")[0].get_segments()[0][:, 0]
        assert ends.mean() == pytest.approx(result.locate(NEW).sel(dim=2).item())
        halves[alpha] = np.ptp(ends) / 2 / stats.t.isf(alpha / 2, PRESENT - 3)
    assert "Where a new object may land (70%)" in legend(ax)
    assert halves[0.05] == pytest.approx(halves[0.3])
    assert 1 < halves[0.05] / result.random_sd["object place"] < 1.3


def test_there_is_no_region_for_a_given_place_or_without_ellipses():
    result, place = fitted(TERMS), pd.DataFrame({"dim1": [0.0], "dim2": [0.1]}, ["New"])
    for options in ({"objects": place}, {"objects": NEW, "ellipses": False}):
        ax = result.plot(ax=blank(), labels=False, **options)
        assert drawn(ax, "new") and not drawn(ax, "landing")
    assert "coordinates as known" in remarks(result.plot("shares", blank(), objects=place))


@pytest.mark.parametrize("kind", ["map", "shares"])
def test_the_picture_says_when_features_are_taken_as_the_whole_truth(kind):
    results = fitted(TERMS, 0), fitted(TERMS), fitted(f"{TERMS} + (1 | object)")
    pictures = [result.plot(kind, blank(), objects=NEW) for result in results]
    exact, loose, honest = (f"{remarks(ax)} {note(ax)}" for ax in pictures)
    assert "whole truth" in exact and "too narrow" not in exact
    assert "whole truth" in loose and "too narrow" in loose
    assert "whole truth" not in honest and "too narrow" not in honest


@expects("dependent_answers", "unexplained_objects")
@pytest.mark.parametrize("name", ["pairs_tastes", "best_worst_vector", "ratings_flat_level"])
def test_other_answers_draw_a_new_object_too(name):
    result = zoo.fitted(name)
    new = NEW if "objects(" in result.formula else NEW[[]]
    ax = result.plot("shares", blank(), objects=new)
    (ends,) = drawn(ax, "intervals")[1].get_segments()
    assert ends[:, 0] == pytest.approx(result.shares(objects=new).loc["New", ["lower", "upper"]])
    if "dim=0" not in result.formula:
        assert drawn(result.plot(ax=blank(), objects=new), "landing")
