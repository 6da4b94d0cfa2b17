"""Fitting a model with no more effort than its chance of being chosen deserves."""

from dataclasses import replace
from typing import Any, Literal

import xarray as xr

from pickanystats.errors import Finding
from pickanystats.fitted.solving import carried_over, solve_from
from pickanystats.fitting import Model, posed
from pickanystats.formula.options import SEARCH_OPTIONS, check_options, controls_from
from pickanystats.integrate.structure import Structure
from pickanystats.problem.problem import Problem
from pickanystats.results.results import Results, fit_of

#: A "screen" is a brief search where a full one would be slow, and else a full one.
Effort = Literal["full", "screen", "brief"]

#: A full search is slow from so many answers on, times this factor for each latent dimension.
#: Past four dimensions it takes draws, whose number hardly grows.
_SLOW, _PER_DIMENSION, _MOST_DIMENSIONS = 150_000, 4, 4
#: A full search that ends this far below a brief one has missed its optimum.
_MISSED = 1.0
_BRIEF = Finding(
    "brief_search",
    None,
    "This model was only searched briefly, as it was far behind in a choice among models. Its "
    "estimates are rough: fit it with pa.fit before you report it.",
)


def fit_with_effort(
    formula: str,
    data: xr.Dataset,
    options: dict[str, Any],
    effort: Effort,
    neighbour: Results | None = None,
) -> Results:
    """Fit a model. A full search is that of `fit`, and never ends far below its `neighbour`."""
    problem = posed(formula, data, options)
    search = {k: v for k, v in check_options(options).items() if k in SEARCH_OPTIONS}
    controls = controls_from(search)
    if effort == "brief" or (effort == "screen" and _is_slow(problem)):
        starts = 2 if effort == "screen" and problem.spec.has_rival_optima else 1
        given = [carried_over(fit_of(neighbour), problem)] if neighbour else []
        rational = search.get("start") != "random"
        found = solve_from(problem, replace(controls, starts=starts), given, rational, briefly=True)
        marked = replace(found.problem, findings=(*problem.findings, _BRIEF))
        return Results(replace(found, problem=marked))
    found = fit_of(Model(problem, search).fit())
    if effort == "full" and neighbour:
        brief = fit_of(neighbour)
        least = brief.solution.objective - brief.solution.integration_error - _MISSED
        if found.solution.objective < least:
            again = solve_from(problem, controls, [brief.parameters])
            if again.solution.objective > found.solution.objective + _MISSED:
                starts = found.solution.starts + 1
                found = replace(again, solution=replace(again.solution, starts=starts))
    return Results(found)


def first_effort(options: dict[str, Any]) -> Effort:
    """Return "screen", unless the user has said how hard to search."""
    steered = options.get("starts") or options.get("tol")
    return "full" if steered or not isinstance(options.get("start"), str | None) else "screen"


def is_brief(results: Results) -> bool:
    """Whether a fit comes from a brief search."""
    return _BRIEF in fit_of(results).problem.findings


def is_large(problem: Problem) -> bool:
    """Whether there are so many answers that a map in two dimensions is slow to search fully."""
    return problem.design.answers.counts.nnz * _PER_DIMENSION**2 > _SLOW


def _is_slow(problem: Problem) -> bool:
    spec = problem.spec
    if not spec.integrates or spec.nodes or spec.object_effects or spec.has_classes:
        return False
    latent = Structure(problem.family, problem.design).n_latent
    nodes = _PER_DIMENSION ** min(latent, _MOST_DIMENSIONS)
    return problem.design.answers.counts.nnz * nodes > _SLOW
