"""One ascent to a local optimum: L-BFGS in coordinates where the curvature is about one."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.optimize.preconditioner import Preconditioner

#: An ascent that stalls has still arrived if a Newton step would gain less than this.
_NEGLIGIBLE_GAIN = 1e-4


@dataclass(frozen=True)
class Maximum:
    """Where an ascent ended."""

    free: Floats
    value: float
    converged: bool
    iterations: int


def maximise(
    objective: Objective, start: Floats, preconditioner: Preconditioner, tol: float, maxiter: int
) -> Maximum:
    """Maximise until no whitened slope exceeds `tol`: about so many standard errors."""
    with np.errstate(all="ignore"):
        level, gradient, _ = objective.evaluate(start)
        slope = preconditioner.slope(gradient)
        if not np.isfinite(level + slope.sum()):
            return Maximum(start, -np.inf, False, 0)
        if np.abs(slope).max(initial=0) <= tol:
            return Maximum(start, level, True, 0)
        # L-BFGS-B's first step has length one, which these units make the Newton step.
        unit = float(np.linalg.norm(slope))

        def loss(white: Floats) -> tuple[float, Floats]:
            if not white.any():
                return 0.0, -slope / unit
            value, gradient, _ = objective.evaluate(start + preconditioner.step(unit * white))
            if not np.isfinite(value + gradient.sum()):
                return 1.0, np.zeros(len(white))
            return (level - value) / unit**2, -preconditioner.slope(gradient) / unit

        memory = 30 if len(start) < 500 else 12
        limits = {"gtol": tol / unit, "ftol": 0.0, "maxiter": maxiter, "maxfun": 3 * maxiter + 20}
        found = optimize.minimize(
            loss, 0 * slope, jac=True, method="L-BFGS-B", options={"maxcor": memory, **limits}
        )
    steepest = np.abs(found.jac).max() * unit
    arrived = steepest <= tol or (found.jac @ found.jac) * unit**2 / 2 < _NEGLIGIBLE_GAIN
    # A cusp in the distance leaves a slope at the top, but no way up.
    stalled = found.nit < maxiter and objective.structure.spec.power == 1
    return Maximum(
        start + preconditioner.step(unit * found.x),
        level - found.fun * unit**2,
        bool(arrived or stalled),
        found.nit,
    )
