"""Expected and simulated answers, where each choice situation has covariates of its own.

A family sees each situation as one person, whose η has x·β added.
"""

from collections.abc import Iterable, Iterator
from copy import copy

import numpy as np

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.families.cells import Questions
from pickanystats.families.family import Family
from pickanystats.model.predictor import LinearPredictor
from pickanystats.problem.situations import Situations

#: The most values of η to hold at a time.
_CHUNK = 200_000


def shifted(
    predictor: LinearPredictor, objects: Ints, persons: Ints, design: Floats
) -> LinearPredictor:
    """Return η + x·β by slot, situation and point. `persons` are positions in the predictor."""
    eta, result = predictor.eta, copy(predictor)
    offsets = np.nan_to_num(design @ predictor.parameters["coefs"]).T[:, :, None]
    result.eta = (eta[objects] if eta.shape[1] == 1 else eta[objects[:, None], persons]) + offsets
    return result


def chunks(count: int, width: int) -> Iterator[slice]:
    """Divide so many situations, which have `width` values of η each."""
    size = max(_CHUNK // width, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def expected_in_situations(
    family: Family,
    situations: Situations,
    questions: Questions,
    blocks: Iterable[tuple[slice, Floats, LinearPredictor]],
) -> Floats:
    """Return person × question means over the `blocks` of posteriors, or NaN without covariates."""
    asked, wanted = _by_situation(situations, questions)
    unknown = np.isnan(situations.design[..., 0])
    expected = np.full((*wanted.shape, len(asked.object)), np.nan)
    for rows, weights, predictor in blocks:
        person, task = np.nonzero(wanted[rows])
        for chunk in chunks(len(person), len(situations.objects) * weights.shape[1]):
            local = person[chunk]
            at = np.arange(len(wanted))[rows][local], task[chunk]
            moved = shifted(predictor, situations.objects, local, situations.design[at])
            own = asked.of_persons(np.ravel_multi_index(at, wanted.shape))
            expected[at] = family.expected_by_person(moved, weights[local], own)
    for slots in (asked.object, asked.rival):
        if slots is not None:
            expected[unknown[..., slots]] = np.nan
    if asked.values is not None:
        absent = np.isnan(asked.values).reshape(unknown.shape)
        expected[(unknown & (~absent | absent.all(axis=2, keepdims=True))).any(axis=2)] = np.nan
    return expected.reshape(len(expected), -1)


def draw_in_situations(
    family: Family,
    situations: Situations,
    questions: Questions,
    predictor: LinearPredictor,
    rng: np.random.Generator,
) -> Floats:
    """Return random answers, person × question, for persons who each stand at one point."""
    asked, wanted = _by_situation(situations, questions)
    at, drawn = np.nonzero(wanted), np.full((*wanted.shape, len(asked.object)), np.nan)
    moved = shifted(predictor, situations.objects, at[0], situations.design[at])
    drawn[at] = family.draw(moved, asked.of_persons(np.flatnonzero(wanted)), rng)[:, :, 0].T
    return drawn.reshape(len(drawn), -1)


def _by_situation(situations: Situations, questions: Questions) -> tuple[Questions, Bools]:
    """Return the questions of one situation, about its slots, and which situations took place."""
    persons, tasks, slots, _ = situations.design.shape
    wanted = np.ones((persons, tasks), bool)
    if situations.by_side:
        return Questions(*np.arange(slots).reshape(-1, 2).T), wanted
    if tasks == 1:
        return questions, wanted
    assert questions.values is not None
    values = questions.values.reshape(-1, slots)
    took_place = np.reshape(~np.isnan(values).all(axis=1), wanted.shape)
    return Questions(np.arange(slots), values=values), took_place
