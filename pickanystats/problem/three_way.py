"""The design of three-way picks, whose items follow from their objects and the third way."""

from dataclasses import replace

import numpy as np

from pickanystats.model.design import Design
from pickanystats.model.spec import Spec
from pickanystats.model.terms.three_way import by_object, by_third_way, contrasts
from pickanystats.tables.responses import ResponseTable


def with_third_way(spec: Spec, design: Design, response: ResponseTable) -> Design:
    """Return the design with bases that give an object the same parameters in all its items."""
    n_objects, n_third = response.by_way.shape[1:]
    design = replace(design, ways=(n_objects, n_third))
    coordinates, intercepts = design.object_basis, design.threshold_basis
    if intercepts is None:
        intercepts = by_object(design, np.eye(n_objects))
        if spec.dim:
            # A random intercept takes over the objects' common shift.
            centred = by_object(design, contrasts(n_objects))
            coordinates = centred if spec.centres_objects else intercepts
    both = np.hstack([intercepts, by_third_way(design, contrasts(n_third))])
    return replace(design, object_basis=coordinates, threshold_basis=both)
