"""The Gaussian variational approximation of each person's posterior.

At its optimum, a person's answers act like a quadratic log-likelihood k + h′η − η′Λη/2, whose
gradient and Hessian are the true ones averaged over the approximation. Held fixed, these quadratics
make a linear mixed model, whose likelihood has a closed form. Renewing them is one Newton step for
each person. met_objects.py has the shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from pickanystats.arrays import Floats
from pickanystats.integrate.integral import exponentiate
from pickanystats.integrate.met_nodes import utilities
from pickanystats.integrate.met_objects import Loadings, PersonGroup
from pickanystats.model.parameters import Parameters, zero_gradient
from pickanystats.model.population import Population
from pickanystats.model.term import Term

#: Persons take one of so many sets of draws, so that their errors average out.
_SETS = 127


@dataclass(frozen=True)
class Quadratics:
    """For the persons of a group: k (n × S), h (n × S × m) and Λ (n × S × m × m)."""

    constant: Floats
    linear: Floats
    curvature: Floats

    @classmethod
    def fitted(
        cls,
        group: PersonGroup,
        loadings: Loadings,
        proposals: Floats,
        draws: int,
    ) -> "Quadratics":
        """Average the derivatives of the answers' log-probability over draws from `proposals`."""
        n, segments, size, _ = proposals.shape
        matrix, parameters = loadings.of(group), loadings.parameters
        moved = matrix[..., 1:] @ proposals
        moved[..., 0] += matrix[..., 0]
        standard = _antithetic(loadings.dim + len(parameters["objects"]), draws)
        eta = utilities(moved, standard[group.keys % _SETS, None, : 1 + size])
        log_prob, pull = group.log_prob(eta, parameters)
        slopes = pull(np.full(log_prob.shape, 1 / draws), zero_gradient(parameters)).sum(axis=3)
        curvature, mean = _mean_curvature(group, eta, parameters), moved[..., 0]
        linear = slopes + _times(curvature, mean)
        # The same draws average the quadratic, which leaves little of their error in k.
        squares = np.einsum("nsjq,nsjq->ns", curvature.astype(eta.dtype) @ eta, eta) / draws
        constant = log_prob.reshape(n, segments, -1).mean(axis=2) + squares / 2
        return cls(constant - (linear * mean).sum(axis=2), linear, curvature)

    def toward(self, other: "Quadratics", share: Floats) -> "Quadratics":
        """Go a `share` (n × S) of the way to other quadratics."""
        if (share == 1).all():
            return other
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Quadratics(*(old + (share.T * (new - old).T).T for old, new in pairs))


class NormalPosteriors:
    """The posteriors of x that some quadratics give: `means`, and `roots` R of covariances RR′."""

    def __init__(self, quadratics: Quadratics, matrix: Floats) -> None:
        intercepts, slopes = matrix[..., 0], matrix[..., 1:]
        self._dim = slopes.shape[3] - slopes.shape[2]
        self._bent = quadratics.curvature @ slopes
        precision = slopes.swapaxes(2, 3) @ self._bent
        np.einsum("nsdd->nsd", precision)[...] += 1
        self.roots = _inverse_roots(precision)
        self._at_zero = quadratics.linear - _times(quadratics.curvature, intercepts)
        scaled = _times(self.roots.swapaxes(2, 3), _times(slopes.swapaxes(2, 3), self._at_zero))
        self.means = _times(self.roots, scaled)
        self.log_likelihood = (
            quadratics.constant
            + ((quadratics.linear + self._at_zero) * intercepts).sum(axis=2) / 2
            + (scaled**2).sum(axis=2) / 2
            + np.log(np.einsum("nsdd->nsd", self.roots)).sum(axis=2)
        )

    @property
    def proposals(self) -> Floats:
        """The means beside the roots."""
        return np.concatenate([self.means[..., None], self.roots], axis=3)

    def by_matrix(self, weights: Floats) -> Floats:
        """Return `weights` times the derivative of `log_likelihood` by G's free entries."""
        dim, scaled = self._dim, self._bent @ self.roots
        slopes = self._at_zero - _times(self._bent, self.means)
        by_matrix = np.zeros((*slopes.shape, 1 + self.means.shape[2]))
        by_matrix[..., 0] = slopes
        by_matrix[..., 1 : 1 + dim] = slopes[..., None] * self.means[:, :, None, :dim]
        by_matrix[..., 1 : 1 + dim] -= scaled @ self.roots[:, :, :dim].swapaxes(2, 3)
        by_sd = slopes * self.means[..., dim:]
        by_sd -= np.einsum("nsjd,nsjd->nsj", scaled, self.roots[:, :, dim:])
        by_matrix[..., : 1 + dim] *= weights[:, :, None, None]
        np.einsum("nsjj->nsj", by_matrix[..., 1 + dim :])[...] = by_sd * weights[:, :, None]
        return by_matrix


@dataclass(eq=False)
class LinearMixedModel:
    """The marginal likelihood of fixed quadratics. Where they were fitted it is a lower bound."""

    terms: Sequence[Term]
    population: Population
    groups: list[PersonGroup]
    quadratics: list[Quadratics]

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        log_likelihood = np.empty(len(weights))
        loadings = Loadings(self.terms, self.population, parameters)
        for group, quadratics in zip(self.groups, self.quadratics, strict=True):
            posteriors = NormalPosteriors(quadratics, loadings.of(group))
            membership = posteriors.log_likelihood + loadings.log_weights(group)
            total, log_likelihood[group.rows] = exponentiate(membership)
            if gradient is not None:
                membership *= (weights[group.rows] / total)[:, None]
                loadings.add(group, posteriors.by_matrix(membership), membership)
        if gradient is not None:
            loadings.pullback(gradient)
        return log_likelihood


def _mean_curvature(group: PersonGroup, eta: Floats, parameters: Parameters) -> Floats:
    """Return Λ. Each of its rows sums to zero, as the answers only compare objects."""
    n, segments, size, draws = eta.shape
    couplings = group.couplings(eta, parameters)
    couplings = couplings.reshape(*couplings.shape[:2], segments, draws).swapaxes(1, 2)
    products = couplings @ couplings.swapaxes(2, 3).copy()
    block = group.batch.answers.person[:, None] * segments + np.arange(segments)
    rows = (block[:, :, None] * size + group.positions[:, None]) * size
    cells = rows[..., None] + group.positions[:, None, None]
    curvature = np.bincount(cells.ravel(), products.ravel(), n * segments * size**2)
    curvature = curvature.reshape(n, segments, size, size) / -draws
    np.einsum("nsjj->nsj", curvature)[...] -= curvature.sum(axis=3)
    return curvature


@lru_cache(maxsize=4)
def _antithetic(dim: int, draws: int) -> Floats:
    """Return sets of (1, u), set × (1 + dim) × draw. Each axis has mean 0 and variance 1."""
    half = np.random.default_rng(0).normal(size=(_SETS, dim, draws // 2))
    half /= np.sqrt((half**2).mean(axis=2, keepdims=True))
    return np.hstack([np.ones((_SETS, 1, draws)), np.dstack([half, -half])]).astype(np.float32)


def _inverse_roots(precision: Floats) -> Floats:
    """Return upper triangular roots of the inverses, in place. They are NaN where there is none."""
    # NumPy has no triangular inverse, and its general one takes several times as long.
    for matrix in precision.reshape(-1, *precision.shape[2:]):
        failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)[1]
        if failed or lapack.dtrtri(matrix.T, lower=1, overwrite_c=1)[1]:
            matrix[...] = np.nan
    return precision


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
