"""The likelihoods of rankings, best–worst, pick-k, ties and order, against their definitions."""

from dataclasses import replace
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import planted
import pytest
import xarray as xr
import zoo
from scipy import special, stats

import pickanystats as pa
from pickanystats.families.choices.symmetric import symmetric
from pickanystats.families.choices.ties import by_integral, by_subsets
from pickanystats.inference.identify import shifting_directions
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import gauss_hermite
from pickanystats.integrate.structure import Structure
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.simulation import draw_answers

NAN = np.nan
#: The pairs of one person, with a pair in both orders.
FIRST, SECOND = [0, 1, 3], [1, 0, 2]


def arrangements(*values):
    """Return every way to deal the values out to the first objects of five."""
    rows = np.array(sorted(set(permutations(values))), float)
    return np.pad(rows, ((0, 0), (0, 5 - len(values))), constant_values=NAN)


def chance_of_ranks(ranks, worths, parameters):
    """Sum Plackett–Luce's chance over all the orders that the ties allow."""
    orders = (list(order) for order in permutations(np.flatnonzero(ranks > 0)))
    allowed = (worths[order] for order in orders if (np.diff(ranks[order]) >= 0).all())
    return sum((each / each[::-1].cumsum(axis=0)[::-1]).prod(axis=0) for each in allowed)


def chance_of_task(task, worths, parameters):
    best = (worths[task == 1] / worths[task <= 1].sum(axis=0)).prod(axis=0)
    return best * (1 / worths[task == -1] / (1 / worths[task < 1]).sum(axis=0)).prod(axis=0)


def chance_of_picks(picks, worths, parameters):
    sets = combinations(np.flatnonzero(picks >= 0), int(np.nansum(picks)))
    return worths[picks == 1].prod(axis=0) / sum(worths[list(each)].prod(axis=0) for each in sets)


def chance_of_pairs(choices, worths, parameters):
    first, second = worths[FIRST] * np.exp(parameters.get("order", 0)), worths[SECOND]
    tie = np.exp(parameters.get("log_tie", -np.inf)) * np.sqrt(first * second)
    weights = np.choose((2 * choices[:, None]).astype(int), [second, tie, first])
    return (weights / (first + second + tie)).prod(axis=0)


#: By family: its simulation, its options, and its definition.
FAMILIES = {
    "rankings": (planted.rankings, {}, chance_of_ranks),
    "best_worst": (planted.best_worst, {}, chance_of_task),
    "conditional": (planted.k_picks, {"conditional": True}, chance_of_picks),
    "ties": (planted.tied_pairs, {"ties": "davidson"}, chance_of_pairs),
    "order": (planted.tied_pairs, {"order_effect": True}, chance_of_pairs),
    "both": (planted.tied_pairs, {"ties": "davidson", "order_effect": True}, chance_of_pairs),
}
#: By question: the family, and all possible answers.
QUESTIONS = {
    "full ranking": ("rankings", arrangements(1, 2, 3, 4, 5)),
    "subset": ("rankings", arrangements(1, 2, 3)),
    "top two": ("rankings", arrangements(1, 2, 4, 4, 4)),
    "tie in the middle": ("rankings", arrangements(1, 2, 2, 4, 5)),
    "two ties": ("rankings", arrangements(1, 1, 3, 3, 5)),
    "tie at the top": ("rankings", arrangements(1, 1, 1, 2)),
    "best and worst": ("best_worst", arrangements(1, 0, 0, -1)),
    "best": ("best_worst", arrangements(1, 0, 0, 0, 0)),
    "worst": ("best_worst", arrangements(-1, 0, 0)),
    "best and worst of two": ("best_worst", arrangements(1, -1)),
    "two picks": ("conditional", arrangements(1, 1, 0, 0, 0)),
    "three picks of four": ("conditional", arrangements(1, 1, 1, 0)),
    "ties": ("ties", np.array(list(product([0, 0.5, 1], repeat=3)))),
    "order": ("order", np.array(list(product([0.0, 1.0], repeat=3)))),
    "ties and order": ("both", np.array(list(product([0, 0.5, 1], repeat=3)))),
}


def response_of(family):
    return "ranking" if family == "rankings" else "choice"


@cache
def fitted(family):
    simulate, options, _ = FAMILIES[family]
    data = simulate(150, 5, dim=1, geometry="vector")[0]
    return zoo.quiet_fit(f"{response_of(family)} ~ vector(dim=1)", data, starts=1, **options)


def respondents(family, answers):
    """Return a Dataset like the fit's, with a person for each row of answers."""
    data = fitted(family).data
    old, labels = data[zoo.response_of(data)], data["object"].values
    coords = {"person": np.arange(len(answers)), "object": labels}
    if "pair" in old.dims:
        coords |= {"first": ("pair", labels[FIRST]), "second": ("pair", labels[SECOND])}
    values = answers[:, None] if "task" in old.dims else answers
    return xr.Dataset({old.name: (old.dims, values, old.attrs)}, coords)


def defined_chances(family, answers):
    """Return the chance of each answer at each of the persons' nodes, and the nodes' weights."""
    result, (nodes, weights) = fitted(family), special.roots_hermitenorm(60)
    worths = np.exp(result.thresholds.values[:, None] + result.object_coords.values * nodes)
    chances = [FAMILIES[family][2](each, worths, result.params) for each in answers]
    return np.array(chances), weights / weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_chances_of_all_answers_follow_the_definition_and_sum_to_one(question):
    family, answers = QUESTIONS[question]
    posteriors = PersonPosteriors.from_answers(fitted(family)._fit, respondents(family, answers))[0]
    objective = Objective(posteriors.structure, gauss_hermite(60, 1))
    chances = np.exp(objective.by_person(posteriors.parameters))[posteriors.row]
    assert chances.sum() == pytest.approx(1, abs=1e-9)
    np.testing.assert_allclose(chances, np.dot(*defined_chances(family, answers)), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_simulated_answers_have_those_chances(question):
    family, answers = QUESTIONS[question]
    fit, count = fitted(family)._fit, 30_000
    response = PersonPosteriors.from_answers(fit, respondents(family, answers[:1]))[1]
    asked = replace(fit, problem=replace(fit.problem, response=response))
    drawn = draw_answers(asked, np.zeros(count, int), np.random.default_rng(0))
    seen = [np.isclose(drawn, each, equal_nan=True).all(axis=1).sum() for each in answers]
    assert sum(seen) == count
    assert stats.chisquare(seen, count * np.dot(*defined_chances(family, answers))).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "question", ["full ranking", "subset", "best and worst", "two picks", "ties and order"]
)
def test_a_prediction_is_the_mean_of_a_persons_next_answer(question):
    family, answers = QUESTIONS[question]
    chances, weights = defined_chances(family, answers)
    posterior = chances[1] * weights / (chances[1] @ weights)
    expected = chances @ posterior @ np.maximum(answers, 0)
    predicted = fitted(family).predict(data=respondents(family, answers[1:2])).values.ravel()
    asked = ~np.isnan(expected)
    np.testing.assert_allclose(predicted[asked], expected[asked], atol=1e-3)


def irregular(family, objects=9):
    """Return answers with gaps, and with ties of all sizes or any number of picks."""
    simulate = planted.picks if family == "conditional" else FAMILIES[family][0]
    data, rng = simulate(25, objects, person_covariates=1)[0], np.random.default_rng(0)
    values = data[zoo.response_of(data)].values
    if family == "rankings":
        values[:] = np.ceil(values / rng.choice([1, 2, 3, 7], (25, 1)))
    values[rng.random(values.shape) < 0.05] = NAN
    return data


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("terms", "method"),
    [
        ("vector(dim=2)", "marginal"),
        ("unfold(dim=2) + persons(z1) + segments(2)", "marginal"),
        ("unfold(dim=2, power=1)", "joint"),
    ],
)
def test_gradients_match_differences(family, terms, method):
    formula, options = f"{response_of(family)} ~ {terms}", FAMILIES[family][1]
    problem = pa.Model.from_formula(formula, irregular(family), method=method, **options)._problem
    structure, rng = Structure(problem.family, problem.design), np.random.default_rng(0)
    objective = Objective(structure, gauss_hermite(3 if method == "marginal" else 1, 2))
    size = (2, structure.layout.size)
    theta, direction = rng.uniform(0.25, 0.7, size) * rng.choice([-1, 1], size)
    ahead, behind = (objective.value(theta + step * direction) for step in (1e-6, -1e-6))
    slope = objective.evaluate(theta)[1] @ direction
    assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


@pytest.mark.parametrize("family", ["rankings", "best_worst", "conditional"])
def test_weighted_answers_with_gaps_and_ties_have_the_likelihood_of_the_definition(family):
    data = irregular(family, objects=5).assign(count=("person", 1 + np.arange(25) % 3))
    _, options, chance = FAMILIES[family]
    formula = f"{response_of(family)} ~ vector(dim=1)"
    result = zoo.quiet_fit(formula, data, weights="count", starts=1, **options)
    nodes, weights = special.roots_hermitenorm(150)
    worths = np.exp(result.thresholds.values[:, None] + result.object_coords.values * nodes)
    by_task = data[zoo.response_of(data)].values.reshape(25, -1, 5)
    chances = [np.prod([chance(task, worths, {}) for task in each], axis=0) for each in by_task]
    llf = data["count"].values @ np.log(chances @ weights / weights.sum())
    assert result.llf == pytest.approx(llf, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["rankings", "best_worst", "conditional"])
def test_a_new_object_is_predicted_as_if_it_joined_the_present_ones(family):
    simulate, options, _ = FAMILIES[family]
    data = simulate(60, 5, geometry="vector", object_covariates=1)[0]
    result = zoo.quiet_fit(f"{response_of(family)} ~ vector(dim=0) + objects(x1)", data, **options)
    twin = pd.DataFrame({"x1": data["x1"].values[:1]}, ["twin"])
    worths = np.exp(result.thresholds.values[[0, 1, 2, 3, 4, 0], None])
    answer = {"rankings": range(1, 7), "best_worst": [1] + [0] * 5, "conditional": [1, 0] * 3}
    answers = np.array(sorted(set(permutations(answer[family]))))
    chances = np.ravel([FAMILIES[family][2](each, worths, {}) for each in answers])
    np.testing.assert_allclose(result.predict(objects=twin), chances @ answers[:, -1])


@pytest.mark.parametrize("size", [2, 6, 9])
@pytest.mark.parametrize("spread", [0.1, 5.0])
def test_the_integral_for_a_tied_group_agrees_with_its_subsets(size, spread):
    odds = np.exp(spread * np.random.default_rng(0).normal(size=(size, 20)))
    for found, exact in zip(by_integral(odds), by_subsets(odds), strict=True):
        np.testing.assert_allclose(found, exact, atol=1e-5)


def test_a_large_group_of_equals_comes_first_as_often_as_any_other():
    log_chance = by_integral(np.full((60, 1), 1 / 140))[0]
    assert log_chance == pytest.approx(-np.log(special.comb(200, 60)), abs=1e-6)


@pytest.mark.parametrize("spread", [0.0, 1.0, 50.0])
def test_twenty_picks_of_two_hundred_do_not_overflow(spread):
    eta = 100 + spread * np.random.default_rng(0).normal(size=200)
    sums = np.append(0.0, np.full(20, -np.inf))
    for each in eta:
        sums[1:] = np.logaddexp(sums[1:], sums[:-1] + each)
    log_sum, chances, _ = symmetric(eta[:, None], 20)
    assert log_sum == pytest.approx(sums[20], rel=1e-12)
    assert chances.sum() == pytest.approx(20)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["rankings", "conditional"])
def test_two_hundred_objects_are_fitted_without_listing_their_subsets(family):
    persons, choices = (15, 199) if family == "rankings" else (80, 20)
    data, truth = planted.rankings(persons, 200, geometry="vector", dim=1, spread=1.0)
    if family == "conditional":
        data = xr.Dataset({"choice": 1.0 * (data["rating"] <= 20)})
    formula = f"{response_of(family)} ~ vector(dim=1)"
    result = zoo.quiet_fit(formula, data, starts=1, nodes=7, **FAMILIES[family][1])
    assert result.converged and result.nobs == persons * choices
    agreement = np.corrcoef(result.object_coords.values.T, truth.objects.T)[0, 1]
    assert abs(agreement) > 0.8


def test_a_long_ranking_has_the_product_of_its_choices():
    data = planted.rankings(6, 200, geometry="vector")[0]
    result = zoo.quiet_fit("ranking ~ vector(dim=0)", data, penalty=0)
    eta = result.thresholds.values[np.argsort(-data["rating"].values)]
    assert result.llf == pytest.approx((eta - np.logaddexp.accumulate(eta, axis=1)).sum())


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["vector", "unfold"])
@pytest.mark.parametrize("family", ["rankings", "best_worst", "conditional", "ties", "order"])
def test_a_planted_map_is_recovered(family, geometry):
    simulate, options, _ = FAMILIES[family]
    layout = {"ties": {"order": 0}, "order": {"log_tie": -np.inf}}.get(family, {})
    persons = 2000 if family == "conditional" else 400
    data, truth = simulate(persons, 9, geometry=geometry, spread=1.0, **layout)
    result = zoo.quiet_fit(f"{response_of(family)} ~ {geometry}(dim=2)", data, starts=2, **options)
    assert result.converged
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.97
    for name in result.params.index.intersection(["log_tie", "order"]):
        true = {"log_tie": -0.5, "order": 0.4}[name]
        assert result.params[name] == pytest.approx(true, abs=3 * result.bse[name])


@pytest.mark.parametrize("family", FAMILIES)
def test_the_shifts_that_the_search_holds_still_have_nothing_to_gain(family):
    fit = fitted(family)._fit
    shifts = shifting_directions(fit.structure)
    gradient = Objective(fit.structure, fit.solution.rule).evaluate(fit.solution.theta)[1]
    assert shifts.shape[1] == 2
    np.testing.assert_allclose(gradient @ shifts, 0, atol=1e-8)


@pytest.mark.parametrize(("persons", "objects", "tabulated"), [(3000, 10, True), (100, 200, False)])
def test_a_table_of_rankings_is_sized_by_its_terms(persons, objects, tabulated):
    data = planted.rankings(persons, objects)[0]
    problem = pa.Model.from_formula("ranking ~ vector(dim=2)", data)._problem
    family, answers = problem.family, problem.design.answers
    distinct = np.arange(len(answers.value))
    terms = family.cells(answers, distinct, 0 * distinct, 1).terms.shape[1]
    assert 0.95 * terms < family.n_terms(answers) < 2 * terms
    assert Structure(family, problem.design).can_tabulate(1000) == tabulated
