"""The noncentral chi distribution, tabulated for the inner loop of an optimiser.

X = |z + m|, where z is standard normal in `dim` dimensions (1 to 10) and shift2 = |m|².

For edges from 1e-6 to 500 and shifts |m| up to 500, log-probabilities are within
1e-8 × max(1, |log p|) of the truth, and log densities within 1e-9 × max(1, |log f|).
The derivatives are those of the interpolated values, and are continuous. Edges below 1e-30,
and edges or shifts above 2000, give results that are finite but only roughly right.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from pickanystats.families.ratings import chi_tables, normal
from pickanystats.families.ratings.chi_tables import NormalScores

# Elements handled at a time, so that the intermediate arrays stay in the processor's cache.
_BLOCK = 8192


def log_interval(
    dim: int, lower: np.ndarray, upper: np.ndarray, shift2: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return log P(lower < X <= upper) and its derivatives.

    Parameters
    ----------
    dim : int
        The number of dimensions.
    lower, upper : ndarray of shape (M,)
        One interval for each row. At an end that is 0 or infinite, the derivative is 0.
    shift2 : ndarray of shape (M, Q) or (1, Q)
        Squared lengths of the mean.

    Returns
    -------
    logp, d_lower, d_upper, d_shift2 : ndarray of shape (M, Q)

    Examples
    --------
    >>> log_interval(2, np.array([3.0]), np.array([np.inf]), np.zeros((1, 1)))[0].round(6)
    array([[-4.5]])
    """
    logp, d_lower, d_upper, d_shift2 = np.empty((4, len(lower), shift2.shape[1]))
    if logp.size:
        # One interval's upper end is mostly another's lower end, so both share the tables.
        scores = NormalScores(dim, np.stack([lower, upper]), shift2)
    for rows in _blocks(logp):
        ends, by_edge, by_shift2 = scores.at(rows)
        logp[rows], d_low, d_high = normal.log_interval(*ends)
        np.multiply(d_low, by_edge[0], out=d_lower[rows])
        np.multiply(d_high, by_edge[1], out=d_upper[rows])
        np.add(d_low * by_shift2[0], d_high * by_shift2[1], out=d_shift2[rows])
    return logp, d_lower, d_upper, d_shift2


def log_density(
    dim: int, x: np.ndarray, shift2: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the log density of X and its derivatives.

    Parameters
    ----------
    dim : int
        The number of dimensions.
    x : ndarray of shape (M,)
        One positive value for each row.
    shift2 : ndarray of shape (M, Q)
        Squared lengths of the mean.

    Returns
    -------
    logf, d_x, d_shift2 : ndarray of shape (M, Q)

    Examples
    --------
    >>> log_density(2, np.array([1.0]), np.zeros((1, 1)))[0].round(6)
    array([[-0.5]])
    """
    logf, d_x, d_shift2 = np.empty((3, *shift2.shape))
    for rows in _blocks(shift2):
        block = chi_tables.log_density(dim, x[rows, None], shift2[rows])
        logf[rows], d_x[rows], d_shift2[rows] = block
    return logf, d_x, d_shift2


def cdf(dim: int, x: np.ndarray, shift2: np.ndarray) -> np.ndarray:
    """Return P(X <= x).

    Parameters
    ----------
    dim : int
        The number of dimensions.
    x : ndarray of shape (M,)
        One value for each row, which may be 0 or infinite.
    shift2 : ndarray of shape (M, Q)
        Squared lengths of the mean.

    Returns
    -------
    ndarray of shape (M, Q)

    Examples
    --------
    >>> cdf(1, np.array([1.96]), np.zeros((1, 1))).round(3)
    array([[0.95]])
    """
    probability = np.empty(shift2.shape)
    if shift2.size:
        scores = NormalScores(dim, x[None], shift2)
    for rows in _blocks(shift2):
        probability[rows] = ndtr(scores.at(rows)[0][0])
    return probability


def _blocks(table: np.ndarray) -> Iterator[slice]:
    """Cut the rows into runs of about `_BLOCK` elements."""
    if table.size:
        height = max(_BLOCK // table.shape[1], 1)
        for start in range(0, len(table), height):
            yield slice(start, start + height)
