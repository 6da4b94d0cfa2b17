"""Choosing a rule of integration to suit the persons' posteriors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Lattice, Rule, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.adaptive import adapt
from pickanystats.optimize.policy import POLICY


def tolerance(structure: Structure) -> float:
    """Return how far a finer rule may move the log-likelihood."""
    return POLICY.integration_tol * max(1.0, structure.design.weights.sum() / 1000)


def given_rule(structure: Structure) -> Rule | None:
    """Return the rule if the model leaves no choice."""
    spec = structure.spec
    if not spec.integrates:
        return single_node(structure.n_latent)
    return gauss_hermite(spec.nodes, structure.n_latent) if spec.nodes else None


def posterior_rule(structure: Structure, free: Floats) -> Rule:
    """Return a rule that is fine enough to describe each person's posterior."""
    spec = structure.spec
    if spec.nodes:
        return gauss_hermite(spec.nodes, structure.n_latent)
    if not spec.has_spread:
        return single_node(structure.n_latent)
    plan = Plan.suited_to(structure, free, structure)
    return plan.checking_rule(plan.rule(structure, structure.layout.expand(free)))


def _coarsest(structure: Structure) -> tuple[Lattice, float]:
    """Return the coarsest lattice of a search, and the most nodes that it may grow to."""
    most, widest = POLICY.search_lattices[: structure.n_latent][-1]
    cached = max(POLICY.cached_table / len(structure.design.answers.object), most / 5)
    most = min(most, cached) / structure.spec.segments
    return Lattice.even(structure.n_latent, widest, POLICY.search_lost_mass).at_most(most), most


def first_rule(structure: Structure) -> Rule:
    """Return the rule for the first steps, when nothing is known of the posteriors."""
    return _coarsest(structure)[0].rule()


def search_lattice(structure: Structure, parameters: Parameters) -> tuple[Lattice, bool]:
    """Return a coarse, round lattice: each start comes in an orientation of its own.

    Also returns whether it is too coarse to rank optima, as when posteriors are narrow.
    """
    dim = structure.n_latent
    lattice, most = _coarsest(structure)
    posterior = Posterior.of(structure.integral(lattice.rule()), parameters)
    spacing = min(
        POLICY.search_spacing * _deviations(structure, posterior).min(), lattice.spacing[0]
    )
    radius = max(_radii(structure, parameters, posterior, lattice.radius[0], POLICY.search_margin))
    radius = min(radius, POLICY.search_radius)
    lattice = Lattice((max(spacing, 0.01),) * dim, (radius,) * dim).at_most(most)
    return lattice, bool(lattice.spacing[0] > POLICY.too_coarse * spacing)


@dataclass(frozen=True)
class Plan:
    """A lattice that persons share, or that is adapted to each person's posterior."""

    lattice: Lattice
    adaptive: bool

    @classmethod
    def first_adaptive(cls, dim: int) -> "Plan":
        """Return the coarsest adaptive plan."""
        return cls(
            Lattice.even(dim, POLICY.adaptive_spacing, POLICY.adaptive_lost_mass), adaptive=True
        )

    @classmethod
    def suited_to(cls, structure: Structure, free: Floats, guide: Structure) -> "Plan":
        """Fit a lattice to the posteriors of `guide`, which is a sample of the persons."""
        dim, parameters = structure.n_latent, guide.layout.expand(free)
        if np.abs(_tilts(guide, parameters)).max() > POLICY.most_tilt:
            return cls.first_adaptive(dim)
        base = max(Lattice.even(dim, 1.0, 5e-5).radius[0], POLICY.least_radius)
        lattice = Lattice((0.5,) * dim, (base,) * dim).at_most(min(1500, 150 * dim**2))
        for _ in range(4):
            posterior = Posterior.of(guide.integral(lattice.rule()), parameters)
            wanted = POLICY.final_spacing * _deviations(guide, posterior)
            wanted = np.clip(wanted, np.array(lattice.spacing) / 3, POLICY.widest_spacing)
            # Rounded, so that fits from other starts end on the same rule.
            spacing = 2 ** (np.floor(4 * np.log2(wanted) + 0.5) / 4)
            radius = _radii(guide, parameters, posterior, base, POLICY.final_margin)
            radius = np.ceil(2 * radius - 1e-9) / 2
            settled = (spacing > 0.6 * np.array(lattice.spacing)).all()
            settled &= (radius < np.array(lattice.radius) + 1.1).all()
            lattice = Lattice.of(spacing, radius)
            shared = cls(lattice, adaptive=False)
            if (cheapest := shared.or_adaptive(structure)).adaptive:
                return cheapest
            if settled:
                break
        return shared

    def confines(self, structure: Structure, free: Floats) -> bool:
        """Whether covariates have pushed a prior to the lattice's edge, which stops a search."""
        tilts = np.abs(_tilts(structure, structure.layout.expand(free))).max(axis=0)
        return not self.adaptive and bool((tilts + POLICY.least_room > self.lattice.radius).any())

    def calibrated(
        self, structure: Structure, free: Floats, guide: Structure, rule: Rule | None = None
    ) -> "Plan":
        """Refine the plan until a finer one agrees with it at `free`, with room to spare.

        Adaptive nodes start where those of `rule` are.
        """
        plan, parameters = self, structure.layout.expand(free)
        for _ in range(POLICY.most_refinements):
            rule = plan.rule(structure, parameters, rule)
            base = Objective(structure, rule).by_person(parameters)

            def change(lattice: Lattice, rule: Rule = rule, base: Floats = base) -> float:
                moved = Objective(structure, lattice.rule().placed_as(rule))
                differences, weights = moved.by_person(parameters) - base, structure.design.weights
                # Persons' errors may cancel here by luck, and not a step further on.
                return float(max(abs(weights @ differences), np.sqrt(weights @ differences**2) / 2))

            wanted = (
                POLICY.negligible_error if plan.is_cheap(structure) else tolerance(structure) / 2
            )
            if change(plan.finer().lattice) <= wanted:
                break
            mended = plan._mended(change, structure, free, guide)
            if not mended.finer().affordable(structure):
                break
            plan = mended
        return plan

    def _mended(
        self,
        change: Callable[[Lattice], float],
        structure: Structure,
        free: Floats,
        guide: Structure,
    ) -> "Plan":
        """Refine only the axes, or the radius, whose refinement changes the integral most."""
        if self.adaptive:
            return self.finer()
        fresh = Plan.suited_to(structure, free, guide)
        if fresh.adaptive:
            return fresh
        old, finer = self.lattice, self.finer().lattice
        axes = np.eye(len(old.spacing), dtype=bool)
        trials = [
            Lattice.of(np.where(axis, finer.spacing, old.spacing), old.radius) for axis in axes
        ]
        changes = np.array([*map(change, trials), change(Lattice(old.spacing, finer.radius))])
        *closer, wider = changes >= 0.3 * changes.max()
        spacing = np.minimum(np.where(closer, finer.spacing, old.spacing), fresh.lattice.spacing)
        radius = np.maximum(finer.radius if wider else old.radius, fresh.lattice.radius)
        return Plan(Lattice.of(spacing, radius), adaptive=False).or_adaptive(structure)

    def or_adaptive(self, structure: Structure) -> "Plan":
        """Return this shared plan, unless an adaptive one is much cheaper."""
        own = Plan.first_adaptive(structure.n_latent)
        narrow = max(self.lattice.spacing) < POLICY.narrow_spacing
        handicap = 1.0 if narrow else POLICY.adaptive_handicap
        budget = max(handicap * own.work(structure), 4 * POLICY.cheap_work)
        return own if self.work(structure) > budget else self

    def finer(self) -> "Plan":
        """Return the next finer plan."""
        closer, wider = POLICY.refinement
        if len(self.lattice.radius) > 3:
            closer = POLICY.high_dimensional_refinement
        return replace(self, lattice=self.lattice.finer(closer, wider))

    def is_cheap(self, structure: Structure) -> bool:
        """Whether even the next finer plan takes only milliseconds a pass."""
        return self.finer().work(structure) < POLICY.cheap_work

    def affordable(self, structure: Structure) -> bool:
        """Whether a pass takes less than half a minute, and its nodes fit in memory."""
        return self.work(structure) < POLICY.most_work and self.lattice.is_within(POLICY.most_nodes)

    def work(self, structure: Structure) -> float:
        """Return about how many nanoseconds a pass takes."""
        counts, size = structure.design.answers.counts, self.lattice.size
        (persons, answers), cell = counts.shape, structure.family.cost
        if not self.adaptive and structure.can_tabulate(size):
            products = min(0.06 * persons * answers, 2.0 * counts.nnz)
            cell += 5 if answers * size < POLICY.cached_table else 25
            per_node = answers * cell + 3 * persons + products
        else:
            per_node = counts.nnz * (cell + 5) + 4 * persons * structure.design.n_objects
        return per_node * size * structure.spec.segments

    def rule(self, structure: Structure, parameters: Parameters, last: Rule | None = None) -> Rule:
        """Return the rule, moved onto the posteriors if it is adaptive."""
        rule = self.lattice.rule()
        return adapt(structure, parameters, rule, last) if self.adaptive else rule

    def checking_rule(self, rule: Rule) -> Rule:
        """Return the next finer plan's rule, placed as `rule` is."""
        return self.finer().lattice.rule().placed_as(rule)


def _deviations(structure: Structure, posterior: Posterior) -> Floats:
    """Return the typical posterior deviation along each axis, given the other axes.

    Averaged over persons, a lattice sees this variance rightly even when it is too coarse
    for any one of them.
    """
    weights = structure.design.weights[:, None] * posterior.membership
    mean = np.einsum("ns,nstu->tu", weights, posterior.covariances) / weights.sum()
    return 1 / np.sqrt(np.diag(np.linalg.inv(mean + 1e-8 * np.eye(len(mean)))))


def _tilts(structure: Structure, parameters: Parameters) -> Floats:
    """Return where covariates put the middle of each prior on a shared lattice."""
    dim = structure.n_latent
    if "persons" not in parameters or not structure.can_tabulate(1):
        return np.zeros((1, dim))
    return np.linalg.solve(parameters["spread"][0] + 1e-9 * np.eye(dim), parameters["persons"].T).T


def _radii(
    structure: Structure, parameters: Parameters, posterior: Posterior, base: float, margin: float
) -> Floats:
    """Return radii that hold every prior, and every posterior with `margin` deviations."""
    shift = _tilts(structure, parameters)
    radii = base + np.minimum(np.abs(shift).max(axis=0), 1e3)
    edges = np.abs(posterior.means + shift[:, None]) + margin * _deviations(structure, posterior)
    needed = np.linalg.norm(edges / radii, axis=2)[posterior.membership > 0.01].max()
    return radii * max(1.0, min(needed, 2.0))
