"""The segments of bootstrap refits, numbered as those of the fit are."""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from scipy import optimize

from pickanystats.arrays import Floats, Ints
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.labelling import labelled
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.posterior import Posterior
from pickanystats.model.membership import log_odds, segment_shares
from pickanystats.model.parameters import Parameters
from pickanystats.model.terms.classes import class_intercepts


def matched_segments(fit: Fit, objective: Objective, theta: Floats, rows: Ints) -> Parameters:
    """Describe the segments of a refit to some `rows`, matched by the persons that they share."""
    if fit.spec.segments == 1:
        return {}
    layout, design = objective.layout, objective.structure.design
    refitted = layout.expand(theta)
    membership = Posterior.of(objective.structure.integral(objective.rule), refitted).membership
    shared = fit.posterior.membership[rows].T * design.weights @ membership
    order = optimize.linear_sum_assignment(shared, maximize=True)[1]
    refitted = layout.with_segments(refitted, order)
    draw = {"segment_shares": segment_shares(refitted, design)}
    if fit.spec.has_classes:
        draw["segment_intercepts"] = class_intercepts(refitted).T
    else:
        draw["segment_ideals"] = refitted["centres"]
    if fit.spec.membership_terms:
        everyone = {"membership": log_odds(fit.layout.expand(layout.pack(refitted)))}
        draw["membership_coefs"] = coefficients(fit, everyone, "membership")
    return draw


def labelled_segment_draws(fit: Fit, draws: Sequence[Parameters]) -> dict[str, xr.DataArray]:
    """Stack and label what `matched_segments` gave."""
    regressors = fit.problem.membership_regressors
    axes: dict[str, dict[str, Any]] = {
        "segment_shares": {"segment": None},
        "segment_ideals": {"segment": None, "dim": None},
        "segment_intercepts": {"segment": None, "object": fit.objects},
        "membership_coefs": {"term": regressors and regressors.columns, "segment": None},
    }
    return {
        name: labelled([draw[name] for draw in draws], draw=None, **own)
        for name, own in axes.items()
        if name in draws[0]
    }
