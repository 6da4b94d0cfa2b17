"""Confidence regions for the objects' positions: ellipses, or intervals on one dimension."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from matplotlib.patches import Ellipse, Patch
from scipy import special

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.diagnostics.findings import check_errors
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.shape import object_covariances, standard_deviations
from pickanystats.formula.options import check_level
from pickanystats.plots.choosing import MOST_LABELS, is_switch, positions
from pickanystats.plots.sheet import Sheet

#: By default, more objects than this get no ellipses, which would hide the map.
MOST_ELLIPSES = 30

#: Nor do they if objects lie within others' ellipses more often than this.
MOST_COVERED = 10

#: Beyond this a Hessian would keep the user waiting: answers × their cost × parameters.
MOST_HESSIAN_WORK = 3e9


@dataclass(frozen=True)
class Regions:
    """The covariances of some `objects`, and the `level` of their regions.

    `unknown` counts the objects that were asked for and have no standard error. Regions that
    are `optional` were not asked for, and give way where they would hide the map. `freedom`
    is the degrees of freedom with which the covariances were estimated.
    """

    objects: Ints
    covariances: Floats
    level: float
    unknown: int = 0
    optional: bool = False
    freedom: float = np.inf

    @classmethod
    def none(cls, dim: int) -> Self:
        """Return no regions."""
        return cls(np.zeros(0, np.intp), np.zeros((0, dim, dim)), 0.0)

    @classmethod
    def of(cls, objects: Ints, covariances: Floats, alpha: float | None, **more: Any) -> Self:
        """Keep the regions that can be estimated, and count the others."""
        known = np.isfinite(covariances).all(axis=(1, 2))
        level = 1 - (alpha or 0.05)
        return cls(objects[known], covariances[known], level, int((~known).sum()), **more)

    @classmethod
    def read(cls, fit: Fit, columns: list[int], ellipses: Any, alpha: Any) -> Self:
        """Read ``ellipses=`` and ``alpha=``."""
        if alpha is not None:
            check_level(alpha)
        optional = ellipses is None and alpha is None
        if ellipses is None:
            ellipses = not optional or (errors_are_cheap(fit) and not fit.spec.objects_fixed)
        if is_switch(ellipses) and not ellipses:
            if alpha is not None:
                raise ValueError("alpha= sets the ellipses' level, so it needs ellipses=True.")
            return cls.none(len(columns))
        if fit.spec.objects_fixed:
            raise ValueError(
                "The objects were given by fixed_objects=, so they have no standard errors. "
                "Leave out ellipses= and alpha=."
            )
        every = np.arange(len(fit.objects))
        chosen = every if is_switch(ellipses) else positions("ellipses", ellipses, fit.objects)
        check_errors(fit)
        covariances = object_covariances(fit)[chosen][:, columns][:, :, columns]
        return cls.of(chosen, covariances, alpha, optional=optional)

    @property
    def requested(self) -> Ints:
        """The objects whose regions the user asked for."""
        return self.objects[:0] if self.optional else self.objects

    @property
    def reach(self) -> float:
        """How many standard errors a region extends."""
        return _reach(self.covariances.shape[1], self.level, self.freedom)

    def among(self, objects: Bools) -> Self:
        """Return the regions of these objects."""
        kept = np.flatnonzero(objects[self.objects])
        return replace(self, objects=self.objects[kept], covariances=self.covariances[kept])

    def are_legible(self, coords: Floats) -> bool:
        """Say whether a reader could tell which ellipse is whose."""
        if len(self.objects) > MOST_ELLIPSES:
            return False
        offsets = coords[self.objects] - coords[self.objects, None]
        precisions = np.linalg.pinv(self.covariances, hermitian=True)
        distances = np.einsum("jkt,jtu,jku->jk", offsets, precisions, offsets)
        # Objects that share a position share an ellipse.
        covered = np.logical_and(distances < self.reach**2, np.abs(offsets).max(axis=2) > 1e-6)
        return bool(covered.sum() <= MOST_COVERED)

    def explain(self, sheet: Sheet, shape: str) -> str:
        """Note any regions that are missing, and return the name of the others."""
        if self.unknown:
            which = f"{self.unknown} of the" if len(self.objects) else "the"
            sheet.note(
                f"No {shape}s for {which} objects: their standard errors cannot be estimated."
            )
        return f"{100 * self.level:g}% confidence {shape}"


def errors_are_cheap(fit: Fit) -> bool:
    """Say whether the Hessian and the checks are quick enough to compute unasked."""
    answers, structure = fit.problem.design.answers.counts.nnz, fit.structure
    work = answers * fit.family.cost * structure.layout.n_shared
    return len(fit.objects) <= MOST_LABELS and work <= MOST_HESSIAN_WORK


def half_lengths(fit: Fit, columns: list[int]) -> Floats:
    """Return how far each object's 95% region extends at most, or NaN if that is unknown."""
    covariances = object_covariances(fit)[:, columns][:, :, columns]
    known = np.isfinite(covariances).all(axis=(1, 2))
    longest = _longest_deviations(np.where(np.isfinite(covariances), covariances, 0))
    return np.where(known, _reach(len(columns), 0.95) * longest, np.nan)


def _reach(dim: int, level: float, freedom: float = np.inf) -> float:
    if np.isfinite(freedom):
        return float(np.sqrt(dim * special.fdtri(dim, freedom, level)))
    return float(np.sqrt(special.chdtri(dim, 1 - level)))


def _longest_deviations(covariances: Floats) -> Floats:
    return np.sqrt(np.maximum(np.linalg.eigvalsh(covariances)[:, -1], 0))


def draw_ellipses(sheet: Sheet, regions: Regions, coords: Floats) -> None:
    """Draw the objects' ellipses, or say how large they are if they would hide the map."""
    name = regions.explain(sheet, "ellipse")
    if not len(regions.objects):
        return
    if regions.optional and not regions.are_legible(coords):
        typical = regions.reach * np.median(_longest_deviations(regions.covariances))
        sheet.remark(f"{name}s not drawn: typical radius {typical:.2g}")
        return
    look: dict[str, Any] = {
        "facecolor": (*sheet.style.ink, 0.02),
        "edgecolor": sheet.style.tint(0.3),
        "linewidth": 0.6,
    }
    add_ellipses(sheet, regions, coords, gid="ellipse", **look)
    sheet.key(name, Patch(**look))


def add_ellipses(sheet: Sheet, regions: Regions, coords: Floats, **look: Any) -> None:
    """Draw the regions about their objects' `coords`, and keep most of them in view."""
    centres, shapes = coords[regions.objects], regions.reach**2 * regions.covariances
    for centre, shape in zip(centres, shapes, strict=True):
        variances, directions = np.linalg.eigh(shape)
        minor, major = 2 * np.sqrt(np.maximum(variances, 0))
        angle = np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))
        sheet.ax.add_patch(Ellipse(centre, major, minor, angle=angle, **look))
    arms = regions.reach * standard_deviations(regions.covariances)
    sheet.include_nearby(np.vstack([centres - arms, centres + arms]))


def add_intervals(sheet: Sheet, regions: Regions, coords: Floats, **look: Any) -> None:
    """Draw regions of one dimension as horizontal lines through their objects."""
    centres = coords[regions.objects]
    arms = regions.reach * standard_deviations(regions.covariances) * [1, 0]
    left, right = centres - arms, centres + arms
    sheet.ax.hlines(centres[:, 1], left[:, 0], right[:, 0], **look)
    sheet.labels.avoid_lines(left, right)
    sheet.include_nearby(np.vstack([left, right]) * [1, 0], growth=0.5)
