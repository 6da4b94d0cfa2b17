"""Whether two fits can be compared at all, and whether one is a special case of the other."""

from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError
from pickanystats.model.answers import Answers
from pickanystats.problem.problem import Problem
from pickanystats.problem.situations import Slots
from pickanystats.tables.labels import match


def alignment(one: Problem, other: Problem) -> tuple[Ints, Ints]:
    """Return where the first problem's persons and objects stand in the second's.

    Raises a DataError unless both hold the same answers with the same weights.
    """
    first, second = one.response, other.response
    remedy = "Likelihoods compare only on the same data; refit both to the same Dataset."
    same_kind = first.kind == second.kind or (first.ranks and second.ranks)
    if not same_kind or first.best != second.best:
        raise DataError(f"The fits are to different data: different kinds of answer. {remedy}")
    persons, objects = match(first.persons, second.persons), match(first.objects, second.objects)
    for role, position, labels in (
        ("persons", persons, second.persons),
        ("objects", objects, second.objects),
    ):
        if len(position) != len(labels) or (position < 0).any():
            cause = f"{len(position):,} and {len(labels):,} {role}, not all the same"
            hint = " A missing covariate leaves a person out." if role == "persons" else ""
            raise DataError(f"The fits are to different data: {cause}.{hint} {remedy}")
    if (
        not np.allclose(one.weights, other.weights[persons])
        or one.spec.weight_type != other.spec.weight_type
    ):
        raise DataError(f"The fits are to different data: their weights differ. {remedy}")
    both = first.among(second.objects, objects), replace(second, values=second.values[persons])
    mine, theirs = (_listed(one.family.collect(each)) for each in both)
    if not np.array_equal(mine, theirs):
        raise DataError(f"The fits are to different data: their answers differ. {remedy}")
    return persons, objects


def _listed(answers: Answers) -> Floats:
    """Return every answer as a column, sorted."""
    counts = answers.counts.tocoo()
    columns = np.column_stack([answers.objects, answers.value]).T
    listed = np.vstack([counts.row, columns[:, counts.col], counts.data])
    return listed[:, np.lexsort(listed[::-1])]


def is_nested(small: Problem, large: Problem) -> bool:
    """Whether `large` can give every prediction that `small` can, dimensions aside."""
    persons, objects = alignment(small, large)
    a, b = small.spec, large.spec
    alike = small.family.is_within(large.family, objects) and a.dim <= b.dim
    if a.dim:
        alike &= (a.term, a.power, a.sampling) == (b.term, b.power, b.sampling)
    return bool(
        alike
        and _effects_nested(small, large, persons, objects)
        and _segments_nested(small, large, persons)
        and set(small.formula.random) <= set(large.formula.random)
        and (a.dim or _level_nested(small, large, persons))
        and _thresholds_nested(small, large, objects)
        and (a.dim == 0 or _maps_nested(small, large, persons, objects))
    )


def _within(inner: Floats | None, outer: Floats | None) -> bool:
    """Whether the columns of `inner` lie in the span of `outer`. None spans everything."""
    if outer is None or (outer.size and np.linalg.matrix_rank(outer) == len(outer)):
        return True
    if inner is None:
        return False
    return bool(np.allclose(outer @ np.linalg.lstsq(outer, inner)[0], inner, atol=1e-7))


def _segments_nested(small: Problem, large: Problem, persons: Ints) -> bool:
    """Whether the larger model has as many segments of the same kind, and their covariates."""
    a, b = small.spec, large.spec
    if a.segments > b.segments or (a.has_classes and not b.has_classes):
        return False
    inner = _taken(small.design.membership_basis, small.row)
    outer = _taken(large.design.membership_basis, large.row[persons])
    return inner is None or (outer is not None and _within(inner, outer))


def _effects_nested(small: Problem, large: Problem, persons: Ints, objects: Ints) -> bool:
    """Whether the larger model's covariates of the answers span the smaller's, but for origins."""
    if small.situations is None or large.situations is None:
        return small.situations is None
    response = small.response
    if response.values.shape != large.response.values.shape:
        return False
    by_side = small.situations.by_side or large.situations.by_side
    slots = Slots(response, by_side)
    person, task, slot = np.nonzero(slots.answered)
    own = slots.objects[slot]
    inner = small.situations.design[person, task, slot if small.situations.by_side else own]
    slot = slot if large.situations.by_side else objects[own]
    outer = large.situations.design[persons[person], task, slot]
    # Each is measured from its object's first cell, which takes out the origins.
    _, first, group = np.unique(own, return_index=True, return_inverse=True)
    inner, outer = (each - each[first[group]] for each in (inner, outer))
    if small.family.is_comparative:
        cells = person * slots.shape[1] + task
        if by_side:
            cells = np.arange(len(person)) // 2
        _, first, group = np.unique(cells, return_index=True, return_inverse=True)
        inner, outer = (each - each[first[group]] for each in (inner, outer))
    return bool(np.isfinite(outer).all()) and _within(inner, outer)


def _taken(values: np.ndarray | None, rows: Ints) -> np.ndarray | None:
    return None if values is None else values[rows]


def _object_span(problem: Problem, name: str, basis: Floats | None) -> Floats | None:
    """Return what a parameter's effects span. Random effects about that do not make it free."""
    object_effects = problem.design.object_effects.get(name)
    return object_effects.basis if object_effects else basis


def _level_nested(small: Problem, large: Problem, persons: Ints) -> bool:
    """Whether the covariates of the smaller model's random intercept are among the larger's."""
    return _within(_person_span(small, np.arange(len(persons)))[1], _person_span(large, persons)[1])


def _threshold_span(problem: Problem) -> Floats | None:
    if problem.spec.threshold == "object":
        return _object_span(problem, "thresholds", problem.design.threshold_basis)
    return np.ones((problem.design.n_objects, int(problem.spec.threshold != "none")))


def _thresholds_nested(small: Problem, large: Problem, objects: Ints) -> bool:
    a, b = small.spec, large.spec
    if a.threshold == "person":
        return b.threshold == "person"
    if a.dim == 0 and b.unfolds and not small.family.has_thresholds:
        # Free objects can be at any distances from one common ideal, which gives any worths.
        return b.free_objects and not b.object_effects
    return _within(_threshold_span(small), _taken(_threshold_span(large), objects))


def _maps_nested(small: Problem, large: Problem, persons: Ints, objects: Ints) -> bool:
    a, b = small.spec, large.spec
    options = [
        a.spread == "common" or b.spread == "own",
        a.latent == "normal" or b.latent == "empirical",
        b.latent == "normal" or a.nodes == b.nodes,
        a.salience in (None, b.salience) or b.salience == "free",
        not a.noise or b.noise or bool(b.salience) or (b.free_persons and not b.unfolds),
        not a.stretch or b.stretch or b.free_persons,
        b.centroid in (None, a.centroid),
        # Centring changes unfolding's thresholds, so that other numbers are taken as normal.
        not (a.unfolds and a.object_effects) or a.centres_objects == b.centres_objects,
    ]
    old, new = small.design, large.design
    inner, outer = (_object_span(p, "objects", p.design.object_basis) for p in (small, large))
    if a.unfolds and a.estimates_mean and not b.estimates_mean:
        # The larger model can only move its mean person by moving all the objects.
        options.append(_within(np.ones((len(objects), 1)), outer))
    return (
        all(options)
        and _points_nested(
            (old.fixed_objects, inner),
            (_taken(new.fixed_objects, objects), _taken(outer, objects)),
            shifts=b.centres_objects or (b.joint and not b.persons_fixed and b.unfolds),
        )
        and _points_nested(
            _person_span(small, np.arange(len(persons))),
            _person_span(large, persons),
            shifts=b.joint and b.free_objects and b.unfolds,
        )
    )


_Span = tuple[Floats | None, Floats | None]


def _person_span(problem: Problem, persons: Ints) -> _Span:
    design, rows = problem.design, problem.row[persons]
    if not problem.spec.places_persons:
        return None, np.zeros((len(rows), 0))
    return _taken(design.fixed_persons, rows), _taken(design.person_basis, rows)


def _points_nested(inner: _Span, outer: _Span, shifts: bool) -> bool:
    """Compare two (given points, basis). With `shifts`, the other set can absorb a translation."""
    (given, basis), (outer_given, outer_basis) = inner, outer
    if outer_given is not None:
        return given is not None and np.array_equal(given, outer_given)
    if outer_basis is not None and shifts:
        outer_basis = np.column_stack([np.ones(len(outer_basis)), outer_basis])
    return _within(basis if given is None else given, outer_basis)
