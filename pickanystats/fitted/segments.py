"""The segments of a fit: their sizes, who is in them, and how distinct they are."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.labelling import labelled
from pickanystats.fitted.parameter_table import coefficients, parameter_table
from pickanystats.model.membership import log_odds, segment_shares
from pickanystats.model.population import segment_sds
from pickanystats.model.terms.classes import class_intercepts


def sizes(fit: Fit) -> Floats:
    """Return each segment's share of the persons."""
    return segment_shares(fit.parameters, fit.problem.design)


def size_errors(fit: Fit) -> Floats:
    """Return the standard errors of the `sizes`."""
    if fit.spec.segments == 1:
        return np.zeros(1)
    table = parameter_table(fit)
    return np.sqrt(table.variances[table.groups == "shares"])


def entropy(fit: Fit) -> float:
    """Return the relative entropy, 1 + Σ_is p_is log p_is / (n log S), or NaN for one segment."""
    if fit.spec.segments == 1:
        return np.nan
    doubt = special.entr(fit.posterior.membership).sum(axis=1) / np.log(fit.spec.segments)
    return 1 - float(np.average(doubt, weights=fit.problem.design.weights))


def membership_coefs(fit: Fit) -> Floats:
    """Return the effects on the log odds of each segment against the first, term × segment."""
    return coefficients(fit, {"membership": log_odds(fit.parameters)}, "membership")


def classification(chances: Floats, persons: pd.Index) -> xr.Dataset:
    """Label some persons' chances of each segment, and assign each to their likeliest."""
    membership = labelled(chances, person=persons, segment=None)
    return xr.Dataset({"membership": membership, "assigned": membership.argmax("segment") + 1})


def describe_segments(fit: Fit) -> xr.Dataset:
    """Return `Results.segments`."""
    variables = {
        "ideal": labelled(fit.shown["centres"], segment=None, dim=None),
        "share": labelled(sizes(fit), segment=None),
        "share_se": labelled(size_errors(fit), segment=None),
        "sd": labelled(segment_sds(fit.shown), segment=None),
        **classification(fit.posterior.membership[fit.problem.row], fit.persons),
        "entropy": labelled(entropy(fit)),
    }
    if fit.spec.has_classes:
        intercepts = class_intercepts(fit.shown)
        errors = np.full(intercepts.shape, np.nan)
        if fit.covariance is not None:
            errors = np.sqrt(fit.covariance.changes(class_intercepts).variance)
        for name, values in (("intercept", intercepts), ("intercept_se", errors)):
            variables[name] = labelled(values.T, segment=None, object=fit.objects)
    return xr.Dataset(variables)
