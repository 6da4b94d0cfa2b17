"""Piecewise polynomials on even knots, where finding a point's cell takes no search."""

from dataclasses import dataclass
from functools import cache
from math import comb, factorial

import numpy as np

DEGREE = 7


@dataclass(frozen=True)
class Knots:
    """An interval cut into equal cells, and the B-splines of degree `DEGREE` on them."""

    start: float
    stop: float
    cells: int

    @property
    def step(self) -> float:
        """The width of a cell."""
        return (self.stop - self.start) / self.cells

    @property
    def points(self) -> np.ndarray:
        """The ends of the cells."""
        return np.linspace(self.start, self.stop, self.cells + 1)

    @property
    def sites(self) -> np.ndarray:
        """One place for each B-spline: the knots, and the middles of the outermost cells."""
        inset = (np.arange(DEGREE // 2) + 0.5) * self.step
        return np.concatenate([self.points, self.start + inset, self.stop - inset])

    def locate(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the cell of each `x` in the interval, and the fraction of the way through it."""
        position = (x - self.start) * (1 / self.step)
        # A NaN, as a line search may try, gets the last cell and stays NaN in its fraction.
        cell = np.fmin(position, self.cells - 1).astype(np.intp)
        position -= cell
        return cell, position

    def local_basis(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices (N, B) of the B-splines alive at `x`, and their weights (N, 2, B).

        The two rows of weights give a spline's value and its slope.
        """
        cell, fraction = self.locate(x)
        powers = np.vander(fraction, DEGREE + 1, increasing=True)
        pieces = _basis_pieces()
        slopes = pieces[1:] * (np.arange(1, DEGREE + 1)[:, None] / self.step)
        weights = np.stack([powers @ pieces, powers[:, :-1] @ slopes], axis=1)
        return cell[:, None] + np.arange(DEGREE + 1), weights

    def basis(self, x: np.ndarray) -> np.ndarray:
        """Return the values and slopes of all B-splines at `x`, of shape (2, N, splines)."""
        alive, weights = self.local_basis(x)
        dense = np.zeros((2, len(x), self.cells + DEGREE))
        dense[:, np.arange(len(x))[:, None], alive] = weights.swapaxes(0, 1)
        return dense

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Return the B-spline coefficients through `values`, whose rows belong to `sites`."""
        return np.linalg.solve(self.basis(self.sites)[0], values)

    def cubics(self, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Join values and slopes at `points` (last axis) by Hermite cubics (..., cells, 4)."""
        rise = np.diff(values)
        left, right = slopes[..., :-1] * self.step, slopes[..., 1:] * self.step
        terms = [values[..., :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]
        return np.stack(terms, axis=-1)


def cubic(terms: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Evaluate cubics whose coefficients, lowest power first, lie along the last axis."""
    value = terms[..., 3] * fraction
    for power in (2, 1):
        value += terms[..., power]
        value *= fraction
    value += terms[..., 0]
    return value


def cubic_with_slope(terms: np.ndarray, fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate cubics as `cubic` does, with their derivatives in `fraction`."""
    slope = terms[..., 3] * fraction
    value = slope + terms[..., 2]
    slope += value
    slope *= fraction
    value *= fraction
    value += terms[..., 1]
    slope += value
    value *= fraction
    value += terms[..., 0]
    return value, slope


@cache
def _basis_pieces() -> np.ndarray:
    """Return the coefficients (power, spline) of the B-splines alive in one cell."""

    def coefficient(power: int, shift: int) -> int:
        # A B-spline is a repeated difference of truncated powers.
        return comb(DEGREE, power) * sum(
            (-1) ** knot * comb(DEGREE + 1, knot) * (shift - knot) ** (DEGREE - power)
            for knot in range(shift + 1)
        )

    orders = range(DEGREE + 1)
    pieces = [[coefficient(power, DEGREE - spline) for spline in orders] for power in orders]
    return np.array(pieces) / factorial(DEGREE)
