"""The expected answers to just the pairs that each person was asked, which may be few of many."""

from copy import copy

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.cells import Questions
from pickanystats.parallel import single_threaded_blas
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_predictors
from pickanystats.tables.responses import ResponseTable

#: About how many numbers the answers that are predicted together hold.
_BLOCK = 500_000


def expected_in_given_pairs(posteriors: PersonPosteriors, response: ResponseTable) -> Floats:
    """Return the expected answer for each of the response's entries."""
    family, entries = posteriors.structure.family, response.entries
    order = np.argsort(posteriors.row[entries.row], kind="stable")
    row, (first, second) = posteriors.row[entries.row[order]], response.pairs
    pair, expected = entries.column[order], np.empty(len(order))
    with single_threaded_blas():
        for rows, weights, predictor in posterior_predictors(posteriors):
            # Each person's η of an object becomes an object of its own, for one person.
            (_, n, points), flat, start = predictor.eta.shape, copy(predictor), rows.start or 0
            flat.eta = predictor.eta.reshape(-1, 1, points)
            within = np.arange(*row.searchsorted([start, start + len(weights)]))
            for some in np.array_split(within, 1 + len(within) * points // _BLOCK):
                person = row[some] - start
                ends = (end[pair[some]] * n + person % n for end in (first, second))
                chances = family.expected(flat, Questions(*ends))[:, 0]
                expected[order[some]] = np.einsum("aq,aq->a", chances, weights[person])
    return expected
