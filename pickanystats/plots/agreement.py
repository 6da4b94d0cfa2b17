"""Observed answers against fitted ones."""

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_choice, check_count
from pickanystats.plots.choosing import names_to_show
from pickanystats.plots.objects import draw_objects, label_objects, make_room_for
from pickanystats.plots.sheet import Sheet
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import expected_answers


def draw_agreement(
    sheet: Sheet,
    fit: Fit,
    *,
    by: str | None = None,
    bins: int | None = None,
    labels: object = None,
) -> None:
    """Draw mean answers against their mean predictions. docs/plots.md has the options."""
    ax = sheet.ax
    check_choice("by", by, (None, "object"))
    if by is None and labels is not None:
        raise ValueError("labels= names objects, so it needs by='object'.")
    if bins is not None:
        check_count("bins", bins, 2)
        if by is not None:
            raise ValueError("bins= groups the answers by prediction, so it cannot go with by=.")
    answers, weights, objects = _answers(fit, both_sides=by is not None)

    if by is None:
        means = _means(answers, weights, _equal_bins(answers[:, 0], weights, bins or 10))
        (line,) = ax.plot(*means.T, marker="o", color=sheet.style.colour(0), gid="means")
        sheet.key("Answers, grouped by their prediction", line)
    else:
        means = _means(answers, weights, objects)
        names = names_to_show(labels, fit.objects[np.unique(objects)], means)
        make_room_for(sheet, names.values())
        draw_objects(sheet, means)
        label_objects(sheet, names, means)
    margin = 0.1 * np.ptp(means) + 1e-3
    ends = np.array([means.min() - margin, means.max() + margin])
    if fit.family.measure.limits:
        ends = np.clip(ends, -0.03, 1.03)
    (diagonal,) = ax.plot(ends, ends, color=sheet.style.tint(0.5), ls="--", lw=0.8, zorder=1)
    sheet.key("Exact agreement", diagonal)
    if by is not None:
        sheet.labels.avoid_lines(ends[None, [0, 0]], ends[None, [1, 1]])
    mean = fit.family.words.mean
    ax.set(xlabel=f"Fitted {mean}", ylabel=f"Observed {mean}", xlim=ends, ylim=ends, aspect="equal")
    if fit.spec.dim and by is None:
        sheet.note(
            "Each prediction has seen its own answer, so even a true model tends to rise more "
            "steeply than the diagonal."
        )


def _answers(fit: Fit, both_sides: bool) -> tuple[Floats, Floats, Ints]:
    """Return the fitted and observed value (n × 2), weight and object of every answer."""
    family, response = fit.family, fit.problem.response
    questions, observed = family.questions(response), family.observed(response)
    both = (expected_answers(PersonPosteriors.fitted(fit), questions), observed)
    person, question = np.nonzero(~np.isnan(observed))
    objects, answers = questions.object[question], [each[person, question] for each in both]
    if both_sides:
        person, objects, _ = family.by_object(response, observed)
        answers = [family.by_object(response, each)[2] for each in both]
    return np.column_stack(answers), fit.problem.weights[person], objects


def _equal_bins(fitted: Floats, weights: Floats, count: int) -> Ints:
    """Cut the predictions into groups of about equal weight. Equal predictions stay together."""
    _, value = np.unique(fitted.round(9), return_inverse=True)
    mass = np.bincount(value, weights)
    return ((np.cumsum(mass) - mass / 2) / mass.sum() * count).astype(np.intp)[value]


def _means(answers: Floats, weights: Floats, group: Ints) -> Floats:
    """Return the mean answers of each group that has any."""
    totals = np.bincount(group, weights)
    sums = np.column_stack([np.bincount(group, weights * column) for column in answers.T])
    return sums[totals > 0] / totals[totals > 0, None]
