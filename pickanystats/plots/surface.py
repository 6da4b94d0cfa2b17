"""The share that a new object would win at each point of the map."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from scipy import interpolate, spatial

from pickanystats.arrays import Floats
from pickanystats.diagnostics.sliding import doubt_about_ideals
from pickanystats.fitted.fit import Fit
from pickanystats.plots.choosing import check_switch, columns_of, names_to_show
from pickanystats.plots.marks import note_unplaced
from pickanystats.plots.newcomers import draw_stars
from pickanystats.plots.objects import draw_objects, label_objects, make_room_for, marker_radius
from pickanystats.plots.plane import axis_name, draw_plane
from pickanystats.plots.shares import SHARE_NAMES, percent_format, share_kind
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.uncertainty import errors_are_cheap
from pickanystats.predict.blend_surface import BlendSurface
from pickanystats.predict.position import best_position, refuse_plain_terms
from pickanystats.predict.position_search import combined_shares
from pickanystats.predict.solo_shares import SoloShares

#: Points along each side at which a share is computed, and where the family is costly.
_SIDE, _COSTLY_SIDE = 41, 19

#: Points that stand for the persons: fewer than for a table, as the eye needs fewer digits.
_POINTS = 1024

#: Points along each side at which it is drawn.
_DRAWN = 161

#: Returns the share at each of some points of the picture.
_SharesAt = Callable[[Floats], Floats]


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
    refuse_plain_terms(fit, "kind='surface'")
    solo = SoloShares(fit, share_kind(fit, share), _POINTS)
    objects = fit.shown["objects"][:, columns]
    names = names_to_show(labels, fit.objects, objects)
    peak = best_position(fit, solo.kind, None, 0.05) if best else None
    if solo.has_intercepts:
        blend = None if peak is None or peak.blend is None else peak.blend.to_numpy()
        shares_at: _SharesAt = BlendSurface(solo, columns, blend)
        sheet.note("Each point shows the best blend of the present objects that lies there.")
    else:
        through = peak.coords.to_numpy() if peak else fit.shown["objects"].mean(axis=0)
        shares_at = _section(solo, columns, through)
        if fit.spec.dim > len(columns):
            held = "best position" if peak else "mean object"
            sheet.note(f"Other dimensions are held at the {held}.")
        if errors_are_cheap(fit) and (doubt := doubt_about_ideals(fit)):
            sheet.caution(doubt)

    title = f"{SHARE_NAMES[solo.kind]} of a new object"
    make_room_for(sheet, names.values())
    sheet.take_colours()
    sheet.note("An object's marker shows what a copy of it would win.")
    copies = combined_shares(solo, np.eye(len(objects)))
    if len(columns) == 1:
        sheet.ax.set(xlabel=axis_name(columns[0]), ylabel=title)
        _draw_curve(sheet, shares_at, objects, copies.max())
        objects = np.column_stack([objects, copies])
        draw_objects(sheet, objects, "Present objects")
    else:
        draw_plane(sheet, fit, columns, objects)
        side = _COSTLY_SIDE if fit.family.is_costly else _SIDE
        sample = _within_hull if solo.has_intercepts else _on_grid
        bands = _draw_contours(sheet, sample(shares_at, objects, side), copies, title)
        _draw_copies(sheet, objects, copies, bands)
        low, high = _frame(objects)
        sheet.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        _draw_hull(sheet, objects)
    label_objects(sheet, names, objects, np.full(len(objects), _radius(objects)))
    note_unplaced(sheet, fit)
    if peak:
        spot = np.append(peak.coords.to_numpy()[columns], peak.share)[None, :2]
        found = "Best position" if peak.candidate is None else "Best covariates"
        draw_stars(sheet, [f"Best: {peak.share:.0%}"], spot, found)


def _section(solo: SoloShares, columns: list[int], through: Floats) -> _SharesAt:
    """Return the shares on the plane or line of some `columns` that passes `through` a point."""

    def shares_at(points: Floats) -> Floats:
        whole = np.tile(through, (len(points), 1))
        whole[:, columns] = points
        return solo.at(whole)

    return shares_at


def _frame(objects: Floats) -> tuple[Floats, Floats]:
    spans = np.ptp(objects, axis=0)
    margins = np.maximum(0.2 * spans.max(), (0.7 * spans.max() - spans) / 2) + 1e-3
    return objects.min(axis=0) - margins, objects.max(axis=0) + margins


def _draw_curve(sheet: Sheet, shares_at: _SharesAt, objects: Floats, highest: float) -> None:
    low, high = _frame(objects)
    along = np.union1d(np.linspace(low, high, _DRAWN), objects)[:, None]
    curve = np.column_stack([along, shares_at(along)])
    curve = curve[np.isfinite(curve[:, 1])]
    sheet.ax.plot(*curve.T, color=sheet.style.colour(0), gid="surface")
    sheet.ax.set(xlim=(low[0], high[0]), ylim=(0, 1.15 * max(curve[:, 1].max(), highest)))
    sheet.ax.yaxis.set_major_formatter(percent_format())
    sheet.labels.avoid_lines(curve[:-5:5], curve[5::5])


def _mesh(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def _on_grid(shares_at: _SharesAt, objects: Floats, side: int) -> tuple[Floats, Floats, Floats]:
    """Return x, y and the shares (y × x), by a cubic spline through `side` × `side` points."""
    coarse, (x, y) = (np.linspace(*_frame(objects), count).T for count in (side, _DRAWN))
    spline = interpolate.RectBivariateSpline(*coarse, shares_at(_mesh(*coarse)).reshape(side, side))
    return x, y, np.clip(spline(x, y).T, 0, 1)


def _within_hull(shares_at: _SharesAt, objects: Floats, side: int) -> tuple[Any, ...]:
    """Return triangles between the objects, points of their hull and a grid, and the shares."""
    corners = _outline(objects)
    if not len(corners):
        raise ValueError(
            "The objects lie on one line, so their blends fill no area. Draw dims=1 instead."
        )
    edges = np.linspace(corners[:-1], corners[1:], side // 2, endpoint=False).reshape(-1, 2)
    grid = _mesh(*np.linspace(objects.min(axis=0), objects.max(axis=0), side).T)
    points = np.unique(np.vstack([objects, edges, grid]), axis=0)
    shares = shares_at(points)
    inside = np.isfinite(shares)
    triangles = Triangulation(*points[inside].T)
    # Rounding joins far points of one edge of the hull by triangles that have no area.
    vertices = points[inside][triangles.triangles]
    areas = np.abs(np.linalg.det(vertices[:, 1:] - vertices[:, :1]))
    triangles.set_mask(areas < 1e-9 * areas.max())
    return triangles, shares[inside]


def _draw_contours(sheet: Sheet, values: tuple[Any, ...], copies: Floats, title: str) -> ContourSet:
    """Shade in one hue that stays pale enough to read the labels on."""
    ax, style, shares = sheet.ax, sheet.style, values[-1]
    fill: Callable[..., ContourSet] = ax.contourf if shares.ndim == 2 else ax.tricontourf
    trace: Callable[..., ContourSet] = ax.contour if shares.ndim == 2 else ax.tricontour
    tints = [style.tint(strength, style.colour(0)) for strength in (0.0, 0.6)]
    every = np.append(shares, copies)
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(every.min(), every.max() + 1e-6)
    colours = LinearSegmentedColormap.from_list("share", tints)
    filled = fill(*values, levels=levels, cmap=colours, zorder=0.4)
    inner = trace(*values, levels=levels[1:-1], colors=[tints[1]], linewidths=0.4, zorder=0.5)
    inner.set_gid("surface")
    sheet.colour_bar(filled, title, ticks=levels[::2], format=percent_format())
    sheet.fills_evenly, sheet.shaded = False, True
    return filled


def _radius(objects: Floats) -> float:
    return 1.7 * marker_radius(len(objects))


def _draw_copies(sheet: Sheet, objects: Floats, shares: Floats, bands: ContourSet) -> None:
    """Mark each object in the colour of the share that a copy of it would win."""
    ink, radius = sheet.style.ink, _radius(objects)
    edges = np.asarray(bands.levels)
    colours = bands.to_rgba(((edges[:-1] + edges[1:]) / 2)[np.digitize(shares, edges[1:-1])])
    look = {"c": colours, "edgecolors": [ink], "linewidths": 0.8, "zorder": 4, "gid": "objects"}
    sheet.mark(objects, s=(2 * radius) ** 2, **look)
    sheet.labels.avoid_markers(objects, radius)
    sheet.key("Present objects", marker="o", ms=7, mfc=sheet.style.paper, mec=ink, mew=0.8)


def _outline(objects: Floats) -> Floats:
    """Return the corners of the objects' convex hull as a closed path, or none for a line."""
    if np.linalg.matrix_rank(objects - objects[0], tol=1e-6 * np.ptp(objects)) < 2:
        return objects[:0]
    corners = spatial.ConvexHull(objects).vertices
    return objects[np.append(corners, corners[0])]


def _draw_hull(sheet: Sheet, objects: Floats) -> None:
    """Outline the objects: beyond them lies no blend, and any surface is an extrapolation."""
    if len(outline := _outline(objects)):
        look: dict[str, Any] = {"color": sheet.style.tint(0.6), "linestyle": "--", "linewidth": 0.7}
        sheet.key("Range of the objects", sheet.ax.plot(*outline.T, **look)[0])
