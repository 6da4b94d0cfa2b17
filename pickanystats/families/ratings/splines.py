"""Piecewise polynomials on even knots, where finding a point's cell takes no search."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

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
        alive = self.locate(x)[0][:, None] + np.arange(DEGREE + 1)
        # Splines DEGREE + 1 apart never overlap, so a few sums of them carry all the weights.
        sums = np.stack([self._sums(x), self._sums(x, nu=1)], axis=1)
        return alive, np.take_along_axis(sums, alive[:, None] % (DEGREE + 1), axis=2)

    def basis(self, x: np.ndarray) -> np.ndarray:
        """Return the values and slopes of all B-splines at `x`, of shape (2, N, splines)."""
        splines = self._spline(np.eye(self.cells + DEGREE))
        return np.stack([splines(x), splines(x, nu=1)])

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Return the B-spline coefficients through `values`, whose rows belong to `sites`."""
        return np.linalg.solve(self.basis(self.sites)[0], values)

    def cubics(self, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Join values and slopes at `points` (last axis) by Hermite cubics (..., cells, 4)."""
        rise = np.diff(values)
        left, right = slopes[..., :-1] * self.step, slopes[..., 1:] * self.step
        terms = [values[..., :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]
        return np.stack(terms, axis=-1)

    @cached_property
    def _sums(self) -> "BSpline":
        return self._spline(np.eye(DEGREE + 1)[np.arange(self.cells + DEGREE) % (DEGREE + 1)])

    def _spline(self, coefficients: np.ndarray) -> "BSpline":
        from scipy.interpolate import BSpline

        knots = self.start + self.step * np.arange(-DEGREE, self.cells + DEGREE + 1)
        return BSpline(knots, coefficients, DEGREE)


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
