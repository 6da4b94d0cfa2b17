"""Identification: one origin, scale and orientation for maps that predict the same."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.membership import segment_shares
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import within_covariance
from pickanystats.model.spec import Spec

_Move = Callable[[Structure, Parameters], Parameters]


def rotates_freely(spec: Spec) -> bool:
    """Whether every rotation of θ gives the same model."""
    anchored = spec.external or spec.axes_matter or spec.spread_shape == "diagonal"
    return not anchored and spec.dim > 1


def _ordering_matrix(spec: Spec, parameters: Parameters) -> Floats:
    """Return the matrix whose falling eigenvalues order the axes."""
    if spec.spread_shape == "diagonal":
        return within_covariance(parameters)
    objects = _about_origin(spec, parameters["objects"])
    return objects.T @ objects


def _about_origin(spec: Spec, objects: Floats) -> Floats:
    return objects - spec.geometry.middle(objects)


def canonical_axes(spec: Spec, parameters: Parameters) -> Floats:
    """Return the axes of the reported map, in the columns.

    They are those of Σ where it is estimated, else the objects' principal axes, by falling
    variance. Each points to where the objects' third moment is positive.
    """
    if spec.external or spec.dim == 0:
        return np.eye(spec.dim)
    matrix = _ordering_matrix(spec, parameters)
    if rotates_freely(spec):
        axes = np.linalg.eigh(matrix)[1][:, ::-1]
    else:
        axes = np.eye(spec.dim)[:, np.argsort(-np.diag(matrix), kind="stable")]
    return axes * skew_signs(_about_origin(spec, parameters["objects"]) @ axes)


def skew_signs(points: Floats) -> Floats:
    """Return −1 for each column whose third moment is negative, else 1."""
    return np.where((points**3).sum(axis=0) < 0, -1.0, 1.0)


def axes_near(spec: Spec, parameters: Parameters, axes: Floats) -> Floats:
    """Return the canonical axes of slightly changed parameters, to first order."""
    if not rotates_freely(spec):
        return axes
    matrix = axes.T @ _ordering_matrix(spec, parameters) @ axes
    gaps = np.diag(matrix) - np.diag(matrix)[:, None]
    distinct = np.abs(gaps) > 1e-4 * np.trace(matrix)
    return axes + axes @ np.divide(matrix, gaps, out=np.zeros(gaps.shape), where=distinct)


def rotations(dim: int) -> Iterator[Floats]:
    """Yield the generator of the rotation in each plane."""
    for first, second in combinations(range(dim), 2):
        generator = np.zeros((dim, dim))
        generator[first, second], generator[second, first] = 1, -1
        yield generator


def rotation_directions(structure: Structure, theta: Floats) -> Floats:
    """Return, in the columns, the changes of θ that only rotate the map."""
    layout, dim = structure.layout, structure.spec.dim
    if not rotates_freely(structure.spec):
        return np.zeros((len(theta), 0))
    parameters = layout.expand(theta)
    ahead, behind = (
        [
            layout.pack(layout.rotated(parameters, np.eye(dim) + step * rotation))
            for rotation in rotations(dim)
        ]
        for step in (1e-5, -1e-5)
    )
    return (np.array(ahead) - np.array(behind)).T


def shifting_directions(structure: Structure) -> Floats:
    """Return orthonormal columns that shift all objects' vectors, or intercepts, if that cancels.

    Only the ridge sees such a shift, and it is least where they are centred.
    """
    spec, layout = structure.spec, structure.layout
    free_vectors = spec.dim and spec.free_objects and not (spec.unfolds or spec.object_effects)
    shifts: list[Floats] = []
    if structure.family.is_comparative and free_vectors and not (spec.joint or spec.external):
        for block, where in zip(layout.blocks, layout.positions, strict=True):
            if block.name in ("objects", "thresholds"):
                tables = where.reshape(len(where), -1).T
                shifts += [np.bincount(t, minlength=layout.size) / np.sqrt(len(t)) for t in tables]
    return np.reshape(shifts, (len(shifts), layout.size)).T


def centred(structure: Structure, theta: Floats) -> Floats:
    """Return θ without any shift that cancels."""
    shifts = shifting_directions(structure)
    return theta - shifts @ (theta @ shifts)


def oriented(structure: Structure, theta: Floats) -> Floats:
    """Return the θ of the same map, centred and on its canonical axes."""
    parameters = structure.layout.expand(centred(structure, theta))
    parameters = structure.layout.rotated(parameters, canonical_axes(structure.spec, parameters))
    # The sign and order of the standard normal's own axes are arbitrary.
    root = parameters["spread"]
    if structure.spec.spread_shape != "full":
        parameters["spread"] = np.linalg.norm(root, axis=2)[:, :, None] * np.eye(root.shape[1])
    return structure.layout.pack(parameters)


def largest_first(structure: Structure, theta: Floats, rule: Rule) -> tuple[Floats, Rule]:
    """Order the segments by falling share."""
    if structure.spec.segments == 1:
        return theta, rule
    parameters = structure.layout.expand(theta)
    order = np.argsort(-segment_shares(parameters, structure.design), kind="stable")
    rule = rule.reordered(order)
    return structure.layout.pack(structure.layout.with_segments(parameters, order)), rule


def normalised(structure: Structure, theta: Floats) -> Floats:
    """Fix whatever origin and scale neither the data nor the penalty has fixed.

    Which of them are arbitrary depends on every option at once. So each move is tried, and
    kept only if the layout can hold it and the predictions stay the same.
    """
    layout, spec = structure.layout, structure.spec
    moves: list[_Move] = [_centre_thresholds] if structure.family.is_comparative else []
    if spec.dim and not spec.penalty and not spec.external:
        moves += _JOINT_MOVES[spec.geometry.term] if spec.joint else [_centre_objects]
    elif not spec.penalty and spec.external:
        moves += [_unit_gain]
    if not moves:
        return theta
    before = _predictions(structure, theta)
    for move in moves:
        with np.errstate(all="ignore"):
            moved = layout.pack(move(structure, layout.expand(theta)))
            after = _predictions(structure, moved)
        if np.allclose(after, before, rtol=0, atol=1e-9 * (1 + np.abs(before).max())):
            theta = moved
    return theta


def _predictions(structure: Structure, theta: Floats) -> Floats:
    """Return η of some persons, as far as answers reveal them."""
    parameters, dim = structure.layout.expand(theta), structure.spec.dim
    standard = np.eye(1 if structure.spec.joint else dim + 1, structure.n_latent, -1)
    points = structure.population.prior(parameters).points(standard[None, None])
    points = points.reshape(len(points), points.shape[1] * len(standard), structure.n_latent)
    eta = structure.predictor(parameters, points).eta
    return eta - eta[0] if structure.family.is_comparative else eta


def _centre_thresholds(structure: Structure, parameters: Parameters) -> Parameters:
    for name in parameters.keys() & {"thresholds", "class_effects"}:
        parameters[name] = parameters[name] - parameters[name].mean(axis=0)
    return parameters


def _centre_objects(structure: Structure, parameters: Parameters) -> Parameters:
    middle = parameters["objects"].mean(axis=0)
    parameters["objects"] = parameters["objects"] - middle
    if "person_thresholds" in parameters:
        lost = parameters.get("gain", 1.0) * (parameters["persons"] @ middle)
        parameters["person_thresholds"] = parameters["person_thresholds"] + lost
    return parameters


def _shift_map(structure: Structure, parameters: Parameters) -> Parameters:
    middle = parameters["objects"].mean(axis=0)
    return parameters | {name: parameters[name] - middle for name in ("objects", "persons")}


def _centre_persons(structure: Structure, parameters: Parameters) -> Parameters:
    if "thresholds" in parameters:
        middle = np.average(parameters["persons"], axis=0, weights=structure.design.weights)
        parameters["persons"] = parameters["persons"] - middle
        parameters["thresholds"] = parameters["thresholds"] + parameters["objects"] @ middle
    return parameters


def _rescaled(parameters: Parameters, factor: Floats) -> Parameters:
    return parameters | {name: parameters[name] * factor for name in ("objects", "persons")}


def _unit_saliences(structure: Structure, parameters: Parameters) -> Parameters:
    if "saliences" not in parameters:
        return parameters
    mean = np.average(np.abs(parameters["saliences"]), axis=0, weights=structure.design.weights)
    return _rescaled(parameters, np.sqrt(mean)) | {"saliences": parameters["saliences"] / mean}


def _unit_gain(structure: Structure, parameters: Parameters) -> Parameters:
    if "gain" not in parameters:
        return parameters
    spec, gain = structure.spec, parameters["gain"]
    sign = np.sign(np.median(gain))
    typical = np.exp(np.average(np.log(np.abs(gain) + 1e-300), weights=structure.design.weights))
    parameters["gain"] = gain / (sign * typical)
    if spec.unfolds:
        return _rescaled(parameters, typical ** (1 / spec.power))
    name = "objects" if spec.persons_fixed else "persons"
    return parameters | {name: parameters[name] * sign * typical}


def _unit_vectors(structure: Structure, parameters: Parameters) -> Parameters:
    """Factor AB' so that the persons' second moment is the identity, as in marginal fits."""
    weights, persons = structure.design.weights, parameters["persons"]
    _, sizes, right = np.linalg.svd(
        persons * np.sqrt(weights / weights.sum())[:, None], full_matrices=False
    )
    real = sizes > 1e-8 * sizes.max()
    inverse = np.divide(1, sizes, out=np.zeros(len(sizes)), where=real)
    if len(sizes) == structure.spec.dim:
        parameters["persons"] = persons @ right.T * inverse
        parameters["objects"] = parameters["objects"] @ right.T * sizes
    return parameters


#: What a joint fit without a penalty leaves open, by geometry.
_JOINT_MOVES: dict[str, list[_Move]] = {
    "unfold": [_shift_map, _unit_saliences, _unit_gain],
    "vector": [_centre_objects, _centre_persons, _unit_gain, _unit_vectors],
}
