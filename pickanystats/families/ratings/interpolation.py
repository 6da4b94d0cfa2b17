"""Continuous ratings as weighted sums of a few fixed values.

A log-density is smooth in the rating. So it equals, within about 1e-7, a polynomial through its
values at a few Chebyshev points, and a table of answers needs those few for each object, however
many distinct ratings there are.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from pickanystats.families.ratings.transforms import Power, Transform
from pickanystats.model.answers import Answers

#: A normal log-density is quadratic in the rating. That of a distance is singular only where the
#: distance is imaginary, so in the logarithm of the rating above its floor it is analytic in a
#: wide strip, whatever the parameters. A power narrows the strip.
_POINTS_IF_QUADRATIC, _POINTS, _POINTS_IF_BENT = 3, 24, 40
#: Past so many weights, they take more memory than they save time.
_MOST_WEIGHTS = 2e7


def interpolated(answers: Answers, transform: Transform) -> Answers:
    """Return the answers at a few values, or as they are if that would not make them fewer."""
    bent, scale = isinstance(transform, Power), transform.scale
    curved = bent or transform.anchored
    count = _POINTS_IF_BENT if bent else _POINTS if curved else _POINTS_IF_QUADRATIC
    n_objects, (low, high) = answers.n_objects, scale.levels[[0, -1]]
    if len(answers.value) < 2 * count * n_objects or answers.counts.nnz * count > _MOST_WEIGHTS:
        return answers
    points = chebyshev.chebpts1(count)
    if curved:
        width = np.log1p(scale.span / scale.floor)
        places = np.log1p((answers.value - low) / scale.floor) / width
        values = low + scale.floor * np.expm1(width * (points + 1) / 2)
    else:
        places, values = (answers.value - low) / scale.span, low + (high - low) * (points + 1) / 2
    weights = chebyshev.chebvander(2 * places - 1, count - 1)
    weights = weights @ np.linalg.inv(chebyshev.chebvander(points, count - 1))
    columns = answers.objects * count + np.arange(count)
    spreading = sparse.csr_array(
        (weights.ravel(), columns.ravel(), np.arange(len(weights) + 1) * count),
        shape=(len(weights), n_objects * count),
    )
    return replace(
        answers,
        counts=answers.counts @ spreading,
        objects=np.repeat(np.arange(n_objects), count)[:, None],
        value=np.tile(values, n_objects),
    )
