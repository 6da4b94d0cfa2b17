"""Starts that come from an optimum of a mixture, by splitting or shaking its segments.

A search rarely revives a segment that has emptied or has joined another, so such a segment is
moved by hand, as in split-and-merge EM (Ueda, Nakano, Ghahramani & Hinton 2000). Latent classes of
persons who each gave many answers have neighbouring optima, which differ in a few persons.
"""

from collections.abc import Sequence

import numpy as np

from pickanystats.arrays import Ints
from pickanystats.integrate.structure import Structure
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.class_starts import is_binomial_mixture
from pickanystats.optimize.multistart import LocalOptimum, Multistart

#: A segment is idle with less than this share, or within so many standard deviations of another.
_LEAST_SHARE, _LEAST_DISTANCE = 0.02, 0.5
#: The starts in a round of moves or of shakes, and the gain in log-likelihood that one must make.
_MOVES, _SHAKES, _LEAST_GAIN = 6, 8, 0.1
#: The share of a segment that splits off, and how many standard deviations away it lands on a map.
_PART, _DISTANCE = 0.1, 4.0
#: The standard deviation of what a split or a shake adds to a latent class's intercepts.
_CLASS_SD = 0.7


def split(
    layout: Layout,
    parameters: Parameters,
    kept: Ints,
    rng: np.random.Generator,
    reach: float = 1.0,
) -> Parameters:
    """Keep some segments, and add one that splits off from a random person's.

    With a `reach` of zero it stays where it was, and every prediction stays the same.
    """
    shares = np.exp(parameters["log_shares"][kept])
    shares /= shares.sum()
    parent = rng.choice(len(kept), p=shares)
    grown = layout.with_segments(parameters, np.append(kept, kept[parent]))
    shares = np.append(shares, _PART * shares[parent])
    shares[parent] -= shares[-1]
    grown["log_shares"] = np.log(shares)
    if "class_effects" in grown:
        effects = grown["class_effects"]
        effects[:, -1] += reach * rng.normal(0, _CLASS_SD, len(effects))
        grown["thresholds"] = grown["thresholds"] + effects.mean(axis=1)
        effects -= effects.mean(axis=1, keepdims=True)
    else:
        direction = rng.normal(size=grown["centres"].shape[1])
        direction *= reach * _DISTANCE / np.linalg.norm(direction)
        grown["centres"][-1] += _spread(grown) @ direction
    return grown


def with_segments_moved(multistart: Multistart, ends: Sequence[LocalOptimum]) -> list[LocalOptimum]:
    """Start again near the best optimum, for as long as that helps.

    What improves on the best takes the place of the worst, so the number of starts stays.
    """
    structure, rng = multistart.structure, np.random.default_rng(multistart.controls.seed)
    for _ in range(structure.spec.segments - 1):
        best = max(ends, key=lambda end: end.value)
        moves = _moves(structure, structure.layout.expand(best.theta), len(ends), rng)
        found = multistart.run(list(map(structure.layout.pack, moves)), []) if moves else []
        better = [end for end in found if end.value > best.value + _LEAST_GAIN]
        if not better:
            break
        ends = sorted([*ends, *better], key=lambda end: -end.value)[: len(ends)]
    return list(ends)


def _moves(
    structure: Structure, parameters: Parameters, starts: int, rng: np.random.Generator
) -> list[Parameters]:
    """Move an idle segment on a map, or shake the intercepts of latent classes."""
    if structure.spec.has_classes and not is_binomial_mixture(structure):
        return [_shaken(parameters, rng) for _ in range(min(starts // 2, _SHAKES))]
    if (idle := _idle_segment(structure, parameters)) is None:
        return []
    kept = np.delete(np.arange(structure.spec.segments), idle)
    return [split(structure.layout, parameters, kept, rng) for _ in range(_MOVES)]


def _shaken(parameters: Parameters, rng: np.random.Generator) -> Parameters:
    names = ("thresholds", "class_effects")
    return parameters | {name: rng.normal(parameters[name], _CLASS_SD) for name in names}


def _idle_segment(structure: Structure, parameters: Parameters) -> int | None:
    """Return a segment on a map that is nearly empty, or nearly the same as a larger one."""
    if not structure.spec.dim:
        return None
    shares = np.exp(parameters["log_shares"])
    centres = parameters["centres"] @ np.linalg.pinv(_spread(parameters)).T
    near = np.linalg.norm(centres[:, None] - centres, axis=2) < _LEAST_DISTANCE
    idle = (shares < _LEAST_SHARE) | (near & (shares[:, None] < shares)).any(axis=1)
    return int(np.argmin(np.where(idle, shares, np.inf))) if idle.any() else None


def _spread(parameters: Parameters) -> np.ndarray:
    """Return the root of the first segment's covariance, or without one a part of the map's."""
    spread = parameters["spread"][0]
    return spread if spread.any() else parameters["objects"].std() / _DISTANCE * np.eye(len(spread))
