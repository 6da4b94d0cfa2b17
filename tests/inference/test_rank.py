"""`df_model` against the rank of a dense Jacobian that shares no code with the package."""

import combinations
import numpy as np
import pytest
from dense_rank import dense_rank

import pickanystats as pa
from pickanystats.inference.rank import Rank

# A very fine rule is slow, so one marginal case in four is in the plane and the rest on a line.
CASES = [
    case if case["method"] == "joint" else case | {"dim": min(case["dim"], 1 + (number % 4 == 0))}
    for number, case in enumerate([*combinations.joint_picks(), *combinations.pairwise()])
]


@pytest.mark.parametrize("case", CASES, ids=combinations.name)
def test_rank_is_that_of_the_dense_jacobian(case):
    assert Rank.of(combinations.structure(case)).identified == dense_rank(case)


@pytest.mark.filterwarnings("ignore::UserWarning")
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
