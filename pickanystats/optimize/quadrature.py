"""Choosing a rule of integration to suit the persons' posteriors."""

from collections.abc import Callable

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Lattice, Rule, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Prior
from pickanystats.optimize.placement import may_have_rings
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY


def given_rule(structure: Structure) -> Rule | None:
    """Return the rule if the model leaves no choice."""
    spec = structure.spec
    if not spec.integrates:
        return single_node(structure.n_latent)
    return gauss_hermite(spec.nodes, structure.n_latent) if spec.nodes else None


def rule_of(
    plan: Plan | None, structure: Structure, free: Floats, last: Rule | None = None
) -> Rule:
    """Return the plan's rule at `free` or, without a plan, the model's own."""
    rule = (
        plan.rule(structure, structure.layout.expand(free), last) if plan else given_rule(structure)
    )
    assert rule is not None
    return rule


def posterior_rule(structure: Structure, free: Floats) -> Rule:
    """Return a rule that is fine enough to describe each person's posterior."""
    spec = structure.spec
    if spec.nodes:
        return gauss_hermite(spec.nodes, structure.n_latent)
    if not spec.persons_vary:
        return single_node(structure.n_latent)
    plan = first_plan(structure, free, structure)
    return plan.checking_rule(plan.rule(structure, structure.layout.expand(free)))


def _coarsest(structure: Structure) -> tuple[Lattice, float]:
    """Return the coarsest lattice of a search, and the most nodes that it may grow to."""
    most, widest = POLICY.search_lattices[: structure.n_latent][-1]
    cached = max(POLICY.cached_table / len(structure.tabulated.value), most / 5)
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


def rough_adaptive_plan(structure: Structure) -> Plan:
    """Return the fewest nodes that suit a nearly normal posterior."""
    dim = structure.n_latent
    if dim > POLICY.most_adaptive_dimensions:
        draws = POLICY.ring_search_draws if may_have_rings(structure) else POLICY.search_draws
        return Plan(Draws.at_least(draws, dim), adaptive=True)
    return Plan(Lattice.even(dim, *POLICY.rough_adaptive_lattice), adaptive=True)


def first_plan(structure: Structure, free: Floats, guide: Structure) -> Plan:
    """Return the cheapest plan that may do, going by the posteriors of the subsample `guide`."""
    return _cheapest(structure, _rivals(structure, free, guide))


def checked_plan(
    structure: Structure, free: Floats, guide: Structure, plan: Plan, rule: Rule | None
) -> Plan:
    """Return the cheapest plan with which a finer one agrees at `free`, with room to spare.

    None is coarser than `plan`. Adaptive nodes start where those of `rule` are.
    """
    parameters, weights = structure.layout.expand(free), structure.design.weights
    rivals = {plan.adaptive: plan}
    for _ in range(POLICY.most_refinements):
        placed = plan.rule(structure, parameters, rule)
        base = Objective(structure, placed).by_person(parameters)

        def change(grid: Lattice | Draws, placed: Rule = placed, base: Floats = base) -> float:
            moved = Objective(structure, grid.rule().placed_as(placed))
            differences = moved.by_person(parameters) - base
            # Persons' errors may cancel here by luck, and not a step further on.
            return float(max(abs(weights @ differences), np.sqrt(weights @ differences**2) / 2))

        cheap = plan.is_cheap(structure)
        wanted = POLICY.negligible_error if cheap else plan.tolerance(structure) / 2
        if change(plan.finer().grid) <= wanted:
            break
        rule, fresh = placed if plan.adaptive else rule, _rivals(structure, free, guide)
        rivals = fresh | rivals | {plan.adaptive: _refined(plan, fresh.get(False), change)}
        rivals = {kind: each for kind, each in rivals.items() if kind in fresh}
        if not (cheapest := _cheapest(structure, rivals)).finer().affordable(structure):
            break
        plan = cheapest
    return plan


def confines(plan: Plan, structure: Structure, free: Floats) -> bool:
    """Whether covariates have pushed a prior to a shared lattice's edge, which stops a search."""
    if plan.adaptive or isinstance(plan.grid, Draws):
        return False
    tilts = np.abs(_tilts(structure, structure.layout.expand(free))).max(axis=0)
    return bool((tilts + POLICY.least_room > plan.grid.radius).any())


def _cheapest(structure: Structure, rivals: dict[bool, Plan]) -> Plan:
    return min(rivals.values(), key=lambda plan: _cost(structure, plan))


def _cost(structure: Structure, plan: Plan) -> float:
    """Return the work of a pass, with its share of checking the rule and of moving the nodes."""
    work = plan.work(structure) + plan.finer().work(structure) / POLICY.passes_per_check
    if plan.adaptive:
        return max(POLICY.adaptive_handicap * work, POLICY.least_adaptive_work)
    return work


def _rivals(structure: Structure, free: Floats, guide: Structure) -> dict[bool, Plan]:
    """Return the first adaptive plan and, if there can be one, the first shared plan."""
    dim, parameters = structure.n_latent, guide.layout.expand(free)
    own = Plan(Lattice.even(dim, *POLICY.adaptive_lattice), adaptive=True)
    if dim > POLICY.most_adaptive_dimensions:
        own = Plan(Draws.at_least(POLICY.final_draws, dim), adaptive=True)
    too_many = dim > POLICY.most_shared_dimensions
    if too_many or np.abs(_tilts(guide, parameters)).max() > POLICY.most_tilt:
        return {True: own}
    base = max(Lattice.even(dim, 1.0, POLICY.lost_mass).radius[0], POLICY.least_radius)
    lattice = Lattice((0.5,) * dim, (base,) * dim).at_most(min(1500, 150 * dim**2))
    # A lattice sees only posteriors that are not far narrower than itself, so close in by steps.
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
        shared = Plan(lattice := Lattice.of(spacing, radius), adaptive=False)
        if settled or _cost(structure, shared) > _cost(structure, own):
            break
    return {False: shared, True: own}


def _refined(plan: Plan, fresh: Plan | None, change: Callable[[Lattice], float]) -> Plan:
    """Return the next plan of its kind. A shared one is at least as fine as a `fresh` choice.

    Of a shared lattice, refine only the axes, or the radius, that change the integral most.
    """
    old, finer = plan.grid, plan.finer().grid
    if isinstance(old, Draws):
        return Plan(Draws(2 * old.size, old.dim), adaptive=True)
    if plan.adaptive or fresh is None:
        return plan.finer()
    assert isinstance(finer, Lattice) and isinstance(fresh.grid, Lattice)
    axes = np.eye(len(old.spacing), dtype=bool)
    trials = [Lattice.of(np.where(axis, finer.spacing, old.spacing), old.radius) for axis in axes]
    changes = np.array([*map(change, trials), change(Lattice(old.spacing, finer.radius))])
    *closer, wider = changes >= POLICY.refined_share * changes.max()
    spacing = np.minimum(np.where(closer, finer.spacing, old.spacing), fresh.grid.spacing)
    radius = np.maximum(finer.radius if wider else old.radius, fresh.grid.radius)
    return Plan(Lattice.of(spacing, radius), adaptive=False)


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
    prior = Prior.of(parameters)
    if prior.means is None or not structure.can_tabulate(1):
        return np.zeros((1, dim))
    return np.linalg.solve(prior.spread[0] + 1e-9 * np.eye(dim), prior.means.T).T


def _radii(
    structure: Structure, parameters: Parameters, posterior: Posterior, base: float, margin: float
) -> Floats:
    """Return radii that hold every prior, and every posterior with `margin` deviations."""
    shift = _tilts(structure, parameters)
    radii = base + np.minimum(np.abs(shift).max(axis=0), 1e3)
    edges = np.abs(posterior.means + shift[:, None]) + margin * _deviations(structure, posterior)
    needed = np.linalg.norm(edges / radii, axis=2)[posterior.membership > 0.01].max()
    return radii * max(1.0, min(needed, 2.0))
