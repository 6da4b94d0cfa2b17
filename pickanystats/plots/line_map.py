"""The map of one dimension: objects at the height of their mean preference, above the persons."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.plots.arrows import Arrows, draw_named_arrows
from pickanystats.plots.marks import Marks
from pickanystats.plots.newcomers import Newcomers
from pickanystats.plots.objects import make_room_for
from pickanystats.plots.persons import Crowd, draw_points, draw_segments
from pickanystats.plots.plane import axis_name, faint_line
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.uncertainty import Regions, add_intervals
from pickanystats.plots.views import view_of
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_mean

#: The objects' range is as high as so many of the rows under it, which hold persons and arrows.
_ROWS = 16


def draw_line_map(
    sheet: Sheet,
    marks: Marks,
    crowd: Crowd,
    names: dict[int, str],
    regions: Regions,
    arrows: list[Arrows],
    new: Newcomers | None,
) -> None:
    """Draw the layers of a map on one dimension."""
    fit, ax, column = crowd.fit, sheet.ax, crowd.columns[0]
    present = len(fit.objects)
    along = np.append(marks.coords, [] if new is None else new.coords)
    coords = np.column_stack([along, _mean_preferences(fit, new)])
    drawn = np.append(marks.drawn, np.ones(len(along) - present, bool))
    lowest, highest = coords[drawn, 1].min(), coords[drawn, 1].max()
    row = max(highest - lowest, 0.1) / _ROWS
    make_room_for(sheet, names.values())
    sheet.include(coords[drawn] * [1, 0])
    marks.draw(sheet, coords[:present])

    floor = edge = lowest - 1.5 * row
    if crowd.manner is not None:
        floor = _draw_band(sheet, crowd, edge, row)
    if fit.spec.segments > 1:
        spots = np.column_stack([crowd.centres, np.full(fit.spec.segments, floor)])
        draw_segments(sheet, crowd, spots, heading=(0, -12))
        floor -= 2 * row
    if new is not None:
        new.draw(sheet, coords[present:])
    _draw_intervals(sheet, regions, coords[:present])
    marks.label(sheet, names, coords[:present])
    low, high = sheet.bounds[:, 0]
    for some in arrows:
        heights = floor - row * (1 + np.arange(len(some.names)))
        starts = np.column_stack([np.full(len(heights), np.clip(0, low, high)), heights])
        draw_named_arrows(sheet, some, starts, 0.3 * (high - low))
        floor = heights[-1] - 0.5 * row

    top = lowest + (_ROWS + 1.5) * row
    sheet.enlarge(58, 1.4 * (top - floor) / row + 8)
    low, high = sheet.bounds[:, 0]
    margin = 0.1 * ((high - low) or 1.0)
    ax.set(
        xlabel=axis_name(column), xlim=(low - margin, high + margin), ylim=(floor - row / 3, top)
    )
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(edge, top)
    ax.set_yticks([tick for tick in ticks if edge < tick < top])
    ax.set_ylabel("Mean preference", y=((edge + top) / 2 - floor) / (top - floor))
    for (origin,) in view_of(fit, crowd.columns).origins:
        ax.axvline(origin, **faint_line(sheet))


def _mean_preferences(fit: Fit, new: Newcomers | None) -> Floats:
    """Return the mean over persons of `Results.preferences`, for present and new objects."""
    shown = None if new is None else new.objects.added_to(fit.parameters)
    scores = posterior_mean(PersonPosteriors.fitted(fit), lambda each: each.eta, shown)
    return np.average(scores, axis=0, weights=fit.problem.weights)


def _draw_band(sheet: Sheet, crowd: Crowd, edge: float, row: float) -> float:
    """Draw the persons in a band under an `edge`, and return the band's lower edge."""
    groups, height = crowd.groups(sheet), 4 * row
    sheet.ax.axhline(edge, color=sheet.style.tint(0.3), linewidth=0.6)
    if crowd.manner == "points":
        heights = np.zeros(len(crowd.coords))
        for index, group in enumerate(groups):
            heights[group.members] = edge - (0.7 + index) * row
        draw_points(sheet, crowd, groups, np.column_stack([crowd.coords, heights]))
        return edge - (len(groups) + 0.4) * row
    densities = [crowd.density(group.members) for group in groups]
    weights, floor = crowd.fit.problem.weights, edge - 0.4 * row - height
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


def _draw_intervals(sheet: Sheet, regions: Regions, coords: Floats) -> None:
    """Draw the confidence interval of each object's coordinate."""
    name = regions.explain(sheet, "interval")
    if len(regions.objects):
        colour = sheet.style.tint(0.35)
        add_intervals(sheet, regions, coords, colors=[colour], lw=0.8, gid="intervals")
        sheet.key(name, color=colour, linestyle="-", lw=0.8)
