"""Maximising under adaptive quadrature: the nodes move with the posteriors."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.maximise import Maximum, maximise, maximise_with_restarts
from pickanystats.optimize.placement import may_have_rings
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, from_probes


class MovingNodes:
    """The objective with the nodes adapted anew at every point. `rule` has those of the best one.

    Its gradient holds the nodes still, so it agrees with the values only where posteriors are
    nearly normal. In return one run of a search can go any distance.
    """

    def __init__(self, structure: Structure, plan: Plan, rule: Rule) -> None:
        self.structure, self.plan, self.rule = structure, plan, rule
        self._best = -np.inf

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the penalised log-likelihood, its gradient, and the persons' log-likelihoods."""
        parameters = self.structure.layout.expand(theta)
        try:
            rule = self.plan.rule(self.structure, parameters, self.rule, single_precision=True)
        except np.linalg.LinAlgError:  # A line search has gone where posteriors are not finite.
            return -np.inf, np.zeros(len(theta)), np.zeros(self.structure.design.n_persons)
        found = Objective(self.structure, rule).evaluate(theta)
        if found[0] > self._best:
            self._best, self.rule = found[0], rule
        return found


@dataclass(frozen=True)
class AdaptiveSearch:
    """Maximises with the nodes of an adaptive `plan`, which start where a given rule has them."""

    structure: Structure
    plan: Plan
    #: So many times the usual gradient is near enough, as on a subsample.
    looser: float = 1.0

    def approach(
        self, theta: Floats, preconditioner: Preconditioner, rule: Rule | None, maxiter: int
    ) -> tuple[Maximum, Rule]:
        """Come as near to a maximum as the rule's own error allows."""
        structure = self.structure
        if not self.plan.sampled or may_have_rings(structure):
            return self._in_short_runs(theta, preconditioner, rule, maxiter)
        if rule is None:
            rule = self.plan.rule(structure, structure.layout.expand(theta), single_precision=True)
        moving, done = MovingNodes(structure, self.plan, rule), 0
        tol, noise = (
            self.looser * POLICY.screening.coarse_tol,
            self.looser**2 * POLICY.adaptive.noise,
        )
        while True:
            top = maximise(
                moving,
                theta,
                preconditioner,
                tol,
                maxiter - done,
                noise=noise,
            )
            theta, done = top.theta, done + top.iterations
            if done >= maxiter or not min(top.remaining, top.gain) > POLICY.adaptive.stalled_gain:
                return replace(top, converged=done < maxiter, iterations=done), moving.rule
            fresh = from_probes(Objective(structure, moving.rule).in_double_precision(), theta)
            preconditioner = replace(fresh, held=preconditioner.held)

    def _in_short_runs(
        self, theta: Floats, preconditioner: Preconditioner, rule: Rule | None, maxiter: int
    ) -> tuple[Maximum, Rule]:
        """Hold the nodes still for a few steps at a time, which suits posteriors of any shape."""
        done, failures = 0, 0
        best: tuple[Maximum, Rule] | None = None
        while True:
            rule = self.plan.rule(self.structure, self.structure.layout.expand(theta), rule, True)
            objective = Objective(self.structure, rule)
            length = min(POLICY.adaptive.iterations, maxiter - done)
            run = maximise(objective, theta, preconditioner, POLICY.screening.coarse_tol, length)
            # A run can exploit the rule's error, so only the value under new nodes counts.
            value = run.value - run.gain
            if best is None or value > best[0].value:
                best, failures = (replace(run, theta=theta, value=value), rule), 0
            else:
                failures += 1
            theta, done = run.theta, done + run.iterations
            preconditioner = run.preconditioner
            settled = not run.gain > POLICY.maximising.slow_gain
            if settled or done >= maxiter:
                return replace(run, converged=settled, iterations=done), rule
            if failures >= POLICY.adaptive.most_failures:
                return replace(best[0], converged=True, iterations=done), best[1]

    def maximise(
        self,
        theta: Floats,
        preconditioner: Preconditioner,
        rule: Rule | None,
        tol: float,
        maxiter: int,
    ) -> tuple[Maximum, Rule]:
        """Return a maximum under nodes that are held still and yet suit it, and those nodes."""
        structure, done = self.structure, 0
        most = (
            POLICY.adaptive.still_gain
            + POLICY.adaptive.still_gain_per_person * structure.design.weights.sum()
        )
        last: tuple[Maximum, Rule] | None = None
        while True:
            rule = self.plan.rule(structure, structure.layout.expand(theta), rule)
            objective = self.plan.objective(structure, rule, tol)
            top = maximise_with_restarts(
                objective, theta, preconditioner, tol, maxiter - done, most
            )
            value, done = top.value - top.gain, done + top.iterations
            if top.gain <= most or done >= maxiter:
                return replace(top, iterations=done), rule
            if last and not value > last[0].value:
                return replace(last[0], iterations=done), last[1]
            last = replace(top, theta=theta, value=value, converged=False), rule
            theta, preconditioner = top.theta, top.preconditioner
