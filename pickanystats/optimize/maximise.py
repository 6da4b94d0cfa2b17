"""Local maximisation: L-BFGS in coordinates where the curvature is about one."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import optimize

from pickanystats.arrays import Floats
from pickanystats.inference.separation import Separation
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, precondition


@dataclass(frozen=True)
class Maximum:
    """Where a maximisation ended."""

    free: Floats
    value: float
    converged: bool
    iterations: int


class Differentiable(Protocol):
    """What a maximisation needs of an objective."""

    structure: Structure

    def evaluate(self, free: Floats) -> tuple[float, Floats, Floats]:
        """Return the value, its gradient, and the persons' log-likelihoods."""


def maximise(
    objective: Differentiable,
    start: Floats,
    preconditioner: Preconditioner,
    tol: float,
    maxiter: int,
    noise: float = 0.0,
    ceiling: float = np.inf,
) -> Maximum:
    """Maximise until no preconditioned slope exceeds `tol`: about so many standard errors.

    If the values have `noise`, also stop at the first step that gains less. Stop as well once
    the value passes a `ceiling`.
    """
    with np.errstate(all="ignore"):
        level, gradient, _ = objective.evaluate(start)
        slope = preconditioner.slope(gradient)
        if not np.isfinite(level + slope.sum()):
            return Maximum(start, -np.inf, False, 0)
        if np.abs(slope).max(initial=0) <= tol:
            return Maximum(start, level, True, 0)
        # L-BFGS-B's first step has length one, which these units make the Newton step.
        unit = float(np.linalg.norm(slope))

        def loss(scaled: Floats) -> tuple[float, Floats]:
            if not scaled.any():
                return 0.0, -slope / unit
            value, gradient, _ = objective.evaluate(start + preconditioner.step(unit * scaled))
            if not np.isfinite(value + gradient.sum()):
                return 1.0, np.zeros(len(scaled))
            return (level - value) / unit**2, -preconditioner.slope(gradient) / unit

        def watch(intermediate_result: optimize.OptimizeResult) -> None:
            if level - intermediate_result.fun * unit**2 > ceiling:
                raise StopIteration

        memory = POLICY.memory if len(start) < POLICY.many_numbers else POLICY.short_memory
        limits = {"gtol": tol / unit, "maxiter": maxiter, "maxfun": 3 * maxiter + 20}
        limits |= {"ftol": noise / unit**2, "maxls": POLICY.noisy_trials if noise else 20}
        found = optimize.minimize(
            loss,
            0 * slope,
            jac=True,
            method="L-BFGS-B",
            callback=watch,
            options={"maxcor": memory, **limits},
        )
    steepest = np.abs(found.jac).max() * unit
    arrived = steepest <= tol or (found.jac @ found.jac) * unit**2 / 2 < POLICY.negligible_gain
    # A cusp in the distance leaves a slope at the maximum, but no way up.
    stalled = found.nit < maxiter and objective.structure.spec.geometry.has_cusps
    return Maximum(
        start + preconditioner.step(unit * found.x),
        level - found.fun * unit**2,
        bool(arrived or stalled),
        found.nit,
    )


def maximise_with_restarts(
    objective: Objective,
    free: Floats,
    preconditioner: Preconditioner,
    tol: float,
    maxiter: int,
    ceiling: float = np.inf,
) -> Maximum:
    """Maximise in runs, each with a new preconditioner, and stop if estimates run off."""
    structure, done, longest = objective.structure, 0, POLICY.restart_iterations
    while True:
        length = longest
        if objective.layout.n_own:
            length = min(POLICY.first_joint_iterations + done, longest)
        run = maximise(
            objective, free, preconditioner, tol, min(length, maxiter - done), ceiling=ceiling
        )
        done += run.iterations
        cut_short = length <= run.iterations and length < longest
        if (run.converged and not cut_short) or done >= maxiter or run.value > ceiling:
            return replace(run, iterations=done)
        gain, free = run.value - objective.value(free), run.free
        slow = gain < POLICY.slow_gain and length == longest
        if not gain > POLICY.no_gain or (slow and Separation.at(structure, objective.rule, free)):
            return replace(run, iterations=done)
        preconditioner = replace(
            precondition(objective.in_full_precision(), free), held=preconditioner.held
        )
