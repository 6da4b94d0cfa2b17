"""Each person's scores, on the scales that MaxDiff studies report."""

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import FormulaError
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.formula.options import check_choice
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_mean
from pickanystats.tables.responses import ResponseTable

#: The kinds of answer in which objects compete with each other.
SCORED_KINDS = ("best_worst", "rankings", "pairs")


def scores(fit: Fit, scale: str) -> pd.DataFrame:
    """Return person × object scores. `Results.scores` explains the scales."""
    require_comparisons(fit, "scores()")
    check_choice("scale", scale, ("probability", "logit"))
    link = fit.family.link
    values = centred_preferences(fit) * link.logits / link.pair_scale
    if scale == "probability":
        chances = special.expit(values - np.log(usual_set_size(fit.problem.response) - 1))
        values = 100 * chances / chances.sum(axis=1, keepdims=True)
    return pd.DataFrame(values, fit.persons.rename("person"), fit.objects.rename("object"))


@once_per_fit
def centred_preferences(fit: Fit) -> Floats:
    """Return the posterior mean of η, less each person's mean over the objects."""
    means = posterior_mean(PersonPosteriors.fitted(fit), lambda predictor: predictor.eta)
    return means - means.mean(axis=1, keepdims=True)


def persons_differ(fit: Fit) -> bool:
    """Tell whether the fit lets some persons prefer other objects than the rest do."""
    return bool(np.ptp(centred_preferences(fit), axis=0).max() > 1e-9)


def usual_set_size(response: ResponseTable) -> int:
    """Return the most common number of objects in a task, a ranking or a pair."""
    if response.kind == "pairs":
        return 2
    sizes = (~np.isnan(response.by_task)).sum(axis=2)
    return int(np.bincount(sizes[sizes > 1]).argmax())


def require_comparisons(fit: Fit, call: str) -> None:
    """Refuse a fit to picks or ratings."""
    response = fit.problem.response
    if response.kind not in SCORED_KINDS:
        remedy = "See result.preferences, and result.fit_statistics(by='person')."
        raise FormulaError(
            f"{call} is for best-worst tasks, rankings and pairs, and does not apply to a fit of "
            f"{'three-way ' * bool(response.ways)}{response.kind}. "
            + ("Fit the ranks with 'ranking ~'." if response.ranks else remedy)
        )
