"""The ground that every picture in two dimensions of the map shares."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from pickanystats.plots.sheet import Sheet
from pickanystats.results.fit import Fit


def axis_name(column: int) -> str:
    """Return the title of a dimension's axis."""
    return f"Dimension {column + 1}"


def draw_plane(sheet: Sheet, fit: Fit, columns: list[int]) -> None:
    """Name the axes, mark the origin, and keep the objects in view at equal scales."""
    ax, sheet.fills_evenly = sheet.ax, True
    ax.set(xlabel=axis_name(columns[0]), ylabel=axis_name(columns[1]))
    for axis, draw_line in ((ax.xaxis, ax.axvline), (ax.yaxis, ax.axhline)):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        draw_line(0, color=sheet.style.tint(0.3), linewidth=0.6, linestyle=":", zorder=0.9)
    sheet.include(fit.shown["objects"][:, columns])
    if not fit.spec.unfolds:
        sheet.include(np.zeros((1, 2)))
