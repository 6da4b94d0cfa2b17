"""What a search for a model of ratings starts from."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.ratings.scale import RatingScale
from pickanystats.families.ratings.transforms import Identity, Transform, midpoints
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.parameters import Parameters

#: Finer ratings are rounded to this many values, which adds under 1% to their error's variance.
_LEVELS = 24


def linear_summary(transform: Transform, design: Design, length: float) -> LinearSummary:
    """Summarise the ratings in units of their error, whose `length` a transform may set."""
    raw = LinearSummary.of(design, design.answers.value)
    unit = _error(raw)
    mean, length = -_latent(transform, raw.mean, unit), _length(transform, unit, length)
    return LinearSummary(mean, raw.size / unit, -raw.residual, raw.weights, length)


def own_parameters(transform: Transform, design: Design, length: float) -> Parameters:
    """Return the transform's constants, and the variances, that suit the linear summary."""
    unit = _error(LinearSummary.of(design, design.answers.value))
    length = _length(transform, unit, length)
    return {
        "variances": np.full((design.n_objects, 1), length**2),
        "transform": transform.match(lambda at: _latent(transform, at, unit) * length),
    }


def _error(raw: LinearSummary) -> float:
    return 0.7 * float(np.sqrt((raw.size**2).mean()))


def _length(transform: Transform, unit: float, length: float) -> float:
    return unit if isinstance(transform, Identity) else length


def _latent(transform: Transform, disutility: Floats, unit: float) -> Floats:
    """Return a rough latent disutility, in units of the error."""
    if isinstance(transform, Identity):
        return transform.latent(np.zeros(0), disutility) / unit
    if transform.anchored:
        return (disutility - transform.scale.levels[0]) / unit + 0.8
    return (disutility - transform.scale.levels[[0, -1]].mean()) / unit


def rounded(answers: Answers, scale: RatingScale) -> Answers:
    """Move each of many distinct ratings to the nearest of a few of the scale's own values."""
    if len(answers.value) <= 1.5 * _LEVELS * answers.n_objects:
        return answers
    targets = np.linspace(scale.levels[0], scale.levels[-1], 2 * _LEVELS + 1)[1::2]
    kept = np.unique(scale.levels[np.searchsorted(scale.levels, targets)])
    nearest = kept[np.searchsorted(midpoints(kept), answers.value)]
    # The ends of a stepped scale stand for open intervals, so they keep their values.
    at_end = np.isin(answers.value, scale.levels[[0, -1]]) & (scale.step > 0)
    values = np.where(at_end, answers.value, nearest)
    return Answers.from_table(np.where(answers.totals() > 0, answers.totals(values), np.nan))


def retransformed(values: Parameters, before: Transform, after: Transform) -> Parameters:
    """Express estimates under one transform in terms of another, if that can be done."""
    if type(before) is type(after) and before.size == after.size:
        return values
    if isinstance(after, Identity):
        return {}
    # An estimated transform measures lengths in the error's standard deviation.
    constants, unit = values["transform"], float(np.sqrt(values["variances"].mean()))
    middle = before.latent(constants, before.scale.levels[[0, -1]]).mean() * (not after.anchored)
    lengths = {"objects", "persons", "centres", "spread"} if after.anchored else {"objects"}
    return values | {
        "transform": after.match(lambda at: (before.latent(constants, at) - middle) / unit),
        "thresholds": (values["thresholds"] + middle) / unit,
        "variances": values["variances"] / unit**2,
        **{name: values[name] / unit for name in values.keys() & lengths},
    }
