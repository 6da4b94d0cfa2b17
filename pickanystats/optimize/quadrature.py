"""Choosing a rule of integration to suit the persons' posteriors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.reweighting import Reweighting
from pickanystats.integrate.rules import Lattice, Rule, gauss_hermite, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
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
    plan: Plan | None, structure: Structure, theta: Floats, last: Rule | None = None
) -> Rule:
    """Return the plan's rule at `theta` or, without a plan, the model's own."""
    rule = (
        plan.rule(structure, structure.layout.expand(theta), last)
        if plan
        else given_rule(structure)
    )
    assert rule is not None
    return rule


def posterior_rule(structure: Structure, theta: Floats) -> Rule:
    """Return a rule that is fine enough to describe each person's posterior."""
    spec = structure.spec
    if spec.nodes:
        return gauss_hermite(spec.nodes, structure.n_latent)
    if not spec.persons_vary:
        return single_node(structure.n_latent)
    plan = first_plan(structure, theta, structure)
    return plan.checking_rule(plan.rule(structure, structure.layout.expand(theta)))


def _coarsest(structure: Structure) -> tuple[Lattice, float]:
    """Return the coarsest lattice of a search, and the most nodes that it may grow to."""
    most, widest = POLICY.lattice.search_lattices[: structure.n_latent][-1]
    most /= structure.spec.segments
    lattice = Lattice.even(structure.n_latent, widest, POLICY.lattice.search_lost_mass)
    return lattice.at_most(most), most


def first_rule(structure: Structure) -> Rule:
    """Return the rule for the first steps, when nothing is known of the posteriors."""
    return _coarsest(structure)[0].rule()


def search_lattice(structure: Structure, parameters: Parameters) -> tuple[Lattice, bool]:
    """Return a coarse, round lattice: each start comes in an orientation of its own.

    Also returns whether it is too wide to rank optima, as when posteriors are narrow.
    """
    lattice, most = _coarsest(structure)
    posterior = Posterior.of(structure.integral(lattice.rule()), parameters)
    spacing = POLICY.lattice.search_spacing * _posterior_sds(structure, posterior).min()
    shift = min(np.abs(_mean_shifts(structure, parameters)).max(), POLICY.lattice.most_mean_shift)
    lattice = lattice.finer(np.clip(spacing / lattice.spacing[0], 0.01, 1), shift).at_most(most)
    return lattice, bool(lattice.spacing[0] > POLICY.screening.too_wide * spacing)


def coarse_adaptive_plan(structure: Structure) -> Plan:
    """Return the fewest nodes that suit a nearly normal posterior."""
    dim = structure.n_latent
    if dim > POLICY.adaptive.most_adaptive_dimensions:
        draws = (
            POLICY.sampling.ring_search_draws
            if may_have_rings(structure)
            else POLICY.sampling.search_draws
        )
        return Plan(Draws.at_least(draws, dim), adaptive=True)
    return Plan(Lattice.even(dim, *POLICY.adaptive.coarse_lattice), adaptive=True)


def first_plan(
    structure: Structure, theta: Floats, guide: Structure, placed: Rule | None = None
) -> Plan:
    """Return the cheapest plan that may do, going by the posteriors of the subsample `guide`."""
    return _cheapest(structure, _rivals(structure, theta, guide, placed))


def checked_plan(
    structure: Structure, theta: Floats, guide: Structure, plan: Plan, rule: Rule | None
) -> Plan:
    """Return the cheapest plan with which a finer one agrees at `theta`, with room to spare.

    None is coarser than `plan`. Adaptive nodes start where those of `rule` are.
    """
    parameters, weights = structure.layout.expand(theta), structure.design.weights
    rivals = {plan.adaptive: plan}
    for _ in range(POLICY.lattice.most_refinements):
        placed = plan.rule(structure, parameters, rule)
        base = Objective(structure, placed).by_person(parameters)

        def change(grid: Lattice | Draws, placed: Rule = placed, base: Floats = base) -> float:
            moved = Objective(structure, grid.rule().placed_as(placed))
            differences = moved.by_person(parameters) - base
            # Persons' errors may cancel here by luck, and not a step further on.
            return float(max(abs(weights @ differences), np.sqrt(weights @ differences**2) / 2))

        cheap = plan.is_cheap(structure)
        wanted = POLICY.lattice.negligible_error if cheap else plan.tolerance(structure) / 2
        if change(plan.finer().grid) <= wanted:
            break
        rule = placed if plan.adaptive else rule
        fresh = _rivals(structure, theta, guide, rule)
        refined = _refined(plan, fresh.get(False), change)
        rivals = fresh | rivals | {plan.adaptive: refined}
        rivals = {kind: each for kind, each in rivals.items() if kind in fresh}
        cheapest = _cheapest(structure, rivals)
        saves_little = _cost(structure, refined) < POLICY.adaptive.switch_saving * _cost(
            structure, cheapest
        )
        if saves_little and plan.adaptive in rivals:
            cheapest = refined
        if not cheapest.finer().affordable(structure):
            break
        plan = cheapest
    return plan


def more_draws(structure: Structure, plan: Plan, error: float) -> Plan:
    """Return about enough draws to bring their `error` within the tolerance, if affordable."""
    growth = min((error / plan.tolerance(structure)) ** 2, POLICY.sampling.checking_draws)
    more = Plan(Draws.at_least(growth * plan.grid.size, structure.n_latent), adaptive=True)
    return more if more.finer().affordable(structure) else plan


def confines(plan: Plan, structure: Structure, theta: Floats) -> bool:
    """Whether covariates have pushed a prior to a shared lattice's edge, which stops a search."""
    if plan.adaptive or isinstance(plan.grid, Draws):
        return False
    shifts = np.abs(_mean_shifts(structure, structure.layout.expand(theta))).max(axis=(0, 1))
    return bool((shifts + POLICY.lattice.least_room > plan.grid.radius).any())


def _cheapest(structure: Structure, rivals: dict[bool, Plan]) -> Plan:
    return min(rivals.values(), key=lambda plan: _cost(structure, plan))


def _cost(structure: Structure, plan: Plan) -> float:
    """Return the work of an evaluation, with its share of moving the nodes."""
    work = plan.work(structure)
    if not plan.adaptive:
        return work
    handicap = POLICY.adaptive.handicap if may_have_rings(structure) or not plan.sampled else 1.0
    least = (
        POLICY.adaptive.least_sampled_work if plan.sampled else POLICY.adaptive.least_adaptive_work
    )
    return max(handicap * work, least)


def _rivals(
    structure: Structure, theta: Floats, guide: Structure, placed: Rule | None
) -> dict[bool, Plan]:
    """Return the first adaptive plan and, if there can be one, the first shared plan.

    Adaptive nodes that are `placed` show the narrowest posteriors, which a lattice would miss.
    """
    dim, parameters = structure.n_latent, guide.layout.expand(theta)
    own = Plan(Lattice.even(dim, *POLICY.adaptive.first_lattice), adaptive=True)
    if dim > POLICY.adaptive.most_adaptive_dimensions:
        own = Plan(Draws.at_least(POLICY.sampling.final_draws, dim), adaptive=True)
    too_many = dim > POLICY.adaptive.most_shared_dimensions
    if too_many or np.abs(_mean_shifts(guide, parameters)).max() > POLICY.lattice.most_mean_shift:
        return {True: own}
    if placed and placed.factors is not None:
        posterior = Posterior.of(structure.integral(placed), structure.layout.expand(theta))
        # A few nodes can all but miss a ring, and see no spread. Their own spread is steadier.
        spread = (
            (1 - POLICY.adaptive.kept_covariance) * placed.factors @ placed.factors.swapaxes(2, 3)
        )
        posterior = replace(posterior, covariances=(posterior.covariances + spread) / 2)
        return {False: _for_each_person(structure, theta, posterior), True: own}
    lattice = Lattice((POLICY.lattice.trial_spacing,) * dim, (_least_radius(dim),) * dim)
    lattice = lattice.at_most(POLICY.lattice.trial_nodes[:dim][-1])
    # A lattice sees only posteriors that are not far narrower than itself, so close in by steps.
    for _ in range(POLICY.lattice.most_refinements):
        posterior = Posterior.of(guide.integral(lattice.rule()), parameters)
        last, settings = lattice, POLICY.lattice
        lattice = _suited(
            guide, parameters, posterior, np.array(last.spacing) / settings.trial_step
        )
        settled = (np.divide(lattice.spacing, last.spacing) > settings.settled_spacing).all()
        settled &= (np.subtract(lattice.radius, last.radius) < settings.settled_radius).all()
        shared = Plan(lattice, adaptive=False)
        if settled or _cost(structure, shared) > _cost(structure, own):
            break
    return {False: shared, True: own}


def _least_radius(dim: int) -> float:
    settings = POLICY.lattice
    return max(Lattice.even(dim, 1.0, settings.lost_mass).radius[0], settings.least_radius)


def _suited(
    structure: Structure, parameters: Parameters, posterior: Posterior, least: Floats | float
) -> Lattice:
    """Return the lattice that suits the typical posterior, with at `least` some spacing."""
    wanted = POLICY.lattice.final_spacing * _posterior_sds(structure, posterior)
    wanted = np.clip(wanted, least, POLICY.lattice.widest_spacing)
    radius = _radii(structure, parameters, posterior)
    # Rounded, so that fits from other starts end on the same rule.
    spacing = 2 ** (np.floor(4 * np.log2(wanted) + 0.5) / 4)
    return Lattice.of(spacing, np.ceil(2 * radius - 1e-9) / 2)


def _for_each_person(structure: Structure, theta: Floats, posterior: Posterior) -> Plan:
    """Return the smallest shared lattice that should pass the check, given the exact posteriors."""
    parameters = structure.layout.expand(theta)
    typical = _suited(structure, parameters, posterior, 0.0)
    means = posterior.means + _mean_shifts(structure, parameters)
    precisions = np.linalg.inv(posterior.covariances + 1e-8 * np.eye(structure.n_latent))
    variances = 1 / np.einsum("nstt->nst", precisions)
    weights = structure.design.weights[:, None] * posterior.membership
    allowed = Plan(typical, adaptive=False).tolerance(structure) / 2

    def sufficient(core: float) -> Lattice:
        lattice = replace(typical, core=core)
        # The trapezoid rule's error on a normal density, which has a random sign for each person.
        ratios = 2 * np.pi**2 * variances / lattice.spacing_at(means) ** 2
        closer = 1.0
        while np.einsum("ns,nst->", weights, 4 * np.exp(-2 * ratios / closer**2)) > allowed**2:
            closer /= 2**0.125
        return lattice.finer(closer, 0.0)

    return Plan(
        min(map(sufficient, (np.inf, *POLICY.lattice.cores)), key=lambda x: x.size), adaptive=False
    )


def _refined(plan: Plan, fresh: Plan | None, change: Callable[[Lattice], float]) -> Plan:
    """Return the next plan of its kind.

    Of a shared lattice, only the axes or the radius that `change` the integral most are refined.
    """
    old, finer = plan.grid, plan.finer().grid
    if isinstance(old, Draws):
        return Plan(Draws(2 * old.size, old.dim), adaptive=True)
    if plan.adaptive or fresh is None:
        return plan.finer()
    assert isinstance(finer, Lattice) and isinstance(fresh.grid, Lattice)
    spacings = np.where(np.eye(len(old.spacing), dtype=bool), finer.spacing, old.spacing)
    trials = [Lattice.of(spacing, old.radius, old.core) for spacing in spacings]
    changes = np.array([*map(change, trials), change(replace(old, radius=finer.radius))])
    *closer, wider = changes >= POLICY.lattice.refined_share * changes.max()
    spacing = np.minimum(np.where(closer, finer.spacing, old.spacing), fresh.grid.spacing)
    radius = np.maximum(finer.radius if wider else old.radius, fresh.grid.radius)
    return Plan(Lattice.of(spacing, radius, old.core), adaptive=False)


def _posterior_sds(structure: Structure, posterior: Posterior) -> Floats:
    """Return the typical posterior standard deviation along each axis, given the other axes.

    Averaged over persons, a lattice sees this variance rightly even when it is too coarse
    for any one of them.
    """
    weights = structure.design.weights[:, None] * posterior.membership
    mean = np.einsum("ns,nstu->tu", weights, posterior.covariances) / weights.sum()
    return 1 / np.sqrt(np.diag(np.linalg.inv(mean + 1e-8 * np.eye(len(mean)))))


def _mean_shifts(structure: Structure, parameters: Parameters) -> Floats:
    """Return where covariates put the middle of each prior on a shared lattice."""
    prior = structure.population.prior(parameters)
    if prior.means is None or not structure.can_tabulate(1):
        return np.zeros((1, *prior.centres.shape))
    return Reweighting(prior).shift


def _radii(structure: Structure, parameters: Parameters, posterior: Posterior) -> Floats:
    """Return radii that hold every prior, and every posterior with a margin."""
    shift, settings = _mean_shifts(structure, parameters), POLICY.lattice
    radii = _least_radius(structure.n_latent) + np.minimum(np.abs(shift).max(axis=(0, 1)), 1e3)
    edges = np.abs(posterior.means + shift) + settings.margin * _posterior_sds(structure, posterior)
    needed = np.linalg.norm(edges / radii, axis=2)[posterior.membership > settings.least_membership]
    return radii * max(1.0, needed.max())
