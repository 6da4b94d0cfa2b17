"""A model's family, terms, population and penalty, put together for one design."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.cells import Batch
from pickanystats.families.family import Family
from pickanystats.integrate.factored_nodes import WORTH_FACTORING, FactoredNodes
from pickanystats.integrate.integral import Integral
from pickanystats.integrate.logistic_nodes import (
    LogisticPersonNodes,
    LogisticSharedNodes,
    QuestionCounts,
)
from pickanystats.integrate.met_nodes import MetNodes, MetRule
from pickanystats.integrate.met_objects import Comparisons, PersonGroup, person_groups
from pickanystats.integrate.person_nodes import PersonNodes, batches
from pickanystats.integrate.polynomials import Polynomials, polynomials
from pickanystats.integrate.rules import Rule, gauss_hermite
from pickanystats.integrate.shared_nodes import Incidence, SharedNodes
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.penalty import Penalty
from pickanystats.model.population import Population
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.prior import widened
from pickanystats.model.spec import PERSON_OBJECT_EFFECTS
from pickanystats.model.term import Term
from pickanystats.model.terms import terms_of, variable_blocks

#: The most numbers in a table of answers by nodes.
MOST_TABULATED = 16_000_000
#: The logistic short cuts pay from so many nodes for each monomial on. Shared nodes
#: also need so many questions, and no more than so many persons for each.
NODES_PER_MONOMIAL, LEAST_QUESTIONS, PERSONS_PER_QUESTION = 2, 40, 8
#: From so many objects on, ``(1 | person:object)`` is integrated over those that a person met.
LEAST_OBJECTS = 8
#: A group of persons holds about so many utilities, or fewer past so many points for each.
GROUP_SIZE, GROUP_POINTS = 2048, 1024


class Structure:
    """All that a likelihood needs but a rule of integration."""

    def __init__(self, family: Family, design: Design) -> None:
        self.family, self.spec, self.design = family, (spec := family.spec), design
        self.terms = terms_of(spec, design)
        effects = tuple(latent for term in self.terms if (latent := term.latent()))
        self.population = Population(spec, design, effects)
        if spec.latent == "empirical" and spec.nodes:
            grid = gauss_hermite(spec.nodes, spec.dim)
            self.population = Population(spec, design, effects, grid.nodes, grid.log_weights)
        owners: list[Term | Family | Population] = [*self.terms, family, self.population]
        blocks = [block for owner in owners for block in owner.blocks()]
        self.layout = Layout([*blocks, *variable_blocks(design)], design.n_persons)
        self.penalty = Penalty(self.layout, spec.penalty)
        self._batches: dict[tuple[bool, int], list[tuple[slice, Batch]]] = {}
        self._groups: dict[int, list[PersonGroup]] = {}

    def __reduce__(self) -> tuple[type, tuple[Family, Design]]:
        # Rebuilding is cheaper than sending the caches to another process.
        return Structure, (self.family, self.design)

    @property
    def n_latent(self) -> int:
        """The dimensions of a person's integral: those of the map, then any random effects."""
        return self.population.n_latent

    @cached_property
    def tabulated(self) -> Answers:
        """The answers as a table at shared nodes holds them."""
        return self.family.interpolated(self.design.answers)

    @property
    def is_linear(self) -> bool:
        """Whether answers depend linearly on a person's point. Squares cancel in comparisons."""
        degree = self.spec.geometry.degree
        return degree == 1 or (degree == 2 and self.family.is_comparative)

    @property
    def integrates_met_objects(self) -> bool:
        """Whether utilities are normal, with a random effect for each of many objects."""
        spec, count = self.spec, self.design.n_objects
        if spec.person_effects != (PERSON_OBJECT_EFFECTS,) or count < LEAST_OBJECTS:
            return False
        return self.is_linear and isinstance(self.family, Comparisons)

    def person_groups(self, points: int = 1) -> list[PersonGroup]:
        """Return the persons in groups that met about equally many objects."""
        size = GROUP_SIZE // max(1, points // GROUP_POINTS)
        if size not in self._groups:
            self._groups[size] = person_groups(self.family, self.design.answers, size)
        return self._groups[size]

    @cached_property
    def basis(self) -> Polynomials | None:
        """The polynomials in a person's point among which the log-odds are, if there are such."""
        spec, geometry = self.spec, self.spec.geometry
        if not (self.family.is_logistic and geometry.degree and spec.integrates) or spec.nodes:
            return None
        return polynomials(self.n_latent, 1 if self.is_linear else geometry.degree)

    @cached_property
    def sums_answers_first(self) -> bool:
        """Whether shared nodes take the logistic short cut: many questions, most of them asked."""
        n, answers = self.design.answers.counts.shape
        many = answers / 2 >= max(LEAST_QUESTIONS, n / PERSONS_PER_QUESTION)
        return many and self.basis is not None and 20 * self.design.answers.counts.nnz > n * answers

    def interpolates(self, nodes: float) -> bool:
        """Whether so many nodes of each person's own take the logistic short cut."""
        return self.basis is not None and nodes >= NODES_PER_MONOMIAL * len(self.basis.fitting)

    def predictor(self, parameters: Parameters, points: Floats) -> LinearPredictor:
        """Return η at `points` (person × point × latent dimension).

        Points that are only on the map stand for persons whose random effects are zero.
        """
        return LinearPredictor(self.terms, parameters, widened(points, self.n_latent))

    def can_tabulate(self, nodes: float) -> bool:
        """Whether a table of answers by so many shared nodes is possible, and saves work."""
        spec = self.spec
        if spec.joint or spec.approximate or any(term.person_variables for term in self.terms):
            return False
        if spec.person_terms and (spec.nodes or not spec.persons_vary):
            return False
        if self.sums_answers_first:
            n, answers = self.design.answers.counts.shape
            return max(n, answers / 8) * nodes * spec.segments < MOST_TABULATED
        rows = self._incidence.reduction.shape[1]
        most = MOST_TABULATED * (1 if 2 * rows < self._incidence.entries else 0.1)
        return rows * nodes * spec.segments < most

    def integral(self, rule: Rule, any_pick: bool = False) -> Integral:
        """Return the integral of the answers' likelihood, or of the chance of any pick."""
        if isinstance(rule, MetRule):
            groups = self.person_groups(self.spec.segments * len(rule.nodes))
            return MetNodes(self.terms, self.population, self.layout, groups, rule)
        shared = not rule.adaptive or (any_pick and not self.spec.person_terms)
        if any_pick:
            # The chance of any pick is broad, however narrow the person's posterior.
            rule = Rule(rule.nodes, rule.log_weights)
        if shared and self.can_tabulate(len(rule.nodes)):
            return self._shared_nodes(rule, any_pick)
        family = self.family.given_point() if len(rule.nodes) > 1 else self.family
        by_support = rule.adaptive and self.interpolates(len(rule.nodes))
        key = (any_pick, int(np.log2(self.spec.segments * len(rule.nodes))) - by_support)
        if key not in self._batches:
            answers = self._declined if any_pick else self.design.answers
            self._batches[key] = batches(family, answers, 2 ** key[1])
        chunks = self._batches[key]
        parts = (self.terms, self.population, family, self.layout, chunks, rule, any_pick)
        if by_support and self.basis:
            return LogisticPersonNodes(*parts, self.basis)
        return PersonNodes(*parts)

    def _shared_nodes(self, rule: Rule, any_pick: bool) -> SharedNodes:
        incidence = self._declined_incidence if any_pick else self._incidence
        parts = (self.terms, self.population, self.family, incidence, rule, any_pick)
        if any_pick:
            return SharedNodes(*parts)
        if self.sums_answers_first and self.basis:
            return LogisticSharedNodes(*parts, self._question_counts, self.basis)
        return (FactoredNodes if self._factors(incidence, rule) else SharedNodes)(*parts)

    def _factors(self, incidence: Incidence, rule: Rule) -> bool:
        """Whether an answer's log-odds is a sum of a term for each axis, and using that pays."""
        spec, work = self.spec, self.design.n_persons * len(rule.nodes) * self.spec.segments
        adds = spec.geometry.degree == 1 or (
            spec.geometry.is_quadratic and spec.spread_shape != "full"
        )
        possible = self.family.has_linear_odds and adds and incidence.complete and self.n_latent > 1
        return possible and work >= WORTH_FACTORING

    def with_design(self, design: Design) -> "Structure":
        """Return the same model for other persons."""
        return self if design is self.design else Structure(self.family, design)

    def with_family(self, family: Family) -> "Structure":
        """Return the same model, with another form of its likelihood."""
        return self if family is self.family else Structure(family, self.design)

    def with_spec(self, design: Design | None = None, **changes: Any) -> "Structure":
        """Return a variant of the model, of the same family, for the same or other persons."""
        family = replace(self.family, spec=replace(self.spec, **changes))
        return Structure(family, design or self.design)

    @cached_property
    def _incidence(self) -> Incidence:
        return Incidence(self.tabulated, self.family)

    @cached_property
    def _question_counts(self) -> QuestionCounts:
        return QuestionCounts.of(self._incidence)

    @cached_property
    def _declined_incidence(self) -> Incidence:
        return Incidence(self._declined, self.family)

    @cached_property
    def _declined(self) -> Answers:
        return self.design.answers.all_declined()
