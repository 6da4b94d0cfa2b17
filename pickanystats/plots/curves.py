"""Response curves: the expected answer along one dimension."""

from typing import Any

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.families.cells import Questions
from pickanystats.families.pairs import Pairs
from pickanystats.fitted.fit import Fit
from pickanystats.model.predictor import LinearPredictor
from pickanystats.plots.choosing import columns_of, positions, spread_out
from pickanystats.plots.plane import axis_name, faint_line
from pickanystats.plots.sheet import Sheet

#: With more objects than this, only `SOME_CURVES` of them are drawn by default.
MOST_CURVES, SOME_CURVES = 12, 8


def draw_curves(
    sheet: Sheet, fit: Fit, *, object: Any = None, person: Any = None, dims: Any = None
) -> None:
    """Draw each object's expected answer by a person's position. docs/plots.md has the options."""
    ax = sheet.ax
    (column,) = columns_of(dims, fit.spec.dim, most=1)
    count = len(fit.objects)
    if object is not None:
        chosen = positions("object", object, fit.objects)
    else:
        chosen = spread_out(fit.shown["objects"], count if count <= MOST_CURVES else SOME_CURVES)
        if len(chosen) < count:
            sheet.note(f"{len(chosen)} of {count:,} objects are drawn.")
    position = None if person is None else _one_person(fit, person)
    row = None if position is None else fit.problem.row[position]
    along = _range(fit, column, chosen, row)
    curves = _expected(fit, column, along, chosen, row)

    anchors = _clear_spots(curves)
    for index, (name, curve, at) in enumerate(
        zip(fit.objects[chosen], curves, anchors, strict=True)
    ):
        look = sheet.style.line(index)
        ax.plot(along, curve, gid="curve", **look)
        colour = sheet.style.legible(look["color"])
        sheet.labels.add(name, (along[at], curve[at]), 0.5, (0, 2), color=colour, gid="object")
        corners = np.column_stack([along, curve])[::8]
        sheet.labels.avoid_lines(corners[:-1], corners[1:])
    _frame(sheet, fit, column, along)
    who = "the mean person" if position is None else f"person {fit.persons[position]}"
    if row is not None:
        own = fit.places[0][row, column]
        sheet.key(who.capitalize(), ax.axvline(own, color=sheet.style.ink, linewidth=0.8))
    if fit.spec.plain_terms:
        sheet.note("The covariates of the answers are set to their means.")
    if fit.structure.n_latent > 1 or len(fit.layout.named("person")) > 1:
        sheet.note(f"All else is as for {who}.")
    if np.any(fit.parameters.get("level_slopes", 0)):
        sheet.note("The random intercept changes along the curves, as it goes with position.")


def _one_person(fit: Fit, person: Any) -> int:
    found = positions("person", person, fit.persons)
    if len(found) > 1:
        raise ValueError("kind='curves' takes one person=. Draw a picture for each.")
    return int(found[0])


def _range(fit: Fit, column: int, chosen: Ints, row: int | None) -> Floats:
    """Return positions that span nearly all persons, and under unfolding the curves' peaks."""
    means, covariances = fit.places[0][:, column], fit.places[1][:, column, column]
    reach = 1.5 * np.sqrt(np.maximum(covariances, 0))
    spanned = [*np.quantile(means - reach, [0.01]), *np.quantile(means + reach, [0.99])]
    if fit.spec.unfolds:
        spanned += list(fit.shown["objects"][chosen, column])
    if row is not None:
        spanned.append(means[row])
    margin = 0.1 * np.ptp(spanned) + 1e-3
    return np.linspace(min(spanned) - margin, max(spanned) + margin, 201)


def _expected(fit: Fit, column: int, along: Floats, chosen: Ints, row: int | None) -> Floats:
    """Return the answers (object × position) of one person, or the mean one, moved `along`."""
    weights, parameters = fit.problem.design.weights, dict(fit.parameters)
    # The latent points hold any random effects, after the coordinates.
    latent, dim = fit.posterior.latent()[0], fit.spec.dim
    if row is None:
        point = np.average(latent, axis=0, weights=weights)
        for name in fit.layout.named("person"):
            parameters[name] = np.average(parameters[name], axis=0, weights=weights)[None]
    else:
        point, parameters = latent[row], fit.layout.for_persons(parameters, np.array([row]))
    points, axis = np.tile(point, (len(along), 1)), fit.axes[:, column]
    points[:, :dim] += np.outer(along - point[:dim] @ axis, axis)
    predictor = fit.structure.predictor(parameters, points[None])
    if isinstance(fit.family, Pairs):
        return np.array([_chance_of_winning(fit.family, predictor, own) for own in chosen])
    return fit.family.expected(predictor, Questions(chosen))[:, 0]


def _chance_of_winning(family: Pairs, predictor: LinearPredictor, own: int) -> Floats:
    """Return an object's mean chance of beating another, shown first or second alike."""
    rest = np.delete(np.arange(len(predictor.eta)), own)
    first = family.expected(predictor, Questions(own + 0 * rest, rest))
    second = 1 - family.expected(predictor, Questions(rest, own + 0 * rest))
    return (first + second).mean(axis=0)[0] / 2


def _clear_spots(curves: Floats) -> Ints:
    """Return where each curve is farthest from the others, which is where a label is clearest."""
    count, length = curves.shape
    clearance = np.full(curves.shape, np.ptp(curves))
    for index in range(count if count > 1 else 0):
        clearance[index] = np.abs(np.delete(curves, index, axis=0) - curves[index]).min(axis=0)
    inner = slice(length // 12, -(length // 12))
    return inner.start + (clearance + 0.05 * curves)[:, inner].argmax(axis=1)


def _frame(sheet: Sheet, fit: Fit, column: int, along: Floats) -> None:
    ax, answers = sheet.ax, fit.problem.response
    low, high = 0.0, 1.0
    if fit.family.measure.limits is None:
        drawn = ax.dataLim.intervaly
        low, high = (
            min(np.nanmin(answers.values), drawn[0]),
            max(np.nanmax(answers.values), drawn[1]),
        )
    else:
        ax.axhline(0.5, **faint_line(sheet))
    ax.set(
        xlabel=f"A person's position on {axis_name(column).lower()}",
        ylabel=fit.family.words.expected,
        xlim=(along[0], along[-1]),
        ylim=(low - 0.03 * (high - low), high + 0.08 * (high - low)),
    )
