"""The logistic short cuts give the plain sums, wherever they are chosen."""

from dataclasses import replace
from operator import attrgetter

import combinations
import numpy as np
import pytest

from pickanystats.integrate import structure as structure_module
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.logistic_nodes import LogisticPersonNodes, LogisticSharedNodes
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior

PICKS = {"kind": "picks", "geometry": "unfold", "dim": 2, "method": "marginal"}
LOGISTIC = [
    {},
    {"dim": 1, "missing": True},
    {"geometry": "vector", "dim": 3},
    {"geometry": "vector", "threshold": "common", "objects": "coordinates"},
    {"objects": "coordinates"},
    {"dim": 3, "persons": "covariates", "objects": "covariates", "weights": "survey"},
    {"segments": "3", "truncated": True},
    {"segments": "2, spread='own'", "kind": "pairs"},
    {"kind": "pairs", "geometry": "vector", "persons": "covariates"},
    {"random": ("person",), "persons": "covariates"},
    {"random": ("person:object",), "kind": "pairs", "dim": 1},
]
PLAIN = [{"link": "probit"}, {"power": 1}, {"kind": "ratings"}]
MOMENTS = attrgetter("membership", "means", "covariances")


def both_ways(change, adaptive, monkeypatch, single_precision=False):
    for least in (0, np.inf):
        for name in ("NODES_PER_MONOMIAL", "LEAST_QUESTIONS"):
            monkeypatch.setattr(structure_module, name, least)
        monkeypatch.setattr(structure_module, "PERSONS_PER_QUESTION", np.inf)
        structure = combinations.structure(PICKS | change)
        structure = structure_module.Structure(structure.family, structure.design)
        dim, rng = structure.n_latent, np.random.default_rng(0)
        rule = replace(Draws(32, dim).rule(), single_precision=single_precision)
        if adaptive:
            shape = (structure.design.n_persons, structure.spec.segments, dim)
            factors = 0.6 * np.eye(dim) + rng.normal(0, 0.1, (*shape, dim))
            rule = replace(rule, centres=rng.normal(size=shape), factors=factors)
        yield Objective(structure, rule)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("change", LOGISTIC + PLAIN, ids=combinations.name)
def test_values_gradients_and_posteriors_are_those_of_the_plain_sum(change, adaptive, monkeypatch):
    short, plain = both_ways(change, adaptive, monkeypatch)
    kind = LogisticPersonNodes if adaptive else LogisticSharedNodes
    assert isinstance(short.integral, kind) == (change in LOGISTIC)
    assert not isinstance(plain.integral, kind)
    theta = np.random.default_rng(0).normal(0, 0.6, plain.layout.size)
    ours, theirs = (
        [
            *each.evaluate(theta),
            *MOMENTS(Posterior.of(each.integral, each.layout.expand(theta))),
        ]
        for each in (short, plain)
    )
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("single_precision", [False, True])
def test_huge_log_odds_do_not_overflow(adaptive, single_precision, monkeypatch):
    short, plain = both_ways({"geometry": "vector"}, adaptive, monkeypatch, single_precision)
    theta = np.random.default_rng(0).normal(0, 300, plain.layout.size)
    for one, other in zip(short.evaluate(theta), plain.evaluate(theta), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-3, atol=0.01)
