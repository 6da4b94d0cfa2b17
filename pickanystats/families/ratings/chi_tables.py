"""The tables behind `noncentral_chi`: its log density and its normal score.

Throughout, X = |z + m| with z standard normal in `dim` dimensions, and shift2 = |m|².
"""

from functools import cache

import numpy as np
from scipy.special import ive, log_ndtr, ndtri_exp

from pickanystats.families.ratings.splines import Knots, cubic, cubic_with_slope

# The density clips its arguments to these, so that their products stay finite.
_TINY, _HUGE = 1e-100, 1e50
# Outside these limits the score's correction keeps its last tabulated value.
_SMALLEST_EDGE, _LARGEST_EDGE, _LARGEST_SHIFT2 = 1e-30, 2e3, 4e6
# The score bends where x² shift2 is near 1, so the largest edges need tiny shifts resolved.
_SHIFT2_OFFSET = 4e-6
# Edges are spaced by their logarithm within this many e-folds of 1, and ever wider beyond.
_EDGE_SPREAD = 4.0


def _edge_coordinate(x: np.ndarray | float) -> np.ndarray:
    return np.arcsinh(np.log(x) / _EDGE_SPREAD)


_BESSEL_KNOTS = Knots(0.0, 1.0, 1024)
_EDGE_KNOTS = Knots(
    float(_edge_coordinate(_SMALLEST_EDGE)), float(_edge_coordinate(_LARGEST_EDGE)), 140
)
_SHIFT_KNOTS = Knots(np.log(_SHIFT2_OFFSET), np.log(_LARGEST_SHIFT2 + _SHIFT2_OFFSET), 700)


def log_density(
    dim: int, x: np.ndarray, shift2: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the log density and its derivatives in `x` and `shift2`, which broadcast.

    With ν = √shift2, t = xν and a = dim/2 − 1, the density is
    x^(dim − 1) exp(−(x² + ν²)/2) I_a(t) / t^a. The logarithm of the last factor is
    r − (dim − 1)/2 log r plus a bounded, smooth function of 1/r, where r = √(1 + t²).
    """
    x = np.clip(x, _TINY, _HUGE)
    shift2 = np.minimum(shift2, _HUGE**2)
    shift = np.sqrt(shift2)
    product = x * shift
    radius = np.sqrt(1 + product * product)
    inverse = 1 / radius
    cell, fraction = _BESSEL_KNOTS.locate(inverse)
    logf, slope = cubic_with_slope(_bessel_table(dim).take(cell, axis=0), fraction)

    power = (dim - 1) / 2
    logf += power * np.log(x * x * inverse)
    # r − t, written so that it does not cancel.
    logf += 1 / (radius + product)
    logf -= 0.5 * (x - shift) ** 2
    # Twice the derivative in t² of the Bessel factor's logarithm.
    growth = inverse * (1 - inverse * (power + inverse * slope * _BESSEL_KNOTS.cells))
    return logf, growth * shift2 * x + ((dim - 1) / x - x), growth * (0.5 * x * x) - 0.5


@cache
def _bessel_table(dim: int) -> np.ndarray:
    """Tabulate the bounded part of the Bessel factor against 1/r."""
    order, power = dim / 2 - 1, (dim - 1) / 2
    radius = 1 / _BESSEL_KNOTS.points[1:]
    product = np.maximum(np.sqrt(radius**2 - 1), 1e-9)
    bessel = ive(order, product)
    values = np.log(bessel / product**order * radius**power) - 1 / (radius + product)
    d_radius = ive(order + 1, product) / bessel * radius / product - 1 + power / radius
    # The limits at infinite r come from Hankel's expansion (DLMF 10.40.1).
    return _BESSEL_KNOTS.cubics(
        np.append(-np.log(2 * np.pi) / 2, values),
        np.append(-(4 * order**2 + 3) / 8, -d_radius * radius**2),
    )


class NormalScores:
    """The scores Φ⁻¹(P(X <= x)) of edges x (E, M) at the squared shifts (M or 1, Q).

    A score is x − √(shift2 + dim) plus a tabulated correction. It is −∞ for x <= 0.
    """

    def __init__(self, dim: int, x: np.ndarray, shift2: np.ndarray) -> None:
        self._dim, self._shift2, self._table = dim, shift2, _score_table(dim)
        self._x = np.where(x <= 0, -np.inf, x)[:, :, None]
        edges, self._edge_of_row = np.unique(x, return_inverse=True)
        self._edge_of_row = self._edge_of_row.reshape(x.shape)
        held = np.clip(edges, _SMALLEST_EDGE, _LARGEST_EDGE)
        coordinate = _edge_coordinate(held)
        self._alive, self._weights = _EDGE_KNOTS.local_basis(coordinate)
        d_coordinate = (held == edges) / (held * _EDGE_SPREAD * np.cosh(coordinate))
        self._weights[:, 1] *= d_coordinate[:, None]

        # Where lookups outnumber the cells they can reach, make a 1-D table for each edge.
        self._curves = None
        extremes = np.array([np.fmin.reduce(shift2, axis=None), shift2.max()])
        first, last = _SHIFT_KNOTS.locate(np.log(_offset(extremes)))[0]
        self._first, self._cells = first, last + 1 - first
        if len(shift2) > 1 and len(edges) * self._cells < 4 * len(x) * shift2.size:
            reach = self._table[:, first : last + 1].reshape(len(self._table), -1)
            curves = np.empty((2, len(edges), reach.shape[1]))
            for edge, spline in enumerate(self._alive[:, 0]):
                weights = self._weights[edge]
                np.matmul(weights, reach[spline : spline + weights.shape[1]], out=curves[:, edge])
            self._curves = curves.reshape(2, -1, 4)

    def at(self, rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the scores (E, M, Q) of some rows, and their derivatives in x and shift2."""
        shift2 = self._shift2 if len(self._shift2) == 1 else self._shift2[rows]
        offset, centre = _offset(shift2), np.sqrt(shift2 + self._dim)
        cell, fraction = _SHIFT_KNOTS.locate(np.log(offset))
        terms, d_terms = self._cubics(self._edge_of_row[:, rows], cell)
        score, d_shift2 = cubic_with_slope(terms, fraction)
        score += self._x[:, rows] - centre
        d_shift2 *= (shift2 <= _LARGEST_SHIFT2) / (offset * _SHIFT_KNOTS.step)
        d_shift2 -= 0.5 / centre
        return score, 1 + cubic(d_terms, fraction), d_shift2

    def _cubics(self, edge: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """Return the cubics (2, E, M, Q, 4) of the correction and of its derivative in x."""
        if self._curves is not None:
            return self._curves.take(cell + (edge * self._cells - self._first)[..., None], axis=1)
        if len(cell) == 1:
            reach = self._table[:, cell[0]].reshape(len(self._table), -1)
            terms = (self._weights @ reach[self._alive]).reshape(-1, 2, cell.size, 4)
            return terms.swapaxes(0, 1)[:, edge]
        entries = self._alive[edge, :, None] * _SHIFT_KNOTS.cells + cell[:, None]
        nearby = self._table.reshape(-1, 4).take(entries, axis=0)
        terms = self._weights[edge] @ nearby.reshape(*entries.shape[:3], -1)
        return terms.transpose(2, 0, 1, 3).reshape(2, len(edge), *cell.shape, 4)


def _offset(shift2: np.ndarray) -> np.ndarray:
    return np.minimum(shift2, _LARGEST_SHIFT2) + _SHIFT2_OFFSET


@cache
def _score_table(dim: int) -> np.ndarray:
    """Tabulate the score's correction as (B-spline in the edge, cell of the shift, cubic)."""
    # Exact scores are costly, so a spline of high degree carries a few of them to the fine cells.
    coarse = Knots(_SHIFT_KNOTS.start, _SHIFT_KNOTS.stop, 110)
    shift2 = np.maximum(np.exp(coarse.sites) - _SHIFT2_OFFSET, 0)
    edges = np.exp(_EDGE_SPREAD * np.sinh(_EDGE_KNOTS.sites))[:, None]
    scores = np.vstack([_exact_scores(dim, x, shift2) for x in np.array_split(edges, 24)])
    correction = scores - (edges - np.sqrt(shift2 + dim))
    coefficients = coarse.interpolate(_EDGE_KNOTS.interpolate(correction).T).T
    values, slopes = coefficients @ coarse.basis(_SHIFT_KNOTS.points).swapaxes(1, 2)
    return _SHIFT_KNOTS.cubics(values, slopes)


@cache
def _unit_quadrature() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return (nodes[:, None, None] + 1) / 2, weights / 2


def _exact_scores(dim: int, x: np.ndarray, shift2: np.ndarray) -> np.ndarray:
    """Find normal scores by integrating the density over the smaller tail."""
    side = np.where(x**2 > shift2 + dim, 1.0, -1.0)
    gap = np.maximum(side * (x - np.sqrt(shift2)), 0)
    # Over this length the Gaussian factor of the density falls by e⁻⁴⁰.
    length = 80 / (gap + np.sqrt(gap**2 + 80))
    length = np.where(side > 0, length, np.minimum(length, x))
    nodes, weights = _unit_quadrature()
    logf = log_density(dim, x + side * length * nodes, shift2)[0]
    peak = logf.max(axis=0)
    log_tail = peak + np.log(length * np.tensordot(weights, np.exp(logf - peak), axes=1))

    # Far out, ndtri_exp loses a few digits, which one Newton step restores.
    score = ndtri_exp(log_tail)
    reached = log_ndtr(score)
    score -= (reached - log_tail) * np.sqrt(2 * np.pi) * np.exp(reached + score**2 / 2)
    return -side * score
