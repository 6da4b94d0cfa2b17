"""The log-likelihood's Hessian by Louis's (1982) identity.

A person's Hessian is the posterior mean of their complete-data Hessian, plus the posterior
covariance of their complete-data score. That covariance is a mean square less a squared mean, so
every sum can be taken over sections of the persons, or of the nodes.

n persons, L coordinates that they share, K of each person, and Q nodes in all segments:

    posterior  n × Q
    scores     n × (L + K)
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.inference.complete import CompleteData, Evaluation, Expected, Section
from pickanystats.inference.coordinates import Coordinates, Curvature
from pickanystats.inference.jacobian import LayoutJacobian
from pickanystats.inference.missing import NEGLIGIBLE, certain_scores, object_scores
from pickanystats.integrate.objective import Objective
from pickanystats.model.parameters import Parameters, zero_gradient
from pickanystats.parallel import BarOf


def louis(objective: Objective, theta: Floats, bar_of: BarOf) -> tuple[Curvature, Parameters]:
    """Return the Hessian were the layout linear, and the gradient by the parameters."""
    structure, rule = objective.structure, objective.rule
    coordinates = Coordinates(LayoutJacobian(objective.layout, theta))
    n, size, k = objective.layout.n_persons, coordinates.size, len(coordinates.persons)
    total = Curvature(
        np.zeros((size, size)), np.zeros((n, k, size)), np.zeros((n, k, k)), np.zeros((n, size + k))
    )
    gradient = zero_gradient(coordinates.parameters)
    answered = list(Section.all_of(structure, rule, any_pick=False))
    declined = list(Section.all_of(structure, rule, True)) if structure.spec.truncated else []
    moves = len(coordinates.objects) + len(coordinates.common) + k
    varies = len(rule.nodes) * structure.spec.segments > 1
    steps = sum(moves + varies * len(section.chunks) for section in answered + declined)
    with bar_of(steps) as bar:
        log_likelihood = None
        if len(answered[0].rule.nodes) < len(rule.nodes):
            log_likelihood = objective.integral.evaluate(
                coordinates.parameters, objective.weights, None
            )
        for section in answered:
            section = replace(section, log_likelihood=log_likelihood)
            _add(section, coordinates, objective.weights, total, gradient, bar.update)
        if varies:
            _add_squares(total, -objective.weights)
        if declined:
            # The condition is −log(1 − P), with P the likelihood of declining everything.
            log_any = structure.integral(rule, True).evaluate(
                coordinates.parameters, objective.weights, None
            )
            odds = np.expm1(-log_any * (np.diff(structure.design.answers.counts.indptr) > 0))
            part = replace(total, scores=np.zeros(total.scores.shape))
            for section in declined:
                _add(section, coordinates, objective.weights * odds, part, gradient, bar.update)
            _add_squares(part, objective.weights * odds * (odds + (not varies)))
            total.scores[...] += odds[:, None] * part.scores
    return coordinates.chained(total), gradient


def _add(
    section: Section,
    coordinates: Coordinates,
    weights: Floats,
    total: Curvature,
    gradient: Parameters,
    advance: Callable[[], None],
) -> None:
    """Add a section's weighted Hessian and gradient, and its part of the persons' scores."""
    layout, weights = coordinates.layout, weights[section.rows]
    base = Evaluation(section, layout.for_persons(coordinates.parameters, section.rows))
    data = CompleteData(base, Expected.of(base, weights, NEGLIGIBLE), coordinates, advance)
    data.add_curvature(total)
    for name, derivative in layout.for_persons(gradient, section.rows).items():
        derivative += data.gradient[name]

    if base.log_prob.shape[1] > 1:
        _add_moments(data, total, advance)
        return
    scores = [certain_scores(data), data.scores(slice(None))[:, :, 0]]
    total.scores[section.rows] = np.hstack(scores)


def _add_moments(data: CompleteData, total: Curvature, advance: Callable[[], None]) -> None:
    """Add each person's posterior mean of the score, and the weighted sum of its mean squares."""
    section, common = data.section, len(data.common)
    wide, of_objects = len(total.corner) - common, object_scores(data) if data.objects else None
    border, blocks, scores = (x[section.rows] for x in (total.border, total.blocks, total.scores))
    for chunk in section.chunks:
        posterior, others = data.base.posterior(chunk), data.scores(chunk)
        weight = data.expected.weights[chunk]
        factors = np.empty((len(others), 1 + others.shape[1], others.shape[2]))
        factors[:, 0] = posterior
        np.multiply(others, posterior[:, None], out=factors[:, 1:])
        squares = factors[:, 1:] @ others.swapaxes(1, 2) * weight[:, None, None]
        scores[chunk, wide:] += (others @ posterior[:, :, None])[:, :, 0]
        total.corner[wide:, wide:] += squares[:, :common, :common].sum(axis=0)
        border[chunk, :, wide:] += squares[:, common:, :common]
        blocks[chunk] += squares[:, common:, common:]
        if of_objects:
            sums = of_objects.add(chunk, posterior, factors)
            scores[chunk, :wide] += sums[:, 0]
            across = np.tensordot(weight, sums[:, 1 : 1 + common], 1)
            total.corner[wide:, :wide] += across
            total.corner[:wide, wide:] += across.T
            border[chunk, :, :wide] += sums[:, 1 + common :] * weight[:, None, None]
        advance()
    if of_objects:
        total.corner[:wide, :wide] += of_objects.squares()


def _add_squares(total: Curvature, weights: Floats) -> None:
    """Add the weighted outer product of each person's score."""
    shared, own = np.hsplit(total.scores, [len(total.corner)])
    total.corner[...] += shared.T * weights @ shared
    total.border[...] += (own * weights[:, None])[:, :, None] * shared[:, None]
    total.blocks[...] += (own * weights[:, None])[:, :, None] * own[:, None]
