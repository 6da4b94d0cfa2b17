"""Louis's identity against differences of whole passes, away from the optimum, on every path."""

import numpy as np
import planted
import pytest
import zoo

import pickanystats as pa
from pickanystats.inference import complete, missing
from pickanystats.inference.decoupled import Decoupled
from pickanystats.inference.hessian import BlockHessian, information
from pickanystats.integrate.factored_nodes import FactoredNodes
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.person_nodes import PersonNodes
from pickanystats.integrate.rules import Rule, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")]

MORE = {
    "truncated": ("pickers", "unfold(dim=2) + segments(2)", {"truncated": True}),
    "truncated_covariates": ("pickers", "vector(dim=1) + persons(z1)", {"truncated": True}),
    "truncated_joint": ("pickers", "unfold(dim=2)", {"truncated": True, "method": "joint"}),
    "segments_covariates": ("pairs", "unfold(dim=2) + segments(2) + persons(z1)", {}),
    "own_variances": ("ratings", "unfold(dim=2, variance='object') + persons(z1)", {}),
    "joint_variances": ("ratings", "vector(dim=2, variance='object')", {"method": "joint"}),
    "level": ("picks", "unfold(dim=2) + persons(z1) + (1 | person)", {}),
    "level_alone": ("picks", "vector(dim=0) + (1 | person)", {}),
    "scaling_level": ("ratings", "unfold(dim=1) + (1 | person)", {}),
    "tastes": ("pairs", "vector(dim=1) + persons(z1) + (1 | person:object)", {}),
    "centroid_persons": ("picks", "unfold(dim=2, centroid='persons')", {"method": "joint"}),
}


def structure_of(name):
    if name in MORE:
        kind, terms, options = MORE[name]
        data = zoo.sample(kind)[0]
        formula = f"{zoo.response_of(data)} ~ {terms}"
    else:
        formula, data, options = zoo.call(name)
    options = {key: value for key, value in options.items() if key not in ("starts", "maxiter")}
    problem = pa.Model.from_formula(formula, data, **options)._problem
    return Structure(problem.family, problem.design)


def somewhere(structure, own_nodes=False):
    """Return an objective, and a point at which its gradient is far from zero."""
    rng, spec, dim = np.random.default_rng(0), structure.spec, structure.n_latent
    parameters = structure.layout.expand(rng.uniform(0.3, 0.9, structure.layout.size))
    parameters |= structure.family.start(structure.design)
    parameters["objects"] = parameters["objects"] * rng.choice([-1, 1], parameters["objects"].shape)
    decoupled = Decoupled.of(structure, structure.layout.pack(parameters))
    rule = single_node(dim)
    if spec.integrates and dim > 3:
        rule = Rule(rng.normal(size=(40, dim)), np.full(40, -np.log(40)))
    elif spec.integrates:
        rule = gauss_hermite(spec.nodes or [0, 25, 9, 5][dim], dim)
    if own_nodes:
        centres = 0.3 * rng.normal(size=(structure.design.n_persons, spec.segments, dim))
        factors = np.broadcast_to(0.9 * np.eye(dim), (*centres.shape, dim))
        rule = Rule(rule.nodes, rule.log_weights, centres, factors)
    return Objective(decoupled.structure, rule), decoupled.theta


def assert_agrees(objective, theta):
    found, expected = (BlockHessian.of(objective, theta, numerical) for numerical in (False, True))
    for part, value in vars(expected).items():
        size = np.abs(value).max(initial=0)
        np.testing.assert_allclose(getattr(found, part), value, 1e-4, 2e-5 * size, err_msg=part)


@pytest.mark.parametrize("name", [*zoo.MODELS, *MORE])
def test_every_model_agrees_with_the_numerical_hessian(name):
    assert_agrees(*somewhere(structure_of(name)))


@pytest.mark.parametrize(
    "name", ["level", "tastes", "picks_segments", "pairs_unfold", "own_variances", "truncated"]
)
def test_nodes_of_each_persons_own(name, monkeypatch):
    monkeypatch.setattr("pickanystats.integrate.person_nodes.BLOCK", 3000)
    objective, theta = somewhere(structure_of(name), own_nodes=True)
    assert isinstance(objective.integral, PersonNodes)
    assert len(objective.integral.chunks) > 1
    assert_agrees(objective, theta)


@pytest.mark.parametrize("way", ["_ByNode", "_ByPerson"])
@pytest.mark.parametrize("name", ["picks_covariates", "pairs_unfold", "own_variances"])
def test_either_way_of_summing_in_small_chunks(name, way, monkeypatch):
    monkeypatch.setattr("pickanystats.inference.louis.object_scores", getattr(missing, way))
    monkeypatch.setattr(complete, "_CHUNK", 1)
    monkeypatch.setattr(complete, "_MOST_KEPT", 3000)
    monkeypatch.setattr(missing, "_MOST_WAITING", 5000)
    assert_agrees(*somewhere(structure_of(name)))


@pytest.mark.parametrize(
    "name", ["segments_covariates", "pairs_unfold", "own_variances", "level", "truncated"]
)
def test_shared_nodes_in_parts_give_the_same_sums(name, monkeypatch):
    objective, theta = somewhere(structure_of(name))
    whole = [*objective.evaluate(theta), *vars(BlockHessian.of(objective, theta)).values()]
    monkeypatch.setattr("pickanystats.integrate.shared_nodes._PART", 1)
    sections = complete.Section.all_of(objective.structure, objective.rule, any_pick=False)
    assert len(list(sections)) > 1
    parts = [*objective.evaluate(theta), *vars(BlockHessian.of(objective, theta)).values()]
    for found, expected in zip(parts, whole, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max(initial=0))


@pytest.mark.parametrize("name", ["picks_covariates", "pairs_unfold", "own_variances"])
def test_any_answers_can_be_taken_out_as_the_usual_ones(name, monkeypatch):
    monkeypatch.setattr("pickanystats.inference.louis.object_scores", missing._ByPerson)
    monkeypatch.setattr(missing, "_usual_answers", lambda data: 1.0 * (data.section.columns % 2))
    assert_agrees(*somewhere(structure_of(name)))


@pytest.mark.parametrize("answered", [1.0, 0.05])
def test_information_is_minus_the_derivative_of_the_gradient(answered):
    data = planted.picks(700, 8 if answered == 1 else 40)[0]
    asked = np.random.default_rng(0).random(data["choice"].shape) < answered
    data = data.assign(choice=data["choice"].where(asked))
    problem = pa.Model.from_formula("choice ~ unfold(dim=2)", data)._problem
    objective = Objective(Structure(problem.family, problem.design), gauss_hermite(21, 2))
    assert answered < 1 or isinstance(objective.integral, FactoredNodes)
    theta, direction = np.random.default_rng(1).normal(0, 0.6, (2, objective.layout.size))
    ahead, behind = (objective.evaluate(theta + step * direction)[1] for step in (1e-5, -1e-5))
    expected = (behind - ahead) / 2e-5
    found = information(objective, theta) @ direction
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


def test_information_is_refused_where_it_would_grow_with_the_persons():
    with pytest.raises(ValueError, match="BlockHessian"):
        information(*somewhere(structure_of("picks_joint")))


def test_numerical_errors_are_the_same_and_named_in_the_summary():
    formula, data, options = zoo.call("picks_covariates")
    numerical = zoo.quiet_fit(formula, data, **options, cov_type="numerical")
    analytic = zoo.fitted("picks_covariates")
    np.testing.assert_allclose(numerical.bse, analytic.bse, rtol=1e-3)
    assert (numerical.bse != analytic.bse).any()
    assert "numerical Hessian" in str(numerical.summary())


def test_numerical_errors_are_refused_with_survey_weights():
    formula, data, options = zoo.call("picks_survey")
    with pytest.raises(pa.FormulaError, match="cov_type='numerical' is not valid with survey"):
        pa.fit(formula, data, **options, cov_type="numerical")


@pytest.mark.parametrize("own_nodes", [False, True])
@pytest.mark.parametrize(
    "name", ["rankings_unfold", "rankings_joint", "best_worst_vector", "k_picks_vector"]
)
def test_choices_from_sets_agree_once_their_cells_are_apart(name, own_nodes, monkeypatch):
    monkeypatch.setattr("pickanystats.families.choices.choices._OBJECTS_PER_SLOT", 0)
    structure = structure_of(name)
    assert_agrees(*somewhere(structure, own_nodes and structure.spec.integrates))


def test_short_answers_of_unequal_length_among_many_objects_take_louis():
    data = planted.best_worst(30, 20, tasks=8, shown=5)[0]
    data.choice.values[:, :, :3][data.choice.values[:, :, :3] == 0] = np.nan
    problem = pa.Model.from_formula("choice ~ unfold(dim=2)", data)._problem
    assert problem.family.by_cell(problem.design.answers)
    assert_agrees(*somewhere(Structure(problem.family, problem.design)))
