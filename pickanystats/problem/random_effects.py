"""The random effects that a formula asks for, and whether some answers can reveal them."""

from dataclasses import replace

import numpy as np

from pickanystats.errors import DataError
from pickanystats.families.family import Family
from pickanystats.model.departures import Departures
from pickanystats.model.design import Design
from pickanystats.model.spec import Spec
from pickanystats.problem.regressors import absorbs_object_shift

#: Each person's posterior over their own tastes takes memory in the square of this.
MOST_TASTES = 200


def with_departures(family: Family, design: Design) -> Design:
    """Free the objects' places and thresholds from their bases, and let them depart from those."""
    spec, none, departures = family.spec, np.zeros((design.n_objects, 0)), {}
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
            departures[name] = Departures(basis, absorbed and np.allclose(basis.mean(axis=0), 0))
            if departures[name].degrees_of_freedom < 1:
                raise DataError(
                    f"objects() has as many terms as the {design.n_objects} objects, so nothing is "
                    "left for (1 | object) to explain. Drop some covariates, or leave it out."
                )
    return replace(design, object_basis=None, threshold_basis=None, departures=departures)


def refuse_unidentified(spec: Spec, design: Design) -> None:
    """Raise a DataError for a term whose variance these answers cannot determine."""
    answers, count = design.answers, design.n_objects
    if spec.level and answers.counts.sum(axis=1).max() < 2:
        raise DataError(
            "No person gave two answers, so (1 | person) cannot be told from the error. "
            "Leave it out."
        )
    if not spec.tastes:
        return
    # The best and the worst of one task are one meeting, as the stages of a ranking are.
    sides = (answers.counts * side for side in (answers.value < 0, answers.value >= 0))
    if all(replace(answers, counts=side.tocsr()).meetings().max() < 2 for side in sides):
        raise DataError(
            "No person met any object twice, so (1 | person:object) cannot be told from the "
            "error. Leave it out."
        )
    if spec.dim >= count - 1:
        raise DataError(
            f"{spec.dim} dimensions already hold any tastes for {count} objects, so "
            f"(1 | person:object) cannot be told from the map. Use dim={count - 2} or fewer."
        )
    if count > MOST_TASTES:
        raise DataError(
            f"(1 | person:object) has a dimension for each object, and {count:,} are past the "
            f"limit of {MOST_TASTES}. Leave it out, and give the map more dimensions."
        )
