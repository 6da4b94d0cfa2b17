"""The share that a new object would win at each place."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import spatial

from pickanystats.arrays import Floats
from pickanystats.plots.choosing import check_switch, columns_of, names_to_show
from pickanystats.plots.objects import draw_newcomers, draw_objects, label_objects, make_room_for
from pickanystats.plots.plane import axis_name, draw_plane
from pickanystats.plots.shares import SHARE_NAMES, share_kind
from pickanystats.plots.sheet import Sheet
from pickanystats.results.position import SoloShares
from pickanystats.results.results import Results

#: Places along each side of the surface, and along a curve.
_SIDE, _CURVE = 41, 201


def draw_surface(
    sheet: Sheet,
    results: Results,
    *,
    share: str | None = None,
    best: bool = False,
    dims: Any = None,
    labels: Any = None,
) -> None:
    """Draw the share of a new object over the map. docs/plots.md explains the options."""
    fit = results._fit
    columns = columns_of(dims, fit.spec.dim)
    check_switch("best", best)
    solo = SoloShares(fit, share_kind(fit, share))
    places = fit.shown["objects"][:, columns]
    names = names_to_show(labels, fit.objects, places)
    peak = results.best_position(solo.kind) if best else None
    through = peak.coords.to_numpy() if peak else fit.shown["objects"].mean(axis=0)

    def shares_at(points: Floats) -> Floats:
        whole = np.tile(through, (len(points), 1))
        whole[:, columns] = points
        return solo.at(whole)

    spans = np.ptp(places, axis=0)
    margins = np.maximum(0.2 * spans.max(), (0.7 * spans.max() - spans) / 2) + 1e-3
    low, high = places.min(axis=0) - margins, places.max(axis=0) + margins
    title = f"{SHARE_NAMES[solo.kind]} of a new object"
    make_room_for(sheet, names)
    sheet.take_colours()
    if len(columns) == 1:
        grid = np.linspace(low, high, _CURVE)
        sheet.ax.plot(grid, shares_at(grid), color=sheet.style.colour(0), gid="surface")
        sheet.ax.set(xlabel=axis_name(columns[0]), ylabel=title, xlim=(low[0], high[0]))
        sheet.ax.set_ylim(0, 1.12 * sheet.ax.get_ylim()[1])
        sheet.ax.yaxis.set_major_formatter(PercentFormatter(1))
        places = np.column_stack([places, shares_at(places)])
        curve = np.asarray(sheet.ax.lines[-1].get_xydata())[::5]
        sheet.labels.avoid_lines(curve[:-1], curve[1:])
    else:
        draw_plane(sheet, fit, columns)
        x, y = np.meshgrid(*np.linspace(low, high, _SIDE).T)
        _draw_contours(sheet, x, y, shares_at(np.column_stack([x.ravel(), y.ravel()])), title)
        _draw_hull(sheet, places)
        sheet.fills_evenly = False
        sheet.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    draw_objects(sheet, places)
    label_objects(sheet, names, places)
    if peak:
        spot = np.append(through[columns], peak.share)[None, :2]
        draw_newcomers(sheet, [f"Best: {peak.share:.0%}"], spot, "Best place among the objects")
    if fit.spec.threshold == "object":
        sheet.note("The new object takes the objects' mean threshold.")
    if fit.spec.dim > len(columns):
        sheet.note(f"Other dimensions are held at the {'best place' if peak else 'mean object'}.")


def _draw_contours(sheet: Sheet, x: Floats, y: Floats, shares: Floats, title: str) -> None:
    """Shade in one hue that stays pale enough to read the labels on."""
    style = sheet.style
    tints = [style.tint(strength, style.colour(0)) for strength in (0.0, 0.7)]
    levels = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(shares.min(), shares.max() + 1e-6)
    grid = (x, y, shares.reshape(x.shape))
    colours = LinearSegmentedColormap.from_list("share", tints)
    filled = sheet.ax.contourf(*grid, levels=levels, cmap=colours, zorder=0.4)
    filled.set_gid("surface")
    sheet.ax.contour(*grid, levels=levels, colors=[tints[1]], linewidths=0.4, zorder=0.5)
    sheet.colour_bar(filled, title, format=PercentFormatter(1))


def _draw_hull(sheet: Sheet, places: Floats) -> None:
    """Outline the objects: beyond them the surface is an extrapolation."""
    if np.linalg.matrix_rank(places - places[0], tol=1e-6 * np.ptp(places)) < 2:
        return
    corners = spatial.ConvexHull(places).vertices
    outline = places[np.append(corners, corners[0])]
    (line,) = sheet.ax.plot(*outline.T, color=sheet.style.tint(0.6), linestyle="--", linewidth=0.7)
    sheet.key("Range of the objects", line)
