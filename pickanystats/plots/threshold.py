"""The picture of thresholds: whose boundaries to draw on the map."""

from dataclasses import replace
from typing import Any

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import listing
from pickanystats.fitted.fit import Fit
from pickanystats.plots.boundaries import Holder
from pickanystats.plots.choosing import columns_of, names_to_show, positions, spread_out
from pickanystats.plots.marks import note_unplaced
from pickanystats.plots.objects import draw_objects, label_objects, make_room_for
from pickanystats.plots.persons import Crowd, draw_persons
from pickanystats.plots.plane import draw_plane
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.views import MapView, view_of
from pickanystats.predict.prediction import random_intercepts

#: How many objects' thresholds are drawn by default.
SOME_OBJECTS = 5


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
    coords = fit.shown["objects"][:, columns]
    names = names_to_show(labels, fit.objects, coords)
    chosen = np.zeros(0, np.intp) if person is None else positions("person", person, fit.persons)
    viewers = [*(_person(fit, position) for position in chosen), *_segments(fit, segment, person)]
    of_objects = fit.spec.threshold == "object" or object is not None
    if not viewers and not of_objects:
        intercept = _mean_intercept(fit, fit.problem.weights)
        viewers = [
            Holder("Mean person", _mean_person(fit), _common_threshold(fit), intercept=intercept)
        ]
    holders = _objects(sheet, fit, object, viewers) if of_objects else viewers
    if _intercepts(fit).any():
        holders = _with_intercepts(sheet, fit, holders, viewers, of_objects)

    make_room_for(sheet, names.values())
    draw_plane(sheet, fit, columns, coords)
    _draw_answers(sheet, fit, coords, chosen)
    label_objects(sheet, names, coords)
    note_unplaced(sheet, fit)
    if not viewers:
        draw_persons(sheet, Crowd.read(fit, columns, None, False).as_background())
    view, first = view_of(fit, columns), sheet.take_colours(len(holders))
    for index, viewer in enumerate(viewers):
        colour = sheet.style.paper if of_objects else sheet.style.colour(first + index)
        _draw_viewer(sheet, view, viewer.name, viewer.point[columns], colour)
    others = _mean_person(fit) if of_objects else fit.shown["objects"].mean(axis=0)
    through = view.draw_boundaries(sheet, holders, first, others)
    if fit.spec.plain_terms:
        sheet.note("The covariates of the answers are set to their means.")
    if fit.spec.dim > 2:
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


def _intercepts(fit: Fit) -> Floats:
    intercepts = random_intercepts(fit)
    return np.zeros(len(fit.persons)) if intercepts is None else intercepts


def _mean_intercept(fit: Fit, weights: Floats) -> float:
    return float(np.average(_intercepts(fit), weights=weights))


def _with_intercepts(
    sheet: Sheet, fit: Fit, holders: list[Holder], viewers: list[Holder], of_objects: bool
) -> list[Holder]:
    """Add a random intercept to each threshold. An object's boundary is for one only."""
    if not of_objects:
        sheet.note("Each boundary includes its holder's random intercept.")
        return [replace(each, threshold=each.threshold + each.intercept) for each in holders]
    intercept, whose = _mean_intercept(fit, fit.problem.weights), "the mean random intercept"
    if len(viewers) == 1:
        intercept, whose = viewers[0].intercept, f"the random intercept of {viewers[0].name}"
    sheet.note(f"The boundaries are for {whose}. A higher one takes in more of the map.")
    return [replace(each, threshold=each.threshold + intercept) for each in holders]


def _person(fit: Fit, position: int) -> Holder:
    row, shown = fit.problem.row[position], fit.shown
    own = "person_thresholds" in shown
    return Holder(
        f"Person {fit.persons[position]}",
        fit.places[0][row] * (shown["gain"][row] if fit.spec.stretch else 1),
        shown["person_thresholds"][row] if own else _common_threshold(fit),
        shown["saliences"][row] if fit.spec.salience else 1.0,
        _intercepts(fit)[position],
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
        Holder(
            f"Segment {at + 1}", centres[at], threshold, intercept=_mean_intercept(fit, members[at])
        )
        for at in numbers - 1
    ]


def _objects(sheet: Sheet, fit: Fit, wanted: Any, viewers: list[Holder]) -> list[Holder]:
    """Return the objects asked for: by default the viewers' favourites, or a few far apart."""
    coords = fit.shown["objects"]
    if wanted is not None:
        chosen = positions("object", wanted, fit.objects)
    elif viewers:
        points = np.array([[viewer.point for viewer in viewers]])
        worth = fit.structure.predictor(fit.shown, points).eta.max(axis=(1, 2))
        chosen = np.argsort(-worth, kind="stable")[:SOME_OBJECTS]
    else:
        chosen = spread_out(coords, SOME_OBJECTS)
    if wanted is None and len(chosen) < len(coords):
        which = "likeliest to be picked" if viewers else "farthest apart"
        sheet.note(f"Each object has its own threshold; the {len(chosen)} {which} are drawn.")
    thresholds = fit.shown.get("thresholds", np.zeros(len(coords)))
    return [Holder(str(fit.objects[j]), coords[j], thresholds[j]) for j in chosen]


def _draw_answers(sheet: Sheet, fit: Fit, coords: Floats, persons: Ints) -> None:
    """Draw the objects. For one person, show which of them they picked."""
    if len(persons) != 1:
        draw_objects(sheet, coords)
        return
    answers = fit.problem.response.values[persons[0]]
    unpicked = "Not picked, or not asked" if np.isnan(answers).any() else "Not picked"
    for name, these in (("Picked", answers == 1), (unpicked, answers != 1)):
        if these.any():
            draw_objects(sheet, coords[these], name, name != "Picked", len(coords))


def _draw_viewer(sheet: Sheet, view: MapView, name: str, point: Floats, colour: Any) -> None:
    ink = [sheet.style.ink]
    for origin in view.origins:
        sheet.ax.plot(*np.column_stack([origin, point]), color=ink[0], linewidth=0.8)
        sheet.labels.avoid_lines(origin, point[None])
    sheet.mark(point, s=75, marker="D", color=colour, edgecolors=ink, zorder=5, gid="viewer")
    sheet.labels.add(name, point, 5.5, fontweight="bold")
    sheet.labels.avoid_markers(point[None], 5)
    sheet.include(point[None])
