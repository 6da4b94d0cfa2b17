"""Smaller data with nearly the same optima, on which starts are compared."""

from dataclasses import replace

from pickanystats.integrate.structure import Structure
from pickanystats.optimize.policy import POLICY


def subsample(structure: Structure, persons: int) -> Structure:
    """Return the model on about so many persons, and with few distinct answers."""
    spec, design = structure.spec, structure.design
    if spec.joint:
        return structure
    if design.n_persons >= POLICY.subsample.least_saving * persons:
        design = design.sample(persons)
    answers = structure.family.coarsened(design.answers)
    return structure.with_design(
        design if answers is design.answers else replace(design, answers=answers)
    )
