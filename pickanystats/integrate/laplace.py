"""Laplace's approximation: the mode of each person's posterior, and the curvature there."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.person_nodes import PersonNodes
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters, zero_gradient

#: The gradient is differenced over so many prior standard deviations: more in single precision.
_STEP, _SINGLE_PRECISION_STEP = 1e-4, 1e-2
#: A posterior that is flatter than its prior, or curves upward, gets at least this precision.
_LEAST_PRECISION = 0.5


@dataclass(frozen=True)
class Laplace:
    """`modes` (n × S × T) and roots F of the covariances FF′ (n × S × T × T).

    Both are in the units of the person's own prior in each segment.
    """

    modes: Floats
    factors: Floats

    @classmethod
    def of(
        cls,
        structure: Structure,
        parameters: Parameters,
        start: Floats,
        tol: float,
        maxiter: int,
        single_precision: bool = False,
    ) -> "Laplace":
        """Take Newton steps for all persons, until none exceeds `tol` standard deviations."""
        point, step = start, np.zeros(start.shape)
        best = np.full(start.shape[:2], -np.inf)
        factors: Floats = np.broadcast_to(np.eye(start.shape[2]), (*start.shape, start.shape[2]))
        for _ in range(maxiter):
            value, gradient, precision = _log_posterior(
                structure, parameters, point + step, single_precision
            )
            root = _inverse_root(precision)
            scaled = np.einsum("nst,nstu->nsu", gradient, root)
            newton = np.einsum("nstu,nsu->nst", root, scaled)
            # Whoever has gone downhill stays where they were, and tries a part of the step.
            better = value >= best - 1e-9
            best = np.where(better, value, best)
            point = np.where(better[..., None], point + step, point)
            step = np.where(better[..., None], newton, step / 3)
            factors = np.where(better[..., None, None], root, factors)
            lengths = np.where(better, (scaled**2).sum(axis=2), 0.0)
            if not better.all():
                back = np.linalg.solve(factors[~better], 3 * step[~better][..., None])
                lengths[~better] = (back**2).sum(axis=(1, 2))
            if not lengths.max() > tol**2:
                return cls(point + step, factors)
        return cls(point, factors)


def _log_posterior(
    structure: Structure, parameters: Parameters, point: Floats, single_precision: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the log of prior × likelihood, its gradient, and minus its Hessian."""
    identity = np.eye(point.shape[2])
    step = (
        _SINGLE_PRECISION_STEP
        if single_precision and structure.family.takes_single_precision
        else _STEP
    )
    nodes = step * np.vstack([np.zeros(len(identity)), identity])
    factors = np.broadcast_to(identity, (*point.shape, len(identity)))
    log_prob, gradients = _gradients(
        structure, parameters, Rule(nodes, np.zeros(len(nodes)), point, factors, single_precision)
    )
    gradients = np.nan_to_num(gradients, posinf=0.0, neginf=0.0)
    curvature = (gradients[:, :, :1] - gradients[:, :, 1:]) / step
    return (
        log_prob[:, :, 0] - (point**2).sum(axis=2) / 2,
        gradients[:, :, 0] - point,
        identity + (curvature + curvature.swapaxes(2, 3)) / 2,
    )


def _gradients(structure: Structure, parameters: Parameters, rule: Rule) -> tuple[Floats, Floats]:
    """Return the answers' log-probability at each node (n × S × Q), and its gradient there."""
    integral, log_probs, gradients = structure.integral(rule), [], []
    assert isinstance(integral, PersonNodes)
    for rows, batch in integral.chunks:
        nodes, predictor = integral.place(parameters, rows, batch, rule)
        log_prob, pull = integral.family.person_log_prob(predictor, batch, rule.single_precision)
        by_points = pull(np.ones(log_prob.shape), zero_gradient(predictor.parameters))
        log_probs.append(log_prob.reshape(nodes.standard.shape[:3]))
        by_latent = by_points[..., : structure.n_latent]
        gradients.append(by_latent.reshape(nodes.standard.shape) @ nodes.prior.spread)
    return np.concatenate(log_probs), np.concatenate(gradients)


def _inverse_root(precision: Floats) -> Floats:
    """Return a root of the inverse, after raising every eigenvalue to `_LEAST_PRECISION`."""
    try:
        # This fails unless nothing needs raising, and is many times faster than eigenvalues.
        np.linalg.cholesky(precision - _LEAST_PRECISION * np.eye(precision.shape[2]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(precision)
        least = np.maximum(_LEAST_PRECISION, 1e-12 * values[..., -1:])
        precision = vectors * np.maximum(values, least)[..., None, :] @ vectors.swapaxes(2, 3)
    return np.linalg.inv(np.linalg.cholesky(precision)).swapaxes(2, 3)
