"""`df_model` against the rank of a dense Jacobian that shares no code with the package."""

import combinations
import numpy as np
import planted
import pytest
from dense_rank import dense_rank
from expected import expects

import pickanystats as pa
from pickanystats.inference.effects import count_parameters
from pickanystats.inference.rank import Rank
from pickanystats.integrate.structure import Structure

# A very fine rule is slow, so one marginal case in four is in the plane and the rest on a line.
CASES = [
    case if case["method"] == "joint" else case | {"dim": min(case["dim"], 1 + (number % 4 == 0))}
    for number, case in enumerate([*combinations.joint_picks(), *combinations.pairwise()])
]
CASES += [
    case if case["method"] == "joint" else case | {"dim": min(case["dim"], 1)}
    for case in combinations.comparisons()
]
CASES += [
    case | {"dim": min(case["dim"], 1)} for case in combinations.with_random_effects("person")
]
# The dense Jacobian has the moments of a normal η, which segments and plain distances do not give.
CASES += [
    case
    for case in combinations.with_random_effects("person:object")
    if not case.keys() & {"segments", "power"}
]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=combinations.name)
def test_rank_is_that_of_the_dense_jacobian(case):
    assert Rank.of(combinations.structure(case)).identified == dense_rank(case)


# For ratings with estimated masses the two ranks differ by one, with or without plain terms.
PRICED = [case for case in combinations.with_plain_terms()[1::3] if "latent" not in case]


@pytest.mark.slow
@pytest.mark.parametrize("case", PRICED, ids=combinations.name)
def test_each_effect_of_a_plain_term_adds_one_to_the_rank(case):
    case = case | {"dim": min(case["dim"], 1)}
    assert Rank.of(combinations.structure(case)).identified == dense_rank(case) + 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [c for c in combinations.with_random_effects("object") if c.get("objects") == "covariates"],
    ids=combinations.name,
)
def test_object_effects_add_only_their_standard_deviations(case):
    case = case | {"dim": min(case["dim"], 1)}
    structure = combinations.structure(case)
    sds = len(structure.design.object_effects)
    assert count_parameters(structure) == dense_rank(case | {"random": ()}) + sds


@pytest.mark.slow
@expects("cut_short")
@pytest.mark.parametrize(
    ("case", "objects"),
    [
        ({"kind": "picks", "method": "marginal", "link": "probit"}, 4),
        ({"kind": "picks", "method": "marginal"}, 4),
        ({"kind": "picks", "method": "marginal"}, 3),
        ({"kind": "picks", "method": "joint", "threshold": "object"}, 3),
    ],
)
def test_df_model_with_too_few_objects_for_a_counting_formula(case, objects):
    case |= {"geometry": "vector", "dim": 2}
    formula, data, options = combinations.call(case)
    data = data.isel(object=np.arange(objects))
    result = pa.fit(formula, data, starts=1, maxiter=2, **options)
    assert result.df_model == dense_rank(case, data)


@pytest.mark.parametrize(("dim", "level"), [(3, 0), (4, 0), (2, 1), (3, 1), (7, 0)])
def test_every_variance_of_ideals_counts_in_many_dimensions(dim, level):
    formula = f"choice ~ unfold(dim={dim})" + " + (1 | person)" * level
    problem = pa.Model.from_formula(formula, planted.picks(40, 14)[0])._problem
    rank = Rank.of(Structure(problem.family, problem.design))
    assert (rank.identified, rank.undetermined) == (14 * dim + dim + 14 + level, 0)
