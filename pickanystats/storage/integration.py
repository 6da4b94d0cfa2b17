"""The rule of integration in a saved fit. docs/saved-format.md describes its entries."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from pickanystats.arrays import Bools
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.met_nodes import MetRule
from pickanystats.integrate.rules import Lattice, Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.quadrature import given_rule
from pickanystats.optimize.solution import Solution
from pickanystats.problem.problem import Problem
from pickanystats.storage.archive import Archive
from pickanystats.storage.shapes import by_row, checked_array

_MOST_NODES = 2_000_000


def write_integration(
    solution: Solution, problem: Problem, record: dict[str, Any], arrays: dict[str, np.ndarray]
) -> None:
    """Add the plan to `record`, and the positions of adaptive nodes to `arrays`."""
    plan, rule = solution.plan, solution.rule
    record["lattice"] = None
    if plan and isinstance(plan.grid, Lattice):
        spacing, radius = list(plan.grid.spacing), list(plan.grid.radius)
        record["lattice"] = {"spacing": spacing, "radius": radius, "follows": plan.adaptive}
        if np.isfinite(plan.grid.core):
            record["lattice"]["core"] = plan.grid.core
    elif plan:
        record["draws"] = plan.grid.size
    if isinstance(rule, MetRule):
        proposals = [rule.proposals[row] for row in problem.row]
        arrays["proposals"] = np.concatenate([x[:, _stored(x.shape[1])].ravel() for x in proposals])
    elif rule.centres is not None and rule.factors is not None:
        arrays["node_centres"] = rule.centres[problem.row]
        arrays["node_factors"] = rule.factors[problem.row]


def read_integration(
    archive: Archive, problem: Problem, structure: Structure
) -> tuple[Plan | None, Rule]:
    """Return the plan, if the model needs one, and the rule that was maximised."""
    if (rule := given_rule(structure)) is not None:
        return None, rule
    dim, record = structure.n_latent, archive.record
    plan = (
        _sampling(record["draws"], dim) if "draws" in record else _lattice(record["lattice"], dim)
    )
    rule = plan.grid.rule()
    if "proposals" in archive.arrays:
        return plan, _met_rule(archive, problem, structure, plan)
    if plan.adaptive:
        shape = (problem.spec.segments, dim)
        centres = by_row(archive, problem, "node_centres", *shape)
        factors = by_row(archive, problem, "node_factors", *shape, dim)
        rule = replace(rule, centres=centres, factors=factors)
    return plan, rule


def _met_rule(archive: Archive, problem: Problem, structure: Structure, plan: Plan) -> MetRule:
    if not (plan.sampled and structure.integrates_met_objects):
        raise ValueError("proposals do not suit the model")
    answers, segments = problem.design.answers, problem.spec.segments
    sizes = problem.spec.dim + np.diff(answers.meetings().indptr)
    ends = np.cumsum(segments * sizes[problem.row] * (sizes[problem.row] + 3) // 2)
    by_person = np.split(checked_array(archive, "proposals", (ends[-1],)), ends[:-1])
    proposals = [np.zeros((segments, size, 1 + size), np.float32) for size in sizes]
    for proposal, person in zip(proposals, problem.by_row(np.arange(len(ends))), strict=True):
        proposal[:, _stored(proposal.shape[1])] = by_person[person].reshape(segments, -1)
        if not (np.diagonal(proposal, 1, 1, 2) > 0).all():
            raise ValueError("some proposals are impossible")
    return MetRule.of(plan.grid.rule(), answers, proposals)


@cache
def _stored(size: int) -> Bools:
    """Mark a proposal's centre, and the upper triangle of its root."""
    return np.hstack([np.ones((size, 1), bool), np.tri(size, dtype=bool).T])


def _sampling(size: int, dim: int) -> Plan:
    plan = Plan(Draws.at_least(size, dim), adaptive=True)
    if plan.grid.size != size:
        raise ValueError("the number of draws does not suit the model")
    if plan.finer().grid.size > _MOST_NODES:
        raise ValueError(f"the draws are past the limit of {_MOST_NODES:,}")
    return plan


def _lattice(saved: dict[str, Any], dim: int) -> Plan:
    sizes = np.array([saved["spacing"], saved["radius"]], dtype=float)
    core = float(saved.get("core", np.inf))
    if sizes.shape != (2, dim) or not ((np.isfinite(sizes) & (sizes > 0)).all() and core >= 1):
        raise ValueError("the lattice does not suit the model")
    plan = Plan(Lattice.of(sizes[0], sizes[1], core), bool(saved["follows"]))
    finer = plan.finer().grid
    if not (isinstance(finer, Lattice) and finer.is_within(_MOST_NODES)):
        raise ValueError(f"the lattice is past the limit of {_MOST_NODES:,} nodes")
    return plan
