"""The failed checks that change how to read a map, in a sentence each."""

from pickanystats.diagnostics.checks import hessian_checks, quick_checks
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.diagnostics.dependence import dependence_checks
from pickanystats.diagnostics.misfit import misfit_shares
from pickanystats.diagnostics.random_intercept import random_intercept_checks
from pickanystats.diagnostics.sliding import sliding_checks
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.uncertainty import errors_are_cheap

#: By the name of the check. The others make a map degenerate, or do not bear on its positions.
CAUTIONS = {
    "too_many_parameters": "The model has more parameters than the answers can determine.",
    "undetermined_map": "Maps of another shape predict the same answers.",
    "radii_only": "The answers give distances from the ideals, but no directions.",
    "unlinked_groups": "Some groups of objects were never compared with each other.",
    "level_on_map": "One direction mostly shows how favourably a person answers, whatever the "
    "object.",
    "unlinked_blocks": "No person links some blocks of objects, so compare only within one.",
    "top_k_lists": "Objects that a person did not rank count as not offered.",
    "sliding_to_vector": "The answers show no ideal points, so directions mean more than "
    "distances.",
    "fixed_number_of_picks": "Everyone made the same number of picks, which this model and its "
    "standard errors ignore.",
    "empty_segment": "A segment holds almost no one.",
    "duplicate_segment": "Two segments are nearly the same.",
    "indistinct_segments": "The answers do not tell the segments well apart.",
    "brief_search": "This map was only searched briefly, so it is rough.",
    "lone_optimum": "Only one start found this map, so a better one may exist.",
}

#: The failed checks that bear on the markers and the ellipses, and not on the positions.
_REMARKS = {
    "misfit_shares": "The fitted shares miss the observed ones",
    "dependent_answers": "Confidence regions are too small, as answers are dependent",
}


def note_cautions(sheet: Sheet, fit: Fit) -> None:
    """Write a line under the map for each such check that failed."""
    failed = _failed(fit)
    if cause := degeneracy(fit):
        sheet.caution(f"This map is degenerate: {cause}.")
    for name, sentence in CAUTIONS.items():
        if name in failed:
            sheet.caution(sentence)
    for name, phrase in _REMARKS.items():
        if name in failed:
            sheet.remark(phrase)
    if not errors_are_cheap(fit):
        sheet.remark("Slower checks not made: see the summary")


@once_per_fit
def _failed(fit: Fit) -> set[str]:
    findings = [*fit.problem.findings, *quick_checks(fit), *random_intercept_checks(fit)]
    if errors_are_cheap(fit):
        findings += [*hessian_checks(fit), *dependence_checks(fit), *sliding_checks(fit)]
        findings += filter(None, [misfit_shares(fit)])
    return {finding.name for finding in findings}
