"""The internal preference map, on which projections show who prefers what."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.plots import framing
from pickanystats.plots.arrows import draw_arrows
from pickanystats.plots.choosing import columns_of, names_to_show
from pickanystats.plots.objects import label_objects, make_room_for, mark_objects
from pickanystats.plots.persons import Crowd, draw_persons
from pickanystats.plots.plane import faint_line
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.sizes import Sizes
from pickanystats.plots.style import LITERAL
from pickanystats.predict.preference_map import preference_map

#: Persons whose vectors differ by less than this differ by rounding alone.
_ALIKE = 1e-6
#: A mean vector shorter than this, beside the persons' own, has no direction worth drawing.
_NO_CONSENSUS = 0.05


def draw_preference_map(
    sheet: Sheet,
    fit: Fit,
    *,
    dims: Any = None,
    labels: Any = None,
    share: Any = None,
    persons: Any = None,
    color: Any = None,
) -> None:
    """Draw `Results.preference_map`. docs/plots.md explains the options."""
    columns = columns_of(dims, len(fit.objects))
    if len(columns) < 2:
        raise ValueError("kind='preference' draws two dimensions. Give two, as in dims=(1, 3).")
    found = preference_map(fit, max(columns) + 1).isel(dim=columns)
    objects, vectors, explained = (
        found[name].values for name in ("objects", "persons", "explained")
    )
    if not fit.spec.dim and np.ptp(vectors, axis=0).max() < _ALIKE:
        raise ValueError(
            "A fit with dim=0 has no map, and all its persons order the objects alike. Draw "
            "kind='shares', or fit dim=1 or more."
        )
    sizes, names = (
        Sizes.read(fit, share, on_rows=False),
        names_to_show(labels, fit.objects, objects),
    )
    crowd = Crowd.read(fit, columns, persons, color, vectors)

    make_room_for(sheet, names.values())
    _draw_axes(sheet, columns, explained)
    sheet.include(np.vstack([objects, np.zeros(2)]))
    sizes.explain(sheet, **mark_objects(sheet, objects, sizes.radii, np.zeros(len(objects), bool)))
    label_objects(sheet, names, objects, sizes.radii)
    # Only the directions of the persons' vectors order the objects, so they may take any scale.
    length = np.quantile(np.linalg.norm(vectors, axis=1), 0.95) + _ALIKE
    draw_persons(sheet, replace(crowd, factor=0.6 * framing.span(objects) / length))
    mean = np.average(vectors, axis=0, weights=fit.problem.weights)
    if np.linalg.norm(mean) > _NO_CONSENSUS:
        _draw_mean_direction(sheet, 0.6 * framing.span(objects) * mean / np.linalg.norm(mean))
    sheet.note(
        "A person tends to prefer the objects that lie furthest in their direction from zero. "
        f"These dimensions show {explained.sum():.0%} of the variation in the fitted preferences."
    )


def _draw_axes(sheet: Sheet, columns: list[int], explained: Floats) -> None:
    ax, sheet.fills_evenly = sheet.ax, True
    for axis, column, part in zip((ax.xaxis, ax.yaxis), columns, explained, strict=True):
        axis.set_label_text(f"Preference dimension {column + 1} ({part:.0%})", **LITERAL)
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.axvline(0, **faint_line(sheet))
    ax.axhline(0, **faint_line(sheet))


def _draw_mean_direction(sheet: Sheet, tip: Floats) -> None:
    colour, origin = sheet.style.colour(sheet.take_colours()), np.zeros(2)
    draw_arrows(sheet, origin, tip[None], [colour], 1.6, 4, gid="mean person", zorder=3)
    sheet.labels.avoid_lines(origin, tip[None])
    sheet.key("The mean person's direction", color=colour, linestyle="-", lw=1.6, marker=">", ms=4)
    sheet.include(tip[None])
