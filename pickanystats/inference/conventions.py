"""The changes of a map that are matters of convention: its origin, scale and orientation.

Any other change that alters no prediction is something that the answers fail to determine.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.inference.identify import rotations
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters

_STEP = 1e-5
#: A direction is among the conventions if the sine of its angle with them is below this.
WITHIN = 1e-4


def conventions(structure: Structure, theta: Floats) -> Floats:
    """Return orthonormal changes of the shared parameters, among which lie all conventions."""
    layout, parameters = structure.layout, structure.layout.expand(theta)
    ahead, behind = (
        np.array([layout.pack(parameters | move) for move in _moves(structure, parameters, h)])
        for h in (_STEP, -_STEP)
    )
    tangents = (ahead - behind).reshape(-1, len(theta)).T[: layout.n_shared] / (2 * _STEP)
    span, sizes, _ = np.linalg.svd(tangents, full_matrices=False)
    return span[:, sizes > 1e-6]


def nearest_to_conventions(
    structure: Structure, theta: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    """Remix changes of the shared parameters, the most conventional first, with their sines."""
    if not directions.size:
        return directions, np.zeros(0)
    span, basis = conventions(structure, theta), linalg.qr(directions, mode="economic")[0]
    _, sines, mixes = np.linalg.svd(basis - span @ (span.T @ basis), full_matrices=False)
    return basis @ mixes[::-1].T, sines[::-1]


def _moves(structure: Structure, parameters: Parameters, step: float) -> Iterator[Parameters]:
    """Yield the moves of the whole map, and of each block of objects that no person links."""
    block, names = structure.design.answers.linked_blocks[0], structure.layout.named("object")
    for move in _whole_moves(structure, parameters, step):
        yield move
        for number in range(1, block.max() + 1):
            yield {
                name: np.where(block == number, move[name].T, parameters[name].T).T
                for name in names & move.keys()
            }


def _whole_moves(structure: Structure, parameters: Parameters, step: float) -> Iterator[Parameters]:
    """Yield small moves whose combinations hold every convention that the model may have.

    What belongs to single persons is left out, as it follows.
    """
    for rotation in rotations(dim := structure.spec.dim):
        yield structure.layout.rotated(parameters, np.eye(dim) + step * rotation)
    for term in structure.terms:
        yield from term.invariances(parameters, step)
