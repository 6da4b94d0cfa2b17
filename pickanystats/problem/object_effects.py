"""The design of a model with ``(1 | object)``."""

from dataclasses import replace

import numpy as np

from pickanystats.errors import DataError
from pickanystats.families.family import Family
from pickanystats.model.design import Design
from pickanystats.model.object_effects import ObjectEffects
from pickanystats.problem.regressors import absorbs_object_shift


def with_object_effects(family: Family, design: Design) -> Design:
    """Let the objects' coordinates and intercepts vary about what their bases predict."""
    spec, none, object_effects = family.spec, np.zeros((design.n_objects, 0)), {}
    for name, basis, wanted, absorbed in (
        ("thresholds", design.threshold_basis, spec.threshold == "object", family.is_comparative),
        (
            "objects",
            design.object_basis,
            spec.dim and not spec.objects_fixed,
            absorbs_object_shift(family, None),
        ),
    ):
        if wanted:
            basis = none if basis is None else basis
            object_effects[name] = ObjectEffects(
                basis, absorbed and np.allclose(basis.mean(axis=0), 0)
            )
            if object_effects[name].degrees_of_freedom < 1:
                raise DataError(
                    f"objects() has as many terms as the {design.n_objects} objects, so nothing is "
                    "left for (1 | object) to explain. Drop some covariates, or leave it out."
                )
    return replace(design, object_basis=None, threshold_basis=None, object_effects=object_effects)
