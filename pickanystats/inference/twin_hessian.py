"""The Hessian of a model with twin objects, from that of the model in which they are merged.

A change that moves twins alike is a change of the merged model. One that parts them, and keeps
their mean, leaves every posterior as it is to first order. It meets only their own curvature.

p parameters, of which each of the G groups of several twins has k:

    positions  J × k
    own        G × k × k
"""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.inference.hessian import BlockHessian
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.twins import Twins
from pickanystats.model.parameters import difference_steps


def twin_hessian(objective: Objective, theta: Floats, progress: bool | None) -> BlockHessian | None:
    """Return minus the Hessian, or None unless there are many twins that share their estimates."""
    if (twins := Twins.of(objective.structure)) is None:
        return None
    source, copies = twins.source, np.bincount(twins.source)
    shared = np.bincount(source, theta) / copies
    if not np.allclose(shared[source], theta, rtol=0, atol=1e-9):
        return None
    merged = BlockHessian.of(Objective(twins.merged, objective.rule), shared, progress=progress)
    corner = (merged.corner / copies / copies[:, None])[np.ix_(source, source)]
    _add_own_curvature(corner, twins, objective.in_double_precision(), theta)
    scores = (merged.scores / copies)[:, source]
    return BlockHessian(
        corner, merged.border[:, :, source], merged.blocks, scores, merged.own_scores
    )


def _add_own_curvature(corner: Floats, twins: Twins, objective: Objective, theta: Floats) -> None:
    """Difference the gradient while the first and the last twin of every group move apart."""
    layout, size = objective.layout, len(twins.group)
    blocks = zip(layout.blocks, layout.positions, strict=True)
    positions = np.hstack([at.reshape(size, -1) for block, at in blocks if block.rows == "object"])
    groups = [
        np.flatnonzero(twins.group == g) for g in np.flatnonzero(np.bincount(twins.group) > 1)
    ]
    first, last = (positions[[members[end] for members in groups]] for end in (0, -1))
    own, base = np.empty((*first.shape, first.shape[1])), objective.evaluate(theta)[1]
    for column, steps in enumerate(difference_steps(theta)[first].T):
        moved = theta.copy()
        moved[first[:, column]] += steps
        moved[last[:, column]] -= steps
        own[:, column] = (base - objective.evaluate(moved)[1])[first] / steps[:, None]
    for members, block in zip(groups, own, strict=True):
        where, centring = positions[members].ravel(), np.eye(len(members)) - 1 / len(members)
        corner[np.ix_(where, where)] += np.kron(centring, (block + block.T) / 2)
