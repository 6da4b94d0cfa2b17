"""Blocks of objects that no person links, and whether anything else ties their maps together."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import Finding, IdentificationWarning, listing
from pickanystats.families.family import Family
from pickanystats.model.design import Design
from pickanystats.problem.regressors import absorbs_object_shift, absorbs_person_shift

_MOST_NAMED = 6


def unlinked_blocks(family: Family, design: Design, objects: pd.Index) -> Iterator[Finding]:
    """Name the blocks of objects whose maps can be reflected or rotated apart at no cost."""
    spec = family.spec
    if not spec.dim or spec.external or spec.sampling == "independent":
        return
    ties = _Ties(family, design)
    blocks = ties.merged()
    if len(blocks) < 2 or all(ties.hold(block, ~block) for block in blocks):
        return
    members = sorted((sorted(objects[ties.objects_in(b)], key=str) for b in blocks), key=str)
    named = "; ".join(f"[{listing(each)}]" for each in members[:_MOST_NAMED])
    moved = "reflected" + " or rotated" * (spec.dim > 1)
    yield Finding(
        "unlinked_blocks",
        IdentificationWarning,
        f"The objects fall into {len(blocks):,} blocks, and no person answered on more than one: "
        f"{named}{'; ...' * (len(blocks) > _MOST_NAMED)}. So no answer says how the blocks lie to "
        f"each other, and one can be {moved} apart from the rest. Compare objects only within a "
        "block. Ask some persons about objects of several blocks, or fit each block by itself.",
    )


class _Ties:
    """The covariates that blocks have in common. A set of blocks is a mask over them.

    An effect that two blocks each estimate must point the same way in both. That ties one
    direction, and it takes one for each dimension.
    """

    def __init__(self, family: Family, design: Design) -> None:
        self.of_object, of_person = design.answers.linked_blocks
        self.count = self.of_object.max() + 1
        spec, self.needed = family.spec, family.spec.dim
        # A block's mean ties nothing if other parameters can make up for it.
        self.spans = []
        if self.count > 1 and design.object_basis is not None:
            centre = absorbs_object_shift(family, None)
            self.spans.append(self._by_block(design.object_basis, self.of_object, centre))
        if self.count > 1 and design.person_basis is not None:
            centre = absorbs_person_shift(spec) and not spec.object_terms
            self.spans.append(self._by_block(design.person_basis, of_person, centre))

    def objects_in(self, blocks: Bools) -> Bools:
        return blocks[self.of_object] & (self.of_object >= 0)

    def hold(self, one: Bools, other: Bools) -> bool:
        """Whether covariates fix how two sets of blocks lie to each other."""

        def rank(blocks: Bools) -> int:
            squares = (sum(span[b] for b in np.flatnonzero(blocks)) for span in self.spans)
            return sum(np.linalg.matrix_rank(each, tol=1e-7, hermitian=True) for each in squares)

        return bool(self.spans) and rank(one) + rank(other) - rank(one | other) >= self.needed

    def merged(self) -> list[Bools]:
        """Join the blocks that covariates tie, until no two are tied."""
        merged: list[Bools] = []
        for block in np.eye(self.count, dtype=bool):
            while self.spans and (tied := [each for each in merged if self.hold(each, block)]):
                block = np.logical_or.reduce([block, *tied])
                merged = [each for each in merged if not (each & block).any()]
            merged.append(block)
        return merged

    def _by_block(self, basis: Floats, block: Ints, centre: bool) -> list[Floats]:
        parts = (basis[block == number] for number in range(self.count))
        return [(rows := part - centre * part.mean(axis=0)).T @ rows for part in parts]
