"""The picture of each segment's shares."""

import numpy as np
import planted
from plots.pictures import blank, drawn, faults

import pickanystats as pa


def test_the_default_picture_of_classes_has_their_shares_and_sizes():
    layout = {"geometry": "vector", "dim": 0, "classes": 2.0, "shares": (0.6, 0.4)}
    result = pa.fit("choice ~ segments(2)", planted.picks(300, 8, **layout)[0], starts=2)
    ax = result.plot(ax=blank())
    names = [label.get_text() for label in ax.get_yticklabels()]
    shares = result.shares(by="segment")["share"].unstack()[names]
    np.testing.assert_allclose(
        [bar.get_width() for bar in drawn(ax, "shares")], shares.values.ravel()
    )
    left = drawn(ax, "shares")[0].get_x()
    np.testing.assert_allclose(
        drawn(ax, "total")[0].get_xdata() - left, result.shares()["share"][names]
    )
    assert f"{float(result.segments['share'][0]):.0%}" in ax.get_xticklabels()[0].get_text()
    assert faults(ax) == []
