"""Find the columns of a design matrix that repeat what earlier ones say."""

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 1e-13
_DEPENDENCE = 1e-9


def constant_columns(matrix: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the columns that vary by no more than rounding error.

    Examples
    --------
    >>> constant_columns(np.array([[1.0, 0.3], [2.0, 0.1 + 0.2]])).tolist()
    [False, True]
    """
    return np.ptp(matrix, axis=0) <= _ROUNDING * np.abs(matrix).max(axis=0)


def loses_rank(
    rows: NDArray[np.float64], before: NDArray[np.bool_], after: NDArray[np.bool_]
) -> bool:
    """Say whether the rows marked `after` determine fewer coefficients than those `before`."""
    ranks = [
        np.linalg.matrix_rank(rows[kept], tol=1e-8) if kept.any() else 0 for kept in (before, after)
    ]
    return bool(ranks[1] < ranks[0])


def first_dependence(matrix: NDArray[np.float64], has_intercept: bool) -> list[int]:
    """Return the first set of columns that are collinear, whatever their units, or no columns.

    The matrix has at least as many rows as columns, and no constant column but the intercept,
    which comes first and is never listed.

    Examples
    --------
    >>> first_dependence(np.array([[1.0, 0, 2], [2, 1, 4], [3, 0, 6]]), has_intercept=False)
    [0, 2]
    """
    skipped = int(has_intercept)
    columns = matrix[:, skipped:] / np.abs(matrix[:, skipped:]).max(axis=0)
    if has_intercept:
        columns -= columns.mean(axis=0)
    columns /= np.linalg.norm(columns, axis=0)
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    dependent = np.flatnonzero(np.abs(np.diag(triangle)) < _DEPENDENCE)
    if not dependent.size:
        return []
    last = dependent[0]
    weights = np.abs(np.linalg.solve(triangle[:last, :last], triangle[:last, last]))
    partners = np.flatnonzero(weights > 1e-6 * weights.max())
    return [int(column) + skipped for column in (*partners, last)]
