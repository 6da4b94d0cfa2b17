"""What it means for inference that the objects are a sample, as under ``(1 | object)``."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pickanystats.inference.identify import turns_freely
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters


def count_parameters(structure: Structure) -> int:
    """Count effects and deviations in place of the objects' own numbers, less what a turn takes."""
    spec, design, layout = structure.spec, structure.design, structure.layout
    count = layout.size
    for name, departures in design.departures.items():
        numbers = layout.position_of(name)
        count += 1 + departures.basis.shape[1] * numbers[0].size - numbers.size
    if "objects" not in design.departures:
        return count
    # The free numbers of centred objects held the level's slopes too.
    count += spec.dim * spec.centres_objects
    vectors = design.departures["objects"].basis.shape[1] + spec.level + spec.segments - 1
    vectors += spec.estimates_mean + (
        0 if design.person_basis is None else design.person_basis.shape[1]
    )
    unturned = max(spec.dim - vectors, 0)
    turns = (spec.dim * (spec.dim - 1) - unturned * (unturned - 1)) // 2
    return count - turns * turns_freely(spec)


def restricted(structure: Structure) -> Structure:
    """Return the structure with REML deviations, which allow for the estimated effects."""
    design = structure.design
    departures = {name: replace(each, sd=each.reml_sd) for name, each in design.departures.items()}
    return (
        structure.with_design(replace(design, departures=departures)) if departures else structure
    )


def sampling_changes(structure: Structure, parameters: Parameters) -> Iterator[Parameters]:
    """Yield independent changes, of one standard error, that other objects would give the effects.

    Their covariance is σ²(X′X)⁻¹ on each dimension, beyond what the answers leave open.
    """
    for name, departures in structure.design.departures.items():
        values, size = parameters[name], departures.reml_sd / np.sqrt(len(departures.basis))
        for column in departures.basis.T:
            for axis in np.eye(values[0].size):
                yield {name: values + size * np.outer(column, axis).reshape(values.shape)}
