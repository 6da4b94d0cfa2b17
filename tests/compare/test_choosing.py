from itertools import permutations

import numpy as np
import pandas as pd
import planted
import pytest
import zoo
from expected import expects
from numpy.testing import assert_allclose
from scipy import linalg, spatial

import pickanystats as pa
from pickanystats.compare import validation


def folds_of(monkeypatch, formula, data, **options):
    """Return the table, and the fit of each fold."""
    fits = []

    def recorded(formula, data, given, effort):
        fits.append(pa.fit(formula, data, **given))
        return fits[-1]

    monkeypatch.setattr(validation, "fit_with_effort", recorded)
    return pa.cross_validate(formula, data, folds=3, **options), fits


@pytest.mark.slow
@pytest.mark.parametrize("name", ["picks_counts", "picks_joint", "pairs_vector", "ratings_vector"])
def test_held_out_answers_reach_no_fit_and_give_the_loss(monkeypatch, name):
    formula, data, options = zoo.call(name)
    response = zoo.response_of(data)
    table, fits = folds_of(monkeypatch, formula, data, **options)
    answers = data[response]
    held = [fit.data[response].isnull() & answers.notnull() for fit in fits]
    assert (sum(held) == answers.notnull()).all()
    expected = sum(fit.predict() * cells for fit, cells in zip(fits, held, strict=True))
    if response == "rating":
        loss = float(((answers - expected) ** 2).mean()) ** 0.5
    else:
        weights = data["count"] if "weights" in options else data["count"] ** 0
        loss = float((-np.log(1 - abs(answers - expected))).weighted(weights).mean())
    assert table.iloc[0, 0] == pytest.approx(loss)
    assert f"{loss:.4f}" in repr(table) and max(map(len, repr(table).splitlines())) <= 80

    changed = data.copy(deep=True)
    changed[response].values[held[0].values] = 9 if response == "rating" else 1
    again = folds_of(monkeypatch, formula, changed, **options)[1]
    assert again[0].params.equals(fits[0].params)
    assert not again[1].params.equals(fits[1].params)


def test_counted_rankings_are_held_out_person_by_person():
    orders = np.array(list(permutations([1.0, 2.0, 3.0])))
    counts = [3000, 500, 400, 50, 30, 20]
    data = pa.rankings(pd.DataFrame(orders, columns=list("abc")), person=False)
    data = data.assign(count=("person", counts))
    whole = pa.fit("ranking ~ vector(dim=0)", data, weights="count")
    table = pa.cross_validate(whole.formula, data, weights="count")
    # Two parameters cannot overfit 4000 persons, unless a fold takes a whole pattern away.
    assert table["log_loss"].iloc[0] == pytest.approx(-whole.llf / whole.nobs, abs=0.002)


def test_a_start_that_saw_all_answers_is_refused():
    result = zoo.fitted("picks_vector")
    with pytest.raises(pa.FormulaError, match="leak"):
        pa.cross_validate(result.formula, result.data, start=result)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [0, 1, 2])
def test_the_planted_dimension_is_chosen(dim):
    data = planted.picks(400, 12, geometry="vector", dim=max(dim, 1), spread=1.0 * bool(dim))[0]
    choice = pa.select_dim("choice ~ vector()", data, dims=range(max(dim + 2, 2)))
    assert choice.dim == dim == choice.results.object_coords.sizes["dim"]
    assert choice.table["bic"][dim] == choice.results.bic
    assert "the lowest BIC" in repr(choice)


@pytest.mark.slow
@expects("disutility_floor", "lone_optimum")
@pytest.mark.parametrize(
    "name", ["picks_truncated", "picks_segments", "picks_joint_stretch", "ratings_approximate"]
)
def test_every_option_survives_the_step_to_no_map(name):
    formula, data, options = zoo.call(name)
    choice = pa.select_dim(formula, data, dims=[0, 1], criterion="cv", folds=2, **options)
    assert np.isfinite(choice.table.astype(float)).all(axis=None)
    assert max(map(len, repr(choice).splitlines())) <= 80


@pytest.mark.parametrize("options", [{"dims": 3}, {"dims": []}, {"dims": [1.5]}, {"folds": 3}])
def test_choices_that_are_refused(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        pa.select_dim("choice ~ vector()", zoo.sample("picks")[0], **options)


def test_procrustes_agrees_with_scipy_and_matches_by_label():
    a, b = zoo.fitted("picks_unfold"), zoo.fitted("picks_vector")
    found = pa.procrustes(a, b.object_coords[::-1])
    assert found.disparity == pytest.approx(spatial.procrustes(a.object_coords, b.object_coords)[2])
    one, other = (
        linalg.orth((x - x.mean("object")).values) for x in (a.object_coords, b.object_coords)
    )
    assert_allclose(found.correlations, np.linalg.svd(one.T @ other)[1])
    with pytest.warns(pa.DataWarning, match="'o1'"):
        pa.procrustes(a, b.object_coords[1:])
    with pytest.raises(pa.DataError, match="share 0 labels"):
        pa.procrustes(a, pd.DataFrame(np.eye(2)))


@pytest.mark.parametrize("which", ["objects", "persons", "both", "coefs"])
def test_a_rotated_fit_lies_exactly_over_the_fit(which):
    result = zoo.fitted("picks_covariates")
    found = pa.procrustes(result, result.rotate("varimax"), which=which)
    assert found.disparity < 1e-12 and found.scale == pytest.approx(1)


@pytest.mark.slow
def test_unfolding_pairs_pays_for_the_sides_that_it_may_put_objects_on():
    formula, gains = "choice ~ unfold()", []
    for seed in range(4):
        data = planted.pairs(
            200, 12, per_person=15, geometry="vector", dim=1, spread=0.0, seed=seed
        )[0]
        flat = pa.fit("choice ~ vector(dim=0)", data).simulate(seed=seed)
        choice = pa.select_dim(formula, flat, dims=[0, 1])
        assert choice.dim == 0 and "by 15.2" in choice.rule
        gains.append(-choice.table["bic_persons"].diff()[1])
    assert max(gains) > 0  # BIC alone would have drawn a map.
    assert pa.select_dim(formula, planted.pairs(200, 8, dim=1)[0], dims=[0, 1]).dim == 1
