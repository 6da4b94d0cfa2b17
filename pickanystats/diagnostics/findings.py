"""All the checks of a fit, each made once."""

from pickanystats.diagnostics.association import association_checks
from pickanystats.diagnostics.checks import hessian_checks, quick_checks
from pickanystats.diagnostics.degeneracy import popularity_checks
from pickanystats.diagnostics.dependence import dependence_checks
from pickanystats.diagnostics.features import unexplained_objects
from pickanystats.diagnostics.misfit import misfit_shares
from pickanystats.diagnostics.random_intercept import random_intercept_checks
from pickanystats.diagnostics.sliding import sliding_checks
from pickanystats.errors import Finding
from pickanystats.fitted.fit import Fit, once_per_fit


@once_per_fit
def check_errors(fit: Fit) -> tuple[Finding, ...]:
    """Return the failed checks of the standard errors, and warn of them the first time."""
    findings = (*hessian_checks(fit), *dependence_checks(fit))
    for finding in findings:
        finding.announce()
    return findings


@once_per_fit
def all_findings(fit: Fit) -> tuple[Finding, ...]:
    """Return every check that failed."""
    costly = (
        *check_errors(fit),
        *filter(None, [unexplained_objects(fit), misfit_shares(fit)]),
        *random_intercept_checks(fit),
        *sliding_checks(fit),
        *popularity_checks(fit),
        *association_checks(fit),
    )
    return (*fit.problem.findings, *quick_checks(fit), *costly)
