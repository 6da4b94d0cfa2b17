"""The map of objects and persons."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.diagnostics.degeneracy import object_cloud, person_cloud
from pickanystats.fitted.fit import Fit
from pickanystats.plots import framing
from pickanystats.plots.arrows import Arrows, draw_named_arrows, read_arrows
from pickanystats.plots.cautions import note_cautions
from pickanystats.plots.choosing import check_switch, columns_of, names_to_show
from pickanystats.plots.level import draw_level, wants_level
from pickanystats.plots.line_map import draw_line_map
from pickanystats.plots.marks import Marks
from pickanystats.plots.newcomers import Newcomers, note_assumptions
from pickanystats.plots.objects import make_room_for
from pickanystats.plots.persons import Crowd, draw_persons, draw_segments
from pickanystats.plots.plane import axis_name, draw_plane
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.sizes import Sizes
from pickanystats.plots.uncertainty import Regions, draw_ellipses, errors_are_cheap
from pickanystats.plots.views import view_of
from pickanystats.predict.new_objects import NewObjects


def draw_map(
    sheet: Sheet,
    fit: Fit,
    *,
    dims: Any = None,
    labels: Any = None,
    share: Any = None,
    ellipses: Any = None,
    alpha: float | None = None,
    persons: Any = None,
    color: Any = None,
    covariates: Any = None,
    properties: Any = None,
    objects: Any = None,
    level: bool | None = None,
    rescale: bool = True,
    checks: bool = True,
) -> None:
    """Draw the map. docs/plots.md explains the options."""
    check_switch("rescale", rescale)
    check_switch("checks", checks)
    columns = columns_of(dims, fit.spec.dim)
    view = view_of(fit, columns)
    marks = Marks.of_all(fit, columns, Sizes.read(fit, share, on_rows=len(columns) == 1))
    renamed = names_to_show(labels, fit.objects, marks.places)
    crowd = Crowd.read(fit, columns, persons, color)
    arrows = read_arrows(fit, columns, covariates, properties)
    regions = Regions.read(fit, columns, ellipses, alpha)
    added = None if objects is None else NewObjects(fit, objects)
    new = Newcomers.read(added, columns, ellipses, alpha) if added else None

    titles = pd.Index([renamed.get(at, str(label)) for at, label in enumerate(fit.objects)])
    if checks:
        note_cautions(sheet, fit)
        marks = marks.without_unplaced(sheet, titles, regions.requested)
    if rescale:
        marks = marks.without_strays(
            sheet, titles, regions.requested, view.frame_for(crowd.corners)
        )
        in_view = marks.places[marks.drawn]
        if persons is None:
            crowd = framing.without_strays(sheet, crowd, view.frame_for(in_view))
        if crowd.manner is not None and framing.span(in_view) > 1e-6:
            crowd = view.rescaled(sheet, crowd, in_view)
    if checks and not fit.spec.objects_fixed and (errors_are_cheap(fit) or len(regions.requested)):
        marks = marks.judged_by_errors(view.origins)
    if crowd.manner is not None:
        view.note_reading(sheet, crowd)
        for term in fit.structure.terms:
            for note in term.map_notes():
                sheet.note(note)
    _note_hidden_dimensions(sheet, fit, columns)
    if added and new and len(new.regions.objects):
        note_assumptions(sheet, added, "region", checks and errors_are_cheap(fit))
    if wants_level(fit, level):
        draw_level(sheet, fit, columns)
    names = names_to_show(labels, fit.objects, marks.places, marks.drawn)
    draw = draw_line_map if len(columns) == 1 else _draw_plane_map
    draw(sheet, marks, crowd, names, regions.among(marks.drawn), arrows, new)


def _note_hidden_dimensions(sheet: Sheet, fit: Fit, columns: list[int]) -> None:
    """Say how much the picture leaves out, as objects that meet on it may differ off it.

    In either geometry, persons disagree about objects through the products of their places. Over
    some dimensions, the variance of those is the trace of the product of the two covariances.
    """
    hidden = [column for column in range(fit.spec.dim) if column not in columns]
    if not hidden:
        return
    products = person_cloud(fit)[1] * object_cloud(fit)[1]
    unseen, seen = (products[np.ix_(part, part)].sum() for part in (hidden, columns))
    names = " and ".join(axis_name(column).lower() for column in hidden)
    part = unseen / max(unseen + seen, 1e-12)
    sheet.note(f"Not drawn: {names}, with {part:.0%} of the map's differences in taste.")


def _draw_plane_map(
    sheet: Sheet,
    marks: Marks,
    crowd: Crowd,
    names: dict[int, str],
    regions: Regions,
    arrows: list[Arrows],
    new: Newcomers | None,
) -> None:
    fit, places = marks.fit, marks.places
    make_room_for(sheet, [*names.values(), *(name for some in arrows for name in some.names)])
    draw_plane(sheet, fit, marks.columns, places[marks.drawn])
    marks.draw(sheet, places)
    marks.label(sheet, names, places)
    draw_persons(sheet, crowd)
    if fit.spec.segments > 1:
        draw_segments(sheet, crowd, crowd.centres)
    if new is not None:
        new.draw(sheet, new.places)
    # Coordinates that the user gave may lie far from the origin.
    hub = fit.spec.geometry.middle(places) if fit.spec.external else np.zeros(2)
    reach = 0.45 * np.ptp(sheet.bounds, axis=0).max()
    for some in arrows:
        draw_named_arrows(sheet, some, hub, reach)
    draw_ellipses(sheet, regions, places)
