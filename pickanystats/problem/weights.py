"""Checks of what the weights, and the number of persons, let the standard errors mean."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pickanystats.errors import DataWarning, Finding
from pickanystats.families.family import Family
from pickanystats.model.design import Design
from pickanystats.tables.responses import ResponseTable

#: A table of counts with no pattern rarer than this has nearly all possible patterns.
_RARE = 10
#: Counts that are split by a few covariates repeat a pattern about so often.
_MOST_REPEATS = 4
_FEWEST_CLUSTERS = 10


def weight_checks(
    family: Family, response: ResponseTable, design: Design, options: Mapping[str, Any]
) -> Iterator[Finding]:
    """Yield the failed checks of a design that still has a row for each person."""
    weights = design.weights[design.weights > 0]
    unsaid = "weights" in options and "weight_type" not in options
    if unsaid and _are_population_weights(family, response, design):
        yield Finding(
            "population_weights",
            DataWarning,
            f"The weights {options['weights']!r} count as frequencies, so {len(weights):,} "
            f"rows are taken for a sample of {weights.sum():,.0f} persons, and intervals are "
            "that narrow. If they scale a sample up to a population, add "
            "weight_type='survey'. If they do count answers, say weight_type='frequency'.",
        )
    effective = design.effective_persons
    if family.spec.cov_type == "sandwich" and effective < _FEWEST_CLUSTERS - 1e-9:
        cause = "Survey weights take" if family.spec.weight_type == "survey" else "A sandwich takes"
        yield Finding(
            "few_clusters",
            DataWarning,
            f"{cause} standard errors from the differences between persons, and the effective "
            f"number of persons is {effective:.3g}. Intervals are then far too narrow, and with "
            "one person have no width. Gather more persons, or use cov_type='hessian' without "
            "survey weights.",
        )


def _are_population_weights(family: Family, response: ResponseTable, design: Design) -> bool:
    """Whether whole-number weights look unlike the counts in a table of answer patterns."""
    if np.quantile(design.weights[design.weights > 0], 0.1) < _RARE:
        return False
    patterns = len(design.answers.patterns(None)[0])
    possible = family.most_parameters(design.answers) + 1
    return patterns < possible / 2 or len(response.values) > _MOST_REPEATS * patterns
