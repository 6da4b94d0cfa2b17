"""Confidence regions for the objects' places: ellipses, or intervals on one dimension."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import Ellipse, Patch
from scipy import special

from pickanystats.arrays import Floats, Ints
from pickanystats.diagnostics.findings import check_errors
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.shape import object_covariances
from pickanystats.formula.options import check_level
from pickanystats.plots.choosing import is_switch, positions
from pickanystats.plots.sheet import Sheet

#: By default, more objects than this get no ellipses, which would hide the map.
MOST_ELLIPSES = 30

#: Nor does a fit whose Hessian would keep the user waiting: answers × their cost × parameters.
MOST_HESSIAN_WORK = 3e9


@dataclass(frozen=True)
class Regions:
    """The covariances of some `objects`, and the `level` of their regions.

    `unknown` counts the objects that were asked for and have no standard error.
    """

    objects: Ints
    covariances: Floats
    level: float
    unknown: int = 0

    @classmethod
    def read(cls, fit: Fit, columns: list[int], ellipses: Any, alpha: Any) -> "Regions":
        """Read ``ellipses=`` and ``alpha=``."""
        if alpha is not None:
            check_level(alpha)
        if ellipses is None:
            ellipses = alpha is not None or _worth_drawing(fit)
        if is_switch(ellipses) and not ellipses:
            if alpha is not None:
                raise ValueError("alpha= sets the ellipses' level, so it needs ellipses=True.")
            return cls(np.zeros(0, np.intp), np.zeros((0, len(columns), len(columns))), 0.0)
        if fit.spec.objects_fixed:
            raise ValueError(
                "The objects were given by fixed_objects=, so their places have no error. "
                "Leave out ellipses= and alpha=."
            )
        every = np.arange(len(fit.objects))
        chosen = every if is_switch(ellipses) else positions("ellipses", ellipses, fit.objects)
        check_errors(fit)
        covariances = object_covariances(fit)[chosen][:, columns][:, :, columns]
        known = np.isfinite(covariances).all(axis=(1, 2))
        return cls(chosen[known], covariances[known], 1 - (alpha or 0.05), int((~known).sum()))

    @property
    def reach(self) -> float:
        """How many standard errors a region extends: the root of a quantile of χ²."""
        return float(np.sqrt(special.chdtri(self.covariances.shape[1], 1 - self.level)))

    def explain(self, sheet: Sheet, shape: str) -> str:
        """Note any regions that are missing, and return the name of the others."""
        if self.unknown:
            which = f"{self.unknown} of the" if len(self.objects) else "the"
            sheet.note(f"No {shape}s for {which} objects: their errors cannot be estimated.")
        return f"{100 * self.level:g}% confidence {shape}"


def _worth_drawing(fit: Fit) -> bool:
    answers, structure = fit.problem.design.answers.counts.nnz, fit.structure
    work = answers * fit.family.cost * structure.layout.n_shared
    few = len(fit.objects) <= MOST_ELLIPSES
    return few and work <= MOST_HESSIAN_WORK and not fit.spec.objects_fixed


def draw_ellipses(sheet: Sheet, regions: Regions, places: Floats) -> None:
    """Draw the ellipses, and keep them in view unless that would shrink the map to a dot."""
    name = regions.explain(sheet, "ellipse")
    if not len(regions.objects):
        return
    ink, centres = sheet.style.ink, places[regions.objects]
    look: dict[str, Any] = {
        "facecolor": (*ink, 0.02),
        "edgecolor": sheet.style.tint(0.3),
        "linewidth": 0.6,
    }
    for centre, covariance in zip(centres, regions.covariances, strict=True):
        variances, directions = np.linalg.eigh(covariance)
        minor, major = 2 * regions.reach * np.sqrt(np.maximum(variances, 0))
        angle = np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))
        sheet.ax.add_patch(Ellipse(centre, major, minor, angle=angle, gid="ellipse", **look))
    sheet.key(name, Patch(**look))
    arms = regions.reach * np.sqrt(np.maximum(np.einsum("ntt->nt", regions.covariances), 0))
    sheet.include_nearby(np.vstack([centres - arms, centres + arms]))
