"""What files of ballots have in common: they list their objects, and count their own contents."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import pandas as pd

from pickanystats.io.notes import ReadingNotes

BallotKind: TypeAlias = Literal["approvals", "rankings"]


@dataclass(frozen=True)
class Ballots:
    """The meaning of a table that has a row for each voter, and first a column for each object."""

    library: str
    kind: BallotKind
    objects: pd.DataFrame
    """The objects' covariates, by label."""


def check_count(name: str, stated: str | None, found: int, notes: ReadingNotes) -> None:
    """Warn if a count in a file's header is not that of its contents."""
    if stated and stated.lstrip("0") != str(found).lstrip("0"):
        notes.warn(
            f"The header gives {name} as {stated}, but the file holds {found:,}. It may have been "
            "cut short or edited; compare it with the original."
        )
