"""A way to integrate that can be refined, and so checked."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.integrate.draws import Draws
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Lattice, Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.approximation import about_approximation
from pickanystats.optimize.placement import about_means, about_modes
from pickanystats.optimize.policy import POLICY


@dataclass(frozen=True)
class Plan:
    """A lattice that persons share, or a lattice or draws adapted to each person's posterior."""

    grid: Lattice | Draws
    adaptive: bool

    @property
    def sampled(self) -> bool:
        """Whether this is importance sampling."""
        return isinstance(self.grid, Draws)

    def rule(
        self,
        structure: Structure,
        parameters: Parameters,
        last: Rule | None = None,
        single_precision: bool = False,
    ) -> Rule:
        """Return the rule. Adaptive nodes move onto the posteriors from where `last` has them."""
        rule = replace(self.grid.rule(), single_precision=single_precision)
        if not self.adaptive:
            return rule
        if self.sampled and structure.integrates_met_objects:
            return about_approximation(structure, parameters, rule, last)
        placement = about_modes if self.sampled else about_means
        return placement(structure, parameters, rule, last)

    def objective(self, structure: Structure, rule: Rule, tol: float) -> Objective:
        """Return what to maximise to within `tol`: in single precision, where that pays."""
        single_precision = (
            self.sampled
            and (structure.interpolates(len(rule.nodes)) or structure.integrates_met_objects)
            and tol >= POLICY.sampling.single_precision_tol
        )
        return Objective(structure, replace(rule, single_precision=single_precision))

    def checking_rule(self, rule: Rule) -> Rule:
        """Return the next finer plan's rule, placed as `rule` is."""
        return self.finer().grid.rule().placed_as(rule)

    def finer(self) -> "Plan":
        """Return the plan that checks this one."""
        if isinstance(self.grid, Draws):
            return replace(
                self, grid=Draws(POLICY.sampling.checking_draws * self.grid.size, self.grid.dim)
            )
        closer, wider = POLICY.lattice.refinement
        if len(self.grid.radius) > 3:
            closer = POLICY.lattice.high_dimensional_refinement
        return replace(self, grid=self.grid.finer(closer, wider))

    def coarser(self) -> "Plan":
        """Return the plan with the spacing of a lattice that two refinements take to this one."""
        assert isinstance(self.grid, Lattice)
        return replace(self, grid=self.grid.finer(POLICY.lattice.refinement[0] ** -2, 0.0))

    def tolerance(self, structure: Structure) -> float:
        """Return how far the finer plan may move the log-likelihood."""
        design = structure.design
        tolerance = POLICY.lattice.tol * max(1.0, design.weights.sum() / 1000)
        if not self.sampled:
            return tolerance
        return max(tolerance, POLICY.sampling.tol * float(np.sqrt(design.weights.sum())))

    def is_cheap(self, structure: Structure) -> bool:
        """Whether even the next finer plan takes only milliseconds to evaluate."""
        return self.finer().work(structure) < POLICY.lattice.cheap_work

    def affordable(self, structure: Structure) -> bool:
        """Whether an evaluation takes less than half a minute, and its nodes fit in memory."""
        most = POLICY.sampling.most_draws if self.sampled else POLICY.lattice.most_nodes
        return self.work(structure) < POLICY.lattice.most_work and self.grid.size <= most

    def work(self, structure: Structure) -> float:
        """Return about how many nanoseconds an evaluation takes."""
        return evaluation_work(structure, self.grid.size, self.adaptive)


def evaluation_work(structure: Structure, size: float, adaptive: bool) -> float:
    """Return about how many nanoseconds an evaluation takes, with so many nodes."""
    counts, cell = structure.design.answers.counts, structure.family.cost
    persons = counts.shape[0]
    if adaptive and structure.interpolates(size):
        per_node = counts.nnz * (13 + 100 / size) + 10 * persons
    elif adaptive or not structure.can_tabulate(size):
        per_node = counts.nnz * (cell + 5) + 4 * persons * structure.design.n_objects
    elif structure.sums_answers_first:
        per_node = 5 * counts.shape[1] + 6 * persons
    else:
        answers = min(len(structure.tabulated.value), structure.family.n_terms(structure.tabulated))
        products = min(0.06 * persons * answers, 2.0 * structure.tabulated.counts.nnz)
        cell += 5 if answers * size < POLICY.lattice.cached_table else 25
        per_node = answers * cell + 3 * persons + products
    return per_node * size * structure.spec.segments
