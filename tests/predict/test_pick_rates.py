"""Under conditional=True, a share is the chance of being among a person's picks."""

import numpy as np
import pandas as pd
import planted
import pytest

import pickanystats as pa
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.solo_shares import SoloShares


@pytest.fixture(scope="module")
def picks():
    data = planted.picks(200, 5, geometry="vector", dim=1, level=1.5)[0]
    assert set(data["choice"].sum("object").values) == set(range(6))
    return data.assign(count=("person", 1 + np.arange(200) % 3))


def test_rates_without_a_map_are_those_observed(picks):
    result = pa.fit("choice ~ vector(dim=0)", picks, conditional=True, weights="count", penalty=0)
    observed = picks["choice"].weighted(picks["count"]).mean("person")
    np.testing.assert_allclose(result.shares()["share"], observed, atol=1e-4)
    assert result.shares(kind="first")["share"].sum() == pytest.approx(1)


def test_new_objects_take_their_picks_from_the_others(picks):
    result = pa.fit("choice ~ vector(dim=1)", picks, conditional=True)
    new = pd.DataFrame({"dim1": [0.0, 0.1], "threshold": [0.0, 0.5]}, ["a", "b"])
    table = result.shares(objects=new)
    assert table["share"].sum() == pytest.approx(float(picks["choice"].sum("object").mean()))
    assert (table["change"][:5] < 0).all()
    alone = [result.shares(objects=new.loc[[name]])["share"][name] for name in new.index]
    solo = SoloShares(result._fit, None).of(NewObjects(result._fit, new))
    np.testing.assert_allclose(solo, alone, rtol=1e-6)
