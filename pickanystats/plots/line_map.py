"""The map of one dimension: a row for each object, in order, above the persons."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.plots.arrows import Arrows, draw_named_arrows
from pickanystats.plots.marks import Marks
from pickanystats.plots.newcomers import Newcomers
from pickanystats.plots.persons import Crowd, draw_points, draw_segments
from pickanystats.plots.plane import axis_name, faint_line
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.uncertainty import Regions, add_intervals
from pickanystats.plots.views import view_of


def draw_line_map(
    sheet: Sheet,
    marks: Marks,
    crowd: Crowd,
    names: dict[int, str],
    regions: Regions,
    arrows: list[Arrows],
    new: Newcomers | None,
) -> None:
    """Draw the layers of a map on one dimension. The height of a row is 1."""
    fit, ax, column = crowd.fit, sheet.ax, crowd.columns[0]
    present = len(fit.objects)
    along = np.append(marks.places, [] if new is None else new.places)
    drawn = np.append(marks.drawn, np.ones(len(along) - present, bool))
    # Rows without a label need no room, so hundreds of them close up.
    step = min(1.0, max(len(names) + len(along) - present, 20) / len(along))
    places = np.column_stack([along, np.zeros(len(along))])
    places[drawn, 1] = step * np.argsort(np.argsort(along[drawn], kind="stable"))
    top = places[:, 1].max() + 1
    sheet.include(places[drawn] * [1, 0])
    marks.draw(sheet, places[:present])

    floor = -1.0
    if crowd.manner is not None:
        floor = _draw_band(sheet, crowd, float(np.clip(0.25 * top, 2, 7)))
    if fit.spec.segments > 1:
        spots = np.column_stack([crowd.centres, np.full(fit.spec.segments, floor)])
        draw_segments(sheet, crowd, spots, heading=(0, -12))
        floor -= max(0.12 * top, 1.2)
    if new is not None:
        new.draw(sheet, places[present:])
    ends = _draw_intervals(sheet, regions, places[:present])
    marks.label(sheet, names, ends, heading=(12, 0), wrap_at=45)
    low, high = sheet.bounds[:, 0]
    for some in arrows:
        rows = floor - 1 - np.arange(len(some.names))
        starts = np.column_stack([np.full(len(rows), np.clip(0, low, high)), rows])
        draw_named_arrows(sheet, some, starts, 0.3 * (high - low))
        floor = rows[-1] - 0.5

    row_height = float(np.interp(len(names), [20, 80], [1.5, 1.05]))
    sheet.enlarge(58, row_height * (top - floor) + 8)
    low, high = sheet.bounds[:, 0]
    span, longest = (high - low) or 1.0, min(max(map(len, names.values()), default=0), 45)
    right = max(high + 0.04 * span, ends[marks.drawn, 0].max() + (0.08 + 0.021 * longest) * span)
    ax.set(xlabel=axis_name(column), xlim=(low - 0.05 * span, right), ylim=(floor - 0.3, top))
    ax.set_yticks([])
    for (origin,) in view_of(fit, crowd.columns).origins:
        ax.axvline(origin, **faint_line(sheet))


def _draw_band(sheet: Sheet, crowd: Crowd, height: float) -> float:
    """Draw the persons in a band under the objects, and return the band's lower edge."""
    groups, floor = crowd.groups(sheet), -1.2 - height
    sheet.ax.axhline(-0.8, color=sheet.style.tint(0.3), linewidth=0.6)
    if crowd.manner == "points":
        rows = np.zeros(len(crowd.places))
        for row, group in enumerate(groups):
            rows[group.members] = -1.5 - row
        draw_points(sheet, crowd, groups, np.column_stack([crowd.places, rows]))
        return -1.0 - len(groups) - 0.2
    densities = [crowd.density(group.members) for group in groups]
    weights = crowd.fit.problem.weights
    curves = [
        weights[group.members].sum() * density.mass / np.diff(density.axes[0][:2])
        for group, density in zip(groups, densities, strict=True)
    ]
    tallest = max(curve.max() for curve in curves)
    for group, density, curve in zip(groups, densities, curves, strict=True):
        x, y = density.axes[0], floor + height * curve / tallest
        look = sheet.style.line(group.index)
        look.update(color=group.colour, linewidth=1.2)
        sheet.ax.fill_between(x, floor, y, color=group.colour, alpha=0.2, linewidth=0)
        sheet.key(group.name, sheet.ax.plot(x, y, gid="persons", **look)[0])
        sheet.include(density.corners(0.99) * [1, 0])
    return floor


def _draw_intervals(sheet: Sheet, regions: Regions, places: Floats) -> Floats:
    """Draw the confidence intervals, and return the right-hand end of each object's row."""
    name, ends = regions.explain(sheet, "interval"), places.copy()
    if len(regions.objects):
        colour = sheet.style.tint(0.5)
        right = add_intervals(sheet, regions, places, colors=[colour], lw=1, gid="intervals")
        sheet.key(name, color=colour, linestyle="-", lw=1)
        in_view = right[:, 0] <= sheet.bounds[1, 0]
        ends[regions.objects[in_view]] = right[in_view]
    return ends
