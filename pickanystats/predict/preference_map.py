"""The internal preference map (Carroll 1972) of a fit's individual scores."""

import numpy as np
import xarray as xr

from pickanystats.fitted.fit import Fit
from pickanystats.fitted.labelling import labelled
from pickanystats.formula.options import check_count
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_mean

#: A dimension with less of the variance than this is rounding error.
_NOTHING = 1e-12


def preference_map(fit: Fit, dim: int) -> xr.Dataset:
    """Return the leading terms of the weighted SVD of η, centred within each person.

    Objects and persons each carry the root of a singular value, so that neither set is flattened.
    Each dimension points toward the mean person.
    """
    check_count("dim", dim, 1)
    if dim > len(fit.objects):
        raise ValueError(
            f"dim= can be at most {len(fit.objects)}, the number of objects, not {dim}."
        )
    scores = posterior_mean(PersonPosteriors.fitted(fit), lambda predictor: predictor.eta)
    scores = scores - scores.mean(axis=1, keepdims=True)
    weights = fit.problem.weights / fit.problem.weights.sum()
    variances, axes = np.linalg.eigh(scores.T * weights @ scores)
    total = max(variances.sum(), _NOTHING)
    variances, axes = variances[::-1][:dim], axes[:, ::-1][:, :dim]
    variances = np.where(variances > _NOTHING * total, variances, 0)
    axes = axes * np.where(weights @ scores @ axes < 0, -1, 1)
    roots = variances**0.25
    persons = scores @ axes / np.where(variances > 0, roots, np.inf)
    return xr.Dataset(
        {
            "objects": labelled(axes * roots, object=fit.objects, dim=None),
            "persons": labelled(persons, person=fit.persons, dim=None),
            "explained": labelled(variances / total, dim=None),
        }
    )
