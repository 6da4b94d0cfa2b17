"""From a formula and its options to a specification."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pickanystats.formula.parse import Formula
from pickanystats.model.spec import OPTIONS, Spec

#: Nodes per dimension whose weights ``latent="empirical"`` estimates, by dimension.
EMPIRICAL_NODES = {1: 11, 2: 5, 3: 4}


def specify(formula: Formula, options: Mapping[str, Any]) -> Spec:
    """Fill in the defaults that do not depend on the kind of answer."""
    given = {**formula.options, **options, "k": formula.segments or 1, "spread": formula.spread}
    if formula.geometry is None:
        given["dim"] = 0
    spec = Spec(
        formula.geometry or "vector",
        object_terms=formula.objects is not None,
        person_terms=formula.persons is not None,
        membership_terms=formula.membership is not None,
        plain_terms=formula.plain is not None,
        random=formula.random,
        **{OPTIONS[name].attribute: OPTIONS[name].stored(value) for name, value in given.items()},
    )
    defaults: dict[str, Any] = {
        "penalty": spec.estimator.penalty,
        "nodes": EMPIRICAL_NODES.get(spec.dim) if spec.latent == "empirical" else None,
        "cov_type": "sandwich" if spec.weight_type == "survey" else "hessian",
    }
    return replace(spec, **{name: value for name, value in defaults.items() if name not in given})
