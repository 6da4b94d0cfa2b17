"""Where the chance of a pick is one half: circles under unfolding, lines in a vector model.

DeSarbo & Hoffman (1986) draw the circle about a person, and DeSarbo & Cho (1989) the line
across a person's vector. Where thresholds belong to the objects, so do the circles and lines.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import listing
from pickanystats.fitted.fit import Fit
from pickanystats.plots.arrows import draw_arrows
from pickanystats.plots.choosing import columns_of, names_to_show, positions, spread_out
from pickanystats.plots.objects import draw_objects, label_objects, make_room_for
from pickanystats.plots.persons import Crowd, draw_persons
from pickanystats.plots.plane import draw_plane
from pickanystats.plots.sheet import Sheet
from pickanystats.predict.prediction import person_levels

#: How many objects' thresholds are drawn by default.
SOME_OBJECTS = 5


@dataclass(frozen=True)
class Holder:
    """A person, segment or object, with what decides its boundary."""

    name: str
    place: Floats
    threshold: float
    saliences: Floats | float = 1.0
    level: float = 0.0


def draw_threshold(
    sheet: Sheet,
    fit: Fit,
    *,
    person: Any = None,
    segment: Any = None,
    object: Any = None,
    dims: Any = None,
    labels: Any = None,
) -> None:
    """Draw thresholds on the map. docs/plots.md explains the options."""
    columns = columns_of(dims, fit.spec.dim)
    _refuse_without_boundary(fit, columns, person, segment, object)
    places = fit.shown["objects"][:, columns]
    names = names_to_show(labels, fit.objects, places)
    chosen = np.zeros(0, np.intp) if person is None else positions("person", person, fit.persons)
    viewers = [*(_person(fit, position) for position in chosen), *_segments(fit, segment, person)]
    of_objects = fit.spec.threshold == "object" or object is not None
    if not viewers and not of_objects:
        level = _mean_level(fit, fit.problem.weights)
        viewers = [Holder("Mean person", _mean_person(fit), _common_threshold(fit), level=level)]
    holders = _objects(sheet, fit, object, viewers) if of_objects else viewers
    if fit.spec.level:
        holders = _with_levels(sheet, fit, holders, viewers, of_objects)

    make_room_for(sheet, names.values())
    draw_plane(sheet, fit, columns, places)
    _draw_answers(sheet, fit, places, chosen)
    label_objects(sheet, names, places)
    if not viewers:
        draw_persons(sheet, Crowd.read(fit, columns, None, False).as_background())
    first = sheet.take_colours(len(holders))
    for index, viewer in enumerate(viewers):
        colour = sheet.style.paper if of_objects else sheet.style.colour(first + index)
        _draw_viewer(sheet, fit, viewer.name, viewer.place[columns], colour)
    # A line in three or more dimensions depends on where the other side stands off the page.
    others = _mean_person(fit) if of_objects else fit.shown["objects"].mean(axis=0)
    if fit.spec.unfolds:
        _draw_circles(sheet, fit, holders, columns, first)
    else:
        _draw_lines(sheet, holders, columns, first, others)
    if fit.spec.dim > 2:
        through = "each centre" if fit.spec.unfolds else "the mean of the other dimensions"
        sheet.note(
            f"This is a section through {through}; points off it may fall on the wrong side."
        )


def _refuse_without_boundary(
    fit: Fit, columns: list[int], person: Any, segment: Any, objects: Any
) -> None:
    spec = fit.spec
    if not fit.family.has_thresholds:
        raise ValueError(
            f"kind='threshold' is for picks: {fit.family.likelihood_name} have no threshold. "
            "Draw kind='curves'."
        )
    if len(columns) == 1:
        raise ValueError(
            "kind='threshold' needs two dimensions. On one, draw kind='curves': a threshold is "
            "where a curve crosses one half."
        )
    if spec.unfolds and spec.threshold == "none":
        raise ValueError(
            "With threshold='none' no chance of a pick exceeds one half, so there is no circle. "
            "Draw kind='curves', or fit a threshold."
        )
    if segment is not None and spec.segments == 1:
        raise ValueError("segment= needs a fit with segments(2) or more. Give person= instead.")
    if objects is not None and spec.threshold == "person":
        raise ValueError("This fit's thresholds belong to persons. Give person=, not object=.")
    if (spec.salience or spec.stretch) and (spec.threshold == "object" or objects is not None):
        raise ValueError(
            "With salience= or stretch=, an object's boundary differs from person to person. "
            "Draw kind='curves' with person=."
        )
    if person is None and (spec.threshold == "person" or spec.salience or spec.stretch):
        raise ValueError(
            f"Boundaries differ by person. Give person=, such as {listing(fit.persons[:1])}."
        )


def _common_threshold(fit: Fit) -> float:
    return float(fit.shown.get("thresholds", np.zeros(1))[0])


def _mean_person(fit: Fit) -> Floats:
    return np.average(fit.places[0], axis=0, weights=fit.problem.design.weights)


def _mean_level(fit: Fit, weights: Floats) -> float:
    return float(np.average(person_levels(fit), weights=weights)) if fit.spec.level else 0.0


def _with_levels(
    sheet: Sheet, fit: Fit, holders: list[Holder], viewers: list[Holder], of_objects: bool
) -> list[Holder]:
    """Add a level to each threshold. An object's boundary holds for one level only."""
    if not of_objects:
        sheet.note("Each boundary includes its holder's level.")
        return [replace(each, threshold=each.threshold + each.level) for each in holders]
    level, whose = _mean_level(fit, fit.problem.weights), "the mean level"
    if len(viewers) == 1:
        level, whose = viewers[0].level, f"the level of {viewers[0].name}"
    sheet.note(f"The boundaries hold for {whose}. A higher one takes in more of the map.")
    return [replace(each, threshold=each.threshold + level) for each in holders]


def _person(fit: Fit, position: int) -> Holder:
    row, shown = fit.problem.row[position], fit.shown
    own = "person_thresholds" in shown
    return Holder(
        f"Person {fit.persons[position]}",
        fit.places[0][row] * (shown["gain"][row] if fit.spec.stretch else 1),
        shown["person_thresholds"][row] if own else _common_threshold(fit),
        shown["saliences"][row] if fit.spec.salience else 1.0,
        person_levels(fit)[position] if fit.spec.level else 0.0,
    )


def _segments(fit: Fit, segment: Any, person: Any) -> list[Holder]:
    """Return the segments asked for: by default all, unless persons were asked for."""
    numbers = np.arange(1, fit.spec.segments + 1)
    if segment is not None:
        numbers = numbers[positions("segment", segment, numbers)]
    elif person is not None or len(numbers) == 1:
        return []
    centres, threshold = fit.shown["centres"], _common_threshold(fit)
    members = fit.posterior.membership[fit.problem.row].T * fit.problem.weights
    return [
        Holder(f"Segment {at + 1}", centres[at], threshold, level=_mean_level(fit, members[at]))
        for at in numbers - 1
    ]


def _objects(sheet: Sheet, fit: Fit, wanted: Any, viewers: list[Holder]) -> list[Holder]:
    """Return the objects asked for: by default the viewers' favourites, or a few far apart."""
    places = fit.shown["objects"]
    if wanted is not None:
        chosen = positions("object", wanted, fit.objects)
    elif viewers:
        points = np.array([[viewer.place for viewer in viewers]])
        worth = fit.structure.predictor(fit.shown, points).eta.max(axis=(1, 2))
        chosen = np.argsort(-worth, kind="stable")[:SOME_OBJECTS]
    else:
        chosen = spread_out(places, SOME_OBJECTS)
    if wanted is None and len(chosen) < len(places):
        which = "likeliest to be picked" if viewers else "farthest apart"
        sheet.note(f"Each object has its own threshold; the {len(chosen)} {which} are drawn.")
    thresholds = fit.shown.get("thresholds", np.zeros(len(places)))
    return [Holder(str(fit.objects[j]), places[j], thresholds[j]) for j in chosen]


def _draw_answers(sheet: Sheet, fit: Fit, places: Floats, persons: Ints) -> None:
    """Draw the objects. For one person, show which of them they picked."""
    if len(persons) != 1:
        draw_objects(sheet, places)
        return
    answers = fit.problem.response.values[persons[0]]
    unpicked = "Not picked, or not asked" if np.isnan(answers).any() else "Not picked"
    for name, these in (("Picked", answers == 1), (unpicked, answers != 1)):
        if these.any():
            draw_objects(sheet, places[these], name, name != "Picked", len(places))


def _draw_viewer(sheet: Sheet, fit: Fit, name: str, place: Floats, colour: Any) -> None:
    ink = [sheet.style.ink]
    if not fit.spec.unfolds:
        sheet.ax.plot([0, place[0]], [0, place[1]], color=ink[0], linewidth=0.8)
        sheet.labels.avoid_lines(np.zeros(2), place[None])
    sheet.mark(place, s=75, marker="D", color=colour, edgecolors=ink, zorder=5, gid="viewer")
    sheet.labels.add(name, place, 5.5, fontweight="bold")
    sheet.labels.avoid_markers(place[None], 5)
    sheet.include(place[None])


def _draw_circles(
    sheet: Sheet, fit: Fit, holders: list[Holder], columns: list[int], first: int
) -> None:
    """Draw Σ w d² = c^(2/power): a circle, or with saliences an ellipse or a hyperbola."""
    angles = np.linspace(0, 2 * np.pi, 721)
    rays, absent, outlines = np.column_stack([np.cos(angles), np.sin(angles)]), [], []
    for index, holder in enumerate(holders, first):
        saliences = np.broadcast_to(holder.saliences, fit.spec.dim)[columns]
        level = np.sign(holder.threshold) * abs(holder.threshold) ** (2 / fit.spec.power)
        steepness = rays**2 @ saliences
        reached = level * steepness > 0
        if not reached.any():
            absent.append(holder.name)
            continue
        radii = np.sqrt(level / np.where(reached, steepness, np.nan))
        outline, look = holder.place[columns] + radii[:, None] * rays, sheet.style.line(index)
        sheet.key(holder.name, sheet.ax.plot(*outline.T, lw=1.3, gid="threshold", **look)[0])
        sheet.ax.plot(*holder.place[columns], "o", ms=9, mfc="none", mec=look["color"], mew=1.3)
        if (saliences > 0).all():
            sheet.labels.avoid_lines(outline[:-20:20], outline[20::20], 0.2)
            outlines.append(outline)
        else:
            sheet.note(f"{holder.name} has a negative salience, along which farther is better.")
    if outlines:
        sheet.include_nearby(np.vstack(outlines), 0.6)
        sheet.note("Inside a boundary, the chance of a pick is above one half.")
    if absent:
        sheet.note(f"The chance never crosses one half for {listing(absent)}.")


def _draw_lines(
    sheet: Sheet, holders: list[Holder], columns: list[int], first: int, others: Floats
) -> None:
    """Draw a·b + c = 0, with an arrow toward the side that is picked."""
    size, middle = np.ptp(sheet.bounds, axis=0).max(), sheet.bounds.mean(axis=0)
    feet = []
    for index, holder in enumerate(holders, first):
        vector = holder.place[columns]
        length = np.linalg.norm(vector)
        if length < 1e-6:
            sheet.note(f"{holder.name} has no direction here, and so no line.")
            continue
        constant = holder.threshold + holder.place @ others - vector @ others[columns]
        normal, look = vector / length, sheet.style.line(index)
        foot = middle - (vector @ middle + constant) / length * normal
        ends = foot + 20 * size * np.outer([-1, 1], [-normal[1], normal[0]])
        sheet.key(holder.name, sheet.ax.plot(*ends.T, lw=1.3, gid="threshold", **look)[0])
        tip = (foot + 0.06 * size * normal)[None]
        draw_arrows(sheet, foot, tip, [look["color"]], 1.2, 4, zorder=3.8, gid="side")
        sheet.labels.avoid_lines(foot, tip)
        sheet.labels.avoid_lines(ends[:1], ends[1:], 0.2)
        feet.append((holder.name, foot))
    if feet:
        sheet.include_nearby(np.array([foot for _, foot in feet]), 0.6)
        sheet.note("On the side of its arrow, the chance of a pick is above one half.")
    low, high = sheet.bounds
    beyond = [name for name, foot in feet if ((foot < low) | (foot > high)).any()]
    if beyond:
        sheet.note(f"The lines of {listing(beyond)} pass far from the map.")
