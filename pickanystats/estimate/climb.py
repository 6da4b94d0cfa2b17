"""One ascent to a local optimum: L-BFGS in coordinates where the curvature is about one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from pickanystats.arrays import Floats
from pickanystats.likelihood.objective import Objective

#: An ascent that stalls has still arrived if a Newton step would gain less than this.
_NEGLIGIBLE_GAIN = 1e-4
_STEP = 1e-6


@dataclass(frozen=True)
class Whitening:
    """A root R of the inverse curvature (a vector if diagonal), and directions held still."""

    root: Floats
    held: Floats | None = None

    def step(self, white: Floats) -> Floats:
        """Return the change in the free numbers."""
        return self._free(self.root @ white if self.root.ndim == 2 else self.root * white)

    def slope(self, gradient: Floats) -> Floats:
        """Return the gradient in whitened coordinates."""
        gradient = self._free(gradient)
        return gradient @ self.root if self.root.ndim == 2 else self.root * gradient

    def holding(self, directions: Floats) -> "Whitening":
        """Forbid movement along the columns of `directions`."""
        return replace(self, held=linalg.orth(directions) if directions.size else None)

    def _free(self, vector: Floats) -> Floats:
        return vector if self.held is None else vector - self.held @ (vector @ self.held)


@dataclass(frozen=True)
class Climb:
    """Where an ascent ended."""

    free: Floats
    value: float
    converged: bool
    iterations: int


def climb(
    objective: Objective, start: Floats, whitening: Whitening, tol: float, maxiter: int
) -> Climb:
    """Maximise until no whitened slope exceeds `tol`: about so many standard errors."""
    with np.errstate(all="ignore"):
        level, gradient, _ = objective.evaluate(start)
        slope = whitening.slope(gradient)
        if not np.isfinite(level + slope.sum()):
            return Climb(start, -np.inf, False, 0)
        if np.abs(slope).max(initial=0) <= tol:
            return Climb(start, level, True, 0)
        # L-BFGS-B's first step has length one, which these units make the Newton step.
        unit = float(np.linalg.norm(slope))

        def loss(white: Floats) -> tuple[float, Floats]:
            if not white.any():
                return 0.0, -slope / unit
            value, gradient, _ = objective.evaluate(start + whitening.step(unit * white))
            if not np.isfinite(value + gradient.sum()):
                return 1.0, np.zeros(len(white))
            return (level - value) / unit**2, -whitening.slope(gradient) / unit

        memory = 30 if len(start) < 500 else 12
        limits = {"gtol": tol / unit, "ftol": 0.0, "maxiter": maxiter, "maxfun": 3 * maxiter + 20}
        found = optimize.minimize(
            loss, 0 * slope, jac=True, method="L-BFGS-B", options={"maxcor": memory, **limits}
        )
    steepest = np.abs(found.jac).max() * unit
    arrived = steepest <= tol or (found.jac @ found.jac) * unit**2 / 2 < _NEGLIGIBLE_GAIN
    # A cusp in the distance leaves a slope at the top, but no way up.
    stalled = found.nit < maxiter and objective.structure.spec.power == 1
    return Climb(
        start + whitening.step(unit * found.x),
        level - found.fun * unit**2,
        bool(arrived or stalled),
        found.nit,
    )


def difference_steps(free: Floats, size: float = _STEP) -> Floats:
    """Return a step for each free number, for finite differences."""
    return size * np.maximum(np.abs(free), 1.0)


def from_scores(objective: Objective, free: Floats) -> Whitening:
    """Whiten by the outer product of persons' scores, which estimates the information."""
    layout, weights = objective.layout, objective.weights
    base = objective.by_person(layout.expand(free))
    scores = np.empty((len(free), len(base)))
    for index, step in enumerate(difference_steps(free)):
        moved = free.copy()
        moved[index] += step
        scores[index] = (objective.by_person(layout.expand(moved)) - base) / step
    scores *= np.sqrt(weights)
    information = scores @ scores.T
    diagonal = np.diag(information)
    # With few persons the product is nearly singular, so lean on its diagonal.
    lean = min(1.0, 0.003 + (len(free) / (len(free) + len(base))) ** 2)
    floor = objective.structure.spec.penalty * 0.1 + 1e-4 * np.median(diagonal) + 1e-9
    root = np.linalg.cholesky(information + np.diag(lean * diagonal + floor))
    return Whitening(linalg.solve_triangular(root, np.eye(len(free)), lower=True).T)


def from_probes(objective: Objective, free: Floats) -> Whitening:
    """Whiten by the curvature's diagonal, probing all rows of a part's column at once."""
    layout, rng = objective.layout, np.random.default_rng(0)
    base = objective.evaluate(free)[1]
    curvature = np.ones(len(free))
    for part, where in zip(layout.parts, layout.positions, strict=True):
        if not where.size:
            continue
        columns = where.reshape(len(where), -1).T
        if where.size <= 6 and not part.by_person:
            columns = where.reshape(-1, 1)
        for column in columns:
            steps = difference_steps(free[column]) * rng.choice([-1, 1], len(column))
            moved = free.copy()
            moved[column] += steps
            probed = np.abs((objective.evaluate(moved)[1] - base)[column] / steps)
            load = objective.weights if part.by_person else np.ones(len(column))
            # One row's curvature changes as it moves, so borrow from the others.
            curvature[column] = 0.7 * probed + 0.3 * load * probed.sum() / load.sum()
    curvature = np.nan_to_num(curvature)
    floor = 1e-6 * np.median(curvature) + 1e-9 if len(free) else 0.0
    return Whitening(1 / np.sqrt(curvature + floor))
