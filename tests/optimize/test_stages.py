"""The search beside a plain reference, and each of its stages on a problem with a known answer."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import planted
import pytest
from scipy import optimize, special

import pickanystats as pa
from pickanystats.formula.options import Controls
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Lattice, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.maximise import maximise
from pickanystats.optimize.multistart import Multistart
from pickanystats.optimize.newton import RitzPairs, confirmed
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.preconditioner import Preconditioner
from pickanystats.optimize.starts import Starts


def structure_of(formula, data):
    problem = pa.Model.from_formula(formula, data)._problem
    return Structure(problem.family, problem.design)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("choice ~ vector(dim=2)", planted.picks(200, 8, geometry="vector")[0]),
        ("choice ~ unfold(dim=1)", planted.picks(200, 8, dim=1)[0]),
        ("choice ~ vector(dim=1)", planted.picks(60, 50, geometry="vector", dim=1)[0]),
        ("choice ~ unfold(dim=1)", planted.pairs(100, 6, dim=1)[0]),
        ("rating ~ vector(dim=1)", planted.ratings(100, 5, dim=1)[0]),
    ],
    ids=["vectors", "ideal points", "many objects", "pairs", "ratings"],
)
def test_the_search_finds_what_plain_lbfgs_finds_on_a_fine_rule(formula, data):
    structure = structure_of(formula, data)
    dim, rng = structure.n_latent, np.random.default_rng(0)
    objective = Objective(structure, Lattice((0.08 * dim**2,) * dim, (7.0,) * dim).rule())

    def loss(theta):
        value, gradient, _ = objective.evaluate(theta)
        return -value, -gradient

    starts = rng.normal(0, 0.5, (3, structure.layout.size))
    ends = [optimize.minimize(loss, x, jac=True, method="L-BFGS-B", tol=1e-11) for x in starts]
    best, found = min(ends, key=lambda end: end.fun), pa.fit(formula, data)._fit.solution
    assert found.objective == pytest.approx(-best.fun, abs=0.002)
    np.testing.assert_allclose(
        objective.judge(found.theta)[1], objective.judge(best.x)[1], atol=0.01
    )


class Surface:
    """A formula for the value and the gradient, in the place of a model's objective."""

    structure = SimpleNamespace(spec=SimpleNamespace(geometry=SimpleNamespace(has_cusps=False)))
    layout, rule = SimpleNamespace(n_own=0), single_node(1)

    def __init__(self, value, gradient):
        self.value, self.gradient = value, gradient

    def evaluate(self, theta):
        return self.value(theta), self.gradient(theta), np.zeros(0)


def bowl(curvatures):
    return Surface(lambda x: -curvatures @ (x - 1) ** 2 / 2, lambda x: -curvatures * (x - 1))


def test_the_true_curvature_leads_to_the_top_in_one_step():
    curvatures = np.array([1e-3, 1.0, 1e4])
    top = maximise(
        bowl(curvatures), np.zeros(3), Preconditioner(np.diag(curvatures**-0.5)), 1e-8, 9
    )
    assert top.converged and top.iterations == 1
    assert top.gain == pytest.approx(curvatures.sum() / 2)
    np.testing.assert_allclose(top.theta, 1)


def test_conjugate_steps_teach_a_preconditioner_the_curvature():
    curvatures = np.array([0.2, 1.0, 30.0])
    learnt = Preconditioner(np.eye(3)).updated(np.eye(3), np.diag(curvatures))
    np.testing.assert_allclose(learnt.step(learnt.scaled(np.ones(3))), 1 / curvatures)


def test_lanczos_finds_the_one_rising_direction():
    curvatures = np.append(-0.01, np.linspace(0.7, 1.4, 40))
    ritz = RitzPairs.at(bowl(curvatures), np.ones(41), Preconditioner(np.eye(41)), 20)
    assert ritz.values[0] == pytest.approx(-0.01, abs=1e-3)
    assert abs(ritz.vectors[0, 0]) > 0.99


def test_a_saddle_is_left_for_the_maximum_beyond():
    wells = Surface(
        lambda x: -((x[0] ** 2 - 1) ** 2) - x[1] ** 2,
        lambda x: np.array([-4 * x[0] * (x[0] ** 2 - 1), -2 * x[1]]),
    )
    saddle = maximise(wells, np.array([0.0, 1.0]), Preconditioner(np.eye(2)), 1e-6, 50)
    assert saddle.converged and saddle.value == pytest.approx(-1)
    top = confirmed(wells, saddle, 1e-6, 50, 5)
    assert top.converged
    np.testing.assert_allclose(np.abs(top.theta), [1, 0], atol=1e-4)


def test_a_flat_ridge_is_followed_to_its_top():
    ridge = bowl(np.array([1e-4, 1.0]))
    short = maximise(ridge, np.zeros(2), Preconditioner(np.eye(2)), 1e-3, 50)
    assert short.converged and short.theta[0] < 0.01
    np.testing.assert_allclose(confirmed(ridge, short, 1e-3, 50, 5).theta, 1, atol=0.01)


@cache
def factor_model():
    data = planted.picks(150, 20, geometry="vector")[0]
    return pa.fit("choice ~ vector(dim=2)", data)._fit


@pytest.mark.parametrize(
    "grid", [Lattice.even(2, 1.0, 1e-5), Draws(256, 2)], ids=["lattice", "draws"]
)
def test_adapted_nodes_give_each_persons_integral(grid):
    structure, theta = factor_model().structure, factor_model().solution.theta
    rule = Plan(grid, adaptive=True).rule(structure, structure.layout.expand(theta))
    adapted, exact = (Objective(structure, r).judge(theta)[1] for r in (rule, gauss_hermite(81, 2)))
    np.testing.assert_allclose(adapted, exact, atol=0.01)


def test_a_reflected_map_counts_as_the_same_optimum_and_a_saddle_does_not():
    structure, theta = factor_model().structure, factor_model().solution.theta
    best = structure.layout.expand(theta)
    starts = [structure.layout.pack(best | {"objects": best["objects"] * x}) for x in (1, -1, 0)]
    multistart = Multistart.prepare(structure, theta, Controls())
    assert [len(group) for group in multistart.optima(multistart.run(starts, []))] == [2, 1]


def test_the_first_start_resembles_the_optimum():
    structure, theta = factor_model().structure, factor_model().solution.theta
    first, best = (structure.layout.expand(x) for x in (Starts(structure, 0)(0), theta))
    products = [(each["objects"] @ each["objects"].T).ravel() for each in (first, best)]
    assert np.corrcoef(products)[0, 1] > 0.8
    chances = [special.expit(each["thresholds"]) for each in (first, best)]
    np.testing.assert_allclose(*chances, atol=0.1)


def test_a_start_with_a_collapsed_prior_is_widened_to_hold_the_persons_means():
    data = planted.picks(80, 6, dim=1, person_covariates=1)[0]
    structure = structure_of("choice ~ unfold(dim=1) + persons(z1) + (1 | person)", data)
    means = structure.design.person_basis[:, :1]
    collapsed = {"spread": np.full((1, 1, 1), 1e-9), "level_sd": np.full(1, 1e-9)}
    theta = Starts(structure, 0).given(collapsed | {"persons": means, "level_means": means})
    start = structure.layout.expand(theta)
    assert np.abs(start["persons"] / start["spread"][0]).max() < 6
    assert np.abs(start["level_means"] / start["level_sd"]).max() < 6
