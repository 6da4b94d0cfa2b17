"""What the note under a map says: how to read it, and what it leaves out."""

from collections.abc import Iterator

import numpy as np

from pickanystats.diagnostics.degeneracy import object_cloud, person_cloud
from pickanystats.fitted.fit import Fit
from pickanystats.plots.plane import axis_name
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.views import MapView


def write_caption(sheet: Sheet, view: MapView, shows_persons: bool) -> None:
    """Write two sentences at most."""
    fit, columns = view.fit, view.columns
    omitted = [*_hidden_dimensions(fit, columns)]
    omitted += [part for term in fit.structure.terms for part in term.left_off_map()]
    # A map of one dimension has popularity as its vertical axis.
    hides_popularity = fit.spec.threshold == "object" and len(columns) > 1
    if shows_persons and (reading := view.reading()):
        sheet.note(reading)
    if hides_popularity:
        omitted.insert(0, "each object's overall popularity")
    if omitted:
        parts = ", and ".join(filter(None, [", ".join(omitted[:-1]), omitted[-1]]))
        instead = '; for who prefers what, see plot("preference")' * hides_popularity
        sheet.note(f"The map leaves out {parts}{instead}.")


def _hidden_dimensions(fit: Fit, columns: list[int]) -> Iterator[str]:
    """Say how much the other dimensions matter, as objects that meet here may differ on them.

    In either geometry, persons disagree about objects through the products of their coordinates.
    Over some dimensions, the variance of those is the trace of the product of the two covariances.
    """
    if hidden := [column for column in range(fit.spec.dim) if column not in columns]:
        products = person_cloud(fit)[1] * object_cloud(fit)[1]
        unseen, seen = (products[np.ix_(part, part)].sum() for part in (hidden, columns))
        names = " and ".join(axis_name(column).lower() for column in hidden)
        yield f"{names} ({unseen / max(unseen + seen, 1e-12):.0%} of the differences in taste)"
