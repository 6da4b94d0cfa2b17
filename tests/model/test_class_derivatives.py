"""Latent classes and membership(): gradients and Hessians on every path of integration."""

from dataclasses import replace

import numpy as np
import planted
import pytest
import zoo

import pickanystats as pa
from pickanystats.inference.hessian import BlockHessian
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure

pytestmark = pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")

CLASSES = "segments(3) + membership(z1 + group)"
SURVEY = {"weights": "weight", "weight_type": "survey"}
CASES = [
    ("picks", CLASSES, SURVEY),
    ("picks", f"{CLASSES} + persons(z1) + (1 | person)", {"link": "probit"}),
    ("picks", f"{CLASSES} + objects(x1 + x2) + (1 | person)", {}),
    ("pickers", CLASSES, {"truncated": True}),
    ("k_picks", CLASSES, {"conditional": True}),
    ("pairs", f"{CLASSES} + (1 | person:object)", {}),
    ("tied_pairs", CLASSES, {"ties": "davidson", "order_effect": True}),
    ("ratings", f"vector(dim=0, variance='object') + {CLASSES} + (1 | person)", {}),
    ("rankings", CLASSES, {"weights": "count"}),
    ("best_worst", f"{CLASSES} + objects(x1 + x2)", {}),
    ("picks", "unfold(dim=2) + segments(2, spread='own') + membership(z1)", {}),
    ("pickers", "vector(dim=1) + segments(2) + membership(z1)", {"truncated": True}),
    ("pairs", "vector(dim=1) + segments(2) + persons(group) + membership(z1)", {}),
    ("ratings", "unfold(dim=2) + segments(2) + membership(z1)", {"likelihood": "approximate"}),
]


def structure_of(terms, data, **options):
    response = "ranking" if data[zoo.response_of(data)].attrs.get("ranks") else None
    formula = f"{response or zoo.response_of(data)} ~ {terms}"
    problem = pa.Model.from_formula(formula, data, **options)._problem
    return Structure(problem.family, problem.design)


def rules(structure, rng):
    """Yield nodes that persons share, and nodes of each person's own."""
    dim = structure.n_latent
    if not structure.spec.integrates:
        yield single_node(dim)
        return
    shared = Rule(rng.normal(size=(30, dim)), np.full(30, -np.log(30)))
    yield (shared := gauss_hermite(8 - dim, dim) if dim < 3 else shared)
    shape = (structure.design.n_persons, structure.spec.segments, dim)
    factors = np.broadcast_to(0.9 * np.eye(dim), (*shape, dim))
    yield replace(shared, centres=0.3 * rng.normal(size=shape), factors=factors)


def somewhere(structure, rng):
    layout = structure.layout
    theta = rng.uniform(0.25, 0.7, layout.size) * rng.choice([-1, 1], layout.size)
    return layout.pack(layout.expand(theta) | structure.family.start(structure.design))


def assert_gradient_matches(objective, theta, rng):
    step = 1e-6 * rng.uniform(0.3, 1, len(theta)) * rng.choice([-1, 1], len(theta))
    change = (objective.value(theta + step) - objective.value(theta - step)) / 2
    assert objective.evaluate(theta)[1] @ step == pytest.approx(change, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "terms", "options"), CASES)
def test_gradients_and_hessians_match_differences(kind, terms, options):
    structure, rng = structure_of(terms, zoo.sample(kind)[0], **options), np.random.default_rng(0)
    theta, layout = somewhere(structure, rng), structure.layout
    np.testing.assert_allclose(layout.pack(layout.expand(theta)), theta, atol=1e-10)
    for rule in rules(structure, rng):
        assert_gradient_matches(objective := Objective(structure, rule), theta, rng)
        louis, numerical = (BlockHessian.of(objective, theta, flag) for flag in (False, True))
        for part in ("corner", "scores"):
            expected = getattr(numerical, part)
            np.testing.assert_allclose(getattr(louis, part), expected, 1e-4, 3e-5 * expected.max())


@pytest.mark.parametrize(
    ("size", "terms", "path"),
    [
        ((300, 10), "vector(dim=2) + segments(2)", "FactoredNodes"),
        ((100, 45), "unfold(dim=2) + segments(2)", "LogisticSharedNodes"),
        ((100, 45), "segments(2) + (1 | person)", "LogisticSharedNodes"),
    ],
)
def test_fast_paths_give_each_person_their_own_weights(size, terms, path):
    data, rng = planted.picks(*size, person_covariates=1)[0], np.random.default_rng(0)
    structure = structure_of(f"{terms} + membership(z1)", data)
    theta, rule = somewhere(structure, rng), gauss_hermite(11, dim := structure.n_latent)
    shape = (structure.design.n_persons, 2, dim)
    unmoved = np.zeros(shape), np.broadcast_to(np.eye(dim), (*shape, dim))
    fast = Objective(structure, rule)
    own = Objective(structure, replace(rule, centres=unmoved[0], factors=unmoved[1]))
    assert [type(each.integral).__name__ for each in (fast, own)] == [path, "LogisticPersonNodes"]
    np.testing.assert_allclose(fast.judge(theta)[1], own.judge(theta)[1], atol=1e-8)
    assert_gradient_matches(fast, theta, rng)


@pytest.mark.parametrize(("kind", "terms", "options"), [CASES[0], CASES[-2]])
def test_the_order_of_segments_changes_nothing(kind, terms, options):
    structure, rng = structure_of(terms, zoo.sample(kind)[0], **options), np.random.default_rng(0)
    theta, layout = somewhere(structure, rng), structure.layout
    order = np.roll(np.arange(structure.spec.segments), 1)
    moved = layout.pack(layout.with_segments(layout.expand(theta), order))
    objective = Objective(structure, next(rules(structure, rng)))
    assert np.abs(moved - theta).max() > 0.1
    assert objective.value(moved) == pytest.approx(objective.value(theta), abs=1e-8)
