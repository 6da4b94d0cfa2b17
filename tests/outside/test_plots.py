"""Labels on the maps of real surveys."""

import pytest
from plots.pictures import faults, names, note, quiet_fit, remarks

import pickanystats as pa


@pytest.mark.parametrize("terms", ["unfold(dim=2)", "vector(dim=1)"])
@pytest.mark.parametrize("survey", ["soft_drinks", "french_approval2002", "vacmot"])
def test_every_object_has_a_label_that_overlaps_no_other(outside, survey, terms):
    if survey == "soft_drinks":
        data = pa.datasets.load_soft_drinks()
    else:
        data = pa.pick_any(outside / f"{survey}.csv", person="person")
    ax = quiet_fit(f"choice ~ {terms}", data).plot()
    ax.figure.canvas.draw()
    assert names(ax) == list(data["object"].values)
    assert faults(ax) == []


def test_645_roll_calls_get_a_few_labels(outside):
    votes = pa.pick_any(outside / "senate109.csv", person="person")
    ax = quiet_fit("choice ~ vector(dim=2)", votes, method="joint").plot()
    ax.figure.canvas.draw()
    assert len(names(ax)) == 20
    divided = int((votes["choice"].std("person") > 0).sum())
    assert f"20 of {divided} objects are labelled" in remarks(ax)
    assert "Left off the map (picked by everyone)" in note(ax)
    assert faults(ax) == []
