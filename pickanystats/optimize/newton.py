"""The test of a maximum, and Newton steps off saddles and along flat ridges.

A quasi-Newton search stops where the gradient is small in its own coordinates. That is also so on a
saddle, and far along a ridge whose flatness it has not learnt. Lanczos's method finds both, with a
few products of the Hessian and a vector, each of which is one difference of the gradient.
"""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.optimize.maximise import Maximum, maximise_with_restarts
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner


@dataclass(frozen=True)
class RitzPairs:
    """Rising curvatures, and their orthonormal directions (in the rows) once preconditioned."""

    values: Floats
    vectors: Floats

    @classmethod
    def at(
        cls, objective: Objective, theta: Floats, preconditioner: Preconditioner, steps: int
    ) -> "RitzPairs":
        """Take up to so many Lanczos steps from a random direction."""
        base, held = objective.evaluate(theta)[1], preconditioner.scaled_held()
        step = (
            POLICY.confirming.single_precision_step
            if objective.rule.single_precision
            else POLICY.confirming.lanczos_step
        )
        basis = images = np.zeros((0, len(theta)))
        vector = _across(np.random.default_rng(0).normal(size=len(theta)), held)
        for _ in range(min(steps, len(theta) - len(held))):
            vector = vector / np.linalg.norm(vector)
            ahead = objective.evaluate(theta + preconditioner.step(step * vector))[1]
            image = preconditioner.scaled(base - ahead) / step
            basis, images = np.vstack([basis, vector]), np.vstack([images, image])
            projected = basis @ images.T
            values, vectors = np.linalg.eigh((projected + projected.T) / 2)
            vector = _across(image, np.vstack([held, basis]))
            # Conjugate gradients would leave this residual. It cannot fall below the start's
            # share of any flat or rising direction that has not been found.
            residual = np.linalg.norm(vector) * abs(vectors[-1] @ (vectors[0] / (values + 1e-300)))
            if not residual > POLICY.confirming.lanczos_residual / np.sqrt(len(theta)):
                break
        return cls(values, vectors.T @ basis)


def _across(vector: Floats, rows: Floats) -> Floats:
    """Take orthonormal rows out of a vector: twice, as rounding leaves a part of them."""
    for _ in range(2):
        vector = vector - (rows @ vector) @ rows
    return vector


def confirmed(objective: Objective, top: Maximum, tol: float, maxiter: int, steps: int) -> Maximum:
    """Return `top` if the curvature shows it to be a maximum, or else the one that lies beyond.

    Each test takes at most so many `steps`, each one evaluation.
    """
    # Nodes that are held still err in their curvature, and serve only nearby.
    adaptive = objective.rule.adaptive
    flat = POLICY.curvature.least_eigenvalue if adaptive else POLICY.confirming.flat_eigenvalue
    for _ in range(POLICY.confirming.most_newton_steps):
        with np.errstate(all="ignore"):
            ritz = RitzPairs.at(objective, top.theta, top.preconditioner, steps)
            if not ritz.values[0] < POLICY.confirming.clear_eigenvalue:
                return top
            start = _off_saddle(objective, top, ritz) if ritz.values[0] < -flat else top.theta
        sizes = np.maximum(np.abs(ritz.values), flat)
        preconditioner = top.preconditioner.rescaled(ritz.vectors, 1 / np.sqrt(sizes))
        most = POLICY.adaptive.still_gain if adaptive else np.inf
        new = maximise_with_restarts(
            objective, start, preconditioner, tol, max(maxiter - top.iterations, 1), most
        )
        moved = np.abs(new.theta - top.theta).max() > POLICY.confirming.settled_step
        top = replace(new, iterations=top.iterations + new.iterations)
        if not (moved and top.converged):
            return top
    return replace(top, converged=bool(ritz.values[0] >= -flat))


def _off_saddle(objective: Objective, top: Maximum, ritz: RitzPairs) -> Floats:
    """Return a higher point along the direction that curves upward, if there is one."""
    step = top.preconditioner.step(ritz.vectors[0]) / np.sqrt(-ritz.values[0])
    for length in POLICY.confirming.saddle_steps:
        trials = [top.theta + length * step, top.theta - length * step]
        values = np.nan_to_num([objective.value(trial) for trial in trials], nan=-np.inf)
        if values.max() > top.value + POLICY.maximising.no_gain:
            return trials[values.argmax()]
    return top.theta
