"""No check of the data or the model depends on the order of rows or columns, or on the seed."""

import re

import numpy as np
import planted
import pytest
import zoo
from expected import expects

#: These say how the search went, which is what the seed changes.
OF_THE_SEARCH = {"lone_optimum", "no_convergence", "inexact_integral"}
VECTORS = {"geometry": "vector", "dim": 1, "spread": 1.5}


def copied(rng, simulate=planted.picks, share=0.4):
    """Return answers in which some persons gave one object the answer of another."""
    data = simulate(200, 8, seed=rng, **VECTORS)[0]
    values, some = data[zoo.response_of(data)].values, rng.random(200) < share
    values[some, 4] = values[some, 1]
    return data


def untidy(rng):
    """Return two blocks of objects, and all that the screening of picks looks for."""
    data = planted.picks(160, 12, seed=rng, **VECTORS)[0]
    values = data.choice.values
    values[:80, 6:] = values[80:, :6] = values[:, 0] = np.nan
    values[:80, 1] = 1
    return data.assign(count=("person", np.arange(160) % 40 > 0))


def drawn(simulate, *size, **layout):
    return lambda rng: simulate(*size, seed=rng, **layout)[0]


#: The data, the formula, the options, and the checks that must fail.
CASES = {
    "copied picks": (copied, "choice ~ vector(dim=1)", {}, set()),
    "copied ratings": (
        lambda rng: copied(rng, planted.ratings, 0.7),
        "rating ~ vector(dim=1)",
        {},
        {"residual_association"},
    ),
    "copied joint": (copied, "choice ~ vector(dim=1)", {"method": "joint"}, set()),
    "too few dimensions": (
        drawn(planted.rankings, 150, 6, geometry="vector", spread=1.5),
        "ranking ~ vector(dim=1)",
        {},
        set(),
    ),
    "own tastes": (
        drawn(planted.pairs, 100, 6, tastes=1.0, **VECTORS),
        "choice ~ unfold(dim=1)",
        {},
        set(),
    ),
    "sliding": (
        drawn(planted.pairs, 100, 7, **VECTORS),
        "choice ~ unfold(dim=1)",
        {"method": "joint"},
        {"sliding_to_vector"},
    ),
    "level": (
        drawn(planted.picks, 200, 12, geometry="vector", dim=1, spread=0.1, level=1.5),
        "choice ~ vector(dim=1)",
        {},
        {"level_on_map"},
    ),
    "untidy": (
        untidy,
        "choice ~ vector(dim=2)",
        {"weights": "count"},
        {"unlinked_blocks", "unanswered_objects", "unanimous_objects", "zero_weights"},
    ),
    "few objects": (
        drawn(planted.picks, 100, 2, **VECTORS),
        "choice ~ vector(dim=1)",
        {},
        {"too_many_parameters"},
    ),
    "few covariates": (
        drawn(planted.picks, 100, 6, object_covariates=1, **VECTORS),
        "choice ~ vector(dim=2) + objects(x1)",
        {},
        {"few_covariates"},
    ),
    "empty dimension": (
        drawn(planted.picks, 100, 6, **VECTORS),
        "choice ~ vector(dim=2)",
        {"penalty": 100},
        {"empty_dimension"},
    ),
    "wide": (
        drawn(planted.picks, 12, 40, **VECTORS),
        "choice ~ vector(dim=1)",
        {},
        {"maybe_transposed"},
    ),
}


def shuffled(data, rng):
    return data.isel({axis: rng.permutation(size) for axis, size in data.sizes.items()})


def verdicts(formula, data, **options):
    """Return the labels that each failed check names."""
    checks = zoo.quiet_fit(formula, data, **options).checks
    return {
        name: set(re.findall(r"'([op]\d+)'", message))
        for name, message in checks.items()
        if name not in OF_THE_SEARCH
    }


@pytest.mark.slow
@expects("dependent_answers", "too_many_parameters")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_the_same_checks_fail_and_name_the_same(case, seed):
    (simulate, formula, options, failing), rng = CASES[case], np.random.default_rng(seed)
    data = simulate(rng)
    found = verdicts(formula, data, **options)
    assert failing <= found.keys()
    again = verdicts(formula, shuffled(data, rng), seed=seed + 1, **options)
    assert again.keys() == found.keys()
    # A list that is cut short names the first few, in the order of the table.
    assert all(again[name] == labels for name, labels in found.items() if len(labels) < 6)


@pytest.mark.slow
def test_association_near_its_threshold_has_one_verdict():
    rng, seen = np.random.default_rng(0), set()
    for share in np.linspace(0.2, 0.7, 8):
        data = copied(rng, share=share)
        found = [
            verdicts("choice ~ vector(dim=1)", shuffled(data, rng), seed=seed) for seed in range(3)
        ]
        assert found[0] == found[1] == found[2]
        seen.add("residual_association" in found[0])
    assert seen == {False, True}
