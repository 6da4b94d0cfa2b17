"""Named checks of a fit. docs/warnings.md explains each."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Ints
from pickanystats.diagnostics.segments import segment_checks, segment_error_checks
from pickanystats.errors import (
    ConvergenceWarning,
    Finding,
    IdentificationWarning,
    SeparationWarning,
    counted,
    listing,
)
from pickanystats.families.ratings.ratings import Ratings
from pickanystats.fitted.fit import Fit
from pickanystats.model.population import within_covariance

#: Findings that already say why part of the map is undetermined.
_EXPLAINED = {"unanswered_objects", "radii_only"}


def quick_checks(fit: Fit) -> Iterator[Finding]:
    """Yield the failed checks among those that cost nothing."""
    yield from _search(fit)
    if fit.spec.dim and not fit.solution.separation:
        yield from _map(fit)
    if not fit.solution.separation:
        yield from segment_checks(fit)
    if isinstance(fit.family, Ratings):
        yield from fit.family.checks(fit.parameters)


def _search(fit: Fit) -> Iterator[Finding]:
    solution = fit.solution
    if fit.problem.has_separated_effects:
        return
    if solution.separation:
        sets = {
            "persons": fit.persons[solution.separation.persons[fit.problem.row]],
            "objects": fit.objects[solution.separation.objects],
        }
        who = " and ".join(f"{role} {listing(found)}" for role, found in sets.items() if len(found))
        how = "perfectly" + " or no better than by chance" * fit.spec.noise
        yield Finding(
            "separation",
            SeparationWarning,
            f"The likelihood has no finite maximum: answers of {who} are fitted {how}, so "
            "their estimates run off. The search was stopped, and no standard errors or "
            "p-values are given. Leave out penalty=0 for a finite fit.",
        )
        return
    if not solution.converged:
        remedy = "Raise maxiter=" + (", or leave out penalty=0" if not fit.spec.penalty else "")
        yield Finding(
            "no_convergence",
            ConvergenceWarning,
            f"The search stopped after {solution.iterations} iterations, short of an optimum. "
            f"{remedy}.",
        )
    if solution.starts > 1 and solution.recurred == 1:
        yield Finding(
            "lone_optimum",
            ConvergenceWarning,
            f"Only 1 of {solution.starts} starts reached the best optimum, so a better one may "
            f"exist. Refit with starts={4 * solution.starts}.",
        )
    if solution.plan and solution.integration_error > solution.plan.tolerance(fit.structure):
        yield Finding(
            "inexact_integral",
            ConvergenceWarning,
            f"A finer integration rule moves the log-likelihood by "
            f"{solution.integration_error:.2g}, and refining it further would take too long. "
            "A larger penalty= makes the integral easier.",
        )


def _map(fit: Fit) -> Iterator[Finding]:
    empty = _empty_dimensions(fit)
    if len(empty) and not any(f.name == "few_covariates" for f in fit.problem.findings):
        yield Finding(
            "empty_dimension",
            IdentificationWarning,
            f"The objects do not differ on dimension {', '.join(map(str, empty))}. "
            "See result.advice.",
        )


def used_dimensions(fit: Fit) -> int:
    """Count the dimensions on which the objects differ."""
    used, basis = fit.spec.dim - len(_empty_dimensions(fit)), fit.problem.design.object_basis
    if basis is None:
        return used
    return min(used, int(np.linalg.matrix_rank(basis - basis.mean(axis=0), tol=1e-8)))


def _empty_dimensions(fit: Fit) -> Ints:
    """Return their numbers, counted from 1."""
    spec, shown, weights = fit.spec, fit.shown, fit.problem.design.weights
    if spec.external or spec.sampling == "independent":
        return np.zeros(0, np.intp)
    objects = shown["objects"]
    means = shown.get("persons", np.zeros((len(weights), spec.dim)))
    middle = np.average(means, axis=0, weights=weights)
    persons = (
        np.diag(within_covariance(shown))
        + np.exp(shown["log_shares"]) @ shown["centres"] ** 2
        + np.average((means - middle) ** 2, axis=0, weights=weights)
    )
    unit = shown.get("variances", np.ones(1)).mean()
    sizes = np.sqrt((objects**2).mean(axis=0) / unit)
    return np.flatnonzero(sizes < 1e-2 * min(1, 1 / np.sqrt(persons.max() + 1e-9))) + 1


def hessian_checks(fit: Fit) -> Iterator[Finding]:
    """Yield the failed checks among those that need the rank and the Hessian."""
    if fit.rank.identified > (most := min(fit.most_parameters, fit.problem.nobs)):
        yield Finding(
            "too_many_parameters",
            IdentificationWarning,
            f"The model has {fit.rank.identified:,} parameters, and these answers can determine "
            f"at most {most:,}. See result.advice.",
        )
    covariance = fit.covariance
    if covariance is None:
        return
    yield from segment_error_checks(fit)
    explained = fit.spec.has_classes or _EXPLAINED & {f.name for f in fit.problem.findings}
    if fit.rank.undetermined and not explained:
        chooser = "The penalty" if fit.spec.penalty else "The start"
        yield Finding(
            "undetermined_map",
            IdentificationWarning,
            f"The answers leave {counted(fit.rank.undetermined, 'combination')} of the parameters "
            "open: maps of another shape predict exactly the same. "
            f"{chooser} chose this one, so trust its predictions and criteria, but not its "
            f"coordinates or effects. See result.advice.",
        )
    unplaced = np.isnan(covariance.own_signs).any(axis=0) & (fit.problem.design.weights > 0)
    if len(covariance.unknown) or unplaced.any():
        what = f"{counted(len(covariance.unknown), 'combination')} of the parameters"
        if unplaced.any():
            what = f"the parameters of persons {listing(fit.persons[unplaced[fit.problem.row]])}"
        yield Finding(
            "singular_hessian",
            IdentificationWarning,
            f"The Hessian is singular: the data do not determine {what}, and the standard errors "
            "that depend on them are NaN. A larger penalty= would determine them.",
        )
