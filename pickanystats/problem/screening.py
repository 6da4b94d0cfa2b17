"""Checks of the data against the model, before any fitting."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.errors import (
    DataError,
    DataWarning,
    Finding,
    IdentificationWarning,
    counted,
    listing,
)
from pickanystats.families.family import Family
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable

#: Objects for each person, from which a table may be transposed, and from which it likely is.
_WIDE, _VERY_WIDE = 3, 10
_FEWEST_FOR_WIDE = 30


def screen(family: Family, response: ResponseTable, design: Design) -> Iterator[Finding]:
    """Refuse data that the model cannot fit, and yield what the user should know."""
    spec, objects, answers = family.spec, response.objects, design.answers
    if spec.dim >= len(objects):
        raise DataError(
            f"{len(objects)} objects cannot fill {spec.dim} dimensions. "
            f"Use dim={len(objects) - 1} or fewer."
        )
    unasked = ~answers.asked
    if unasked.any() and spec.free_objects:
        yield Finding(
            "unanswered_objects",
            DataWarning,
            f"No one answered on {listing(objects[unasked])}, so the data say nothing about "
            "their estimates. Leave them out with data.drop_sel(object=...).",
        )
    yield from _screen_shape(response, design)
    yield from family.screen(response, design)
    if family.is_comparative:
        yield from _screen_links(family, answers, objects, unasked)
    yield from _screen_map(spec, design)


def _screen_shape(response: ResponseTable, design: Design) -> Iterator[Finding]:
    """Hint at a transposed table. Roll calls are rightly wide, so only an extreme one warns."""
    persons, objects = round(design.frequencies.sum()), design.n_objects
    by_object = response.first is None and response.values.shape[1] == objects
    if by_object and objects >= max(_WIDE * persons, _FEWEST_FOR_WIDE):
        yield Finding(
            "maybe_transposed",
            DataWarning if objects >= _VERY_WIDE * persons else None,
            f"The table has {counted(persons, 'person')} and {objects:,} objects, so it may be "
            "transposed. Rows must be persons and columns objects. If yours lie the other way, "
            "read table.T instead.",
        )


def _screen_links(
    family: Family, answers: Answers, objects: pd.Index, unasked: np.ndarray
) -> Iterator[Finding]:
    group, tasks = answers.groups(), family.words.answers
    linked = [objects[group == number] for number in np.unique(group[~unasked])]
    if len(linked) == 1:
        return
    named = "; ".join(f"[{listing(members)}]" for members in linked[:6])
    message = (
        f"The {tasks} split the objects into {len(linked)} groups that were never compared with "
        f"each other: {named}{'; ...' if len(linked) > 6 else ''}."
    )
    if family.spec.free_objects:
        raise DataError(
            f"{message} Add {tasks} across the groups, link them through objects(...), "
            "or fit each group by itself."
        )
    yield Finding(
        "unlinked_groups",
        DataWarning,
        f"{message} Only covariates or given coordinates link them; add {tasks} to check that.",
    )


def _screen_map(spec: Spec, design: Design) -> Iterator[Finding]:
    if design.object_basis is not None:
        basis = design.object_basis
        varying = np.linalg.matrix_rank(basis - basis.mean(axis=0), tol=1e-8)
        if varying < spec.dim:
            yield Finding(
                "few_covariates",
                IdentificationWarning,
                f"objects() lets the objects differ in only {varying} of the {spec.dim} "
                "dimensions. The rest can only raise or lower all of a person's utilities "
                f"alike, as (1 | person) would. See result.advice.",
            )
    if spec.sampling == "independent" and not spec.objects_fixed:
        terms = 0 if design.person_basis is None else design.person_basis.shape[1]
        if (spanned := terms + spec.segments - 1) < spec.dim:
            yield Finding("radii_only", IdentificationWarning, _radii_only(spanned, spec.dim))


def _radii_only(spanned: int, dim: int) -> str:
    ideals, found = "one ideal", "the ideal but not its direction"
    if spanned:
        ideals = f"ideals that span only {spanned} of the {dim} dimensions"
        found = "them but not on which side of them it lies"
    return (
        f"With sampling='independent' and {ideals}, the ratings give each object's distance from "
        f"{found}. Use this fit's criteria, and read the map from a fit with dependent sampling."
    )
