"""Adaptive quadrature: nodes on each person's posterior, and maximising while they move."""

from dataclasses import replace
from typing import Any

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.maximise import Maximum, maximise
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner


def adapt(structure: Structure, parameters: Parameters, rule: Rule, last: Rule | None) -> Rule:
    """Match each person's nodes to their posterior's mean and covariance, by iteration.

    They start where those of `last` are, or else on the prior.
    """
    shape = (structure.design.n_persons, structure.spec.segments, structure.n_latent)
    centres: Floats = np.zeros(shape)
    factors: Floats = np.broadcast_to(np.eye(shape[2]), (*shape, shape[2]))
    if last is not None and last.centres is not None and last.factors is not None:
        centres, factors = last.centres, last.factors
    for _ in range(POLICY.most_adaptations):
        rough = replace(rule, centres=centres, factors=factors, rough=True)
        posterior = Posterior.of(structure.integral(rough), parameters)
        move = posterior.means - centres
        spread = posterior.covariances + POLICY.kept_covariance * factors @ factors.swapaxes(2, 3)
        spread += POLICY.move_covariance * move[..., None] * move[..., None, :]
        wider: Any = np.linalg.cholesky(spread)
        moved = np.abs(np.linalg.solve(factors, move[..., None])).max(axis=(2, 3))
        rescaled = np.abs(np.log(np.einsum("...tt->...t", wider / (factors + 1e-300))))
        unsettled = (moved > POLICY.settled_move) | (
            rescaled.max(axis=2) > POLICY.settled_log_scale
        )
        centres, factors = posterior.means, wider
        if not (unsettled & (posterior.membership > 1e-6)).any():
            break
    return replace(rule, centres=centres, factors=factors)


def maximise_adaptively(
    structure: Structure, rule: Rule, free: Floats, preconditioner: Preconditioner, maxiter: int
) -> tuple[Maximum, Rule]:
    """Maximise in short runs, moving the nodes between them, until they need no more moving."""
    done = 0
    while True:
        objective = Objective(structure, rule)
        before = objective.value(free)
        run = maximise(
            objective, free, preconditioner, POLICY.adaptive_tol, POLICY.adaptive_iterations
        )
        free, done = run.free, done + run.iterations
        settled = not run.value - before > POLICY.adaptive_gain
        if settled or done >= maxiter:
            return replace(run, iterations=done, converged=settled), rule
        rule = adapt(structure, structure.layout.expand(free), rule, rule)
