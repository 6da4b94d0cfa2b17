"""MacKay's approximate likelihood for the distances from one ideal to several objects.

MacKay (2007, section 2.4), after Jensen and Solomon (1994), takes a power α of each squared
distance to be jointly normal. Here each power is rescaled by θ/α, as in a Box-Cox transformation.
That leaves his equation 4 unchanged, makes equation 3 the covariance, and stays valid where
unequal variances take α through zero.

To keep every result finite, lengths are clipped to 1e-15 … 1e15, variances to the squares of
those, and powers to e⁴⁰. Past these limits the gradient is the one at the limit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

_LONGEST = 1e15
_LARGEST_EXPONENT = 40.0
# This share of each variance is added to it, so the covariance never rounds to a singular one.
_JITTER = 1e-12


class Gradients(NamedTuple):
    """Each person's gradient of the weighted log-likelihood, by argument of `log_density`."""

    distances: np.ndarray
    ideals: np.ndarray
    objects: np.ndarray
    ideal_variance: np.ndarray
    object_variance: np.ndarray


def log_density(
    distances: np.ndarray,
    ideals: np.ndarray,
    objects: np.ndarray,
    ideal_variance: np.ndarray,
    object_variance: np.ndarray,
) -> tuple[np.ndarray, Callable[[np.ndarray], Gradients]]:
    """Return the approximate log density of each person's distances (MacKay's equation 4).

    Parameters
    ----------
    distances : ndarray of shape (n, J)
        Positive distances. Those that are NaN are marginalised out.
    ideals : ndarray of shape (n, S, T) or (1, S, T)
        Candidate centroids of the ideal, for each person or for all.
    objects : ndarray of shape (J, T)
        Centroids of the objects.
    ideal_variance : ndarray of shape (S, T)
        Variances of the one draw of the ideal that a person's distances share.
        Zeros make the distances independent.
    object_variance : ndarray of shape (J, T)
        Positive variances of the objects.

    Returns
    -------
    loglik : ndarray of shape (n, S)
    pullback : callable
        Takes weights (n, S) to the `Gradients` of ``sum(weights * loglik)``, of shapes
        (n, J), (n, S, T), (n, J, T), (n, S, T) and (n, J, T).

    Examples
    --------
    >>> objects, variance = np.array([[1.0], [-2.0]]), np.ones((2, 1))
    >>> loglik, pullback = log_density(
    ...     np.array([[1.0, 2.0]]), np.zeros((1, 1, 1)), objects, variance[:1], variance
    ... )
    >>> loglik.shape, pullback(np.ones((1, 1))).objects.shape
    ((1, 1), (1, 2, 1))
    """
    missing = np.isnan(distances)
    # One row stands for all when nothing is missing, so shared ideals share their covariance.
    seen = (~missing if missing.any() else np.ones((1, len(objects))))[:, None].astype(float)
    lengths = np.clip(np.where(missing, 1.0, distances), 1 / _LONGEST, _LONGEST)[:, None]
    pairs = _DistanceMoments(ideals, objects, ideal_variance, object_variance)
    power = _NormalPower(lengths, pairs.moments)
    gaussian = _Gaussian(power.residual, seen, pairs)
    loglik = gaussian.log_density + _dot(power.log_jacobian, seen)

    def pullback(weights: np.ndarray) -> Gradients:
        counted = weights[..., None] * seen
        d_diagonal, d_loadings, d_factor_variance = gaussian.pullback(weights)
        d_lengths, d_moments = power.pullback(-counted * gaussian.solved, counted)
        return Gradients(
            d_lengths.sum(axis=1),
            *pairs.pullback(d_moments, d_diagonal, d_loadings, d_factor_variance),
        )

    return loglik, pullback


def cdf(edges: np.ndarray, differences: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the approximate probability that one distance is at most each edge.

    The normal approximation puts a little mass below zero. It is counted just above zero,
    so that an edge of 0 gives 0, and an infinite one gives 1.

    Parameters
    ----------
    edges : ndarray of shape (K,)
        Distances.
    differences : ndarray of shape (..., T)
        Differences between the centroids of ideal and object.
    variance : ndarray
        Positive variances of those differences, which broadcast to their shape.

    Returns
    -------
    ndarray of shape (..., K)

    Examples
    --------
    >>> cdf(np.array([0.0, 5.0, np.inf]), np.array([3.0, 4.0]), np.array(1.0)).round(2)
    array([0.  , 0.46, 1.  ])
    """
    squares = np.clip(differences, -_LONGEST, _LONGEST) ** 2
    variance = np.broadcast_to(np.clip(variance, _LONGEST**-2, _LONGEST**2), squares.shape)
    moments = _Moments.of(squares[..., None], variance[..., None])
    residual = _NormalPower(np.clip(edges, 1 / _LONGEST, _LONGEST), moments).residual
    probability = ndtr(residual / np.sqrt(2 * moments.omega2))
    return np.where(edges <= 0, 0.0, np.where(edges == np.inf, 1.0, probability))


class _Moments(NamedTuple):
    """MacKay's θ, ω₂ and ω₃: the first three cumulants of a squared distance over 1, 2 and 8."""

    theta: np.ndarray
    omega2: np.ndarray
    omega3: np.ndarray

    @classmethod
    def of(cls, squares: np.ndarray, variance: np.ndarray) -> "_Moments":
        """Sum over the dimensions, which lie along the last axis but one."""
        return cls(
            (variance + squares).sum(axis=-2),
            (variance * (variance + 2 * squares)).sum(axis=-2),
            (variance**2 * (variance + 3 * squares)).sum(axis=-2),
        )


class _DistanceMoments:
    """The moments of the squared distances between ideals and objects.

    Equation 3 is a diagonal plus T + 1 independent factors: the ideal's deviation on each
    dimension, and the squared length of that deviation. Axes are (person, ideal, T, object).
    """

    def __init__(
        self,
        ideals: np.ndarray,
        objects: np.ndarray,
        ideal_variance: np.ndarray,
        object_variance: np.ndarray,
    ) -> None:
        ideals, objects = (np.clip(x, -_LONGEST, _LONGEST) for x in (ideals, objects))
        self.shared = np.minimum(ideal_variance, _LONGEST**2)[None, ..., None]
        self.own = np.clip(object_variance, _LONGEST**-2, _LONGEST**2).T.copy()
        self.variance = self.shared + self.own
        self.loadings = np.ones((*ideals.shape[:2], objects.shape[1] + 1, len(objects)))
        self.differences = np.subtract(ideals[..., None], objects.T, out=self.loadings[:, :, :-1])
        self.squares = self.differences**2
        self.moments = _Moments.of(self.squares, self.variance)

        unshared = self.own * (self.own + 2 * self.shared + 2 * self.squares)
        self.diagonal = 2 * (unshared.sum(axis=-2) + _JITTER * self.moments.omega2)
        shared = self.shared[0, ..., 0]
        self.factor_variance = np.column_stack([4 * shared, 2 * (shared**2).sum(axis=1)])

    def pullback(
        self,
        d_moments: _Moments,
        d_diagonal: np.ndarray,
        d_loadings: np.ndarray | None,
        d_factor_variance: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the gradients in the four arguments, person by person."""
        variance, differences = self.variance, self.differences
        half_d_omega2 = variance + self.squares
        d_omega2 = d_moments.omega2 + 2 * _JITTER * d_diagonal
        d_sums = (d_moments.theta, d_omega2, d_moments.omega3, d_diagonal)
        # The partial derivatives of θ, ω₂, ω₃ and the diagonal, in that order.
        by_difference = [
            differences * factor for factor in (2, 4 * variance, 6 * variance**2, 8 * self.own)
        ]
        by_variance = [
            np.ones_like(variance),
            2 * half_d_omega2,
            3 * variance * (half_d_omega2 + self.squares),
        ]
        by_shared = [*by_variance, np.broadcast_to(4 * self.own, variance.shape)]
        by_own = [*by_variance, 4 * half_d_omega2]

        d_ideals = sum(map(_sum_over_objects, d_sums, by_difference))
        d_objects = -sum(map(_sum_over_ideals, d_sums, by_difference))
        if d_loadings is not None:
            d_ideals += d_loadings[:, :, :-1].sum(axis=-1)
            d_objects -= d_loadings[:, :, :-1].sum(axis=1).swapaxes(1, 2)
        d_shared = 4 * (
            d_factor_variance[..., :-1] + d_factor_variance[..., -1:] * self.shared[..., 0]
        )
        d_shared += sum(map(_sum_over_objects, d_sums, by_shared))
        d_own = sum(map(_sum_over_ideals, d_sums, by_own))
        return np.asarray(d_ideals), np.asarray(d_objects), d_shared, np.asarray(d_own)


class _NormalPower:
    """The nearly normal power of each distance, less its mean: (v − μ) θ/α for MacKay."""

    def __init__(self, lengths: np.ndarray, moments: _Moments) -> None:
        theta, omega2, omega3 = self.moments = moments
        self.lengths = lengths
        self.bend = 2 * theta * omega3 / (3 * omega2**2)
        # Rounding leaves α either 0 or above 1e-16 in size; the limit at 0 is a logarithm.
        self.alpha = np.where(self.bend == 1, 1e-20, 1 - self.bend)
        self.offset = self.bend * omega2 / theta
        log_ratio = 2 * np.log(lengths) - np.log(theta)
        self.exponent = np.minimum(self.alpha * log_ratio, _LARGEST_EXPONENT)
        self.log_ratio = self.exponent / self.alpha
        self.excess = np.expm1(self.exponent)
        self.residual = self.excess * (theta / self.alpha) + self.offset
        self.log_jacobian = np.log(2 * lengths) - self.bend * self.log_ratio

    def pullback(
        self, d_residual: np.ndarray, d_log_jacobian: np.ndarray
    ) -> tuple[np.ndarray, _Moments]:
        """Return the gradients in the lengths and the moments."""
        theta, omega2, omega3 = self.moments
        exponent, power = self.exponent, self.excess + 1
        # The derivative in α of (exp(αL) − 1)/α, by its series where the formula cancels.
        by_alpha = (exponent * power - self.excess) / self.alpha**2
        small = np.abs(exponent) < 1e-3
        near = exponent[small]
        by_alpha[small] = self.log_ratio[small] ** 2 * (1 / 2 + near * (1 / 3 + near / 8))

        scaled = d_residual * theta
        d_log_ratio = scaled * power - d_log_jacobian * self.bend
        d_log_offset = d_residual * self.offset
        d_log_bend = d_log_offset - self.bend * (
            scaled * by_alpha + d_log_jacobian * self.log_ratio
        )
        d_log_theta = scaled * self.excess / self.alpha - d_log_ratio - d_log_offset + d_log_bend
        d_moments = _Moments(
            d_log_theta / theta, (d_log_offset - 2 * d_log_bend) / omega2, d_log_bend / omega3
        )
        return (2 * d_log_ratio + d_log_jacobian) / self.lengths, d_moments


class _Gaussian:
    """The normal density of the residuals, by Woodbury's identity.

    `solved` is the inverse covariance times the residuals. A missing distance has no precision.
    """

    def __init__(self, residual: np.ndarray, seen: np.ndarray, pairs: _DistanceMoments) -> None:
        self.loadings = pairs.loadings
        self.precision = seen / pairs.diagonal
        self.dependent = bool(pairs.factor_variance.any())
        deviance = _dot(np.log(2 * np.pi * pairs.diagonal), seen)
        if self.dependent:
            scale = np.sqrt(pairs.factor_variance)
            scales = scale[:, :, None] * scale[:, None]
            self.weighted = self.loadings * self.precision[:, :, None]
            self.information = self.weighted @ self.loadings.swapaxes(-1, -2)
            capacitance = np.eye(scale.shape[1]) + scales * self.information
            inverse = np.linalg.inv(capacitance)
            standard = _dot(
                inverse, (scale * _dot(self.weighted, residual[:, :, None]))[:, :, None]
            )
            # The mean and covariance of the factors, given the distances.
            self.factors, self.uncertainty = scale * standard, scales * inverse
            residual = residual - np.einsum("...r,...rj->...j", self.factors, self.loadings)
            deviance = deviance + np.linalg.slogdet(capacitance)[1] + _dot(standard, standard)
        self.solved = residual * self.precision
        self.log_density = -0.5 * (deviance + _dot(residual, self.solved))

    def pullback(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Return the gradients in the diagonal, the loadings (None if 0) and factor variances."""
        weights = weights[..., None]
        d_diagonal = self.solved**2 - self.precision
        d_factor_variance = _sum_over_objects(self.solved, self.loadings) ** 2
        d_factor_variance -= _sum_over_objects(self.precision, self.loadings**2)
        d_loadings = None
        if self.dependent:
            gain = self.uncertainty @ self.weighted
            d_diagonal += (gain * self.weighted).sum(axis=-2)
            d_factor_variance += _dot(self.information @ self.uncertainty, self.information)
            d_loadings = self.factors[..., None] * self.solved[:, :, None] - gain
            d_loadings *= weights[..., None]
        return 0.5 * weights * d_diagonal, d_loadings, 0.5 * weights * d_factor_variance


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Sum a product over its last axis."""
    return np.einsum("...j,...j->...", left, right)


def _sum_over_objects(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Contract (n, S, J) with (n or 1, S, T, J) to (n, S, T)."""
    if len(terms) == 1:
        return (weights.swapaxes(0, 1) @ terms[0].swapaxes(1, 2)).swapaxes(0, 1)
    return _dot(weights[:, :, None], terms)


def _sum_over_ideals(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Contract (n, S, J) with (n or 1, S, T, J) to (n, J, T)."""
    if len(terms) == 1:
        return (weights.transpose(2, 0, 1) @ terms[0].transpose(2, 0, 1)).swapaxes(0, 1)
    return np.einsum("nsj,nstj->njt", weights, terms)
