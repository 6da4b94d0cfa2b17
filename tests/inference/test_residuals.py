"""Residuals as scores, and the products that the model expects of them."""

from itertools import product

import numpy as np
import planted
import pytest
import zoo

from pickanystats.inference.residuals import Residuals
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.structure import Structure


def test_a_residual_of_a_pick_is_the_answer_less_its_chance():
    result = zoo.fitted("picks_unfold")
    fit = result._fit
    found = Residuals.of(fit.structure, fit.parameters, fit.posterior_rule, False)
    expected = np.nan_to_num(fit.problem.response.values - result.predict().values)
    np.testing.assert_allclose(found.scores[fit.problem.row], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("simulate", "formula", "options", "levels"),
    [
        (planted.picks, "choice ~ unfold(dim=1) + (1 | person)", {}, (0, 1)),
        (planted.picks, "choice ~ vector(dim=1)", {"truncated": True, "link": "probit"}, (0, 1)),
        (planted.pairs, "choice ~ unfold(dim=1)", {}, (0, 1)),
        (lambda *size: planted.ratings(*size, points=3), "rating ~ unfold(dim=1)", {}, (1, 2, 3)),
        (planted.rankings, "ranking ~ vector(dim=1)", {}, (1, 2, 3)),
    ],
)
def test_over_all_patterns_the_products_are_as_expected(simulate, formula, options, levels):
    data = simulate(80, 3)[0]
    patterns = np.array(list(product(levels, repeat=3)), float)
    if options.get("truncated"):
        data, patterns = data.sel(person=data.choice.any("object")), patterns[1:]
    if formula.startswith("ranking"):
        patterns = patterns[[len(set(row)) == 3 for row in patterns]]
    fit = zoo.quiet_fit(formula, data, starts=1, nodes=21, **options)._fit
    every = fit.problem.with_answers(patterns, np.zeros(len(patterns), int)).design
    rule = fit.solution.rule
    chances = np.exp(Objective(Structure(fit.family, every), rule).by_person(fit.parameters))
    assert chances.sum() == pytest.approx(1, abs=1e-5)
    weighted = Structure(fit.family, every.take(np.arange(len(chances)), chances))
    found = Residuals.of(weighted, fit.parameters, rule, False)
    products = found.scores.T * chances @ found.scores
    np.testing.assert_allclose(products, found.expected, atol=1e-4 * products.max())
