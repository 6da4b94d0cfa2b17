"""The map of objects and persons."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.fitted.fit import Fit
from pickanystats.plots.arrows import draw_named_arrows, read_arrows
from pickanystats.plots.choosing import columns_of, names_to_show
from pickanystats.plots.line_map import draw_line_map
from pickanystats.plots.objects import draw_newcomers, draw_objects, label_objects, make_room_for
from pickanystats.plots.persons import Crowd, draw_persons, draw_segments
from pickanystats.plots.plane import draw_plane
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.uncertainty import Regions, draw_ellipses
from pickanystats.predict.new_objects import NewObjects


def draw_map(
    sheet: Sheet,
    fit: Fit,
    *,
    dims: Any = None,
    labels: Any = None,
    ellipses: Any = None,
    alpha: float | None = None,
    persons: Any = None,
    color: Any = None,
    covariates: Any = None,
    properties: Any = None,
    objects: Any = None,
) -> None:
    """Draw the map. docs/plots.md explains the options."""
    columns = columns_of(dims, fit.spec.dim)
    places = fit.shown["objects"][:, columns]
    names = names_to_show(labels, fit.objects, places)
    crowd = Crowd.read(fit, columns, persons, color)
    arrows = read_arrows(fit, columns, covariates, properties)
    added = None if objects is None else NewObjects(fit, objects)
    new = pd.DataFrame(added.places[:, columns], added.labels) if added else None
    regions = Regions.read(fit, columns, ellipses, alpha)
    if len(columns) == 1:
        draw_line_map(sheet, crowd, names, regions, arrows, new)
        return

    make_room_for(sheet, [*names.values(), *(name for some in arrows for name in some.names)])
    draw_plane(sheet, fit, columns)
    draw_objects(sheet, places)
    label_objects(sheet, names, places)
    draw_persons(sheet, crowd)
    if fit.spec.segments > 1:
        draw_segments(sheet, crowd, fit.shown["centres"][:, columns])
    if new is not None:
        draw_newcomers(sheet, list(new.index), new.to_numpy(), "New objects")
        sheet.include(new.to_numpy())
    # Coordinates that the user gave may lie far from the origin.
    hub = places.mean(axis=0) if fit.spec.external and fit.spec.unfolds else np.zeros(2)
    reach = 0.45 * np.ptp(sheet.bounds, axis=0).max()
    for some in arrows:
        draw_named_arrows(sheet, some, hub, reach)
    draw_ellipses(sheet, regions, places)
