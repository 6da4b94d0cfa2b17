"""Making persons and objects both fill the frame, and saying what that took."""

from dataclasses import replace

import numpy as np

from pickanystats.arrays import Bools, Floats
from pickanystats.errors import counted
from pickanystats.plots.arrows import round_factor
from pickanystats.plots.persons import Crowd
from pickanystats.plots.sheet import Sheet

#: A set of points that spans less than this part of the frame is a speck.
_SPECK = 0.25
#: Persons who would need more magnifying than this do not differ to any purpose.
_MOST_MAGNIFIED = 1000
#: Vectors keep their true length while the objects span between these multiples of them.
_ALIKE = (0.7, 2.0)


def span(*sets: Floats) -> float:
    """Return the longest side of the box that holds some sets of points."""
    return float(np.ptp(np.vstack(sets), axis=0).max())


def strays(coords: Floats, others: Floats, share: float, growth: float) -> Bools:
    """Say which positions lie so far out that they would stretch the frame by `growth`.

    The frame holds the `share` of them that is nearest their median, and all `others`.
    """
    distances = np.linalg.norm(coords - np.median(coords, axis=0), axis=1)
    held = np.vstack([coords[distances <= np.quantile(distances, share, method="higher")], others])
    low, high, size = held.min(axis=0), held.max(axis=0), span(held)
    beyond = np.maximum(low - coords, coords - high).max(axis=1)
    return (beyond > (growth - 1) * size) & (size > 0)


def without_strays(sheet: Sheet, crowd: Crowd, others: Floats) -> Crowd:
    """Leave out the few persons who would squeeze the rest, and the `others`, into a corner."""
    if crowd.manner != "points":
        return crowd
    far = strays(crowd.coords, others, 0.95, 1.25)
    if far.any():
        sheet.remark(f"Too far out to draw: {counted(int(far.sum()), 'person')}")
    return replace(crowd, left_out=far)


def stretched(sheet: Sheet, crowd: Crowd, objects: Floats) -> Crowd:
    """Return vectors that are about as long as the objects'."""
    origin = np.zeros(objects.shape[1])
    ratio = span(objects, origin) / max(span(crowd.corners, origin), 1e-6)
    if _ALIKE[0] < ratio < _ALIKE[1] or ratio > _MOST_MAGNIFIED:
        return crowd
    factor = round_factor(1.2 * ratio)
    sheet.remark(f"Persons' vectors drawn at {factor:g} times their length")
    return crowd.scaled(factor, origin)


def drawn_in(sheet: Sheet, crowd: Crowd, objects: Floats) -> Crowd:
    """Bring the persons nearer, if they make a speck of the objects."""
    part = span(objects) / span(objects, crowd.corners)
    if part >= _SPECK:
        return crowd
    factor = round_factor(2 * part)
    sheet.caution(
        f"The persons spread far beyond the objects, and are drawn at {factor:g} times their "
        "distance from the objects' middle. Their distances to objects are not to scale."
    )
    return crowd.scaled(factor, objects.mean(axis=0))


def magnified(sheet: Sheet, crowd: Crowd, objects: Floats) -> Crowd:
    """Spread the persons out, if they are a speck."""
    part = span(crowd.corners) / span(objects, crowd.corners)
    if not 1 / _MOST_MAGNIFIED < part < _SPECK:
        return crowd
    factor = round_factor(0.6 / part)
    sheet.caution(
        f"The persons lie close together, and are drawn {factor:g} times as far from their mean. "
        "Their distances to objects are not to scale."
    )
    return crowd.scaled(factor, crowd.middle)
