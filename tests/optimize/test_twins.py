"""Objects with the same answers count once, and the results are those of the whole model."""

import numpy as np
import planted
import pytest

import pickanystats as pa
from pickanystats.inference.hessian import BlockHessian
from pickanystats.inference.twin_hessian import twin_hessian
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import gauss_hermite
from pickanystats.integrate.structure import Structure
from pickanystats.integrate.twins import Twins

COLUMNS = [0, 1, 0, 2, 3, 3, 4, 0, 5, 6]


def picks(**others):
    table = planted.picks(120, 7, dim=1)[0]["choice"].to_pandas().astype(float)
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.1)
    table = table.iloc[:, COLUMNS].set_axis(list("abcdefghij"), axis=1)
    return pa.pick_any(table).assign(age=("person", np.linspace(-1, 1, 120)), **others)


def structure_of(terms, data, **options):
    problem = pa.Model.from_formula(f"choice ~ {terms}", data, **options)._problem
    return Structure(problem.family, problem.design)


@pytest.mark.parametrize(
    "terms",
    ["unfold(dim=2)", "vector(dim=1) + segments(2) + persons(age)"],
)
def test_value_gradient_and_hessian_are_those_of_the_whole_model(terms):
    structure = structure_of(terms, picks())
    twins, rule = Twins.of(structure), gauss_hermite(9, structure.n_latent)
    assert twins.group.tolist() == COLUMNS
    shared = np.random.default_rng(0).uniform(0.2, 0.8, twins.merged.layout.size)
    objective, theta = Objective(structure, rule), shared[twins.source]
    merged, whole = Objective(twins.merged, rule).evaluate(shared), objective.evaluate(theta)
    assert merged[0] == pytest.approx(whole[0], rel=1e-12)
    np.testing.assert_allclose(merged[1], np.bincount(twins.source, whole[1]), atol=1e-9)
    found, expected = twin_hessian(objective, theta, False), BlockHessian.of(objective, theta)
    np.testing.assert_allclose(found.corner, expected.corner, atol=1e-3)
    np.testing.assert_allclose(found.scores, expected.scores, atol=1e-5)
    assert twin_hessian(objective, theta + 1e-3 * np.arange(len(theta)), False) is None


def test_a_fit_is_the_same_without_merging(monkeypatch):
    def fitted():
        result = pa.Model.from_formula("choice ~ vector(dim=1)", picks()).fit()
        return result.llf, result.params, result.bse

    merged = fitted()
    monkeypatch.setattr("pickanystats.integrate.twins._MOST_LEFT", 0)
    for found, expected in zip(merged, fitted(), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("terms", "options"),
    [("vector(dim=1) + objects(size)", {}), ("vector(dim=1)", {"method": "joint"})],
)
def test_objects_that_the_model_tells_apart_are_no_twins(terms, options):
    data = picks(size=("object", np.arange(10.0)))
    assert Twins.of(structure_of(terms, data, **options)) is None
