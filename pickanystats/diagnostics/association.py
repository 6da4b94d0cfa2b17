"""Whether some objects go together more, or less, than the map explains."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from pickanystats.arrays import Bools, Floats
from pickanystats.diagnostics.counterparts import exact_marginal
from pickanystats.errors import Finding, counted
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.inference.residuals import Residuals
from pickanystats.model.spec import RANDOM_INTERCEPT
from pickanystats.parallel import single_threaded_blas

_LEVEL = 0.01
_SMALLEST_CORRELATION = 0.1
_MOST_NAMED = 3
#: With so many objects for each person, a joint fit's bias no longer shows in its residuals.
_ENOUGH_FOR_JOINT = 50
_TINY = 1e-100


@dataclass(frozen=True)
class _Association:
    """The residuals' correlations in the `judged` fit, object × object, and which are `flagged`."""

    judged: Fit
    found: Floats
    expected: Floats
    z: Floats
    flagged: Bools


@once_per_fit
def _association(fit: Fit) -> _Association | None:
    """Test the products of each two objects' residuals against what the model expects.

    Residuals correlate even under the true model, as each person is placed by their own answers.
    """
    if fit.spec.dim == 0 or fit.solution.separation or len(fit.objects) < 3:
        return None
    count = len(fit.objects)
    bound, flagged = -special.ndtri(_LEVEL / (count * (count - 1))), ~np.tri(count, dtype=bool)
    for judged in _to_judge(fit):
        with single_threaded_blas():
            found, due, z = _correlations(judged)
        flagged &= (np.abs(z) > bound) & (np.abs(found - due) > _SMALLEST_CORRELATION)
        if not flagged.any():
            return None
    return _Association(judged, found, due, z, flagged)


def wants_a_dimension(fit: Fit) -> bool:
    """Whether a further dimension would lower BIC, by a score test that needs no further fit."""
    return _expected_gains(fit)[0] > 0


def wants_a_random_intercept(fit: Fit) -> bool:
    """Whether a dimension on which all objects load alike would lower BIC, and by the most."""
    of_dimension, of_intercept = _expected_gains(fit)
    return of_intercept > max(of_dimension, 0)


@once_per_fit
def _expected_gains(fit: Fit) -> tuple[float, float]:
    """Return how far BIC would fall with a further dimension, and with a random intercept.

    Either adds a product of two loadings to each pair's correlation. For loadings v of length 1,
    chi-square gains about (v′Zv)²/2, where Z holds the pairs' z. The best v is an eigenvector.
    An intercept's loadings are equal, apart from what the map's own dimensions can take over.
    """
    if (association := _association(fit)) is None:
        return 0.0, 0.0
    z, dim = association.z - np.diag(np.diag(association.z)), fit.spec.dim
    with single_threaded_blas():
        span = linalg.orth(np.column_stack([np.ones(len(z)), fit.shown["objects"]]), 1e-4)
        free, equal = (max(np.linalg.eigvalsh(each)[-1], 0) for each in (z, span.T @ z @ span))
    price = np.log(fit.problem.design.frequencies.sum())
    return float(free**2 / 2 - (len(z) - dim) * price), float(equal**2 / 2 - (1 + dim) * price)


def association_checks(fit: Fit) -> Iterator[Finding]:
    """Yield a finding that names the pairs of objects whose residuals are correlated."""
    if (association := _association(fit)) is None:
        return
    found, due, z, flagged = (
        association.found,
        association.expected,
        association.z,
        association.flagged,
    )
    labels, pairs = [str(label) for label in fit.objects], np.argwhere(flagged)
    order = np.argsort(-np.abs(z[flagged]))[:_MOST_NAMED]
    worst = [sorted(pair, key=labels.__getitem__) for pair in pairs[order]]
    named = "; ".join(
        f"{labels[j]!r} and {labels[k]!r} ({found[j, k]:+.2f}, where {due[j, k]:+.2f} is expected)"
        for j, k in worst
    )
    yield Finding(
        "residual_association",
        None,
        f"{'The' if association.judged is fit else 'In an exact marginal fit, the'} residuals of "
        f"{counted(len(pairs), 'pair')} of objects are correlated beyond what the map "
        f"explains{', most of all' * (len(pairs) > len(worst))}: {named}."
        + " objects() gives the first two the same coordinates."
        * _are_tied(fit, worst[0]),
    )


def _to_judge(fit: Fit) -> Iterator[Fit]:
    """Yield the fits that must all show an association, the cheapest first.

    Few answers for each person bias a joint fit, which the test would take for association.
    The closed form of ``likelihood='approximate'`` has no residuals.
    """
    spec, design = fit.spec, fit.problem.design
    if not spec.approximate:
        yield fit
    met = np.average(np.diff(design.answers.meetings().indptr), weights=design.weights)
    if spec.approximate or (spec.joint and met < _ENOUGH_FOR_JOINT):
        intercept = (RANDOM_INTERCEPT,) * (spec.threshold == "person")
        yield exact_marginal(fit, random=(*intercept, *fit.problem.formula.random))


def _correlations(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Return the residuals' correlations, the expected ones, and the z of their difference.

    Each is over the persons who met both objects.
    """
    design = fit.problem.design
    residuals = Residuals.of(fit.structure, fit.parameters, fit.hessian_rule, fit.controls.progress)
    scores, met = residuals.scores, 1.0 * (design.answers.meetings().toarray() > 0)
    squares, weights, repeats = scores**2, design.weights, design.score_weights
    products, lengths = scores.T * weights @ scores, np.sqrt(squares.T * weights @ met)
    scale, both = lengths * lengths.T + _TINY, met.T * weights @ met + _TINY
    # Where a rare answer was never given, the residuals are far smaller than the model expects.
    due_squares = (np.diag(residuals.expected) / np.diag(both))[:, None] * both
    due_lengths = np.sqrt(np.maximum(due_squares, lengths**2))
    due_scale = due_lengths * due_lengths.T + _TINY
    # Where two rare answers never coincide, the products vary less than they could have.
    if_independent = due_scale**2 * (met.T * repeats @ met) / both**2
    variance = np.maximum(squares.T * repeats @ squares, if_independent)
    z = (products - residuals.expected) / np.sqrt(variance + _TINY)
    # In a handful of persons, the Hessian that gives the expected products need not be definite.
    return products / scale, np.clip(residuals.expected / due_scale, -1, 1), z


def _are_tied(fit: Fit, pair: list[int]) -> bool:
    regressors = fit.problem.object_regressors
    return bool(regressors and fit.spec.ties_objects and np.array_equal(*regressors.matrix[pair]))
