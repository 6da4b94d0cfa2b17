"""The same fit on other axes."""

from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, FormulaError
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.points import shown_points
from pickanystats.formula.options import check_choice
from pickanystats.inference.identify import skew_signs
from pickanystats.problem.labelled import as_frame, coordinates_for
from pickanystats.tables.labels import match

#: What does not depend on the axes, and may have been costly.
_SHARED = ("rank", "covariance", "posterior_rule", "posterior")


def rotate(fit: Fit, method: str | None, target: object, which: str) -> Fit:
    """Return the fit with a new `rotation`. `Results.rotate` explains the arguments."""
    check_choice("method", method, (None, "principal", "varimax", "target"))
    check_choice("which", which, ("objects", "persons"))
    if fit.spec.dim == 0:
        raise FormulaError("dim=0 has no map to rotate. Fit dim=1 or more.")
    if fit.spec.axes_matter:
        option = "salience=" if fit.spec.salience else "isotropic=False"
        raise FormulaError(
            f"With {option} the axes are part of the model, and a rotation would change its "
            f"predictions. Refit without {option} to rotate."
        )
    if method is not None and (target is not None) != (method == "target"):
        raise ValueError("Give either method='principal' or 'varimax', or a target=, not both.")
    points = shown_points(fit)["object"] if which == "objects" else fit.places[0][fit.problem.row]
    if target is not None:
        rotation = _toward(fit, points, target, which)
    else:
        weights = np.ones(len(points)) if which == "objects" else fit.problem.weights
        centred = points - fit.spec.geometry.middle(points, weights)
        rotation = _simplest(centred * np.sqrt(weights)[:, None], method)
    rotated = replace(fit, rotation=fit.rotation @ rotation)
    vars(rotated).update({name: vars(fit)[name] for name in _SHARED if name in vars(fit)})
    return rotated


def _simplest(points: Floats, method: str | None) -> Floats:
    rotation = np.linalg.eigh(points.T @ points)[1]
    if method == "varimax" and len(rotation) > 1:
        from statsmodels.multivariate.factor_rotation import rotate_factors

        # At this size the criterion, and so its tolerance, is of the order of 1.
        loadings = points @ rotation / (((points**2).sum(axis=1) ** 2).sum() ** 0.25)
        rotation = rotation @ rotate_factors(loadings, "varimax", tol=1e-7, max_tries=5000)[1]
    rotation = rotation[:, np.argsort(-((points @ rotation) ** 2).sum(axis=0))]
    return rotation * skew_signs(points @ rotation)


def _toward(fit: Fit, points: Floats, target: object, which: str) -> Floats:
    """Return the rotation toward a target, which may hold just some of the points."""
    frame = as_frame(getattr(target, f"{which[:-1]}_coords", target), "target=")
    objects = fit.problem.response.ways.get("object", fit.objects)
    labels = objects if which == "objects" else fit.persons
    present = match(labels, frame.index) >= 0
    if present.sum() < fit.spec.dim:
        raise DataError(
            f"target= shares {present.sum()} labels with the fit's {which}, and "
            f"{fit.spec.dim} dimensions need as many. Check its index, and which=."
        )
    wanted = coordinates_for(frame, labels[present], fit.spec.dim, "target=")
    return fit.spec.geometry.superimpose(points[present], wanted)[0]
