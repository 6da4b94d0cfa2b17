"""A picture says truly how to read it, and leaves no level or weak attribute to mislead."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plots.pictures import blank, drawn, drinks, legend, note, offsets, quiet_fit, remarks

import pickanystats as pa

PLAIN = {"checks": False, "ellipses": False}


@cache
def films(terms="vector(dim=2)"):
    return quiet_fit(f"ranking ~ {terms}", pa.datasets.load_star_wars())


def arrows(ax, gid):
    (quiver,) = drawn(ax, gid)
    return np.column_stack([quiver.U, quiver.V])


@pytest.mark.slow
def test_a_map_that_leaves_out_popularity_says_so_in_two_sentences():
    caption = note(films().plot(ax=blank(), **PLAIN))
    assert "leaves out each object's overall popularity" in caption
    assert 'plot("preference")' in caption and len(re.findall(r"\.( |$)", caption)) == 2


@pytest.mark.slow
def test_markers_whose_shares_miss_the_observed_ones_say_so():
    assert "miss the observed" in remarks(films().plot(ax=blank(), labels=False))
    assert "miss the observed" not in remarks(drinks().plot(ax=blank(), labels=False))


def test_a_map_without_intercepts_can_be_read_as_its_caption_says():
    result = drinks("vector(dim=2, threshold='none')")
    ax = result.plot(ax=blank(), **PLAIN)
    assert (
        note(ax) == "A person prefers the objects that lie furthest in their direction from zero."
    )
    projections = arrows(ax, "persons") @ offsets(ax, "objects").T
    assert (projections.argmax(axis=1) == result.preferences.values.argmax(axis=1)).all()


def test_the_preference_map_draws_the_persons_in_their_directions():
    result = drinks("unfold(dim=2)")
    ax, found = result.plot("preference", blank()), result.preference_map()
    assert_allclose(offsets(ax, "objects"), found.objects)
    ratios = arrows(ax, "persons") / found.persons.values
    assert ratios.min() > 0 and np.ptp(ratios) < 1e-6
    mean = arrows(ax, "mean person")[0] / found.persons.mean("person").values
    assert mean[0] > 0 and mean[0] == pytest.approx(mean[1])
    assert f"{float(found.explained[0]):.0%}" in ax.get_xlabel()


def test_the_preference_map_refuses_one_dimension():
    with pytest.raises(ValueError, match="two dimensions"):
        drinks().plot("preference", blank(), dims=1)


@pytest.mark.slow
@pytest.mark.parametrize("term", ["age_band", "C(age_band, Sum)"])
def test_every_level_is_drawn_at_its_centred_mean_whatever_the_coding(term):
    result = films(f"vector(dim=2) + persons({term})")
    ax = result.plot(ax=blank(), persons=False, labels=False, **PLAIN)
    (title,) = (name for name in legend(ax) if "covariates" in name)
    factor = float(re.search(r"× ([\d.]+)", title)[1])
    persons = result.person_coords.to_pandas()
    bands = result.data["age_band"].to_series()[persons.index]
    means = (persons - persons.mean()).groupby(bands, observed=True).mean()
    assert_allclose(arrows(ax, "person covariates") / factor, means, atol=0.01)
    assert {f"age_band: {band}" for band in means.index} <= {each.get_text() for each in ax.texts}


def test_an_attribute_that_fits_no_better_than_chance_is_faint():
    result = drinks()
    table = pd.DataFrame({"diet": result.data["diet"].to_series(), "odd": np.arange(11) % 2})
    assert result.fit_properties(table)["pvalue"].gt(0.05).tolist() == [False, True]
    ax = result.plot(ax=blank(), properties=table, **PLAIN)
    strong, faint = drawn(ax, "fitted attributes")[0].get_facecolor()
    assert faint[:3].mean() > strong[:3].mean() + 0.2
    assert "Fitted attributes, no better than chance" in legend(ax)
