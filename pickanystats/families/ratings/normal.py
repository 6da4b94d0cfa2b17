"""The probability that a standard normal variable falls in an interval."""

import numpy as np
from scipy.special import erfcx, ndtr

_PEAK = 1 / np.sqrt(2 * np.pi)
# Replaces infinity, so that squares and their sums stay finite.
_FAR = 1e75
_NARROWEST = 1e-100


def log_interval(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return log P(lower < Z <= upper) for a standard normal Z, and its derivatives.

    Parameters
    ----------
    lower, upper : ndarray
        The ends of the intervals, of one shape. Either may be infinite.

    Returns
    -------
    logp, d_lower, d_upper : ndarray
        Always finite: an empty interval counts as one of rounding-error width.

    Examples
    --------
    >>> logp, _, d_upper = log_interval(np.array([-np.inf]), np.array([-40.0]))
    >>> logp.round(2), d_upper.round(2)
    (array([-804.61]), array([40.02]))
    """
    shape = np.shape(lower)
    lower = np.clip(np.ravel(lower), -_FAR, _FAR)
    upper = np.clip(np.ravel(upper), -_FAR, _FAR)
    # Mirror each interval to the left of zero, where the distribution function keeps its digits.
    outer = np.minimum(lower, -upper)
    inner = np.minimum(upper, -lower)
    below_inner = ndtr(inner)
    probability = below_inner - ndtr(outer)
    delicate = np.flatnonzero(probability < 1e-3 * below_inner + 1e-250)
    probability[delicate] = 1.0

    logp = np.log(probability)
    scale = _PEAK / probability
    d_lower = -scale * np.exp(-0.5 * lower * lower)
    d_upper = scale * np.exp(-0.5 * upper * upper)
    if delicate.size:
        logp[delicate], d_outer, d_inner = _log_narrow_or_remote(outer[delicate], inner[delicate])
        mirrored = outer[delicate] != lower[delicate]
        d_lower[delicate] = np.where(mirrored, -d_inner, d_outer)
        d_upper[delicate] = np.where(mirrored, -d_outer, d_inner)
    return logp.reshape(shape), d_lower.reshape(shape), d_upper.reshape(shape)


def _log_narrow_or_remote(
    outer: np.ndarray, inner: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Handle intervals centred left of zero whose plain probability cancels or underflows."""
    width = np.maximum(inner - outer, 1e-16 * np.abs(inner) + _NARROWEST)
    half = width / 2
    middle = inner - half
    density_ratio = np.exp(width * middle)

    # The mass is the probability in units of the density at the inner end.
    mass = _mills_ratio(inner) - density_ratio * _mills_ratio(inner - width)
    narrow = width * (1 - middle) < 0.01
    h2, tilt = half[narrow] ** 2, (half * middle)[narrow]
    # Taylor series of the density about the middle, integrated term by term.
    series = 1 + (tilt**2 - h2) / 6 + (tilt**4 - 6 * tilt**2 * h2 + 3 * h2**2) / 120
    mass[narrow] = width[narrow] * np.exp(tilt + h2 / 2) * series
    return np.log(_PEAK * mass) - inner**2 / 2, -density_ratio / mass, 1 / mass


def _mills_ratio(z: np.ndarray) -> np.ndarray:
    """Return Φ(z) / φ(z)."""
    return np.sqrt(np.pi / 2) * erfcx(-z / np.sqrt(2))
