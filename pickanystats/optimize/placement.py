"""Moving a rule's nodes onto each person's posterior.

n persons, S segments, and D latent dimensions, in units of the prior:

    centres  n × S × D
    factors  n × S × D × D
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.integrate.draws import rotations
from pickanystats.integrate.laplace import Laplace
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.policy import POLICY


def about_means(
    structure: Structure, parameters: Parameters, rule: Rule, last: Rule | None
) -> Rule:
    """Match the nodes to each posterior's mean and covariance, starting from `last`."""
    centres, factors = _moments(structure, parameters, rule, last, POLICY.adaptive.most_adaptations)
    return replace(rule, centres=centres, factors=factors)


def about_modes(
    structure: Structure, parameters: Parameters, rule: Rule, last: Rule | None
) -> Rule:
    """Put the draws about each posterior's Laplace approximation, starting from `last`."""
    tol = POLICY.adaptive.settled_move if rule.single_precision else POLICY.sampling.mode_tol
    start = _placement(structure, last)[0]
    laplace = Laplace.of(
        structure, parameters, start, tol, POLICY.adaptive.most_adaptations, rule.single_precision
    )
    centres, factors = laplace.modes, laplace.factors
    counts = structure.design.answers.counts_without_covariates
    rotated = rotations(counts, structure.n_latent)[:, None]
    if may_have_rings(structure):
        means, roots = _moments(structure, parameters, rule, None, POLICY.sampling.ring_adaptations)
        matched = replace(rule, centres=means, factors=roots @ rotated, single_precision=True)
        ratios = np.linalg.norm(np.linalg.solve(factors, roots), ord=2, axis=(2, 3)) ** 2
        wide = ratios > POLICY.sampling.ring_variance_ratio
        wide &= (
            _effective_share(structure, parameters, matched) > POLICY.sampling.least_effective_share
        )
        centres = np.where(wide[..., None], means, centres)
        factors = np.where(wide[..., None, None], roots, factors)
    return replace(rule, centres=centres, factors=factors @ rotated)


def may_have_rings(structure: Structure) -> bool:
    """Whether posteriors may be far from log-concave, in few enough dimensions to find out."""
    return not structure.is_linear and structure.n_latent <= POLICY.sampling.most_ring_dimensions


def _placement(structure: Structure, rule: Rule | None) -> tuple[Floats, Floats]:
    """Return the rule's centres and factors, or else those of the prior."""
    if rule is not None and rule.centres is not None and rule.factors is not None:
        return rule.centres, rule.factors
    shape = (structure.design.n_persons, structure.spec.segments, structure.n_latent)
    return np.zeros(shape), np.broadcast_to(np.eye(shape[2]), (*shape, shape[2]))


def _moments(
    structure: Structure, parameters: Parameters, rule: Rule, last: Rule | None, maxiter: int
) -> tuple[Floats, Floats]:
    """Return the posteriors' means and roots of their covariances, by moving the nodes to them."""
    centres, factors = _placement(structure, last)
    for _ in range(maxiter):
        moved_rule = replace(rule, centres=centres, factors=factors, single_precision=True)
        posterior = Posterior.of(structure.integral(moved_rule), parameters)
        move = posterior.means - centres
        spread = (
            posterior.covariances
            + POLICY.adaptive.kept_covariance * factors @ factors.swapaxes(2, 3)
        )
        spread += POLICY.adaptive.move_covariance * move[..., None] * move[..., None, :]
        wider: Any = np.linalg.cholesky(spread)
        moved = np.abs(np.linalg.solve(factors, move[..., None])).max(axis=(2, 3))
        rescaled = np.abs(np.log(np.einsum("...tt->...t", wider / (factors + 1e-300)))).max(axis=2)
        unsettled = (moved > POLICY.adaptive.settled_move) | (
            rescaled > POLICY.adaptive.settled_log_scale
        )
        centres, factors = posterior.means, wider
        if not (unsettled & (posterior.membership > 1e-6)).any():
            break
    return centres, factors


def _effective_share(structure: Structure, parameters: Parameters, rule: Rule) -> Floats:
    """Return the effective sample size over the number of draws, person × segment."""
    size, blocks = len(rule.nodes), structure.integral(rule).blocks(parameters)
    weights = (special.softmax(b.log_joint.reshape(len(b.log_joint), -1, size), 2) for b in blocks)
    return np.concatenate([1 / (size * (each**2).sum(axis=2)) for each in weights])
