"""The map of objects with attributes, or with persons and occasions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from scipy import special

from pickanystats.arrays import Bools, Floats
from pickanystats.diagnostics.findings import check_errors
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.points import point_covariances, shown_points
from pickanystats.fitted.shape import standard_deviations
from pickanystats.formula.options import check_level
from pickanystats.plots.choosing import check_switch, columns_of
from pickanystats.plots.objects import make_room_for
from pickanystats.plots.plane import axis_name, draw_plane, faint_line
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import LITERAL, wrapped
from pickanystats.plots.uncertainty import Regions, add_ellipses
from pickanystats.predict.interaction import explained

#: All but this share of the attributes lie within `_RIM` times the farthest object's distance, and
#: none is drawn beyond `_FARTHEST` times that.
_OUTLYING, _RIM, _FARTHEST = 0.1, 1.25, 1.4
_MOST_PERSONS = 2000


@dataclass(frozen=True)
class _Points:
    """One set of points on the dimensions that are drawn. Those that are not `clear` are faint."""

    name: str
    labels: pd.Index
    coords: Floats
    covariances: Floats
    clear: Bools

    def regions(self, alpha: float) -> Regions:
        return Regions.of(np.arange(len(self.labels)), self.covariances, alpha)


def draw_three_way_map(
    sheet: Sheet, fit: Fit, *, dims: Any = None, ellipses: bool = True, alpha: float = 0.05
) -> None:
    """Draw the map. docs/three-way.md explains the options."""
    check_switch("ellipses", ellipses)
    check_level(alpha)
    if not fit.spec.map_dim:
        raise ValueError("A fit with dim=0 has no map. Draw kind='table', or fit dim=1 or more.")
    check_errors(fit)
    columns = columns_of(dims, fit.spec.map_dim)
    objects, others = (
        _Points(
            f"{way.capitalize()}s",
            labels,
            shown_points(fit)[way][:, columns],
            point_covariances(fit)[way][:, columns][:, :, columns],
            np.ones(len(labels), bool),
        )
        for way, labels in fit.problem.response.ways.items()
    )
    if fit.spec.dim:
        sheet.note(fit.spec.geometry.reading)
    for note in fit.structure.terms[0].notes():
        sheet.note(note)
    if fit.spec.attribute_dim:
        others = _attributes_in_view(sheet, others, objects, alpha)
        if np.isfinite(part := explained(fit)):
            sheet.note(f"The map accounts for {part:.0%} of the interaction in the shares.")
    if hidden := [axis_name(at).lower() for at in range(fit.spec.map_dim) if at not in columns]:
        sheet.note(f"Not drawn: {' and '.join(hidden)}.")
    if len(columns) == 1:
        _draw_rows(sheet, columns[0], [objects, others], alpha if ellipses else None)
        return
    make_room_for(sheet, map(str, [*objects.labels, *others.labels]))
    draw_plane(sheet, fit, columns, np.vstack([objects.coords, others.coords]))
    _draw_objects(sheet, objects)
    _draw_others(sheet, others, with_rays=not fit.spec.unfolds)
    if fit.spec.dim:
        _draw_persons(sheet, fit, columns)
    if ellipses:
        _draw_ellipses(sheet, objects, sheet.style.ink, alpha)
    if ellipses and fit.spec.dim:
        _draw_ellipses(sheet, others, sheet.style.colour(0), alpha)


def _attributes_in_view(sheet: Sheet, points: _Points, objects: _Points, alpha: float) -> _Points:
    """Bring attributes to the objects' scale, and find those that tell objects apart."""
    coords, dim = points.coords, points.coords.shape[1]
    precisions = np.linalg.pinv(np.nan_to_num(points.covariances), hermitian=True)
    clear = np.einsum("kt,ktu,ku->k", coords, precisions, coords) > special.chdtri(dim, alpha)
    clear |= np.isnan(points.covariances).any(axis=(1, 2))
    lengths = np.linalg.norm(coords, axis=1) + 1e-12
    rim = _RIM * np.linalg.norm(objects.coords, axis=1).max()
    scale = rim / np.quantile(lengths, 1 - _OUTLYING, method="lower")
    factors = np.minimum(scale, _FARTHEST * rim / lengths)
    if not clear.all():
        sheet.note("Faint attributes do not tell the objects apart significantly.")
    sheet.note(f"The attributes' coordinates are multiplied by {scale:.2g}.")
    if (nearer := factors < scale).any():
        sheet.note(f"Drawn nearer than they lie: {', '.join(map(str, points.labels[nearer]))}.")
    covariances = points.covariances * factors[:, None, None] ** 2
    return replace(points, coords=coords * factors[:, None], covariances=covariances, clear=clear)


def _draw_objects(sheet: Sheet, points: _Points) -> None:
    style = sheet.style
    sheet.mark(points.coords, s=42, color=style.ink, lw=0, zorder=4, gid="objects")
    sheet.key(points.name, marker="o", ms=6, color=style.ink)
    sheet.labels.avoid_markers(points.coords, 3.5)
    for label, at in zip(points.labels, points.coords, strict=True):
        sheet.labels.add(label, at, 3.5, fontweight="bold", gid="object")


def _draw_others(sheet: Sheet, points: _Points, with_rays: bool) -> None:
    style, gid = sheet.style, points.name.lower()
    strong = style.legible(style.colour(0))
    colours = [strong if clear else style.tint(0.55, style.colour(0)) for clear in points.clear]
    sheet.mark(points.coords, s=22, marker="^", color=colours, lw=0, zorder=3.8, gid=gid)
    sheet.key(points.name, marker="^", ms=5, color=strong)
    sheet.labels.avoid_markers(points.coords, 2.5)
    if with_rays:
        rays = [[(0, 0), at] for at in points.coords[points.clear]]
        look: dict[str, Any] = {"color": style.tint(0.25, style.colour(0)), "lw": 0.6, "zorder": 1}
        sheet.ax.add_collection(LineCollection(rays, **look), autolim=False)
    for label, at, colour in zip(points.labels, points.coords, colours, strict=True):
        heading = at / (np.linalg.norm(at) + 1e-12)
        sheet.labels.add(label, at, 2.5, heading, color=colour, fontstyle="italic", gid=gid[:-1])


def _draw_persons(sheet: Sheet, fit: Fit, columns: list[int]) -> None:
    """Draw the posterior means, which are positions on the average occasion, and any segments."""
    style, coords = sheet.style, fit.places[0][fit.problem.row][:, columns]
    coords = coords[:: -(-len(coords) // _MOST_PERSONS)]
    sheet.mark(coords, s=7, color=style.tint(0.3), lw=0, zorder=2, gid="persons")
    sheet.key("Persons, on the average occasion", marker="o", ms=3, color=style.tint(0.3))
    sheet.include_nearby(np.quantile(coords, [0.01, 0.99], axis=0))
    if fit.spec.segments > 1:
        centres, colour = fit.shown["centres"][:, columns], style.legible(style.colour(1))
        sheet.mark(centres, s=36, marker="s", color=colour, lw=0, zorder=3.9, gid="segments")
        sheet.key("Segments", marker="s", ms=5, color=colour)
        sheet.include(centres)
        for number, centre in enumerate(centres, 1):
            sheet.labels.add(f"Segment {number}", centre, color=colour)


def _draw_ellipses(sheet: Sheet, points: _Points, colour: tuple[float, ...], alpha: float) -> None:
    regions = points.regions(alpha)
    name = regions.explain(sheet, "ellipse")
    look: dict[str, Any] = {"facecolor": (*colour, 0.04), "edgecolor": (*colour, 0.35), "lw": 0.6}
    if len(regions.objects):
        add_ellipses(sheet, regions, points.coords, gid="ellipse", **look)
    if len(regions.objects) and points.name == "Objects":
        sheet.key(name, Patch(**look))


def _draw_rows(sheet: Sheet, column: int, sets: list[_Points], alpha: float | None) -> None:
    """Draw one dimension, with a row for each point."""
    ax, style, top = sheet.ax, sheet.style, 0
    sheet.enlarge(64, 10 + 1.3 * sum(len(points.labels) for points in sets))
    ticks: dict[int, str] = {}
    for points, colour, marker in zip(sets, (style.ink, style.colour(0)), "o^", strict=True):
        along = points.coords[:, 0]
        rows = top + np.argsort(np.argsort(-along))
        colours = [colour if clear else style.tint(0.4, colour) for clear in points.clear]
        ax.scatter(along, rows, s=26, marker=marker, color=colours, gid=points.name.lower())
        sheet.key(points.name, marker=marker, ms=5, color=colour)
        if alpha is not None:
            arms = points.regions(alpha).reach * standard_deviations(points.covariances)[:, 0]
            ax.hlines(rows, along - arms, along + arms, colors=colours, lw=0.8, gid="interval")
        ticks |= dict(zip(rows, (wrapped(label, 40) for label in points.labels), strict=True))
        top += len(rows) + 1
    if alpha is not None:
        sheet.note(f"The lines are {100 * (1 - alpha):g}% confidence intervals.")
    ax.axvline(0, **faint_line(sheet))
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize=style.small, **LITERAL)
    ax.set(xlabel=axis_name(column), ylim=(top - 1, -1))
