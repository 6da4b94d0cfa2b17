"""The map of objects and persons."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.fitted.fit import Fit
from pickanystats.plots import framing
from pickanystats.plots.arrows import Arrows, draw_named_arrows, read_arrows
from pickanystats.plots.caption import write_caption
from pickanystats.plots.cautions import note_cautions
from pickanystats.plots.choosing import check_switch, columns_of, names_to_show
from pickanystats.plots.line_map import draw_line_map
from pickanystats.plots.marks import Marks
from pickanystats.plots.newcomers import Newcomers, note_assumptions
from pickanystats.plots.objects import make_room_for
from pickanystats.plots.persons import Crowd, draw_persons, draw_segments
from pickanystats.plots.plane import draw_plane
from pickanystats.plots.random_intercepts import draw_intercepts, wants_intercepts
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
    renamed = names_to_show(labels, fit.objects, marks.coords)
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
        in_view = marks.coords[marks.drawn]
        if persons is None:
            crowd = framing.without_strays(sheet, crowd, view.frame_for(in_view))
        if crowd.manner is not None and framing.span(in_view) > 1e-6:
            crowd = view.rescaled(sheet, crowd, in_view)
    if checks and not fit.spec.objects_fixed and (errors_are_cheap(fit) or len(regions.requested)):
        marks = marks.judged_by_regions(view.origins)
    write_caption(sheet, view, crowd.manner is not None)
    if added and new and len(new.regions.objects):
        note_assumptions(sheet, added, "region", checks and errors_are_cheap(fit))
    if wants_intercepts(fit, level):
        draw_intercepts(sheet, fit, columns)
    names = names_to_show(labels, fit.objects, marks.coords, marks.drawn)
    draw = draw_line_map if len(columns) == 1 else _draw_plane_map
    draw(sheet, marks, crowd, names, regions.among(marks.drawn), arrows, new)


def _draw_plane_map(
    sheet: Sheet,
    marks: Marks,
    crowd: Crowd,
    names: dict[int, str],
    regions: Regions,
    arrows: list[Arrows],
    new: Newcomers | None,
) -> None:
    fit, coords = marks.fit, marks.coords
    make_room_for(sheet, [*names.values(), *(name for some in arrows for name in some.names)])
    draw_plane(sheet, fit, marks.columns, coords[marks.drawn])
    marks.draw(sheet, coords)
    marks.label(sheet, names, coords)
    draw_persons(sheet, crowd)
    if fit.spec.segments > 1:
        draw_segments(sheet, crowd, crowd.centres)
    if new is not None:
        new.draw(sheet, new.coords)
    # Coordinates that the user gave may lie far from the origin.
    hub = fit.spec.geometry.middle(coords) if fit.spec.external else np.zeros(2)
    reach = 0.45 * np.ptp(sheet.bounds, axis=0).max()
    for some in arrows:
        draw_named_arrows(sheet, some, hub, reach)
    draw_ellipses(sheet, regions, coords)
