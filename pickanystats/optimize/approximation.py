"""Fitting a Gaussian approximation to each person's posterior, and placing draws about it."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.met_nodes import MetRule
from pickanystats.integrate.met_objects import Loadings, PersonGroup
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.integrate.variational import LinearMixedModel, NormalPosteriors, Quadratics
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.policy import POLICY


@dataclass(frozen=True)
class Approximation:
    """The quadratic log-likelihoods that stand in for the answers, for each group of persons."""

    structure: Structure
    quadratics: list[Quadratics]

    @classmethod
    def at(
        cls, structure: Structure, parameters: Parameters, tol: float, last: Rule | None = None
    ) -> "Approximation":
        """Take Newton steps, from the `last` draws or the prior, until they are below `tol`."""
        loadings, quadratics = Loadings(structure.terms, structure.population, parameters), []
        for group in structure.person_groups():
            size = structure.spec.dim + group.objects.shape[1]
            if isinstance(last, MetRule):
                proposals = last.stacked(group.rows, size)
            else:
                shape = (len(group.rows), structure.spec.segments, 1, 1)
                proposals = np.tile(np.eye(size, 1 + size, 1), shape)
            quadratics.append(_settled(group, loadings, proposals, None, tol))
        return cls(structure, quadratics)

    def renewed(self, parameters: Parameters, tol: float) -> "Approximation":
        """Return the approximation at other parameters."""
        structure = self.structure
        loadings, quadratics = Loadings(structure.terms, structure.population, parameters), []
        for group, old in zip(structure.person_groups(), self.quadratics, strict=True):
            proposals = NormalPosteriors(old, loadings.of(group)).proposals
            quadratics.append(_settled(group, loadings, proposals, old, tol))
        return Approximation(structure, quadratics)

    def objective(self) -> Objective:
        """Return the penalised likelihood of the linear mixed model that the quadratics make."""
        structure = self.structure
        parts = structure.terms, structure.population, structure.person_groups(), self.quadratics
        return Objective(structure, single_node(structure.n_latent), LinearMixedModel(*parts))

    def placed(self, parameters: Parameters, rule: Rule) -> MetRule:
        """Put a rule's draws about each person's approximate posterior."""
        structure, answers = self.structure, self.structure.design.answers
        loadings = Loadings(structure.terms, structure.population, parameters)
        proposals: list[Floats] = [np.zeros(0)] * answers.n_persons
        for group, quadratics in zip(structure.person_groups(), self.quadratics, strict=True):
            stacked = NormalPosteriors(quadratics, loadings.of(group)).proposals
            for row, size, own in zip(group.rows, loadings.dim + group.sizes, stacked, strict=True):
                proposals[row] = own[:, :size, : 1 + size].astype(np.float32)
        return MetRule.of(rule, answers, proposals)


def about_approximation(
    structure: Structure, parameters: Parameters, rule: Rule, last: Rule | None
) -> Rule:
    """Put the draws about each posterior's Gaussian approximation, starting from `last`."""
    found = Approximation.at(structure, parameters, POLICY.variational.placing_tol, last)
    return found.placed(parameters, rule)


def _settled(
    group: PersonGroup, loadings: Loadings, proposals: Floats, old: Quadratics | None, tol: float
) -> Quadratics:
    """Renew a group's quadratics until its means move by under `tol` standard deviations."""
    policy, matrix = POLICY.variational, loadings.of(group)
    share, last = np.ones(proposals.shape[:2]), np.zeros(proposals.shape[:3])
    for _ in range(policy.most_newton_steps):
        new = Quadratics.fitted(group, loadings, proposals, policy.draws)
        old = old.toward(new, share) if old else new
        moved = NormalPosteriors(old, matrix).proposals
        step = (moved - proposals)[..., 0] / np.linalg.norm(moved[..., 1:], axis=3)
        lengths = (step**2).sum(axis=2)
        if not np.sqrt((lengths / share**2).mean()) > tol:
            break
        # Where answers are all but certain, whole steps overshoot.
        share[(step * last).sum(axis=2) < -policy.overshoot * (last**2).sum(axis=2)] /= 2
        proposals, last = moved, step
    assert old is not None
    return old
