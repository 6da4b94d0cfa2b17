"""The factored sum is the plain sum over shared nodes, wherever it is chosen."""

import combinations
import numpy as np
import planted
import pytest
from expected import expects

import pickanystats as pa
from pickanystats.integrate import structure as structure_module
from pickanystats.integrate.factored_nodes import FactoredNodes
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Lattice, gauss_hermite
from pickanystats.integrate.structure import Structure

PICKS = {"kind": "picks", "geometry": "unfold", "dim": 2, "method": "marginal"}
FACTORING = [
    {},
    {"geometry": "vector", "dim": 3},
    {"geometry": "vector", "threshold": "common", "objects": "coordinates"},
    {"dim": 3, "persons": "covariates", "objects": "covariates", "weights": "survey"},
    {"segments": "3", "truncated": True},
    {"segments": "2, spread='own'", "kind": "pairs"},
    {"kind": "pairs", "geometry": "vector", "persons": "covariates"},
    {"nodes": 3, "latent": "empirical"},
]
PLAIN = [
    {"link": "probit"},
    {"power": 1},
    {"missing": True},
    {"objects": "coordinates"},
    {"kind": "ratings"},
    {"dim": 1},
]


def both_ways(structure, rule, monkeypatch):
    for least_work in (0, np.inf):
        monkeypatch.setattr(structure_module, "WORTH_FACTORING", least_work)
        yield Objective(structure, rule)


def assert_same(factored, plain, theta):
    for ours, theirs in zip(factored.evaluate(theta), plain.evaluate(theta), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("change", FACTORING + PLAIN, ids=combinations.name)
def test_values_and_gradients_are_those_of_the_plain_sum(change, monkeypatch):
    structure = combinations.structure(PICKS | change)
    dim = structure.spec.dim
    rule = Lattice((0.5, 0.9, 1.2)[:dim], (3.5,) * dim).rule()
    rule = gauss_hermite(3, dim) if "nodes" in change else rule
    factored, plain = both_ways(structure, rule, monkeypatch)
    assert isinstance(factored.integral, FactoredNodes) == (change in FACTORING)
    assert_same(factored, plain, np.random.default_rng(0).normal(0, 0.6, structure.layout.size))


@expects("maybe_transposed")
def test_factors_that_underflow_are_summed_the_plain_way(monkeypatch):
    monkeypatch.setattr(structure_module, "LEAST_QUESTIONS", np.inf)
    data = planted.picks(20, 300, geometry="vector")[0]
    problem = pa.Model.from_formula("choice ~ vector(dim=2)", data)._problem
    structure = Structure(problem.family, problem.design)
    factored, plain = both_ways(structure, Lattice((0.5, 0.5), (5, 5)).rule(), monkeypatch)
    theta = np.random.default_rng(0).normal(10, 1, structure.layout.size)
    assert "chunks" not in vars(factored.integral)
    assert_same(factored, plain, theta)
    assert "chunks" in vars(factored.integral)
