"""The ground that every picture in two dimensions of the map shares."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.views import view_of


def axis_name(column: int) -> str:
    """Return the title of a dimension's axis."""
    return f"Dimension {column + 1}"


def faint_line(sheet: Sheet) -> dict[str, Any]:
    """Return the look of a faint line of reference."""
    return {"color": sheet.style.tint(0.3), "linewidth": 0.6, "linestyle": ":", "zorder": 0.9}


def draw_plane(sheet: Sheet, fit: Fit, columns: list[int], objects: Floats) -> None:
    """Name the axes, mark the origin, and keep the `objects` in view at equal scales."""
    ax, spec, sheet.fills_evenly = sheet.ax, fit.spec, True
    ax.set(xlabel=axis_name(columns[0]), ylabel=axis_name(columns[1]))
    for axis, draw_line in ((ax.xaxis, ax.axvline), (ax.yaxis, ax.axhline)):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        draw_line(0, **faint_line(sheet))
    sheet.include(np.vstack([objects, view_of(fit, columns).origins]))
    # The limits that this map sets also hold for earlier maps on the same or on shared axes.
    for other in ax.get_shared_x_axes().get_siblings(ax) + ax.get_shared_y_axes().get_siblings(ax):
        for markers in other.collections:
            if markers.get_gid() == "objects":
                sheet.include(np.asarray(markers.get_offsets()))
    if spec.sampling == "independent" and spec.segments == 1 and not spec.person_terms:
        sheet.note("With one ideal, only each object's distance from it has a meaning.")
