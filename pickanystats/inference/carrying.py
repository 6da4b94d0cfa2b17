"""The nodes of a shared rule that carry the posteriors.

From three dimensions on, most nodes of a lattice lie in its outer shell, where hardly anyone is.
"""

from dataclasses import replace

import numpy as np

from pickanystats.integrate.integral import exponentiate
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters

#: What all persons together may lose, as a share of one person's posterior.
_LOST = 1e-3
#: With fewer nodes, finding the idle ones costs more than they do.
_FEWEST = 2000


def carrying(structure: Structure, rule: Rule, parameters: Parameters) -> Rule:
    """Return the rule without the nodes that add nothing to a Hessian."""
    # The chance of any pick is an integral over the population, and not over a posterior.
    if len(rule.nodes) < _FEWEST or structure.spec.truncated:
        return rule
    masses = np.zeros(len(rule.nodes))
    for block in structure.integral(rule).blocks(parameters):
        totals = exponentiate(block.log_joint)[0]
        masses += (1 / totals @ block.log_joint).reshape(-1, len(masses)).sum(axis=0)
    order = np.argsort(masses)
    kept = np.sort(order[masses[order].cumsum() > _LOST])
    return replace(rule, nodes=rule.nodes[kept], log_weights=rule.log_weights[kept])
