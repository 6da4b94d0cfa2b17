"""Nodes that all persons share, so that an evaluation is two matrix products and an exponential.

n persons, S segments of Q nodes, C cells (distinct answers, or the terms of those), and F features:

    features    n × F
    reduction   F × C
    log_prob    C × SQ
    reduced     F × SQ
    log_joint   n × SQ
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats
from pickanystats.families.family import Family
from pickanystats.integrate.integral import BLOCK, Integrand, complement, exponentiate
from pickanystats.integrate.reweighting import Reweighting, node_terms
from pickanystats.integrate.rules import Rule
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import Population
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.prior import Nodes
from pickanystats.model.term import Term

#: Below this share of non-zeros, a sparse product beats a dense one.
_SPARSE_BELOW = 0.06
#: Tables are built in parts of about so many numbers, and no fewer nodes than this. Larger arrays
#: leave the processor's cache, and the system maps their memory anew for each evaluation.
_PART, _FEWEST_NODES = 300_000, 32


def node_parts(nodes: int, rows: int) -> list[slice]:
    """Divide the nodes of a table with so many `rows` into parts of about equal size."""
    count = max(min(nodes * rows // _PART, nodes // _FEWEST_NODES), 1)
    return [slice(k * nodes // count, (k + 1) * nodes // count) for k in range(count)]


class Incidence:
    """The answers' counts as `features @ reduction`, with a first feature that is always 1.

    Where everyone answered a question equally often, one of its answers follows from the
    others and needs no feature. Where that holds for every question, the answers are `complete`.
    """

    def __init__(self, answers: Answers, family: Family) -> None:
        self.answers = answers
        counts, distinct = answers.counts, np.arange(len(answers.value))
        self.cells = family.cells(answers, distinct, 0 * distinct, 1)
        if self.cells.terms is not None:
            counts = counts @ self.cells.terms
        (n, width), self.entries = counts.shape, counts.nnz
        everything = np.arange(width)
        self.dense = counts.nnz >= _SPARSE_BELOW * n * width
        self.complete = False
        if not self.dense:
            # What most persons have once goes into the first feature, which leaves fewer entries.
            usual, ones = sparse.csr_array([(counts == 1).sum(axis=0) > n / 2]), np.ones((n, 1))
            rest = counts - sparse.csr_array(ones) @ usual
            self.features = sparse.hstack([ones, rest], format="csr")
            self.reduction = sparse.vstack([usual, sparse.eye_array(width)], "csr", np.float32)
        else:
            question = answers.question if self.cells.terms is None else everything
            first = np.unique(question, return_index=True)[1]
            table = counts.toarray()
            asked = table @ sparse.csr_array((np.ones(width), (everything, question)))
            implied = (asked == asked[0]).all(axis=0)
            self.complete = bool(implied.all())
            kept = np.setdiff1d(everything, first[implied])
            self.features = np.ones((n, len(kept) + 1))
            self.features[:, 1:] = table[:, kept]
            relative = np.flatnonzero(implied[question[kept]])
            rows = [np.zeros(implied.sum(), int), 1 + np.arange(len(kept)), 1 + relative]
            columns = [first[implied], kept, first[question[kept[relative]]]]
            entries = [asked[0, implied], np.ones(len(kept)), -np.ones(len(relative))]
            self.reduction = sparse.csr_array(
                (np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))),
                shape=(len(kept) + 1, width),
            )
        self.expansion = self.reduction.T.tocsr()


@dataclass(eq=False)
class SharedNodes:
    """Tabulates each distinct answer at each node once.

    Covariates of persons then reweight the nodes, and do not move them.
    With `any_pick`, the integrand is the chance of *not* giving the answers.
    """

    terms: Sequence[Term]
    population: Population
    family: Family
    incidence: Incidence
    rule: Rule
    any_pick: bool

    def __post_init__(self) -> None:
        rule = self.rule
        self.segments, self.dim = self.family.spec.segments, rule.nodes.shape[1]
        self.precision: Any = (
            np.float32 if rule.single_precision and not self.any_pick else np.float64
        )

    def place(self, parameters: Parameters, rule: Rule) -> tuple[Nodes, Reweighting | None]:
        """Return the nodes that persons share, and each person's factor on their weights."""
        nodes = self.population.place(parameters, *rule.placed(), common=True)
        return nodes, Reweighting.of(self.population.prior(parameters))

    @cached_property
    def node_terms(self) -> Floats:
        """What the terms of a reweighting multiply."""
        return node_terms(self.rule.nodes, self.segments).astype(self.precision)

    @cached_property
    def chunks(self) -> list[tuple[slice, Floats]]:
        """Blocks of persons, with their features."""
        features = self.incidence.features.astype(self.precision, copy=False)
        nodes = self.segments * len(self.rule.nodes)
        # Each block reads and writes the whole table, which must be worth its while.
        size = max(BLOCK // nodes, 64)
        if not self.incidence.dense:
            size = max(_PART // nodes, features.shape[1])
        starts = range(0, features.shape[0], size)
        return [(rows := slice(start, start + size), features[rows]) for start in starts]

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        table = AnswerTable(self, parameters)
        log_likelihood = np.empty(len(weights))
        by_table, by_log_weights = np.zeros(table.reduced.shape), np.zeros(table.reduced.shape[1])
        by_reweighting = np.zeros(table.reweighting.terms.shape if table.reweighting else 0)
        for rows, features in self.chunks:
            posterior, derivative = table.log_joint(rows, features)
            total, log_likelihood[rows] = exponentiate(posterior)
            if gradient is None:
                continue
            scale = (weights[rows] / total)[:, None].astype(self.precision, copy=False)
            if table.reweighting:
                by_reweighting[rows] = posterior @ self.node_terms.T * scale
            if derivative is not None:
                by_log_weights += scale[:, 0] @ posterior
                posterior *= derivative
            if self.incidence.dense:
                by_table += (features * scale).T @ posterior
            else:
                by_table += features.T @ np.multiply(posterior, scale, out=posterior)
        if gradient is not None:
            table.pullback(by_table, by_log_weights if self.any_pick else by_table[0], gradient)
            if table.reweighting:
                table.reweighting.pullback(by_reweighting, gradient)
        return log_likelihood

    def blocks(self, parameters: Parameters) -> Iterator[Integrand]:
        """Yield the terms of the sum, from which the posteriors follow."""
        table = AnswerTable(self, parameters)
        for rows, features in self.chunks:
            shift = table.reweighting.shift[rows] if table.reweighting else None
            log_joint = table.log_joint(rows, features)[0]
            yield Integrand(rows, log_joint, table.nodes.points, table.nodes.standard, shift)


class AnswerTable:
    """The log-probability of every feature at every node, for one value of the parameters."""

    def __init__(self, owner: SharedNodes, parameters: Parameters) -> None:
        self.owner, family, cells = owner, owner.family, owner.incidence.cells
        self.nodes, self.reweighting = owner.place(parameters, owner.rule)
        reduction, points = owner.incidence.reduction, self.nodes.points
        self.reduced = np.empty((reduction.shape[0], points.shape[1]), owner.precision)
        self._parts = []
        for part in node_parts(points.shape[1], reduction.shape[1]):
            predictor = LinearPredictor(owner.terms, parameters, points[:, part])
            contrasts = family.contrasts(predictor, cells, owner.precision is np.float32)
            log_prob, pull = family.cell_log_prob(contrasts, cells, parameters)
            self.reduced[:, part] = reduction @ log_prob
            self._parts.append((part, predictor, pull))
        if not owner.any_pick:
            self.reduced[0] += self.nodes.log_weights[0]

    def log_joint(self, rows: slice, features: Floats) -> tuple[Floats, Floats | None]:
        """Return log(prior weight × likelihood), and for `any_pick` its derivative by the table."""
        log_joint, derivative = features @ self.reduced, None
        if self.owner.any_pick:
            log_joint, derivative = complement(log_joint)
            log_joint += self.nodes.log_weights
        if self.reweighting:
            log_joint += (
                self.reweighting.terms[rows].astype(self.owner.precision) @ self.owner.node_terms
            )
        return log_joint, derivative

    def pullback(self, by_table: Floats, by_log_weights: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from the derivatives by the table and by the nodes' log weights."""
        incidence, by_points = self.owner.incidence, np.empty(self.nodes.points.shape)
        for part, predictor, pull in self._parts:
            derivative = pull(incidence.expansion @ by_table[:, part], gradient)
            by_points[:, part] = predictor.pullback(
                incidence.cells.transposed @ derivative, gradient
            )
        self.nodes.pullback(by_points, by_log_weights, gradient)
