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
    """Where a maximisation ended, what it gained, and what it learnt of the curvature.

    A Newton step from there promises to gain the `remaining`.
    """

    theta: Floats
    value: float
    gain: float
    converged: bool
    iterations: int
    preconditioner: Preconditioner
    remaining: float = 0.0


class Differentiable(Protocol):
    """What a maximisation needs of an objective."""

    structure: Structure

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the value, its gradient, and the persons' log-likelihoods."""


def maximise(
    objective: Differentiable,
    start: Floats,
    preconditioner: Preconditioner,
    tol: float,
    maxiter: int,
    most_gain: float = np.inf,
    noise: float = 0.0,
) -> Maximum:
    """Maximise until no entry of the scaled gradient exceeds `tol`: about so many standard errors.

    Stop early past `most_gain`, or at a step that gains less than the `noise` of the values.
    """
    with np.errstate(all="ignore"):
        first, gradient, _ = objective.evaluate(start)
        scaled = preconditioner.scaled(gradient)
        if not np.isfinite(first + scaled.sum()):
            return Maximum(start, -np.inf, 0.0, False, 0, preconditioner)
        if np.abs(scaled).max(initial=0) <= tol:
            return Maximum(start, first, 0.0, True, 0, preconditioner)
        # L-BFGS-B's first step has length one, which these units make the Newton step.
        unit = float(np.linalg.norm(scaled))

        def loss(step: Floats) -> tuple[float, Floats]:
            if not step.any():
                return 0.0, -scaled / unit
            value, gradient, _ = objective.evaluate(start + preconditioner.step(unit * step))
            if not np.isfinite(value + gradient.sum()):
                return 1.0, np.zeros(len(step))
            return (first - value) / unit**2, -preconditioner.scaled(gradient) / unit

        def watch(intermediate_result: optimize.OptimizeResult) -> None:
            if -intermediate_result.fun * unit**2 > most_gain:
                raise StopIteration

        options = {
            "maxcor": POLICY.maximising.memory,
            "gtol": tol / unit,
            "ftol": noise / unit**2,
            "maxiter": maxiter,
            "maxfun": 3 * maxiter + 20,
        }
        if noise:
            options["maxls"] = POLICY.adaptive.noisy_trials
        found = optimize.minimize(
            loss, 0 * scaled, jac=True, method="L-BFGS-B", callback=watch, options=options
        )
    steepest, gain = np.abs(found.jac).max() * unit, -found.fun * unit**2
    remaining = float(found.jac @ found.jac) * unit**2 / 2
    arrived = steepest <= tol or remaining < POLICY.maximising.negligible_gain
    # A cusp in the distance leaves a gradient at the maximum, but no way up.
    stalled = found.nit < maxiter and objective.structure.spec.geometry.has_cusps
    return Maximum(
        start + preconditioner.step(unit * found.x),
        first + gain,
        gain,
        bool(arrived or stalled),
        found.nit,
        preconditioner.updated(found.hess_inv.sk, found.hess_inv.yk),
        remaining,
    )


def maximise_with_restarts(
    objective: Objective,
    theta: Floats,
    preconditioner: Preconditioner,
    tol: float,
    maxiter: int,
    most_gain: float = np.inf,
) -> Maximum:
    """Maximise in runs, each with a new preconditioner, and stop if estimates run off."""
    structure, longest = objective.structure, POLICY.maximising.restart_iterations
    # In single precision, noise alone would give every run some gain.
    noisy, done, gain = objective.rule.single_precision, 0, 0.0
    least_gain = POLICY.maximising.slow_gain if noisy else POLICY.maximising.no_gain
    while True:
        length = longest
        if objective.layout.n_own:
            length = min(POLICY.maximising.first_joint_iterations + done, longest)
        most = min(length, maxiter - done)
        run = maximise(objective, theta, preconditioner, tol, most, most_gain - gain)
        theta, done, gain = run.theta, done + run.iterations, gain + run.gain
        cut_short = length <= run.iterations and length < longest
        slow = run.gain < POLICY.maximising.slow_gain and length == longest
        if (
            (run.converged and not cut_short)
            or done >= maxiter
            or gain > most_gain
            or not run.gain > least_gain
            or (slow and Separation.at(structure, objective.rule, theta))
        ):
            return replace(run, gain=gain, iterations=done)
        preconditioner = precondition(objective.in_double_precision(), theta, preconditioner.held)
