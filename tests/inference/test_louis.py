import numpy as np
import planted
import pytest

import pickanystats as pa
from pickanystats.inference.louis import Tabulated
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Lattice
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.starts import Starts


def with_gaps(data):
    asked = np.random.default_rng(0).random(data["choice"].shape) > 0.2
    return data.assign(choice=data["choice"].where(asked))


def objective_of(formula, data, **options):
    problem = pa.Model.from_formula(formula, data, **options)._problem
    structure = Structure(problem.family, problem.design)
    return Objective(structure, Lattice.even(2, 0.8, 1e-3).rule()), Starts(structure, 0)(3)


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("choice ~ vector(dim=2)", planted.picks(80, 5)[0]),
        ("choice ~ unfold(dim=2) + segments(2, spread='own')", with_gaps(planted.picks(80, 5)[0])),
        ("choice ~ unfold(dim=2)", planted.pairs(60, 5, per_person=6)[0]),
        ("rating ~ unfold(dim=2, variance='object')", planted.ratings(60, 5, points=5)[0]),
    ],
)
def test_one_pass_gives_the_differences_of_whole_passes(formula, data):
    objective, free = objective_of(formula, data)
    tabulated = Tabulated.of(objective, free, np.full(len(free), 1e-6))
    hessian, scores = tabulated.hessian()

    moves = 1e-5 * np.eye(len(free))
    ahead, behind = ([objective.evaluate(free + s * move) for move in moves] for s in (1, -1))
    expected_hessian, expected_scores = (
        np.array([a[part] - b[part] for a, b in zip(ahead, behind, strict=True)]) / 2e-5
        for part in (1, 2)
    )
    np.testing.assert_allclose(hessian, expected_hessian, atol=1e-5 * np.abs(hessian).max())
    np.testing.assert_allclose(scores, expected_scores.T, atol=1e-4)
    np.testing.assert_allclose(tabulated.scores(), scores, atol=1e-9)


def test_what_is_not_one_table_is_left_to_whole_passes():
    data = planted.picks(80, 5, person_covariates=1)[0]
    objective, free = objective_of("choice ~ unfold(dim=2) + persons(z1)", data)
    assert Tabulated.of(objective, free, np.full(len(free), 1e-6)) is None
