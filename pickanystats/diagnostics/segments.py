"""Checks of a fit's segments. docs/warnings.md explains each."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pickanystats.errors import Finding, IdentificationWarning, SeparationWarning, counted, listing
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.segments import entropy, size_errors, sizes
from pickanystats.model.membership import prior_chances
from pickanystats.model.terms.classes import class_intercepts

_TINY_SHARE = 0.02
#: Below this entropy, the answers say little about who is in which segment.
LEAST_ENTROPY = 0.5
#: A share is open if its standard error is more than this, or than half the share.
_MOST_SHARE_ERROR = 0.1
#: Latent classes whose intercepts all lie so close are the same.
_SAME_INTERCEPTS = 0.1
#: Without a penalty, intercepts so far apart and chances so small are on their way to infinity.
_ENDLESS_GAP, _ENDLESS_CHANCE = 10.0, 1e-8


def segment_checks(fit: Fit) -> Iterator[Finding]:
    """Yield the failed checks of the segments among those that cost nothing."""
    if fit.spec.segments == 1:
        return
    empty, twins = _empty(fit), _twins(fit)
    count, used = fit.spec.segments, fit.spec.segments - len(empty)
    distinct = distinct_segments(fit)
    # Such a fit is one with fewer segments, which a better optimum of any number between may beat.
    rival = f", and one with {count - 1} may fit better" * (distinct < count - 1)
    effect = (
        f"This is in effect a fit with {counted(distinct, 'segment')}{rival}. See result.advice."
    )
    if empty:
        named = ", ".join(str(segment + 1) for segment in empty)
        which = f"segments {named} hold" if len(empty) > 1 else f"segment {named} holds"
        yield Finding(
            "empty_segment",
            IdentificationWarning,
            f"Only {used} of the {count} segments {'is' if used == 1 else 'are'} in use: {which} "
            f"almost no one. {effect}",
        )
    if twins:
        named = "; ".join(f"{one + 1} and {other + 1}" for one, other in twins)
        message = f"Segments {named} are nearly the same. {effect}"
        yield Finding("duplicate_segment", IdentificationWarning, message)
    if _is_blurred(fit):
        yield Finding(
            "indistinct_segments",
            IdentificationWarning,
            f"The segments are indistinct: their entropy is {entropy(fit):.2f}, so the answers "
            "leave in doubt which segment most persons are in.",
        )
    if not fit.spec.penalty:
        yield from _boundaries(fit)


def segment_error_checks(fit: Fit) -> Iterator[Finding]:
    """Yield the failed checks of the segments that need the rank and the Hessian."""
    if fit.spec.has_classes and fit.rank.undetermined and fit.problem.design.answers.asked.all():
        yield Finding(
            "unidentified_segments",
            IdentificationWarning,
            f"The {fit.spec.segments} segments are not identified: each person gave too few "
            f"answers, which leaves {counted(fit.rank.undetermined, 'combination')} of the "
            "parameters open. Other segments predict exactly the same, so trust this fit's "
            "criteria, but not its segments' shares or intercepts.",
        )
    if fit.spec.segments == 1 or _is_blurred(fit) or _empty(fit) or _twins(fit):
        return
    shares, errors = sizes(fit), size_errors(fit)
    unsure = np.flatnonzero(~(errors <= np.minimum(shares / 2, _MOST_SHARE_ERROR)))
    if len(unsure):
        named = "; ".join(
            f"segment {s + 1} has {shares[s]:.0%}, with "
            + (
                "no standard error"
                if np.isnan(errors[s])
                else f"a standard error of {errors[s]:.0%}"
            )
            for s in unsure[:3]
        )
        yield Finding(
            "indistinct_segments",
            IdentificationWarning,
            f"The segments are indistinct, as the answers leave their shares open: {named}.",
        )


def distinct_segments(fit: Fit) -> int:
    """Count the segments that are neither empty nor the same as a larger one."""
    return max(fit.spec.segments - len(_empty(fit)) - len({later for _, later in _twins(fit)}), 1)


def _is_blurred(fit: Fit) -> bool:
    """Whether the entropy is low, and no pair of equal segments explains that."""
    return entropy(fit) < LEAST_ENTROPY and not _twins(fit)


def _empty(fit: Fit) -> list[int]:
    shares = sizes(fit)
    # The ridge keeps an unwanted segment's share a little above zero.
    unclaimed = ~np.isin(np.arange(len(shares)), fit.posterior.membership.argmax(axis=1))
    tiny = (shares * fit.problem.design.weights.sum() < 1) | (unclaimed & (shares < _TINY_SHARE))
    return np.flatnonzero(tiny).tolist()


def _twins(fit: Fit) -> list[tuple[int, int]]:
    used = sorted(set(range(fit.spec.segments)) - set(_empty(fit)))
    return [pair for pair in combinations(used, 2) if _nearly_the_same(fit, *pair)]


def _nearly_the_same(fit: Fit, one: int, other: int) -> bool:
    if fit.spec.has_classes:
        effects = fit.shown["class_effects"]
        return bool(np.abs(effects[:, one] - effects[:, other]).max() < _SAME_INTERCEPTS)
    centres = fit.shown["centres"][[one, other]]
    spreads = np.linalg.norm(fit.shown["spread"][[one, other]], axis=(1, 2))
    utility = fit.structure.predictor(fit.shown, centres[None]).utility[:, 0]
    close = np.linalg.norm(centres[0] - centres[1]) < 0.25 * spreads[0]
    alike = close or np.allclose(utility[:, 0], utility[:, 1], atol=0.02)
    return bool(alike and np.isclose(spreads[0], spreads[1], rtol=0.1))


def _boundaries(fit: Fit) -> Iterator[Finding]:
    """Look for estimates that run off, while the likelihood and the rest of the fit converge."""
    causes = []
    if fit.spec.has_classes and not fit.family.is_density:
        certain = np.ptp(class_intercepts(fit.shown), axis=1) > _ENDLESS_GAP
        if certain.any():
            causes.append(f"some segment's answers on {listing(fit.objects[certain])} are certain")
    if fit.spec.membership_terms and prior_chances(fit.shown).min() < _ENDLESS_CHANCE:
        causes.append("membership() rules out a segment for some persons")
    if causes:
        yield Finding(
            "boundary_segment",
            SeparationWarning,
            f"Without a penalty, {', and '.join(causes)}. The log-likelihood holds, but those "
            "estimates run off to infinity, and their standard errors mean nothing.",
        )
