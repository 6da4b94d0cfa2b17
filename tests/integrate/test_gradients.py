"""Gradients and layouts of generated combinations of options."""

from dataclasses import replace

import combinations
import numpy as np
import pytest

from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Lattice, Rule
from pickanystats.optimize.quadrature import given_rule

CASES = [*combinations.joint_picks(), *combinations.pairwise(), *combinations.comparisons()]
for group in ("person", "object", "person:object"):
    CASES += combinations.with_random_effects(group)
CASES += combinations.with_plain_terms()


def test_the_package_accepts_as_many_combinations_as_it_did():
    """The generators drop what is refused, so a wrong refusal would only make fewer tests."""
    random = [combinations.with_random_effects(g) for g in ("person", "object", "person:object")]
    made = [combinations.joint_picks(), combinations.pairwise(), combinations.comparisons()]
    assert [len(cases) for cases in made + random] == [576, 110, 50, 16, 32, 16]
    assert len(combinations.with_plain_terms()) == 48


def rules(structure, rng):
    """Return the model's own rule, or else a shared lattice and one that follows each person."""
    if (rule := given_rule(structure)) is not None:
        return [rule]
    dim = structure.n_latent
    shared = Lattice((1.2,) * dim, (2.5,) * dim).rule() if dim <= 3 else None
    if shared is None:
        shared = Rule(rng.normal(size=(16, dim)), np.full(16, -np.log(16)))
    shape = (structure.design.n_persons, structure.spec.segments, dim)
    factors = 0.7 * np.eye(dim) + np.tril(0.1 * rng.normal(size=(*shape, dim)))
    return [shared, replace(shared, centres=0.4 * rng.normal(size=shape), factors=factors)]


def somewhere(structure, rng):
    size = structure.layout.size
    return rng.uniform(0.25, 0.7, size) * rng.choice([-1, 1], size)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=combinations.name)
def test_gradient_matches_differences_and_packing_undoes_expanding(case):
    structure, rng = combinations.structure(case), np.random.default_rng(0)
    theta, layout = somewhere(structure, rng), structure.layout
    # No entry of the direction is small, so an error in any one derivative shows.
    step = 1e-6 * somewhere(structure, rng)
    for rule in rules(structure, rng):
        objective = Objective(structure, rule)
        value, gradient, _ = objective.evaluate(theta)
        ahead, behind = objective.value(theta + step), objective.value(theta - step)
        assert np.isfinite(value)
        assert (ahead + behind) / 2 == pytest.approx(value, rel=1e-8)
        rounding = 1e-13 * abs(value)
        assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=1e-5, abs=rounding)

    parameters = layout.expand(theta)
    again = layout.expand(layout.pack(parameters))
    assert again.keys() == parameters.keys()
    for name, values in parameters.items():
        np.testing.assert_allclose(again[name], values, atol=1e-10, err_msg=name)
