import numpy as np
import planted
import pytest
import zoo
from scipy import optimize, sparse, special

import pickanystats as pa
from pickanystats.integrate.draws import Draws, rotations
from pickanystats.integrate.laplace import Laplace
from pickanystats.integrate.objective import Objective
from pickanystats.optimize.plan import Plan


@pytest.mark.parametrize("size", [16, 256])
@pytest.mark.parametrize("dim", [1, 4, 7, 15, 31, 40, 62])
def test_draws_have_the_normal_moments(size, dim):
    rule = Draws.at_least(size, dim).rule()
    nodes, weights = rule.nodes, np.exp(rule.log_weights)
    assert weights.sum() == pytest.approx(1)
    np.testing.assert_allclose(weights @ nodes**3, 0, atol=1e-12)
    np.testing.assert_allclose(nodes.T * weights @ nodes, np.eye(dim), atol=1e-10)
    assert weights @ ((nodes**2).sum(axis=1) - dim) ** 2 == pytest.approx(2 * dim, rel=0.01)


def test_a_rotation_depends_on_the_persons_own_answers_alone():
    counts = sparse.csr_array(1.0 * (np.random.default_rng(0).random((500, 30)) < 0.5))
    turns = rotations(counts, 4)
    np.testing.assert_array_equal(rotations(counts[[7, 3]], 4), turns[[7, 3]])
    np.testing.assert_allclose(turns @ turns.swapaxes(1, 2) - np.eye(4), 0, atol=1e-12)
    assert np.abs(turns.mean(axis=0)).max() < 0.1


def test_laplace_finds_the_mode_and_curvature_of_a_logit_posterior():
    data = planted.picks(40, 30, geometry="vector")[0]
    fit = pa.fit("choice ~ vector(dim=2)", data, starts=1)._fit
    slopes, intercepts = fit.parameters["objects"], fit.parameters["thresholds"]
    far = np.full((fit.structure.design.n_persons, 1, 2), 6.0)
    laplace = Laplace.of(fit.structure, fit.parameters, far, 1e-4, 40)
    for signs, row in zip(2 * data.choice.values[:5] - 1, fit.problem.row, strict=False):
        mode = optimize.minimize(
            lambda x, s=signs: x @ x / 2 - special.log_expit(s * (slopes @ x + intercepts)).sum(),
            np.zeros(2),
        ).x
        chance = special.expit(slopes @ mode + intercepts)
        covariance = np.linalg.inv(slopes.T * (chance * (1 - chance)) @ slopes + np.eye(2))
        root = laplace.factors[row, 0]
        np.testing.assert_allclose(laplace.modes[row, 0], mode, atol=1e-4)
        np.testing.assert_allclose(root @ root.T, covariance, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["picks_vector", "picks_covariates", "picks_segments", "pairs_unfold", "ratings_unfold"],
)
def test_importance_sampling_agrees_with_the_lattice(name):
    fit = zoo.fitted(name)._fit
    rule = Plan(Draws(1024, fit.structure.n_latent), True).rule(fit.structure, fit.parameters)
    value = Objective(fit.structure, rule).value(fit.solution.theta)
    assert value == pytest.approx(fit.solution.objective, abs=0.25)
