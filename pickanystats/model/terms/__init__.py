"""The terms of the linear predictor."""

from collections.abc import Iterator
from dataclasses import replace

from pickanystats.model.blocks import Block
from pickanystats.model.constraints import Given
from pickanystats.model.design import Design
from pickanystats.model.spec import Spec
from pickanystats.model.term import Term
from pickanystats.model.terms.answer_covariates import AnswerCovariates
from pickanystats.model.terms.classes import ClassEffects
from pickanystats.model.terms.gain import Gain
from pickanystats.model.terms.intercepts import ObjectIntercepts, PersonIntercepts
from pickanystats.model.terms.map import Map
from pickanystats.model.terms.person_object import PersonObjectEffects
from pickanystats.model.terms.random_intercept import RandomIntercept, RandomScale
from pickanystats.model.terms.random_objects import RandomObjects
from pickanystats.model.terms.three_way import AttributeMap, CrossedIntercepts, OccasionMap

#: In the order in which they apply, and in which a formula is written.
TERMS: list[type[Term]] = [
    Map,
    AttributeMap,
    OccasionMap,
    Gain,
    ObjectIntercepts,
    CrossedIntercepts,
    PersonIntercepts,
    AnswerCovariates,
    RandomIntercept,
    RandomScale,
    RandomObjects,
    PersonObjectEffects,
    ClassEffects,  # Last: it reads what follows all the latent dimensions.
]


def random_effects() -> dict[str, str]:
    """Return each random effect as it is written, and what it stands for."""
    return {term.written: term.meaning for term in TERMS if term.written}


def term_types(spec: Spec) -> list[type[Term]]:
    """Return the kinds of term that a model has. A special case replaces its base class."""
    present = [term for term in TERMS if term.is_in(spec)]
    return [term for term in present if not any(term in other.__bases__ for other in present)]


def terms_of(spec: Spec, design: Design) -> list[Term]:
    """Return a model's terms, each with its latent dimensions after those of the terms before."""
    terms, start = [], spec.dim
    for kind in term_types(spec):
        term = kind(spec, design, slice(start, start))
        if latent := term.latent():
            term = replace(term, axes=slice(start, start := start + latent.size))
        terms.append(term)
    return terms


def variable_blocks(design: Design) -> Iterator[Block]:
    """Declare the variables that terms read as constants, so that they follow their rows."""
    for name, values in design.object_variables.items():
        yield Block(Given(f"object_{name}", (0,), values), "object")
    for name, values in design.person_variables.items():
        yield Block(Given(f"person_{name}", (0,), values), "person")
