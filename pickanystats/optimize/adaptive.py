"""Nodes that follow each person's posterior, and climbing while they follow."""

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
from pickanystats.optimize.preconditioner import Preconditioner

_MOST_MOVES = 15
#: Posteriors leave their nodes behind as the fit moves, so a leg is short and ends early.
_LEG, _LEG_TOL = 15, 0.05
#: A leg that gains less than this has left the nodes in place.
_SETTLED = 0.02


def adapt(structure: Structure, parameters: Parameters, rule: Rule, last: Rule | None) -> Rule:
    """Match each person's nodes to their posterior's mean and covariance, by iteration.

    They start where those of `last` are, or else on the prior.
    """
    shape = (structure.design.n_persons, structure.spec.segments, structure.spec.dim)
    centres: Floats = np.zeros(shape)
    factors: Floats = np.broadcast_to(np.eye(shape[2]), (*shape, shape[2]))
    if last is not None and last.centres is not None and last.factors is not None:
        centres, factors = last.centres, last.factors
    for _ in range(_MOST_MOVES):
        rough = replace(rule, centres=centres, factors=factors, rough=True)
        posterior = Posterior.of(structure.integral(rough), parameters)
        move = posterior.means - centres
        # Nodes that miss a posterior see no spread in it. So keep some of the old spread,
        # and widen along the way that the mean moved.
        spread = posterior.covariances + 0.12 * factors @ factors.swapaxes(2, 3)
        wider: Any = np.linalg.cholesky(spread + 0.25 * move[..., None] * move[..., None, :])
        moved = np.abs(np.linalg.solve(factors, move[..., None])).max(axis=(2, 3))
        rescaled = np.abs(np.log(np.einsum("...tt->...t", wider / (factors + 1e-300))))
        unsettled = (moved > 0.5) | (rescaled.max(axis=2) > 0.25)
        centres, factors = posterior.means, wider
        if not (unsettled & (posterior.membership > 1e-6)).any():
            break
    return replace(rule, centres=centres, factors=factors)


def maximise_adaptively(
    structure: Structure, rule: Rule, free: Floats, preconditioner: Preconditioner, maxiter: int
) -> tuple[Maximum, Rule]:
    """Climb in short legs, moving the nodes between them, until they need no more moving."""
    done = 0
    while True:
        objective = Objective(structure, rule)
        before = objective.value(free)
        leg = maximise(objective, free, preconditioner, _LEG_TOL, _LEG)
        free, done = leg.free, done + leg.iterations
        settled = not leg.value - before > _SETTLED
        if settled or done >= maxiter:
            return replace(leg, iterations=done, converged=settled), rule
        rule = adapt(structure, structure.layout.expand(free), rule, rule)
