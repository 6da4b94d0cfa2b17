"""What it means for inference that the objects are a sample, as under ``(1 | object)``."""

from collections.abc import Iterator

import numpy as np

from pickanystats.inference.identify import rotates_freely
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters


def count_parameters(structure: Structure) -> int:
    """Count effects and deviations in place of the objects' own numbers, less what a turn takes."""
    spec, design, layout = structure.spec, structure.design, structure.layout
    count = layout.size
    for name, object_effects in design.object_effects.items():
        numbers = layout.position_of(name)
        count += 1 + object_effects.basis.shape[1] * numbers[0].size - numbers.size
    if "objects" not in design.object_effects:
        return count
    # The free numbers of centred objects held the level's slopes too.
    count += spec.dim * spec.centres_objects
    vectors = (
        design.object_effects["objects"].basis.shape[1] + spec.random_intercept + spec.segments - 1
    )
    vectors += spec.estimates_mean + (
        0 if design.person_basis is None else design.person_basis.shape[1]
    )
    unrotated = max(spec.dim - vectors, 0)
    turns = (spec.dim * (spec.dim - 1) - unrotated * (unrotated - 1)) // 2
    return count - turns * rotates_freely(spec)


def sampling_changes(structure: Structure, parameters: Parameters) -> Iterator[Parameters]:
    """Yield independent changes, of one standard error, that other objects would give the effects.

    Their covariance is σ²(X′X)⁻¹ on each dimension, beyond what the answers leave open.
    """
    for name, object_effects in structure.design.object_effects.items():
        values, size = parameters[name], object_effects.reml_sd / np.sqrt(len(object_effects.basis))
        for column in object_effects.basis.T:
            for axis in np.eye(values[0].size):
                yield {name: values + size * np.outer(column, axis).reshape(values.shape)}
