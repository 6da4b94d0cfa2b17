"""The checks that hold for three-way picks."""

from pickanystats.diagnostics.association import association_checks
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.diagnostics.features import unexplained_objects
from pickanystats.diagnostics.findings import check_errors
from pickanystats.diagnostics.sliding import sliding_checks
from pickanystats.errors import Finding
from pickanystats.fitted.fit import Fit, once_per_fit


@once_per_fit
def three_way_findings(fit: Fit) -> tuple[Finding, ...]:
    """Return every check that failed."""
    costly = (
        *check_errors(fit),
        *filter(None, [unexplained_objects(fit)]),
        *sliding_checks(fit),
        *association_checks(fit),
    )
    return (*fit.problem.findings, *quick_checks(fit), *costly)
