"""The rule of integration in a saved fit. docs/saved-format.md describes its entries."""

from dataclasses import replace
from typing import Any

import numpy as np

from pickanystats.integrate.draws import Draws
from pickanystats.integrate.rules import Lattice, Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.quadrature import given_rule
from pickanystats.optimize.solution import Solution
from pickanystats.problem.problem import Problem
from pickanystats.storage.archive import Archive
from pickanystats.storage.shapes import by_row

_MOST_NODES = 2_000_000


def write_integration(
    solution: Solution, problem: Problem, record: dict[str, Any], arrays: dict[str, np.ndarray]
) -> None:
    """Add the plan to `record`, and the places of adaptive nodes to `arrays`."""
    plan, rule = solution.plan, solution.rule
    record["lattice"] = None
    if plan and isinstance(plan.grid, Lattice):
        spacing, radius = list(plan.grid.spacing), list(plan.grid.radius)
        record["lattice"] = {"spacing": spacing, "radius": radius, "follows": plan.adaptive}
    elif plan:
        record["draws"] = plan.grid.size
    if rule.centres is not None and rule.factors is not None:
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
    if plan.adaptive:
        shape = (problem.spec.segments, dim)
        centres = by_row(archive, problem, "node_centres", *shape)
        factors = by_row(archive, problem, "node_factors", *shape, dim)
        rule = replace(rule, centres=centres, factors=factors)
    return plan, rule


def _sampling(size: int, dim: int) -> Plan:
    plan = Plan(Draws.at_least(size, dim), adaptive=True)
    if plan.grid.size != size:
        raise ValueError("the number of draws does not suit the model")
    if plan.finer().grid.size > _MOST_NODES:
        raise ValueError(f"the draws are past the limit of {_MOST_NODES:,}")
    return plan


def _lattice(saved: dict[str, Any], dim: int) -> Plan:
    sizes = np.array([saved["spacing"], saved["radius"]], dtype=float)
    if sizes.shape != (2, dim) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise ValueError("the lattice does not suit the model")
    plan = Plan(Lattice.of(*sizes), bool(saved["follows"]))
    finer = plan.finer().grid
    if not (isinstance(finer, Lattice) and finer.is_within(_MOST_NODES)):
        raise ValueError(f"the lattice is past the limit of {_MOST_NODES:,} nodes")
    return plan
