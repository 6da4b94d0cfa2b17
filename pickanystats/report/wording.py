"""A model, described in words."""

from collections.abc import Iterator

import numpy as np

from pickanystats.errors import counted
from pickanystats.fitted.fit import Fit

_MOST_DATA_NOTES = 3


def model_lines(fit: Fit) -> Iterator[tuple[str, str]]:
    """Yield what was fitted, how, and to what."""
    spec, attrs = fit.spec, fit.problem.data.attrs
    yield "Formula", str(fit.problem.formula)
    penalty = f"ridge penalty {spec.penalty:g}" if spec.penalty else "no penalty"
    estimator = (
        spec.method
        if spec.dim or spec.threshold == "person" or fit.problem.formula.random
        else "maximum"
    )
    yield "Estimator", f"{estimator} likelihood, {penalty}"
    yield "Response", ", ".join(fit.family.description(fit.problem.response))
    if spec.integrates:
        yield "Integration", _integration(fit)
    if "weights" in fit.problem.options:
        yield "Weights", f"{fit.problem.options['weights']} ({spec.weight_type})"
    source = str(attrs.get("source", ""))
    if attrs.get("simulated"):
        yield "Data", f"SIMULATED, not real answers. {source}".strip()
    elif source:
        yield "Data", source


def _integration(fit: Fit) -> str:
    spec, solution = fit.spec, fit.solution
    if solution.plan is None:
        masses = ", with estimated masses" if spec.latent == "empirical" else ""
        return f"{spec.nodes} Gauss-Hermite nodes per dimension{masses}"
    whose = " per person" if solution.plan.adaptive else ""
    error = f"{max(solution.integration_error, 0.001):.3f}"
    nodes = "draws" if solution.plan.sampled else "nodes"
    rule = f"{len(solution.rule.nodes):,} {nodes}{whose}"
    if spec.object_effects:
        return f"{rule}, good to about {error}; Laplace's approximation for the objects"
    return f"{rule}; log-likelihood good to about {error}"


def notes(fit: Fit) -> Iterator[str]:
    """Yield what a reader needs in order not to misread the tables."""
    yield from _notes_on_data(fit)
    yield from _notes_on_map(fit)
    for term in fit.structure.terms:
        yield from term.notes()
    yield from _notes_on_inference(fit)


def _notes_on_data(fit: Fit) -> Iterator[str]:
    problem = fit.problem
    lines = str(problem.data.attrs.get("notes", "")).splitlines()
    yield from lines[:_MOST_DATA_NOTES]
    if (more := len(lines) - _MOST_DATA_NOTES) > 0:
        yield f"pa.describe(data) lists {counted(more, 'more note')} on how the data were read."
    frequencies = problem.weights if fit.spec.weight_type != "survey" else 1.0
    for reason, who in fit.family.uninformative(problem.response).items():
        if count := round((frequencies * who).sum()):
            yield f"{counted(count, 'person')} {reason}, and had no effect on the fit."
    yield from fit.family.notes(problem.response, problem.design)


def _notes_on_map(fit: Fit) -> Iterator[str]:
    spec = fit.spec
    if spec.dim == 0:
        return
    reading = spec.geometry.reading
    if spec.threshold == "object":
        reading += (
            f" A higher {fit.family.threshold_name} makes an object more popular with everyone."
        )
    yield reading
    if not np.allclose(fit.rotation, np.eye(spec.dim)):
        yield "The axes were chosen with rotate()."
    moves = ["rotating"] * (spec.dim > 1) + ["shifting"] * bool(spec.geometry.shifts(spec.dim).size)
    if moves and not spec.external and not fit.solution.separation:
        yield (
            f"The objects' standard errors describe the map's shape: {' or '.join(moves)} the "
            "whole map does not count as error."
        )
    if spec.dim > 1 and not spec.external and (spec.object_terms or spec.person_terms):
        yield (
            "An effect on one dimension depends on the axes. The tests of terms take all "
            "dimensions at once."
        )


def _notes_on_inference(fit: Fit) -> Iterator[str]:
    spec = fit.spec
    named = not fit.problem.data.attrs.get("anonymous")
    if (
        not (spec.dim or spec.persons_vary or spec.has_classes)
        and not fit.family.has_thresholds
        and spec.cov_type != "sandwich"
        and named
    ):
        yield (
            "The standard errors treat one person's answers as independent. If persons differ, use "
            "cov_type='sandwich'."
        )
    if fit.structure.layout.n_own and not fit.solution.separation:
        yield (
            "Parameters grow with persons in a joint fit, so its standard errors are approximate "
            "and its in-sample fit flatters it. Judge it by cross_validate()."
        )
    if spec.weight_type == "survey":
        yield "Survey weights make this a pseudo-likelihood, so AIC and BIC are approximate."
