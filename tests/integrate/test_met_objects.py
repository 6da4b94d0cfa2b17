"""The integral over the objects that a person met, and its Gaussian approximation. Simulated."""

from dataclasses import replace
from functools import cache

import numpy as np
import planted
import pytest
from numpy.testing import assert_allclose

import pickanystats as pa
from pickanystats.inference.hessian import BlockHessian
from pickanystats.inference.residuals import Residuals
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.met_nodes import MetRule
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.approximation import Approximation
from pickanystats.optimize.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")

CASES = {
    "no map": ("pairs", "vector(dim=0)", {}),
    "probit": ("pairs", "vector(dim=2) + persons(age)", {"link": "probit"}),
    "segments": ("pairs", "unfold(dim=2) + segments(2) + membership(age)", {}),
    "classes": ("pairs", "segments(2)", {}),
    "ties": ("ties", "vector(dim=1)", {"ties": "davidson", "order_effect": True}),
    "tasks": ("tasks", "vector(dim=2)", {}),
    "covariates": ("tasks", "unfold(dim=1) + objects(size) + persons(age)", {}),
    "prices": ("tasks", "vector(dim=1) + price", {}),
    "seen": ("pairs", "vector(dim=1) + seen", {}),
}


@cache
def posed(name):
    """Return a structure, a point away from the optimum, and draws placed near there."""
    (kind, terms, options), rng = CASES[name], np.random.default_rng(0)
    if kind == "tasks":
        data = planted.best_worst(30, 9, tasks=3, tastes=1.0)[0]
    else:
        data = (planted.tied_pairs if kind == "ties" else planted.pairs)(30, 9, tastes=1.0)[0]
        data.choice.values[rng.random(data.choice.shape) < 0.85] = np.nan
    data.choice.values[-1] = np.nan
    data = data.assign(age=("person", rng.normal(size=30)), size=("object", rng.normal(size=9)))
    data["price"] = data.choice.copy(data=rng.normal(size=data.choice.shape))
    data["seen"] = (("person", "object"), rng.normal(size=(30, 9)))
    formula = f"choice ~ {terms} + (1 | person:object)"
    problem = pa.Model.from_formula(formula, data, **options)._problem
    structure = Structure(problem.family, problem.design)
    theta = rng.uniform(0.3, 0.8, structure.layout.size) * rng.choice(
        [-1, 1], structure.layout.size
    )
    plan = Plan(Draws.at_least(1, structure.n_latent), adaptive=True)
    rule = plan.rule(structure, structure.layout.expand(0.9 * theta))
    assert isinstance(rule, MetRule)
    return structure, theta, rule


@pytest.mark.parametrize("name", CASES)
def test_leaving_out_the_other_objects_changes_nothing(name):
    structure, theta, rule = posed(name)
    ours, whole = (Objective(structure, each) for each in (rule, rule.expanded()))
    for found, wanted in zip(ours.evaluate(theta), whole.evaluate(theta), strict=True):
        assert_allclose(found, wanted, atol=1e-9)
    parameters = structure.layout.expand(theta)
    found, wanted = (Posterior.of(each.integral, parameters).latent() for each in (ours, whole))
    assert_allclose(found[0], wanted[0], atol=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_gradients_match_differences(name):
    structure, theta, rule = posed(name)
    approximation = Approximation.at(structure, structure.layout.expand(0.9 * theta), 0.1)
    step = 1e-6 * np.random.default_rng(1).normal(size=len(theta))
    for objective in (Objective(structure, rule), approximation.objective()):
        change = (objective.value(theta + step) - objective.value(theta - step)) / 2
        assert objective.evaluate(theta)[1] @ step == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_the_hessian_matches_differences(name):
    structure, theta, rule = posed(name)
    found, wanted = (BlockHessian.of(Objective(structure, rule), theta, x) for x in (False, True))
    assert_allclose(found.corner, wanted.corner, atol=3e-4 * np.abs(wanted.corner).max())
    assert_allclose(found.scores, wanted.scores, atol=1e-4)


@pytest.mark.parametrize("name", ["classes", "tasks"])
def test_residuals_are_those_of_the_whole_integral(name):
    structure, theta, rule = posed(name)
    parameters = structure.layout.expand(theta)
    found, wanted = (Residuals.of(structure, parameters, x, False) for x in (rule, rule.expanded()))
    assert_allclose(found.expected, wanted.expected, atol=2e-3)
    assert_allclose(found.scores, wanted.scores, atol=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_the_approximation_is_a_close_lower_bound(name):
    structure, theta, _ = posed(name)
    parameters = structure.layout.expand(theta)
    approximation = Approximation.at(structure, parameters, 0.01)
    rule = approximation.placed(parameters, Draws(1024, structure.n_latent).rule())
    bound, exact = (
        each.by_person(parameters)
        for each in (approximation.objective(), Objective(structure, rule))
    )
    assert 0 < (exact - bound).mean() < 0.05


def test_a_persons_integral_does_not_depend_on_the_others():
    structure, theta, rule = posed("segments")
    rows, parameters = np.array([7, 7, 2, 20]), structure.layout.expand(theta)
    some = structure.with_design(structure.design.take(rows))
    found = Objective(some, rule.take(rows)).by_person(
        structure.layout.for_persons(parameters, rows)
    )
    assert_allclose(found, Objective(structure, rule).by_person(parameters)[rows])


def test_single_precision_costs_little():
    structure, theta, rule = posed("tasks")
    single = Objective(structure, replace(rule, single_precision=True))
    assert single.value(theta) == pytest.approx(Objective(structure, rule).value(theta), abs=1e-3)
