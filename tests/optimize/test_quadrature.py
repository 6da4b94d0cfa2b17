from dataclasses import replace

import numpy as np
import planted
import pytest
from scipy import special, stats

import pickanystats as pa
from pickanystats.integrate.rules import Lattice, gauss_hermite
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY


def brute_force(result, data, spacing, radius=6.5):
    """Integrate picks on a plain square grid."""
    dim = result.object_coords.shape[1]
    axis = np.arange(-radius, radius, spacing)
    standard = np.stack(np.meshgrid(*[axis] * dim), axis=-1).reshape(-1, dim)
    standard = standard[(standard**2).sum(axis=1) < radius**2]
    worth = standard @ result.object_coords.values.T + result.thresholds.values
    picks = data["choice"].values
    joint = picks @ special.log_expit(worth).T + (1 - picks) @ special.log_expit(-worth).T
    return special.logsumexp(joint + special.log_softmax(-(standard**2).sum(1) / 2), axis=1).sum()


@pytest.mark.parametrize("dim", range(1, 7))
def test_a_lattice_has_the_normal_moments(dim):
    lattice = Lattice.even(dim, 1.0, 1e-6)
    rule = lattice.rule()
    weights = np.exp(rule.log_weights)
    np.testing.assert_allclose(weights @ rule.nodes, 0, atol=1e-12)
    np.testing.assert_allclose(rule.nodes.T * weights @ rule.nodes, np.eye(dim), atol=1e-4)
    assert len(rule.nodes) == pytest.approx(lattice.size, rel=0.2)


def test_gauss_hermite_is_exact_for_polynomials():
    rule = gauss_hermite(3, 2)
    x, y = rule.nodes.T
    assert np.exp(rule.log_weights) @ (x**4 * y**2) == pytest.approx(3)


def test_a_thinned_lattice_is_as_exact_near_the_middle_with_fewer_nodes():
    even, thinned = (Lattice.of([0.1, 0.1], [6, 6], core) for core in (np.inf, 2.5))
    rule = thinned.rule()
    assert len(rule.nodes) < 0.4 * len(even.rule().nodes)
    narrow = stats.norm.pdf(rule.nodes, [0.3, -0.5], 0.1).prod(axis=1)
    exact = stats.norm.pdf([0.3, -0.5], 0, np.hypot(1, 0.1)).prod()
    assert np.exp(rule.log_weights) @ narrow == pytest.approx(exact, rel=1e-5)


def test_a_thinned_lattice_is_saved_with_its_core(tmp_path):
    result = pa.fit("choice ~ vector(dim=1)", planted.picks(80, 6, geometry="vector", dim=1)[0])
    thinned = Plan(Lattice.of([0.3], [5.0], core=2.5), adaptive=False)
    solution = replace(result._fit.solution, plan=thinned, rule=thinned.grid.rule())
    type(result)(replace(result._fit, solution=solution)).save(tmp_path / "fit.npz")
    assert pa.load(tmp_path / "fit.npz")._fit.solution.plan == thinned


@pytest.mark.slow
def test_the_default_rule_agrees_with_brute_force():
    data = planted.picks(2500, 12, geometry="vector")[0]
    result = pa.fit("choice ~ vector(dim=2)", data)
    assert result.llf == pytest.approx(brute_force(result, data, 0.2), abs=0.1)
    assert not result._fit.solution.rule.adaptive


@pytest.mark.slow
@pytest.mark.parametrize("adaptive", [False, True])
def test_narrow_posteriors_agree_with_brute_force(adaptive, monkeypatch):
    setting = ("most_shared_dimensions", 0) if adaptive else ("least_adaptive_work", np.inf)
    monkeypatch.setitem(vars(POLICY.adaptive), *setting)
    data = planted.picks(60, 250, geometry="vector")[0]
    result = pa.fit("choice ~ vector(dim=2)", data, starts=1)
    assert result.llf == pytest.approx(brute_force(result, data, 0.07), abs=0.1)
    assert result._fit.solution.rule.adaptive == adaptive


@pytest.mark.slow
def test_four_dimensions_agree_with_brute_force():
    data = planted.picks(60, 9, geometry="vector", dim=4)[0]
    result = pa.fit("choice ~ vector(dim=4)", data, penalty=1, starts=1)
    assert result.llf == pytest.approx(brute_force(result, data, 0.5, 5.5), abs=0.1)


@pytest.mark.slow
def test_a_coarse_rule_is_refined(monkeypatch):
    monkeypatch.setitem(vars(POLICY.lattice), "final_spacing", 4.0)
    data = planted.picks(2500, 25, geometry="vector", spread=1.5)[0]
    result = pa.fit("choice ~ vector(dim=2)", data)
    assert result._fit.solution.integration_error <= 0.25
    assert result.llf == pytest.approx(brute_force(result, data, 0.12), abs=0.25)


def test_a_rule_that_cannot_be_refined_is_warned_about(monkeypatch):
    monkeypatch.setitem(vars(POLICY.lattice), "final_spacing", 4.0)
    monkeypatch.setitem(vars(POLICY.lattice), "most_work", 0)
    data = planted.picks(300, 25, geometry="vector", spread=1.5)[0]
    with pytest.warns(pa.ConvergenceWarning, match="finer integration rule"):
        pa.fit("choice ~ vector(dim=2)", data, starts=1)


@pytest.mark.slow
def test_a_covariate_that_explains_a_whole_dimension_is_integrated_rightly():
    # The reweighting of a shared lattice grows without bound as the remaining variance vanishes.
    data, truth = planted.picks(300, 12, dim=1, person_covariates=1, spread=0.0)
    default, shifted = (
        pa.fit("choice ~ unfold(dim=1) + persons(z1)", data, **rule) for rule in ({}, {"nodes": 21})
    )
    assert default.llf == pytest.approx(shifted.llf, abs=0.05)
    assert abs(default.person_coefs.item()) == pytest.approx(
        abs(truth.person_coefs.item()), abs=0.15
    )
