"""Maximising under adaptive quadrature, where the nodes move with the posteriors."""

from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.maximise import Maximum, maximise, maximise_with_restarts
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner


class AdaptiveObjective:
    """The objective with the nodes adapted anew at every point. `rule` has those of the best one.

    Its gradient holds the nodes still, so it agrees with the values only as far as the rule is
    exact. In return a search can go any distance, and keep what it has learnt of the curvature.
    """

    def __init__(self, structure: Structure, plan: Plan, rule: Rule | None) -> None:
        self.structure, self.plan, self.rule = structure, plan, rule
        self._best = -np.inf

    def evaluate(self, free: Floats) -> tuple[float, Floats, Floats]:
        """Return the penalised log-likelihood, its gradient, and the persons' log-likelihoods."""
        parameters = self.structure.layout.expand(free)
        try:
            rule = self.plan.rule(self.structure, parameters, self.rule, rough=True)
        except np.linalg.LinAlgError:  # A line search has gone where posteriors are not finite.
            return -np.inf, np.zeros(len(free)), np.zeros(self.structure.design.n_persons)
        found = Objective(self.structure, rule).evaluate(free)
        if found[0] > self._best:
            self._best, self.rule = found[0], rule
        return found


def approach(
    objective: AdaptiveObjective, free: Floats, preconditioner: Preconditioner, maxiter: int
) -> Maximum:
    """Come as near to a maximum as the rule's own error allows."""
    top = maximise(
        objective, free, preconditioner, POLICY.adaptive_tol, maxiter, POLICY.adaptive_gain
    )
    return replace(top, converged=top.iterations < maxiter and top.value > -np.inf)


def maximise_adaptively(
    moving: AdaptiveObjective,
    free: Floats,
    preconditioner: Preconditioner,
    tol: float,
    maxiter: int,
) -> tuple[Maximum, Rule]:
    """Return a maximum under nodes that are held still and yet suit it, and those nodes."""
    structure, done = moving.structure, 0
    gain = POLICY.still_gain + POLICY.still_gain_per_person * structure.design.weights.sum()
    reached: tuple[Maximum, Rule] | None = None
    while True:
        rule = moving.plan.rule(structure, structure.layout.expand(free), moving.rule)
        still = Objective(structure, rule)
        value = still.value(free)
        if reached and not value > reached[0].value + POLICY.confirmed_share * gain:
            return replace(reached[0], iterations=done), reached[1]
        reached = Maximum(free, value, False, done), rule
        if done >= maxiter:
            return reached
        top = maximise_with_restarts(still, free, preconditioner, tol, maxiter - done, value + gain)
        done += top.iterations
        if top.value <= value + gain or done >= maxiter:
            return replace(top, iterations=done), rule
        nearer = approach(moving, top.free, preconditioner, maxiter - done)
        free, done = nearer.free, done + nearer.iterations
