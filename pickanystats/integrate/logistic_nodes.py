"""Two short cuts for answers whose log-odds z are a polynomial in the person's point.

That holds for picks and pairs under the logit link, with vectors or squared distances. The linear
predictor is then needed only at the few points of support that fix the polynomials, and an answer
at a node costs one exponential and one logarithm: log P = −log(1 + exp(−z)).

n persons, K questions, S segments of Q nodes, and M monomials:

    coefficients  K × SM
    monomials     SM × SQ
    given, asked  n × K
    posterior     n × SQ
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats
from pickanystats.families.cells import Batch
from pickanystats.integrate.integral import BLOCK, Integrand, exponentiate
from pickanystats.integrate.person_nodes import PersonNodes
from pickanystats.integrate.polynomials import Polynomials, polynomials
from pickanystats.integrate.reweighting import Reweighting
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.shared_nodes import Incidence, SharedNodes
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.prior import Nodes

#: Single precision holds the exponential of this, and 1 is negligible beside it.
_LARGEST = 60.0


def _logistic(z: Floats) -> tuple[Floats, Floats]:
    """Return the logistic function, and 1 + exp(z) with z held within ±`_LARGEST`."""
    odds = np.clip(z, -_LARGEST, _LARGEST)
    total = np.exp(odds, out=odds) + 1
    return np.divide(odds, total, out=odds), total


def _softplus(z: Floats, total: Floats) -> Floats:
    """Return log(1 + exp(z)) in the place of z, given the `total` of `_logistic`."""
    return np.maximum(z, np.log(total, out=total), out=z)


@dataclass(frozen=True)
class QuestionCounts:
    """How often each person was `asked` each question, and gave the answer that `contrast` is for.

    `asked` has a single row if it is the same for all.
    """

    contrast: sparse.csr_array
    given: Floats
    asked: Floats

    @classmethod
    def of(cls, incidence: Incidence) -> "QuestionCounts":
        """Count each question's rarer answer, so that large log-odds do not cancel in the sums.

        Any other answer has the same contrast, or its opposite.
        """
        answers, contrast = incidence.answers, incidence.cells.contrast
        _, first, question = np.unique(answers.question, return_index=True, return_inverse=True)
        same = (contrast * contrast[first[question]]).sum(axis=1) > 0
        indices = (np.arange(len(same)), question)
        given, asked = (
            (answers.counts @ sparse.csr_array((1.0 * which, indices))).toarray()
            for which in (same, same | True)
        )
        usual = 2 * given.sum(axis=0) > asked.sum(axis=0)
        contrast = sparse.diags_array(np.where(usual, -1.0, 1.0), format="csr") @ contrast[first]
        given = np.where(usual, asked - given, given)
        return cls(contrast, given, asked[:1] if (asked == asked[0]).all() else asked)


@dataclass(eq=False)
class LogisticSharedNodes(SharedNodes):
    """Shared nodes for many questions: the answers are summed before they meet the nodes."""

    questions: QuestionCounts
    basis: Polynomials

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        support, reweighting = self.place(parameters, self.basis.support)
        predictor = LinearPredictor(self.terms, parameters, support.points)
        chances: list[tuple[slice, Floats]] = []
        posterior = self._log_joint(predictor, reweighting, None if gradient is None else chances)
        total, log_likelihood = exponentiate(posterior)
        if gradient is None:
            return log_likelihood
        posterior *= (weights / total)[:, None].astype(self.precision)
        by_coefficients = self.questions.given.T @ (posterior @ self._monomials.T)
        by_node, asked = posterior.sum(axis=0), self._asked.T
        for columns, chance in chances:
            monomials = self._monomials[:, columns]
            if len(self._asked) == 1:
                by_coefficients -= chance @ (monomials * by_node[columns]).T * asked
            else:
                by_coefficients -= (chance * (asked @ posterior[:, columns])) @ monomials.T
        by_support = by_coefficients.reshape(-1, len(self.basis.fitting)) @ self.basis.fitting.T
        derivative = self.questions.contrast.T @ by_support.reshape(by_coefficients.shape)
        by_points = predictor.pullback(derivative, gradient)
        support.pullback(by_points, by_node, gradient)
        if reweighting:
            reweighting.pullback(posterior @ self.node_terms.T, gradient)
        return log_likelihood

    def blocks(self, parameters: Parameters) -> Iterator[Integrand]:
        """Yield the terms of the sum, from which the posteriors follow."""
        support, reweighting = self.place(parameters, self.basis.support)
        nodes = self.place(parameters, self.rule)[0]
        predictor = LinearPredictor(self.terms, parameters, support.points)
        log_joint = self._log_joint(predictor, reweighting, None)
        rows, shift = slice(0, len(log_joint)), reweighting.shift if reweighting else None
        yield Integrand(rows, log_joint, nodes.points, nodes.standard, shift)

    def _log_joint(
        self,
        predictor: LinearPredictor,
        reweighting: Reweighting | None,
        chances: list[tuple[slice, Floats]] | None,
    ) -> Floats:
        """Return log(weight × likelihood). List each counted answer's `chances`, if wanted."""
        at_support, fitting = self.questions.contrast @ predictor.rows, self.basis.fitting
        coefficients = (at_support.reshape(-1, len(fitting)) @ fitting).reshape(at_support.shape)
        log_joint = (self.questions.given @ coefficients).astype(self.precision) @ self._monomials
        log_weights = (self.rule.log_weights + predictor.parameters["log_shares"][:, None]).ravel()
        shared = np.empty((len(self._asked), len(log_weights)), self.precision)
        coefficients, size = coefficients.astype(self.precision), max(BLOCK // len(at_support), 64)
        for columns in (slice(start, start + size) for start in range(0, len(log_weights), size)):
            chance, total = _logistic(z := coefficients @ self._monomials[:, columns])
            shared[:, columns] = self._asked @ _softplus(z, total)
            if chances is not None:
                chances.append((columns, chance))
        log_joint += log_weights.astype(self.precision) - shared
        if reweighting:
            log_joint += reweighting.terms.astype(self.precision) @ self.node_terms
        return log_joint

    @cached_property
    def _asked(self) -> Floats:
        return self.questions.asked.astype(self.precision, copy=False)

    @cached_property
    def _monomials(self) -> Floats:
        monomials = self.basis.monomials(self.rule.nodes)
        return np.kron(np.eye(self.segments), monomials).astype(self.precision)


@dataclass(eq=False)
class LogisticPersonNodes(PersonNodes):
    """Each person's own nodes, with the linear predictor only at their points of support."""

    basis: Polynomials

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        log_likelihood, fitting = np.empty(len(weights)), self.basis.fitting
        for rows, batch in self.chunks:
            support, predictor = self.place(parameters, rows, batch, self._support)
            posterior, wrong = self._log_joint(support, predictor, rows, batch)
            total, log_likelihood[rows] = exponentiate(posterior)
            if gradient is None:
                continue
            posterior *= (weights[rows] / total)[:, None]
            wrong *= posterior.astype(wrong.dtype)[batch.answers.person]
            by_support = wrong.reshape(-1, len(self.rule.nodes)) @ self._monomials.T @ fitting.T
            by_support = by_support.reshape(len(wrong), predictor.rows.shape[1])
            by_support = by_support * batch.answers.counts.data[:, None]
            local = self.layout.for_persons(gradient, rows)
            by_points = predictor.pullback(batch.cells.transposed @ by_support, local)
            support.pullback(by_points, posterior, local)
        return log_likelihood

    def blocks(self, parameters: Parameters) -> Iterator[Integrand]:
        """Yield the terms of the sum, from which the posteriors follow."""
        for rows, batch in self.chunks:
            support, predictor = self.place(parameters, rows, batch, self._support)
            nodes = self.population.place(predictor.parameters, *self.rule.take(rows).placed())
            log_joint = self._log_joint(support, predictor, rows, batch)[0]
            yield Integrand(rows, log_joint, nodes.points, nodes.standard)

    def _log_joint(
        self, support: Nodes, predictor: LinearPredictor, rows: slice, batch: Batch
    ) -> tuple[Floats, Floats]:
        """Return log(weight × likelihood), and the chance of each cell's other answer."""
        at_support, fitting = batch.cells.contrast @ predictor.rows, self.basis.fitting
        against = (at_support.reshape(-1, len(fitting)) @ -fitting).astype(self._monomials.dtype)
        # The width is spelt out because new persons have no answers, and so no rows.
        width = at_support.shape[1] // len(fitting) * self._monomials.shape[1]
        z = (against @ self._monomials).reshape(len(at_support), width)
        wrong, total = _logistic(z)
        loss = _softplus(z, total)
        log_weights = self._log_weights(support, rows)
        summing = batch.single_precision_summing if self.rule.single_precision else batch.summing
        return log_weights.reshape(len(log_weights), -1) - summing @ loss, wrong

    def _log_weights(self, support: Nodes, rows: slice) -> Floats:
        """Return those of `Nodes`, quadratic in the node. The support starts at the centre."""
        rule = self.rule.take(rows)
        assert rule.centres is not None and rule.factors is not None
        moving = np.concatenate([rule.centres[..., None], rule.factors], axis=3)
        gram = moving.swapaxes(2, 3) @ moving - np.diag([0.0, *np.ones(moving.shape[2])])
        left, right = polynomials(moving.shape[2], 2).factors.T
        coefficients = gram[..., left, right] * np.where(left == right, -0.5, -1.0)
        coefficients[..., 0] = support.log_weights[:, :: len(self.basis.fitting)]
        moved = coefficients.reshape(-1, len(left)) @ self._squares
        return moved.reshape(*gram.shape[:2], -1) + rule.log_weights

    @cached_property
    def _support(self) -> Rule:
        return self.basis.support.placed_as(self.rule)

    @cached_property
    def _squares(self) -> Floats:
        return polynomials(self.rule.nodes.shape[1], 2).monomials(self.rule.nodes)

    @cached_property
    def _monomials(self) -> Floats:
        precision = np.float32 if self.rule.single_precision else np.float64
        return self.basis.monomials(self.rule.nodes).astype(precision)
