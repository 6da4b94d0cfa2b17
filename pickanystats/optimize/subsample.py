"""Smaller data with nearly the same optima, on which starts are compared."""

from dataclasses import replace

import numpy as np

from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.optimize.policy import POLICY


def subsample(structure: Structure, persons: int) -> Structure:
    """Return the model on about so many persons, and with few distinct ratings."""
    spec, design = structure.spec, structure.design
    if spec.joint:
        return structure
    if design.n_persons >= POLICY.subsample_saving * persons:
        design = design.sample(persons)
    many_values = len(design.answers.value) > 1.5 * POLICY.rounded_levels * design.n_objects
    if spec.kind == "ratings" and spec.integrates and spec.transform != "ordinal" and many_values:
        design = _rounded(design)
    return structure.with_design(design)


def _rounded(design: Design) -> Design:
    """Move each rating to the nearest of a few of the scale's own values."""
    answers, scale = design.answers, design.scale
    assert scale is not None
    targets = np.linspace(scale.levels[0], scale.levels[-1], 2 * POLICY.rounded_levels + 1)[1::2]
    kept = np.unique(scale.levels[np.searchsorted(scale.levels, targets)])
    nearest = kept[np.searchsorted((kept[1:] + kept[:-1]) / 2, answers.value)]
    # The ends of a stepped scale stand for open intervals, so they keep their values.
    at_end = np.isin(answers.value, scale.levels[[0, -1]]) & (scale.step > 0)
    values = np.where(at_end, answers.value, nearest)
    table = np.where(answers.totals() > 0, answers.totals(values), np.nan)
    return replace(design, answers=Answers.from_table(table))
