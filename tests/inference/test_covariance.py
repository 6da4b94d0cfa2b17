"""Standard errors against statsmodels, and against dense Hessians of naive likelihoods."""

from dataclasses import replace

import numpy as np
import pandas as pd
import planted
import pytest
import zoo
from expected import expects
from scipy import linalg, special
from statsmodels.discrete.discrete_model import Logit, Probit
from statsmodels.tools.numdiff import approx_fprime, approx_hess3, approx_hess_cs

import pickanystats as pa
from pickanystats.inference.complete import Evaluation
from pickanystats.integrate.rules import Lattice
from pickanystats.optimize.plan import Plan


def log_chances(worth, picks):
    return -np.log(1 + np.exp((1 - 2 * picks) * worth))


def constrained_inverse(information, constraints):
    across = linalg.null_space(constraints)
    return across @ np.linalg.inv(across.T @ information @ across) @ across.T


@pytest.mark.parametrize("cov_type", ["hessian", "sandwich"])
@pytest.mark.parametrize(("link", "model"), [("logit", Logit), ("probit", Probit)])
def test_no_map_is_a_binary_regression(link, model, cov_type):
    data = planted.picks(80, 8, object_covariates=2)[0]
    result = pa.fit(
        "choice ~ vector(dim=0) + objects(x1 + x2)", data, link=link, penalty=0, cov_type=cov_type
    )
    long = data.to_dataframe().reset_index().assign(Intercept=1.0)
    clusters = {"groups": pd.factorize(long.person)[0], "use_correction": False}
    robust = {"cov_type": "cluster", "cov_kwds": clusters} if cov_type == "sandwich" else {}
    theirs = model(long.choice, long[["Intercept", "x1", "x2"]]).fit(disp=0, **robust)
    assert result.llf == pytest.approx(theirs.llf)
    np.testing.assert_allclose(result.params, theirs.params, atol=1e-5)
    np.testing.assert_allclose(result.cov_params(), theirs.cov_params(), rtol=1e-3, atol=1e-7)


@expects("lone_optimum")
@pytest.mark.parametrize(
    ("power", "options", "tolerance"),
    [
        (2, {}, 0.005),
        (2, {"cov_type": "sandwich"}, 0.005),
        (2, {"weights": "weight", "weight_type": "survey"}, 0.005),
        (1, {}, 0.05),
    ],
)
def test_marginal_unfolding(power, options, tolerance):
    rng = np.random.default_rng(0)
    ideals, objects = 1.3 * rng.normal(size=(1500, 1)), np.array([-1.6, -0.8, 0.1, 0.7, 1.5])
    data = pa.pick_any(1 - np.abs(ideals - objects) ** power + rng.logistic(size=(1500, 5)) > 0)
    data["weight"] = ("person", rng.uniform(1, 9, 1500))
    formula = f"choice ~ unfold(dim=1, power={power}, threshold='common')"
    result = pa.fit(formula, data, penalty=0, starts=2, **options)

    patterns, row = np.unique(data.choice.values, axis=0, return_inverse=True)
    row = row.ravel()  # NumPy 2.0.0 gives a column.
    weights = (data.weight / data.weight.mean()).values if "weights" in options else np.ones(1500)
    nodes = np.linspace(-6, 6, 1201 if power == 1 else 101)
    masses = special.softmax(-(nodes**2) / 2)

    def by_pattern(theta):
        worth = theta[5] - np.abs(np.sqrt(theta[6]) * nodes[:, None] - theta[:5]) ** power
        logs = patterns @ log_chances(worth, 1).T + (1 - patterns) @ log_chances(worth, 0).T
        return np.log(np.exp(logs) @ masses)

    theta, totals = result.params.values, np.bincount(row, weights)
    step = 0.02 if power == 1 else 1e-4
    expected = np.linalg.inv(-approx_hess3(theta, lambda x: totals @ by_pattern(x), step))
    if options:
        scores = approx_fprime(theta, by_pattern, centered=True)[row] * weights[:, None]
        expected = expected @ scores.T @ scores @ expected
    np.testing.assert_allclose(result.bse, np.sqrt(np.diag(expected)), rtol=tolerance)


def test_rotation_is_projected_out_of_a_marginal_map():
    data = planted.picks(600, 6, geometry="vector", spread=1.2, seed=3)[0]
    result = pa.fit("choice ~ vector(dim=2)", data)
    patterns, counts = np.unique(data.choice.values, axis=0, return_counts=True)
    ticks, masses = np.polynomial.hermite_e.hermegauss(21)
    nodes, masses = np.stack(np.meshgrid(ticks, ticks), -1).reshape(-1, 2), np.kron(masses, masses)

    def objective(theta):
        worth = nodes @ theta[:12].reshape(6, 2).T + theta[12:]
        logs = patterns @ log_chances(worth, 1).T + (1 - patterns) @ log_chances(worth, 0).T
        return counts @ np.log(np.exp(logs) @ masses) - 0.25 * (theta[:12] ** 2).sum() / 2

    objects = result.object_coords.values
    held_directions = np.concatenate([(objects[:, ::-1] * [1, -1]).ravel(), np.zeros(6)])
    hessian = approx_hess3(np.append(objects, result.thresholds), objective)
    errors = np.sqrt(np.diag(constrained_inverse(-hessian, held_directions[None])))
    np.testing.assert_allclose(result.object_se.values.ravel(), errors[:12], rtol=0.01)
    np.testing.assert_allclose(result.bse.filter(like="threshold"), errors[12:], rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("centroid", [None, "objects", "persons"])
def test_joint_unfolding_against_a_dense_constrained_hessian(centroid):
    n, m, ridge = 14, 6, 0.3
    picks = planted.picks(60, m, spread=1.2, seed=1)[0].choice.values
    picks = picks[picks.any(axis=1)][:n]
    picks[1] = picks[0]
    option = f", centroid={centroid!r}" if centroid else ""
    formula = f"choice ~ unfold(dim=2{option})"
    result = pa.fit(formula, pa.pick_any(picks), method="joint", penalty=ridge, starts=2)

    def unpack(theta):
        points, thresholds = theta[:-n].reshape(-1, 2), theta[-n:]
        if centroid == "objects":
            return picks.T @ points / picks.sum(axis=0)[:, None], points, thresholds
        if centroid == "persons":
            return points, picks @ points / picks.sum(axis=1)[:, None], thresholds
        return points[:m], points[m:], thresholds

    def objective(theta):
        objects, persons, thresholds = unpack(theta)
        worth = thresholds[:, None] - ((persons[:, None] - objects) ** 2).sum(axis=2)
        level = thresholds.mean()
        squares = (objects**2).sum() + (persons**2).sum() + ((thresholds - level) ** 2).sum()
        return log_chances(worth, picks).sum() - ridge / 2 * (squares + 0.02 * level**2)

    objects, persons = result.object_coords.values, result.person_coords.values
    theta = {None: [objects, persons], "objects": [persons], "persons": [objects]}[centroid]
    theta = np.append(np.vstack(theta), result.thresholds)
    assert np.abs(approx_fprime(theta, objective, centered=True)).max() < 1e-3

    by_objects = np.array([unpack(unit)[0].ravel() for unit in np.eye(len(theta))]).T
    rigid = np.vstack([np.tile(np.eye(2), m), (objects[:, ::-1] * [1, -1]).ravel()])
    expected = constrained_inverse(-approx_hess_cs(theta, objective), rigid @ by_objects)
    errors = np.sqrt(np.diag(by_objects @ expected @ by_objects.T))
    np.testing.assert_allclose(result.object_se.values.ravel(), errors, rtol=0.005)
    labels = result.params.filter(like="person_threshold").index
    np.testing.assert_allclose(
        result.cov_params().loc[labels, labels], expected[-n:, -n:], rtol=0.005, atol=1e-3
    )


@expects("maybe_transposed", "unanimous_objects")
def test_persons_on_a_given_map_are_separate_regressions():
    data, truth = planted.picks(3, 60, geometry="vector")
    given = pd.DataFrame(truth.objects, data["object"].values)
    result = pa.fit("choice ~ vector(dim=2)", data, method="joint", fixed_objects=given, penalty=0)
    for person, picks in data.choice.to_pandas().iterrows():
        theirs = Logit(picks, given.assign(level=1.0)).fit(disp=0)
        np.testing.assert_allclose(result.params.filter(like=person), theirs.params, atol=1e-4)
        np.testing.assert_allclose(result.bse.filter(like=person), theirs.bse, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("terms", ["unfold(dim=2)", "unfold(dim=2, centroid='objects')"])
def test_passes_and_directions_of_joint_errors_do_not_grow_with_persons(terms, monkeypatch):
    def work(persons):
        data = planted.picks(persons, 12)[0]
        fit = pa.fit(f"choice ~ {terms}", data, method="joint", starts=1)._fit
        passes, gradient = [], Evaluation.gradient
        with monkeypatch.context() as patch:
            patch.setattr(Evaluation, "gradient", lambda *two: passes.append(1) or gradient(*two))
            covariance = fit.covariance
        assert len(covariance.directions) + len(covariance.own) < 3 * 12 * 2
        return len(passes)

    assert 0 < work(200) == work(30)


@pytest.mark.parametrize("name", ["picks_unfold", "picks_segments"])
def test_leaving_out_idle_nodes_leaves_the_errors(name, monkeypatch):
    fit = zoo.fitted(name)._fit
    plan = Plan(Lattice.even(fit.spec.dim, 0.25, 1e-12), adaptive=False)
    whole = replace(fit, solution=replace(fit.solution, plan=plan, rule=plan.grid.rule()))
    expected = whole.covariance.changes_of("objects").variance
    monkeypatch.setattr("pickanystats.inference.carrying._FEWEST", 0)
    monkeypatch.setattr(Plan, "is_cheap", lambda *_: False)
    fit = replace(whole)
    assert len(fit.hessian_rule.nodes) < 0.9 * len(fit.solution.rule.nodes)
    np.testing.assert_allclose(fit.covariance.changes_of("objects").variance, expected, rtol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["picks_covariates", "pairs_unfold"])
def test_errors_with_persons_covariates_are_those_of_a_far_finer_and_wider_lattice(name):
    fit = zoo.fitted(name)._fit
    wide = replace(fit.solution, plan=None, rule=Lattice.of((0.2, 0.2), (12, 12)).rule())
    found, expected = (
        each.covariance.changes_of("objects").variance ** 0.5
        for each in (fit, replace(fit, solution=wide))
    )
    np.testing.assert_allclose(found, expected, rtol=4e-3)
