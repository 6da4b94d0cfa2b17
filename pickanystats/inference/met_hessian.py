"""The Hessian under draws on the objects that each person met: Louis's (1982) identity again.

An object's parameters act on the answers only through the k = 1 + T coefficients of its utility
η_j = α_j + β_j·a, in which second derivatives have a closed form. The few other parameters take a
difference of the gradient each. met_objects.py has the other shapes.

    coefficients  J × k
    factors       n × k × SQ, which are (1, a) at a person's draws
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.coordinates import STEP
from pickanystats.integrate.integral import exponentiate
from pickanystats.integrate.met_nodes import MetNodes
from pickanystats.integrate.met_objects import Loadings, PersonGroup
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.structure import Structure
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters, difference_steps, zero_gradient
from pickanystats.model.prior import Prior
from pickanystats.parallel import BarOf

#: With more parameters than this beside the objects', the general form of the identity is faster.
MOST_DIFFERENCED = 30


def differenced_parameters(layout: Layout) -> Ints:
    """Return the positions in θ of the parameters that are not the objects'."""
    pairs = zip(layout.blocks, layout.positions, strict=True)
    others = [where.ravel() for block, where in pairs if block.rows != "object" or block.by_segment]
    return np.concatenate(others)


def met_hessian(objective: Objective, theta: Floats, bar_of: BarOf) -> tuple[Floats, Floats]:
    """Return minus the Hessian of the penalised objective, and each person's scores."""
    structure, others = objective.structure, differenced_parameters(objective.layout)
    own = np.setdiff1d(np.arange(len(theta)), others)
    hessian = np.zeros((len(theta), len(theta)))
    scores = np.zeros((structure.design.n_persons, len(theta)))
    with bar_of(len(others) + 1) as bar:
        hessian[np.ix_(own, own)], scores[:, own] = _of_objects(objective, theta, own)
        bar.update()
        if len(others):
            _, gradient, by_person = objective.evaluate(theta)
        for index, step in zip(others, difference_steps(theta)[others], strict=True):
            _, ahead, moved = objective.evaluate(_moved(theta, index, step))
            hessian[index] = hessian[:, index] = (ahead - gradient) / step
            scores[:, index] = (moved - by_person) / step
            bar.update()
    return -(hessian + hessian.T) / 2, scores


def _of_objects(objective: Objective, theta: Floats, own: Ints) -> tuple[Floats, Floats]:
    """Return the Hessian and the scores by the parameters at `own`, by the chain rule."""
    structure, layout = objective.structure, objective.layout
    base, _ = _coefficients(structure, parameters := layout.expand(theta))
    moved = [_moved(theta, index, STEP) for index in own]
    tables = [_coefficients(structure, layout.expand(each))[0] for each in moved]
    jacobian = (np.reshape(tables, (len(own), *base.shape)) - base) / STEP
    # Offsets to the intercepts, as residuals need them, leave every β alone.
    width = base.shape[1] if np.abs(jacobian[..., 1:]).max(initial=0) > 1e-6 else 1
    hessian, scores = _by_coefficients(objective, parameters, width)
    held = np.zeros(base.shape)
    held[:, :width] = (objective.weights @ scores).reshape(-1, width)

    def gradient_at(point: Floats) -> Floats:
        """Hold the gradient by the coefficients, so that only they and the penalty curve."""
        gradient = zero_gradient(values := layout.expand(point))
        _coefficients(structure, values)[1](held, gradient)
        structure.penalty(values, gradient)
        return layout.pull(point, values, gradient)[own]

    bent = (np.reshape([*map(gradient_at, moved)], (len(own),) * 2) - gradient_at(theta)) / STEP
    jacobian = jacobian[..., :width].reshape(len(own), len(hessian))
    return jacobian @ hessian @ jacobian.T + bent, scores @ jacobian.T


def _coefficients(
    structure: Structure, parameters: Parameters
) -> tuple[Floats, Callable[[Floats, Parameters], Floats]]:
    """Return α beside β, and their pullback. What all objects share cancels in the answers."""
    dim = structure.spec.dim
    predictor = structure.predictor(parameters, np.eye(1 + dim, dim, -1)[None])
    differences = np.eye(1 + dim)
    differences[0, 1:] = -1
    return predictor.eta[:, 0] @ differences, lambda by, gradient: predictor.pullback(
        by @ differences.T, gradient
    )


def _by_coefficients(
    objective: Objective, parameters: Parameters, width: int
) -> tuple[Floats, Floats]:
    """Return the Hessian and the scores by the first `width` coefficients of every object."""
    structure, weights = objective.structure, objective.weights
    # Single precision is too coarse for differences, but not for these sums.
    integral = structure.integral(replace(objective.rule, single_precision=True))
    assert isinstance(integral, MetNodes)
    count, prior = structure.design.n_objects, structure.population.prior(parameters)
    varying, coupled = np.zeros((2, count * width, count * width))
    scores = np.zeros((len(weights), count * width))
    loadings = Loadings(structure.terms, structure.population, parameters)
    for group, points, log_weights, eta in integral.draws(loadings):
        log_prob, pull = group.log_prob(eta, parameters)
        slopes = pull(np.ones(log_prob.shape), zero_gradient(parameters))
        posterior = log_prob + log_weights
        posterior /= exponentiate(posterior)[0][:, None]
        roots = np.sqrt(posterior).astype(eta.dtype)
        factors = _factors(prior, group, points, width) * roots[:, None]
        n, _, size, _ = slopes.shape
        terms = slopes.swapaxes(1, 2).reshape(n, size, 1, -1) * factors[:, None]
        terms = terms.reshape(n, size * width, -1)
        means = terms @ roots[:, :, None]
        terms -= means * roots[:, None]
        where = _positions(group.objects, width)
        scores[group.rows[:, None], where] = means[:, :, 0]
        _add_products(varying, terms, where, weights[group.rows])
        person = group.batch.answers.person
        terms = group.couplings(eta, parameters)[:, :, None] * factors[person, None]
        where = _positions(group.objects[person[:, None], group.positions], width)
        _add_products(coupled, terms.reshape(*where.shape, -1), where, weights[group.rows[person]])
    # A shift of all objects changes no answer, which gives each object's block with itself.
    blocks = coupled.reshape(count, width, count, width)
    np.einsum("jtju->jtu", blocks)[...] -= blocks.sum(axis=2)
    return varying + coupled, scores


def _factors(prior: Prior, group: PersonGroup, points: Floats, width: int) -> Floats:
    """Return (1, a) from (1, x), for a map of `width` − 1 dimensions."""
    dim, factors = width - 1, points[:, :, :width].copy()
    factors[:, :, 1:] = prior.spread[:, :dim, :dim] @ factors[:, :, 1:]
    factors[:, :, 1:] += prior.centres[:, :dim, None]
    if prior.means is not None:
        factors[:, :, 1:] += prior.means[group.rows, None, :dim, None]
    return factors.swapaxes(1, 2).reshape(len(factors), width, -1)


def _add_products(total: Floats, terms: Floats, where: Ints, weights: Floats) -> None:
    """Add each matrix of `terms` times its transpose, in the rows and columns at `where`."""
    products = terms @ terms.swapaxes(1, 2) * weights[:, None, None]
    cells = where[:, :, None] * len(total) + where[:, None]
    total += np.bincount(cells.ravel(), products.ravel(), total.size).reshape(total.shape)


def _positions(objects: Ints, width: int) -> Ints:
    return (objects[..., None] * width + np.arange(width)).reshape(len(objects), -1)


def _moved(theta: Floats, index: int, step: float) -> Floats:
    moved = theta.copy()
    moved[index] += step
    return moved
