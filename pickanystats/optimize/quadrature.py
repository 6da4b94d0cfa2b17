"""Choosing a rule of integration to suit the persons' posteriors."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Lattice, Rule, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.adaptive import adapt

#: Spacings in posterior standard deviations: to tell optima apart, and to report one.
SEARCH_SPACING, FINAL_SPACING = 2.0, 1.3
#: A rule that follows the posterior must be moved as the fit moves, so it has to be much cheaper.
_FOLLOWING_HANDICAP = 2.5
#: Nanoseconds. While a pass is this cheap, the rule is refined until its error is negligible.
_CHEAP_PASS, _NEGLIGIBLE = 4e6, 0.0005
_MOST_WORK = 3e10
_MOST_RUNGS = 6
#: In a prior's deviations: how far covariates may move it on a shared lattice, and the room
#: that must remain beyond it.
_MOST_TILT, _LEAST_ROOM = 5.0, 3.5
#: A table of answers by nodes past this size no longer fits in the processor's cache.
_CACHED_TABLE = 150_000
#: By dimension: the most nodes of a search, and their widest spacing.
_SEARCH_LIMITS: dict[int, tuple[float, float]] = {1: (120, 0.35), 2: (400, 0.65), 3: (600, 0.85)}


def tolerance(structure: Structure) -> float:
    """Return how far a finer rule may move the log-likelihood: 0.1 per thousand persons."""
    return 0.1 * max(1.0, structure.design.weights.sum() / 1000)


def given_rule(structure: Structure) -> Rule | None:
    """Return the rule if the model leaves no choice."""
    spec = structure.spec
    if not spec.integrates:
        return single_node(spec.dim)
    return gauss_hermite(spec.nodes, spec.dim) if spec.nodes else None


def posterior_rule(structure: Structure, free: Floats) -> Rule:
    """Return a rule that is fine enough to describe each person's posterior."""
    spec = structure.spec
    if spec.nodes:
        return gauss_hermite(spec.nodes, spec.dim)
    if not spec.has_spread:
        return single_node(spec.dim)
    plan = Plan.suited_to(structure, free, structure)
    return plan.checking_rule(plan.rule(structure, structure.layout.expand(free)))


def even_lattice(dim: int, spacing: float, lost: float) -> Lattice:
    """Return a round lattice that leaves out a normal mass of `lost`."""
    return Lattice((spacing,) * dim, (float(np.sqrt(special.chdtri(dim, lost))),) * dim)


def _coarsest(structure: Structure) -> tuple[Lattice, float]:
    """Return the coarsest lattice of a search, and the most nodes that it may grow to."""
    most, widest = _SEARCH_LIMITS.get(structure.spec.dim, (1200, 1.0))
    cached = max(_CACHED_TABLE / len(structure.design.answers.object), most / 5)
    most = min(most, cached) / structure.spec.segments
    return even_lattice(structure.spec.dim, widest, 1e-3).at_most(most), most


def first_rule(structure: Structure) -> Rule:
    """Return the rule for the first steps, when nothing is known of the posteriors."""
    return _coarsest(structure)[0].rule()


def search_lattice(structure: Structure, parameters: Parameters) -> tuple[Lattice, bool]:
    """Return a coarse, round lattice: each start comes in an orientation of its own.

    Also returns whether it is too coarse to rank optima, as when posteriors are narrow.
    """
    dim = structure.spec.dim
    lattice, most = _coarsest(structure)
    posterior = Posterior.of(structure.integral(lattice.rule()), parameters)
    spacing = min(SEARCH_SPACING * _deviations(structure, posterior).min(), lattice.spacing[0])
    radius = max(_radii(structure, parameters, posterior, lattice.radius[0], 1.0))
    lattice = Lattice((max(spacing, 0.01),) * dim, (min(radius, 7.0),) * dim).at_most(most)
    return lattice, bool(lattice.spacing[0] > 1.4 * spacing)


@dataclass(frozen=True)
class Plan:
    """A lattice that persons share, or that follows each person's posterior."""

    lattice: Lattice
    adaptive: bool

    @classmethod
    def following(cls, dim: int) -> "Plan":
        """Return the first rung of the plans that follow each posterior."""
        return cls(even_lattice(dim, 1.4, 2e-4), adaptive=True)

    @classmethod
    def suited_to(cls, structure: Structure, free: Floats, guide: Structure) -> "Plan":
        """Fit a lattice to the posteriors of `guide`, which is a sample of the persons."""
        dim, parameters = structure.spec.dim, guide.layout.expand(free)
        if np.abs(_tilts(guide, parameters)).max() > _MOST_TILT:
            return cls.following(dim)
        base = max(even_lattice(dim, 1.0, 5e-5).radius[0], 4.5)
        lattice = Lattice((0.5,) * dim, (base,) * dim).at_most(min(1500, 150 * dim**2))
        for _ in range(4):
            posterior = Posterior.of(guide.integral(lattice.rule()), parameters)
            wanted = np.minimum(FINAL_SPACING * _deviations(guide, posterior), 0.9)
            wanted = np.maximum(wanted, np.array(lattice.spacing) / 3)
            # Whole rungs, so that fits from other starts end on the same rule.
            spacing = 2 ** (np.floor(4 * np.log2(wanted) + 0.5) / 4)
            radius = np.ceil(2 * _radii(guide, parameters, posterior, base, 3.0) - 1e-9) / 2
            settled = (spacing > 0.6 * np.array(lattice.spacing)).all()
            settled &= (radius < np.array(lattice.radius) + 1.1).all()
            lattice = Lattice.of(spacing, radius)
            shared = cls(lattice, adaptive=False)
            if (cheapest := shared._or_following(structure)).adaptive:
                return cheapest
            if settled:
                break
        return shared

    def confines(self, structure: Structure, free: Floats) -> bool:
        """Whether covariates have pushed a prior to the lattice's edge, which stops a climb."""
        tilts = np.abs(_tilts(structure, structure.layout.expand(free))).max(axis=0)
        return not self.adaptive and bool((tilts + _LEAST_ROOM > self.lattice.radius).any())

    def calibrated(
        self, structure: Structure, free: Floats, guide: Structure, rule: Rule | None = None
    ) -> "Plan":
        """Refine the plan until a finer one agrees with it at `free`, with room to spare.

        Nodes that follow start where those of `rule` are.
        """
        plan, parameters = self, structure.layout.expand(free)
        for _ in range(_MOST_RUNGS):
            rule = plan.rule(structure, parameters, rule)
            base = Objective(structure, rule).by_person(parameters)

            def change(lattice: Lattice, rule: Rule = rule, base: Floats = base) -> float:
                moved = Objective(structure, lattice.rule().placed_as(rule))
                differences, weights = moved.by_person(parameters) - base, structure.design.weights
                # Persons' errors may cancel here by luck, and not a step further on.
                return float(max(abs(weights @ differences), np.sqrt(weights @ differences**2) / 2))

            wanted = _NEGLIGIBLE if plan.is_cheap(structure) else tolerance(structure) / 2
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
        return Plan(Lattice.of(spacing, radius), adaptive=False)._or_following(structure)

    def _or_following(self, structure: Structure) -> "Plan":
        """Return this shared plan, unless one that follows the posteriors is much cheaper."""
        own = Plan.following(structure.spec.dim)
        # A narrow posterior is nearly normal, and a few nodes then suffice for certain.
        handicap = 1.0 if max(self.lattice.spacing) < 0.45 else _FOLLOWING_HANDICAP
        budget = max(handicap * own.work(structure), 4 * _CHEAP_PASS)
        return own if self.work(structure) > budget else self

    def finer(self) -> "Plan":
        """Return the next rung."""
        closer = 0.75 if len(self.lattice.radius) <= 3 else 0.85
        return replace(self, lattice=self.lattice.finer(closer, 0.75))

    def is_cheap(self, structure: Structure) -> bool:
        """Whether even the next rung takes only milliseconds a pass."""
        return self.finer().work(structure) < _CHEAP_PASS

    def affordable(self, structure: Structure) -> bool:
        """Whether a pass takes less than half a minute, and its nodes fit in memory."""
        return self.work(structure) < _MOST_WORK and self.lattice.is_within(400_000)

    def work(self, structure: Structure) -> float:
        """Return about how many nanoseconds a pass takes."""
        counts, size = structure.design.answers.counts, self.lattice.size
        (persons, answers), cell = counts.shape, structure.response.cost
        if not self.adaptive and structure.can_tabulate(size):
            products = min(0.06 * persons * answers, 2.0 * counts.nnz)
            cell += 5 if answers * size < _CACHED_TABLE else 25
            per_node = answers * cell + 3 * persons + products
        else:
            per_node = counts.nnz * (cell + 5) + 4 * persons * structure.design.n_objects
        return per_node * size * structure.spec.segments

    def rule(self, structure: Structure, parameters: Parameters, last: Rule | None = None) -> Rule:
        """Return the rule, moved onto the posteriors if it follows them."""
        rule = self.lattice.rule()
        return adapt(structure, parameters, rule, last) if self.adaptive else rule

    def checking_rule(self, rule: Rule) -> Rule:
        """Return the next rung's rule, placed as `rule` is."""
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
    dim = structure.spec.dim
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
