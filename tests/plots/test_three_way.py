"""The pictures of three-way picks."""

from itertools import combinations

import numpy as np
import pytest
from planted_three_way import Market

import pickanystats as pa

BEER = pa.datasets.load_beer()


def drawn(ax, gid):
    return np.asarray(next(x for x in ax.collections if x.get_gid() == gid).get_offsets())


def caption(ax):
    return " ".join(next(x for x in ax.texts if x.get_gid() == "note").get_text().split())


@pytest.mark.slow
def test_thirty_attributes_stay_legible_beside_objects_and_their_ellipses():
    result = pa.fit("choice ~ vector(dim=2)", Market.drawn(0, 10, 30, 2).attributes(200))
    ax = result.plot()
    ax.figure.canvas.draw()
    np.testing.assert_allclose(drawn(ax, "objects"), result.object_coords)
    ratios = drawn(ax, "attributes") / result.attribute_coords.values
    np.testing.assert_allclose(ratios[:, 0], ratios[:, 1])
    assert sum(patch.get_gid() == "ellipse" for patch in ax.patches) == 10
    labels = [x for x in ax.texts if x.get_gid() in ("object", "attribute") and x.get_visible()]
    assert len(labels) == 40
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert "Simulated data" in caption(ax)
    assert "attribute's direction" in caption(ax)


def test_the_table_has_the_raw_shares_and_the_residuals_of_a_logit_model():
    result = pa.fit("choice ~ vector(dim=0)", BEER, penalty=0)
    ax, raw = result.plot(sort=False), 100 * BEER.choice.mean("person").values.T
    expected = 100 * result.predict()[0].values.T
    np.testing.assert_allclose(ax.collections[0].get_array(), raw - expected, atol=0.01)
    figures = [text for text in ax.texts if text.get_gid() != "note"]
    assert [text.get_text() for text in figures] == [f"{x:.0f}" for x in raw.ravel()]


def test_about_one_figure_in_twenty_is_bold_by_chance():
    data = Market.drawn(0, 12, 30, 0).attributes(200, person_sd=0.0)
    ax = pa.fit("choice ~ 1", data).plot("table")
    assert 0.025 < np.mean([text.get_fontweight() == "bold" for text in ax.texts]) < 0.085


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_each_occasion_has_its_point(geometry):
    data = Market.drawn(1, 6, 3, 2, (0.9, 0.5), 0.5).occasions(80, geometry)
    result = pa.fit(f"choice ~ {geometry}(dim=2)", data, starts=1)
    ax = result.plot(ellipses=False)
    np.testing.assert_allclose(drawn(ax, "occasions"), result.occasion_coords)
    np.testing.assert_allclose(drawn(ax, "persons"), result.person_coords)
    assert "An occasion adds" in caption(ax)
    ax = result.plot(dims=2)
    np.testing.assert_allclose(drawn(ax, "occasions")[:, 0], result.occasion_coords[:, 1])
