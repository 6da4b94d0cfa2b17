"""The objects on a map, present and new, with their labels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pickanystats.arrays import Bools, Floats
from pickanystats.plots.choosing import MOST_LABELS
from pickanystats.plots.sheet import Sheet


def draw_objects(
    sheet: Sheet, coords: Floats, name: str = "Objects", hollow: bool = False, among: int = 0
) -> None:
    """Mark objects alike, in a size that suits their number or the number they are `among`."""
    radii = np.full(len(coords), marker_radius(among or len(coords)))
    look = mark_objects(sheet, coords, radii, np.full(len(coords), hollow))
    sheet.key(name, marker="o", ms=5, **look)


def mark_objects(sheet: Sheet, coords: Floats, radii: Floats, hollow: Bools) -> dict[str, Any]:
    """Draw markers of these `radii`, in points, and return their look for the key."""
    style, swarm = sheet.style, len(coords) > MOST_LABELS
    colour = style.tint(0.45 if swarm else 0.8)
    sheet.mark(
        coords,
        s=(2 * radii) ** 2,
        facecolors=np.where(hollow[:, None], (*style.paper, 0.6), (*colour, 0.85)),
        edgecolors=np.where(hollow[:, None], colour, style.paper),
        linewidths=np.where(hollow, 1.0, 0.2),
        zorder=3.2 if swarm else 4,
        gid="objects",
    )
    if not swarm:
        # The rims again, so that a marker shows through a larger one that covers it.
        rims = {"facecolors": "none", "edgecolors": [style.paper], "linewidths": 0.6}
        sheet.mark(coords[~hollow], s=(2 * radii[~hollow]) ** 2, zorder=4, **rims)
    sheet.labels.avoid_markers(coords, radii, 0.02 if swarm else 1.0)
    face = style.paper if hollow.all() else (*colour, 0.85)
    return {"mfc": face, "mec": colour, "mew": float(hollow.all())}


def label_objects(
    sheet: Sheet,
    names: dict[int, str],
    anchors: Floats,
    radii: Floats | None = None,
    **options: Any,
) -> None:
    """Label some of the objects, in a font that suits their number, and say if it is not all."""
    size = float(np.interp(len(names), [20, 80], [sheet.style.small, 0.7 * sheet.style.font_size]))
    options = {"fontsize": size, "gid": "object", **options}
    if radii is None:
        radii = np.full(len(anchors), marker_radius(len(anchors)))
    if len(anchors) > MOST_LABELS and names:
        # Among hundreds, a reader must see which markers the labels belong to.
        named, rings = anchors[list(names)], radii[list(names)]
        ring = {"facecolors": "none", "edgecolors": [sheet.style.ink], "linewidths": 0.8}
        sheet.mark(named, s=(2 * rings) ** 2, zorder=4, **ring)
        sheet.labels.avoid_markers(named, rings)
    for position, name in names.items():
        sheet.labels.add(name, anchors[position], radii[position], **options)
    if 0 < len(names) < len(anchors):
        sheet.remark(f"{len(names)} of {len(anchors):,} objects are labelled")


def make_room_for(sheet: Sheet, names: Iterable[str]) -> None:
    """Enlarge a figure of our own until the labels cover a small part of it."""
    letters = sum(len(name) + 3 for name in names)
    side = np.clip(np.sqrt(4 * letters), 40, 90)
    sheet.enlarge(side + 18, side)


def marker_radius(count: int) -> float:
    """Return the radius, in points, for the markers of so many objects."""
    return float(np.interp(count, [20, 100, 400], [3.0, 2.3, 1.5]))
