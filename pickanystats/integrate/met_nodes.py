"""Importance sampling over the map and the objects that a person met (shapes: met_objects.py).

A person's *proposal* (S × d × (1 + d)) holds a centre and an upper triangular root for each
segment. Their draws are x = proposal @ (1, u), for standard normal u.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.integrate.draws import leading_rotations, person_keys
from pickanystats.integrate.integral import BLOCK, Integrand, exponentiate
from pickanystats.integrate.met_objects import Loadings, PersonGroup, met_first
from pickanystats.integrate.rules import Rule
from pickanystats.model.answers import Answers
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import Population
from pickanystats.model.term import Term


@dataclass(frozen=True)
class MetRule(Rule):
    """Draws that follow each person's posterior on the objects that they `met`, and else the prior.

    It stands for a rule with `centres` and `factors`, which would grow with all the objects.
    Each person's draws are rotated in the way that their number in `keys` picks.
    """

    proposals: Sequence[Floats] = field(kw_only=True)
    met: sparse.csr_array = field(kw_only=True)
    keys: Ints = field(kw_only=True)

    @classmethod
    def of(cls, rule: Rule, answers: Answers, proposals: Sequence[Floats]) -> "MetRule":
        """Move a rule's draws for each person who gave these answers."""
        return cls(
            rule.nodes,
            rule.log_weights,
            single_precision=rule.single_precision,
            proposals=proposals,
            met=answers.meetings(),
            keys=person_keys(answers.counts_without_covariates),
        )

    @property
    def adaptive(self) -> bool:
        """Whether each person has nodes of their own."""
        return True

    def take(self, rows: slice | Ints) -> "MetRule":
        """Keep some persons."""
        proposals = [self.proposals[row] for row in np.arange(len(self.keys))[rows]]
        return replace(self, proposals=proposals, met=self.met[rows], keys=self.keys[rows])

    def reordered(self, segments: Ints) -> "MetRule":
        """Put the segments in another order."""
        return replace(self, proposals=[each[segments] for each in self.proposals])

    def placed(self) -> tuple[Floats, Floats]:
        """Return nodes (n × S × Q × D) and log weights (n × S × Q)."""
        return self.expanded().placed()

    def expanded(self) -> Rule:
        """Return the same rule, with centres and factors on all the latent dimensions."""
        (n, count), size = self.met.shape, self.nodes.shape[1]
        stacked = self.stacked(np.arange(n), size)
        stacked[..., 1:] = stacked[..., 1:] @ leading_rotations(self.keys, size, size)[:, None]
        dim = size - count
        axes = np.hstack([np.tile(np.arange(dim), (n, 1)), dim + met_first(self.met)])
        moved = stacked[np.arange(n)[:, None], :, axes.argsort(axis=1)].swapaxes(1, 2)
        centres, factors = moved[..., 0], np.ascontiguousarray(moved[..., 1:])
        return Rule(self.nodes, self.log_weights, centres, factors, self.single_precision)

    def stacked(self, rows: Ints, size: int) -> Floats:
        """Return some persons' proposals, filled up with the prior to `size` dimensions."""
        stacked = np.tile(np.eye(size, 1 + size, 1), (len(rows), len(self.proposals[0]), 1, 1))
        for whole, row in zip(stacked, rows, strict=True):
            own = self.proposals[row]
            whole[:, : own.shape[1], : own.shape[2]] = own
        return stacked


@dataclass(eq=False)
class MetNodes:
    """Evaluates each person's answers at their draws, in as many dimensions as concern them."""

    terms: Sequence[Term]
    population: Population
    layout: Layout
    groups: list[PersonGroup]
    rule: MetRule

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        log_likelihood = np.empty(len(weights))
        loadings = Loadings(self.terms, self.population, parameters)
        for group, points, log_weights, eta in self.draws(loadings):
            posterior, pull = group.log_prob(eta, parameters)
            posterior += log_weights
            total, log_likelihood[group.rows] = exponentiate(posterior)
            if gradient is not None:
                posterior *= (weights[group.rows] / total)[:, None]
                by_matrix = pull(posterior, gradient) @ points.swapaxes(2, 3)
                loadings.add(group, by_matrix, posterior.reshape(*eta.shape[:2], -1).sum(axis=2))
        if gradient is not None:
            loadings.pullback(gradient)
        return log_likelihood

    def blocks(self, parameters: Parameters) -> Iterator[Integrand]:
        """Yield the terms of the sum, from which the posteriors follow."""
        rule, segments = self.rule, self.population.spec.segments
        log_joint: Floats = np.empty((len(rule.keys), segments * len(rule.nodes)), self._precision)
        loadings = Loadings(self.terms, self.population, parameters)
        for group, _, log_weights, eta in self.draws(loadings):
            log_joint[group.rows] = group.log_prob(eta, parameters)[0] + log_weights
        size = max(1, 8 * BLOCK // (segments * rule.nodes.size))
        for start in range(0, len(log_joint), size):
            placed = rule.take(rows := slice(start, start + size)).expanded()
            assert placed.centres is not None and placed.factors is not None
            standard = rule.nodes @ placed.factors.swapaxes(2, 3)
            standard += placed.centres[:, :, None]
            local = self.layout.for_persons(parameters, rows)
            points = self.population.place(local, standard, np.zeros(standard.shape[:3])).points
            yield Integrand(rows, log_joint[rows].astype(float), points, standard)

    def draws(self, loadings: Loadings) -> Iterator[tuple[PersonGroup, Floats, Floats, Floats]]:
        """Yield each group with its (1, x), their log weights (n × SQ), and η at them."""
        rule, precision = self.rule, self._precision
        nodes: Floats = np.ascontiguousarray(rule.nodes.T, precision)
        for group, proposals in zip(self.groups, self._proposals, strict=True):
            n, segments, size, _ = proposals.shape
            rotations = leading_rotations(rule.keys[group.rows], size, len(nodes))
            standard = (rotations.reshape(n * size, -1).astype(precision) @ nodes).reshape(
                n, 1, size, -1
            )
            points = np.empty((n, segments, 1 + size, len(rule.nodes)), precision)
            points[:, :, 0], drawn = 1, points[:, :, 1:]
            np.matmul(proposals[..., 1:], standard, out=drawn)
            drawn += proposals[..., :1]
            log_weights = rule.log_weights + (_squares(standard) - _squares(drawn)) / 2
            volume = np.log(np.einsum("nsdd->nsd", proposals[..., 1:])).sum(axis=2)
            log_weights += (volume + loadings.log_weights(group))[:, :, None]
            eta = utilities(loadings.of(group), points)
            yield group, points, log_weights.reshape(n, -1), eta

    @property
    def _precision(self) -> type:
        return np.float32 if self.rule.single_precision else np.float64

    @cached_property
    def _proposals(self) -> list[Floats]:
        dim = self.population.spec.dim
        stacked = (
            self.rule.stacked(each.rows, dim + each.objects.shape[1]) for each in self.groups
        )
        return [each.astype(self._precision, copy=False) for each in stacked]


def utilities(matrix: Floats, points: Floats) -> Floats:
    """Return ``matrix @ points``, laid out in memory as the families read it."""
    n, segments, size, _ = matrix.shape
    eta = np.moveaxis(np.empty((size, n, segments, points.shape[3]), points.dtype), 0, 2)
    return np.matmul(matrix.astype(points.dtype, copy=False), points, out=eta)


def _squares(points: Floats) -> Floats:
    return np.einsum("nsdq,nsdq->nsq", points, points)
