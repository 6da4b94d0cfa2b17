"""What it means for inference that the objects are a sample, as under ``(1 | object)``."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pickanystats.inference.identify import rotates_freely
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters

#: The search's floor on a variance, raised by so much, is 1% of one object's sampling variance.
_RAISED_FLOOR = 100


def well_conditioned(structure: Structure) -> Structure:
    """Return the structure with no variance of object effects below a higher floor.

    At a standard deviation of zero the prior's curvature dwarfs that of the answers, and
    directions which the answers do determine would count as flat.
    """
    raised = {
        name: replace(each, floor=max(each.floor, _RAISED_FLOOR * each.floor - each.sd**2))
        for name, each in structure.design.object_effects.items()
    }
    if not raised:
        return structure
    return structure.with_design(replace(structure.design, object_effects=raised))


def count_parameters(structure: Structure) -> int:
    """Count effects and deviations in place of the objects' own numbers, less what a turn takes."""
    spec, design, layout = structure.spec, structure.design, structure.layout
    count = layout.size
    for name, object_effects in design.object_effects.items():
        numbers = layout.position_of(name)
        count += 1 + object_effects.basis.shape[1] * numbers[0].size - numbers.size
    if "objects" not in design.object_effects:
        return count
    # In θ, centred objects held the random intercept's slopes too.
    count += spec.dim * spec.centres_objects
    vectors = (
        design.object_effects["objects"].basis.shape[1] + spec.random_intercept + spec.segments - 1
    )
    vectors += spec.estimates_mean + (
        0 if design.person_basis is None else design.person_basis.shape[1]
    )
    unrotated = max(spec.dim - vectors, 0)
    n_rotations = (spec.dim * (spec.dim - 1) - unrotated * (unrotated - 1)) // 2
    return count - n_rotations * rotates_freely(spec)


def sampling_changes(structure: Structure, parameters: Parameters) -> Iterator[Parameters]:
    """Yield independent changes, of one standard error, that other objects would give the effects.

    Their covariance is σ²(X′X)⁻¹ on each dimension, beyond what the answers leave open.
    """
    for name, object_effects in structure.design.object_effects.items():
        values, size = parameters[name], object_effects.reml_sd / np.sqrt(len(object_effects.basis))
        for column in object_effects.basis.T:
            for axis in np.eye(values[0].size):
                yield {name: values + size * np.outer(column, axis).reshape(values.shape)}
