"""The share that a new object would win at each place."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator
from scipy import interpolate, spatial

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.plots.choosing import check_switch, columns_of, names_to_show
from pickanystats.plots.marks import note_unplaced
from pickanystats.plots.newcomers import draw_stars
from pickanystats.plots.objects import draw_objects, label_objects, make_room_for
from pickanystats.plots.plane import axis_name, draw_plane
from pickanystats.plots.shares import SHARE_NAMES, percent_format, share_kind
from pickanystats.plots.sheet import Sheet
from pickanystats.predict.position import SoloShares, best_position

#: Places along each side at which a share is computed, and where the family is costly.
_SIDE, _COSTLY_SIDE = 41, 19

#: Points that stand for the persons: fewer than for a table, as the eye needs fewer digits.
_POINTS = 1024

#: Places along each side at which it is drawn.
_DRAWN = 161


def draw_surface(
    sheet: Sheet,
    fit: Fit,
    *,
    share: str | None = None,
    best: bool = False,
    dims: Any = None,
    labels: Any = None,
) -> None:
    """Draw the share of a new object over the map. docs/plots.md explains the options."""
    columns = columns_of(dims, fit.spec.dim)
    check_switch("best", best)
    solo = SoloShares(fit, share_kind(fit, share), _POINTS)
    places = fit.shown["objects"][:, columns]
    names = names_to_show(labels, fit.objects, places)
    peak = best_position(fit, solo.kind, None) if best else None
    through = peak.coords.to_numpy() if peak else fit.shown["objects"].mean(axis=0)

    def shares_at(points: Floats) -> Floats:
        whole = np.tile(through, (len(points), 1))
        whole[:, columns] = points
        return solo.at(whole)

    spans = np.ptp(places, axis=0)
    margins = np.maximum(0.2 * spans.max(), (0.7 * spans.max() - spans) / 2) + 1e-3
    low, high = places.min(axis=0) - margins, places.max(axis=0) + margins
    title = f"{SHARE_NAMES[solo.kind]} of a new object"
    make_room_for(sheet, names.values())
    sheet.take_colours()
    if len(columns) == 1:
        along = np.linspace(low, high, _DRAWN)
        sheet.ax.set(xlabel=axis_name(columns[0]), ylabel=title)
        _draw_curve(sheet, np.column_stack([along, shares_at(along)]))
        places = np.column_stack([places, shares_at(places)])
    else:
        draw_plane(sheet, fit, columns, places)
        _draw_contours(
            sheet,
            _grid(shares_at, low, high, _COSTLY_SIDE if fit.family.is_costly else _SIDE),
            title,
        )
        _draw_hull(sheet, places)
    draw_objects(sheet, places, "Present objects")
    label_objects(sheet, names, places)
    note_unplaced(sheet, fit)
    if peak:
        spot = np.append(through[columns], peak.share)[None, :2]
        draw_stars(sheet, [f"Best: {peak.share:.0%}"], spot, "Best place among the objects")
    if fit.spec.threshold == "object":
        sheet.note("The new object takes the objects' mean threshold.")
    if fit.spec.dim > len(columns):
        sheet.note(f"Other dimensions are held at the {'best place' if peak else 'mean object'}.")


def _draw_curve(sheet: Sheet, curve: Floats) -> None:
    sheet.ax.plot(*curve.T, color=sheet.style.colour(0), gid="surface")
    sheet.ax.set(xlim=curve[[0, -1], 0], ylim=(0, 1.15 * curve[:, 1].max()))
    sheet.ax.yaxis.set_major_formatter(percent_format())
    sheet.labels.avoid_lines(curve[:-5:5], curve[5::5])


def _grid(
    shares_at: Callable[[Floats], Floats], low: Floats, high: Floats, side: int
) -> tuple[Floats, Floats, Floats]:
    """Return x, y and the shares (y × x), by a cubic spline through `side` × `side` places."""
    coarse, (x, y) = np.linspace(low, high, side).T, np.linspace(low, high, _DRAWN).T
    places = np.stack(np.meshgrid(*coarse, indexing="ij"), axis=-1).reshape(-1, 2)
    spline = interpolate.RectBivariateSpline(*coarse, shares_at(places).reshape(side, side))
    return x, y, np.clip(spline(x, y).T, 0, 1)


def _draw_contours(sheet: Sheet, grid: tuple[Floats, Floats, Floats], title: str) -> None:
    """Shade in one hue that stays pale enough to read the labels on."""
    ax, style, (x, y, shares) = sheet.ax, sheet.style, grid
    tints = [style.tint(strength, style.colour(0)) for strength in (0.0, 0.6)]
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(shares.min(), shares.max() + 1e-6)
    colours = LinearSegmentedColormap.from_list("share", tints)
    filled = ax.contourf(*grid, levels=levels, cmap=colours, zorder=0.4)
    inner = ax.contour(*grid, levels=levels[1:-1], colors=[tints[1]], linewidths=0.4, zorder=0.5)
    inner.set_gid("surface")
    sheet.colour_bar(filled, title, ticks=levels[::2], format=percent_format())
    sheet.fills_evenly, sheet.shaded = False, True
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal")


def _draw_hull(sheet: Sheet, places: Floats) -> None:
    """Outline the objects: beyond them the surface is an extrapolation."""
    if np.linalg.matrix_rank(places - places[0], tol=1e-6 * np.ptp(places)) < 2:
        return
    corners = spatial.ConvexHull(places).vertices
    outline = places[np.append(corners, corners[0])]
    (line,) = sheet.ax.plot(*outline.T, color=sheet.style.tint(0.6), linestyle="--", linewidth=0.7)
    sheet.key("Range of the objects", line)
