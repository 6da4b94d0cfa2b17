"""The changes of a map that are matters of convention: its origin, scale and orientation.

Any other change that alters no prediction is something that the answers fail to determine.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.inference.identify import rotations
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters, turned
from pickanystats.model.spec import Spec

_STEP = 1e-5
#: A direction is among the conventions if the sine of its angle with them is below this.
WITHIN = 1e-4


def nearest_to_conventions(
    structure: Structure, free: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    """Remix changes of the shared numbers, the most conventional first; also return the sines."""
    layout, parameters = structure.layout, structure.layout.expand(free)
    if not directions.size:
        return directions, np.zeros(0)
    ahead, behind = (
        np.array([layout.pack(parameters | move) for move in _moves(structure.spec, parameters, h)])
        for h in (_STEP, -_STEP)
    )
    tangents = (ahead - behind).reshape(-1, len(free)).T[: layout.n_shared] / (2 * _STEP)
    span, sizes, _ = np.linalg.svd(tangents, full_matrices=False)
    span, basis = span[:, sizes > 1e-6], linalg.qr(directions, mode="economic")[0]
    _, sines, mixes = np.linalg.svd(basis - span @ (span.T @ basis), full_matrices=False)
    return basis @ mixes[::-1].T, sines[::-1]


def _moves(spec: Spec, parameters: Parameters, step: float) -> Iterator[Parameters]:
    """Yield small moves whose combinations hold every convention that the model may have.

    What belongs to single persons is left out, as it follows.
    """
    identity, objects = np.eye(spec.dim), parameters["objects"]
    sets: list[str] = [name for name in ("objects", "persons", "centres") if name in parameters]
    for turn in rotations(spec.dim):
        yield turned(parameters, identity + step * turn)
    for name in sets:
        yield from ({name: parameters[name] + step * axis} for axis in identity)
    if "thresholds" in parameters:
        for absorbed in (np.ones(len(objects)), *objects.T):
            yield {"thresholds": parameters["thresholds"] + step * absorbed}
    if spec.salience:
        for axis in identity:
            yield {name: parameters[name] * (1 + step * axis) for name in sets}
    if "gain" in parameters:
        yield from ({name: parameters[name] * (1 + step)} for name in sets)
    if spec.joint and not spec.unfolds:
        for row, column in np.ndindex(identity.shape):
            shear = step * np.outer(identity[row], identity[column])
            persons = parameters["persons"] @ (identity - shear.T)
            yield {"objects": objects @ (identity + shear), "persons": persons}
